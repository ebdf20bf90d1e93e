"""Which rows of a table hold data, and which are comments, totals or empty."""

import re
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from fractions import Fraction
from itertools import chain

from polyabsorb.errors import InputError
from polyabsorb.tables.cells import is_number
from polyabsorb.tables.columns import INDEX_NAMES, JOB_NAMES
from polyabsorb.tables.grid import MAX_TABLE_CELLS, Block, Blocks, Grid, Row, TableOptions, either
from polyabsorb.tables.remarks import require_harmless
from polyabsorb.tables.text import quoted, tell

HEAD_ROWS = 1_000
HEAD_CELLS = 100_000
SUMMARY = re.compile(r"(?:(?P<total>(?:grand |sub-?)?totals?)|sum|(?P<mean>mean|average)):?", re.I)

_LEAST_ROW_CELLS = 10
"""What a row counts for towards `MAX_TABLE_CELLS`, however short it is."""
_MARKED_LABEL = re.compile(r'"?([#%])[^\s#%,;|"]')
_SUM_ERROR = Fraction(1, 10**12)
"""Of a spreadsheet's sum in doubles, relative to the size of its terms."""


def take_head(grid: Grid, options: TableOptions, *, whole: bool) -> tuple[list[Row], Blocks | None]:
    """The rows that decide the layout, and the rest of the grid, if there is any."""
    head: list[Row] = []
    count = cells = 0
    for block in grid.blocks:
        rows = iter(block.rows())
        for row in rows:
            if row.number <= options.skip_rows:
                continue
            if not whole and (count >= HEAD_ROWS or cells >= HEAD_CELLS and count >= 8):
                return head, chain([Block(chain([row], rows))], grid.blocks)
            head.append(row)
            count, cells = count + (not row.comment), cells + max(len(row.cells), _LEAST_ROW_CELLS)
            if cells > MAX_TABLE_CELLS.most:
                MAX_TABLE_CELLS.check(cells, f"cells in {grid.name}")
    return head, None


def adds_up(summary: str, terms: Sequence[str], *, mean: bool) -> bool:
    """Whether a number is the sum or mean of others, as far as the decimals shown can tell."""
    try:
        values = [Fraction(text) for text in (summary, *terms)]
        places = [Decimal(x).as_tuple().exponent for x in (summary, *terms) if "." in x]
    except (ValueError, ArithmeticError):  # A formula
        return False
    last_digit = Fraction(10) ** min(map(int, places), default=0)
    slack = len(places) * (last_digit / 2 + _SUM_ERROR * max(map(abs, values)))
    return abs(values[0] - sum(values[1:]) / Fraction(len(terms) if mean else 1)) <= slack


class Skipped:
    """Rows that hold no data, counted by kind so that each kind is reported once."""

    def __init__(self, grid: Grid, head: list[Row], options: TableOptions) -> None:
        self._grid, self._options, self._all_rows = grid, options, options.all_rows
        self._kinds: dict[str, tuple[Row, int]] = {}
        plain = [row for row in head if not row.comment and any(map(is_number, row.cells))]
        self._widths = {len(row.cells) for row in plain}
        firsts = {row.cells[0].casefold() for row in head if row.cells and not row.comment} - {""}
        is_titled = any(INDEX_NAMES.fullmatch(x) or JOB_NAMES.fullmatch(x) for x in firsts)
        self._has_names = not is_number(plain[-1].cells[0]) if plain else is_titled
        self._may_have_labels = self._has_names or is_titled or not plain

    def add(self, kind: str, row: Row) -> None:
        if not self._options.scenarios:  # Remarks on geometry have no bearing on jobs.
            is_oriented = self._options.transpose is not None
            require_harmless(row.text, self._grid.place(row), is_oriented=is_oriented)
        first, count = self._kinds.get(kind, (row, 0))
        self._kinds[kind] = first, count + 1

    def filter(self, rows: Iterable[Row]) -> Iterator[Row]:
        """The rows other than comments and empty ones, without empty cells at their ends."""
        for row in rows:
            if row.comment:
                row = self._uncommented(row)
            if row.comment:
                self.add("comment", row)
            elif any(row.cells):
                while self._grid.freehand and not row.cells[-1]:
                    row.cells.pop()
                yield row
            elif self._grid.freehand:
                self.add("empty row", row)
            else:
                raise InputError(f"{self._grid.place(row)}: every cell is empty or null")

    def _uncommented(self, row: Row) -> Row:
        """The row as data, if its ``#`` or ``%`` only starts its label."""
        marked = _MARKED_LABEL.match(row.comment)
        fits = self._may_have_labels and (not self._widths or len(row.cells) in self._widths)
        if not (marked and fits and any(map(is_number, row.cells[1:]))):
            return row
        # Among names, #12 cannot be row 12 commented out.
        is_label = self._has_names and row.cells[0].isdigit()
        if self._all_rows is None and not is_label:
            raise either(self._grid.shown(row), "all_rows", "a labelled row", "a comment")
        if self._all_rows is False:
            return row
        return Row(row.number, [marked[1] + row.cells[0], *row.cells[1:]])

    def takes_summary(self, row: Row, label: re.Match[str], does_add_up: bool | None) -> bool:
        """Skip a row whose label matches `SUMMARY`, if it is one. None: it is in doubt."""
        is_summary = not self._all_rows
        if self._all_rows is None:
            if does_add_up != bool(label["total"]):
                summary = f"the {'mean' if label['mean'] else 'total'} of the others"
                raise either(self._grid.shown(row), "all_rows", "a labelled row", summary)
            is_summary = bool(does_add_up)
        if is_summary:
            self.add("total", row)
        return is_summary

    def report(self) -> None:
        for kind, (row, count) in self._kinds.items():
            place = f"{self._grid.unit} {row.number}" + f": {quoted(row.text)}" * bool(row.text)
            what = f"the {kind} in" if count == 1 else f"{count:,} {kind}s, the first in"
            tell(self._grid.name, f"skipped {what} {place}")
        self._kinds.clear()
