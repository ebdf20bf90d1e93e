"""What the paper's theorems promise for a sequence's own vector set."""

import math
import warnings
from dataclasses import dataclass
from typing import Any

from polyabsorb.arithmetic.numbers import format_bound
from polyabsorb.errors import DataWarning, LimitError, NumericalError, OutOfTime
from polyabsorb.results import Result
from polyabsorb.runtime.budget import Budget
from polyabsorb.vectors.meaning import DEFAULT_RANK_TOL
from polyabsorb.vectors.vector_set import VectorSet, frame_of

_THEOREMS = {"paper bound": "the paper's bound", "determinant bound": "the determinant bound"}
_DELTA_SHARE = 0.25
_SAME = 1e-9
"""A search that returns a theorem's bound may have rounded it differently."""


@dataclass(frozen=True, repr=False, eq=False)
class Guarantee(Result):
    """A bound on greedy's value for every sequence of these vectors, scaled down or not.

    Attributes
    ----------
    upper : at least G(T), rounded up; infinite (null in JSON) if no bound was found.
    source : "minimal set", "determinant bound", "paper bound" or "none".
    converged : whether `upper` is G(T) to a relative 1e-6.
    certified : whether `upper` is proved in exact arithmetic.
    """

    upper: float
    source: str
    converged: bool
    certified: bool

    def _rows(self) -> list[tuple[str, str]]:
        if math.isinf(self.upper):
            return [("guarantee", "none was found")]
        what = _THEOREMS.get(self.source, "a bound on G(T)")
        proof = "certified" if self.certified else "not certified"
        shown = format_bound(self.upper, up=True)
        return [("guarantee", f"{shown} ({'G(T)' if self.converged else what}, {proof})")]


def guarantee_for(rows: list[list[Any]], budget: Budget) -> Guarantee:
    """The best bound on G(rows) that the time allows; a warning says why if a search failed."""
    from polyabsorb.minimal.minimal_set import minimal_set
    from polyabsorb.vectors.delta import find_delta, paper_bound
    from polyabsorb.vectors.determinants import determinant_bound

    if not rows:
        return Guarantee(0.0, "minimal set", converged=True, certified=True)
    bounds = [Guarantee(math.inf, "none", converged=False, certified=False)]
    try:
        T = VectorSet(rows)
        if T.input.reading is not None:  # Greedy runs on the floats, with their rounding.
            T = VectorSet(T, rank_tol=T.rank_tol or DEFAULT_RANK_TOL)
        bounds.append(Guarantee(determinant_bound(frame_of(T)), "determinant bound", False, True))
        by_paper = paper_bound(T, find_delta(T, budget.share(_DELTA_SHARE)))
        bounds.append(Guarantee(by_paper, "paper bound", False, T.is_exact))
        found = minimal_set(T, time_limit=budget.share(1).time_limit, progress=budget.progress)
        if found.converged:
            return Guarantee(found.upper, "minimal set", True, found.certified)
        if found.determinant_bound is not None:  # Taken part by part, so it may be less.
            bounds.append(Guarantee(found.determinant_bound, "determinant bound", False, True))
        if found.upper < min(bound.upper for bound in bounds) * (1 - _SAME):
            bounds.append(Guarantee(found.upper, "minimal set", False, found.certified))
    except (LimitError, NumericalError, OutOfTime) as error:
        warnings.warn(f"G(T) of the sequence was not computed: {error}", DataWarning, stacklevel=4)
    return min(bounds, key=lambda bound: bound.upper)
