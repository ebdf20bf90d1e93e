"""Each part of the vertex search against something plainer."""

from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog
from scipy.spatial import ConvexHull

import polyabsorb as pa
from polyabsorb.minimal.closure import scouting, wide
from polyabsorb.minimal.closure.ancestry import ancestry
from polyabsorb.minimal.closure.attempt import Attempt
from polyabsorb.minimal.closure.elimination import factor, solve, solve_transposed
from polyabsorb.minimal.closure.exact_vertices import ExactVertices
from polyabsorb.minimal.closure.gauge import INSIDE, OUTSIDE, Basis, locate
from polyabsorb.minimal.closure.index import NONE, IndexScratch, farthest
from polyabsorb.minimal.closure.lanes import LANES, boxes_above, points_above
from polyabsorb.minimal.closure.proof import vertices_proof
from polyabsorb.minimal.closure.recording import record
from polyabsorb.minimal.closure.seeding import plant
from polyabsorb.minimal.closure.sweep import OPEN, SCREEN, SHADOW_FIRST
from polyabsorb.minimal.closure.trees import build_tree
from polyabsorb.minimal.closure.wide import Precision, add, add_product, decimals, divide, floats
from polyabsorb.minimal.closure.words import word_to
from polyabsorb.minimal.request import Request
from polyabsorb.runtime.budget import Budget
from polyabsorb.runtime.compiled import lean_kernel
from polyabsorb.vectors.vector_set import frame_of

RANDOM = np.random.default_rng(0)


@lean_kernel
def operations(a, b, c):
    return add(a, b), add_product(a, b, c), divide(a, b)


@lean_kernel
def scans(blocks, groups, query, heights, tops):
    return points_above(blocks, 1, query, 0.1, heights), boxes_above(groups, 1, query, 0.1, tops)


@pytest.fixture(scope="module")
def lifted(closed):
    """The interpreted kernels can be called one by one."""
    return closed.lifted(Precision(50, compiled=False))


def all_images(search):
    points = floats(search.top.index.points[search.top.vertices])
    return np.concatenate(points @ floats(search.setting.group.matrices).transpose(0, 2, 1))


@given(st.tuples(*[st.fractions(-100, 100, max_denominator=10**12).filter(bool)] * 3))
def test_double_doubles_keep_31_digits(numbers):
    a, b, c = numbers
    given = Precision().array(np.array([Decimal(x.numerator) / x.denominator for x in numbers]))
    found = [Fraction(z.real) + Fraction(z.imag) for z in operations(*given)]
    sizes = abs(a) + abs(b), abs(a) + abs(b * c), abs(a / b)
    for value, exact, size in zip(found, (a + b, a + b * c, a / b), sizes, strict=True):
        assert abs(value - exact) <= size / 10**31


@pytest.mark.parametrize("rank", [2, 3, 7])
def test_the_vector_code_equals_its_python(rank):
    tables = RANDOM.normal(size=(2, rank, LANES)), RANDOM.normal(size=(2, rank, rank + 2, LANES))
    query, compiled, plain = RANDOM.normal(size=rank), np.zeros((2, LANES)), np.zeros((2, LANES))
    assert scans(*tables, query, *compiled) == scans.py_func(*tables, query, *plain)
    assert np.allclose(compiled, plain) and plain.any(axis=1).all()


def test_elimination_solves_both_systems():
    matrix, right = RANDOM.normal(size=(5, 5)), RANDOM.normal(size=5)
    lu, order, out = decimals(matrix), np.zeros(5, dtype=int), decimals(np.zeros(5))
    assert factor(lu, order) > 0
    solve(lu, order, decimals(right), out)
    assert np.allclose(floats(out), np.linalg.solve(matrix, right))
    solve_transposed(lu, order, decimals(right), out)
    assert np.allclose(floats(out), np.linalg.solve(matrix.T, right))


@pytest.mark.parametrize("count", [3, 17, 300, 5000])
def test_every_box_holds_the_points_below_it(count):
    points, query = RANDOM.normal(size=(count, 4)), RANDOM.normal(size=4)
    leaves, groups, children = build_tree(points)

    def below(group):
        tops, held = np.zeros(LANES), set()
        for lane in np.flatnonzero(
            boxes_above(groups, group, query, -np.inf, tops) >> np.arange(LANES) & 1
        ):
            if not groups[group, ..., lane].any():
                continue
            child = children[group, lane]
            own = below(child) if child > 0 else set(leaves[-child]) - {NONE}
            assert (points[list(own)] @ query).max() <= tops[lane] + 1e-12
            held |= own
        return held

    assert below(0) == set(range(count))


