"""A part whose minimal set was not found: far points of it, and a bound on its radius."""

import math
from contextlib import suppress

import numpy as np

from polyabsorb.arithmetic.arrays import Floats
from polyabsorb.cylinders.bounds import part_radius
from polyabsorb.cylinders.intersection import Intersection
from polyabsorb.cylinders.radii import FlatRadii
from polyabsorb.errors import LimitError, OutOfTime
from polyabsorb.minimal.bracket.closure import closure
from polyabsorb.minimal.bracket.rounds import FarWalks
from polyabsorb.minimal.bracket.zonotope_walk import zonotope_walk
from polyabsorb.minimal.found_points import FoundPoints
from polyabsorb.minimal.words import Word
from polyabsorb.runtime.budget import Budget
from polyabsorb.runtime.lazy import cached_property
from polyabsorb.vectors.orbits import SharedOrbits

_SECONDS_AGAIN, _ROUNDS_AGAIN = 10.0, 3
"""For walks and cylinders that a question about a direction needs, and a pickle does not hold."""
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
        """At least the support of M_T along a unit vector, in floating point."""
        bounds = [self.bound.radius if self.bound else math.inf]
        if self._closure is not None:
            bounds.append(float(np.abs(self._closure @ direction).sum()))
        if self._cylinders is not None:
            support = float(direction @ self._cylinders.support_point(direction))
            bounds.append(support + _SUPPORT_ERROR * self._cylinders.radius)
        return min(bounds)

    @cached_property
    def walks(self) -> FarWalks:
        walks, budget = FarWalks(self.frame), Budget(_SECONDS_AGAIN)
        with suppress(LimitError, OutOfTime):
            for _ in range(_ROUNDS_AGAIN):
                walks.next_round(budget)
        return walks

    @cached_property
    def radii(self) -> FlatRadii | None:
        return part_radius(self.frame, 0.0, SharedOrbits(), Budget(_SECONDS_AGAIN)).radii

    @cached_property
    def _closure(self) -> Floats | None:
        return closure(self.frame)

    @cached_property
    def _cylinders(self) -> Intersection | None:
        with suppress(LimitError):
            return Intersection(self.radii) if self.radii else None
        return None
