"""Whether a target is a mix of a chamber's points plus rays along its walls: the simplex method.

The LP is the least distance, in the 1-norm, from the target to that region. It starts from the
nearest point and d axes, and the axes leave as the distance falls to 0. A point's column is its
difference from the target, with 1 in the last entry; so the last entry of the dual is the distance.
"""

import math

import numpy as np

from polyabsorb.arithmetic.arrays import Ints
from polyabsorb.minimal.search.point_lists import farthest_on, in_slot
from polyabsorb.minimal.search.scans import nearest
from polyabsorb.minimal.search.tables import NONE, ORIGIN, Scratch, Space, Store
from polyabsorb.minimal.search.walks import height
from polyabsorb.minimal.search.wide import Wide, Wides, narrow, rough, wide, with_entry
from polyabsorb.runtime.compiled import helper

FIRST_RAY = -2
"""A basis holds nodes, NONE for an axis or the free letter, and FIRST_RAY − k for wall k's ray."""
_MOST_PIVOTS = 500
"""Far above the few dozen that a solve takes; only rounding can make it go round."""
_TILT = 0.1
"""The start's weights rise by up to this share of the tie tolerance, so that no pivot is idle."""
_DEEP_ENOUGH = 0.5
"""A cut is taken once it is proved to have this share of the deepest cut's depth."""
_LONGEST_DUAL = 4.0
"""An axis comes back only when the dual passes this. At 1 the distance would be exact."""


@helper
def separate(
    space: Space,
    store: Store,
    scratch: Scratch,
    chamber: int,
    walls: np.ndarray,
    target: Wide,
    free: int,
    skipped: int,
) -> tuple[float, Wide]:
    """A gap and a direction u along which the target is that much above the region.

    The gap is 0 if the region holds the target; `scratch.basis` tells how. With a `free` letter,
    the shadows along it count. The node in slot `skipped` is left out. Without a chamber, the only
    point is the origin.
    """
    d, axes, inverse, basis = space.rank, space.axes, scratch.columns, scratch.basis
    along = space.units[free] if free != NONE else store.points[ORIGIN]
    node, element, start = ORIGIN, 0, store.points[ORIGIN]
    size = math.sqrt(rough(target, target))
    if chamber != NONE:
        listed = store.lists[chamber]
        count, width = listed["count"], listed["order"] * (skipped != NONE)
        if count == width:
            return math.inf, wide(1 / size) * (target - (target @ along) * along)
        slot = nearest(store.blocks, listed["first"], count, skipped, width, target, along)
        node, element, start = in_slot(space, store, listed, slot)
        size = max(size, listed["radius"])
    u, fixed = _start(space, scratch, target - start, along, size)
    basis[d, 0], basis[d, 1] = node, element
    for _ in range(_MOST_PIVOTS):
        distance = narrow(u[d])
        if distance <= space.escape * size:
            break
        code, element, entering, cost, most = NONE, 0, u, 0.0, space.tie
        for k in range(len(walls)):
            ray = space.units[walls[k]["letter"] ^ 1]
            gain = height(u, ray)
            if gain > most:
                code, entering, most = FIRST_RAY - k, ray, gain
        for k in range(d):
            if abs(narrow(u[k])) > _LONGEST_DUAL:
                code, entering, cost = NONE, axes[k] if narrow(u[k]) > 0 else -axes[k], 1.0
        if code == NONE and cost == 0:
            normal = with_entry(u, d, wide(0.0))
            if chamber == NONE:
                return distance, normal
            enough = rough(normal, target) - distance * _DEEP_ENOUGH / 2
            listed = store.lists[chamber]
            slot, error = farthest_on(space, store, scratch, listed, normal, skipped, enough)
            code, element, entering = in_slot(space, store, listed, slot)
            entering = entering - target
            gap = -narrow(normal @ entering) - error
            if gap > _DEEP_ENOUGH * distance:
                return gap, normal
            entering = entering + axes[d]
        step = _in_basis(inverse, d, entering)
        leaving = _leaving(inverse[d + 1], step, d, fixed, space.tie)
        if leaving == NONE:
            break
        u = u - (u @ entering - wide(cost)) * _pivot(inverse, d, step, leaving)
        basis[leaving, 0], basis[leaving, 1] = code, element
    return 0.0, u


@helper
def _start(
    space: Space, scratch: Scratch, rest: Wide, along: Wide, size: float
) -> tuple[Wide, int]:
    """Set the columns of the basis's inverse, then the weights. Returns the dual, and the place of
    the free letter. `rest` leads from the first point to the target."""
    d, axes, inverse, fixed, longest = space.rank, space.axes, scratch.columns, NONE, 0.0
    for k in range(d):
        if abs(narrow(along[k])) > longest:
            fixed, longest = k, abs(narrow(along[k]))
    across = rest if fixed == NONE else rest - (rest[fixed] / along[fixed]) * along
    u, weights, tilt = axes[d], axes[d], axes[d]
    for k in range(d):
        backward = narrow(across[k]) < 0
        inverse[k] = -axes[k] if backward else axes[k]
        u = with_entry(u, k, wide(-1.0 if backward else 1.0))
        weights = with_entry(weights, k, -rest[k] if backward else rest[k])
        tilt = with_entry(tilt, k, wide(_TILT * space.tie * size / math.sqrt(k + 2)))
    inverse[d], inverse[d + 1] = weights, weights + with_entry(tilt, d, wide(0.0))
    for k in range(d):
        scratch.basis[k, 0] = NONE
    u = with_entry(u, d, u @ rest)
    if fixed != NONE:
        u = u - (u @ along) * _pivot(inverse, d, _in_basis(inverse, d, along), fixed)
    return u, fixed


@helper
def _in_basis(inverse: Wides, d: int, column: Wide) -> Wide:
    step = column[d] * inverse[d]
    for k in range(d):
        step = step + column[k] * inverse[k]
    return step


@helper
def _leaving(weights: Wide, step: Wide, d: int, fixed: int, tie: float) -> int:
    ratios, leaving, least = weights / step, NONE, tie * math.sqrt(rough(step, step))
    for k in range(d + 1):
        usable = k != fixed and narrow(step[k]) > least
        if usable and (leaving == NONE or narrow(ratios[k] - ratios[leaving]) < 0):
            leaving = k
    return leaving


@helper
def _pivot(inverse: Wides, d: int, step: Wide, leaving: int) -> Wide:
    """Returns the inverse's new row for the place."""
    scale, row = wide(1.0) / step[leaving], step - step
    for k in range(d + 2):
        entry = inverse[k][leaving] * scale
        inverse[k] = with_entry(inverse[k] - entry * step, leaving, entry)
        row = with_entry(row, k, entry) if k <= d else row
    return row


@helper
def write_holders(space: Space, scratch: Scratch, target: Wide, out: Ints) -> None:
    """The basis that holds the target, but NONE where the others alone come near enough."""
    d, inverse = space.rank, scratch.columns
    near = space.tie * math.sqrt(rough(target, target))
    for place in range(d + 1):
        steepness = 0.0
        for k in range(d):
            steepness += abs(narrow(inverse[k][place]))
        needed = narrow(inverse[d][place]) > near * steepness + space.tie * near
        out[place, 0] = scratch.basis[place, 0] if needed else NONE
        out[place, 1] = scratch.basis[place, 1]
