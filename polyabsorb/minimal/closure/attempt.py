"""The vertex search on one part, from its start to its proof, in as many turns as it is given.

No tolerance decides the result. Whatever the checker doubts, such as an image that escapes by less
than the search could see, is tested again with twice the digits, and the search goes on from there.
If that does not settle it, the whole search is made again with more digits.
"""

import math
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from polyabsorb.certificates.check_polytope import MAX_POLYTOPE_RANK, MAX_ROWS, MAX_SYMMETRIES
from polyabsorb.certificates.exact.doubts import Doubted
from polyabsorb.certificates.fields import Invalid
from polyabsorb.errors import LimitError, OutOfTime
from polyabsorb.minimal.closure import checkpoint
from polyabsorb.minimal.closure.ancestry import ancestry
from polyabsorb.minimal.closure.exact_vertices import ExactVertices
from polyabsorb.minimal.closure.level import Level
from polyabsorb.minimal.closure.proof import vertices_proof
from polyabsorb.minimal.closure.recording import record, reopened
from polyabsorb.minimal.closure.scouting import Scouting
from polyabsorb.minimal.closure.search import VertexSearch
from polyabsorb.minimal.closure.setting import list_flats
from polyabsorb.minimal.closure.solution import ClosedSolution
from polyabsorb.minimal.closure.sweep import compiled_sweep
from polyabsorb.minimal.closure.wide import Precision, floats
from polyabsorb.minimal.closure.words import word_to
from polyabsorb.minimal.request import DEFAULT_TOL, Request
from polyabsorb.minimal.state_file import StateFile
from polyabsorb.minimal.words import Word
from polyabsorb.runtime.budget import Budget
from polyabsorb.runtime.compiled import will_be_cached
from polyabsorb.runtime.process import one_command
from polyabsorb.vectors.frame import Frame
from polyabsorb.vectors.symmetry import find_symmetries, rational_subgroup

_MOST_DIGITS = 256
"""The tolerances are doubles, which end near 1e-308."""
_FEATURE_POWER = 2.5
"""A cycle can gain as little as δ² a round, and would go unseen with a coarser tolerance."""
_MOST_MENDINGS, _MENDINGS_A_PRECISION = 12, 4
"""A new vertex can make its neighbours doubtful in turn, so one precision takes a few rounds."""
_INTERPRETED_VECTORS = 12
"""In the plane, so few vectors take less time uncompiled than the kernel takes to load."""
_TRIAL_WORK = 4000
"""A first command tries so many tests uncompiled: a second or two, against fifteen to compile."""
_FLOAT_ERROR = 2e-15
"""To which polished float data keep their dependencies."""
_LEAST_SLACK = 1e-12
"""Added to an unproved radius, for rounding."""
_PROVED_WORD_ERROR = 1e-13
"""Less than writing a word as steps loses, so that the witness reaches all that it can."""
_FINISHING_QUEUE = 0.3
"""Of the points found, the share still to be tested; about half the work is done by then."""
_SECONDS_A_REPORT = 0.5


class _WorthCompiling(Exception):
    """The trial without the compiled kernel has gone on too long."""


class _WorthScouting(Exception):
    """The last level is still far off."""


