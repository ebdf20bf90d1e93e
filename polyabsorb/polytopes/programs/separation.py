"""Membership and redundancy for generators, by linear programs on the rows that they make."""

import numpy as np

from polyabsorb.arithmetic.arrays import Floats
from polyabsorb.arithmetic.numbers import Number
from polyabsorb.polytopes.arithmetic import filled, identity, is_exact
from polyabsorb.polytopes.descriptions import (
    Constraints,
    Numbers,
    TrackedGenerators,
    constraints_of,
)
from polyabsorb.polytopes.number_types import EXACT, FLOAT
from polyabsorb.polytopes.precision.drift import ROUNDING, Table, stacked
from polyabsorb.polytopes.precision.frames import fitted_frame
from polyabsorb.polytopes.precision.tolerance import (
    NEGLIGIBLE,
    TOLERANCE,
    Allowance,
    rates,
    snapped,
)
from polyabsorb.polytopes.programs.interior import needed_rows, regularized
from polyabsorb.polytopes.programs.program import program_on
from polyabsorb.polytopes.programs.simplex import Optimum
from polyabsorb.runtime.budget import Budget


class Separator:
    """Finds a half-space that holds a non-empty set and misses a point.

    It maximises u·x − t over the half-spaces u·y ≤ t that hold the set, with |u_j| ≤ 1. The maximum
    is the distance in the 1-norm.
    """

    def __init__(self, given: TrackedGenerators, budget: Budget) -> None:
        points, rays = given.points, given.recession.coords
        self._own = set(map(tuple, points.tolist()))
        rows = np.vstack([self._lifted(points, 1), self._lifted(rays, 0)])
        box = identity(rows.shape[1], rows)[:-1]
        sides = stacked(Table.of(rows, False), -Table.of(np.vstack([box, 0 - box]), True))
        self._program = program_on(sides, budget, NEGLIGIBLE)

    def _lifted(self, vectors: Numbers, weight: int) -> Numbers:
        return np.column_stack([vectors, filled(len(vectors), -weight, vectors)])

    def __call__(self, generator: Table | Numbers) -> tuple[Numbers, Number] | None:
        """(a, β) with a·y ≤ β on the set, which one point breaks or one ray leaves; else None."""
        probe = generator if isinstance(generator, Table) else Table.of(generator[None], True)
        weight = int(probe.values[0, -1])
        if weight and tuple(probe.coords[0].tolist()) in self._own:
            return None
        found = self._program.maximize(self._lifted(probe.coords, weight)[0])
        return self._plane(found, probe) if found.value > 0 and found.point[:-1].any() else None

    def _plane(self, found: Optimum, probe: Table) -> tuple[Numbers, Number] | None:
        return found.point[:-1], found.point[-1]


class FloatSeparator(Separator):
    """Measures in units of the set's widths. The best half-space then judges as any row would."""

    def __init__(self, given: TrackedGenerators, allowance: Allowance, budget: Budget) -> None:
        self._generators, self._allowance = given.spanning, allowance
        self._centre, self._dual = _tolerant_frame(given.tables[0])
        super().__init__(given, budget)

    def _lifted(self, vectors: Floats, weight: int) -> Floats:
        vectors = (vectors - weight * self._centre) @ self._dual.T
        if not weight:
            vectors /= np.abs(vectors).max(axis=1, keepdims=True)
        return super()._lifted(vectors, weight)

    def _plane(self, found: Optimum, probe: Table) -> tuple[Floats, float] | None:
        normal = found.point[:-1] @ self._dual
        normal /= np.abs(normal).max()
        held = self._generators[[row for row in found.basis if row < len(self._generators)]]
        corners = self._generators.coords[self._generators.values[:, -1] > 0]
        offset = float((corners @ normal).max())
        row = np.append(normal, -offset)[None]
        passed, drift = probe.values @ row[0], held.spread(row).max(initial=0)
        if probe.values[0, -1]:
            outside = self._allowance.used(Table(row), probe, passed - drift)[0] > 1
        else:
            outside = found.value > TOLERANCE and rates(Table(row), probe)[0, 0] > drift
        return (normal, offset) if outside else None


