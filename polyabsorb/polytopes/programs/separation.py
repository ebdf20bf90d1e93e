"""Membership and redundancy for generators, by linear programs on the rows that they make."""

import numpy as np

from polyabsorb.arithmetic.arrays import Floats
from polyabsorb.arithmetic.numbers import Number
from polyabsorb.polytopes.arithmetic import filled, identity, is_exact, to_fractions
from polyabsorb.polytopes.descriptions import (
    NEGLIGIBLE,
    ROUNDING,
    TOLERANCE,
    Constraints,
    Generators,
    Numbers,
    snapped,
    unit_rows,
)
from polyabsorb.polytopes.frames import fitted_frame
from polyabsorb.polytopes.programs.interior import needed_rows, regularized
from polyabsorb.polytopes.programs.program import Program, lineality
from polyabsorb.polytopes.queries import recession
from polyabsorb.runtime.budget import Budget


class Separator:
    """Finds a half-space that holds a non-empty set and misses a point.

    It maximises u·x − t over the half-spaces u·y ≤ t that hold the set, with |u_j| ≤ 1. The maximum
    is the distance in the 1-norm. Floats measure it in units of the set's widths.
    """

    def __init__(self, given: Generators, budget: Budget) -> None:
        points, rays = given.points, recession(given)
        self._own = set(map(tuple, points.tolist()))
        self._frame = None if is_exact(points) else _tolerant_frame(points)
        rows = np.vstack([self._lifted(points, 1), self._lifted(rays, 0)])
        box = identity(rows.shape[1], rows)[:-1]
        offsets = np.concatenate([filled(len(rows), 0, rows), filled(2 * len(box), 1, rows)])
        self._program = Program(np.vstack([rows, box, -box]), offsets, budget, 10 * NEGLIGIBLE)

    def _lifted(self, vectors: Numbers, weight: int) -> Numbers:
        if self._frame is not None:
            centre, dual = self._frame
            vectors = (vectors - weight * centre) @ dual.T
            if not weight:
                vectors /= np.abs(vectors).max(axis=1, keepdims=True)
        return np.column_stack([vectors, filled(len(vectors), -weight, vectors)])

    def __call__(self, vector: Numbers, *, is_ray: bool = False) -> tuple[Numbers, Number] | None:
        """(a, β) with a·y ≤ β on the set, which the point breaks or the ray leaves; else None."""
        if not is_ray and tuple(vector.tolist()) in self._own:
            return None
        lifted = self._lifted(vector[None], 0 if is_ray else 1)[0]
        found = self._program.maximize(lifted)
        normal, offset = found.point[:-1], found.point[-1]
        if self._frame is None:
            return (normal, offset) if found.value > 0 else None
        if found.value <= TOLERANCE + NEGLIGIBLE * np.abs(lifted).max():
            return None
        centre, dual = self._frame
        return normal @ dual, offset + normal @ dual @ centre


def _tolerant_frame(points: Floats) -> tuple[Floats, Floats]:
    """A centre and coordinates of all of space in which TOLERANCE is what a point is forgiven."""
    frame, reach = fitted_frame(points), np.abs(points).max(axis=0)
    narrowest = 1 / np.linalg.norm(frame.dual, axis=1).max() if len(frame.dual) else reach.max()
    dual = np.vstack([frame.dual, frame.normals / (narrowest or 1)])
    return frame.centre, dual / (1 + ROUNDING / TOLERANCE * np.abs(dual) @ reach)[:, None]


def affine_hull(given: Generators) -> tuple[Numbers, Numbers]:
    """Independent equations that a non-empty set meets, as coprime integers or with unit rows."""
    points, rays = given.points, recession(given)
    if is_exact(points):
        rows = np.column_stack([np.vstack([points, rays]), [-1] * len(points) + [0] * len(rays)])
        table = lineality(to_fractions(rows))[1]
        return table[:, :-1], table[:, -1]
    frame = fitted_frame(points)
    C = frame.normals
    if len(rays) and len(C):
        C = lineality(snapped(rays @ C.T, NEGLIGIBLE))[1] @ C
    return unit_rows(C, C @ frame.centre)


def extreme_generators(given: Generators, budget: Budget) -> Generators:
    """Irredundant generators of a non-empty set: the facets of its polar about an inner point."""
    points, rays, lines = given
    if len(recession(given)):
        return _extreme_with_rays(given, budget)
    points = points[list({tuple(row): k for k, row in enumerate(points.tolist())}.values())]
    if is_exact(points):
        arms, noise = len(points) * points - points.sum(axis=0), 0.0
    else:
        frame = fitted_frame(points)
        arms, noise = frame.local, max(frame.noise, NEGLIGIBLE)
    if not (apart := (arms != 0).any(axis=1)).any():
        return Generators(points[:1], rays[:0], lines[:0])
    arms = arms[apart]
    polar = Constraints(arms, filled(len(arms), 1, arms), arms[:0], arms[:0, 0])
    return Generators(points[apart][needed_rows(polar, budget, noise)], rays[:0], lines[:0])


def _extreme_with_rays(given: Generators, budget: Budget) -> Generators:
    """The facets of the cone of valid inequalities; its equations are the lines, hidden or not."""
    points, rays, lines = given
    rays, lines = rays[(rays != 0).any(axis=1)], lines[(lines != 0).any(axis=1)]
    arms = np.vstack([points - points.sum(axis=0) / len(points), rays])
    size = np.abs(arms[: len(points)]).max() or 1
    kinds = np.concatenate([filled(len(points), 1, arms), filled(len(rays), 0, arms)])
    rows = np.column_stack([arms, -size * kinds])
    flat = np.column_stack([lines, filled(len(lines), 0, lines)])
    cone = Constraints(rows, 0 * kinds, flat, flat[:, -1])
    system = regularized(cone, budget) or cone
    needed = set(map(tuple, system.A[needed_rows(system, budget, NEGLIGIBLE)].tolist()))
    places = {tuple(row): k for k, row in enumerate(rows.tolist()) if tuple(row) in needed}
    kept = np.isin(np.arange(len(rows)), list(places.values()))
    return Generators(points[kept[: len(points)]], rays[kept[len(points) :]], system.C[:, :-1])
