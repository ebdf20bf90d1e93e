import csv
import json
import shutil
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest

from polyabsorb.errors import DataWarning, InputError
from polyabsorb.experiments import worker as worker_module
from polyabsorb.experiments.journal import open_journal
from polyabsorb.experiments.runner import run_experiment
from polyabsorb.experiments.tasks import TASKS, Case, flatten, run_case
from polyabsorb.experiments.worker import Worker

SAMPLES = Path(__file__).parent / "samples"
START = 'version = 1\ntask = "delta"\n'
QUICK = 'vectors = "binary:{d}"\nparameters.d = [2, 3, 4]\n'
DELTAS = ["1/2", "1/9", "1/28"]
# No search finishes this one, so it lasts as long as its time limit.
SLOW = 'vectors = "random:200,9,0"\ntime_limit = 2\n'
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="uses POSIX signals")


@pytest.fixture
def spec(tmp_path):
    def write(text):
        (tmp_path / "s.toml").write_text(START + text)
        return tmp_path / "s.toml"

    return write


@pytest.fixture
def earlier(tmp_path):
    """A copy of a finished run in format version 1: its spec and its journal."""
    shutil.copytree(SAMPLES, tmp_path, dirs_exist_ok=True)
    return tmp_path / "v1.toml", tmp_path / "v1.results.jsonl"


def records(path):
    return [json.loads(line) for line in Path(path).read_text().splitlines()]


