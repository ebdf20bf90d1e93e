"""Points in fixed point, to a proved error. The first axis of an array holds a number's limbs.

Sums and products of limbs are exact, so the only error is what is cut off. Symmetries and
projections do not enlarge it, and a move's two terms are orthogonal. So with k terms a point is
at most √k times as long as the longest root, and has the error of at most 3k products.
"""

import math
from typing import Any

import numpy as np

from polyabsorb.arithmetic.arrays import Floats, Ints
from polyabsorb.certificates.exact.bulk.table import MOST_TERMS, Generations, PointTable
from polyabsorb.certificates.exact.moves import ORIGIN
from polyabsorb.certificates.exact.points import BallPoints, Matrix, Undecided, square

_LIMBS, _LIMB_BITS = 6, 26
"""Two limbs fit a double, and 2¹⁰ products of two can be added."""
_BITS = _LIMBS * _LIMB_BITS
_PRODUCT_ERROR = 2.0 ** (8 - _BITS)
"""In rank d ≤ 10, an entry loses 2d last places to the matrix, 5d to the products of limbs that are
left out, and 1 to the cut. This is above the norm of that."""
ERROR = 4 * MOST_TERMS * _PRODUCT_ERROR
"""Bounds the distance from a point or its image to the true one."""


class LimbPoints(PointTable):
    """In orthonormal coordinates, times the ball `scale`, which keeps all norms below 1."""

    def __init__(self, balls: BallPoints, order: Generations) -> None:
        """Raises Undecided unless the balls are narrow enough."""
        self._balls = balls
        super().__init__(balls, order)

    def _roots(self, roots: list[int]) -> Ints:
        columns = [self._balls[root] for root in [*roots, ORIGIN]]
        longest = max(square(column).abs_upper() for column in columns + self._balls.vectors)
        self.scale = 1 / (2 * math.sqrt(MOST_TERMS) * longest.sqrt().upper())
        return _limbs([column * self.scale for column in columns], self._balls.part.rank)

    def _matrices(self, matrices: list[Matrix]) -> Ints:
        return _limbs(matrices, self._balls.part.rank, self._balls.part.rank)

    def _times(self, matrices: Ints, vectors: Ints) -> Ints:
        total = np.zeros((_LIMBS + 1, *vectors.shape[1:]), dtype=np.int64)
        for place, limb in enumerate(matrices):
            total[place + 1 :] += np.einsum("abi,kbi->kai", limb, vectors[: _LIMBS - place])
        return _carried(total)[:_LIMBS]

    def _plus(self, first: Ints, second: Ints) -> Ints:
        return _carried(first + second)


def pieces(limbs: Ints) -> Floats:
    """Three doubles for each number, the largest first.

    They add up to it exactly. The difference of two in the same place is exact too.
    """
    pairs = (limbs[::2] << _LIMB_BITS) + limbs[1::2]
    return (pairs.T * 4.0 ** (-_LIMB_BITS * np.arange(1, len(pairs) + 1))).T


def _limbs(matrices: list[Matrix], *shape: int) -> Ints:
    """Each entry to within 2 last places."""
    entries: list[Any] = [x for matrix in matrices for x in (matrix * 2**_BITS).entries()]
    if not all(x.is_finite() and float(x.rad()) < 1 for x in entries):
        raise Undecided
    whole = np.array([int(x.mid().floor().unique_fmpz()) for x in entries], dtype=object)
    limbs = np.zeros((_LIMBS, len(whole)), dtype=np.int64)
    for place in range(_LIMBS - 1, 1, -2):
        limbs[place], whole = whole & (4**_LIMB_BITS - 1), whole >> 2 * _LIMB_BITS
    limbs[1] = whole
    return np.moveaxis(_carried(limbs).reshape(_LIMBS, len(matrices), *shape), 1, -1).copy()


def _carried(limbs: Ints) -> Ints:
    """In place. Only the first limb keeps a sign."""
    for place in range(len(limbs) - 1, 0, -1):
        limbs[place - 1] += limbs[place] >> _LIMB_BITS
    limbs[1:] &= 2**_LIMB_BITS - 1
    return limbs
