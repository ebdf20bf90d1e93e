"""Exact sums of square roots, such as 30 + 12·√2, over the rationals or a `Field`.

A set of n vectors has up to n roots in its lengths, too many for one field; a sum needs no more.
"""

import math
from collections.abc import Iterable
from fractions import Fraction
from typing import Any

import flint

from polyabsorb.arithmetic.balls import ball_precision, ends
from polyabsorb.arithmetic.number_fields import FieldNumber, as_ball, sum_text
from polyabsorb.arithmetic.root_terms import root_terms

_DOUBLINGS = 10
"""Of the precision, where the terms of a sum cancel."""
_FACTORED_BITS = 100
"""Radicands up to this size are factored whole, in milliseconds; larger ones lose small squares."""


def split_square(number: int) -> tuple[int, int]:
    """(a, b) with number = a²·b, where b has no square factor that is quick to find.

    >>> split_square(72)
    (6, 2)
    """
    whole, outside, inside = flint.fmpz(number), 1, 1
    small = number.bit_length() <= _FACTORED_BITS
    for found, power in whole.factor() if small else whole.factor_smooth(bits=16):
        factor = int(found)
        if (root := math.isqrt(factor)) ** 2 == factor:
            factor, power = root, 2 * power
        outside *= factor ** (power // 2)
        inside *= factor ** (power % 2)
    return outside, inside


def as_root(square: Any) -> tuple[Any, Any]:
    """(r, c) with √square = c·√r, where r is an integer if the square is a rational."""
    if isinstance(square, FieldNumber):
        return square, 1
    outside, inside = split_square(int(square.numerator * square.denominator))
    return inside, flint.fmpq(outside, square.denominator)


def in_terms_of(radicand: Any, known: Iterable[Any]) -> tuple[Any, Any]:
    """(r, c) with √radicand = c·√r, where r is one of the `known` if one will do.

    Roots are linearly independent over a field if no two have their quotient in it.
    """
    for other in known:
        if isinstance(product := radicand * other, FieldNumber):
            if (found := product.field.root(product)) is not None:
                return other, found / other
        elif (root := math.isqrt(product)) ** 2 == product:
            return other, flint.fmpq(root, other)
    return radicand, flint.fmpq(1)


def _times(a: Any, b: Any, coefficient: Any) -> tuple[Any, Any]:
    """coefficient·√a·√b as a term."""
    if isinstance(a, int) and isinstance(b, int):
        return a * b // (common := math.gcd(a, b)) ** 2, coefficient * common
    return (1, coefficient * a) if a is b else (a * b, coefficient)


class RootSum:
    """Σ coefficient·√radicand over independent roots, so it is zero only if it has no terms.

    >>> root = RootSum([(1, 1), (8, 1)])
    >>> str(root * root), root * root == RootSum.parse("9+sqrt(32)")
    ('9+4*sqrt(2)', True)
    """

    def __init__(self, terms: Iterable[tuple[Any, Any]] = ()) -> None:
        """Pairs of a positive radicand and an integer, FLINT rational or FieldNumber."""
        gathered: dict[Any, Any] = {}
        for radicand, coefficient in terms:
            if radicand not in gathered:
                radicand, factor = in_terms_of(radicand, [1, *gathered])
                coefficient = coefficient * factor
            gathered[radicand] = gathered.get(radicand, 0) + coefficient
        self.terms = {radicand: value for radicand, value in gathered.items() if value}

    @property
    def rational(self) -> Fraction | None:
        if self.terms.keys() - {1}:
            return None
        if isinstance(value := self.terms.get(1, 0), FieldNumber):
            return value.rational
        return Fraction(int(value.numerator), int(value.denominator))

    @property
    def is_algebraic(self) -> bool:
        return all(x.is_algebraic for x in self._field_numbers)

    @property
    def _field_numbers(self) -> list[FieldNumber]:
        return [x for term in self.terms.items() for x in term if isinstance(x, FieldNumber)]

    def bounds(self, bits: int) -> tuple[Fraction, Fraction]:
        """Rationals below and above a sum that is not zero, which agree to so many bits."""
        if (exact := self.rational) is not None:
            return exact, exact
        for doublings in range(_DOUBLINGS):
            with ball_precision(2 * bits << doublings):
                terms = (as_ball(c) * as_ball(r).sqrt() for r, c in self.terms.items())
                if (ball := sum(terms, flint.arb(0))).rel_accuracy_bits() > bits:
                    break
        return ends(ball)

    def __add__(self, other: "RootSum") -> "RootSum":
        return RootSum([*self.terms.items(), *other.terms.items()])

    def __neg__(self) -> "RootSum":
        return RootSum((radicand, -value) for radicand, value in self.terms.items())

    def __mul__(self, other: "RootSum") -> "RootSum":
        return RootSum(
            _times(a, b, x * y) for a, x in self.terms.items() for b, y in other.terms.items()
        )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, RootSum) and not (self + -other).terms

    def __str__(self) -> str:
        """In Python's syntax; roots of integers are in rising order."""
        if self._field_numbers:
            parts = (f"{c}" if r == 1 else f"({c})*sqrt({r})" for r, c in self.terms.items())
            return "+".join(parts).replace("+-", "-")
        terms = []
        for radicand, value in self.terms.items():
            outside, inside = split_square(radicand)
            terms.append((inside, value * outside))
        return sum_text((c, [f"sqrt({flint.fmpz(r)})"] * (r > 1)) for r, c in sorted(terms))

    @staticmethod
    def parse(text: str) -> "RootSum | None":
        """The sum over the rationals that a formula spells; None if it spells no such sum."""
        if (terms := root_terms(text)) is None:
            return None
        return RootSum((radicand, flint.fmpq(*x.as_integer_ratio())) for radicand, x in terms)
