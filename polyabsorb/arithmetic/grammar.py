"""The grammar of formulas, such as ``sqrt(2)/2``. Nothing else is read; no code is run.

    sum     = product {("+" | "-") product}
    product = signed {("*" | "/") signed | power that starts with no digit}
    signed  = ("+" | "-") signed | power
    power   = atom [("^" | "**") signed]
    atom    = decimal | "pi" | "π" | "√" atom | [function] ("(" sum ")" | "[" sum "]")

The functions are sqrt, cos, sin and tan, in any letter case, also after ``np.`` or ``math.``.
"""

import re
from decimal import Decimal
from fractions import Fraction
from typing import Any, Protocol

from polyabsorb.runtime.limits import Limit

MAX_FORMULA_LENGTH = Limit("max-formula-length", 200)

SHORT_DIGITS = 12
"""A decimal with more significant digits is taken for the print of a float."""
LARGEST_EXPONENT = 300
"""Every value lies within 1e±this, and so within the range of doubles."""

DECIMAL = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")

_DEEPEST = 40
"""Brackets, signs and powers inside one another; far below Python's own limit on recursion."""
_FUNCTIONS = ("sqrt", "cos", "sin", "tan")
_CLOSERS = {"(": ")", "[": "]"}
_SPELLING = str.maketrans({"−": "-", "·": "*", "×": "*", "π": "pi"})
_MODULE = re.compile(r"\b(?:np|numpy|math|sp|sympy)\.")
_TOKEN = re.compile(rf"{DECIMAL.pattern}|[a-z]+|\*\*|\S")
# Sums and quotients alone are no formulas: 2024-01-05, 1/2/3 and (1.5) are dates and accounts.
_SIGN_OF_FORMULA = re.compile(
    r"sqrt|[√π^*·×]|(?<![a-z])pi(?![a-z])|[a-z][(\[]|\)\s*/|/\s*\(|^[-−]\(", re.IGNORECASE
)


class Undefined(ArithmeticError):
    """A formula has no real value. The message completes "the formula …"."""


class Numbers(Protocol):
    """What a formula's values are; they have + − and * themselves. Any step may be `Undefined`."""

    @property
    def pi(self) -> Any: ...
    def of(self, rational: Fraction) -> Any: ...
    def inverse(self, x: Any) -> Any: ...
    def power(self, base: Any, exponent: Any) -> Any: ...
    def sqrt(self, x: Any) -> Any: ...
    def cos(self, x: Any) -> Any: ...
    def sin(self, x: Any) -> Any: ...
    def tan(self, x: Any) -> Any: ...
    def checked(self, x: Any) -> Any:
        """The result of a step, unless it is too large to go on with."""


def is_formula(text: str) -> bool:
    """Whether the text is meant as a formula, be it well formed or not.

    >>> [is_formula(text) for text in ("1/sqrt(3)", "2*pi", "1/3", "2024-01-05", "spin")]
    [True, True, False, False, False]
    """
    return _SIGN_OF_FORMULA.search(text) is not None


def is_short(decimal: str) -> bool:
    """Whether a decimal has so few digits that it is no print of a float."""
    digits = decimal.lower().split("e")[0].lstrip("+-").replace(".", "").strip("0")
    return len(digits) <= SHORT_DIGITS


def holds_float(text: str) -> bool:
    """Whether a formula has a decimal that would be a float in a cell of its own."""
    decimals = filter(DECIMAL.fullmatch, _tokens(text))
    return not all(token.isdigit() or is_short(token) for token in decimals)


def value_of(text: str, numbers: Numbers) -> Any:
    """Decimals count at face value. Raises `Undefined`, or an OverflowError past the range."""
    return _Parser(text, numbers).whole()


def _tokens(text: str) -> list[str]:
    return _TOKEN.findall(_MODULE.sub("", text.lower().translate(_SPELLING)))


class _Parser:
    """Recursive descent, with one method for each rule of the grammar."""

    def __init__(self, text: str, numbers: Numbers) -> None:
        self._numbers = numbers
        self._left = ["", *reversed(_tokens(text))]

    def whole(self) -> Any:
        value = self._sum(0)
        self._expect("")
        return value

    def _take(self, *wanted: str) -> str | None:
        return self._left.pop() if self._left[-1] in wanted else None

    def _expect(self, wanted: str) -> None:
        if self._take(wanted) is None:
            raise self._misplaced(repr(wanted) if wanted else "an operator")

    def _misplaced(self, wanted: str) -> Undefined:
        found = f"has {self._left[-1]!r}" if self._left[-1] else "ends"
        return Undefined(f"{found} where {wanted} should be")

    def _sum(self, depth: int) -> Any:
        value = self._product(depth)
        while self._left[-1] in ("+", "-"):
            value = self._numbers.checked(value + self._product(depth))
        return value

    def _product(self, depth: int) -> Any:
        value, divided = self._signed(depth), False
        while True:
            if operator := self._take("*", "/"):
                factor = self._signed(depth)
                if divided := operator == "/":
                    factor = self._numbers.inverse(factor)
            elif self._left[-1] in ("√", "pi", "(", *_FUNCTIONS):
                if divided:  # Print means 1/(2√2) by 1/2√2, and a program (1/2)·√2.
                    raise Undefined("can be read in two ways; bracket the divisor or write *")
                factor = self._signed(depth)
            else:
                return value
            value = self._numbers.checked(value * factor)

    def _signed(self, depth: int) -> Any:
        if sign := self._take("+", "-"):
            value = self._signed(_deeper(depth))
            return -value if sign == "-" else value
        base = self._numbers.checked(self._atom(depth))
        if self._take("^", "**"):
            return self._numbers.checked(self._numbers.power(base, self._signed(_deeper(depth))))
        return base

    def _atom(self, depth: int) -> Any:
        token = self._left[-1]
        if DECIMAL.fullmatch(token):
            return self._numbers.of(_decimal(self._left.pop()))
        if self._take("pi"):
            return self._numbers.pi
        if self._take("√"):
            return self._numbers.sqrt(self._atom(_deeper(depth)))
        if name := self._take(*_FUNCTIONS):
            return getattr(self._numbers, name)(self._bracket(depth, "a bracket"))
        if token.isalpha():
            raise Undefined(f"has {token!r}; the names known are {', '.join(_FUNCTIONS)} and pi")
        return self._bracket(depth, "a number")

    def _bracket(self, depth: int, wanted: str) -> Any:
        if (opener := self._take(*_CLOSERS)) is None:
            raise self._misplaced(wanted)
        value = self._sum(_deeper(depth))
        self._expect(_CLOSERS[opener])
        return value


def _deeper(depth: int) -> int:
    if depth >= _DEEPEST:
        raise Undefined(f"is nested more than {_DEEPEST} deep")
    return depth + 1


def _decimal(token: str) -> Fraction:
    number = Decimal(token)
    if not token.isdigit() and abs(number.adjusted()) > LARGEST_EXPONENT:
        raise OverflowError
    return Fraction(number)
