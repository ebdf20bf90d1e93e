"""A part whose minimal set was not found: far points of it, and a bound on its radius."""

from contextlib import suppress

import numpy as np

from polyabsorb.arithmetic.arrays import Floats
from polyabsorb.cylinders.bounds import part_radius
from polyabsorb.cylinders.intersection import Intersection
from polyabsorb.cylinders.radii import FlatRadii
from polyabsorb.errors import LimitError, OutOfTime
from polyabsorb.minimal.bracket.rounds import FarWalks
from polyabsorb.minimal.bracket.zonotope_walk import zonotope_walk
from polyabsorb.minimal.found_points import FoundPoints
from polyabsorb.minimal.words import Word
from polyabsorb.runtime.budget import Budget
from polyabsorb.runtime.lazy import cached_property
from polyabsorb.runtime.limits import Limit
from polyabsorb.vectors.orbits import SharedOrbits

MAX_WALK_RANK = Limit("max-walk-rank", 32)

_SECONDS_AGAIN, _ROUNDS_AGAIN = 10.0, 3
"""A pickled copy makes its walks and its cylinders again, when it is asked about a direction."""
_SUPPORT_ERROR = 1e-7
"""Of the cone program, relative to the radius; it aims at a thousandth of this."""


class Bracket(FoundPoints):
    """`method` says what found the farthest point. Directions are in the frame's coordinates."""

    def word_along(self, direction: Floats) -> Word:
        """A walk that ends far along the direction."""
        if self.walks.radius:
            return self.walks.word_along(direction)
        return zonotope_walk(self.frame, direction, Budget(_SECONDS_AGAIN))[1]

    def support_bound(self, direction: Floats) -> float:
        """At least the support of M_T, by that of C_T if it is known. It is in floating point."""
        size = float(np.linalg.norm(direction))
        by_radius = size * (self.bound.radius if self.bound else np.inf)
        if self._cylinders is None or not size:
            return by_radius
        support = float(direction @ self._cylinders.support_point(direction / size))
        return min(by_radius, support + _SUPPORT_ERROR * size * self._cylinders.radius)

    @cached_property
    def walks(self) -> FarWalks:
        walks, budget = FarWalks(self.frame), Budget(_SECONDS_AGAIN)
        with suppress(LimitError, OutOfTime):
            MAX_WALK_RANK.check(self.frame.rank, "rank for far walks")
            for _ in range(_ROUNDS_AGAIN):
                walks.next_round(budget)
        return walks

    @cached_property
    def radii(self) -> FlatRadii | None:
        return part_radius(self.frame, 0.0, SharedOrbits(), Budget(_SECONDS_AGAIN)).radii

    @cached_property
    def _cylinders(self) -> Intersection | None:
        with suppress(LimitError):
            return Intersection(self.radii) if self.radii else None
        return None
