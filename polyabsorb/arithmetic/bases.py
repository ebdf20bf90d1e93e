"""The determinants of all bases among some unit vectors."""

import math
import sys
from collections.abc import Callable
from fractions import Fraction
from itertools import combinations

import numpy as np

from polyabsorb.arithmetic.arrays import Floats, Ints

_MOST_ENTRIES = 10**7
"""Of all subsets' matrices together: half a second's work, which follows the time limit."""
_MOST_EXACT_RANKS = 20_000
_CLEARLY_NONZERO = 1000
"""A float determinant of so many times its error is used as it is."""


def all_subsets(count: int, size: int) -> Ints:
    return np.array(list(combinations(range(count), size)))


def least_determinant(units: Floats, rank_of: Callable[[Ints], int]) -> Fraction:
    """At most every non-zero |det| of d of the (n, d) rows; 0 if they are too many to go through.

    The rows are right to rounding, and `rank_of` is exact.
    """
    count, rank = units.shape
    # Elimination with row exchanges grows the entries by at most 2^d.
    error = sys.float_info.epsilon * rank**4 * 2.0 ** min(rank, sys.float_info.mant_dig)
    if math.comb(count, rank) * rank**2 > _MOST_ENTRIES or error >= 1:
        return Fraction(0)
    subsets = all_subsets(count, rank)
    sizes = np.abs(np.linalg.det(units[subsets]))
    if (sizes <= _CLEARLY_NONZERO * error).sum() > _MOST_EXACT_RANKS:
        return Fraction(0)
    for k in np.argsort(sizes):
        if sizes[k] > _CLEARLY_NONZERO * error or rank_of(subsets[k]) == rank:
            return max(Fraction(sizes[k]) - Fraction(error), Fraction(0))
    return Fraction(0)
