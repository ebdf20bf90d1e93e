"""Floats that cancel, were printed short, or cannot tell."""

import pickle
from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import polyabsorb as pa
from polyabsorb.polytopes.polytope import Polytope
from polyabsorb.polytopes.precision.drift import extent

pytestmark = pytest.mark.filterwarnings("error::polyabsorb.DataWarning")

CUBE = np.array(list(product((-1, 1), repeat=3)))
seeds = st.integers(0, 10**6)


def floats(points):
    return Polytope.from_vertices(points, False)


def turn(random, n=3):
    return np.linalg.qr(random.normal(size=(n, n)))[0]


def test_what_cancels_is_the_origin():
    P = floats([[5, 9], [-4, -6], [6, 6]])
    assert P.pontryagin_difference(P).vertices.tolist() == [[0, 0]]
    corner = Polytope.from_inequalities([[-1, 0], [0, -1], [1, 1]], [0, 0, 0.3], False) - [0.1, 0.2]
    assert (corner & Polytope.box([0, 0], np.inf)).vertices.tolist() == [[0, 0]]


@pytest.mark.parametrize(
    ("points", "end"),
    [
        ([[1.2, -1.7], [1.8, 0.1], [-4.7, 3]], [-0.1, 0.6]),
        ([[1.1, 0.9], [0.1, 1.6], [-2.2, -0.5]], [-0.005, 0.006]),
    ],
)
def test_a_sum_undone(points, end):
    P, S = floats(points), floats([end, -np.array(end)])
    D = (S + P).pontryagin_difference(P)
    for one in pickle.loads(pickle.dumps(D)), D, pickle.loads(pickle.dumps(D.reduced())):
        assert one.equals(one) and one.equals(S) and one.f_vector == (2,)


def test_the_polar_at_a_vertex_is_unbounded():
    rows = Polytope.from_inequalities(*floats([[0, -4], [1, 7], [9, -5]]).inequalities)
    assert not (rows + [0, 4]).polar().is_bounded


@pytest.mark.parametrize("style", ["%.13g", "%.15g", "%.13f"])
@pytest.mark.parametrize("offset", [0, 30])
def test_printed_digits(style, offset, tmp_path):
    random, path = np.random.default_rng(0), tmp_path / "cube.txt"
    for _ in range(5):
        corners, shift = CUBE @ turn(random), offset * random.normal(size=3)
        np.savetxt(path, corners + shift, style)
        assert pa.read_polytope(path).f_vector == floats(np.loadtxt(path)).f_vector == (8, 12, 6)
        np.savetxt(path, np.c_[corners, 1 + corners @ shift], style)
        assert Polytope.from_inequalities(*np.hsplit(np.loadtxt(path), [3])).f_vector == (6, 12, 8)


def test_long_decimals_far_from_the_origin_were_typed():
    points = [[1700000000.001, 0], [1700000000.002, 1], [1700000000.004, 0]]
    assert floats(points).volume == pytest.approx(0.0015, rel=1e-3)


@given(seed=seeds, n=st.integers(2, 4))
def test_membership_does_not_depend_on_the_hull(seed, n, no_short_cuts):
    random = np.random.default_rng(seed)
    points = random.normal(size=(9, n)) * 10 ** random.uniform(-1, 1, n)
    if seed % 4 == 0:
        points[:, 0] = 0.3 * points[:, 1]
    known = floats(points).reduced()
    A, b = known.inequalities
    steps = np.array([[1e-13], [1e-10], [5e-10], [2e-9], [8e-9], [1e-6]])
    middle = known.vertices[known.incidence[0]].mean(axis=0)
    probes = np.vstack([middle + steps * A[0], known.vertices[0] + steps * turn(random, n)[0]])
    for P in floats(points), Polytope.from_inequalities(A, b, equations=known.equations):
        before = P.contains(probes).tolist()
        assert before == P.reduced().contains(probes).tolist()
        assert before[0] and not before[5]


def test_the_drift_covers_the_true_error_and_does_not_run_away():
    """Intervals would grow by a factor of 2 with each step of this stable system."""
    matrix = np.array([[Fraction(18, 10), Fraction(-9, 10)], [1, 0]])
    rough, truth = (Polytope.from_vertices([["0.3", "0.7"]], exact) for exact in (False, True))
    for _ in range(100):
        rough, truth = matrix @ rough + ["0.1", "0.7"], matrix @ truth + ["0.1", "0.7"]
    drift = extent(rough.representation.given.table.drift)[0, :-1]
    errors = [
        abs(Fraction(x) - y) for x, y in zip(rough.vertices[0], truth.vertices[0], strict=True)
    ]
    assert (3 * np.array(errors) < drift).all() and drift.max() < 1e-11


def test_many_round_trips_keep_a_cube():
    random = np.random.default_rng(0)
    X, S = floats(CUBE), floats([[0, 0, 0], [0.1, 0.2, 0.3]])
    for _ in range(20):
        X = (turn(random) @ X + S).pontryagin_difference(S)
    assert X.f_vector == (8, 12, 6) and X.volume == pytest.approx(8, rel=1e-11)


@pytest.mark.parametrize("shift", [1e13, 1e17])
def test_a_width_that_is_rounded_away_is_reported(shift):
    for P in floats([[0, 0], [1, 0], [0, 1.3]]), Polytope.box([0, 0], [1, 1.3], False):
        assert (P + [1e9, 1e9] - [1e9, 1e9]).volume == pytest.approx(P.volume, rel=1e-6)
        with pytest.warns(pa.DataWarning, match="floats cannot tell") as caught:
            (P + [shift, shift] - [shift, shift]).reduced()
        assert caught[0].filename == __file__


@pytest.mark.parametrize("matrix", [[[1, 0], [0, 1]], [["0.6", "0.8"], ["-0.8", "0.6"]]])
def test_a_thin_minimal_set(matrix):
    """Two of its six vertices stand out by 1e-7, at a distance of 2e7."""
    truth = matrix @ pa.minimal_set("1,0;1,1e-7").exact_set.polytope
    P = floats(truth.vertices).reduced()
    assert P.volume == pytest.approx(truth.volume) and P.equals(truth)
    assert not P.contains(truth.vertices.astype(float) * (1 + 1e-7)).any()
    for made in P, P + P, P & P, pickle.loads(pickle.dumps(2 * P)):
        with pytest.warns(pa.DataWarning, match="taken for one"):
            assert made.n_vertices <= 6
    wider = matrix @ pa.minimal_set("1,0;1,1e-4").exact_set.polytope
    assert floats(wider.vertices).f_vector == wider.f_vector == (6, 6)


def test_frozen_pickles_keep_their_errors_and_hulls(root):
    *segments, box = pickle.loads((root / "tests/polytopes/samples/version-1.pickle").read_bytes())
    for segment in segments:
        assert segment.f_vector == (2,) and segment.equals(floats([[-5, 6], [5, -6]]) / 1000)
    assert box.representation.known_hull is not None
    assert (box.f_vector, box.volume) == ((8, 12, 6), Fraction(3, 2))


def test_the_polar_of_a_strip_that_touches_the_origin():
    """Its point on the boundary through the origin is given far along that line."""
    strip = Polytope.from_vertices([[0.3, 2.1], [1.3, 2.1]], False, lines=[[0.1, 0.7]])
    polar = strip.polar()
    assert (polar.affine_dim, polar.is_bounded) == (1, False)
    assert polar.vertices == pytest.approx(np.array([[1, -1 / 7]]))
