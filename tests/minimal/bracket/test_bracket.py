"""The bracket on G(T), against solved sets, closed forms and step-by-step replays."""

import csv
import json
import math
import os
import pickle
import signal
from itertools import pairwise, product
from pathlib import Path

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy.linalg import block_diag

import polyabsorb as pa
from polyabsorb.absorbing.barany import far_vertex
from polyabsorb.minimal.bracket import bracketing, promising
from polyabsorb.minimal.bracket.corner_walk import corner_walk
from polyabsorb.minimal.bracket.zonotope_walk import zonotope_walk
from polyabsorb.minimal.search import attempt
from polyabsorb.runtime.budget import Budget
from polyabsorb.runtime.limits import Limit
from polyabsorb.vectors.vector_set import frame_of

pytestmark = pytest.mark.filterwarnings("ignore::polyabsorb.DataWarning")

ATLAS = Path(__file__).parents[3] / "data" / "atlas.csv"
PETERSEN = [(i, (i + 1) % 5) for i in range(5)]
PETERSEN += [(i, i + 5) for i in range(5)] + [(5 + i, 5 + (i + 2) % 5) for i in range(5)]
small_sets = st.lists(
    st.lists(st.integers(-3, 3), min_size=3, max_size=3).filter(any), min_size=3, max_size=6
)


def edges(pairs):
    axes = np.eye(1 + np.max(pairs), dtype=int)
    return np.array([axes[i] - axes[j] for i, j in pairs])


def path(count):
    return edges(list(pairwise(range(count))))


