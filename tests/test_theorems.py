"""The theorems of docs/mathematics/, on the sets of the atlas."""

import csv
import math
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import nnls

import polyabsorb as pa
from polyabsorb.vectors.vector_set import frame_of

with (Path(__file__).parent.parent / "data" / "atlas.csv").open(encoding="utf-8") as file:
    ATLAS = {(row["set"], row["normalized"] == "true"): row for row in csv.DictReader(file)}


def sets_up_to(vertices):
    names = [name for name, row in ATLAS.items() if int(row["n_vertices"]) <= vertices]
    return pytest.mark.parametrize(("source", "normalize"), names)


@cache
def solved(source, normalize=False):
    """One vector of each line, the vertices of M_T, and the signs of each vertex's chamber."""
    found = pa.minimal_set(source, normalize=normalize)
    lines, vertices = found.vectors.array[frame_of(found.vectors).indices], found.exact_set.vertices
    return lines, vertices, np.sign(vertices @ lines.T).astype(int)


def facets_agree(lines, vertices, signs):
    """On the facet along t, v is no higher than the points behind it exactly if it is a mean of
    them, plus a multiple of t, less non-negative multiples of the σ_s·s."""
    chambers = {tuple(row) for row in signs}
    for vertex, own in zip(vertices, signs, strict=True):
        for t, flipped in enumerate(own * (1 - 2 * np.eye(len(own), dtype=int))):
            if tuple(flipped) in chambers:
                behind = vertices[(signs == flipped).all(axis=1)]
                rays = np.vstack([-own[:, None] * lines, own[t] * lines[t]])
                is_point = [1] * len(behind) + [0] * len(rays)
                system = np.vstack([np.vstack([behind, rays]).T, is_point])
                if nnls(system, [*vertex, 1], maxiter=10_000)[1] > 1e-9:
                    return False
    return True


@sets_up_to(200)
def test_the_chamber_criterion_holds_for_the_vertices_and_for_no_fewer(source, normalize):
    lines, vertices, signs = solved(source, normalize)
    assert (signs * (vertices @ lines.T) >= (lines**2).sum(axis=1) - 1e-9).all()
    directions = np.random.default_rng(0).standard_normal((300, lines.shape[1]))
    farthest = (directions @ vertices.T).argmax(axis=1)
    assert (signs[farthest] == np.sign(directions @ lines.T)).all()
    assert facets_agree(lines, vertices, signs)
    _, chamber, sizes = np.unique(signs, axis=0, return_inverse=True, return_counts=True)
    for spare in np.flatnonzero(sizes[chamber.ravel()] > 1)[::10]:
        assert not facets_agree(lines, np.delete(vertices, spare, 0), np.delete(signs, spare, 0))


@sets_up_to(6000)
def test_the_zonotope_is_a_summand(source, normalize):
    lines, vertices, signs = solved(source, normalize)
    rest = vertices - signs @ lines
    directions = np.random.default_rng(0).standard_normal((lines.shape[1], 300))
    of_the_sum = np.abs(lines @ directions).sum(axis=0) + (rest @ directions).max(axis=0)
    assert of_the_sum == pytest.approx((vertices @ directions).max(axis=0), rel=1e-12)


def is_zonotope_and_is_inscribed(source, normalize=False):
    lines, vertices, signs = solved(source, normalize)
    corners = signs @ lines
    return np.allclose(vertices, corners), np.ptp(np.linalg.norm(corners, axis=1)) < 1e-9


@sets_up_to(6000)
def test_the_minimal_set_is_the_zonotope_exactly_if_that_is_inscribed(source, normalize):
    is_zonotope, is_inscribed = is_zonotope_and_is_inscribed(source, normalize)
    assert is_zonotope == is_inscribed
    assert is_zonotope or not source.startswith("root")


def test_an_inscribed_zonotope_needs_no_reflections():
    """Half the edges of the hexagon through (10, 0), (6, 8) and (−8, 6)."""
    assert is_zonotope_and_is_inscribed("-2,4;-7,-1;-1,-3") == (True, True)
    assert is_zonotope_and_is_inscribed("-2,4;-7,-1;-2,-6") == (False, False)


@sets_up_to(math.inf)
def test_the_nearest_hyperplanes_pump_stays_below_g(source, normalize):
    T = pa.read_vectors(source, normalize=normalize)
    witness = pa.delta(T).witness
    t, flat = T.array[witness.vector], T.array[list(witness.subspace)].T
    distance = np.linalg.norm(t - flat @ np.linalg.lstsq(flat, t)[0])
    assert t @ t / distance <= float(ATLAS[source, normalize]["upper"]) * (1 + 1e-12)


@pytest.mark.parametrize("d", [2, 3, 4, 5])
def test_g_of_the_binary_vectors_lies_between_the_theorems_bounds(d):
    row = ATLAS[f"binary:{d}", False]
    assert 1 / float(row["delta"]) <= float(row["lower"])
    assert float(row["upper"]) <= 5 ** ((d - 1) / 2) * d ** ((d + 1) / 2)
