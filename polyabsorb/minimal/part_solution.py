"""What every method gives for one orthogonal part of T."""

import math
from abc import ABC, abstractmethod
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from polyabsorb.arithmetic.arrays import Floats
from polyabsorb.certificates.check_witness import reached_squared
from polyabsorb.errors import NumericalError
from polyabsorb.minimal.exact_part import ExactPart
from polyabsorb.minimal.exports.header import checker_part
from polyabsorb.minimal.words import Word
from polyabsorb.polytopes.polytope import Polytope, hull_of
from polyabsorb.runtime.budget import Budget
from polyabsorb.runtime.lazy import cached_property
from polyabsorb.vectors.frame import Frame

HULL_POINTS = {1: 2, 2: 20_000, 3: 6_000, 4: 3_000}
"""How many inner points a hull is given, by rank."""
_MOST_POINTS, _MOST_ENTRIES = 1_000_000, 10**7


def most_listed(dimension: int) -> int:
    """An inner polytope of more points is replaced by a sample of them."""
    return min(_MOST_POINTS, _MOST_ENTRIES // dimension)


class UpperBound(NamedTuple):
    """On G of one part, rounded up. `record` is what a certificate says of it, if one can."""

    radius: float
    method: str
    record: dict[str, Any] | None = None


class PartSolution(ABC):
    """What is known of the minimal set of one part, in the coordinates and lengths of its frame.

    `upper` is finite if the set was found. `stopped` says why it was not found, or not proved.
    `bound` then takes the place of `upper`.
    `is_sample` says that `hull_points` are not all its vertices.
    """

    method: str
    frame: Frame
    word: Word
    upper: float = math.inf
    stopped: str | None = None
    exact: ExactPart | None = None
    bound: UpperBound | None = None

    @property
    def is_whole(self) -> bool:
        return self.upper < math.inf

    @property
    def is_sample(self) -> bool:
        return False

    @property
    def radius_found(self) -> float:
        """The norm of the point that the word leads to, in floats. Long words need another way."""
        return self.word.reach()

    @cached_property
    def reached_squared(self) -> Fraction:
        return self.replayed(Budget())

    def replayed(self, budget: Budget) -> Fraction:
        """The squared norm that the word reaches; for exact data, the checker's lower bound."""
        if not self.frame.is_exact:
            return Fraction(self.radius_found) ** 2
        return reached_squared(checker_part(self.frame), self.word.record(), budget)

    @abstractmethod
    def inner_points(self, most: int) -> Floats:
        """At most about so many points of the minimal set, symmetric about the origin."""

    @cached_property
    def hull_points(self) -> Floats:
        """The points whose hull is the inner polytope."""
        return self.inner_points(HULL_POINTS.get(self.frame.rank, 60_000))

    @abstractmethod
    def farthest(self, direction: Floats) -> Floats:
        """The point that is farthest along a direction."""

    def word_along(self, direction: Floats) -> Word:
        """A word that leads to `farthest`, or far along the direction unless `is_whole`."""
        raise NumericalError("this result holds no walk along a direction; solve T again")

    def support_bound(self, direction: Floats) -> float:
        """At least the minimal set's support, in floating point."""
        return float(direction @ self.farthest(direction)) if self.is_whole else math.inf

    def inequalities(self, budget: Budget) -> tuple[Floats, Floats]:
        """A, b of the facets of `hull_points`, each pushed out to the whole set's support."""
        normals = self._facet_normals(budget)
        return normals, np.array([normal @ self.farthest(normal) for normal in normals])

    def _facet_normals(self, budget: Budget) -> Floats:
        return hull_of(Polytope.from_vertices(self.hull_points, exact=False), budget).constraints.A
