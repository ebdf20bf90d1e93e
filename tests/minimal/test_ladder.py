import csv
import json
import math
from fractions import Fraction
from itertools import pairwise, product

import numpy as np
import pytest

import polyabsorb as pa


def z(d, k):
    """The height that the last pump tends to, by the theorem's recursion."""
    angles = [math.atan(2.0**-j) for j in range(k + 1)]
    c = math.prod(math.cos(a - b) for a, b in pairwise([*angles, 0])) * math.sin(angles[0])
    assert c >= 0.5 - 1e-15
    extent = 1
    for _ in range(d - 1):
        height = (extent * math.cos(angles[k]) + 1) / math.sin(angles[k])
        extent = c * height
    return height


@pytest.mark.parametrize(
    ("d", "k"), [*product((2, 3, 4, 7, 10), (0, 1, 2, 5, 12, 20)), (3, 28), (3, 29), (3, 70)]
)
def test_the_certificate_is_accepted_and_reaches_the_theorems_height(d, k):
    certificate = json.loads(json.dumps(pa.ladder_certificate(d, k)))
    verdict = pa.verify(certificate, against=f"ladder:{d},{k}")
    assert verdict.valid and verdict.upper is None and certificate["version"] == 4
    assert verdict.lower >= z(d, k) * (1 - 1e-9) >= 4 * 2.0 ** ((k - 1) * (d - 1)) * (1 - 2e-9)
    assert not pa.verify(certificate | {"lower": repr(verdict.lower * 1.000001)}).valid


@pytest.mark.parametrize(
    ("d", "k"), [(2, 0), (2, 6), (3, 0), (3, 1), (3, 9), (4, 3), (5, 2), (6, 1)]
)
def test_delta_lies_within_the_theorems_bounds(d, k):
    squared = pa.delta(f"ladder:{d},{k}").delta_squared
    assert Fraction(1, 5 * d * 4**k) <= squared <= Fraction(1, 4**k)
    if d >= 3 and k >= 1:
        assert 1 / squared == 5 * (2 + (d - 2) * 4**k)


def test_the_word_replayed_step_by_step_reaches_the_bound():
    certificate, T = pa.ladder_certificate(3, 1), pa.family("ladder:3,1")
    rules, letters = certificate["minimal"][0]["witness"], 2 * len(T)

    def apply(item, x):
        if item < letters:
            t = T.array[item // 2] * (-1) ** item
            return x - (x @ t) * t + t
        for inner in rules[item - letters]["items"] * rules[item - letters]["repeat"]:
            x = apply(inner, x)
        return x

    reached = np.linalg.norm(apply(letters + len(rules) - 1, np.zeros(3)))
    assert reached == pytest.approx(float(certificate["lower"]), rel=1e-12)


@pytest.mark.parametrize(
    ("d", "k", "cause"),
    [(1, 3, "rank d"), (3, -1, "height k"), (3.0, 1, "rank d"), (50, 50, "range of floats")],
)
def test_bad_ladders(d, k, cause):
    with pytest.raises(pa.InputError, match=cause):
        pa.ladder_certificate(d, k)


def test_the_studys_table_holds_what_the_certificates_prove(root):
    with open(root / "data" / "results" / "open_question.csv", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert {row["rank"] for row in rows} == set("23456")
    for row in rows:
        certificate = pa.ladder_certificate(int(row["rank"]), int(row["height"]))
        assert float(row["lower"]) <= float(certificate["lower"]) <= float(row["paper_bound"])
