"""Passing inner points along the arrows, with each cycle taken to its limit at once.

Every path of arrows ends in a cycle, and powers of the cycle's affine map stand for endless
iteration. A cycle whose vectors lie in a proper flat is different: it settles the point's part inside
the flat and leaves the rest as it came. It is folded into one arrow that leaves the cycle, which
brings larger cycles to light.
"""

from typing import NamedTuple

import numpy as np

from polyabsorb.absorbing.solver.geometry import Geometry
from polyabsorb.absorbing.solver.history import ORIGIN, REPEAT, History
from polyabsorb.absorbing.solver.inner import Arrows
from polyabsorb.absorbing.solver.simplex import dot
from polyabsorb.absorbing.solver.template import Template
from polyabsorb.arrays import Floats, Ints
from polyabsorb.compiled import lean_kernel

_MOST_STEPS = 2.0**42
_ROUNDING = 1e-14
"""A generous bound on the relative error that one step adds."""


class _Pass(NamedTuple):
    """The state of one pass. An affine map is d + 1 rows: the images of the axes, then of 0."""

    geo: Geometry
    template: Template
    arrows: Arrows
    entries: Ints
    used: Ints  # (1,) the length of the history
    marks: Ints  # 0 unseen, 1 on the path, 2 on its cycle, 3 done
    path: Ints
    folds: Ints  # (N, 2) the letter and body of the repeat that follows a node's step, or 0
    fold_maps: Floats  # (N, d + 1, d)
    power: Floats  # (d + 1, d)
    spare: Floats  # (d + 4, d)


def follow(geo: Geometry, template: Template, history: History, arrows: Arrows) -> None:
    """Pass points along the arrows; no point gets worse."""
    size, rank = template.directions.shape
    history.make_room(8 * size, template.stories)
    state = _Pass(
        geo,
        template,
        arrows,
        history.entries,
        np.array([history.used]),
        np.zeros(size, dtype=np.int8),
        np.empty(size, dtype=np.int64),
        np.zeros((size, 2), dtype=np.int64),
        np.empty((size, rank + 1, rank)),
        np.empty((rank + 1, rank)),
        np.empty((rank + 4, rank)),
    )
    _follow(state)
    history.used = int(state.used[0])


@lean_kernel
def _follow(state: _Pass) -> None:
    """Update each node after the node that it points to."""
    marks, path, template = state.marks, state.path, state.template
    size = len(marks)
    for first in range(size):
        length, node = 0, first
        while marks[node] != 3:
            while marks[node] == 0:
                marks[node], path[length] = 1, node
                length += 1
                node = state.arrows.nodes[node]
            if marks[node] == 3 or state.used[0] + 2 * length + 2 * size + 2 > len(state.entries):
                break
            start = length - 1
            while path[start] != node:
                start -= 1
            anchor = _close_cycle(state, start, length)
            if anchor < 0:
                break
            for position in range(anchor + 1, length):
                marks[path[position]] = 0
            length, node = anchor + 1, state.arrows.nodes[path[anchor]]
        for position in range(length - 1, -1, -1):
            i = path[position]
            source = state.arrows.nodes[i]
            letter = _step(state, i, template.points[source], 1.0, state.spare[0])
            if _offer(template, i, state.spare[0], 1e-13):
                template.stories[i] = _write_step(state, i, letter, template.stories[source])
            marks[i] = 3


@lean_kernel
def _close_cycle(state: _Pass, start: int, stop: int) -> int:
    """Treat the cycle path[start:stop]. If it was folded, return the place of its new way out."""
    template, arrows, path, power = state.template, state.arrows, state.path, state.power
    rank, count, rows = power.shape[1], len(state.geo.lengths), template.rows
    for position in range(start, stop):
        state.marks[path[position]] = 2
    anchor, leak = start, 0.0
    for position in range(start, stop):
        i, away = path[position], 0.0
        row = i * count + arrows.vectors[i]
        for k in range(rank - 1):
            if rows.weights[row, k] > 0 and state.marks[rows.nodes[row, k]] != 2:
                away += rows.weights[row, k]
        if away > leak and state.folds[i, 0] == 0:
            anchor, leak = position, away
    node, unused, body, steps = path[anchor], state.used[0], ORIGIN, 0.0
    for k in range(rank + 1):
        for a in range(rank):
            power[k, a] = 1.0 if a == k else 0.0
    for turn in range(1, stop - start + 1):
        i, letter = path[start + (anchor - start - turn) % (stop - start)], 0
        for k in range(rank + 1):
            letter = _step(state, i, power[k], 1.0 * (k == rank), state.spare[0])
            _copy(state.spare[0], power[k])
        body = _write_step(state, i, letter, body)
        steps += 1

    best, doublings, size = -1, 0, -1.0
    _copy(template.points[node], state.spare[rank + 1])
    while True:
        _apply(power, state.spare[rank + 1], 1.0, state.spare[0])
        if _offer(template, node, state.spare[0], 1e-13 + min(steps * _ROUNDING, 1e-9)):
            best = doublings
        before, size = size, 0.0
        for k in range(rank):
            size += dot(power[k], power[k])
        if size < 1e-26 or abs(size / before - 1) < steps * _ROUNDING or steps > _MOST_STEPS:
            break
        for k in range(rank + 1):
            _apply(power, power[k], 1.0 * (k == rank), state.spare[k])
        for k in range(rank + 1):
            _copy(state.spare[k], power[k])
        doublings, steps = doublings + 1, 2 * steps
    if best >= 0:
        template.stories[node] = _write(state, REPEAT - best, body, template.stories[node])

    folded = size > 0.5 and leak > 0 and steps <= _MOST_STEPS
    if folded:
        state.folds[node, 0], state.folds[node, 1] = REPEAT - doublings, body
        _clean_limit(power, state.fold_maps[node], state.spare)
        _choose_way_out(state, node)
    elif best < 0:
        state.used[0] = unused
    elif (
        anchor > start
    ):  # The pass goes on from the end of the path, so it needs the new point too.
        for position in range(anchor - 1, start - 1, -1):
            i, source = path[position], path[position + 1]
            letter = _step(state, i, template.points[source], 1.0, state.spare[0])
            if _offer(template, i, state.spare[0], 1e-13):
                template.stories[i] = _write_step(state, i, letter, template.stories[source])
    for position in range(start, stop):
        state.marks[path[position]] = 1
    return anchor if folded else -1


