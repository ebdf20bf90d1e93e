"""The two general methods on one part, taking turns.

The vertex search gives the set itself, but no upper bound until it closes. The two-sided solver
gives a bracket that narrows as it goes. The search starts; then it gets a turn after each round of
the solver, short while the bracket is narrowing fast and long when the search looks like winning.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

from polyabsorb.errors import LimitError, OutOfTime
from polyabsorb.minimal import assembly
from polyabsorb.minimal.caps import MAX_HULL_RANK
from polyabsorb.minimal.closure.attempt import Attempt
from polyabsorb.minimal.closure.seeding import plant
from polyabsorb.minimal.fallback import FallbackSolution
from polyabsorb.minimal.part_solution import PartSolution
from polyabsorb.minimal.polish import polished
from polyabsorb.minimal.request import DEFAULT_TOL, Request
from polyabsorb.minimal.state_file import StateFile
from polyabsorb.runtime.budget import Budget
from polyabsorb.vectors.frame import Frame

if TYPE_CHECKING:
    from polyabsorb.minimal.bracket.search import BracketSearch

HEAD_START = 50_000
"""Tests that the search may make before the solver is loaded: about half a second's worth."""
_WHOLE_SET_HEAD_START = 0.6
"""The share of the time that it has instead, when the whole set is asked for."""
_GAINING = 0.7
"""A round gains if it leaves at most this share of the width."""
_TURN_IF_SOLVER_GAINS, _TURN_IF_EVEN, _TURN_IF_SEARCH_LEADS = 0.3, 1.0, 6.0
"""The search's turn, as a multiple of the round before it."""
_SOLVER_PRECISION = 1e-14
"""The solver's width stalls near this times G², in units of the longest vector."""
_SOLVERS_RANK = 3
"""Up to here the solver is done a few rounds after its first bound, if its precision is enough."""
_WORTH_SEEDING = 1e-6
"""A point that is ahead by less is soon found by the other method itself."""
_LONGEST_SEED = 10**16
"""The solver keeps its points in doubles, which cannot follow a longer word."""
_LEAST_DELTA = 1e-9
"""Below this, doubles cannot tell a flat from its neighbours, nor one step's gain from rounding."""

Watcher = Callable[[float, float, str], None]
"""Told a lower bound, an upper bound and how far the work is."""


class _Closed(Exception):
    """The vertex search has won."""


def solve(
    frame: Frame,
    delta: float,
    request: Request,
    file: StateFile | None,
    budget: Budget,
    watch: Watcher,
) -> PartSolution:
    try:
        frame = polished(frame, budget)
    except (LimitError, OutOfTime) as error:
        return FallbackSolution(frame, budget.why_stopped(error))
    return _Race(frame, delta, request, file, budget, watch).run()


