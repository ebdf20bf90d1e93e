"""How far the enclosure is refined. That goes by the search's count of jobs, not by the clock."""

import math
from contextlib import suppress

from polyabsorb.certificates.check_polytope import MAX_POLYTOPE_RANK
from polyabsorb.errors import LimitError, NumericalError, OutOfTime
from polyabsorb.minimal.enclosure.polytope import Enclosure, FarCorners, first_enclosure
from polyabsorb.minimal.enclosure.proof import Bounded
from polyabsorb.minimal.enclosure.solution import Enclosed
from polyabsorb.minimal.exports.outer.cover import TooManyCones
from polyabsorb.minimal.found_points import FoundPoints
from polyabsorb.minimal.part_solution import PartSolution
from polyabsorb.runtime.budget import Budget
from polyabsorb.vectors.determinants import determinant_bound
from polyabsorb.vectors.frame import Frame

_JOBS_A_ROW = 10
"""A row costs about five of the search's jobs, so a loose request may take half as long again."""
_MOST_ROWS = 30_000
"""Normals times vectors. A round then takes seconds, and so does the check."""
_LEAST_CONES, _CONES_A_ROW = 20_000, 3
"""A cover may have the first many cones, and more as the work grows; some cost as much as a row."""
_COVER_SHARE = 0.3
"""A cover adds at least this share to the width. A closer one takes very many cones."""
_AMPLE = 10
"""So much more than it needs, and a cover has hardly a split."""
_LEAST_WIDTH = 1e-5
"""Well above the room for rounding."""
_MOST_DOUBLINGS = 20
"""Of the width, after covers that took too many cones."""
_REFINING_SHARE = 0.3
"""Of the time after a search that was stopped. The rest is for the cover and the check."""


class Enclosing:
    """`lower` is the best lower bound on G so far, and `jobs` what the search has done."""

    def __init__(self, frame: Frame) -> None:
        self.frame, self._rows = frame, 0
        self._best: Bounded | None = None
        self._latest: tuple[Enclosure, FarCorners] | None = None
        self._is_refused, self._covered_rows = False, 0

    def reaches(self, goal: float, lower: float, jobs: int, budget: Budget) -> bool:
        """Whether it has been bounded by the goal."""
        while self._best is None:
            if (aim := self._aim(lower)) < goal and self._rows > self._covered_rows:
                self._bound(min(goal, _AMPLE * aim), budget)
            elif not self._refine(lower, jobs, budget):
                break
        return self._best is not None

    def finish(self, lower: float, jobs: int, budget: Budget) -> None:
        """Bound it as closely as the time allows, if that beats the determinant bound."""
        with suppress(OutOfTime):
            share = budget.share(_REFINING_SHARE)
            while self._best is None and self._refine(lower, jobs, share):
                pass
        aim = self._aim(lower)
        known = determinant_bound([self.frame]) if aim < math.inf else 0.0
        with suppress(OutOfTime):
            for doublings in range(_MOST_DOUBLINGS):
                if self._best is None and (wider := lower + (aim - lower) * 2**doublings) < known:
                    self._bound(wider, budget)

    def around(self, inside: FoundPoints) -> PartSolution:
        """The solution with the enclosure, if that has been bounded."""
        if (best := self._best) is None:
            return inside
        rows = best.outer.normals, best.outer.offsets
        found = Enclosed(inside, best.group, rows, float(best.radius))
        try:
            found.record = best.record() if self.frame.exact else None
        except NumericalError:
            return inside
        return found

    def _aim(self, lower: float) -> float:
        """The least radius that a cover is likely to show."""
        if self._latest is None or not self._latest[0].absorbs:
            return math.inf
        top = max(self._latest[1].heights.max(), lower)
        return (top + _COVER_SHARE * (top - lower)) * (1 + _LEAST_WIDTH)

    def _refine(self, lower: float, jobs: int, budget: Budget) -> bool:
        """One more round, if it is due."""
        if self._is_refused or self._rows * _JOBS_A_ROW > jobs:
            return False
        try:
            MAX_POLYTOPE_RANK.check(self.frame.rank, "rank of an enclosure")
            if self._latest is None:
                outer = first_enclosure(self.frame, lower, budget)
            else:
                outer = self._latest[0].refined(self._latest[1], lower, budget)
            far = outer.far_corners(budget)
        except (LimitError, NumericalError):
            self._is_refused = True
            return False
        self._latest, self._is_refused = (outer, far), outer.holds.size > _MOST_ROWS
        self._rows += outer.holds.size + len(far.heights)
        return True

    def _bound(self, aim: float, budget: Budget) -> None:
        assert self._latest is not None
        most = _LEAST_CONES + self._rows
        try:
            self._best = Bounded(self._latest[0], aim, most, budget)
        except (TooManyCones, NumericalError):
            self._rows = self._covered_rows = self._rows + most // _CONES_A_ROW
