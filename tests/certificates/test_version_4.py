"""Certificates of version 4: a frozen sample, tampering, and a plain reading of the manual."""

import copy
import json
from fractions import Fraction
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
import sympy

import polyabsorb as pa

SAMPLE = Path(__file__).parent / "samples" / "v4-mixed.json"
"""`binary:4` by its cylinders, a path's edges by their closure, and one line as a zonotope."""


@pytest.fixture
def certificate():
    return json.loads(SAMPLE.read_text())


@pytest.fixture
def record(certificate):
    return certificate["minimal"][0]


def reason(certificate):
    verdict = pa.verify(certificate)
    assert not verdict.valid
    return verdict.reason


def test_the_frozen_sample_holds_the_known_radius(certificate):
    verdict = pa.verify(certificate)
    assert [x["kind"] for x in certificate["minimal"]] == ["cylinders", "closure", "zonotope"]
    true = (pa.minimal_set("binary:4").lower ** 2 + 20 + 9) ** 0.5
    assert verdict.valid and 0.9 * true < verdict.lower <= true * (1 + 1e-9) < verdict.upper
    assert verdict.n_vertices is None and verdict.radius_squared is None


def test_every_cover_is_needed(certificate, record):
    for place in range(0, len(record["covers"]), 7):
        fewer = copy.deepcopy(certificate)
        del fewer["minimal"][0]["covers"][place]
        assert "is missing" in reason(fewer)


def test_a_missing_flat_is_found(certificate, record):
    parents = {parent for parent, _ in record["flats"]}
    gone = max(set(range(1, len(record["flats"]))) - parents)
    del record["flats"][gone - 1], record["radii"][gone - 1]
    record["flats"] = [[parent - (parent > gone), t] for parent, t in record["flats"]]
    kept = [cover for cover in record["covers"] if gone not in cover[:2]]
    record["covers"] = [[V - (gone < V), W - (gone < W), g] for V, W, g in kept]
    assert "is missing" in reason(certificate)


def test_a_radius_too_small_by_1e_minus_20_is_found(certificate, record):
    """The plane of two axes and their sum needs √10, if each line has just its length."""
    rows = [[1, 0], [0, 1], [1, 1]]
    root_2, root_10 = (Fraction(str(sympy.sqrt(x).evalf(40))) for x in (2, 10))
    proof = pa.minimal_set(rows).certificate | {"version": 4, "lower": "1", "upper": "4"}
    del proof["radius_squared"], proof["n_vertices"]

    def with_radius(radius):
        lines = ["1", "1", str(root_2 + Fraction(1, 10**30))]
        own = {"kind": "cylinders", "witness": [{"items": [0], "repeat": 1}]}
        own |= {"flats": [[0, 0], [0, 1], [0, 2], [1, 1]], "radii": [*lines, str(radius)]}
        covers = [[0, 1, 0], [0, 2, 0], [0, 3, 0], [1, 4, 0], [2, 4, 0], [3, 4, 0]]
        return proof | {"minimal": [own | {"symmetries": [[0, 1, 2]], "covers": covers}]}

    assert pa.verify(with_radius(root_10 + Fraction(1, 10**20))).valid
    assert "radius of flat 4 is too small" in reason(with_radius(root_10 - Fraction(1, 10**20)))


def test_no_radius_has_room_to_spare(certificate, record):
    for place, radius in enumerate(list(record["radii"])):
        record["radii"][place] = repr(float(radius) * (1 - 1e-11))
        assert "too small" in reason(certificate)
        record["radii"][place] = radius


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        (lambda c, r: c.update(upper=repr(float(c["upper"]) * (1 - 1e-12))), "upper bound"),
        (lambda c, r: c.update(lower=repr(float(c["lower"]) * (1 + 1e-9))), "lower bound"),
        (lambda c, r: c.update(n_vertices=8), "proves neither"),
        (lambda c, r: c["minimal"].pop(), "one record for each part"),
        (lambda c, r: r.update(kind="witness"), "no upper bound"),
        (lambda c, r: r.update(kind="closure"), "closure has over"),
        (lambda c, r: r.update(kind="other"), "unknown kind"),
        (lambda c, r: r["radii"].pop(), "one radius"),
        (lambda c, r: r["flats"][0].__setitem__(0, 3), "an earlier one"),
        (
            lambda c, r: r["flats"][-1].__setitem__(1, r["flats"][r["flats"][-1][0] - 1][1]),
            "lies in",
        ),
        (lambda c, r: r["covers"].append([0, len(r["flats"]), 0]), "cover is none"),
        (lambda c, r: r["symmetries"].append(list(range(15))[::-1]), "changes a length"),
        (lambda c, r: r["symmetries"].append([15, *range(1, 15)]), "changes an angle"),
        (lambda c, r: r["symmetries"].append([1, 0, *range(2, 15)]), "changes an angle"),
    ],
)
def test_tampering_is_found(certificate, record, change, expected):
    change(certificate, record)
    assert expected in reason(certificate)


def test_mutants_that_pass_still_bound_every_chain_of_flats(certificate, record):
    """Whatever the checker accepts has a radius of at least ρ, which is found here by subsets."""
    rows = np.array(certificate["directions"])[certificate["parts"][0]["vectors"]]
    random, accepted, least = np.random.default_rng(0), 0, by_subsets(rows.astype(float))
    for _ in range(150):
        mutant = copy.deepcopy(certificate)
        own = mutant["minimal"][0]
        key = random.choice(["flats", "covers", "symmetries", "radii"])
        place = random.integers(len(own[key]))
        if key == "radii":
            own[key][place] = repr(float(own[key][place]) * random.uniform(0.9, 1.02))
        else:
            own[key][place][random.integers(len(own[key][place]))] = int(random.integers(15))
        if pa.verify(mutant).valid:
            accepted += 1
            assert max(map(float, own["radii"])) >= least * (1 - 1e-12)
    assert 0 < accepted < 50 and max(map(float, record["radii"])) == pytest.approx(least)


def by_subsets(rows):
    radii = {frozenset(): 0.0}

    def flat(basis):
        rests = rows - rows @ np.linalg.pinv(rows[basis]) @ rows[basis]
        return frozenset(np.flatnonzero(np.linalg.norm(rests, axis=1) < 1e-9)), rests

    for size in range(np.linalg.matrix_rank(rows)):
        for basis in map(list, combinations(range(len(rows)), size)):
            members, rests = flat(basis)
            if size and np.linalg.matrix_rank(rows[basis]) < size:
                continue
            for t in set(range(len(rows))) - members:
                across, along = np.linalg.norm(rests[t]), np.linalg.norm(rows[t] - rests[t])
                needed = np.hypot(radii[members] + along, across) * np.hypot(along, across) / across
                wider = flat([*basis, t])[0]
                radii[wider] = max(needed, radii.get(wider, 0))
    return max(radii.values())


def test_the_manuals_record_proves_what_it_says(root):
    page = (root / "docs" / "certificates.md").read_text(encoding="utf-8")
    record = json.JSONDecoder().raw_decode(page[page.index('{"kind": "cylinders", "wit') :])[0]
    proof = pa.minimal_set([[1, 0], [1, 1]]).certificate | {"version": 4, "minimal": [record]}
    proof |= {"lower": "1.414", "upper": "3.17", "radius_squared": None, "n_vertices": None}
    assert pa.verify(proof).valid
    assert not any(pa.verify(proof | end).valid for end in ({"lower": "1.415"}, {"upper": "3.169"}))
