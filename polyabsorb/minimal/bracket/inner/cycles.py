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
from polyabsorb.minimal.bracket.history import ORIGIN, REPEAT, History
from polyabsorb.minimal.bracket.inner.arrows import Arrows
from polyabsorb.minimal.bracket.small import apply, compose, dot, multiply, scale_into
from polyabsorb.minimal.bracket.template import Template
from polyabsorb.runtime.compiled import helper, lean_kernel

_MOST_STEPS = 2.0**40
_ROUNDING = 1e-13
"""A generous bound on the relative error that one step adds."""

# A node's arrow: the node and element it takes its point from, the letter of its step, and the
# letter and body of the repeat that follows the step once a cycle is folded into it.
_SOURCE, _ELEMENT, _LETTER, _FOLD, _BODY = range(5)
_UNSEEN, _ON_PATH, _ON_CYCLE, _DONE = range(4)


class _Points(NamedTuple):
    """What moving a point along an arrow needs."""

    arrows: Ints  # (N, 5)
    maps: Floats  # (N, d + 1, d) the step and its fold, as an affine map
    matrices: Floats
    directions: Floats
    points: Floats
    reaches: Floats
    stories: Ints
    entries: Ints  # The last row counts those in use.
    spare: Floats  # (4, d + 1, d)


def follow(geo: Geometry, template: Template, history: History, arrows: Arrows) -> None:
    """Pass points along the arrows; no point gets worse."""
    size, rank = template.directions.shape
    units = geo.units[arrows.vectors]
    backward = (units * template.directions).sum(axis=1) < 0
    steps = np.empty((len(geo.units), 2, rank + 1, rank))
    steps[:, :, :rank] = (np.eye(rank) - geo.units[:, :, None] * geo.units[:, None])[:, None]
    steps[:, :, rank] = (geo.units * geo.lengths[:, None])[:, None] * [[1.0], [-1.0]]
    letters = 2 * arrows.vectors + backward
    history.make_room(8 * size + 8, template.stories)
    history.entries[-1, 0] = history.used
    state = _Points(
        np.column_stack([arrows.nodes, arrows.elements, letters, np.zeros((size, 2), np.int64)]),
        steps.reshape(-1, rank + 1, rank)[letters],
        geo.matrices,
        template.directions,
        template.points,
        template.reaches,
        template.stories,
        history.entries,
        np.empty((4, rank + 1, rank)),
    )
    cones = template.rows.take(np.arange(size) * len(geo.units) + arrows.vectors)
    marks, path = np.zeros((2, size), dtype=np.int64)
    _follow(state, cones.nodes, cones.elements, cones.weights, marks, path)
    history.used = int(history.entries[-1, 0])


@lean_kernel
def _follow(
    state: _Points, members: Ints, elements: Ints, weights: Floats, marks: Ints, path: Ints
) -> None:
    """Update each node after the node that it points to."""
    arrows, entries, spare = state.arrows, state.entries, state.spare
    size, rank = state.points.shape
    for first in range(size):
        length, node, anchor, start = 0, first, 0, 0
        while True:
            while marks[node] == _UNSEEN:
                marks[node], path[length] = _ON_PATH, node
                length += 1
                node = arrows[node, _SOURCE]
            if marks[node] == _DONE or entries[-1, 0] + 4 * (length + size) >= len(entries) - 1:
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
                        state.matrices[elements[i, k]],
                        state.points[members[i, k]],
                        1.0,
                        spare[0, 0],
                    )
                    apply(state.maps[i], spare[0, 0], 1.0, spare[0, 1])
                    if dot(spare[0, 1], state.directions[i]) > best:
                        best = dot(spare[0, 1], state.directions[i])
                        arrows[i, _SOURCE], arrows[i, _ELEMENT] = members[i, k], elements[i, k]
            for place in range(start, length):
                marks[path[place]] = _ON_PATH if place <= anchor else _UNSEEN
            length, node = anchor + 1, arrows[i, _SOURCE]
        # The anchor's new point goes round to the start of the cycle, then all along the path.
        for turn in range(anchor - start + length):
            place = anchor - 1 - turn
            i = path[place if turn < anchor - start else place - start + length]
            source = arrows[i, _SOURCE]
            multiply(state.matrices[arrows[i, _ELEMENT]], state.points[source], 1.0, spare[0, 0])
            apply(state.maps[i], spare[0, 0], 1.0, spare[0, 1])
            reach = dot(spare[0, 1], state.directions[i])
            if reach > state.reaches[i] * (1 + 1e-13):
                state.reaches[i] = reach
                scale_into(spare[0, 1], 1.0, state.points[i])
                state.stories[i] = _write_arrow(entries, arrows[i], state.stories[source])
            marks[i] = _DONE


