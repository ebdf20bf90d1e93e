"""A part as releases 2.0 and 3.0 could pickle it: between some points and an absorbing polytope."""

import numpy as np

from polyabsorb.arithmetic.arrays import Floats
from polyabsorb.minimal.found_points import FoundPoints
from polyabsorb.minimal.part_solution import HULL_POINTS
from polyabsorb.minimal.words import Word
from polyabsorb.polytopes.polytope import Polytope
from polyabsorb.runtime.budget import Budget
from polyabsorb.runtime.lazy import cached_property
from polyabsorb.vectors.symmetry import Symmetries

_ORTHOGONAL = 1e-12
"""The stored normals are right to about 15 digits."""


class StoredEnclosure(FoundPoints):
    """`outer` has a normal from each orbit of the group, and their offsets.

    One step from that polytope's shadows spans a smaller one around M_T, which answers queries.
    """

    def __init__(
        self, group: Symmetries, points: Floats, word: Word, outer: tuple[Floats, Floats]
    ) -> None:
        super().__init__("enclosure", group, points, word)
        self.outer = outer

    @property
    def is_whole(self) -> bool:
        return False

    @cached_property
    def _rows(self) -> tuple[Floats, Floats]:
        normals = np.concatenate(self.outer[0] @ self.group.matrices.transpose(0, 2, 1))
        return normals, np.tile(self.outer[1], len(self.group))

    @cached_property
    def shadows(self) -> list[tuple[Floats, Floats, Floats]]:
        """For each t, orthonormal axes of t^⊥, and A and b of the shadow in those."""
        (A, b), shadows = self._rows, []
        for unit in self.frame.units:
            axes, own = np.linalg.svd(unit[None])[2][1:], np.abs(A @ unit) < _ORTHOGONAL
            shadows.append((axes, A[own] @ axes.T, b[own]))
        return shadows

    @cached_property
    def _polytopes(self) -> list[tuple[Floats, Polytope]]:
        return [
            (axes, Polytope.from_inequalities(A, b, exact=False)) for axes, A, b in self.shadows
        ]

    def _farthest(self, directions: Floats) -> Floats:
        corners = [P.support_point(directions @ axes.T) @ axes for axes, P in self._polytopes]
        signs = np.copysign(1, self.frame.units @ directions.T)[:, :, None]
        points = np.array(corners) + signs * self.frame.coordinates[:, None]
        return points[(points * directions).sum(axis=2).argmax(axis=0), range(len(directions))]

    def farthest(self, direction: Floats) -> Floats:
        return self._farthest(direction[None])[0]

    def inequalities(self, budget: Budget) -> tuple[Floats, Floats]:
        """The rows alone absorb. Their corners beyond `upper` are cut off where hulls are cheap."""
        if self.frame.rank not in HULL_POINTS:
            return self._rows
        (A, b), caps = self._rows, self._facet_normals(budget)
        return np.vstack([A, caps]), np.append(b, (caps * self._farthest(caps)).sum(axis=1))
