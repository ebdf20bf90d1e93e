"""Where the numbers of a table are: below its titles and header, beside its labels."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import takewhile

from polyabsorb.errors import InputError
from polyabsorb.messages import Option, counted, naming
from polyabsorb.tables.cells import Spelling, has_value, has_word, is_number, meant_as_number
from polyabsorb.tables.columns import INDEX_NAMES, counts_up, number_columns, title_of
from polyabsorb.tables.grid import CHOOSE_COLUMNS, Grid, Row, TableOptions, either, two_readings
from polyabsorb.tables.remarks import ELLIPSES, cut_short
from polyabsorb.tables.rows import SUMMARY, Skipped, adds_up, take_head
from polyabsorb.tables.sizes import doubt_size_below_header, size_lines
from polyabsorb.tables.text import quoted, tell

_MOST_TITLES = 30


class NumberTable:
    """The coordinates in a grid. `head` holds the first rows; `rest` is None if that is all."""

    def __init__(self, grid: Grid, options: TableOptions, *, whole: bool) -> None:
        if options.scenarios:
            raise InputError(naming("{} is for a file of jobs as T", Option("scenarios", True)))
        self.grid, self._options = grid, options
        raw, self.rest = take_head(grid, options, whole=whole)
        self.skipped = Skipped(grid, raw, options)
        rows = list(self.skipped.filter(raw))
        self.names = grid.names
        self._header: list[str] | None = None
        for row in rows if options.columns is None else ():
            if not ELLIPSES.isdisjoint(row.cells) and any(map(is_number, row.cells)):
                raise cut_short(grid.place(row))
        titles = _titles(rows) if grid.freehand else 0
        self.size = size_lines(grid, rows[titles:], options.header, is_all=self.rest is None)
        if self.size:
            for place, row in enumerate(rows[: titles + self.size.lines]):
                self.skipped.add("title" if place < titles else "size line", row)
            rows = rows[titles + self.size.lines :]
            options, grid.is_matrix = replace(options, index=bool(options.index)), True
        elif rows and grid.names is None and not grid.is_matrix:
            rows = self._below_header(rows, raw, options)
        self.head, self.count = rows, 0
        self._begun: list[str] = []
        if not rows:
            self.finish()
        labels = [row.cells[0].casefold() for row in rows[:4]]
        by_axes = "the columns" if labels in (["x", "y"], ["x", "y", "z"]) else None
        if (columns := grid.may_be_columns or by_axes) and options.transpose is None:
            readings = columns, "the rows across them"
            raise either(f"{grid.name}: the vectors", "transpose", *readings)
        self.width = max(len(rows[0].cells), len(self.names or ()))
        # The label of a total must not hide that the column above it counts the rows.
        data = rows[:-1] if len(rows) > 2 and SUMMARY.fullmatch(rows[-1].cells[0]) else rows
        self.columns = number_columns(grid, self.names, data, self.width, options)
        self.dimension = options.dimension or len(self.columns)
        is_list = grid.is_flat or grid.freehand and not self.size and len(self.columns) == 1
        self.is_undivided = is_list and not options.states_shape
        self._labels = sorted(set(range(self.width)) - set(self.columns))
        self.spelling = Spelling(grid, options.decimal, rows, self.columns, whole=whole)
        self.skipped.report()

    def whole(self) -> list[list[str]]:
        """All vectors of a table that was read whole."""
        rows = [row.cells for row in self.numbers(self.head)]
        self.finish()
        if self.is_undivided and (count := len(rows) * len(rows[0])) > 1:
            raise self.list_doubt(next((d for d in (3, 2) if count % d == 0), count))
        return list(map(list, zip(*rows, strict=True))) if self._options.transpose else rows

    def numbers(self, rows: Iterable[Row]) -> Iterator[Row]:
        """The vectors in rows, with each coordinate spelled as `numbers.to_number` reads it."""
        for row in self._coordinates(rows):
            self.count += 1
            if len(row.cells) == self.dimension:
                yield row
            elif len(row.cells) > 1 and self.count > 1:
                raise self._misfit(f"its rows have {counted(len(row.cells), 'number')}")
            else:  # One row or one column lists the coordinates of all vectors.
                for cell in row.cells:
                    self._begun.append(cell)
                    if len(self._begun) == self.dimension:
                        yield Row(row.number, self._begun)
                        self._begun = []

    def finish(self) -> None:
        """Check what only the end of the table shows."""
        self.skipped.report()
        if self.size and self.size.rows != self.count:
            raise InputError(
                f"{self.grid.name}: its size line announces {counted(self.size.rows, 'row')}, but "
                f"{self.count:,} follow; if the file is whole, correct the line"
                + naming(" or use {}", Option("skip_rows"))
            )
        if not self.count:
            raise InputError(f"{self.grid.name} is empty: it has no row of numbers")
        if self._begun:
            raise self._misfit(f"it lists {counted(self.count * len(self.columns), 'number')}")

    def list_doubt(self, dimension: int) -> InputError:
        readings = ((f"vectors in R^{d}", Option("dimension", d)) for d in (1, dimension))
        return two_readings(f"{self.grid.name} is a list of numbers, which", *readings)

    def _misfit(self, fault: str) -> InputError:
        return InputError(f"{self.grid.name} does not hold vectors in R^{self.dimension}: {fault}")

    def _below_header(self, rows: list[Row], raw: list[Row], options: TableOptions) -> list[Row]:
        if options.header is False or not (
            self.grid.freehand or options.header or _is_text(rows[0])
        ):
            return rows
        width = Counter(len(row.cells) for row in reversed(rows[:200])).most_common(1)[0][0]
        start = _first_data_row(rows, width)
        above, data = rows[:start], rows[start:]
        if not data:
            raise InputError(
                f"{self.grid.name} has no row of numbers; {self.grid.unit} {rows[-1].number} "
                f"is {quoted(rows[-1].text)}"
            )
        header = next((row for row in reversed(above) if _fits(row, data)), None)
        if header is None and above and self._is_wide_header(above[-1], data[0]):
            header = above[-1]
        if header is None and (options.header or self._is_numbered_header(data)):
            header = data.pop(0)
        if header is None and above and options.index is None and options.columns is None:
            self._doubt_index(above[-1], data)
        for row in above:
            if row is not header:
                self.skipped.add("title", row)
        if header is not None:
            self.skipped.add("header", header)
            self._header = header.cells
            short = bool(data) and len(header.cells) == len(data[0].cells) - 1
            self.names = [""] * (short and _is_labelled(data)) + header.cells
            if not options.header:
                doubt_size_below_header(self.grid, header, data)
        elif data:
            self.names = _commented_names(raw, data[0])
        return data

    def _doubt_index(self, title: Row, data: list[Row]) -> None:
        """pandas and R print no name above an index, and a filter or sort may leave any."""
        firsts = {row.cells[0] for row in data if row.cells[0].isdigit()}
        is_short = _is_text(title) and 1 < len(title.cells) == len(data[0].cells) - 1
        if is_short and 1 < len(firsts) == len(data):
            subject = f"{self.grid.shown(title)} has no name for the first column, so that"
            raise either(subject, "index", "an index", "a coordinate")

    def _is_wide_header(self, row: Row, first: Row) -> bool:
        """More names than numbers means missing numbers, where names are no words of a title."""
        sentence = self.grid.delimiter == " " or any(" " in cell for cell in row.cells)
        return _filled(row) > len(first.cells) and not sentence

    def _is_numbered_header(self, rows: list[Row]) -> bool:
        """pandas names columns 0, 1, 2, …, which only an index beside them makes certain."""
        first, below = rows[0].cells, rows[1:]
        if not below or not self.grid.freehand:
            return False
        if INDEX_NAMES.fullmatch(first[0].casefold()):
            if counts_up(first[1:]):
                # Three numbers in order are too much for a data row that lost its first cell.
                return len(first) > 3 or _is_labelled(below)
            if _is_labelled(below) and first[0] != below[0].cells[0]:
                raise either(self.grid.shown(rows[0]), "header", "column names", "a vector")
        printed = self.grid.delimiter == " " and 1 < len(first) == len(below[0].cells) - 1
        if printed and counts_up(first) and _is_labelled(below):
            return True
        if first[0] != "0" or len(first) < 2 or not counts_up(first):
            return False
        if len(first) > 2:
            raise either(self.grid.shown(rows[0]), "header", "column numbers", "a vector")
        advice = naming(" ({} skips it as column numbers)", Option("header", True))
        tell(self.grid.shown(rows[0]), "kept as a vector" + advice)
        return False

    def _coordinates(self, rows: Iterable[Row]) -> Iterator[Row]:
        is_plain = self.spelling.is_plain
        above: list[list[str]] = []  # Only the head is kept, so a later total cannot be checked.
        for row in self.skipped.filter(rows):
            if row.cells == self._header and not all(map(is_number, row.cells)):
                self.skipped.add("repeated header", row)
                continue
            if self._labels and self._is_summary(row, above if rows is self.head else None):
                continue
            self._check_width(row)
            cells = [row.cells[k] for k in self.columns]
            if not all(map(is_plain, cells)):
                cells = [self._plain(row, k) for k in self.columns]
            if rows is self.head:
                above.append(cells)
            yield Row(row.number, cells)

    def _is_summary(self, row: Row, above: list[list[str]] | None) -> bool:
        label = next(filter(None, (SUMMARY.fullmatch(row.at(k)) for k in self._labels)), None)
        if label is None:
            return False
        if not all(has_value(row.at(k)) for k in self.columns):  # It could be no vector.
            self.skipped.add("total", row)
            return True
        if above is None:
            return self.skipped.takes_summary(row, label, None)
        does_add_up = bool(above) and all(
            adds_up(self._plain(row, k), terms, mean=bool(label["mean"]))
            for k, terms in zip(self.columns, zip(*above, strict=True), strict=True)
        )
        # Above further rows, a sum is as likely to be one more vector.
        is_clear = not does_add_up or row is self.head[-1]
        return self.skipped.takes_summary(row, label, does_add_up if is_clear else None)

    def _check_width(self, row: Row) -> None:
        count = len(row.cells)
        is_enough = max(self.columns) < count
        if count == self.width or is_enough and (count < self.width or self._options.columns):
            return
        model = "the header" if self._header else f"{self.grid.unit} {self.head[0].number}"
        raise InputError(
            f"{self.grid.place(row)}: ragged input: {quoted(row.text)} has "
            f"{counted(count, 'filled cell')}, but {model} has {self.width}"
        )

    def _plain(self, row: Row, column: int) -> str:
        cell = row.cells[column]
        if self.spelling.is_plain(cell):
            return cell
        where = f"{self.grid.place(row)}, {title_of(self.names, column)}"
        try:
            return self.spelling.plain(cell, where)
        except InputError as error:
            advice = CHOOSE_COLUMNS if cell[:1].isalpha() else ""
            if advice and row is self.head[0] and self.grid.freehand and not self._header:
                advice += naming(", or skip a header with {}", Option("header", True))
            error.args = (error.message + advice,)
            raise


def _filled(row: Row) -> int:
    return len(row.cells) - row.cells.count("")


def _is_text(row: Row) -> bool:
    return not any(map(meant_as_number, row.cells))


def _titles(rows: list[Row]) -> int:
    """How many lines of text stand above the numbers; 0 if one of them may be a header."""
    above = list(takewhile(_is_text, rows))
    below = rows[len(above) + 1 :]
    return len(above) if below and not any(_fits(row, below) for row in above) else 0


def _is_labelled(rows: list[Row]) -> bool:
    firsts = [row.cells[0] for row in rows]
    return counts_up(firsts) or all(cell and not meant_as_number(cell) for cell in firsts)


def _fits(header: Row, data: list[Row]) -> bool:
    """Whether a row has a name for each column, except perhaps the labels'."""
    missing = len(data[0].cells) - len(header.cells)
    if missing == 1:
        return len(header.cells) > 1 and _is_labelled(data)
    # Names beyond the first row's cells are columns that are empty there.
    return missing == 0 or missing < 0 and any(len(row.cells) == len(header.cells) for row in data)


