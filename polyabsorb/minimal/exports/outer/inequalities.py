"""An absorbing polytope in exact numbers: M_T's facets, rounded and moved out by about 1e-12."""

import math
from fractions import Fraction
from typing import Any

import numpy as np

from polyabsorb.arithmetic.arrays import Floats
from polyabsorb.certificates.check_polytope import polytope_radius_squared
from polyabsorb.certificates.check_rows import WEIGHT_BITS
from polyabsorb.certificates.fields import Invalid
from polyabsorb.errors import NumericalError
from polyabsorb.minimal.exports.header import checker_part
from polyabsorb.minimal.exports.outer.proof import LOOSEST_REACH, record_of
from polyabsorb.minimal.exports.outer.rounding import decimals, many_digits
from polyabsorb.minimal.exports.outer.rows import Casing
from polyabsorb.minimal.exports.outer.simplex import Columns
from polyabsorb.minimal.found_points import FoundPoints
from polyabsorb.polytopes.polytope import Polytope, hull_of
from polyabsorb.runtime.budget import Budget
from polyabsorb.vectors.frame import Frame

_SLACK = 1e-12
_ROOM_BITS = 8
"""The rounding of a row takes no more than this part of its room, about ε/G."""
_IN_A_SHADOW = 1e-9
"""A hull's normal with a smaller cosine to t is taken for a facet of the shadow along t."""
_FAR = 1 - 1e-6
_ORBIT_DIGITS = 10
"""Normals from a hull that agree to so many digits are one."""

System = tuple[list[tuple[int, ...]], list[Fraction]]
"""Integer u and the offsets of ⟨u, x⟩ ≤ offset, on the frame's exact basis."""


def exact_inequalities(body: FoundPoints, budget: Budget) -> System:
    """A polytope that has been checked to absorb."""
    radius = np.linalg.norm(body.orbit_points, axis=1).max()
    room = _SLACK * (body.frame.lengths.min() / radius) ** 2
    bits = max(WEIGHT_BITS, _ROOM_BITS - math.frexp(room)[1])
    with many_digits():
        casing = Casing(body, _SLACK, LOOSEST_REACH, bits, budget)
        _add_facets(casing, body.orbit_points / radius)
        record = record_of(casing)[0]
    return checked_system(body.frame, record, bits, budget)


def _add_facets(casing: Casing, points: Floats) -> None:
    """The shadows' facets absorb by themselves, but their corners stick out.

    No row uses the other facets, so doubles suffice for them. Where they meet in a sharp tip, their
    rounding moves it far, so the farthest vertices get a plane each as well.
    """
    directions, matrices = casing.directions, casing.group.matrices
    cloud = np.concatenate(points @ matrices.transpose(0, 2, 1))
    hull = hull_of(Polytope.from_vertices(cloud, exact=False), casing.budget)
    facets, vertices = hull.constraints, Columns(*[hull.generators.points] * 2)
    norms = np.linalg.norm(points, axis=1)
    cosines = np.full(len(facets.A), np.inf)
    for t, unit in enumerate(directions.frame.units):
        cosines = np.minimum(cosines, along := np.abs(facets.A @ unit))
        for shadow in (shadow for shadow in casing.shadows if shadow.t == t):
            normals = facets.A[along < _IN_A_SHADOW] @ shadow.rough_maps[0].T
            goals = shadow.support(normals) + _SLACK / 2
            casing.sums(shadow, decimals(normals), decimals(goals))
    caps = np.vstack([facets.A[cosines >= _IN_A_SHADOW], (points / norms[:, None])[norms > _FAR]])
    poles = directions.pole @ matrices
    nearest = Columns(poles, poles).highest(caps)
    caps = (matrices[nearest[0]] @ caps[:, :, None])[:, :, 0] * np.sign(nearest[1])[:, None]
    caps = caps[np.unique(np.round(caps, _ORBIT_DIGITS) + 0.0, axis=0, return_index=True)[1]]
    subspaces = directions.subspaces
    caps = subspaces.project(decimals(caps), subspaces.conditions(caps, 10.0**-_ORBIT_DIGITS))
    directions.extend(caps, decimals(np.abs(vertices.highest(caps.astype(float))[1]) + _SLACK))
    directions.use(len(directions.heights) - 1 - np.arange(len(caps)))


def checked_system(frame: Frame, record: dict[str, Any], bits: int, budget: Budget) -> System:
    """All inequalities of a record, after the check of a certificate, for weights of any bits."""
    try:
        polytope_radius_squared(checker_part(frame), record, budget, bits)
    except Invalid as failure:
        raise NumericalError(f"the outer polytope failed its exact check: {failure}") from None
    directions, matrices = (np.array(record[key], object) for key in ("directions", "symmetries"))
    normals = np.concatenate(directions @ matrices.transpose(0, 2, 1)).tolist()
    unit = Fraction(record["unit"]) * record["scale"] * record["denominator"]
    system: dict[tuple[int, ...], Fraction] = {}
    for normal, offset in zip(normals, record["offsets"] * len(matrices), strict=True):
        divisor = math.gcd(*normal)
        row, bound = tuple(x // divisor for x in normal), offset * unit / divisor
        system[row] = min(bound, system.get(row, bound))
    return list(system), list(system.values())
