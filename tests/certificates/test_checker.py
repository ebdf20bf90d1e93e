import copy
import csv
import json
import random
from fractions import Fraction
from pathlib import Path

import pytest

import polyabsorb as pa

SAMPLES = Path(__file__).parent / "samples"
TRUE_SQUARES = {"binary-3": 155, "mixed": 10 + 20 + 4}


def sample(name="binary-3"):
    return pa.read_certificate(SAMPLES / f"v1-{name}.json")


def changed(certificate, path, change):
    certificate = copy.deepcopy(certificate)
    *parents, last = path
    record = certificate
    for key in parents:
        record = record[key]
    record[last] = change(record[last])
    return certificate


@pytest.mark.parametrize("name", TRUE_SQUARES)
def test_version_1_samples_still_verify(name):
    verdict = pa.verify(sample(name))
    assert verdict.valid and verdict.lower**2 <= TRUE_SQUARES[name] <= verdict.upper**2
    assert verdict.upper - verdict.lower < 2e-5


def test_the_atlas_is_what_its_certificates_prove(root):
    with open(root / "data" / "atlas.csv", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    proved = [row for row in rows if row["certificate"]]
    assert len(proved) >= 30
    assert {row["certificate"] for row in proved} == {
        path.name for path in (root / "data" / "certificates").iterdir()
    }
    for row in proved:
        certificate = pa.read_certificate(root / "data" / "certificates" / row["certificate"])
        T = pa.read_vectors(row["set"], normalize=row["normalized"] == "true")
        verdict = pa.verify(certificate, against=T)
        assert verdict.valid and verdict.matches and verdict.n_vertices == int(row["n_vertices"])
        assert (certificate["lower"], certificate["upper"]) == (row["lower"], row["upper"])
        assert (verdict.radius_squared or "") == row["radius_squared"]
        assert str(pa.delta(T).delta_squared or "") == row["delta_squared"]


def test_the_records_of_the_worst_set_are_proved(root):
    folder = root / "data" / "results" / "worst_set"
    with open(folder.with_suffix(".csv"), encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert rows and {row["certificate"] for row in rows} == {path.name for path in folder.iterdir()}
    for row in rows:
        T = pa.read_vectors(row["set"], normalize=True)
        verdict = pa.verify(pa.read_certificate(folder / row["certificate"]), against=T)
        assert verdict.valid and verdict.lower == float(row["lower"]) and T.rank == int(row["rank"])
        squared = pa.delta(T).delta_squared
        assert squared == Fraction(row["delta_squared"]) >= Fraction(row["delta_at_least"]) ** 2


PART = ("parts", 0)
OUTER = (*PART, "outer")
SHADOW = (*OUTER, "shadows", 0)


def less(value):
    return value * 99 // 100


def each(change):
    return lambda values: [change(value) for value in values]


@pytest.mark.parametrize(
    ("path", "change", "reason"),
    [
        (("lower",), lambda _: "12.4499", "witness does not reach"),
        (("upper",), lambda _: "12.44989", "may pass the upper bound"),
        (("lower",), lambda _: "-1", "non-negative"),
        (("lengths_squared", 6), lambda _: "4", "inequality"),
        (
            ("lengths_squared",),
            each(lambda x: str(Fraction(x) * Fraction(99, 100))),
            "witness does not reach",
        ),
        (("directions", 6), lambda _: [1, 1, 2], "does not preserve"),
        (("weights",), lambda _: [1, 1, 2], "not orthogonal"),
        ((*PART, "vectors"), lambda rows: rows[:-1], "in no part"),
        ((*PART, "basis"), lambda rows: rows[:-1], "not in the span"),
        ((*PART, "basis", 0), lambda _: [1, 1, 0], "bases are not orthogonal"),
        ((*PART, "witness"), each(lambda rule: rule | {"repeat": 1}), "witness does not reach"),
        ((*PART, "witness", -1, "items"), lambda items: items[-1:], "witness does not reach"),
        ((*PART, "witness", 0, "items"), lambda _: [14], "out of range"),
        ((*OUTER, "kind"), lambda _: "zonotope", "reflection sends"),
        ((*OUTER, "kind"), lambda _: "trust me", "unknown kind"),
        ((*OUTER, "unit"), lambda unit: str(Fraction(unit) * Fraction(99, 100)), "inequality"),
        ((*OUTER, "scale"), less, "inequality|may pass"),
        ((*OUTER, "denominator"), lambda _: 2, "not orthogonal"),
        (
            (*OUTER, "symmetries", 1),
            lambda _: [[1, 0, 0], [0, 1, 0], [0, 0, -1]],
            "does not preserve",
        ),
        ((*OUTER, "offsets"), each(less), "inequality of direction"),
        ((*OUTER, "offsets", 0), lambda _: 0, "not positive"),
        ((*OUTER, "directions"), each(each(lambda x: x + 1)), "not orthogonal to it"),
        ((*OUTER, "images"), each(lambda pair: [pair[0], 0]), "not orthogonal to it"),
        ((*OUTER, "rows"), each(lambda _: []), "inequality of direction"),
        ((*OUTER, "rows"), lambda tables: tables[:-1], "one table for each"),
        (
            (*OUTER, "rows"),
            each(each(lambda row: row[:3] + each(less)(row[3:]))),
            "inequality of direction",
        ),
        ((*OUTER, "rows", 0, 0, 3), lambda _: -1, "weight is negative"),
        ((*OUTER, "shadows"), lambda shadows: shadows[1:], "has no shadow"),
        ((*SHADOW, "radius"), lambda radius: radius // 2, "may pass its radius"),
        ((*SHADOW, "bounds"), each(less), "inequality of probe"),
        ((*SHADOW, "axes"), lambda axes: [axes[0], axes[0]], "dependent"),
        ((*SHADOW, "axes", 0), each(lambda x: x + 1), "not in its shadow"),
        ((*SHADOW, "splits"), lambda splits: splits[:-1], "do not cover"),
        ((*SHADOW, "apexes"), each(each(lambda x: -x)), "may pass its radius"),
        ((*SHADOW, "pole"), each(lambda x: -x), "does not raise"),
        ((*SHADOW, "splits"), each(lambda x: -2 if x == -1 else x), "does not raise"),
        ((*SHADOW, "splits"), each(lambda x: -99 if x == -1 else x), "no symmetry"),
        ((*SHADOW, "levels"), lambda _: 10**9, "at most"),
        ((*OUTER, "offsets", 0), float, "integers only"),
    ],
)
def test_tampering_is_rejected(path, change, reason):
    verdict = pa.verify(changed(sample(), path, change))
    assert (verdict.valid, verdict.lower, verdict.upper) == (False, None, None)
    assert any(words in verdict.reason for words in reason.split("|")), verdict.reason


def test_a_part_cannot_be_dropped_or_counted_twice():
    assert (
        "in no part"
        in pa.verify(changed(sample("mixed"), ("parts",), lambda parts: parts[1:])).reason
    )
    assert (
        "not orthogonal"
        in pa.verify(changed(sample("mixed"), ("parts",), lambda parts: parts * 2)).reason
    )


def paths_in(value, path=()):
    keys = (
        value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ()
    )
    return [path] + [deeper for key in keys for deeper in paths_in(value[key], (*path, key))]


@pytest.mark.parametrize("name", TRUE_SQUARES)
@pytest.mark.parametrize("claim", ["lower", "upper"])
def test_no_mutation_crashes_the_checker_or_proves_a_false_bound(name, claim):
    false = TRUE_SQUARES[name] ** 0.5 * (1.001 if claim == "lower" else 0.999)
    original = sample(name) | {claim: repr(false)}
    stated = ("lower", "upper", "weights", "directions", "lengths_squared")
    paths, chance = paths_in(original)[1:], random.Random(0)
    shallow = [path for path in paths if len(path) <= 6]
    junk = [None, True, "", "1/0", "1e9999", [], [[]], {}, -1, 0, 1, 2, 10**30, 0.5, [1], [[1, 2]]]

    def mutate(value):
        if type(value) is int and chance.random() < 0.7:
            return chance.choice([value + 1, value - 1, -value, value // 2, value * 2, less(value)])
        if isinstance(value, list) and chance.random() < 0.7:
            return chance.choice([value[1:], value[:-1], value[::-1], value + value[:1], []])
        return chance.choice(junk)

    for _ in range(400):
        path = chance.choice(chance.choice([paths, shallow]))
        try:
            verdict = pa.verify(changed(original, path, mutate))
        except pa.InputError:
            continue
        assert not verdict.valid or path[0] in stated, path


def test_a_giant_group_is_refused_by_name():
    with pytest.raises(pa.LimitError, match="max-symmetries"):
        pa.verify(changed(sample(), (*OUTER, "symmetries"), lambda matrices: matrices * 10**4))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "not JSON"),
        ("[1, 2]", "not a certificate"),
        ("[" * 10**5, "nested"),
        ('{"a": ' + "9" * 5000 + "}", "max-integer-bits"),
        ('{"upper": "1", "upper": "2"}', "twice"),
        (json.dumps({"format": "polyabsorb-certificate", "version": 99}), "not 99"),
    ],
    ids=range(6),
)
def test_files_that_are_no_certificates(text, cause, cli, tmp_path):
    (tmp_path / "c.json").write_text(text)
    run = cli("verify", tmp_path / "c.json")
    assert run.status == 2 and cause in run.err
