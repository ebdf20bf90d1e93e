"""The absorbing polytope that needs no search, and the requests that it meets."""

import copy
import pickle
from fractions import Fraction

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import block_diag

import polyabsorb as pa
from polyabsorb.certificates.check_polytope import polytope_radius_squared
from polyabsorb.minimal.enclosure.polytope import first_enclosure
from polyabsorb.minimal.enclosure.proof import Bounded
from polyabsorb.minimal.exports.header import checker_part
from polyabsorb.minimal.exports.outer.cover import TooManyCones
from polyabsorb.minimal.search.cycles import best_cycles
from polyabsorb.runtime.budget import Budget
from polyabsorb.vectors.vector_set import frame_of


def nearly_orthogonal(rank, length, seed=0):
    noise = np.random.default_rng(seed).integers(-1, 2, (rank, rank))
    return length * np.eye(rank, dtype=int) + noise


def refined(frame, lower, rounds):
    outer = first_enclosure(frame, lower, Budget())
    for _ in range(rounds):
        outer = outer.refined(outer.far_corners(Budget()), lower, Budget())
    return outer


def bounded(outer, aim, most=10**5):
    return Bounded(outer, aim, most, Budget())


@settings(max_examples=20)
@given(st.integers(2, 4), st.integers(0, 1000), st.booleans(), st.booleans(), st.integers(0, 3))
def test_it_absorbs_and_holds_the_minimal_set(rank, seed, extra, unit, rounds):
    rows = np.vstack([nearly_orthogonal(rank, 20, seed), *[np.full(rank, 7)] * extra])
    T = pa.VectorSet(rows, normalize=unit)
    frame, G = frame_of(T), pa.minimal_set(T).upper
    outer = refined(frame, G, rounds)
    assert outer.absorbs
    found = bounded(outer, aim := 1.2 * outer.far_corners(Budget()).heights.max())
    proved = polytope_radius_squared(checker_part(frame), found.record(), Budget())
    assert G <= found.radius <= aim
    assert found.radius * (1 - 1e-6) <= float(proved) ** 0.5 <= found.radius
    normals = outer.normals @ frame.basis
    sides = np.vstack([normals, -normals]), np.tile(outer.offsets, 2)
    assert pa.check_absorbing(T, pa.Polytope.from_inequalities(*sides)).absorbing


def test_two_unit_vectors_have_the_offsets_of_the_closed_form():
    """b = sin a + b·cos a, at the angle a with the cosine 3/5."""
    outer = refined(frame_of(pa.VectorSet([[5, 0], [3, 4]], normalize=True)), 2, 0)
    assert outer.offsets == pytest.approx([2, 2], rel=1e-5)
    assert bounded(outer, 3).radius == pytest.approx(5**0.5, rel=1e-5)


@pytest.mark.parametrize("source", ["binary:3", "interval:4", "1,0,0;0,1,0;1,2,2;30,30,1"])
def test_rounds_bring_it_near_to_the_minimal_set(source):
    frame, G = frame_of(pa.read_vectors(source)), pa.minimal_set(source).upper
    outer = refined(frame, G, 10)
    assert outer.absorbs and G <= bounded(outer, 1.1 * G).radius <= 1.1 * G
    with pytest.raises(TooManyCones):
        bounded(outer, 0.99 * G, 2000)


def test_its_sums_are_right_where_most_pivots_are_degenerate():
    source = (
        "-1,0,0,0,0,1,0;-1,-1,0,0,0,0,0;0,1,0,0,-1,0,0;-1,0,1,0,0,0,0;0,0,0,-1,-1,0,0;"
        "0,0,-1,0,0,1,0;0,1,1,0,0,0,0;-1,0,0,0,0,0,1;0,-1,0,0,0,0,-1;1,0,0,0,0,0,0"
    )
    outer = refined(frame := frame_of(pa.read_vectors(source)), 21, 7)
    for unit, holds, members, weights in zip(frame.units, outer.holds, *outer.sums, strict=True):
        shadows = (outer.normals - np.outer(outer.normals @ unit, unit)) * ~holds[:, None]
        sums = np.einsum("ik,ika->ia", weights, outer.normals[members])
        assert np.abs(sums - shadows).max() < 1e-12


def test_offsets_that_run_away_do_not_absorb_until_it_is_refined():
    frame = frame_of(pa.VectorSet(nearly_orthogonal(7, 5)))
    assert not refined(frame, 33, 0).absorbs and refined(frame, 33, 7).absorbs


