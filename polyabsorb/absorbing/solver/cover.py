"""Bounds on the radius of the outer set, by splitting each shadow's space into cones.

If ⟨w, y⟩ ≤ b_w on the shadow for the corners w of a cone, and a is the vector with ⟨w, a⟩ = b_w, then
a point y of the shadow in that cone has ‖y‖² ≤ ⟨a, y⟩, so ‖y‖ ≤ ‖a‖.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

import numpy as np

from polyabsorb.absorbing.solver.geometry import Geometry
from polyabsorb.absorbing.solver.template import Rows
from polyabsorb.arrays import Floats, Ints
from polyabsorb.budget import Budget

MOST_LEVELS = 200

Solve = Callable[[Floats, Ints, Ints | None], tuple[Rows, Floats]]
"""Targets, the vector of each and optional hints, to solved rows and their values."""


@dataclass(frozen=True, eq=False)
class Cover:
    """The probes (corners of cones), in the order of their first use, and the tree of cones.

    splits : for each cone, level by level: the orbit, and the two corners whose edge is halved,
        or −1 twice for a leaf.
    radii : (orbits,) a bound on each shadow's radius.
    heights : the radius that each probe's value implies; the outer set reaches at least the most.
    """

    probes: Floats
    along: Ints
    rows: Rows
    heights: Floats
    splits: Ints
    radii: Floats
    upper: float


def root_cones(width: int) -> Ints:
    """The orthants with a positive first axis, as probe numbers: 2k is axis k, 2k + 1 its negative."""
    signs = np.array([(0, *rest) for rest in product((0, 1), repeat=width - 1)])
    return 2 * np.arange(width) + signs


def cover_shadows(
    geo: Geometry,
    axes: Floats,
    solve: Solve,
    good_enough: Callable[[float], float],
    most_cones: int,
    budget: Budget,
) -> Cover:
    """Split cones until each bound is at most `good_enough(largest height so far)`.

    `axes` is (orbits, m, d): orthogonal vectors that span each leader's t^⊥.
    """
    orbits, width, rank = axes.shape
    probes = np.stack([axes, -axes], axis=2).reshape(-1, rank)
    orbit = np.repeat(np.arange(orbits), 2 * width)
    rows, values = solve(probes, geo.leaders[orbit], None)
    cones = (root_cones(width) + 2 * width * np.arange(orbits)[:, None, None]).reshape(-1, width)
    steps = geo.lengths[geo.leaders]
    pairs = np.array(np.triu_indices(width, 1)).T
    midpoints: dict[int, int] = {}
    splits, radii, total = [], np.zeros(orbits), 0
    for level in range(MOST_LEVELS + 1):
        budget.check("bounding the radius")
        norms = np.linalg.norm(probes, axis=1)
        heights = np.hypot(np.maximum(values[:, 0] / norms, values[:, 1]), steps[orbit])
        own = orbit[cones[:, 0]]
        corners = probes[cones] @ geo.charts[own, 0].transpose(0, 2, 1)
        units = corners / norms[cones][..., None]
        apexes = _apexes(units, values[cones, 0] / norms[cones])
        bounds = np.linalg.norm(apexes, axis=1)
        edges = np.square(units[:, pairs[:, 0]] - units[:, pairs[:, 1]]).sum(axis=2)
        split = np.hypot(bounds, steps[own]) > good_enough(heights.max())
        split &= edges.max(axis=1, initial=0) > 1e-12
        total += len(cones)
        if level == MOST_LEVELS or total + 2 * split.sum() > most_cones:
            split[:] = False
        np.maximum.at(radii, own[~split], bounds[~split])
        splits.append(np.column_stack([own, np.full((len(cones), 2), -1)]))
        if not split.any():
            break
        cones, chosen = cones[split], pairs[edges[split].argmax(axis=1)]
        splits[-1][split, 1:] = chosen
        ends = np.sort(np.take_along_axis(cones, chosen, axis=1), axis=1)
        first = 2 * width * orbits
        middle = np.array(
            [midpoints.setdefault(key, first + len(midpoints)) for key in (ends @ [2**32, 1]).tolist()]
        )
        numbers, where = np.unique(middle, return_index=True)
        ends = ends[where[numbers >= len(probes)]]
        if len(ends):
            fresh, fresh_orbit = probes[ends].mean(axis=1), orbit[ends[:, 0]]
            hints = np.stack([rows.nodes[ends], rows.elements[ends]], axis=3).reshape(len(ends), -1, 2)
            fresh_rows, fresh_values = solve(fresh, geo.leaders[fresh_orbit], hints)
            probes, orbit = np.concatenate([probes, fresh]), np.concatenate([orbit, fresh_orbit])
            rows, values = Rows.join([rows, fresh_rows]), np.concatenate([values, fresh_values])
        cones = np.repeat(cones, 2, axis=0)
        cones[np.arange(len(cones)), chosen.ravel()] = np.repeat(middle, 2)
    upper = float(np.hypot(radii, steps).max())
    return Cover(probes, geo.leaders[orbit], rows, heights, np.concatenate(splits), radii, upper)


def _apexes(corners: Floats, bounds: Floats) -> Floats:
    """For each cone a short vector a with ⟨corner, a⟩ ≥ bound.

    The interpolating one is best where the outer set has a vertex; one along the cone's axis is
    best across an edge.
    """
    interpolating = np.linalg.solve(corners, bounds[..., None])[..., 0]
    candidates = np.stack([interpolating, corners.sum(axis=1)], axis=1)
    products = candidates @ corners.transpose(0, 2, 1)
    scales = (bounds[:, None, :] / np.where(products > 0, products, 1e-100)).max(axis=2)
    candidates *= scales[..., None]
    return candidates[np.arange(len(corners)), np.linalg.norm(candidates, axis=2).argmin(axis=1)]
