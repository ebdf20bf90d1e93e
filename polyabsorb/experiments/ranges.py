"""The values of a range in a spec. They are found in exact arithmetic, so 0.1 + 0.2 is 0.3."""

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

from polyabsorb.arithmetic.grammar import SHORT_DIGITS
from polyabsorb.arithmetic.numbers import parse_fraction
from polyabsorb.errors import InputError
from polyabsorb.runtime.limits import Limit

MAX_CASES = Limit("max-cases", 100_000)
RANGE_KEYS = ("from", "to", "step", "count", "log")

_LOG_DIGITS = 6
"""Of an irrational value in a logarithmic range; more only where values would coincide."""
_LARGEST_DENOMINATOR = 10**9
"""A longer fraction comes from ends such as math.pi, and is clearer as a short decimal."""
_REACH = 10**100

Value = int | float | Fraction


def range_values(table: dict[str, Any], where: str) -> list[Value]:
    """Whole numbers, short decimals or else fractions, with both ends if the steps meet them.

    >>> range_values({"from": 0.1, "to": 0.3, "step": 0.1}, "a")
    [0.1, 0.2, 0.3]
    >>> range_values({"from": 0, "to": 1, "count": 4}, "a")
    [0, Fraction(1, 3), Fraction(2, 3), 1]
    """
    first, last = (_number(table, end, where) for end in ("from", "to"))
    is_log, count = table.get("log", False), table.get("count")
    if type(is_log) is not bool or is_log and min(first, last) <= 0:
        raise InputError(f"{where}: a logarithmic range has log = true and ends above 0")
    if "step" not in table and count is None:
        if is_log or any(type(table[end]) is not int for end in ("from", "to")):
            raise InputError(f"{where}: a range of other than whole numbers needs step or count")
        table = table | {"step": 1}
    if count is None:
        step = _number(table, "step", where)
        if step <= 0 and is_log or float(step) == (1 if is_log else 0):
            raise InputError(f"{where}: a step of {table['step']} never reaches the end")
        count = 1 + (_factors(last / first, step) if is_log else (last - first) // step)
    elif "step" in table or type(count) is not int or count < 1 + (first != last):
        raise InputError(f"{where}: give a step, or else a whole count of 2 or more")
    else:
        step = Fraction(last - first, max(count - 1, 1))
    MAX_CASES.check(count, f"{where}: values")
    if not is_log:
        return [_clean(first + k * step) for k in range(count)]
    if "step" in table:
        return [_clean(value) for value in _powers(first, step, count)]
    gap = math.log10(last / first) / max(count - 1, 1)
    digits = min(SHORT_DIGITS, max(_LOG_DIGITS, 3 - math.floor(math.log10(abs(gap) or 1))))
    inner = (Fraction(f"{first * 10 ** (k * gap):.{digits}g}") for k in range(1, count - 1))
    return [_clean(value) for value in (first, *inner, last)][:count]


def _number(table: dict[str, Any], key: str, where: str) -> Fraction:
    try:
        value = parse_fraction(str(table.get(key)), where)
    except InputError:
        raise InputError(
            f'{where}: a range needs a number or a fraction such as "1/3" as its {key!r}, as in '
            "{from = 0, to = 9}; for multiples of π, write cos({a}*pi) in the vectors"
        ) from None
    if value and not Fraction(1, _REACH) < abs(value) < _REACH:
        raise InputError(f"{where}: a range's {key!r} must be 0 or between 1e-100 and 1e100")
    return value


def _factors(ratio: Fraction, factor: Fraction) -> int:
    """How often the factor goes into the ratio; rounding must not cost the end its place."""
    return math.floor(round(math.log(ratio) / math.log(factor), 9))


def _powers(value: Fraction, factor: Fraction, count: int) -> Iterator[Fraction]:
    for _ in range(count):
        yield value
        value *= factor
        if value.denominator > _REACH:  # Far more digits than are kept
            value = Fraction(float(value))


def _clean(value: Fraction) -> Value:
    if value.denominator == 1:
        return value.numerator
    short = Fraction(f"{float(value):.{SHORT_DIGITS}g}")
    if short != value and value.denominator <= _LARGEST_DENOMINATOR:
        return value
    return short.numerator if short.denominator == 1 else float(short)
