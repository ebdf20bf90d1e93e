from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from polyabsorb.absorbing.check import check_absorbing
from polyabsorb.absorbing.iteration import iterate
from polyabsorb.errors import InputError, OutOfTime
from polyabsorb.polytopes.polytope import Polytope
from polyabsorb.vectors.families import family
from polyabsorb.vectors.vector_set import VectorSet

both = pytest.mark.parametrize("exact", [True, False], ids=["exact", "float"])


def box(*widths, exact=True):
    return Polytope.from_vertices(list(product(*[(-w, w) for w in widths])), exact)


def absorbs_by_definition(vectors, polytope):
    """The half of the polytope on which t is legal, moved by t, stays inside."""
    return polytope.contains([0] * polytope.ambient_dim) and all(
        polytope.includes(
            polytope.intersection(Polytope.from_inequalities([t], [0])).minkowski_sum(
                Polytope.from_vertices([t])
            )
        )
        for t in [*vectors, *-vectors]
    )


@both
@settings(max_examples=80)
@given(seed=st.integers(0, 10**6), n=st.integers(1, 3), rows=st.integers(1, 7))
def test_verdict_and_witness_follow_the_definition(exact, seed, n, rows):
    random = np.random.default_rng(seed)
    vectors = random.integers(-1, 2, (random.integers(1, 3), n))
    assume(vectors.any())
    A, b = random.integers(-1, 2, (rows, n)), random.integers(0, 5, rows)
    polytope = Polytope.from_inequalities(A, b, exact)
    verdict = check_absorbing(vectors, polytope)
    assert verdict.certified == exact
    assert verdict.absorbing == absorbs_by_definition(vectors, Polytope.from_inequalities(A, b))
    if not verdict:
        x, t = verdict.witness.point, verdict.witness.vector
        assert polytope.contains(x) and not polytope.contains(x + t)
        assert x @ t <= (0 if exact else 1e-12)
        assert (abs(t) == abs(vectors[verdict.witness.index])).all()


@both
def test_origin_and_flat_polytopes(exact):
    assert check_absorbing([[1, 0, 0]], box(1, 5, 0, exact=exact))
    assert check_absorbing([[0, 0, 2]], box(1, 5, 0, exact=exact)).leak == pytest.approx(2)
    for points in ([[-1, 1], [1, 1]], np.zeros((0, 2))):
        verdict = check_absorbing([[1, 0]], Polytope.from_vertices(points, exact))
        assert not verdict and verdict.witness.vector is None and "origin" in str(verdict)


def test_normalised_sets_are_decided_exactly():
    T = VectorSet([[1, 1]], normalize=True)
    below = Fraction(707106781186547524400844362104, 10**30)  # Just under 1/√2.
    for end, absorbs in ((below, False), (below + Fraction(1, 10**30), True)):
        verdict = check_absorbing(T, Polytope.from_vertices([[end, end], [-end, -end]]))
        assert (verdict.absorbing, verdict.certified) == (absorbs, True)
        assert absorbs or 0 < verdict.leak < 1e-29


def test_irrational_directions_are_not_certified():
    assert not check_absorbing(family("lower-bound:1,0.1"), box(9, 9)).certified


@both
def test_iteration_reaches_the_zonotope_of_a_root_system(exact):
    first, *_, last = iterate([[1, 0, 0], [0, 1, 0], [0, 0, 1]], 3, exact=exact)
    assert (first.n_vertices, last.n_vertices) == (6, 8)
    assert check_absorbing(np.eye(3), last) and not check_absorbing(np.eye(3), first)
    *_, hexagon = iterate(family("root:A2"), 25, exact=exact)
    assert hexagon.affine_dim == 2 and hexagon.radius == pytest.approx(8**0.5)


def test_iterates_grow_and_agree_in_both_number_types():
    T = family("binary:3")
    exact = list(iterate(T, 6, exact=True))
    for before, now, rounded in zip([exact[0], *exact], exact, iterate(T), strict=False):
        assert now.includes(before) and now.n_vertices == rounded.n_vertices
        assert now.hausdorff_distance(rounded) < 1e-12 and now.radius_squared < 155


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
def test_iteration_tends_to_the_known_radius(scale):
    *_, last = iterate(family("binary:2").array * scale, 80)
    assert last.radius / scale == pytest.approx(10**0.5)


def test_refusals():
    with pytest.raises(InputError, match="rational"):
        iterate(family("binary:2", normalize=True), exact=True)
    with pytest.raises(InputError, match="steps"):
        iterate([[1]], 0)
    with pytest.raises(OutOfTime):
        list(iterate(family("binary:3"), time_limit=0.05))
    with pytest.raises(InputError, match=r"R\^3"):
        check_absorbing([[1, 0, 0]], box(1, 1))
