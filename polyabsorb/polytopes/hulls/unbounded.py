"""Float hulls of points with rays and lines.

Lines are divided out. The projective map y ↦ y / (k + w·y) then brings the rays in from infinity,
and leaves a hull of points.
"""

import numpy as np

from polyabsorb.arithmetic.arrays import Floats, Ints
from polyabsorb.polytopes.arithmetic import Maximizer, to_floats
from polyabsorb.polytopes.descriptions import (
    NO_PAIRS,
    Constraints,
    Hull,
    TrackedGenerators,
    among,
    binary_scale,
    constraints_of,
    generators_of,
    with_unit_length,
)
from polyabsorb.polytopes.hulls.points import point_hull
from polyabsorb.polytopes.precision.drift import ROUNDING, Table, extent, stacked
from polyabsorb.polytopes.precision.frames import complement, fitted_frame
from polyabsorb.polytopes.precision.tolerance import NEGLIGIBLE, TOLERANCE, significant, snapped
from polyabsorb.polytopes.programs.interior import regularized
from polyabsorb.polytopes.programs.nearest import nearest_point
from polyabsorb.runtime.budget import Budget

_FIRM = 1e-4
"""A normal is refitted only along directions in which its facet is so wide."""


def unbounded_hull(given: TrackedGenerators, budget: Budget) -> Hull:
    """The hull of generators with at least one point, and a ray or line that is not zero."""
    scales = _scales(given)
    corners, *endless = (table.with_coords(lambda part: part / scales) for table in given.tables)
    ray_table, line_table = _split(_unit_table(endless[0]), _unit_table(endless[1]), budget)
    points, rays, lines, steps = (
        corners.coords,
        ray_table.coords,
        line_table.coords,
        stacked(ray_table, line_table),
    )
    directions = steps.coords
    ends = Table(corners.values[0] + steps.values, corners.samples[:, :1] + steps.samples)
    frame = fitted_frame(stacked(corners, ends))
    dual = complement(lines @ frame.dual.T) @ frame.dual
    local, arms = (points - points[0]) @ dual.T, _unit(rays @ dual.T)
    noise = max(frame.noise, NEGLIGIBLE / 10, 2 * np.abs(frame.local.samples).max())
    kept: Ints = np.arange(1)
    normals, pairs = local[:0], NO_PAIRS
    if len(dual):
        w = np.zeros(len(dual))
        if len(arms):
            w = to_floats(nearest_point(TrackedGenerators(arms, arms[:0], arms[:0]), w, budget))
            w /= np.linalg.norm(w)
        k = 1 - min((local @ w).min(), 0)
        images = np.vstack([local / (k + local @ w)[:, None], arms / (arms @ w)[:, None]])
        kept, (normals, offsets, _, _), pairs = point_hull(images, budget, noise)
        normals = normals - np.outer(offsets, w)
        # The facet at infinity has no normal left.
        proper = np.flatnonzero(np.linalg.norm(normals, axis=1) > max(TOLERANCE, 10 * noise))
        normals, pairs = _unit(normals[proper]), among(pairs, proper, np.arange(len(kept)))
    along = np.abs(normals @ arms.T) <= 10 * noise
    on_points = pairs[kept[pairs[:, 1]] < len(points)]
    on_points = on_points[np.argsort(on_points[:, 0], kind="stable")]
    groups = np.split(kept[on_points[:, 1]], np.flatnonzero(np.diff(on_points[:, 0])) + 1)
    A = []
    for a, on, group in zip(normals @ dual, along, groups, strict=False):
        # The projective map has cost some digits, which the facet's own generators restore.
        inside = np.vstack([rays[on], lines, points[group] - points[group[0]]])
        a = a - np.linalg.lstsq(np.vstack([inside, a]), np.append(inside @ a, 0), rcond=_FIRM)[0]
        A.append(_across(a, np.vstack([rays[on], lines])))
    C = [_across(normal, directions) for normal in frame.normals]
    corners = given.table[kept[kept < len(points)]]
    vertices = corners.coords
    parts: list[Floats] = []
    for found in A, C:
        rows = _unit(np.reshape(found, (-1, len(scales))) / scales)
        heights = Maximizer(vertices).estimate(rows, budget)[0]
        parts += rows, snapped(heights, ROUNDING * np.abs(rows) @ np.abs(vertices).max(axis=0) / 4)
    endless = [ray_table[kept[kept >= len(points)] - len(points)], line_table]
    endless = [_unit_table(table.with_coords(lambda part: part * scales)) for table in endless]
    return Hull(generators_of(corners, *endless), Constraints(*parts), pairs)


def _scales(given: TrackedGenerators) -> Floats:
    """Units in which the points' extents, and a step along a ray, are near 1."""
    points, directions = given.points, _unit(significant(given.table[len(given.points) :]))
    extents, reach = np.ptp(points, axis=0), np.abs(points).max(axis=0)
    drift = extent(given.tables[0].samples)[:, :-1].max(axis=0)
    extents = snapped(extents, 4 * ROUNDING * np.maximum(reach, extents.max()) + 2 * drift)
    reach = snapped(reach, drift)
    if extents.any():
        rates = (np.abs(directions[:, extents > 0]) / extents[extents > 0]).max(axis=1)
        rates = np.where(rates * extents.max() > NEGLIGIBLE, rates, 1 / extents.max())
        steps = (np.abs(directions) / rates[:, None]).max(axis=0)
    else:
        steps = np.abs(directions).max(axis=0)
        steps = steps * ((reach[steps > NEGLIGIBLE] / steps[steps > NEGLIGIBLE]).max() or 1)
    sizes = np.where(extents > 0, extents, snapped(steps, 4 * ROUNDING * steps.max()))
    return binary_scale(np.where(sizes > 0, sizes, sizes.max()))


def _split(rays: Table, lines: Table, budget: Budget) -> tuple[Table, Table]:
    """The rays that are part of no line, and independent lines: the polar cone's equations."""
    cone = constraints_of(rays, lines)
    return (regularized(cone, budget) or cone).tables


def _across(normal: Floats, directions: Floats) -> Floats:
    """A normal made orthogonal to directions, which are known more precisely than the points."""
    if len(directions):
        normal = normal - np.linalg.lstsq(directions, directions @ normal, rcond=TOLERANCE)[0]
    return snapped(normal, ROUNDING * np.abs(normal).max())


def _unit_table(directions: Table) -> Table:
    return with_unit_length(directions[directions.coords.any(axis=1)])


def _unit(rows: Floats) -> Floats:
    return _unit_table(Table.of(rows, False)).coords
