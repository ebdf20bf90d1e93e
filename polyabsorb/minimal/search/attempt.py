"""The search on one part, from its start to its proof, or else to a bracket."""

import math

import numpy as np

from polyabsorb.certificates.check_polytope import MAX_POLYTOPE_RANK, MAX_SYMMETRIES
from polyabsorb.certificates.fields import Invalid
from polyabsorb.errors import LimitError, OutOfTime
from polyabsorb.minimal.bracket.bracketing import Bracketing
from polyabsorb.minimal.found_points import FoundPoints
from polyabsorb.minimal.part_solution import PartSolution
from polyabsorb.minimal.polish import polished
from polyabsorb.minimal.request import Request
from polyabsorb.minimal.search import states
from polyabsorb.minimal.search.ancestry import ancestry
from polyabsorb.minimal.search.jobs import Jobs
from polyabsorb.minimal.search.kernel import compiled_search
from polyabsorb.minimal.search.levels import Levels, list_levels
from polyabsorb.minimal.search.records import prove
from polyabsorb.minimal.search.rounds import Search
from polyabsorb.minimal.search.solution import METHOD, FoundSet
from polyabsorb.minimal.search.solved import Solved
from polyabsorb.minimal.search.tables import NONE
from polyabsorb.minimal.search.wide import MOST_DIGITS, Precision, first_precision
from polyabsorb.minimal.search.words import word_to
from polyabsorb.minimal.state_file import StateFile
from polyabsorb.minimal.words import Word
from polyabsorb.runtime.budget import Budget
from polyabsorb.runtime.compiled import will_be_cached
from polyabsorb.runtime.lazy import cached_property
from polyabsorb.runtime.process import one_command
from polyabsorb.vectors.frame import Frame
from polyabsorb.vectors.symmetry import find_symmetries, rational_subgroup

TOO_FINE = "floating-point precision"
_FEATURE_POWER = 2.5
"""A cycle can gain as little as δ² a round, and would go unseen with a coarser tolerance."""
_TRIAL_JOBS = 2000
"""A first command tries so many jobs uncompiled: a second's work, against ten to compile."""
_FLOAT_ERROR = 2e-15
"""To which polished float data keep their dependencies."""
_LEAST_SLACK = 1e-12
"""Added to an unproved radius, for rounding."""
_WORD_ERROR = 1e-13
"""Less than writing a word as steps loses, so that the witness reaches all that it can."""
_SECONDS_A_REPORT = 0.5
_PATIENCE, _PATIENCE_AT_TOP, _PATIENCE_IF_LOOSE = 2.0, 15.0, 0.3
"""Seconds after which a search is long, and gets a bracket: while it is in the flats; once it has
reached the whole space, and may well end; and if the bracket may well be enough."""
_PATIENCE_SHARE = 0.25
"""Of the time limit, if that is less."""
_SHARE_BELOW_TOP, _LEAST_SECONDS = 1 / 3, 5.0
"""The whole space takes several times as long as all its flats. So a search that is still in those
after this share of its time, and so many seconds, stops; unless a state file keeps its work."""


class _CloseEnough(Exception):
    """The bracket meets the request."""


