import os
import re
import subprocess
import sys

import pytest
import typer.main

from polyabsorb.cli.main import app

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


VECTORS = "1,0\n0,1\n1,1\n"
FILE = r"F(ILE|\.\w+)?"


def file_options():
    """Each option that the help shows with a file as its value."""
    for name, command in typer.main.get_command(app).commands.items():
        for option in command.params:
            if option.param_type_name == "option" and re.fullmatch(FILE, option.metavar or ""):
                yield name, option.opts[0]


@pytest.mark.parametrize("command, flag", list(file_options()))
def test_no_output_replaces_the_input(cli, tmp_path, command, flag):
    (source := tmp_path / "s.csv").write_text(VECTORS)
    run = cli(command, source, flag, source, *["--machines", 2] * (command == "schedule"))
    assert run.status == 2 and "same file as the input" in run.err
    assert source.read_text() == VECTORS


def test_the_options_that_write_files_are_found():
    assert {("balance", "--out"), ("minimal", "--resume"), ("compare", "--html")} < {
        *file_options()
    }


@pytest.mark.skipif(os.name == "nt", reason="links need a privilege")
@pytest.mark.parametrize("link", [os.symlink, os.link])
def test_a_link_is_the_same_file(cli, tmp_path, monkeypatch, link):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "s.csv").write_text(VECTORS)
    link("s.csv", "link.csv")
    os.symlink(".", "here")
    for source, out in ("s.csv", "link.csv"), ("link.csv", "s.csv"), ("s.csv", "here/s.csv"):
        assert cli("balance", source, "--out", out).status == 2
    assert "same path" in cli("reach", "s.csv", "--out", "a.csv", "--path", "here/a.csv").err
    assert (tmp_path / "s.csv").read_text() == VECTORS and not (tmp_path / "a.csv").exists()


def test_a_redirected_stream_is_the_same_file(tmp_path):
    (source := tmp_path / "s.csv").write_text(VECTORS)
    balance = [sys.executable, "-m", "polyabsorb", "balance"]
    with open(source) as reading, open(source, "a") as appending:
        assert subprocess.run([*balance, "-", "--out", source], stdin=reading).returncode == 2
        assert subprocess.run([*balance, source], stdout=appending).returncode == 2
    assert source.read_text() == VECTORS


def test_redirected_output_is_utf_8_whatever_the_locale():
    """The C locale stands in for a Windows code page: neither has √."""
    locale = {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0", "PYTHONIOENCODING": ""}
    command = [sys.executable, "-m", "polyabsorb", "delta", "binary:2"]
    printed = subprocess.run(command, capture_output=True, check=True, env=os.environ | locale)
    assert "δ_T" in printed.stdout.decode("utf-8")
