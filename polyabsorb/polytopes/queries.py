"""Linear questions about one description, which need no hull."""

import math
from functools import partial

import numpy as np

from polyabsorb.arithmetic.arrays import Floats
from polyabsorb.arithmetic.numbers import Number
from polyabsorb.polytopes.arithmetic import Maximizer, filled, is_exact, screen
from polyabsorb.polytopes.descriptions import (
    Constraints,
    Numbers,
    TrackedGenerators,
    generators_of,
)
from polyabsorb.polytopes.number_types import INSIDE, arithmetic_of
from polyabsorb.polytopes.precision.drift import ROUNDING, Table, stacked
from polyabsorb.polytopes.precision.tolerance import Allowance, significant
from polyabsorb.runtime.budget import Budget

_BLOCK = 1 << 18
"""Pairs of a point and a row held at once."""


def support(
    generators: TrackedGenerators, directions: Table, budget: Budget
) -> tuple[Numbers, Table]:
    """The support of a non-empty set, inf where it is unbounded, and the best points."""
    values, winners = Maximizer(generators.points)(directions.coords, budget)
    values[arithmetic_of(values).rising(directions, generators.recession) != INSIDE] = math.inf
    return values, generators.table[winners]


def allowance_used(
    rows: Table, points: Table, allowance: Allowance, most: float, budget: Budget
) -> Floats:
    """The greatest `Allowance.used` of each point, or inf where that is surely over `most`.

    Exact points are allowed nothing.
    """
    if not len(rows):
        return np.zeros(len(points))
    maximizer = Maximizer(rows.values)
    excess, worst = maximizer.estimate(rough := screen(points.values), budget)
    if is_exact(points.values):
        close = ~(np.abs(excess) > maximizer.error(np.abs(rough)))
        excess[close] = maximizer(points.values[close], budget)[0] > 0
        return np.where(excess > 0, math.inf, 0)
    used = np.where(excess > 0, math.inf, 0)
    near = np.flatnonzero(used)
    near = near[excess[near] <= most * allowance.most(rows[worst[near]], points[near])]
    used[near] = 0
    for block in np.array_split(near, 1 + len(near) * len(rows) // _BLOCK):
        budget.check("testing points")
        passed = points.values[block] @ rows.values.T
        at, row = np.nonzero(passed > 0)
        terms = np.abs(points.values[block[at]] * rows.values[row]).sum(axis=1)
        at, row = (part[passed[at, row] > ROUNDING / 4 * terms] for part in (at, row))
        if len(at):
            shares = allowance.used(rows[row], points[block[at]], passed[at, row])
            np.maximum.at(used, block[at], shares)
    return used


def beyond(start: Numbers, ray: Numbers, row: Numbers, offset: Number) -> Numbers:
    """A point on the ray from `start` that clearly breaks a row which grows along it."""
    room = abs(offset - row @ start) + np.abs(row) @ np.abs(start)
    return start + (2 * room + np.abs(row).max()) / (row @ ray) * ray


def affine(matrix: Table, shift: Table | None = None) -> Table:
    """The matrix of x ↦ M x + shift on vectors (x, 1), for a shift that is a point."""
    origin = Table.of(filled((1, len(matrix)), 0, matrix.values), True)
    return stacked(matrix.transposed().lifted(False), shift or origin).transposed()


def restricted(given: Constraints, matrix: Table) -> Constraints:
    """The constraints on y that say the `affine` matrix takes y into the given ones."""
    arithmetic = arithmetic_of(given.A)
    table = arithmetic.mapped(given.table, matrix, directions=True)
    return Constraints.of(arithmetic.scaled(table), len(given.A))


def image(given: TrackedGenerators, matrix: Table) -> TrackedGenerators:
    """The generators of the image under an `affine` matrix."""
    mapped = partial(arithmetic_of(given.points).mapped, matrix=matrix.transposed())
    points, *endless = given.tables
    endless = [mapped(table, directions=True) for table in endless]
    kept = (table[(significant(table) != 0).any(axis=1)] for table in endless)
    return generators_of(mapped(points, directions=False), *kept)
