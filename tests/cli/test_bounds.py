import csv
import json
import os
import pickle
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
    # No rational polytope is as small as an irrational M_T; then the bracket's is written.
    assert (
        outer.is_exact
        and outer.radius_squared <= Fraction(upper * (1 + 1e-6 * len(normalize))) ** 2
    )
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
    unproved = cli("compare", "polygon:5", "--rank-tol", 1e-9)
    assert unproved.status == 3 and "NOT PROVED" in unproved.out
    assert cli("minimal", "polygon:5", "--rank-tol", 1e-9, "--no-certify").status == 0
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
        (["minimal", "binary:2", "--tol", "-1"], "tolerance"),
        (["minimal", "binary:5", "--vertices", "v.csv"], ".ext"),
        (["minimal", "polygon:1009", "--vertices", "v.ext"], "exact data"),
        (["minimal", "polygon:1009", "--certificate", "c.json"], "max-field-degree"),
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
    command, shown = [*PROGRAM, "delta", "random:200,9,0", "--time-limit", "1.5", "--json"], b""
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


M = "1,0,0;1,1,0;1,2,1;0,1,3;1,-1,1"


@pytest.mark.parametrize("command", ["compare", "minimal", "delta", "construct", "iterate"])
def test_every_command_says_once_which_set_it_solved(command, cli):
    arguments = [command, "1,0,1;1,2,0", "--normalize"]
    lines = cli(*arguments).out.splitlines()
    (about,) = [line for line in lines if line.startswith("T ")]
    assert "1,0,1;1,2,0: 2 vectors in R^3, rank 2, normalised" in about
    assert sum("--transpose" in line for line in lines) == 1
    data = cli(*arguments, "--json").json
    expected = {"n_vectors": 2, "ambient_dim": 3, "rank": 2, "normalized": True, "exact": True}
    assert expected.items() <= data["input"].items() and len(data["warnings"]) == 1


@pytest.mark.parametrize("source", ["random:4,3,1", M, "0.1,0.3;0.7,0.2;0,1", "polygon:5"])
def test_balance_replays_the_worst_input_and_the_witness_or_warns(source, cli, tmp_path):
    worst, witness = tmp_path / "worst.csv", tmp_path / "witness.csv"
    found = cli("minimal", source, "--worst-input", worst, "--witness", witness, "--json").json
    assert cli("balance", worst, "--json").json["value"] == pytest.approx(found["lower"], rel=1e-6)
    replayed = cli("balance", witness, "--json").json["value"] >= found["lower"] * (1 - 1e-6)
    warned = any("--worst-input" in message for message in found["warnings"])
    assert (replayed or warned) and not (warned and source == M)


def test_verify_shows_the_weights_and_checks_against_a_set(cli, tmp_path):
    path = tmp_path / "c.json"
    cli("minimal", "lower-bound:1,0.1", "--certificate", path)
    assert "(100, 99)" in cli("verify", path).out
    assert cli("verify", path, "--json").json["proved_set"]["weights"] == [100, 99]
    assert cli("verify", path, "--against", "lower-bound:1,0.1").status == 0
    unweighted = cli("verify", path, "--against", "0,1;1,-10", "--normalize", "--json")
    assert unweighted.status == 1 and unweighted.json["lower"] is None


@pytest.mark.parametrize(
    ("against", "status"),
    [
        (["-1,-1;0,1;0,0;1,0;1/2,0"], 0),
        (["binary:2", "--normalize"], 1),
        (["1,0;0,1"], 1),
        (["ternary:2"], 1),
        (["1,0;0,1;1,-1"], 1),
        (["binary:3"], 1),
        (["polygon:5"], 1),
        (["polygon:1009"], 2),
    ],
)
def test_a_certificate_holds_only_against_its_own_set(against, status, cli, root):
    path = root / "data" / "certificates" / "binary-2.json"
    assert cli("verify", path, "--against", *against).status == status


def test_python_takes_what_the_command_line_takes_and_the_result_pickles(tmp_path):
    (tmp_path / "t.csv").write_text("x,y\n1,0\n0,1\n1,1\n")
    found = pickle.loads(pickle.dumps(pa.compare(tmp_path / "t.csv", normalize=True)))
    assert found.minimal.upper == pa.minimal_set("binary:2", normalize=True).upper
    assert found.minimal.vectors.is_normalized and "normalised" in repr(found.minimal)
    assert "header" in found.warnings[0] and found.constructed.contains([0, 0])


@pytest.mark.parametrize(("normalize", "kind"), [([], "rational"), (["--normalize"], "real")])
def test_the_exact_set_from_the_command_line(normalize, kind, cli, tmp_path):
    vertices, proof = tmp_path / "v.ext", tmp_path / "c.json"
    files = ["--vertices", vertices, "--certificate", proof]
    run = cli("compare", "binary:3", *normalize, "--tol", 0, *files, "--json")
    exact, verdict = run.json["minimal"]["exact_set"], cli("verify", proof, "--json").json
    assert run.status == 0 and exact.items() <= verdict.items() and exact["n_vertices"] == 96
    assert f"96 4 {kind}" in vertices.read_text() and pa.read_certificate(proof)["version"] == 3
    check = cli("check", "binary:3", vertices, *normalize, "--json")
    assert check.json["minimal"] and check.status == (3 if normalize else 0)
    assert cli("minimal", "binary:3", *normalize, *files).status == 0
    assert pa.read_certificate(proof)["version"] == 3


def test_vertices_that_are_not_proved_in_time_are_not_written(cli, tmp_path):
    run = cli("minimal", "binary:5", "--vertices", tmp_path / "v.ext", "--time-limit", 1, "--json")
    assert run.status == 3 and run.json["exact_set"] is None and not any(tmp_path.iterdir())