class Attempt:
    def __init__(
        self, request: Request, file: StateFile | None, budget: Budget, bracketing: Bracketing
    ) -> None:
        self.request, self.file, self.budget, self.bracketing = request, file, budget, bracketing
        seconds = _PATIENCE_IF_LOOSE if request.is_loose else _PATIENCE
        self._patience = budget.part(min(seconds, _PATIENCE_SHARE * budget.time_limit))
        self._patience_at_top = (
            self._patience if request.is_loose else budget.part(_PATIENCE_AT_TOP)
        )
        below_top = max(_SHARE_BELOW_TOP * budget.remaining, min(budget.remaining, _LEAST_SECONDS))
        self._below_top = budget if file else budget.part(below_top)
        self.search: Search | None = None
        self._reported = budget.elapsed
        self._stored: list[FoundPoints] = []

    def solve(self, frame: Frame, delta: float) -> PartSolution:
        """If a proof cannot be mended, the whole search is made again with more digits."""
        if self.file and (stored := states.stored_walk(self.file, frame)):
            self._stored = [stored]
            self.file.resumed += len(stored.orbit_points)
        try:
            MAX_POLYTOPE_RANK.check(frame.rank, "rank of an orthogonal part")
            levels, stopped = self._levels(frame), TOO_FINE
            precision, resumes = _precision(levels, delta), True
            while precision.digits <= MOST_DIGITS:
                search = self._closed(levels, precision, resumes)
                if not (frame.is_exact and self.request.certify):
                    return self._unproved(search)
                try:
                    return self._proved(search)
                except Invalid as failure:
                    self.budget.report(f"searching again, as the checker objects: {failure}")
                    was_resumed = resumes and self.file and self.file.resumed
                    precision, resumes = precision if was_resumed else precision.doubled(), False
        except (LimitError, OutOfTime) as error:
            stopped = self.budget.why_stopped(error)
            self._save()
        except _CloseEnough:
            stopped = "tolerance, which the bracket meets"
            self._save()
        bracket = self.bracketing.finish([*self._stored, *self._points_so_far()], self.budget)
        bracket.stopped = stopped
        return bracket

    def _levels(self, frame: Frame) -> Levels:
        def listed(budget: Budget) -> Levels:
            group = find_symmetries(polished(frame, budget), MAX_SYMMETRIES.most)
            return list_levels(rational_subgroup(group), budget)

        try:
            return listed(self._patience)
        except OutOfTime:
            self._bracket_if_long(is_at_top=False)
        return listed(self._below_top)

    def _bracket_if_long(self, is_at_top: bool) -> None:
        if not self._patience.expired or self.bracketing.is_started:
            return
        if not is_at_top or self._patience_at_top.expired or self.bracketing.has_closure:
            self.bracketing.start(self.budget)
            if self.bracketing.is_close_enough:
                raise _CloseEnough

    def _closed(self, levels: Levels, precision: Precision, resumes: bool) -> Search:
        is_first = one_command.get() and not self.file and will_be_cached(compiled_search)
        if is_first and precision.compiled and levels.group.frame.rank == 3:
            trial = self.search = Search(
                levels, Precision(compiled=False, data_error=precision.data_error)
            )
            while not trial.is_closed and trial.engine.jobs_done < _TRIAL_JOBS:
                trial.step(self.budget)
            if trial.is_closed:
                return trial
        search, self.search = Search(levels, precision), None
        if self.file and resumes:
            self.file.resumed += states.restore(search, self.file, self.budget)
            self._report(
                search, f"resumed with {self.file.resumed:,} points" * bool(self.file.resumed)
            )
        self.search = search
        while not search.is_closed:
            is_at_top = search.rank == levels.ranks[-1]
            self._bracket_if_long(is_at_top)
            search.step(self.budget if is_at_top else self._below_top)
            if self.file and (search.is_pruned or self.file.is_due):
                self._save()
            if self.budget.elapsed >= self._reported + _SECONDS_A_REPORT or search.is_pruned:
                self._report(search)
        return search

    def _report(self, search: Search, doing: str = "") -> None:
        self._reported, frame = self.budget.elapsed, search.levels.group.frame
        where = "all chambers" if search.rank == frame.rank else f"flats of rank {search.rank}"
        count = len(search.listed(search.chambers))
        doing = doing or f"{where}: {count:,} points, {len(search.waiting):,} waiting"
        self.bracketing.watch(search.farthest()[0] * frame.lengths.max(), math.inf, doing)

    def _save(self) -> None:
        if self.file and self.search and self.search.rank:
            states.store(self.search, self.file)
            if self.file.write():
                self._report(self.search, f"saved {self.file.saved:,} points")

    def _proved(self, search: Search) -> FoundSet:
        exact = prove(search, self.budget.with_grace(interruptible=True))
        word = _farthest_word(exact.solved)
        return FoundSet(exact.solved, word, math.sqrt(exact.facts.high), exact)

    def _unproved(self, search: Search) -> FoundSet:
        solved = Solved.of(search, ancestry(search.engine, search.listed(search.chambers)))
        radius, longest = search.farthest()[0], solved.group.frame.lengths.max()
        # An escape that the tolerance hides can recur at each of about G² steps.
        slack = max(_LEAST_SLACK, _hidden_escape(search, self.budget.with_grace()) * radius**2)
        upper = radius * longest * (1 + slack) if slack < 1 else math.inf
        found = FoundSet(solved, _farthest_word(solved), upper, None)
        found.stopped = None if slack < 1 else TOO_FINE
        return found

    def _points_so_far(self) -> list[FoundPoints]:
        search = self.search
        return [_StoppedPoints(search)] if search and search.farthest()[1] != NONE else []


class _StoppedPoints(FoundPoints):
    """The word takes seconds to write, and is needed only if no walk gets farther."""

    def __init__(self, search: Search) -> None:
        engine, self.group = search.engine, search.levels.group
        self.method, self.frame = METHOD, self.group.frame
        points = engine.floats(search.listed(np.arange(len(engine.store.lists))))
        self.orbit_points = points * self.frame.lengths.max()
        self._moves = ancestry(engine, np.array([search.farthest()[1]]))

    @cached_property
    def word(self) -> Word:  # type: ignore[override]
        return word_to(self._moves, self.group, (0, int(self._moves.wanted[0])), _WORD_ERROR)


def _hidden_escape(search: Search, budget: Budget) -> float:
    """Relative to the point. Float data have a wide tolerance, so there it is measured."""
    engine = search.engine
    if not engine.precision.data_error:
        return engine.precision.escape
    jobs = search.hold_jobs()
    engine.run(Jobs(hold=jobs), budget)
    escapes = np.maximum(jobs["gap"], jobs["forgiven"]) / engine.nodes["norm"][jobs["node"]]
    return max(escapes.max(), _FLOAT_ERROR)


def _precision(levels: Levels, delta: float) -> Precision:
    frame = levels.group.frame
    is_generic = len(levels.group) == 2 and (levels.members.sum(axis=1) == levels.ranks)[:-1].all()
    precision = first_precision(frame, 0.0 if frame.is_exact or is_generic else _FLOAT_ERROR)
    finest = (delta * frame.lengths.min() / frame.lengths.max()) ** _FEATURE_POWER
    while (
        precision.escape > finest and not precision.data_error and precision.digits <= MOST_DIGITS
    ):
        precision = precision.doubled()
    return precision


def _farthest_word(solved: Solved) -> Word:
    farthest = int(solved.moves.wanted[np.linalg.norm(solved.points, axis=1).argmax()])
    return word_to(solved.moves, solved.group, (0, farthest), _WORD_ERROR)
