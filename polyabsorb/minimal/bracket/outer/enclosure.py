"""A finite outer solution, frozen, and its outline."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from polyabsorb.arithmetic.arrays import Bools, Floats, Ints
from polyabsorb.errors import NumericalError
from polyabsorb.minimal.bracket.geometry import Geometry
from polyabsorb.minimal.bracket.history import History
from polyabsorb.minimal.bracket.mesh import Mesh
from polyabsorb.minimal.bracket.outer.cover import Cover
from polyabsorb.minimal.bracket.outer.offsets import Terms, solve_offsets
from polyabsorb.minimal.bracket.template import Rows, Template
from polyabsorb.minimal.outline import Outline, Shadow, Sums
from polyabsorb.minimal.rationalize import drift_of
from polyabsorb.runtime.budget import Budget
from polyabsorb.vectors.symmetry import Symmetries

SLACK = 1e-14
"""Room in each row for the rounding of floats, relative to the radius."""
_RADIUS_ROOM, _UPPER_ROOM = 1e-13, 1e-12
"""Each bound is rounded up by ten times the room of what it is computed from."""
_DRIFT_PAID = 6
"""A row pays for the drift of its own direction and of its members', with a margin."""
_ROUNDING = 1e-15
"""Keeps 1 − cos² from coming out too small."""
_CAP_SNAP = 1e-11
"""Caps are moved onto a flat only if they miss it by rounding."""


@dataclass(frozen=True, eq=False)
class Enclosure:
    """A template whose offsets satisfy all rows under `terms`, and a cover of its shadows."""

    geo: Geometry
    template: Template
    cover: Cover
    terms: Terms
    earlier_apexes: Floats | None = None

    @cached_property
    def bounds(self) -> Floats:
        rows = self.cover.rows
        return (
            rows.totals(self.template.offsets) + self.terms.radius * rows.misfits + self.terms.slack
        )

    @cached_property
    def apexes(self) -> Floats:
        return self.cover.apexes(self.geo, self.bounds + self.terms.slack, self.earlier_apexes)

    @cached_property
    def radii(self) -> Floats:
        radii, own = (
            np.zeros(len(self.geo.representatives)),
            self.cover.orbit[self.cover.leaves[:, 0]],
        )
        np.maximum.at(radii, own, np.linalg.norm(self.apexes, axis=1))
        return radii * (1 + _RADIUS_ROOM)

    @cached_property
    def upper(self) -> float:
        heights = np.hypot(self.radii, self.geo.lengths[self.geo.representatives])
        return float(heights.max()) * (1 + _UPPER_ROOM)

    def sealed(self, group: Symmetries, budget: Budget) -> "Enclosure":
        """With enough slack, where it lacks it, for the directions to be rounded to integers."""
        drift = drift_of(group.frame.exact, self.template.directions, self.template.gains == 0)
        needed = (SLACK + _DRIFT_PAID * drift) * self.upper
        if self.terms.slack >= needed and self.terms.radius >= self.upper:
            return self
        template = self.template._replace(
            offsets=self.template.offsets.copy(), policy=self.template.policy.copy()
        )
        terms = self.terms._replace(slack=needed, radius=2 * self.upper)
        if solve_offsets(template, terms, budget) is None:
            raise NumericalError("the outer set does not survive rounding")
        return Enclosure(self.geo, template, self.cover, terms, self.apexes)

    def outline(self, group: Symmetries, caps: Floats) -> Outline:
        """With only the directions and rows that the probes and the caps need."""
        template = self._with_caps(caps) if len(caps) else self.template
        geo, cover, count = self.geo, self.cover, len(self.geo.lengths)
        radii, apexes = self.radii, self.apexes / np.linalg.norm(self.apexes, axis=1)[:, None]
        # A row is not needed where the shadow's radius alone settles it.
        shrunk = np.sqrt(1 - np.minimum(template.gains / geo.lengths, 1) ** 2 + _ROUNDING)
        by_radius = template.gains + radii[geo.orbit] * shrunk + 2 * self.terms.slack
        listed = (template.gains > 0) & (by_radius > template.offsets[:, None])
        listed &= template.rows.weights.any(axis=1).reshape(listed.shape)  # π_t u is 0 if u ∥ t.
        roots = np.append(
            cover.rows.nodes[cover.rows.weights > 0], np.arange(self.template.size, template.size)
        )
        kept = _reachable(template, listed, roots)
        numbers = np.cumsum(kept) - 1

        def sums(claims: Ints, rows: Rows) -> Sums:
            return Sums(claims, numbers[np.maximum(rows.nodes, 0)], rows.elements, rows.weights)

        shadows = []
        for orbit, representative in enumerate(geo.representatives.tolist()):
            probes = np.flatnonzero(cover.orbit == orbit)
            shadows.append(
                Shadow(
                    vector=representative,
                    radius=radii[orbit],
                    axes=geo.projections[orbit, 0],
                    pole=geo.pole[1:] @ geo.projections[orbit, 0],
                    levels=cover.levels,
                    splits=cover.splits[cover.splits[:, 0] == orbit, 1],
                    bounds=self.bounds[probes],
                    sums=sums(np.arange(len(probes)), cover.rows.take(probes)),
                    apexes=apexes[cover.orbit[cover.leaves[:, 0]] == orbit],
                )
            )
        owners = [np.flatnonzero(kept & listed[:, t]) for t in range(count)]
        tables = [sums(numbers[i], template.rows.take(i * count + t)) for t, i in enumerate(owners)]
        return Outline(
            group,
            template.directions[kept],
            template.gains[kept] == 0,
            template.offsets[kept],
            tables,
            shadows,
        )

    def _with_caps(self, caps: Floats) -> Template:
        mesh, before = (
            Mesh(self.geo, self.template.padded(self.template.size), History()),
            self.template.size,
        )
        _ = mesh.index  # Built before the caps come, so that no cone uses one.
        added = len(mesh.place(caps, _CAP_SNAP)[2])
        mesh.back_up(Rows.unsolved(added, caps.shape[1] - 1), 0.0)
        template, count = mesh.template, len(self.geo.lengths)
        misfits = template.rows.misfits[before * count :].reshape(added, count).max(axis=1)
        template.offsets[before:] += self.terms.slack + self.terms.radius * misfits
        return template


def _reachable(template: Template, listed: Bools, roots: Ints) -> Bools:
    kept, frontier = np.zeros(template.size, dtype=bool), np.unique(roots)
    while len(frontier):
        kept[frontier] = True
        owners, along = np.nonzero(listed[frontier])
        rows = template.rows.take(frontier[owners] * listed.shape[1] + along)
        members = rows.nodes[rows.weights > 0]
        frontier = np.unique(members[~kept[members]])
    return kept
