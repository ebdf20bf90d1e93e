"""An absorbing polytope that needs no search: its facets are parallel to the hyperplanes of T.

Each normal u needs the offset b(u) ≥ |⟨u, t⟩| + Σ|λ_j|·b(u_j) for each t, where π_t u = Σ λ_j u_j
over normals in t^⊥. Such offsets exist, and are close to M_T's, where T is nearly orthogonal.
"""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from polyabsorb.arithmetic.arrays import Bools, Floats, Ints
from polyabsorb.certificates.check_polytope import MAX_POLYTOPE_RANK
from polyabsorb.certificates.check_rows import WEIGHT_BITS
from polyabsorb.minimal.exports.header import symmetry_record
from polyabsorb.minimal.exports.outer.rounding import Subspaces, decimals, many_digits, rounded
from polyabsorb.minimal.exports.outer.simplex import Columns, descend
from polyabsorb.runtime.budget import Budget
from polyabsorb.vectors.covers import fitted_axes
from polyabsorb.vectors.determinants import determinant_bound
from polyabsorb.vectors.flats import MAX_FLATS, flat_orbits
from polyabsorb.vectors.frame import Frame
from polyabsorb.vectors.symmetry import Symmetries, find_symmetries

_MOST_ROWS = 10_000
"""Hyperplanes times vectors: under a second's work. With more, T is far from orthogonal."""
_ROOM = 1e-7
"""The share of each offset and radius that is left for rounding."""
_MOST_SWEEPS = 2000
"""Enough for offsets that gain 1% of their distance from the solution in each."""
_PASSES = 2
"""The second chooses its sums by the offsets of the first."""


class _Sums(NamedTuple):
    """π_t u = Σ_k weights[t, u, k] · normals[members[t, u, k]]."""

    members: Ints
    weights: Floats


@dataclass(frozen=True, eq=False)
class Enclosure:
    """P = {x : |⟨normals[i], x⟩| ≤ offsets[i]}, in the frame's coordinates. The group is ±1."""

    group: Symmetries
    holds: Bools  # (normals, n) the vectors in each hyperplane
    normals: Floats
    offsets: Floats
    sums: _Sums

    @cached_property
    def _boxes(self) -> list[tuple[Ints, Floats]]:
        """For each t, d − 1 normals that bound the shadow along it, and their box's corners."""
        signs = np.array(list(product((1, -1), repeat=self.group.frame.rank - 1)))
        boxes, facets = [], self.normals / self.offsets[:, None]
        for own, axes in _shadows(self.group.frame, self.holds):
            sides = own[Columns(*[facets[own] @ axes.T] * 2).start]
            boxes.append((sides, np.linalg.solve(facets[sides] @ axes.T, signs.T).T @ axes))
        return boxes

    @cached_property
    def _radii(self) -> Floats:
        return np.array([np.hypot.reduce(box, axis=1).max() for _, box in self._boxes]) * (
            1 + _ROOM
        )

    @property
    def radius(self) -> float:
        """A bound on G, since M_T lies in the hull of the π_t P + [−t, t]."""
        return float(np.hypot(self._radii, self.group.frame.lengths).max()) * (1 + _ROOM)

    def record(self) -> dict[str, Any]:
        """The "outer" record of a certificate of version 1, for rational directions."""
        count, width = len(self.normals), self.group.frame.rank - 1
        unit = Fraction(2) ** (math.frexp(self.offsets.min())[1] - WEIGHT_BITS)
        offsets = rounded(self.offsets / float(unit))
        with many_digits():
            subspaces = Subspaces(self.group)
            holds = np.pad(self.holds, ((0, 0), (0, 1)))
            directions, scale = subspaces.integers(decimals(self.normals), holds, WEIGHT_BITS)
            corners = np.vstack(
                [box / r for (_, box), r in zip(self._boxes, self._radii, strict=True)]
            )
            free = np.zeros((len(corners), holds.shape[1]), dtype=bool)
            apexes = subspaces.integers(decimals(corners), free, WEIGHT_BITS)[0]

        def rows(claims: Ints, members: Ints, weights: Floats) -> list[list[int]]:
            whole = rounded(np.abs(weights) * 2.0**WEIGHT_BITS)
            return np.column_stack([claims, 2 * members + (weights < 0), whole]).tolist()

        probes = np.kron(np.eye(width), [[1], [-1]]).astype(float)  # Each is ± a side.
        shadows = [
            {
                "vector": t,
                "radius": round(self._radii[t] / float(unit)),
                "axes": directions[sides].tolist(),
                "pole": directions[0].tolist(),
                "levels": 0,
                "splits": [-1] * len(box),
                "bounds": offsets[sides].repeat(2).tolist(),
                "rows": rows(np.arange(2 * width), np.tile(sides, (2 * width, 1)), probes),
                "apexes": apexes[t * len(box) : (t + 1) * len(box)].tolist(),
            }
            for t, (sides, box) in enumerate(self._boxes)
        ]
        return {
            "kind": "polytope",
            "unit": str(unit),
            "scale": scale,
            **symmetry_record(self.group),
            "directions": directions.tolist(),
            "offsets": offsets.tolist(),
            "images": [[k, element] for k in range(count) for element in (0, 1)],
            "rows": [
                rows(np.flatnonzero(moving), members[moving], weights[moving])
                for moving, members, weights in zip(~self.holds.T, *self.sums, strict=True)
            ],
            "shadows": shadows,
        }


