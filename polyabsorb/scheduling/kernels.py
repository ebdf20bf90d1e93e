"""Compiled work on states. No weight enters here, so nothing here limits their size.

A state is an (m, d) table of loads, less each scenario's even level, with its rows sorted.
"""

import numpy as np

from polyabsorb.arithmetic.arrays import Ints
from polyabsorb.runtime.compiled import kernel


@kernel
def moves(states: Ints, job: Ints, slack: int) -> tuple[Ints, Ints, Ints]:
    """State, machine and inner product of each placement within `slack` of the greedy one.

    Of machines with equal loads only the first is offered.
    """
    count, machines, scenarios = states.shape
    parents = np.empty(count * machines, np.int32)
    places = np.empty(count * machines, np.int32)
    products = np.empty(count * machines, np.int64)
    here = np.empty(machines, np.int64)
    found = 0
    for s in range(count):
        least = 2**62
        for i in range(machines):
            total = 0
            for k in range(scenarios):
                total += states[s, i, k] * job[k]
            here[i] = total
            least = min(least, total)
        for i in range(machines):
            repeated = i > 0 and here[i] == here[i - 1]
            k = 0
            while repeated and k < scenarios:
                repeated = states[s, i, k] == states[s, i - 1, k]
                k += 1
            if not repeated and here[i] - least <= slack:
                parents[found], places[found], products[found] = s, i, here[i]
                found += 1
    return parents[:found], places[:found], products[:found]


@kernel
def children(states: Ints, parents: Ints, places: Ints, job: Ints, shift: Ints) -> Ints:
    """The states after the given placements."""
    _, machines, scenarios = states.shape
    result = np.empty((len(parents), machines, scenarios), np.int32)
    for c in range(len(parents)):
        s, place = parents[c], places[c]
        target = place  # The loaded row only grows, so it moves towards the end.
        while target + 1 < machines:
            gap, k = 0, 0
            while gap == 0 and k < scenarios:
                gap = states[s, place, k] + job[k] - states[s, target + 1, k]
                k += 1
            if gap <= 0:
                break
            target += 1
        for i in range(machines):
            source = place if i == target else i + 1 if place <= i < target else i
            loaded = 1 if i == target else 0
            for k in range(scenarios):
                result[c, i, k] = states[s, source, k] + loaded * job[k] - shift[k]
    return result


@kernel
def find(known: Ints, queries: Ints) -> Ints:
    """For each flattened state in `queries`, its first index in `known`, or −1.

    With no queries, the known states are looked up in themselves. Hashes only choose a slot:
    states are compared in full.
    """
    size, width = 2, known.shape[1]
    while size < 2 * len(known):
        size *= 2
    slots = np.empty(size, np.int32)
    for slot in range(size):
        slots[slot] = -1
    answers = np.empty(len(known) + len(queries), np.int32)
    for index in range(len(answers)):
        adding = index < len(known)
        rows = known if adding else queries
        row = index if adding else index - len(known)
        code = 0
        for k in range(width):
            code = (code + rows[row, k]) * 0x2545F4914F6CDD1D
        slot = (code >> 32) & (size - 1)
        while slots[slot] >= 0:
            other, k = slots[slot], 0
            while k < width and known[other, k] == rows[row, k]:
                k += 1
            if k == width:
                break
            slot = (slot + 1) & (size - 1)
        if adding and slots[slot] < 0:
            slots[slot] = row
        answers[index] = slots[slot]
    return answers[len(known) :] if len(queries) else answers


@kernel
def near_even(
    columns: Ints, facts: Ints, starts: Ints, radius: int, states: Ints, unevenness: Ints
) -> int:
    """Fill in every state of unevenness up to `radius`; return how many, or −1 if they overflow.

    Scenario k takes its column from ``columns[starts[k]:]``, which run by rising unevenness up to
    a sentinel. `facts` holds each column's unevenness and two bit masks over neighbouring
    machines: where it falls, and where it is level. Rows stay sorted if no column falls between
    machines that all earlier columns left level.
    """
    room, machines, scenarios = states.shape
    chosen = np.empty(scenarios, np.int64)
    spent = np.empty(scenarios, np.int64)
    level = np.empty(scenarios, np.int64)
    chosen[0], spent[0], level[0] = starts[0] - 1, 0, -1
    depth = found = 0
    while depth >= 0:
        chosen[depth] += 1
        column = chosen[depth]
        total = spent[depth] + facts[column, 0]
        if total > radius:
            depth -= 1
        elif level[depth] & facts[column, 1]:
            continue
        elif depth + 1 < scenarios:
            depth += 1
            chosen[depth], spent[depth] = starts[depth] - 1, total
            level[depth] = level[depth - 1] & facts[column, 2]
        elif found == room:
            return -1
        else:
            for k in range(scenarios):
                for i in range(machines):
                    states[found, i, k] = columns[chosen[k], i]
            unevenness[found] = total
            found += 1
    return found
