"""Runs that stop, go on, or meet an unusual setting."""

import decimal
import math
import os
import shutil
import signal
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from scipy.linalg import block_diag

import polyabsorb as pa
from polyabsorb.minimal.bracket import rounds
from polyabsorb.minimal.search.engine import Engine
from polyabsorb.minimal.search.rounds import Search
from polyabsorb.runtime.limits import Limit

SAMPLES = Path(__file__).parents[1] / "samples"
STATES = ["state-v1.npz", "state-v2.npz", "state-v3.npz"]


@pytest.fixture
def talkative(monkeypatch):
    monkeypatch.setattr("polyabsorb.minimal.search.attempt._SECONDS_A_REPORT", 0.0)


def at(words, count, action):
    """A listener that acts on the line that is the count-th to hold the words."""
    seen = []

    def listen(line):
        seen.extend([line] * (words in line))
        if len(seen) == count and words in line:
            action()

    return listen


def press_ctrl_c():
    os.kill(os.getpid(), signal.SIGINT)


def test_ctrl_c_saves_the_search_and_resume_ends_it(tmp_path, talkative):
    state, later = tmp_path / "state.npz", []
    stopped = pa.minimal_set(
        "interval:4", resume=state, progress=at("all chambers", 25, press_ctrl_c)
    )
    assert (stopped.stopped_by, stopped.exact_set, stopped.certified) == ("interrupt", None, True)
    assert 30 < stopped.lower <= math.sqrt(31492 / 25) < stopped.upper
    assert pa.verify(stopped.certificate).lower == stopped.lower
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    resumed = pa.minimal_set("interval:4", resume=state, progress=later.append)
    assert resumed.exact_set.n_vertices == 2276 and not any(
        "flats of rank 3:" in x and "G(T)" in x for x in later
    )
    assert resumed.resumed_points == stopped.saved_points > 100
    assert f"resumed {stopped.saved_points:,} points, saved" in str(resumed)


def test_a_run_that_stops_in_the_flats_saves_the_ranks_that_are_done(tmp_path, talkative):
    state, listener = tmp_path / "state.npz", at("; flats of rank 3:", 3, press_ctrl_c)
    stopped = pa.minimal_set("interval:5", resume=state, progress=listener)
    assert stopped.stopped_by == "interrupt" and stopped.lower < 106.44067 < stopped.upper
    assert pa.verify(stopped.certificate).lower == stopped.lower
    with np.load(state) as saved:
        assert saved["part0_chambers_closed_rank"] == 2


def test_a_killed_run_keeps_its_lower_levels(tmp_path, talkative):
    state = tmp_path / "state.npz"
    with pytest.raises(SystemExit):
        pa.minimal_set("binary:4", resume=state, progress=at("all chambers", 1, sys.exit))
    lines = []
    resumed = pa.minimal_set("binary:4", resume=state, progress=lines.append)
    assert resumed.exact_set.radius_squared == "1620" and resumed.resumed_points > 50
    assert not any("waiting" in line and "flats" in line for line in lines)


@pytest.mark.parametrize("name", ["random:50,3,1", "random:8,4,0", "ladder:3,12"])
def test_a_finished_search_is_resumed_with_less_work(name, tmp_path, monkeypatch):
    """The first has a pump at a tiny angle, whose digits are easily lost."""
    run, sizes = Engine.run, []

    def counted(engine, jobs, budget):
        sizes.append(max(map(len, jobs)))
        return run(engine, jobs, budget)

    monkeypatch.setattr(Engine, "run", counted)
    state, lines = tmp_path / "state.npz", []
    afresh, n_batches = pa.minimal_set(name, resume=state), len(sizes)
    resumed = pa.minimal_set(name, resume=state, progress=lines.append)
    assert resumed.exact_set.n_vertices == afresh.exact_set.n_vertices
    assert lines.count("writing the proof") == 1
    assert resumed.saved_points == afresh.saved_points > 0
    assert sum(sizes[n_batches:]) < sum(sizes[:n_batches])


