"""Both ends of one part's bracket, narrowed for as long as there is time."""

import math
from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction

import numpy as np

from polyabsorb.absorbing.barany import far_vertex
from polyabsorb.arithmetic.arrays import Floats
from polyabsorb.cylinders.bounds import PartRadius, part_radius
from polyabsorb.errors import LimitError, OutOfTime
from polyabsorb.minimal.bracket import corner_walk, upper, zonotope_walk
from polyabsorb.minimal.bracket.closure import closure
from polyabsorb.minimal.bracket.kernel import far_walks
from polyabsorb.minimal.bracket.part import Bracket
from polyabsorb.minimal.bracket.rounds import ROUNDS, FarWalks
from polyabsorb.minimal.found_points import FoundPoints
from polyabsorb.minimal.part_solution import UpperBound
from polyabsorb.minimal.request import Request
from polyabsorb.runtime.budget import Budget
from polyabsorb.runtime.compiled import will_be_cached
from polyabsorb.runtime.lazy import cached_property
from polyabsorb.vectors.frame import Frame
from polyabsorb.vectors.orbits import SharedOrbits

_FIRST_ROUNDS = 2
_WALKING_SHARE = 1 / 3
_LONGEST_WALKING, _OVERTIME = 60.0, 5.0
"""The far walks get that share of the time: at most so many seconds, and so many past the limit."""
_FLATS_SHARE = 0.5
"""Of the time that is left, for the radii of the flats."""
_LAST_SECONDS = 2.0
"""For a first bracket, when the time has run out before there was one."""
_NEAR = 1e-12
_CLOUD_ERROR = 1e-6
"""A point that passes the proved reach by more is left out, as nothing vouches for it."""

Watcher = Callable[[float, float, str], None]
"""Told both ends so far, and how far the work is."""


class Bracketing:
    def __init__(
        self,
        frame: Frame,
        least_sine: float,
        shared: SharedOrbits,
        request: Request,
        watch: Watcher,
    ) -> None:
        self.frame, self.request, self.watch = frame, request, watch
        self._least_sine, self._shared = least_sine, shared
        self._closure: UpperBound | None = None
        self._cylinders: PartRadius | None = None
        self.is_started = False

    @cached_property
    def _walks(self) -> FarWalks:
        return FarWalks(self.frame)

    @cached_property
    def _corner(self) -> FoundPoints:
        end, word = corner_walk.corner_walk(self.frame)
        return FoundPoints(corner_walk.METHOD, self._walks.symmetries, end[None], word)

    @cached_property
    def _roots(self) -> Floats | None:
        return closure(self.frame)

    @property
    def has_closure(self) -> bool:
        """If so, the bracket is likely to close."""
        return self._roots is not None

    @property
    def _lower(self) -> float:
        return max(self._walks.radius, self._corner.radius_found)

    @property
    def _upper(self) -> float:
        bounds = filter(None, [self._closure, self._cylinders])
        return min((bound.radius for bound in bounds), default=math.inf)

    @property
    def is_close_enough(self) -> bool:
        """Whether the request is met without M_T. The witness may lose a little yet."""
        if not self.is_started or self.request.set_tol is not None:
            return False
        return self._upper * (1 + _NEAR) <= self._lower * (1 + self.request.tol)

    def start(self, budget: Budget) -> None:
        """Both ends, in the time of one pass over the flats."""
        self.is_started = True
        first = budget if budget.remaining > _LAST_SECONDS else Budget(_LAST_SECONDS)
        if self._roots is not None:
            self._closure = upper.by_closure(self.frame, self._roots, first)
        if not (budget.interrupted and will_be_cached(far_walks)):  # Nobody waits for a compiler.
            self._walk(1, first)
        if not self.is_close_enough:
            self._go_through_flats(first)
        rounds = ROUNDS if self.request.is_loose else _FIRST_ROUNDS
        self._walk(rounds, _walking_time(budget))

    def finish(self, others: list[FoundPoints], budget: Budget) -> Bracket:
        """`others` are points that were found in other ways."""
        if not self.is_started:
            self.start(budget)
        bound = self._upper_bound(budget)
        self._walk(ROUNDS, _walking_time(budget))
        found = sorted([*self._walks.found(), self._corner], key=lambda x: -x.radius_found)
        found += others  # Last, as their words are far longer.
        best, square = _best_replayed(found, budget)
        vertex = far_vertex(self.frame)
        if best is None or square < float(vertex @ vertex) * (1 - _NEAR):
            end, word = zonotope_walk.zonotope_walk(self.frame, vertex, budget.with_grace())
            found.append(FoundPoints(zonotope_walk.METHOD, self._walks.symmetries, end[None], word))
            if best is None or found[-1].reached_squared > square:
                best, square = found[-1], found[-1].reached_squared
        cloud = np.concatenate([self.frame.coordinates, *(x.orbit_points for x in found)])
        cloud = cloud[(cloud**2).sum(axis=1) <= float(square) * (1 + _CLOUD_ERROR)]
        bracket = Bracket(best.method, self._walks.symmetries, cloud, best.word)
        bracket.bound, bracket.reached_squared = bound, square
        bracket.radii = self._cylinders and self._cylinders.radii
        if self._walks.radius:
            bracket.walks = self._walks
        return bracket

    def _upper_bound(self, budget: Budget) -> UpperBound:
        cylinders = self._cylinders
        if cylinders is None or (self._closure and self._closure.radius <= cylinders.radius):
            assert self._closure is not None
            return self._closure
        if not self.request.certify:
            return UpperBound(cylinders.radius, cylinders.method)
        budget.report("checking the radii of the flats")
        return upper.by_cylinders(cylinders, self.frame, budget.with_grace())

    def _go_through_flats(self, budget: Budget) -> None:
        share = budget.share(_FLATS_SHARE)
        if self._shared.is_nearly_done(self.frame):
            share = share.with_grace(interruptible=True)
        self._cylinders = part_radius(self.frame, self._least_sine, self._shared, share)
        self.watch(self._lower, self._upper, self._cylinders.method)

    def _walk(self, rounds: int, budget: Budget) -> None:
        with suppress(LimitError, OutOfTime):
            while self._walks.rounds < rounds and not self._is_tight():
                self._walks.next_round(budget)
                self.watch(self._lower, self._upper, f"far walks, round {self._walks.rounds}")

    def _is_tight(self) -> bool:
        return self.is_close_enough or self._upper <= self._lower * (1 + 100 * _NEAR)


def _best_replayed(found: list[FoundPoints], budget: Budget) -> tuple[FoundPoints | None, Fraction]:
    """Each is replayed only if it promises more than the best so far has been shown to reach."""
    best, square = None, Fraction(0)
    for points in found:
        if points.radius_found**2 > square * (1 + _NEAR):
            with suppress(OutOfTime):
                reached = points.replayed(budget.with_grace())
                best, square = (points, reached) if reached > square else (best, square)
    return best, square


def _walking_time(budget: Budget) -> Budget:
    seconds = _WALKING_SHARE * budget.time_limit
    return budget.part(min(seconds, _LONGEST_WALKING, budget.remaining + _OVERTIME))
