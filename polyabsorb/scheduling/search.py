"""Passes of growing width, until the best schedule meets the lower bound or time runs out."""

from contextlib import suppress

import numpy as np

from polyabsorb.arithmetic.arrays import Ints
from polyabsorb.balancing.greedy import partition
from polyabsorb.errors import OutOfTime
from polyabsorb.runtime.budget import Budget
from polyabsorb.runtime.limits import MAX_MEMORY
from polyabsorb.scheduling.instance import Instance

_FIRST_WIDTH = 16
_GROWTH = 4
_LOOKAHEAD_FROM = 256
_GROUPS_FROM = 1024
_GROUP_SIZE = 5


def greedy_assignment(instance: Instance) -> Ints:
    if instance.machines == 1:
        return np.zeros(len(instance), dtype=np.int64)
    return partition(instance.jobs, instance.machines).parts.astype(np.int64)


class ScheduleSearch:
    """The best schedule so far and a proved floor on the excess; both are valid at all times."""

    def __init__(self, instance: Instance) -> None:
        self.assignment = greedy_assignment(instance)
        self.floor = 0
        # Jobs of weight 0 come last and cost nothing, so any machines will do for them.
        self._instance = instance.head(sum(map(bool, instance.weights)))
        self._excess = instance.excess(self.assignment)

    @property
    def finished(self) -> bool:
        return self.floor == self._excess

    def run(self, budget: Budget) -> None:
        """Improve both until they meet, or the time or the memory is used up."""
        instance = self._instance
        width, widest = _FIRST_WIDTH, _widest(instance)
        grouped = instance.jobs.shape[1] <= _GROUP_SIZE
        with suppress(OutOfTime):
            while not self.finished:
                if not grouped and width >= min(_GROUPS_FROM, widest):
                    self._bound_by_groups(budget.share(1 / 3))
                    grouped = True
                started = budget.elapsed
                self._pass(min(width, widest), budget)
                gap = (self._excess - self.floor) / (instance.even_cost + self.floor)
                budget.report(f"width {width:,}: within {gap:.2e} of the optimum")
                if width >= widest:
                    return
                affordable = 0.7 * budget.remaining / max(budget.elapsed - started, 1e-6)
                width = int(width * min(_GROWTH, max(1.25, affordable)))

    def _pass(self, width: int, budget: Budget) -> None:
        from polyabsorb.scheduling.lookahead import MOST_MACHINES, Lookahead
        from polyabsorb.scheduling.sweep import sweep

        instance, lookahead = self._instance, None
        if width >= _LOOKAHEAD_FROM and instance.machines <= MOST_MACHINES and any(instance.slack):
            lookahead = Lookahead(instance, width, budget)
            self.floor = max(self.floor, lookahead.floor)
        found = sweep(instance, self._excess, width, budget, lookahead)
        if found.assignment is not None:
            self.assignment[: len(instance)] = found.assignment
            self._excess = instance.excess(found.assignment)
        self.floor = max(self.floor, found.floor)

    def _bound_by_groups(self, budget: Budget) -> None:
        """Excess adds over scenarios, so the floors of disjoint groups of them add too."""
        count = self._instance.jobs.shape[1]
        groups = np.array_split(np.arange(count), -(-count // _GROUP_SIZE))
        total = 0
        for done, group in enumerate(groups):
            if budget.expired:
                break
            search = ScheduleSearch(self._instance.only(group))
            search.run(Budget(budget.share(1 / (len(groups) - done)).time_limit))
            total += search.floor
        self.floor = max(self.floor, total)


def most_even_optimum(instance: Instance, budget: Budget) -> Ints:
    """An optimal assignment of least imbalance."""
    from polyabsorb.scheduling.sweep import sweep

    search = ScheduleSearch(instance)
    search.run(budget)
    best, width, widest = search.assignment, _FIRST_WIDTH, _widest(instance)
    proved = search.finished
    # An imbalance of 1 is unavoidable once any job is in a scenario and has a choice of machine.
    while proved and (imbalance := instance.imbalance(best)) > 1:
        found = sweep(instance, search.floor + 1, width, budget, most_imbalance=imbalance - 1)
        if found.assignment is not None:
            best = found.assignment
        elif found.floor > search.floor:
            break
        else:
            proved, width = width < widest, min(width * _GROWTH, widest)
    if not proved:
        budget.check("proving a schedule optimal")
        raise MAX_MEMORY.error("the search for the least imbalance ran out of memory")
    return best


def _widest(instance: Instance) -> int:
    """The width at which a pass and its lookahead fill the memory limit."""
    cells = instance.machines * instance.jobs.shape[1]
    per_move = 100 + instance.cost_bound.bit_length() // 2
    per_state = 14 * len(instance) + 48 * cells + max(instance.machines, 4) * per_move
    return max(1, MAX_MEMORY.most // per_state)