@pytest.mark.parametrize("sample", STATES)
def test_saved_states_lead_to_the_exact_set(sample, tmp_path):
    state = shutil.copy(SAMPLES / sample, tmp_path)
    with np.load(state) as before:
        keys = set(before)
    found = pa.minimal_set("binary:3", resume=state)
    assert found.exact_set.radius_squared == "155"
    assert found.resumed_points > 0
    with np.load(state) as after:
        assert keys <= set(after) and after["version"] == 3


def test_an_unfinished_run_keeps_the_lower_bound_of_a_version_1_state(tmp_path, monkeypatch):
    monkeypatch.setattr(rounds, "MAX_WALK_RANK", Limit("max-walk-rank", 0))
    state = shutil.copy(SAMPLES / "state-v1.npz", tmp_path)
    afresh, resumed = (pa.minimal_set("binary:3", time_limit=1e-9, resume=x) for x in (None, state))
    assert afresh.lower < 12 < resumed.lower <= 155**0.5 and not resumed.converged
    assert pa.verify(resumed.certificate).lower == resumed.lower
    assert np.linalg.norm(resumed.inner_points, axis=1).max() == pytest.approx(resumed.lower)


@pytest.mark.parametrize(
    ("sample", "damage"),
    [
        *(
            ("state-v1.npz", damage)
            for damage in ("other vectors", "text", "cut", "history", "images", "stories")
        ),
        *(("state-v2.npz", f"closure_{key}") for key in ("moves", "sizes")),
        *(("state-v3.npz", column) for column in range(6)),
    ],
)
def test_a_wrong_state_is_refused_and_left_alone(sample, damage, tmp_path):
    state = Path(shutil.copy(SAMPLES / sample, tmp_path))
    arrays = dict(np.load(state))
    if damage in ("text", "cut"):
        state.write_bytes(b"notes" if damage == "text" else state.read_bytes()[:900])
    elif isinstance(damage, int):
        arrays["part0_chambers_moves"][-1, damage] = 1000
        np.savez(state, **arrays)
    elif damage != "other vectors":
        np.savez(state, **arrays | {f"part0_{damage}": arrays[f"part0_{damage}"] + 1000})
    before = state.read_bytes()
    with pytest.raises(pa.InputError, match="left as it is"):
        pa.minimal_set("ternary:3" if damage == "other vectors" else "binary:3", resume=state)
    assert state.read_bytes() == before


@pytest.mark.parametrize("damage", ["items", "rules", "images"])
def test_a_state_of_version_1_is_checked_again_once_it_is_rewritten(damage, tmp_path):
    state = shutil.copy(SAMPLES / "state-v1.npz", tmp_path)
    first, second = (pa.minimal_set("binary:3", resume=state) for _ in range(2))
    assert second.resumed_points == first.resumed_points + first.saved_points
    arrays = dict(np.load(state))
    np.savez(state, **arrays | {f"part0_walk_{damage}": arrays[f"part0_walk_{damage}"] + 1000})
    with pytest.raises(pa.InputError, match="damaged"):
        pa.minimal_set("binary:3", resume=state)


@pytest.mark.parametrize("place", ["missing/state.npz", "/dev/full"])
def test_a_state_that_cannot_be_saved_costs_no_result(place, cli, tmp_path):
    run = cli("minimal", "binary:3", "--resume", tmp_path / place, "--json")
    assert run.status == 0 and run.json["exact_set"]["n_vertices"] == 96
    assert "not saved" in run.json["warnings"][0] and run.json["saved_points"] == 0


def test_a_proved_part_keeps_its_radius_beside_an_unfinished_one(talkative):
    rows = block_diag(pa.family("binary:3").array * 1000, pa.family("binary:5").array).astype(int)
    found = pa.minimal_set(rows, progress=at("; flats of rank 4:", 3, press_ctrl_c))
    assert not found.converged and found.lower > 1000 * 155**0.5
    left_for_binary_5 = math.sqrt(found.upper**2 - 155 * 1000**2)
    assert 135.88 < left_for_binary_5 < 215.93  # Its G, and its ρ.


