"""The far walks' one kernel: it pumps flats, and lets each new point climb."""

import numpy as np

from polyabsorb.arithmetic.arrays import Floats, Ints
from polyabsorb.minimal.bracket.beam import LONGEST_PATH, Beam, far_point
from polyabsorb.minimal.bracket.group import Group, negated
from polyabsorb.minimal.bracket.points import Points, add_point, apply, dot, project_along
from polyabsorb.minimal.bracket.promising import NONE, PromisingFlats
from polyabsorb.runtime.compiled import helper, lean_kernel

MOST_CLIMBS = 20
MOST_NEW_POINTS = (MOST_CLIMBS + 2) * LONGEST_PATH
"""For one pump or one direction."""


@lean_kernel
def far_walks(
    group: Group,
    flats: PromisingFlats,
    points: Points,
    beam: Beam,
    pumped: Ints,
    pumps: np.ndarray,
    directions: Floats,
    found: Ints,
) -> None:
    """In each flat of `pumped`, make its pump or else go along its direction; then climb."""
    for k in range(len(pumps)):
        found[k] = _pump(group, flats, points, beam, pumped[k], pumps[k])
    for k in range(len(pumps) if beam.width else 0):
        _climb(group, flats, points, beam, found[k])
    for k in range(len(directions)):
        for axis in range(directions.shape[1]):
            beam.directions[0, axis] = directions[k, axis]
        found[k] = far_point(group, flats, points, beam, pumped[k])[0]
        _climb(group, flats, points, beam, found[k])


@helper
def _pump(
    group: Group,
    flats: PromisingFlats,
    points: Points,
    beam: Beam,
    flat: int,
    pump: np.void,
) -> int:
    """The fixed point of x ↦ π_V(π_t x + t) + z, for the z of V that makes it farthest."""
    hyperplane, t, carrier = pump["hyperplane"], pump["vector"], pump["carrier"]
    unit, letter, normal = flats.units[t], group.letters[carrier, 2 * t], beam.spare[2]
    for k in range(len(normal)):
        normal[k] = unit[k]
    for _ in range(2):  # The second pass removes the rounding of the first.
        project_along(flats, hyperplane, normal)
    for k in range(len(normal)):
        beam.directions[0, k] = normal[k] - unit[k]
    seed, is_negated = NONE, False
    if hyperplane:
        seed, is_negated = far_point(group, flats, points, beam, hyperplane)
    x = beam.spare[0]
    for k in range(len(x)):
        x[k] = 0.0 if seed == NONE else points.coordinates[seed, k] * (-1 if is_negated else 1)
    height = (flats.lengths[t] - dot(unit, x)) / dot(normal, normal)
    for k in range(len(x)):
        x[k] += height * normal[k]
    apply(group.matrices[carrier], x, points.coordinates[points.n_used[0]])
    carrier = negated(group, carrier) if is_negated else carrier
    return add_point(points, flat, NONE, False, letter, seed, carrier)


@helper
def _climb(group: Group, flats: PromisingFlats, points: Points, beam: Beam, point: int) -> None:
    """Go to a far point along the point itself, which is no nearer to the origin."""
    for _ in range(MOST_CLIMBS):
        x = points.coordinates[point]
        for k in range(len(x)):
            beam.directions[0, k] = x[k]
        point = far_point(group, flats, points, beam, points.moves[point]["flat"])[0]
        y = points.coordinates[point]
        if dot(y, y) < dot(x, x) * (1 + beam.progress) ** 2:
            break
