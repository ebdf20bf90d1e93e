"""A convex set in at most three dimensions, as the pieces that get drawn."""

from dataclasses import dataclass, field

import numpy as np
from scipy.spatial import ConvexHull, QhullError

from polyabsorb.arithmetic.arrays import Floats, Ints
from polyabsorb.plots.view import FLAT

_CREASE = np.cos(np.radians(20))
_RIM = np.cos(np.radians(50))
_FEW_FACETS = 120


@dataclass(frozen=True, eq=False)
class Mesh:
    """Points, with triangles that face outward and the edges worth a line.

    The points of a polygon go round it in order.
    """

    points: Floats
    triangles: Ints = field(default_factory=lambda: np.zeros((0, 3), dtype=int))
    edges: Ints = field(default_factory=lambda: np.zeros((0, 2), dtype=int))

    def rounded(self) -> "Mesh":
        """Without lines on a solid, for a curved set whose edges come from the sampling."""
        solid = len(self.triangles) > len(self.points)
        return Mesh(self.points, self.triangles) if solid else self

    def creased(self) -> "Mesh":
        """With lines on a solid only where it bends sharply, as at the rim of a cylinder."""
        if len(self.triangles) <= len(self.points):
            return self
        centred = self.points - self.points.mean(axis=0)
        return _solid(self.points, sturdy_hull(centred / np.abs(centred).max()), _RIM)


def sturdy_hull(points: Floats) -> ConvexHull:
    """Joggling moves the points by far less than a picture shows."""
    try:
        return ConvexHull(points)
    except QhullError:
        return ConvexHull(points, qhull_options="QJ")


def mesh_of(points: Floats) -> Mesh:
    """The hull of the points, which may be empty or flat."""
    if not len(points) or not np.ptp(points, axis=0).any():
        return Mesh(points[:1])
    centred = points - points.mean(axis=0)
    centred /= np.abs(centred).max()
    _, extents, axes = np.linalg.svd(centred, full_matrices=False)
    rank = int((extents > FLAT * extents[0]).sum())
    if rank == 3:
        return _solid(points, sturdy_hull(centred))
    inside = centred @ axes[:rank].T
    if rank == 1:
        return Mesh(points[[inside.argmin(), inside.argmax()]], edges=np.array([[0, 1]]))
    ring = sturdy_hull(inside / extents[:2]).vertices
    order = np.arange(len(ring))
    fan = np.column_stack([0 * order[2:], order[1:-1], order[2:]])
    return Mesh(points[ring], fan, np.column_stack([order, np.roll(order, -1)]))


def _solid(points: Floats, hull: ConvexHull, crease: float | None = None) -> Mesh:
    triangles, normals = hull.simplices.copy(), hull.equations[:, :3]
    # A rounded surface gets lines only at its creases, a plain polytope at every edge.
    few = len(np.unique(normals.round(6) + 0.0, axis=0)) <= _FEW_FACETS
    bends = np.einsum("ik,ijk->ij", normals, normals[hull.neighbors])
    first = np.arange(len(normals))[:, None] < hull.neighbors
    face, opposite = np.nonzero(first & (bends < (crease or (1 - 1e-9 if few else _CREASE))))
    edges = triangles[face[:, None], (opposite[:, None] + [1, 2]) % 3]
    inward = np.linalg.det(hull.points[triangles]) < 0  # The origin is inside.
    triangles[inward] = triangles[inward, ::-1]
    kept = np.unique(triangles)
    return Mesh(points[kept], np.searchsorted(kept, triangles), np.searchsorted(kept, edges))
