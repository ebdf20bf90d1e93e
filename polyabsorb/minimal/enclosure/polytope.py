"""An absorbing polytope that needs no vertices, and is refined a round at a time.

Each normal u needs the offset b(u) ≥ |⟨u, t⟩| + Σ|λ_j|·b(u_j) for each t, where π_t u = Σ λ_j u_j
over normals in t^⊥. The first normals are those of T's hyperplanes, which suffice where T is nearly
orthogonal. A round adds the π_t u whose sums weigh most on the radius, and their limits.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from polyabsorb.arithmetic.arrays import Bools, Floats, Ints
from polyabsorb.errors import NumericalError
from polyabsorb.minimal.exports.outer.rounding import generic_pole
from polyabsorb.minimal.exports.outer.simplex import Columns, descend
from polyabsorb.runtime.budget import Budget
from polyabsorb.vectors.covers import fitted_axes
from polyabsorb.vectors.flats import MAX_FLATS, flat_orbits
from polyabsorb.vectors.frame import Frame
from polyabsorb.vectors.symmetry import find_symmetries

ROOM = 1e-7
"""The share of each offset and radius that is left for rounding."""
_AMPLY = 1 + 3 * ROOM
_MOST_FIRST_ROWS = 10_000
"""Hyperplanes times vectors: under a second's work. With more, T is far from orthogonal."""
_CEILING = 100
"""Offsets start at so many times the lower bound on G."""
_MOST_POLICIES = 30
"""Policy iteration ends in a handful of steps; so many mean that rounding makes it cycle."""
_SHORTEST = 1e-4
"""A shorter projection of a normal has lost too many digits."""
_ORTHOGONAL, _KEY_DIGITS = 1e-12, 10
"""Normals are found to about 15 digits, and count as equal with a few less."""
_STARTS, _CLIMBS = 16, 3
"""Of the hunt for a shadow's far corners."""
_FLOW_STEPS, _FLOW_KEPT, _BACKGROUND = 60, 0.97, 0.02
"""Weight flows from the far corners along the binding rows. A little starts at every normal."""
_GROWTH, _LEAST_GROWTH = 0.3, 20
"""A round refines this share of the sums, and so many more."""


class Sums(NamedTuple):
    """Each target is Σ_k weights[…, k] · normals[members[…, k]]."""

    members: Ints
    weights: Floats


class Shadow:
    """The rows of a polytope whose normals are in t^⊥, in orthonormal `axes` of that."""

    def __init__(self, unit: Floats, normals: Floats, offsets: Floats) -> None:
        self.axes = np.linalg.svd(unit[None])[2][1:]
        self.own = np.flatnonzero(_are_orthogonal(normals, unit))
        self._offsets = offsets[self.own]
        self.facets = Columns(*[normals[self.own] @ self.axes.T / self._offsets[:, None]] * 2)

    def solve(self, directions: Floats, budget: Budget) -> tuple[Sums, Floats]:
        """The cheapest sums for the directions' shadows, and the corners that attain them."""
        targets = directions @ self.axes.T
        bases, _, corners = descend(self.facets, targets, 0 * targets[:, 0], None, budget, ROOM / 3)
        try:  # Afresh, as the pivots' errors add up and nothing else checks float data.
            weights = np.linalg.solve(self.facets.rough[bases].swapaxes(1, 2), targets[:, :, None])
        except np.linalg.LinAlgError:
            raise NumericalError("a basis of the enclosure's normals is singular") from None
        return Sums(self.own[bases], weights[:, :, 0] / self._offsets[bases]), corners @ self.axes


class FarCorners(NamedTuple):
    directions: Floats
    sums: Sums
    heights: Floats  # the norms after one more step


