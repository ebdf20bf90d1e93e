"""Exact points, as far as they are short. They are where T has the most coincidences to prove.

A point is its numerators and then their denominator, in lowest terms; all are 0 if it is too long.
So a False from here only says that this way found no proof. Images are (2, count) arrays.
"""

import flint
import numpy as np

from polyabsorb.arithmetic.arrays import Bools, Floats, Ints
from polyabsorb.certificates.exact.bulk.table import Generations, PointTable
from polyabsorb.certificates.exact.moves import ORIGIN, Letters, Moves
from polyabsorb.certificates.exact.points import ExactPoints, Matrix, TooLong
from polyabsorb.certificates.part import FormulaPart
from polyabsorb.runtime.budget import Budget

_MOST_BITS = 62
"""Of any number on the way, which leaves a bit for the rounding of that estimate."""
_LEAST_DETERMINANT = 2.0**-10
"""A move can divide by the square of its inverse. Below this, few points are short."""


class ShortPoints(PointTable):
    """In the part's basis, and in units of the one root in the vectors' lengths."""

    def __init__(self, exact: ExactPoints, order: Generations) -> None:
        self._exact, self._size = exact, exact.part.rank + 1
        self._vectors = np.array(list(map(self._point, exact.vectors))).T
        super().__init__(exact, order)

    @staticmethod
    def of(moves: Moves, order: Generations, budget: Budget) -> "ShortPoints | None":
        part = moves.part
        if isinstance(part, FormulaPart) or part.least_determinant < _LEAST_DETERMINANT:
            return None
        exact = ExactPoints(moves, budget, _MOST_BITS)
        return ShortPoints(exact, order) if len(exact.radicands) == 1 else None

    def same_shadows(self, flats: list[Letters], which: Ints, first: Ints, second: Ints) -> Bools:
        """Along flats[which]."""
        along = self._projectors(flats, which)
        return _equal(*(self._times(along, self.images(*side)) for side in (first, second)))

    def are_level(self, letters: Ints, signs: Ints, images: Ints) -> Bools:
        """Whether x = π_t x + sign·t."""
        lines = [frozenset([t]) for t in range(self._exact.part.count)]
        points, steps = self.images(*images), self._vectors[:, letters]
        steps[:-1] *= signs
        return _equal(
            self._plus(self._times(self._projectors(lines, letters), points), steps), points
        )

    def are_dependent(self, images: Ints, letters: Ints) -> Bools:
        """Affinely, for each column of images. A letter other than −1 stands for its ray."""
        rows = self.images(*images.reshape(2, -1)).reshape(self._size, *letters.shape)
        rows = np.where(letters < 0, rows, self._vectors[:, letters])
        are_short = rows[-1].all(axis=0)
        rows[-1] *= letters < 0
        ranks = [flint.fmpz_mat(own).rank() for own in rows.T.tolist()]
        return are_short & (np.array(ranks) < len(letters))

    def _projectors(self, flats: list[Letters], which: Ints) -> Ints:
        return self._matrices(list(map(self._exact.projector, flats))).take(which, axis=-1)

    def _roots(self, roots: list[int]) -> Ints:
        return np.array(list(map(self._root, [*roots, ORIGIN]))).T

    def _root(self, root: int) -> list[int]:
        try:
            return self._point(self._exact[root])
        except TooLong:
            return [0] * self._size

    def _point(self, matrix: Matrix) -> list[int]:
        numerators, denominator = matrix.numer_denom()
        numbers = list(map(int, [*numerators.entries(), denominator]))
        return numbers if max(map(abs, numbers)) < 2**_MOST_BITS else [0] * len(numbers)

    def _matrices(self, matrices: list[Matrix]) -> Ints:
        rank, table = self._size - 1, np.zeros((self._size, self._size, len(matrices)), np.int64)
        numbers = np.array(list(map(self._point, matrices)), np.int64).reshape(-1, rank**2 + 1).T
        table[:rank, :rank], table[rank, rank] = numbers[:-1].reshape(rank, rank, -1), numbers[-1]
        return table

    def _times(self, matrices: Ints, vectors: Ints) -> Ints:
        fits = _largest(matrices).max(axis=0) * _largest(vectors) * self._size < 2.0**_MOST_BITS
        return _lowest(np.einsum("abi,bi->ai", matrices, vectors * fits))

    def _plus(self, first: Ints, second: Ints) -> Ints:
        common = np.maximum(np.gcd(first[-1], second[-1]), 1)
        up, other_up = second[-1] // common, first[-1] // common
        fits = _largest(first) * up + _largest(second) * other_up < 2.0**_MOST_BITS
        total = first * (up * fits)
        total[:-1] += second[:-1] * (other_up * fits)
        return _lowest(total)


def _equal(one: Ints, other: Ints) -> Bools:
    return (one == other).all(axis=0) & (one[-1] != 0)


def _largest(numbers: Ints) -> Floats:
    return np.abs(numbers).max(axis=0).astype(float)


def _lowest(points: Ints) -> Ints:
    return points // np.maximum(np.gcd.reduce(points, axis=0), 1)
