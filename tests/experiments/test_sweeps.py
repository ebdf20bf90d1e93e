"""Real ranges, sets given as arrays, and what a plot joins, fits and compares with."""

import math
from dataclasses import replace
from fractions import Fraction as F

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure

import polyabsorb as pa
from polyabsorb.arithmetic.numbers import to_number
from polyabsorb.experiments.ranges import range_values
from polyabsorb.experiments.spec import read_spec


def cases(vectors, **spec):
    return read_spec({"task": "delta", "vectors": vectors} | spec)


def span(first, last, **how):
    return {"from": first, "to": last, **how}


@pytest.mark.parametrize(
    "table, values",
    [
        (span(0, 0.35, step=0.1), "0 0.1 0.2 0.3"),
        (span(1, -1, step=-1), "1 0 -1"),
        (span("1/3", 1, count=3), "1/3 2/3 1"),
        (span(0, math.pi, count=3), "0 1.57079632679 3.14159265359"),
        (span(1, 1000, step=10, log=True), "1 10 100 1000"),
        (span(1, "1/9", step="1/3", log=True), "1 1/3 1/9"),
        (span(0.01, 1, count=5, log=True), "0.01 0.0316228 0.1 0.316228 1"),
        (span(64, 8, count=4, log=True), "64 32 16 8"),
        (span(2, 2, count=1, log=True), "2"),
    ],
)
def test_ranges_give_clean_values(table, values):
    found = cases("1,0;{a},1", parameters={"a": table})
    assert [case.vectors for case in found] == [f"1,0;{x},1" for x in values.split()]
    assert [case.data.fractions[1][0] for case in found] == list(map(F, values.split()))


@settings(max_examples=100, derandomize=True)
@given(st.integers(1, 999), st.integers(1, 999), st.integers(2, 40), st.booleans())
def test_ranges_agree_with_numpy_and_stay_exact(first, gap, count, log):
    ends = first / 100, (first + gap) / 100
    values = range_values(span(*ends, count=count, log=log), "a")
    expected = (np.geomspace if log else np.linspace)(*ends, count)
    assert list(map(float, values)) == pytest.approx(expected, rel=1e-5 if log else 1e-14)
    assert len(set(values)) == count and all(type(to_number(str(x), "a")) is F for x in values)


@pytest.mark.parametrize(
    "table, cause",
    [
        (span(0, 0.5), "step or count"),
        (span(0, 1, step=0), "never"),
        (span(0, 1, step=-1), "no values"),
        (span(0, 1, step=1e-9), "max-cases"),
        (span(0, 1, step=0.5, count=3), "or else"),
        (span(0, 1, count=2.5), "whole count"),
        (span(0, 1, count=3, log=True), "above 0"),
        (span(1, 2, step=1, log=True), "never"),
        (span(0, math.inf, count=3), "needs a number"),
        (span(0, "pi", count=3), r"\*pi"),
    ],
)
def test_bad_ranges(table, cause):
    with pytest.raises(pa.InputError, match=cause):
        cases("1,0;{a},1", parameters={"a": table})


def test_a_swept_value_is_one_number_inside_a_formula():
    found = cases("{a}^2,-{a};1/{a},{a}/2", parameters={"a": span(-1, "2/3", count=2)})
    for case, a in zip(found, (F(-1), F(2, 3)), strict=True):
        assert case.data.fractions == ((a * a, -a), (1 / a, a / 2))
    tolerances = cases("binary:2", task="minimal", tol=span(1e-4, 1e-2, count=3, log=True))
    assert [case.settings["tol"] for case in tolerances] == [1e-4, 1e-3, 1e-2]


A, B = np.array([[1, 0], [1, 1]]), np.random.default_rng(0).normal(size=(3, 2))


def test_arrays_come_alone_stacked_listed_or_named():
    def keys(vectors):
        return [case.key for case in cases(vectors)]

    assert keys(A) == keys([A]) == keys(A.tolist()) == keys(pa.VectorSet(A)) != keys(2 * A)
    assert keys(np.stack([A, 2 * A])) == keys([A.tolist(), 2 * A])
    assert keys({"a": A}) != keys({"a": pa.VectorSet(A, rank_tol=1e-6)})
    assert keys({"a": [[1, F(1, 3)]]}) != keys({"a": [[1, F(1, 3) + F(1, 10**30)]]})
    named = cases([pa.VectorSet(A, name="{n}"), "binary:2"]) + cases({"b": B, "c": "root:A2"})
    assert [case.vectors for case in named] == ["{n}", "binary:2", "b", "c"]
    with pytest.raises(pa.InputError, match="vectors bad.*NaN"):
        cases({"good": A, "bad": [[1, math.nan]]})