@dataclass(frozen=True, eq=False)
class Enclosure:
    """P = {x : |⟨normals[i], x⟩| ≤ offsets[i]}, in the frame's coordinates."""

    frame: Frame
    normals: Floats
    offsets: Floats
    sums: Sums  # (n, normals, d − 1) for each π_t u

    @cached_property
    def holds(self) -> Bools:
        """(n, normals) whether the normal is in t^⊥, and so needs no row."""
        return _holds(self.frame, self.normals)

    @cached_property
    def shadows(self) -> list[Shadow]:
        return [Shadow(unit, self.normals, self.offsets) for unit in self.frame.units]

    @cached_property
    def _needs(self) -> Floats:
        return _needs(_gains(self.frame, self.normals), self.sums, self.offsets)

    @property
    def absorbs(self) -> bool:
        return bool(_meets(self._needs, self.offsets).all())

    def far_corners(self, budget: Budget) -> FarCorners:
        """By climbing from random directions, so the farthest may be missed."""
        found, random = [], np.random.default_rng(len(self.normals))
        for shadow, length in zip(self.shadows, self.frame.lengths, strict=True):
            corners = random.standard_normal((_STARTS, len(shadow.axes))) @ shadow.axes
            for _ in range(_CLIMBS):
                directions = corners / np.linalg.norm(corners, axis=1, keepdims=True)
                sums, corners = shadow.solve(directions, budget)
            found.append((directions, *sums, np.hypot(np.linalg.norm(corners, axis=1), length)))
        directions, members, weights, heights = map(np.concatenate, zip(*found, strict=True))
        return FarCorners(directions, Sums(members, weights), heights)

    def refined(self, far: FarCorners, lower: float, budget: Budget) -> "Enclosure":
        """It absorbs if this one does. `lower` is a lower bound on G."""
        normals = np.vstack([self.normals, self._wanted(far, lower)])
        normals /= np.linalg.norm(normals, axis=1, keepdims=True)
        keys = np.abs(normals @ generic_pole(self.frame.rank)).round(_KEY_DIGITS)
        firsts = np.unique(keys, return_index=True)[1]
        fresh = normals[firsts[firsts >= len(self.normals)]]
        sums = _all_sums(self.frame, self.shadows, fresh, budget)
        needs = _needs(_gains(self.frame, fresh), sums, self.offsets).max(axis=0)
        offsets = np.minimum(needs * _AMPLY, np.inf if self.absorbs else _CEILING * lower)
        normals = np.vstack([self.normals, fresh])
        return _lowered(self.frame, normals, np.append(self.offsets, offsets), budget)

    def _wanted(self, far: FarCorners, lower: float) -> Floats:
        """Steps along a flat converge only slowly to the projection along it, so that joins too."""
        units, count = self.frame.units, len(self.normals)
        binding = self._needs.argmax(axis=0)
        members, weights = (
            np.vstack([own[binding, np.arange(count)], others])
            for own, others in zip(self.sums, far.sums, strict=True)
        )
        goals = np.maximum(far.heights - (far.heights.max() + lower) / 2, ROOM * lower)
        flow, sizes = np.append(np.zeros(count), goals / goals.sum()), np.abs(weights)
        for _ in range(_FLOW_STEPS):
            passed = np.bincount(members.ravel(), (sizes * flow[:, None]).ravel(), count)
            flow[:count] = _FLOW_KEPT * passed + _BACKGROUND / count
        targets = np.einsum("ik,ika->ia", weights, self.normals[members])
        scores = flow * (sizes.sum(axis=1) - np.linalg.norm(targets, axis=1))
        best = np.argsort(-scores, kind="stable")[: int(_GROWTH * count) + _LEAST_GROWTH]
        best = best[scores[best] > ROOM * scores.max()]
        rows = best[best < count]
        flats = self.holds.T[rows] | (np.arange(len(units)) == binding[rows, None])
        spans, sources = units * flats[:, :, None], self.normals[rows, :, None]
        limits = (sources - np.linalg.pinv(spans, ROOM) @ spans @ sources)[:, :, 0]
        wanted = np.vstack([targets[best], limits])
        return wanted[np.linalg.norm(wanted, axis=1) > _SHORTEST]


