"""A MinAvgSTC instance as the algorithms use it; docs/mathematics/methods.md has the notation."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from polyabsorb.arithmetic.arrays import Ints
from polyabsorb.arithmetic.numbers import to_number
from polyabsorb.errors import InputError
from polyabsorb.messages import counted
from polyabsorb.runtime.lazy import cached_property
from polyabsorb.runtime.limits import BYTES_PER_NUMBER, MAX_MEMORY, Limit

MAX_JOBS = Limit("max-jobs", 100_000)
MAX_LOAD_CELLS = Limit("max-load-cells", 20_000)
MAX_WEIGHT_BITS = Limit("max-weight-bits", 400_000_000)


@dataclass(frozen=True, eq=False)
class Instance:
    """Jobs from the heaviest down; equal weights keep the user's order.

    Attributes
    ----------
    rows : (n,) the user's index of each job.
    weights : whole numbers; the user's weights are these times `unit`.
    jobs : (n, d) 0/1, the scenarios of each job.
    machines : at most n + 1, as further idle machines change no figure.
    """

    rows: Ints
    weights: tuple[int, ...]
    unit: Fraction
    jobs: Ints
    machines: int

    def __len__(self) -> int:
        return len(self.weights)

    def weight(self, job: int) -> int:
        """The weight of a job; 0 past the last."""
        return self.weights[job] if job < len(self) else 0

    def drop(self, job: int) -> int:
        return self.weights[job] - self.weight(job + 1)

    @cached_property
    def counts(self) -> Ints:
        """(n + 1, d) how many of the first j jobs each scenario holds."""
        return np.pad(self.jobs.cumsum(axis=0, dtype=np.int32), ((1, 0), (0, 0)))

    @cached_property
    def residues(self) -> Ints:
        return self.counts % self.machines

    @cached_property
    def shifts(self) -> Ints:
        """(n, d) 1 where a job completes a round of all machines in a scenario."""
        return np.diff(self.counts // self.machines, axis=0)

    @cached_property
    def even_cost(self) -> int:
        """The objective if every scenario could be spread evenly: a lower bound."""
        return self.weigh(((self.counts[:-1] // self.machines + 1) * self.jobs).sum(axis=1))

    @cached_property
    def cost_bound(self) -> int:
        """Above every cost, and every sum of a few costs, that a search can form."""
        return 8 * (self.weight(0) + 1) * self.jobs.shape[1] * (len(self) + 1) ** 2

    @cached_property
    def slack(self) -> list[int]:
        """How far above the least inner product an optimum can place each job."""
        unlimited = self.jobs.size
        later = np.zeros(self.jobs.shape[1], dtype=object)
        slack = []
        for weight, job in zip(self.weights[::-1], self.jobs[::-1] > 0, strict=True):
            slack.append(min(later[job].sum() // weight, unlimited) if weight else unlimited)
            later[job] += weight
        return slack[::-1]

    @cached_property
    def greedy_tails(self) -> list[int]:
        """Entry j bounds Σ w⟨a, t⟩ over jobs j, j + 1, … for greedy, from any state."""
        means = (self.residues[:-1] * self.jobs).sum(axis=1) // self.machines
        tails = [0]
        for weight, mean in zip(self.weights[::-1], means[::-1].tolist(), strict=True):
            tails.append(tails[-1] + weight * mean)
        return tails[::-1]

    def weigh(self, per_job: Ints) -> int:
        return sum(w * x for w, x in zip(self.weights, per_job.tolist(), strict=True))

    def positions(self, assignment: Ints) -> Ints:
        """(n, d) each job's place on its machine in each scenario, from 1; 0 where it is absent."""
        order = np.argsort(assignment, kind="stable")
        machines, jobs = assignment[order], self.jobs[order]
        counts = jobs.cumsum(axis=0, dtype=np.int32)
        on_earlier_machines = (counts - jobs)[np.searchsorted(machines, machines)]
        return ((counts - on_earlier_machines) * jobs)[np.argsort(order)]

    def excess(self, assignment: Ints) -> int:
        """The objective, in units, less `even_cost`."""
        return self.weigh(self.positions(assignment).sum(axis=1)) - self.even_cost

    def imbalance(self, assignment: Ints) -> int:
        worst = 0
        for column in self.positions(assignment).T:
            places = column[column > 0]
            # The least load rises when the last machine fills a place.
            filled = np.bincount(places)[places] == self.machines
            last = np.zeros(len(places) + 1, dtype=np.int64)
            np.maximum.at(last, places, np.arange(len(places)))
            least = np.cumsum(filled & (last[places] == np.arange(len(places))))
            worst = max(worst, int((places - least).max(initial=0)))
        return worst

    def only(self, scenarios: Ints) -> "Instance":
        """The same jobs in some of the scenarios."""
        return replace(self, jobs=np.ascontiguousarray(self.jobs[:, scenarios]))

    def head(self, count: int) -> "Instance":
        return replace(
            self, rows=self.rows[:count], weights=self.weights[:count], jobs=self.jobs[:count]
        )


