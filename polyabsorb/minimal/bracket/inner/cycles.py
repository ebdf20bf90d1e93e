"""Passing inner points along the arrows, with each cycle taken to its limit at once.

Every path of arrows ends in a cycle, and powers of the cycle's affine map stand for endless
iteration. A cycle whose vectors lie in a proper flat is different: it settles the point's part
inside the flat and leaves the rest as it came. It is folded into one arrow that leaves the cycle,
which brings larger cycles to light.
"""

import math
from typing import NamedTuple

import numpy as np

from polyabsorb.arithmetic.arrays import Floats, Ints
from polyabsorb.minimal.bracket.geometry import Geometry
from polyabsorb.minimal.bracket.history import BEFORE, ELEMENT, LETTER, ORIGIN, REPEAT, History
from polyabsorb.minimal.bracket.inner.arrows import Arrows
from polyabsorb.minimal.bracket.small import apply, compose, dot, multiply, scale_into
from polyabsorb.minimal.bracket.template import Template
from polyabsorb.runtime.compiled import helper, lean_kernel

_MOST_STEPS = 2.0**40
"""Past so many steps, their rounding could add up to a tenth of the result."""
_MOST_FOLDED = 2.0**36
"""Steps in one fold, counting those of the folds inside it. Each tilts the fold's flat by a
rounding. A cycle around a tilted fold seems to contract slowly, towards a false point far out."""
_ROUNDING = 1e-13
"""A generous bound on the relative error that one step adds."""
_MOST_DOUBT = 1e-10
"""A limit that gains this share is taken, however many steps it has. The witness is replayed."""
_VANISHED = _ROUNDING**2
"""A power whose squared Frobenius norm is below this has forgotten its starting point."""
_KEEPS_A_LINE = 0.5
"""That squared norm tends to the dimension which the cycle leaves alone: 0, or at least 1."""
_ENTRIES_A_NODE = 4
"""Bounds the history that a node needs, both in closing a cycle and in taking its new point."""

# A node's arrow: the node and element it takes its point from, the letter of its step, and the
# letter and body of the repeat that follows the step once a cycle is folded into it.
_SOURCE, _ELEMENT, _LETTER, _FOLD, _BODY = range(5)
_UNSEEN, _ON_PATH, _ON_CYCLE, _DONE = range(4)


class _Points(NamedTuple):
    """What moving a point along an arrow needs."""

    arrows: Ints  # (N, 5)
    maps: Floats  # (N, d + 1, d) the step and its fold, as an affine map
    lengths: Floats  # (N,) the steps that each of those maps stands for
    matrices: Floats
    directions: Floats
    points: Floats
    reaches: Floats
    last_entries: Ints
    entries: Ints  # of the history
    used: Ints  # (1,) how many entries are in use; an array, so that helpers can count on
    power: Floats  # (d + 1, d) scratch: a power of the cycle's map
    factor: Floats  # (d + 1, d) scratch: the next map to compose
    product: Floats  # (d + 1, d) scratch for `compose`
    begin: Floats  # (d,) scratch: a point,
    image: Floats  # (d,) and its image


def follow(geo: Geometry, template: Template, history: History, arrows: Arrows) -> None:
    """Pass points along the arrows; no point gets worse."""
    size, rank = template.directions.shape
    units = geo.units[arrows.vectors]
    backward = (units * template.directions).sum(axis=1) < 0
    steps = np.empty((len(geo.units), 2, rank + 1, rank))
    steps[:, :, :rank] = (np.eye(rank) - geo.units[:, :, None] * geo.units[:, None])[:, None]
    steps[:, :, rank] = (geo.units * geo.lengths[:, None])[:, None] * [[1.0], [-1.0]]
    letters = 2 * arrows.vectors + backward
    history.make_room(2 * _ENTRIES_A_NODE * (size + 1), template.last_entries)
    state = _Points(
        np.column_stack([arrows.nodes, arrows.elements, letters, np.zeros((size, 2), np.int64)]),
        steps.reshape(-1, rank + 1, rank)[letters],
        np.ones(size),
        geo.matrices,
        template.directions,
        template.points,
        template.reaches,
        template.last_entries,
        history.entries,
        np.array([history.used]),
        *np.empty((3, rank + 1, rank)),
        *np.empty((2, rank)),
    )
    cones = template.rows.take(np.arange(size) * len(geo.units) + arrows.vectors)
    marks, path = np.zeros((2, size), dtype=np.int64)
    _follow(state, cones.nodes, cones.elements, cones.weights, marks, path)
    history.used = int(state.used[0])


