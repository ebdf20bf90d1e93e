"""Choosing a method for each orthogonal part of T, and running it."""

import math
from contextlib import suppress
from dataclasses import replace
from functools import partial

from polyabsorb.arithmetic.numbers import format_interval
from polyabsorb.errors import OutOfTime
from polyabsorb.minimal.closed_forms.exact_zonotope import ExactZonotope
from polyabsorb.minimal.closed_forms.planar import PlanarSolution
from polyabsorb.minimal.closed_forms.zonotope import ZonotopeSolution
from polyabsorb.minimal.part_solution import PartSolution
from polyabsorb.minimal.request import Request
from polyabsorb.minimal.state_file import StateFile
from polyabsorb.runtime.budget import Budget
from polyabsorb.vectors.frame import Frame
from polyabsorb.vectors.structure import orthogonal_parts, simple_roots
from polyabsorb.vectors.vector_set import VectorSet, frame_of

_LEAST_PLANAR_DELTA = 1e-9
"""Below this, the formula in doubles cannot tell one step's gain from rounding."""
_PLANAR_PRECISION = 1e-14
"""The formula's bracket is about this times G² wide, in units of the longest vector."""
_FEW_IN_THE_PLANE = 200
"""The exact set of more vectors costs several times the formula, so it is found only on request."""

Trace = list[tuple[float, float, float]]


def solve_parts(
    T: VectorSet, delta: float, request: Request, budget: Budget
) -> tuple[list[PartSolution], Trace]:
    """A solution for each part, and the bracket on G(T) as the general methods went on."""
    frames = orthogonal_parts(T) if request.closed_forms else [frame_of(T)]
    solved = [_closed_form(frame, delta, request, budget) for frame in frames]
    waiting = [k for k, part in enumerate(solved) if part is None]
    lowers = [part.word.reach() if part and waiting else 0.0 for part in solved]
    uppers = [part.upper if part else math.inf for part in solved]
    trace: Trace = []

    def watch(k: int, lower: float, upper: float, doing: str) -> None:
        lowers[k], uppers[k] = lower, upper
        low, high = math.hypot(*lowers), math.hypot(*uppers)
        trace.append((budget.elapsed, low, high))
        budget.report(
            f"G(T) in {format_interval(low, high, 8)}, width {max(high / low - 1, 0):.1e}, "
            f"{doing}, {budget.elapsed:.0f} s"
        )

    if waiting:
        from polyabsorb.minimal import race

        file = None if request.resume is None else StateFile(request.resume, T.array)
        each = request.for_one_of(len(waiting))
        for done, k in enumerate(waiting):
            share = budget.share(1 / (len(waiting) - done))
            solved[k] = race.solve(frames[k], delta, each, file, share, partial(watch, k))
        # A certificate holds the exact sets of all parts, or the brackets of all.
        if not all(part and part.exact for part in solved):
            again, share = replace(each, vertex_search=False), budget.with_grace()
            for k, part in enumerate(solved):
                if part and part.exact and k in waiting:
                    solved[k] = race.solve(frames[k], delta, again, None, share, partial(watch, k))
    return [part for part in solved if part is not None], trace


def _closed_form(
    frame: Frame, delta: float, request: Request, budget: Budget
) -> PartSolution | None:
    exactly = frame.exact is not None and request.certify and request.vertex_search
    if (request.closed_forms or frame.rank == 1) and (roots := simple_roots(frame)) is not None:
        zonotope = ZonotopeSolution(frame, *roots)
        with suppress(OutOfTime):
            zonotope.exact = ExactZonotope(zonotope, budget.with_grace()) if exactly else None
        return zonotope
    if not request.closed_forms or frame.rank != 2 or delta < _LEAST_PLANAR_DELTA:
        return None
    planar = PlanarSolution(frame, budget)
    too_wide = _PLANAR_PRECISION * (planar.upper / frame.lengths.max()) ** 2 > request.tol
    if exactly and (too_wide or len(frame) <= _FEW_IN_THE_PLANE):
        from polyabsorb.minimal.closure.attempt import Attempt

        attempt = Attempt(frame, delta, request, None, lambda lower, doing: budget.report(doing))
        attempt.advance(budget)
        if (closed := attempt.solution) is not None:
            planar.take_over(closed)
        elif too_wide:
            planar.stopped = attempt.stopped or budget.why_expired
    return planar
