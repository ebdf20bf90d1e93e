import io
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
