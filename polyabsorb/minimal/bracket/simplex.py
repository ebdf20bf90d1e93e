"""Pivots of the small LP behind every row: the cheapest sum of directions that gives a target."""

import math

from polyabsorb.arithmetic.arrays import Floats, Ints
from polyabsorb.runtime.compiled import helper

_AXIS_COST = 1e4
"""A first solve starts from the axes, priced this many offsets high so that they leave."""
_EPSILON, _TINY = 1e-16, 1e-30
"""A zero pivot is replaced by rounding noise, which must not itself be zero."""


@helper
def factor(
    basis: Floats, nodes: Ints, lu: Floats, pivots: Ints, dual: Floats, corner: Floats
) -> None:
    """LU factors of basisᵀ, and the corner at which all the cone's inequalities are tight."""
    m = len(corner)
    for a in range(m):
        pivots[a] = a
        for k in range(m):
            lu[a, k] = basis[k, a]
    for k in range(m):
        largest = k
        for a in range(k + 1, m):
            if abs(lu[a, k]) > abs(lu[largest, k]):
                largest = a
        pivots[k], pivots[largest] = pivots[largest], pivots[k]
        for b in range(m):
            lu[k, b], lu[largest, b] = lu[largest, b], lu[k, b]
        if lu[k, k] == 0:  # A flat cone: the next pivot opens it up again.
            lu[k, k] = _EPSILON * (abs(lu[0, 0]) + _TINY)
        total = 1.0 if nodes[k] >= 0 else _AXIS_COST
        for a in range(k):
            total -= lu[a, k] * dual[a]
        dual[k] = total / lu[k, k]
        for a in range(k + 1, m):
            lu[a, k] /= lu[k, k]
            for b in range(k + 1, m):
                lu[a, b] -= lu[a, k] * lu[k, b]
    for k in range(m - 1, -1, -1):
        for a in range(k + 1, m):
            dual[k] -= lu[a, k] * dual[a]
        corner[pivots[k]] = dual[k]


@helper
def pivot(
    lu: Floats, pivots: Ints, site: Floats, slip: float, steps: Floats, shares: Floats
) -> int:
    """Shift the shares onto `site`; return the member that leaves, or −1 if rounding forbids it.

    Shares are updated, never solved for afresh: that keeps them non-negative and the misfit at
    rounding level however thin the cone. Among near ties the largest pivot wins (Harris).
    """
    m, most, leaving = len(site), math.inf, -1
    for a in range(m):
        steps[a] = site[pivots[a]]
        for k in range(a):
            steps[a] -= lu[a, k] * steps[k]
    for a in range(m - 1, -1, -1):
        for k in range(a + 1, m):
            steps[a] -= lu[a, k] * steps[k]
        steps[a] /= lu[a, a]
        if steps[a] > 0:
            most = min(most, (shares[a] + slip) / steps[a])
    for k in range(m):
        if (
            steps[k] > 0
            and shares[k] / steps[k] <= most
            and (leaving < 0 or steps[k] > steps[leaving])
        ):
            leaving = k
    if leaving >= 0:
        amount = shares[leaving] / steps[leaving]
        for k in range(m):
            shares[k] = amount if k == leaving else max(shares[k] - amount * steps[k], 0.0)
    return leaving
