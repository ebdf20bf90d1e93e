"""Chains of operations in floats, against the same chains in fractions on the same decimals."""

import os
import warnings
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from polyabsorb.errors import DataWarning
from polyabsorb.polytopes.polytope import Polytope

EXAMPLES = int(os.environ.get("POLYABSORB_CHAINS", "40"))


def decimals(random, shape, unit=Fraction(1, 10), most=30):
    return random.integers(-most, most + 1, shape).astype(object) * unit


def typed(numbers):
    """Short decimals as the floats that a user would type."""
    return np.asarray(numbers).astype(float)


def operand(random, n, exact=None):
    """Twins that are as often flat, degenerate or unbounded as not."""
    unit = Fraction(1, int(random.choice([1, 10, 10, 10, 1000])))
    shift = decimals(random, n) * int(random.integers(2))
    rows = decimals(random, (random.integers(1, 2 * n + 2), n), unit, random.choice([2, 30]))
    if random.random() < 0.6:
        rays = decimals(random, (random.choice([0, 0, 0, 0, 1, 2]), n))
        rough = Polytope.from_vertices(typed(rows + shift), exact, rays=typed(rays))
        return [rough, Polytope.from_vertices(rows + shift, rays=rays)]
    rows = np.vstack([rows, -rows.sum(axis=0), -rows[: random.integers(2)]])
    b = rows @ shift + random.integers(0, 3, len(rows)).astype(object) * unit * Fraction(3, 10)
    return [
        Polytope.from_inequalities(typed(rows), typed(b), exact),
        Polytope.from_inequalities(rows, b),
    ]


def corner(random, twins):
    points = twins[1].generators.points
    return points[random.integers(len(points))] if len(points) else [0] * points.shape[1]


def step(random, pool):
    """One operation on both twins, mostly with operands that cancel or touch."""
    n, one = pool[0][0].ambient_dim, pool[-1]
    two = pool[random.integers(len(pool))]
    here, there = corner(random, one), corner(random, two)
    matrix, factor = decimals(random, (n, n), most=random.choice([1, 12])), decimals(random, 1)[0]
    operations = {
        "sum": lambda P, Q: P + Q,
        "difference": lambda P, Q: P.pontryagin_difference(Q),
        "sum undone": lambda P, Q: (P + Q).pontryagin_difference(Q),
        "intersection": lambda P, Q: P & Q,
        "touching": lambda P, Q: (P - here) & (Q - there),
        "mirror": lambda P, Q: (P - here) & (here - P),
        "union": lambda P, Q: P.hull_of_union(Q - there + here),
        "to the origin": lambda P, Q: P - here,
        "scale": lambda P, Q: factor * P,
        "image": lambda P, Q: matrix @ P,
        "preimage": lambda P, Q: P.preimage(matrix, here),
        "polar": lambda P, Q: P.polar(),
        "polar at a vertex": lambda P, Q: (P - here).polar(),
    }
    name = random.choice(list(operations))
    return name, [operations[name](P, Q) for P, Q in zip(one, two, strict=True)]


def shape(polytope):
    _, rays, lines = polytope.generators
    counts = polytope.n_vertices, polytope.n_facets, len(rays), len(lines)
    return polytope.affine_dim, polytope.is_bounded, *counts


def run_chain(seed, n, length, exact=None):
    random = np.random.default_rng(seed)
    pool, names = [operand(random, n, exact) for _ in range(2)], []
    for _ in range(length):
        name, (rough, truth) = step(random, pool)
        names.append(name)
        if truth.is_empty:
            assert rough.is_empty, names
        elif truth.n_vertices + truth.n_facets < 60:
            pool.append([rough.reduced() if random.random() < 0.3 else rough, truth])
    for index, (rough, truth) in enumerate(pool):
        assert shape(rough) == shape(truth), (index, names)
        assert rough.equals(rough) and rough.equals(truth), (index, names)
        assert rough.f_vector == truth.f_vector, (index, names)
        expected = pytest.approx(float(truth.relative_volume), rel=1e-6)
        assert rough.relative_volume == expected, (index, names)


@pytest.mark.parametrize("by_programs", [False, True])
@pytest.mark.parametrize("exact", [None, False])
@settings(max_examples=EXAMPLES)
@given(seed=st.integers(0, 10**6), n=st.integers(2, 4), length=st.integers(1, 4))
def test_chains(by_programs, exact, seed, n, length, request):
    if by_programs:
        request.getfixturevalue("no_short_cuts")
    with warnings.catch_warnings(action="error", category=DataWarning):
        run_chain(seed, n, length, exact)


@pytest.mark.parametrize("exact", [None, False])
@pytest.mark.parametrize("seed, n, length", [(1739, 4, 4), (524287, 4, 2), (1726, 3, 4)])
def test_chains_whose_rounding_splits_a_vertex_or_closes_a_ray(seed, n, length, exact):
    run_chain(seed, n, length, exact)


@pytest.mark.parametrize("seed, n", [(292, 3), (308, 4), (604, 3)])
def test_programs_lose_no_facet_of_a_chain_in_sevenths(seed, n, monkeypatch, no_short_cuts):
    def sevenths(random, shape, unit=Fraction(1, 10), most=30, plain=decimals):
        return plain(random, shape, unit * Fraction(10, 7), most)

    monkeypatch.setitem(globals(), "decimals", sevenths)
    run_chain(seed, n, 4)


@pytest.mark.parametrize("seed, n, length", [(526, 3, 4), (1471, 3, 3), (1557, 2, 4)])
def test_the_polar_of_a_set_with_lines_through_the_origin(seed, n, length, monkeypatch):
    """The point that stands for such a line is the origin only up to errors, across the line."""

    def shifted(random, n, exact, plain=operand):
        twins, shift = plain(random, n, exact), decimals(random, n) * int(random.integers(2))
        return [twin + shift for twin in twins]

    monkeypatch.setitem(globals(), "operand", shifted)
    with warnings.catch_warnings(action="error", category=DataWarning):
        run_chain(seed, n, length, False)
