"""Equalities that the checker reads from the moves, against the exact points."""

from itertools import product

import numpy as np

import polyabsorb as pa
from polyabsorb.arithmetic.balls import ball_precision
from polyabsorb.certificates.exact.check import read_vertices
from polyabsorb.certificates.exact.identities import Identities
from polyabsorb.certificates.exact.points import BallPoints, ExactPoints
from polyabsorb.runtime.budget import Budget


def with_steps_in_planes(source):
    """Each vertex that a move along a plane made gets the steps ±t of that plane as children."""
    (part,) = pa.minimal_set(source).exact_set.parts
    moves, vertices = read_vertices(part.part, part.record, Budget())
    lines = {min(moves.levels[move[0]]): k for k, move in enumerate(moves.table) if move[2] < 0}
    rows = [
        [turn, lines[t], turn, vertex]
        for vertex in vertices
        if len(flat := moves.unfolded((0, vertex)).flat) > 1
        for t in flat
        for turn in (0, moves.group.negative)
    ]
    *lower, top = part.record["levels"]
    record = part.record | {"levels": [*lower, top | {"moves": np.vstack([top["moves"], rows])}]}
    longer = read_vertices(part.part, record, Budget())[0]
    return longer, range(len(moves.table), len(longer.table))


def test_a_step_that_leaves_its_parent_in_place_is_told_by_the_seeds_alone():
    moves, children = with_steps_in_planes("random:5,3,0")
    asked, truth, idle = set(), ExactPoints(moves, Budget()), set()

    class Watched(ExactPoints):
        def __getitem__(self, point):
            asked.add(point)
            return super().__getitem__(point)

    with ball_precision(192):
        known = Identities(BallPoints(moves, Budget()), Watched(moves, Budget()))
        for child in children:
            point, parent = (0, child), (0, moves.move(child).parent)
            is_idle = truth[child] == truth.image(parent)
            assert known.same_shadow(frozenset(), point, parent) == is_idle
            for t, sign in product(moves.unfolded(parent).flat, (1, -1)):
                is_level = truth.step(point, t, sign) == truth[child]
                assert known.is_level(t, sign, point) == is_level
            idle |= {child} if is_idle else set()
    assert 0 < len(idle) < len(children)
    assert asked and not asked & idle
