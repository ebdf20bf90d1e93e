"""Float polytopes against exact ones, over offsets, units, thin slabs and loose bounds."""

import math
import os
from fractions import Fraction
from itertools import product

import numpy as np
import pytest

from polyabsorb.absorbing.check import check_absorbing
from polyabsorb.polytopes.polytope import Polytope

SEEDS = range(int(os.environ.get("POLYABSORB_FLOAT_SEEDS", "8")))
TRIANGLE = [[-1.0, 0], [0, -1], [1, 1]]
SQUARE = [[1.0, 0], [0, 1], [-1, 0], [0, -1]]
OCTAHEDRON = np.array(list(product((-1.0, 1.0), repeat=3)))


def shape(polytope):
    _, rays, lines = polytope.reduced().generators
    return polytope.affine_dim, polytope.n_vertices, polytope.n_facets, len(rays), len(lines)


@pytest.mark.parametrize("bound", [1e9, 1e12, 1e20, 1e100, math.inf])
@pytest.mark.parametrize("exact", [None, False])
def test_loose_bounds(bound, exact):
    def boxed(A, b):
        return Polytope.from_inequalities([*A, *SQUARE], [*b, *[bound] * 4], exact)

    triangle = boxed(TRIANGLE, [0, 0, 1])
    assert triangle.contains([[1, 0.5], [1, 1e-6], [0.5, 0.5]]).tolist() == [False, False, True]
    assert (triangle.n_vertices, triangle.volume) == (3, pytest.approx(0.5))
    for row in [1, 0], [1, 1], [0.3, 0.7]:
        gap, strip = (boxed([row, -np.array(row)], [1, b]) for b in (-2, 0))
        assert gap.is_empty and shape(gap)[0] == -1
        assert strip.affine_dim == 2 and strip.support(row) == pytest.approx(1)
    corner = boxed(-np.array([*SQUARE[:2], [1, 1]]), [0, 0, -1])
    assert corner.n_vertices == (5 if bound < math.inf else 2) and [0.4, 0.4] not in corner


@pytest.mark.parametrize("width", [1e-5, 1e-7, 1e-8, 1e-11])
@pytest.mark.parametrize("n", [4, 7])
def test_thin_slab_of_a_cube(width, n):
    A, b = (
        np.vstack([np.eye(n), -np.eye(n), np.ones(n), -np.ones(n)]),
        [1] * 2 * n + [1 + width, -1],
    )
    slab, truth = Polytope.from_inequalities(A, b, False), Polytope.from_inequalities(A, b, True)
    assert slab.is_bounded and shape(slab) == shape(truth)
    assert np.abs(slab.vertices).max() == pytest.approx(1, abs=1e-12)
    assert slab.volume == pytest.approx(float(truth.volume), rel=1e-14 / width, abs=0)
    assert [np.full(n, (1 + k * width) / n) in slab for k in (-1, 0.5, 2)] == [False, True, False]


def test_mixed_units():
    cut = Polytope.from_inequalities([*SQUARE, [-1e-5, -2e5]], [6e5, 3e-5, -2e5, -2e-5, -9])
    assert not cut.is_empty and cut.volume == pytest.approx(2)
    for long, thin in (1e6, 1e-4), (1e12, 1e-12):
        corners = list(product((0, long), (0, thin)))
        for box in Polytope.box([0, 0], [long, thin]), Polytope.from_vertices(corners):
            assert box.support([1, 0]) == long and box.includes(box)
            assert box.volume == pytest.approx(long * thin) and [long, 1.001 * thin] not in box
    wide = Polytope.box([-1e6, -1e-4], [1e6, 1e-4])
    assert check_absorbing([[0, 1e-4]], wide) and not check_absorbing([[0, 1.001e-4]], wide)


@pytest.mark.parametrize("centre", [(1000, 2000, 3000), (0.1, 1e6 / 3, -1.7e9)])
def test_far_from_the_origin(centre):
    turn = np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3)))[0]
    for A in OCTAHEDRON, OCTAHEDRON @ turn:
        octahedron = Polytope.from_inequalities(A, 1 + A @ centre)
        assert shape(octahedron)[1:3] == (6, 8)
        assert shape(Polytope.from_vertices(A + centre))[1:3] == (8, 6)
    corners = np.array([[0, 0], [1, 0], [0, 1]]) + 1.7e9
    triangle = Polytope.from_vertices(corners, False)
    for one in triangle, Polytope.from_inequalities(*triangle.inequalities):
        assert one.contains(corners).all() and corners[1] + 1e-3 not in one


def test_rows_that_only_rounding_tells_apart():
    assert shape(Polytope.from_inequalities(TRIANGLE, [-0.1, -0.2, 0.3], False)) == (0, 1, 0, 0, 0)
    row = np.array([0.1, 0.7])
    for offset in 0.0, 0.3:
        segment = Polytope.from_inequalities(
            [*SQUARE, row, -3 * row], [1] * 4 + [offset, -3 * offset]
        )
        assert shape(segment) == (1, 2, 2, 0, 0)
        assert segment.support([[1, 0], [-1, 0]]) == pytest.approx([1, 1])


