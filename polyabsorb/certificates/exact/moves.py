"""The moves that define a proof's points. That they are legal puts every point in M_T.

A level is a set W of vectors. Its points are outer·(π_V(inner·parent) + seed): the parent is of the
same level, and the seed of an earlier level V with outer·V ⊂ W. Since M_W ⊃ π_V M_W + M_V, the
moves send points of M_W to points of M_W, so their one fixed point lies there too.
"""

from functools import cache
from typing import Any, NamedTuple

from polyabsorb.certificates import fields
from polyabsorb.certificates.exact.group import Group
from polyabsorb.certificates.fields import require
from polyabsorb.certificates.part import Part
from polyabsorb.runtime.budget import Budget

ORIGIN = -1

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


class Moves:
    """Points are numbered through all levels, in order."""

    def __init__(self, part: Part, group: Group, records: list[Any], budget: Budget) -> None:
        self.part, self.group = part, group
        self.levels: list[Letters] = []
        self.moves: list[Move] = []
        self.letters, self.rank = cache(self._letters), cache(part.rank_of)
        self.unfolded = cache(self._unfolded)
        for record in records:
            budget.check("reading the moves")
            listed = fields.integers(fields.field(record, "vectors"), (None,), "vectors")
            own = frozenset(fields.indices(listed, part.count, "vectors").tolist())
            require(own, "a level has no vectors")
            level, first = len(self.levels), len(self.moves)
            self.levels.append(own)
            if len(own) == 1:
                self.moves.append(Move(level, 0, ORIGIN, 0, ORIGIN))
                continue
            rows = fields.integers(fields.field(record, "moves"), (None, 4), "moves").tolist()
            for outer, seed, inner, parent in rows:
                require(
                    0 <= outer < len(group)
                    and 0 <= inner < len(group)
                    and 0 <= seed < first
                    and (parent == ORIGIN or first <= parent < first + len(rows)),
                    "an index in 'moves' is out of range",
                )
                require(
                    self.letters(outer, self.moves[seed].level) <= own
                    and self.letters(group.times(outer, inner), level) == own,
                    "a move leaves its level",
                )
                lower = self.rank(self.levels[self.moves[seed].level]) < self.rank(own)
                require(lower, "a seed is not from a level of lower rank")
                self.moves.append(Move(level, outer, seed, inner, parent))

    def _letters(self, element: int, level: int) -> Letters:
        images = self.group.signed[element, list(self.levels[level])]
        return frozenset((images % self.part.count).tolist())

    def _unfolded(self, image: Image) -> Unfolded | None:
        """None for the origin and for a line's point."""
        element, point = image
        if point == ORIGIN or (move := self.moves[point]).seed == ORIGIN:
            return None
        element = self.group.times(element, move.outer)
        return Unfolded(
            self.letters(element, self.moves[move.seed].level),
            (self.group.times(element, move.inner), move.parent),
            (element, move.seed),
        )
