"""The determinant bound G(T) ≤ R·5^((d−1)/2)/Δ_T, for sets that are too large to solve.

R is the longest length, and Δ_T the least |det| of a basis of unit vectors of T. It is the paper's
construction with radii that depend on the flat; the manual's page on the mathematics has the proof.
"""

import math
from collections.abc import Iterable
from fractions import Fraction

from polyabsorb.arithmetic.bases import least_determinant
from polyabsorb.arithmetic.numbers import float_bound, sqrt_bounds
from polyabsorb.vectors.frame import ExactVectors, Frame

_SQUARED_GROWTH = 5
"""A flat's ball has twice the radius of the sets inside it, at right angles to them: 2² + 1²."""


def determinant_bound(parts: Iterable[Frame]) -> float:
    """The bound for the product of orthogonal parts, rounded up; infinite for float data."""
    total = Fraction(0)
    for frame in parts:
        if not (least := least_determinant_squared(frame)):
            return math.inf
        total += frame.longest_squared * _SQUARED_GROWTH ** (frame.rank - 1) / least
    return float_bound(sqrt_bounds(total)[1], up=True)


def integer_floor(vectors: ExactVectors) -> Fraction:
    """At most Δ_T², as the integer directions of a basis have a determinant of at least 1."""
    rank = len(vectors.weights)
    return Fraction(math.prod(vectors.weights), math.prod(sorted(vectors.squares)[-rank:]))


def least_determinant_squared(frame: Frame) -> Fraction:
    """At most Δ_T², and close to it if the subsets are few enough to list; 0 if unknown."""
    if not frame.is_exact:
        return Fraction(0)
    floor = integer_floor(frame.exact) if frame.exact else Fraction(0)
    least = least_determinant(
        frame.units, lambda rows: len(frame.independent(rows)), math.sqrt(floor)
    )
    return max(floor, least**2)
