"""A word from the two-sided solver as a point of the vertex search.

The word's last cycle is rewritten as moves, each with the seed that is nearest to what its item
adds. However good that match is, the moves' fixed point lies in M_T.
"""

from collections.abc import Iterator
from decimal import localcontext
from itertools import islice

import numpy as np

from polyabsorb.minimal.closure.evaluation import points_of
from polyabsorb.minimal.closure.index import Group
from polyabsorb.minimal.closure.moves import LONGEST_CYCLE
from polyabsorb.minimal.closure.nodes import MOVE
from polyabsorb.minimal.closure.search import VertexSearch
from polyabsorb.minimal.closure.wide import decimals, floats
from polyabsorb.minimal.words import Word

_FORGETS = 0.5
"""A rule spans the whole space if its repeats shrink every point by more than this."""
_WORTH_ADDING = 1e-9
"""A smaller gain in the radius may be the word's rounding."""


def plant(search: VertexSearch, word: Word) -> bool:
    """Add the limit of the word's cycle to the last level, if it is farther than all its points."""
    top, below, setting = search.top, search.below, search.setting
    maps, letters = word.maps(), 2 * len(word.vectors)
    cycles = [
        items
        for (items, repeat), matrix in zip(word.rules, maps[letters:], strict=True)
        if repeat > 1 and np.linalg.norm(matrix[:-1, :-1]) < _FORGETS
    ]
    if top is None or below is None or top.is_closed or not cycles:
        return False

    def unrolled(items: tuple[int, ...]) -> Iterator[int]:
        for item in items:
            body, repeat = word.rules[item - letters] if item >= letters else ((), 0)
            yield from unrolled(body) if repeat == 1 else [item]

    items = list(islice(unrolled(cycles[-1]), LONGEST_CYCLE + 1))[::-1]
    if len(items) > LONGEST_CYCLE:
        return False
    matrices, seeds = floats(setting.group.matrices), np.flatnonzero(below.alive)
    places, scale = floats(below.points[seeds]), search.group.frame.lengths.max()
    firsts = np.cumsum([search.levels[k].used for k in range(len(below.spans))])
    moves = np.zeros(1 + len(items), MOVE)  # The origin, then the cycle.
    for node, item in enumerate(items, start=1):
        nearness = 2 * (maps[item][:-1, -1] / scale @ matrices) @ places.T - (places**2).sum(axis=1)
        element, seed = np.unravel_index(nearness.argmax(), nearness.shape)
        level = np.searchsorted(firsts, seeds[seed], side="right")
        moves[node] = element, level, seeds[seed], setting.inverses[element], node % len(items) + 1
    with localcontext(search.precision.context):
        group = Group(decimals(setting.group.matrices), *setting.group[1:])
        exact = setting._replace(group=group, projectors=decimals(setting.projectors))
        used, moves["seed"] = np.unique(moves["seed"], return_inverse=True)
        try:
            points = points_of(exact, decimals(below.points[used]), moves, len(firsts))
        except ArithmeticError:  # The matched flats do not span.
            return False
        moves["seed"] = used[moves["seed"]]
        if not np.linalg.norm(floats(points[1])) > top.radius * (1 + _WORTH_ADDING):
            return False
        # Turn the point into the chamber, where the index keeps each orbit.
        turn = (group.matrices @ points[1] @ decimals(top.index.pole)).argmax()
        points[1] = group.matrices[turn] @ points[1]
        moves["outer"][1] = group.products[turn, moves["outer"][1]]
        moves["inner"][-1] = group.products[moves["inner"][-1], setting.inverses[turn]]
        moves["parent"] += top.used - 1
        first = np.arange(len(items)) == 0
        top.append(moves[1:], search.precision.array(points[1:]), first, first)
    return True
