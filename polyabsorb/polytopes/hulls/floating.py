"""Float conversion between the two descriptions.

Points go to Qhull in a fitted frame. Many inequalities do too, as the points of their polar, in a
frame that makes the set round. Few inequalities, and those for which no frame leaves enough digits,
are converted exactly; what only rounding has told apart is then merged.
"""

from collections.abc import Iterator

import numpy as np

from polyabsorb.arithmetic.arrays import Floats
from polyabsorb.errors import NumericalError
from polyabsorb.polytopes.arithmetic import to_floats, to_fractions
from polyabsorb.polytopes.descriptions import (
    ROUNDING,
    TOLERANCE,
    Constraints,
    Generators,
    Hull,
    empty_hull,
    rounding,
    snapped,
    unit_rows,
)
from polyabsorb.polytopes.frames import complement, dependencies
from polyabsorb.polytopes.hulls import exact
from polyabsorb.polytopes.hulls.child import most_facets
from polyabsorb.polytopes.hulls.merging import merged
from polyabsorb.polytopes.hulls.qhull import point_hull
from polyabsorb.polytopes.hulls.unbounded import unbounded_hull
from polyabsorb.polytopes.programs.interior import regularized
from polyabsorb.polytopes.programs.program import Program
from polyabsorb.runtime.budget import Budget

_FEW_VERTICES = 100
"""An exact hull with at most so many vertices takes milliseconds."""
_MOST_ECCENTRIC = 1e4
"""The polar keeps 12 digits if no vertex is farther from the centre than so many nearest facets."""


def from_generators(given: Generators, budget: Budget) -> Hull:
    points, rays, lines = given
    if not len(points):
        return empty_hull(points)
    if rays.any() or lines.any():
        return unbounded_hull(given, budget)
    vertices, constraints, pairs = point_hull(points, budget)
    return Hull(Generators(points[vertices], rays[:0], lines[:0]), constraints, pairs)


def from_constraints(given: Constraints, budget: Budget) -> Hull:
    if (system := regularized(given, budget)) is None:
        return empty_hull(given.A)
    count, dimension = len(system.A), system.A.shape[1] - len(system.C)
    if most_facets(count, dimension) > _FEW_VERTICES and count > dimension > 0:
        for centre, axes in _frames(system, budget):
            if (hull := _by_polar(system, centre, axes, budget)) is not None:
                return hull
    return _exactly(system, budget)


def _frames(system: Constraints, budget: Budget) -> Iterator[tuple[Floats, Floats]]:
    """An inner point and axes: first those at hand, then chords across the set, if it is bounded.

    Each chord joins the two farthest points in a direction orthogonal to the chords before it.
    """
    A, b, C, e = system
    if not e.any() and b.min() > np.median(b) / _MOST_ECCENTRIC:
        yield np.zeros(A.shape[1]), complement(C)
    program, chords = Program(*system.one_sided(), budget), C
    ends: list[Floats] = []
    while len(chords) < A.shape[1]:
        direction = complement(chords)[0]
        one, two = program.maximize(direction), program.maximize(-direction)
        if one.ray is not None or two.ray is not None:
            return
        chords = np.vstack([chords, one.point - two.point])
        ends += one.point, two.point
    yield np.mean(ends, axis=0), chords[len(C) :]


def _by_polar(system: Constraints, centre: Floats, axes: Floats, budget: Budget) -> Hull | None:
    """The hull from that of the polar about the centre; None if too few digits would be left."""
    A, b, C, e = system
    slack = b - A @ centre
    errors = rounding(A, b, np.abs(centre))
    if (slack * TOLERANCE <= errors).any():
        return None
    polar = A @ axes.T / slack[:, None]
    errors += ROUNDING * (np.abs(A) @ np.abs(axes.T)).max(axis=1) / (np.abs(polar).max() or 1)
    if (noise := float((errors / slack).max())) > TOLERANCE:
        return None
    try:
        needed, (normals, offsets, flat, _), pairs = point_hull(polar, budget, noise)
    except NumericalError:
        return None
    if len(flat) or offsets.min() * _MOST_ECCENTRIC <= np.abs(polar).max():
        return None
    points = centre + (normals / offsets[:, None]) @ axes
    points = snapped(points, 4 * ROUNDING * np.ptp(points, axis=0))
    facets = Constraints(A[needed], b[needed], C, e).with_unit_rows()
    return Hull(Generators(points, points[:0], points[:0]), facets, pairs[:, ::-1])


def _exactly(system: Constraints, budget: Budget) -> Hull:
    """Lines are divided out first, since rounding would tilt them into far vertices."""
    A, b, C, e = system
    columns, lines = dependencies(np.vstack([A, C]))
    points, rays = np.zeros((1, A.shape[1])), lines[:0]
    if len(columns):
        section = Constraints(*map(to_fractions, (A[:, columns], b, C[:, columns], e)))
        corners, edges, _ = exact.from_constraints(section, budget).generators
        if not len(corners):
            raise NumericalError("floats cannot tell whether the set is empty; use exact=True")
        axes = np.eye(A.shape[1])[columns]
        points = to_floats(corners) @ axes
        rays = to_floats(edges / np.abs(edges).max(axis=1, keepdims=True)) @ axes
    points, rays, facets, pairs = merged(system, points, rays, len(columns) - len(C), budget)
    rays, lines = (unit_rows(part, np.zeros(len(part)))[0] for part in (rays, lines))
    constraints = Constraints(A[facets], b[facets], C, e).with_unit_rows()
    return Hull(Generators(points, rays, lines), constraints, pairs)