@pytest.mark.parametrize(
    ("gigabytes", "name"), [("0.0005", "interval:4"), ("0.03", "random:50,3,0")]
)
def test_the_search_and_its_proof_stop_at_the_memory_limit(gigabytes, name, monkeypatch):
    monkeypatch.setenv("POLYABSORB_MEMORY_GB", gigabytes)
    found = pa.minimal_set(name)
    assert found.stopped_by == "limit max-memory" and found.exact_set is None


def test_a_callers_decimal_context_changes_nothing():
    traps = [decimal.Inexact, decimal.Rounded, decimal.FloatOperation]
    with decimal.localcontext(decimal.Context(prec=3, rounding=decimal.ROUND_UP, traps=traps)):
        for source in ("binary:2", "binary:3", "1,0,0;0,1,0;1,1,1e-12"):
            found = pa.minimal_set(source, normalize=source == "binary:3")
            assert pa.verify(found.certificate).valid
            assert str(found) and len(found.exact_set.vertices) == found.exact_set.n_vertices
        assert "K_T" in str(pa.compare(pa.VectorSet(np.array([[1, 0], [0.3, 0.7]]), rank_tol=1e-9)))


def test_it_runs_without_the_compiler():
    command = [sys.executable, "-m", "polyabsorb", "minimal", "binary:3"]
    done = subprocess.run(command, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}, capture_output=True)
    assert done.returncode == 0 and b"96 vertices" in done.stdout


@pytest.mark.filterwarnings("ignore::polyabsorb.DataWarning")
@pytest.mark.parametrize("power", range(3, 14))
def test_needles_of_every_thickness_close(power):
    found = pa.minimal_set([[1, 0, 0], [0, 1, 0], [1, 1, f"1e-{power}"]])
    assert found.certified and found.lower == pytest.approx(4 * 10**power, rel=1e-5)


@pytest.mark.filterwarnings("ignore::polyabsorb.DataWarning")
@pytest.mark.parametrize("power", [24, 28, 40, 70])
def test_an_escape_below_the_tolerance_is_found_with_more_digits(power):
    rows = [list(row) for row in pa.family("binary:3").fractions]
    rows[2] = [x * (1 + Fraction(1, 10**power)) for x in rows[2]]
    found = pa.minimal_set(rows)
    polytope = found.exact_set.polytope
    assert polytope.n_vertices == found.exact_set.n_vertices > 96 and pa.check_absorbing(
        rows, polytope
    )
    assert pa.verify(found.certificate).n_vertices == polytope.n_vertices


@pytest.mark.parametrize(
    "rows",
    [[[1, 0, 0], [0, 1, 0], [1, 1, 0], [3, 1, 0.004], [1, 2, 3]], [[1, 0], [1, 1e-3], [0, 1]]],
)
def test_float_data_with_a_large_radius_agree_with_the_proved_set(rows):
    turn = np.linalg.qr(np.random.default_rng(0).normal(size=(len(rows[0]),) * 2))[0]
    true, found = pa.minimal_set(rows), pa.minimal_set(pa.VectorSet(rows @ turn, rank_tol=1e-9))
    assert true.lower > 1000 and found.converged and not found.certified
    assert found.lower < found.upper and found.lower == pytest.approx(true.lower, rel=1e-9)


@pytest.mark.parametrize("threads", ["1", "2"])
def test_points_that_were_left_in_go_back_to_the_search_without_more_digits(threads, monkeypatch):
    monkeypatch.setenv("POLYABSORB_THREADS", threads)
    step, lines = Search.step, []

    def without_the_last_pruning(search, budget):
        if search.rank == 4 and not any("writing the proof" in line for line in lines):
            search.changed[:] = False
        step(search, budget)

    monkeypatch.setattr(Search, "step", without_the_last_pruning)
    found = pa.minimal_set("interval:4", progress=lines.append)
    assert found.exact_set.n_vertices == 2276 and pa.verify(found.certificate).valid
    assert lines.count("writing the proof") > 1 and not any("more digits" in x for x in lines)