def test_arrays_run_and_resume_wherever_they_stand(tmp_path):
    def run(*arrays):
        spec = {"task": "delta", "vectors": arrays, "normalize": [False, True]}
        return pa.run_experiment(spec, out=tmp_path / "t.csv", workers=1)

    assert run(A).done == 2
    again = run(B, A)
    assert (again.done, again.resumed) == (4, 2)
    assert [row["delta"] for row in again.rows[::2]] == [pa.delta(B).delta, pytest.approx(0.5**0.5)]
    assert [row["input.normalized"] for row in again.rows] == [False, True] * 2


@pytest.fixture(scope="module")
def result():
    angles = {"vectors": "1,0;cos({a}),sin({a})", "parameters": {"a": span(0.05, 0.2, step=0.05)}}
    others = {"vectors": ["2,0;1,1", "1,0;1,3", "2,1;1,3"]}
    return pa.run_experiment({"task": "minimal", "grid": [angles, others]}, workers=1)


def drawn(result, *columns, **view):
    ax = pa.plot_experiment(result, *columns, ax=Figure().subplots(), **view)
    return ax, [line for line in ax.lines if line.get_marker() == "None"]


def test_only_a_sweep_is_joined_and_the_bound_is_the_papers(result):
    ax, (curve, bound) = drawn(result, "delta", "G")
    angles = np.array([0.05, 0.1, 0.15, 0.2])
    assert curve.get_xydata() == pytest.approx(np.c_[np.sin(angles), 1 / np.sin(angles / 2)])
    assert bound.get_ydata() == pytest.approx(10**0.5 * 2 / bound.get_xdata())
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("$δ_T$", "$G(T)$")
    legend = [text.get_text() for text in ax.get_legend().get_texts()]
    assert legend[:2] == ["1,0;cos({a}),sin({a})", "other sets"] and "paper" in legend[2]
    assert "…" not in ax.get_title()
    assert drawn(result, "delta", title="Cost in $")[0].get_title().startswith(r"Cost in \$")


def test_each_value_of_a_second_parameter_has_its_own_curve():
    grid = {"a": [1, 2, 3], "b": [1, 2]}
    found = pa.run_experiment(
        {"task": "delta", "vectors": "1,0;{a},{b}", "parameters": grid}, workers=1
    )
    ax, curves = drawn(found, "parameters.a")
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["b = 1", "b = 2"]
    for curve, b in zip(curves, grid["b"], strict=True):
        assert curve.get_ydata() == pytest.approx(b / np.hypot(grid["a"], b))


def test_a_fit_finds_the_exponent_without_unconverged_rows(result):
    rows = (result.rows[0] | {"converged": False, "G.lower": 1.0}, *result.rows[1:])
    view = {"log_x": True, "log_y": True}
    fit = replace(result, rows=rows).fitted("delta", "G", **view).fits[0]
    assert fit["slope"] == pytest.approx(-1, abs=0.01) and (fit["points"], fit["left_out"]) == (
        3,
        1,
    )
    ax, _ = drawn(result, "delta", fit=True, **view)
    assert ax.get_legend().get_texts()[0].get_text().endswith("slope -1")


def test_the_command_fits_without_a_plot(cli, tmp_path):
    (spec := tmp_path / "s.toml").write_text(
        'version = 1\ntask = "delta"\nvectors = "binary:{d}"\nparameters.d = [1, 2, 3]'
    )
    common = ("experiment", spec, "--workers", 1, "--fit", "--json", "--y", "n_vectors")
    (fit,) = cli(*common, "--x", "rank").json["fits"]
    assert fit["slope"] == pytest.approx(np.polyfit([1, 2, 3], [1, 3, 7], 1)[0])
    run = cli(*common, "--x", "vectors")
    assert (run.status, run.json["fits"]) == (2, []) and "holds text" in run.err


def test_the_columns_that_people_read_come_first(result):
    first = list(result.rows[0])[:10]
    assert {"vectors", "rank", "delta", "G.lower", "G.upper", "status"} <= set(first)
    assert "lower" in result.rows[0] and "lower" not in first
