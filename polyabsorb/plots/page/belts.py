"""The belt of t: the edges of M_T that cross the slab |⟨x, t⟩| < ‖t‖².

An edge that crosses has all its normals in t^⊥. So the belt has one edge for each vertex of the
shadow π_t M_T, and the prism has two corners for each.
"""

import numpy as np
from scipy.linalg import null_space
from scipy.spatial import KDTree

from polyabsorb.arithmetic.arrays import Floats
from polyabsorb.plots.scene.bodies import ROUNDING
from polyabsorb.plots.scene.meshes import sturdy_hull
from polyabsorb.runtime.budget import Budget
from polyabsorb.vectors.frame import Frame

_MOST_RANK = 4
"""A hull of a higher rank may take long, and cannot be stopped."""


def belts_of(vertices: Floats, frame: Frame, budget: Budget) -> list[list[list[int]]]:
    """For each vector of the frame, as far as time allows, its belt as pairs of vertex numbers."""
    budget.report("finding the edges that cross each slab")
    points = vertices / np.abs(vertices).max()
    if frame.rank > _MOST_RANK or budget.expired:
        return []
    if frame.rank > 2 and len(sturdy_hull(points, ROUNDING).vertices) < len(points):
        return []  # Floats lose vertices, so they would lose edges too.
    return [_belt(points, unit) for unit in frame.units if not budget.expired]


def _belt(points: Floats, unit: Floats) -> list[list[int]]:
    """Empty if rounding hides it: then a corner of the shadow has no vertex on the far side."""
    heights, shadows = points @ unit, points @ null_space(unit[None])
    above, below = np.flatnonzero(heights > 0), np.flatnonzero(heights < 0)
    if len(unit) == 1:
        return [[int(above[0]), int(below[0])]]
    top = shadows[above]
    ends = [top.argmin(), top.argmax()] if len(unit) == 2 else sturdy_hull(top, ROUNDING).vertices
    misses, partners = KDTree(shadows[below]).query(top[ends])
    pairs = np.column_stack([above[ends], below[partners]])
    return pairs.tolist() if misses.max() <= 10 * ROUNDING else []
