"""The polytope of a proof: the hull of all images of the listed points."""

import math
from typing import Any

import numpy as np

from polyabsorb.arithmetic.arrays import Exact, Floats, Ints
from polyabsorb.arithmetic.balls import Sign, sign_of
from polyabsorb.certificates import fields
from polyabsorb.certificates.exact.bulk import limbs
from polyabsorb.certificates.exact.bulk.quotients import ShortPoints
from polyabsorb.certificates.exact.bulk.table import generations
from polyabsorb.certificates.exact.doubts import Doubts
from polyabsorb.certificates.exact.identities import Identities
from polyabsorb.certificates.exact.moves import Moves
from polyabsorb.certificates.exact.points import BallPoints, ExactPoints, Matrix, square
from polyabsorb.runtime.budget import Budget
from polyabsorb.runtime.lazy import cached_property

FLOAT_ERROR = 2.0**-44
"""Bounds the distance from a point in doubles to the true one, after a symmetry or a step, and the
error of an inner product of two of norm ≤ 1. In rank ≤ 10 each is under 200 roundings of 2⁻⁵³."""
_MOST_STRETCH = 2.0**12
"""Enough to undo the room that the limbs leave, if the vertices are the longest points."""
SHORTEST_DIFFERENCE = 4 * _MOST_STRETCH * limbs.ERROR / FLOAT_ERROR
"""A longer difference of `pieces` is right to FLOAT_ERROR of its own length."""


def as_floats(matrix: Matrix) -> Floats:
    return np.array([float(x) for x in matrix.entries()]).reshape(matrix.nrows(), -1)


class Hull:
    """The vertices three ways: as doubles, which decide most things, as balls, and exactly.

    The doubles are in orthonormal coordinates, scaled into the unit ball. `pieces` add up to the
    `floats` and what those leave over, so that a difference of vertices has all its digits.
    """

    def __init__(self, moves: Moves, vertices: list[int], budget: Budget) -> None:
        """Raises Undecided unless the balls are narrow enough for that."""
        self.moves, self.group, self.part, self.budget = moves, moves.group, moves.part, budget
        self.vertices, self.balls = vertices, BallPoints(moves, budget)
        self.numbers, vectors = np.array(vertices), self.balls.vectors
        self.doubts, self.exact = Doubts(), ExactPoints(moves, budget)
        self.identities = Identities(self.balls, self.exact)
        self._order = generations(moves, self.numbers, budget)
        self._limbs = limbs.LimbPoints(self.balls, self._order)
        self.matrices = limbs.pieces(self._limbs.symmetries).sum(axis=0).transpose(2, 0, 1).copy()
        pieces = limbs.pieces(self._limbs.table.take(self.numbers, axis=-1))
        steps = np.array([as_floats(vector * self._limbs.scale)[:, 0] for vector in vectors])
        longest = np.linalg.norm(np.vstack([pieces.sum(axis=0).T, steps]), axis=1).max()
        self._stretch = min(2.0 ** -(math.frexp(longest)[1] + 1), _MOST_STRETCH)
        self.pieces, self.steps = pieces * self._stretch, steps * self._stretch
        self.floats = self.pieces.sum(axis=0).T.copy()
        self.units = np.array(
            [as_floats(vector / square(vector).sqrt())[:, 0] for vector in vectors]
        )
        norms = np.linalg.norm(self.floats, axis=1)
        far = np.flatnonzero(norms >= norms.max() - FLOAT_ERROR)
        squares = {vertex: square(self.balls[vertex]) for vertex in self.numbers[far].tolist()}
        low = max(own.lower() for own in squares.values())
        self.radius_squared = low, max(own.upper() for own in squares.values())
        self.farthest = [k for k, own in squares.items() if sign_of(own - low) is not Sign.NEGATIVE]

    @cached_property
    def short(self) -> ShortPoints | None:
        return ShortPoints.of(self.moves, self._order, self.budget)

    def height(self, row: int, t: int) -> Any:
        """⟨v, t⟩ as a ball."""
        return (self.balls.vectors[t].transpose() * self.balls[self.vertices[row]])[0, 0]

    def images(self, elements: Ints, rows: Ints) -> Floats:
        """(3, d, count) the `pieces` of the vertices' images."""
        images = self.pieces.take(rows, axis=-1)
        images *= np.where(elements == 0, 1.0, -1.0)
        turned = np.flatnonzero((elements != 0) & (elements != self.group.negative))
        own = self._limbs.images(elements[turned], self.numbers[rows[turned]])
        images[..., turned] = limbs.pieces(own) * self._stretch
        return images


def read_normals(hull: Hull, proof: Any) -> Exact:
    """A row of integers for each vertex, in orthonormal coordinates."""
    return fields.integers(fields.field(proof, "normals"), hull.floats.shape, "normals")
