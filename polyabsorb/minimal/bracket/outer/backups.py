"""Kernels that solve the rows of nodes and probes against the current outer set."""

import math
from typing import NamedTuple

import numpy as np

from polyabsorb.arithmetic.arrays import Floats, Ints
from polyabsorb.minimal.bracket.geometry import Geometry
from polyabsorb.minimal.bracket.index import DEPTH, Index, farthest_site
from polyabsorb.minimal.bracket.simplex import factor, pivot
from polyabsorb.minimal.bracket.small import dot, multiply, scale_into
from polyabsorb.minimal.bracket.template import UNSOLVED, Rows, Template
from polyabsorb.runtime.compiled import helper, lean_kernel

_PRECISION = 1e-13
_OUTREACH = 0
_LOST = 1e-11
"""A larger misfit means that rounding has lost part of the target, and the row starts afresh."""


class Solver(NamedTuple):
    """What one thread needs to solve rows. It is kept small, as kernels pass it by value."""

    directions: Floats
    offsets: Floats
    highest: float  # The largest offset, which prices the axes.
    charts: Floats
    products: Ints
    vectors: Ints  # (n, 7) orbit, to leader, back, root, fixers from, to, coset size
    fixers: Ints
    fixer_maps: Floats
    sites: Floats
    labels: Ints
    spans: Ints
    boxes: Floats
    whole: Ints  # Scratch. Its first rows are the pool: nodes and elements to try before the index.
    real: Floats  # Scratch rows of length m.
    flat: Floats  # Scratch. Its first entry is the `_OUTREACH` of the last row.


def make_solver(geo: Geometry, template: Template, index: Index) -> Solver:
    m = geo.units.shape[1] - 1
    fixer_ranges = geo.fixer_start[geo.orbit], geo.fixer_start[geo.orbit + 1]
    back, roots = geo.inverses[geo.to_leader], index.roots[geo.orbit]
    return Solver(
        template.directions,
        template.offsets,
        float(template.offsets.max()),
        geo.charts,
        geo.products,
        np.column_stack(
            [geo.orbit, geo.to_leader, back, roots, *fixer_ranges, geo.cosets[geo.orbit]]
        ),
        geo.fixers,
        geo.fixer_maps,
        *index[:2],
        *index[3:],
        np.zeros((4, max(DEPTH, m * m + 2 * m)), dtype=np.int64),
        np.zeros((m * m + 4 * m + 5, m)),
        np.zeros(DEPTH + 1),
    )


@helper
def _solve_row(
    solver: Solver,
    vector: Floats,
    t: int,
    nodes: Ints,
    elements: Ints,
    weights: Floats,
    pooled: int,
    enough: float,
) -> tuple[float, float]:
    """Lower Σ weight · offset for the shadow of `vector` along t; return it and the misfit.

    Pivots stop at the optimum, or once the value is at most `enough`. If `enough` is NaN, the first
    entry of the pool enters whatever it costs, and nothing else does.
    """
    m, forced = len(nodes), math.isnan(enough)
    directions, offsets, products, real = (
        solver.directions,
        solver.offsets,
        solver.products,
        solver.real,
    )
    orbit, there, back = solver.vectors[t, 0], solver.vectors[t, 1], solver.vectors[t, 2]
    charts, first, last = solver.charts[orbit], solver.vectors[t, 4], solver.vectors[t, 5]
    target, shares, corner, spare = real[0], real[1], real[2], real[3]
    basis, lu, sites = real[4 : 4 + m], real[4 + m : 4 + 2 * m], real[4 + 2 * m :]
    pool_nodes, pool_elements, pivots = solver.whole[0], solver.whole[1], solver.whole[2]
    multiply(charts[there], vector, 1.0, target)
    if nodes[0] == UNSOLVED:
        for k in range(m):
            nodes[k], elements[k], weights[k] = (-1 if target[k] >= 0 else -2), k, abs(target[k])
    for k in range(m):
        height = offsets[nodes[k]] if nodes[k] >= 0 else solver.highest
        shares[k] = weights[k] * height
        if nodes[k] >= 0:
            multiply(
                charts[products[there, elements[k]]], directions[nodes[k]], 1 / height, basis[k]
            )
        else:
            scale_into(target, 0.0, basis[k])
            basis[k, elements[k]] = (3 + 2 * nodes[k]) / height

    solver.flat[_OUTREACH], placed = 0.0, 0
    for _ in range(1 if forced else 20 * m):
        value = 0.0
        for k in range(m):
            value += math.inf if nodes[k] < 0 and shares[k] > 0 else shares[k]
        if value <= enough:
            break
        factor(basis, nodes, lu, pivots, spare, corner)
        floor, chosen = 1 + _PRECISION, -1
        for k in range(m):  # Rounding in a thin cone must not let a member enter again.
            if nodes[k] >= 0:
                floor = max(floor, 1 + 4 * abs(dot(basis[k], corner) - 1))
        for searched in range(2):
            for p in range(pooled * searched, pooled + searched):
                if p >= placed:
                    node, chart = pool_nodes[p], charts[products[there, pool_elements[p]]]
                    multiply(chart, directions[node], 1 / offsets[node], sites[p])
                if searched or forced or dot(sites[p], corner) > floor:
                    chosen, floor = p, dot(sites[p], corner)
            placed = pooled
            if chosen >= 0:
                break
            site, fixer = farthest_site(
                solver.sites, solver.spans, solver.boxes, solver.vectors[t, 3],
                solver.fixer_maps[first:last], solver.vectors[t, 6], corner, floor, spare,
                solver.whole[3], solver.flat[1:],
            )  # fmt: skip
            if site < 0:
                solver.flat[_OUTREACH] = math.sqrt(dot(corner, corner)) / floor
                break
            pool_nodes[pooled] = solver.labels[site, 0]
            pool_elements[pooled] = products[
                back, products[solver.fixers[first + fixer], solver.labels[site, 1]]
            ]
        leaving = (
            -1
            if chosen < 0
            else pivot(lu, pivots, sites[chosen], 1e-15 * offsets[0], spare, shares)
        )
        if leaving < 0:
            break
        nodes[leaving], elements[leaving] = pool_nodes[chosen], pool_elements[chosen]
        scale_into(sites[chosen], 1.0, basis[leaving])

    value = 0.0
    for k in range(m):
        weights[k] = shares[k] / offsets[max(nodes[k], 0)]
        if nodes[k] < 0 or weights[k] < 1e-16:
            weights[k] = shares[k] = 0.0
        value += shares[k]
        for a in range(m):
            target[a] -= shares[k] * basis[k, a]
    return value, math.sqrt(dot(target, target))


