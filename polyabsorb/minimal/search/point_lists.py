"""Each chamber's list of points and their images, and the farthest along a direction."""

import math

import numpy as np

from polyabsorb.minimal.search.scans import BLOCK, highest
from polyabsorb.minimal.search.tables import NONE, Scratch, Space, Store, take
from polyabsorb.minimal.search.wide import Wide, Wides, narrow, rough
from polyabsorb.runtime.compiled import helper

NODES, BLOCKS = range(2)
"""The counters in `Store.used`."""
DOUBLE_ERROR = 4e-15
"""Bounds the error of an inner product in doubles, relative to its factors."""


@helper
def applied(matrices: Wides, which: int, x: Wide) -> Wide:
    total = x[0] * matrices[which, 0]
    for k in range(1, matrices.shape[1]):
        total = total + x[k] * matrices[which, k]
    return total


@helper
def turned(matrices: Wides, element: int, x: Wide) -> Wide:
    if element == 0:
        return x
    return -x if 2 * element == len(matrices) else applied(matrices, element, x)


@helper
def new_nodes(store: Store, count: int, level: int, maker: int) -> int:
    """The first of a run of nodes; NONE if the store must grow first."""
    first = take(store.used, NODES, count)
    if first + count > len(store.nodes):
        return NONE
    for node in range(first, first + count):
        store.nodes[node]["level"], store.nodes[node]["maker"] = level, maker
    return first


@helper
def make_room(store: Store, chamber: int) -> bool:
    """A full list moves to a larger place, and leaves the old one for other threads to read."""
    listed = store.lists[chamber]
    if listed["count"] + listed["order"] <= listed["capacity"]:
        return True
    length = (2 * listed["capacity"] + listed["order"] - 1) // BLOCK + 1
    first = take(store.used, BLOCKS, length)
    if first + length > len(store.blocks):
        return False
    _shift(store, listed["first"] * BLOCK, first * BLOCK, listed["count"])
    listed["first"], listed["capacity"] = first, length * BLOCK
    return True


@helper
def _shift(store: Store, source: int, target: int, count: int) -> None:
    for step in range(count):
        old, new = source + step, target + step
        store.slots[new] = store.slots[old]
        for k in range(store.blocks.shape[1]):
            store.blocks[new // BLOCK, k, new % BLOCK] = store.blocks[old // BLOCK, k, old % BLOCK]


@helper
def add_point(space: Space, store: Store, chamber: int, node: int) -> None:
    listed, record, point = store.lists[chamber], store.nodes[node], store.points[node]
    record["home"], record["slot"] = chamber, listed["count"]
    record["norm"] = math.sqrt(rough(point, point))
    for place in range(listed["order"]):
        image = turned(space.matrices, space.stabilisers[listed["stabiliser"] + place], point)
        slot = listed["first"] * BLOCK + listed["count"] + place
        store.slots[slot] = node
        for k in range(space.rank):
            store.blocks[slot // BLOCK, k, slot % BLOCK] = narrow(image[k])
    listed["count"] += listed["order"]
    listed["radius"] = max(listed["radius"], record["norm"])


@helper
def drop_point(store: Store, node: int) -> None:
    record = store.nodes[node]
    listed = store.lists[record["home"]]
    listed["count"], record["home"] = listed["count"] - listed["order"], NONE
    last = listed["first"] * BLOCK + listed["count"]
    store.nodes[store.slots[last]]["slot"] = record["slot"]
    _shift(store, last, listed["first"] * BLOCK + record["slot"], listed["order"])


@helper
def in_slot(space: Space, store: Store, listed: np.void, slot: int) -> tuple[int, int, Wide]:
    """The node, the element, and the image of the one under the other."""
    node, order = store.slots[listed["first"] * BLOCK + slot], listed["order"]
    element = space.stabilisers[listed["stabiliser"] + slot % order] if order > 1 else 0
    return node, element, turned(space.matrices, element, store.points[node])


@helper
def farthest_on(
    space: Space,
    store: Store,
    scratch: Scratch,
    listed: np.void,
    u: Wide,
    skipped: int,
    enough: float,
) -> tuple[int, float]:
    """The slot that is highest along u, but for the run from `skipped`; and by how much another may
    be higher. Doubles settle it unless the height is short of `enough` and has close rivals."""
    count, heights, width = listed["count"], scratch.heights, listed["order"] * (skipped != NONE)
    slot = highest(store.blocks, listed["first"], count, skipped, width, u, heights)
    error = DOUBLE_ERROR * listed["radius"] * math.sqrt(rough(u, u))
    if heights[slot] > enough + error:
        return slot, error
    floor, best = heights[slot] - error, in_slot(space, store, listed, slot)[2]
    for other in range(count):
        if heights[other] >= floor and other != slot:
            rival = in_slot(space, store, listed, other)[2]
            if narrow(u @ (rival - best)) > 0:
                slot, best = other, rival
    return slot, 0.0
