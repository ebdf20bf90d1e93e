"""The check that a part's listed polytope is its minimal set, and what follows from it."""

import math
from contextlib import suppress
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from polyabsorb.arithmetic.balls import ball_precision, ends
from polyabsorb.arithmetic.root_sums import RootSum
from polyabsorb.certificates import fields
from polyabsorb.certificates.check_polytope import MAX_POLYTOPE_RANK, MAX_ROWS
from polyabsorb.certificates.check_zonotope import zonotope_facts
from polyabsorb.certificates.exact.absorption import UNUSED, check_absorption
from polyabsorb.certificates.exact.chambers.check import check_chambers
from polyabsorb.certificates.exact.doubts import Doubted, Doubts
from polyabsorb.certificates.exact.extremes import stabilisers
from polyabsorb.certificates.exact.group import Group
from polyabsorb.certificates.exact.hull import Hull, read_normals
from polyabsorb.certificates.exact.moves import Moves
from polyabsorb.certificates.exact.points import ExactPoints, Undecided
from polyabsorb.certificates.fields import require
from polyabsorb.certificates.part import Part
from polyabsorb.runtime.budget import Budget

KINDS = ("zonotope", "vertices", "chambers")
"""Of records. The last is for version 3 only."""
_PRECISIONS = (384, 1536, 6144, 24576)
"""Balls widen along a path of moves, so most of the bits are set aside for that."""
LONGEST_TEXT = 10_000
LONGEST_BITS = 34_000
"""A coordinate with more bits has over 10,000 digits; no exact radius is worked out from it."""


@dataclass(frozen=True)
class Facts:
    """What is proved of a minimal set: `low` ≤ G² ≤ `high`, and G² itself unless it is too long."""

    n_vertices: int
    low: Fraction
    high: Fraction
    radius_squared: RootSum | None
    stabilisers: dict[int, list[int]] = field(default_factory=dict)
    """The symmetries besides 1 that fix a listed vertex, for those that have any."""

    @staticmethod
    def of_product(parts: "list[Facts]") -> "Facts":
        squares = [part.radius_squared for part in parts if part.radius_squared is not None]
        return Facts(
            math.prod(part.n_vertices for part in parts),
            sum((part.low for part in parts), Fraction(0)),
            sum((part.high for part in parts), Fraction(0)),
            sum(squares, RootSum()) if len(squares) == len(parts) else None,
        )

    @property
    def text(self) -> str | None:
        text = str(self.radius_squared)
        return text if self.radius_squared is not None and len(text) <= LONGEST_TEXT else None


def check_minimal(
    part: Part, proof: Any, budget: Budget, kinds: tuple[str, ...] = KINDS, least_bits: int = 0
) -> Facts:
    """`least_bits` asks for closer bounds on G² than the usual 192 bits."""
    kind = fields.field(proof, "kind")
    require(kind in kinds, "a minimal set is of an unknown kind")
    if kind == "zonotope":
        return Facts(*zonotope_facts(part, budget, least_bits))
    return ListedPoints(part, proof, budget, least_bits).check(proof)


class ListedPoints:
    """The first step of a check. It reads only the keys that define the points."""

    def __init__(self, part: Part, proof: Any, budget: Budget, least_bits: int = 0) -> None:
        budget.report("working out the vertices")
        self.budget, self._bits = budget, [max(usual, 2 * least_bits) for usual in _PRECISIONS]
        self.moves, self.vertices = read_vertices(part, proof, budget)
        self._first_hull: Hull | None = None
        with ball_precision(self._bits[0]), suppress(Undecided):
            self._first_hull = Hull(self.moves, self.vertices, budget)

    def check(self, proof: Any) -> Facts:
        """The second step, for the finished record of the same points."""
        check = check_chambers if proof["kind"] == "chambers" else _check_listed
        doubts = Doubts()
        for bits in self._bits[self._first_hull is None :]:
            with ball_precision(bits), suppress(Undecided):
                hull = self._first_hull or Hull(self.moves, self.vertices, self.budget)
                self._first_hull = None
                fixed, doubts = check(hull, proof), hull.doubts
                if doubts.reason is not None:
                    break
                if not doubts:
                    return self._facts(hull, fixed)
        raise Doubted(doubts)

    def _facts(self, hull: Hull, fixed: dict[int, list[int]]) -> Facts:
        square = ExactPoints(self.moves, self.budget, LONGEST_BITS).common_square(hull.farthest)
        order = len(hull.group)
        fewer = sum(order - order // (1 + len(own)) for own in fixed.values())
        bounds = _bounds(square, *hull.radius_squared)
        return Facts(order * len(self.vertices) - fewer, *bounds, square, fixed)


def _check_listed(hull: Hull, proof: Any) -> dict[int, list[int]]:
    count, part, normals = len(hull.vertices), hull.part, read_normals(hull, proof)
    MAX_ROWS.check(count * part.count, "vertices times vectors")
    shape = count, part.count * part.rank
    holders = fields.table(proof, "holders", shape, UNUSED, count * len(hull.group))
    check_absorption(hull, holders.reshape(count, part.count, -1))
    return stabilisers(hull, normals)


def read_vertices(part: Part, proof: Any, budget: Budget) -> tuple[Moves, list[int]]:
    MAX_POLYTOPE_RANK.check(part.rank, "rank of a part with listed vertices")
    require(part.rank > 1, "listed vertices need rank 2 or more")
    moves = Moves(part, Group(part, proof, budget), fields.items(proof, "levels"), budget)
    listed = fields.table(proof, "vertices", (None,), 0, len(moves.table))
    require(len(listed), "there is no vertex")
    return moves, listed.tolist()


def _bounds(square: RootSum | None, low: Any, high: Any) -> tuple[Fraction, Fraction]:
    if square is not None and (exact := square.rational) is not None:
        return exact, exact
    return ends(low)[0], ends(high)[1]
