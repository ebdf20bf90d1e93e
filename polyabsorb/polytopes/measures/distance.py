"""Distances from points to a polytope, exact or in floats."""

import numpy as np
from scipy.spatial import KDTree

from polyabsorb.arithmetic.arrays import Floats
from polyabsorb.arithmetic.numbers import Number
from polyabsorb.polytopes.arithmetic import Maximizer, is_exact, root, solve, to_floats
from polyabsorb.polytopes.descriptions import (
    Constraints,
    Numbers,
)
from polyabsorb.polytopes.precision.tolerance import (
    TOLERANCE,
)
from polyabsorb.runtime.budget import Budget


def farthest_distance(
    points: Numbers, vertices: Numbers, rounded: Constraints, budget: Budget
) -> float:
    """The greatest distance from `points` to the hull of `vertices`, with facets `rounded`."""
    rough, corners = to_floats(points), to_floats(vertices)
    gaps, nearest = KDTree(corners).query(rough)
    bounds = np.minimum(gaps, _radial_gaps(rough, corners.mean(axis=0), rounded, budget))
    size = max(np.abs(rough).max(), np.abs(corners).max())
    # Exact work may skip a point only if rounding cannot explain its bound; float work skips ties.
    bounds += TOLERANCE * size if is_exact(points) else -1e-13 * size
    maximizer, best = Maximizer(vertices), 0.0
    for index in np.argsort(-bounds):
        if bounds[index] <= best:
            break
        budget.check("computing a Hausdorff distance")
        best = max(best, root(_squared_distance(points[index], maximizer, nearest[index])))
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


def _squared_distance(point: Numbers, maximizer: Maximizer, start: int) -> Number:
    """Wolfe's nearest-point method. The distance falls strictly, so it ends in floats too."""
    corral = maximizer.rows[[start]] - point
    weights = corral[:, 0] * 0 + 1
    nearest = corral[0]
    while True:
        square = nearest @ nearest
        entering = maximizer.rows[maximizer(-nearest[None])[1][0]] - point
        if entering @ nearest >= square or (corral == entering).all(axis=1).any():
            return square
        corral, weights = np.vstack([corral, entering]), np.append(weights, weights[0] * 0)
        while ((target := _affine_weights(corral)) < 0).any():
            falling = np.flatnonzero(target < 0)
            steps = weights[falling] / (weights[falling] - target[falling])
            weights = weights + steps.min() * (target - weights)
            kept = np.arange(len(weights)) != falling[steps.argmin()]
            corral, weights = corral[kept], weights[kept]
        weights, nearest = target, target @ corral
        if nearest @ nearest >= square:
            return square


def _affine_weights(corral: Numbers) -> Numbers:
    """The weights, summing to 1, of the point of least norm in the affine hull of the rows."""
    if len(corral) == 1:
        return corral[:, 0] * 0 + 1
    edges = corral[1:] - corral[0]
    if is_exact(corral):
        rest = solve(edges @ edges.T, -edges @ corral[:1].T)[:, 0]
    else:
        rest = np.linalg.lstsq(edges.T, -corral[0])[0]
    return np.append(1 - rest.sum(), rest)
