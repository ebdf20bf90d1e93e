"""The small LP behind every row: the cheapest way to write a target as a sum of directions."""

import math
from typing import NamedTuple

import numpy as np

from polyabsorb.absorbing.solver.geometry import Geometry
from polyabsorb.absorbing.solver.index import DEPTH, Index, farthest_site
from polyabsorb.absorbing.solver.template import UNSOLVED, Rows, Template
from polyabsorb.arrays import Floats, Ints
from polyabsorb.compiled import lean_kernel

_PRECISION = 1e-13
_AXIS_COST = 1e4
"""A first solve starts from the axes, priced this many offsets high so that they leave."""


class Workspace(NamedTuple):
    """Scratch arrays of one thread."""

    target: Floats  # (m,) in shadow coordinates
    basis: Floats  # (m, m) rows are the cone's directions over their offsets
    factors: Floats  # (m, m) LU factors of basisᵀ
    pivots: Ints
    shares: Floats  # target = Σ shares · basis; their sum is the row's value
    corner: Floats  # the point at which the cone's inequalities are all tight
    outreach: Floats  # (1,) the norm of that point if it proved to be in the shadow, else 0
    entering: Floats
    pool: Ints  # (m² + m, 2) nodes and elements to try before the index
    pool_sites: Floats
    moved: Floats
    stack: Ints
    ceilings: Floats
    values: Floats  # (n,)


def make_workspace(geo: Geometry) -> Workspace:
    count, m = geo.units.shape[0], geo.units.shape[1] - 1
    return Workspace(
        target=np.zeros(m),
        basis=np.zeros((m, m)),
        factors=np.zeros((m, m)),
        pivots=np.zeros(m, dtype=np.int64),
        shares=np.zeros(m),
        corner=np.zeros(m),
        outreach=np.zeros(1),
        entering=np.zeros(m),
        pool=np.zeros((m * m + 2 * m, 2), dtype=np.int64),
        pool_sites=np.zeros((m * m + 2 * m, m)),
        moved=np.zeros((np.diff(geo.fixer_start).max(), m)),
        stack=np.zeros(DEPTH, dtype=np.int64),
        ceilings=np.zeros(DEPTH),
        values=np.zeros(count),
    )


@lean_kernel
def to_shadow(
    geo: Geometry, t: int, element: int, vector: Floats, scale: float, out: Floats
) -> None:
    """Shadow coordinates along t of the element's image of `vector`, times `scale`."""
    orbit, chart = geo.orbit[t], geo.products[geo.to_leader[t], element]
    for a in range(len(out)):
        total = 0.0
        for k in range(len(vector)):
            total += geo.charts[orbit, chart, a, k] * vector[k]
        out[a] = total * scale


@lean_kernel
def solve_row(
    geo: Geometry,
    template: Template,
    index: Index,
    rows: Rows,
    row: int,
    t: int,
    pooled: int,
    forced: bool,
    enough: float,
    work: Workspace,
) -> float:
    """Lower Σ weight · offset for `work.target` by simplex pivots; return it.

    Pivots stop at the optimum, or once the value is at most `enough`. With `forced`,
    the first entry of the pool enters whatever it costs, and nothing else does.
    """
    m = len(work.target)
    directions, offsets = template.directions, template.offsets
    nodes, elements = rows.nodes[row], rows.elements[row]
    if nodes[0] == UNSOLVED:
        for k in range(m):
            nodes[k], elements[k] = (-1 if work.target[k] >= 0 else -2), k
            rows.weights[row, k] = abs(work.target[k])
    for k in range(m):
        if nodes[k] >= 0:
            to_shadow(
                geo, t, elements[k], directions[nodes[k]], 1 / offsets[nodes[k]], work.basis[k]
            )
            work.shares[k] = rows.weights[row, k] * offsets[nodes[k]]
        else:
            work.shares[k] = rows.weights[row, k] * offsets[0]
            for a in range(m):
                work.basis[k, a] = 0.0
            work.basis[k, elements[k]] = (3 + 2 * nodes[k]) / offsets[0]
    for p in range(pooled):
        node = work.pool[p, 0]
        to_shadow(geo, t, work.pool[p, 1], directions[node], 1 / offsets[node], work.pool_sites[p])

    work.outreach[0] = 0.0
    for _ in range(1 if forced else 20 * m):
        value = 0.0
        for k in range(m):
            value += math.inf if nodes[k] < 0 and work.shares[k] > 0 else work.shares[k]
        if value <= enough:
            break
        _factor(work, nodes)
        floor = 1 + _PRECISION
        for k in range(m):  # Rounding in a thin cone must not let a member enter again.
            if nodes[k] >= 0:
                floor = max(floor, 1 + 4 * abs(dot(work.basis[k], work.corner) - 1))
        chosen = 0 if forced else -1
        for p in range(0 if forced else pooled):
            height = dot(work.pool_sites[p], work.corner)
            if height > floor:
                chosen, floor = p, height
        if chosen < 0:
            site, fixer = farthest_site(
                geo, index, geo.orbit[t], work.corner, floor, work.moved, work.stack, work.ceilings
            )
            if site < 0:
                work.outreach[0] = math.sqrt(dot(work.corner, work.corner)) / floor
                break
            chosen, node = pooled, index.labels[site, 0]
            element = geo.products[geo.fixers[fixer], index.labels[site, 1]]
            element = geo.products[geo.inverses[geo.to_leader[t]], element]
            work.pool[chosen, 0], work.pool[chosen, 1] = node, element
            to_shadow(geo, t, element, directions[node], 1 / offsets[node], work.pool_sites[chosen])
        leaving = _pivot(work, work.pool_sites[chosen], 1e-15 * offsets[0])
        if leaving < 0:
            break
        nodes[leaving], elements[leaving] = work.pool[chosen, 0], work.pool[chosen, 1]
        for a in range(m):
            work.basis[leaving, a] = work.pool_sites[chosen, a]

    value, misfit = 0.0, 0.0
    for k in range(m):
        if nodes[k] < 0 or work.shares[k] < 1e-16 * offsets[nodes[k]]:
            work.shares[k] = 0.0
        rows.weights[row, k] = work.shares[k] / offsets[max(nodes[k], 0)]
        value += work.shares[k]
    for a in range(m):
        left = work.target[a]
        for k in range(m):
            left -= work.shares[k] * work.basis[k, a]
        misfit += left * left
    rows.misfits[row] = math.sqrt(misfit)
    return value


