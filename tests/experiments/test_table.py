"""The table's numeric columns, the settings behind them, and the plot."""

import inspect
import re
import warnings
from dataclasses import asdict, replace
from fractions import Fraction

import numpy as np
import pytest
from matplotlib.figure import Figure

import polyabsorb as pa
from polyabsorb.experiments.settings import READING
from polyabsorb.experiments.spec import read_spec
from polyabsorb.experiments.table import tidy_rows
from polyabsorb.experiments.tasks import TASKS, run_case
from polyabsorb.plots.experiment import plot_experiment
from polyabsorb.vectors.meaning import SNAPPED

ROUNDED = "0.45,0.89,0;0,0.32,0.95;0.23,0.69,0.69;1,0,0"


def records_of(**spec):
    """Run in this process, which spares starting workers."""
    head = {"case": "c", "format_version": 1}
    return [head | case.describe() | asdict(run_case(case)) for case in read_spec(spec)]


def rows_of(**spec):
    return tidy_rows(records_of(**spec))


@pytest.fixture(scope="module")
def result():
    spec = {"task": "minimal", "normalize": (False, True)}
    spec |= {"vectors": ["binary:2", "1,0;{n},1"], "parameters": {"n": np.arange(1, 4)}}
    return pa.run_experiment(spec, workers=1)


def test_every_task_has_the_same_numeric_columns():
    rows = {row["task"]: row for row in rows_of(task=list(TASKS), vectors="binary:3")}
    for task, row in rows.items():
        assert (row["status"], row["n_vectors"], row["rank"]) == ("done", 7, 3)
        assert row["delta"] == (None if task == "reach" else pytest.approx(1 / 3))
        for name, value in row.items():  # In rank 3, a pair of floats can only be an interval.
            if isinstance(value, list) and list(map(type, value)) == [float, float]:
                assert [row[f"{name}.lower"], row[f"{name}.upper"]] == value
    for row in rows["minimal"], rows["compare"]:
        assert row["G.lower"] <= 155**0.5 <= row["G.upper"] < row["G.lower"] + 1e-4
    assert rows["compare"]["radius_ratio.lower"] == pytest.approx(4.865163)


@pytest.mark.parametrize("task", ["minimal", "compare"])
def test_the_exact_set_has_the_same_columns_whether_or_not_it_was_found(task):
    records = records_of(task=task, vectors=["binary:2", "1,0;0,1"])
    for record, found in zip(
        records, [{"n_vertices": 8, "radius_squared": "10"}, None], strict=True
    ):
        record["result"].get("minimal", record["result"])["exact_set"] = found
    rows = tidy_rows(records)
    assert [row["exact_set.n_vertices"] for row in rows] == [8, None]
    assert rows[0]["exact_set.radius_squared"] == "10" and "exact_set" not in rows[0]


@pytest.mark.parametrize(
    ("task", "function"),
    [
        ("delta", "delta"),
        ("minimal", "minimal_set"),
        ("compare", "compare"),
        ("reach", "lattice_set"),
    ],
)
def test_a_spec_takes_every_option_of_its_function(task, function):
    parameters = inspect.signature(getattr(pa, function)).parameters
    assert set(parameters) - {"vectors", "progress", "resume"} <= set(TASKS[task].defaults)
    assert set(inspect.signature(pa.read_vectors).parameters) - {"source", "options"} <= set(
        READING
    )


@pytest.mark.filterwarnings("ignore::polyabsorb.DataWarning")
@pytest.mark.parametrize(
    ("spec", "column", "values"),
    [
        ({"certify": [True, False]}, "certified", [True, False]),
        ({"certify": [True, False]}, "certify", [True, False]),
        ({"certify": False}, "status", ["done"]),
        ({"rank_tol": 1e-6}, "status", ["incomplete"]),
        ({"closed_forms": False}, "method", ["vertex search"]),
        (
            {"vectors": ROUNDED, "task": "delta", "snap": True},
            "input.reading",
            [SNAPPED],
        ),
        ({"vectors": "1,0,1;0,1,1", "transpose": [False, True]}, "n_vectors", [2, 3]),
        ({"task": "delta", "method": ["search", "cvxpy"]}, "method", ["search", "cvxpy"]),
        ({"task": "reach", "max_points": 5}, "status", ["incomplete"]),
        ({"task": "construct", "chosen_delta": "1/2"}, "delta", [0.5]),
        ({"task": "construct", "chosen_radii": "1,9"}, "radii", [[1, 9]]),
        ({"task": "construct", "vectors": "2", "support": "1"}, "support", ["1"]),
    ],
)
def test_settings_reach_their_task(spec, column, values):
    rows = rows_of(**{"task": "minimal", "vectors": "binary:2"} | spec)
    assert "failed" not in [row["status"] for row in rows]
    assert [row[column] for row in rows] == values


def test_a_setting_at_its_default_is_the_same_case_and_a_tolerance_may_be_0():
    def key(**settings):
        return read_spec({"task": "minimal", "vectors": "binary:2"} | settings)[0].key

    assert key() == key(certify=True, exact=False) != key(certify=False)
    assert key(tol=0) == key(tol=0.0) != key()


