"""The minimal set of one part, as the search leaves it."""

from dataclasses import replace
from typing import Any

import numpy as np

from polyabsorb.arithmetic.arrays import Exact, Floats, Ints
from polyabsorb.arithmetic.root_sums import RootSum
from polyabsorb.certificates.exact.check import LONGEST_BITS, Facts, read_vertices
from polyabsorb.certificates.exact.points import ExactPoints
from polyabsorb.minimal.exact_part import ExactPart
from polyabsorb.minimal.found_points import FoundPoints
from polyabsorb.minimal.part_solution import most_listed
from polyabsorb.minimal.search.solved import Solved
from polyabsorb.minimal.search.words import word_to
from polyabsorb.minimal.words import Word
from polyabsorb.runtime.budget import Budget
from polyabsorb.runtime.lazy import cached_property

METHOD = "vertex search"
_WORD_ERROR = 1e-13
"""Relative to G; about what doubles leave of a vertex."""


def with_identity(stabilisers: dict[int, list[int]]) -> dict[int, Ints]:
    return {row: np.array([0, *others]) for row, others in stabilisers.items()}


class ExactChambers(ExactPart):
    def __init__(self, solved: Solved, record: dict[str, Any], facts: Facts) -> None:
        super().__init__(solved.group.frame, record, facts)
        self.solved = replace(solved, stabilisers=with_identity(self.facts.stabilisers))

    @property
    def vertices(self) -> Floats:
        return self.solved.vertices

    @property
    def orbits(self) -> Ints:
        return np.searchsorted(self.solved.images[0], self.solved.images[0])

    def symmetry(self, vertex: int) -> Floats:
        return self.solved.group.matrices[self.solved.images[1][vertex]]

    def _image(self, vertex: int) -> tuple[int, int]:
        rows, elements = self.solved.images
        return int(elements[vertex]), int(self.solved.moves.wanted[rows[vertex]])

    @cached_property
    def _points(self) -> ExactPoints:
        moves = read_vertices(self.part, self.record, Budget())[0]
        return ExactPoints(moves, Budget(), LONGEST_BITS)

    def coordinates(self, vertex: int) -> list[RootSum]:
        return self.coordinates_of(self._image(vertex))

    def coordinates_of(self, image: tuple[int, int]) -> list[RootSum]:
        """A vertex by its symmetry and its node needs no list of all vertices."""
        return self._points.coordinates(self._points.image(image))

    def word(self, vertex: int, error: float) -> Word:
        return word_to(self.solved.moves, self.solved.group, self._image(vertex), error)


class FoundSet(FoundPoints):
    """All vertices. Without `exact` they are not proved."""

    def __init__(
        self, solved: Solved, word: Word, upper: float, exact: ExactChambers | None
    ) -> None:
        super().__init__(METHOD, solved.group, solved.points, word)
        self.solved, self.upper, self.exact = solved, upper, exact

    @property
    def is_sample(self) -> bool:
        return self.solved.count > most_listed(self.frame.rank)

    @cached_property
    def hull_points(self) -> Floats:
        return super().hull_points if self.is_sample else self.solved.vertices

    def inner_points(self, most: int) -> Floats:
        return self.solved.vertices if self.solved.count <= most else super().inner_points(most)

    def farthest(self, direction: Floats) -> Floats:
        return self.solved.farthest(direction)

    def highest(self, direction: Floats, margin: float = 0.0) -> list[tuple[int, int]]:
        """The symmetry and the row in `orbit_points` of each vertex so near the greatest height."""
        pulled = direction @ self.group.matrices
        tops = np.array([(self.orbit_points @ u).max() for u in pulled])
        bar = tops.max() - margin
        return [
            (element, row)
            for element in np.flatnonzero(tops >= bar).tolist()
            for row in np.flatnonzero(self.orbit_points @ pulled[element] >= bar).tolist()
        ]

    def word_to(self, element: int, row: int) -> Word:
        moves = self.solved.moves
        return word_to(moves, self.group, (element, int(moves.wanted[row])), _WORD_ERROR)

    def word_along(self, direction: Floats) -> Word:
        return self.word_to(*self.highest(direction)[0])

    def decimal_points(self) -> Exact:
        return self.solved.decimal_points()
