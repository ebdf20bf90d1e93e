"""The support function of a symmetric point set: which image of which point is farthest along u.

Each orbit has one point here, in the chamber of the reflections that keep the level's flat. Of the
images of u under one coset of those reflections, the one in that chamber beats the rest on every
point. The points lie in blocks: the first are the leaves of a tree of oriented boxes, and the
newest are scanned. Doubles find the candidates, and wide numbers choose among them.
"""

from typing import NamedTuple

import numpy as np

from polyabsorb.arithmetic.arrays import Bools, Floats, Ints
from polyabsorb.minimal.closure.lanes import LANES, boxes_above, lowest_bit, points_above
from polyabsorb.minimal.closure.wide import Wide, Wides, act, copy, dot, excess, narrow
from polyabsorb.runtime.compiled import helper

_DOUBLE_ERROR = 2e-14
"""What a height or a box's bound in doubles may be off by, relative to ‖u‖₁ · radius."""
_STACK = 16 * LANES
"""Each tier of the tree leaves fewer than LANES boxes waiting, and 16 tiers hold any set."""
_MOST_WALLS_TRIED = 2000
"""Far more than a chamber walk takes; only rounding could keep one going."""
NONE = -1

SPAN = np.dtype(
    [
        ("rank", np.int64),
        ("first_block", np.int64),
        ("leaves", np.int64),  # blocks under the tree
        ("slots", np.int64),  # places used, counted from the first block
        ("first_group", np.int64),
        ("second_root", np.int64),  # the group that heads a tree of newer points, or 0
        ("older_nodes", np.int64),  # the nodes, and then the blocks, that the first tree covers
        ("older_blocks", np.int64),
        ("first_element", np.int64),
        ("cosets", np.int64),
        ("first_wall", np.int64),
        ("walls", np.int64),
        ("radius", np.float64),
    ]
)


class Index(NamedTuple):
    """The points of one level or of many; `spans` says which part of each array is whose."""

    points: Wides  # (nodes, d)
    alive: Bools  # (nodes,) whether the node still counts as a vertex
    slots: Ints  # (blocks, LANES) the node in each place, or NONE
    blocks: Floats  # (blocks, d, LANES)
    groups: Floats  # (groups, d, d + 2, LANES) boxes; the first group is the root
    children: Ints  # (groups, LANES) what each box holds: a group k > 0, or the block −k
    elements: Ints  # one from each coset of those reflections in the flat's stabiliser
    poles: Floats  # (elements, d) their images of a generic direction
    mirrors: Ints  # the reflections in the walls of that direction's chamber
    walls: Floats  # (mirrors, d) their unit normals, pointing inward
    pole: Wides  # (d,) the generic direction
    spans: np.ndarray  # SPAN records


class Group(NamedTuple):
    matrices: Wides  # (order, d, d)
    products: Ints  # (order, order) the column's map, then the row's
    same: float  # images this close, relative to the radius, are one point


class IndexScratch(NamedTuple):
    folded: Wides  # (d,) the query, moved to the chamber
    rival: Wides  # (d,)
    coarse: Floats  # (d,) the folded query in doubles
    heights: Floats  # (LANES,)
    stack: Ints
    ceilings: Floats

    @staticmethod
    def like(vector: Wides) -> "IndexScratch":
        return IndexScratch(
            vector.copy(),
            vector.copy(),
            np.zeros(len(vector)),
            np.zeros(LANES),
            np.zeros(_STACK, dtype=np.int64),
            np.zeros(_STACK),
        )


@helper
def fold(
    index: Index, level: int, group: Group, coset: int, query: Wides, scratch: IndexScratch
) -> int:
    """The g of a coset with gᵀ·query in the chamber. That is left in `folded` and `coarse`."""
    span, coarse, folded, rank = index.spans[level], scratch.coarse, scratch.folded, len(query)
    element = index.elements[span["first_element"] + coset]
    act(group.matrices, element, True, query, folded)
    error = 0.0
    for a in range(rank):
        coarse[a] = narrow(folded[a])
        error += abs(coarse[a]) * _DOUBLE_ERROR
    # Reflect in each wall that the query is behind: first in doubles, then where they cannot tell.
    for in_doubles in (True, False):
        start, wall, passed = element, 0, 0
        for _ in range(_MOST_WALLS_TRIED):
            if passed == span["walls"]:
                break
            wall = span["first_wall"] + (wall + 1 - span["first_wall"]) % span["walls"]
            passed, height = passed + 1, 0.0
            for a in range(rank):
                height += index.walls[wall, a] * coarse[a]
            if in_doubles and height < -error:
                for a in range(rank):
                    coarse[a] -= 2 * height * index.walls[wall, a]
            elif not in_doubles and height < 2 * error:
                act(group.matrices, index.mirrors[wall], False, folded, scratch.rival)
                if excess(dot(scratch.rival, index.pole), dot(folded, index.pole)) <= 0:
                    continue
                copy(scratch.rival, folded)
            else:
                continue
            element, passed = group.products[element, index.mirrors[wall]], 0
        if in_doubles and element != start:
            act(group.matrices, element, True, query, folded)
            for a in range(rank):
                coarse[a] = narrow(folded[a])
    return element