@lean_kernel
def _clean_limit(limit: Floats, out: Floats, spare: Floats) -> None:
    """The limit keeps norms in the flat's complement and adds nothing there. Restoring that, by one
    Newton–Schulz step, stops rounding from compounding through nested folds."""
    rank = limit.shape[1]
    for k in range(rank + 1):
        for b in range(rank):
            spare[0, b] = dot(limit[k], limit[b])
        _apply(limit, spare[0], 0.0, spare[1])
        for a in range(rank):
            out[k, a] = (
                limit[k, a] - spare[1, a] if k == rank else 1.5 * limit[k, a] - 0.5 * spare[1, a]
            )


@lean_kernel
def _choose_way_out(state: _Pass, i: int) -> None:
    template, arrows, rows = state.template, state.arrows, state.template.rows
    row, best, member = i * len(state.geo.lengths) + arrows.vectors[i], -1e300, 0
    for k in range(rows.nodes.shape[1]):
        if rows.weights[row, k] > 0 and state.marks[rows.nodes[row, k]] != 2:
            arrows.elements[i] = rows.elements[row, k]
            _step(state, i, template.points[rows.nodes[row, k]], 1.0, state.spare[0])
            reach = dot(state.spare[0], template.directions[i])
            if reach > best:
                best, member = reach, k
    arrows.nodes[i], arrows.elements[i] = rows.nodes[row, member], rows.elements[row, member]


@lean_kernel
def _step(state: _Pass, i: int, point: Floats, push: float, out: Floats) -> int:
    """Apply node i's map to `point` (with `push` 0, its linear part); return the step's letter."""
    geo, t, rank = state.geo, state.arrows.vectors[i], len(point)
    for a in range(rank):
        out[a] = dot(geo.matrices[state.arrows.elements[i], a], point)
    backward = dot(state.template.directions[i], geo.units[t]) < 0
    move = (-push if backward else push) * geo.lengths[t] - dot(out, geo.units[t])
    for a in range(rank):
        out[a] += move * geo.units[t, a]
    if state.folds[i, 0]:
        _copy(out, state.spare[rank + 2])
        _apply(state.fold_maps[i], state.spare[rank + 2], push, out)
    return 2 * t + backward


@lean_kernel
def _apply(affine: Floats, point: Floats, push: float, out: Floats) -> None:
    for a in range(len(point)):
        total = push * affine[len(point), a]
        for b in range(len(point)):
            total += point[b] * affine[b, a]
        out[a] = total


@lean_kernel
def _copy(source: Floats, target: Floats) -> None:
    for a in range(len(source)):
        target[a] = source[a]


@lean_kernel
def _offer(template: Template, i: int, point: Floats, margin: float) -> bool:
    """Give node i this point if it is farther out by more than the relative margin."""
    reach = dot(point, template.directions[i])
    if not reach > template.reaches[i] * (1 + margin):
        return False
    template.reaches[i] = reach
    _copy(point, template.points[i])
    return True


@lean_kernel
def _write_step(state: _Pass, i: int, letter: int, before: int) -> int:
    entry = _write(state, letter, state.arrows.elements[i], before)
    return (
        _write(state, state.folds[i, 0], state.folds[i, 1], entry) if state.folds[i, 0] else entry
    )


@lean_kernel
def _write(state: _Pass, letter: int, element: int, before: int) -> int:
    entry = state.used[0]
    state.entries[entry, 0], state.entries[entry, 1], state.entries[entry, 2] = (
        letter,
        element,
        before,
    )
    state.used[0] += 1
    return entry
