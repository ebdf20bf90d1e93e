"""Lower bounds on the excess still to come, from a backward pass over the nearly even states."""

from functools import cache

import numpy as np

from polyabsorb.arithmetic.arrays import Bools, Exact, Ints
from polyabsorb.runtime.budget import Budget
from polyabsorb.scheduling import kernels
from polyabsorb.scheduling.instance import Instance

MOST_MACHINES = 6
"""With more machines even the perfectly even states are too many to list."""

_MOST_RADIUS = 24


class Lookahead:
    """The exact optimum of a relaxation, for every state after every job.

    After each job, up to `room` states of least unevenness are listed. All others are merged into
    one state, which is charged the least that any of them pays and may make any move that one of
    them can make. Weight drops are rounded down to fit 64 bits, which keeps the bounds valid.
    """

    def __init__(self, instance: Instance, room: int, budget: Budget) -> None:
        self._instance = instance
        self._cut_bits = max(0, instance.cost_bound.bit_length() - 62)
        self._states = np.empty((room, instance.machines, instance.jobs.shape[1]), np.int32)
        count = len(instance)
        states, unevenness, radius = self._list(count, _MOST_RADIUS)
        values = np.zeros(len(states) + 1, np.int64)  # The merged state comes last: index −1.
        self._layers = {count: (radius, values)}
        for index in reversed(range(count)):
            budget.check("bounding the schedule")
            job, shift = instance.jobs[index], instance.shifts[index]
            drop = instance.drop(index) >> self._cut_bits
            after, after_unevenness, after_radius, after_values = states, unevenness, radius, values
            states, unevenness, radius = self._list(index, min(radius + 1, _MOST_RADIUS))

            parents, places, products = kernels.moves(states, job, instance.jobs.size**2)
            reached = _locate(after, kernels.children(states, parents, places, job, shift))
            values = np.full(len(states) + 1, np.iinfo(np.int64).max)
            paid = drop * (unevenness[parents] + products) + after_values[reached]
            np.minimum.at(values, parents, paid)

            least_product = (after @ job).min(axis=1) + (shift - job) @ job
            entered = after_unevenness - least_product > radius
            values[-1] = (drop * after_unevenness + after_values[:-1])[entered].min(
                initial=drop * (after_radius + 1) + after_values[-1]
            )
            self._layers[index] = (radius, values)

    @property
    def floor(self) -> int:
        """A lower bound on the excess of every schedule."""
        return int(self.bounds(0, np.zeros_like(self._states[:1]))[0][0])

    def bounds(self, placed: int, states: Ints) -> tuple[Exact, Bools]:
        """The least excess to come once so many jobs are placed, and which states are listed."""
        radius, values = self._layers[placed]
        found = _locate(self._list(placed, radius)[0], states)
        bounds = values[found]
        return bounds.astype(object) << self._cut_bits if self._cut_bits else bounds, found >= 0

    def _list(self, placed: int, radius: int) -> tuple[Ints, Ints, int]:
        """All states within the largest radius, up to the given one, for which they fit."""
        columns, facts, starts = _columns(self._instance.machines)
        starts = starts[self._instance.residues[placed]]
        unevenness = np.empty(len(self._states), np.int64)
        while (
            count := kernels.near_even(columns, facts, starts, radius, self._states, unevenness)
        ) < 0:
            radius -= 1
        return self._states[:count].copy(), unevenness[:count], radius


def _locate(known: Ints, states: Ints) -> Ints:
    width = states.shape[1] * states.shape[2]
    return kernels.find(known.reshape(-1, width), states.reshape(-1, width))[: len(states)]


@cache
def _columns(machines: int) -> tuple[Ints, Ints, Ints]:
    """The load columns of one scenario for each residue, as `kernels.near_even` reads them."""
    values = np.arange(-_MOST_RADIUS, _MOST_RADIUS + 1)
    columns = np.zeros((1, 0), dtype=np.int64)
    unevenness = np.zeros(1, dtype=np.int64)
    for _ in range(machines):
        totals = unevenness[:, None] + values * (values - 1) // 2
        old, new = np.nonzero(totals <= _MOST_RADIUS)
        columns, unevenness = np.column_stack([columns[old], values[new]]), totals[old, new]
    residues, rises = columns.sum(axis=1), np.diff(columns, axis=1)
    bits = 1 << np.arange(machines - 1)
    facts = np.column_stack([unevenness, (rises < 0) @ bits, (rises == 0) @ bits])
    facts = np.vstack([facts, [_MOST_RADIUS + 1, 0, 0]])
    rising = np.argsort(unevenness, kind="stable")
    runs = [np.append(rising[residues[rising] == residue], -1) for residue in range(machines)]
    order = np.concatenate(runs)
    starts = np.cumsum([0] + [len(run) for run in runs[:-1]])
    return columns[order].astype(np.int32), facts[order], starts