def test_the_index_equals_a_scan(lifted):
    top, images = lifted.top, all_images(lifted)
    scratch, rank = IndexScratch.like(top.index.pole), images.shape[1]
    for node in RANDOM.choice(top.vertices, 12):
        point = floats(top.index.points[node])
        others = images[np.linalg.norm(images - point, axis=1) > 1e-9]
        for query in (RANDOM.normal(size=rank), np.ones(rank), point):
            for skipped, among in ((NONE, images), (node, others)):
                arguments = decimals(query), wide.wide(0.0), np.inf, skipped, True, scratch
                best, element, height = farthest(top.index, 0, lifted.setting.group, *arguments)
                image = lifted.setting.group.matrices[element] @ top.index.points[best]
                assert float(height) == pytest.approx((among @ query).max(), rel=1e-12)
                assert float(height) == pytest.approx(floats(image) @ query, rel=1e-12)


def test_the_simplex_agrees_with_highs(lifted):
    top, images = lifted.top, all_images(lifted)
    for direction in RANDOM.normal(size=(3, images.shape[1])):
        edge = direction / linprog(np.ones(len(images)), A_eq=images.T, b_eq=direction).fun
        for scale, expected in ((1 - 1e-6, INSIDE), (1 + 1e-6, OUTSIDE)):
            basis, target = Basis.like(top.nodes.stand_ins), decimals(edge * scale)
            fixed = top.index, lifted.setting.group, lifted.setting.tolerances, top.rank
            verdict, _ = locate(*fixed, target, NONE, True, basis, IndexScratch.like(target))
            assert verdict == expected
            if verdict == OUTSIDE:
                assert (images @ floats(basis.normal)).max() < floats(
                    basis.normal @ target[:, None]
                )
            else:
                assert NONE not in basis.nodes and sum(basis.weights) < 1
                assert np.allclose(floats(basis.weights @ basis.rows), edge * scale)


def test_points_are_the_fixed_points_of_their_moves(closed, lifted):
    for number, level in closed.levels.items():
        found, again = (x.index.points[: level.used] for x in (level, lifted.levels[number]))
        assert abs(decimals(found) - again).max() < 1e-24 * level.radius


def test_a_word_replays_to_its_point(closed):
    nodes = RANDOM.choice(closed.top.vertices, 4)
    moves = ancestry(closed, nodes + len(closed.below.points), shared=True)
    for node, wanted in zip(nodes, moves.wanted, strict=True):
        element = int(RANDOM.integers(len(closed.group)))
        end = word_to(moves, closed.group, (element, int(wanted)), 1e-5).maps()[-1][:-1, -1]
        point = closed.group.matrices[element] @ floats(closed.top.index.points[node])
        assert (
            np.linalg.norm(end / closed.group.frame.lengths.max() - point)
            < 1e-5 * closed.top.radius
        )


def test_the_state_is_sound_after_each_step(new_search):
    search, radii = new_search("random:6,4,0"), []

    def check(level):
        span, used = level.index.spans[0], level.used
        listed = level.index.slots.ravel()[: span["slots"]]
        blocks = level.index.blocks.transpose(0, 2, 1).reshape(-1, 4)[: span["slots"]]
        assert (
            set(level.vertices) <= set(listed) and level.nodes.moves["parent"][:used].max() < used
        )
        assert np.array_equal(blocks[listed >= 0], floats(level.index.points[listed[listed >= 0]]))
        if level is search.top:
            radii.append(level.radius)

    search.advance(Budget(), check)
    assert search.is_closed and len(radii) > 20 and radii == sorted(radii)


