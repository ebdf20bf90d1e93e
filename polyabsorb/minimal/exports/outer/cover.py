"""A bound on a shadow's radius, by splitting its space into cones.

If ⟨w, y⟩ ≤ b_w on the shadow for the corners w of a cone, and a is a vector with ⟨w, a⟩ ≥ b_w, then
a point y of the shadow in that cone has ‖y‖² ≤ ⟨a, y⟩, so ‖y‖ ≤ ‖a‖.
"""

import math
from collections.abc import Callable
from itertools import product
from typing import NamedTuple

import numpy as np

from polyabsorb.arithmetic.arrays import Floats, Ints
from polyabsorb.runtime.budget import Budget
from polyabsorb.vectors.symmetry import Symmetries

_SHORTEST_EDGE_SQUARED = 1e-13
"""A cone's bound is off by about its edge squared; a thinner one could only lose to rounding."""
_NEARER = 1e-9
"""An element must raise a cone by so much that it still does after rounding to integers."""
_USELESS = 1e-100
"""Stands for an inner product that is not positive, and makes its candidate too long to win."""
_LEAF, _DOMINATED = -1, -2


class TooManyCones(Exception):
    pass


class Cover(NamedTuple):
    """In the shadow's axes, and numbered as in a certificate."""

    probes: Floats
    supports: Floats
    splits: Ints
    levels: int
    leaves: Ints  # (leaves, m) the probes at their corners
    apexes: Floats  # (leaves, m) unit vectors

    @property
    def cosines(self) -> Floats:
        """(leaves, m) the inner products of each leaf's corners with its apex."""
        return (self.probes[self.leaves] @ self.apexes[:, :, None])[:, :, 0]


def cover_of(
    group: Symmetries,
    t: int,
    axes: Floats,
    sides: Floats,
    support: Callable[[Floats], Floats],
    pole: Floats,
    radius: float,
    budget: Budget,
    most: float = math.inf,
) -> Cover:
    """Halve the longest edge of each cone until the shadow's support bounds it by the radius.

    The first cones are the orthants of the `sides`. Raises TooManyCones past the `most` cones.
    """
    width, stabiliser = len(axes), np.flatnonzero(group.images[:, t] == t)
    rises = (pole @ group.matrices[stabiliser] - pole) @ axes.T
    probes, supports = np.kron(sides, [[1], [-1]]).astype(float), np.empty(0)
    cones = 2 * np.arange(width) + np.array(list(product((0, 1), repeat=width)))
    pairs = np.array(np.triu_indices(width)).T
    midpoints: dict[tuple[int, int], int] = {}
    splits, leaves, apexes = [], [], []
    while len(cones):
        budget.check("bounding the radius")
        if (most := most - len(cones)) < 0:
            raise TooManyCones
        supports = np.append(supports, support(probes[len(supports) :]))
        norms = np.linalg.norm(probes, axis=1)[cones]
        corners = probes[cones] / norms[:, :, None]
        apex = _apexes(corners, supports[cones] / norms)
        lengths = np.linalg.norm(apex, axis=1)
        edges = np.square(corners[:, pairs[:, 0]] - corners[:, pairs[:, 1]]).sum(axis=2)
        best = (corners.sum(axis=1) @ rises.T).argmax(axis=1)
        dominated = (corners @ rises[best, :, None]).min(axis=(1, 2)) > _NEARER
        split = ~dominated & (lengths > radius) & (edges.max(axis=1) > _SHORTEST_EDGE_SQUARED)
        leaves.append(cones[leaf := ~dominated & ~split])
        apexes.append(apex[leaf] / lengths[leaf, None])
        splits.append(np.where(dominated, _DOMINATED - stabiliser[best], _LEAF))
        cones, chosen = cones[split], pairs[edges[split].argmax(axis=1)]
        splits[-1][split] = chosen @ [width, 1]
        ends = np.sort(np.take_along_axis(cones, chosen, axis=1))
        middles = [
            midpoints.setdefault((i, j), 2 * width + len(midpoints)) for i, j in ends.tolist()
        ]
        numbers, first = np.unique(middles, return_index=True)
        probes = np.vstack([probes, probes[ends[first[numbers >= len(probes)]]].mean(axis=1)])
        cones = cones.repeat(2, axis=0)
        cones[np.arange(len(cones)), chosen.ravel()] = np.repeat(middles, 2)
    return Cover(
        probes, supports, np.hstack(splits), len(splits) - 1, np.vstack(leaves), np.vstack(apexes)
    )


def _apexes(corners: Floats, bounds: Floats) -> Floats:
    """For each cone a short vector a with ⟨corner, a⟩ ≥ bound.

    The interpolating one is best where the shadow has a vertex; one along the cone's axis is best
    across an edge.
    """
    interpolating = np.linalg.solve(corners, bounds[..., None])[..., 0]
    candidates = np.stack([interpolating, corners.sum(axis=1)], axis=1)
    products = candidates @ corners.transpose(0, 2, 1)
    scales = (bounds[:, None, :] / np.where(products > 0, products, _USELESS)).max(axis=2)
    candidates *= scales[..., None]
    return candidates[np.arange(len(corners)), np.linalg.norm(candidates, axis=2).argmin(axis=1)]