class Attempt:
    """`search` holds what has been found; `solution` or `stopped` says how it ended."""

    def __init__(
        self,
        frame: Frame,
        delta: float,
        request: Request,
        file: StateFile | None,
        watch: Callable[[float, str], None],
    ) -> None:
        """`watch` is told the largest norm so far, and how far the work is."""
        self.frame, self._request, self._file, self._watch = frame, request, file, watch
        self.search: VertexSearch | None = None
        self.solution: ClosedSolution | None = None
        self.stopped: str | None = None
        self._scale = float(frame.lengths.max())
        self._finest = (delta * frame.lengths.min() / self._scale) ** _FEATURE_POWER
        self._on_trial = (
            one_command.get() and frame.rank == 3 and not file and will_be_cached(compiled_sweep)
        )
        self._reached: tuple[float, Word] | None = None
        """The farthest point of the searches that were dropped."""
        self._scouting = Scouting()
        self._scout: VertexSearch | None = None

    @property
    def has_ended(self) -> bool:
        return self.solution is not None or self.stopped is not None

    @property
    def lower(self) -> float:
        earlier = self._reached[0] if self._reached else 0.0
        return max([earlier, *(s.radius * self._scale for s in (self.search, self._scout) if s)])

    @property
    def is_finishing(self) -> bool:
        """The last level's queue runs out gradually, so a short one means that the end is near."""
        top = self.search and self.search.top
        return bool(top and len(top.waiting) < _FINISHING_QUEUE * len(top.vertices))

    def advance(self, budget: Budget, seconds: float = math.inf, work: float = math.inf) -> None:
        """Go on for so long, or until so many tests are made in all. A proof is always finished."""
        turn_ends = budget.elapsed + seconds
        reported = budget.elapsed

        def after_step(level: Level) -> None:
            nonlocal reported
            assert self.search is not None
            if budget.elapsed > reported + _SECONDS_A_REPORT:
                reported = budget.elapsed
                self._report(level)
            if level is self.search.top and self._file and self._file.is_due:
                self.save()
            if self._on_trial and self.search.work > _TRIAL_WORK:
                raise _WorthCompiling
            if budget.elapsed > turn_ends or (work < math.inf and self.search.work > work):
                raise OutOfTime
            if self._scout is None and self._scouting.is_due(self.search, level):
                raise _WorthScouting

        with suppress(OutOfTime):
            try:
                while not self.has_ended and not budget.expired:
                    self.search = self.search or self._new_search(budget)
                    if self.search is None:
                        break
                    try:
                        if self._scout is not None:
                            self._scout.advance(budget, after_step)
                            self._remember_farthest()
                            self._scout = None
                        self.search.advance(budget, after_step)
                    except _WorthScouting:
                        self._scout = self._scouting.send(self.search)
                        continue
                    except _WorthCompiling:
                        self.search, self._on_trial = None, False
                        continue
                    self._finish(self.search, budget.with_grace(interruptible=True))
                    if not self.has_ended and work < math.inf:
                        break
            except LimitError as error:
                self.stopped = budget.why_stopped(error)

    def _new_search(self, budget: Budget) -> VertexSearch | None:
        frame = self.frame
        MAX_POLYTOPE_RANK.check(frame.rank, "rank of an orthogonal part")
        group = rational_subgroup(find_symmetries(frame, MAX_SYMMETRIES.most))
        flats = list_flats(group, budget)
        is_generic = (
            len(group) == 2
            and (flats.members.sum(axis=1) == flats.ranks[flats.level_of])[:-1].all()
        )
        precision = Precision(
            compiled=not self._on_trial and (frame.rank > 2 or len(frame) > _INTERPRETED_VECTORS),
            data_error=0.0 if frame.exact or is_generic else _FLOAT_ERROR,
        )
        while precision.tolerances.escape > self._finest:
            if precision.data_error or precision.digits >= _MOST_DIGITS:
                self.stopped = "floating-point precision"
                return None
            precision = precision.doubled()
        search = VertexSearch(group, flats, precision)
        if self._file:
            checkpoint.restore(search, self._file)
        return search

    def _report(self, level: Level) -> None:
        where = "" if level.rank == self.frame.rank else f" in a flat of rank {level.rank}"
        where += " (scouting)" if self._scout else ""
        counts = f"{len(level.vertices):,} orbits of points{where}, {len(level.waiting):,} to test"
        self._watch(self.lower, counts)

    def save(self) -> None:
        if self._file and self.search:
            checkpoint.store(self.search, self._file)
            self._file.write()

    def _finish(self, search: VertexSearch, budget: Budget) -> None:
        assert search.top is not None
        self._watch(self.lower, f"closed with {len(search.top.vertices):,} orbits of vertices")
        # An escape that the tolerance hides can recur at each of about G² steps.
        slack = max(_LEAST_SLACK, search.setting.tolerances.escape * search.top.radius**2)
        exact, upper = None, self.lower * (1 + slack)
        if self.frame.exact and self._request.certify:
            self.save()
            MAX_ROWS.check(len(search.top.vertices) * len(self.frame), "vertices times vectors")
            if (exact := self._prove(search, budget)) is None:
                self._refine(search)
                return
            upper = math.sqrt(exact.facts.high)
        elif slack > (self._request.tol or DEFAULT_TOL) / 2:
            self.stopped = "floating-point precision"
            return
        top = (self.search or search).top
        assert top is not None
        points = floats(top.index.points[top.vertices]) * self._scale
        word = self.farthest_word(_PROVED_WORD_ERROR if exact else self._request.word_loss)
        assert word is not None
        self.solution = ClosedSolution(search.group, points, word, upper, exact)

    def _prove(self, search: VertexSearch, budget: Budget) -> ExactVertices | None:
        tests = record(search, budget)
        for mending in range(_MOST_MENDINGS):
            assert search.below is not None
            moves = ancestry(search, tests.nodes + len(search.below.points), shared=True)
            try:
                proof = vertices_proof(search, tests, moves)
                exact = ExactVertices(search.group, moves, proof, budget)
            except Invalid as failure:
                if not isinstance(failure, Doubted) or not failure.doubts:
                    break
                budget.report(f"testing {len(failure.doubts):,} close calls with more digits")
                if mending % _MENDINGS_A_PRECISION == 0:
                    if search.precision.digits >= _MOST_DIGITS:
                        break
                    try:
                        search = search.lifted(search.precision.doubled())
                    except ZeroDivisionError:  # Rounding made a cycle seem to contract.
                        break
                tests = record(search, budget, reopened(tests, failure.doubts))
            else:
                self.search = search
                return exact
        return None

    def _remember_farthest(self) -> None:
        word = self.farthest_word(self._request.word_loss)
        assert word is not None
        self._reached = self.lower, word

    def _refine(self, search: VertexSearch) -> None:
        self._remember_farthest()
        if search.precision.digits >= _MOST_DIGITS:
            self.stopped = "floating-point precision"
        else:
            self.search = VertexSearch(search.group, search.flats, search.precision.doubled())

    def farthest_word(self, error: float) -> Word | None:
        """The word to the farthest point so far; None if the search has not begun."""
        search = self.search
        if search is None or not search.levels:
            return self._reached and self._reached[1]
        if self._scout is not None and self._scout.radius > search.radius:
            search = self._scout
        radius, node = search.farthest()
        if self._reached and not search.is_closed and self._reached[0] > radius * self._scale:
            return self._reached[1]
        moves = ancestry(search, np.array([node]))
        return word_to(moves, search.group, (0, int(moves.wanted[0])), error)
