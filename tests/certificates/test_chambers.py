"""Proofs by chambers: every way found to cheat."""

import copy
import itertools
from pathlib import Path

import numpy as np
import pytest

import polyabsorb as pa

SAMPLES = Path(__file__).parent / "samples"
SETS = ["binary:3", "1,2,0;0,1,3;1,1,1;2,0,1;1,-1,1"]


@pytest.fixture(scope="module", params=SETS)
def found(request):
    return pa.minimal_set(request.param)


@pytest.fixture
def proof(found):
    return copy.deepcopy(found.certificate)


def refusal(proof):
    verdict = pa.verify(proof)
    assert not verdict.valid and verdict.n_vertices is None
    return verdict.reason


def unpacked(record):
    """For each chamber, its walls and its vertices: (point, normal, holders for each wall)."""
    walls, holders, counts = (iter(record[key]) for key in ("walls", "holders", "counts"))
    points, chambers = zip(record["vertices"], record["normals"], strict=True), []
    for n_walls, n_vertices in record["chambers"]:
        own = list(itertools.islice(walls, n_walls))
        lists = (
            [list(itertools.islice(holders, next(counts))) for _ in own] for _ in range(n_vertices)
        )
        chambers.append((own, [(*next(points), held) for held in lists]))
    return chambers


def pack(record, chambers):
    vertices = [vertex for _, own in chambers for vertex in own]
    lists = [held for *_, own in vertices for held in own]
    record["chambers"] = [[len(walls), len(own)] for walls, own in chambers]
    record["walls"] = [wall for walls, _ in chambers for wall in walls]
    record["vertices"], record["normals"] = ([vertex[k] for vertex in vertices] for k in (0, 1))
    record["counts"], record["holders"] = list(map(len, lists)), sum(lists, [])


def test_the_frozen_sample():
    verdict = pa.verify(pa.read_certificate(SAMPLES / "v3-binary-3-normalized.json"))
    assert (verdict.valid, verdict.n_vertices, verdict.radius_squared) == (
        True,
        96,
        "37+12*sqrt(6)",
    )


def test_a_missing_wall_is_seen(proof):
    (record,) = proof["minimal"]
    for number, (walls, _) in enumerate(unpacked(record)):
        for place in range(len(walls)):
            chambers, changed = unpacked(record), copy.deepcopy(proof)
            for table in [chambers[number][0], *(vertex[2] for vertex in chambers[number][1])]:
                del table[place]
            for held in (held for _, own in chambers for *_, lists in own for held in lists):
                held[:] = [0]  # So that no index is out of range before the walls are looked at.
            pack(changed["minimal"][0], chambers)
            assert "has a wall that is not listed" in refusal(changed)


def test_a_missing_chamber_is_seen(proof):
    chambers = unpacked(proof["minimal"][0])[:-1]
    for walls, own in chambers:
        for place, wall in enumerate(walls):
            if wall[1] == len(chambers):
                wall[1] = 0
                for vertex in own:
                    vertex[2][place] = [0]
    pack(proof["minimal"][0], chambers)
    assert "is not the one listed" in refusal(proof)


def test_a_chamber_listed_twice_is_seen(proof):
    chambers = unpacked(proof["minimal"][0])
    pack(proof["minimal"][0], [*chambers, chambers[0]])
    assert "in one orbit" in refusal(proof)


def test_a_vertex_in_the_wrong_chamber_is_seen(proof):
    chambers = unpacked(proof["minimal"][0])
    point, normal, _ = chambers[1][1][0]
    chambers[0][1].append((point, normal, chambers[0][1][0][2]))
    pack(proof["minimal"][0], chambers)
    assert "is not in its chamber" in refusal(proof)


def test_a_vertex_listed_twice_is_seen(proof):
    chambers = unpacked(proof["minimal"][0])
    chambers[0][1].append(chambers[0][1][0])
    pack(proof["minimal"][0], chambers)
    assert not pa.verify(proof).valid


def test_every_missing_vertex_is_seen(proof):
    (record,), order = proof["minimal"], len(proof["minimal"][0]["symmetries"])
    for number, (_, own) in enumerate(unpacked(record)):
        for place in range(len(own) if len(own) > 1 else 0):
            chambers, changed = unpacked(record), copy.deepcopy(proof)
            del chambers[number][1][place]
            for walls, vertices in chambers:
                for *_, lists in vertices:
                    for wall, held in zip(walls, lists, strict=True):
                        if wall[1] == number:
                            held[:] = [x - order * (x >= max(place, 1) * order) for x in held]
            pack(changed["minimal"][0], chambers)
            assert "holder" in refusal(changed)


def test_an_earlier_version_may_not_use_chambers(proof):
    assert "unknown kind" in refusal(proof | {"version": 2})


def test_a_wrong_holder_is_seen(proof):
    (record,), refused = proof["minimal"], 0
    firsts = np.cumsum([0, *record["counts"][:-1]])[np.array(record["counts"]) == 1]
    for place in firsts[np.array(record["holders"])[firsts] >= len(record["symmetries"])]:
        changed = copy.deepcopy(proof)
        changed["minimal"][0]["holders"][place] = 0
        refused += "is not between its holders" in refusal(changed)
    assert refused >= 5
