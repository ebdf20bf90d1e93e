"""Kernels that solve the rows of nodes and probes against the current outer set."""

import math
from typing import NamedTuple

import numpy as np

from polyabsorb.arithmetic.arrays import Floats, Ints
from polyabsorb.minimal.bracket.geometry import Geometry
from polyabsorb.minimal.bracket.index import (
    DEPTH,
    ELEMENT,
    NODE,
    Index,
    farthest_site,
    shadow_table,
)
from polyabsorb.minimal.bracket.simplex import factor, pivot
from polyabsorb.minimal.bracket.small import dot, multiply, scale_into
from polyabsorb.minimal.bracket.template import (
    NEGATIVE_AXIS,
    POSITIVE_AXIS,
    UNSOLVED,
    Rows,
    Template,
)
from polyabsorb.runtime.compiled import helper, lean_kernel

_PRECISION = 1e-13
"""A direction enters a cone only if it lowers the cost by more than this share: less is noise."""
_LOST = 1e-11
"""A larger misfit means that rounding has lost part of the target, and the row starts afresh."""
_PIVOTS_A_MEMBER = 20
"""Ends a solve that cycles. A row is valid after any number of pivots."""
_NOISE_MARGIN = 4
"""The members' own errors at the corner, times this, are taken for noise too."""
_SLIP = 1e-15
"""How far below 0 the ratio test lets a share fall, relative to an offset: a few roundings."""
_NEGLIGIBLE = 1e-16
"""A smaller weight changes no float, and would only tie nodes together."""
_NEW_FIRST, _LOST_FIRST = 1e290, 1e280
"""Priorities above every row's value, for the rows of new nodes and for lost rows."""


class RowSolver(NamedTuple):
    """What solving a row reads."""

    directions: Floats  # of the template
    offsets: Floats
    highest: float  # The largest offset, which prices the axes.
    projections: Floats  # of the geometry
    products: Ints
    stabilisers: Ints
    stabiliser_maps: Floats
    shadows: np.ndarray  # (n,) `SHADOW` records
    sites: Floats  # of the index
    labels: Ints
    spans: Ints
    boxes: Floats


class Scratch(NamedTuple):
    """One thread's working arrays. The pool holds the images that are tried before the index."""

    pool_nodes: Ints  # (p,)
    pool_elements: Ints  # (p,)
    pool_sites: Floats  # (p, m) each as u/offset, in shadow coordinates
    target: Floats  # (m,) in shadow coordinates
    basis: Floats  # (m, m) the sites of the cone's members
    shares: Floats  # (m,) weight · offset of each member
    lu: Floats  # (m, m) the factors of the basis,
    pivots: Ints  # (m,) and the order of their rows
    corner: Floats  # (m,) where all the members' inequalities are tight
    spare: Floats  # (m,) for the functions called
    stack: Ints  # (DEPTH,) the boxes that the index has yet to open,
    ceilings: Floats  # (DEPTH,) and their bounds


def make_solver(geo: Geometry, template: Template, index: Index) -> RowSolver:
    return RowSolver(
        template.directions,
        template.offsets,
        float(template.offsets.max()),
        geo.projections,
        geo.products,
        geo.stabilisers,
        geo.stabiliser_maps,
        shadow_table(geo, index),
        index.sites,
        index.labels,
        index.spans,
        index.boxes,
    )


def make_scratch(m: int) -> Scratch:
    pool = m * (m + 1) + 1  # The parent's members and their cones, and one from the index.
    return Scratch(
        pool_nodes=np.zeros(pool, np.int64),
        pool_elements=np.zeros(pool, np.int64),
        pool_sites=np.zeros((pool, m)),
        target=np.zeros(m),
        basis=np.zeros((m, m)),
        shares=np.zeros(m),
        lu=np.zeros((m, m)),
        pivots=np.zeros(m, np.int64),
        corner=np.zeros(m),
        spare=np.zeros(m),
        stack=np.zeros(DEPTH, np.int64),
        ceilings=np.zeros(DEPTH),
    )