@lean_kernel
def dot(a: Floats, b: Floats) -> float:
    total = 0.0
    for k in range(len(a)):
        total += a[k] * b[k]
    return total


@lean_kernel
def _factor(work: Workspace, nodes: Ints) -> None:
    """Factor the basis and set `corner`."""
    m, lu = len(work.target), work.factors
    for a in range(m):
        work.pivots[a] = a
        for k in range(m):
            lu[a, k] = work.basis[k, a]
    for k in range(m):
        largest = k
        for a in range(k + 1, m):
            if abs(lu[a, k]) > abs(lu[largest, k]):
                largest = a
        work.pivots[k], work.pivots[largest] = work.pivots[largest], work.pivots[k]
        for b in range(m):
            lu[k, b], lu[largest, b] = lu[largest, b], lu[k, b]
        if lu[k, k] == 0:  # A flat cone: the next pivot opens it up again.
            lu[k, k] = 1e-16 * (abs(lu[0, 0]) + 1e-30)
        for a in range(k + 1, m):
            lu[a, k] /= lu[k, k]
            for b in range(k + 1, m):
                lu[a, b] -= lu[a, k] * lu[k, b]
    dual = work.entering
    for k in range(m):
        total = 1.0 if nodes[k] >= 0 else _AXIS_COST
        for a in range(k):
            total -= lu[a, k] * dual[a]
        dual[k] = total / lu[k, k]
    for k in range(m - 1, -1, -1):
        for a in range(k + 1, m):
            dual[k] -= lu[a, k] * dual[a]
        work.corner[work.pivots[k]] = dual[k]


@lean_kernel
def _substitute(work: Workspace, vector: Floats, out: Floats) -> None:
    """Coefficients of `vector` in the basis."""
    m, lu = len(out), work.factors
    for a in range(m):
        total = vector[work.pivots[a]]
        for k in range(a):
            total -= lu[a, k] * out[k]
        out[a] = total
    for a in range(m - 1, -1, -1):
        for k in range(a + 1, m):
            out[a] -= lu[a, k] * out[k]
        out[a] /= lu[a, a]


@lean_kernel
def _pivot(work: Workspace, site: Floats, slip: float) -> int:
    """Shift the shares onto `site`; return the member that leaves, or −1 if rounding forbids it.

    Shares are updated, never solved for afresh: that keeps them non-negative and the misfit at
    rounding level however thin the cone. Among near ties the largest pivot wins (Harris).
    """
    m, steps = len(site), work.entering
    _substitute(work, site, steps)
    most = math.inf
    for k in range(m):
        if steps[k] > 0:
            most = min(most, (work.shares[k] + slip) / steps[k])
    leaving = -1
    for k in range(m):
        fits = steps[k] > 0 and work.shares[k] / steps[k] <= most
        if fits and (leaving < 0 or steps[k] > steps[leaving]):
            leaving = k
    if leaving >= 0:
        amount = work.shares[leaving] / steps[leaving]
        for k in range(m):
            work.shares[k] = (
                amount if k == leaving else max(work.shares[k] - amount * steps[k], 0.0)
            )
    return leaving
