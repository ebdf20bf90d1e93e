import io
import subprocess
import sys
import threading
import tracemalloc

import numpy as np
import pytest

from polyabsorb.balancing.greedy import balance, partition


@pytest.fixture
def sequence(tmp_path):
    path = tmp_path / "sequence.csv"
    path.write_text("1,0\n1,1\n0,1\n1/2,0\n")
    return path


def test_balance(cli, sequence, tmp_path):
    run = cli("balance", sequence, "--json", "--out", tmp_path / "signs.csv")
    assert run.status == 0
    assert run.json == {"signs": [1, -1, 1, 1], "value": 1, "value_squared": "1", "guarantee": None}
    assert (tmp_path / "signs.csv").read_text() == "sign\n1\n-1\n1\n1\n"
    assert cli("balance", sequence, "--tie", "last", "--json").json["signs"] == [-1, 1, -1, -1]
    assert cli("balance", sequence, "--parts", 3, "--json").json["parts"] == [0, 1, 0, 2]
    assert cli("balance", sequence, "--rule", "barany", "--json").json["signs"] == [1, 1, 1, -1]
    assert "1 -1 1 1" in cli("balance", sequence).out


def test_balance_reads_standard_input(cli, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(b"3\n1\n2\n7\n")))
    assert cli("balance", "-", "--json").json["signs"] == [1, -1, -1, 1]


def test_a_longer_file_takes_memory_only_for_its_output(cli, tmp_path):
    rows, peaks = np.random.default_rng(0).integers(-999, 1000, (60_000, 40)), []
    expected = partition(rows, 3)
    for count in (20_000, 60_000):
        np.savetxt(tmp_path / "long.csv", rows[:count], fmt="%d", delimiter=",")
        tracemalloc.start()
        run = cli("balance", tmp_path / "long.csv", "--parts", 3, "--json")
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert run.json["parts"] == expected.parts[:count].tolist()
    assert peaks[1] - peaks[0] < rows[20_000:].nbytes / 4


def test_guarantee(cli, sequence):
    run = cli("balance", sequence, "--guarantee", "--json")
    assert run.status == 0
    assert run.json["guarantee"]["upper"] == pytest.approx(10**0.5, rel=1e-6)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--parts", 1], "parts"),
        (["--parts", 0], "parts"),
        (["--tie", "middle"], "first, last, random"),
        (["--out", "no/such/folder/signs.csv"], "cannot write"),
    ],
)
def test_balance_refuses(cli, sequence, arguments, message):
    run = cli("balance", sequence, *arguments)
    assert (run.status, run.out) == (2, "") and message in run.err


def test_reach_writes_a_path_that_balance_follows(cli, tmp_path):
    path, points = tmp_path / "path.csv", tmp_path / "points.csv"
    run = cli("reach", "binary:3", "--json", "--path", path, "--out", points)
    figures = [run.json[key] for key in ("points", "max_norm_squared", "max_coordinate")]
    assert (run.status, figures) == (0, [705, "30", "5"])
    assert cli("balance", path, "--json").json["value_squared"] == "30"
    assert len(np.unique(np.loadtxt(points, delimiter=","), axis=0)) == 705
    assert cli("reach", "binary:2", "--path", path, "--to", "-2,1").status == 0
    steps = np.loadtxt(path, delimiter=",")
    assert (balance(steps).signs @ steps).tolist() == [-2, 1]


def test_reach_statuses(cli, tmp_path):
    stopped = cli("reach", "binary:5", "--memory-limit", 0.05)
    assert stopped.status == 3 and "at least" in stopped.out and "memory limit" in stopped.out
    assert cli("reach", "binary:2", "--path", tmp_path / "p.csv", "--to", "9,9").status == 1
    assert not (tmp_path / "p.csv").exists()
    assert cli("reach", "binary:2", "--normalize").status == 2
    assert cli("reach", "binary:2", "--to", "1,1").status == 2


def test_a_guarantee_that_is_not_proved_is_status_3(cli, sequence):
    sequence.write_text(
        "0.8090169943749475,0.5877852522924731\n-0.5877852522924732,0.8090169943749473\n"
    )
    run = cli("balance", sequence, "--guarantee")
    assert run.status == 3 and "not certified" in run.out


def test_stream_answers_each_line_before_the_next_is_written():
    command = [sys.executable, "-m", "polyabsorb", "balance", "-", "--stream"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        watchdog = threading.Timer(120, process.kill)
        watchdog.start()
        answers = []
        for line in (b"x,y\n1,0\n", b"1,1\r\n", b"# a pause\n\n0,1\n", b"1/2,0\n"):
            process.stdin.write(line)
            process.stdin.flush()
            answers.append(process.stdout.readline())
        watchdog.cancel()
    assert (answers, process.returncode) == ([b"1\n", b"-1\n", b"1\n", b"1\n"], 0)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("0,1,2,3\n", []),
        ("0 1\n1 1\n2 1\n5 -2", ["--parts", 3, "--tie", "random"]),
        ("name;x;y\na;0,5;1\nb;1;1\nc;-2;0,25\n", []),
        ("7,8\n1,0\n1,1\n1,1\n", ["--header", "--rule", "barany"]),
        ("run 17\n1,0,9\n1,1,9\n", ["--skip-rows", 1, "--columns", "0,1"]),
        ("3\n1\n0.12345678901234567\nsqrt(2)\n", []),
    ],
)
def test_stream_agrees_with_the_whole_file(cli, sequence, text, options):
    sequence.write_text(text)
    whole = cli("balance", sequence, "--json", *options).json
    run = cli("balance", sequence, "--stream", *options)
    assert (run.status, list(map(int, run.out.split()))) == (
        0,
        whole.get("signs") or whole["parts"],
    )


def test_stream_keeps_its_answers_and_names_a_bad_line(cli, sequence):
    run = cli("balance", sequence, "--stream", "--guarantee")
    assert (run.status, run.out) == (0, "1\n-1\n1\n1\n") and "3.16227" in run.err
    sequence.write_text("1,0\n1,1\n1,x\n")
    run = cli("balance", sequence, "--stream")
    assert (run.status, run.out) == (2, "1\n-1\n") and "line 3" in run.err
    assert cli("balance", sequence, "--stream", "--json").status == 2