def small_system(random):
    """Degenerate rows with small integers: as often empty, flat or unbounded as not."""
    n = random.integers(2, 6)
    A = random.integers(-2, 3, (random.integers(2, 4 * n), n))
    b = random.integers(-1, 4, len(A))
    if random.random() < 0.5:
        A, b = (
            np.vstack([A, np.eye(n, dtype=int), -np.eye(n, dtype=int)]),
            np.append(b, [2] * 2 * n),
        )
    if random.random() < 0.25:
        A, b = np.vstack([A, -A[0]]), np.append(b, -b[0])
    return A, b


def distortion(random, n, kind):
    """x = matrix @ y + shift."""
    matrix, shift = np.eye(n), np.zeros(n)
    if "turn" in kind:
        matrix = np.linalg.qr(random.normal(size=(n, n)))[0]
    if "thin" in kind:
        matrix = matrix * 10 ** random.uniform(-4, 0, n)
    if "offset" in kind:
        shift = random.normal(size=n) * 10 ** random.uniform(0, 7)
    units = 10 ** random.uniform(-5, 5, n) if "units" in kind else np.ones(n)
    return units[:, None] * matrix, units * shift


KINDS = ["turn", "units", "offset", "turn thin", "turn offset units", "turn loose", "units loose"]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", SEEDS)
def test_inequalities_against_exact(kind, seed):
    random = np.random.default_rng([seed, KINDS.index(kind)])
    A, b = small_system(random)
    truth, n = Polytope.from_inequalities(A, b).reduced(), A.shape[1]
    matrix, shift = distortion(random, n, kind)
    inverse = np.linalg.inv(matrix)
    rows = A @ inverse * (scales := 10 ** random.uniform(-3, 3, len(A)))[:, None]
    offsets = b * scales + rows @ shift
    if "loose" in kind and truth.is_bounded and not truth.is_empty:
        rows = np.vstack([rows, np.eye(n), -np.eye(n)])
        offsets = np.append(offsets, [10 ** random.uniform(9, 30)] * 2 * n)

    def fresh():
        return Polytope.from_inequalities(rows, offsets)

    assert (fresh().is_empty, fresh().is_bounded) == (truth.is_empty, truth.is_bounded)
    direction = random.integers(-3, 4, n)
    if (height := truth.support(direction)) < math.inf:
        found = fresh().support(direction @ inverse) - direction @ inverse @ shift
        assert found == pytest.approx(float(height), abs=1e-5)
    compare(fresh(), truth, matrix, shift, random)


@pytest.mark.parametrize("kind", KINDS[:5])
@pytest.mark.parametrize("seed", SEEDS)
def test_generators_against_exact(kind, seed):
    random = np.random.default_rng([seed, KINDS.index(kind)])
    n = random.integers(2, 6)
    points = random.integers(-2, 3, (random.integers(1, 20), n))
    rays = random.integers(-1, 2, (random.choice([0, 0, 1, 3]), n))
    if random.random() < 0.25:
        points[:, 0], rays[:, 0] = points[:, 1], rays[:, 1]
    matrix, shift = distortion(random, n, kind)
    polytope = Polytope.from_vertices(points @ matrix.T + shift, rays=rays @ matrix.T)
    compare(polytope, Polytope.from_vertices(points, rays=rays), matrix, shift, random)


@pytest.mark.parametrize("kind", KINDS[:5])
@pytest.mark.parametrize("seed", SEEDS)
def test_programs_against_exact(kind, seed, no_short_cuts):
    random = np.random.default_rng([seed, KINDS.index(kind), 1])
    A, b = small_system(random)
    axes = np.eye(n := A.shape[1], dtype=int)
    A, b = np.vstack([A, axes, -axes]), np.append(np.abs(b), [3] * 2 * n)
    truth = Polytope.from_inequalities(A, b).reduced()
    matrix, shift = distortion(random, n, kind)
    rows, corners = A @ np.linalg.inv(matrix), truth.vertices.astype(float)
    points = np.vstack([corners, (corners + corners[::-1]) / 2]) @ matrix.T + shift
    by_rows, by_points = (
        Polytope.from_inequalities(rows, b + rows @ shift),
        Polytope.from_vertices(points),
    )
    assert (by_rows.n_facets, by_points.n_vertices) == (truth.n_facets, truth.n_vertices)
    assert by_rows.affine_dim == by_points.affine_dim == truth.affine_dim
    assert by_rows.includes(by_points) and by_rows.includes(by_rows.without_redundancy())
    probes = random.integers(-4, 5, (10, n)) * Fraction(1, 2)
    inside = by_points.contains(probes.astype(float) @ matrix.T + shift)
    assert inside.tolist() == truth.contains(probes).tolist()
    if n > 2:
        assert by_rows.project([0, 1]).n_vertices == by_points.project([0, 1]).reduced().n_vertices


def compare(polytope, truth, matrix, shift, random):
    assert shape(polytope) == shape(truth)
    probes = random.integers(-4, 5, (40, len(shift))) * Fraction(1, 2)
    probes = np.vstack([probes, truth.generators.points])
    inside = polytope.contains(probes.astype(float) @ matrix.T + shift)
    assert inside.tolist() == truth.contains(probes).tolist()
    assert polytope.includes(polytope)
    expected = float(truth.volume) * abs(np.linalg.det(matrix))
    assert polytope.volume == pytest.approx(expected, rel=1e-5, abs=0)