def bracket(T, rounds=3, **options):
    """What a set gets whose search cannot start."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(attempt, "MAX_POLYTOPE_RANK", Limit("max-solver-rank", 1))
        patch.setattr(bracketing, "ROUNDS", rounds)
        return pa.minimal_set(T, **options)


def verified(found):
    verdict = pa.verify(json.loads(json.dumps(found.certificate)), against=found.vectors)
    assert verdict.valid and found.certificate["version"] == 4
    assert verdict.lower == pytest.approx(found.lower, rel=1e-15)
    return verdict


@given(small_sets, st.booleans())
def test_the_bracket_holds_the_exact_radius(rows, normalize):
    T = pa.VectorSet(rows, normalize=normalize)
    found, exact = bracket(T, closed_forms=False), pa.minimal_set(T, tol=0)
    assume(found.exact_set is None)
    assert 0.8 * exact.lower <= found.lower <= exact.upper and exact.lower <= found.upper
    assert found.lower >= pa.barany_bound(T).lower * (1 - 1e-10)
    assert found.certified and verified(found).upper == pytest.approx(found.upper, rel=1e-15)
    assert exact.contains(found.inner_points).all()


def test_the_bracket_holds_every_set_of_the_atlas_closely():
    with ATLAS.open(encoding="utf-8") as file:
        for row in csv.DictReader(file):
            found = bracket(row["set"], normalize=row["normalized"] == "true", certify=False)
            assert 0.9 * float(row["lower"]) <= found.lower <= float(row["upper"]), row["set"]
            assert float(row["lower"]) <= found.upper, row["set"]


@pytest.mark.parametrize(
    ("rows", "square"), [(edges(PETERSEN), 330), (path(12), 572), (path(40), 21320)]
)
def test_a_connected_graph_meets_its_closure(rows, square):
    found = pa.minimal_set(rows, time_limit=2)
    assert found.converged and found.certified and found.exact_set is None
    assert found.lower <= math.sqrt(square) <= found.upper and found.radius == found.upper
    assert "closure" in found.method and verified(found).upper == found.upper


def test_the_closure_gives_each_orbit_its_longest_length():
    """The simple roots of B3, with a long and a short one in one orbit."""
    found = bracket([[2, -2, 0], [0, 1, -1], [0, 0, 1]])
    whole = pa.minimal_set("2,2,0;2,-2,0;2,0,2;2,0,-2;0,2,2;0,2,-2;1,0,0;0,1,0;0,0,1")
    assert found.upper <= whole.upper * (1 + 1e-12)
    record = found.certificate | {"upper": repr(whole.upper)}
    record["minimal"] = [{"kind": "closure", "witness": record["minimal"][0]["witness"]}]
    assert pa.verify(record).valid
    assert not pa.verify(record | {"upper": repr(whole.upper * (1 - 1e-12))}).valid


def test_a_simplex_meets_its_cylinders():
    found = pa.minimal_set(12 * np.eye(12, dtype=int) - 1)
    assert found.converged and 126.379 < found.lower < verified(found).upper < 126.381


def test_the_far_walks_beat_the_ladders_own_word_in_a_high_rank():
    found = bracket("ladder:12,3", rounds=1, time_limit=1)
    assert verified(found).lower > max(3e8, pa.verify(pa.ladder_certificate(12, 3)).lower)
    assert found.certified and found.determinant_bound == found.upper < math.inf
    assert found.certificate["upper"] is None and "not in the certificate" in str(found)


def test_the_walk_of_a_bracket_is_one_that_greedy_follows():
    found = bracket("interval:4")
    replayed = pa.balance(pa.worst_case_input(found.witness))
    assert replayed.value == pytest.approx(found.lower, rel=1e-6)
    alone = pa.minimal_set(found.vectors[list(found.witness.vectors_used)])
    assert alone.upper >= found.lower


@pytest.mark.parametrize("name", ["1,0,0;1,sqrt(2),0;cos(pi/7),1,1;0,1,2", "1,0,0;1,pi,0;0,1,1"])
def test_formulas_get_a_proved_bracket(name):
    found, exact = bracket(name), pa.minimal_set(name)
    assert found.lower <= exact.upper and exact.lower <= verified(found).upper


def test_symmetries_and_closures_of_formulas_are_checked():
    found = bracket(pa.family("root:H3")[[1, 2, 9]])
    assert found.upper == pytest.approx(pa.minimal_set("root:H3").upper) and verified(found).upper
    cylinders = bracket("1,sqrt(3),1;1,-sqrt(3),1;-2,0,1;0,0,1")
    assert len(cylinders.certificate["minimal"][0]["symmetries"]) > 1 and verified(cylinders).upper


def test_float_data_get_the_same_bracket_but_no_proof():
    turn = np.linalg.qr(np.random.default_rng(0).standard_normal((12, 12)))[0]
    found = pa.minimal_set(pa.VectorSet(path(12) @ turn, rank_tol=1e-9))
    assert found.lower == pytest.approx(572**0.5) == found.upper
    assert not (found.certified or found.lower_certified) and found.certificate is None


def test_each_end_has_its_own_standing():
    rows = dict(bracket("binary:4", certify=False).to_table())
    assert rows["  lower end"].startswith("proved") and rows["  upper end"].startswith("NOT PROVED")


def test_solved_and_bracketed_parts_share_a_certificate():
    rows = block_diag(pa.family("binary:3").array, path(12), np.eye(1)).astype(int)
    found = pa.minimal_set(rows)
    kinds = [record["kind"] for record in found.certificate["minimal"]]
    assert kinds == ["chambers", "closure", "zonotope"]
    assert found.converged and verified(found).upper == pytest.approx(math.sqrt(155 + 572 + 1))


def test_a_long_search_ends_when_its_bracket_meets_the_tolerance():
    found = pa.minimal_set("binary:6", tol=1.5, time_limit=None)
    assert found.converged and found.stopped_by is None and found.width <= 1.5
    assert verified(found).upper == pytest.approx(900.42278)
    assert pa.minimal_set("binary:3", tol=0).exact_set is not None


def test_ctrl_c_gives_the_early_bracket(monkeypatch):
    def press_ctrl_c(line):
        if "far walks" in line and "G(T) in" in line:
            os.kill(os.getpid(), signal.SIGINT)

    monkeypatch.setattr(attempt, "_PATIENCE", 1e-9)
    found = pa.minimal_set("binary:6", progress=press_ctrl_c, time_limit=None)
    assert found.stopped_by == "interrupt" and 400 < found.lower < verified(found).upper < 900.43
    _, lowers, uppers = np.transpose(found.trace)
    assert (np.diff(lowers) >= 0).all() and (np.diff(uppers) <= 0).all()


def test_a_pickled_bracket_keeps_its_proof_and_answers_alike():
    found = bracket("interval:4")
    copy = pickle.loads(pickle.dumps(found))
    assert str(copy) == str(found) and copy.certificate == found.certificate
    exact = pa.minimal_set("interval:4").worst(norm="max")
    for worst in found.worst(norm="max"), copy.worst(norm="max"):
        assert 0.9 * exact.lower <= worst.lower <= exact.upper <= worst.upper <= found.upper * 1.001


def test_a_closure_bounds_the_largest_coordinate():
    worst = pa.minimal_set(path(12)).worst(norm="max")
    assert worst.lower == pytest.approx(11) == worst.upper


@given(small_sets, st.lists(st.integers(-5, 5), min_size=3, max_size=3))
def test_the_zonotope_walk_gets_as_far_as_the_zonotope(rows, direction):
    frame = frame_of(pa.VectorSet(rows))
    direction = frame.basis @ direction
    assume(frame.rank > 1 and np.linalg.norm(direction) > 0.1)
    end, word = zonotope_walk(frame, direction, Budget())
    assert word.end() == pytest.approx(end, abs=1e-9)
    assert end @ direction >= np.abs(frame.coordinates @ direction).sum() * (1 - 1e-9)


@given(small_sets)
def test_the_corner_walk_ends_at_its_corner_and_the_far_vertex_is_the_farthest(rows):
    frame = frame_of(pa.VectorSet(rows))
    corner, word = corner_walk(frame)
    assert word.end() == pytest.approx(corner, abs=1e-6)
    sums = np.array(list(product((1, -1), repeat=len(frame)))) @ frame.coordinates
    assert np.linalg.norm(far_vertex(frame)) == pytest.approx(np.linalg.norm(sums, axis=1).max())


def test_a_rank_past_the_far_walks_still_passes_baranys_bound():
    rows = np.random.default_rng(0).integers(-1, 2, (60, 45))
    found = pa.minimal_set(rows, time_limit=1)
    assert verified(found).lower >= pa.barany_bound(rows, time_limit=0.2).lower


@pytest.mark.parametrize("seed", [0, 1, promising._SEED])
def test_no_draw_of_float_vectors_misleads_the_walks(seed):
    T = pa.VectorSet(np.random.default_rng(seed).standard_normal((8, 4)), rank_tol=1e-9)
    found, solved = bracket(T), pa.minimal_set(T)
    assert 0.9 * solved.lower <= found.lower <= solved.upper <= found.upper


def test_a_converged_bracket_says_why_it_has_no_set():
    with pytest.raises(pa.NumericalError, match="stopped by the limit max-solver-rank"):
        pa.minimal_set(path(12)).support(np.ones(12))
