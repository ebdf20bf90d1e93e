"""Whether a point lies in the hull of a level's points, by the simplex method.

The LP is the least Σλ with Σ λ_k p_k = target and λ ≥ 0. As the set is symmetric, any independent
points are a feasible start once their signs are chosen, so every solve can start from an old basis.
"""

import math
from typing import NamedTuple

import numpy as np

from polyabsorb.arithmetic.arrays import Ints
from polyabsorb.minimal.closure.elimination import factor, solve, solve_transposed
from polyabsorb.minimal.closure.index import NONE, Group, Index, IndexScratch, farthest
from polyabsorb.minimal.closure.wide import (
    Tolerances,
    Wides,
    act,
    add,
    add_product,
    copy,
    divide,
    dot,
    excess,
    narrow,
    wide,
)
from polyabsorb.runtime.compiled import helper

INSIDE, OUTSIDE, UNDECIDED = 0, 1, 2
_MOST_PIVOTS = 500
"""Far above the few dozen that a solve takes; only rounding can make it go round."""
_TILT = 0.1
"""The start's weights rise by up to this share of the tie tolerance, so that no pivot is idle."""
_DEEP_ENOUGH = 0.5
"""A cut is taken once it is proved to have this share of the deepest cut's depth."""


class Basis(NamedTuple):
    """d rows. In a level of lower rank the last are fixed, and span the flat's complement."""

    rows: Wides  # (d, d)
    nodes: Ints  # (d,) NONE for a row that only stands in, strictly inside the hull
    elements: Ints  # (d,)
    weights: Wides  # (d,)
    normal: Wides  # (d,) has height 1 on the rows; it separates a target that is OUTSIDE
    steps: Wides  # (d,)
    entering: Wides  # (d,)
    lu: Wides  # (d, d)
    order: Ints  # (d,)

    @staticmethod
    def like(square: Wides) -> "Basis":
        whole = np.zeros(len(square), dtype=np.int64)
        return Basis(
            square.copy(),
            whole + NONE,
            whole.copy(),
            square[0].copy(),
            square[0].copy(),
            square[0].copy(),
            square[0].copy(),
            square.copy(),
            whole.copy(),
        )


@helper
def factor_rows(basis: Basis) -> float:
    """Factor the matrix whose columns are the rows. Returns the least pivot."""
    for a in range(len(basis.rows)):
        for k in range(len(basis.rows)):
            basis.lu[a, k] = basis.rows[k, a]
    return factor(basis.lu, basis.order)


@helper
def locate(
    index: Index,
    group: Group,
    tolerances: Tolerances,
    rank: int,
    target: Wides,
    skipped: int,
    for_proof: bool,
    basis: Basis,
    scratch: IndexScratch,
) -> tuple[int, float]:
    """The verdict for the hull without the orbit of `skipped`, and how far outside the target is.

    An orbit is extreme as a whole or not at all, so leaving all of it out decides that, and no
    near twin can hide it. With `for_proof` only the point itself is left out, so that its normal
    also beats its own images; and INSIDE comes with a basis that has no stand-in.
    """
    rows, weights, steps, size = basis.rows, basis.weights, basis.steps, len(target)
    negatives = group.products[len(group.products) // 2]
    for pivots in range(_MOST_PIVOTS):
        if factor_rows(basis) == 0:
            break
        if pivots == 0:
            solve(basis.lu, basis.order, target, weights)
            for k in range(rank):
                if narrow(weights[k]) < 0:
                    weights[k], basis.elements[k] = -weights[k], negatives[basis.elements[k]]
                    for a in range(size):
                        rows[k, a] = -rows[k, a]
                        # Negating column k of the matrix negates it in U, and its pivot.
                        basis.lu[a, k] = -basis.lu[a, k] if a <= k else basis.lu[a, k]
                tilt = _TILT * tolerances.tie / math.sqrt(k + 2)
                weights[k] = add(weights[k], wide(tilt))
        total, real = wide(-1.0), True
        for k in range(size):
            steps[k] = wide(1.0 if k < rank else 0.0)
            if k < rank:
                total, real = add(total, weights[k]), real and basis.nodes[k] != NONE
        most = narrow(total)
        if most <= tolerances.escape and (real or not for_proof):
            return INSIDE, most
        solve_transposed(basis.lu, basis.order, steps, basis.normal)
        floor = add(wide(1.0), wide(tolerances.tie))
        node, element, height = farthest(
            index,
            0,
            group,
            basis.normal,
            floor,
            1 + max(most, 0.0) + tolerances.escape,
            skipped,
            for_proof,
            scratch,
        )
        least = excess(dot(basis.normal, target), height) / narrow(height)
        if node == NONE or least > max(tolerances.escape, _DEEP_ENOUGH * most):
            return (OUTSIDE if least > tolerances.escape else INSIDE), least
        act(group.matrices, element, False, index.points[node], basis.entering)
        solve(basis.lu, basis.order, basis.entering, steps)
        leaving, amount, largest = NONE, wide(0.0), 0.0
        for k in range(rank):
            largest = max(largest, abs(narrow(steps[k])))
        for k in range(rank):
            if narrow(steps[k]) > tolerances.tie * largest:
                ratio = divide(weights[k], steps[k])
                if leaving == NONE or excess(ratio, amount) < 0:
                    leaving, amount = k, ratio
        if leaving == NONE:
            break
        for k in range(rank):
            weights[k] = amount if k == leaving else add_product(weights[k], -amount, steps[k])
            if narrow(weights[k]) < 0:
                weights[k] = wide(0.0)
        copy(basis.entering, rows[leaving])
        basis.nodes[leaving], basis.elements[leaving] = node, element
    return UNDECIDED, 0.0


@helper
def write_holders(basis: Basis, target: Wides, near: float, out: Ints) -> None:
    """The basis's nodes and elements, but NONE where the target is `near` the others' span."""
    for k in range(len(target)):
        for a in range(len(target)):
            basis.steps[a] = wide(1.0 if a == k else 0.0)
        solve_transposed(basis.lu, basis.order, basis.steps, basis.entering)
        weight = narrow(dot(basis.entering, target))
        idle = weight < near * math.sqrt(narrow(dot(basis.entering, basis.entering)))
        out[k, 0], out[k, 1] = NONE if idle and near > 0 else basis.nodes[k], basis.elements[k]
