"""The exact minimal set, against known values and against checks that share nothing with it."""

import math
import pickle
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import polyabsorb as pa

SAMPLES = Path(__file__).parent / "samples"
HAIR = Fraction(1, 10**30)

rank_3 = st.lists(st.tuples(*[st.integers(-3, 3)] * 3), min_size=3, max_size=6).filter(
    lambda rows: np.linalg.matrix_rank(rows) == 3
)


def exactly(T, **options):
    return pa.minimal_set(T, **{"tol": 0, "time_limit": 200} | options)


def value(text):
    return eval(text, {"sqrt": math.sqrt})


def has_chain(P, rows, vertex):
    """Independent t_k and vertices x_k in v + span(t_1 … t_{k−1}) with |⟨x_k, t_k⟩| ≤ ‖t_k‖²."""
    span = np.zeros((0, rows.shape[1]))
    tight = np.abs(P @ rows.T) <= (rows * rows).sum(axis=1)
    offsets, rows = (P - vertex).astype(float), rows.astype(float)
    while len(span) < rows.shape[1]:
        across = np.eye(rows.shape[1]) - np.linalg.pinv(span) @ span
        on_face = np.linalg.norm(offsets @ across, axis=1) < 1e-9
        fresh = tight[on_face].any(axis=0) & (np.linalg.norm(rows @ across, axis=1) > 1e-9)
        if not fresh.any():
            return False
        span = np.vstack([span, rows[fresh.argmax()]])
    return True


@pytest.mark.parametrize(
    ("source", "square", "count"),
    [
        ("binary:2", "10", 8),
        ("binary:3", "155", 96),
        ("ternary:3", "155", 96),
        ("interval:3", "155", 66),
        ("1,2,0;0,1,3;1,1,1;2,0,1", "657/2", 66),
        ("1,0,0,0;1,1,0,0;1,1,1,0;1,1,1,1", "340", 342),
        ("interval:4", "31492/25", 2276),
        ("binary:4", "1620", 6000),
        ("root:E8", "2480", 696_729_600),
        ("1,1,0,0,0;1,0,0,0,0;0,0,3,4,0", "35", 12),
    ],
)
@pytest.mark.parametrize("tol", [0, 1e-6])
def test_known_values(source, square, count, tol):
    found = exactly(source, tol=tol)
    assert found.to_dict()["exact_set"] == {"n_vertices": count, "radius_squared": square}
    assert found.converged and found.certified and found.width < 1e-11
    assert Fraction(found.lower) ** 2 <= Fraction(square) <= Fraction(found.upper) ** 2


@pytest.mark.parametrize("source", ["binary:3", "interval:3", "1,2,0;0,1,3;1,1,1;2,0,1"])
def test_the_hull_absorbs_and_every_vertex_starts_a_chain(source):
    T, P = pa.read_vectors(source), exactly(source).exact_set.polytope
    assert P.is_exact and pa.check_absorbing(T, P).certified and pa.check_absorbing(T, P)
    rows, larger = np.array(T.fractions), P.vertices * Fraction(1001, 1000)
    assert all(has_chain(P.vertices, rows, vertex) for vertex in P.vertices)
    assert not has_chain(larger, rows, larger[0])


@given(rank_3, st.booleans(), st.randoms())
def test_the_exact_set_absorbs_and_ignores_the_order(rows, normalize, random):
    found = exactly(rows, normalize=normalize)
    exact = found.exact_set
    assert value(exact.radius_squared or repr(found.upper**2)) == pytest.approx(found.upper**2)
    again = exactly(random.sample(rows, len(rows)), normalize=normalize, closed_forms=False)
    assert again.exact_set.to_dict() == exact.to_dict()
    if exact.polytope.is_exact:
        assert exact.polytope.n_vertices == exact.n_vertices
        assert exact.polytope.radius_squared == Fraction(exact.radius_squared)
    assert pa.check_absorbing(found.vectors, exact.polytope)


@pytest.mark.parametrize("name", ["root:A3", "root:B3", "root:G2", "root:D4"])
def test_the_search_finds_the_zonotope(name):
    formula, searched = (exactly(name, closed_forms=x).exact_set for x in (True, False))
    assert formula.to_dict() == searched.to_dict()
    assert set(map(tuple, formula.rational_vertices())) == set(
        map(tuple, searched.rational_vertices())
    )


@pytest.mark.parametrize(
    ("source", "normalize"),
    [
        ("binary:3", True),
        ("root:B3", True),
        ("lower-bound:2,0.3", False),
        ("1,1,0,2;0,1,1,0;1,0,0,1", False),
    ],
)
def test_each_vertex_has_coordinates_a_symmetry_and_a_greedy_path(source, normalize):
    found = exactly(source, normalize=normalize)
    exact = found.exact_set
    assert len(np.unique(exact.vertices.round(9), axis=0)) == exact.n_vertices
    for row in range(0, exact.n_vertices, 7):
        vertex, (first, matrix) = exact.vertices[row], exact.symmetry(row)
        assert list(map(value, exact.coordinates(row))) == pytest.approx(vertex, abs=1e-9)
        assert matrix @ exact.vertices[first] == pytest.approx(vertex, abs=1e-9)
        assert exact.orbits[first] == exact.orbits[row]
        steps = exact.witness(row, 1e-3).steps()
        assert (steps.cumsum(axis=0)[:-1] * steps[1:]).sum(axis=1).max() < 1e-9
        assert np.linalg.norm(steps.sum(axis=0) - vertex) <= 1e-3 * found.upper


