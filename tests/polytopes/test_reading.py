"""Short decimals, residues and singles."""

import math
import pickle
from fractions import Fraction
from itertools import product

import numpy as np
import pytest

import polyabsorb as pa
from polyabsorb.formats import splits
from polyabsorb.formats.splits import without_splits
from polyabsorb.polytopes.polytope import Polytope

pytestmark = pytest.mark.filterwarnings("error::polyabsorb.DataWarning")

CUBE = np.array(list(product((-1, 1), repeat=3)))
any_floats = pytest.mark.parametrize(
    ("kind", "exact"), list(product([np.float64, np.float32], [None, False]))
)


def u(kind, *degrees):
    angles = np.radians(np.array(degrees, kind))
    return np.column_stack([np.cos(angles), np.sin(angles)])


def turn(seed, n=3):
    return np.linalg.qr(np.random.default_rng(seed).normal(size=(n, n)))[0]


@any_floats
@pytest.mark.parametrize("apex", [0, 1 / 3])
@pytest.mark.parametrize("start", range(0, 360, 45))
def test_a_half_plane_from_its_rays(kind, exact, apex, start):
    rays = u(kind, start, start + 90, start + 180)
    cone = Polytope.from_vertices([[apex, 0]], exact, rays=rays)
    assert cone.support(rays[1]) == math.inf
    assert (cone.n_facets, len(cone.generators.lines)) == (1, 1)
    assert cone.support(rays).tolist() == [math.inf] * 3
    assert cone.support(u(kind, start + 270)[0]) == pytest.approx(-apex * rays[1, 0], abs=1e-6)


@any_floats
@pytest.mark.parametrize("width", [1, 1 / 3])
@pytest.mark.parametrize("start", range(0, 360, 45))
def test_a_half_strip(kind, exact, width, start):
    rows = u(kind, start, start + 180, start + 270)
    strip = Polytope.from_inequalities(rows, [width, 0, 2], exact)
    assert not strip.is_bounded
    assert (strip.n_vertices, strip.n_facets, len(strip.generators.rays)) == (2, 3, 1)


def test_residues_in_vertices_and_matrices():
    diamond = Polytope.from_vertices(u(float, 0, 90, 180, 270))
    assert diamond.vertices.tolist() == [[1, 0], [0, 1], [-1, 0], [0, -1]]
    quadrant = u(float, 90, 180) @ Polytope.box([0, 0], math.inf)
    assert quadrant.equals(Polytope.box([0, -math.inf], [math.inf, 0]))


def test_small_numbers_in_other_units_are_no_residues():
    corners = np.float32([[0, 0], [2e7 / 3, 1 / 3], [1e7, 1 / 7]])
    area = abs(np.linalg.det(corners[1:].astype(float))) / 2
    assert Polytope.from_vertices(corners).volume == pytest.approx(area)
    assert Polytope.box([0, 0], [1e20, 1 / 3]).volume == pytest.approx(1e20 / 3)
    assert [1e20, 1 / 3] not in Polytope.box([0.0, 0], [1e20, 0.25])


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize(
    "saved", [np.asarray, np.ndarray.tolist, lambda rows: list(map(list, rows))]
)
def test_a_rotated_cube_in_singles(seed, saved):
    matrix = turn(seed).astype(np.float32)
    corners = CUBE.astype(np.float32) @ matrix.T
    cube = Polytope.from_vertices(saved(corners))
    assert cube.f_vector == (8, 12, 6) and cube.volume == pytest.approx(8, rel=1e-5)
    assert Polytope.from_inequalities(saved(corners), [1] * 8).f_vector == (6, 12, 8)
    assert cube.equals(turn(seed) @ Polytope.from_vertices(CUBE))
    assert cube.equals(saved(matrix) @ Polytope.box([-1] * 3, 1))
    assert not cube.contains(1.0001 * corners).any()
    assert Polytope.from_vertices(saved(corners[:4])).f_vector == (4, 4)


@pytest.mark.parametrize("kind", [np.float64, np.float32])
def test_short_decimals_are_exact_and_come_out_as_floats(kind):
    box = Polytope.box(kind([0, 0]), kind([0.1, 1])) + kind([0.2, 0])
    for P in box, box.reduced(), pickle.loads(pickle.dumps(box)):
        assert P.bounding_box()[1].tolist() == [0.3, 1] and P.volume == 0.1 and not P.is_exact
        assert P.contains([[0.3, 1], [0.300000000001, 1]]).tolist() == [True, False]
        assert [0.1 + 0.2, 1] in P  # A computed float is forgiven its rounding.
        arrays = *P.generators, *P.inequalities, *P.equations, P.support_point([1, 1])
        arrays += P.chebyshev_center()[0], P.nearest_point([5, 5]), P.polar().vertices
        assert {array.dtype for array in arrays} == {np.dtype(float)}
        assert {type(x) for x in (P.volume, P.radius_squared, P.support([1, 0]))} == {float}
        assert np.linalg.norm(P.inequalities[0], axis=1).tolist() == [1] * 4
    assert (box + [1e17, 0] - [1e17, 0]).volume == 0.1


