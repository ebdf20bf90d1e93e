"""Undoing what errors have split, in the exact hull of float inequalities.

A generator lies on a row if it does so up to their errors. A true vertex lies on a maximal set of
rows, and a true facet holds a maximal set of generators; the others are dropped.
"""

import numpy as np
from scipy import sparse

from polyabsorb.arithmetic.arrays import Bools, Floats, Ints
from polyabsorb.polytopes.arithmetic import Maximizer
from polyabsorb.polytopes.descriptions import NO_PAIRS, Constraints, TrackedGenerators
from polyabsorb.polytopes.precision.drift import ROUNDING, Table, stacked
from polyabsorb.polytopes.precision.tolerance import (
    CLEARLY,
    cannot_tell,
    errors_across,
    errors_at,
    recedes,
    touching,
)
from polyabsorb.runtime.budget import Budget

_DOING = "merging rounded vertices"
_BLOCK = 1 << 20
"""Pairs of a row and a generator held at once."""
_NEARLY_PARALLEL = 1e-2
"""Only rows at less than this angle to a far point may be parallel ones that met there."""


def merged(
    system: Constraints, points: Floats, rays: Floats, columns: Ints, budget: Budget
) -> tuple[Floats, Floats, Ints, Ints]:
    """The points and rays that remain, the facets among the inequalities, and their incidence.

    Only the `columns` of a generator count; its other coordinates would move it along the lines.
    """
    astray, arms = _at_infinity(system, points, columns)
    points, rays = points[~astray], np.vstack([rays, arms[astray]])
    rays = rays / np.abs(rays).max(axis=1, keepdims=True)
    if not len(system.A):
        return points, rays, np.arange(0), NO_PAIRS
    at_infinity = sparse.csr_array(np.arange(len(points) + len(rays))[None] >= len(points))
    incidence = sparse.vstack([_incidence(system, points, rays, budget), at_infinity], dtype=int)
    kept = _maximal(sparse.csr_array(incidence.T), len(columns) - len(system.C) + 1, budget)
    incidence = sparse.csr_array(incidence)[:, np.flatnonzero(kept)]
    points, rays = points[kept[: len(points)]], rays[kept[len(points) :]]
    if not len(points):
        raise cannot_tell("the vertices from the rays")
    met = np.flatnonzero(incidence[:, : len(points)].sum(axis=1))
    facets = met[_maximal(incidence[met], 1, budget)]
    pairs = np.column_stack(incidence[facets].nonzero())
    table = TrackedGenerators(points, rays, rays[:0]).table
    fitted = _centred(system.only(facets), table.values, pairs, columns)
    return fitted[: len(points)], fitted[len(points) :], facets, pairs


def _centred(facets: Constraints, generators: Floats, pairs: Ints, columns: Ints) -> Floats:
    """A merged generator was found from a few of its rows, perhaps poor ones; fit it to all."""
    row, owner = pairs.T
    products = facets.table.values[row] * generators[owner]
    off = np.abs(products.sum(axis=1)) > ROUNDING / 4 * np.abs(products).sum(axis=1)
    for index in np.unique(owner[off]):
        met, vector = facets.only(row[owner == index]).table, generators[index]
        errors = errors_across(met, vector[None])[:, 0]
        met = met.divided(np.maximum(errors / errors.max(), 1 / CLEARLY))
        length = (1 - vector[-1]) * vector[:-1]  # A ray must not meet its rows by shrinking.
        gaps = np.append(met.values @ vector, 0)
        vector[columns] -= np.linalg.lstsq(np.vstack([met.coords, length])[:, columns], gaps)[0]
    return generators[:, :-1]


def _at_infinity(system: Constraints, points: Floats, columns: Ints) -> tuple[Bools, Floats]:
    """Which points lie from the nearest one in a direction of recession; and those directions."""
    rows, arms = system.sides, points - points[np.abs(points).max(axis=1).argmin()]
    lengths = np.abs(arms).max(axis=1)
    astray = lengths > 0
    if astray.any():
        astray &= Maximizer(rows.coords).estimate(arms)[0] < _NEARLY_PARALLEL * lengths
    for index in np.flatnonzero(astray):
        met = rows[rows.values @ np.append(points[index], 1) >= -errors_at(rows, points[index])]
        # The direction in which those rows are parallel, each as well as it is known along there.
        errors = errors_across(met, np.append(arms[index] / lengths[index], 0)[None])[:, 0]
        weighed = (
            met.coords / np.maximum(errors, errors.max(initial=ROUNDING**2) / CLEARLY)[:, None]
        )
        _, sizes, axes = np.linalg.svd(weighed[:, columns], full_matrices=False)
        if len(parallel := axes[sizes <= 1]):
            arms[index, columns] = parallel @ arms[index, columns] @ parallel
        direction = arms[index] / lengths[index]
        astray[index] = np.abs(direction).max() > 1 / 2 and recedes(rows, met, direction)
    return astray, arms


def _incidence(
    system: Constraints, points: Floats, rays: Floats, budget: Budget
) -> sparse.csr_array:
    """Rows × generators. A generator is as uncertain as the rows that it lies on."""
    corners, directions = Table.of(points, True), Table.of(rays, False)
    generators, (rows, equations) = stacked(corners, directions).values, system.tables
    step = max(1, _BLOCK // len(generators))
    blocks = [rows[start : start + step] for start in range(0, len(rows), step)]

    def on(block: Table, inherited: Floats) -> Bools:
        budget.check(_DOING)
        return touching(block, corners, directions, inherited)

    inherited = errors_across(equations, generators).sum(axis=0)
    own = [
        (errors_across(block, generators) * on(block, inherited)).max(axis=0) for block in blocks
    ]
    inherited += np.max(own, axis=0)
    return sparse.vstack([sparse.csr_array(on(block, inherited)) for block in blocks])


def _maximal(sets: sparse.csr_array, least: int, budget: Budget) -> Bools:
    """The sets that lie in no other of size `least` or more; of equal ones, the first."""
    sizes = sets.sum(axis=1)
    rivals = np.flatnonzero(sizes >= least)
    kept, step = np.ones(len(sizes), dtype=bool), max(1, _BLOCK // max(len(rivals), 1))
    columns = sparse.csr_array(sets[rivals].T)
    for start in range(0, len(sizes), step):
        budget.check(_DOING)
        shared = (sets[start : start + step] @ columns).tocoo()
        own, other = shared.row + start, rivals[shared.col]
        beaten = (shared.data == sizes[own]) & ((sizes[other] > sizes[own]) | (other < own))
        kept[own[beaten]] = False
    return kept