def test_an_escape_of_1e_minus_30_changes_the_set():
    rows = [list(row) for row in pa.family("binary:3").fractions]
    rows[2] = [x * (1 + HAIR) for x in rows[2]]
    lines = []
    exact = exactly(rows, progress=lines.append).exact_set
    assert any("more digits" in line for line in lines)
    assert exact.polytope.n_vertices == exact.n_vertices > 96
    assert pa.check_absorbing(rows, exact.polytope).certified
    assert pa.check_absorbing(rows, exact.polytope)
    assert 0 <= Fraction(exact.radius_squared) - 155 < 1000 * HAIR


@pytest.mark.filterwarnings("ignore::polyabsorb.DataWarning")
@pytest.mark.parametrize("thickness", ["1e-5", "1e-12", "1e-30"])
def test_a_needle_thin_set_is_exact(thickness):
    rows = [[1, 0, 0], [0, 1, 0], [1, 1, thickness]]
    found = pa.minimal_set(rows)
    assert found.converged and pa.check_absorbing(rows, found.exact_set.polytope)
    assert found.lower == pytest.approx(4 / float(thickness))


@pytest.mark.parametrize(
    ("name", "radius", "count"),
    [
        ("random:5,5,0", 18.783206682, 3716),
        ("random:8,4,0", 1229.316016, 4434),
        ("ladder:3,12", 21766547.5, None),
    ],
)
def test_sets_with_long_coordinates_are_proved(name, radius, count):
    found = exactly(name)
    assert found.certified and found.lower == pytest.approx(radius, rel=1e-9)
    assert count in (None, found.exact_set.n_vertices)
    assert pa.verify(found.certificate).n_vertices == found.exact_set.n_vertices


def test_float_data_close_but_are_not_proved():
    T = pa.VectorSet(pa.family("binary:3").array * math.pi, rank_tol=1e-9)
    found = pa.minimal_set(T, set_tol=1e-9)
    assert found.converged and not found.certified and found.exact_set is None
    assert len(found.inner_points) == 96 and found.outer is found.inner
    assert not pa.minimal_set(T, tol=0).converged


@pytest.mark.parametrize(("name", "count"), [("root:H3", 120), ("polygon:9", 18)])
def test_a_float_point_on_a_mirror_is_not_hidden_by_its_own_images(name, count):
    T = pa.read_vectors(name, rank_tol=1e-9)
    formula, searched = (pa.minimal_set(T, closed_forms=x) for x in (True, False))
    assert searched.upper == pytest.approx(formula.upper) and len(searched.inner_points) == count


def test_the_whole_set_is_reached_above_rank_4():
    found = pa.minimal_set("random:5,5,0", set_tol=1e-9)
    assert found.converged and found.distance == 0 and len(found.inner_points) == 3716


def test_a_distance_is_given_only_for_all_the_vertices():
    cube = pa.minimal_set(np.eye(18, dtype=int), set_tol=1e-9)
    assert cube.converged and cube.distance == 0 and len(cube.inner_points) == 2**18
    for T in (np.eye(25, dtype=int), "root:E7"):
        found = pa.minimal_set(T, set_tol=1e-9)
        assert found.distance is None and not found.converged and "too many" in found.stopped_by
        assert pa.minimal_set(T).converged


@pytest.mark.parametrize("source", ["binary:2", "binary:3", "root:A3"])
def test_it_pickles_after_use(source):
    found = exactly(source)
    text = found.exact_set.coordinates(1)
    assert pickle.loads(pickle.dumps(found)).exact_set.coordinates(1) == text


@pytest.mark.parametrize("exact", [True, False])
def test_only_the_minimal_set_is_called_minimal(exact):
    def minimal(P):
        return pa.check_minimal("binary:3", P if exact else P.to_float()).minimal

    M = exactly("binary:3").exact_set.polytope
    assert minimal(M) is True and minimal(M * Fraction(1001, 1000)) is False
    assert minimal(pa.Polytope.from_vertices(M.vertices[1:])) is False


def test_a_larger_set_whose_vertices_all_end_steps_is_not_minimal():
    larger = exactly("1,0;0,1;1,1;1,3").exact_set.polytope
    verdict = pa.check_minimal("1,0;0,1;1,1;1,3", larger)
    assert verdict.minimal and verdict.certified
    images = [
        v - (v @ t / (t @ t) + s) * t
        for v in 2 * larger.vertices
        for t in np.array(pa.read_vectors("1,0;0,1;1,1;1,3").fractions)
        for s in (1, -1)
    ]
    verdict = pa.check_minimal("1,0;0,1;1,1;1,3", pa.Polytope.from_vertices(images))
    assert verdict.absorbing and verdict.minimal is False and "vertices" in verdict.minimal_reason


@pytest.mark.parametrize(("source", "compiled"), [("binary:3", False), ("random:12,3,0", True)])
def test_a_first_command_compiles_only_if_the_set_needs_it(source, compiled, cli, monkeypatch):
    from polyabsorb.minimal.search import attempt

    made, search = [], attempt.Search
    monkeypatch.setattr(attempt, "will_be_cached", lambda kernel: True)
    monkeypatch.setattr(attempt, "Search", lambda *given: made.append(given) or search(*given))
    assert cli("minimal", source, "--json").json["exact_set"] and made[-1][1].compiled == compiled
