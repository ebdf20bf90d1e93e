"""What every method gives for one orthogonal part of T."""

from abc import ABC, abstractmethod
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from polyabsorb.arithmetic.arrays import Floats
from polyabsorb.minimal.words import Word
from polyabsorb.runtime.budget import Budget
from polyabsorb.vectors.frame import Frame

if TYPE_CHECKING:
    import cvxpy

    from polyabsorb.minimal.exact_part import ExactPart

HULL_POINTS = {1: 2, 2: 20_000, 3: 6_000, 4: 3_000}
"""How many inner points a hull is given, by rank."""
_MOST_POINTS, _MOST_ENTRIES = 1_000_000, 10**7


def most_listed(dimension: int) -> int:
    """An inner polytope of more points is replaced by a sample of them."""
    return min(_MOST_POINTS, _MOST_ENTRIES // dimension)


class PartSolution(ABC):
    """Bounds on the minimal set of one part, in the coordinates and lengths of its frame.

    `stopped` says why the work ended short of its goal, if it did. `distance` is between the outer
    polytope and all the inner points; `is_sample` says that `hull_points` are not all of them.
    """

    method: str
    frame: Frame
    word: Word
    upper: float
    stopped: str | None = None
    distance: float | None = None
    exact: "ExactPart | None" = None
    is_shortened: bool = False

    @property
    def is_sample(self) -> bool:
        return False

    @abstractmethod
    def inner_points(self, most: int) -> Floats:
        """At most about so many points of the minimal set, symmetric about the origin."""

    @cached_property
    def hull_points(self) -> Floats:
        """The points whose hull is the inner polytope."""
        return self.inner_points(HULL_POINTS.get(self.frame.rank, 60_000))


class BoundedSolution(PartSolution):
    """A solution with an absorbing polytope, wherever `upper` is finite."""

    @abstractmethod
    def outer_support(self, directions: Floats, budget: Budget) -> Floats:
        """Upper bounds on the support function of the minimal set."""

    @abstractmethod
    def inequalities(self, budget: Budget) -> tuple[Floats, Floats]:
        """A, b of the absorbing polytope Ax ≤ b."""

    def constraints(self, x: "cvxpy.Expression") -> "list[cvxpy.Constraint]":
        """That x lies in the absorbing polytope."""
        A, b = self.inequalities(Budget())
        return [A @ x <= b]


class ProvableSolution(BoundedSolution):
    """A solution whose absorbing polytope fits a certificate of version 1."""

    @abstractmethod
    def proof(self) -> dict[str, Any]:
        """The "outer" record of a certificate. Needs exact data."""

    @abstractmethod
    def exact_inequalities(self, budget: Budget) -> tuple[list[tuple[int, ...]], list[Fraction]]:
        """The polytope, exactly: integer u and offsets of ⟨u, x⟩ ≤ offset. Needs exact data."""


def thinned(points: Floats, most: int, cell: float = 0.0) -> Floats:
    """The farthest point of each grid cell, with cells large enough to leave at most `most`."""
    norms = np.linalg.norm(points, axis=1)
    points = points[np.argsort(-norms, kind="stable")]
    cell = max(cell, 1e-9 * norms.max())
    while True:
        points = points[
            np.sort(np.unique(np.rint(points / cell) + 0.0, axis=0, return_index=True)[1])
        ]
        if len(points) <= most:
            return points
        cell *= 3 if cell < 1e-3 * norms.max() else 1.4
