"""The polytope of a proof: the hull of all images of the listed points."""

from fractions import Fraction
from typing import Any

import flint
import numpy as np

from polyabsorb.arithmetic.arrays import Floats
from polyabsorb.certificates.exact.doubts import Ledger
from polyabsorb.certificates.exact.identities import Identities
from polyabsorb.certificates.exact.moves import Moves
from polyabsorb.certificates.exact.points import BallPoints, ExactPoints, Matrix, Undecided
from polyabsorb.runtime.budget import Budget

FLOAT_ERROR = 2.0**-44
"""Bounds the distance from a point in doubles to the true one, after a symmetry or a step, and the
error of an inner product of two of norm ≤ 1. In rank ≤ 10 each is under 200 roundings of 2⁻⁵³."""


def as_fraction(exact_ball: Any) -> Fraction:
    mantissa, exponent = exact_ball.man_exp()
    return int(mantissa) * Fraction(2) ** int(exponent)


def as_floats(matrix: Matrix) -> Floats:
    return np.array([float(x) for x in matrix.entries()]).reshape(matrix.nrows(), -1)


class Hull:
    """The vertices three ways: as doubles, which decide most things, as balls, and exactly.

    The doubles are in orthonormal coordinates, scaled into the unit ball.
    """

    def __init__(self, moves: Moves, vertices: list[int], bits: int, budget: Budget) -> None:
        """Raises Undecided unless the balls are accurate to `bits`."""
        self.moves, self.group, self.part, self.budget = moves, moves.group, moves.part, budget
        self.vertices, self.balls = vertices, BallPoints(moves, budget)
        self.ledger = Ledger()
        self.exact = ExactPoints(moves, budget)
        self.identities = Identities(self.balls, self.exact)
        columns = [self.balls[vertex] for vertex in vertices]
        self.squares = [(column.transpose() * column)[0, 0] for column in columns]
        highest = max(square.upper() for square in self.squares)
        self.radius_squared = (max(square.lower() for square in self.squares), highest)
        lengths = [(vector.transpose() * vector)[0, 0].upper() for vector in self.balls.vectors]
        if not highest.is_finite():
            raise Undecided
        scale = 1 / (2 * max(highest, *lengths).sqrt().upper())
        entries = [x for column in columns + self.balls.vectors for x in (column * scale).entries()]
        if not max(x.rad() for x in entries) < flint.arb(2) ** -bits:
            raise Undecided
        table = np.array([float(x) for x in entries]).reshape(-1, self.part.rank)
        self.floats, self.steps = table[: len(vertices)], table[len(vertices) :]
        self.units = np.array(
            [
                as_floats(vector / (vector.transpose() * vector)[0, 0].sqrt())[:, 0]
                for vector in self.balls.vectors
            ]
        )
        self.matrices = np.array(
            [as_floats(self.balls.symmetry(g)) for g in range(len(self.group))]
        )
