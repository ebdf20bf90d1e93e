"""Float hulls of points, made safe for Qhull: flat sets reduced, thin ones stretched, retries."""

import math
from typing import NamedTuple

import numpy as np
from scipy.spatial import ConvexHull, QhullError

from polyabsorb.arithmetic.arrays import Floats, Ints
from polyabsorb.errors import NumericalError
from polyabsorb.polytopes.child import in_child, most_facets
from polyabsorb.polytopes.descriptions import NEGLIGIBLE, unit_rows
from polyabsorb.polytopes.wide_facets import pyramids
from polyabsorb.runtime.budget import Budget

_QUICK_POINTS = {2: 1_000_000, 3: 30_000, 4: 8_000}
_QUICK_FACETS = 100_000
"""Larger hulls run in a process of their own, which a time limit or Ctrl-C can end."""


class Chart(NamedTuple):
    """Coordinates in the affine hull of some points, in which they fill about [−1, 1]^k.

    A point is ``centre + (local * widths) @ axes``; `axes` has orthonormal rows.
    """

    centre: Floats
    axes: Floats
    widths: Floats
    local: Floats


def chart(points: Floats) -> Chart:
    centre = points.mean(axis=0)
    centre += (points - centre).mean(axis=0)  # A long sum leaves an error that would look wide.
    shifted = points - centre
    axes = np.linalg.svd(shifted, full_matrices=False)[2]
    local = shifted @ axes.T
    widths = np.abs(local).max(axis=0)
    wide = widths > NEGLIGIBLE * np.abs(points).max()
    return Chart(centre, axes[wide], widths[wide], local[:, wide] / widths[wide])


def complement(axes: Floats) -> Floats:
    """Orthonormal rows that complete the given ones to a basis."""
    return np.linalg.qr(axes.T, mode="complete")[0].T[len(axes) :]


def point_hull(points: Floats, budget: Budget) -> tuple[Ints, Floats, Floats, Floats]:
    """Vertex indices, unit facet normals, their offsets, and the axes of the affine hull."""
    centre, axes, widths, local = chart(points)
    if len(axes) == 0:
        return np.array([0]), axes, widths, axes
    if len(axes) == 1:
        vertices = np.array([local.argmin(), local.argmax()])
        facets = np.array([[-1, local.min()], [1, -local.max()]])
    else:
        noise = np.clip(4e-15 * np.abs(points).max() / widths.min(), 1e-13, 1e-9)
        arguments = (local, float(noise))
        quick = _is_quick(local, budget)
        vertices, facets = _hull(*arguments) if quick else in_child(_hull, arguments, budget)
    normals, offsets = unit_rows((facets[:, :-1] / widths) @ axes, -facets[:, -1])
    return np.sort(vertices), normals, offsets + normals @ centre, axes


def hull_volume(points: Floats, budget: Budget) -> float:
    """The volume of the hull inside its affine hull."""
    _, axes, widths, local = chart(points)
    if len(axes) < 2:
        volume = np.ptp(local) if len(axes) else 1.0
    else:
        volume = _volume(local) if _is_quick(local, budget) else in_child(_volume, (local,), budget)
    return float(volume) * math.prod(widths.tolist())


def _is_quick(local: Floats, budget: Budget) -> bool:
    budget.check("computing a convex hull")
    count, dimension = local.shape
    if dimension in _QUICK_POINTS:
        return count <= _QUICK_POINTS[dimension]
    return most_facets(count, dimension) <= _QUICK_FACETS


def _hull(local: Floats, noise: float) -> tuple[Ints, Floats]:
    """Vertex indices and facet equations."""
    apexes, planes = pyramids(local)
    simplices, equations = _triangulation(np.vstack([local, apexes]), noise)
    # The simplices of one merged facet carry the very same equation.
    facets, labels = np.unique(equations, axis=0, return_inverse=True)
    pairs = np.unique(simplices.astype(np.int64) * len(facets) + labels.reshape(-1, 1))
    degrees = np.bincount(pairs // len(facets))[: len(local)]
    roofs = labels[(simplices >= len(local)).any(axis=1)]
    facets = np.vstack([np.delete(facets, roofs, axis=0), planes])
    return np.flatnonzero(degrees >= local.shape[1]), facets


def _triangulation(points: Floats, noise: float) -> tuple[Ints, Floats]:
    """Facets that differ by noise are merged. If that fails, so are close points; then joggle."""
    attempts = [(1e-12, f"Qt C-{noise:.1e}"), (1e-10, "Qt"), (1e-10, "QJ")]
    for grid, options in attempts:
        kept = np.unique(np.rint(points / grid), axis=0, return_index=True)[1]
        try:
            hull = ConvexHull(points[kept], qhull_options=f"{options} Q5")
            return kept[hull.simplices], hull.equations
        except QhullError as error:
            failure = error
    raise _failed(failure)


def _failed(error: QhullError) -> NumericalError:
    return NumericalError(f"Qhull failed ({str(error).splitlines()[0]}); use an exact polytope")


def _volume(local: Floats) -> float:
    """Only a joggled hull is sure to be triangulated without overlap; it is measured unjoggled."""
    try:
        simplices = ConvexHull(local, qhull_options="QJ Q5").simplices
    except QhullError as error:
        raise _failed(error) from None
    return float(np.abs(np.linalg.det(local[simplices])).sum() / math.factorial(local.shape[1]))
