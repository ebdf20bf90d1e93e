"""Choosing a method for each orthogonal part of T, and running it."""

import math
from functools import partial

from polyabsorb.arithmetic.numbers import format_interval
from polyabsorb.errors import LimitError, OutOfTime
from polyabsorb.minimal.closed_forms.planar import PlanarSolution
from polyabsorb.minimal.closed_forms.zonotope import ZonotopeSolution
from polyabsorb.minimal.fallback import FallbackSolution
from polyabsorb.minimal.part_solution import PartSolution
from polyabsorb.minimal.request import Request
from polyabsorb.runtime.budget import Budget
from polyabsorb.vectors.frame import Frame
from polyabsorb.vectors.structure import orthogonal_parts, simple_roots
from polyabsorb.vectors.vector_set import VectorSet, frame_of

_LEAST_DELTA = 1e-9
"""Below this, floats cannot tell a flat from its neighbours, nor one step's gain from rounding."""

Trace = list[tuple[float, float, float]]


def solve_parts(
    T: VectorSet, delta: float, request: Request, budget: Budget
) -> tuple[list[PartSolution], Trace]:
    """A solution for each part, and the bracket on G(T) after each round of the general solver."""
    frames = orthogonal_parts(T) if request.closed_forms else [frame_of(T)]
    solved = [_closed_form(frame, delta, request, budget) for frame in frames]
    waiting = [k for k, part in enumerate(solved) if part is None]
    lowers = [part.word.reach() if part and waiting else 0.0 for part in solved]
    uppers = [part.upper if part else math.inf for part in solved]
    trace: Trace = []

    def watch(k: int, lower: float, upper: float, directions: int) -> None:
        lowers[k], uppers[k] = lower, upper
        low, high = math.hypot(*lowers), math.hypot(*uppers)
        trace.append((budget.elapsed, low, high))
        budget.report(
            f"G(T) in {format_interval(low, high, 8)}, width {max(high / low - 1, 0):.1e}, "
            f"{directions:,} directions, {budget.elapsed:.0f} s"
        )

    if waiting:
        budget.report("loading the solver (the first run compiles it)")
        from polyabsorb.minimal.bracket.checkpoint import Checkpoint
        from polyabsorb.minimal.bracket.solution import GeneralSolution
        from polyabsorb.minimal.bracket.warm_up import compile_on_two_cores

        checkpoint = None if request.resume is None else Checkpoint(request.resume, T.array)
        compile_on_two_cores()
        each = request.for_one_of(len(waiting))
        for done, k in enumerate(waiting):
            share = budget.share(1 / (len(waiting) - done))
            try:
                solved[k] = GeneralSolution(
                    frames[k], delta, each, checkpoint, share, partial(watch, k)
                )
            except LimitError as error:
                solved[k] = FallbackSolution(frames[k], f"limit {error._limit}")
            except OutOfTime:
                solved[k] = FallbackSolution(frames[k], budget.why_expired)
    return [part for part in solved if part is not None], trace


def _closed_form(
    frame: Frame, delta: float, request: Request, budget: Budget
) -> PartSolution | None:
    if (request.closed_forms or frame.rank == 1) and (roots := simple_roots(frame)) is not None:
        return ZonotopeSolution(frame, *roots)
    if delta < _LEAST_DELTA:
        return FallbackSolution(frame, "floating-point precision")
    if request.closed_forms and frame.rank == 2:
        return PlanarSolution(frame, budget)
    return None
