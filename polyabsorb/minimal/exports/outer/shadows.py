"""The shadows π_t M_T, and those of their facets that have been asked for.

Lengths are in units of G, so M_T has the radius 1.
"""

from decimal import Decimal

import numpy as np

from polyabsorb.arithmetic.arrays import Bools, Exact, Floats, Ints
from polyabsorb.minimal.exports.outer.rounding import (
    ORTHOGONAL,
    Subspaces,
    decimals,
    generic_pole,
    normalized,
    rounded,
)
from polyabsorb.minimal.exports.outer.simplex import Columns, Numbers, descend, noise_of
from polyabsorb.minimal.found_points import FoundPoints
from polyabsorb.runtime.budget import Budget

_KEY_SCALE = 10**21
"""Directions that agree to so many digits are one: a facet has a few less than its vertices."""
_SAME_IMAGE = 1e-14
_SALT_GRID = 2.0**40
"""Sums of multiples of its inverse are exact."""


class Directions:
    """Unit directions u, one for each orbit, with the support h(u) of M_T.

    `used` lists those that the outer polytope needs so far; the others were met on the way.
    """

    def __init__(self, body: FoundPoints) -> None:
        self.frame, self.group, self.subspaces = body.frame, body.group, Subspaces(body.group)
        vectors = self.subspaces.vectors
        self.radius = float(np.linalg.norm(body.orbit_points, axis=1).max())
        roots, (whole, denominator) = self.subspaces.roots, body.group.exact_matrices
        self.matrices = whole * roots[:, None] / (roots * denominator)
        squares = [Decimal(x.numerator) / x.denominator for x in vectors.lengths_squared]
        lengths = np.sqrt(np.array(squares)) / Decimal(self.radius)
        self.steps = normalized(vectors.matrix * roots) * lengths[:, None]
        self.precise, self.rough = np.empty((0, len(roots)), object), np.empty((0, len(roots)))
        self.heights, self.rough_heights = np.empty(0, object), np.empty(0)
        self.used, self.is_used = np.empty(0, np.int64), np.empty(0, bool)
        self.pole = generic_pole(len(roots))
        self._poles = decimals(self.pole) @ self.matrices
        self._rough_poles = self.pole @ self.group.matrices
        self._keys: set[int] = set()

    def add(self, normals: Exact, shadow: "Shadow") -> None:
        """Enter directions given in the shadow's axes, unless they are known."""
        units = normalized(normals) @ shadow.axes
        rough = units.astype(float)
        units = self.subspaces.project(units, self.subspaces.conditions(rough))
        nearest = self._poles[(rough @ self._rough_poles.T).argmax(axis=1)]
        keys = rounded((units * nearest).sum(axis=1) * _KEY_SCALE)
        units = units[
            list({key: k for k, key in enumerate(keys) if key not in self._keys}.values())
        ]
        self._keys.update(keys)
        self.extend(units, np.abs(shadow.vertices.highest(units @ shadow.axes.T)[1]))

    def extend(self, units: Exact, heights: Exact) -> None:
        self.precise = np.vstack([self.precise, units])
        self.rough = np.vstack([self.rough, units.astype(float)])
        self.heights = np.append(self.heights, heights)
        self.rough_heights = np.append(self.rough_heights, heights.astype(float))
        self.is_used = np.append(self.is_used, np.zeros(len(units), dtype=bool))

    def use(self, numbers: Ints) -> None:
        fresh = np.unique(numbers[~self.is_used[numbers]])
        self.used, self.is_used[fresh] = np.append(self.used, fresh), True


