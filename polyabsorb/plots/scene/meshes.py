"""A convex set in at most three dimensions, as the pieces that get drawn."""

from dataclasses import dataclass, field

import numpy as np

from polyabsorb.arithmetic.arrays import Floats, Ints
from polyabsorb.plots.scene.view import FLAT
from polyabsorb.polytopes.hulls.qhull import ConvexHull, convex_hull

SMOOTH, RIMS = 180, 50
"""Values of `crease` for a curved set, whose flat faces come from the sampling."""


@dataclass(frozen=True, eq=False)
class Mesh:
    """Points, with triangles that face outward and edges. A polygon's points go round in order."""

    points: Floats
    triangles: Ints = field(default_factory=lambda: np.zeros((0, 3), dtype=int))
    edges: Ints = field(default_factory=lambda: np.zeros((0, 2), dtype=int))

    @property
    def extent(self) -> float:
        return float(np.abs(self.points).max(initial=0))


def sturdy_hull(points: Floats, noise: float = 0.0) -> ConvexHull:
    """Faces within `noise` of one plane are merged. Joggling moves far less than a pixel."""
    return convex_hull(points, f"C-{noise:g}", "QJ")


def mesh_of(points: Floats, noise: float = FLAT, crease: float = 0) -> Mesh:
    """The hull of points, which may be empty or flat, and are right to this share of their size.

    A solid has all its edges, or with `crease` those at which it bends by so many degrees.
    """
    if not len(points) or not np.ptp(points, axis=0).any():
        return Mesh(points[:1])
    centred = points - points.mean(axis=0)
    centred /= np.abs(centred).max()
    _, extents, axes = np.linalg.svd(centred, full_matrices=False)
    rank = int((extents > 10 * noise * extents[0]).sum())
    if rank == 3:
        return _solid(points, sturdy_hull(centred, noise), crease)
    inside = centred @ axes[:rank].T
    if rank == 1:
        return Mesh(points[[inside.argmin(), inside.argmax()]], edges=np.array([[0, 1]]))
    ring = sturdy_hull(inside, noise).vertices
    order = np.arange(len(ring))
    fan = np.column_stack([0 * order[2:], order[1:-1], order[2:]])
    return Mesh(points[ring], fan, np.column_stack([order, np.roll(order, -1)]))


def _solid(points: Floats, hull: ConvexHull, crease: float) -> Mesh:
    """Qhull gives the triangles of one face the very same normal."""
    triangles, normals = hull.simplices.copy(), hull.equations[:, :3]
    bends = np.linalg.norm(normals[:, None] - normals[hull.neighbors], axis=2)
    first = np.arange(len(normals))[:, None] < hull.neighbors
    face, opposite = np.nonzero(first & (bends > 2 * np.sin(np.radians(crease) / 2)))
    edges = triangles[face[:, None], (opposite[:, None] + [1, 2]) % 3]
    inward = np.linalg.det(hull.points[triangles]) < 0  # The origin is inside.
    triangles[inward] = triangles[inward, ::-1]
    kept = np.unique(triangles)
    return Mesh(points[kept], np.searchsorted(kept, triangles), np.searchsorted(kept, edges))
