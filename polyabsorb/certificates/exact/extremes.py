"""That each listed point is a vertex, in an orbit of its own: its normal puts it on top."""

from collections.abc import Iterator

import flint
import numpy as np

from polyabsorb.arithmetic.arrays import Exact, Floats, Ints
from polyabsorb.certificates.exact.hull import FLOAT_ERROR, Hull, as_floats
from polyabsorb.certificates.exact.points import may_be_zero, positive
from polyabsorb.certificates.fields import require

_MARGIN = 16 * FLOAT_ERROR
"""Covers the errors of both heights, and of a box's axes and bound."""
_SCANNED = 2**17
"""Pairs of a point and a direction that are cheaper to compare than to rule out by boxes."""
_MOST_DIRECTIONS = 2**20
"""Held at a time."""


def stabilisers(hull: Hull, normals: Exact) -> dict[int, list[int]]:
    """The symmetries besides 1 that fix a listed point, for the points that have any.

    Each normal is a row of integers, in orthonormal coordinates.
    """
    require(normals.any(axis=1).all(), "a normal is zero")
    rows = [flint.arb_mat([row]) for row in normals.tolist()]
    units = np.array([as_floats(row / (row * row.transpose())[0, 0].sqrt())[0] for row in rows])
    floors = np.einsum("ia,ia->i", units, hull.floats) - _MARGIN
    order = len(hull.group)
    fixed: dict[int, list[int]] = {}
    step = max(1, _MOST_DIRECTIONS // order)
    for start in range(0, len(rows), step):
        directions = np.einsum("ia,gab->igb", units[start : start + step], hull.matrices)
        asked = np.arange(directions.size // hull.part.rank)
        for rival, query in _above(
            hull,
            np.arange(len(rows)),
            directions.reshape(len(asked), -1),
            np.repeat(floors[start : start + step], order),
            asked,
        ):
            own, element = start + query // order, query % order
            if (rival, element) == (own, 0):
                continue
            vertex, other = hull.vertices[own], (element, hull.vertices[rival])
            lead = rows[own] * (hull.balls[vertex] - hull.balls.image(other))
            if may_be_zero(lead) and hull.exact.image(other) == hull.exact[vertex]:
                require(rival == own, f"vertices {own} and {rival} are in one orbit")
                fixed.setdefault(own, []).append(element)
            else:
                require(positive(lead[0, 0]), f"vertex {own} is not the farthest along its normal")
    return fixed


def _above(
    hull: Hull, rows: Ints, directions: Floats, floors: Floats, numbers: Ints
) -> Iterator[tuple[int, int]]:
    """The pairs of a point and a direction's number in which the point is above the floor."""
    hull.budget.check("checking that the vertices are extreme")
    points = hull.floats[rows]
    if len(rows) * len(numbers) <= _SCANNED or len(rows) <= 32:
        found = np.nonzero(points @ directions.T >= floors)
        yield from zip(rows[found[0]].tolist(), numbers[found[1]].tolist(), strict=True)
        return
    axes = np.linalg.eigh(np.cov(points.T))[1]
    if not np.abs(axes @ axes.T - np.eye(len(axes))).sum() < FLOAT_ERROR:
        axes = np.eye(len(axes))
    along, turned = points @ axes, directions @ axes
    low, high = along.min(axis=0), along.max(axis=0)
    kept = turned @ (high + low) + np.abs(turned) @ (high - low) >= 2 * floors
    rest = directions[kept], floors[kept], numbers[kept]
    for half in np.array_split(rows[np.argsort(along[:, -1])], 2):
        yield from _above(hull, half, *rest)
