"""Bounds on the radius of the outer set, by splitting each shadow's space into cones.

If ⟨w, y⟩ ≤ b_w on the shadow for the corners w of a cone, and a is a vector with ⟨w, a⟩ ≥ b_w, then
a point y of the shadow in that cone has ‖y‖² ≤ ⟨a, y⟩, so ‖y‖ ≤ ‖a‖.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

import numpy as np

from polyabsorb.arithmetic.arrays import Floats, Ints
from polyabsorb.minimal.bracket.geometry import Geometry
from polyabsorb.minimal.bracket.template import Rows, Solved
from polyabsorb.runtime.budget import Budget

_MOST_LEVELS = 200
"""Below what the checker accepts."""
_SHORTEST_EDGE_SQUARED = 1e-12
"""A cone's bound is off by about its edge squared; a thinner one could only lose to rounding."""
_NEARER = 1e-9
"""An element must raise a cone by so much that it still does after rounding to integers."""
_USELESS = 1e-100
"""Stands for an inner product that is not positive, and makes its candidate too long to win."""
_LEAF, _DOMINATED = -1, -2
"""In `Cover.splits`, as in a certificate."""

Solve = Callable[[Floats, Ints, Ints | None], Solved]
"""Targets, the vector of each and optional hints, to solved rows and their values."""


@dataclass(frozen=True, eq=False)
class Cover:
    """The probes (corners of cones), in the order of their first use, and the tree of cones.

    orbit : the shadow that each probe belongs to.
    splits : for each cone, level by level: its orbit, and m·i + j if the edge from its corner i to
        its corner j is halved, −1 for a leaf, or −2 − g if element g moves it nearer the pole.
    leaves : (leaves, m) the probes at their corners.
    """

    probes: Floats
    orbit: Ints
    rows: Rows
    splits: Ints
    leaves: Ints
    levels: int

    def apexes(self, geo: Geometry, bounds: Floats, earlier: Floats | None) -> Floats:
        """From bounds on the probes, each leaf's vector a; along its earlier one, if given."""
        own = self.orbit[self.leaves[:, 0]]
        if earlier is not None:
            products = np.einsum("ika,ia->ik", self.probes[self.leaves], earlier)
            return earlier * (bounds[self.leaves] / products).max(axis=1, keepdims=True)
        apexes = _apexes(*_unit_corners(geo, self.probes, bounds, self.leaves, own))
        return np.einsum("ia,iab->ib", apexes, geo.projections[own, 0])


def _orthants(width: int) -> Ints:
    """The orthants, as probe numbers: 2k is axis k, and 2k + 1 its negative."""
    return 2 * np.arange(width) + np.array(list(product((0, 1), repeat=width)))


