"""Float conversion between the two descriptions: Qhull, and HiGHS to find an interior point."""

import numpy as np

from polyabsorb.arithmetic.arrays import Floats
from polyabsorb.errors import NumericalError
from polyabsorb.polytopes.descriptions import (
    NEGLIGIBLE,
    Constraints,
    Generators,
    Hull,
    empty_hull,
    typical_offset,
    unit_rows,
)
from polyabsorb.polytopes.qhull import chart, complement, point_hull
from polyabsorb.runtime.budget import Budget

_PARALLEL = 1e-11
"""Unit rows are dependent if they are this close to it."""


def from_generators(given: Generators, budget: Budget) -> Hull:
    points, rays, lines = given
    if not len(points):
        return empty_hull(points)
    if rays.any() or lines.any():
        return from_constraints(_unbounded_constraints(given, budget), budget)
    vertices, A, b, axes = point_hull(points, budget)
    C = complement(axes)
    return Hull(
        Generators(points[vertices], rays[:0], lines[:0]), Constraints(A, b, C, C @ points[0])
    )


def _unbounded_constraints(given: Generators, budget: Budget) -> Constraints:
    """The constraints are the generators of the polar about a point of the relative interior."""
    points, rays, lines = given
    rays, _ = unit_rows(rays, np.zeros(len(rays)))
    lines, zeros = unit_rows(lines, np.zeros(len(lines)))
    size = chart(points).widths.max(initial=0) or np.abs(points).max() or 1.0
    centre = points.mean(axis=0) + size * rays.sum(axis=0) / max(len(rays), 1)
    shifted = (points - centre) / size
    shifted = shifted[np.linalg.norm(shifted, axis=1) > _PARALLEL]
    offsets = np.repeat([1.0, 0.0], [len(shifted), len(rays)])
    polar = Constraints(*unit_rows(np.vstack([shifted, rays]), offsets), lines, zeros)
    normals, _, C = from_constraints(polar, budget).generators
    normals = normals[np.linalg.norm(normals, axis=1) > _PARALLEL]
    A, b = unit_rows(normals, size + normals @ centre)
    return Constraints(A, _snapped(b, size), C, _snapped(C @ centre, size))


def _snapped(values: Floats, size: float) -> Floats:
    """Noise set to zero. A cone has no length but that noise, which would pass for its scale."""
    return np.where(np.abs(values) <= 1e-13 * size, 0.0, values)


def from_constraints(given: Constraints, budget: Budget) -> Hull:
    A, b, C, e = given
    size = typical_offset(given) or 1.0
    while True:
        origin, axes = _solutions(C, e)
        noise = 10 * NEGLIGIBLE * max(size, np.abs(origin).max())
        rows, slack = A @ axes.T, b - A @ origin
        void = np.linalg.norm(rows, axis=1) <= _PARALLEL
        if (np.abs(C @ origin - e) > noise).any() or (slack[void] < -noise).any():
            return empty_hull(A)
        A, b = A[~void], b[~void]
        rows, slack = unit_rows(rows[~void], slack[~void])
        if not len(slack) or slack.min() > max(1e-6 * slack.max(), noise):
            return _around(origin, axes, rows, slack, budget)
        centre, clearance, weights = _deepest_point(rows, slack, size, budget)
        noise = NEGLIGIBLE * max(size, float(weights @ np.abs(slack)), float(np.abs(origin).max()))
        if clearance < -noise:
            return empty_hull(A)
        if clearance > noise:
            return _around(origin + centre @ axes, axes, rows, slack - rows @ centre, budget)
        tight = weights > 1e-9
        C, e = np.vstack([C, A[tight]]), np.concatenate([e, b[tight]])
        A, b = A[~tight], b[~tight]


def _solutions(C: Floats, e: Floats) -> tuple[Floats, Floats]:
    """The least-squares solution of C x = e, and orthonormal rows that span C's null space."""
    left, sizes, right = np.linalg.svd(C, full_matrices=False)
    kept = sizes > _PARALLEL
    return (e @ left[:, kept] / sizes[kept]) @ right[kept], complement(right[kept])


def _deepest_point(
    rows: Floats, slack: Floats, size: float, budget: Budget
) -> tuple[Floats, float, Floats]:
    """The centre and radius of a large ball inside, and the multipliers of the rows that bound it.

    The radius is negative for an empty set. The solver's tolerances are absolute, so while the
    radius is too small to trust, the problem is solved again, magnified about the last centre.
    """
    from scipy.optimize import linprog

    centre = np.zeros(rows.shape[1])
    matrix = np.column_stack([rows, np.ones(len(rows))])
    for scale in (size, size * 1e-5, size * 1e-9):
        found = linprog(
            np.append(np.zeros_like(centre), -1),
            A_ub=matrix,
            b_ub=(slack - rows @ centre) / scale,
            bounds=[(None, None)] * len(centre) + [(None, 1)],
            options={"time_limit": max(budget.remaining, 1e-3), "presolve": False},
        )
        budget.check("looking for an interior point")
        if not found.success:
            raise NumericalError(f"HiGHS found no interior point ({found.message})")
        centre += scale * found.x[:-1]
        if abs(found.x[-1]) > 1e-4:
            break
    return centre, scale * found.x[-1], -found.ineqlin.marginals


def _around(centre: Floats, axes: Floats, rows: Floats, slack: Floats, budget: Budget) -> Hull:
    """{centre + y @ axes : rows @ y ≤ slack} for positive slack, from the hull of its polar."""
    C = complement(axes)
    if not len(rows):
        whole = Generators(centre[None], axes[:0], axes)
        return Hull(whole, Constraints(axes[:0], slack, C, C @ centre))
    polar = np.vstack([rows / slack[:, None], np.zeros(len(axes))])
    needed, normals, offsets, span = point_hull(polar, budget)
    needed = needed[needed < len(rows)]
    finite = offsets > NEGLIGIBLE / slack.min()
    points = centre + (normals[finite] / offsets[finite, None]) @ axes
    A = rows[needed] @ axes
    size = np.abs(centre).max()
    return Hull(
        Generators(_snapped(points, size), normals[~finite] @ axes, complement(span) @ axes),
        Constraints(A, _snapped(slack[needed] + A @ centre, size), C, _snapped(C @ centre, size)),
    )
