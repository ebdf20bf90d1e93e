"""Far walks in rounds, each of which takes two to three times as long as the one before."""

import numpy as np

from polyabsorb.arithmetic.arrays import Floats
from polyabsorb.minimal.bracket.group import group_of
from polyabsorb.minimal.bracket.walks import Walks, Work
from polyabsorb.minimal.bracket.words import word_to
from polyabsorb.minimal.found_points import FoundPoints
from polyabsorb.minimal.words import Word
from polyabsorb.runtime.budget import Budget
from polyabsorb.runtime.limits import Limit
from polyabsorb.vectors.frame import Frame
from polyabsorb.vectors.symmetry import find_symmetries

MAX_WALK_RANK = Limit("max-walk-rank", 32)

METHOD = "a far walk"
ROUNDS = 7
_SYMMETRY_CELLS = 300_000
"""In the tables of the symmetries. More cost more time to name the flats than they save."""
_LISTING_WORK, _MOST_WIDTH = 3e8, 4000
"""About half a second, and no more flats of a rank than the rounds can work on."""
_PUMPS_BY_DEPTH = ((8, 0.5), (12, 1.0), (6, 1.0), (3, 0.5), (1, 0.5))
"""In the whole space, its hyperplanes and so on: a number, and the power of the effort by which it
grows. A pump's seed is sought in one direction, so its hyperplane needs points all round."""
_EXPLORING_BY_DEPTH = (1500, 200, 100, 20, 0)
"""Random directions for each unit of effort, times the square of the number of vectors."""
_NARROW_WORK = Work(n_pumps=4)
_IMAGES = 8


class FarWalks:
    """Each round works on one wide listing of the flats, and makes a new narrow one."""

    def __init__(self, frame: Frame) -> None:
        self.frame, self.rounds = frame, 0
        most = _SYMMETRY_CELLS // (len(frame) + frame.rank**2) * (frame.rank <= MAX_WALK_RANK.most)
        self.symmetries = find_symmetries(frame, most)
        self._group = group_of(self.symmetries)
        self._wide: Walks | None = None
        self._narrow: Walks | None = None

    @property
    def radius(self) -> float:
        """The greatest norm so far."""
        return max((walks.radii[walks.top] for walks in self._listed), default=0.0)

    def next_round(self, budget: Budget) -> None:
        """What it has found by a time-out is kept."""
        MAX_WALK_RANK.check(self.frame.rank, "rank for far walks")
        narrow = Walks(self.frame, self._group, 2**self.rounds)
        narrow.list_by_points(_NARROW_WORK, budget)
        if self._narrow is None or narrow.radii[narrow.top] > self._narrow.radii[self._narrow.top]:
            self._narrow = narrow
        if effort := 2**self.rounds // 2:
            if self._wide is None:
                wide = Walks(self.frame, self._group, self._widest())
                wide.list_by_promise(budget)
                self._wide = wide
            self._wide.work_on(self._wide.top, self._plan(effort), {}, budget)
        self.rounds += 1

    def found(self) -> list[FoundPoints]:
        """Those of each listing."""
        return [
            FoundPoints(
                METHOD,
                self.symmetries,
                walks.cloud(walks.top),
                word_to(walks, walks.farthest[walks.top]),
            )
            for walks in self._listed
        ]

    def word_along(self, direction: Floats) -> Word:
        """After a first round. The images of the direction see other points of the clouds."""
        offers = []
        for walks in self._listed:
            images = direction @ self._group.matrices
            heights = (images @ walks.cloud(walks.top).T).max(axis=1)
            for element in np.argsort(-heights)[:_IMAGES]:
                point = walks.along(images[element])
                height = images[element] @ walks.points.coordinates[point]
                offers.append((height, walks, point, element))
        return word_to(*max(offers, key=lambda offer: offer[0])[1:])

    @property
    def _listed(self) -> list[Walks]:
        return [walks for walks in (self._narrow, self._wide) if walks]

    def _plan(self, effort: int) -> list[Work]:
        return [
            Work(round(count * effort**power), exploring * effort // len(self.frame) ** 2)
            for (count, power), exploring in zip(_PUMPS_BY_DEPTH, _EXPLORING_BY_DEPTH, strict=True)
        ]

    def _widest(self) -> int:
        count, rank = self.frame.units.shape
        a_flat = count * (len(self.symmetries) / 16 + 20 * rank)  # Names, and the angles.
        return min(_MOST_WIDTH, 1 + int(_LISTING_WORK / (rank * a_flat)))
