"""Gaussian elimination in wide numbers, for the small systems of the kernels."""

import math

from polyabsorb.arithmetic.arrays import Ints
from polyabsorb.minimal.closure.wide import Wides, add_product, divide, narrow, wide
from polyabsorb.runtime.compiled import helper


@helper
def factor(lu: Wides, order: Ints) -> float:
    """Replace a matrix by its LU factors, with the pivots inverted. Returns the least pivot."""
    size, least = len(order), math.inf
    for k in range(size):
        order[k] = k
    for k in range(size):
        top = k
        for row in range(k + 1, size):
            if abs(narrow(lu[row, k])) > abs(narrow(lu[top, k])):
                top = row
        order[k], order[top] = order[top], order[k]
        for column in range(size):
            lu[k, column], lu[top, column] = lu[top, column], lu[k, column]
        least = min(least, abs(narrow(lu[k, k])))
        if least == 0:
            break
        lu[k, k] = divide(wide(1.0), lu[k, k])
        for row in range(k + 1, size):
            lu[row, k] = add_product(wide(0.0), lu[row, k], lu[k, k])
            for column in range(k + 1, size):
                lu[row, column] = add_product(lu[row, column], -lu[row, k], lu[k, column])
    return least


@helper
def solve(lu: Wides, order: Ints, right: Wides, out: Wides) -> None:
    size = len(order)
    for row in range(size):
        out[row] = right[order[row]]
    for k in range(size):
        for row in range(k + 1, size):
            out[row] = add_product(out[row], -lu[row, k], out[k])
    for k in range(size - 1, -1, -1):
        out[k] = add_product(wide(0.0), out[k], lu[k, k])
        for row in range(k):
            out[row] = add_product(out[row], -lu[row, k], out[k])


@helper
def solve_transposed(lu: Wides, order: Ints, right: Wides, out: Wides) -> None:
    """Overwrites `right`."""
    size = len(order)
    for k in range(size):
        right[k] = add_product(wide(0.0), right[k], lu[k, k])
        for row in range(k + 1, size):
            right[row] = add_product(right[row], -lu[k, row], right[k])
    for k in range(size - 1, -1, -1):
        out[order[k]] = right[k]
        for row in range(k):
            right[row] = add_product(right[row], -lu[k, row], right[k])
