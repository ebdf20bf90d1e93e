"""Linear questions about one description, which need no hull."""

import math
from fractions import Fraction

import numpy as np

from polyabsorb.arithmetic.arrays import Bools
from polyabsorb.polytopes.arithmetic import Maximizer, is_exact
from polyabsorb.polytopes.descriptions import (
    NEGLIGIBLE,
    TOLERANCE,
    Constraints,
    Generators,
    Numbers,
    unit_rows,
)


def recession(generators: Generators) -> Numbers:
    """Rays whose cone holds every direction to infinity; of length 1 if they are floats."""
    rays = np.vstack([generators.rays, generators.lines, -generators.lines])
    rays = rays[(rays != 0).any(axis=1)]
    return rays if is_exact(rays) else rays / np.linalg.norm(rays, axis=1, keepdims=True)


def support(generators: Generators, directions: Numbers) -> Numbers:
    """The support function: −inf for the empty set, inf where it is unbounded."""
    if not len(generators.points):
        return np.full(len(directions), -math.inf, dtype=directions.dtype)
    values, _ = Maximizer(generators.points)(directions)
    if len(rays := recession(generators)):
        slack = 0 if is_exact(directions) else TOLERANCE * np.linalg.norm(directions, axis=1)
        values[Maximizer(rays)(directions)[0] > slack] = math.inf
    return values


def satisfied(constraints: Constraints, points: Numbers, size: float) -> Bools:
    """Which points meet every constraint; floats to TOLERANCE of `size` or of the point's norm."""
    A, b = constraints.one_sided()
    if not len(A):
        return np.ones(len(points), dtype=bool)
    ones = np.full(len(points), Fraction(1)).astype(points.dtype)
    excess, _ = Maximizer(np.column_stack([A, -b]))(np.column_stack([points, ones]))
    if is_exact(points):
        return excess <= 0
    return excess <= TOLERANCE * np.maximum(size, np.linalg.norm(points, axis=1))


def point_outside(generators: Generators, constraints: Constraints, size: float) -> Numbers | None:
    """A point of the generated set that breaks a constraint, if there is one."""
    points = generators.points
    inside = satisfied(constraints, points, size)
    if not inside.all():
        return points[inside.argmin()]
    A, b = constraints.one_sided()
    if not (len(points) and len(A) and len(rays := recession(generators))):
        return None
    rates, rows = Maximizer(A)(rays)
    ray, row = rates.argmax(), rows[rates.argmax()]
    if rates[ray] <= (0 if is_exact(rays) else TOLERANCE):
        return None
    room = abs(b[row] - A[row] @ points[0])
    return points[0] + (2 * room + (1 if is_exact(rays) else size or 1)) / rates[ray] * rays[ray]


def restricted(given: Constraints, basis: Numbers, origin: Numbers, size: float) -> Constraints:
    """The constraints on y that say origin + y @ basis meets the given ones."""
    parts: list[Numbers] = []
    for rows, offsets in (given[:2], given[2:]):
        rows, offsets = rows @ basis.T, offsets - rows @ origin
        if not is_exact(rows):
            # A facet parallel to the slice leaves a row of noise, which must not be scaled up.
            rows[np.abs(rows) <= NEGLIGIBLE * np.abs(basis).max(axis=1)] = 0
            offsets[np.abs(offsets) <= NEGLIGIBLE * max(size, np.abs(origin).max())] = 0
            rows, offsets = unit_rows(rows, offsets)
        parts += rows, offsets
    return Constraints(*parts)
