"""Subsets, unions and multiples of vector sets."""

import pickle
from fractions import Fraction

import numpy as np
import pytest

import polyabsorb as pa

EXACT = [
    "binary:3",
    "root:H3",
    "polygon:7",
    "lower-bound:1,1/3",
    "random:4,3,0",
    "1,0;1/2,sqrt(3)/2;0,0",
    "1,0;cos(pi/7),1;1+sqrt(2),3",
]


@pytest.mark.parametrize("normalize", [False, True])
@pytest.mark.parametrize("name", EXACT)
def test_each_operation_is_that_on_the_array_and_stays_exact(name, normalize):
    T = pa.read_vectors(name, normalize=normalize)
    rows, axes = T.array, np.eye(T.ambient_dim, dtype=int)
    for made, expected in [
        (T[1], rows[[1]]),
        (T[[-1, 0]], rows[[-1, 0]]),
        (T[:2], rows[:2]),
        (T[np.arange(len(T)) != 1], np.delete(rows, 1, axis=0)),
        (T.without(0), rows[1:]),
        (T | axes, np.vstack([rows, axes])),
        (T[0] | T.without(0), rows),
        (Fraction(-2, 3) * T, rows * -2 / 3),
        (np.float64(0.1) * T, rows / 10),
        (T * "sqrt(2)", rows * 2**0.5),
    ]:
        assert made.is_exact and made.array == pytest.approx(expected, rel=1e-14, abs=1e-15)
        assert np.array_equal(pickle.loads(pickle.dumps(made)).array, made.array)


def test_only_the_longest_vector_of_binary_3_matters():
    T = pa.family("binary:3")
    squares = [pa.minimal_set(T.without(i)).exact_set.radius_squared for i in range(7)]
    assert squares == ["155"] * 6 + ["35"]
    assert str(T.without(6).input).startswith("binary:3 without row 6: 6 vectors")


def test_changed_formulas_are_proved_and_scale_the_radius():
    T = pa.family("root:H3")
    less = T[np.abs(T.array @ T.array[0]) < 0.99]
    found = pa.minimal_set(less)
    assert len(less) == 28 and found.certified and pa.verify(found.certificate, against=less).valid
    assert pa.minimal_set(3 * T).lower == pytest.approx(3 * pa.minimal_set(T).lower)


def test_sets_with_different_weights_on_their_axes_are_joined_exactly():
    joined = pa.read_vectors("1,0;1,sqrt(3)") | pa.read_vectors("1,sqrt(2);2,0")
    assert joined.is_exact and pa.flats(joined).counts == (3, 1)


@pytest.mark.parametrize("name", ["binary:3", "interval:4", "root:B3", "lower-bound:2,0.3"])
def test_the_vectors_that_the_walk_uses_reach_as_far(name):
    found = pa.minimal_set(name)
    used = found.vectors[found.witness.vectors_used]
    assert pa.minimal_set(used).lower == pytest.approx(found.lower, rel=1e-10)


def test_float_data_keep_their_tolerance_and_their_reading():
    T = pa.VectorSet(pa.family("root:H3").array.round(6))
    for made in (T[:20], 2 * T, T | [[1, 2, 3]]):
        assert made.rank_tol == T.rank_tol is not None and "restored" in str(made.input)


def test_a_union_of_rounded_sets_is_judged_as_a_whole():
    rows = pa.read_vectors("1,2,0;0,1,3;1,3,3;1,0,0", normalize=True).array.round(6)
    assert pa.flats(pa.VectorSet(rows[:2]) | pa.VectorSet(rows[2:])).counts == (4, 4, 1)


def test_what_leaves_no_set_is_refused():
    T = pa.family("binary:2")
    for make in (lambda: T[:0], lambda: 0 * T, lambda: 1e200 * T, lambda: T | [[1, 2, 3]]):
        with pytest.raises(pa.InputError):
            make()
    with pytest.raises(IndexError):
        T.without(3)
