"""A lower bound from the last level, while the search is still far below it.

A scout is a copy of the search that leaves each level after a few tests. Its points lie in M_T all
the same, and a level finds its farthest ones early. It is used for the lower bound alone.
"""

from polyabsorb.minimal.closure.level import Level
from polyabsorb.minimal.closure.search import VertexSearch

_FIRST_TESTS = 500
"""For each level of the first scout: a few dozen points."""
_GROWTH = 4
"""Of the tests from one scout to the next, so that all earlier ones cost a third of the last."""
_LEAST_WORK = 100_000
"""A second or two. A search that is done by then needs no scout."""
_LEAST_SAVING = 8
"""A scout is worth sending only if the search's levels take so many times its tests."""


class Scouting:
    """Says when the next scout is due. Together they take less than half of the work."""

    def __init__(self) -> None:
        self._tests = _FIRST_TESTS

    def is_due(self, search: VertexSearch, level: Level) -> bool:
        if level is search.top or level.tests_made < _LEAST_SAVING * self._tests:
            return False
        cost = 2 * self._tests * search.open_levels
        return search.work > (_LEAST_WORK if self._tests == _FIRST_TESTS else 2 * cost)

    def send(self, search: VertexSearch) -> VertexSearch:
        tests, self._tests = self._tests, self._tests * _GROWTH
        return search.hurried(tests, tests * search.open_levels)
