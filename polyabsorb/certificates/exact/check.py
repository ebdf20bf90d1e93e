"""The check that a part's listed polytope is its minimal set, and what follows from it."""

import math
from contextlib import suppress
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from polyabsorb.arithmetic.balls import ball_precision
from polyabsorb.arithmetic.root_sums import RootSum
from polyabsorb.certificates import fields
from polyabsorb.certificates.check_polytope import MAX_POLYTOPE_RANK, MAX_ROWS
from polyabsorb.certificates.check_zonotope import zonotope_facts
from polyabsorb.certificates.exact.absorption import UNUSED, check_absorption
from polyabsorb.certificates.exact.doubts import Doubted, Doubts
from polyabsorb.certificates.exact.extremes import stabilisers
from polyabsorb.certificates.exact.group import Group
from polyabsorb.certificates.exact.hull import Hull, as_fraction
from polyabsorb.certificates.exact.moves import Moves
from polyabsorb.certificates.exact.points import ExactPoints, Undecided
from polyabsorb.certificates.fields import require
from polyabsorb.certificates.part import Part
from polyabsorb.runtime.budget import Budget

_PRECISIONS = (384, 1536, 6144, 24576)
"""Balls widen along a path of moves, so half of the bits are set aside for that."""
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


def check_minimal(part: Part, proof: Any, budget: Budget) -> Facts:
    kind = fields.field(proof, "kind")
    require(kind in ("zonotope", "vertices"), "a minimal set is of an unknown kind")
    if kind == "zonotope":
        return Facts(*zonotope_facts(part, budget))
    moves, vertices = read_vertices(part, proof, budget)
    shape = (len(vertices), part.count * part.rank)
    holders = fields.integers(fields.field(proof, "holders"), shape, "holders") - UNUSED
    holders = fields.indices(holders, len(vertices) * len(moves.group) - UNUSED, "holders") + UNUSED
    normals = fields.integers(fields.field(proof, "normals"), (len(vertices), part.rank), "normals")
    doubts: Doubts = []
    for bits in _PRECISIONS:
        with ball_precision(bits), suppress(Undecided):
            hull = Hull(moves, vertices, bits // 2, budget)
            check_absorption(hull, holders.reshape(len(vertices), part.count, part.rank))
            fixed, order = stabilisers(hull, normals), len(hull.group)
            doubts = hull.ledger.doubts
            if hull.ledger.reason is not None:
                raise Doubted(hull.ledger.reason, doubts)
            if doubts:
                continue
            count = sum(order // (1 + len(fixed.get(row, ()))) for row in range(len(vertices)))
            square = _radius_squared(hull)
            return Facts(count, *_bounds(square, *hull.radius_squared), square, fixed)
    raise Doubted(
        "a cycle has no single fixed point, or a holder or a normal is degenerate", doubts
    )


def read_vertices(part: Part, proof: Any, budget: Budget) -> tuple[Moves, list[int]]:
    MAX_POLYTOPE_RANK.check(part.rank, "rank of a part with listed vertices")
    require(part.rank > 1, "listed vertices need rank 2 or more")
    moves = Moves(part, Group(part, proof, budget), fields.items(proof, "levels"), budget)
    listed = fields.integers(fields.field(proof, "vertices"), (None,), "vertices")
    require(len(listed), "there is no vertex")
    MAX_ROWS.check(len(listed) * part.count, "vertices times vectors")
    return moves, fields.indices(listed, len(moves.moves), "vertices").tolist()


def _radius_squared(hull: Hull) -> RootSum | None:
    exact = ExactPoints(hull.moves, hull.budget, LONGEST_BITS)
    pairs = zip(hull.vertices, hull.squares, strict=True)
    return exact.common_square([v for v, square in pairs if not square < hull.radius_squared[0]])


def _bounds(square: RootSum | None, low: Any, high: Any) -> tuple[Fraction, Fraction]:
    if square is not None and square.terms.keys() == {1}:
        return (exact := square.coefficient()), exact
    return as_fraction(low), as_fraction(high)
