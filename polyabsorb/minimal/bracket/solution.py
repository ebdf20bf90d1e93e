"""The general solver, run on one orthogonal part."""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property

from polyabsorb.arithmetic.arrays import Floats
from polyabsorb.certificates.check_polytope import MAX_POLYTOPE_RANK, MAX_SYMMETRIES
from polyabsorb.errors import NumericalError, OutOfTime
from polyabsorb.minimal.bracket import checkpoint
from polyabsorb.minimal.bracket.directions.snapping import snapping_floor
from polyabsorb.minimal.bracket.history import History
from polyabsorb.minimal.bracket.mesh import Mesh
from polyabsorb.minimal.bracket.outer.enclosure import Enclosure
from polyabsorb.minimal.bracket.search import (
    TEMPLATE_COPIES,
    BracketSearch,
    Goal,
)
from polyabsorb.minimal.bracket.stall import PRECISION
from polyabsorb.minimal.bracket.start import first_mesh
from polyabsorb.minimal.bracket.template import bytes_per_node
from polyabsorb.minimal.caps import MAX_HULL_RANK, OutlinedSolution
from polyabsorb.minimal.outline import Outline
from polyabsorb.minimal.request import Request
from polyabsorb.minimal.state_file import StateFile
from polyabsorb.runtime.budget import Budget
from polyabsorb.runtime.limits import MAX_MEMORY
from polyabsorb.vectors.frame import Frame
from polyabsorb.vectors.symmetry import find_symmetries, rational_subgroup

_SECONDS_A_ROW = 3e-6
"""A rough cost of making and checking a certificate, kept back from the time limit."""
_DETAIL = {2: 1e-4, 3: 1e-3, 4: 2e-2}
"""By rank, the distance between inner and outer, relative to G, that is enough to show them."""
_DETAIL_ROUNDS, _DETAIL_SECONDS, _DETAIL_SHARE = 25, 10.0, 1 / 3
"""The most work for that, which nobody asked for: in rounds, in seconds, and of the time left."""
_TOL_SHARE, _SET_TOL_SHARE = 0.9, 0.95
"""Of each tolerance, for the search. The rest is for shortening the witness and for rounding."""

Watcher = Callable[[BracketSearch], None]
"""Shown the search after each round."""


class GeneralSolution(OutlinedSolution):
    method = "two-sided solver"

    def __init__(
        self,
        frame: Frame,
        delta: float,
        request: Request,
        file: StateFile | None,
        search: BracketSearch | None,
        budget: Budget,
        watch: Watcher,
    ) -> None:
        """Goes on from `search`, if any. Raises LimitError or OutOfTime if it cannot start."""
        MAX_POLYTOPE_RANK.check(frame.rank, "rank of an orthogonal part")
        least_bytes = len(frame) * frame.rank * bytes_per_node(len(frame), frame.rank)
        MAX_MEMORY.check(TEMPLATE_COPIES * least_bytes, "the first template")
        self.frame, self.scale = frame, float(frame.lengths.max())
        if search is None:
            group = rational_subgroup(find_symmetries(self.frame, MAX_SYMMETRIES.most))
            search = BracketSearch(group, first_mesh(group, snapping_floor(delta), budget), delta)
        self.search, self.group = search, search.group
        self._run(request, file, budget, watch)
        if file:
            checkpoint.store(search, file)
            file.write()
        self.word = search.word
        self.upper = math.inf
        if search.best is not None:
            try:
                self.enclosure: Enclosure = search.best.sealed(self.group, budget.with_grace())
            except (NumericalError, OutOfTime) as error:
                late = isinstance(error, OutOfTime)
                self.stopped = self.stopped or (budget.why_expired if late else PRECISION)
                return
            self.upper = self.enclosure.upper * self.scale
            self._outer = Mesh(self.enclosure.geo, self.enclosure.template, History())
            if math.isfinite(search.distance):
                self.distance = (
                    search.distance + max(self.enclosure.upper - search.upper, 0)
                ) * self.scale

    def _run(
        self, request: Request, file: StateFile | None, budget: Budget, watch: Watcher
    ) -> None:
        search, work = self.search, budget.share(1)
        whole, rounds_left = work.time_limit, math.inf

        def after_round() -> None:
            nonlocal rounds_left
            if file and file.is_due:
                checkpoint.store(search, file)
                file.write()
            watch(search)
            if search.best is not None and request.certify and self.frame.exact:
                work.time_limit = min(
                    work.time_limit, whole - _SECONDS_A_ROW * search.best.template.gains.size
                )
            if (rounds_left := rounds_left - 1) <= 0:
                raise OutOfTime

        tol = _TOL_SHARE * request.tol
        try:
            distance = (
                None if request.set_tol is None else _SET_TOL_SHARE * request.set_tol / self.scale
            )
            self.stopped = search.run(Goal(tol, distance), work, after_round)
        except OutOfTime:
            self.stopped = budget.why_expired
        except NumericalError:
            self.stopped = PRECISION
        if (
            request.detail
            and distance is None
            and not self.stopped
            and self.frame.rank <= MAX_HULL_RANK.most
        ):
            rounds_left, work.time_limit = (
                _DETAIL_ROUNDS,
                work.elapsed + min(work.remaining * _DETAIL_SHARE, _DETAIL_SECONDS),
            )
            with suppress(OutOfTime, NumericalError):
                search.run(Goal(tol, _DETAIL[self.frame.rank] * search.lower), work, after_round)

    def inner_points(self, most: int) -> Floats:
        return self.search.inner_points(most) * self.scale

    @cached_property
    def hull_points(self) -> Floats:
        if self.distance is None:
            return super().hull_points
        return self.search.measured_points * self.scale

    def outer_support(self, directions: Floats, budget: Budget) -> Floats:
        return self._outer.support(directions, budget)[0] * self.scale

    def outline(self, caps: Floats) -> Outline:
        return self.enclosure.outline(self.group, caps)
