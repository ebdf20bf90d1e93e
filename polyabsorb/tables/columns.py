"""Which columns of a table hold data, and which only label its rows."""

import re
from collections.abc import Sequence

from polyabsorb.errors import InputError
from polyabsorb.tables.cells import meant_as_number
from polyabsorb.tables.grid import Grid, Row, TableOptions
from polyabsorb.tables.remarks import changes_numbers
from polyabsorb.tables.text import quoted, tell

INDEX_NAMES = re.compile(
    r"|#|№|unnamed: \d+|level_0|index|idx|id|no\.?|nr\.?|num|number|row|label|name|vector|step"
    r"|.*[ _](?:id|index|name|no\.?)"
)
_AXIS_NAME = re.compile(r"x|.*\D[01]|[01]")
_WARN_FROM, _REFUSE_FROM = 3, 5
"""Rows from which a first column that counts up is unlikely, then too unlikely, to be data."""


def cell_at(row: Row, column: int) -> str:
    return row.cells[column] if column < len(row.cells) else ""


def counts_up(cells: Sequence[str]) -> bool:
    """Whether the cells are 0, 1, 2, … or 1, 2, 3, …"""
    if not cells or cells[0] not in ("0", "1"):
        return False
    return all(cell == str(value) for value, cell in enumerate(cells, int(cells[0])))


def column_title(names: list[str] | None, column: int) -> str:
    named = names and column < len(names) and names[column]
    return f"column {quoted(named) if named else column}"


def chosen_columns(
    choice: str | Sequence[str | int], names: list[str] | None, width: int, source: str
) -> list[int]:
    """The positions that --columns asks for. Digits always mean a position."""
    known = {name.casefold(): k for k, name in reversed(list(enumerate(names or [])))}
    columns: list[int] = []
    for item in choice.split(",") if isinstance(choice, str) else choice:
        text = str(item).strip()
        span = re.fullmatch(r"([0-9]{1,9})(?:-([0-9]{1,9})|(-))?", text)
        if text and not span and text.casefold() in known:
            columns.append(known[text.casefold()])
            continue
        if span:
            first, last = int(span[1]), width - 1 if span[3] else int(span[2] or span[1])
        if not span or not first <= last < width:
            listed = f" and the names {', '.join(map(quoted, names[:12]))}" if names else ""
            raise InputError(
                f"{source} has no column {quoted(text)}; it has positions 0 to {width - 1}{listed}"
            )
        columns += range(first, last + 1)
    if not columns or len(set(columns)) < len(columns):
        raise InputError("--columns must name at least one column, and each only once")
    return columns


def number_columns(
    grid: Grid, names: list[str] | None, rows: list[Row], width: int, options: TableOptions
) -> list[int]:
    """The columns that hold coordinates. Each other one is reported."""
    if options.columns is not None:
        return chosen_columns(options.columns, names, width, grid.name)
    margin = next(k for k in range(width) if any(cell_at(row, k) for row in rows))
    if not grid.freehand or names and any(names[:margin]):
        margin = 0
    columns = list(range(margin, width))
    if len(columns) > 1 and _is_index(grid, names, rows, margin, options.index):
        tell(grid.name, f"skipped {column_title(names, margin)}, which labels the rows")
        columns.pop(0)
    if not grid.is_matrix and (grid.freehand and len(rows) > 1 or names):
        kept = [margin] if options.index is False else []
        labels = [k for k in columns if k not in kept and _is_text(rows, k)]
        for k in labels:
            if changes_numbers(texts := {cell_at(row, k).casefold() for row in rows} - {""}):
                raise InputError(
                    f"{grid.name}: {column_title(names, k)} holds {quoted(' '.join(sorted(texts)))}"
                    ", which may be labels or change what the numbers mean; write plain "
                    "coordinates, or choose them with --columns"
                )
        if labels and len(labels) < len(columns):
            titles = ", ".join(column_title(names, k) for k in labels[:10])
            tell(grid.name, f"skipped {titles}: text, not numbers (--columns chooses)")
            columns = sorted(set(columns) - set(labels))
    axes = [name.casefold() for k, name in enumerate(names or ()) if k in columns]
    if axes != sorted(axes) and sorted(axes) in (["x", "y"], ["x", "y", "z"]):
        tell(grid.name, f"kept the columns in the order {', '.join(axes)} (--columns reorders)")
    return columns


def _is_text(rows: list[Row], column: int) -> bool:
    if any(meant_as_number(cell_at(row, column)) for row in rows):
        return False
    texts = {cell_at(row, column).casefold() for row in rows} - {""}
    # A column of letters O, dashes or truth values was meant as data.
    return not texts <= {"o", "l", "-", "–", "?", ".", "true", "false"}


def _is_index(
    grid: Grid, names: list[str] | None, rows: list[Row], column: int, asked: bool | None
) -> bool:
    if asked is not None:
        return asked
    cells = [cell_at(row, column) for row in rows]
    title = names[column].casefold() if names else None
    if title is not None and INDEX_NAMES.fullmatch(title):
        return bool(title) or len(set(cells)) == len(cells)
    if not grid.freehand and not names or len(cells) < _WARN_FROM or not counts_up(cells):
        return False
    if title is not None and _AXIS_NAME.fullmatch(title):
        return False
    doubt = f"the first column counts {', '.join(cells[:3])}, …, as an index does"
    if len(cells) >= _REFUSE_FROM:
        raise InputError(f"{grid.name}: {doubt}; skip it with --index or keep it with --no-index")
    tell(grid.name, f"{doubt}; it was kept as a coordinate (--index skips it, --no-index agrees)")
    return False
