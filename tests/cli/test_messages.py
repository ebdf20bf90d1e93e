import os
import signal
import subprocess
import sys
import time

import pytest

from polyabsorb.errors import InputError
from polyabsorb.messages import Option, naming
from polyabsorb.vectors.catalogue import FAMILIES


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        (["compare", "binary:2", "--normalise"], "did you mean --normalize?"),
        (["minimal", "--tolerance", "1e-3", "binary:2"], "did you mean --tol?"),
        (["delta", "binary:2", "--time_limit=3"], "did you mean --time-limit?"),
        (["balance", "-json", "a.csv"], "did you mean --json?"),
        (["delta", "binary:2", "--certificate", "c"], "--help lists"),
    ],
)
def test_an_unknown_option_names_the_nearest(arguments, advice, cli):
    run = cli(*arguments)
    assert run.status == 2 and advice in run.err


@pytest.mark.parametrize("matrix", ["-1,0;1,1", "-sqrt(2),0;1,1", "-math.sqrt(2),0;1,1"])
def test_a_matrix_may_start_with_a_minus_sign(matrix, cli):
    found = cli("delta", "--time-limit", 9, matrix, "--json").json
    assert (found["delta_squared"], found["input"]["name"]) == ("1/2", matrix)


@pytest.mark.parametrize("command", ["experiment", "verify"])
def test_a_file_without_an_encoding_option_is_not_told_to_use_it(command, cli, tmp_path):
    (tmp_path / "f").write_bytes("# é\n".encode("cp1252"))
    message = cli(command, tmp_path / "f").err
    assert "UTF-8" in message and "--encoding" not in message


def test_advice_is_left_out_where_the_command_lacks_the_option(cli, monkeypatch):
    def fail(*_):
        advice = naming("; add {}", Option("machines")) + naming("; raise {}", Option("time_limit"))
        raise InputError("too slow" + advice)

    monkeypatch.setattr("polyabsorb.vectors.delta.find_delta", fail)
    assert cli("delta", "binary:2").err == "polyabsorb: error: too slow; raise --time-limit\n"


@pytest.mark.parametrize("error", [RuntimeError("odd"), EOFError("odd"), OSError("odd")])
def test_an_unexpected_exception_is_no_failed_check(error, cli, monkeypatch):
    def fail(*_):
        raise error

    monkeypatch.setattr("polyabsorb.vectors.delta.find_delta", fail)
    run = cli("delta", "binary:2")
    assert run.status == 4 and "odd" in run.err


def test_the_first_interrupt_says_stopping_once(cli, monkeypatch):
    def interrupted(*_):
        os.kill(os.getpid(), signal.SIGINT)
        time.sleep(5)

    monkeypatch.setattr("polyabsorb.vectors.delta._ClosestPair.run", interrupted)
    run = cli("delta", "binary:3")
    assert run.status == 3 and run.err.count("stopping") == 1 and "NOT CONVERGED" in run.out


def test_help_into_a_closed_pipe_is_no_failed_check():
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "polyabsorb", "--help"]
    run = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (run.returncode, run.stderr) == (141, b"")


def test_help_lists_the_families_and_sets_file_options_apart(cli):
    overview, text = cli("--help").out, cli("minimal", "--help").out
    assert "polyabsorb compare binary:3" in overview
    assert all(f"{kind}:" in overview and f"{kind}:" in text for kind in FAMILIES)
    marks = ["--tol", "--json", "Writing files:", "--plot", "Reading a file:", "--sheet"]
    assert sorted(marks, key=text.index) == marks
