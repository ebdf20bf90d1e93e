"""For each orthogonal part of T, a closed form, the search or a bracket."""

import math
from contextlib import suppress
from functools import partial

from polyabsorb.arithmetic.numbers import format_bound, format_interval
from polyabsorb.cylinders.bounds import part_radius
from polyabsorb.errors import OutOfTime
from polyabsorb.minimal.closed_forms.exact_zonotope import ExactZonotope
from polyabsorb.minimal.closed_forms.planar import PlanarSolution
from polyabsorb.minimal.closed_forms.zonotope import ZonotopeSolution
from polyabsorb.minimal.part_solution import PartSolution, UpperBound
from polyabsorb.minimal.request import Request
from polyabsorb.minimal.state_file import StateFile
from polyabsorb.runtime.budget import Budget
from polyabsorb.vectors.delta import Delta
from polyabsorb.vectors.frame import Frame
from polyabsorb.vectors.orbits import SharedOrbits
from polyabsorb.vectors.structure import orthogonal_parts, simple_roots
from polyabsorb.vectors.vector_set import VectorSet, frame_of

_LEAST_PLANAR_DELTA = 1e-9
"""Below this, the formula in doubles cannot tell one step's gain from rounding."""

Trace = list[tuple[float, float, float]]
"""Seconds, and the bounds on G(T) by then."""


def solve_parts(
    T: VectorSet,
    delta: Delta,
    request: Request,
    file: StateFile | None,
    shared: SharedOrbits,
    budget: Budget,
) -> tuple[list[PartSolution], Trace]:
    """The small parts go first, so that the large ones get the time that they leave."""
    frames = orthogonal_parts(T) if request.closed_forms else [frame_of(T)]
    solved = [_closed_form(frame, delta.delta, request, budget) for frame in frames]
    waiting = [k for k, part in enumerate(solved) if part is None or _lacks_proof(part, request)]
    lowers = [part.radius_found if part and waiting else 0.0 for part in solved]
    uppers = [part.upper if part else math.inf for part in solved]
    trace: Trace = []

    def watch(k: int, lower: float, upper: float, doing: str) -> None:
        lowers[k], uppers[k] = max(lowers[k], lower), min(uppers[k], upper)
        lower, upper = math.hypot(*lowers), math.hypot(*uppers)
        trace.append((budget.elapsed, lower, upper))
        if upper < math.inf:
            budget.report(f"G(T) in {format_interval(lower, upper)}; {doing}")
        else:
            budget.report(f"G(T) ≥ {format_bound(lower, up=False)}; {doing}")

    waiting.sort(key=lambda k: len(frames[k]) ** frames[k].rank)
    for done, k in enumerate(waiting):
        from polyabsorb.minimal.bracket.bracketing import Bracketing  # These two load Numba.
        from polyabsorb.minimal.search.attempt import Attempt

        share = budget.share(1 / (len(waiting) - done))
        bracketing = Bracketing(frames[k], delta.lower, shared, request, partial(watch, k))
        searched = Attempt(request, file, share, bracketing).solve(frames[k], delta.delta)
        uppers[k] = min(uppers[k], searched.upper)
        if (formula := solved[k]) is not None and searched.exact is None:
            formula.stopped, formula.bound = searched.stopped, searched.bound
            continue
        searched.method, solved[k] = (formula or searched).method, searched
    parts = [part for part in solved if part is not None]
    for part in parts:
        needs_bound = not part.is_whole or (T.is_exact and request.certify)
        if needs_bound and not (part.exact or part.bound):
            found = part_radius(part.frame, delta.lower, shared, budget)
            part.bound = UpperBound(found.radius, found.method)
    return parts, trace


def _lacks_proof(part: PartSolution, request: Request) -> bool:
    """The plane's formula is in doubles. Its proof is the search's."""
    return isinstance(part, PlanarSolution) and part.frame.is_exact and request.certify


def _closed_form(
    frame: Frame, delta: float, request: Request, budget: Budget
) -> PartSolution | None:
    if (request.closed_forms or frame.rank == 1) and (roots := simple_roots(frame)) is not None:
        zonotope = ZonotopeSolution(frame, *roots)
        if frame.is_exact and request.certify:
            zonotope.stopped = "time limit"
            with suppress(OutOfTime):
                zonotope.exact, zonotope.stopped = (
                    ExactZonotope(zonotope, budget.with_grace()),
                    None,
                )
        return zonotope
    if request.closed_forms and frame.rank == 2 and delta >= _LEAST_PLANAR_DELTA:
        return PlanarSolution(frame, budget)
    return None
