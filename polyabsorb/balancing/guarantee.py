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
from polyabsorb.vectors.vector_set import VectorSet


@dataclass(frozen=True, repr=False, eq=False)
class Guarantee(Result):
    """A bound on greedy's value for every sequence of these vectors, scaled down or not.

    Attributes
    ----------
    upper : at least G(T), rounded up; infinite (null in JSON) if no bound was found.
    source : "minimal set", "paper bound" or "none".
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
        what = "the paper's bound" if self.source == "paper bound" else "a bound on G(T)"
        proof = "certified" if self.certified else "not certified"
        shown = format_bound(self.upper, up=True)
        return [("guarantee", f"{shown} ({'G(T)' if self.converged else what}, {proof})")]


def guarantee_for(rows: list[list[Any]], time_limit: float | None) -> Guarantee:
    """The best bound on G(rows) that the time allows; a warning says why if there is none."""
    from polyabsorb.minimal.minimal_set import minimal_set
    from polyabsorb.vectors.delta import delta, paper_bound

    if not rows:
        return Guarantee(0.0, "minimal set", converged=True, certified=True)
    budget = Budget(time_limit)
    best = Guarantee(math.inf, "none", converged=False, certified=False)
    try:
        vectors = VectorSet(rows)
        if vectors.input.reading is not None:  # Greedy runs on the floats, with their rounding.
            vectors = VectorSet(vectors, rank_tol=vectors.rank_tol or DEFAULT_RANK_TOL)
        bound = paper_bound(vectors, delta(vectors, time_limit=budget.share(0.25).time_limit))
        if math.isfinite(bound):
            best = Guarantee(bound, "paper bound", converged=False, certified=vectors.is_exact)
        found = minimal_set(vectors, time_limit=budget.share(1).time_limit)
        if found.converged or found.upper < best.upper * (1 - 1e-9):
            upper = min(found.upper, found.determinant_bound or math.inf)
            proved = found.certified or upper == found.determinant_bound
            best = Guarantee(upper, "minimal set", found.converged, proved)
    except (LimitError, NumericalError, OutOfTime) as error:
        warnings.warn(f"G(T) of the sequence was not computed: {error}", DataWarning, stacklevel=4)
    return best
