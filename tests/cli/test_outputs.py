import os

import pytest

SEQUENCE, JOBS = "data/samples/sequence.csv", "data/samples/jobs.csv"
SET_FILES = ["--certificate a.json", "--outer a.ine", "--inner a.ext", "--vertices a.ext"]
SET_FILES += ["--witness a.csv", "--worst-input a.csv", "--plot a.svg"]


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
@pytest.mark.parametrize(
    "line",
    [
        *(f"minimal binary:2 {flag}" for flag in SET_FILES),
        "compare binary:2 --html a.html",
        "construct binary:2 --out a.ine",
        "construct binary:2 --outer a.ext",
        "iterate binary:2 --out a.ext",
        f"polytope {SEQUENCE} --out a.ine",
        "reach binary:2 --path a.csv",
        "reach binary:2 --out a.csv",
        f"balance {SEQUENCE} --out a.csv",
        f"schedule {JOBS} --machines 2 --out a.csv",
    ],
)
def test_a_full_disk_does_not_lose_the_result(cli, root, tmp_path, monkeypatch, line):
    monkeypatch.chdir(root)
    *words, name = line.split()
    (tmp_path / name).symlink_to("/dev/full")
    run = cli(*words, tmp_path / name)
    assert (run.status, run.out) == (3, cli(*words[:-1]).out)
    assert "was not written" in run.err and "No space left" in run.err
    assert cli(*words, tmp_path / name, "--json").json


def test_the_table_is_printed_before_a_picture_is_drawn(cli, capsys, tmp_path, monkeypatch):
    seen = []
    monkeypatch.setattr(
        "polyabsorb.cli.pictures.Pictures.draw", lambda *_: seen.append(capsys.readouterr().out)
    )
    assert cli("compare", "binary:2", "--plot", tmp_path / "a.png").status == 0
    assert "G(T)" in seen[0]