def _first_data_row(rows: list[Row], width: int) -> int:
    """A row with a number in it is data unless it reads as words and is shaped unlike data."""
    labelled = not meant_as_number(next(filter(None, rows[-1].cells)))
    start = len(rows)
    for index, row in enumerate(rows):
        if _is_text(row):
            continue
        first, *others = filter(None, row.cells)
        like_data = (
            len(row.cells) == width and bool(others) or labelled and all(map(has_value, others))
        )
        if like_data or meant_as_number(first) or not has_word(first):
            start = index
            break
    # Lines such as "Run,17" are titles if the header comes after them.
    for index, row in enumerate(rows[start : min(len(rows) - 1, _MOST_TITLES)], start):
        if _is_text(row):
            if _filled(row) >= max(2, width - 1):
                return index + 1
        elif has_value(next(filter(None, row.cells))) or labelled and _filled(row) >= width:
            break
    return start


def _commented_names(raw: list[Row], first: Row) -> list[str] | None:
    """The header that numpy.savetxt writes as a comment."""
    above = [row for row in raw[:_MOST_TITLES] if row.comment and row.number < first.number]
    if not above or len(above[-1].cells) != len(first.cells) or not _is_text(above[-1]):
        return None
    # A sentence may have as many words as there are columns; it must not make an index of one.
    names = above[-1].cells
    return None if names[0].casefold() in ("row", "vector", "no", "number", "name") else names
