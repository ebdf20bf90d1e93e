"""Large, degenerate and slow hulls."""

import math
import os
import signal
import sys
from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial import ConvexHull

from polyabsorb.arithmetic.integers import independent_rows, primitive
from polyabsorb.errors import LimitError, NumericalError, OutOfTime
from polyabsorb.polytopes.hulls import cddlib, child, double_description, incremental
from polyabsorb.polytopes.measures import volume
from polyabsorb.polytopes.polytope import Polytope
from polyabsorb.polytopes.spheres import sphere_inradius, sphere_points, sphere_size
from polyabsorb.runtime.budget import Budget


def sphere(count, dimension, seed=0):
    points = np.random.default_rng(seed).normal(size=(count, dimension))
    return points / np.linalg.norm(points, axis=1, keepdims=True)


@given(seed=st.integers(0, 10**6), width=st.integers(2, 5), lowest=st.integers(-1, 1))
def test_insertion_agrees_with_cdd(seed, width, lowest):
    rows = np.random.default_rng(seed).integers([lowest] + [-2] * (width - 1), 3, (14, width))
    rows = [tuple(row) for row in rows.tolist() if any(row)]
    expected = cddlib.cone_facets(rows)
    basis = independent_rows(rows)
    try:
        found = incremental.cone_facets(rows, basis, Budget())
    except incremental.ContainsLine as line:
        assert all(line.index in on for _, on in expected)
    else:
        assert {normal for normal, _ in found} == {primitive(normal) for normal, _ in expected}


@given(seed=st.integers(0, 10**6), width=st.integers(2, 7), size=st.sampled_from([1, 2, 10**200]))
def test_double_description_agrees_with_cdd(seed, width, size):
    random = np.random.default_rng(seed)
    rows = random.integers([-(seed % 2)] + [-1] * (width - 1), 3, (width + 9, width)).astype(object)
    rows[:, -1] = rows[:, -1] * size**2 + rows[:, 0] * (size - 1)
    rows = [tuple(row) for row in rows.tolist() if any(row)]
    expected = dict(cddlib.cone_facets(rows))
    try:
        found = dict(double_description.cone_facets(rows, Budget()))
    except incremental.ContainsLine as line:
        assert all(line.index in on for on in expected.values())
    else:
        assert found.keys() == expected.keys()
        assert all(found[normal] <= expected[normal] for normal in found)


def test_known_counts_in_many_dimensions():
    moments = [[t**k for k in range(1, 9)] for t in range(18)]
    assert Polytope.from_vertices(moments).n_facets == child.most_facets(18, 8)
    sides = [(0, *bits) for bits in product((0, 1), repeat=5)]
    cuts = [[side[i] ^ side[j] for i in range(6) for j in range(i)] for side in sides]
    assert Polytope.from_vertices(cuts).n_facets == 368


@pytest.mark.parametrize("size", [9, 10**25])
def test_three_ways_to_a_volume(size, monkeypatch):
    noise = np.random.default_rng(0).integers(-9, 9, (14, 6)).astype(object)
    A = np.rint(np.vstack([np.eye(6), -np.eye(6), sphere(2, 6)]) * 99).astype(int).astype(object)
    A, b = A * size + noise**3, [100 * size + k for k in range(14)]
    by_vertices = Polytope.from_inequalities(A, b).volume
    assert Polytope.from_inequalities(A, b, False).volume == pytest.approx(by_vertices, rel=1e-12)
    monkeypatch.setattr(volume, "_MANY_DIMENSIONS", 7)
    by_pyramids = Polytope.from_inequalities(A, b).volume
    assert by_pyramids == (by_vertices if size == 9 else pytest.approx(by_vertices, rel=1e-9))


@pytest.mark.parametrize(
    ("function", "arguments", "error", "cause"),
    [
        (int, ("x",), NumericalError, "failed with ValueError: invalid literal"),
        (sys.exit, ("no library",), NumericalError, "status 1: no library"),
        (bytearray, (2**50,), LimitError, "max-memory"),
        pytest.param(
            signal.raise_signal,
            (signal.SIGTERM,),
            NumericalError,
            "ended by signal 15",
            marks=pytest.mark.skipif(os.name == "nt", reason="Windows reports no signals"),
        ),
    ],
)
def test_a_child_reports_its_real_cause(function, arguments, error, cause):
    with pytest.raises(error, match=cause):
        child.in_child(function, arguments, Budget(60))


