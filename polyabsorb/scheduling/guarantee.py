"""The imbalance that no greedy schedule can pass, for jobs with given scenario vectors.

Between any two machines, the difference of the loads takes a greedy step or none with each job.
So it stays in the lattice set of the scenario vectors, which lies in their minimal set.
"""

import math
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from polyabsorb.arithmetic.arrays import Bools
from polyabsorb.errors import LimitError, NumericalError, OutOfTime
from polyabsorb.lattice.lattice_set import lattice_set
from polyabsorb.minimal.minimal_set import minimal_set
from polyabsorb.results import Result
from polyabsorb.runtime.budget import Budget
from polyabsorb.vectors.vector_set import VectorSet

_LATTICE_SHARE, _LATTICE_BYTES = 0.25, 2e8
"""The lattice set gives the best bound, but past four scenarios it is seldom within reach."""


@dataclass(frozen=True, repr=False, eq=False)
class ImbalanceGuarantee(Result):
    """A bound for any number of machines and of such jobs, in any order and with any rule for ties.

    Attributes
    ----------
    upper : no greedy schedule has a greater imbalance; None if no bound was found.
    source : what `upper` is, or why there is none.
    converged : false if more time might lower it.
    certified : whether it is proved in exact arithmetic.
    """

    upper: int | None
    source: str
    converged: bool
    certified: bool

    def _rows(self) -> list[tuple[str, str]]:
        if self.upper is None:
            return [("guarantee", f"none was found: {self.source}")]
        standing = "proved" if self.certified else "NOT PROVED"
        standing += "" if self.converged else "; NOT CONVERGED"
        claim = f"no greedy schedule of such jobs has an imbalance above {self.upper:,}"
        return [("guarantee", f"{claim}  ({self.source}; {standing})")]


def imbalance_guarantee(scenarios: Bools, budget: Budget) -> ImbalanceGuarantee:
    """The best bound that the time allows, for the jobs whose scenarios are the rows."""
    if not scenarios.any():
        return ImbalanceGuarantee(0, "no job is in any scenario", converged=True, certified=True)
    try:
        T = VectorSet(np.unique(scenarios, axis=0).astype(int))
        return _by_lattice_set(T, budget.share(_LATTICE_SHARE)) or _by_minimal_set(T, budget)
    except (LimitError, NumericalError, OutOfTime) as error:
        return ImbalanceGuarantee(None, error.message, converged=False, certified=False)


def _by_lattice_set(T: VectorSet, budget: Budget) -> ImbalanceGuarantee | None:
    with suppress(LimitError):
        reached = lattice_set(T, time_limit=budget.time_limit, memory_limit=_LATTICE_BYTES)
        if reached.complete:
            source = "the largest coordinate of the lattice set"
            return ImbalanceGuarantee(int(reached.max_coordinate), source, True, True)
    return None


def _by_minimal_set(T: VectorSet, budget: Budget) -> ImbalanceGuarantee:
    found = minimal_set(T, time_limit=budget.share(1).time_limit, progress=budget.progress)
    if math.isinf(found.upper):
        raise NumericalError("G(T) is too large for floating point")
    upper, source = found.upper, "a bound on G(T)"
    if found.exact_set is not None:  # Otherwise the largest coordinate has no proved upper end.
        upper, source = found.worst(norm="max").upper, "the largest coordinate of M_T"
    return ImbalanceGuarantee(math.floor(upper), source, found.converged, found.certified)