def test_the_shadow_spares_every_image_but_those_at_its_corners(new_search):
    """The hull lacks its farthest vertex, so some images escape. A test that is left must tell."""
    search = new_search("random:7,3,1")
    search.advance(Budget(), lambda level: None)
    top = search.top
    top.index.alive[top.farthest] = False
    top.nodes.neighbours[:, :, 0] = NONE
    tests = top.open_tests(top.vertices)
    tests.images[:] = SHADOW_FIRST
    top.screen(search.below, tests, SCREEN, Budget(), shared=False)
    points, vectors = floats(top.index.points[tests.nodes]), floats(search.setting.vectors)
    facets, escapes = ConvexHull(np.vstack([points, -points])).equations, 0
    for t, verdicts in zip(vectors, tests.images.T, strict=True):
        shadows = points - np.outer(points @ t / (t @ t), t)
        out = np.max([(shadows + s * t) @ facets[:, :3].T + facets[:, 3] for s in (1, -1)], (0, 2))
        if out.max() > 1e-9:
            escapes += 1
            assert out[verdicts == OPEN].max() == pytest.approx(out.max())
    assert escapes and (tests.images == INSIDE).mean() > 0.9


def test_a_hurried_copy_reaches_the_last_level_and_leaves_the_search_alone(new_search):
    search, alone = new_search("binary:4"), new_search("binary:4")
    for _ in range(2):
        search.solve_rank(Budget(), lambda level: None)
    scout = search.hurried(20, 200)
    scout.advance(Budget(), lambda level: None)
    assert search.top is None and search.rank == 3 and not scout.is_closed
    for each in (search, alone):
        each.advance(Budget(), lambda level: None)
    assert search.work == alone.work > 2 * scout.work
    in_flats = max(level.radius for level in search.levels.values() if level is not search.top)
    assert in_flats < scout.radius <= search.radius * (1 + 1e-12)


def test_a_scout_gives_a_word_that_reaches_beyond_the_search(monkeypatch):
    monkeypatch.setattr(scouting, "_LEAST_WORK", 0)
    monkeypatch.setattr(scouting, "_FIRST_TESTS", 100)
    sent = []

    def stop_in_the_scouts_last_level(self, level):
        if level.rank == 5 and level.tests_made > 1000:
            sent.append(level.radius)
            raise KeyboardInterrupt

    monkeypatch.setattr("polyabsorb.minimal.closure.attempt._SECONDS_A_REPORT", -1)
    monkeypatch.setattr(Attempt, "_report", stop_in_the_scouts_last_level)
    attempt = Attempt(frame_of(pa.family("binary:5")), 0.07, Request(), None, lambda *told: None)
    with pytest.raises(KeyboardInterrupt):
        attempt.advance(Budget())
    assert attempt.search.top is None and attempt.lower == pytest.approx(sent[0] * 5**0.5)
    assert attempt.farthest_word(1e-9).reach() == pytest.approx(attempt.lower)
    assert attempt.search.radius * 5**0.5 < attempt.lower < 135.8852


@pytest.mark.parametrize("options", [{"symmetries": 2}, {"compiled": False}])
def test_neither_symmetry_nor_compiling_changes_the_set(options, new_search):
    sets = []
    for search in (new_search("binary:3"), new_search("binary:3", **options)):
        search.advance(Budget(), lambda level: None)
        sets.append({tuple(row) for row in np.round(all_images(search), 9) + 0.0})
    assert sets[0] == sets[1] and len(sets[0]) == 96


@pytest.mark.parametrize("source", ["random:8,3,0", "interval:4", "binary:4"])
def test_a_word_of_the_solver_seeds_the_search(source, new_search):
    search, bracket = new_search(source), pa.minimal_set(source, tol=1e-5).bracketed()

    def at_the_top(level):
        if level is search.top:
            raise pa.OutOfTime

    with pytest.raises(pa.OutOfTime):
        search.advance(Budget(), at_the_top)
    scale, before = search.group.frame.lengths.max(), search.top.radius
    assert plant(search, bracket.parts[0].word) and not plant(search, bracket.parts[0].word)
    assert before * scale < 0.9 * bracket.lower < search.top.radius * scale <= bracket.upper
    search.advance(Budget(), lambda level: None)
    tests = record(search, Budget())
    moves = ancestry(search, tests.nodes + len(search.below.points), shared=True)
    proved = ExactVertices(search.group, moves, vertices_proof(search, tests, moves), Budget())
    assert proved.facts.n_vertices == pa.minimal_set(source, tol=0).exact_set.n_vertices
