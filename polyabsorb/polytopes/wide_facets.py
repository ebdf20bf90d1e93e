"""Facets with thousands of vertices, which Qhull would take minutes to merge one by one.

A low pyramid set on such a facet turns it into many small ones, and leaves the others as they are.
"""

import numpy as np
from scipy.spatial import ConvexHull, QhullError

from polyabsorb.arrays import Floats

_SAMPLE = 1_500
_WIDE = 300
_THICKNESS = 1e-11


def pyramids(points: Floats) -> tuple[Floats, Floats]:
    """An apex for each wide facet, and its equation as Qhull writes it; points fill [−1, 1]^k."""
    dimension = points.shape[1]
    apexes, planes = [], []
    if len(points) > _SAMPLE and dimension > 2:
        sample = points[np.random.default_rng(0).choice(len(points), _SAMPLE, replace=False)]
        try:
            if _crowds(_joggled(sample), 8 * dimension):
                hull = _joggled(points)
                for crowd in _crowds(hull, _WIDE):
                    if (found := _pyramid(points, hull, crowd)) and not any(
                        np.allclose(found[1], plane, rtol=0, atol=1e-9) for plane in planes
                    ):
                        apexes.append(found[0])
                        planes.append(found[1])
        except QhullError:
            pass  # The hull itself does not depend on this short cut.
    return np.reshape(apexes, (-1, dimension)), np.reshape(planes, (-1, dimension + 1))


def _joggled(points: Floats) -> ConvexHull:
    return ConvexHull(points, qhull_options="QJ Q5")


def _crowds(hull: ConvexHull, least: int) -> list[np.ndarray]:
    """The corners of each large group of simplices with almost one equation."""
    rounded = np.rint(hull.equations * 1e5)
    _, labels, counts = np.unique(rounded, axis=0, return_inverse=True, return_counts=True)
    return [np.unique(hull.simplices[labels == k]) for k in np.flatnonzero(counts >= least)]


def _pyramid(points: Floats, hull: ConvexHull, crowd: np.ndarray) -> tuple[Floats, Floats] | None:
    centre = points[crowd].mean(axis=0)
    normal = np.linalg.svd(points[crowd] - centre, full_matrices=False)[2][-1]
    normal *= np.sign(normal @ centre)
    heights = (points - centre) @ normal
    on = heights >= -_THICKNESS
    if heights.max() > _THICKNESS or not on[crowd].all():
        return None
    others = hull.equations[~on[hull.simplices].all(axis=1)]
    room, rates = -(others[:, :-1] @ centre + others[:, -1]), others[:, :-1] @ normal
    # A quarter of the way to the nearest other facet, so that two pyramids never see each other.
    height = (room / np.maximum(rates, 0.1)).min() / 4
    if height < 1e-7:
        return None
    return centre + height * normal, np.append(normal, -normal @ centre - heights.max())
