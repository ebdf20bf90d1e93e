import math
from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import polyabsorb as pa
from polyabsorb.absorbing import barany
from polyabsorb.vectors.vector_set import frame_of

seeds = st.integers(0, 10**6)


def random_rows(seed, most=9, dimension=4):
    random = np.random.default_rng(seed)
    rows = random.integers(-3, 4, (random.integers(1, most), random.integers(1, dimension + 1)))
    assume(rows.any())
    return rows


def signed_sums(rows):
    lines = rows[frame_of(pa.VectorSet(rows)).indices]
    return np.array(list(product((1, -1), repeat=len(lines)))) @ lines


@pytest.mark.parametrize("most_signs", [0, 22])
@given(seed=seeds)
def test_baranys_bound_is_the_largest_signed_sum(most_signs, seed):
    rows = random_rows(seed, most=13)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(barany, "_MOST_SIGNS", most_signs)
        patch.setattr(barany, "_climb", lambda vectors: 0.0)  # The search must find it alone.
        found = pa.barany_bound(rows)
    square = int((signed_sums(rows) ** 2).sum(axis=1).max())
    assert Fraction(found.lower) ** 2 <= square <= Fraction(found.upper) ** 2
    assert found.converged and found.certified and found.upper <= found.lower * (1 + 1e-11)


@pytest.mark.parametrize(("name", "square"), [("binary:6", 6 * 32**2), ("root:E8", 2480)])
def test_baranys_bound_of_large_sets(name, square):
    found = pa.barany_bound(name)
    assert found.converged and found.lower <= math.sqrt(square) <= found.upper


def test_a_bound_that_is_cut_short_still_holds():
    rough, fine = (pa.barany_bound("ternary:4", time_limit=limit) for limit in (1e-9, None))
    assert not rough.converged and "NOT CONVERGED" in str(rough) and "ternary:4" in str(rough)
    assert rough.lower <= fine.lower <= fine.upper <= rough.upper


@pytest.mark.parametrize("exact", [True, False])
@given(seed=seeds)
def test_the_zonotope_is_closed_and_nothing_smaller_is(exact, seed):
    rows = random_rows(seed, most=5, dimension=3)
    points = signed_sums(rows).astype(object)
    found = pa.check_closed(rows, pa.Polytope.from_vertices(points + 7, exact=exact))
    assert found and found.certified == exact
    share = 1 - Fraction(1, 10**30 if exact else 10**6)
    smaller = pa.Polytope.from_vertices(points * share + 7, exact=exact)
    assert not pa.check_closed(rows, smaller)


@pytest.mark.parametrize("exact", [True, False])
@given(seed=seeds)
def test_the_verdict_agrees_with_the_definition(exact, seed):
    random = np.random.default_rng(seed)
    rows = random.integers(1, 3, (1, 2)) * random.choice([1, -1], 2)
    points = random.integers(-6, 7, (6, 2))
    points = np.vstack([points, points + random.integers(1, 4) * rows])
    P = pa.Polytope.from_vertices(points, exact=exact)
    found = pa.check_closed(rows, P)
    if found:
        weights = random.dirichlet(np.full(12, 0.1), 200)
        x = weights @ points
        assert (P.to_float().contains(x + rows) | P.to_float().contains(x - rows)).all()
    else:
        x, t = found.point, rows[found.index]
        assert P.contains(x) and not P.contains(x + t) and not P.contains(x - t)


def test_empty_flat_and_unbounded_sets_and_irrational_lengths():
    strip = pa.Polytope.from_inequalities([[0, 1], [0, -1]], [2, 0])
    assert pa.check_closed([[5, 0], [9, 1]], strip) and not pa.check_closed([[0, 2]], strip)
    assert pa.check_closed([[1, 1]], pa.Polytope.from_inequalities([[0, 1]], [-5]))
    assert pa.check_closed([[1, 1]], pa.Polytope.from_inequalities([[0, 1], [0, -1]], [0, -1]))
    for end, verdict in (("1.41421356238", True), ("1.41421356237", False)):
        segment = pa.Polytope.from_vertices([[0, 0], [end, end]])
        found = pa.check_closed([[1, 1]], segment, normalize=True)
        assert (found.closed, found.certified) == (verdict, True)
    assert not pa.check_closed([[1, 0]], segment)
    with pytest.raises(pa.InputError, match=r"R\^3"):
        pa.check_closed([[1, 0, 0]], segment)


def test_an_absorbing_set_is_closed():
    assert pa.check_closed("binary:3", pa.constructed_set("binary:3").discretize(32).inner)
