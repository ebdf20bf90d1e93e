"""The points that some wanted ones depend on, worked out a generation at a time."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from polyabsorb.arithmetic.arrays import Ints
from polyabsorb.certificates.exact.moves import ORIGIN, Moves
from polyabsorb.certificates.exact.points import Matrix, Points
from polyabsorb.runtime.budget import Budget

MOST_TERMS = 2**20
"""A point is the sum of so many linear images of roots at most, after as many moves at most."""


class Generations(NamedTuple):
    """The `roots` are worked out one by one: the lines' points, a point of each cycle, and any that
    would have too many terms. The `later` ones need only points that came before."""

    roots: Ints
    later: list[Ints]


def generations(moves: Moves, wanted: Ints, budget: Budget) -> Generations:
    _, _, seeds, _, parents = moves.table.T
    waits = np.zeros(len(parents) + 1, dtype=bool)  # The last place is the origin's.
    waits[wanted] = True
    while len(wanted):
        budget.check("working out the vertices")
        before = waits.copy()
        waits[parents[wanted]], waits[seeds[wanted]], waits[ORIGIN] = True, True, False
        wanted = np.flatnonzero(waits > before)
    ahead, least = np.append(parents, ORIGIN), np.append(np.arange(len(parents)), ORIGIN)
    for _ in range(len(parents).bit_length()):  # Far ahead is a cycle, named by its least point.
        ahead, least = ahead[ahead], np.minimum(least, least[ahead])
    terms = np.append(waits[:-1] & (seeds == ORIGIN), 0)
    terms[least[ahead[waits]]], terms[ORIGIN] = 1, 0
    roots, later = [np.flatnonzero(terms)], []
    waits[roots[0]] = False
    left = np.flatnonzero(waits)
    while len(left):
        budget.check("working out the vertices")
        blocked = waits[parents[left]] | waits[seeds[left]]
        ready, left = left[~blocked], left[blocked]
        waits[ready], terms[ready] = False, terms[parents[ready]] + terms[seeds[ready]] + 1
        is_deep = terms[ready] > MOST_TERMS
        terms[ready[is_deep]] = 1
        roots.append(ready[is_deep])
        later.append(ready[~is_deep])
    return Generations(np.concatenate(roots), later)


class PointTable(ABC):
    """`table` has a place for each point, and the origin last."""

    def __init__(self, points: Points, order: Generations) -> None:
        moves, (roots, later) = points.moves, order
        self.group, values = moves.group, self._roots(roots.tolist())
        self.table = np.zeros((*values.shape[:-1], len(moves.table) + 1), dtype=np.int64)
        self.table[..., roots], self.table[..., ORIGIN] = values[..., :-1], values[..., -1]
        self.symmetries = self._matrices(list(map(points.symmetry, range(len(self.group)))))
        levels, outer, seeds, inner, parents = moves.table.T
        flats = np.flatnonzero(np.bincount(levels[seeds[np.concatenate([roots[:0], *later])]]))
        projectors = self._matrices([points.projector(moves.levels[k]) for k in flats.tolist()])
        for own in later:
            points.budget.check("working out the vertices")
            along = projectors.take(np.searchsorted(flats, levels[seeds[own]]), axis=-1)
            shadows = self._times(along, self.images(inner[own], parents[own]))
            sums = self._plus(shadows, self.table.take(seeds[own], axis=-1))
            self.table[..., own] = self._turned(outer[own], sums)

    def images(self, elements: Ints, points: Ints) -> Ints:
        return self._turned(elements, self.table.take(points, axis=-1))

    def _turned(self, elements: Ints, vectors: Ints) -> Ints:
        if len(some := np.flatnonzero(elements)):
            matrices = self.symmetries.take(elements[some], axis=-1)
            vectors[..., some] = self._times(matrices, vectors.take(some, axis=-1))
        return vectors

    @abstractmethod
    def _roots(self, roots: list[int]) -> Ints:
        """Their values, and then the origin's."""

    @abstractmethod
    def _matrices(self, matrices: list[Matrix]) -> Ints: ...

    @abstractmethod
    def _times(self, matrices: Ints, vectors: Ints) -> Ints: ...

    @abstractmethod
    def _plus(self, first: Ints, second: Ints) -> Ints: ...
