import itertools

import numpy as np
import pytest

import polyabsorb as pa

JOBS = "job,weight,a,b,c\n=light,1/2,0,1,1\nheavy,3,1,1,0\nmiddle,2,1,0,1\n"


@pytest.fixture
def jobs(tmp_path):
    def write(text=JOBS):
        (tmp_path / "jobs.csv").write_text(text)
        return tmp_path / "jobs.csv"

    return write


def test_schedule(cli, jobs, tmp_path):
    run = cli("schedule", jobs(), "--machines", 2, "--json", "--out", tmp_path / "out.csv")
    assert run.status == 0
    assert run.json == {
        "assignment": [0, 0, 1],
        "objective": "23/2",
        "lower_bound": "23/2",
        "optimal": True,
        "imbalance": 2,
        "scenarios": ["a", "b", "c"],
        "guarantee": None,
    }
    written = (tmp_path / "out.csv").read_text()
    assert written == "job,weight,machine\n'=light,1/2,0\nheavy,3,0\nmiddle,2,1\n"


def test_other_methods(cli, jobs):
    greedy = cli("schedule", jobs(), "--machines", 2, "--greedy", "--json")
    assert (greedy.status, greedy.json["lower_bound"], greedy.json["optimal"]) == (0, "11", False)
    even = cli("schedule", jobs(), "--machines", 2, "--least-imbalance", "--json")
    assert (even.status, even.json["imbalance"], even.json["optimal"]) == (0, 2, True)


def test_out_of_time_is_status_3(cli, jobs):
    run = cli("schedule", jobs(), "--machines", 2, "--time-limit", "1e-9")
    assert run.status == 3 and "not proved" in run.out


@pytest.mark.parametrize(
    ("text", "machines", "words"),
    [
        (JOBS.replace("heavy,3", "heavy,-3"), 2, ["negative", "3"]),
        (JOBS.replace("middle,2,1", "middle,2,maybe"), 2, ["maybe", "4"]),
        (JOBS, 0, ["machines"]),
    ],
)
def test_bad_input(cli, jobs, text, machines, words):
    run = cli("schedule", jobs(text), "--machines", machines)
    assert (run.status, run.out) == (2, "")
    assert all(word in run.err.split("jobs.csv")[-1] for word in words)


def test_the_table_names_the_scenarios_and_the_jobs(cli, jobs):
    lines = [line.split() for line in cli("schedule", jobs(), "--machines", 2).out.splitlines()]
    assert lines[0] == ["scenarios", "a,", "b,", "c"]
    assert lines[1:3] == [["machine", "0", "=light,", "heavy"], ["machine", "1", "middle"]]


def table(rows):
    header = "weight," + ",".join(f"s{k}" for k in range(len(rows[0])))
    return "\n".join([header, *("1," + ",".join(map(str, row)) for row in rows)])


def test_the_guarantee_holds_and_is_reached(cli, jobs):
    kinds = np.array(list(itertools.product((0, 1), repeat=3)))
    run = cli("schedule", jobs(table(kinds)), "--machines", 2, "--greedy", "--guarantee", "--json")
    assert run.status == 0 and run.json["guarantee"]["certified"]
    upper = run.json["guarantee"]["upper"]
    rows = kinds[np.random.default_rng(0).integers(8, size=1000)]
    assert all(pa.greedy_schedule([1] * 1000, rows, m).imbalance <= upper for m in (2, 3, 7))
    # A negative step is a job on the other machine, so this is greedy with suitable ties.
    reached = pa.lattice_set(kinds)
    path = np.array(reached.path_to(reached.widest), dtype=int)
    steps = pa.balance(path).signs[:, None] * path
    machines = (steps.sum(axis=1) < 0).astype(int)
    assert pa.evaluate_schedule([1] * len(steps), abs(steps), 2, machines).imbalance == upper == 5


def test_a_guarantee_that_ran_out_of_time_says_so(cli, jobs):
    path = jobs(table(list(itertools.product((0, 1), repeat=6))))
    run = cli("schedule", path, "--machines", 2, "--greedy", "--guarantee", "--time-limit", 0.01)
    assert run.status == 3 and "NOT CONVERGED" in run.out


def test_jobs_in_no_scenario_have_no_imbalance(cli, jobs):
    run = cli("schedule", jobs(table([[0, 0]])), "--machines", 2, "--guarantee", "--json")
    assert (run.status, run.json["guarantee"]["upper"]) == (0, 0)


def test_without_the_lattice_set_the_guarantee_is_from_the_minimal_set(cli, jobs, monkeypatch):
    monkeypatch.setattr("polyabsorb.scheduling.guarantee._LATTICE_BYTES", 1)
    path = jobs(table(list(itertools.product((0, 1), repeat=3))))
    run = cli("schedule", path, "--machines", 2, "--greedy", "--guarantee")
    assert run.status == 0 and "above 11  (the largest coordinate of M_T; proved)" in run.out
