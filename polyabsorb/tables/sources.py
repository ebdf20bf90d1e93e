"""The one way into a table: find a source's format from its content, and take its first rows."""

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from itertools import chain

from polyabsorb.arithmetic.formulas import is_valid_formula
from polyabsorb.errors import InputError
from polyabsorb.runtime.atomic import PathLike
from polyabsorb.tables import archives, npy, workbooks
from polyabsorb.tables.delimited import delimited_grid
from polyabsorb.tables.grid import (
    MAX_TABLE_BYTES,
    MAX_TABLE_CELLS,
    MAX_TABLE_ROWS,
    Block,
    Grid,
    Row,
    TableOptions,
)
from polyabsorb.tables.literals import COMMENT_LINE, literal_grid
from polyabsorb.tables.matrices import is_literal
from polyabsorb.tables.printouts import is_printout, printout_grid
from polyabsorb.tables.remarks import refuse_other_format, require_harmless
from polyabsorb.tables.text import byte_blocks, decode, limited, quoted, source_name, tell

HEAD_ROWS = 1_000
HEAD_CELLS = 100_000

_ONE_LINE_MATRIX = re.compile(r"[-\d./]++(?:[, ]++[-\d./]++)++(?: *; *[-\d./, ]++)++;?\s*+")


@contextmanager
def open_grid(source: PathLike, options: TableOptions, *, whole: bool) -> Iterator[Grid]:
    """The cells of a file or standard input. Unless `whole`, text and .npy may be of any length."""
    name = source_name(source)
    with closing(byte_blocks(source, MAX_TABLE_BYTES if whole else None)) as blocks:
        first = next(blocks, b"")
        data = chain([first], blocks)
        if archives.is_mat(first, name):
            yield archives.mat_grid(_held(data, name), name, options.sheet)
        elif archives.is_npz(first):
            yield archives.npz_grid(_held(data, name), name, options.sheet)
        elif first.startswith(workbooks.MAGIC):
            yield workbooks.workbook_grid(_held(data, name), name, options)
        elif options.sheet is not None:
            raise InputError(f"{name} is not a workbook, so --sheet does not apply")
        elif first.startswith(npy.MAGIC):
            yield npy.npy_grid(first, blocks, name)
        else:
            yield _text_grid(decode(data, name, options.encoding), name, options, whole)


def _held(data: Iterable[bytes], name: str) -> bytes:
    return b"".join(limited(data, MAX_TABLE_BYTES, name))


def _joined(texts: Iterable[str], name: str) -> str:
    return _held((text.encode(errors="replace") for text in texts), name).decode()


def _with_harmless_comments(grid: Grid, start: str, options: TableOptions) -> Grid:
    for comment in COMMENT_LINE.findall(start):
        require_harmless(comment, grid.name, transposed=options.transpose)
    return grid


def _text_grid(texts: Iterator[str], name: str, options: TableOptions, whole: bool) -> Grid:
    start = next(texts, "")
    texts = chain([start], texts)

    if archives.MARKET_BANNER.match(start) and not options.skip_rows:
        return archives.market_grid(_joined(texts, name), name)
    refuse_other_format(start.split("\n", options.skip_rows)[-1], name)
    if options.delimiter is None and options.decimal != ",":
        if not options.skip_rows and is_printout(start):
            texts = iter([shown := _joined(texts, name)])
            if grid := printout_grid(shown, name):
                return _with_harmless_comments(grid, start, options)
        one_line = _ONE_LINE_MATRIX.fullmatch(start) or _is_line_of_formulas(start)
        if one_line:
            tell(name, "read the semicolons as ends of rows (--delimiter ';' makes it one row)")
        if one_line or is_literal(start):
            return _with_harmless_comments(literal_grid(_joined(texts, name), name), start, options)
    return delimited_grid(_few_lines(texts, name) if whole else texts, name, options)


def _is_line_of_formulas(text: str) -> bool:
    line = text.strip().removesuffix(";")
    is_matrix = "\n" not in line and "," in line and ";" in line and not is_literal(line)
    return is_matrix and any(
        is_valid_formula(cell.strip()) for cell in re.split("[,;]", line, maxsplit=100)
    )


def _few_lines(texts: Iterable[str], name: str) -> Iterator[str]:
    """Blank lines are not rows, but take time as well."""
    lines = 0
    for text in texts:
        lines += text.count("\n")
        MAX_TABLE_ROWS.check(lines // 2, f"rows in {name}")
        yield text


def take_head(grid: Grid, options: TableOptions, *, whole: bool) -> tuple[list[Row], Grid | None]:
    """The rows that decide the layout, and the rest of the grid, if there is any."""
    head: list[Row] = []
    count = cells = 0
    if options.skip_rows:
        tell(grid.name, f"skipped the first {options.skip_rows} {grid.unit}(s), as asked")
    for block in grid.blocks:
        rows = iter(block.rows())
        for row in rows:
            if row.number <= options.skip_rows:
                continue
            if not whole and (count >= HEAD_ROWS or cells >= HEAD_CELLS and count >= 8):
                return head, replace(grid, blocks=chain([Block(chain([row], rows))], grid.blocks))
            head.append(row)
            count, cells = count + (not row.comment), cells + len(row.cells)
            if len(head) > MAX_TABLE_ROWS.most or cells > MAX_TABLE_CELLS.most:
                MAX_TABLE_ROWS.check(len(head), f"rows in {grid.name}")
                MAX_TABLE_CELLS.check(cells, f"cells in {grid.name}")
    return head, None


class Skipped:
    """Rows that hold no data, counted by kind so that each kind is reported once."""

    def __init__(self, grid: Grid, check: Callable[[str, str], None] | None = None) -> None:
        """`check` is given the text and the place of each row, and may refuse it."""
        self._grid, self._check = grid, check
        self._kinds: dict[str, tuple[Row, int]] = {}

    def add(self, kind: str, row: Row) -> None:
        if self._check is not None:
            self._check(row.comment or " ".join(row.cells), self._grid.place(row))
        first, count = self._kinds.get(kind, (row, 0))
        self._kinds[kind] = first, count + 1

    def filter(self, rows: Iterable[Row]) -> Iterator[Row]:
        """The rows other than comments and empty ones, without empty cells at their ends."""
        for row in rows:
            if row.comment:
                self.add("comment", row)
            elif any(row.cells):
                while not row.cells[-1]:
                    row.cells.pop()
                yield row
            elif self._grid.freehand:
                self.add("empty row", row)
            else:
                raise InputError(f"{self._grid.place(row)}: every cell is empty or null")

    def report(self) -> None:
        for kind, (row, count) in self._kinds.items():
            text = row.comment or " ".join(row.cells).strip()
            place = f"{self._grid.unit} {row.number}" + (f": {quoted(text)}" if text else "")
            what = f"the {kind} in" if count == 1 else f"{count:,} {kind}s, the first in"
            tell(self._grid.name, f"skipped {what} {place}")
        self._kinds.clear()
