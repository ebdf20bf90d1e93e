"""The values of formulas: exact while they are a root of a rational times a power of π."""

import math
from dataclasses import dataclass
from decimal import Context, Decimal, DivisionByZero, InvalidOperation, Overflow, Underflow
from fractions import Fraction
from typing import TypeAlias

from polyabsorb.arithmetic.numbers import exact_sqrt

LARGEST_EXPONENT = 300
"""Every value lies within 1e±this, and so within the range of doubles."""

_MOST_BITS = 4_096
"""An exact value that grows past this is rounded, so that no short formula takes long."""
_DIGITS = 60
"""Rounded values keep enough digits for cancellation to leave a full double."""
_PI = Decimal("3.14159265358979323846264338327950288419716939937510582097494459")
_COSINES_SQUARED = {k: Fraction(n, 4) for k, n in {0: 4, 2: 3, 3: 2, 4: 1, 6: 0}.items()}
"""cos² of k·π/12: by Niven's theorem, the only rational ones in the first quadrant."""
_LARGEST_ANGLE = 10**20
"""Past this, too few of the kept digits are left after taking off the whole turns."""


@dataclass(frozen=True)
class Surd:
    """The number x·π^`pi_power`, where x·|x| = `signed_square`."""

    signed_square: Fraction
    pi_power: int = 0

    @classmethod
    def of(cls, rational: Fraction) -> "Surd":
        return cls(rational * abs(rational))

    @property
    def factor(self) -> Fraction | None:
        """x, if it is rational."""
        root = exact_sqrt(abs(self.signed_square))
        return -root if root and self.signed_square < 0 else root

    def __float__(self) -> float:
        return float(rounded(self))


Value: TypeAlias = Surd | Decimal

PI = Surd(Fraction(1), 1)
MINUS_ONE = Surd(Fraction(-1))


class Undefined(ArithmeticError):
    """An operation has no real value. The message completes "the formula …"."""


def _context() -> Context:
    traps = [InvalidOperation, DivisionByZero, Overflow, Underflow]
    return Context(_DIGITS, Emin=-LARGEST_EXPONENT, Emax=LARGEST_EXPONENT, traps=traps)


def rounded(value: Value) -> Decimal:
    """The value to 60 digits; raises an ArithmeticError if it is out of range."""
    if isinstance(value, Decimal):
        return value
    wide, square = Context(_DIGITS), value.signed_square
    size = wide.sqrt(wide.divide(abs(square.numerator), square.denominator))
    signed = size.copy_negate() if square < 0 else size
    return _context().multiply(signed, wide.power(_PI, value.pi_power))


def _bits(value: Surd) -> int:
    square = value.signed_square
    return square.numerator.bit_length() + square.denominator.bit_length() + abs(value.pi_power)


def _surd(signed_square: Fraction, pi_power: int) -> Value:
    exact = Surd(signed_square, pi_power if signed_square else 0)
    return exact if _bits(exact) <= _MOST_BITS else rounded(exact)


def _is_zero(value: Value) -> bool:
    return not (value.signed_square if isinstance(value, Surd) else value)


def add(a: Value, b: Value) -> Value:
    if _is_zero(a) or _is_zero(b):
        return b if _is_zero(a) else a
    if isinstance(a, Surd) and isinstance(b, Surd) and a.pi_power == b.pi_power:
        ratio = Surd(b.signed_square / a.signed_square).factor
        if ratio is not None:
            return multiply(a, Surd.of(1 + ratio))
    return _context().add(rounded(a), rounded(b))


def multiply(a: Value, b: Value) -> Value:
    if isinstance(a, Surd) and isinstance(b, Surd):
        return _surd(a.signed_square * b.signed_square, a.pi_power + b.pi_power)
    return _context().multiply(rounded(a), rounded(b))


def divide(a: Value, b: Value) -> Value:
    if _is_zero(b):
        raise Undefined("divides by zero")
    if isinstance(a, Surd) and isinstance(b, Surd):
        return _surd(a.signed_square / b.signed_square, a.pi_power - b.pi_power)
    return _context().divide(rounded(a), rounded(b))


def sqrt(value: Value) -> Value:
    if rounded(value) < 0:
        raise Undefined("takes the root of a negative number")
    if isinstance(value, Surd) and value.pi_power % 2 == 0 and value.factor is not None:
        return Surd(value.factor, value.pi_power // 2)
    return _context().sqrt(rounded(value))


def power(base: Value, exponent: Value) -> Value:
    ratio = exponent.factor if isinstance(exponent, Surd) and not exponent.pi_power else None
    if ratio is not None and ratio.denominator == 2:
        base, ratio = sqrt(base), 2 * ratio
        exponent = Surd.of(ratio)
    if _is_zero(base) and rounded(exponent) <= 0:
        raise Undefined("raises zero to a power that is not positive")
    if ratio is None or ratio.denominator != 1:
        if rounded(base) < 0:
            raise Undefined("takes the root of a negative number")
    elif isinstance(base, Surd) and _bits(base) * abs(ratio) <= _MOST_BITS:
        return _surd(base.signed_square**ratio.numerator, base.pi_power * ratio.numerator)
    return _context().power(rounded(base), rounded(exponent))


def cos(angle: Value) -> Value:
    turns = _half_turns(angle) % 2
    turns = min(turns, 2 - turns)
    sign, turns = (1, turns) if 2 * turns <= 1 else (-1, 1 - turns)
    if isinstance(angle, Surd) and (12 * turns).denominator == 1:
        square = _COSINES_SQUARED.get(int(12 * turns))
        if square is not None and (angle.pi_power == 1 or _is_zero(angle)):
            return Surd(sign * square)
    # As a sine, so that a value near zero keeps its digits.
    return Decimal(sign * math.sin(math.pi * float(Fraction(1, 2) - turns)))


def sin(angle: Value) -> Value:
    if abs(rounded(angle)) < Decimal(10) ** -20:  # sin x = x to 40 digits; π/2 − x would lose x.
        return angle if _is_zero(angle) else rounded(angle)
    return cos(add(angle, Surd(Fraction(-1, 4), 1)))


def tan(angle: Value) -> Value:
    return divide(sin(angle), cos(angle))


def _half_turns(angle: Value) -> Fraction:
    if isinstance(angle, Surd) and angle.pi_power == 1 and angle.factor is not None:
        return angle.factor
    if abs(rounded(angle)) > _LARGEST_ANGLE:
        raise Undefined("has an angle that is too large to reduce")
    return Fraction(rounded(angle)) / Fraction(_PI)