def test_messages_name_keys_of_the_spec_and_travel_with_the_row(tmp_path, cli):
    (tmp_path / "t.csv").write_text("1,0,1,2,1,3\n0,1,1,1,2,1\n")
    (tmp_path / "bad.csv").write_text("1,234\n5,678\n0.5;1")
    spec = tmp_path / "s.toml"
    spec.write_text('version = 1\ntask = "delta"\nvectors = "t.csv"')
    run = cli("experiment", spec, "--workers", 1)
    assert "`transpose = true`" in run.err and "`transpose = true`" in run.out
    said = run.out + run.err + spec.with_suffix(".results.csv").read_text(encoding="utf-8")
    for content in (
        b"# gr\xf6\xdfe\nversion = 1",
        b"\0\1\2",
        b'version=1\ntask="delta"\nvectors="bad.csv"',
        f'version=1\ntask="delta"\nvectors="{ROUNDED}"'.encode(),
    ):
        spec.write_bytes(content)
        with pytest.raises(pa.InputError) as error, warnings.catch_warnings(record=True) as told:
            read_spec(spec)
        said += str(error.value) + "".join(str(note.message) for note in told)
    assert "`snap = true`" in said and re.findall(r"--[a-z]+|[a-z]=", said) == []


def test_a_dict_leaves_no_files_and_gives_a_numeric_frame(result):
    assert (result.done, result.csv, result.jsonl) == (8, None, None)
    assert [row["input.normalized"] for row in result.rows] == [False, True] * 4
    pytest.importorskip("pandas")
    frame = result.to_dataframe()
    assert {"G.lower", "G.upper", "delta", "rank", "n_vectors"} <= set(
        frame.select_dtypes("number")
    )
    assert np.allclose(frame["delta"][2::2], 1 / np.hypot(1, [1, 2, 3]))


def markers(ax):
    return [line for line in ax.lines if line.get_marker() in "os^Dv" and len(line.get_xdata())]


def test_the_plot_shows_each_row_in_its_group(result):
    ax = plot_experiment(
        result, "delta_squared", ax=Figure().subplots(), group="normalize", log_y=True
    )
    assert [text.get_text() for text in ax.get_legend().get_texts()] == [
        "normalize = false",
        "normalize = true",
    ]
    for line, rows in zip(markers(ax), (result.rows[::2], result.rows[1::2]), strict=True):
        expected = [[float(Fraction(row["delta_squared"])), row["G.lower"]] for row in rows]
        assert line.get_xydata().tolist() == expected
    assert ax.get_yscale() == "log" and "normalised in some rows" in ax.get_title()


def test_an_unfinished_row_is_hollow_with_a_bar_that_does_not_squash_the_plot(result):
    wide = result.rows[0] | {"status": "incomplete", "G.upper": 1e17}
    rows = (wide, result.rows[1] | {"G.lower": None}, *result.rows[2:])
    ax = plot_experiment(replace(result, rows=rows), ax=Figure().subplots(), group=[])
    (hollow,) = [line for line in markers(ax) if line.get_markerfacecolor() == "white"]
    assert hollow.get_ydata() == (wide["G.lower"],) and ax.get_ylim()[1] < 100
    assert ax.collections[-1].get_segments()[0][:, 1] == pytest.approx([wide["G.lower"], 1e17])
    assert "1 not converged" in ax.get_title() and "1 not shown" in ax.get_title().replace(
        "\n", " "
    )


def test_a_wrong_column_costs_only_the_plot(cli, tmp_path):
    (spec := tmp_path / "s.toml").write_text('version = 1\ntask = "delta"\nvectors = "binary:2"')
    run = cli("experiment", spec, "--plot", tmp_path / "p.svg", "--y", "detla", "--json")
    assert (run.status, run.json["done"]) == (2, 1) and "did you mean 'delta'" in run.err
    run = cli("experiment", spec, "--plot", tmp_path / "p.svg", "--x", "rank", "--log-x", "--json")
    assert (run.status, run.json["resumed"]) == (0, 1) and "<svg" in (
        tmp_path / "p.svg"
    ).read_text()


@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        ({"task": "minimal", "vectors": "binary:6", "time_limit": 0.2}, "the time limit"),
        ({"task": "delta", "vectors": "random:200,9,0", "time_limit": 0.1}, "the time limit"),
        ({"task": "delta", "vectors": "binary:2", "method": "cvxpy"}, "in floating point"),
        ({"task": "reach", "vectors": "binary:2", "max_points": 5}, "stopped by the"),
        ({"task": "minimal", "vectors": "binary:2", "rank_tol": 1e-6}, "`rank_tol"),
    ],
)
def test_the_reason_of_an_incomplete_case_gives_the_cause(spec, cause):
    (row,) = rows_of(**spec)
    assert row["status"] == "incomplete" and cause in row["reason"]
    assert "is false" not in row["reason"]
