"""The lower bound: a word in the maps x ↦ π_t x ± t, each of which is a run of greedy steps."""

from fractions import Fraction
from typing import Any

import flint

from polyabsorb.arithmetic.balls import ball_precision
from polyabsorb.certificates import fields
from polyabsorb.certificates.fields import require
from polyabsorb.certificates.part import Part
from polyabsorb.runtime.budget import Budget

_PRECISIONS = (256, 1024, 4096)


def reached_squared(part: Part, rules: list[Any], budget: Budget) -> Fraction:
    """A rational that is at most the squared norm of the point that the word reaches from 0.

    The maps are multiplied in ball arithmetic, whose enclosures are rigorous.
    """
    word = []
    for number, rule in enumerate(rules):
        body = fields.integers(fields.field(rule, "items"), (None,), "items")
        repeat = fields.integer(rule, "repeat", 1)
        require(repeat < 2**63 and len(body) > 0, "a rule of the witness is empty or too long")
        word.append((fields.indices(body, 2 * part.count + number, "items").tolist(), repeat))
    require(word, "the witness is empty")
    for precision in _PRECISIONS:
        with ball_precision(precision):
            square = _squared_norm(part, word, budget)
            if square.is_finite() and square.rel_accuracy_bits() > 100:
                mantissa, exponent = square.lower().man_exp()
                return int(mantissa) * Fraction(2) ** int(exponent)
    return Fraction(0)


def _squared_norm(part: Part, word: list[tuple[list[int], int]], budget: Budget) -> Any:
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
    return sum(
        weight * last[k, part.rank] * last[k, part.rank] for k, weight in enumerate(part.weights)
    )


def _letter_map(part: Part, letter: int) -> Any:
    """The homogeneous matrix of x ↦ π_t x + t for letter 2t, and of x ↦ π_t x − t for 2t + 1."""
    t, backward = divmod(letter, 2)
    v, square = part.directions[t], part.squares[t]
    ratio = part.lengths_squared[t] / square
    scale = (flint.arb(ratio.numerator) / ratio.denominator).sqrt() * (-1 if backward else 1)
    rows = [
        [
            flint.arb(square * (a == b) - v[a] * v[b] * part.weights[b]) / square
            for b in range(part.rank)
        ]
        + [scale * v[a]]
        for a in range(part.rank)
    ]
    return flint.arb_mat([*rows, [0] * part.rank + [1]])
