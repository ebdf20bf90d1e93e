"""One test body for exact and float polytopes."""

import math
from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from polyabsorb.errors import InputError, LimitError
from polyabsorb.polytopes.polytope import Polytope

pytestmark = pytest.mark.parametrize("exact", [True, False], ids=["exact", "float"])


def cube(dimension, exact):
    return Polytope.from_vertices(list(product((-1, 1), repeat=dimension)), exact)


def same(one, two):
    return bool(one.includes(two) and two.includes(one))


def close(value, expected, exact):
    return value == (expected if exact else pytest.approx(float(expected), rel=1e-9, abs=1e-12))


def shape(polytope):
    _, rays, lines = polytope.generators
    return polytope.affine_dim, polytope.n_vertices, polytope.n_facets, len(rays), len(lines)


def tables(extra=0, most=12):
    return st.integers(1, 4).flatmap(
        lambda n: st.lists(
            st.lists(st.integers(-2, 2), min_size=n + extra, max_size=n + extra),
            min_size=1,
            max_size=most,
        )
    )


@pytest.mark.parametrize("n", [1, 2, 3, 4, 5])
def test_grid_reduces_to_a_cube(n, exact):
    box = Polytope.from_vertices(list(product((-1, 0, 1), repeat=n)), exact)
    assert box.is_exact == exact
    assert shape(box) == (n, 2**n, 2 * n, 0, 0)
    assert close(box.volume, 2**n, exact) and close(box.radius_squared, n, exact)
    assert shape(box.polar()) == (n, 2 * n, 2**n, 0, 0)
    assert close(box.polar().volume, Fraction(2**n, math.factorial(n)), exact)
    assert same(box.polar().polar(), box)


@pytest.mark.parametrize(
    ("A", "b", "expected"),
    [
        ([[1], [-1]], [0, -1], (-1, 0, 0, 0, 0)),
        ([[0, 0]], [-1], (-1, 0, 0, 0, 0)),
        ([[0, 0]], [0], (2, 0, 0, 0, 2)),
        ([[1, 0], [0, 1], [-1, -1]], [1, 2, -3], (0, 1, 0, 0, 0)),
        ([[1, 1], [-1, -1], [1, 0], [-1, 0]], [1, -1, 5, 0], (1, 2, 2, 0, 0)),
        ([[1, 0], [-1, 0]], [1, 1], (2, 0, 2, 0, 1)),
        ([[-1, 0], [0, -1], [-1, -1], [-2, -2]], [0, 0, -1, -1], (2, 2, 3, 2, 0)),
        ([[1, 0], [0, 1]], [1, 1], (2, 1, 2, 2, 0)),
    ],
)
def test_awkward_inequalities(A, b, expected, exact):
    polytope = Polytope.from_inequalities(A, b, exact)
    assert shape(polytope) == expected
    assert polytope.is_bounded == (expected[3:] == (0, 0))
    assert polytope.is_empty == (expected[0] == -1)


def test_empty_set(exact):
    empty, square = Polytope.from_vertices(np.zeros((0, 2)), exact), cube(2, exact)
    assert (empty.volume, empty.radius, empty.support([1, 0])) == (0, 0, -math.inf)
    assert not empty.contains([0, 0]) and square.includes(empty) and not empty.includes(square)
    assert empty.minkowski_sum(square).is_empty and empty.intersection(square).is_empty
    assert empty.project([0]).is_empty and empty.slice([0]).is_empty
    assert same(empty.hull_of_union(square), square)
    assert shape(empty.polar()) == (2, 0, 0, 0, 2)


def test_flat_sets(exact):
    triangle = Polytope.from_inequalities(
        -np.eye(3, dtype=int), [0] * 3, exact, equations=([[1, 1, 1]], [1])
    )
    assert shape(triangle) == (2, 3, 3, 0, 0) and triangle.volume == 0
    assert triangle.relative_volume == pytest.approx(math.sqrt(3) / 2)
    assert triangle.contains([["1/3"] * 3, ["1/4"] * 3]).tolist() == [True, False]
    assert close(Polytope.from_vertices([[1, 1, 0], [4, 5, 0]], exact).relative_volume, 5, exact)
    assert shape(Polytope.from_vertices([[1, 2]] * 3, exact)) == (0, 1, 0, 0, 0)


def test_unbounded_sets(exact):
    wedge = Polytope.from_vertices([[1, 1]], exact, rays=[[1, 0], [1, 1], [2, 1]])
    assert shape(wedge) == (2, 1, 2, 2, 0)
    assert wedge.radius == wedge.volume == wedge.support([0, 1]) == math.inf
    assert close(wedge.support([-1, 1]), 0, exact)
    box = cube(2, exact).linear_image([[9, 0], [0, 9]])
    point = box.includes(wedge).witness
    assert wedge.contains(point) and not box.contains(point)


