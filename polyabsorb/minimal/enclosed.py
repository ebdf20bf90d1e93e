"""A part whose minimal set is known only to lie between some points and an absorbing polytope."""

from functools import cached_property
from typing import Any

import numpy as np

from polyabsorb.arithmetic.arrays import Floats, Ints
from polyabsorb.minimal.part_solution import HULL_POINTS, PartSolution
from polyabsorb.polytopes.polytope import Polytope, hull_of
from polyabsorb.runtime.budget import Budget
from polyabsorb.vectors.frame import Frame
from polyabsorb.vectors.symmetry import Symmetries


class Enclosed(PartSolution):
    """`outer` has a direction from each orbit of the group, and their offsets.

    `record` proves `upper` in a certificate of version 1, where the directions of T are rational.
    """

    record: dict[str, Any] | None = None

    def __init__(
        self, inside: PartSolution, group: Symmetries, outer: tuple[Floats, Floats], upper: float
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

    def inequalities(self, budget: Budget) -> tuple[Floats, Floats]:
        """The rows alone absorb. Their corners beyond `upper` are cut off where hulls are cheap."""
        if self.frame.rank not in HULL_POINTS:
            return self._rows()
        (A, b), (caps, heights) = self._rows(), super().inequalities(budget)
        return np.vstack([A, caps]), np.append(b, heights)

    @cached_property
    def orbit_points(self) -> Floats:
        """One step from the rows' polytope spans a smaller one around M_T. It answers queries."""
        polytope = Polytope.from_inequalities(*self._rows(), exact=False)
        corners = hull_of(polytope, Budget()).generators.points
        rows, along = np.indices((len(corners), len(self.frame))).reshape(2, -1)
        return stepped(corners[rows], self.frame, along)

    def farthest(self, direction: Floats) -> Floats:
        return self.orbit_points[(self.orbit_points @ direction).argmax()]


def stepped(points: Floats, frame: Frame, along: Ints) -> Floats:
    """π_t x ± t, for each point x and its own vector t."""
    units = frame.units[along]
    middles = points - (points * units).sum(axis=1)[:, None] * units
    return np.concatenate([middles + frame.coordinates[along], middles - frame.coordinates[along]])
