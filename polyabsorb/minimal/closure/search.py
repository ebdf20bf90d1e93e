"""The levels in order, from the lines up. Levels of one rank are solved side by side."""

import copy
import math
from collections.abc import Callable
from decimal import localcontext

import numpy as np

from polyabsorb.minimal.closure.evaluation import points_of
from polyabsorb.minimal.closure.index import Index
from polyabsorb.minimal.closure.level import Level
from polyabsorb.minimal.closure.setting import (
    FlatOrbits,
    decimal_vectors,
    make_setting,
    projector_along,
)
from polyabsorb.minimal.closure.trees import joined
from polyabsorb.minimal.closure.wide import Precision
from polyabsorb.runtime.budget import Budget
from polyabsorb.runtime.compiled import in_chunks, thread_count
from polyabsorb.vectors.symmetry import Symmetries

_LEAST_THREADED_RANK = 4
"""Smaller levels spend their time in Python, where threads only get in each other's way."""
_TESTS_A_LEVEL = 100
"""Setting a level up takes about as long as this many tests."""


class VertexSearch:
    """Lengths are in units of the longest vector. It can stop and go on at any step."""

    def __init__(self, group: Symmetries, flats: FlatOrbits, precision: Precision) -> None:
        self.group, self.flats, self.precision = group, flats, precision
        with localcontext(precision.context):
            self.setting = make_setting(group, flats, precision)
            self._vectors = decimal_vectors(group.frame)
        self.levels: dict[int, Level] = {}
        self.below: Index | None = None
        self.rank = 1
        """The rank of the levels in work."""
        self.threaded = precision.compiled and thread_count() > 1
        self._lower_tests = self._top_tests = math.inf

    @property
    def top(self) -> Level | None:
        """The level of the whole set, once it has begun."""
        return self.levels.get(len(self.flats.ranks) - 1)

    @property
    def is_closed(self) -> bool:
        return self.top is not None and self.top.is_closed

    @property
    def open_levels(self) -> int:
        return int((self.flats.ranks >= self.rank).sum())

    @property
    def radius(self) -> float:
        return max((level.radius for level in list(self.levels.values())), default=0.0)

    @property
    def work(self) -> int:
        """The tests made so far: a measure of time that is the same on every machine."""
        return sum(level.tests_made + _TESTS_A_LEVEL for level in list(self.levels.values()))

    def farthest(self) -> tuple[float, int]:
        """The largest norm so far, and its node, numbered through all levels."""
        best, first = (0.0, 0), 0
        for number in sorted(self.levels):
            level = self.levels[number]
            if level.radius > best[0]:
                best = level.radius, first + level.farthest
            first += level.used
        return best

    def new_level(self, number: int) -> Level:
        letters = np.flatnonzero(self.flats.members[self.flats.representatives[number]])
        with localcontext(self.precision.context):
            projector = projector_along(self._vectors, self.flats.bases[number])
            self.setting.projectors[number] = self.precision.array(projector)
            return Level(self.setting, self.precision, number, letters)

    def hurried(self, lower_tests: int, top_tests: int) -> "VertexSearch":
        """A search that shares the finished ranks, and leaves other levels after so many tests."""
        other = copy.copy(self)
        other.levels = {k: level for k, level in self.levels.items() if level.rank < self.rank}
        other._lower_tests, other._top_tests = lower_tests, top_tests  # noqa: SLF001
        return other

    def _is_through(self, level: Level | None) -> bool:
        most = self._top_tests if level is self.top else self._lower_tests
        return level is not None and (level.is_closed or level.tests_made >= most)

    def advance(self, budget: Budget, after_step: Callable[[Level], None]) -> None:
        """Work until the whole set is closed. OutOfTime, also from `after_step`, leaves it sound.

        `after_step` may be called from other threads.
        """
        while self.rank < self.group.frame.rank or not self._is_through(self.top):
            self.solve_rank(budget, after_step)

    def solve_rank(self, budget: Budget, after_step: Callable[[Level], None]) -> None:
        numbers = np.flatnonzero(self.flats.ranks == self.rank).tolist()
        abreast = self.threaded and len(numbers) > 1 and self.rank >= _LEAST_THREADED_RANK

        def solve(start: int, stop: int) -> None:
            with localcontext(self.precision.context):
                for number in numbers[start:stop]:
                    if (level := self.levels.get(number)) is None:
                        budget.check("searching for the vertices")
                        level = self.new_level(number)
                        level.start(self.below)
                        self.levels[number] = level
                    while self.below is not None and not self._is_through(level):
                        budget.check("searching for the vertices")
                        level.step(self.below, budget, self.threaded and not abreast)
                        after_step(level)

        in_chunks(solve, len(numbers), 1 if abreast else len(numbers))
        if self.rank < self.group.frame.rank:
            for number in numbers:
                self.levels[number].finish()
            self.below = joined([self.levels[k].index for k in range(numbers[-1] + 1)])
            self.rank += 1

    def lifted(self, precision: Precision) -> "VertexSearch":
        """A closed search again, with its points worked out from their moves to more digits."""
        search = VertexSearch(self.group, self.flats, precision)
        with localcontext(precision.context):
            seeds = precision.zeros(0, self.group.frame.rank)
            for number in sorted(self.levels):
                old, level = self.levels[number], search.new_level(number)
                moves, alive = old.nodes.moves[: old.used], old.index.alive[: old.used]
                if level.rank == 1:
                    level.start(None)
                else:
                    points = points_of(search.setting, seeds, moves, number)
                    level.append(moves, points, alive, np.zeros_like(alive))
                search.levels[number], level.is_closed = level, True
                seeds = np.concatenate([seeds, level.index.points[: level.used]])
            while search.rank < self.group.frame.rank:
                search.solve_rank(Budget(), lambda level: None)
        return search