@helper
def farthest(
    index: Index,
    level: int,
    group: Group,
    query: Wides,
    floor: Wide,
    enough: float,
    skipped: int,
    only_itself: bool,
    scratch: IndexScratch,
) -> tuple[int, int, Wide]:
    """The node, element and height of the image that is highest above `floor`; NONE if none is.

    The search ends early at a height above `enough`. The orbit of the node `skipped` is left out,
    or with `only_itself` just that point.
    """
    span, rank = index.spans[level], len(query)
    coarse, heights, stack, ceilings = (
        scratch.coarse,
        scratch.heights,
        scratch.stack,
        scratch.ceilings,
    )
    best, best_element = NONE, 0
    facing, highest = 0, -np.inf  # The coset that faces the query sets a high floor for the rest.
    for coset in range(span["cosets"]):
        along = 0.0
        for a in range(rank):
            along += index.poles[span["first_element"] + coset, a] * narrow(query[a])
        if along > highest:
            facing, highest = coset, along
    for turn in range(span["cosets"]):
        element = fold(index, level, group, (facing + turn) % span["cosets"], query, scratch)
        if skipped != NONE and only_itself:
            # Its best other image is its best one, or that one's reflection in a wall.
            for wall in range(-1, span["walls"]):
                other = group.products[element, index.mirrors[wall] if wall >= 0 else 0]
                act(group.matrices, other, False, index.points[skipped], scratch.rival)
                apart = 0.0
                for a in range(rank):
                    apart += abs(excess(scratch.rival[a], index.points[skipped, a]))
                height = dot(scratch.rival, query)
                if apart > group.same * span["radius"] and excess(height, floor) > 0:
                    best, best_element, floor = skipped, other, height
        error = 0.0
        for a in range(rank):
            error += abs(coarse[a]) * _DOUBLE_ERROR * span["radius"]
        least, known = narrow(floor) - error, True
        newest, boxes = span["leaves"], 0 if span["leaves"] else NONE
        stack[0], ceilings[0], top = span["second_root"], np.inf, min(span["second_root"], 1)
        while least < enough:
            if boxes != NONE:
                boxes += span["first_group"]
                above, bottom = boxes_above(index.groups, boxes, coarse, least, heights), top
                while above:  # Stack the boxes in order, the highest on top.
                    lane, place = lowest_bit(above), top
                    above &= above - 1
                    while place > bottom and ceilings[place - 1] > heights[lane]:
                        stack[place], ceilings[place] = stack[place - 1], ceilings[place - 1]
                        place -= 1
                    stack[place], ceilings[place] = index.children[boxes, lane], heights[lane]
                    top += 1
                boxes = NONE
            if top > 0:
                top -= 1
                if ceilings[top] <= least:
                    continue
                if stack[top] > 0:
                    boxes = stack[top]
                    continue
                block = span["first_block"] - stack[top]
            elif newest * LANES < span["slots"]:
                block = span["first_block"] + newest
                newest += 1
            else:
                break
            above = points_above(index.blocks, block, coarse, least, heights)
            while above:
                lane = lowest_bit(above)
                above &= above - 1
                node = index.slots[block, lane]
                if heights[lane] <= least or node == NONE or node == skipped:  # noqa: SIM109
                    continue
                if not index.alive[node]:
                    continue
                # Doubles settle a clear win; the wide height is found only for a close call.
                if heights[lane] <= least + 2 * error:
                    if not known:
                        floor, known = dot(index.points[best], scratch.folded), True
                    height = dot(index.points[node], scratch.folded)
                    if excess(height, floor) <= 0:
                        continue
                    floor = height
                else:
                    known = False
                best, best_element, least = node, element, heights[lane] - error
        if not known:
            floor = dot(index.points[best], scratch.folded)
        if least >= enough:
            break
    return best, best_element, floor
