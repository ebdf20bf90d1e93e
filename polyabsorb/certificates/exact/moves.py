"""The moves that define a proof's points. That they are legal puts every point in M_T.

A level is a set W of vectors. Its points are outer·(π_V(inner·parent) + seed): the parent is of the
same level, and the seed of an earlier level V with outer·V ⊂ W. Since M_W ⊃ π_V M_W + M_V, the
moves send points of M_W to points of M_W, so their one fixed point lies there too.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from polyabsorb.arithmetic.arrays import Ints
from polyabsorb.certificates import fields
from polyabsorb.certificates.exact.group import Group
from polyabsorb.certificates.fields import require
from polyabsorb.certificates.part import Part
from polyabsorb.runtime.budget import Budget

ORIGIN = -1
_LINE = np.array([[0, ORIGIN, 0, ORIGIN]])

Letters = frozenset[int]
Image = tuple[int, int]
"""A symmetry and the number of a point, for the image of the one under the other."""


class Move(NamedTuple):
    """A line's only point is its vector; it has no move, which `seed` marks as ORIGIN."""

    level: int
    outer: int
    seed: int
    inner: int
    parent: int


class Unfolded(NamedTuple):
    """An image of a point, as the projection of `parent` along `flat`, plus `seed`."""

    flat: Letters
    parent: Image
    seed: Image


def _distinct(*columns: Ints) -> list[list[int]]:
    shape = [column.max(initial=0) + 1 for column in columns]
    codes = np.unique(np.ravel_multi_index(columns, shape))
    return np.column_stack(np.unravel_index(codes, shape)).tolist()


class Moves:
    """Points are numbered through all levels, in order."""

    def __init__(self, part: Part, group: Group, records: list[Any], budget: Budget) -> None:
        self.part, self.group = part, group
        self.levels: list[Letters] = []
        self.letters, self.rank = cache(self._letters), cache(self._rank)
        self.move, self.unfolded = cache(self._move), cache(self._unfolded)
        self._targets = cache(lambda element: (group.signed[element] % part.count).tolist())
        rows: list[Ints] = [np.zeros((0, 4), dtype=np.int64)]
        for record in records:
            budget.check("reading the moves")
            listed = fields.items(record, "vectors")
            require(listed, "a level has no vectors")
            require(all(type(t) is int for t in listed), "'vectors' must hold integers only")
            require(
                0 <= min(listed) <= max(listed) < part.count,
                "an index in 'vectors' is out of range",
            )
            self.levels.append(frozenset(listed))
            is_line = len(self.levels[-1]) == 1
            rows.append(_LINE if is_line else fields.numbers(record, "moves", (None, 4)))
        levels = np.repeat(np.arange(len(self.levels)), list(map(len, rows[1:]))).astype(int)
        ends = np.array([len(group), len(levels)] * 2)
        table = fields.table({"moves": np.vstack(rows)}, "moves", (None, 4), [0, ORIGIN] * 2, ends)
        self.table: Ints = np.column_stack([levels, table])
        """A row for each `Move`."""
        self._check(
            self.table[np.array([len(own) > 1 for own in self.levels], dtype=bool)[levels]], budget
        )

    def _check(self, moves: Ints, budget: Budget) -> None:
        (level, outer, seed, inner, parent), level_of = moves.T, self.table[:, 0]
        in_range = (seed != ORIGIN) & (level_of[seed] < level)
        in_range &= (parent == ORIGIN) | (level_of[parent] == level)
        require(in_range.all(), "an index in 'moves' is out of range")
        for own, flat, element in _distinct(level, level_of[seed], outer):
            budget.check("reading the moves")
            require(self.letters(element, flat) <= self.levels[own], "a move leaves its level")
            lower = self.rank(self.levels[flat]) < self.rank(self.levels[own])
            require(lower, "a seed is not from a level of lower rank")
        for own, first, second in _distinct(level, inner, outer):
            budget.check("reading the moves")
            turn = self.group.times(second, first)
            require(self.letters(turn, own) == self.levels[own], "a move leaves its level")

    def _move(self, point: int) -> Move:
        return Move(*self.table[point].tolist())

    def _letters(self, element: int, level: int) -> Letters:
        return frozenset(map(self._targets(element).__getitem__, self.levels[level]))

    def _rank(self, letters: Letters) -> int:
        """No two vectors of a part are parallel."""
        return len(letters) if len(letters) <= 2 else self.part.rank_of(letters)

    def _unfolded(self, image: Image) -> Unfolded | None:
        """None for the origin and for a line's point."""
        element, point = image
        if point == ORIGIN or (move := self.move(point)).seed == ORIGIN:
            return None
        element = self.group.times(element, move.outer)
        return Unfolded(
            self.letters(element, self.move(move.seed).level),
            (self.group.times(element, move.inner), move.parent),
            (element, move.seed),
        )
