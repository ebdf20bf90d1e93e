"""Support, membership and cvxpy constraints of M_T, against the list of all its vertices."""

import pickle
from fractions import Fraction
from functools import cache

import cvxpy as cp
import numpy as np
import pytest
from scipy.optimize import linprog

import polyabsorb as pa
from polyabsorb.minimal import part_solution, queries
from polyabsorb.runtime.limits import Limit

ROUND = ["binary:3", "ternary:3", "interval:4", "random:5,3,0", "root:A3", "3", "3,1;-1,3;2,0;0,2"]
ROUND += ["1,1,0,0,0;1,0,0,0,0;0,0,3,4,0"]
THIN = ["1,0;1,1e-6", "1,0;1,1e-9", "1,1;1,1.000001", "1,1e-9;1,-1e-9", "1,0,0;0,1,0;1,1,1e-7"]
THIN += ["1e-9,0;1e-9,1e-9", "1e9,0;1e9,1e9", "1,0,0;1,1,0;0,0,1e-9"]

solved = cache(pa.minimal_set)
quiet = pytest.mark.filterwarnings("ignore::polyabsorb.DataWarning")


def across(vertices, count):
    """Directions that see the set's narrow sides as often as its long ones."""
    mixes = np.random.default_rng(0).standard_normal((count, len(vertices)))
    directions = mixes @ np.linalg.pinv(vertices).T
    return directions / np.linalg.norm(directions, axis=1, keepdims=True)


def gauge(vertices, point):
    left, sizes, right = np.linalg.svd(vertices, full_matrices=False)
    kept = sizes > 1e-13 * sizes[0]
    target = (right @ point)[kept] / sizes[kept]
    size = np.abs(target).max()
    return linprog(np.ones(len(vertices)), A_eq=left[:, kept].T, b_eq=target / size).fun * size


@quiet
@pytest.mark.parametrize("source", ROUND + THIN)
def test_support_and_membership_agree_with_all_vertices(source):
    found = solved(source)
    vertices = found.exact_set.vertices
    directions = across(vertices, 12)
    wanted = (directions @ vertices.T).max(axis=1)
    assert found.support(directions) == pytest.approx(wanted, rel=1e-8, abs=0)
    corners = found.support_point(directions)
    assert (corners * directions).sum(axis=1) == pytest.approx(wanted, rel=1e-8, abs=0)
    assert found.contains(vertices[:200]).all()
    assert not found.contains(vertices[:200] * (1 + 1e-8)).any()
    between = np.random.default_rng(1).random((8, 12)) ** 4 @ corners
    boundary = np.array([point / gauge(vertices, point) for point in between])
    assert found.gauge(boundary * 1e30) == pytest.approx(1e30, rel=1e-6)
    assert found.gauge(corners / 3) == pytest.approx(1 / 3, rel=1e-8)
    assert found.contains(boundary * (1 - 1e-6)).all()
    assert not found.contains(boundary * (1 + 1e-6)).any()


@pytest.mark.parametrize("source", ROUND + THIN)
def test_each_row_of_a_matrix_is_kept_inside(source, recwarn):
    found = solved(source)
    vertices = found.exact_set.vertices
    directions = np.vstack([across(vertices, 6), vertices[0] / np.linalg.norm(vertices[0])])
    directions /= (directions @ vertices.T).max(axis=1, keepdims=True)
    x = cp.Variable(directions.shape)
    heights = cp.sum(cp.multiply(directions, x), axis=1)
    problem = cp.Problem(cp.Maximize(cp.sum(heights)), found.constraints(x))
    is_warned = any("solver='HIGHS'" in str(warning.message) for warning in recwarn)
    problem.solve(cp.HIGHS if is_warned else cp.CLARABEL)
    assert heights.value == pytest.approx(1, abs=2e-5) and not (is_warned and source in ROUND)


@quiet
@pytest.mark.parametrize("digits", [3, 6, 9])
def test_an_lp_reaches_the_tip_of_a_needle_and_no_farther(digits):
    """M_T of (1, 0) and (1, δ) reaches 2/δ + δ along the second axis."""
    x, found = cp.Variable(2), solved(f"1,0;1,1e-{digits}")
    best = cp.Problem(cp.Maximize(x[1]), found.constraints(x)).solve()
    assert best == pytest.approx(2 * 10**digits + 10**-digits, rel=1e-6)
    assert found.support([0, 1]) == pytest.approx(2 * 10**digits + 10**-digits, rel=1e-14)


@quiet
def test_sizes_past_a_solver_or_past_doubles_are_named():
    with pytest.warns(pa.DataWarning, match="usual tolerances of solvers"):
        solved("1,0;1,1e-9").constraints(cp.Variable(2))
    with pytest.warns(pa.DataWarning, match="doubles place its boundary only"):
        solved("1,1;1,1.00000000001").contains([0, 0])


