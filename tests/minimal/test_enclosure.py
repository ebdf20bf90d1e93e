"""The absorbing polytope that needs no search, and the requests that it meets."""

import copy
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import block_diag

import polyabsorb as pa
from polyabsorb.certificates.check_polytope import polytope_radius_squared
from polyabsorb.minimal.exports.header import checker_part
from polyabsorb.minimal.exports.outer.enclosure import find_enclosure
from polyabsorb.runtime.budget import Budget
from polyabsorb.vectors.vector_set import frame_of


def nearly_orthogonal(rank, length, seed=0):
    noise = np.random.default_rng(seed).integers(-1, 2, (rank, rank))
    return length * np.eye(rank, dtype=int) + noise


@settings(max_examples=20)
@given(rank=st.integers(2, 4), seed=st.integers(0, 1000), extra=st.booleans(), unit=st.booleans())
def test_it_absorbs_and_holds_the_minimal_set(rank, seed, extra, unit):
    rows = np.vstack([nearly_orthogonal(rank, 20, seed), *[np.full(rank, 7)] * extra])
    T = pa.VectorSet(rows, normalize=unit)
    frame = frame_of(T)
    found = find_enclosure(frame, Budget())
    if found is None:
        assert extra
        return
    assert pa.minimal_set(T).upper <= found.radius
    proved = polytope_radius_squared(checker_part(frame), found.record(), Budget())
    assert found.radius * (1 - 1e-6) <= float(proved) ** 0.5 <= found.radius
    normals = found.normals @ frame.basis
    sides = np.vstack([normals, -normals]), np.tile(found.offsets, 2)
    assert pa.check_absorbing(T, pa.Polytope.from_inequalities(*sides)).absorbing


def test_two_unit_vectors_have_the_offsets_of_the_closed_form():
    """b = sin a + b·cos a, at the angle a with the cosine 3/5."""
    found = find_enclosure(frame_of(pa.VectorSet([[5, 0], [3, 4]], normalize=True)), Budget())
    assert found.offsets == pytest.approx([2, 2], rel=1e-5)
    assert found.radius == pytest.approx(5**0.5, rel=1e-5)


def test_there_is_none_where_the_offsets_run_away():
    assert find_enclosure(frame_of(pa.VectorSet(nearly_orthogonal(7, 3))), Budget()) is None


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
