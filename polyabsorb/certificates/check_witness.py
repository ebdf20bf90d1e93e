"""The lower bound: a word in the maps x ↦ π_t x ± t, each of which is a run of greedy steps.

No such map stretches distances, so rounding errors only add up. Plain balls would multiply them at
every step. Each product is therefore cut to its midpoint, and its radius joins one running bound.
"""

from fractions import Fraction
from functools import cache
from typing import Any, NamedTuple

import flint
import numpy as np

from polyabsorb.arithmetic.balls import ball_precision, ends
from polyabsorb.arithmetic.number_fields import as_ball
from polyabsorb.certificates import fields
from polyabsorb.certificates.fields import require
from polyabsorb.certificates.part import Part
from polyabsorb.runtime.budget import Budget

_SPARE_BITS = (100, 1024, 4096)
"""Beyond those of the word's length, for the size of the points on the way."""
_MOST_LENGTH_BITS = 20_000

Rules = list[tuple[list[int], int]]


def reached_squared(part: Part, rules: list[Any], budget: Budget, bits: int = 100) -> Fraction:
    """A rational that is at most the squared norm of the point that the word reaches from 0.

    It is rigorous, and right to so many `bits`.
    """
    return ends(_replayed(part, rules, budget, bits)[1])[0]


def reached_point(part: Part, rules: list[Any], budget: Budget, bits: int = 100) -> list[float]:
    """That point in orthonormal coordinates, each rounded to a double."""
    return [float(x) for x in _replayed(part, rules, budget, bits)[0]]


def _replayed(part: Part, rules: list[Any], budget: Budget, bits: int) -> tuple[list[Any], Any]:
    """The point, and a ball round its squared norm; the origin if that stays too wide."""
    word: Rules = []
    lengths = [1] * (2 * part.count)
    for rule in rules:
        body = fields.integers(fields.field(rule, "items"), (None,), "items")
        repeat = fields.integer(rule, "repeat", 1)
        require(repeat < 2**63 and len(body) > 0, "a rule of the witness is empty or too long")
        word.append((fields.indices(body, len(lengths), "items").tolist(), repeat))
        length = repeat * sum(lengths[item] for item in word[-1][0])
        lengths.append(min(length, 1 << _MOST_LENGTH_BITS))
    require(word, "the witness is empty")
    for spare in _SPARE_BITS:
        with ball_precision(bits + lengths[-1].bit_length() + spare):
            end = _Replay(part, budget).end(word)
            point = end.matrix.entries()[:-1]
            norm = sum((x * x for x in point), flint.arb(0)).sqrt() + flint.arb(0, end.shift_error)
            if (square := norm * norm).is_finite() and square.rel_accuracy_bits() > bits:
                return point, square
    return [0] * part.rank, flint.arb(0)


class _Map(NamedTuple):
    """x ↦ A·x + b as a homogeneous matrix of exact midpoints, or its last column b alone.

    The errors bound the distance of A, as an operator, and of b from those of the true map.
    """

    matrix: Any
    slope_error: Any
    shift_error: Any


class _Replay:
    """In orthonormal coordinates, at the present precision."""

    def __init__(self, part: Part, budget: Budget) -> None:
        self.part, self.budget, size = part, budget, part.rank + 1
        self._roots = [as_ball(weight).sqrt() for weight in part.weights]
        self._identity = flint.arb_mat(np.eye(size, dtype=int).tolist())
        self._ones = {count: flint.arb_mat([[1]] * count) for count in (1, size)}
        self._origin = flint.arb_mat([[0]] * part.rank + [[1]])
        self._letter = cache(self._letter_factors)
        self._rules: list[_Map] = []

    def end(self, word: Rules) -> _Map:
        """A last rule that does not repeat is applied to the origin, which saves a factor of d."""
        *rules, (last, repeat) = word
        if repeat > 1:
            rules, last = word, [2 * self.part.count + len(word) - 1]
        for items, repeat in rules:
            power = once = self._after(self._identity, items)
            for digit in f"{repeat:b}"[1:]:
                power = self._composed(power, power)
                power = self._composed(once, power) if digit == "1" else power
            self._rules.append(power)
        return self._after(self._origin, last)

    def _after(self, start: Any, items: list[int]) -> _Map:
        done = _Map(start, flint.arb(0), flint.arb(0))
        for item in items:
            if item >= 2 * self.part.count:
                done = self._composed(self._rules[item - 2 * self.part.count], done)
            else:
                column, row = self._letter(item)
                done = self._rounded(done.matrix - column * (row * done.matrix), *done[1:])
        return done

    def _composed(self, outer: _Map, inner: _Map) -> _Map:
        last = inner.matrix.ncols() - 1
        shift = sum(abs(inner.matrix[k, last]) for k in range(self.part.rank))
        slope_error = outer.slope_error * (1 + inner.slope_error) + inner.slope_error
        shift_error = outer.slope_error * shift + outer.shift_error + inner.shift_error
        return self._rounded(outer.matrix * inner.matrix, slope_error, shift_error)

    def _rounded(self, balls: Any, slope_error: Any, shift_error: Any) -> _Map:
        self.budget.check("replaying the witness")
        # The radius of the sum of all entries is at least the sum of their radii.
        total = self._ones[balls.nrows()].transpose() * (balls * self._ones[balls.ncols()])
        rounding = total[0, 0].rad()
        return _Map(balls.mid(), slope_error + rounding, shift_error + rounding)

    def _letter_factors(self, letter: int) -> tuple[Any, Any]:
        """Letter 2t is x ↦ π_t x + t, and 2t + 1 is x ↦ π_t x − t: 1 − column·row, as a matrix."""
        t, is_backward = divmod(letter, 2)
        norm = as_ball(self.part.squares[t]).sqrt() * (-1 if is_backward else 1)
        pairs = zip(self.part.directions[t], self._roots, strict=True)
        unit = [as_ball(x) * root / norm for x, root in pairs]
        length = as_ball(self.part.lengths_squared[t]).sqrt()
        return flint.arb_mat([[*unit, 0]]).transpose(), flint.arb_mat([[*unit, -length]])
