"""Which numbers are exact, and how bounds are rounded outward."""

import math
import re
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from fractions import Fraction
from numbers import Integral, Rational, Real

import numpy as np

from polyabsorb.arithmetic.formulas import symbolic_value
from polyabsorb.arithmetic.grammar import DECIMAL, LARGEST_EXPONENT, is_short
from polyabsorb.errors import InputError
from polyabsorb.runtime.limits import MAX_DIGITS, MAX_EXPONENT

Number = Fraction | float

_SIGNED_DECIMAL = re.compile(rf"[+-]?{DECIMAL.pattern}")
_PLAIN_QUOTIENT = re.compile(r"(-?[0-9]{1,100})(?:/([1-9][0-9]{0,99}))?")
_INTEGER = re.compile(r"[+-]?[0-9]+")


def parse_fraction(text: str, where: str) -> Fraction:
    """The face value of an integer, a decimal or a quotient, within the size limits.

    >>> parse_fraction("−1.5e-1", "cell 1"), parse_fraction("1/3", "cell 2")
    (Fraction(-3, 20), Fraction(1, 3))
    """
    if (quotient := _PLAIN_QUOTIENT.fullmatch(text)) is not None:  # Long files are full of these.
        return Fraction(int(quotient[1]), int(quotient[2] or 1))
    shown = repr(text if len(text) <= 40 else text[:40] + "…")
    pieces = [piece.strip() for piece in text.replace("−", "-").split("/")]
    values = []
    for piece in pieces[:2]:
        MAX_DIGITS.check(len(piece), f"{where}: digits in {shown}")
        if not _SIGNED_DECIMAL.fullmatch(piece) or len(pieces) > 2:
            special = piece.lower().lstrip("+-") in ("nan", "inf", "infinity")
            kind = "a finite number (NaN and infinity are refused)" if special else "a number"
            raise InputError(f"{where}: {shown} is not {kind}")
        exponent = int(piece.lower().partition("e")[2] or 0)
        MAX_EXPONENT.check(abs(exponent), f"{where}: exponent of {shown}")
        values.append(Fraction(piece))
    if len(values) == 1:
        return values[0]
    if values[1] == 0:
        raise InputError(f"{where}: {shown} divides by zero")
    return values[0] / values[1]


def to_number(value: object, where: str, *, exact: bool = False) -> Number:
    """A Fraction for integers, fractions and short decimals; a float for long decimals.

    A float counts as the shortest decimal that prints it, so an array and the text saved from it
    agree. A formula or a SymPy number is a Fraction if it is rational, and a float otherwise. With
    `exact`, floats are taken at face value too.

    >>> [to_number(x, "cell") for x in (2, "1/3", 0.25, 1 / 3)]
    [Fraction(2, 1), Fraction(1, 3), Fraction(1, 4), 0.3333333333333333]
    """
    if isinstance(value, Integral | np.bool_):
        return Fraction(int(value))
    if isinstance(value, Rational):
        return Fraction(int(value.numerator), int(value.denominator))
    if not isinstance(value, float | Decimal | Real):
        if (found := symbolic_value(value, where)) is not None:
            if isinstance(found, Fraction):
                return found
            return Fraction(repr(float(found))) if exact else float(found)
        if not isinstance(value, str) and not getattr(value, "is_Float", False):  # SymPy's float
            raise InputError(f"{where}: a {type(value).__name__} is not a real number")
    text = str(value).strip().replace("−", "-")
    face_value = parse_fraction(text, where)
    if exact or "/" in text or _INTEGER.fullmatch(text) or is_short(text):
        return face_value
    rounded = float(text)
    if rounded == 0 or math.isinf(rounded):
        return face_value
    return Fraction(repr(rounded)) if is_short(repr(rounded)) else rounded


def exact_text(value: Fraction) -> str:
    """A fraction of any length as text; `str` refuses more than 4,300 digits."""
    numerator, denominator = Decimal(value.numerator), Decimal(value.denominator)
    return f"{numerator}" if denominator == 1 else f"{numerator}/{denominator}"


def exact_sqrt(square: Fraction) -> Fraction | None:
    """The rational square root, if there is one."""
    root = Fraction(math.isqrt(square.numerator), math.isqrt(square.denominator))
    return root if root * root == square else None


def sqrt_bounds(square: Fraction, bits: int = 80) -> tuple[Fraction, Fraction]:
    """Rationals just below and above a square root; equal where the root is rational."""
    if (root := exact_sqrt(square)) is not None:
        return root, root
    product = square.numerator * square.denominator
    shift = max(0, bits - product.bit_length() // 2 + 1)
    below, unit = math.isqrt(product << 2 * shift), square.denominator << shift
    return Fraction(below, unit), Fraction(below + 1, unit)


def round_bound(value: Number, *, up: bool, digits: int = 15) -> Decimal:
    """`value` to so many significant digits, rounded in the safe direction.

    >>> round_bound(Fraction(1, 3), up=True, digits=4)
    Decimal('0.3334')
    """
    ratio = Fraction(value)
    context = Context(prec=digits, rounding=ROUND_CEILING if up else ROUND_FLOOR)
    return context.divide(Decimal(ratio.numerator), Decimal(ratio.denominator))


def float_bound(value: Number, *, up: bool) -> float:
    """A float that is on the safe side of `value`, both as a double and as it prints."""
    bound = float(round_bound(value, up=up))
    if math.isinf(bound) and (bound < 0) == up:
        bound = math.nextafter(bound, 0)
    while math.isfinite(bound) and any(
        reading < value if up else reading > value
        for reading in (Fraction(bound), Fraction(repr(bound)))
    ):
        bound = math.nextafter(bound, math.inf if up else -math.inf)
    return bound


def root_bound(square: Fraction, *, up: bool) -> float:
    """The `float_bound` of a square root."""
    below, above = sqrt_bounds(square)
    return float_bound(above if up else below, up=up)


def format_bound(value: Number, *, up: bool, digits: int = 10) -> str:
    """Text for a bound, rounded outward."""
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    rounded = round_bound(value, up=up, digits=digits)
    if abs(rounded.adjusted()) > LARGEST_EXPONENT:
        return f"{rounded.normalize(Context()):e}"
    return f"{float(rounded):.{digits}g}"


def format_interval(lower: Number, upper: Number, digits: int = 10) -> str:
    """Text for a bracket, rounded outward.

    >>> format_interval(Fraction(1, 3), Fraction(2, 3), digits=3)
    '[0.333, 0.667]'
    """
    ends = format_bound(lower, up=False, digits=digits), format_bound(upper, up=True, digits=digits)
    return f"[{ends[0]}, {ends[1]}]"
