"""Exact sums of rational multiples of square roots, such as 30 + 12·√2."""

import math
import re
from collections.abc import Iterable
from fractions import Fraction
from typing import Any

import flint

_TERM = re.compile(r"([+-]?)(?:([0-9]+)(?:/(0*[1-9][0-9]*))?)?(\*?sqrt\((0*[1-9][0-9]*)\))?")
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


def in_terms_of(radicand: int, known: Iterable[int]) -> tuple[int, Any]:
    """(r, c) with √radicand = c·√r, where r is one of the `known` if one will do.

    Roots that are no rational multiples of each other are linearly independent over the rationals.
    """
    for other in known:
        if (root := math.isqrt(radicand * other)) ** 2 == radicand * other:
            return other, flint.fmpq(root, other)
    return radicand, flint.fmpq(1)


class RootSum:
    """Σ coefficient·√radicand over independent roots, so it is zero only if it has no terms.

    >>> root = RootSum([(1, 1), (8, 1)])
    >>> str(root * root), root * root == RootSum.parse("9+sqrt(32)")
    ('9+4*sqrt(2)', True)
    """

    def __init__(self, terms: Iterable[tuple[int, Any]] = ()) -> None:
        """`terms` are pairs of a positive radicand and an integer or a FLINT rational."""
        gathered: dict[int, Any] = {}
        for radicand, coefficient in terms:
            if radicand not in gathered:
                radicand, factor = in_terms_of(radicand, [1, *gathered])
                coefficient = coefficient * factor
            gathered[radicand] = gathered.get(radicand, 0) + coefficient
        self.terms = {radicand: value for radicand, value in gathered.items() if value != 0}

    def coefficient(self, radicand: int = 1) -> Fraction:
        value = self.terms.get(radicand, 0)
        return Fraction(int(value.numerator), int(value.denominator))

    def __add__(self, other: "RootSum") -> "RootSum":
        return RootSum([*self.terms.items(), *other.terms.items()])

    def __neg__(self) -> "RootSum":
        return RootSum((radicand, -value) for radicand, value in self.terms.items())

    def __mul__(self, other: "RootSum") -> "RootSum":
        return RootSum(
            (a * b // (common := math.gcd(a, b)) ** 2, x * y * common)
            for a, x in self.terms.items()
            for b, y in other.terms.items()
        )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, RootSum) and not (self + -other).terms

    def __str__(self) -> str:
        """In Python's syntax, with the roots in rising order."""
        terms = []
        for radicand, value in self.terms.items():
            outside, inside = split_square(radicand)
            terms.append((inside, value * outside))
        text = ""
        for radicand, value in sorted(terms):
            factors = [str(abs(value))] * (abs(value) != 1 or radicand == 1)
            factors += [f"sqrt({flint.fmpz(radicand)})"] * (radicand > 1)
            text += ("-" if value < 0 else "+") + "*".join(factors)
        return text.removeprefix("+") or "0"

    @staticmethod
    def parse(text: str) -> "RootSum | None":
        """The sum that `str` writes so; None for any other text."""
        terms = []
        for piece in re.split(r"(?<=.)(?=[+-])", text):
            if (match := _TERM.fullmatch(piece)) is None:
                return None
            sign, top, bottom, root, radicand = match.groups()
            if not (top or root) or (root and root.startswith("*") != bool(top)):
                return None
            value = flint.fmpq(flint.fmpz(top or 1), flint.fmpz(bottom or 1))
            terms.append((int(flint.fmpz(radicand or 1)), -value if sign == "-" else value))
        return RootSum(terms)
