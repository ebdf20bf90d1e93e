"""Boxes, operators and the operations of control and optimisation."""

import copy
import math
import pickle
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from polyabsorb.errors import InputError
from polyabsorb.polytopes.polytope import Polytope

pytestmark = pytest.mark.parametrize("exact", [True, False], ids=["exact", "float"])
INF = math.inf


def triangles(exact):
    """One triangle in each description."""
    yield Polytope.from_vertices([[0, 0], [4, 0], [0, 3]], exact)
    yield Polytope.from_inequalities([[-1, 0], [0, -1], [3, 4]], np.array([[0], [0], [12]]), exact)


def has_vertices(polytope, *points):
    found = sorted(np.round(polytope.vertices.astype(float), 9).tolist())
    return found == sorted(map(list, points))


def test_boxes_and_infinite_bounds(exact):
    strip = Polytope.box([0, -INF], [2, "inf"], exact)
    assert strip.is_exact == exact and strip.n_facets == 2
    assert [part.tolist() for part in strip.bounding_box()] == [[0, -INF], [2, INF]]
    assert Polytope.box(-1, [1, 2, 3], exact).volume == pytest.approx(24)
    assert Polytope.box([1], [0], exact).is_empty and Polytope.box([INF], [INF], exact).is_empty
    assert Polytope.box([-INF] * 2, INF, exact).affine_dim == 2
    assert Polytope.box([1, 2], [1, 3], exact).affine_dim == 1
    assert Polytope.box([0], [INF]).is_exact and not Polytope.box([0.0], [INF]).is_exact


def test_operators(exact):
    for P in triangles(exact):
        assert has_vertices(np.array([1, 1]) + P - [0, 1], (1, 0), (5, 0), (1, 3))
        assert has_vertices(np.int64(-2) * P / 4, (0, 0), (-2, 0), (0, -1.5))
        assert has_vertices([1, 1] - P.reduced(), (1, 1), (-3, 1), (1, -2))
        assert has_vertices(0 * P, (0, 0)) and has_vertices(P & -P, (0, 0))
        assert has_vertices(np.array([[1, 1]]) @ P, (0,), (4,))
        assert has_vertices([[1, 1], [0, 2]] @ P, (0, 0), (4, 0), (3, 6))
        assert (P + -P).volume == pytest.approx(36) and (P + P).equals(2 * P)
        assert (2 * P).is_exact == exact and not (0.5 * P).is_exact
        assert [1, 1] in P and [3, 3] not in P and not P.equals(-P)
        assert pickle.loads(pickle.dumps(P)).equals(copy.deepcopy(P))


def test_difference_and_preimage(exact):
    square, line = Polytope.box([0, 0], [1, 1], exact), Polytope.box([0, -INF], [0, INF], exact)
    for P in triangles(exact):
        assert has_vertices(P.pontryagin_difference(square), (0, 0), (1.666666667, 0), (0, 1.25))
        assert (P + square).pontryagin_difference(square).equals(P)
        assert has_vertices(P.pontryagin_difference(P), (0, 0))
        assert P.pontryagin_difference(line).is_empty and P.pontryagin_difference(2 * P).is_empty
        assert [9, 9] in P.pontryagin_difference(Polytope.box([1, 1], [0, 0]))
        assert has_vertices(P.preimage([[2], [0]], [0, 0]), (0,), (2,))
        assert len(P.preimage([[1, 0, 0], [0, 1, 1]]).generators.lines) == 1
        assert P.preimage([[0], [0]], [9, 9]).is_empty
    assert line.pontryagin_difference(square).is_empty


def test_chebyshev_centres(exact):
    for P in triangles(exact):
        centre, radius = P.chebyshev_center()
        assert [*centre, radius] == pytest.approx([1, 1, 1])
        assert isinstance(radius, Fraction) == exact
    centre, radius = Polytope.from_vertices([[0, 0], [1, 0], [0, 1]], exact).chebyshev_center()
    assert radius == pytest.approx(1 - 0.5**0.5) and isinstance(radius, float)
    centre, radius = Polytope.box([0, 1], [2, 1], exact).chebyshev_center()
    assert (centre.tolist(), radius) == ([1, 1], 0)
    assert Polytope.box([0, 0], INF, exact).chebyshev_center()[1] == INF
    centre, radius = Polytope.box([1, 2], [1, 2], exact).chebyshev_center()
    assert (centre.tolist(), radius) == ([1, 2], 0)


@given(seed=st.integers(0, 10**6), n=st.integers(1, 4))
def test_the_nearest_point_is_where_the_set_is_supported(exact, seed, n):
    random = np.random.default_rng(seed)
    rays = random.integers(-1, 2, (random.integers(3), n))
    truth = Polytope.from_vertices(random.integers(-3, 4, (random.integers(1, 9), n)), rays=rays)
    point = random.integers(-6, 7, n)
    foot = truth.nearest_point(point)
    assert foot in truth and truth.support(point - foot) == (point - foot) @ foot
    rows = Polytope.from_inequalities(*truth.inequalities, exact, equations=truth.equations)
    assert rows.nearest_point(point).astype(float) == pytest.approx(foot.astype(float), abs=1e-12)
    best = rows.support_point(point - foot)
    assert best in rows and (point - foot) @ (best - foot) == pytest.approx(0, abs=1e-9)


def test_refusals(exact):
    square, empty = Polytope.box([0, 0], [1, 1], exact), Polytope.box([1], [0], exact)
    for call, cause in [
        (lambda: Polytope.box([0, 0], [1, 1, 1]), "shapes"),
        (lambda: Polytope.box(0, 1), "each coordinate"),
        (lambda: Polytope.box([math.nan], [1]), "NaN"),
        (lambda: square - square, "ambiguous"),
        (lambda: square * [1, 2], "one number"),
        (lambda: square / 0, "divided by 0"),
        (lambda: square + 1, "2 coordinates"),
        (lambda: square in square, "includes"),
        (lambda: [[0, 0], [1, 1]] in square, "one point"),
        (lambda: square.preimage([[1, 2]]), "2 rows"),
        (lambda: Polytope.box([0], [INF], exact).support_point([1]), "unbounded"),
        (lambda: empty.support_point([1]), "empty"),
        (lambda: empty.nearest_point([1]), "empty"),
        (empty.chebyshev_center, "empty"),
    ]:
        with pytest.raises(InputError, match=cause):
            call()
