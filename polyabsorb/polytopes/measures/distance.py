"""Distances from points to a polytope, exact or in floats."""

import numpy as np
from scipy.spatial import KDTree

from polyabsorb.arithmetic.arrays import Floats, Ints
from polyabsorb.arithmetic.numbers import Number
from polyabsorb.polytopes.arithmetic import Maximizer, is_exact, root, to_floats, to_fractions
from polyabsorb.polytopes.descriptions import Constraints, Numbers, TrackedGenerators
from polyabsorb.polytopes.precision.drift import ROUNDING
from polyabsorb.polytopes.precision.tolerance import TOLERANCE
from polyabsorb.polytopes.programs.nearest import nearest_point
from polyabsorb.runtime.budget import Budget


def farthest_distance(
    points: Numbers, vertices: Numbers, rounded: Constraints, budget: Budget
) -> float:
    """The greatest distance from `points` to the hull of `vertices`, with facets `rounded`."""
    rough, corners = to_floats(points), to_floats(vertices)
    gaps, nearest = KDTree(corners).query(
        rough, range(1, min(len(corners), 2 * rough.shape[1]) + 1)
    )
    bounds = np.minimum(gaps[:, 0], _radial_gaps(rough, corners.mean(axis=0), rounded, budget))
    size = max(np.abs(rough).max(), np.abs(corners).max())
    # Exact work may skip a point only if rounding cannot explain its bound; float work skips ties.
    bounds += TOLERANCE * size if is_exact(points) else -ROUNDING * size
    maximizer, best = Maximizer(to_fractions(vertices)), 0.0
    for index in np.argsort(-bounds):
        if bounds[index] <= best:
            break
        budget.check("computing a Hausdorff distance")
        best = max(
            best, root(_squared_distance(points[index], maximizer, nearest[index], best, budget))
        )
    return best


def _radial_gaps(points: Floats, centre: Floats, facets: Constraints, budget: Budget) -> Floats:
    """Upper bounds: the distance to where the segment from the centre leaves the polytope."""
    A, b, C, _ = facets
    room = b - A @ centre
    if not len(A) or room.min() <= 1e-5 * max(room.max(), np.abs(centre).max()):
        return np.full(len(points), np.inf)
    arms = points - centre
    inside = arms - (arms @ C.T) @ np.linalg.pinv(C).T
    gauges, _ = Maximizer(A / room[:, None]).estimate(inside, budget)
    return np.linalg.norm(arms - inside / np.maximum(gauges, 1)[:, None], axis=1)


def _squared_distance(
    point: Numbers, maximizer: Maximizer, near: Ints, least: float, budget: Budget
) -> Number:
    """To the hull of a few vertices, and more until none is beyond, or it falls under `least`."""
    point, few = to_fractions(point), maximizer.rows[near]
    while True:
        foot = nearest_point(TrackedGenerators(few, few[:0], few[:0]), point, budget)
        arm = point - foot
        if root(arm @ arm) <= least:
            return 0.0
        (height,), farthest = maximizer(arm[None])
        if height <= arm @ foot:
            return arm @ arm
        few = np.vstack([few, maximizer.rows[farthest]])
