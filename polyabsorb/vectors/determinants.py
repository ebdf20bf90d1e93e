"""The determinant bound G(T) ≤ d·L/Δ_T, for sets with too many flats to go through.

L is the longest length, and Δ_T the least |det| of a basis of unit vectors of T. The bound is never
below the radius of C_T; the manual's page on that set has the proof.
"""

import math
from fractions import Fraction
from itertools import combinations

import flint

from polyabsorb.arithmetic.bases import least_determinant
from polyabsorb.arithmetic.numbers import root_bound
from polyabsorb.vectors.frame import ExactVectors, Frame

_MOST_EXACT_WORK = 10**7
"""Subsets × rank³, with small ranks counted as 10: a second's work at the most."""


def determinant_bound(frame: Frame) -> float:
    """For one orthogonal part, rounded up; infinite for float data."""
    if not (least := least_determinant_squared(frame)):
        return math.inf
    return root_bound(frame.rank**2 * frame.longest_squared / least, up=True)


def integer_floor(vectors: ExactVectors) -> Fraction:
    """At most Δ_T², as the integer directions of a basis have a determinant of at least 1."""
    rank = len(vectors.weights)
    return Fraction(math.prod(vectors.weights), math.prod(sorted(vectors.squares)[-rank:]))


def least_determinant_squared(frame: Frame) -> Fraction:
    """At most Δ_T², and equal or close to it if the subsets are few enough; 0 if unknown."""
    if (vectors := frame.exact) is None:
        if not frame.is_exact:
            return Fraction(0)
        return least_determinant(frame.units, lambda rows: len(frame.independent(rows))) ** 2
    if math.comb(len(frame), frame.rank) * max(frame.rank, 10) ** 3 > _MOST_EXACT_WORK:
        return integer_floor(vectors)
    squares = []
    for rows in map(list, combinations(range(len(frame)), frame.rank)):
        if determinant := int(flint.fmpz_mat(vectors.matrix[rows].tolist()).det()):
            squares.append(Fraction(determinant**2, math.prod(vectors.squares[rows])))
    return min(squares) * math.prod(vectors.weights)