class _Race:
    def __init__(
        self,
        frame: Frame,
        delta: float,
        request: Request,
        file: StateFile | None,
        budget: Budget,
        watch: Watcher,
    ) -> None:
        self.frame, self.delta, self.request = frame, delta, request
        self.file, self.budget, self.watch = file, budget, watch
        self.lower, self.upper, self._turn_ended, self._seeded = 0.0, math.inf, 0.0, 0.0
        self.attempt = Attempt(frame, delta, request, file, self._report)
        if not request.vertex_search:
            self.attempt.stopped = "not asked for"

    def _report(self, lower: float, doing: str) -> None:
        self.lower = max(self.lower, lower)
        self.watch(self.lower, self.upper, doing)

    def run(self) -> PartSolution:
        attempt, request, budget = self.attempt, self.request, self.budget
        saved = self._saved_bracket()
        if request.wants_whole_set:
            attempt.advance(budget, seconds=_WHOLE_SET_HEAD_START * budget.remaining)
        else:
            attempt.advance(budget, _WHOLE_SET_HEAD_START * budget.remaining, HEAD_START)
        bracket = None if attempt.solution else self._bracket(saved)
        if bracket is not None and not self._is_enough(bracket):
            attempt.advance(budget)
        attempt.save()
        if attempt.solution is not None:
            return attempt.solution
        assert bracket is not None
        if not self._is_enough(bracket) and request.vertex_search:
            # The search ran last. If it has not ended, the time has.
            could_start = attempt.search is not None or attempt.stopped is None
            reason = attempt.stopped or budget.why_expired
            bracket.stopped = reason if could_start else bracket.stopped or reason
        if (word := attempt.farthest_word(request.word_loss)) is not None:
            assembly.keep_the_farther(bracket, word)
            if bracket.word is word and not self._is_enough(bracket):
                bracket.method += ", lower bound by vertex search"
        return bracket

    def _is_enough(self, bracket: PartSolution) -> bool:
        wanted = self.request.set_tol
        near = wanted is None or (bracket.distance is not None and bracket.distance <= wanted)
        return bracket.stopped is None and self.request.tol > 0 and near

    def _saved_bracket(self) -> "BracketSearch | None":
        """Read first, so that a damaged file is refused before it is written again."""
        if self.file is None or self.file.get(self.frame) is None:
            return None
        from polyabsorb.minimal.bracket import checkpoint

        return checkpoint.load(self.file, self.frame, self.delta)

    def _bracket(self, saved: "BracketSearch | None") -> PartSolution | None:
        """None if the vertex search closes first."""
        if self.budget.expired and saved is None:
            return FallbackSolution(self.frame, self.budget.why_expired)
        if self.delta < _LEAST_DELTA:
            return FallbackSolution(self.frame, "floating-point precision")
        self.budget.report("loading the two-sided solver")
        from polyabsorb.minimal.bracket.solution import GeneralSolution
        from polyabsorb.minimal.bracket.warm_up import compile_on_two_cores

        compile_on_two_cores()
        request = replace(
            self.request,
            tol=self.request.tol or DEFAULT_TOL,
            set_tol=self.request.set_tol if self.frame.rank <= MAX_HULL_RANK.most else None,
        )
        self._turn_ended = self.budget.elapsed
        try:
            return GeneralSolution(
                self.frame, self.delta, request, self.file, saved, self.budget, self._after_round
            )
        except (LimitError, OutOfTime) as error:
            return FallbackSolution(self.frame, self.budget.why_stopped(error))
        except _Closed:
            return None

    def _exchange(self, solver: "BracketSearch") -> None:
        """Whichever method has the farther point seeds the other with it, once."""
        search, scale = self.attempt.search, self.frame.lengths.max()
        behind, ahead = sorted([solver.lower * scale, self.attempt.lower])
        if search is None or ahead < max(behind, self._seeded) * (1 + _WORTH_SEEDING):
            return
        if self.attempt.lower == ahead:
            word = self.attempt.farthest_word(self.request.word_loss)
            if word is not None and word.length() < _LONGEST_SEED:
                solver.plant(word)
        elif search.top is None:
            return
        else:
            plant(search, solver.word)
        self._seeded = ahead

    def _after_round(self, solver: "BracketSearch") -> None:
        attempt, before, tol = self.attempt, self.upper - self.lower, self.request.tol
        self._exchange(solver)
        lower, upper = (x * self.frame.lengths.max() for x in (solver.lower, solver.upper))
        self.upper = upper
        self._report(lower, f"{solver.mesh.size:,} directions")
        if upper <= lower * (1 + tol) and not self.request.wants_whole_set:
            return
        stalls_at = _SOLVER_PRECISION * (attempt.lower / self.frame.lengths.max()) ** 2
        turn = _TURN_IF_EVEN
        if self.request.wants_whole_set or stalls_at > tol:
            turn = _TURN_IF_SEARCH_LEADS
        elif self.frame.rank <= _SOLVERS_RANK:
            turn = _TURN_IF_SOLVER_GAINS
        elif attempt.is_finishing:
            turn = _TURN_IF_SEARCH_LEADS
        elif upper - self.lower < _GAINING * before:
            turn = _TURN_IF_SOLVER_GAINS
        attempt.advance(self.budget, seconds=turn * (self.budget.elapsed - self._turn_ended))
        self._turn_ended = self.budget.elapsed
        if attempt.solution is not None:
            raise _Closed
