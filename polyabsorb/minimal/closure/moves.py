"""The point of M_T that joins the hull when an image escapes in the direction u.

Letters of a flat V leave π_V x alone and forget the rest of x in the limit, so M ⊃ π_V M + M_V. The
best such move is taken, and then the best limit of a cycle that ends with it.
"""

from typing import NamedTuple

import numpy as np

from polyabsorb.arithmetic.arrays import Ints
from polyabsorb.minimal.closure.elimination import factor, solve
from polyabsorb.minimal.closure.index import NONE, Index, IndexScratch, farthest, fold
from polyabsorb.minimal.closure.nodes import ORIGIN, Nodes
from polyabsorb.minimal.closure.setting import Setting
from polyabsorb.minimal.closure.wide import (
    Wides,
    act,
    add,
    apply,
    copy,
    dot,
    excess,
    narrow,
    wide,
)
from polyabsorb.runtime.compiled import helper

LONGEST_CYCLE = 600
"""Moves looked back on. A longer cycle is still approached, by its iterates."""
_CYCLES_TRIED = 3
"""Of those that promise a gain, the shortest. More made no fewer points."""


class MoveScratch(NamedTuple):
    first: Wides  # (d,)
    second: Wides  # (d,)
    direction: Wides  # (d,)
    offset: Wides  # (d,)
    limit: Wides  # (d,)
    linear: Wides  # (d, d)
    system: Wides  # (d, d)
    order: Ints  # (d,)
    letters: Ints  # (d,)
    path: Ints  # (LONGEST_CYCLE,)

    @staticmethod
    def like(square: Wides) -> "MoveScratch":
        row, whole = square[0], np.zeros(len(square), dtype=np.int64)
        return MoveScratch(
            row.copy(),
            row.copy(),
            row.copy(),
            row.copy(),
            row.copy(),
            square.copy(),
            square.copy(),
            whole.copy(),
            whole.copy(),
            np.zeros(LONGEST_CYCLE, dtype=np.int64),
        )


@helper
def best_move(
    setting: Setting,
    below: Index,
    index: Index,
    nodes: Nodes,
    normal: Wides,
    letter: int,
    work: MoveScratch,
    scratch: IndexScratch,
) -> None:
    """Write the next node: the farthest move along the normal, among flats that hold the letter.

    The flats tried are those that the last letters of the best word span. On a tie the larger wins,
    so that equal points get equal moves.
    """
    matrices, products, letters = setting.group.matrices, setting.group.products, work.letters
    new, size = nodes.header[0]["used"], len(normal)
    local, across, query = work.first, work.second, work.direction
    letters[0], rank, best = letter, 1, wide(-1.0)
    flat = _span(setting.holds, setting.first_of_rank, letters, rank)
    while rank < nodes.header[0]["rank"]:
        level, carrier = setting.level_of[flat], setting.carriers[flat]
        act(matrices, carrier, True, normal, local)
        apply(setting.projectors[level], local, across)
        act(matrices, carrier, False, across, query)
        parent, element, reach = farthest(
            index, 0, setting.group, query, wide(0.0), np.inf, NONE, False, scratch
        )
        parent = ORIGIN if parent == NONE else parent
        for a in range(size):
            query[a] = add(local[a], -across[a])
        seed, turn, height = farthest(
            below, level, setting.group, query, wide(-1.0), np.inf, NONE, False, scratch
        )
        height = add(height, reach)
        if excess(height, best) >= -setting.tolerances.tie * narrow(height):
            best, move, outer = height, nodes.moves[new], products[carrier, turn]
            move["outer"], move["level"], move["seed"] = outer, level, seed
            move["inner"], move["parent"] = products[setting.inverses[outer], element], parent
        reached = rank
        for _ in range(LONGEST_CYCLE):
            if parent == ORIGIN or rank > reached:
                break
            move = nodes.moves[parent]
            element = products[element, move["outer"]]
            for k in range(setting.ranks[move["level"]]):
                other = setting.images[element, setting.bases[move["level"], k]]
                if not setting.holds[other, flat]:
                    letters[rank] = other
                    rank += 1
                    flat = _span(setting.holds, setting.first_of_rank, letters, rank)
            parent, element = move["parent"], products[element, move["inner"]]
        if rank == reached:
            break
    evaluate(setting, below.points, index.points, nodes.moves, new, local, across)


