"""Building the index: its trees of boxes, and one index for all finished levels."""

import numpy as np

from polyabsorb.arithmetic.arrays import Floats, Ints
from polyabsorb.minimal.closure.index import NONE, SPAN, Index
from polyabsorb.minimal.closure.lanes import LANES
from polyabsorb.minimal.closure.setting import Setting
from polyabsorb.minimal.closure.stabiliser import stabiliser
from polyabsorb.minimal.closure.wide import Precision, floats
from polyabsorb.minimal.pole import generic_pole

_SCANNED = 400
"""Places for new points. Scanning them costs about as much as a search of the tree."""
_LEAST_TREE = 200
_NEWER_SHARE = 0.25
"""Newer points get a small tree of their own, until they are this share of all."""


def empty_index(setting: Setting, precision: Precision, level: int, letters: Ints) -> Index:
    size = setting.vectors.shape[1]
    pole = generic_pole(size)
    pole /= np.linalg.norm(pole)
    kept = stabiliser(setting, level, letters, pole)
    span = np.zeros(1, SPAN)
    span["rank"], span["cosets"], span["walls"] = (
        setting.ranks[level],
        len(kept.poles),
        len(kept.walls),
    )
    return Index(
        points=precision.zeros(0, size),
        alive=np.zeros(0, dtype=bool),
        slots=np.zeros((0, LANES), dtype=np.int64),
        blocks=np.zeros((0, size, LANES)),
        groups=np.zeros((0, size, size + 2, LANES)),
        children=np.zeros((0, LANES), dtype=np.int64),
        elements=kept.elements,
        poles=kept.poles,
        mirrors=kept.mirrors,
        walls=kept.walls,
        pole=precision.from_floats(pole),
        spans=span,
    )


def reindexed(index: Index, used: int, *, whole: bool = True, room: int = _SCANNED) -> Index:
    """One level's index with its live points in a new tree, or only its newer points."""
    span, size = index.spans.copy(), index.points.shape[1]
    live = np.flatnonzero(index.alive[:used])
    nodes = live[live >= span["older_nodes"]]
    kept_blocks, kept_groups = span["older_blocks"][0], span["second_root"][0] or len(index.groups)
    if whole or len(nodes) > _NEWER_SHARE * len(live):
        nodes, kept_blocks, kept_groups = live, 0, 0
    points = floats(index.points[nodes])
    groups, children = index.groups[:kept_groups], index.children[:kept_groups]
    places, span["leaves"], span["second_root"] = np.arange(len(nodes)), kept_blocks, 0
    if len(nodes) >= _LEAST_TREE:
        leaves, new_groups, new_children = build_tree(points)
        new_children += np.where(new_children > 0, kept_groups, -kept_blocks)
        groups = np.concatenate([groups, new_groups])
        children = np.concatenate([children, new_children])
        places, span["second_root"] = leaves.ravel().astype(int), kept_groups
        span["leaves"] += len(leaves)
    if not kept_blocks:
        span["older_blocks"], span["older_nodes"] = span["leaves"], used * (span["leaves"] > 0)
    span["slots"] = kept_blocks * LANES + len(places)
    span["radius"] = max(span["radius"][0], np.linalg.norm(points, axis=1).max(initial=0))
    slots = np.full(-(-(len(places) + room) // LANES) * LANES, NONE)
    blocks, filled = np.zeros((len(slots), size)), np.flatnonzero(places != NONE)
    slots[filled], blocks[filled] = nodes[places[filled]], points[places[filled]]
    by_lane = blocks.reshape(-1, LANES, size).transpose(0, 2, 1)
    return index._replace(
        slots=np.concatenate([index.slots[:kept_blocks], slots.reshape(-1, LANES)]),
        blocks=np.ascontiguousarray(np.concatenate([index.blocks[:kept_blocks], by_lane])),
        groups=groups,
        children=children,
        spans=span,
    )


def build_tree(points: Floats) -> tuple[Ints, Floats, Ints]:
    """Each leaf's points, or NONE; the groups of boxes, along principal axes; their children."""
    count, rank = points.shape
    depth = max(0, int(np.ceil(np.log2(count / LANES))))
    filled, tier = -(-count // 2**depth), LANES.bit_length() - 1
    order = np.resize(np.arange(count), filled << depth)
    groups, children = [], []
    for level in range(depth + 1):
        order = order.reshape(2**level, -1)
        members = points[order]
        centred = members - members.mean(axis=1, keepdims=True)
        axes = np.linalg.eigh(centred.transpose(0, 2, 1) @ centred)[1].transpose(0, 2, 1)
        along = axes @ members.transpose(0, 2, 1)
        if (depth - level) % tier == 0 and (level > 0 or depth == 0):
            low, high = along.min(axis=2, keepdims=True), along.max(axis=2, keepdims=True)
            # The root may have lanes to spare. They hold the origin, and lead to the first child.
            boxes = np.zeros((max(len(order), LANES), rank, rank + 2))
            boxes[: len(order)] = np.concatenate([axes, (high + low) / 2, (high - low) / 2], axis=2)
            groups.append(boxes.reshape(-1, LANES, rank, rank + 2).transpose(0, 2, 3, 1))
            numbers = np.arange(len(boxes)) * (np.arange(len(boxes)) < len(order))
            children.append(-numbers if level == depth else numbers + sum(map(len, groups)))
        halves = np.argpartition(along[:, -1], order.shape[1] // 2, axis=1)
        order = np.take_along_axis(order, halves, axis=1)
    leaves = np.full((len(order), LANES), NONE)
    leaves[:, :filled] = order
    return (
        leaves,
        np.ascontiguousarray(np.concatenate(groups)),
        np.concatenate(children).reshape(-1, LANES),
    )


def joined(indexes: list[Index]) -> Index:
    """Level k of the result is the k-th index, and the nodes are numbered through all."""

    def starts(field: str) -> Ints:
        return np.cumsum([0, *(len(getattr(index, field)) for index in indexes)])[:-1]

    shifted = [
        index._replace(slots=np.where(index.slots == NONE, NONE, index.slots + first))
        for index, first in zip(indexes, starts("points"), strict=True)
    ]
    whole = Index(*map(np.concatenate, zip(*shifted, strict=True)))
    whole.spans["first_block"], whole.spans["first_group"] = starts("blocks"), starts("groups")
    whole.spans["first_element"], whole.spans["first_wall"] = starts("elements"), starts("walls")
    return whole._replace(pole=indexes[0].pole)
