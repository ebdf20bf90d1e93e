"""The checker's arrays of points, against the same points worked out one by one."""

from fractions import Fraction

import flint
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import polyabsorb as pa
from polyabsorb.arithmetic.balls import ball_precision, ends
from polyabsorb.certificates.exact.bulk import limbs, table
from polyabsorb.certificates.exact.bulk.quotients import ShortPoints
from polyabsorb.certificates.exact.check import read_vertices
from polyabsorb.certificates.exact.hull import FLOAT_ERROR, SHORTEST_DIFFERENCE, Hull
from polyabsorb.certificates.exact.points import BallPoints, ExactPoints, Undecided
from polyabsorb.runtime.budget import Budget

SHORT, SOME_LONG = "interval:4", "5,2,0;0,7,3;4,4,5;6,0,5;3,-7,1;3,5,-2;1,-3,6"


def read(source, normalize=False):
    (part,) = pa.minimal_set(source, normalize=normalize).exact_set.parts
    moves, vertices = read_vertices(part.part, part.record, Budget())
    return moves, np.array(vertices)


def order_of(moves, vertices):
    return table.generations(moves, vertices, Budget())


@pytest.fixture(scope="module", params=[SHORT, SOME_LONG])
def short(request):
    moves, vertices = read(request.param)
    points = ShortPoints.of(moves, order_of(moves, vertices), Budget())
    return points, ExactPoints(moves, Budget()), vertices


@pytest.mark.parametrize("most", [table.MOST_TERMS, 5])
def test_each_point_comes_once_after_what_it_needs(most, monkeypatch):
    monkeypatch.setattr(table, "MOST_TERMS", most)
    moves, vertices = read(SHORT)
    roots, later = order_of(moves, vertices[:7])
    terms = {-1: 0} | dict.fromkeys(roots.tolist(), 1)
    for own in later:
        terms |= {k: terms[moves.move(k).parent] + terms[moves.move(k).seed] + 1 for k in own}
    needed, waiting = {-1}, vertices[:7].tolist()
    for point in waiting:
        if point not in needed:
            needed.add(point)
            waiting += [moves.move(point).parent, moves.move(point).seed]
    assert set(terms) == needed and len(roots) + sum(map(len, later)) == len(needed) - 1
    assert max(terms.values()) <= most and len(needed) < len(moves.table)


@pytest.mark.parametrize(
    ("source", "normalize"),
    [(SHORT, False), ("binary:3", True), ("ladder:3,12", False), ("random:5,4,0", False)],
)
def test_limbs_are_as_near_to_the_balls_as_they_claim(source, normalize):
    moves, vertices = read(source, normalize)
    some = vertices[:: len(vertices) // 40 + 1]
    elements = np.arange(len(some)) % len(moves.group)
    with ball_precision(1000):
        balls = BallPoints(moves, Budget())
        points = limbs.LimbPoints(balls, order_of(moves, vertices))
        found = np.frompyfunc(Fraction, 1, 1)(limbs.pieces(points.images(elements, some))).sum(0)
        for column, image in zip(found.T, zip(elements, some, strict=True), strict=True):
            true = [ends(x)[0] for x in (balls.image(image) * points.scale).entries()]
            assert ((column - true) ** 2).sum() < limbs.ERROR**2 and (column**2).sum() < 1


def test_wide_balls_give_no_limbs():
    moves, vertices = read(SHORT)
    with ball_precision(140), pytest.raises(Undecided):
        limbs.LimbPoints(BallPoints(moves, Budget()), order_of(moves, vertices))


def test_a_difference_of_close_vertices_has_its_digits():
    moves, vertices = read("ladder:3,12")
    with ball_precision(384):
        hull = Hull(moves, vertices.tolist(), Budget())
        ranked = np.argsort(hull.floats @ [1, 2, 3])
        gaps = np.diff(hull.pieces[..., ranked]).sum(axis=0).T
        lengths = np.linalg.norm(gaps, axis=1)
        unit = hull.balls.vectors[0].entries()
        scale = flint.arb(np.linalg.norm(hull.steps[0])) / sum(x * x for x in unit).sqrt()
        assert SHORTEST_DIFFERENCE < lengths.min() < 1e-7
        for k in np.argsort(lengths)[:20]:
            true = (hull.balls[vertices[ranked[k + 1]]] - hull.balls[vertices[ranked[k]]]) * scale
            error = gaps[k] - [float(x) for x in true.entries()]
            assert np.linalg.norm(error) < FLOAT_ERROR * lengths[k]


def test_short_points_are_exact_or_marked_as_long(short):
    points, exact, vertices = short
    elements = np.arange(len(vertices)) % len(exact.moves.group)
    found = points.images(elements, vertices).T.tolist()
    for (*numerators, denominator), *image in zip(found, elements, vertices, strict=True):
        true = exact.image(tuple(image))
        assert [x * denominator for x in true.entries()] == numerators
        assert denominator in (0, true.numer_denom()[1])
    n_long = sum(not row[-1] for row in found)
    assert n_long == 0 if exact.part.rank == 4 else 0 < n_long < len(found)


@settings(max_examples=25)
@given(st.integers(0, 10**6))
def test_short_points_show_only_true_identities(short, seed):
    (points, exact, vertices), random = short, np.random.default_rng(seed)
    near = vertices[random.integers(len(vertices) - 4, size=60) + random.integers(4, size=(3, 60))]
    images, count = np.array([0 * near, near]), exact.part.count
    letters, signs = random.integers(count, size=60), random.choice([-1, 1], 60)
    flats = [frozenset([t, (t + 1) % count]) for t in range(count)]
    found = zip(
        points.are_level(letters, signs, images[:, 0]),
        points.same_shadows(flats, letters, images[:, 0], images[:, 1]),
        points.are_dependent(images, np.array([letters, 0 * letters - 1, 0 * letters - 1])),
        strict=True,
    )
    for shown, t, sign, (x, y, z) in zip(found, letters, signs.tolist(), near.T, strict=True):
        true = (
            exact.step((0, x), t, sign) == exact[x],
            not any((exact.projector(flats[t]) * (exact[x] - exact[y])).entries()),
            exact.dependent([exact.vectors[t], exact[y] - exact[z]]),
        )
        assert shown == true if exact.part.rank == 4 else all(np.less_equal(shown, true))


@pytest.mark.parametrize(("source", "normalize"), [("binary:3", True), ("random:4,3,0", False)])
def test_roots_and_long_directions_have_no_short_points(source, normalize):
    moves, vertices = read(source, normalize)
    assert ShortPoints.of(moves, order_of(moves, vertices), Budget()) is None
