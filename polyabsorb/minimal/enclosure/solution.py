"""A part whose minimal set is known only to lie between some points and an absorbing polytope."""

from functools import cached_property
from typing import Any

import numpy as np

from polyabsorb.arithmetic.arrays import Floats
from polyabsorb.minimal.enclosure.polytope import Shadow
from polyabsorb.minimal.found_points import FoundPoints
from polyabsorb.minimal.part_solution import HULL_POINTS, PartSolution
from polyabsorb.runtime.budget import Budget
from polyabsorb.vectors.symmetry import Symmetries


class Enclosed(PartSolution):
    """`outer` has a direction from each orbit of the group, and their offsets.

    `record` proves `upper` in a certificate of version 1, where the directions of T are rational.
    """

    record: dict[str, Any] | None = None

    def __init__(
        self, inside: FoundPoints, group: Symmetries, outer: tuple[Floats, Floats], upper: float
    ) -> None:
        self.frame, self.word, self.stopped = inside.frame, inside.word, inside.stopped
        self.inside, self.group, self.outer, self.upper = inside, group, outer, upper
        self.method = f"{inside.method}, enclosure"

    @property
    def is_whole(self) -> bool:
        return False

    @property
    def radius_found(self) -> float:
        return self.inside.radius_found

    def inner_points(self, most: int) -> Floats:
        return self.inside.inner_points(most)

    def _rows(self) -> tuple[Floats, Floats]:
        normals = np.concatenate(self.outer[0] @ self.group.matrices.transpose(0, 2, 1))
        return normals, np.tile(self.outer[1], len(self.group))

    @cached_property
    def shadows(self) -> list[Shadow]:
        """One step from them spans a smaller polytope around M_T, which answers queries."""
        rows = self._rows()
        return [Shadow(unit, *rows) for unit in self.frame.units]

    def _farthest(self, directions: Floats) -> Floats:
        steps = np.copysign(1, self.frame.units @ directions.T)[:, :, None]
        points = np.array([shadow.solve(directions, Budget())[1] for shadow in self.shadows])
        points += steps * self.frame.coordinates[:, None]
        return points[(points * directions).sum(axis=2).argmax(axis=0), range(len(directions))]

    def farthest(self, direction: Floats) -> Floats:
        return self._farthest(direction[None])[0]

    def inequalities(self, budget: Budget) -> tuple[Floats, Floats]:
        """The rows alone absorb. Their corners beyond `upper` are cut off where hulls are cheap."""
        if self.frame.rank not in HULL_POINTS:
            return self._rows()
        (A, b), caps = self._rows(), self._facet_normals(budget)
        return np.vstack([A, caps]), np.append(b, (caps * self._farthest(caps)).sum(axis=1))