def test_floats_come_out_wherever_one_went_in():
    exact, typed = Polytope.box([0, 0], 1), Polytope.box([0, 0], 0.5)
    made = [
        *(exact & typed, exact + typed, exact.pontryagin_difference(typed), 0.5 * exact),
        *(exact / 2.0, exact - [0.5, 0], exact.hull_of_union(typed), np.eye(2) @ exact),
        *(
            exact.project([[0.5, 1]]),
            exact.slice([0], through=[0, 0.5]),
            typed.without_redundancy(),
        ),
    ]
    assert [P.vertices.dtype for P in made] == [float] * len(made)
    assert (exact / 3).vertices.max() == Fraction(1, 3) and exact.support([0.1, 0.2]) == 0.3


def test_exact_takes_a_single_as_it_prints():
    assert Polytope.box([0], np.float32([0.1]), True).volume == Fraction(1, 10)


@pytest.mark.parametrize("digits", [4, 6, 9, 11])
@pytest.mark.parametrize("by_rows", [False, True])
def test_rounded_decimals_of_a_file_split_nothing(digits, by_rows):
    def read(rows):
        rows = np.array([[Fraction(f"{x:.{digits}f}") for x in row] for row in rows])
        ones = [1] * len(rows)
        found = Polytope.from_inequalities(rows, ones) if by_rows else Polytope.from_vertices(rows)
        return without_splits(found, rows, "file")

    with pytest.warns(pa.DataWarning, match="read as rounded floats; exact=True"):
        assert sorted(read(CUBE @ turn(1) + [0.1, 0.2, 0.3]).f_vector) == [6, 8, 12]
    assert read(np.random.default_rng(0).normal(size=(30, 3))).is_exact


@pytest.mark.parametrize("digits", [4, 6])
def test_a_file_is_mended_only_where_chance_explains_no_close_faces(digits, tmp_path):
    def read(points, **options):
        np.savetxt(tmp_path / "points.csv", points, f"%.{digits}f", ",")
        return pa.read_polytope(tmp_path / "points.csv", **options)

    truth = pa.minimal_set("binary:3").exact_set.polytope
    with pytest.warns(pa.DataWarning, match="read as rounded floats"):
        assert read(truth.vertices.astype(float) @ turn(0)).f_vector == truth.f_vector
    with pytest.warns(pa.DataWarning, match="read as rounded floats"):
        assert read(CUBE @ turn(0) + 100).n_facets == 6
    assert read(CUBE @ turn(0) + 0.1, exact=True).n_facets > 6
    assert read([[0, 0], [1.001, 0], [1.002, 0.001], [0, 1]]).n_vertices == 4
    cloud = np.random.default_rng(0).normal(size=(1000, 3))
    assert read(cloud).is_exact
    assert read(cloud[:100] / np.linalg.norm(cloud[:100], axis=1, keepdims=True)).is_exact


@pytest.mark.parametrize(("dimension", "inner"), [(3, 2100), (5, 700)])
def test_a_long_file_of_rounded_decimals_splits_nothing(dimension, inner, tmp_path):
    random = np.random.default_rng(0)
    corners = Polytope.box([-1] * dimension, 1).vertices.astype(float)
    points = np.vstack([corners, random.uniform(-0.9, 0.9, (inner, dimension))])
    rotation = np.linalg.qr(random.normal(size=(dimension, dimension)))[0]
    np.savetxt(path := tmp_path / "points.txt", points @ rotation + 0.1, "%.6f")
    assert pa.read_polytope(path, exact=True).n_facets > 2 * dimension
    with pytest.warns(pa.DataWarning, match="read as rounded floats"):
        assert pa.read_polytope(path).n_facets == 2 * dimension


def test_rounded_decimals_that_cannot_be_tested_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(splits, "_HULL_SECONDS", 1e-9)
    np.savetxt(path := tmp_path / "points.txt", CUBE @ turn(0) + 0.1, "%.6f")
    with pytest.raises(pa.InputError, match=r"too large to test .* 13 digits .* exact=True"):
        pa.read_polytope(path)
    assert pa.read_polytope(path, exact=True).n_vertices == 8
