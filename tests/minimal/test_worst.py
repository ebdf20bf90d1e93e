"""The worst case along a direction and in the largest coordinate."""

import pickle
from fractions import Fraction
from functools import cache

import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import polyabsorb as pa
from polyabsorb.minimal.search import attempt
from polyabsorb.runtime.limits import Limit

pytestmark = pytest.mark.filterwarnings("ignore::polyabsorb.DataWarning")
solved = cache(pa.minimal_set)


def assert_the_walk_is_greedy_and_ends_at_the_point(worst, radius):
    steps = worst.witness.steps()
    sums = np.cumsum(steps, axis=0)
    assert ((sums[:-1] * steps[1:]).sum(axis=1) <= 1e-9 * radius**2).all()
    assert sums[-1] == pytest.approx(worst.point, abs=1e-8 * radius)
    assert np.dot(worst.point, worst.direction) == pytest.approx(worst.lower, rel=1e-9)


def test_the_largest_coordinate_of_binary_3_is_11():
    worst = solved("binary:3").worst(norm="max")
    assert worst.value == worst.lower == worst.upper == 11 and worst.certified and worst.converged
    assert "11  (proved)" in str(worst) and worst.to_dict()["value"] == "11"
    assert pickle.loads(pickle.dumps(worst)).witness.length == worst.witness.length


@settings(max_examples=25, derandomize=True, deadline=None)
@given(
    st.sampled_from(["binary:3", "root:B3", "2,0,0;1,1,0;0,0,3", "1,2,0;0,1,3", "ternary:3"]),
    st.lists(st.fractions(-3, 3, max_denominator=3), min_size=3, max_size=3).filter(any),
)
def test_the_value_is_the_greatest_height_of_all_vertices(source, direction):
    found = solved(source)
    worst, height = found.worst(direction=direction), (found.vertices @ direction).max()
    assert worst.value == height and worst.lower <= height <= worst.upper


@pytest.mark.parametrize(
    ("source", "options"),
    [
        ("binary:3", {"normalize": True}),
        ("root:H3", {}),
        ("polygon:7", {}),
        ("lower-bound:2,0.5", {}),
        ("1,0,0;1,sqrt(2),0;cos(pi/7),1,1", {}),
        ("1,1,0,0;1,0,0,0;0,0,3,4", {}),
    ],
)
@pytest.mark.parametrize("sense", ["norm", "direction"])
def test_irrational_values_and_their_walks(source, options, sense):
    found = solved(source, **options)
    m = found.vectors.ambient_dim
    asked = "max" if sense == "norm" else ["-sqrt(2)", *range(1, m)]
    along = np.eye(m) if sense == "norm" else np.array([[-(2**0.5), *range(1, m)]])
    worst, height = found.worst(**{sense: asked}), (found.exact_set.vertices @ along.T).max()
    assert float(sympy.sympify(worst.value)) == pytest.approx(height, rel=1e-13)
    assert (worst.lower, worst.upper) == pytest.approx((height, height), rel=1e-13)
    assert_the_walk_is_greedy_and_ends_at_the_point(worst, found.upper)


def test_heights_that_doubles_cannot_tell_apart_are_compared_exactly():
    tiny = Fraction(1, 10**30)
    for source in ("binary:3", "root:B3"):
        for direction in ([1, tiny, -tiny], [1, -tiny, 2 * tiny]):
            found = solved(source)
            assert found.worst(direction=direction).value == (found.vertices @ direction).max()


def test_a_zonotope_needs_no_list_of_vertices():
    T = pa.family("root:E8")
    assert solved("root:E8").worst(norm="max").value == np.abs(T.array).sum(axis=0).max() / 2


@pytest.mark.parametrize("source", ["binary:3", "root:A3", "1,0;1,2;3,1"])
def test_without_a_proof_there_is_no_value(source):
    direction = [3, -1, 0.5, 2][: solved(source).vectors.ambient_dim]
    worst = solved(source, certify=False).worst(direction=direction)
    assert worst.value is None and not worst.certified and "floating point" in worst.text
    assert worst.lower <= solved(source).worst(direction=direction).value <= worst.upper
    assert_the_walk_is_greedy_and_ends_at_the_point(worst, solved(source).upper)


@pytest.mark.parametrize("source", ["binary:3", "1,0,0,0;2,1,0,0;1,3,2,0;0,0,0,1", "interval:4"])
def test_an_unsolved_set_gets_a_bracket_round_the_value(source, monkeypatch):
    whole = solved(source)
    monkeypatch.setattr(attempt, "MAX_POLYTOPE_RANK", Limit("max-solver-rank", 2))
    found = pa.minimal_set(source, tol=1e-11)
    assert found.exact_set is None
    for asked in ({"norm": "max"}, {"direction": [3, -1, 0.5, 2][: found.vectors.ambient_dim]}):
        worst, value = found.worst(**asked), whole.worst(**asked).value
        assert 0.8 * value <= worst.lower <= value <= worst.upper <= 2 * value
        assert worst.value is None and worst.lower_certified and not worst.certified
        assert "lower end proved; upper end in floating point" in worst.text
        assert_the_walk_is_greedy_and_ends_at_the_point(worst, whole.upper)


def test_a_direction_across_the_span_gets_nowhere():
    worst = solved("1,1,0;2,2,1").worst(direction=[1, -1, 0])
    assert worst.value == 0 and worst.converged and not len(worst.witness.steps())


@pytest.mark.parametrize(
    "asked",
    [
        {},
        {"norm": "l1"},
        {"norm": "max", "direction": [1, 0, 0]},
        {"direction": [1, 0]},
        {"direction": [0, 0, 0]},
        {"direction": [1, np.nan, 0]},
        {"direction": np.eye(3)},
    ],
)
def test_a_bad_question_is_refused(asked):
    with pytest.raises(pa.InputError):
        solved("binary:3").worst(**asked)


def test_the_command_writes_an_input_on_which_greedy_gets_there(cli, tmp_path):
    path, steps = tmp_path / "worst.csv", tmp_path / "steps.csv"
    asked = "--direction", "-1,2,0", "--worst-input", path, "--witness", steps, "--json"
    run = cli("minimal", "binary:3", *asked)
    worst = run.json["worst"]
    assert run.status == 0 and Fraction(worst["value"]) == solved("binary:3").support([-1, 2, 0])
    for file in (path, steps):
        rows = [list(map(Fraction, line.split(","))) for line in file.read_text().split()]
        end = np.array(pa.balance(rows).signs) @ np.array(rows, float)
        assert end == pytest.approx(worst["point"], abs=1e-8)


@pytest.mark.parametrize("command", ["minimal", "compare"])
def test_both_commands_take_the_norm(cli, command):
    assert cli(command, "binary:2", "--norm", "max", "--json").json["worst"]["value"] == "3"
    assert cli(command, "binary:2", "--norm", "max", "--direction", "1,0").status == 2
