import csv
import json
import os
import pty
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest

import polyabsorb as pa

PROGRAM = [sys.executable, "-m", "polyabsorb"]


def test_compare_prints_the_agreed_keys(cli):
    run = cli("compare", "binary:3", "--json", "--time-limit", 120)
    found = run.json
    assert (run.status, found["delta_squared"]) == (0, "1/9") and found["delta"] == pytest.approx(
        1 / 3
    )
    assert found["paper_bound"] == pytest.approx(36 * 3**0.5)
    assert found["constructed"]["radius"] == pytest.approx(34.970562748 * 3**0.5)
    assert found["minimal"]["lower"] <= 155**0.5 <= found["minimal"]["upper"]
    assert (
        found["minimal"]["converged"]
        and found["minimal"]["certified"]
        and found["lattice"]["points"] == 705
    )


@pytest.mark.parametrize(
    "source", ["binary:3", "-1,0;1,2", "root:A3", "1,0,0,0;1,1,1,0;0,1,0,0;0,0,0,3", "1,0,1;1,1,0"]
)
@pytest.mark.parametrize("normalize", [[], ["--normalize"]])
def test_the_files_of_minimal_hold_what_they_claim(source, normalize, cli, tmp_path):
    names = {"certificate": "c.json", "outer": "o.ine", "inner": "i.ext", "witness": "w.csv"}
    flags = [word for flag, name in names.items() for word in (f"--{flag}", tmp_path / name)]
    run = cli("minimal", source, *normalize, *flags, "--json", "--time-limit", 120)
    lower, upper = run.json["lower"], run.json["upper"]
    assert run.status == 0

    verdict = cli("verify", tmp_path / "c.json", "--json")
    assert (verdict.status, verdict.json["lower"], verdict.json["upper"]) == (0, lower, upper)
    assert cli("check", source, tmp_path / "o.ine", *normalize).status == 0
    outer, inner = pa.read_polytope(tmp_path / "o.ine"), pa.read_polytope(tmp_path / "i.ext")
    assert outer.is_exact and outer.radius_squared <= Fraction(upper) ** 2
    assert outer.to_float().includes(inner) and inner.radius >= lower * (1 - 1e-9)

    with open(tmp_path / "w.csv") as file:
        rows = list(csv.reader(file))
    for number in (float, Fraction):
        steps = np.array([[number(cell) for cell in row] for row in rows])
        sums = np.cumsum(steps, axis=0)
        assert (sums[:-1] * steps[1:]).sum(axis=1).max() <= (1e-12 if normalize else 0)
        assert float((sums**2).sum(axis=1).max()) ** 0.5 == pytest.approx(lower, rel=1e-10)


def test_a_false_certificate_exits_1(cli, tmp_path):
    path = tmp_path / "c.json"
    cli("minimal", "binary:2", "--certificate", path)
    path.write_text(json.dumps(json.loads(path.read_text()) | {"upper": "3.16"}))
    run = cli("verify", path, "--json")
    assert (run.status, run.json["valid"]) == (1, False) and "upper bound" in run.json["reason"]


def test_unproved_and_unconverged_results_exit_3_and_say_so(cli):
    unproved = cli("compare", "polygon:5")
    assert unproved.status == 3 and "NOT PROVED" in unproved.out
    assert cli("minimal", "polygon:5", "--no-certify").status == 0
    wide = cli("compare", "binary:5", "--time-limit", 0.5)
    assert wide.status == 3 and "NOT CONVERGED" in wide.out


def test_a_file_that_cannot_be_made_does_not_cost_the_result(cli, tmp_path):
    run = cli(
        "minimal",
        "lower-bound:1,0.001",
        "--witness",
        tmp_path / "w.csv",
        "--certificate",
        tmp_path / "c.json",
    )
    assert run.status == 3 and "max-witness-steps" in run.err and "G(T)" in run.out
    assert [path.name for path in tmp_path.iterdir()] == ["c.json"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["minimal", "1,0;1"], "1"),
        (["minimal", "0,0;0,0"], "zero"),
        (["compare", "1,nan;0,1"], "NaN"),
        (["compare", "binary:40"], "max-vectors"),
        (["delta", "1e999999999,0;0,1"], "max-exponent"),
        (["minimal", "binary:2", "--tol", "0"], "tolerance"),
        (["minimal", "binary:5", "--set-tol", "1"], "max-hull-rank"),
        (["minimal", "polygon:5", "--certificate", "c.json"], "--exact"),
        (["minimal", "binary:5", "--certificate", "missing/c.json"], "cannot write"),
        (["compare", "binary:5", "--html", "."], "folder"),
        (["minimal", "binary:5", "--outer", "o.txt"], ".ine"),
        (["minimal", "binary:5", "--witness", "a", "--certificate", "a"], "same path"),
    ],
)
def test_bad_input_exits_2_before_any_work(arguments, cause, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(
        "polyabsorb.minimal.minimal_set.solve_parts", lambda *_: pytest.fail("worked")
    )
    run = cli(*arguments)
    assert (run.status, run.out) == (2, "") and cause in run.err and not list(tmp_path.iterdir())


def test_import_and_help_load_nothing_heavy():
    script = """
import sys, polyabsorb
from polyabsorb.cli.main import main
for arguments in (["--help"], ["compare", "--help"]):
    try: main(arguments)
    except SystemExit: pass
heavy = "numba scipy cvxpy highspy cdd flint matplotlib plotly dask openpyxl".split()
sys.exit(str([name for name in heavy if name in sys.modules]))
"""
    assert (
        subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stderr
        == "[]\n"
    )


def test_a_closed_pipe_is_no_traceback():
    reader, writer = os.pipe()
    os.close(reader)
    run = subprocess.run([*PROGRAM, "delta", "binary:2"], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (run.returncode, run.stderr) == (141, b"")


def test_a_terminal_shows_progress_and_json_stays_clean():
    ours, theirs = pty.openpty()
    command, shown = [*PROGRAM, "delta", "binary:9", "--time-limit", "1.5", "--json"], b""
    environment = {"PATH": os.environ["PATH"], "TERM": "xterm"}
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=theirs, env=environment
    ) as process:
        os.close(theirs)
        try:
            while chunk := os.read(ours, 4096):
                shown += chunk
        except OSError:  # Linux reports the end of a terminal as an error.
            pass
        assert json.loads(process.stdout.read())["converged"] is False
    os.close(ours)
    assert b"flats of rank" in shown or "δ ≤".encode() in shown
