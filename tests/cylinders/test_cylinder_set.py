"""C_T, against its definition over all subsets of T, cvxpy, and the exact minimal set."""

import csv
import math
import pickle
from itertools import combinations
from pathlib import Path

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import polyabsorb as pa
from polyabsorb.cylinders.bounds import radius_by_rank
from polyabsorb.vectors.determinants import determinant_bound
from polyabsorb.vectors.structure import orthogonal_parts
from polyabsorb.vectors.vector_set import frame_of

pytestmark = pytest.mark.filterwarnings("ignore::polyabsorb.DataWarning")

ATLAS = Path(__file__).parents[2] / "data" / "atlas.csv"
SETS = ["binary:3", "interval:4", "root:H3", "ladder:4,3", "random:6,4,1", "1,1,0;1,0,1"]
small_sets = st.lists(
    st.lists(st.integers(-3, 3), min_size=3, max_size=3).filter(any), min_size=3, max_size=5
)


def by_definition(rows):
    """The projector along each flat, with the flat's radius; the last is span T."""
    rows, found = np.array(rows, dtype=float), {}
    found[frozenset()] = np.eye(rows.shape[1]), 0.0
    for size in range(1, np.linalg.matrix_rank(rows) + 1):
        for basis in map(list, combinations(range(len(rows)), size)):
            if np.linalg.matrix_rank(rows[basis]) < size:
                continue
            flat, along = flat_of(rows, basis)
            for t in basis:
                lower, radius = found[flat_of(rows, [s for s in basis if s != t])[0]]
                length = np.linalg.norm(rows[t])
                sine = min(1, np.linalg.norm(lower @ rows[t]) / length)
                cosine = np.linalg.norm(rows[t] - lower @ rows[t]) / length
                wider = math.sqrt(radius**2 + length**2 + 2 * radius * length * cosine) / sine
                found[flat] = along, max(wider, found.get(flat, (0, 0))[1])
    return list(found.values())


def flat_of(rows, basis):
    along = np.eye(rows.shape[1]) - np.linalg.pinv(rows[basis]) @ rows[basis]
    return frozenset(np.flatnonzero(np.linalg.norm(rows @ along, axis=1) < 1e-9)), along


def points_for(T, scale):
    return np.random.default_rng(0).standard_normal((40, T.ambient_dim)) * scale


@pytest.mark.parametrize("name", SETS)
def test_radius_and_potential_are_those_of_the_definition(name):
    C = pa.cylinder_set(name)
    flats, points = by_definition(C.vectors.array), points_for(C.vectors, C.radius)
    assert C.converged and C.certified and C.radius == pytest.approx(flats[-1][1], rel=1e-9)
    terms = [((points @ along) ** 2).sum(axis=1) + radius**2 for along, radius in flats]
    assert C.potential(points) == pytest.approx(np.max(terms, axis=0), rel=1e-9)


@pytest.mark.parametrize("name", [*SETS, "2,0,0;0,1,1;0,1,0"])
def test_support_gauge_and_constraints_agree(name):
    C = pa.cylinder_set(name)
    directions = points_for(C.vectors, 1)[:4]
    x = cp.Variable(directions.shape)
    cp.Problem(cp.Maximize(cp.sum(cp.multiply(directions, x))), C.constraints(x)).solve(cp.CLARABEL)
    assert C.support(directions) == pytest.approx((directions * x.value).sum(axis=1), rel=1e-6)
    edge = C.support_point(directions)
    assert C.gauge(edge) == pytest.approx(1, abs=1e-8)
    assert C.contains(edge).all() and not C.contains(edge * 1.001).any()
    assert C.potential(edge) == pytest.approx(C.radius**2)
    assert (C.potential(edge * 1.001) > C.radius**2).all()


def test_a_thin_set_has_its_width():
    C = pa.cylinder_set([[1, 0, 0], [10**7, 1, 0], [0, 0, 1]], normalize=True)
    assert C.support([1, 0, 0]) == pytest.approx(C.gauge(C.support_point([1, 0, 0])) * C.radius)
    assert C.support([0, 0, 1]) == pytest.approx(1)


@given(small_sets, st.booleans())
def test_it_lies_between_the_minimal_set_and_the_other_bounds(rows, normalize):
    T = pa.VectorSet(rows, normalize=normalize)
    M, C = pa.minimal_set(T, tol=0), pa.cylinder_set(T)
    assert M.lower <= C.radius <= pa.constructed_set(T).radius * (1 + 1e-12)
    assert C.contains(M.exact_set.vertices).all()
    for bound in radius_by_rank(frame_of(T), pa.delta(T).lower), determinant_bound(frame_of(T)):
        assert C.radius <= bound * (1 + 1e-12)


@given(small_sets)
def test_the_radius_is_that_of_the_definition(rows):
    T = pa.VectorSet(rows)
    assume(len(orthogonal_parts(T)) == 1)
    assert pa.cylinder_set(T).radius == pytest.approx(by_definition(rows)[-1][1], rel=1e-9)


@given(small_sets, st.sampled_from([0.3, 1, 5]))
def test_no_letter_raises_the_potential(rows, scale):
    C = pa.cylinder_set(rows)
    points = points_for(C.vectors, scale * C.radius)
    for t in np.vstack([rows, np.negative(rows)]):
        moved = points - np.outer(points @ t, t / (t @ t)) + t
        assert (C.potential(moved) <= C.potential(points) * (1 + 1e-12)).all()


def test_it_holds_every_set_of_the_atlas():
    with ATLAS.open(encoding="utf-8") as file:
        for row in csv.DictReader(file):
            C = pa.cylinder_set(row["set"], normalize=row["normalized"] == "true")
            assert float(row["lower"]) <= C.radius


def test_orthogonal_parts_add_their_squares():
    joined = pa.cylinder_set("1,0,0;1,1,0;0,1,0;0,0,3")
    assert joined.radius**2 == pytest.approx(10 + 9)
    assert joined.gauge([0, 0, 6]) == pytest.approx(2)


def test_points_outside_the_span_are_outside_it():
    C = pa.cylinder_set([[2, 0]])
    assert C.gauge([1, 1e-3]) == math.inf and C.potential([1, 3]) == pytest.approx(4 + 9)


def test_float_data_are_not_called_proved():
    turn = np.linalg.qr(np.random.default_rng(1).standard_normal((3, 3)))[0]
    C = pa.cylinder_set(pa.VectorSet(pa.family("binary:3").array @ turn, rank_tol=1e-9))
    assert C.radius == pytest.approx(pa.cylinder_set("binary:3").radius)
    assert not C.certified and "not proved" in str(C)


def test_past_the_flats_limit_only_a_bound_on_the_radius_is_given():
    rows = np.eye(40, dtype=int) + np.eye(40, k=1, dtype=int) * np.arange(1, 41)
    C = pa.cylinder_set(rows)
    assert not C.converged and C.certified and math.isfinite(C.radius)
    assert "NOT CONVERGED" in str(C) and C.stopped_by == "limit max-flat-orbits"
    with pytest.raises(pa.NumericalError, match="only a bound"):
        C.support(rows[0])


def test_a_pickled_copy_answers_alike():
    C = pa.cylinder_set("binary:3")
    assert pickle.loads(pickle.dumps(C)).gauge([1, 2, 3]) == C.gauge([1, 2, 3])
