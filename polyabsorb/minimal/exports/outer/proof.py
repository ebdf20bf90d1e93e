"""The "outer" record of a certificate of version 1. Nothing here is trusted."""

import math
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from polyabsorb.arithmetic.arrays import Exact, Ints
from polyabsorb.minimal.exports.header import symmetry_record
from polyabsorb.minimal.exports.outer.cover import cover_of
from polyabsorb.minimal.exports.outer.rounding import decimals, rounded
from polyabsorb.minimal.exports.outer.rows import DOUBLE_ERROR, GUARD_BITS, Casing, Rows, Sums

LOOSEST_REACH = 1.003
"""A looser cover has fewer cones, but then the radius settles fewer rows."""
_REACH_ROOM = 1e-12
"""The part of the reach that the cover leaves to rounding."""
_RADIUS_ROOM = 1e-13


class Integers:
    """The directions in use and their offsets, rounded, and the images that rows name."""

    def __init__(self, casing: Casing, offsets: Exact, every: list[Sums]) -> None:
        directions, bits = casing.directions, casing.bits + GUARD_BITS
        used, self.order = directions.used, len(casing.group)
        self.unit = Fraction(2) ** (math.frexp(directions.radius)[1] - bits - 2)
        self.per_radius = Decimal(float(Fraction(directions.radius) / self.unit))
        self.offsets = rounded(offsets[used] * self.per_radius)
        axes = [shadow.axes for shadow in casing.shadows]
        units = np.vstack([directions.precise[used], *axes])
        conditions = directions.subspaces.conditions(units.astype(float))
        whole, self.scale = directions.subspaces.integers(units, conditions, bits)
        self.directions, self.axes = whole[: len(used)], np.split(whole[len(used) :], len(axes))
        self.numbers = np.zeros(len(offsets), dtype=np.int64)
        self.numbers[used] = np.arange(len(used))
        self._images = np.unique(np.concatenate([self._codes(sums).ravel() for sums in every]))
        self.images = np.column_stack(np.divmod(self._images, self.order))

    def _codes(self, sums: Sums) -> Ints:
        return self.numbers[sums.sources] * self.order + sums.elements

    def table(self, claims: Ints, sums: Sums) -> Exact:
        members = np.searchsorted(self._images, self._codes(sums))
        return np.column_stack([claims, members, sums.weights])

    def tables(self, claims: Ints, rows: Rows, count: int) -> list[list[list[int]]]:
        """One for each vector."""
        listed = np.argsort(rows.vectors, kind="stable")
        starts = np.searchsorted(rows.vectors[listed], np.arange(1, count))
        return [some.tolist() for some in np.split(self.table(claims, rows.sums)[listed], starts)]


def record_of(casing: Casing) -> tuple[dict[str, Any], float]:
    """Cover the shadows, find the rows, and round. The weights have the casing's bits."""
    directions = casing.directions
    steps, covers, probed = directions.frame.lengths / directions.radius, [], []
    for shadow in casing.shadows:
        radius = math.sqrt((casing.reach - _REACH_ROOM) ** 2 - steps[shadow.t] ** 2)
        where = casing.group, shadow.t, shadow.rough_maps[0], np.eye(len(shadow.axes))
        cover = cover_of(*where, shadow.support, directions.pole, radius, casing.budget)
        cosines, goals = cover.cosines, np.full(len(cover.probes), 2 * casing.reach)
        np.minimum.at(goals, cover.leaves, radius * cosines)
        probed.append(casing.sums(shadow, decimals(cover.probes), decimals(goals)))
        covers.append((cover, cosines, goals))
    rows = casing.close()
    offsets, slack = casing.offsets(rows)
    whole = Integers(casing, offsets, [rows.sums, *probed])
    raises = (offsets - directions.heights * (1 + Decimal(slack))).astype(float)
    shadows, height = [], 0.0
    for shadow, axes, sums, (cover, cosines, goals) in zip(
        casing.shadows, whole.axes, probed, covers, strict=True
    ):
        bounds = (1 + slack) * (goals - sums.spare) + DOUBLE_ERROR
        bounds += (sums.weights.astype(float) / 2.0**casing.bits * raises[sums.sources]).sum(axis=1)
        radius = (bounds[cover.leaves] / cosines).max() * (1 + _RADIUS_ROOM)
        height = max(height, math.hypot(radius, steps[shadow.t]))
        shadows.append(
            {
                "vector": shadow.t,
                "radius": round(radius * float(whole.per_radius)),
                "axes": axes.tolist(),
                "pole": directions.subspaces.along(directions.pole[None])[0],
                "levels": cover.levels,
                "splits": cover.splits.tolist(),
                "bounds": rounded(bounds * float(whole.per_radius)).tolist(),
                "rows": whole.table(np.arange(len(bounds)), sums).tolist(),
                "apexes": directions.subspaces.along(cover.apexes @ shadow.rough_maps[0]),
            }
        )
    record = {
        "kind": "polytope",
        "unit": str(whole.unit),
        "scale": whole.scale,
        **symmetry_record(casing.group),
        "directions": whole.directions.tolist(),
        "offsets": whole.offsets.tolist(),
        "images": whole.images.tolist(),
        "rows": whole.tables(whole.numbers[rows.claims], rows, len(steps)),
        "shadows": shadows,
    }
    return record, height * directions.radius * (1 + _RADIUS_ROOM)
