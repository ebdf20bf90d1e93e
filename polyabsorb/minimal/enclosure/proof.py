"""The radius of an enclosure, and its record in a certificate. Nothing here is trusted."""

import math
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from polyabsorb.arithmetic.arrays import Floats, Ints
from polyabsorb.certificates.check_rows import WEIGHT_BITS
from polyabsorb.minimal.enclosure.polytope import ROOM, Enclosure, Shadow, Sums
from polyabsorb.minimal.exports.header import symmetry_record
from polyabsorb.minimal.exports.outer.cover import Cover, cover_of
from polyabsorb.minimal.exports.outer.rounding import (
    Subspaces,
    decimals,
    generic_pole,
    many_digits,
    rounded,
)
from polyabsorb.runtime.budget import Budget
from polyabsorb.vectors.symmetry import find_symmetries


class _Covered(NamedTuple):
    """One shadow. The cover's first probes are the normals `sides` and their negatives."""

    sides: Ints
    cover: Cover
    sums: Sums
    bounds: Floats
    radius: float


class Bounded:
    """An enclosure whose shadows are covered, down to about the radius `aim`. The group is ±1.

    Raises TooManyCones if that takes more than `most` cones.
    """

    def __init__(self, outer: Enclosure, aim: float, most: int, budget: Budget) -> None:
        self.outer, lengths = outer, outer.frame.lengths
        self.group = find_symmetries(outer.frame, 2)
        radii = np.sqrt((aim * (1 - 4 * ROOM)) ** 2 - lengths**2)
        self._covered: list[_Covered] = []
        for t, shadow in enumerate(outer.shadows):
            self._covered.append(self._cover(t, shadow, radii[t], most, budget))
            most -= len(self._covered[-1].cover.splits)
        self.radius = np.hypot([own.radius for own in self._covered], lengths).max() * (1 + ROOM)
        """A bound on G, since M_T lies in the hull of the π_t P + [−t, t]."""

    def _cover(self, t: int, shadow: Shadow, radius: float, most: int, budget: Budget) -> _Covered:
        found: list[Sums] = []

        def support(probes: Floats) -> Floats:
            found.append(sums := shadow.solve(probes @ shadow.axes, budget)[0])
            return (np.abs(sums.weights) * self.outer.offsets[sums.members]).sum(axis=1)

        sides, pole = shadow.own[shadow.facets.start], generic_pole(self.outer.frame.rank)
        first = self.outer.normals[sides] @ shadow.axes.T
        cover = cover_of(self.group, t, shadow.axes, first, support, pole, radius, budget, most)
        sums = Sums(*map(np.concatenate, zip(*found, strict=True)))
        bounds = cover.supports * (1 + ROOM)
        reached = (bounds[cover.leaves] / cover.cosines).max() * (1 + ROOM)
        return _Covered(sides, cover, sums, bounds, reached)

    def record(self) -> dict[str, Any]:
        """The "outer" record of version 1, for rational directions."""
        outer = self.outer
        unit = Fraction(2) ** (math.frexp(outer.offsets.min())[1] - WEIGHT_BITS)
        with many_digits():
            subspaces, holds = Subspaces(self.group), np.pad(outer.holds.T, ((0, 0), (0, 1)))
            directions, scale = subspaces.integers(decimals(outer.normals), holds, WEIGHT_BITS)

        def rows(claims: Ints, members: Ints, weights: Floats) -> list[list[int]]:
            whole = rounded(np.abs(weights) * 2.0**WEIGHT_BITS)
            return np.column_stack([claims, 2 * members + (weights < 0), whole]).tolist()

        shadows = [
            {
                "vector": t,
                "radius": round(radius / float(unit)),
                "axes": directions[sides].tolist(),
                "pole": subspaces.along(generic_pole(outer.frame.rank)[None])[0],
                "levels": cover.levels,
                "splits": cover.splits.tolist(),
                "bounds": rounded(bounds / float(unit)).tolist(),
                "rows": rows(np.arange(len(bounds)), *sums),
                "apexes": subspaces.along(cover.apexes @ outer.shadows[t].axes),
            }
            for t, (sides, cover, sums, bounds, radius) in enumerate(self._covered)
        ]
        return {
            "kind": "polytope",
            "unit": str(unit),
            "scale": scale,
            **symmetry_record(self.group),
            "directions": directions.tolist(),
            "offsets": rounded(outer.offsets / float(unit)).tolist(),
            "images": [[k, element] for k in range(len(directions)) for element in (0, 1)],
            "rows": [
                rows(np.flatnonzero(moving), members[moving], weights[moving])
                for moving, members, weights in zip(~outer.holds, *outer.sums, strict=True)
            ],
            "shadows": shadows,
        }
