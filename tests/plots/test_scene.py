"""What is drawn is the right set: against explicit polytopes, cone programs and plain replays."""

import colorsys
import dataclasses
import math
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

import polyabsorb as pa
from polyabsorb.minimal.words import Word
from polyabsorb.plots.page.belts import belts_of
from polyabsorb.plots.page.iterates import later_iterates, whole_iterates
from polyabsorb.plots.page.vertices import routes_of
from polyabsorb.plots.scene import bodies, walks
from polyabsorb.plots.scene.layers import SHOWN
from polyabsorb.plots.scene.meshes import mesh_of
from polyabsorb.plots.scene.subject import Subject
from polyabsorb.plots.scene.view import chosen_view
from polyabsorb.plots.scene.walks import ends_of_endings, points_after, short_walk
from polyabsorb.runtime.budget import Budget

KINDS = ("shadow", "slice")


def heights(points, dimension):
    return (bodies.spread_directions(dimension, 50) @ points.T).max(axis=1)


def image(polytope, view):
    return (polytope.slice if view.cuts else polytope.project)(view.basis).vertices


def scene_of(result, plane=None, kind="shadow", budget=None):
    subject = Subject(result, budget or Budget())
    return subject.scene(subject.view(plane, kind), budget or Budget(), subject.with_chains(SHOWN))


@given(st.integers(0, 10**6), st.sampled_from([2, 3]), st.sampled_from(KINDS), st.integers(-9, 9))
def test_pictures_from_inside_match_the_polytope(seed, dimension, kind, power):
    random = np.random.default_rng(seed)
    half = random.standard_normal((9, 4)) * [5, 1, 1, 0.2]
    points = np.concatenate([half, -half])
    view = chosen_view(random.standard_normal((dimension, 4)), 4).of(np.eye(4), kind)
    true = heights(image(pa.Polytope.from_vertices(points), view), dimension) * 10.0**power
    points = points * 10.0**power
    body = bodies.hull_body(points, np.eye(4), points[:4])
    mesh, error = bodies.trace(body, view, 1e-3, Budget())
    shares = heights(mesh.points, dimension) / true
    assert error <= 1e-3 and shares.min() * (1 + error) >= 1 - 1e-6 and shares.max() <= 1 + 1e-6


def check_edges(mesh):
    """Euler's formula, with faces counted as the triangles joined across undrawn sides."""
    drawn, owners = {frozenset(edge) for edge in mesh.edges.tolist()}, {}
    for number, triangle in enumerate(mesh.triangles.tolist()):
        for side in set(map(frozenset, combinations(triangle, 2))) - drawn:
            owners.setdefault(side, []).append(number)
    joins, size = np.array(list(owners.values())).T, len(mesh.triangles)
    faces = connected_components(coo_array((np.ones(len(owners)), joins), (size, size)))[0]
    assert len(mesh.points) - len(mesh.edges) + faces == 2
    assert np.bincount(mesh.edges.ravel(), minlength=len(mesh.points)).min() >= 3


@pytest.mark.parametrize("source", ["random:6,3,0", "random:12,3,1", "random:5,4,0"])
def test_no_vertex_of_a_gaussian_set_floats(source):
    found = pa.minimal_set(source, tol=0)
    scene = scene_of(found, [0, 1, 2])
    check_edges(mesh := scene.layers["inner"].mesh)
    assert not scene.view.whole or len(mesh.points) == found.exact_set.n_vertices


@settings(max_examples=10, deadline=None)
@given(st.integers(0, 10**6))
def test_drawn_edges_and_belts_are_those_of_the_exact_polytope(seed):
    T = np.vstack([np.eye(3, dtype=int), np.random.default_rng(seed).integers(-2, 3, (2, 3))])
    subject = Subject(pa.minimal_set(T, tol=0), Budget())
    exact = subject.found.exact_set.polytope
    true = exact.vertices.astype(float)[exact.edges]

    def middles(ends):
        return sorted((ends.mean(axis=1) + np.pi).round(6).tolist())

    mesh = subject.scene(subject.view(None, "shadow"), Budget(), ["inner"]).layers["inner"].mesh
    assert middles(mesh.points[mesh.edges]) == middles(true)
    belts = belts_of(subject.points, subject.frame, Budget())
    for t, belt in zip(subject.frame.coordinates, belts, strict=True):
        assert middles(subject.points[belt]) == middles(true[(true @ t).prod(axis=1) < 0])