@lean_kernel
def back_up(
    solver: Solver,
    rows: Rows,
    gains: Floats,
    policy: Ints,
    sources: Ints,
    parents: Rows,
    first_new: int,
    start: int,
    stop: int,
    margin: float,
    values: Floats,
) -> None:
    """Solve each node's rows that come within `margin` of its best, and set its policy.

    Node first_new + k is new, lies in the cone `parents[k]`, and gets its offset. The cones of that
    cone's members hold its own targets, which makes a good start. `sources[g, t]` is the vector
    that element g sends to ±t.
    """
    count, m, pool = gains.shape[1], rows.nodes.shape[1], solver.whole
    for i in range(start, stop):
        parent = i - first_new
        for t in range(count):
            values[t] = gains[i, t] if gains[i, t] > 0 else -math.inf
            if parent >= 0:  # All are solved, the smallest step first: the likeliest to be best.
                values[t] = 1e290 / (1 + values[t]) if values[t] > 0 else values[t]
            if values[t] > 0 and rows.misfits[i * count + t] > _LOST:
                values[t] = 1e280
            for k in range(m if parent < 0 else 0):
                values[t] += (
                    rows.weights[i * count + t, k]
                    * solver.offsets[max(rows.nodes[i * count + t, k], 0)]
                )
        best = 0.0
        while True:
            t, pooled, enough = 0, 0, best * (1 - margin)
            for other in range(1, count):
                if values[other] > values[t]:
                    t = other
            if not values[t] > enough:
                break
            values[t] = -math.inf
            for k in range(m if parent >= 0 else 0):
                if parents.weights[parent, k] > 0:
                    node, element = parents.nodes[parent, k], parents.elements[parent, k]
                    row = node * count + sources[element, t]
                    if gains[node, sources[element, t]] == 0:
                        pool[0, pooled], pool[1, pooled] = node, element
                        pooled += 1
                    for j in range(m):
                        if rows.weights[row, j] > 0:
                            pool[0, pooled] = rows.nodes[row, j]
                            pool[1, pooled] = solver.products[element, rows.elements[row, j]]
                            pooled += 1
            row = i * count + t
            for attempt in range(2):
                value, rows.misfits[row] = _solve_row(
                    solver,
                    solver.directions[i],
                    t,
                    rows.nodes[row],
                    rows.elements[row],
                    rows.weights[row],
                    pooled,
                    enough - gains[i, t],
                )
                if attempt or rows.misfits[row] < _LOST:
                    break
                rows.nodes[row, 0], pooled = UNSOLVED, 0
            if value + gains[i, t] > best:
                best, policy[i] = value + gains[i, t], t
        if parent >= 0:
            solver.offsets[i] = best


@lean_kernel
def solve_targets(
    solver: Solver,
    rows: Rows,
    which: Ints,
    targets: Floats,
    along: Ints,
    hints: Ints,
    forced: bool,
    values: Floats,
) -> None:
    """Solve row `which[k]` for the shadow of `targets[k]` along vector `along[k]`.

    `hints[k]` lists nodes and elements to try first; with `forced`, its one entry just enters.
    `values[k]` gets the row's value, and the norm of a point of the shadow that attains it.
    """
    for k in range(len(which)):
        pooled, row = 0, which[k]
        for h in range(hints.shape[1]):
            if hints[k, h, 0] >= 0:
                solver.whole[0, pooled], solver.whole[1, pooled] = hints[k, h, 0], hints[k, h, 1]
                pooled += 1
        for attempt in range(2):
            enough = math.nan if forced and not attempt else 0.0
            values[k, 0], rows.misfits[row] = _solve_row(
                solver,
                targets[k],
                along[k],
                rows.nodes[row],
                rows.elements[row],
                rows.weights[row],
                pooled,
                enough,
            )
            if attempt or rows.misfits[row] < _LOST:
                break
            rows.nodes[row, 0], pooled = UNSOLVED, 0
        values[k, 1] = solver.flat[_OUTREACH]
