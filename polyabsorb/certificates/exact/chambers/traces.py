"""The identities of `Identities`, for whole arrays of images at once.

The moves alone show most of them, and short numbers most others. The rest go one by one.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from polyabsorb.arithmetic.arrays import Bools, Ints
from polyabsorb.certificates.exact.hull import Hull
from polyabsorb.certificates.exact.moves import ORIGIN, Letters
from polyabsorb.runtime.limits import MAX_MEMORY

_MOST_STEPS = 1000
"""A trace that has not ended by then is handed over too."""
_WORD = 64


def packed(members: Bools) -> Ints:
    """(words, count) the columns as sets of bits."""
    words = np.zeros((members.shape[1], -(-len(members) // _WORD)), dtype=np.int64)
    bits = np.packbits(members, axis=0, bitorder="little").T
    words.view(np.uint8)[:, : bits.shape[1]] = bits
    return words.T


def distinct(sets: Ints) -> tuple[list[Letters], Ints]:
    """The different sets of letters among packed ones, and which each is."""
    firsts, kinds = _kinds(sets)
    bits = np.unpackbits(sets[:, firsts].T.copy().view(np.uint8), axis=1, bitorder="little")
    return [frozenset(row.nonzero()[0].tolist()) for row in bits], kinds


def _kinds(table: Ints) -> tuple[Ints, Ints]:
    """One of each kind of column, and the kind of each."""
    order = np.lexsort(table)
    is_new, kinds = np.ones(len(order), dtype=bool), np.zeros(len(order), dtype=int)
    is_new[1:] = np.diff(table.take(order, axis=1)).any(axis=0)
    kinds[order] = np.cumsum(is_new) - 1
    return order[is_new], kinds


class Pairs(NamedTuple):
    """Images whose projections along a flat should be equal. The last axis numbers the pairs."""

    along: Ints  # (words, count) packed letters
    first: Ints  # (2, count) the symmetries, then the points
    second: Ints
    owners: Ints  # (count,) the crossings that need them

    def only(self, some: Ints) -> "Pairs":
        return Pairs(*(table.take(some, axis=-1) for table in self))


class Traces:
    """Images are (2, count) arrays: the symmetries, then the points."""

    def __init__(self, hull: Hull) -> None:
        self.hull, self.count, self.signed = hull, hull.part.count, hull.group.signed
        levels, order = hull.moves.levels, len(hull.group)
        # The last place is the origin's.
        table = np.vstack([hull.moves.table, [0, 0, ORIGIN, 0, ORIGIN]])
        level, self.outer, self.seed, self.inner, self.parent = table.T.copy()
        self.home = level * order
        self.flat = np.where(self.seed == ORIGIN, self.home, self.home[self.seed])
        size = len(levels) * (order * (self.count + _WORD) // 4 + 2 * self.count)
        MAX_MEMORY.check(size, "the table of the certificate's levels")
        members = np.zeros((len(levels), self.count), dtype=bool)
        for row, letters in zip(members, levels, strict=True):
            row[list(letters)] = True
        sources = np.argsort(self.signed[:, : self.count] % self.count, axis=1)
        self.flats = np.stack([packed(members.T[own]) for own in sources], axis=2)
        self.flats = self.flats.reshape(len(self.flats), -1)
        """The letters of level k under symmetry g are in column k·q + g."""
        self.letter = members.argmax(axis=1)[level]
        self._products = np.zeros(order * order, dtype=np.int16)

    def _times(self, second: Ints, first: Ints) -> Ints:
        """The table holds each product plus 1, once it has been asked for."""
        group = self.hull.group
        places = second * len(group) + first
        for place in set(places[self._products[places] == 0].tolist()):
            self._products[place] = group.times(*divmod(place, len(group))) + 1
        return self._products[places].astype(int) - 1

    def _unfolded(self, images: Ints) -> tuple[Ints, Ints, Ints]:
        """The letters of each move's flat, its parent and its seed."""
        elements, points = self._times(images[0], self.outer[images[1]]), images[1]
        parents = np.array([self._times(elements, self.inner[points]), self.parent[points]])
        flats = self.flats.take(self.flat[points] + elements, axis=1)
        return flats, parents, np.array([elements, self.seed[points]])

    def are_level(self, points: Ints, letters: Ints, signs: Ints) -> Bools:
        """Whether ⟨x, t⟩ = sign·‖t‖²."""
        images, rows = np.array([0 * points, points]), np.arange(len(points))
        lines = packed(np.eye(self.count, dtype=bool)).take(letters, axis=1)
        while len(rows := rows[self.seed[images[1, rows]] != ORIGIN]):
            flats, _, seeds = self._unfolded(images.take(rows, axis=1))
            held = np.flatnonzero((flats & lines.take(rows, axis=1)).any(axis=0))
            rows = rows[held]
            images[:, rows] = seeds.take(held, axis=1)
        own = self.signed[images[0], self.letter[images[1]]]
        level = (self.seed[images[1]] == ORIGIN) & (own == letters + self.count * (signs < 0))
        rest = np.array([letters, signs, *images])[:, ~level]
        firsts, kinds = _kinds(rest)
        rest, known = rest[:, firsts], np.zeros(len(firsts), dtype=bool)
        if len(known) and self.hull.short:
            known = self.hull.short.are_level(rest[0], rest[1], rest[2:])
        for row in np.flatnonzero(~known).tolist():
            self.hull.budget.check("checking the vertices")
            t, sign, element, point = rest[:, row].tolist()
            known[row] = self.hull.identities.is_level(t, sign, (element, point))
        level[~level] = known[kinds]
        return level

    def unshown(self, pairs: Pairs) -> Pairs:
        """Pairs that are equivalent to those that the moves do not show."""
        left = [pairs.only(np.arange(0))]
        while len(pairs.owners):
            first, second = (self._entries(pairs.along, side) for side in pairs[1:3])
            pairs = pairs._replace(first=first, second=second)
            pairs = pairs.only(np.flatnonzero((first != second).any(axis=0)))
            (flats, parents, seeds), others = map(self._unfolded, pairs[1:3])
            alike = (flats == others[0]).all(axis=0) & (parents == others[1]).all(axis=0)
            alike &= (seeds[1] != ORIGIN) & (others[2][1] != ORIGIN)
            left.append(pairs.only(np.flatnonzero(~alike)))
            pairs = pairs._replace(first=seeds, second=others[2]).only(np.flatnonzero(alike))
        return joined(left)

    def _entries(self, along: Ints, images: Ints) -> Ints:
        """Go back through the moves within the span, which keep the shadow."""
        (elements, points), outside = images.copy(), ~along
        homes = self.flats.take(self.home[points] + elements, axis=1)
        points[~(homes & outside).any(axis=0)] = ORIGIN
        rows = np.arange(len(points))
        for _ in range(_MOST_STEPS):
            if not len(rows := rows[points[rows] != ORIGIN]):
                break
            own = points[rows]
            turns = self._times(elements[rows], self.outer[own])
            flats = self.flats.take(self.flat[own] + turns, axis=1)
            within = np.flatnonzero(~(flats & outside.take(rows, axis=1)).any(axis=0))
            rows, own = rows[within], own[within]
            elements[rows] = self._times(turns[within], self.inner[own])
            points[rows] = self.parent[own]
        return np.array([elements * (points != ORIGIN), points])

    def same_shadows(self, pairs: Pairs) -> Bools:
        """By exact numbers."""
        hull, (firsts, kinds) = self.hull, _kinds(np.vstack(pairs[:3]))
        along, first, second, _ = pairs.only(firsts)
        flats, which = distinct(along)
        same = np.zeros(len(firsts), dtype=bool)
        if len(same) and hull.short:
            same = hull.short.same_shadows(flats, which, first, second)
        for row in np.flatnonzero(~same).tolist():
            hull.budget.check("checking the facets")
            images = (tuple(side[:, row].tolist()) for side in (first, second))
            same[row] = hull.identities.same_shadow(flats[which[row]], *images)
        return same[kinds]


def joined(several: Sequence[Pairs]) -> Pairs:
    return Pairs(*(np.concatenate(tables, axis=-1) for tables in zip(*several, strict=True)))