def test_shadows_slices_and_sums(exact):
    box, plane = cube(3, exact), [[1, -1, 0], [1, 1, -2]]
    assert same(box.project([0, 2]), cube(2, exact))
    assert box.project(plane).n_vertices == box.slice(plane).n_vertices == 6
    assert close(box.project(plane).volume, 2, exact)
    assert close(box.slice(plane).volume, Fraction(3, 2), exact)
    assert same(box.slice([0, 1], through=[0, 0, 1]), cube(2, exact))
    assert shape(box.slice(plane, through=[1, 1, 1]))[:2] == (0, 1)
    assert box.slice([0, 1], through=[0, 0, 2]).is_empty
    assert shape(box.minkowski_sum(box.polar()))[1:3] == (24, 26)
    spikes = box.polar().linear_image(2 * np.eye(3, dtype=int))
    assert shape(box.intersection(spikes))[1:3] == (12, 14)
    assert shape(box.hull_of_union(spikes))[1:3] == (14, 12)
    assert box.hausdorff_distance(box.polar()) == pytest.approx(2 / math.sqrt(3))
    assert box.hausdorff_distance(box) == 0


@pytest.mark.parametrize("scale", [Fraction(1, 10**9), 10**9])
@pytest.mark.parametrize("shift", [0, 5])
def test_scale_changes_nothing(scale, shift, exact):
    corners = (np.array(list(product((-1, 1), repeat=3)), dtype=object) + shift) * scale
    box = Polytope.from_inequalities(*Polytope.from_vertices(corners, exact).inequalities)
    assert shape(box) == (3, 8, 6, 0, 0)
    assert float(box.volume / scale**3) == pytest.approx(8)
    assert box.contains(corners).all()
    assert not box.contains(corners[-1] * Fraction(1000001, 1000000))


@settings(max_examples=60)
@given(rows=tables(extra=1))
def test_both_engines_agree_on_inequalities(rows, exact):
    rows = np.array(rows)
    polytope = Polytope.from_inequalities(rows[:, 1:], rows[:, 0], exact)
    points, rays, lines = polytope.generators
    truth = Polytope.from_inequalities(rows[:, 1:], rows[:, 0])
    back = Polytope.from_vertices(points, rays=rays, lines=lines)
    assert shape(polytope) == shape(back) == shape(truth)
    assert same(back, truth)
    assert float(polytope.relative_volume) == pytest.approx(float(truth.relative_volume))


@settings(max_examples=40)
@given(points=tables(most=30))
def test_both_engines_agree_on_points(points, exact):
    polytope, truth = Polytope.from_vertices(points, exact), Polytope.from_vertices(points)
    back = Polytope.from_inequalities(*polytope.inequalities, equations=polytope.equations)
    assert shape(polytope) == shape(back) == shape(truth)
    assert back.contains(points).all()
    assert back.support(points).astype(float) == pytest.approx(
        (np.array(points) @ np.array(points).T).max(axis=1)
    )
    assert float(back.relative_volume) == pytest.approx(truth.to_float().relative_volume)


@pytest.mark.parametrize("seed", range(4))
def test_hausdorff_distance_is_the_greatest_support_gap(seed, exact):
    random = np.random.default_rng(seed)
    one, two = (
        Polytope.from_vertices(random.integers(-9, 9, (k, 2)), exact) for k in (7, seed + 1)
    )
    angles = np.linspace(0, 2 * np.pi, 100_000)
    circle = np.column_stack([np.cos(angles), np.sin(angles)])
    gap = np.abs(one.support(circle) - two.support(circle)).max()
    assert one.hausdorff_distance(two) == pytest.approx(gap, rel=1e-4)


def test_it_cannot_be_changed(exact):
    points = np.array([[0.0], [1.0]])
    segment = Polytope.from_vertices(points, exact)
    points[1] = 7
    assert segment.radius == 1
    with pytest.raises(ValueError, match="read-only"):
        segment.vertices[0] = 3


@pytest.mark.parametrize(
    ("points", "cause"),
    [([[1, 2], [3]], "differ"), ([], "rows"), ([[1, math.nan]], "NaN"), ([["x"]], "not a number")],
)
def test_bad_points(points, cause, exact):
    with pytest.raises(InputError, match=cause):
        Polytope.from_vertices(points, exact)


def test_bad_arguments(exact):
    square = cube(2, exact)
    for call, cause in [
        (lambda: Polytope.from_inequalities([[1, 0]], [1, 2], exact), "right-hand side"),
        (lambda: square.support([1, 2, 3]), "2 coordinates"),
        (lambda: square.intersection(cube(3, exact)), r"R\^3"),
        (lambda: square.project([[1, 1], [2, 2]]), "independent"),
        (lambda: square.slice([2]), "from 0 to 1"),
    ]:
        with pytest.raises(InputError, match=cause):
            call()
    with pytest.raises(LimitError, match="max-polytope-dimension"):
        Polytope.from_vertices(np.zeros((1, 501)), exact)