class Shadow:
    """π_t M_T in orthonormal `axes` of t^⊥, for the first vector t of an orbit.

    Facet k is image `elements[k]` of direction `sources[k]`, divided by its support.
    """

    def __init__(self, directions: Directions, t: int, points: Exact, elements: Ints) -> None:
        """The vertices are among the shadows of these images of the points."""
        self.directions, self.t = directions, t
        group, width = directions.group, directions.frame.rank - 1
        self.axes = directions.subspaces.basis(np.arange(len(directions.subspaces.tests)) == t)[1]
        self.maps = self.axes @ directions.matrices
        self.rough_maps = self.axes.astype(float) @ group.matrices
        vertices = (self.maps[elements] @ points[:, :, None])[:, :, 0]
        self.vertices = Columns(vertices, vertices.astype(float))
        self.sources = self.elements = np.empty(0, dtype=np.int64)
        self.precise, self.rough = np.empty((0, width), object), np.empty((0, width))
        self._seen = 0
        directions.add(decimals(np.eye(width)), self)

    def support(self, directions: Floats) -> Floats:
        return np.abs(self.vertices.highest(directions)[1])

    def collect(self) -> None:
        """Take in the images of new directions that are orthogonal to t."""
        directions, half = self.directions, len(self.maps) // 2
        fresh, matrices = directions.rough[self._seen :], directions.group.matrices[:half]
        cosines = fresh @ (directions.frame.units[self.t] @ matrices).T
        rows, elements = np.nonzero(np.abs(cosines) < ORTHOGONAL)
        heights = np.abs((fresh[rows] * (directions.pole @ matrices)[elements]).sum(axis=1))
        order = np.lexsort([heights, rows])
        apart = np.diff(heights[order], prepend=0) > _SAME_IMAGE
        order = order[apart | (np.diff(rows[order], prepend=-1) > 0)]
        sources, elements = rows[order] + self._seen, elements[order]
        facets = (self.maps[elements] @ directions.precise[sources, :, None])[:, :, 0]
        facets = facets / directions.heights[sources, None]
        self.sources = np.append(self.sources, sources)
        self.elements = np.append(self.elements, elements)
        self.precise = np.vstack([self.precise, facets])
        self.rough = np.vstack([self.rough, facets.astype(float)])
        self._seen = len(directions.rough)

    def cut_off(self, corners: Numbers, budget: Budget) -> Bools:
        """Add the facet in front of each corner that lies outside the shadow; say which do."""
        bases, weights, _ = descend(
            self.vertices, corners.astype(float), np.zeros(len(corners)), None, budget
        )
        outside = np.abs(weights).sum(axis=1) - 1 > noise_of(corners)
        if corners.dtype == object:
            some = np.arange(len(corners))
        else:
            some = np.unique(np.sort(bases[outside]), axis=0, return_index=True)[1]
            some = np.flatnonzero(outside)[some]
        if len(some):
            targets = decimals(corners[some])
            _, weights, normals = descend(
                self.vertices, targets, np.zeros(len(some)), bases[some], budget
            )
            outside[some] = np.abs(weights).sum(axis=1) - 1 > noise_of(corners)
            if outside[some].any():
                self.directions.add(normals[outside[some]], self)
                self.collect()
        return outside


def rims(body: FoundPoints, budget: Budget) -> dict[int, tuple[Ints, Ints]]:
    """For the first t of each orbit, the elements and points whose images give π_t M_T's vertices.

    Above each such vertex lies an edge of M_T. Its ends have the same shadow, and the signs ⟨v, s⟩
    of two neighbouring chambers. A random sum of all that finds the pairs; one end is enough.
    """
    group, units = body.group, body.frame.units
    found: dict[int, tuple[Ints, Ints]] = {}
    halves, pole = group.matrices[: len(group) // 2], generic_pole(body.frame.rank)
    points = body.orbit_points / np.abs(body.orbit_points).max()
    salt = np.rint(generic_pole(len(units)) * _SALT_GRID / len(units)) / _SALT_GRID
    chambers = np.array([np.sign(points @ (units @ matrix).T) @ salt for matrix in halves])
    for t in np.unique(group.images.min(axis=0)).tolist():
        budget.check("finding the shadows")
        sides = np.sign(units[t] @ halves @ points.T)
        keys = (pole - units[t] * (units[t] @ pole)) @ halves @ points.T
        keys += chambers - sides * salt[t]
        above, keys = sides * keys > 0, np.abs(keys)
        below = np.append(np.sort(keys[~above]), np.inf)
        paired = below[np.searchsorted(below, keys - _SAME_IMAGE)] < keys + _SAME_IMAGE
        elements, rows = np.nonzero(above & paired)
        found[t] = elements, rows
    return found
