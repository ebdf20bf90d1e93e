import math
from itertools import combinations

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy.linalg import orth

from polyabsorb.absorbing.iteration import iterate
from polyabsorb.constructed.constructed_set import constructed_set
from polyabsorb.errors import InputError, LimitError
from polyabsorb.vectors.families import family
from polyabsorb.vectors.vector_set import VectorSet

seeds = st.integers(0, 10**6)


def random_set(seed):
    random = np.random.default_rng(seed)
    rows = random.integers(-2, 3, (random.integers(1, 6), random.integers(2, 5)))
    assume(rows.any())
    return VectorSet(rows[rows.any(axis=1)]), random.normal(size=(30, rows.shape[1]))


def projector(rows):
    basis = orth(rows.T, rcond=1e-9)
    return basis @ basis.T


def r(rank, delta):
    growth = 1 / math.sin(math.asin(delta) / 2)
    return 1 if rank == 1 else math.sqrt(growth ** (2 * rank - 2) - growth ** (2 * rank - 4))


def inductive_support(rows, u, delta):
    """K = conv of R_U + K_U over the subsets U of lower rank, straight from the definition."""
    rank, whole = np.linalg.matrix_rank(rows), projector(rows)
    if rank == 1:
        return np.linalg.norm(u @ whole, axis=1)
    subsets = (np.array(U) for size in range(1, len(rows)) for U in combinations(rows, size))
    return np.max(
        [
            inductive_support(U, u, delta)
            + r(rank, delta) * np.linalg.norm(u @ (whole - projector(U)), axis=1)
            for U in subsets
            if np.linalg.matrix_rank(U) < rank
        ],
        axis=0,
    )


def chain_support(rows, chain, u, delta):
    projectors = [0] + [projector(rows[list(flat)]) for flat in chain]
    return sum(
        r(round(np.trace(upper)), delta) * np.linalg.norm(u @ (upper - lower), axis=1)
        for lower, upper in zip(projectors, projectors[1:], strict=False)
    )


@given(seeds)
def test_inductive_and_chain_definitions_agree(seed):
    T, u = random_set(seed)
    K = constructed_set(T.normalized())
    by_chains = np.max([chain_support(T.array, chain, u, K.delta) for chain in K.chains()], axis=0)
    assert K.support(u) == pytest.approx(by_chains, rel=1e-9)
    assert K.support(u) == pytest.approx(inductive_support(T.array, u, K.delta), rel=1e-9)


@given(seeds)
def test_it_is_projective_and_within_the_papers_ball(seed):
    T, u = random_set(seed)
    K = constructed_set(T)
    for t in T.array:
        needed = K.support(u - np.outer(u @ t, t) / (t @ t)) + np.abs(u @ t)
        assert (needed <= K.support(u) * (1 + 1e-9)).all()
    points = K.support_point(u)
    assert (points * u).sum(axis=1) == pytest.approx(K.support(u))
    assert (points @ u.T <= K.support(u) * (1 + 1e-9)).all()
    assert np.linalg.norm(points, axis=1).max() <= K.radius * (1 + 1e-9)
    assert K.radius <= np.linalg.norm(T.array, axis=1).max() * (2 / K.delta) ** (T.rank - 1) + 1e-9


@given(seeds)
def test_quick_membership_accepts_only_members(seed):
    T, u = random_set(seed)
    K = constructed_set(T)
    boundary = K.support_point(u)
    assert not K.certainly_contains(boundary * (1 + 1e-6)).any()
    assert K.certainly_contains(T.array).all()


def test_reference_values():
    K = constructed_set(family("binary:3", normalize=True))
    assert K.radius == pytest.approx(34.970562748)
    assert K.support([1, 2, 3]) == pytest.approx(125.272306)
    assert len(list(K.chains())) == 7 + 24
    assert K.support([0, 0, 0]) == 0 and not K.support_point([0, 0, 0]).any()
    assert K.discretize(8).inner_check.leak > 0.1 and K.discretize(32).absorbing


@pytest.mark.parametrize("name", ["binary:1", "binary:2", "binary:3", "root:A3", "interval:4"])
def test_gauge_is_one_on_the_boundary(name):
    T = family(name)
    K = constructed_set(T)
    boundary = K.support_point(np.random.default_rng(0).normal(size=(3, T.ambient_dim)))
    assert K.gauge(boundary * 3) == pytest.approx(3, rel=1e-6)
    assert K.contains(boundary * 0.999).all() and not K.contains(boundary * 1.001).any()
    assert K.gauge(boundary[0] * 0) == 0
    assert (K.gauge(np.ones(T.ambient_dim)) == math.inf) == (T.rank < T.ambient_dim)
    *_, inner = iterate(T, 4)
    assert K.certainly_contains(inner.vertices).all()


@pytest.mark.parametrize(
    ("name", "resolution"),
    [("binary:1", None), ("binary:2", 3), ("binary:3", 5), ("root:A3", 16), ("root:A4", 4)],
)
def test_discretisation_brackets_the_set(name, resolution):
    T = family(name)
    K = constructed_set(T)
    found = K.discretize(resolution)
    u = np.random.default_rng(0).normal(size=(500, T.ambient_dim))
    assert (found.inner.support(u) <= K.support(u) + 1e-9).all()
    assert (K.support(u) <= found.outer.support(u) + 1e-9).all()
    assert found.inner.radius == pytest.approx(K.radius) and found.inner.affine_dim == T.rank
    distance = found.inner.hausdorff_distance(found.outer)
    assert found.error / 3 <= distance <= found.error + 1e-9


def test_large_sets_have_a_radius_but_no_lattice():
    K = constructed_set(family("lower-bound:20,0.1"))
    assert K.radius == pytest.approx(math.sin(math.asin(0.1) / 2) ** -39)
    assert K.contains(np.ones(40))
    for call in (lambda: K.support(np.ones(40)), K.discretize):
        with pytest.raises(LimitError):
            call()


def test_bad_resolutions():
    K = constructed_set(family("binary:4"))
    for resolution, cause in [
        (2, "from 3"),
        (10**9, "max-resolution"),
        (5000, "max-discretization-points"),
    ]:
        with pytest.raises(InputError, match=cause):
            K.discretize(resolution)
