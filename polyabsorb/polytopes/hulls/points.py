"""Float hulls of points, made safe for Qhull: flat sets reduced, thin ones stretched, retries."""

import math
from contextlib import suppress

import numpy as np

from polyabsorb.arithmetic.arrays import Floats, Ints
from polyabsorb.errors import NumericalError
from polyabsorb.polytopes.descriptions import NO_PAIRS, Constraints, among, with_unit_length
from polyabsorb.polytopes.hulls.child import in_child, most_facets
from polyabsorb.polytopes.hulls.qhull import convex_hull
from polyabsorb.polytopes.hulls.wide_facets import pyramids
from polyabsorb.polytopes.precision.drift import ROUNDING, Table
from polyabsorb.polytopes.precision.frames import fitted_frame
from polyabsorb.polytopes.precision.tolerance import TOLERANCE, snapped
from polyabsorb.runtime.budget import Budget

_QUICK_POINTS = {2: 1_000_000, 3: 30_000, 4: 8_000}
_QUICK_FACETS = 100_000
"""Larger hulls run in a process of their own, which a time limit or Ctrl-C can end."""
_LEAST_NOISE, _MOST_NOISE = 1e-13, 1e-3
"""Qhull merges facets that differ by the points' noise, kept in this range of their width."""


def point_hull(
    table: Table | Floats, budget: Budget, noise: float = 0.0
) -> tuple[Ints, Constraints, Ints]:
    """Vertex indices, facets and equations with unit rows, and their incidence as in `Hull`.

    `noise` is any error of the points beyond their rounding and drift, as a share of their width.
    """
    table = table if isinstance(table, Table) else Table.of(table, True)
    points, frame = table.coords, fitted_frame(table)
    local, noise = frame.local.coords, max(noise, frame.noise)
    if local.shape[1] == 0:
        vertices, facets, pairs = np.array([0]), np.zeros((0, 1)), NO_PAIRS
    elif local.shape[1] == 1:
        pairs = np.array([[0, local.argmin()], [1, local.argmax()]])
        vertices = np.sort(pairs[:, 1])
        facets = np.array([[-1, local.min()], [1, -local.max()]])
    else:
        arguments = (frame.local, float(np.clip(noise, _LEAST_NOISE, _MOST_NOISE)))
        quick = _is_quick(local, budget)
        vertices, facets, pairs = _hull(*arguments) if quick else in_child(_hull, arguments, budget)
    extents = np.ptp(points, axis=0)
    rough = with_unit_length(Table.of(facets[:, :-1] @ frame.dual, False)).coords
    terms = np.abs(rough) * extents
    A = np.where(terms < _LEAST_NOISE * terms.max(axis=1, keepdims=True), 0, rough)
    # Those entries were noise only if the facet's points stay level without them.
    changed = pairs[(rough != A).any(axis=1)[pairs[:, 0]]]
    top, bottom = (_heights(sign * A, points - frame.centre, changed) for sign in (1, -1))
    A = np.where((top + bottom <= ROUNDING / 4 * terms.sum(axis=1))[:, None], A, rough)
    b = _heights(A, points, pairs)
    b = snapped(b, ROUNDING * np.abs(A) @ extents)
    C = frame.normals
    e = snapped(C @ frame.centre, ROUNDING * np.abs(C) @ extents)
    return vertices, Constraints(A, b, C, e), among(pairs, np.arange(len(A)), vertices)


def _heights(normals: Floats, points: Floats, pairs: Ints) -> Floats:
    """The greatest product of each normal with the points that are paired with it."""
    heights = np.full(len(normals), -np.inf)
    np.maximum.at(
        heights, pairs[:, 0], np.einsum("ij,ij->i", normals[pairs[:, 0]], points[pairs[:, 1]])
    )
    return heights


def hull_volume(local: Floats, budget: Budget) -> float:
    """The volume of the hull of points that fill about [−1, 1]^k."""
    if local.shape[1] < 2:
        return float(np.ptp(local)) if local.shape[1] else 1.0
    return _volume(local) if _is_quick(local, budget) else in_child(_volume, (local,), budget)


def _is_quick(local: Floats, budget: Budget) -> bool:
    budget.check("computing a convex hull")
    count, dimension = local.shape
    if dimension in _QUICK_POINTS:
        return count <= _QUICK_POINTS[dimension]
    return most_facets(count, dimension) <= _QUICK_FACETS


def _hull(points: Table, noise: float) -> tuple[Ints, Floats, Ints]:
    """Vertex indices, facet equations, and the pairs of a facet and a point on it.

    Only the drift across the boundary matters, which takes a first hull to measure.
    """
    _, facets, pairs = found = _merged_hull(points.coords, noise)
    if points.drift is None or np.abs(points.drift).max() <= noise / 2:
        return found
    across = 2 * points[pairs[:, 1]].spread_beside(facets[pairs[:, 0]]).max()
    return _merged_hull(points.coords, min(across, _MOST_NOISE)) if across > noise else found


def _merged_hull(local: Floats, noise: float) -> tuple[Ints, Floats, Ints]:
    apexes, planes = pyramids(local)
    simplices, equations = _triangulation(np.vstack([local, apexes]), noise)
    apex = simplices.max(axis=1) - len(local)
    equations[apex >= 0] = planes[apex[apex >= 0]]
    # The simplices of one merged facet carry the very same equation.
    facets, labels = np.unique(equations, axis=0, return_inverse=True)
    keys = np.unique(simplices.astype(np.int64) * len(facets) + labels.reshape(-1, 1))
    pairs = np.column_stack(np.divmod(keys, len(facets))[::-1])
    degrees = np.bincount(pairs[:, 1])[: len(local)]
    pairs = pairs[pairs[:, 1] < len(local)]
    return np.flatnonzero(degrees >= local.shape[1]), _refitted(facets, local, pairs), pairs


def _refitted(facets: Floats, local: Floats, pairs: Ints) -> Floats:
    """Qhull takes a merged facet's plane from a few of its points, perhaps poor ones."""
    facet, point = pairs[np.bincount(pairs[:, 0])[pairs[:, 0]] > local.shape[1]].T
    gaps = (facets[facet, :-1] * local[point]).sum(axis=1) + facets[facet, -1]
    order = np.argsort(facet, kind="stable")
    for index in np.unique(facet[np.abs(gaps) > ROUNDING / 4]):
        on = order[slice(*np.searchsorted(facet, [index, index + 1], sorter=order))]
        facets[index, :-1] -= np.linalg.lstsq(local[point[on]], gaps[on], rcond=TOLERANCE)[0]
    return facets


def _triangulation(points: Floats, noise: float) -> tuple[Ints, Floats]:
    """Facets that differ by noise are merged. If that fails, so are close points; then joggle."""

    def attempt(grid: float, *options: str) -> tuple[Ints, Floats]:
        kept = np.unique(np.rint(points / grid), axis=0, return_index=True)[1]
        hull = convex_hull(points[kept], *options)
        return kept[hull.simplices], hull.equations

    with suppress(NumericalError):
        return attempt(1e-12, f"Qt C-{noise:.1e} Q5")
    return attempt(1e-10, "Qt Q5", "QJ Q5")


def _volume(local: Floats) -> float:
    """Only a joggled hull is sure to be triangulated without overlap; it is measured unjoggled."""
    simplices = convex_hull(local, "QJ Q5").simplices
    return float(np.abs(np.linalg.det(local[simplices])).sum() / math.factorial(local.shape[1]))
