"""The search's one kernel: for some nodes, whether each is a vertex and its images lie inside."""

import math
from typing import NamedTuple

import numpy as np

from polyabsorb.arithmetic.arrays import Ints
from polyabsorb.minimal.closure.gauge import (
    INSIDE,
    OUTSIDE,
    UNDECIDED,
    Basis,
    locate,
    write_holders,
)
from polyabsorb.minimal.closure.index import NONE, Index, IndexScratch, fold
from polyabsorb.minimal.closure.lanes import LANES
from polyabsorb.minimal.closure.moves import LONGEST_CYCLE, MoveScratch, best_cycle, best_move
from polyabsorb.minimal.closure.nodes import Nodes
from polyabsorb.minimal.closure.setting import Setting
from polyabsorb.minimal.closure.wide import (
    Wides,
    act,
    add,
    add_product,
    copy,
    divide,
    dot,
    excess,
    narrow,
    wide,
)
from polyabsorb.runtime.compiled import helper, lean_kernel

SCREEN, GROW, RECORD = 0, 1, 2
"""SCREEN leaves the hull alone, so threads can share it. GROW adds a point for each escape. RECORD
is SCREEN, with the vertices around each image written down for the proof."""
OPEN = 3
"""The verdict of a test that is still to be made."""
ROOM = LONGEST_CYCLE + 1
"""Free nodes that one new point may need."""
_MOST_POINTS_AN_IMAGE = 1000
"""Each new point cuts off the image's direction, so only rounding could make this many."""


class Tests(NamedTuple):
    nodes: Ints  # (count,)
    extreme: Ints  # (count,) the verdict for the node against all others; OUTSIDE for a vertex
    images: Ints  # (count, letters) the verdict for its image under each letter
    normals: Wides  # (count, d) a direction in which the vertex is the farthest; RECORD only
    holders: Ints  # (count, letters, d, 2) nodes and elements around each image; RECORD only

    def rows(self, start: int, stop: int) -> "Tests":
        return Tests(*(array[start:stop] for array in self))


class Scratch(NamedTuple):
    basis: Basis
    lookup: IndexScratch
    moves: MoveScratch
    image: Wides  # (d,)
    around: Ints  # (d, 2) the basis that ended the node's own test

    @staticmethod
    def like(square: Wides) -> "Scratch":
        return Scratch(
            Basis.like(square),
            IndexScratch.like(square[0]),
            MoveScratch.like(square),
            square[0].copy(),
            np.zeros((len(square), 2), dtype=np.int32),
        )


def sweep(
    setting: Setting,
    below: Index,
    index: Index,
    nodes: Nodes,
    tests: Tests,
    mode: int,
    scratch: Scratch,
) -> int:
    """Make the OPEN tests. Returns how many nodes are through, as GROW can run out of room."""
    basis, image, matrices = scratch.basis, scratch.image, setting.group.matrices
    rank = nodes.header[0]["rank"]
    for row in range(len(tests.nodes)):
        node = tests.nodes[row]
        point, around = index.points[node], nodes.neighbours[node]
        # Test −1 is of the node itself. Tests 2k and 2k + 1 are of letter k, with either sign.
        for test in range(-1, 2 * tests.images.shape[1]):
            own, place = test < 0, test // 2
            if own:
                if tests.extreme[row] != OPEN:
                    continue
                copy(point, image)
            elif tests.extreme[row] == INSIDE:
                break
            elif tests.images[row, place] != OPEN or not _image(
                point, setting.vectors[nodes.letters[place]], test % 2 == 0, image
            ):
                if tests.images[row, place] == OPEN:
                    tests.images[row, place] = INSIDE
                continue
            verdict = UNDECIDED
            for attempt in range(_MOST_POINTS_AN_IMAGE):
                if verdict == UNDECIDED:
                    _start(index, matrices, nodes.stand_ins, around, attempt > 0, mode, basis)
                verdict, depth = locate(
                    index,
                    setting.group,
                    setting.tolerances,
                    rank,
                    image,
                    node if own else NONE,
                    mode == RECORD,
                    basis,
                    scratch.lookup,
                )
                if verdict == OUTSIDE and mode == GROW and not own:
                    if (
                        nodes.header[0]["used"] + ROOM > len(nodes.moves)
                        or index.spans[0]["slots"] == index.slots.size
                    ):
                        return row
                    letter = nodes.letters[place]
                    best_move(
                        setting,
                        below,
                        index,
                        nodes,
                        basis.normal,
                        letter,
                        scratch.moves,
                        scratch.lookup,
                    )
                    count = best_cycle(
                        setting,
                        below.points,
                        index,
                        nodes,
                        basis.normal,
                        scratch.moves,
                        scratch.lookup,
                    )
                    _insert(setting, index, nodes, count, basis, scratch.lookup)
                elif verdict != UNDECIDED or attempt > 0:
                    break
            if own:
                tests.extreme[row] = verdict
                if verdict == OUTSIDE:
                    if mode == RECORD:
                        copy(basis.normal, tests.normals[row])
                    for k in range(rank):
                        around[k, 0], around[k, 1] = basis.nodes[k], basis.elements[k]
                elif verdict == INSIDE and mode == GROW:
                    index.alive[node] = False
                continue
            if verdict != INSIDE or test % 2 == 1:
                tests.images[row, place] = verdict
            if mode == RECORD and test % 2 == 0:
                on_boundary = depth >= -setting.tolerances.escape
                near = setting.tolerances.tie * index.spans[0]["radius"] if on_boundary else -1.0
                write_holders(basis, image, near, tests.holders[row, place])
    return len(tests.nodes)


