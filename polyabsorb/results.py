"""What every result object shares: JSON, a text table and a Jupyter table."""

import html
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from fractions import Fraction
from typing import Any

import numpy as np

from polyabsorb.arithmetic.numbers import exact_text
from polyabsorb.stored.state import Stored

NOT_IN_JSON = {"json": False}
"""Field metadata for bulky or non-data fields."""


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