@settings(max_examples=15)
@given(st.integers(0, 1000), st.integers(2, 4), st.integers(0, 2))
def test_cycles_come_near_to_g_and_stay_inside(seed, rank, extra):
    random = np.random.default_rng(seed)
    rows = np.vstack([nearly_orthogonal(rank, 4, seed), random.integers(1, 4, (extra, rank))])
    frame, whole = frame_of(pa.VectorSet(rows)), pa.minimal_set(rows)
    found = best_cycles(frame)
    assert 0.8 * whole.lower < found.word.reach() <= whole.upper * (1 + 1e-9)
    assert found.radius_found == pytest.approx(found.word.reach())
    assert whole.contains(found.orbit_points[::9] @ frame.basis).all()


@pytest.mark.parametrize("scale", [1, 10**80, Fraction(1, 10**80)])
def test_an_oblique_set_meets_a_loose_tolerance_at_any_scale(scale):
    rows = nearly_orthogonal(7, 10).astype(object) * scale
    found = pa.minimal_set(rows, tol=0.5, time_limit=None)
    assert found.converged and found.certified and found.exact_set is None
    assert 37 * scale < found.lower < found.upper <= 1.5 * found.lower
    assert pa.verify(found.certificate, against=rows).upper == found.upper


def test_its_result_does_not_depend_on_the_threads(monkeypatch):
    proofs = []
    for threads in "13":
        monkeypatch.setenv("POLYABSORB_THREADS", threads)
        proofs.append(pa.minimal_set(nearly_orthogonal(7, 10), tol=1).certificate)
    assert proofs[0] == proofs[1]


@pytest.fixture(scope="module")
def loose():
    return pa.minimal_set(nearly_orthogonal(7, 100), tol=0.1, time_limit=None)


def test_a_loose_tolerance_ends_a_long_search(loose):
    assert loose.converged and loose.certified and loose.exact_set is None
    assert loose.lower < 271.38 < loose.upper < 1.1 * loose.lower and loose.distance is None
    assert "between two polytopes" in str(loose) and "enclosure" in loose.method
    verdict = pa.verify(loose.certificate, against=nearly_orthogonal(7, 100))
    assert verdict.valid and (verdict.lower, verdict.upper) == (loose.lower, loose.upper)
    assert loose.outer.contains(loose.inner_points).all()


def test_a_smaller_offset_is_refused(loose):
    forged = copy.deepcopy(loose.certificate)
    offsets = forged["parts"][0]["outer"]["offsets"]
    offsets[0] -= offsets[0] // 10**4
    assert not pa.verify(forged).valid


def test_it_answers_queries_with_a_warning_and_pickles(loose):
    reopened = pickle.loads(pickle.dumps(loose))
    assert reopened.to_dict() == loose.to_dict() and reopened.certificate == loose.certificate
    with pytest.warns(pa.DataWarning, match="outer polytope answers"):
        heights = [found.support(np.eye(7)) for found in (loose, reopened)]
    assert heights[0] == pytest.approx(heights[1])
    assert (heights[0] >= loose.inner_points.max(axis=0)).all()


@pytest.mark.filterwarnings("ignore:this result does not prove")
def test_its_queries_agree_with_each_other_and_with_the_radius(loose):
    directions = np.random.default_rng(0).standard_normal((4, 7))
    points, x = loose.support_point(directions), cp.Variable((4, 7))
    best = cp.Problem(cp.Maximize(cp.sum(cp.multiply(directions, x))), loose.constraints(x)).solve()
    assert best == pytest.approx(loose.support(directions).sum(), rel=1e-6)
    assert loose.contains(points).all() and not loose.contains(1.001 * points).any()
    assert np.linalg.norm(points, axis=1).max() <= loose.upper
    assert loose.outer.contains(points).all()


def test_it_proves_the_upper_bound_of_an_unfinished_search():
    found = pa.minimal_set(nearly_orthogonal(7, 10), time_limit=0.2)
    assert found.certified and not found.converged and found.stopped_by == "time limit"
    assert found.upper < 84 and pa.verify(found.certificate).upper == found.upper


def test_the_command_writes_it_beside_exact_parts(cli, tmp_path):
    rows = block_diag(nearly_orthogonal(7, 30), [[1, 0, 0], [1, 1, 0], [1, 1, 1]], [[2]])
    np.savetxt(source := tmp_path / "T.txt", rows, fmt="%d")
    proof, outer = tmp_path / "proof.json", tmp_path / "outer.ine"
    asked = "--tol", "0.5", "--certificate", proof, "--outer", outer
    assert cli("minimal", source, *asked).status == 0
    assert cli("verify", proof, "--against", source).status == 0
    assert pa.check_absorbing(rows, pa.read_polytope(outer)).absorbing


def test_that_of_irrational_directions_is_not_proved_and_has_a_theorem_beside_it():
    T = "9,1,0;0,9,sqrt(2);1,0,9"
    found, G = pa.minimal_set(T, time_limit=1e-9), pa.minimal_set(T).upper
    assert not found.certified and "NOT PROVED: the enclosure" in str(found)
    assert G < found.upper < found.determinant_bound and "a theorem" in str(found)
