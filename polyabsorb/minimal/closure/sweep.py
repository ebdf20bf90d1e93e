"""The search's one kernel: for some nodes, whether each is a vertex and its images lie inside."""

import math
from typing import NamedTuple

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
from polyabsorb.minimal.closure.shadow import look_along, spares_images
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
"""SCREEN tests only points and shadows, and leaves the hull alone, so threads can share it. GROW
adds a point for each image that escapes. RECORD writes down the vertices around each instead."""
OPEN, SHADOW_FIRST = 3, 4
"""The verdicts of a test that is still to be made, and of one that the shadow may yet spare."""
ROOM = LONGEST_CYCLE + 1
"""Free nodes that one new point may need."""
_ITSELF = -1
"""The test of a node against all others. The stages for each letter follow it."""
_SHADOW, _GREEDY_SIGN, _OTHER_SIGN, _STAGES = range(4)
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

    @staticmethod
    def like(square: Wides) -> "Scratch":
        return Scratch(
            Basis.like(square),
            IndexScratch.like(square[0]),
            MoveScratch.like(square),
            square[0].copy(),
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
    basis, lookup, work, image = scratch
    group, tolerances = setting.group, setting.tolerances
    rank, proof = nodes.header[0]["rank"], mode == RECORD
    for row in range(len(tests.nodes)):
        node = tests.nodes[row]
        point, around = index.points[node], nodes.neighbours[node]
        near = tolerances.tie * index.spans[0]["radius"]
        # One loop makes all tests, so that the simplex is compiled into this kernel only once.
        for test in range(_ITSELF, _STAGES * tests.images.shape[1]):
            own, (place, stage) = test == _ITSELF, divmod(test, _STAGES)
            shadow, greedy = stage == _SHADOW, stage == _GREEDY_SIGN
            if tests.extreme[row] == INSIDE:
                break
            state = tests.extreme[row] if own else tests.images[row, place]
            if state != (SHADOW_FIRST if shadow else OPEN):
                continue
            vector = setting.vectors[nodes.letters[place]]
            if own or shadow:
                copy(point, image)
            elif mode == SCREEN:
                continue
            elif not _image(point, vector, greedy, near, image):
                tests.images[row, place] = INSIDE
                continue
            verdict, skipped = UNDECIDED, node if own or shadow else NONE
            for attempt in range(_MOST_POINTS_AN_IMAGE):
                if verdict == UNDECIDED:  # Start near the node; if that fails, from the stand-ins.
                    _start(
                        index, group.matrices, nodes.stand_ins, around, attempt > 0, proof, basis
                    )
                if shadow:
                    look_along(basis, rank, vector, image)
                verdict, depth = locate(
                    index, group, tolerances, rank - shadow, image, skipped, proof, basis, lookup
                )
                if verdict == OUTSIDE and mode == GROW and skipped == NONE:
                    full = index.spans[0]["slots"] == index.slots.size
                    if full or nodes.header[0]["used"] + ROOM > len(nodes.moves):
                        return row
                    letter, normal = nodes.letters[place], basis.normal
                    best_move(setting, below, index, nodes, normal, letter, work, lookup)
                    count = best_cycle(setting, below.points, index, nodes, normal, work, lookup)
                    _insert(setting, index, nodes, count, basis, lookup)
                elif verdict != UNDECIDED or attempt > 0:
                    break
            if shadow:
                spared = verdict == INSIDE and (
                    depth < -tolerances.escape or spares_images(basis, rank, vector, point, near)
                )
                tests.images[row, place] = INSIDE if spared else OPEN
                continue
            if own:
                tests.extreme[row] = UNDECIDED if proof and verdict == INSIDE else verdict
                if verdict == INSIDE and mode == GROW:
                    index.alive[node] = False
                for k in range(rank if verdict == OUTSIDE else 0):
                    around[k, 0], around[k, 1] = basis.nodes[k], basis.elements[k]
                if proof:
                    copy(basis.normal, tests.normals[row])
                continue
            if verdict != INSIDE or not greedy:  # Otherwise it stays OPEN for the other sign.
                tests.images[row, place] = verdict
            if proof and greedy:
                on_boundary = depth >= -tolerances.escape
                write_holders(basis, image, near * on_boundary, tests.holders[row, place])
    return len(tests.nodes)


@helper
def _image(point: Wides, vector: Wides, greedy: bool, near: float, out: Wides) -> bool:
    """π_t x ± t, on the far side from x if `greedy`. False if it lies between x and that one."""
    along = divide(dot(point, vector), dot(vector, vector))
    side = 1.0 if narrow(along) > 0 else -1.0
    if not greedy and side * excess(along, wide(side)) > -near:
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
    proof: bool,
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
        if proof and not index.alive[node]:  # It is no holder, so shrink it into a stand-in.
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
