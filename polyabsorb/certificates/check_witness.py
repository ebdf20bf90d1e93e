"""The lower bound: a word in the maps x ↦ π_t x ± t, each of which is a run of greedy steps."""

from fractions import Fraction
from functools import cache
from typing import Any

import flint
import numpy as np

from polyabsorb.arithmetic.balls import ball_precision, ends
from polyabsorb.arithmetic.number_fields import as_ball
from polyabsorb.certificates import fields
from polyabsorb.certificates.fields import require
from polyabsorb.certificates.part import Part
from polyabsorb.runtime.budget import Budget

_SPARE_BITS = (156, 1024, 4096)
"""For the widening of the balls along the word."""


def reached_squared(part: Part, rules: list[Any], budget: Budget, bits: int = 100) -> Fraction:
    """A rational that is at most the squared norm of the point that the word reaches from 0.

    The maps are multiplied in ball arithmetic, whose enclosures are rigorous, to so many `bits`.
    """
    return ends(_replayed(part, rules, budget, bits)[1])[0]


def reached_point(part: Part, rules: list[Any], budget: Budget, bits: int = 100) -> list[float]:
    """That point in orthonormal coordinates, each rounded to a double."""
    return [float(x) for x in _replayed(part, rules, budget, bits)[0]]


def _replayed(part: Part, rules: list[Any], budget: Budget, bits: int) -> tuple[list[Any], Any]:
    """The point, and a ball round its squared norm; the origin if that stays too wide."""
    word = []
    for number, rule in enumerate(rules):
        body = fields.integers(fields.field(rule, "items"), (None,), "items")
        repeat = fields.integer(rule, "repeat", 1)
        require(repeat < 2**63 and len(body) > 0, "a rule of the witness is empty or too long")
        word.append((fields.indices(body, 2 * part.count + number, "items").tolist(), repeat))
    require(word, "the witness is empty")
    for spare in _SPARE_BITS:
        with ball_precision(bits + spare):
            point, error = _end(part, word, budget)
            norm = sum((x * x for x in point), flint.arb(0)).sqrt() + flint.arb(0, error)
            square = norm * norm
            if square.is_finite() and square.rel_accuracy_bits() > bits:
                return point, square
    return [0] * part.rank, flint.arb(0)


def _end(part: Part, word: list[tuple[list[int], int]], budget: Budget) -> tuple[list[Any], Any]:
    """A point, and a bound on its distance from the word's end.

    A last rule that does not repeat is applied to the point, which saves a factor of d².
    """
    *rules, last = word if word[-1][1] == 1 else [*word, ([2 * part.count + len(word) - 1], 1)]
    roots = [as_ball(weight).sqrt() for weight in part.weights]

    @cache
    def letter(item: int) -> tuple[Any, Any]:
        """x ↦ x + unit·(length − ⟨unit, x⟩), in orthonormal coordinates with a last entry 1."""
        t, backward = divmod(item, 2)
        norm = as_ball(part.squares[t]).sqrt() * (-1 if backward else 1)
        unit = [as_ball(x) * root / norm for x, root in zip(part.directions[t], roots, strict=True)]
        length = as_ball(part.lengths_squared[t]).sqrt()
        return flint.arb_mat([[*unit, 0]]).transpose(), flint.arb_mat([[*unit, -length]])

    identity = flint.arb_mat(np.eye(part.rank + 1, dtype=int).tolist())
    maps: dict[int, Any] = {}
    for item, (body, repeat) in enumerate(rules, start=2 * part.count):
        for new in set(body) - maps.keys():
            column, row = letter(new)
            maps[new] = identity - column * row
        maps[item] = _product([maps[factor] for factor in body], budget) ** repeat
    point, error = flint.arb_mat([[0]] * part.rank + [[1]]), flint.arb(0)
    for item in last[0]:
        budget.check("replaying the witness")
        if item in maps:
            point = maps[item] * point
        else:
            column, row = letter(item)
            point -= column * (row * point)
        # No map stretches distances, so the errors only add up. Balls would multiply them.
        error += sum(x.rad() for x in point.entries())
        point = point.mid()
    return point.entries()[:-1], error


def _product(factors: list[Any], budget: Budget) -> Any:
    """The first is applied first. A balanced product keeps the enclosures tight."""
    budget.check("replaying the witness")
    if len(factors) == 1:
        return factors[0]
    half = len(factors) // 2
    return _product(factors[half:], budget) * _product(factors[:half], budget)
