"""Answers by linear programs, against those from the hull."""

import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

from polyabsorb.absorbing import check
from polyabsorb.errors import OutOfTime
from polyabsorb.polytopes.arithmetic import to_fractions
from polyabsorb.polytopes.polytope import Polytope
from polyabsorb.polytopes.programs.simplex import Simplex
from polyabsorb.runtime.budget import Budget

both = pytest.mark.parametrize("exact", [True, False], ids=["exact", "float"])
seeds = st.integers(0, 10**6)


def twins(random, n, exact):
    """One random set twice: untouched, and exact with its hull."""
    rows = random.integers(-2, 3, (random.integers(1, 4 * n), n))
    if random.random() < 0.5:
        b = random.integers(-1, 5, len(rows))
        if random.random() < 0.3:
            rows, b = np.vstack([rows, -rows[0]]), np.append(b, -b[0])
        made = [Polytope.from_inequalities(rows, b, kind) for kind in (exact, True)]
    else:
        rays = random.integers(-1, 2, (random.choice([0, 0, 1, 3]), n))
        made = [Polytope.from_vertices(rows, kind, rays=rays) for kind in (exact, True)]
    return made[0], made[1].reduced()


def agree(found, expected, exact):
    found, expected = np.array(found), np.array(expected)
    if exact:
        return (found == expected).all()
    return found.astype(float) == pytest.approx(expected.astype(float), abs=1e-11)


@settings(max_examples=60)
@given(seed=seeds)
def test_the_simplex_from_any_guess_agrees_with_highs(seed):
    random = np.random.default_rng(seed)
    A = np.vstack([np.eye(3, dtype=int), random.integers(-2, 3, (6, 3))])
    b, c = random.integers(-1, 3, 9), random.integers(-2, 3, 3)
    guess = random.permutation(9)[: random.integers(4)].tolist()
    found = Simplex(to_fractions(A), to_fractions(b)).maximize(to_fractions(c), guess, Budget())
    assert (found is None) == (linprog(0 * c, A, b, bounds=(None, None)).status == 2)
    if found is not None:
        assert (A @ found.point <= b).all()
        if found.ray is None:
            assert found.value == pytest.approx(-linprog(-c, A, b, bounds=(None, None)).fun)
            assert (found.multipliers @ A[found.basis] == c).all() and min(found.multipliers) >= 0
        else:
            assert (A @ found.ray <= 0).all() and c @ found.ray > 0


@both
@settings(max_examples=50)
@given(seed=seeds, n=st.integers(1, 4))
def test_questions(exact, seed, n, no_short_cuts):
    random = np.random.default_rng(seed)
    lazy, truth = twins(random, n, exact)
    probes = random.integers(-2, 3, (6, n))
    for name in "is_empty", "is_bounded", "affine_dim":
        assert getattr(lazy, name) == getattr(truth, name), name
    assert agree(lazy.support(probes), truth.support(probes), exact)
    assert (lazy.contains(probes) == truth.contains(probes)).all()
    assert truth.is_empty or lazy.representation.known_hull is None
    lean = lazy.without_redundancy()
    assert (lean.n_facets, lean.n_vertices) == (truth.n_facets, truth.n_vertices)
    assert list(map(len, lean.generators)) == list(map(len, truth.generators))
    assert lean.equals(truth)


@both
@settings(max_examples=50)
@given(seed=seeds, n=st.integers(1, 3))
def test_inclusion(exact, seed, n, no_short_cuts):
    random = np.random.default_rng(seed)
    (outer, big), (inner, small) = twins(random, n, exact), twins(random, n, exact)
    verdict = (5 * outer).includes(inner)
    assert bool(verdict) == bool((5 * big).reduced().includes(small))
    assert verdict or (verdict.witness in inner and verdict.witness not in 5 * outer)


@both
@settings(max_examples=40)
@given(seed=seeds, k=st.integers(1, 3))
def test_shadows(exact, seed, k, no_short_cuts):
    random = np.random.default_rng(seed)
    lazy, truth = twins(random, 4, exact)
    matrix = random.integers(-1, 2, (k, 4))
    shadow, expected = (matrix @ lazy).reduced(), (matrix @ truth).reduced()
    assert shadow.equals(expected) and shadow.n_vertices == expected.n_vertices


@both
@settings(max_examples=60)
@given(seed=seeds, n=st.integers(1, 3))
def test_absorbing(exact, seed, n, no_short_cuts):
    random = np.random.default_rng(seed)
    lazy, truth = twins(random, n, exact)
    vectors = np.vstack([np.eye(n, dtype=int)[:1], random.integers(-1, 2, (random.integers(2), n))])
    vectors = vectors[vectors.any(axis=1)]
    verdict = check.check_absorbing(vectors, lazy)
    assert bool(verdict) == bool(check.check_absorbing(vectors, truth))
    if not verdict and verdict.witness.vector is not None:
        x, t = verdict.witness.point, verdict.witness.vector
        assert x in lazy and x + t not in lazy and x @ t <= (0 if exact else 1e-12)


def test_irrational_steps_are_decided_exactly(no_short_cuts):
    T = check.VectorSet([[1, 1]], normalize=True)
    below = Fraction(707106781186547524400844362104, 10**30)  # Just under 1/√2.
    for end, absorbs in (below, False), (below + Fraction(1, 10**30), True):
        points = Polytope.from_vertices([[end, end], [-end, -end]])
        rows = Polytope.from_inequalities([[1, 0], [-1, 0]], [end] * 2, equations=([[1, -1]], [0]))
        assert [bool(check.check_absorbing(T, one)) for one in (points, rows)] == [absorbs] * 2


@both
def test_thirty_dimensions(exact):
    axes, ones = np.eye(30, dtype=int), np.ones(30, dtype=int)
    box = Polytope.box(-ones, ones, exact)
    cross = Polytope.from_vertices(np.vstack([axes, -axes, 0 * axes[:1]]), exact)
    assert box.support(np.arange(30)) == 435 and box.is_bounded and not box.is_empty
    assert (box & 2 * box).n_facets == cross.n_vertices == 60
    assert ones * Fraction(1, 30) in cross and ones * Fraction(1, 29) not in cross
    assert box.includes(cross) and not box.includes(2 * box) and (box + box).equals(2 * box)
    assert box.project([0, 7]).volume == 4
    assert (np.array([ones, np.arange(30)]) @ box).n_vertices == 60
    assert check.check_absorbing(axes, box) and not check.check_absorbing(axes, cross)
    assert not check.check_absorbing([axes[0] + axes[1]], box)
    assert agree(cross.nearest_point(ones), ones * Fraction(1, 30), exact)
    with pytest.raises(OutOfTime):
        cross.includes(box / 30, time_limit=0.2)


def test_fractions_beyond_floats(no_short_cuts):
    huge = 10**400
    wedge = Polytope.from_inequalities([[-1, 0], [0, -1], [1, huge]], [0, 0, huge])
    assert wedge.support([[1, 0], [0, 1]]).tolist() == [huge, 1]
    assert Polytope.from_inequalities([[1, 0]], [huge]).support([0, 1]) == math.inf
