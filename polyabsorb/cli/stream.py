"""Reading a sequence one line at a time, for an answer before the next line is written."""

import sys
from collections.abc import Iterator
from contextlib import nullcontext
from dataclasses import replace
from itertools import chain

from polyabsorb.arithmetic.numbers import Number, to_number
from polyabsorb.errors import InputError
from polyabsorb.runtime.limits import MAX_DIMENSION
from polyabsorb.tables.cells import meant_as_number
from polyabsorb.tables.delimited import MAX_LINE_LENGTH, delimited_grid
from polyabsorb.tables.grid import Row, TableOptions
from polyabsorb.tables.layout import NumberTable
from polyabsorb.tables.text import decode, source_name


def arriving_rows(source: str, options: TableOptions) -> Iterator[list[Number]]:
    """The first line with a number, and the lines above it, decide the layout."""
    if options.transpose or options.sheet is not None:
        raise InputError("--stream reads lines of text, so not with --transpose or --sheet")
    name = source_name(source)
    lines = enumerate(decode(_lines(source, name), name, options.encoding), 1)
    head, header_due = "", bool(options.header)
    for number, line in lines:
        head += line
        MAX_LINE_LENGTH.check(len(head), f"characters before the first row of {name}")
        rows = _rows(line, number, name, options) if number > options.skip_rows else []
        cells = [cell for row in rows if not row.comment for cell in row.cells]
        if any(map(meant_as_number, cells)) and not header_due:
            break
        header_due = header_due and not cells
    grid = delimited_grid(iter([head]), name, options)
    table = NumberTable(grid, options, whole=False)
    MAX_DIMENSION.check(table.dimension, f"dimension of {name}")
    options = replace(options, delimiter=grid.delimiter)
    rest = (row for number, line in lines for row in _rows(line, number, name, options))
    for row in table.numbers(chain(table.head, rest)):
        yield [to_number(cell, grid.place(row)) for cell in row.cells]
    table.finish()


def _lines(source: str, name: str) -> Iterator[bytes]:
    try:
        with nullcontext(sys.stdin.buffer) if source == "-" else open(source, "rb") as file:
            while line := file.readline(MAX_LINE_LENGTH.most + 1):
                MAX_LINE_LENGTH.check(len(line), f"characters in a line of {name}")
                yield line
    except OSError as error:
        raise InputError(f"cannot read {name}: {error.strerror or error}") from None


def _rows(line: str, number: int, name: str, options: TableOptions) -> list[Row]:
    blocks = delimited_grid(iter([line]), name, replace(options, skip_rows=0)).blocks
    return [row._replace(number=number) for block in blocks for row in block.rows()]
