import pytest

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


def test_the_table_names_the_jobs(cli, jobs):
    lines = [line.split() for line in cli("schedule", jobs(), "--machines", 2).out.splitlines()]
    assert lines[:2] == [["machine", "0", "=light,", "heavy"], ["machine", "1", "middle"]]
