"""The lower bound: a word in the maps x ↦ π_t x ± t, each of which is a run of greedy steps."""

from fractions import Fraction
from typing import Any

import flint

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
    """Balls round the point and its squared norm; the origin if they stay too wide."""
    word = []
    for number, rule in enumerate(rules):
        body = fields.integers(fields.field(rule, "items"), (None,), "items")
        repeat = fields.integer(rule, "repeat", 1)
        require(repeat < 2**63 and len(body) > 0, "a rule of the witness is empty or too long")
        word.append((fields.indices(body, 2 * part.count + number, "items").tolist(), repeat))
    require(word, "the witness is empty")
    for spare in _SPARE_BITS:
        with ball_precision(bits + spare):
            pairs = list(zip(_end(part, word, budget), map(as_ball, part.weights), strict=True))
            square = sum((weight * x * x for x, weight in pairs), flint.arb(0))
            if square.is_finite() and square.rel_accuracy_bits() > bits:
                return [x * weight.sqrt() for x, weight in pairs], square
    return [0] * part.rank, flint.arb(0)


def _end(part: Part, word: list[tuple[list[int], int]], budget: Budget) -> list[Any]:
    used = {item for body, _ in word for item in body if item < 2 * part.count}
    maps = {}
    for letter in used:
        budget.check("replaying the witness")
        maps[letter] = _letter_map(part, letter)
    for number, (body, repeat) in enumerate(word):
        factors = [maps[item] for item in body]
        while len(factors) > 1:  # A balanced product keeps the enclosures tight.
            merged = []
            for k in range(1, len(factors), 2):
                budget.check("replaying the witness")
                merged.append(factors[k] * factors[k - 1])
            factors = merged + factors[2 * len(merged) :]
        budget.check("replaying the witness")
        last = maps[2 * part.count + number] = factors[0] ** repeat
    return [last[k, part.rank] for k in range(part.rank)]


def _letter_map(part: Part, letter: int) -> Any:
    """The homogeneous matrix of x ↦ π_t x + t for letter 2t, and of x ↦ π_t x − t for 2t + 1."""
    t, backward = divmod(letter, 2)
    v, square = part.directions[t], part.squares[t]
    scale = as_ball(part.scale_squared(t)).sqrt() * (-1 if backward else 1)
    rows = [
        [
            as_ball(square * (a == b) - v[a] * v[b] * part.weights[b]) / as_ball(square)
            for b in range(part.rank)
        ]
        + [scale * as_ball(v[a])]
        for a in range(part.rank)
    ]
    return flint.arb_mat([*rows, [0] * part.rank + [1]])