def first_enclosure(frame: Frame, lower: float, budget: Budget) -> Enclosure:
    """May raise LimitError."""
    most = replace(MAX_FLATS, most=_MOST_FIRST_ROWS // len(frame))
    *_, planes = flat_orbits(frame, find_symmetries(frame, 2), frame.rank - 1, budget, most)
    normals = fitted_axes(frame.units, planes.members)[:, -1]
    found = _lowered(frame, normals, np.full(len(normals), _CEILING * lower), budget)
    return _lowered(frame, normals, found.offsets, budget)


def _are_orthogonal(normals: Floats, unit: Floats) -> Bools:
    return np.abs(normals @ unit) < _ORTHOGONAL


def _holds(frame: Frame, normals: Floats) -> Bools:
    return np.array([_are_orthogonal(normals, unit) for unit in frame.units])


def _gains(frame: Frame, normals: Floats) -> Floats:
    return np.abs(frame.coordinates @ normals.T) * ~_holds(frame, normals)


def _needs(gains: Floats, sums: Sums, offsets: Floats) -> Floats:
    """(n, normals) the offset that each row asks for."""
    return gains + np.einsum("tik,tik->ti", np.abs(sums.weights), offsets[sums.members])


def _meets(needs: Floats, offsets: Floats) -> Bools:
    return needs.max(axis=0) * (1 + ROOM) <= offsets


def _all_sums(frame: Frame, shadows: list[Shadow], normals: Floats, budget: Budget) -> Sums:
    each = (shadow.solve(normals, budget)[0] for shadow in shadows)
    members, weights = map(np.array, zip(*each, strict=True))
    return Sums(members, weights * ~_holds(frame, normals)[:, :, None])


def _lowered(frame: Frame, normals: Floats, offsets: Floats, budget: Budget) -> Enclosure:
    """With the sums that are cheapest at these offsets, and the offsets that those then allow.

    An offset that misses a row stays at the ceiling until others have fallen far enough.
    """
    shadows = [Shadow(unit, normals, offsets) for unit in frame.units]
    sums, gains = _all_sums(frame, shadows, normals, budget), _gains(frame, normals)
    is_free = np.zeros(len(normals), dtype=bool)
    while ((meets := _meets(_needs(gains, sums, offsets), offsets)) & ~is_free).any():
        is_free |= meets
        offsets = _least(gains, sums, offsets, is_free, budget)
    return Enclosure(frame, normals, offsets, sums)


def _least(gains: Floats, sums: Sums, offsets: Floats, is_free: Bools, budget: Budget) -> Floats:
    """The least free offsets that meet their rows, by policy iteration; if that fails, these."""
    from scipy import sparse
    from scipy.sparse.linalg import splu

    _, count, width = sums.members.shape
    each, binding = np.arange(count), _needs(gains, sums, offsets).argmax(axis=0)
    for _ in range(_MOST_POLICIES):
        budget.check("finding the enclosure")
        sizes = np.abs(sums.weights[binding, each]) * is_free[:, None] * _AMPLY
        entries = sizes.ravel(), sums.members[binding, each].ravel(), np.arange(count + 1) * width
        matrix = (sparse.identity(count) - sparse.csr_matrix(entries, (count, count))).tocsc()
        try:
            factors = splu(matrix, diag_pivot_thresh=0.0, relax=1, panel_size=1)
        except RuntimeError:
            break
        least = factors.solve(np.where(is_free, gains[binding, each] * _AMPLY, offsets))
        if not (least > 0).all():
            break
        needs = _needs(gains, sums, least)
        if not (short := is_free & ~_meets(needs * (1 + ROOM), least)).any():
            return least
        binding = np.where(short, needs.argmax(axis=0), binding)
    return offsets
