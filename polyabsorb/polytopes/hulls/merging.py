"""Undoing what rounding has split, in the exact hull of float inequalities.

A generator lies on a row if it does so up to rounding. A true vertex lies on a maximal set of rows,
and a true facet holds a maximal set of generators; the others are dropped.
"""

import numpy as np
from scipy import sparse

from polyabsorb.arithmetic.arrays import Bools, Floats, Ints
from polyabsorb.polytopes.descriptions import NEGLIGIBLE, NO_PAIRS, ROUNDING, Constraints
from polyabsorb.runtime.budget import Budget

_DOING = "merging rounded vertices"
_BLOCK = 1 << 20
"""Pairs of a row and a generator held at once."""
_MOST_OF_WIDTH = 1e-2
"""Rounding never counts for more than this share of a width, so a thin set does not collapse."""
_ASTRAY = 1e3
"""Only a vertex so many times farther out than the nearest may be where parallel rows met."""


def merged(
    system: Constraints, points: Floats, rays: Floats, dimension: int, budget: Budget
) -> tuple[Floats, Floats, Ints, Ints]:
    """The points and rays that remain, the facets among the inequalities, and their incidence."""
    nearest = points[np.abs(points).max(axis=1).argmin()]
    astray = _at_infinity(system, points, nearest)
    points, rays = points[~astray], np.vstack([rays, points[astray] - nearest])
    rays = rays / np.abs(rays).max(axis=1, keepdims=True)
    if not len(system.A):
        return points, rays, np.arange(0), NO_PAIRS
    at_infinity = sparse.csr_array(np.arange(len(points) + len(rays))[None] >= len(points))
    incidence = sparse.vstack([_incidence(system, points, rays, budget), at_infinity], dtype=int)
    kept = _maximal(sparse.csr_array(incidence.T), dimension + 1, budget)
    incidence = sparse.csr_array(incidence)[:, np.flatnonzero(kept)]
    points, rays = points[kept[: len(points)]], rays[kept[len(points) :]]
    touching = np.flatnonzero(incidence[:, : len(points)].sum(axis=1))
    facets = touching[_maximal(incidence[touching], 1, budget)]
    return points, rays, facets, np.column_stack(incidence[facets].nonzero())


def _at_infinity(system: Constraints, points: Floats, nearest: Floats) -> Bools:
    """Which points lie far from the nearest one, in a direction of recession up to rounding."""
    A, _ = system.one_sided()
    astray = np.abs(points).max(axis=1) > _ASTRAY * np.abs(nearest).max()
    for index in np.flatnonzero(astray):
        arm = points[index] - nearest
        astray[index] = (A @ arm <= NEGLIGIBLE * np.abs(A) @ np.abs(arm)).all()
    return astray


def _incidence(
    system: Constraints, points: Floats, rays: Floats, budget: Budget
) -> sparse.csr_array:
    """Rows × generators. A small coordinate may have inherited the error of the point's largest,
    or of 1, but not that of a far vertex which a loose bound has made."""
    reach = np.abs(points).max(axis=0)
    reach[rays.any(axis=0) & (reach <= ROUNDING * reach.max())] = min(reach.max(), 1)
    sizes = np.minimum(reach, np.maximum(np.abs(points).max(axis=1, keepdims=True), 1))
    blocks, step = [], max(1, _BLOCK // (len(points) + len(rays)))
    for start in range(0, len(system.A), step):
        budget.check(_DOING)
        A, b = system.A[start : start + step], system.b[start : start + step, None]
        slack, terms = b - A @ points.T, np.abs(A) @ sizes.T
        along = np.abs(A @ rays.T) <= NEGLIGIBLE * np.abs(A) @ np.abs(rays.T) + ROUNDING
        widths = np.where(along.all(axis=1), slack.max(axis=1), np.inf)[:, None]
        noise = ROUNDING * (np.abs(b) + terms) + NEGLIGIBLE * np.minimum(
            terms, np.minimum(widths, np.abs(A) @ np.ptp(points, axis=0)[:, None])
        )
        least = ROUNDING / 4 * (np.abs(b) + np.abs(A) @ np.abs(points.T))
        on = slack <= np.clip(_MOST_OF_WIDTH * widths, least, noise)
        blocks.append(sparse.csr_array(np.hstack([on, along])))
    return sparse.vstack(blocks)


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
