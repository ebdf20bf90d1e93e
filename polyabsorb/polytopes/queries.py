"""Linear questions about one description, which need no hull."""

import math
from collections.abc import Callable

import numpy as np

from polyabsorb.arithmetic.arrays import Floats, Ints
from polyabsorb.arithmetic.numbers import Number
from polyabsorb.polytopes.arithmetic import Maximizer, filled, is_exact, product
from polyabsorb.polytopes.descriptions import (
    NEGLIGIBLE,
    ROUNDING,
    TOLERANCE,
    Constraints,
    Generators,
    Numbers,
    rounding,
    scaled_rows,
    snapped,
)
from polyabsorb.runtime.budget import Budget

_ORDINARY = 1e3
"""A coordinate larger than this is in other units, and lends no error to the rest."""

INSIDE = -1
"""The broken row of a point that breaks none."""


def recession(generators: Generators) -> Numbers:
    """Rays whose cone holds every direction to infinity; of length 1 if they are floats."""
    rays = np.vstack([generators.rays, generators.lines, -generators.lines])
    rays = rays[(rays != 0).any(axis=1)]
    return rays if is_exact(rays) else rays / np.hypot.reduce(np.abs(rays), axis=1, keepdims=True)


def rising(rows: Numbers, rays: Numbers) -> Ints:
    """For each row, a ray on which it grows by more than rounding, or INSIDE."""
    if not len(rays) or not len(rows):
        return np.full(len(rows), INSIDE)
    if is_exact(rows):
        rates, winners = Maximizer(rays)(rows)
        return np.where(rates > 0, winners, INSIDE)
    noise = NEGLIGIBLE * np.abs(rows) @ np.abs(rays.T)
    rates = rows @ rays.T - noise - ROUNDING * np.abs(rows).max(axis=1, keepdims=True)
    return np.where(rates.max(axis=1) > 0, rates.argmax(axis=1), INSIDE)


def support(generators: Generators, directions: Numbers, budget: Budget) -> tuple[Numbers, Numbers]:
    """The support of a non-empty set, inf where it is unbounded, and the best points."""
    values, winners = Maximizer(generators.points)(directions, budget)
    values[rising(directions, recession(generators)) != INSIDE] = math.inf
    return values, generators.points[winners]


class Allowance:
    """How far a float point may pass a row and still count as inside.

    That is the rounding of the row's terms, and TOLERANCE of the set's width across the row. Where
    the set is flat or unbounded, its narrowest other extent stands in. A width counts only up to
    the size of the point, lest a loose bound widen it. That size is taken to be at least 1, or for
    a set given by points, their `reach` in each coordinate.
    """

    def __init__(self, support: Callable[[Floats], Floats], reach: Floats | None) -> None:
        self._support = support
        self._floor = 1.0 if reach is None else float(reach.max())
        self._least = 0.0 if reach is None else reach
        self._box: tuple[Floats, float] | None = None

    def most(self, points: Floats) -> Floats:
        """For each point, a bound on the allowance of any row of a length near 1."""
        return 3 * TOLERANCE * points.shape[1] * self._sizes(points)

    def __call__(self, rows: Floats, offsets: Floats, points: Floats) -> Floats:
        """The allowance of each point on the row beside it."""
        distinct, places = np.unique(rows, axis=0, return_inverse=True)
        widths = self._support(np.vstack([distinct, -distinct])).reshape(2, -1).sum(axis=0)
        reach, narrowest = self._extents(rows.shape[1])
        sizes, lengths = self._sizes(points), np.abs(rows).sum(axis=1)
        terms = np.maximum(np.abs(points), np.clip(reach, self._least, sizes[:, None]))
        noise = ROUNDING * (np.abs(offsets) + (np.abs(rows) * terms).sum(axis=1))
        widths = widths[places.ravel()]
        own = np.minimum((np.abs(rows) * np.maximum(np.abs(points), self._least)).sum(axis=1), 1)
        inherited = 4 * ROUNDING / TOLERANCE * np.minimum(np.abs(points).max(axis=1), _ORDINARY)
        spare = np.maximum(own, lengths * np.maximum(narrowest, inherited))
        widths = np.where((widths > 2 * noise) & (widths < math.inf), widths, spare)
        return noise + TOLERANCE * np.minimum(widths, lengths * sizes)

    def _sizes(self, points: Floats) -> Floats:
        return np.maximum(np.abs(points).max(axis=1), self._floor)

    def _extents(self, dimension: int) -> tuple[Floats, float]:
        """The largest finite value of each coordinate, and the least extent that is not noise."""
        if self._box is None:
            ends = self._support(np.vstack([np.eye(dimension), -np.eye(dimension)])).reshape(2, -1)
            reach = np.where(np.isfinite(ends), np.abs(ends), 0).max(axis=0)
            extents = np.where(np.isfinite(ends).all(axis=0), ends.sum(axis=0), 0)
            real = extents[extents > 4 * ROUNDING * np.maximum(reach, extents.max())]
            self._box = reach, float(real.min()) if len(real) else 0.0
        return self._box


