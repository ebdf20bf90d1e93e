import math
from fractions import Fraction
from itertools import islice
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

import polyabsorb as pa

SAMPLES = Path(__file__).parent / "samples"


def integer_sets(rank, most):
    rows = st.lists(st.tuples(*[st.integers(-2, 2)] * rank), min_size=1, max_size=most)
    return rows.filter(lambda rows: any(map(any, rows)))


def solve(T, **options):
    return pa.minimal_set(T, **{"time_limit": 120} | options)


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
    found = solve(pa.family(name, normalize=normalize), closed_forms=closed_forms)
    assert_brackets(found, value, slack)
    assert found.certified and pa.verify(found.certificate).valid
    assert closed_forms or name == "binary:1" or found.method == "vertex search"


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
    found = solve(pa.family("binary:4"))
    assert_brackets(found, 1620**0.5)
    assert found.certified and found.lower**2 > 373


@pytest.mark.parametrize("name", ["binary:3", "ternary:3"])
def test_nine_digits(name):
    found = solve(pa.family(name), tol=1e-9)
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
    found = solve(pa.read_vectors(source))
    assert found.certified and found.converged


@given(integer_sets(2, 6))
def test_the_plane_formula_equals_the_general_solver_and_an_lp(rows):
    closed, general = solve(rows), solve(rows, closed_forms=False)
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
    found = solve(rows, tol=1e-4)
    assert found.certified and found.converged
    iterate = list(islice(pa.iterate(rows, exact=False), 6))[-1]
    assert iterate.radius <= found.upper * (1 + 1e-12) and found.outer.includes(iterate)
    assert found.outer.includes(found.inner) and pa.check_absorbing(rows, found.outer)
    assert found.outer.radius <= found.upper * (1 + 1e-9)
    assert found.lower <= pa.constructed_set(rows).radius * (1 + 1e-12)


def test_a_set_whose_radius_is_quadratic_in_one_over_delta():
    rows = [[1, 0, 0], *([2**j, 1, 0] for j in range(7)), [64, 0, 1]]
    found = solve(pa.VectorSet(rows, normalize=True), tol=1e-2)
    assert found.certified and found.converged and found.lower > 0.25 / pa.delta(rows).delta_squared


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


def test_the_bounds_are_monotone():
    _, lowers, uppers = np.transpose(solve(pa.family("random:8,3,0")).trace)
    assert len(lowers) > 3 and (np.diff(lowers) >= 0).all() and (np.diff(uppers) <= 0).all()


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
