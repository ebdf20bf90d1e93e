import math
import os
import shutil
import signal
from fractions import Fraction
from itertools import islice
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

import polyabsorb as pa
from polyabsorb.minimal.bracket.outer.offsets import Terms, solve_offsets
from polyabsorb.minimal.minimal_set import find_minimal
from polyabsorb.minimal.request import Request
from polyabsorb.runtime.budget import Budget

SAMPLES = Path(__file__).parent / "samples"


def integer_sets(rank, most):
    rows = st.lists(st.tuples(*[st.integers(-2, 2)] * rank), min_size=1, max_size=most)
    return rows.filter(lambda rows: any(map(any, rows)))


def solve(T, **options):
    return pa.minimal_set(T, **{"time_limit": 120} | options)


def bracket(T, *, time_limit=120, progress=None, **options):
    """By the two-sided solver and the closed forms alone."""
    T, budget = pa.VectorSet(T), Budget(time_limit, progress)
    with budget.ends_on_interrupt():
        return find_minimal(T, pa.delta(T), Request(vertex_search=False, **options), budget)


def assert_brackets(found, value, slack=0.0):
    assert found.converged and found.width <= 1e-6
    assert found.lower - slack <= value <= found.upper + slack


def half_angle_sine(delta):
    return math.sin(math.asin(delta) / 2)


@pytest.mark.parametrize("closed_forms", [True, False])
@pytest.mark.parametrize(
    ("name", "normalize", "value", "slack"),
    [
        ("binary:1", False, 1, 0),
        ("binary:2", False, 10**0.5, 0),
        ("binary:3", False, 12.4498996, 5e-8),
        ("binary:3", True, 8.14824379, 5e-9),
        ("ternary:3", False, 12.4498996, 5e-8),
        ("root:A3", True, 10**0.5, 0),
        ("root:B3", True, 4.63522183, 5e-9),
        ("root:A4", True, 20**0.5, 0),
        ("root:D4", True, 28**0.5, 0),
        ("lower-bound:2,0.3", False, 2**0.5 / half_angle_sine(0.3), 0),
    ],
)
def test_reference_values_are_certified(name, normalize, value, slack, closed_forms):
    found = bracket(pa.family(name, normalize=normalize), closed_forms=closed_forms)
    assert_brackets(found, value, slack)
    assert found.certified and pa.verify(found.certificate).valid
    assert closed_forms or name == "binary:1" or found.method == "two-sided solver"


@pytest.mark.parametrize(
    ("name", "value", "method"),
    [
        ("root:E6", (4 * 78) ** 0.5, "reflection group"),  # ‖2ρ‖² = h·dim/3
        ("root:E8", (4 * 620) ** 0.5, "reflection group"),
        ("root:F4", (4 * 39) ** 0.5, "reflection group"),
        ("lower-bound:20,0.1", 20**0.5 / half_angle_sine(0.1), "20 orthogonal parts: plane"),
        ("lower-bound:1,0.001", 1 / half_angle_sine(0.001), "plane"),
    ],
)
def test_closed_forms(name, value, method):
    found = solve(pa.family(name))
    assert_brackets(found, value)
    assert found.certified and found.method == method


def test_binary_4_and_its_lattice_set():
    found = bracket(pa.family("binary:4"))
    assert_brackets(found, 1620**0.5)
    assert found.certified and found.lower**2 > 373


@pytest.mark.parametrize("name", ["binary:3", "ternary:3"])
def test_nine_digits(name):
    found = bracket(pa.family(name), tol=1e-9)
    assert found.certified and found.converged and found.lower <= 155**0.5 <= found.upper


@pytest.mark.parametrize(
    "source",
    [
        "random:12,3,1",
        "ternary:4",
        "0,0,0,1;-1,-1,1,0;1,-1,1,1;-1,-1,-1,0",
        "-1,1,1,-1;1,0,1,1;0,0,1,0;1,-1,1,0",
    ],
)
def test_sets_whose_best_points_lie_outside_their_cones_converge(source):
    found = bracket(pa.read_vectors(source))
    assert found.certified and found.converged


@given(integer_sets(2, 6))
def test_the_plane_formula_equals_the_general_solver_and_an_lp(rows):
    closed, general = bracket(rows), bracket(rows, closed_forms=False)
    assert closed.certified and general.certified and general.converged
    vectors = np.array([row for row in rows if any(row)], dtype=float)
    lengths = np.linalg.norm(vectors, axis=1)
    units, axes = vectors / lengths[:, None], np.eye(len(vectors))
    cos, sin = np.abs(units @ units.T), np.abs(units @ [[0, 1], [-1, 0]] @ units.T)
    t, s = np.nonzero(sin > 1e-9)
    widths = linprog(
        np.ones(len(vectors)), cos[t, s, None] * axes[s] - axes[t], -lengths[s] * sin[t, s]
    ).x
    for found in (closed, general):
        assert_brackets(found, np.hypot(widths, lengths).max(), 1e-9)


