"""Linear questions about one description, which need no hull."""

import math

import numpy as np

from polyabsorb.arithmetic.arrays import Floats, Ints
from polyabsorb.arithmetic.numbers import Number
from polyabsorb.polytopes.arithmetic import Maximizer, filled, is_exact, product
from polyabsorb.polytopes.descriptions import (
    Constraints,
    Numbers,
    TrackedGenerators,
    generators_of,
    with_scaled_heads,
)
from polyabsorb.polytopes.precision.drift import ROUNDING, Table, computed
from polyabsorb.polytopes.precision.tolerance import NEGLIGIBLE, Allowance, rates, significant
from polyabsorb.runtime.budget import Budget

INSIDE = -1
"""The ray on which a row grows, if it grows on none."""

_BLOCK = 1 << 18
"""Pairs of a point and a row held at once."""


def rising(rows: Table, rays: Table) -> Ints:
    """For each row, a ray on which it grows by more than their errors, or INSIDE."""
    if not len(rays) or not len(rows):
        return np.full(len(rows), INSIDE)
    if is_exact(rows.values):
        best, winners = Maximizer(rays.heads)(rows.heads)
        return np.where(best > 0, winners, INSIDE)
    growth = rates(rows, rays)
    return np.where(growth.max(axis=1) > 0, growth.argmax(axis=1), INSIDE)


def support(
    generators: TrackedGenerators, directions: Table, budget: Budget
) -> tuple[Numbers, Table]:
    """The support of a non-empty set, inf where it is unbounded, and the best points."""
    values, winners = Maximizer(generators.points)(directions.heads, budget)
    values[rising(directions, generators.recession) != INSIDE] = math.inf
    return values, generators.table[winners]


def allowance_used(
    rows: Table, points: Table, allowance: Allowance, most: float, budget: Budget
) -> Floats:
    """The greatest `Allowance.used` of each point, or inf where that is surely over `most`.

    Exact points are allowed nothing.
    """
    if not len(rows):
        return np.zeros(len(points))
    excess, worst = Maximizer(rows.values)(points.values, budget)
    used = np.where(excess > 0, math.inf, 0)
    if is_exact(points.values):
        return used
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


def affine(matrix: Numbers, shift: Numbers) -> Numbers:
    """The matrix of x ↦ M x + shift on vectors (x, 1)."""
    last = filled(matrix.shape[1] + 1, 0, matrix)
    last[-1] += 1
    return np.vstack([np.column_stack([matrix, shift]), last])


def restricted(given: Constraints, matrix: Numbers, sizes: Floats | None = None) -> Constraints:
    """The constraints on y that say the `affine` matrix takes y into the given ones.

    `sizes` are those of the terms that made the matrix, if it was computed.
    """
    table = _mapped(given.table, matrix, sizes, directions=True)
    return Constraints.of(with_scaled_heads(table), len(given.A))


def image(given: TrackedGenerators, matrix: Numbers) -> TrackedGenerators:
    """The generators of the image under an `affine` matrix."""
    points = _mapped(given.tables[0], matrix.T, None, directions=False)
    rays, lines = (_mapped(table, matrix.T, None, directions=True) for table in given.tables[1:])
    if not is_exact(matrix):
        points.samples[..., -1] = 0
        rays, lines = (part[significant(part).any(axis=1)] for part in (rays, lines))
    return generators_of(points, rays, lines)


def _mapped(table: Table, matrix: Numbers, sizes: Floats | None, *, directions: bool) -> Table:
    values = product(table.values, matrix)
    if is_exact(values):
        return Table(values)
    terms = np.abs(table.values) @ (np.abs(matrix) if sizes is None else sizes)
    if directions:  # Of a facet along a slice, or a ray in a kernel, only the data's errors stay.
        values[(np.abs(values) <= NEGLIGIBLE * terms)[:, :-1].all(axis=1), :-1] = 0
    return computed(values, terms, table.samples @ matrix)
