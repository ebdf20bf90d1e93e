"""Far walks in rounds, each of which takes two to three times as long as the one before."""

import numpy as np

from polyabsorb.arithmetic.arrays import Floats
from polyabsorb.minimal.bracket.group import group_of
from polyabsorb.minimal.bracket.walks import Walks
from polyabsorb.minimal.bracket.words import word_to
from polyabsorb.minimal.found_points import FoundPoints
from polyabsorb.minimal.words import Word
from polyabsorb.runtime.budget import Budget
from polyabsorb.vectors.frame import Frame
from polyabsorb.vectors.symmetry import find_symmetries

METHOD = "a far walk"
ROUNDS = 7
_SYMMETRY_CELLS = 300_000
"""Symmetries times vectors. More cost more time to name the flats than they save."""
_LISTING_WORK, _MOST_WIDTH = 3e8, 4000
"""About half a second, and no more flats of a rank than the rounds can work on."""
_WIDEST_BEAM = 8


class FarWalks:
    """Each round works on one wide listing of the flats, and makes a new narrow one."""

    def __init__(self, frame: Frame) -> None:
        self.frame, self.rounds = frame, 0
        self.symmetries = find_symmetries(frame, _SYMMETRY_CELLS // len(frame))
        self._group = group_of(self.symmetries)
        self._wide: Walks | None = None
        self._narrow: Walks | None = None

    @property
    def radius(self) -> float:
        """The greatest norm so far."""
        return max((walks.radii[walks.top] for walks in self._listed), default=0.0)

    def next_round(self, budget: Budget) -> None:
        """What it has found by a time-out is kept."""
        effort, width = 2**self.rounds // 2, min(_WIDEST_BEAM, 2 + 2 * self.rounds)
        narrow = Walks(self.frame, self._group, 2**self.rounds)
        narrow.list_by_points(narrow.beam(width), budget)
        if self._narrow is None or narrow.radii[narrow.top] > self._narrow.radii[self._narrow.top]:
            self._narrow = narrow
        if effort:
            if self._wide is None:
                wide = Walks(self.frame, self._group, self._widest())
                wide.list_by_promise(budget)
                self._wide = wide
            self._wide.work_on(self._wide.top, effort, self._wide.beam(width), budget)
        self.rounds += 1

    def found(self) -> FoundPoints:
        """After a first round."""
        best = max(self._listed, key=lambda walks: walks.radii[walks.top])
        points = np.concatenate([walks.cloud(walks.top) for walks in self._listed])
        return FoundPoints(METHOD, self.symmetries, points, word_to(best, best.farthest[best.top]))

    def word_along(self, direction: Floats) -> Word:
        """After a first round. The images of the direction see other points of the clouds."""
        offers = []
        for walks in self._listed:
            beam, images = walks.beam(_WIDEST_BEAM), direction @ self._group.matrices
            heights = (images @ walks.cloud(walks.top).T).max(axis=1)
            for element in np.argsort(-heights)[:_WIDEST_BEAM]:
                point = walks.along(images[element], beam)
                height = images[element] @ walks.points.coordinates[point]
                offers.append((height, walks, point, element))
        return word_to(*max(offers, key=lambda offer: offer[0])[1:])

    @property
    def _listed(self) -> list[Walks]:
        return [walks for walks in (self._narrow, self._wide) if walks]

    def _widest(self) -> int:
        count, rank = self.frame.units.shape
        a_flat = count * (len(self.symmetries) / 16 + 20 * rank)  # Names, and the angles.
        return min(_MOST_WIDTH, 1 + int(_LISTING_WORK / (rank * a_flat)))
