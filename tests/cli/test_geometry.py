import io

import pytest

SQUARE = "1,1\n1,-1\n-1,1\n-1,-1\n"


@pytest.fixture
def square(tmp_path):
    (path := tmp_path / "square.csv").write_text(SQUARE)
    return path


def test_construct_writes_what_check_confirms(cli, tmp_path):
    for resolution, absorbing, status in ((8, False, 1), (32, True, 3)):
        out = tmp_path / "inner.ext"
        options = ["--resolution", resolution, "--support", "-1,-2,-3", "--out", out, "--json"]
        run = cli("construct", "binary:3", "--normalize", *options)
        assert run.status == 0 and run.json["absorbing"] is absorbing
        assert run.json["support"] == pytest.approx(125.272306)
        assert cli("polytope", out, "--json").json["n_vertices"] == run.json["vertices"]
        assert cli("check", "binary:3", out, "--normalize").status == status


def test_construct_without_a_discretisation(cli):
    run = cli("construct", "lower-bound:20,0.1", "--json")
    assert run.status == 0 and run.json["vertices"] is None and "max-default" in run.json["note"]


def test_iterate(cli, tmp_path):
    run = cli("iterate", "1,0;0,1", "--steps", 2, "--exact", "--out", tmp_path / "k.ine", "--json")
    assert run.json["radii"] == pytest.approx([1, 2**0.5]) and run.json["vertices"] == [4, 4]
    assert cli("check", "1,0;0,1", tmp_path / "k.ine").status == 0
    run = cli("iterate", "binary:4", "--steps", 999, "--time-limit", 0.3, "--json")
    assert run.status == 3 and len(run.json["radii"]) < 999 and "time" in run.json["stopped"]


def test_check_shows_the_escape(cli, square):
    run = cli("check", "2,0", square, "--json")
    assert run.status == 1 and run.json["witness"]["point"][0] == "0"
    assert run.json["witness"]["vector"] in (["2", "0"], ["-2", "0"])
    assert "x + t is outside" in cli("check", "2,0", square).out


def test_polytope_from_standard_input(cli, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO(SQUARE))
    assert cli("polytope", "-", "--json").json["volume"] == "4"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["construct", "binary:3", "--resolution", 10**12], "max-resolution"),
        (["construct", "binary:3", "--support", "1,2"], "3 coordinates"),
        (["construct", "binary:3", "--out", "k.txt"], ".ine"),
        (["iterate", "binary:3", "--out", "missing/folder/k.ine"], "cannot write"),
        (["iterate", "binary:3", "--steps", 0], "steps"),
        (["check", "binary:3", "missing.ine"], "cannot read"),
        (["polytope", "--what"], "no such option"),
    ],
)
def test_bad_input(cli, arguments, cause):
    run = cli(*arguments)
    assert run.status == 2 and cause in run.err
