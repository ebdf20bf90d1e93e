"""Writing CSV that spreadsheets open safely."""

import csv
import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from polyabsorb.arithmetic.grammar import DECIMAL
from polyabsorb.runtime.atomic import PathLike, atomic_open

_NUMBER = re.compile(rf"[+-]?{DECIMAL.pattern}(?:/[0-9]+)?")
_FORMULA_START = re.compile(r"[\t\r\n]|\s*[=+\-@＝＋－＠]")


def write_csv(path: PathLike, header: Iterable[str] | None, rows: Iterable[Iterable[Any]]) -> None:
    """Write a table atomically, as UTF-8.

    Text that a spreadsheet would run as a formula gets a leading apostrophe. Numbers, and text
    that spells a number, are written as they are. None is an empty cell.
    """
    with atomic_open(path) as file:
        writer = csv.writer(file, lineterminator="\n")
        if header is not None:
            writer.writerow(map(_cell, header))
        writer.writerows(map(_cell, row) for row in rows)


def _cell(value: Any) -> Any:
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    if not isinstance(value, str):
        return "" if value is None else str(value)
    risky = _FORMULA_START.match(value) and not _NUMBER.fullmatch(value)
    return ("'" if risky else "") + value.replace("\r\n", "\n").replace("\r", "\n")
