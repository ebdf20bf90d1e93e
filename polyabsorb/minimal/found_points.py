"""A part of which some points are known, one from each orbit of its symmetries."""

import math
from decimal import Decimal

import numpy as np

from polyabsorb.arithmetic.arrays import Exact, Floats
from polyabsorb.minimal.part_solution import PartSolution
from polyabsorb.minimal.words import Word
from polyabsorb.vectors.symmetry import Symmetries


class FoundPoints(PartSolution):
    """Where `upper` is finite, the images of `orbit_points` under `group` are all the vertices."""

    def __init__(self, method: str, group: Symmetries, points: Floats, word: Word) -> None:
        self.method, self.frame, self.group = method, group.frame, group
        self.orbit_points, self.word = points, word

    @property
    def radius_found(self) -> float:
        return float(np.linalg.norm(self.orbit_points, axis=1).max())

    def decimal_points(self) -> Exact:
        """The `orbit_points`, with all the digits that are known."""
        return np.array([list(map(Decimal.from_float, x)) for x in self.orbit_points])

    def inner_points(self, most: int) -> Floats:
        some = _thinned(self.orbit_points, math.ceil(most / len(self.group)))
        turns = self.group.matrices[: len(self.group) // 2]
        images = np.concatenate(some @ turns.transpose(0, 2, 1))
        half = _thinned(images, len(images))
        return np.concatenate([half, -half])

    def farthest(self, direction: Floats) -> Floats:
        heights = direction @ self.group.matrices @ self.orbit_points.T
        element, row = np.unravel_index(heights.argmax(), heights.shape)
        return self.group.matrices[element] @ self.orbit_points[row]


def _thinned(points: Floats, most: int) -> Floats:
    """The farthest point of each grid cell, with cells large enough to leave at most `most`."""
    norms = np.linalg.norm(points, axis=1)
    points, cell = points[np.argsort(-norms, kind="stable")], 1e-9 * norms.max()
    while True:
        cells = np.rint(points / cell) + 0.0
        points = points[np.sort(np.unique(cells, axis=0, return_index=True)[1])]
        if len(points) <= most:
            return points
        cell *= 3 if cell < 1e-3 * norms.max() else 1.4
