"""A closed search that the checker has accepted."""

from functools import cached_property
from typing import Any

import numpy as np

from polyabsorb.arithmetic.arrays import Floats, Ints
from polyabsorb.arithmetic.root_sums import RootSum
from polyabsorb.certificates.exact.check import LONGEST_BITS, read_vertices
from polyabsorb.certificates.exact.points import ExactPoints
from polyabsorb.minimal.closure.ancestry import Ancestry
from polyabsorb.minimal.closure.wide import floats
from polyabsorb.minimal.closure.words import word_to
from polyabsorb.minimal.exact_part import ExactPart
from polyabsorb.minimal.pole import generic_pole
from polyabsorb.minimal.words import Word
from polyabsorb.runtime.budget import Budget
from polyabsorb.vectors.symmetry import Symmetries

_SAME_IMAGE = 1e-10
"""Images of a float point are the same if they are this close, relative to the radius."""


def distinct_images(group: Symmetries, points: Floats) -> tuple[Ints, Ints]:
    """The point and the element of each distinct image, orbit by orbit and the identity first."""
    heights = points @ (generic_pole(points.shape[1]) @ group.matrices).T
    order = np.argsort(heights, axis=1, kind="stable")
    gaps = np.diff(np.take_along_axis(heights, order, axis=1), axis=1, prepend=-np.inf)
    starts = np.flatnonzero(gaps > _SAME_IMAGE * np.abs(heights).max())
    codes = (order + len(group) * np.arange(len(points))[:, None]).ravel()
    return np.divmod(np.sort(np.minimum.reduceat(codes, starts)), len(group))


def images_of(group: Symmetries, points: Floats, rows: Ints, elements: Ints) -> Floats:
    images = np.empty((len(rows), points.shape[1]))
    order = np.argsort(elements, kind="stable")
    for matrix, some in zip(
        group.matrices, np.split(order, np.cumsum(np.bincount(elements))), strict=False
    ):
        images[some] = points[rows[some]] @ matrix.T
    return images


class ExactVertices(ExactPart):
    def __init__(
        self, group: Symmetries, moves: Ancestry, record: dict[str, Any], budget: Budget
    ) -> None:
        super().__init__(group.frame, record, budget)
        self._group, self._moves = group, moves

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_points"}

    @cached_property
    def _images(self) -> tuple[Ints, Ints]:
        """The first element of each coset of each vertex's stabiliser, which the checker found."""
        kept = np.ones((len(self._moves.wanted), len(self._group)), dtype=bool)
        for row, stabiliser in self.facts.stabilisers.items():
            kept[row] = self._group.products[:, [0, *stabiliser]].argmin(axis=1) == 0
        rows, elements = np.nonzero(kept)
        return rows, elements

    @cached_property
    def vertices(self) -> Floats:
        points = floats(self._moves.points[self._moves.wanted]) * self.frame.lengths.max()
        return images_of(self._group, points, *self._images)

    @property
    def orbits(self) -> Ints:
        return np.searchsorted(self._images[0], self._images[0])

    def symmetry(self, vertex: int) -> Floats:
        return self._group.matrices[self._images[1][vertex]]

    def _image(self, vertex: int) -> tuple[int, int]:
        rows, elements = self._images
        return int(elements[vertex]), int(self._moves.wanted[rows[vertex]])

    @cached_property
    def _points(self) -> ExactPoints:
        return ExactPoints(
            read_vertices(self.part, self.record, Budget())[0], Budget(), LONGEST_BITS
        )

    def coordinates(self, vertex: int) -> list[RootSum]:
        return self._points.coordinates(self._points.image(self._image(vertex)))

    def word(self, vertex: int, error: float) -> Word:
        return word_to(self._moves, self._group, self._image(vertex), error)