@helper
def _span(holds: np.ndarray, first_of_rank: Ints, letters: Ints, rank: int) -> int:
    for flat in range(first_of_rank[rank], first_of_rank[rank + 1]):
        held = 0
        while held < rank and holds[letters[held], flat]:
            held += 1
        if held == rank:
            return flat
    return first_of_rank[-1] - 1


@helper
def evaluate(
    setting: Setting,
    seeds: Wides,
    points: Wides,
    moves: np.ndarray,
    node: int,
    first: Wides,
    second: Wides,
) -> None:
    """Set a node's point from its parent's."""
    move = moves[node]
    act(setting.group.matrices, move["inner"], False, points[move["parent"]], first)
    apply(setting.projectors[move["level"]], first, second)
    for a in range(len(first)):
        second[a] = add(second[a], seeds[move["seed"], a])
    act(setting.group.matrices, move["outer"], False, second, points[node])


@helper
def best_cycle(
    setting: Setting,
    seeds: Wides,
    index: Index,
    nodes: Nodes,
    normal: Wides,
    work: MoveScratch,
    scratch: IndexScratch,
) -> int:
    """Replace the next node by the limit of a cycle, if one is farther. Returns the nodes written.

    Where the new point would serve one of its ancestors better than the parent it has, the moves
    from there on can be repeated for ever.
    """
    matrices, moves, points, path = setting.group.matrices, nodes.moves, index.points, work.path
    first, second, direction, linear = work.first, work.second, work.direction, work.linear
    new, size, span = nodes.header[0]["used"], len(normal), index.spans[0]
    across = setting.projectors[nodes.header[0]["level"]]
    for a in range(size):
        work.offset[a] = wide(0.0)
        for b in range(size):
            linear[a, b] = add(wide(1.0 if a == b else 0.0), -across[a, b])
    copy(normal, direction)
    best = dot(normal, points[new])
    least_gain = setting.tolerances.tie * narrow(best)
    node, composed, tried, laps, length, closing = new, 0, 0, 0, 0, 0
    # The images of the new point are compared in the chamber, so move it there.
    placed = fold(index, 0, setting.group, 0, points[new], scratch)
    copy(scratch.folded, work.limit)
    for depth in range(LONGEST_CYCLE):
        move, path[depth] = moves[node], node
        if move["parent"] == ORIGIN or tried == _CYCLES_TRIED or laps == 2:
            break
        act(matrices, move["outer"], True, direction, first)
        apply(setting.projectors[move["level"]], first, second)
        act(matrices, move["inner"], True, second, direction)
        height = add(dot(direction, points[move["parent"]]), wide(least_gain))
        better = NONE
        for coset in range(span["cosets"]):
            element = fold(index, 0, setting.group, coset, direction, scratch)
            rival = dot(scratch.folded, work.limit)
            if excess(rival, height) > 0:
                height, better = rival, setting.group.products[element, setting.inverses[placed]]
        if better != NONE:
            tried += 1
            while (
                composed <= depth
            ):  # The new point is linear · (the parent at this depth) + offset.
                earlier = moves[path[composed]]
                for a in range(size):
                    act(matrices, earlier["outer"], True, linear[a], first)
                    work.offset[a] = add(work.offset[a], dot(first, seeds[earlier["seed"]]))
                    apply(setting.projectors[earlier["level"]], first, second)
                    act(matrices, earlier["inner"], True, second, linear[a])
                composed += 1
            for a in range(size):
                act(matrices, better, True, linear[a], first)
                for b in range(size):
                    work.system[a, b] = add(wide(1.0 if a == b else 0.0), -first[b])
            if factor(work.system, work.order) > setting.tolerances.escape:
                solve(work.system, work.order, work.offset, first)
                height = dot(normal, first)
                if excess(height, best) > least_gain:
                    best, length, closing = height, depth + 1, better
                    copy(first, points[new])
        laps += move["parent"] >= node
        node = move["parent"]
    for step in range(length - 1, -1, -1):
        old, move = moves[path[step]], moves[new + step]
        move["outer"], move["level"], move["seed"] = old["outer"], old["level"], old["seed"]
        move["inner"] = setting.group.products[old["inner"], closing if step == length - 1 else 0]
        move["parent"] = new + (step + 1) % length
        if step > 0:
            evaluate(setting, seeds, points, moves, new + step, first, second)
    return max(length, 1)