@helper
def _close_cycle(state: _Points, cycle: Ints, anchor: int, may_fold: bool) -> bool:
    """Offer the anchor its point's images under the cycle's powers; say if the cycle was folded."""
    arrows, entries, rank = state.arrows, state.entries, state.points.shape[1]
    power, work, begin, image = state.spare[0], state.spare[1], state.spare[2, 0], state.spare[2, 1]
    node, unused, body = cycle[anchor], entries[-1, 0], ORIGIN
    for k in range(rank + 1):
        for a in range(rank):
            power[k, a] = 1.0 if a == k else 0.0
    for turn in range(1, len(cycle) + 1):
        i = cycle[anchor - turn]
        for k in range(rank + 1):
            multiply(state.matrices[arrows[i, _ELEMENT]], power[k], 1.0, state.spare[3, k])
        compose(state.maps[i], state.spare[3], work, power)
        body = _write_arrow(entries, arrows[i], body)

    best, doublings, size, steps = -1, 0, math.inf, float(len(cycle))
    scale_into(state.points[node], 1.0, begin)
    while True:
        apply(power, begin, 1.0, image)
        reach = dot(image, state.directions[node])
        if reach > state.reaches[node] * (1 + 1e-13 + min(steps * _ROUNDING, 1e-10)):
            best, state.reaches[node] = doublings, reach
            scale_into(image, 1.0, state.points[node])
        before, size = size, 0.0
        for k in range(rank):
            size += dot(power[k], power[k])
        if size < 1e-26 or size > before * (1 - steps * _ROUNDING) or steps > _MOST_STEPS:
            break
        compose(power, power, work, power)
        doublings, steps = doublings + 1, 2 * steps
    if best >= 0:
        state.stories[node] = _write(entries, REPEAT - best, body, state.stories[node])
    if not (may_fold and size > 0.5 and steps <= _MOST_STEPS):
        entries[-1, 0] = entries[-1, 0] if best >= 0 else unused
        return False
    # The limit keeps norms in the flat's complement and adds nothing there. One Newton–Schulz step
    # restores that, so that rounding does not compound through nested folds.
    for k in range(rank + 1):
        multiply(power, power[k], 1.0, begin)
        apply(power, begin, 0.0, image)
        for a in range(rank):
            state.spare[3, k, a] = (
                power[k, a] - image[a] if k == rank else 1.5 * power[k, a] - 0.5 * image[a]
            )
    compose(state.spare[3], state.maps[node], work, state.maps[node])
    arrows[node, _FOLD], arrows[node, _BODY] = REPEAT - doublings, body
    return True


@helper
def _write_arrow(entries: Ints, arrow: Ints, before: int) -> int:
    entry = _write(entries, arrow[_LETTER], arrow[_ELEMENT], before)
    return _write(entries, arrow[_FOLD], arrow[_BODY], entry) if arrow[_FOLD] else entry


@helper
def _write(entries: Ints, letter: int, element: int, before: int) -> int:
    entry = entries[-1, 0] + 0
    entries[entry, 0], entries[entry, 1], entries[entry, 2] = letter, element, before
    entries[-1, 0] += 1
    return entry
