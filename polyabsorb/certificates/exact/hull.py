"""The polytope of a proof: the hull of all images of the listed points."""

import math
import operator
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from polyabsorb.arithmetic.arrays import Floats, Ints
from polyabsorb.certificates.exact.doubts import Ledger
from polyabsorb.certificates.exact.identities import Identities
from polyabsorb.certificates.exact.moves import Moves
from polyabsorb.certificates.exact.points import BallPoints, ExactPoints, Matrix, Undecided
from polyabsorb.runtime.budget import Budget

FLOAT_ERROR = 2.0**-44
"""Bounds the distance from a point in doubles to the true one, after a symmetry or a step, and the
error of an inner product of two of norm ≤ 1. In rank ≤ 10 each is under 200 roundings of 2⁻⁵³."""
SHORTEST_DIFFERENCE = 2.0**-56
"""A longer difference of `halves` is right to FLOAT_ERROR of its own length."""
_COLUMNS_AT_ONCE = 1000
_ACCURATE_BITS = 120
"""Of a ball, before it is cut to two doubles."""


def as_fraction(exact_ball: Any) -> Fraction:
    mantissa, exponent = exact_ball.man_exp()
    return int(mantissa) * Fraction(2) ** int(exponent)


def as_floats(matrix: Matrix) -> Floats:
    return np.array([float(x) for x in matrix.entries()]).reshape(matrix.nrows(), -1)


class Hull:
    """The vertices three ways: as doubles, which decide most things, as balls, and exactly.

    The doubles are in orthonormal coordinates, scaled into the unit ball. `halves` holds `floats`
    and what they leave over, so that a difference of vertices has all its digits.
    """

    def __init__(self, moves: Moves, vertices: list[int], budget: Budget) -> None:
        """Raises Undecided unless the balls are narrow enough for that."""
        self.moves, self.group, self.part, self.budget = moves, moves.group, moves.part, budget
        self.vertices, self.balls = vertices, BallPoints(moves, budget)
        self.numbers = np.array(vertices)
        self.ledger, self.exact = Ledger(), ExactPoints(moves, budget)
        self.identities = Identities(self.balls, self.exact)
        columns, vectors = [self.balls[vertex] for vertex in vertices], self.balls.vectors
        size = max(_square(column).abs_upper() for column in columns[:1] + vectors).sqrt().upper()
        table = _halves(columns + vectors, 1 / size)
        norms = np.linalg.norm(table[0], axis=1)
        if not np.isfinite(norms).all():
            raise Undecided
        shrink = 2.0 ** -(math.frexp(norms.max())[1] + 1)
        self._scale = shrink / size
        self.halves, self.steps = (
            table[:, : len(vertices)] * shrink,
            table[0, len(vertices) :] * shrink,
        )
        self.floats = self.halves[0]
        self.units = np.array(
            [as_floats(vector / _square(vector).sqrt())[:, 0] for vector in vectors]
        )
        far = np.flatnonzero(
            norms[: len(vertices)] >= norms[: len(vertices)].max() * (1 - FLOAT_ERROR)
        )
        squares = {vertices[row]: _square(columns[row]) for row in far.tolist()}
        low = max(square.lower() for square in squares.values())
        self.radius_squared = low, max(square.upper() for square in squares.values())
        self.farthest = [vertex for vertex, square in squares.items() if not square < low]

    @cached_property
    def matrices(self) -> Floats:
        return np.array([as_floats(self.balls.symmetry(g)) for g in range(len(self.group))])

    def height(self, row: int, t: int) -> Any:
        """⟨v, t⟩ as a ball."""
        return (self.balls.vectors[t].transpose() * self.balls[self.vertices[row]])[0, 0]

    def images(self, elements: Ints, rows: Ints) -> Floats:
        """The `halves` of the vertices' images."""
        images = self.halves[:, rows] * np.where(elements == 0, 1.0, -1.0)[:, None]
        turned = np.flatnonzero((elements != 0) & (elements != self._negative))
        names, places = np.unique(
            rows[turned] * len(self.group) + elements[turned], return_inverse=True
        )
        pairs = zip(
            (names % len(self.group)).tolist(),
            self.numbers[names // len(self.group)].tolist(),
            strict=True,
        )
        if columns := list(map(self.balls.image, pairs)):
            images[:, turned] = _halves(columns, self._scale)[:, places]
        return images

    @cached_property
    def _negative(self) -> int:
        return int(
            (self.group.signed[:, : self.part.count] == self.group.signed[0, self.part.count :])
            .all(axis=1)
            .argmax()
        )


def _square(column: Matrix) -> Any:
    return (column.transpose() * column)[0, 0]


def _halves(columns: list[Matrix], scale: Any) -> Floats:
    """(2, columns, d) two doubles for each entry times the scale."""
    if len(columns) > _COLUMNS_AT_ONCE:
        starts = range(0, len(columns), _COLUMNS_AT_ONCE)
        return np.hstack([_halves(columns[k : k + _COLUMNS_AT_ONCE], scale) for k in starts])
    entries = [x for column in columns for x in (column * scale).entries()]
    high = list(map(float, entries))
    widths = np.array([float(x.rad()) for x in entries])
    if not (np.isfinite(high).all() and widths.max() < 2.0**-_ACCURATE_BITS):
        raise Undecided
    low = list(map(float, map(operator.sub, entries, high)))
    return np.array([high, low]).reshape(2, len(columns), -1)
