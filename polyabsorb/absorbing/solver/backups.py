"""Kernels that solve the rows of nodes and probes against the current outer set."""

import math

from polyabsorb.absorbing.solver.geometry import Geometry
from polyabsorb.absorbing.solver.index import Index
from polyabsorb.absorbing.solver.simplex import Workspace, solve_row, to_shadow
from polyabsorb.absorbing.solver.template import UNSOLVED, Rows, Template
from polyabsorb.arrays import Floats, Ints
from polyabsorb.compiled import lean_kernel


@lean_kernel
def row_value(rows: Rows, row: int, heights: Floats) -> float:
    total = 0.0
    for k in range(rows.weights.shape[1]):
        if rows.weights[row, k] > 0:
            total += rows.weights[row, k] * heights[rows.nodes[row, k]]
    return total


@lean_kernel
def back_up(
    geo: Geometry,
    template: Template,
    index: Index,
    i: int,
    parents: Rows,
    parent: int,
    margin: float,
    work: Workspace,
) -> None:
    """Solve node i's rows that come within `margin` of its best, and set its policy.

    A new node names the row `parent` whose cone holds it, and gets its offset; the cones of that
    cone's members hold its own targets, which makes a good start. An old node has parent −1.
    """
    count, rows, new = len(geo.lengths), template.rows, parent >= 0
    for t in range(count):
        gain, row = template.gains[i, t], i * count + t
        if gain == 0:
            work.values[t] = -math.inf
        elif new:  # All are solved, the smallest step first: it is the likeliest to be the best.
            rows.nodes[row, 0], work.values[t] = UNSOLVED, 1e290 / (1 + gain / geo.lengths[t])
        else:
            work.values[t] = gain + row_value(rows, row, template.offsets)
    best = 0.0
    while True:
        t = 0
        for other in range(1, count):
            if work.values[other] > work.values[t]:
                t = other
        enough, gain = best * (1 - margin), template.gains[i, t]
        if not work.values[t] > enough:
            break
        work.values[t] = -math.inf
        pooled = _pool_from(geo, template, parents, parent, t, work) if new else 0
        to_shadow(geo, t, 0, template.directions[i], 1.0, work.target)
        row = i * count + t
        value = gain + solve_row(
            geo, template, index, rows, row, t, pooled, i < 0, enough - gain, work
        )
        if value > best:
            best, template.policy[i] = value, t
    if new:
        template.offsets[i] = best


@lean_kernel
def back_up_range(
    geo: Geometry,
    template: Template,
    index: Index,
    start: int,
    stop: int,
    parents: Rows,
    first_new: int,
    margin: float,
    work: Workspace,
) -> None:
    for i in range(start, stop):
        back_up(geo, template, index, i, parents, i - first_new, margin, work)


@lean_kernel
def _pool_from(
    geo: Geometry, template: Template, parents: Rows, parent: int, t: int, work: Workspace
) -> int:
    count, rows, pooled = len(geo.lengths), template.rows, 0
    for k in range(parents.nodes.shape[1]):
        if parents.weights[parent, k] > 0:
            node, element = parents.nodes[parent, k], parents.elements[parent, k]
            source = geo.images[geo.inverses[element], t]
            if template.gains[node, source] == 0:
                work.pool[pooled, 0], work.pool[pooled, 1] = node, element
                pooled += 1
                continue
            row = node * count + source
            for j in range(rows.nodes.shape[1]):
                if rows.weights[row, j] > 0:
                    work.pool[pooled, 0] = rows.nodes[row, j]
                    work.pool[pooled, 1] = geo.products[element, rows.elements[row, j]]
                    pooled += 1
    return pooled


@lean_kernel
def solve_targets(
    geo: Geometry,
    template: Template,
    index: Index,
    rows: Rows,
    which: Ints,
    targets: Floats,
    along: Ints,
    hints: Ints,
    forced: bool,
    values: Floats,
    work: Workspace,
) -> None:
    """Solve row `which[k]` for the shadow of `targets[k]` along vector `along[k]`.

    `hints[k]` lists nodes and elements to try first; see `solve_row` for `forced`. `values[k]` gets
    the row's value and the norm of a point of the shadow that attains it.
    """
    for k in range(len(which)):
        pooled = 0
        for h in range(hints.shape[1]):
            if hints[k, h, 0] >= 0:
                work.pool[pooled, 0], work.pool[pooled, 1] = hints[k, h, 0], hints[k, h, 1]
                pooled += 1
        to_shadow(geo, along[k], 0, targets[k], 1.0, work.target)
        values[k, 0] = solve_row(
            geo, template, index, rows, which[k], along[k], pooled, forced, 0.0, work
        )
        values[k, 1] = work.outreach[0]
