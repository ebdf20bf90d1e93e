"""A run loses nothing of the user's: no input, and no column that was added to the table."""

import csv
import json

import pytest

import polyabsorb as pa

SPEC = {"task": "delta", "vectors": ["binary:2", "binary:3"]}


def read(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.fixture
def annotated(tmp_path):
    """A finished table, which the user has sorted backwards and given a first column."""
    pa.run_experiment(SPEC, out=(path := tmp_path / "t.csv"), workers=1)
    rows = [{"my note": f"é,\n{row['vectors']}"} | row for row in reversed(read(path))]
    with open(path, "w", newline="", encoding="utf-8-sig") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(rows)
    return path


def test_an_added_column_stays_with_its_cases(annotated):
    for _ in range(2):
        pa.run_experiment(SPEC | {"vectors": ["binary:1", *SPEC["vectors"]]}, out=annotated)
        assert [row["my note"] for row in read(annotated)] == ["", "é,\nbinary:2", "é,\nbinary:3"]
    assert sorted(path.name for path in annotated.parent.iterdir()) == ["t.csv", "t.jsonl"]


@pytest.mark.parametrize("name", ["note", "status"])
def test_an_added_column_may_have_the_name_of_a_present_or_later_one(annotated, name):
    annotated.write_bytes(annotated.read_bytes().replace(b"my note", name.encode()))
    for _ in range(2):
        pa.run_experiment(SPEC | {"task": ["delta", "construct"]}, out=annotated)
        assert annotated.read_text(encoding="utf-8").count("é,\nbinary:") == 2
    assert {name, f"added.{name}"} <= read(annotated)[0].keys()


@pytest.mark.filterwarnings("ignore:.*of other cases")
def test_the_old_table_is_kept_if_an_annotated_row_goes(annotated):
    before = annotated.read_bytes()
    with pytest.warns(pa.DataWarning, match="kept as t.old-1.csv"):
        pa.run_experiment(SPEC | {"vectors": "binary:3"}, out=annotated)
    assert [row["my note"] for row in read(annotated)] == ["é,\nbinary:3"]
    assert annotated.with_name("t.old-1.csv").read_bytes() == before


@pytest.mark.filterwarnings("ignore:.*of other cases")
def test_the_columns_of_an_earlier_task_are_not_taken_for_the_users(tmp_path):
    for task in "delta", "reach":
        rows = pa.run_experiment(SPEC | {"task": task}, out=tmp_path / "t.csv", workers=1).rows
    assert list(read(tmp_path / "t.csv")[0]) == list(rows[0])
    assert not (tmp_path / "t.old-1.csv").exists()


@pytest.mark.parametrize("name, option", [("s.results.csv", []), ("t.csv", ["--out", "t.csv"])])
def test_the_table_cannot_replace_a_set_of_the_spec(cli, tmp_path, monkeypatch, name, option):
    monkeypatch.chdir(tmp_path)
    (tmp_path / name).write_text("1,0\n1,1\n")
    (tmp_path / "s.toml").write_text(f'version = 1\ntask = "delta"\nvectors = "{name}"')
    run = cli("experiment", "s.toml", *option)
    assert run.status == 2 and "same file as the input" in run.err
    assert (tmp_path / name).read_text() == "1,0\n1,1\n"


def test_a_record_of_another_reading_of_the_file_runs_again(tmp_path):
    (tmp_path / "v.csv").write_text("1,0\n1,1\n")
    spec, journal = {"task": "delta", "vectors": str(tmp_path / "v.csv")}, tmp_path / "t.jsonl"
    pa.run_experiment(spec, out=tmp_path / "t.csv")
    record = json.loads(journal.read_text())
    record["result"]["input"]["n_vectors"], record["result"]["delta_squared"] = 3, "1/5"
    journal.write_text(json.dumps(record) + "\n")
    with pytest.warns(pa.DataWarning, match="now read as another set"):
        again = pa.run_experiment(spec, out=tmp_path / "t.csv")
    assert (again.resumed, again.rows[0]["delta_squared"]) == (0, "1/2")
    assert pa.run_experiment(spec, out=tmp_path / "t.csv").resumed == 1
