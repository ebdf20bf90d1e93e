"""The minimal set of one part as the hull of its vertices."""

import math
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from polyabsorb.arithmetic.arrays import Floats
from polyabsorb.minimal.closure.exact_vertices import ExactVertices, distinct_images, images_of
from polyabsorb.minimal.part_solution import BoundedSolution, most_listed, thinned
from polyabsorb.minimal.words import Word
from polyabsorb.polytopes.polytope import Polytope, hull_of
from polyabsorb.runtime.budget import Budget
from polyabsorb.vectors.symmetry import Symmetries

if TYPE_CHECKING:
    import cvxpy

_HEIGHTS_A_BLOCK = 2**22


class ClosedSolution(BoundedSolution):
    """`points` holds one vertex of each orbit. Without `exact` they are not proved."""

    method = "vertex search"
    distance = 0.0
    is_shortened = True

    def __init__(
        self,
        group: Symmetries,
        points: Floats,
        word: Word,
        upper: float,
        exact: ExactVertices | None,
    ) -> None:
        self.frame, self.group, self.points = group.frame, group, points
        self.word, self.upper, self.exact = word, upper, exact

    @property
    def is_sample(self) -> bool:
        count = self.exact.facts.n_vertices if self.exact else len(self.points) * len(self.group)
        return count > most_listed(self.frame.rank)

    @cached_property
    def hull_points(self) -> Floats:
        if self.is_sample:
            return super().hull_points
        if self.exact:
            return self.exact.vertices
        return images_of(self.group, self.points, *distinct_images(self.group, self.points))

    def inner_points(self, most: int) -> Floats:
        if not self.is_sample and len(self.hull_points) <= most:
            return self.hull_points
        some = thinned(self.points, math.ceil(most / len(self.group)))
        return images_of(self.group, some, *distinct_images(self.group, some))

    def outer_support(self, directions: Floats, budget: Budget) -> Floats:
        supports, step = np.empty(len(directions)), _HEIGHTS_A_BLOCK // len(self.points) + 1
        halves = self.group.matrices[: len(self.group) // 2]
        for start in range(0, len(directions), step):
            budget.check("finding the minimal set's support")
            some = directions[start : start + step]
            heights = [np.abs(some @ matrix @ self.points.T).max(axis=1) for matrix in halves]
            supports[start : start + step] = np.max(heights, axis=0)
        return supports

    def inequalities(self, budget: Budget) -> tuple[Floats, Floats]:
        """Facets of the vertices in floats; each is pushed out to the whole set's support."""
        normals = hull_of(
            Polytope.from_vertices(self.hull_points, exact=False), budget
        ).constraints.A
        return normals, self.outer_support(normals, budget)

    def constraints(self, x: "cvxpy.Expression") -> "list[cvxpy.Constraint]":
        if self.is_sample:
            return super().constraints(x)
        return Polytope.from_vertices(self.hull_points, exact=False).constraints(x)