def test_a_child_may_print():
    assert child.in_child(os.write, (1, b"chatter"), Budget(1e300)) == 7


def test_long_integers_agree_with_qhull():
    normals = sphere(300, 3)
    A = np.array([[int(x * 1e20) + k for x in row] for k, row in enumerate(normals)], dtype=object)
    polytope = Polytope.from_inequalities(np.vstack([A, A]), [10**20] * 300 + [10**20 + 1] * 300)
    assert (polytope.n_facets, polytope.n_vertices) == (300, 596)
    assert polytope.contains(polytope.vertices).all()
    assert polytope.volume == pytest.approx(ConvexHull(polytope.vertices.astype(float)).volume)


def test_exact_polytopes_see_what_floats_cannot():
    tiny = Fraction(1, 10**40)
    square = Polytope.from_vertices([[0, 0], [1, 0], [0, 1], [1, 1]])
    roofed = square.hull_of_union(Polytope.from_vertices([["1/2", 1 + tiny]]))
    assert (roofed.n_vertices, roofed.volume) == (5, 1 + tiny / 2)
    assert roofed.support([0, 1]) == 1 + tiny and not square.includes(roofed)
    assert square.hausdorff_distance(roofed) == 1e-40
    huge = roofed.linear_image([[10**400, 0], [0, 10**400]])
    assert huge.support([0, 1]) == 10**400 + 10**360


@pytest.mark.parametrize("noise", [0, 1e-15, 1e-13, 1e-11, 1e-9, 1e-7])
@pytest.mark.parametrize("dimension", [3, 4])
def test_near_duplicate_corners(noise, dimension):
    corners = np.tile(list(product((-1.0, 1.0), repeat=dimension)), (20, 1))
    corners += noise * np.random.default_rng(1).normal(size=corners.shape)
    box = Polytope.from_vertices(corners)
    cross = Polytope.from_inequalities(corners, np.ones(len(corners)))
    assert box.volume == pytest.approx(2**dimension, rel=1e-5)
    assert cross.volume == pytest.approx(2**dimension / math.factorial(dimension), rel=1e-5)
    assert box.contains(corners).all() and cross.contains(cross.vertices).all()


def test_prism_with_wide_caps():
    angles = np.arange(3000) * 2 * np.pi / 3000
    points = [(math.cos(a), math.sin(a), z) for a in angles for z in (-1, 1)] + [(0.1, 0.2, 1)]
    turn = np.linalg.qr(sphere(5, 5))[0][:3]
    prism = Polytope.from_vertices(np.array(points) @ turn)
    assert (prism.affine_dim, prism.n_vertices, prism.n_facets) == (3, 6000, 3002)
    assert prism.relative_volume == pytest.approx(3000 * math.sin(angles[1]))
    assert prism.contains([turn[2], 1.00001 * turn[2]]).tolist() == [True, False]


def test_thin_box_far_from_the_origin():
    A = np.vstack([np.eye(3), -np.eye(3)])
    box = Polytope.from_inequalities(A, [1001, 1001, 1000 + 1e-5, -1000, -1000, -1000])
    assert box.n_vertices == 8 and box.volume == pytest.approx(1e-5, rel=1e-5)


@pytest.mark.parametrize(("dimension", "is_exact"), [(4, True), (12, True), (12, False)])
def test_hopeless_hulls_obey_the_time_limit(dimension, is_exact):
    points = np.rint(sphere(40_000 // dimension, dimension) * 1e9).astype(int)
    with pytest.raises(OutOfTime):
        Polytope.from_vertices(points, is_exact).reduced(time_limit=0.2)


@pytest.mark.parametrize(("dimension", "resolution"), [(1, 8), (2, 7), (3, 3), (3, 16), (4, 9)])
def test_sphere_sets_hold_their_ball(dimension, resolution):
    points = sphere_points(dimension, resolution)
    assert len(np.unique(points, axis=0)) == len(points) == sphere_size(dimension, resolution)
    least = (sphere(5000, dimension) @ points.T).max(axis=1).min()
    assert least - 0.05 <= sphere_inradius(dimension, resolution) <= least
