"""The determinant bound G(T) ≤ R·5^((d−1)/2)/Δ_T, for sets that are too large to solve.

R is the longest length, and Δ_T the least |det| of a basis of unit vectors of T. It is the paper's
construction with radii that depend on the flat; the manual's page on the mathematics has the proof.
"""

import math
import sys
from collections.abc import Iterable
from fractions import Fraction

import numpy as np

from polyabsorb.arithmetic import integers
from polyabsorb.arithmetic.numbers import float_bound, sqrt_bounds
from polyabsorb.vectors.conditioning import all_subsets
from polyabsorb.vectors.frame import ExactVectors, Frame

_SQUARED_GROWTH = 5
"""A flat's ball has twice the radius of the sets inside it, at right angles to them: 2² + 1²."""
_MOST_ENTRIES = 10**7
"""Of all subsets' matrices together: half a second's work, which follows the time limit."""
_MOST_EXACT_RANKS = 20_000
_CLEARLY_NONZERO = 1000
"""A float determinant of so many times its error is used as it is."""


def determinant_bound(parts: Iterable[Frame]) -> float:
    """The bound for the product of orthogonal parts, rounded up; infinite for float data."""
    total = Fraction(0)
    for frame in parts:
        if frame.exact is None:
            return math.inf
        longest = max(frame.exact.lengths_squared) * _SQUARED_GROWTH ** (frame.rank - 1)
        total += longest / least_determinant_squared(frame.exact)
    return float_bound(sqrt_bounds(total)[1], up=True)


def integer_floor(vectors: ExactVectors) -> Fraction:
    """At most Δ_T², as the integer directions of a basis have a determinant of at least 1."""
    rank = len(vectors.weights)
    return Fraction(math.prod(vectors.weights), math.prod(sorted(vectors.squares)[-rank:]))


def least_determinant_squared(vectors: ExactVectors) -> Fraction:
    """At most Δ_T², and close to it if the subsets are few enough to list."""
    count, rank = len(vectors.directions), len(vectors.weights)
    floor = integer_floor(vectors)
    # Elimination with row exchanges grows the entries by at most 2^d.
    error = sys.float_info.epsilon * rank**4 * 2.0 ** min(rank, sys.float_info.mant_dig)
    if math.comb(count, rank) * rank**2 > _MOST_ENTRIES or error >= 1:
        return floor
    subsets = all_subsets(count, rank)
    sizes = np.abs(np.linalg.det(vectors.unit_floats()[subsets]))
    order = np.argsort(sizes)
    order = order[sizes[order] >= math.sqrt(floor) / 2 - error]  # Smaller ones must be 0.
    for tried, k in enumerate(order):
        if (
            sizes[k] > _CLEARLY_NONZERO * error
            or tried == _MOST_EXACT_RANKS
            or len(integers.independent_rows(vectors.subset(subsets[k]).directions)) == rank
        ):
            return max(floor, max(Fraction(sizes[k]) - Fraction(error), Fraction(0)) ** 2)
    return floor