@helper
def _image(point: Wides, vector: Wides, greedy: bool, out: Wides) -> bool:
    """π_t x ± t, on the far side from x if `greedy`. False if it lies between x and that one."""
    along = divide(dot(point, vector), dot(vector, vector))
    side = 1.0 if narrow(along) > 0 else -1.0
    if not greedy and side * excess(along, wide(side)) > -1e-9:
        return False
    step = add(wide(-side if greedy else side), -along)
    for a in range(len(out)):
        out[a] = add_product(point[a], step, vector[a])
    return True


@helper
def _start(
    index: Index,
    matrices: Wides,
    stand_ins: Wides,
    around: Ints,
    cold: bool,
    mode: int,
    basis: Basis,
) -> None:
    for k in range(len(around)):
        cold = cold or (k < index.spans[0]["rank"] and around[k, 0] == NONE)
    for k in range(len(around)):
        node, element = around[k, 0], around[k, 1]
        if cold or node == NONE:
            basis.nodes[k], basis.elements[k] = NONE, 0
            copy(stand_ins[k], basis.rows[k])
            continue
        basis.nodes[k], basis.elements[k] = node, element
        act(matrices, element, False, index.points[node], basis.rows[k])
        if mode == RECORD and not index.alive[node]:
            basis.nodes[k] = NONE
            for a in range(len(around)):
                basis.rows[k, a] = add_product(wide(0.0), basis.rows[k, a], wide(0.5))


@helper
def _insert(
    setting: Setting, index: Index, nodes: Nodes, count: int, basis: Basis, scratch: IndexScratch
) -> None:
    """Turn the next node into the chamber and put it in the index; `count` nodes were written."""
    new, span, products = nodes.header[0]["used"], index.spans[0], setting.group.products
    point = index.points[new]
    element, highest = 0, -math.inf
    for coset in range(span["cosets"]):
        other, height = fold(index, 0, setting.group, coset, point, scratch), 0.0
        for a in range(len(point)):
            height += scratch.coarse[a] * narrow(index.pole[a])
        if height > highest:
            element, highest = other, height
            copy(scratch.folded, basis.entering)
    back = setting.inverses[element]
    copy(basis.entering, point)
    move, last = nodes.moves[new], nodes.moves[new + count - 1]
    move["outer"] = products[back, move["outer"]]
    if last["parent"] == new:
        last["inner"] = products[last["inner"], element]
    block, place = divmod(span["slots"], LANES)
    square = 0.0
    for a in range(len(point)):
        index.blocks[block, a, place] = narrow(point[a])
        square += narrow(point[a]) ** 2
        nodes.neighbours[new, a, 0] = basis.nodes[a]
        nodes.neighbours[new, a, 1] = products[back, basis.elements[a]]
    index.slots[block, place], index.alive[new] = new, True
    span["slots"] += 1
    nodes.urgency[new] = math.sqrt(square)
    span["radius"] = max(span["radius"], nodes.urgency[new])
    nodes.header[0]["used"] += count


compiled_sweep = lean_kernel(sweep)
