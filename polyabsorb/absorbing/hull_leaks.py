"""The leaks of a polytope with both descriptions, by scanning its vertices for each facet."""

from collections.abc import Iterator

import numpy as np

from polyabsorb.absorbing.leaks import Leak, Step, exact_depth, landing
from polyabsorb.arithmetic.arrays import Floats, Ints
from polyabsorb.polytopes import queries
from polyabsorb.polytopes.arithmetic import Maximizer, root, screen, to_floats
from polyabsorb.polytopes.number_types import INSIDE
from polyabsorb.polytopes.precision.drift import ROUNDING, Table
from polyabsorb.polytopes.representation import Representation
from polyabsorb.runtime.budget import Budget

_FULL_SCAN = 50_000_000
"""Past this many facets × vertices, a float check first drops the vertices inside each shadow."""


class HullLeaks:
    """Finds the facets that a step crosses."""

    def __init__(self, body: Representation, budget: Budget) -> None:
        generators, constraints, _ = body.hull(budget)
        self.budget, self.exact, self.arithmetic = budget, body.exact, body.arithmetic
        self.A, self.b = constraints.one_sided()
        self.points, self.rays = generators.points, generators.recession
        self.sides, self.corners = constraints.sides, generators.tables[0]
        self.support = Maximizer(self.points)
        self.rough_A, self.rough_b = screen(self.A), screen(self.b)
        self.allowance = body.allowance(budget)

    def leaks(self, step: Step) -> Iterator[Leak]:
        if not len(self.A):
            return
        yield from self._leaks_at_infinity(step)
        yield from self._exact_leaks(step) if self.exact else self._float_leaks(step)

    def _leaks_at_infinity(self, step: Step) -> Iterator[Leak]:
        if not len(self.rays):
            return
        leaving = self.arithmetic.rising(self.sides.with_coords(step.project), self.rays)
        for facet in np.flatnonzero(leaving != INSIDE)[:1]:
            normal, ray = self.A[facet], self.rays.coords[leaving[facet]]
            far = queries.beyond(self.points[0], ray, step.project(normal), self.b[facet])
            yield Leak(np.inf, step, normal, far)

    def _float_leaks(self, step: Step) -> Iterator[Leak]:
        points, length = self.points, root(step.stretch)
        shadow, normals = step.project(points), step.project(self.A)
        room = self.b - length * np.abs(self.A @ step.direction)
        # A facet that the ball round the shadow does not cross needs no scan.
        reach = np.linalg.norm(shadow, axis=1).max() * np.linalg.norm(normals, axis=1)
        if not len(facets := np.flatnonzero(reach > room)):
            return
        kept: Ints = np.arange(len(points))
        if len(points) * len(facets) > _FULL_SCAN:
            from polyabsorb.polytopes.hulls.points import point_hull

            kept = point_hull(shadow, self.budget)[0]
        heights, winners = Maximizer(points[kept]).estimate(normals[facets], self.budget)
        depths = heights - room[facets]
        A, b, starts = self.A[facets], self.b[facets], points[kept[winners]]
        # The projection mixes coordinates, and with them their rounding.
        mixed = np.abs(A) @ np.abs(step.direction) * (np.abs(starts) @ np.abs(step.direction))
        noise = 4 * ROUNDING * (np.abs(b) + (np.abs(A) * np.abs(starts)).sum(axis=1) + mixed)
        if not len(over := np.flatnonzero(depths > noise)):
            return
        rows, corners = self.sides[facets[over]], self.corners[kept[winners[over]]]
        landings = Table.of(landing(step, A[over], starts[over]), True)
        passed = (depths - noise)[over] - corners.spread_beside(
            rows.with_coords(step.project).values
        )
        leaking = np.zeros(len(depths), dtype=bool)
        leaking[over] = passed > self.allowance.most(rows, landings)
        if not leaking.any():
            leaking[over] = self.allowance.used(rows, landings, passed) > 1
        if leaking.any():
            worst = np.where(leaking, depths, 0).argmax()
            yield Leak(float(depths[worst]), step, A[worst], starts[worst])

    def _exact_leaks(self, step: Step) -> Iterator[Leak]:
        """Facets are tried from the most suspect on, until one leaks or none is left in doubt."""
        for facet in self._in_doubt(step):
            self.budget.check("checking the facets")
            normal = self.A[facet]
            if not normal @ step.direction:
                continue
            (height,), (winner,) = self.support(step.project(normal)[None])
            if (depth := exact_depth(step, normal, self.b[facet] - height)) is not None:
                yield Leak(depth, step, normal, self.points[winner])
                return

    def _in_doubt(self, step: Step) -> list[int]:
        """The facets whose condition floats do not prove, by falling distance beyond the facet."""
        unit: Floats = to_floats(step.direction / np.abs(step.direction).max())
        unit /= np.linalg.norm(unit)
        length = root(step.stretch * (step.direction @ step.direction))
        rates = self.rough_A @ unit
        heights, _ = self.support.estimate(self.rough_A - np.outer(rates, unit), self.budget)
        excess = heights + length * np.abs(rates) - self.rough_b
        # Each entry of the projected normal is off by a few n roundings of the normal's 1-norm.
        sizes = np.abs(self.rough_A).sum(axis=1)
        doubt = 4 * sizes * self.support.error(np.ones(len(unit)))
        doubt += (len(unit) + 8) * 2.0**-48 * (length * sizes + np.abs(self.rough_b))
        order = np.argsort(-excess / np.linalg.norm(self.rough_A, axis=1))
        return order[~(excess < -doubt)[order]].tolist()
