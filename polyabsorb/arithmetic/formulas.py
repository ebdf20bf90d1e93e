"""The value of one cell that holds a formula or a SymPy number."""

import math
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache
from typing import Any, SupportsFloat, cast

import flint

from polyabsorb.arithmetic.balls import Sign, ball_precision, sign_of
from polyabsorb.arithmetic.exact_values import MAX_FORMULA_WORK, exact_values
from polyabsorb.arithmetic.grammar import (
    LARGEST_EXPONENT,
    MAX_FORMULA_LENGTH,
    Undefined,
    holds_float,
    is_formula,
    value_of,
)
from polyabsorb.arithmetic.number_fields import Undecidable, as_ball
from polyabsorb.errors import InputError, LimitError

_CELL_WORK = replace(MAX_FORMULA_WORK, most=300_000)
"""About a millisecond's. A cell that needs more is not found to be rational, which is no loss."""
_PRECISIONS = (128, 4096)
_LARGEST = 10**LARGEST_EXPONENT


class Computed(float):
    """The double nearest to a formula's value, which is not that value whatever its digits are.

    Attributes
    ----------
    text : the formula; None for a SymPy number that the grammar cannot spell.
    signed_square : x·|x|, if that was found to be rational.
    """

    text: str | None
    signed_square: Fraction | None

    def __new__(
        cls, nearest: float, text: str | None = None, signed_square: Fraction | None = None
    ) -> "Computed":
        number = super().__new__(cls, nearest)
        number.text, number.signed_square = text, signed_square
        return number


def is_valid_formula(text: str) -> bool:
    """Whether the text is a formula that has a value."""
    try:
        return is_formula(text) and evaluate(text, "") is not None
    except InputError:
        return False


def evaluate(text: str, where: str) -> Fraction | Computed:
    """The value of a formula: a Fraction if it is found to be, else a float.

    >>> evaluate("cos(pi/3)", "cell"), evaluate("√2/2", "cell"), evaluate("(1+Sqrt[5])/2", "cell")
    (Fraction(1, 2), 0.7071067811865476, 1.618033988749895)
    """
    shown = repr(text if len(text) <= 40 else text[:40] + "…")
    MAX_FORMULA_LENGTH.check(len(text), f"{where}: characters in the formula {shown}")
    try:
        return _value(text)
    except Undefined as error:
        raise InputError(f"{where}: {shown} is not a number: the formula {error}") from None
    except ArithmeticError:
        reach = f"1e-{LARGEST_EXPONENT} to 1e{LARGEST_EXPONENT}"
        raise InputError(f"{where}: the formula {shown} leaves the range {reach}") from None


def symbolic_value(cell: object, where: str) -> Fraction | Computed | None:
    """The value of a formula or of a SymPy expression; None for any other cell."""
    if isinstance(cell, Computed):
        return cell
    if isinstance(cell, str):
        return evaluate(cell.strip(), where) if is_formula(cell) else None
    if not hasattr(cell, "free_symbols") or getattr(cell, "is_Float", False):
        return None
    with suppress(InputError):
        return evaluate(str(cell).replace("GoldenRatio", "((1+sqrt(5))/2)"), where)
    with suppress(TypeError, OverflowError):  # SymPy's answers to a symbol or a complex number
        if math.isfinite(nearest := float(cast(SupportsFloat, cell))):
            return Computed(nearest)
    raise InputError(f"{where}: {str(cell)[:40]!r} is not a finite real number")


@lru_cache(maxsize=1 << 12)
def _value(text: str) -> Fraction | Computed:
    try:
        (value,) = exact_values([text], _CELL_WORK)
        nearest, square = _double(value.rough), (value * value).rational
    except (LimitError, Undecidable):
        return Computed(_by_balls(text), text)
    if holds_float(text):
        return Computed(nearest, text)
    if value.rational is not None:
        return value.rational
    return Computed(nearest, text, square and square * value.sign)


def _double(ball: Any) -> float:
    if sign_of(ball) not in (Sign.POSITIVE, Sign.NEGATIVE):
        return 0.0
    if abs(ball) > _LARGEST or abs(ball) * _LARGEST < 1:
        raise OverflowError
    return float(ball)


def _by_balls(text: str) -> float:
    for bits in _PRECISIONS:
        with ball_precision(bits):
            ball = value_of(text, _Balls())
            if ball.is_finite() and (ball.rel_accuracy_bits() > 64 or ball.rad() * _LARGEST**2 < 1):
                return _double(ball)
    raise Undefined("divides by zero or takes the root of a negative number, or all but does")


class _Balls:
    of, sqrt = staticmethod(as_ball), staticmethod(flint.arb.sqrt)
    cos, sin, tan = map(staticmethod, (flint.arb.cos, flint.arb.sin, flint.arb.tan))

    @property
    def pi(self) -> Any:
        return flint.arb.pi()

    def inverse(self, x: Any) -> Any:
        return 1 / x

    def power(self, base: Any, exponent: Any) -> Any:
        return base**exponent

    def checked(self, x: Any) -> Any:
        if abs(x) > _LARGEST:
            raise OverflowError
        return x