def cover_shadows(
    geo: Geometry,
    solve: Solve,
    good_enough: Callable[[float], float],
    most_cones: int,
    budget: Budget,
) -> Cover:
    """Split cones until each bound on G is at most `good_enough(the radius seen so far)`."""
    axes = geo.projections[:, 0]
    orbits, width, rank = axes.shape
    probes = np.stack([axes, -axes], axis=2).reshape(-1, rank)
    orbit, first_midpoint = np.repeat(np.arange(orbits), 2 * width), len(probes)
    rows, values, norms = solve(probes, geo.representatives[orbit], None)
    cones = (_orthants(width) + 2 * width * np.arange(orbits)[:, None, None]).reshape(-1, width)
    steps = geo.lengths[geo.representatives]
    pairs = np.array(np.triu_indices(width, 1)).T
    midpoints: dict[int, int] = {}
    splits: list[Ints] = []
    leaves = []
    while True:
        budget.check("bounding the radius")
        seen = np.maximum(values / np.linalg.norm(probes, axis=1), norms)
        heights, own = np.hypot(seen, steps[orbit]), orbit[cones[:, 0]]
        corners, bounds = _unit_corners(geo, probes, values, cones, own)
        radii = np.linalg.norm(_apexes(corners, bounds), axis=1)
        edges = np.square(corners[:, pairs[:, 0]] - corners[:, pairs[:, 1]]).sum(axis=2)
        split = np.hypot(radii, steps[own]) > good_enough(heights.max())
        dominated_by = _dominating_elements(geo, corners, own)
        split &= dominated_by < 0
        split &= edges.max(axis=1, initial=0) > _SHORTEST_EDGE_SQUARED
        total = sum(map(len, splits)) + len(cones) + 2 * split.sum()
        split &= len(splits) < _MOST_LEVELS and total <= most_cones
        leaves.append(cones[~split & (dominated_by < 0)])
        splits.append(
            np.column_stack([own, np.where(dominated_by < 0, _LEAF, _DOMINATED - dominated_by)])
        )
        if not split.any():
            tree = np.concatenate(splits), np.concatenate(leaves), len(splits) - 1
            return Cover(probes, orbit, rows, *tree)
        cones, chosen = cones[split], pairs[edges[split].argmax(axis=1)]
        splits[-1][split, 1] = chosen @ [width, 1]
        ends = np.sort(np.take_along_axis(cones, chosen, axis=1), axis=1)
        keys = (ends @ [2**32, 1]).tolist()  # One number for each edge.
        middle = np.array(
            [midpoints.setdefault(key, first_midpoint + len(midpoints)) for key in keys]
        )
        numbers, where = np.unique(middle, return_index=True)
        ends = ends[where[numbers >= len(probes)]]
        if len(ends):
            fresh, fresh_orbit = probes[ends].mean(axis=1), orbit[ends[:, 0]]
            hints = np.stack([rows.nodes[ends], rows.elements[ends]], axis=3).reshape(
                len(ends), -1, 2
            )
            more = solve(fresh, geo.representatives[fresh_orbit], hints)
            probes, orbit = np.concatenate([probes, fresh]), np.concatenate([orbit, fresh_orbit])
            rows = Rows.join([rows, more.rows])
            values, norms = np.append(values, more.values), np.append(norms, more.norms)
        cones = np.repeat(cones, 2, axis=0)
        cones[np.arange(len(cones)), chosen.ravel()] = np.repeat(middle, 2)


def _dominating_elements(geo: Geometry, corners: Floats, own: Ints) -> Ints:
    """For each cone, an element that moves all of it nearer to the pole, or −1. Such a cone needs
    no bound: each of its points has an image that is looked at."""
    dominated_by = np.full(len(own), -1)
    for orbit in np.unique(own):
        stabilisers = slice(geo.stabiliser_start[orbit], geo.stabiliser_start[orbit + 1])
        poles, mine = geo.stabiliser_maps[stabilisers, -1], np.flatnonzero(own == orbit)
        best = (corners[mine].sum(axis=1) @ poles.T).argmax(axis=1)
        rises = np.einsum("ika,ia->ik", corners[mine], poles[best] - poles[0])
        nearer = rises.min(axis=1) > _NEARER
        dominated_by[mine[nearer]] = geo.inverses[geo.stabilisers[stabilisers][best[nearer]]]
    return dominated_by


def _unit_corners(
    geo: Geometry, probes: Floats, bounds: Floats, cones: Ints, own: Ints
) -> tuple[Floats, Floats]:
    corners = probes[cones] @ geo.projections[own, 0].transpose(0, 2, 1)
    norms = np.linalg.norm(corners, axis=2)
    return corners / norms[..., None], bounds[cones] / norms


def _apexes(corners: Floats, bounds: Floats) -> Floats:
    """For each cone a short vector a with ⟨corner, a⟩ ≥ bound.

    The interpolating one is best where the outer set has a vertex; one along the cone's axis is
    best across an edge.
    """
    interpolating = np.linalg.solve(corners, bounds[..., None])[..., 0]
    candidates = np.stack([interpolating, corners.sum(axis=1)], axis=1)
    products = candidates @ corners.transpose(0, 2, 1)
    scales = (bounds[:, None, :] / np.where(products > 0, products, _USELESS)).max(axis=2)
    candidates *= scales[..., None]
    return candidates[np.arange(len(corners)), np.linalg.norm(candidates, axis=2).argmin(axis=1)]
