"""Float conversion between the two descriptions.

Points go to Qhull in a fitted frame. Many inequalities do too, as the points of their polar, in a
frame that makes the set round. Few inequalities, and those for which no frame leaves enough digits,
are converted exactly; what only errors have told apart is then merged.
"""

from collections.abc import Iterator

import numpy as np

from polyabsorb.arithmetic.arrays import Floats
from polyabsorb.errors import NumericalError
from polyabsorb.polytopes.arithmetic import to_floats, to_fractions
from polyabsorb.polytopes.descriptions import (
    Constraints,
    Hull,
    TrackedGenerators,
    empty_hull,
    with_unit_length,
)
from polyabsorb.polytopes.hulls import exact
from polyabsorb.polytopes.hulls.child import most_facets
from polyabsorb.polytopes.hulls.merging import merged
from polyabsorb.polytopes.hulls.points import point_hull
from polyabsorb.polytopes.hulls.unbounded import unbounded_hull
from polyabsorb.polytopes.precision.drift import ROUNDING, Table
from polyabsorb.polytopes.precision.duality import linked
from polyabsorb.polytopes.precision.frames import complement, dependencies
from polyabsorb.polytopes.precision.tolerance import (
    CLEARLY,
    TOLERANCE,
    cannot_tell,
    errors_at,
    rounding,
    significant,
    snapped,
)
from polyabsorb.polytopes.programs.interior import regularized
from polyabsorb.polytopes.programs.program import program_on
from polyabsorb.runtime.budget import Budget

_FEW_VERTICES = 100
"""An exact hull with at most so many vertices takes milliseconds."""
_MOST_ECCENTRIC = 1e4
"""The polar keeps 12 digits if no vertex is farther from the centre than so many nearest facets."""


def from_generators(given: TrackedGenerators, budget: Budget) -> Hull:
    points, rays, lines = given
    if not len(points):
        return empty_hull(points)
    if rays.any() or lines.any():
        return linked(unbounded_hull(given, budget), given)
    vertices, constraints, pairs = point_hull(given.tables[0], budget)
    generators = TrackedGenerators.of(given.table[vertices], len(vertices), 0)
    return linked(Hull(generators, constraints, pairs), given)


def from_constraints(given: Constraints, budget: Budget) -> Hull:
    if (system := regularized(given, budget)) is None:
        return empty_hull(given.A)
    count, dimension = len(system.A), system.A.shape[1] - len(system.C)
    if most_facets(count, dimension) > _FEW_VERTICES and count > dimension > 0:
        for centre, axes in _frames(system, budget):
            if (hull := _by_polar(system, centre, axes, budget)) is not None:
                return linked(hull, given)
    return _exactly(system, budget)


def _frames(system: Constraints, budget: Budget) -> Iterator[tuple[Floats, Floats]]:
    """An inner point and axes: first those at hand, then chords across the set, if it is bounded.

    Each chord joins the two farthest points in a direction orthogonal to the chords before it.
    """
    A, b, C, e = system
    if not e.any() and b.min() > np.median(b) / _MOST_ECCENTRIC:
        yield np.zeros(A.shape[1]), complement(C)
    program, chords = program_on(system.sides, budget), C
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
    A, b, rows = system.A, system.b, system.tables[0]
    slack = b - A @ centre
    errors = rounding(A, b, np.abs(centre))
    if (slack <= errors / TOLERANCE + CLEARLY * errors_at(rows, centre)).any():
        return None
    polar = A @ axes.T / slack[:, None]
    errors += ROUNDING * (np.abs(A) @ np.abs(axes.T)).max(axis=1) / (np.abs(polar).max() or 1)
    if (noise := float((errors / slack).max())) > TOLERANCE:
        return None
    table = Table.of(polar, True)
    if rows.drift is not None:
        drift = (
            rows.drift[..., :-1] @ axes.T + polar * (rows.drift @ np.append(centre, 1))[..., None]
        )
        table = Table(table.values, np.pad(drift / slack[:, None], ((0, 0), (0, 0), (0, 1))))
    try:
        needed, (normals, offsets, flat, _), pairs = point_hull(table, budget, noise)
    except NumericalError:
        return None
    if len(flat) or offsets.min() * _MOST_ECCENTRIC <= np.abs(polar).max():
        return None
    points = centre + (normals / offsets[:, None]) @ axes
    points = snapped(points, 4 * ROUNDING * np.ptp(points, axis=0))
    facets = system.only(needed).with_unit_rows()
    return Hull(TrackedGenerators(points, points[:0], points[:0]), facets, pairs[:, ::-1])


def _exactly(system: Constraints, budget: Budget) -> Hull:
    """Lines are divided out first, since errors would tilt them into far vertices."""
    A, b, C, e = system
    columns, lines = dependencies(system.table.coords, system.table.coord_drift)
    points, rays = np.zeros((1, A.shape[1])), lines[:0]
    if len(columns):
        section = Constraints(*map(to_fractions, (A[:, columns], b, C[:, columns], e)))
        corners, edges, _ = exact.from_constraints(section, budget).generators
        if not len(corners):
            raise cannot_tell("whether the set is empty")
        axes = np.eye(A.shape[1])[columns]
        points = to_floats(corners) @ axes
        rays = to_floats(edges / np.abs(edges).max(axis=1, keepdims=True)) @ axes
    points, rays, facets, pairs = merged(system, points, rays, columns, budget)
    rays, lines = (with_unit_length(Table.of(part, False)).coords for part in (rays, lines))
    hull = Hull(TrackedGenerators(points, rays, lines), system.only(facets).with_unit_rows(), pairs)
    if len(C) == A.shape[1]:  # What is left when all else has cancelled is often the origin.
        points *= significant(linked(hull, system).generators.table) != 0
        hull = hull._replace(generators=TrackedGenerators(points + 0, rays, lines))
    return linked(hull, system)
