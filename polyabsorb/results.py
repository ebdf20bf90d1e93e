"""What every result object shares: JSON, a text table and a Jupyter table."""

import html
import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from decimal import Context
from fractions import Fraction
from typing import Any

import numpy as np

from polyabsorb.arithmetic.numbers import (
    Number,
    exact_sqrt,
    exact_text,
    format_bound,
    format_interval,
    sqrt_bounds,
)
from polyabsorb.stored.state import Stored

NOT_IN_JSON = {"json": False}
"""Field metadata for bulky or non-data fields."""

_LONGEST_EXACT = 24
"""Characters of an exact value in a table; a longer one gives way to its decimal."""


@dataclass(frozen=True, repr=False, eq=False)
class Result(Stored):
    """Base of the frozen results. Subclasses use ``@dataclass(frozen=True, repr=False, eq=False)``.

    Fields carry the JSON names; those that start with an underscore or are marked NOT_IN_JSON stay
    out of `to_dict`.
    """

    def to_dict(self) -> dict[str, Any]:
        """The result as strict JSON data.

        Returns
        -------
        dict
            Exact rationals are strings, and infinities are None.
        """
        return {
            field.name: plain(getattr(self, field.name))
            for field in fields(self)
            if field.metadata.get("json", True) and not field.name.startswith("_")
        }

    def to_table(self) -> list[tuple[str, str]]:
        """The result as it prints.

        Returns
        -------
        list of (str, str)
            The label and the text of each line.
        """
        return self._rows()

    def _rows(self) -> list[tuple[str, str]]:
        return [(name, _brief(value)) for name, value in self.to_dict().items()]

    def __str__(self) -> str:
        return format_table(self._rows())

    def __repr__(self) -> str:
        return "\n  ".join([type(self).__name__, *str(self).splitlines()])

    def _repr_html_(self) -> str:
        left = ' style="text-align:left"'
        body = "".join(
            f"<tr><th{left}>{html.escape(label)}</th><td{left}>{html.escape(text)}</td></tr>"
            for label, text in self._rows()
        )
        return f"<table><caption>{type(self).__name__}</caption>{body}</table>"


def format_table(rows: list[tuple[str, str]]) -> str:
    """Labels and texts in two aligned columns."""
    width = max(len(label) for label, _ in rows)
    return "\n".join(f"{label:<{width}}  {text}".rstrip() for label, text in rows)


def warning_rows(warnings: Iterable[str]) -> list[tuple[str, str]]:
    """The lines with which a table ends."""
    return [("warning", message) for message in warnings]


def fraction_text(value: Fraction) -> str:
    """An exact value as itself, or as a decimal if it is long.

    >>> fraction_text(Fraction(7, 2)), fraction_text(Fraction(10**30, 3))
    ('7/2', '≈ 3.333333333e+29')
    """
    text = exact_text(value)
    return text if len(text) <= _LONGEST_EXACT else f"≈ {_decimal(value)}"


def root_text(square: Fraction | str | None, lower: Number = 0.0, upper: Number = math.inf) -> str:
    """The root of an exact square; one that is no fraction needs the bracket on the root.

    >>> root_text("4"), root_text(Fraction(5, 2)), root_text("4+2*sqrt(2)", 2.6131259, 2.6131259)
    ('2', '√(5/2) ≈ 1.58113883', '√(4 + 2·√2) ≈ 2.6131259')
    """
    if isinstance(square, str) and re.fullmatch(r"\d{1,4000}(/\d{1,4000})?", square):
        square = Fraction(square)
    if isinstance(square, Fraction):
        if (root := exact_sqrt(square)) is not None:
            return fraction_text(root)
        near = _decimal(sqrt_bounds(square)[0])
        square = exact_text(square)
    elif upper < math.inf:
        near = _decimal((Fraction(lower) + Fraction(upper)) / 2)
    else:
        return f"at least {format_bound(lower, up=False)}"
    if not (formula := _typeset(square or "")):
        return f"≈ {near}"
    return f"√{formula if formula.isdigit() else f'({formula})'} ≈ {near}"


def value_text(value: Fraction | str, near: float) -> str:
    """An exact value, with its decimal unless it is whole.

    >>> value_text(Fraction(11), 11.0), value_text("1+2*sqrt(2)", 3.828427125)
    ('11', '1 + 2·√2 ≈ 3.828427125')
    """
    formula = _typeset(value if isinstance(value, str) else exact_text(value))
    return formula if formula.isdigit() else f"{formula} ≈ {near:.10g}".lstrip()


def _typeset(formula: str) -> str:
    """From Python's syntax; empty if it is too long for a table."""
    formula = re.sub(r"sqrt\((\d+)\)", r"√\1", formula).replace("sqrt", "√").replace("pi", "π")
    if len(formula) > _LONGEST_EXACT:
        return ""
    return re.sub(r"(?<=[\d)π])([+-])", r" \1 ", formula.replace("**", "^").replace("*", "·"))


def figure_text(lower: float, upper: float, digits: int = 10) -> str:
    """A bracket, or one number where both its ends round to that.

    >>> figure_text(1.99999999999, 2.0), figure_text(1.9, 2.0)
    ('2', '[1.899999999, 2]')
    """
    ends = {f"{end:.{digits}g}" for end in (lower, upper)}
    return ends.pop() if len(ends) == 1 else format_interval(lower, upper, digits)


def _decimal(value: Fraction, digits: int = 10) -> str:
    """Rounded to the nearest, at any size."""
    near = Context(prec=digits).divide(value.numerator, value.denominator)
    is_float = abs(near.adjusted()) < 300
    return f"{float(near):.{digits}g}" if is_float else f"{near.normalize(Context()):g}"


def plain(value: Any) -> Any:
    """`value` as data that strict JSON can hold."""
    if isinstance(value, Result):
        return value.to_dict()
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist() if value.dtype.kind in "biu" else plain(value.tolist())
    if isinstance(value, Fraction):
        return exact_text(value)
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return value


def _brief(value: Any, most: int = 20) -> str:
    if isinstance(value, list):
        rest = f", … ({len(value):,} in all)" if len(value) > most else ""
        return "[" + ", ".join(_brief(item) for item in value[:most]) + rest + "]"
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:.10g}" if isinstance(value, float) else str(value)
