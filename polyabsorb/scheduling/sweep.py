"""One forward pass of the dynamic program over machine loads, in exact integers."""

from dataclasses import dataclass

import numpy as np

from polyabsorb.arithmetic.arrays import Exact, Ints
from polyabsorb.runtime.budget import Budget
from polyabsorb.scheduling import kernels
from polyabsorb.scheduling.instance import Instance
from polyabsorb.scheduling.lookahead import Lookahead

_MOVES_PER_STATE = 4
_OUTLOOK_JOBS = 3
"""States are ranked as if their unevenness lasted this many more jobs. No bound rests on it."""


@dataclass(frozen=True)
class Sweep:
    """What a pass learnt.

    Attributes
    ----------
    assignment : the best schedule that it found with an excess below the ceiling, if any.
    floor : no optimal schedule that meets the conditions has a smaller excess. It equals the
        ceiling or the excess of `assignment` if the width was enough.
    """

    assignment: Ints | None
    floor: int


def sweep(
    instance: Instance,
    ceiling: int,
    width: int,
    budget: Budget,
    lookahead: Lookahead | None = None,
    most_imbalance: int | None = None,
) -> Sweep:
    """Look for an optimal schedule with an excess below `ceiling`, with `width` states a job."""
    number = np.int64 if instance.cost_bound < 2**62 else object
    states: Ints = np.zeros((1, instance.machines, instance.jobs.shape[1]), np.int32)
    unevenness, costs = np.zeros(1, number), np.zeros(1, number)
    floor = ceiling
    trail: list[tuple[Ints, Ints]] = []
    for index, job in enumerate(instance.jobs):
        budget.check("searching for a schedule")
        following = instance.weight(index + 1)
        outlook = following - instance.weight(index + 1 + _OUTLOOK_JOBS)
        parents, places, products = kernels.moves(states, job, instance.slack[index])
        unevenness = unevenness[parents] + products
        costs = costs[parents] + instance.drop(index) * unevenness
        attainable = (costs + following * unevenness).min() + instance.greedy_tails[index + 1]
        ceiling = min(ceiling, int(attainable) + 1)

        alive = np.flatnonzero(costs < ceiling)
        if len(alive) > (most := _MOVES_PER_STATE * width):
            alive = alive[_ranked((costs + outlook * unevenness)[alive], unevenness[alive])]
            floor, alive = min(floor, int(costs[alive[most:]].min())), alive[:most]
        # Cheapest first, so that the first copy of a state is the one to keep.
        alive = alive[np.argsort(costs[alive], kind="stable")]
        states = kernels.children(
            states, parents[alive], places[alive], job, instance.shifts[index]
        )
        flat = states.reshape(len(states), instance.machines * len(job))
        wanted = kernels.find(flat, flat[:0]) == np.arange(len(flat))
        if most_imbalance is not None:
            wanted &= np.ptp(states, axis=1).max(axis=1) <= most_imbalance

        bounds, listed = costs[alive], np.zeros(len(alive), dtype=bool)
        if lookahead is not None:
            to_come, listed = lookahead.bounds(index + 1, states)
            bounds = bounds + to_come
        kept = np.flatnonzero(wanted & (bounds < ceiling))
        if len(kept) > width:
            uneven = unevenness[alive[kept]]
            kept = kept[_ranked(bounds[kept] + outlook * (uneven * ~listed[kept]), uneven)]
            floor, kept = min(floor, int(bounds[kept[width:]].min())), kept[:width]
        if not len(kept):
            return Sweep(None, floor)
        alive, states = alive[kept], states[kept]
        unevenness, costs = unevenness[alive], costs[alive]
        trail.append((parents[alive], places[alive].astype(np.int16)))
    best = int(costs.argmin())
    return Sweep(_replay(instance, trail, best), min(floor, int(costs[best])))


def _ranked(scores: Exact, unevenness: Exact) -> Ints:
    order = np.argsort(unevenness.astype(np.int64), kind="stable")
    return order[np.argsort(scores[order], kind="stable")]


def _replay(instance: Instance, trail: list[tuple[Ints, Ints]], state: int) -> Ints:
    """Turn positions among the sorted rows back into machines."""
    positions = []
    for parents, places in reversed(trail):
        positions.append(places[state])
        state = parents[state]
    loads = np.zeros((instance.machines, instance.jobs.shape[1]), np.int32)
    assignment = np.zeros(len(instance), np.int64)
    for index, position in enumerate(reversed(positions)):
        assignment[index] = np.lexsort(loads.T[::-1])[position]
        loads[assignment[index]] += instance.jobs[index]
    return assignment
