"""Numbers written as formulas, such as ``sqrt(2)/2``. Only this grammar is read; no code is run.

    sum     = product {("+" | "-") product}
    product = signed {("*" | "/") signed | power that starts with no digit}
    signed  = ("+" | "-") signed | power
    power   = atom [("^" | "**") signed]
    atom    = decimal | "pi" | "π" | "√" atom | [function] ("(" sum ")" | "[" sum "]")

The functions are sqrt, cos, sin and tan, in any letter case, also after ``np.`` or ``math.``.
"""

import math
import re
from collections.abc import Callable
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import SupportsFloat, cast

from polyabsorb.arithmetic import surds
from polyabsorb.arithmetic.numbers import is_short
from polyabsorb.arithmetic.surds import Surd, Undefined, Value
from polyabsorb.errors import InputError
from polyabsorb.runtime.limits import Limit

MAX_FORMULA_LENGTH = Limit("max-formula-length", 200)

_DEEPEST = 40
"""Brackets, signs and powers inside one another; far below Python's own limit on recursion."""
_FUNCTIONS: dict[str, Callable[[Value], Value]] = {
    "sqrt": surds.sqrt,
    "cos": surds.cos,
    "sin": surds.sin,
    "tan": surds.tan,
}
_CLOSERS = {"(": ")", "[": "]"}
_SPELLING = str.maketrans({"−": "-", "·": "*", "×": "*", "π": "pi"})
_MODULE = re.compile(r"\b(?:np|numpy|math|sp|sympy)\.")
_DECIMAL = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[+-]?[0-9]+)?")
_TOKEN = re.compile(rf"{_DECIMAL.pattern}|[a-z]+|\*\*|\S")
# Sums and quotients alone are no formulas: 2024-01-05, 1/2/3 and (1.5) are dates and accounts.
_SIGN_OF_FORMULA = re.compile(
    r"sqrt|[√π^*·×]|(?<![a-z])pi(?![a-z])|[a-z][(\[]|\)\s*/|/\s*\(|^[-−]\(", re.IGNORECASE
)


class Computed(float):
    """The double nearest to a formula's value, which is not that value whatever its digits are."""


def is_formula(text: str) -> bool:
    """Whether the text is meant as a formula, be it well formed or not.

    >>> [is_formula(text) for text in ("1/sqrt(3)", "2*pi", "1/3", "2024-01-05", "spin")]
    [True, True, False, False, False]
    """
    return _SIGN_OF_FORMULA.search(text) is not None


def is_valid_formula(text: str) -> bool:
    """Whether the text is a formula that has a value."""
    try:
        return is_formula(text) and evaluate(text, "") is not None
    except InputError:
        return False


def evaluate(text: str, where: str) -> Fraction | Surd | Computed:
    """The value of a formula: a Fraction or the root of one if it is found to be, else a float.

    >>> evaluate("cos(pi/3)", "cell"), evaluate("√2/2", "cell"), evaluate("(1+Sqrt[5])/2", "cell")
    (Fraction(1, 2), Surd(signed_square=Fraction(1, 2), pi_power=0), 1.618033988749895)
    """
    shown = repr(text if len(text) <= 40 else text[:40] + "…")
    MAX_FORMULA_LENGTH.check(len(text), f"{where}: characters in the formula {shown}")
    try:
        return _value(text)
    except Undefined as error:
        raise InputError(f"{where}: {shown} is not a number: the formula {error}") from None
    except ArithmeticError:
        reach = f"1e-{surds.LARGEST_EXPONENT} to 1e{surds.LARGEST_EXPONENT}"
        raise InputError(f"{where}: the formula {shown} leaves the range {reach}") from None


def symbolic_value(cell: object, where: str) -> Fraction | Surd | Computed | None:
    """The value of a formula or of a SymPy expression; None for any other cell."""
    if isinstance(cell, str):
        return evaluate(cell.strip(), where) if is_formula(cell) else None
    if not hasattr(cell, "free_symbols") or getattr(cell, "is_Float", False):
        return None
    with suppress(InputError):
        return evaluate(str(cell), where)
    with suppress(TypeError, OverflowError):  # SymPy's answers to a symbol or a complex number
        if math.isfinite(nearest := float(cast(SupportsFloat, cell))):
            return Computed(nearest)
    raise InputError(f"{where}: {str(cell)[:40]!r} is not a finite real number")


@lru_cache(maxsize=1 << 12)
def _value(text: str) -> Fraction | Surd | Computed:
    value = _Parser(_TOKEN.findall(_MODULE.sub("", text.lower().translate(_SPELLING)))).whole()
    nearest = float(surds.rounded(value))
    if not isinstance(value, Surd) or value.pi_power:
        return Computed(nearest)
    return value if value.factor is None else value.factor


class _Parser:
    """Recursive descent, with one method for each rule of the grammar."""

    def __init__(self, tokens: list[str]) -> None:
        self._left = ["", *reversed(tokens)]

    def whole(self) -> Value:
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

    def _sum(self, depth: int) -> Value:
        value = self._product(depth)
        while self._left[-1] in ("+", "-"):
            value = surds.add(value, self._product(depth))
        return value

    def _product(self, depth: int) -> Value:
        value, divided = self._signed(depth), False
        while True:
            if operator := self._take("*", "/"):
                divided = operator == "/"
                value = (surds.divide if divided else surds.multiply)(value, self._signed(depth))
            elif self._left[-1] in ("√", "pi", "(", *_FUNCTIONS):
                if divided:  # Print means 1/(2√2) by 1/2√2, and a program (1/2)·√2.
                    raise Undefined("can be read in two ways; bracket the divisor or write *")
                value = surds.multiply(value, self._signed(depth))
            else:
                return value

    def _signed(self, depth: int) -> Value:
        if sign := self._take("+", "-"):
            value = self._signed(_deeper(depth))
            return surds.multiply(surds.MINUS_ONE, value) if sign == "-" else value
        base = self._atom(depth)
        return surds.power(base, self._signed(_deeper(depth))) if self._take("^", "**") else base

    def _atom(self, depth: int) -> Value:
        token = self._left[-1]
        if _DECIMAL.fullmatch(token):
            return _decimal(self._left.pop())
        if self._take("pi"):
            return surds.PI
        if self._take("√"):
            return surds.sqrt(self._atom(_deeper(depth)))
        if name := self._take(*_FUNCTIONS):
            return _FUNCTIONS[name](self._bracket(depth, "a bracket"))
        if token.isalpha():
            raise Undefined(f"has {token!r}; the names known are {', '.join(_FUNCTIONS)} and pi")
        return self._bracket(depth, "a number")

    def _bracket(self, depth: int, wanted: str) -> Value:
        if (opener := self._take(*_CLOSERS)) is None:
            raise self._misplaced(wanted)
        value = self._sum(_deeper(depth))
        self._expect(_CLOSERS[opener])
        return value


def _deeper(depth: int) -> int:
    if depth >= _DEEPEST:
        raise Undefined(f"is nested more than {_DEEPEST} deep")
    return depth + 1


def _decimal(token: str) -> Value:
    """Exact if it would be so in a cell of its own; a long decimal is the print of a float."""
    number = Decimal(token)
    if abs(number.adjusted()) > surds.LARGEST_EXPONENT:
        raise OverflowError
    return Surd.of(Fraction(number)) if token.isdigit() or is_short(token) else number