@helper
def _solve_row(
    solver: RowSolver,
    scratch: Scratch,
    vector: Floats,
    t: int,
    nodes: Ints,
    elements: Ints,
    weights: Floats,
    pooled: int,
    enough: float,
    forced: bool,
) -> tuple[float, float, float]:
    """Lower Σ weight · offset for the shadow of `vector` along t.

    Pivots stop at the optimum, or once the value is at most `enough`. If `forced`, the first entry
    of the pool enters whatever it costs, and nothing else does. Returns the value, the misfit, and
    the norm of a point of the shadow that attains the value (0 short of the optimum).
    """
    m, shadow = len(nodes), solver.shadows[t]
    directions, offsets, products = solver.directions, solver.offsets, solver.products
    projections, there = solver.projections[shadow["orbit"]], shadow["there"]
    target, shares, corner, spare = scratch.target, scratch.shares, scratch.corner, scratch.spare
    basis, lu, pivots = scratch.basis, scratch.lu, scratch.pivots
    pool_nodes, pool_elements, sites = scratch.pool_nodes, scratch.pool_elements, scratch.pool_sites
    multiply(projections[there], vector, 1.0, target)
    if nodes[0] == UNSOLVED:
        for k in range(m):
            nodes[k] = POSITIVE_AXIS if target[k] >= 0 else NEGATIVE_AXIS
            elements[k], weights[k] = k, abs(target[k])
    for k in range(m):
        height = offsets[nodes[k]] if nodes[k] >= 0 else solver.highest
        shares[k] = weights[k] * height
        if nodes[k] >= 0:
            multiply(
                projections[products[there, elements[k]]],
                directions[nodes[k]],
                1 / height,
                basis[k],
            )
        else:
            scale_into(target, 0.0, basis[k])
            basis[k, elements[k]] = (1 if nodes[k] == POSITIVE_AXIS else -1) / height

    norm, placed = 0.0, 0
    for _ in range(1 if forced else _PIVOTS_A_MEMBER * m):
        value = 0.0
        for k in range(m):
            value += math.inf if nodes[k] < 0 and shares[k] > 0 else shares[k]
        if value <= enough and not forced:
            break
        factor(basis, nodes, lu, pivots, spare, corner)
        floor, chosen = 1 + _PRECISION, -1
        for k in range(m):  # Rounding in a thin cone must not let a member enter again.
            if nodes[k] >= 0:
                floor = max(floor, 1 + _NOISE_MARGIN * abs(dot(basis[k], corner) - 1))
        for searched in range(2):
            for p in range(pooled * searched, pooled + searched):
                if p >= placed:
                    node, projection = pool_nodes[p], projections[products[there, pool_elements[p]]]
                    multiply(projection, directions[node], 1 / offsets[node], sites[p])
                if searched or forced or dot(sites[p], corner) > floor:
                    chosen, floor = p, dot(sites[p], corner)
            placed = pooled
            if chosen >= 0:
                break
            site, turn = farthest_site(
                solver.sites, solver.spans, solver.boxes, shadow["root"],
                solver.stabiliser_maps[shadow["first"] : shadow["last"]], shadow["coset_size"],
                corner, floor, spare, scratch.stack, scratch.ceilings,
            )  # fmt: skip
            if site < 0:
                norm = math.sqrt(dot(corner, corner)) / floor
                break
            turned = products[
                solver.stabilisers[shadow["first"] + turn], solver.labels[site, ELEMENT]
            ]
            pool_nodes[pooled] = solver.labels[site, NODE]
            pool_elements[pooled] = products[shadow["back"], turned]
        leaving = (
            -1
            if chosen < 0
            else pivot(lu, pivots, sites[chosen], _SLIP * offsets[0], spare, shares)
        )
        if leaving < 0:
            break
        nodes[leaving], elements[leaving] = pool_nodes[chosen], pool_elements[chosen]
        scale_into(sites[chosen], 1.0, basis[leaving])

    value = 0.0
    for k in range(m):
        weights[k] = shares[k] / offsets[max(nodes[k], 0)]
        if nodes[k] < 0 or weights[k] < _NEGLIGIBLE:
            weights[k] = shares[k] = 0.0
        value += shares[k]
        for a in range(m):
            target[a] -= shares[k] * basis[k, a]
    return value, math.sqrt(dot(target, target)), norm


@lean_kernel
def back_up(
    solver: RowSolver,
    scratch: Scratch,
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
    count, m = gains.shape[1], rows.nodes.shape[1]
    pool_nodes, pool_elements = scratch.pool_nodes, scratch.pool_elements
    for i in range(start, stop):
        parent = i - first_new
        for t in range(count):
            values[t] = gains[i, t] if gains[i, t] > 0 else -math.inf
            if parent >= 0:  # All are solved, the smallest step first: the likeliest to be best.
                values[t] = _NEW_FIRST / (1 + values[t]) if values[t] > 0 else values[t]
            if values[t] > 0 and rows.misfits[i * count + t] > _LOST:
                values[t] = _LOST_FIRST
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
                        pool_nodes[pooled], pool_elements[pooled] = node, element
                        pooled += 1
                    for j in range(m):
                        if rows.weights[row, j] > 0:
                            pool_nodes[pooled] = rows.nodes[row, j]
                            pool_elements[pooled] = solver.products[element, rows.elements[row, j]]
                            pooled += 1
            row = i * count + t
            for attempt in range(2):
                value, rows.misfits[row], _ = _solve_row(
                    solver,
                    scratch,
                    solver.directions[i],
                    t,
                    rows.nodes[row],
                    rows.elements[row],
                    rows.weights[row],
                    pooled,
                    enough - gains[i, t],
                    False,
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
    solver: RowSolver,
    scratch: Scratch,
    rows: Rows,
    which: Ints,
    targets: Floats,
    along: Ints,
    hints: Ints,
    forced: bool,
    values: Floats,
    norms: Floats,
) -> None:
    """Solve row `which[k]` for the shadow of `targets[k]` along vector `along[k]`.

    `hints[k]` lists nodes and elements to try first; with `forced`, its one entry just enters.
    `values[k]` gets the row's value, and `norms[k]` that of a point of the shadow that attains it.
    """
    for k in range(len(which)):
        pooled, row = 0, which[k]
        for h in range(hints.shape[1]):
            if hints[k, h, NODE] >= 0:
                scratch.pool_nodes[pooled] = hints[k, h, NODE]
                scratch.pool_elements[pooled] = hints[k, h, ELEMENT]
                pooled += 1
        for attempt in range(2):
            values[k], rows.misfits[row], norms[k] = _solve_row(
                solver,
                scratch,
                targets[k],
                along[k],
                rows.nodes[row],
                rows.elements[row],
                rows.weights[row],
                pooled,
                0.0,
                forced and not attempt,
            )
            if attempt or rows.misfits[row] < _LOST:
                break
            rows.nodes[row, 0], pooled = UNSOLVED, 0