def _tolerant_frame(points: Table) -> tuple[Floats, Floats]:
    """A centre and coordinates of all of space in which TOLERANCE is what a point is forgiven."""
    frame, reach = fitted_frame(points), np.abs(points.coords).max(axis=0)
    narrowest = 1 / np.linalg.norm(frame.dual, axis=1).max() if len(frame.dual) else reach.max()
    dual = np.vstack([frame.dual, frame.normals / (narrowest or 1)])
    errors = ROUNDING * np.abs(dual) @ reach + points.spread(Table.of(dual, False).values).max(
        axis=0
    )
    return frame.centre, dual / (1 + errors / TOLERANCE)[:, None]


def affine_hull(given: TrackedGenerators) -> tuple[Numbers, Numbers]:
    """Independent equations that a non-empty set meets, as coprime integers or with unit rows."""
    points, rays = given.tables[0], given.recession
    if is_exact(given.points):
        table = EXACT.lineality(given.spanning.values)[1]
        return table[:, :-1], 0 - table[:, -1]
    frame = fitted_frame(points)
    C = frame.normals
    if len(rays) and len(C):
        across = rays.with_coords(lambda part: part @ frame.normals.T)
        C = FLOAT.lineality(snapped(across.coords, NEGLIGIBLE), across.coord_drift)[1] @ C
    return Constraints(C[:0], C[:0, 0], C, C @ frame.centre).with_unit_rows()[2:]


def extreme_generators(given: TrackedGenerators, budget: Budget) -> TrackedGenerators:
    """Irredundant generators of a non-empty set: the facets of its polar about an inner point."""
    if len(given.recession):
        return _extreme_with_rays(given, budget)
    points = given.table[
        list({tuple(row): k for k, row in enumerate(given.points.tolist())}.values())
    ]
    if is_exact(given.points):
        arms = Table.of(len(points) * points.coords - points.coords.sum(axis=0), True)
        noise = 0.0
    else:
        frame = fitted_frame(points)
        arms, noise = frame.local, max(frame.noise, NEGLIGIBLE)
    kept = np.flatnonzero((arms.coords != 0).any(axis=1))
    if len(kept):
        kept = kept[needed_rows(Constraints.of(-arms[kept], len(kept)), budget, noise)]
    return TrackedGenerators.of(points[kept if len(kept) else [0]], max(len(kept), 1), 0)


def _extreme_with_rays(given: TrackedGenerators, budget: Budget) -> TrackedGenerators:
    """The facets of the cone of valid inequalities; its equations are the lines, hidden or not."""
    points, rays, lines = given.tables
    rays, lines = (part[(part.coords != 0).any(axis=1)] for part in (rays, lines))
    centre = given.points.sum(axis=0) / len(points)
    size, listed = np.abs(given.points - centre).max() or 1, stacked(points, rays)

    def lifted(part: Numbers) -> Numbers:
        weights = part[..., -1:]
        return np.concatenate([part[..., :-1] - weights * centre, size * weights, 0 * weights], -1)

    rows = listed.changed(lifted)
    cone = constraints_of(rows, lines.changed(lifted))
    system = regularized(cone, budget) or cone
    needed = set(map(tuple, system.A[needed_rows(system, budget, NEGLIGIBLE)].tolist()))
    places = {tuple(row): k for k, row in enumerate(rows.coords.tolist()) if tuple(row) in needed}
    kept = np.sort(list(places.values()))
    count, lines = (
        int((kept < len(points)).sum()),
        system.tables[1].with_coords(lambda part: part[..., :-1]),
    )
    return TrackedGenerators.of(stacked(listed[kept], lines), count, len(kept) - count)