def table(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not (found := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)
    return found


def case(task, vectors, **settings):
    return Case(task, vectors, {}, None, TASKS[task].defaults | settings)


@contextmanager
def started(*arguments):
    command = [sys.executable, "-m", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.kill()


def test_the_command_writes_a_row_for_every_case(cli, spec, tmp_path):
    (tmp_path / "=t.csv").write_text("x,y\n1,0\n1,1\n")
    others = '[[grid]]\nvectors = ["=t.csv", "1,0;1,cos(pi/1009)", "binary:40"]'
    run = cli("experiment", spec(f"[[grid]]\n{QUICK}{others}"), "--json", "--workers", 2)
    assert run.status == 3
    assert [run.json[key] for key in ("cases", "done", "incomplete", "failed")] == [6, 4, 1, 1]
    rows = table(run.json["csv"])
    assert [row["delta_squared"] for row in rows] == [*DELTAS, "1/2", "", ""]
    assert [row["parameters.d"] for row in rows[:4]] == ["2", "3", "4", ""]
    assert rows[3]["vectors"] == "'=t.csv"
    assert "not proved" in rows[4]["reason"] and "max-vectors" in rows[5]["reason"]
    assert cli("experiment", spec(QUICK)).status == 0


@pytest.mark.parametrize(
    "task, settings, column, value",
    [
        ("minimal", {}, "lower", 10**0.5),
        ("compare", {}, "minimal.upper", 10**0.5),
        ("construct", {"normalize": True, "resolution": 8}, "radius", (4 + 8**0.5) ** 0.5),
        ("reach", {}, "points", 21),
    ],
)
def test_every_task_on_the_binary_plane(task, settings, column, value):
    outcome = run_case(case(task, "binary:2", **settings))
    assert (outcome.status, outcome.reason) == ("done", "")
    assert flatten(outcome.result)[column] == pytest.approx(value)


@pytest.mark.filterwarnings("ignore:.*kept records made by")
def test_a_version_1_journal_resumes_and_keeps_every_cell(earlier):
    path, journal = earlier
    journal.with_suffix(".csv").unlink()
    result = run_experiment(path)
    assert (result.resumed, result.done, result.failed) == (3, 2, 1)
    old, new = table(SAMPLES / "v1.results.csv"), table(result.csv)
    assert [{name: row[name] for name in old[0]} for row in new] == old
    assert new[1]["delta.lower"] == old[1]["lower"]
    assert records(journal) == records(SAMPLES / journal.name)


def test_a_torn_line_is_dropped_and_only_its_case_runs_again(earlier):
    path, journal = earlier
    before = records(journal)
    journal.write_bytes(journal.read_bytes()[:-50])
    with pytest.warns(DataWarning, match="line 3, which was cut short"):
        assert run_experiment(path).resumed == 2
    after = records(journal)
    assert after[:2] == before[:2] and [r["case"] for r in after] == [r["case"] for r in before]
    assert list(after[2]) == list(before[2])


def test_a_record_without_its_line_end_is_kept_and_retry_adds_to_it(earlier):
    path, journal = earlier
    journal.write_bytes(journal.read_bytes()[:-1])
    result = run_experiment(path, retry=True)
    assert (result.resumed, len(result.rows), len(records(journal))) == (2, 3, 4)


def test_changed_settings_never_reuse_old_records(earlier):
    path, journal = earlier
    path.write_text(path.read_text() + "time_limit = 50\n")
    with pytest.warns(DataWarning, match="3 record.*other cases or settings"):
        result = run_experiment(path, workers=1)
    assert result.resumed == 0 and [row["time_limit"] for row in result.rows] == [50] * 3
    assert len(records(journal)) == 6


@pytest.mark.parametrize(
    "suffix, content, cause",
    [
        (".csv", "x,y\n1,0\n", "not an experiment's table"),
        (".jsonl", "my notes", "line 1 is not"),
        (".jsonl", '{"format": "polyabsorb-experiment", "format_version": 1}\n', "line 1 is not"),
        (".jsonl", '{"format": "polyabsorb-experiment", "format_version": 2}\n', "version 2"),
    ],
)
def test_other_files_are_left_alone(earlier, suffix, content, cause):
    path, journal = earlier
    journal.with_suffix(suffix).write_text(content)
    with pytest.raises(InputError, match=cause):
        run_experiment(path)
    assert journal.with_suffix(suffix).read_text() == content


def test_bad_options_stop_before_any_work(cli, spec, tmp_path):
    for options in (
        ["--out", tmp_path / "absent" / "t.csv"],
        ["--out", tmp_path / "t.jsonl"],
        ["--workers", 0],
        ["--workers", 10**6],
        ["--scheduler", ""],
        ["--plot", tmp_path / "t.gif"],
        ["--x", "rank"],
    ):
        assert cli("experiment", spec(QUICK), *options).status == 2
    assert [path.name for path in tmp_path.iterdir()] == ["s.toml"]


@posix_only
def test_two_runs_cannot_share_a_journal(earlier):
    with open_journal(earlier[1]), pytest.raises(InputError, match="another run"):
        run_experiment(earlier[0])


def test_cases_left_at_the_time_limit_are_pending(spec):
    result = run_experiment(spec(SLOW), time_limit=0.2)
    assert (result.pending, result.rows, records(result.jsonl)) == (1, (), [])


@posix_only
@pytest.mark.parametrize("name, status", [("SIGKILL", -9), ("SIGINT", 3)])
def test_a_stopped_run_leaves_no_worker_and_resumes(spec, tmp_path, name, status):
    psutil = pytest.importorskip("psutil")
    path = spec(f"[[grid]]\n{QUICK}[[grid]]\n{SLOW.replace('= 2', '= 600')}")
    journal = tmp_path / "s.results.jsonl"
    with started("polyabsorb", "experiment", path, "--workers", 1) as run:
        wait_for(lambda: journal.exists() and journal.read_text().count("\n") == 3)
        (child,) = psutil.Process(run.pid).children()
        assert child.environ()["POLYABSORB_THREADS"] == "1"
        run.send_signal(getattr(signal, name))
        assert run.wait(60) == status

    def has_ended():
        try:
            return child.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    wait_for(has_ended)
    before = records(journal)
    result = run_experiment(spec(f'[[grid]]\n{QUICK}[[grid]]\nvectors = "ternary:3"'))
    assert [row["delta_squared"] for row in result.rows] == [*DELTAS, "1/12"]
    assert result.resumed == 3 and records(journal)[:-1] == before


@posix_only
def test_a_crashed_or_hung_worker_costs_one_case(monkeypatch):
    worker, quick = Worker(), case("delta", "binary:2")
    try:
        with ThreadPoolExecutor(1) as thread:
            running = thread.submit(worker.run, case("delta", "random:200,9,0"))
            wait_for(lambda: worker._process).kill()
        crashed = running.result()
        assert crashed.status == "failed" and "died (signal 9" in crashed.reason
        assert worker.run(quick).result["delta_squared"] == "1/2"
        worker._process.send_signal(signal.SIGSTOP)
        monkeypatch.setattr(worker_module, "GRACE_SECONDS", 0)
        hung = worker.run(case("delta", "binary:2", time_limit=0.05))
        assert hung.status == "failed" and "hung" in hung.reason
        assert worker.run(quick).status == "done"
    finally:
        worker.close()


@pytest.fixture
def scheduler(tmp_path):
    """The process and the address of a Dask scheduler on loopback."""
    pytest.importorskip("distributed")
    contact = tmp_path / "scheduler.json"
    options = [*LOOPBACK, "--port", 0, "--scheduler-file", contact]
    with started("distributed.cli.dask_scheduler", *options) as process:
        wait_for(lambda: contact.exists() and contact.read_text().rstrip().endswith("}"))
        yield process, json.loads(contact.read_text())["address"]


def test_a_lost_scheduler_is_one_line_and_fails_no_case(spec, scheduler, tmp_path):
    process, address = scheduler
    arguments = ["experiment", spec(QUICK), "--scheduler", address, "--time-limit", "100"]
    command = [sys.executable, "-m", "polyabsorb", *arguments]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as run:
        assert any("no workers yet" in line for line in run.stderr)
        process.kill()
        message = run.stderr.read()
    assert run.returncode == 3 and "lost the scheduler" in message and "Traceback" not in message
    assert records(tmp_path / "s.results.jsonl") == []


@posix_only
def test_a_cluster_finishes_although_a_busy_worker_is_killed(spec, scheduler, tmp_path):
    import distributed

    path, address = spec(f"[[grid]]\n{SLOW}[[grid]]\n{QUICK}"), scheduler[1]
    options = [address, *LOOPBACK, "--no-nanny", "--nthreads", 1, "--local-directory", tmp_path]
    with ExitStack() as stack:
        workers = {
            name: stack.enter_context(
                started("distributed.cli.dask_worker", *options, "--name", name)
            )
            for name in ("a", "b")
        }
        client = stack.enter_context(distributed.Client(address, set_as_default=False))
        client.wait_for_workers(2, timeout=120)
        names = {key: info["name"] for key, info in client.scheduler_info()["workers"].items()}
        thread = stack.enter_context(ThreadPoolExecutor(1))
        running = thread.submit(run_experiment, path, scheduler=address, time_limit=200)
        busy = wait_for(lambda: [key for key, tasks in client.call_stack().items() if tasks])
        workers[names[busy[0]]].kill()
        result = running.result()
        assert len(client.nthreads()) == 1
        arrays = {"task": "delta", "vectors": {"own": [[1, 0], [1, 2]]}}
        assert run_experiment(arrays, scheduler=address).rows[0]["delta_squared"] == "4/5"
    assert (result.done, result.incomplete, result.failed, result.pending) == (3, 1, 0, 0)
    assert [row["delta_squared"] for row in result.rows[1:]] == DELTAS
    assert len({record["case"] for record in records(result.jsonl)}) == len(records(result.jsonl))


@posix_only
@pytest.mark.parametrize("name", ["SIGINT", "SIGKILL"])
def test_a_stopped_run_frees_the_cluster(spec, scheduler, tmp_path, name):
    psutil, address = pytest.importorskip("psutil"), scheduler[1]
    options = [address, *LOOPBACK, "--no-nanny", "--nthreads", 1, "--local-directory", tmp_path]
    path = spec(SLOW.replace("= 2", "= 600"))
    with started("distributed.cli.dask_worker", *options) as host:
        with started("polyabsorb", "experiment", path, "--scheduler", address) as run:
            (child,) = wait_for(psutil.Process(host.pid).children)
            run.send_signal(getattr(signal, name))
            run.wait(60)
        result = run_experiment(spec(QUICK), scheduler=address, time_limit=100)
        assert result.done == 3 and not child.is_running()
    assert len(records(result.jsonl)) == 3
