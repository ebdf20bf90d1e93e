"""The lines with which 4ti2, Qhull and others state a table's size before its rows."""

import re
from typing import NamedTuple

from polyabsorb.errors import InputError
from polyabsorb.messages import Option, naming
from polyabsorb.tables.columns import are_axes
from polyabsorb.tables.grid import Grid, Row, either, two_readings

_READINGS = "the table's size", "its first row"
_COUNT = re.compile(r"[1-9][0-9]{0,17}")
_SUFFIXES = (".mat", ".lat", ".gra", ".mar", ".cir", ".gro", ".hil", ".ray")
"""4ti2's, whose files always start with their size."""


class Size(NamedTuple):
    """How many lines state the size, and how many rows they announce. LattE's look the same."""

    lines: int
    rows: int
    may_be_latte: bool = False


def size_lines(grid: Grid, rows: list[Row], header: bool | None, *, is_all: bool) -> Size | None:
    """The size as "rows columns" or the reverse, as "rows" alone, or on Qhull's two lines."""
    if not grid.delimiter or header is False or len(rows) < 2:
        return None
    first, second, width = rows[0].cells, rows[1].cells, len(rows[-1].cells)
    if not _COUNT.fullmatch(first[0]):
        return None
    if is_all and grid.delimiter.isspace() and _is_sparse(rows):
        raise InputError(
            f"{grid.shown(rows[0])} may be the size of a sparse matrix (put the line "
            "%%MatrixMarket matrix coordinate real general above it) or a row"
            + naming(" (use {})", Option("header", False))
        )
    is_qhull = len(rows) > 2 and (len(first) == 1 or first[1].isalpha()) and len(second) == 1
    if is_qhull and width > 1 and first[0] == str(width) and _COUNT.fullmatch(second[0]):
        return Size(2, int(second[0]))
    below, is_known = len(rows) - 1, bool(header) or grid.name.lower().endswith(_SUFFIXES)
    if is_all and width > 1 and first == [str(below)]:
        return Size(1, below)
    if is_all and first == [str(width), str(below)] and 1 < below != width:
        size, fits = Size(1, below), True
    elif first[1:] == [str(width)] and len(second) == width:
        size = Size(1, int(first[0]), may_be_latte=not is_known)
        # The length of a stream is not known yet, so only the usual form of the line is doubted.
        may_fit = size.rows > below and (is_known or width != 2 or grid.delimiter.isspace())
        fits = size.rows == below if is_all else may_fit
    else:
        return None
    if width != 2 or is_known:
        return size if fits or not header else None
    if fits and size.rows > 1:
        raise either(grid.shown(rows[0]), "header", *_READINGS)
    return None


def doubt_size_below_header(grid: Grid, header: Row, rows: list[Row]) -> None:
    """A title of two words looks like the header of two columns."""
    is_size = len(rows) > 2 and sorted(rows[0].cells) == sorted([str(len(rows) - 1), "2"])
    if is_size and grid.delimiter.isspace() and not are_axes(header.cells):
        options = Option("skip_rows", rows[0].number), Option("header", True)
        raise two_readings(grid.shown(rows[0]), *zip(_READINGS, options, strict=True))


def _is_sparse(rows: list[Row]) -> bool:
    """Whether "rows columns entries" is followed by so many distinct positions, with values."""
    if len(rows) < 3 or rows[0].cells[2:] != [str(len(rows) - 1)]:
        return False
    if not all(len(row.cells) == 3 and all(map(_COUNT.fullmatch, row.cells[:2])) for row in rows):
        return False
    (height, width), *places = [(int(row.cells[0]), int(row.cells[1])) for row in rows]
    return len(set(places)) == len(places) and all(i <= height and j <= width for i, j in places)
