"""The greedy loops. Python runs them on big integers and short input; `kernels` compiles them.

Both loops update `state` and fill `choices` in place. A choice that is already there (not −1) is
obeyed. Among k tied parts a draw u in [0, 1) takes number ⌊k·u⌋. They return the largest squared
distance seen, and return early with the first that is not below `most`.
"""

import operator
from typing import Any

from polyabsorb.arithmetic.arrays import Exact, Floats, Ints

Rows = Exact | list[list[int]]
"""Big integers come in lists, which are twice as fast as arrays of objects."""


def inner(a: Rows, i: int, b: Rows, j: int) -> Any:
    return sum(map(operator.mul, a[i], b[j])) if isinstance(a, list) else a[i] @ b[j]


def distance_squared(a: Rows, i: int, j: int) -> Any:
    gap = [list(map(operator.sub, a[i], a[j]))] if isinstance(a, list) else a[i, None] - a[j]
    return inner(gap, 0, gap, 0)


def add(a: Rows, i: int, sign: int, b: Rows, j: int) -> None:
    if isinstance(a, list):
        a[i] = list(map(operator.add if sign > 0 else operator.sub, a[i], b[j]))
    else:
        a[i] += sign * b[j]


def two_parts(state: Rows, rows: Rows, draws: Floats, choices: Ints, most: Any) -> Any:
    """``state[1]`` is the sum of part 1 less that of part 0: minus the signed sum."""
    peak = state[0][0]
    for j in range(len(rows)):
        part = int(choices[j])
        if part < 0:
            product = inner(state, 1, rows, j)
            part = int((product < 0) | ((product == 0) & (draws[j] >= 0.5)))
            choices[j] = part
        add(state, 1, 2 * part - 1, rows, j)
        square = inner(state, 1, state, 1)
        if not square < most:
            return square
        peak = max(peak, square)
    return peak


def many_parts(state: Rows, rows: Rows, draws: Floats, choices: Ints, most: Any) -> Any:
    """``state[i]`` is the sum of part i less that of part 0, which stays small as the sums grow."""
    peak = zero = state[0][0]
    tied = [0] * len(state)
    for j in range(len(rows)):
        part = int(choices[j])
        if part < 0:
            least, ties = zero, 1
            tied[0] = 0
            for i in range(1, len(state)):
                product = inner(state, i, rows, j)
                if product < least:
                    least, ties = product, 0
                if product == least:
                    tied[ties] = i
                    ties += 1
            part = tied[min(int(draws[j] * ties), ties - 1)]
            choices[j] = part
        if part == 0:
            for i in range(1, len(state)):
                add(state, i, -1, rows, j)
        else:
            add(state, part, 1, rows, j)
        for i in range(len(state)):
            square = distance_squared(state, part, i)
            if not square < most:
                return square
            peak = max(peak, square)
    return peak
