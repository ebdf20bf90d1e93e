"""Total completion time under scenarios (MinAvgSTC): optimal, greedy and given schedules."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from polyabsorb.arithmetic.arrays import Ints
from polyabsorb.arithmetic.numbers import round_bound
from polyabsorb.errors import InputError, NumericalError
from polyabsorb.results import Result
from polyabsorb.runtime.budget import Budget, Progress
from polyabsorb.scheduling.instance import Instance, make_instance
from polyabsorb.scheduling.search import ScheduleSearch, greedy_assignment, most_even_optimum

Weights = Iterable[float | Fraction | Decimal | str]

_SHOWN = 20
"""Machines in a table, and jobs on each."""


@dataclass(frozen=True, repr=False, eq=False)
class Schedule(Result):
    """An assignment of jobs to machines, with exact figures.

    Attributes
    ----------
    assignment : (n,) the machine of each job, in the order given.
    objective : the sum over scenarios of the total weighted completion time.
    lower_bound : proved; no schedule has a smaller objective.
    optimal : whether `objective` equals `lower_bound`. False means not proved.
    imbalance : the largest difference between two machines in the number of jobs that they hold of
        one scenario, among the j heaviest jobs, for any j. Equal weights count in the order given.
    """

    assignment: Ints
    objective: Fraction
    lower_bound: Fraction
    optimal: bool
    imbalance: int
    _job_names: tuple[str, ...] | None = None

    def _rows(self) -> list[tuple[str, str]]:
        rows = dict(super()._rows())
        for name, up in (("objective", True), ("lower_bound", False)):
            if len(rows[name]) > 60:
                rounded = round_bound(getattr(self, name), up=up)
                rows[name] = f"{rounded} (rounded {'up' if up else 'down'}; the JSON is exact)"
        if not self.optimal:
            gap = round_bound(self.objective / self.lower_bound - 1, up=True, digits=2)
            rows["optimal"] = f"not proved; above the optimum by a share of at most {gap:g}"
        del rows["assignment"]
        return self._machine_rows() + [(k.replace("_", " "), text) for k, text in rows.items()]

    def _machine_rows(self) -> list[tuple[str, str]]:
        """The jobs of each machine in use, by name or else by position."""
        rows, used = [], np.unique(self.assignment)
        for machine in used[:_SHOWN]:
            jobs = np.flatnonzero(self.assignment == machine)
            names = [self._job_names[j] if self._job_names else f"job {j}" for j in jobs[:_SHOWN]]
            more = f", … ({len(jobs):,} in all)" * (len(jobs) > _SHOWN)
            rows.append((f"machine {machine}", listed_names(names) + more))
        return rows + [("…", f"{len(used):,} machines in all")] * (len(used) > _SHOWN)


def listed_names(names: Iterable[str]) -> str:
    return ", ".join(name if name.isprintable() else repr(name) for name in names)


def schedule(
    weights: Weights,
    scenarios: ArrayLike,
    machines: int,
    *,
    time_limit: float | None = 60.0,
    progress: Progress | None = None,
) -> Schedule:
    """The best schedule of unit-time jobs, summed over scenarios, by an exact dynamic program.

    Parameters
    ----------
    weights : (n,) non-negative numbers of any size, in any order
        A float counts as the decimal that prints it.
    scenarios : (n, d) 0/1 array-like
        Entry (j, k) says whether job j is present in scenario k.
    machines : int
        How many identical machines there are.
    time_limit : float or None
        Seconds. On time-out or Ctrl-C the best schedule so far is returned with a proved lower
        bound, and `optimal` is false.
    progress : callable, optional
        Receives a line of text after each pass.

    Returns
    -------
    Schedule
        The assignment, with its exact objective and a proved lower bound.

    Examples
    --------
    >>> result = schedule([3, 2, 1], [[1, 1, 0], [1, 0, 1], [0, 1, 1]], machines=2)
    >>> result.objective, result.optimal
    (Fraction(13, 1), True)
    """
    budget = Budget(time_limit, progress)
    instance = make_instance(weights, scenarios, machines)
    search = ScheduleSearch(instance)
    with suppress(KeyboardInterrupt):
        search.run(budget)
    return _result(instance, search.assignment, search.floor)


def greedy_schedule(weights: Weights, scenarios: ArrayLike, machines: int) -> Schedule:
    """Place the jobs from the heaviest down, each on the first machine where it costs least.

    Parameters
    ----------
    weights, scenarios, machines
        As for `schedule`.

    Returns
    -------
    Schedule
        Its lower bound spreads every scenario evenly.

    Examples
    --------
    >>> greedy_schedule([1, 2, 3], [[1], [1], [1]], machines=2).assignment.tolist()
    [0, 1, 0]
    """
    instance = make_instance(weights, scenarios, machines)
    return _result(instance, greedy_assignment(instance), 0)


def evaluate_schedule(
    weights: Weights, scenarios: ArrayLike, machines: int, assignment: Iterable[int]
) -> Schedule:
    """The objective and the imbalance of a given assignment, with machines numbered from 0.

    Parameters
    ----------
    weights, scenarios, machines
        As for `schedule`.
    assignment : (n,) whole numbers
        The machine of each job, in the order given.

    Returns
    -------
    Schedule
        Its lower bound spreads every scenario evenly.

    Examples
    --------
    >>> result = evaluate_schedule([1, 2, 3], [[1], [1], [1]], 2, [0, 0, 0])
    >>> result.objective, result.imbalance
    (Fraction(10, 1), 3)
    """
    instance = make_instance(weights, scenarios, machines)
    given = list(assignment) if np.iterable(assignment) else []
    if len(given) != len(instance):
        raise InputError(f"the assignment must name a machine for each of {len(instance)} jobs")
    for row, machine in enumerate(given):
        if not isinstance(machine, int | np.integer) or not 0 <= machine < min(machines, 2**63):
            raise InputError(f"job {row}: {machine!r} is not a machine from 0 to {machines - 1}")
    labels = np.array(given, dtype=np.int64)
    labels.setflags(write=False)
    renumbered = np.unique(labels, return_inverse=True)[1]
    return replace(_result(instance, renumbered[instance.rows], 0), assignment=labels)


def least_imbalance(
    weights: Weights, scenarios: ArrayLike, machines: int, *, time_limit: float | None = 60.0
) -> Schedule:
    """An optimal schedule whose `imbalance` is the least among all optimal schedules.

    Bosman et al. conjecture that this imbalance is bounded by a function of the number of
    scenarios alone.

    Parameters
    ----------
    weights, scenarios, machines
        As for `schedule`.
    time_limit : float or None
        Seconds.

    Returns
    -------
    Schedule
        Proved optimal.

    Raises
    ------
    OutOfTime, LimitError
        If the instance is too large for the answer to be proved.

    Examples
    --------
    >>> least_imbalance([3, 2, 1], [[1, 1, 0], [1, 0, 1], [0, 1, 1]], machines=2).imbalance
    2
    """
    budget = Budget(time_limit)
    instance = make_instance(weights, scenarios, machines)
    assignment = most_even_optimum(instance, budget)
    return _result(instance, assignment, instance.excess(assignment))


def _result(instance: Instance, assignment: Ints, floor: int) -> Schedule:
    """The objective comes from its definition, not from the search that chose the schedule."""
    cost = instance.even_cost + instance.excess(assignment)
    imbalance = instance.imbalance(assignment)
    bound = instance.even_cost + floor
    if bound > cost:
        raise NumericalError("the lower bound is above a schedule's objective; this is a bug")
    in_order = assignment[np.argsort(instance.rows)]
    in_order.setflags(write=False)
    return Schedule(in_order, cost * instance.unit, bound * instance.unit, cost == bound, imbalance)
