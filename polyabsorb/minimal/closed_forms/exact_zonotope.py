"""The zonotope of a reflection group, proved to be the minimal set. Its vertices are one orbit."""

import numpy as np

from polyabsorb.arithmetic.arrays import Floats, Ints
from polyabsorb.arithmetic.root_sums import RootSum
from polyabsorb.certificates.check_zonotope import zonotope_vertex
from polyabsorb.minimal.closed_forms.zonotope import ZonotopeSolution
from polyabsorb.minimal.exact_part import ExactPart
from polyabsorb.minimal.words import Word
from polyabsorb.runtime.budget import Budget
from polyabsorb.runtime.lazy import cached_property


class ExactZonotope(ExactPart):
    def __init__(self, solution: ZonotopeSolution, budget: Budget) -> None:
        super().__init__(solution.frame, {"kind": "zonotope"}, budget)
        self.solution = solution

    @cached_property
    def vertices(self) -> Floats:
        return self.solution.orbit(self.solution.vertex, self.facts.n_vertices)

    @property
    def orbits(self) -> Ints:
        return np.zeros(self.facts.n_vertices, dtype=int)

    def symmetry(self, vertex: int) -> Floats:
        """Reflect it back through the walls, until it is in the first vertex's chamber."""
        point, roots, matrix = self.vertices[vertex], self.solution.roots, np.eye(self.frame.rank)
        while (heights := roots @ point).min() < 0:
            root = roots[heights.argmin()]
            point, matrix = (
                point - 2 * heights.min() * root,
                matrix - 2 * np.outer(matrix @ root, root),
            )
        return matrix

    def coordinates(self, vertex: int) -> list[RootSum]:
        return zonotope_vertex(self.part, np.sign(self.frame.units @ self.vertices[vertex]))

    def word(self, vertex: int, error: float) -> Word:
        cosines = self.solution.roots @ self.symmetry(vertex).T @ self.frame.units.T
        letters = np.stack([cosines, -cosines], axis=2).reshape(len(cosines), -1).argmax(axis=1)
        ((_, repeats),) = self.solution.word.rules
        return Word(self.frame.coordinates, ((tuple(letters.tolist()), repeats),)).pared(error)