@given(integer_sets(3, 5))
def test_the_bracket_holds_the_plain_iteration_and_the_outer_set_absorbs(rows):
    found = bracket(rows, tol=1e-4)
    assert found.certified and found.converged
    iterate = list(islice(pa.iterate(rows, exact=False), 6))[-1]
    assert iterate.radius <= found.upper * (1 + 1e-12) and found.outer.includes(iterate)
    assert found.outer.includes(found.inner) and pa.check_absorbing(rows, found.outer)
    assert found.outer.radius <= found.upper * (1 + 1e-9)
    assert found.lower <= pa.constructed_set(rows).radius * (1 + 1e-12)


def test_a_needle_thin_set_is_still_certified():
    found = bracket([[1, 0, 0], [0, 1, 0], [1, 1, "1e-5"]])
    assert found.certified and found.width < 1e-2 and found.stopped_by == "floating-point precision"


def test_a_set_whose_radius_is_quadratic_in_one_over_delta():
    rows = [[1, 0, 0], *([2**j, 1, 0] for j in range(7)), [64, 0, 1]]
    found = solve(pa.VectorSet(rows, normalize=True), tol=1e-2)
    assert found.certified and found.converged and found.lower > 0.25 / pa.delta(rows).delta_squared


def test_a_row_that_lost_part_of_its_target_is_repaired():
    mesh = bracket(pa.family("random:5,3,3"), tol=1e-2).parts[0].search.mesh
    rows, row = mesh.template.rows, mesh.template.policy[0]
    rows.weights[row], rows.misfits[row] = 0, 1
    mesh.reindex()
    mesh.tighten(0.0, Budget())
    assert rows.misfits.max() < 1e-12 and rows.weights[row].any()


def test_policy_iteration_equals_the_lp():
    template = bracket(pa.family("random:5,3,3"), tol=1e-2).parts[0].search.best.template
    assert solve_offsets(template, Terms(0.0, 1e-12, 0.0, 0.0), Budget()) is not None
    owners, along = np.nonzero(template.gains)
    rows = template.rows.take(owners * template.gains.shape[1] + along)
    axes = np.eye(template.size)
    matrix = (axes[np.maximum(rows.nodes, 0)] * rows.weights[:, :, None]).sum(axis=1) - axes[owners]
    least = linprog(np.ones(template.size), matrix, -template.gains[owners, along]).x
    assert np.allclose(template.offsets, least, rtol=1e-5)


@pytest.mark.parametrize(
    "source", ["binary:3", "1/3,0,0;1,2/7,0;0,0,5", "root:A3", "2,0;1,0;0,0;1,1"]
)
def test_the_witness_is_greedy_and_reaches_the_lower_bound(source):
    T = pa.read_vectors(source)
    found = solve(T)
    steps = found.witness.steps(exact=True)
    sums = np.cumsum(steps, axis=0)
    assert ((sums[:-1] * steps[1:]).sum(axis=1) <= 0).all()
    assert Fraction(found.lower) ** 2 <= (sums**2).sum(axis=1).max() <= Fraction(found.upper) ** 2
    rows = np.array([row for row in T.fractions if any(row)])
    for step in {tuple(step) for step in steps[::7]}:
        products, size = rows @ step, np.dot(step, step)
        squares = (rows**2).sum(axis=1)
        assert ((products**2 == squares * size) & (size <= squares)).any()


@pytest.mark.parametrize("source", ["lower-bound:1,0.0001", "1,0;1e8,1e7;1,1"])
def test_a_witness_too_long_to_write_out_is_refused(source):
    with pytest.raises(pa.LimitError, match="max-witness-steps"):
        solve(pa.read_vectors(source)).witness.steps()


@pytest.mark.parametrize("scale", ["1e-9", "1e9"])
def test_scaling_scales_g_and_nothing_else(scale):
    rows = pa.family("binary:3").array * float(scale)
    found = pa.compare(rows, time_limit=120)
    assert_brackets(found.minimal, 155**0.5 * float(scale))
    assert found.minimal.certified and found.delta_squared == Fraction(1, 9)
    assert found.radius_ratio[0] == pytest.approx(4.865162, rel=1e-6) and found.inner_in_constructed


