"""Float hulls of points with rays and lines.

Lines are divided out. The projective map y ↦ y / (k + w·y) then brings the rays in from infinity,
and leaves a hull of points.
"""

import numpy as np

from polyabsorb.arithmetic.arrays import Floats, Ints
from polyabsorb.polytopes.arithmetic import Maximizer, to_floats
from polyabsorb.polytopes.descriptions import (
    NEGLIGIBLE,
    NO_PAIRS,
    ROUNDING,
    TOLERANCE,
    Constraints,
    Generators,
    Hull,
    among,
    binary_scale,
    snapped,
    unit_rows,
)
from polyabsorb.polytopes.frames import complement, fitted_frame
from polyabsorb.polytopes.hulls.qhull import point_hull
from polyabsorb.polytopes.programs.interior import regularized
from polyabsorb.polytopes.programs.nearest import nearest_point
from polyabsorb.runtime.budget import Budget


def unbounded_hull(given: Generators, budget: Budget) -> Hull:
    """The hull of generators with at least one point, and a ray or line that is not zero."""
    scales = _scales(given)
    points = given.points / scales
    rays, lines = _split(_unit(given.rays / scales), _unit(given.lines / scales), budget)
    directions = np.vstack([rays, lines])
    frame = fitted_frame(np.vstack([points, points[0] + directions]))
    dual = complement(lines @ frame.dual.T) @ frame.dual
    local, arms = (points - points[0]) @ dual.T, _unit(rays @ dual.T)
    noise = max(frame.noise, NEGLIGIBLE / 10)
    kept: Ints = np.arange(1)
    normals, pairs = local[:0], NO_PAIRS
    if len(dual):
        w = np.zeros(len(dual))
        if len(arms):
            w = to_floats(nearest_point(Generators(arms, arms[:0], arms[:0]), w, budget))
            w /= np.linalg.norm(w)
        k = 1 - min((local @ w).min(), 0)
        images = np.vstack([local / (k + local @ w)[:, None], arms / (arms @ w)[:, None]])
        kept, (normals, offsets, _, _), pairs = point_hull(images, budget, noise)
        normals = normals - np.outer(offsets, w)
        # The facet at infinity has no normal left.
        proper = np.flatnonzero(np.linalg.norm(normals, axis=1) > TOLERANCE)
        normals, pairs = _unit(normals[proper]), among(pairs, proper, np.arange(len(kept)))
    along = np.abs(normals @ arms.T) <= 10 * noise
    A = [
        _across(a, np.vstack([rays[on], lines]))
        for a, on in zip(normals @ dual, along, strict=True)
    ]
    C = [_across(normal, directions) for normal in frame.normals]
    vertices = given.points[kept[kept < len(points)]]
    parts: list[Floats] = []
    for found in A, C:
        rows = _unit(np.reshape(found, (-1, len(scales))) / scales)
        heights = Maximizer(vertices).estimate(rows, budget)[0]
        parts += rows, snapped(heights, ROUNDING * np.abs(rows) @ np.abs(vertices).max(axis=0) / 4)
    rays = rays[kept[kept >= len(points)] - len(points)]
    generators = Generators(vertices, _unit(rays * scales), _unit(lines * scales))
    return Hull(generators, Constraints(*parts), pairs)


def _scales(given: Generators) -> Floats:
    """Units in which the points' extents, and a step along a ray, are near 1."""
    points, directions = given.points, _unit(np.vstack(given[1:]))
    extents, reach = np.ptp(points, axis=0), np.abs(points).max(axis=0)
    extents = snapped(extents, 4 * ROUNDING * np.maximum(reach, extents.max()))
    if extents.any():
        rates = (np.abs(directions[:, extents > 0]) / extents[extents > 0]).max(axis=1)
        rates = np.where(rates * extents.max() > NEGLIGIBLE, rates, 1 / extents.max())
        steps = (np.abs(directions) / rates[:, None]).max(axis=0)
    else:
        steps = np.abs(directions).max(axis=0)
        steps = steps * ((reach[steps > NEGLIGIBLE] / steps[steps > NEGLIGIBLE]).max() or 1)
    sizes = np.where(extents > 0, extents, snapped(steps, 4 * ROUNDING * steps.max()))
    return binary_scale(np.where(sizes > 0, sizes, sizes.max()))


def _split(rays: Floats, lines: Floats, budget: Budget) -> tuple[Floats, Floats]:
    """The rays that are part of no line, and independent lines: the polar cone's equations."""
    cone = Constraints(rays, np.zeros(len(rays)), lines, np.zeros(len(lines)))
    rays, _, lines, _ = regularized(cone, budget) or cone
    return rays, lines


def _across(normal: Floats, directions: Floats) -> Floats:
    """A normal made orthogonal to directions, which are known more precisely than the points."""
    if len(directions):
        normal = normal - np.linalg.lstsq(directions, directions @ normal, rcond=TOLERANCE)[0]
    return snapped(normal, 4 * ROUNDING * np.abs(normal).max())


def _unit(rows: Floats) -> Floats:
    rows = rows[rows.any(axis=1)]
    return unit_rows(rows, np.zeros(len(rows)))[0]
