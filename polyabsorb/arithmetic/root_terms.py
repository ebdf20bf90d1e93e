"""Formulas that are sums of square roots, read term by term, so that no number field is needed."""

from dataclasses import dataclass
from fractions import Fraction
from typing import NoReturn

from polyabsorb.arithmetic.grammar import Undefined, value_of


def root_terms(text: str) -> list[tuple[int, Fraction]] | None:
    """The (radicand, coefficient) of each term; None if the formula is no such sum as written.

    >>> root_terms("3-1/2*sqrt(8)"), root_terms("cos(1)")
    ([(1, Fraction(3, 1)), (8, Fraction(-1, 2))], None)
    """
    try:
        return list(value_of(text, _Sums()).terms)
    except ArithmeticError:
        return None


@dataclass
class _Sum:
    terms: list[tuple[int, Fraction]]

    @property
    def term(self) -> tuple[int, Fraction]:
        if len(self.terms) > 1:  # Multiplying sums out could take exponential time.
            raise Undefined("is not multiplied out")
        return self.terms[0]

    def __add__(self, other: "_Sum") -> "_Sum":
        return _Sum(self.terms + other.terms)

    def __neg__(self) -> "_Sum":
        return _Sum([(radicand, -value) for radicand, value in self.terms])

    def __mul__(self, other: "_Sum") -> "_Sum":
        (a, x), (b, y) = self.term, other.term
        return _Sum([(a * b, x * y)])


class _Sums:
    """The `grammar.Numbers` whose values are `_Sum`s."""

    def of(self, rational: Fraction) -> _Sum:
        return _Sum([(1, rational)])

    def inverse(self, x: _Sum) -> _Sum:
        radicand, value = x.term
        return _Sum([(radicand, 1 / (radicand * value))])

    def sqrt(self, x: _Sum) -> _Sum:
        radicand, value = x.term
        if radicand != 1 or value <= 0:
            raise Undefined("takes a root of no positive rational")
        return _Sum([(value.numerator * value.denominator, Fraction(1, value.denominator))])

    def checked(self, x: _Sum) -> _Sum:
        return x

    def power(self, *_: _Sum) -> NoReturn:
        raise Undefined("has more than square roots")

    cos = sin = tan = power
    pi = property(power)