def find_enclosure(frame: Frame, budget: Budget) -> Enclosure | None:
    """None unless it beats the determinant bound. May raise LimitError and OutOfTime."""
    MAX_POLYTOPE_RANK.check(frame.rank, "rank of an enclosure")
    group, most = find_symmetries(frame, 2), replace(MAX_FLATS, most=_MOST_ROWS // len(frame))
    *_, planes = flat_orbits(frame, group, frame.rank - 1, budget, most)
    holds, normals = planes.members, fitted_axes(frame.units, planes.members)[:, -1]
    gains = np.abs(frame.coordinates @ normals.T) * ~holds.T
    offsets = gains.max(axis=0)
    for _ in range(_PASSES):
        sums = _cheapest_sums(frame, holds, normals, offsets / offsets.max(), budget)
        offsets, absorbs = _least_offsets(gains, sums, budget)
    found = Enclosure(group, holds, normals, offsets, sums)
    return found if absorbs and found.radius < determinant_bound([frame]) else None


def _shadows(frame: Frame, holds: Bools) -> list[tuple[Ints, Floats]]:
    """For each t, the normals in t^⊥ and orthonormal axes of it."""
    axes = np.linalg.svd(frame.units[:, None])[2][:, 1:]
    return list(zip(map(np.flatnonzero, holds.T), axes, strict=True))


def _cheapest_sums(
    frame: Frame, holds: Bools, normals: Floats, costs: Floats, budget: Budget
) -> _Sums:
    members, weights = [], []
    for t, (own, axes) in enumerate(_shadows(frame, holds)):
        columns, targets = normals[own] @ axes.T / costs[own, None], normals @ axes.T
        found = descend(Columns(columns, columns), targets, 0 * costs, None, budget)
        members.append(own[found.bases])
        weights.append(found.weights / costs[members[-1]] * ~holds[:, t, None])
    return _Sums(np.array(members), np.array(weights))


def _least_offsets(gains: Floats, sums: _Sums, budget: Budget) -> tuple[Floats, bool]:
    """They rise from below. Also whether they came to meet all rows, with room to spare."""
    offsets, sizes = gains.max(axis=0), np.abs(sums.weights)
    for _ in range(_MOST_SWEEPS):
        budget.check("finding the enclosure")
        needed = (gains + (sizes * offsets[sums.members]).sum(axis=2)).max(axis=0)
        if (needed * (1 + _ROOM) <= offsets).all():
            return offsets, True
        if needed.max() * _ROOM > gains.max():  # The room alone would outweigh the steps.
            break
        offsets = needed * (1 + 2 * _ROOM)
    return offsets, False