def test_a_set_too_large_to_list_is_not_sampled(monkeypatch):
    vertices = solved("binary:4").exact_set.vertices
    monkeypatch.setattr(part_solution, "_MOST_POINTS", 100)
    found, x = pa.minimal_set("binary:4"), cp.Variable(4)
    assert found.distance is None
    for u in across(vertices, 3):
        best = cp.Problem(cp.Maximize(u @ x), found.constraints(x)).solve()
        assert (best, found.support(u)) == pytest.approx([(vertices @ u).max()] * 2, rel=1e-6)
    monkeypatch.setattr(queries, "MAX_MODEL_ENTRIES", Limit("max-model-entries", 2_000))
    with pytest.raises(pa.LimitError, match="max-model-entries"):
        found.constraints(cp.Variable((10, 4)))


def test_the_zonotope_of_e8_answers_by_its_formula():
    found, u = solved("root:E8"), np.array([3, 1, 4, 1, 5, 9, 2, 6.5])
    assert found.support(u) == pytest.approx(np.abs(found.vectors.array @ u).sum() / 2)
    assert found.support_point(u) in found and 1.000001 * found.support_point(u) not in found


@quiet
@pytest.mark.parametrize("make", [pa.minimal_set, pa.constructed_set])
def test_both_sets_take_the_same_arguments(make):
    found = make("1,0,0;1,1,0")
    assert type(found.support([Fraction(1, 2), 0, 0])) is float
    assert found.support([[0, 0, 0], [0, 0, 5]]).tolist() == [0, 0]
    assert found.support_point([0, 0, 1]).shape == (3,) and found.support_point([0, 0, 0]) in found
    points = [[1, 0, 0], [1, 0, 1e-3], [1e150, -1e150, 0], [0, 0, 0]]
    assert found.contains(points).tolist() == [True, False, False, True]
    assert found.gauge(points)[[1, 3]].tolist() == [np.inf, 0] and found.gauge([1, 0, 0]) <= 1
    assert found.radius >= 10**0.5 and found.gauge(np.zeros((0, 3))).shape == (0,)
    assert found.contains(np.zeros((0, 3))).shape == found.support(np.zeros((0, 3))).shape == (0,)
    assert found.contains(["1/2", 0, 0]) is True and found.constraints(cp.Variable((3, 1)))
    for call in found.support, found.support_point, found.gauge, found.contains, found.constraints:
        for bad in [1, 2], [np.nan, 0, 0]:
            with pytest.raises(pa.InputError):
                call(bad)
    with pytest.raises(pa.InputError, match="needs shape"):
        found.constraints(cp.Variable(2))
    with pytest.raises(pa.InputError, match="one point"):
        _ = points in found
    assert [1, 0, 0] in pickle.loads(pickle.dumps(found))


@pytest.mark.parametrize("source", ["binary:2", "binary:3", "root:B3"])
def test_an_unproved_set_says_so(source):
    found, proved = pa.minimal_set(source, certify=False), solved(source)
    u = np.arange(1.0, found.vectors.ambient_dim + 1)
    x = cp.Variable(len(u))
    with pytest.warns(pa.DataWarning, match="does not prove M_T") as caught:
        best = cp.Problem(cp.Maximize(u @ x), found.constraints(x)).solve()
        assert (best, found.support(u)) == pytest.approx([proved.support(u)] * 2)
        assert proved.support_point(u) in found
    assert [warning.filename for warning in caught] == [__file__] * 3
    with pytest.warns(pa.DataWarning, match="only in floating point"):
        assert found.volume == pytest.approx(float(proved.volume))
        assert found.vertices.shape == proved.vertices.shape


def test_an_unfinished_search_answers_nothing():
    found = pa.minimal_set("binary:6", time_limit=0.01)
    for call in found.support, found.support_point, found.gauge, found.contains:
        with pytest.raises(pa.NumericalError, match="stopped by the time limit"):
            call([1] * 6)
    with pytest.raises(pa.NumericalError, match="stopped by the time limit"):
        found.constraints(cp.Variable(6))
    for name in "radius", "vertices", "volume":
        with pytest.raises(pa.NumericalError):
            getattr(found, name)


@pytest.mark.parametrize("normalize", [False, True])
@pytest.mark.parametrize("source", [*ROUND[:2], *ROUND[3:], "1,1,0;1,-1,1;0,0,1", "1,1;2,-2"])
def test_radius_vertices_and_volume_are_those_of_the_polytope(source, normalize):
    found = pa.minimal_set(source, normalize=normalize)
    polytope = found.exact_set.polytope
    assert found.radius == pytest.approx(polytope.radius) and not found.vertices.flags.writeable
    assert found.vertices.dtype == polytope.vertices.dtype
    assert len(found.vertices) == polytope.n_vertices and polytope.contains(found.vertices).all()
    assert found.volume == (
        polytope.volume if polytope.is_exact else pytest.approx(polytope.volume)
    )


def test_the_volume_of_a_product_needs_no_list_of_its_vertices():
    assert pa.minimal_set(np.eye(40, dtype=int)).volume == 2**40
