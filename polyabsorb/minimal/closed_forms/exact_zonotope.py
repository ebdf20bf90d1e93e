"""The zonotope of a reflection group, proved to be the minimal set. Its vertices are one orbit."""

import numpy as np

from polyabsorb.arithmetic.arrays import Floats, Ints
from polyabsorb.arithmetic.root_sums import RootSum
from polyabsorb.certificates.check_zonotope import zonotope_vertex
from polyabsorb.certificates.exact.check import check_minimal
from polyabsorb.minimal.closed_forms.zonotope import ZonotopeSolution
from polyabsorb.minimal.exact_part import ExactPart
from polyabsorb.minimal.exports.header import checker_part
from polyabsorb.minimal.words import Word
from polyabsorb.runtime.budget import Budget
from polyabsorb.runtime.lazy import cached_property


class ExactZonotope(ExactPart):
    def __init__(self, solution: ZonotopeSolution, budget: Budget) -> None:
        record = {"kind": "zonotope"}
        facts = check_minimal(checker_part(solution.frame), record, budget)
        super().__init__(solution.frame, record, facts)
        self.solution = solution

    @cached_property
    def vertices(self) -> Floats:
        return self.solution.orbit(self.solution.vertex, self.facts.n_vertices)

    @property
    def orbits(self) -> Ints:
        return np.zeros(self.facts.n_vertices, dtype=int)

    def symmetry(self, vertex: int) -> Floats:
        return self.solution.symmetry_to(self.vertices[vertex])

    def coordinates(self, vertex: int) -> list[RootSum]:
        return zonotope_vertex(self.part, np.sign(self.frame.units @ self.vertices[vertex]))

    def word(self, vertex: int, error: float) -> Word:
        return self.solution.word_along(self.vertices[vertex]).pared(error)
