"""The lines with which 4ti2, Qhull and others state a table's size before its rows."""

import re
from typing import NamedTuple, NoReturn

from polyabsorb.errors import InputError
from polyabsorb.messages import Option, naming
from polyabsorb.tables.columns import are_axes
from polyabsorb.tables.grid import Grid, Row
from polyabsorb.tables.text import quoted

_COUNT = re.compile(r"[1-9][0-9]{0,17}")
_SUFFIXES = (".mat", ".lat", ".gra", ".mar", ".cir", ".gro", ".hil", ".ray")
"""4ti2's, whose files always start with their size."""


class Size(NamedTuple):
    """How many lines state the size, and how many rows they announce. LattE's look the same."""

    lines: int
    rows: int
    may_be_latte: bool = False

    def require(self, count: int, name: str) -> None:
        if count != self.rows:
            raise InputError(
                f"{name}: its size line announces {self.rows:,} rows, but {count:,} follow; if "
                "the file is whole, correct the line" + naming(" or use {}", Option("skip_rows"))
            )


def size_lines(grid: Grid, rows: list[Row], header: bool | None, *, is_all: bool) -> Size | None:
    """The size as "rows columns" or the reverse, as "rows" alone, or on Qhull's two lines."""
    if not grid.delimiter or header is False or len(rows) < 2:
        return None
    first, second, width = rows[0].cells, rows[1].cells, len(rows[-1].cells)
    if not _COUNT.fullmatch(first[0]):
        return None
    if is_all and grid.delimiter.isspace() and _is_sparse(rows):
        raise InputError(
            f"{grid.place(rows[0])}: {quoted(' '.join(first))} may be a row, or the size of a "
            "sparse matrix; for that, put the line %%MatrixMarket matrix coordinate real general "
            "above it" + naming("; for a row, use {}", Option("header", False))
        )
    is_qhull = len(rows) > 2 and (len(first) == 1 or first[1].isalpha()) and len(second) == 1
    if is_qhull and width > 1 and first[0] == str(width) and _COUNT.fullmatch(second[0]):
        size = Size(2, int(second[0]))
    elif len(first) == 1 < width and is_all and int(first[0]) == len(rows) - 1:
        size = Size(1, int(first[0]))
    elif is_all and first == [str(width), str(len(rows) - 1)] and 2 < len(rows) != width + 1:
        if width == 2 and not header:
            _doubt(grid, rows[0])
        size = Size(1, len(rows) - 1)
    elif first[1:] == [str(width)] and len(second) == width:
        is_known = bool(header) or grid.name.lower().endswith(_SUFFIXES)
        size = Size(1, int(first[0]), may_be_latte=not is_known)
        # The length of a stream is not known yet, so only the usual form of the line is doubted.
        may_fit = size.rows >= len(rows) and (is_known or width != 2 or grid.delimiter.isspace())
        fits = size.rows == len(rows) - 1 if is_all else may_fit
        if width == 2 and not is_known:
            if fits and size.rows > 1:
                _doubt(grid, rows[0])
            return None
        if not fits and header:
            return None
    else:
        return None
    if is_all:
        size.require(len(rows) - size.lines, grid.name)
    return size


def doubt_size_below_header(grid: Grid, header: Row, rows: list[Row]) -> None:
    """A title of two words looks like the header of two columns."""
    is_size = len(rows) > 2 and sorted(rows[0].cells) == sorted([str(len(rows) - 1), "2"])
    if is_size and grid.delimiter.isspace() and not are_axes(header.cells):
        _doubt(grid, rows[0], Option("skip_rows", rows[0].number), Option("header", True))


def _is_sparse(rows: list[Row]) -> bool:
    """Whether "rows columns entries" is followed by so many distinct positions, with values."""
    if len(rows) < 3 or rows[0].cells[2:] != [str(len(rows) - 1)]:
        return False
    if not all(len(row.cells) == 3 and all(map(_COUNT.fullmatch, row.cells[:2])) for row in rows):
        return False
    (height, width), *places = [(int(row.cells[0]), int(row.cells[1])) for row in rows]
    return len(set(places)) == len(places) and all(i <= height and j <= width for i, j in places)


def _doubt(grid: Grid, row: Row, *choices: Option) -> NoReturn:
    choices = choices or (Option("header", True), Option("header", False))
    raise InputError(
        f"{grid.place(row)}: {quoted(' '.join(row.cells))} may be the table's size or its first row"
        + naming("; skip it with {} or keep it with {}", *choices)
    )
