"""Each chamber's list of points, and the farthest of them along a direction."""

import math

import numpy as np

from polyabsorb.minimal.search.scans import BLOCK, highest
from polyabsorb.minimal.search.tables import NONE, Scratch, Store, take
from polyabsorb.minimal.search.wide import Wide, narrow, rough
from polyabsorb.runtime.compiled import helper

NODES, BLOCKS = range(2)
"""The counters in `Store.used`."""
DOUBLE_ERROR = 4e-15
"""Bounds the error of an inner product in doubles, relative to its factors."""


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
    """A full shelf moves to a larger place, and leaves the old one for other threads to read."""
    shelf = store.shelves[chamber]
    if shelf["count"] < shelf["capacity"]:
        return True
    old = shelf["capacity"] // BLOCK
    first = take(store.used, BLOCKS, 2 * old + 1)
    if first + 2 * old + 1 > len(store.blocks):
        return False
    for slot in range(shelf["count"]):
        _put(store, first, slot, store.slots[shelf["first"] * BLOCK + slot])
    shelf["first"], shelf["capacity"] = first, (2 * old + 1) * BLOCK
    return True


@helper
def _put(store: Store, first: int, slot: int, node: int) -> None:
    point = store.points[node]
    for k in range(store.blocks.shape[1]):
        store.blocks[first + slot // BLOCK, k, slot % BLOCK] = narrow(point[k])
    store.slots[first * BLOCK + slot], store.nodes[node]["slot"] = node, slot


@helper
def add_point(store: Store, chamber: int, node: int) -> None:
    shelf, record = store.shelves[chamber], store.nodes[node]
    _put(store, shelf["first"], shelf["count"], node)
    record["home"] = chamber
    record["norm"] = math.sqrt(rough(store.points[node], store.points[node]))
    shelf["count"], shelf["radius"] = shelf["count"] + 1, max(shelf["radius"], record["norm"])


@helper
def drop_point(store: Store, node: int) -> None:
    record = store.nodes[node]
    shelf = store.shelves[record["home"]]
    shelf["count"], record["home"] = shelf["count"] - 1, NONE
    last = store.slots[shelf["first"] * BLOCK + shelf["count"]]
    _put(store, shelf["first"], record["slot"], last)


@helper
def farthest_on(
    store: Store, scratch: Scratch, shelf: np.void, u: Wide, skipped: int, enough: float
) -> tuple[int, float]:
    """The highest node along u, and by how much another may be higher.

    Doubles settle it unless the height is short of `enough` and has close rivals.
    """
    first, count, heights = shelf["first"], shelf["count"], scratch.heights
    slot = highest(store.blocks, first, count, skipped, u, heights)
    node = store.slots[first * BLOCK + slot]
    error = DOUBLE_ERROR * shelf["radius"] * math.sqrt(rough(u, u))
    if heights[slot] > enough + error:
        return node, error
    floor = heights[slot] - error
    for other in range(count):
        if heights[other] >= floor and other != slot:
            rival = store.slots[first * BLOCK + other]
            if narrow(u @ (store.points[rival] - store.points[node])) > 0:
                node = rival
    return node, 0.0
