"""Our checker against the plain one in reference.py, on sound proofs and on seeded mutants."""

import copy
import json
import random
import re
from collections import Counter
from fractions import Fraction
from pathlib import Path
from runpy import run_path

import pytest

import polyabsorb as pa

HERE = Path(__file__).parent
REFERENCE = run_path(str(HERE / "reference.py"))
PROOFS = [
    "binary:3",  # Chambers with stabilisers.
    "1,2,0;0,1,3;1,1,1;2,0,1",  # No symmetry but −1.
    "1,-1,0,0;0,1,-1,0;1,1,-2,0;0,0,0,2",  # A plane with unequal weights, beside a line.
    "1,-1,0,0;0,1,-1,0;0,0,1,-1;1,1,-1,-1",  # Three unequal weights, and a denominator.
    "root:B2",
    "v2-four-in-the-plane.json",
    "v2-binary-3.json",
]
WEIGHTS = {"normals": 4, "holders": 4, "levels": 3, "moves": 3, "walls": 2}
"""A change elsewhere seldom gets past the checks of shape."""


def sound_proof(name):
    if name.endswith(".json"):
        return pa.read_certificate(HERE / "samples" / name)
    return pa.minimal_set(name).certificate


def ours(proof):
    verdict = pa.verify(proof)
    return (verdict.n_vertices, Fraction(verdict.radius_squared)) if verdict.valid else None


def plain(proof):
    try:
        return REFERENCE["check"](proof)
    except REFERENCE["Refused"]:
        return None


def mutant(proof, chance):
    """Some list of integers has an entry changed, dropped, repeated, or swapped with another."""
    proof = copy.deepcopy(proof) | {"lower": "0", "upper": "1e9", "radius_squared": None}
    place = proof[chance.choice(["parts"] + ["minimal"] * 9)]
    while True:
        if isinstance(place, dict):
            if not (keys := [key for key, x in place.items() if isinstance(x, list)]):
                return mutant(proof, chance)
            place = place[chance.choices(keys, [WEIGHTS.get(key, 1) for key in keys])[0]]
        k, other = (chance.randrange(len(place)) for _ in range(2))
        if type(place[k]) is int or chance.random() < 0.1:
            break
        place = place[k]
    x = place[k]
    if type(x) is int and chance.random() < 0.75:
        near = [x + 1, x - 1, -x, 0, x // 2, 2 * x, place[other]]
        place[k] = chance.choice(near if chance.random() < 0.9 else [10**30, None, 0.5, True])
    elif chance.random() < 0.6:
        place[k], place[other] = place[other], x
    else:
        place[k : k + 1] = chance.choice([[], [x, x]])
    return proof


@pytest.mark.parametrize("name", PROOFS)
def test_both_checkers_give_the_same_verdict_on_mutants(name):
    proof, verdicts = sound_proof(name), Counter()
    true = ours(proof)
    assert true is not None and plain(proof) == true
    unchanged = proof["parts"], proof["minimal"]
    for seed in range(150):
        changed = mutant(proof, random.Random(seed))
        if (changed["parts"], changed["minimal"]) != unchanged:
            verdict = ours(changed)
            assert verdict == plain(changed), f"seed {seed}: {pa.verify(changed).reason}"
            verdicts[verdict] += 1
    assert set(verdicts) == {true, None} and min(verdicts.values()) >= 3


def test_both_checkers_accept_the_example_of_the_manual():
    page = (HERE.parents[1] / "docs" / "certificates.md").read_text(encoding="utf-8")
    proof = json.loads(re.search(r"### An example.*?```json(.*?)```", page, re.DOTALL)[1])
    assert ours(proof) == plain(proof) == (6, 10)


@pytest.mark.parametrize("name", ["v2-four-vectors.json", "binary:4"])
def test_both_checkers_accept_larger_proofs(name):
    proof = sound_proof(name)
    assert ours(proof) == plain(proof) is not None


@pytest.mark.parametrize(
    "claim", [{"n_vertices": 95}, {"radius_squared": "156"}, {"lower": "12.45"}, {"upper": "12.44"}]
)
def test_both_checkers_refuse_a_false_claim(claim):
    proof = sound_proof("v3-binary-3.json") | claim
    assert ours(proof) is None and plain(proof) is None