def broken_rows(
    A: Numbers, b: Numbers, points: Numbers, allowance: Allowance, budget: Budget
) -> Ints:
    """For each point, a row of A x ≤ b that it breaks, or INSIDE."""
    if not len(A):
        return np.full(len(points), INSIDE)
    lifted = np.column_stack([points, filled(len(points), 1, points)])
    excess, worst = Maximizer(np.column_stack([A, -b]))(lifted, budget)
    if is_exact(points):
        return np.where(excess > 0, worst, INSIDE)
    broken = np.where(excess > allowance.most(points), worst, INSIDE)
    doubts = []
    for index in np.flatnonzero((excess > 0) & (broken == INSIDE)).tolist():
        budget.check("testing points")
        passed = A @ points[index] - b
        rows = np.flatnonzero(passed > 0)
        rows = rows[passed[rows] > rounding(A[rows], b[rows], points[index])]
        doubts += [(index, row) for row in rows.tolist()]
    if doubts:
        indices, rows = np.array(doubts).T
        passed = (A[rows] * points[indices]).sum(axis=1) - b[rows]
        outside = passed > allowance(A[rows], b[rows], points[indices])
        broken[indices[outside]] = rows[outside]
    return broken


def beyond(start: Numbers, ray: Numbers, row: Numbers, offset: Number) -> Numbers:
    """A point on the ray from `start` that clearly breaks a row which grows along it."""
    room = abs(offset - row @ start) + np.abs(row) @ np.abs(start)
    return start + (2 * room + np.abs(row).max()) / (row @ ray) * ray


def restricted(given: Constraints, basis: Numbers, origin: Numbers) -> Constraints:
    """The constraints on y that say origin + y @ basis meets the given ones."""
    parts: list[Numbers] = []
    for old, bounds in (given[:2], given[2:]):
        rows, offsets = product(old, basis.T), bounds - product(old, origin[:, None])[:, 0]
        if not is_exact(rows):
            # A facet parallel to the slice leaves a row of noise, which must not be scaled up.
            rows = snapped(rows, NEGLIGIBLE * np.abs(old) @ np.abs(basis.T))
            noise = rounding(old, bounds, origin) * np.where(rows.any(axis=1), 1, 8)
            rows, offsets = scaled_rows(rows, snapped(offsets, noise))
        parts += rows, offsets
    return Constraints(*parts)


def image(given: Generators, matrix: Numbers) -> Generators:
    """The generators of {M x}; what cancels in floats does not survive as noise."""
    images = [product(part, matrix.T) for part in given]
    if not is_exact(matrix):
        shares = ROUNDING / 4, NEGLIGIBLE, NEGLIGIBLE
        images = [
            snapped(mapped, share * np.abs(part) @ np.abs(matrix.T))
            for mapped, part, share in zip(images, given, shares, strict=True)
        ]
    return Generators(*images)
