"""Incidence, edges and face counts, against their definitions."""

from collections import Counter
from itertools import combinations, product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import polyabsorb as pa
from polyabsorb.polytopes.polytope import Polytope

both = pytest.mark.parametrize("exact", [True, False], ids=["exact", "float"])


def faces_by_definition(polytope):
    """The dimension and the vertices of each non-empty intersection of facets."""
    points, rays, lines = (part.astype(float) for part in polytope.generators)
    A, b = (part.astype(float) for part in polytope.inequalities)
    table = np.vstack([np.c_[points, np.ones(len(points))], np.c_[rays, np.zeros(len(rays))]])
    on = np.abs(np.c_[A, -b] @ table.T) < 1e-9
    faces = set()
    for row in on:
        facet = frozenset(np.flatnonzero(row).tolist())
        faces |= {facet, *(facet & face for face in faces)}
    found = [sorted(face) for face in faces if face and min(face) < len(points)]
    return on, [(np.linalg.matrix_rank(table[f], 1e-9) - 1 + len(lines), f) for f in found]


@both
@pytest.mark.parametrize("by_programs", [False, True])
@settings(max_examples=50)
@given(seed=st.integers(0, 10**6), n=st.integers(2, 5))
def test_against_the_definition(exact, by_programs, seed, n, request):
    if by_programs:
        request.getfixturevalue("no_short_cuts")
    random = np.random.default_rng(seed)
    rows = random.integers(-1, 2, (random.integers(1, 4 * n), n))
    if seed % 2:
        P = Polytope.from_inequalities(rows, random.integers(0, 3, len(rows)), exact)
    else:
        rays = random.integers(-1, 2, (random.choice([0, 0, 2]), n))
        P = Polytope.from_vertices(rows, exact, rays=rays)
    listed = P.inequalities if seed % 2 else P.generators
    on, faces = faces_by_definition(P)
    counts = Counter(dimension for dimension, _ in faces)
    assert P.f_vector == tuple(counts[k] for k in range(P.affine_dim))
    assert P.incidence.tolist() == on[:, : P.n_vertices].tolist()
    if P.affine_dim > 1:
        edges = [f for dimension, f in faces if dimension == 1 and f[-1] < P.n_vertices]
        assert P.edges.tolist() == sorted(edges)
    assert (listed[0] == (P.inequalities if seed % 2 else P.generators)[0]).all()


@both
def test_known_polytopes(exact):
    cube = Polytope.from_vertices(list(product((-1, 1), repeat=5)), exact)
    assert cube.f_vector == (32, 80, 80, 40, 10) == cube.polar().f_vector[::-1]
    cyclic = Polytope.from_vertices([[t**k for k in range(1, 5)] for t in range(9)], exact)
    assert cyclic.edges.tolist() == [list(pair) for pair in combinations(range(9), 2)]
    for count, f_vector in enumerate([(), (), (2,)]):
        P = Polytope.from_vertices(np.eye(3, dtype=int)[:count], exact)
        assert (P.f_vector, P.edges.shape) == (f_vector, (count // 2, 2))
        assert P.incidence.shape == (P.n_facets, count)


def test_a_minimal_set():
    P = pa.minimal_set("binary:3").exact_set.polytope
    assert P.f_vector == (96, 156, 62) == P.to_float().f_vector and len(P.edges) == 156