def make_instance(weights: Iterable[Any], scenarios: ArrayLike, machines: int) -> Instance:
    """Check a user's data and sort the jobs."""
    if not isinstance(machines, int | np.integer) or machines < 1:
        raise InputError(f"the number of machines must be a whole number from 1, not {machines!r}")
    values = _weights(weights)
    table = _scenario_table(scenarios, len(values))
    used = min(int(machines), len(values) + 1)
    MAX_LOAD_CELLS.check(used * table.shape[1], "machines times scenarios")
    scale, size = 1, max(value.numerator for value in values).bit_length()
    for denominator in {value.denominator for value in values}:
        scale = math.lcm(scale, denominator)
        MAX_WEIGHT_BITS.check(
            len(values) * (scale.bit_length() + size), "bits of the weights over one denominator"
        )
    whole = [value.numerator * (scale // value.denominator) for value in values]
    divisor = math.gcd(*whole) or 1
    rows = np.array(sorted(range(len(whole)), key=whole.__getitem__, reverse=True))
    in_order = tuple(whole[row] // divisor for row in rows)
    return Instance(rows, in_order, Fraction(divisor, scale), table[rows], used)


def _weights(weights: Iterable[Any]) -> list[Fraction]:
    scalar = not isinstance(weights, Iterable) or getattr(weights, "ndim", 1) == 0
    if scalar or isinstance(weights, str | bytes | Mapping):
        raise InputError(f"expected one weight a job, not a {type(weights).__name__}")
    values = []
    for row, weight in enumerate(weights):
        MAX_JOBS.check(row + 1, "number of jobs")
        values.append(Fraction(to_number(weight, f"weight of job {row}", exact=True)))
        if values[-1] < 0:
            raise InputError(f"job {row} has a negative weight")
    if not values:
        raise InputError("there are no jobs")
    return values


def _scenario_table(scenarios: ArrayLike, count: int) -> Ints:
    expected = f"scenarios must be a 0/1 table with {counted(count, 'row')} (one for each job)"
    try:
        table = np.asarray(scenarios)
    except ValueError:
        raise InputError(f"{expected}; its rows differ in length") from None
    if table.ndim != 2 or len(table) != count or not table.size:
        raise InputError(f"{expected} and a column for each scenario, not of shape {table.shape}")
    MAX_MEMORY.check(table.size * BYTES_PER_NUMBER, "the table of jobs and scenarios")
    if table.dtype.kind not in "biuf":  # Keep a number beside a text from turning into text.
        table = np.array(scenarios, dtype=object)
    for row, column in np.argwhere((table != 0) & (table != 1))[:1]:
        cell = table[row].tolist()[column]
        raise InputError(f"job {row}, scenario {column}: {cell!r} is neither 0 nor 1")
    return np.ascontiguousarray(table == 1, dtype=np.int32)
