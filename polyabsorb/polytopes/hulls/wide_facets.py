"""Facets with thousands of vertices, which Qhull would take minutes to merge one by one.

A low pyramid set on such a facet turns it into many small ones, and leaves the others as they are.
"""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from polyabsorb.arithmetic.arrays import Bools, Floats, Ints
from polyabsorb.errors import NumericalError
from polyabsorb.polytopes.hulls.qhull import ConvexHull, convex_hull

_SAMPLE = 1_500
_WIDE = 300
_THICKNESS = 1e-11
_MOST_CROWDS = 60


def pyramids(points: Floats) -> tuple[Floats, Floats]:
    """An apex for each wide facet, and its equation as Qhull writes it; points fill [−1, 1]^k."""
    dimension = points.shape[1]
    found: list[tuple[Floats, Floats]] = []
    if len(points) > _SAMPLE and dimension > 2:
        sample = points[np.random.default_rng(0).choice(len(points), _SAMPLE, replace=False)]
        with suppress(NumericalError):  # The hull itself does not depend on this short cut.
            if _crowds(convex_hull(sample, "QJ Q5")):
                found = list(_pyramids(points, convex_hull(points, "QJ Q5")))
    return (
        np.reshape([apex for apex, _ in found], (-1, dimension)),
        np.reshape([plane for _, plane in found], (-1, dimension + 1)),
    )


def _crowds(hull: ConvexHull) -> list[Ints]:
    """The corners of the largest groups of simplices with almost one equation."""
    rounded = np.rint(hull.equations * 1e4)
    _, labels, counts = np.unique(rounded, axis=0, return_inverse=True, return_counts=True)
    largest = [k for k in np.argsort(-counts)[:_MOST_CROWDS] if counts[k] >= 8 * hull.ndim]
    return [np.unique(hull.simplices[labels == k]) for k in largest]


def _pyramids(points: Floats, hull: ConvexHull) -> Iterator[tuple[Floats, Floats]]:
    covered: list[Bools] = []
    for crowd in _crowds(hull):
        if any(on[crowd].all() for on in covered):
            continue
        base = points[crowd[0]]
        normal = np.linalg.svd(points[crowd] - base, full_matrices=False)[2][-1]
        normal *= np.sign(normal @ base)
        heights = (points - base) @ normal
        on = heights >= -_THICKNESS
        corners = hull.vertices[on[hull.vertices]]
        if heights.max() > _THICKNESS or not on[crowd].all() or len(corners) < _WIDE:
            continue
        covered.append(on)
        centre = base + (points[corners] - base).mean(axis=0)
        others = hull.equations[~on[hull.simplices].all(axis=1)]
        room, rates = -(others[:, :-1] @ centre + others[:, -1]), others[:, :-1] @ normal
        # A quarter of the way to the nearest other facet, so that no two pyramids see each other.
        height = (room / np.maximum(rates, 0.1)).min() / 4
        if height > 1e-7:
            yield centre + height * normal, np.append(normal, -normal @ base - heights.max())