@lean_kernel
def _follow(
    state: _Points, members: Ints, elements: Ints, weights: Floats, marks: Ints, path: Ints
) -> None:
    """Update each node after the node that it points to."""
    arrows, entries, used = state.arrows, state.entries, state.used
    begin, image = state.begin, state.image
    size, rank = state.points.shape
    for first in range(size):
        length, node, anchor, start = 0, first, 0, 0
        while True:
            while marks[node] == _UNSEEN:
                marks[node], path[length] = _ON_PATH, node
                length += 1
                node = arrows[node, _SOURCE]
            full = used[0] + _ENTRIES_A_NODE * (length + size) >= len(entries) - 1
            if marks[node] == _DONE or full:
                anchor = start = 0
                break
            start = length - 1
            marks[path[start]] = _ON_CYCLE
            while path[start] != node:
                start -= 1
                marks[path[start]] = _ON_CYCLE
            anchor, leak = start, 0.0  # The node whose cone leads off the cycle most.
            for place in range(start, length):
                i, away = path[place], 0.0
                for k in range(rank - 1):
                    if weights[i, k] > 0 and marks[members[i, k]] != _ON_CYCLE:
                        away += weights[i, k]
                if away > leak and arrows[i, _FOLD] == 0:
                    anchor, leak = place, away
            i = path[anchor]
            if not _close_cycle(state, path[start:length], anchor - start, leak > 0):
                break
            best = -math.inf
            for k in range(rank - 1):
                if weights[i, k] > 0 and marks[members[i, k]] != _ON_CYCLE:
                    multiply(
                        state.matrices[elements[i, k]], state.points[members[i, k]], 1.0, begin
                    )
                    apply(state.maps[i], begin, 1.0, image)
                    if dot(image, state.directions[i]) > best:
                        best = dot(image, state.directions[i])
                        arrows[i, _SOURCE], arrows[i, _ELEMENT] = members[i, k], elements[i, k]
            for place in range(start, length):
                marks[path[place]] = _ON_PATH if place <= anchor else _UNSEEN
            length, node = anchor + 1, arrows[i, _SOURCE]
        # The anchor's new point goes round to the start of the cycle, then all along the path.
        for turn in range(anchor - start + length):
            place = anchor - 1 - turn
            i = path[place if turn < anchor - start else place - start + length]
            source = arrows[i, _SOURCE]
            multiply(state.matrices[arrows[i, _ELEMENT]], state.points[source], 1.0, begin)
            apply(state.maps[i], begin, 1.0, image)
            reach = dot(image, state.directions[i])
            if reach > state.reaches[i] * (1 + _ROUNDING):
                state.reaches[i] = reach
                scale_into(image, 1.0, state.points[i])
                state.last_entries[i] = _write_arrow(
                    entries, used, arrows[i], state.last_entries[source]
                )
            marks[i] = _DONE


@helper
def _close_cycle(state: _Points, cycle: Ints, anchor: int, may_fold: bool) -> bool:
    """Offer the anchor its point's images under the cycle's powers; say if the cycle was folded."""
    arrows, entries, rank = state.arrows, state.entries, state.points.shape[1]
    power, factor, product = state.power, state.factor, state.product
    begin, image, used = state.begin, state.image, state.used
    node, unused, body, length = cycle[anchor], used[0], ORIGIN, 0.0
    for k in range(rank + 1):
        for a in range(rank):
            power[k, a] = 1.0 if a == k else 0.0
    for turn in range(1, len(cycle) + 1):
        i = cycle[anchor - turn]
        for k in range(rank + 1):
            multiply(state.matrices[arrows[i, _ELEMENT]], power[k], 1.0, factor[k])
        compose(state.maps[i], factor, product, power)
        body = _write_arrow(entries, used, arrows[i], body)
        length += state.lengths[i]

    best, doublings, size, steps = -1, 0, math.inf, float(len(cycle))
    scale_into(state.points[node], 1.0, begin)
    while True:
        apply(power, begin, 1.0, image)
        reach = dot(image, state.directions[node])
        if reach > state.reaches[node] * (1 + _ROUNDING + min(steps * _ROUNDING, _MOST_DOUBT)):
            best, state.reaches[node] = doublings, reach
            scale_into(image, 1.0, state.points[node])
        before, size = size, 0.0
        for k in range(rank):
            size += dot(power[k], power[k])
        if size < _VANISHED or size > before * (1 - steps * _ROUNDING) or steps > _MOST_STEPS:
            break
        compose(power, power, product, power)
        doublings, steps = doublings + 1, 2 * steps
    if best >= 0:
        state.last_entries[node] = _write(
            entries, used, REPEAT - best, body, state.last_entries[node]
        )
    length *= steps / len(cycle)
    if not (may_fold and size > _KEEPS_A_LINE and length <= _MOST_FOLDED):
        if best < 0:
            used[0] = unused
        return False
    # The limit keeps norms in the flat's complement and adds nothing there. One Newton–Schulz step
    # restores that, which slows the compounding of rounding through nested folds.
    for k in range(rank + 1):
        multiply(power, power[k], 1.0, begin)
        apply(power, begin, 0.0, image)
        for a in range(rank):
            factor[k, a] = (
                power[k, a] - image[a] if k == rank else 1.5 * power[k, a] - 0.5 * image[a]
            )
    compose(factor, state.maps[node], product, state.maps[node])
    arrows[node, _FOLD], arrows[node, _BODY] = REPEAT - doublings, body
    state.lengths[node] += length
    return True


@helper
def _write_arrow(entries: Ints, used: Ints, arrow: Ints, before: int) -> int:
    entry = _write(entries, used, arrow[_LETTER], arrow[_ELEMENT], before)
    return _write(entries, used, arrow[_FOLD], arrow[_BODY], entry) if arrow[_FOLD] else entry


@helper
def _write(entries: Ints, used: Ints, letter: int, element: int, before: int) -> int:
    entry = used[0]
    entries[entry, LETTER], entries[entry, ELEMENT] = letter, element
    entries[entry, BEFORE] = before
    used[0] += 1
    return entry
