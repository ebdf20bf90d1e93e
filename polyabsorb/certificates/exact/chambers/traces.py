"""The identities of `Identities`, for whole arrays of images at once.

The moves alone show most of them. The rest are handed over one by one.
"""

import numpy as np

from polyabsorb.arithmetic.arrays import Bools, Ints
from polyabsorb.certificates.exact.hull import Hull
from polyabsorb.certificates.exact.moves import ORIGIN
from polyabsorb.runtime.limits import MAX_MEMORY

_MOST_STEPS = 1000
"""A trace that has not ended by then is handed over too."""


class Traces:
    """Images are (2, count) arrays: the symmetries, then the points."""

    def __init__(self, hull: Hull) -> None:
        self.hull, self.count, self.signed = hull, hull.part.count, hull.group.signed
        self.level, self.outer, self.seed, self.inner, self.parent = hull.moves.table.T
        # The last level is no seed's flat. The others are padded with repeats.
        levels = [list(letters) for letters in hull.moves.levels]
        del levels[-1][1:]
        width = max(map(len, levels))
        MAX_MEMORY.check(16 * len(levels) * width, "the table of the certificate's levels")
        self.letters = np.array([(own * width)[:width] for own in levels], dtype=int)
        self._products = np.zeros((len(hull.group),) * 2, dtype=np.int16)

    def _times(self, second: Ints, first: Ints) -> Ints:
        """The table holds each product plus 1, once it has been asked for."""
        unknown = self._products[second, first] == 0
        for a, b in set(zip(second[unknown].tolist(), first[unknown].tolist(), strict=True)):
            self._products[a, b] = self.hull.group.times(a, b) + 1
        return self._products[second, first].astype(int) - 1

    def _unfolded(self, images: Ints) -> tuple[Ints, Ints, Ints]:
        """The letters of each move's flat, its parent and its seed."""
        elements, points = self._times(images[0], self.outer[images[1]]), images[1]
        flats = self.signed[elements[:, None], self.letters[self.level[self.seed[points]]]]
        parents = np.array([self._times(elements, self.inner[points]), self.parent[points]])
        return flats % self.count, parents, np.array([elements, self.seed[points]])

    def _moving(self, images: Ints, rows: Ints) -> Ints:
        """Those of the rows that are neither the origin nor a line's point."""
        return rows[(images[1, rows] != ORIGIN) & (self.seed[images[1, rows]] != ORIGIN)]

    def are_level(self, points: Ints, letters: Ints, signs: Ints) -> Bools:
        """Whether ⟨x, t⟩ = sign·‖t‖²."""
        images = np.array([0 * points, points])
        rows: Ints = np.arange(len(points))
        while len(rows := self._moving(images, rows)):
            flats, _, seeds = self._unfolded(images[:, rows])
            held = (flats == letters[rows, None]).any(axis=1)
            images[:, rows[held]], rows = seeds[:, held], rows[held]
        level = self.seed[images[1]] == ORIGIN
        own = self.signed[images[0, level], self.letters[self.level[images[1, level]], 0]]
        level[level] = own == (letters + self.count * (signs < 0))[level]
        for row in np.flatnonzero(~level).tolist():
            image = int(images[0, row]), int(images[1, row])
            level[row] = self.hull.identities.is_level(int(letters[row]), int(signs[row]), image)
        return level

    def same_shadows(self, along: Bools, first: Ints, second: Ints) -> Bools:
        """Whether two images have the same projection along the span of each row's letters."""
        first, second = first.copy(), second.copy()
        rows: Ints = np.arange(len(along))
        while len(rows):
            self._enter(along, first, rows)
            self._enter(along, second, rows)
            rows = rows[(first[:, rows] != second[:, rows]).any(axis=0)]
            rows = self._moving(second, self._moving(first, rows))
            (flats, parents, seeds), others = map(self._unfolded, (first[:, rows], second[:, rows]))
            alike = (parents == others[1]).all(axis=0)
            members, places = np.zeros_like(along[rows]), np.arange(len(rows))[:, None]
            members[places, flats] = True
            alike &= members[places, others[0]].all(axis=1)
            alike &= self.level[seeds[1]] == self.level[others[2][1]]
            rows = rows[alike]
            first[:, rows], second[:, rows] = seeds[:, alike], others[2][:, alike]
        same = (first == second).all(axis=0)
        for row in np.flatnonzero(~same).tolist():
            self.hull.budget.check("checking the facets")
            flat = frozenset(along[row].nonzero()[0].tolist())
            images = (tuple(side[:, row].tolist()) for side in (first, second))
            same[row] = self.hull.identities.same_shadow(flat, *images)
        return same

    def _enter(self, along: Bools, images: Ints, rows: Ints) -> None:
        """Go back through the moves within the span, which keep the shadow."""
        lines = rows[(images[1, rows] != ORIGIN) & (self.seed[images[1, rows]] == ORIGIN)]
        own = self.signed[images[0, lines], self.letters[self.level[images[1, lines]], 0]]
        images[1, lines[along[lines, own % self.count]]] = ORIGIN
        for _ in range(_MOST_STEPS):
            if not len(rows := self._moving(images, rows)):
                break
            flats, parents, _ = self._unfolded(images[:, rows])
            within = along[rows[:, None], flats].all(axis=1)
            images[:, rows[within]], rows = parents[:, within], rows[within]
        images[0, images[1] == ORIGIN] = 0