def test_belts_are_withheld_where_floats_lose_vertices():
    subject = Subject(pa.minimal_set("1,0,0;1,1e-6,0;0,1,1", tol=0), Budget())
    assert belts_of(subject.points, subject.frame, Budget()) == []
    assert "Too near its faces" in scene_of(subject.found).remarks[0]


def test_a_set_of_too_many_vertices_is_drawn_whole():
    found = pa.minimal_set("root:E7")
    scene = scene_of(found)
    directions = bodies.spread_directions(2, 50) @ scene.view.basis
    zonotope = np.abs(directions @ Subject(found, Budget()).members.T).sum(axis=1)
    assert heights(scene.layers["inner"].mesh.points, 2) == pytest.approx(zonotope, rel=1e-3)


def test_coinciding_sets_are_both_visible_and_say_so(compared):
    same, apart = scene_of(compared("1,0;0,1")), scene_of(compared("binary:2"))
    assert same.remarks == ["K_T = M_T: one lies on the other."] and not apart.caption
    assert "look the same" in scene_of(compared("1,0;1,1e-7")).remarks[-1]
    assert same.layers["constructed"].style.width > 3 * same.layers["inner"].style.width


@pytest.mark.parametrize("kind", KINDS)
def test_the_sets_of_a_product_match_its_polytopes(rank_four, kind):
    scene = scene_of(rank_four, [[1, 0, 1, 0], [0, 1, 1, 3]], kind)
    true = heights(image(rank_four.minimal.inner, scene.view), 2)
    assert heights(scene.layers["inner"].mesh.points, 2) == pytest.approx(true, rel=2e-3)
    assert "cylinders" not in scene.layers
    edge, K = scene.layers["constructed"].mesh.points, rank_four.constructed
    if kind == "slice":
        assert K.gauge(edge[:: len(edge) // 4] @ scene.view.basis) == pytest.approx(1, abs=3e-3)
    else:
        supports = K.support(bodies.spread_directions(2, 50) @ scene.view.basis)
        assert heights(edge, 2) == pytest.approx(supports, rel=1e-3)
    assert ("path" in scene.layers) == (kind == "shadow")


def test_the_default_plane_shows_the_whole_radius(rank_four):
    layers = scene_of(rank_four).layers
    for name in ("inner", "path"):
        reach = np.linalg.norm(layers[name].mesh.points, axis=1).max()
        assert reach == pytest.approx(rank_four.minimal.lower, rel=1e-3)


def test_a_plane_that_leaves_the_span_cuts_a_segment_or_a_point(compared):
    scene = scene_of(compared("root:G2"), [0, 1], "slice")
    vectors = pa.family("root:G2").array
    # The zonotope is symmetric about the root (1, −1, 0), so its support there is attained on it.
    end = np.abs(np.unique(np.vstack([vectors, -vectors]), axis=0) @ [1, -1, 0]).sum() / 4
    assert np.abs(scene.layers["inner"].mesh.points) == pytest.approx(np.full((2, 2), end))
    missed = scene_of(compared("1,0,0,0;1,1,0,0"), [2, 3], "slice")
    assert missed.layers["inner"].mesh.points.tolist() == [[0, 0]]


def test_a_slice_keeps_only_the_lattice_points_in_it(compared):
    found = compared("1,0,0;1,1,0;0,0,1")
    points = found.lattice.to_array()
    drawn = scene_of(found, [0, 2], "slice").layers["lattice"].mesh.points
    assert sorted(drawn.tolist()) == sorted(points[points[:, 1] == 0][:, [0, 2]].tolist())


def test_a_cube_has_twelve_edges_and_faces_outward():
    corners = np.array(np.meshgrid(*[[4.0, 5.0]] * 3)).reshape(3, -1).T
    mesh = mesh_of(corners)
    assert np.linalg.norm(np.diff(mesh.points[mesh.edges], axis=1), axis=2).tolist() == [[1]] * 12
    assert np.linalg.det(mesh.points[mesh.triangles]).sum() / 6 == pytest.approx(1)


def test_the_short_walk_is_greedy_and_nearly_the_worst(compared):
    found = compared("binary:2").minimal
    walk = short_walk(found)
    steps = np.diff(walk.sums, axis=0)
    assert not walk.sampled and (walk.sums[:-1] * steps).sum(axis=1).max() <= 1e-12
    assert np.abs(steps).max() <= 1 and 0.999 * math.sqrt(10) < walk.norms[-1] <= math.sqrt(10)


def test_a_long_walk_is_sampled_to_its_end():
    found = pa.minimal_set(pa.family("lower-bound:2,0.001"))
    walk = short_walk(found)
    assert walk.sampled and len(walk.sums) < 1300 and walk.counts[-1] > 10**6
    assert 0.98 * found.lower < walk.norms[-1] <= found.upper


@pytest.mark.parametrize("source", ["1,0;1,1e-7", "1,0;1,1e-9", "1,0;1000000000,1;1,1"])
def test_a_walk_too_long_for_floats_stays_within_the_proved_radius(source):
    found = pa.minimal_set(source, time_limit=10)
    walk = short_walk(found)
    assert walk.counts[-1] > 10**14
    assert 0.98 * found.lower < walk.norms[-1] <= walk.norms.max() <= found.upper * (1 + 1e-9)


@pytest.mark.parametrize("in_floats", [0, 10**9])
def test_points_of_a_word_equal_its_replay(in_floats, monkeypatch):
    monkeypatch.setattr(walks, "_LETTERS_IN_FLOATS", in_floats)
    vectors = np.array([[1.0, 0, 0], [1, 1, 0], [1, 2, 3]])
    word = Word(vectors, (((0, 3), 3), ((4, 6, 1), 2), ((2, 7, 6, 5), 3)))
    points = [np.zeros(3)]
    for letter in word.letters():
        t, x = vectors[letter // 2], points[-1]
        points.append(x - t * (x @ t) / (t @ t) + t * (-1) ** letter)
    letters = word.letters()
    counts = list(range(1, len(letters) + 3))
    reached, last = points_after(word, counts[:-2])
    assert np.allclose(reached, points[1:]) and last == letters
    ends = [Word(vectors, ((tuple(letters[-k:]), 1),)).end() for k in counts]
    assert np.allclose(ends_of_endings(word, counts), ends)


@pytest.mark.parametrize("source", ["1,0;1,1;1,3", "binary:3", "1,0,0,0;1,1,0,0;1,1,1,0;1,1,1,1"])
def test_the_hull_of_the_chains_is_the_constructed_set(source):
    K = pa.constructed_set(source)
    scene = scene_of(K)
    dimension = scene.view.dimension
    drawn = heights(np.concatenate([piece.mesh.points for piece in scene.pieces]), dimension)
    true = K.support(bodies.spread_directions(dimension, 50) @ scene.view.basis)
    assert drawn == pytest.approx(true, rel=5e-3)
    assert len({piece.colour for piece in scene.pieces}) == len(scene.pieces)
    hues = [360 * colorsys.rgb_to_hls(*bytes.fromhex(each.colour[1:]))[0] for each in scene.pieces]
    assert min(hues) > 60 and max(hues) < 330  # The path is at 26°.
    own = K.chain_points(scene.pieces[-1].chain, 64) @ scene.view.basis.T
    piece = scene.pieces[-1].mesh.points
    assert heights(piece, dimension) == pytest.approx(heights(own, dimension), rel=1e-2)


def test_parts_of_later_iterates_lie_in_them_and_reach_the_minimal_set(compared):
    found = compared("1,0,0;1,1,0;1,1,1")
    subject = Subject(found, Budget())
    first = {3: (list(pa.iterate(found.vectors, 3))[-1].vertices, "")}
    routes = routes_of(found.minimal.exact_set, subject.frame, Budget())
    later = later_iterates(first, subject, routes, Budget())
    for number, whole in enumerate(pa.iterate(found.vectors, 12), 1):
        assert number not in later or whole.contains(later[number][0]).all()
    true = heights(found.minimal.inner.vertices, 3)
    assert min(later) == 4 and heights(later[max(later)][0], 3) == pytest.approx(true, rel=0.03)


def test_whole_iterates_thin_out_until_they_near_the_limit(compared):
    iterates, why = whole_iterates(Subject(compared("binary:2"), Budget()), Budget())
    assert list(iterates)[:5] == [1, 2, 3, 4, 6] and "0.1%" in why
    assert iterates[3][1] == "Iterate 3: radius 2"


def test_what_is_out_of_reach_is_named():
    scene = scene_of(pa.compare(pa.family("lower-bound:20,0.1")))
    assert scene.layers["constructed"].label == "ball around K_T"
    assert "max-flats" in scene.notes[0]
    assert scene.close_up().extent == pytest.approx(89.33, rel=1e-2)


def test_no_time_and_a_rough_bound_are_named(compared):
    found = compared("binary:2")
    late = scene_of(found, budget=Budget(1e-9))
    assert "inner" not in late.layers and "time for drawing ran out" in late.notes[0]
    rough = dataclasses.replace(found.constructed, converged=False)
    assert "NOT CONVERGED" in scene_of(rough).notes[0]


def test_the_cylinders_stand_in_for_a_minimal_set_that_is_not_known(compared, unfinished):
    vertices = compared("1,0,0;1,1,0;1,1,1").minimal.exact_set.vertices
    for result in (unfinished, unfinished.minimal):
        scene = scene_of(result, [0, 2])
        around, true = scene.layers["cylinders"].mesh.points, heights(vertices[:, [0, 2]], 2)
        assert (heights(around, 2) >= true * (1 - 1e-3)).all() and not scene.notes
    # Each set shows in one of the two panels of a figure.
    assert "cylinders" in scene_of(unfinished).close_up().layers
    assert "cylinders" not in scene_of(unfinished.minimal).close_up().layers
    assert "cylinders" not in scene_of(unfinished.constructed, [0, 2]).layers


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("source", "plane"),
    [
        ("1,0;1,1e-7", None),
        ("root:A2", [0, 1]),
        ("random:5,3,1", None),
        ("1,0,0,0;1,1,0,0;1,1,1,0;1,1,1,1", [[1, 0, 1, 0], [0, 1, 1, 3]]),
    ],
)
def test_the_picture_of_the_cylinders_matches_a_cone_program(source, plane, kind):
    import cvxpy as cp

    C = pa.cylinder_set(source)
    scene = scene_of(C, plane, kind)
    basis, points = scene.view.basis, scene.layers["cylinders"].mesh.points
    x = cp.Variable(basis.shape[1])
    cut = [x == basis.T @ basis @ x] * scene.view.cuts
    for direction in bodies.spread_directions(len(basis), 5):
        goal = cp.Maximize(direction @ basis @ x / C.radius)
        true = C.radius * cp.Problem(goal, C.constraints(x) + cut).solve()
        slack = 1.5e-2 if len(basis) == 3 else 1e-3
        assert true / (1 + slack) <= (points @ direction).max() <= true * (1 + 1e-5)


def test_cylinders_out_of_reach_leave_their_ball_or_a_note():
    C = pa.cylinder_set("binary:2")
    late = scene_of(C, budget=Budget(1e-9))
    assert late.layers["cylinders"].label == "ball around C_T" and "ran out" in late.notes[0]
    assert late.layers["cylinders"].mesh.extent == pytest.approx(10**0.5, rel=1e-3)
    stopped = scene_of(pa.cylinder_set("binary:6", time_limit=1e-9))
    assert "cylinders" not in stopped.layers and "Could not draw C_T" in stopped.notes[0]
