"""The kinds of part of a minimal set that only releases 2.0 and 3.0 made.

Each keeps the state that it was opened from, and is pickled again as that.
"""

import math
from typing import cast

import numpy as np

from polyabsorb.arithmetic.arrays import Floats
from polyabsorb.minimal.found_points import FoundPoints
from polyabsorb.minimal.part_solution import HULL_POINTS, most_listed
from polyabsorb.minimal.plain import exact_from, frame_from
from polyabsorb.minimal.queries import Model, RoundPart, rounded
from polyabsorb.minimal.search.solution import METHOD, ExactChambers, FoundSet
from polyabsorb.minimal.words import Word
from polyabsorb.polytopes.polytope import Polytope
from polyabsorb.runtime.budget import Budget
from polyabsorb.runtime.lazy import cached_property
from polyabsorb.stored.state import State, Stored
from polyabsorb.vectors.symmetry import Symmetries
from polyabsorb.vectors.vector_set import VectorSet

_ORTHOGONAL = 1e-12
"""The stored normals are right to about 15 digits."""


def old_part(T: VectorSet, state: State) -> Stored | None:
    """None if parts of this kind are still made."""
    if "outer" in state:
        return StoredEnclosure(T, state)
    if state["kind"] == "points" and state["upper"] < math.inf:
        return StoredVertices(T, state)
    if state["kind"] == "vertices" and not len(state["chambers"][0]):
        return StoredOrbits(T, state)
    return None


class StoredOrbits(FoundSet, Stored):
    """Proved vertices, one from each orbit, without chambers to find the farthest by."""

    def __init__(self, T: VectorSet, state: State) -> None:
        exact = cast(ExactChambers, exact_from(T, state))
        word = Word(exact.frame.coordinates, state["rules"])
        super().__init__(exact.solved, word, state["upper"], exact)
        self._saved = {"T": T, "state": state}

    def _plain_state(self) -> State:
        return self._saved

    def farthest(self, direction: Floats) -> Floats:
        return FoundPoints.farthest(self, direction)


class _StoredPoints(FoundPoints, Stored):
    def __init__(self, T: VectorSet, state: State) -> None:
        frame = frame_from(T, state)
        word = Word(frame.coordinates, state["rules"])
        super().__init__(METHOD, Symmetries(frame, **state["group"]), state["points"], word)
        self.upper, self.stopped = state["upper"], state["stopped"]
        self._saved = {"T": T, "state": state}

    def _plain_state(self) -> State:
        return self._saved


class StoredVertices(_StoredPoints):
    """All the vertices, found without a proof."""

    def inner_points(self, most: int) -> Floats:
        return super().inner_points(most_listed(self.frame.rank))


class StoredEnclosure(_StoredPoints):
    """Between some points and an absorbing polytope, with a normal from each orbit in `outer`.

    One step from that polytope's shadows spans a smaller one around M_T, which answers queries.
    """

    def __init__(self, T: VectorSet, state: State) -> None:
        super().__init__(T, state)
        self.outer: tuple[Floats, Floats] = state["outer"]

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


class _Enclosed(RoundPart):
    """The hull of the sums of a shadow and its [−t, t]."""

    def __init__(self, part: StoredEnclosure) -> None:
        super().__init__(part)
        self._shadows = part.shadows

    def entries(self) -> int:
        return sum(A.size for _, A, _ in self._shadows)

    def model(self, count: int) -> Model:
        import cvxpy as cp

        shares, steps = (cp.Variable((count, len(self.frame))) for _ in range(2))
        point = steps @ self.frame.coordinates
        rules = [cp.sum(shares, axis=1) == 1, steps <= shares, -steps <= shares]
        for t, (axes, A, b) in enumerate(self._shadows):
            size, own = b.min(), cp.Variable((count, len(axes)))
            rules.append(own @ A.T <= shares[:, [t]] @ (b / size)[None])
            point = point + own @ (axes * size)
        return point, rules


rounded.register(StoredEnclosure, _Enclosed)
