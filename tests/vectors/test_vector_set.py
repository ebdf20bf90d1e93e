import math
from fractions import Fraction

import numpy as np
import pytest

import polyabsorb as pa


def test_short_numbers_are_exact_and_one_long_decimal_makes_floats():
    T = pa.VectorSet([[1, "1/3"], [0.25, Fraction(2, 7)]])
    assert T.fractions == ((1, Fraction(1, 3)), (Fraction(1, 4), Fraction(2, 7)))
    rounded = pa.VectorSet([[1, 1e-17], [1, 2**0.5], [0, 1]])
    assert (rounded.is_exact, rounded.fractions, rounded.rank_tol) == (False, None, 1e-9)
    assert pa.VectorSet(rounded, exact=True).fractions[1][1] == Fraction("1.4142135623730951")


def test_normalising_stays_exact():
    T = pa.VectorSet([[3, 4], [1, 1], [0, 0]]).normalized()
    assert T.is_exact and T.fractions is None
    assert np.allclose(T.array, [[0.6, 0.8], [0.5**0.5, 0.5**0.5], [0, 0]], rtol=1e-15)


@pytest.mark.parametrize("rank_tol", [None, 1e-9])
def test_zero_repeated_and_parallel_rows_keep_their_indices(rank_tol):
    rows = [[0, 0, 0], [1, 1, 0], [-2, -2, 0], [1, 0, 0], [1, 0, 0]]
    T = pa.VectorSet(rows, rank_tol=rank_tol)
    assert (len(T), T.rank, pa.flats(T).indices.tolist()) == (5, 2, [2, 3])


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([], "empty"),
        ([[]], "empty"),
        ([[1, 2], [3]], "vector 1 has 1 entry,"),
        ([[1, math.nan]], "vector 0, entry 1.*NaN"),
        (np.array([[1, np.inf]]), "infinity"),
        ([[0, 0], [0, 0]], "every vector is zero"),
        ([1, 2], "one vector a row"),
        ([[1j, 0]], "not a real number"),
        ([["1/0", 1]], "divides by zero"),
        ("binary:3", "family"),
        ([["1e999999999"]], "max-exponent"),
        ([["1e200", 1]], "max-magnitude"),
    ],
)
def test_bad_rows_are_refused_with_the_cause(rows, cause):
    with pytest.raises(pa.InputError, match=cause):
        pa.VectorSet(rows)


@pytest.mark.parametrize(
    ("name", "count", "ambient", "rank"),
    [
        ("binary:4", 15, 4, 4),
        ("ternary:3", 26, 3, 3),
        ("interval:4", 10, 4, 4),
        ("root:A3", 12, 4, 3),
        ("root:B4", 32, 4, 4),
        ("root:C3", 18, 3, 3),
        ("root:D5", 40, 5, 5),
        ("root:E6", 72, 8, 6),
        ("root:E7", 126, 8, 7),
        ("root:E8", 240, 8, 8),
        ("root:F4", 48, 4, 4),
        ("root:G2", 12, 3, 2),
        ("polygon:7", 7, 2, 2),
        ("lower-bound:3,0.1", 6, 6, 6),
        ("random:5,3,0", 5, 3, 3),
    ],
)
def test_family_sizes(name, count, ambient, rank):
    T = pa.family(name)
    assert (len(T), T.ambient_dim, T.rank) == (count, ambient, rank)


def test_the_lower_bound_family_is_the_papers():
    assert np.allclose(pa.family("lower-bound:1,0.1").array, [[0, 1], [0.1, -(0.99**0.5)]])
    assert pa.family("lower-bound:1,0.6").fractions[1] == (Fraction(3, 5), Fraction(-4, 5))


def test_a_random_family_never_changes():
    assert np.rint(pa.family("random:2,3,0").array[0] * 1e5).tolist() == [18882, -19839, 96176]


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("binary:40", "max-vectors"),
        ("binary:1e999999999", "max-exponent"),
        ("root:A999999", "max-dimension"),
        ("binary:0", "at least 1"),
        ("binary", "binary:d"),
        ("root:H5", "root systems are"),
        ("lower-bound:2,1", "between 0 and 1"),
        ("cube:3", "unknown family"),
    ],
)
def test_bad_families(name, cause):
    with pytest.raises(pa.InputError, match=cause):
        pa.family(name)


def test_one_vector_is_counted_in_the_singular():
    T = pa.VectorSet([[1, 0], [1, 1]])
    assert "2 vectors in" in repr(T) and "1 vector in" in repr(T[1])