@pytest.mark.parametrize(("digits", "rank_tol", "error"), [(17, None, 1e-12), (6, 1e-4, 1e-4)])
def test_float_data_are_solved_but_not_certified(digits, rank_tol, error):
    turn = np.linalg.qr(np.random.default_rng(0).standard_normal((5, 3)))[0]
    rows = np.round(pa.family("binary:3").array @ turn.T, digits)
    found = solve(pa.VectorSet(rows, rank_tol=rank_tol))
    assert_brackets(found, 155**0.5, error * 12)
    assert not found.certified and found.certificate is None and "float data" in str(found)


def test_the_whole_set_is_refined_to_a_distance():
    found = bracket(pa.family("random:5,3,3"), tol=1e-2, set_tol=2e-3)
    assert found.converged and found.certified
    assert found.inner.hausdorff_distance(found.outer) <= found.distance * (1 + 1e-6) <= 2e-3


def test_the_bounds_are_monotone():
    _, lowers, uppers = np.transpose(bracket(pa.family("random:8,3,0")).trace)
    assert len(lowers) > 3 and (np.diff(lowers) >= 0).all() and (np.diff(uppers) <= 0).all()


def test_a_time_out_falls_back_on_the_papers_bound():
    found = pa.minimal_set(pa.family("binary:5"), time_limit=0.5)
    assert (found.converged, found.certified, found.outer) == (False, False, None)
    assert found.stopped_by == "time limit" and found.upper >= 5**0.5 * 380**2
    assert found.determinant_bound == pytest.approx(2000) and "G(T) ≤ 2000" in str(found)
    verdict = pa.verify(found.certificate)
    assert verdict.valid and verdict.upper is None and verdict.lower == pytest.approx(found.lower)


def test_a_rank_past_the_solver_still_gets_a_bracket():
    found = solve(np.tril(np.ones((12, 12), dtype=int)))
    assert "max-solver-rank" in found.stopped_by and 12**0.5 < found.lower < found.upper < math.inf


def test_ctrl_c_returns_the_proved_bracket_so_far():
    def interrupt(line):
        if line.startswith("G(T)") and "inf" not in line:
            os.kill(os.getpid(), signal.SIGINT)

    found = bracket(pa.family("binary:4"), progress=interrupt)
    assert (found.stopped_by, found.converged, found.certified) == ("interrupt", False, True)
    assert found.lower <= 1620**0.5 <= found.upper
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_a_killed_run_goes_on_from_its_periodic_state(tmp_path, monkeypatch):
    monkeypatch.setattr("polyabsorb.minimal.state_file._PERIOD", 0.0)
    T, state, lines = pa.family("random:8,3,0"), tmp_path / "state.npz", []

    def die(line):
        lines.append(line)
        if sum(line.startswith("G(T)") for line in lines) == 6:
            raise SystemExit

    with pytest.raises(SystemExit):
        bracket(T, resume=state, progress=die)
    fresh, resumed = bracket(T), bracket(T, resume=state)
    assert resumed.certified and resumed.converged
    assert resumed.trace[0][2] <= fresh.trace[4][2] and resumed.trace[0][1] >= fresh.trace[4][1] * (
        1 - 1e-6
    )


def test_a_version_1_state_still_opens(tmp_path):
    state = shutil.copy(SAMPLES / "state-v1.npz", tmp_path)
    found = bracket(pa.family("binary:3"), resume=state)
    assert found.certified and found.trace[0][2] < 12.5


@pytest.mark.parametrize(
    "damage", ["other vectors", "text", "cut", "part0_nodes", "part0_history", "part0_policy"]
)
def test_a_wrong_state_is_refused_and_left_alone(damage, tmp_path):
    state = Path(shutil.copy(SAMPLES / "state-v1.npz", tmp_path))
    if damage.startswith("part"):
        arrays = dict(np.load(state))
        np.savez(state, **arrays | {damage: arrays[damage] + 10**6})
    elif damage != "other vectors":
        state.write_bytes(b"notes" if damage == "text" else state.read_bytes()[:900])
    before = state.read_bytes()
    with pytest.raises(pa.InputError, match="left as it is"):
        solve(pa.family("ternary:3" if damage == "other vectors" else "binary:3"), resume=state)
    assert state.read_bytes() == before


@pytest.mark.parametrize(
    "options",
    [
        {"tol": -1},
        {"tol": 0, "certify": False},
        {"tol": math.nan},
        {"set_tol": -1},
        {"time_limit": 0},
    ],
)
def test_bad_options(options):
    with pytest.raises(pa.InputError):
        pa.minimal_set([[1]], **options)
