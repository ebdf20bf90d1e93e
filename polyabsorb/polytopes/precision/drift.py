"""Rows and points that carry the errors of their data and of the operations that made them.

The errors are a few first-order perturbations, the *drift*, which go through every operation beside
the values. Each rounding adds to them a pseudo-random amount, seeded by the numbers at hand, of up
to 16 times the most that it can truly be. Unlike intervals, they keep the shape of an error: it may
be long beside a thin set and short across it, and it shrinks under a contraction.
"""

import zlib
from collections.abc import Callable
from fractions import Fraction
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from polyabsorb.arithmetic.arrays import Bools, Floats, Ints

ROUNDING = 2.0**-49
"""A sum of floats is trusted to this share of its terms' sizes: eight units in the last place."""

_SAMPLES = 8
"""The chance that all of so many perturbations fall under a tenth of their scale is below 1e-7."""
_STEPS = 2**15 - 1


class Table:
    """Rows (a, −b) for inequalities a·x ≤ b, (x, 1) for points and (r, 0) for directions.

    A generator meets an inequality if the product of their rows is at most 0.

    Attributes
    ----------
    values : (count, n + 1) floats or fractions
    drift : (samples, count, n + 1) or None
        None if there is no error but the values' own rounding. A function is called when needed.
    """

    def __init__(
        self, values: NDArray[Any], drift: Floats | Callable[[], Floats] | None = None
    ) -> None:
        self.values, self._drift = values, drift

    @classmethod
    def of(cls, rows: NDArray[Any], points: Bools | bool) -> "Table":
        """Fresh data: points where `points` says so, and directions elsewhere."""
        return cls(rows).lifted(points)

    def lifted(self, points: Bools | bool) -> "Table":
        """Likewise for bare coordinates that may have errors."""
        weights = np.array([Fraction(0), Fraction(1)], self.values.dtype)
        column = weights[np.broadcast_to(points, len(self)).astype(int), None]
        return side_by_side(self, Table(column))

    @property
    def drift(self) -> Floats | None:
        if callable(self._drift):
            self._drift = self._drift()
        return self._drift

    @property
    def samples(self) -> Floats:
        """The drift, with zeros for None."""
        return np.zeros((_SAMPLES, *self.values.shape)) if self.drift is None else self.drift

    @property
    def coords(self) -> NDArray[Any]:
        """The normals or the coordinates."""
        return self.values[:, :-1]

    @property
    def coord_drift(self) -> Floats | None:
        return None if self.drift is None else self.drift[..., :-1]

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, rows: Any) -> "Table":
        return self.changed(lambda part: part[..., rows, :])

    def transposed(self) -> "Table":
        return self.changed(lambda part: part.mT)

    def __neg__(self) -> "Table":
        return self.changed(lambda part: 0 - part)

    def changed(self, change: Callable[[NDArray[Any]], NDArray[Any]]) -> "Table":
        """The image under a linear map that adds no error worth counting."""
        if callable(self._drift):
            return Table(change(self.values), lambda: change(self.samples))
        return Table(change(self.values), None if self._drift is None else change(self._drift))

    def with_coords(self, change: Callable[[Floats], Floats]) -> "Table":
        """Likewise for a map of the coordinates alone, which may change their number."""
        return self.changed(
            lambda part: np.concatenate([change(part[..., :-1]), part[..., -1:]], -1)
        )

    def divided(self, divisors: NDArray[Any]) -> "Table":
        """Each row over its own divisor."""
        return self.changed(lambda part: part / divisors[:, None])

    def spread(self, vectors: Floats) -> Floats:
        """(count, len(vectors)): how far the drift moves each row's product with each vector."""
        if not len(vectors) or self.drift is None:
            return np.zeros((len(self), len(vectors)))
        return reduce(np.maximum, (np.abs(sample @ vectors.T) for sample in self.drift))

    def spread_beside(self, vectors: Floats) -> Floats:
        """(count,): likewise, for each row and the vector beside it."""
        if not len(self) or self.drift is None:
            return np.zeros(len(self))
        return extent((self.drift * vectors).sum(axis=2))


def extent(drift: Floats) -> Floats:
    """The size of each entry's error."""
    return reduce(np.maximum, map(np.abs, drift))


def stacked(*tables: Table, axis: int = -2) -> Table:
    values = np.concatenate([table.values for table in tables], axis)
    tables = tuple(table for table in tables if len(table))
    if all(table.drift is None for table in tables):
        return Table(values)
    return Table(values, np.concatenate([table.samples for table in tables], axis))


def side_by_side(*tables: Table) -> Table:
    return stacked(*tables, axis=-1)


def shaken(sizes: Floats, seed: Floats) -> Floats:
    """New drift of these sizes. The same seed gives the same, so that results repeat."""
    random = np.random.default_rng(zlib.crc32(seed.tobytes(), zlib.crc32(sizes.tobytes())))
    return random.integers(-_STEPS, _STEPS + 1, (_SAMPLES, *sizes.shape), np.int16) * (
        sizes / _STEPS
    )


def computed(values: Floats, terms: Floats, drift: Floats) -> Table:
    """Sums whose terms have these sizes and bring this drift. What cancels to the end is 0."""
    noise = ROUNDING * terms
    return Table(np.where(np.abs(values) <= noise / 8, 0.0, values), drift + shaken(noise, values))


def induced(known: Table, pairs: Ints, vectors: Floats, free: Bools) -> Floats:
    """The drift that keeps each vector orthogonal to the known rows that `pairs` gives it.

    `pairs` holds a vector's number and a row's. Only the entries that `free` marks drift, and the
    rows must determine those. So a vertex follows its facets, and a facet its vertices.
    """
    pairs = pairs[np.argsort(pairs[:, 0], kind="stable")]
    counts = np.bincount(pairs[:, 0], minlength=len(vectors))
    rows, owners = known[pairs[:, 1]], vectors[pairs[:, 0]]
    products = rows.values * owners
    moves = (rows.samples * owners).sum(axis=2)
    # A merged face misses its rows by some residual, which stays when their drift cancels.
    noise = ROUNDING * np.abs(products).sum(axis=1) + 4 * np.abs(products.sum(axis=1))
    # Fitting many rows would average their noise away, but the vector was found from a few.
    moves += shaken(noise * np.sqrt(counts / np.maximum(free.sum(axis=1), 1))[pairs[:, 0]], vectors)
    drift, starts = np.zeros((_SAMPLES, *vectors.shape)), np.cumsum(counts) - counts
    for count in np.unique(counts[counts > 0]):
        group = np.flatnonzero(counts == count)
        places = starts[group, None] + np.arange(count)
        matrices = rows.values[places] * free[group, None]
        units = np.abs(matrices).max(axis=1, keepdims=True)
        units[units == 0] = np.inf
        inverses = np.linalg.pinv(matrices / units, rtol=ROUNDING)
        drift[:, group] = -np.einsum("gjk,sgk->sgj", inverses, moves[:, places]) / units[:, 0]
    return drift
