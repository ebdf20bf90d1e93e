"""An absorbing polytope in exact numbers: M_T's facets, rounded and moved out by about 1e-12."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from polyabsorb.arithmetic.arrays import Bools, Exact, Floats, Ints
from polyabsorb.certificates.check_polytope import checked_symmetries
from polyabsorb.certificates.check_rows import WEIGHT_BITS, Inequalities, RowCheck
from polyabsorb.certificates.check_shadow import check_shadow
from polyabsorb.certificates.fields import Invalid, require
from polyabsorb.errors import NumericalError
from polyabsorb.minimal.exports.header import checker_part
from polyabsorb.minimal.exports.outer.body import Body
from polyabsorb.minimal.exports.outer.proof import LOOSEST_REACH, record_of
from polyabsorb.minimal.exports.outer.rounding import decimals, many_digits
from polyabsorb.minimal.exports.outer.rows import Casing
from polyabsorb.minimal.exports.outer.simplex import Columns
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


def exact_inequalities(body: Body, budget: Budget) -> System:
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


@dataclass(frozen=True, eq=False)
class _FineRowCheck(RowCheck):
    """For weights with `extra` more bits than a certificate's: checks a multiple of the claim."""

    extra: int

    def _holds(self, claims: Inequalities, which: Ints, members: Ints, weights: Exact) -> Bools:
        normals, offsets = claims.normals[which] << self.extra, claims.offsets[which] << self.extra
        multiple = replace(claims, normals=normals, offsets=offsets)
        return super()._holds(multiple, np.arange(len(which)), members, weights)


def checked_system(frame: Frame, record: dict[str, Any], bits: int, budget: Budget) -> System:
    """All inequalities of a record, after the checks of a certificate, for weights of any bits."""
    part = checker_part(frame)
    unit, denominator = Fraction(record["unit"]), record["denominator"]
    directions, offsets = (
        np.array(record["directions"], object),
        np.array(record["offsets"], object),
    )
    own = Inequalities(directions * denominator, offsets, record["scale"] * denominator)
    try:
        matrices, moves = checked_symmetries(part, record["symmetries"], denominator, budget)
        normals = directions @ matrices.transpose(0, 2, 1)
        sources, elements = np.array(record["images"]).T
        images = Inequalities(normals[elements, sources], offsets[sources], own.scale)
        checks: dict[int, _FineRowCheck] = {}
        for shadow in record["shadows"]:
            t = shadow["vector"]
            check = _FineRowCheck(
                part, t, shadow["radius"], unit, images, budget, bits - WEIGHT_BITS
            )
            stabiliser = {g: matrices[g] for g in np.flatnonzero(moves[:, t] == t).tolist()}
            check_shadow(check, shadow, stabiliser, denominator)
            checks |= {s: replace(check, t=s) for s in moves[:, t].tolist()}
        require(len(checks) == part.count, "a vector has no shadow")
        for t, check in checks.items():
            moving = part.inner(directions, part.directions[t]) != 0
            check.require(own, record["rows"][t], moving, "direction")
    except Invalid as failure:
        raise NumericalError(f"the outer polytope failed its exact check: {failure}") from None
    system: dict[tuple[int, ...], Fraction] = {}
    for normal, offset in zip(
        np.concatenate(normals).tolist(), np.tile(offsets, len(normals)), strict=True
    ):
        divisor = math.gcd(*normal)
        row, bound = tuple(x // divisor for x in normal), offset * unit * own.scale / divisor
        system[row] = min(bound, system.get(row, bound))
    return list(system), list(system.values())
