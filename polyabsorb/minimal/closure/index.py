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
from polyabsorb.minimal.closure.wide import Wide, Wides, act, dot, excess, narrow, wide
from polyabsorb.runtime.compiled import helper

_DOUBLE_ERROR = 2e-14
"""What a height or a box's bound in doubles may be off by, relative to ‖u‖₁ · radius."""
_STACK = 16 * LANES
"""Each tier of the tree leaves fewer than LANES boxes waiting, and 16 tiers hold any set."""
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
        ("coset_size", np.int64),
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
    elements: Ints  # the flat's stabiliser, coset by coset, one element for each map of the flat
    poles: Floats  # (elements, d) their images of a generic direction
    pole: Wides  # (d,) that direction
    spans: np.ndarray  # SPAN records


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
    index: Index, matrices: Wides, first: int, count: int, query: Wides, scratch: IndexScratch
) -> int:
    """Of `count` elements, the g with gᵀ·query nearest the pole; that is left in `folded`."""
    poles, folded, rival = index.poles, scratch.folded, scratch.rival
    rank, size, highest = len(query), 0.0, -np.inf
    if count > 1:
        for a in range(rank):
            size += abs(narrow(query[a]))
        for k in range(first, first + count):
            height = 0.0
            for a in range(rank):
                height += poles[k, a] * narrow(query[a])
            highest = max(highest, height)
    best, best_height = NONE, wide(0.0)
    for k in range(first, first + count):
        height = 0.0
        for a in range(rank):
            height += poles[k, a] * narrow(query[a])
        if height >= highest - _DOUBLE_ERROR * size:
            element = index.elements[k]
            act(matrices, element, True, query, rival)
            exact = dot(rival, index.pole) if count > 1 else best_height
            if best == NONE or excess(exact, best_height) > 0:
                best, best_height = element, exact
                for a in range(rank):
                    folded[a] = rival[a]
    return best


@helper
def farthest(
    index: Index,
    level: int,
    matrices: Wides,
    query: Wides,
    floor: Wide,
    enough: float,
    skipped: int,
    scratch: IndexScratch,
) -> tuple[int, int, Wide]:
    """The node, element and height of the image that is highest above `floor`; NONE if none is.

    The search ends early at a height above `enough`. The orbit of the node `skipped` is left out.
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
    for k in range(span["cosets"] * span["coset_size"] if span["cosets"] > 1 else 0):
        along = 0.0
        for a in range(rank):
            along += index.poles[span["first_element"] + k, a] * narrow(query[a])
        if along > highest:
            facing, highest = k // span["coset_size"], along
    for turn in range(span["cosets"]):
        first = span["first_element"] + (facing + turn) % span["cosets"] * span["coset_size"]
        element = fold(index, matrices, first, span["coset_size"], query, scratch)
        error = 0.0
        for a in range(rank):
            coarse[a] = narrow(scratch.folded[a])
            error += abs(coarse[a]) * _DOUBLE_ERROR * span["radius"]
        least, known = narrow(floor) - error, True
        newest, group = span["leaves"], 0 if span["leaves"] else NONE
        stack[0], ceilings[0], top = span["second_root"], np.inf, min(span["second_root"], 1)
        while least < enough:
            if group != NONE:
                group += span["first_group"]
                above, bottom = boxes_above(index.groups, group, coarse, least, heights), top
                while above:  # Stack the boxes in order, the highest on top.
                    lane, place = lowest_bit(above), top
                    above &= above - 1
                    while place > bottom and ceilings[place - 1] > heights[lane]:
                        stack[place], ceilings[place] = stack[place - 1], ceilings[place - 1]
                        place -= 1
                    stack[place], ceilings[place] = index.children[group, lane], heights[lane]
                    top += 1
                group = NONE
            if top > 0:
                top -= 1
                if ceilings[top] <= least:
                    continue
                if stack[top] > 0:
                    group = stack[top]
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
