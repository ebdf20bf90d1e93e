"""Excel workbooks (.xlsx), read with openpyxl once their unpacked size is known to be safe."""

import datetime
import io
import math
import re
import zipfile
from typing import Any

from polyabsorb.errors import InputError
from polyabsorb.runtime.limits import Limit
from polyabsorb.runtime.warning_filters import catch_warnings
from polyabsorb.tables.cells import has_comma_numbers, is_number
from polyabsorb.tables.grid import (
    MAX_TABLE_CELLS,
    MAX_TABLE_ROWS,
    Block,
    Grid,
    Row,
    TableOptions,
)
from polyabsorb.tables.text import quoted, tell

MAGIC = b"PK\x03\x04"
MAX_WORKBOOK_BYTES = Limit("max-workbook-bytes", 100_000_000)
MAX_WORKBOOK_TAGS = Limit("max-workbook-tags", 5_000_000)

_UNCOMPUTED = re.compile(rb"(?:</f>|<f [^<>]{0,200}/>)\s*(?:<v\s*/>|<v></v>)?\s*</c>")


def workbook_grid(data: bytes, name: str, options: TableOptions) -> Grid:
    """The cells of the chosen worksheet, or of the only one that holds numbers."""
    try:
        with catch_warnings(action="ignore"):  # about styles and extensions
            sheets = _read_sheets(data, name, options.sheet)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # A damaged archive fails in many ways inside openpyxl.
        raise InputError(f"{name} is not a readable .xlsx workbook: {quoted(str(error))}") from None
    titles = [
        title
        for title, rows in sheets.items()
        if any(is_number(cell) for row in rows for cell in row.cells)
    ] or list(sheets)[:1]
    if len(titles) != 1:
        raise InputError(f"{name} has numbers in the sheets {_listed(titles)}; choose with --sheet")
    if others := [title for title, rows in sheets.items() if rows and title != titles[0]]:
        tell(name, f"read the sheet {quoted(titles[0])}; skipped {_listed(others)} (see --sheet)")
    rows = sheets[titles[0]]
    if options.decimal == "," or has_comma_numbers(rows):
        # Stored numbers must fit the decimal mark that the sheet's text cells use.
        for row in rows:
            row.cells[:] = [x.without_point() if type(x) is _StoredNumber else x for x in row.cells]
    return Grid(name, iter([Block(rows)]), freehand=True)


def _listed(titles: list[str]) -> str:
    return ", ".join(map(quoted, titles[:10]))


def _inspect(data: bytes, name: str) -> bool:
    """Refuse archives that would explode; say whether some formula has no stored value."""
    tags, uncomputed = 0, False
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = archive.infolist()
        if not any(member.filename == "[Content_Types].xml" for member in members):
            raise InputError(
                f"{name} is a zip archive but not .xlsx; save it as .xlsx, .npy or CSV"
            )
        unpacked = sum(member.file_size for member in members)
        MAX_WORKBOOK_BYTES.check(unpacked, f"unpacked bytes of {name}")
        for member in members:
            with archive.open(member) as file:
                part = file.read(member.file_size)  # Bounded even if the stated size is a lie.
            if b"<!ENTITY" in part.replace(b"\0", b""):
                raise InputError(f"{name} declares XML entities, which no workbook needs")
            tags += part.count(b"<") - part.count(b"</")
            MAX_WORKBOOK_TAGS.check(tags, f"XML elements in {name}")
            MAX_TABLE_ROWS.check(part.count(b"<row"), f"rows in {name}")
            MAX_TABLE_CELLS.check(part.count(b"<c "), f"cells in {name}")
            uncomputed = uncomputed or _UNCOMPUTED.search(part) is not None
    return uncomputed


def _read_sheets(data: bytes, name: str, sheet: str | int | None) -> dict[str, list[Row]]:
    uncomputed = _inspect(data, name)
    import openpyxl

    def load(values: bool) -> Any:
        return openpyxl.load_workbook(
            io.BytesIO(data), read_only=True, data_only=values, keep_links=False
        )

    book = load(values=True)
    titles = [page.title for page in book.worksheets]
    if sheet is not None:
        by_position = {str(position): title for position, title in enumerate(titles)}
        chosen = sheet if sheet in titles else by_position.get(str(sheet))
        if chosen is None:
            raise InputError(f"{name} has no sheet {sheet!r}; its sheets are {_listed(titles)}")
        titles = [chosen]
    sheets = {title: _rows(book[title], name) for title in titles}
    if uncomputed:  # Such a cell reads as empty; its formula makes the error say what is wrong.
        formulas = load(values=False)
        for title in titles:
            stored = {row.number: row.cells for row in sheets[title]}
            sheets[title] = _rows(formulas[title], name)
            for row in sheets[title]:
                for column, cell in enumerate(stored.get(row.number, [])):
                    row.cells[column] = cell or row.cells[column]
    return sheets


def _rows(page: Any, name: str) -> list[Row]:
    page.reset_dimensions()  # The stated extent is often wrong.
    rows, cells = [], 0
    for number, values in enumerate(page.iter_rows(values_only=True), 1):
        cells += len(values)
        if cells > MAX_TABLE_CELLS.most or number > 2**20:
            MAX_TABLE_CELLS.check(cells, f"cells in {name}")
            MAX_TABLE_ROWS.check(number, f"rows in {name}")
        if any(value is not None for value in values):
            rows.append(Row(number, [_text(value) for value in values]))
    return rows


def _text(value: Any) -> str:
    if isinstance(value, datetime.datetime):  # Typing 1/3 makes one; it must not pass for a name.
        return value.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, float) and math.isfinite(value):
        return _StoredNumber(repr(value).removesuffix(".0"))
    return "" if value is None else str(value).strip()


class _StoredNumber(str):
    """The text of a cell that holds a number, as opposed to text that spells one."""

    def without_point(self) -> str:
        mantissa, _, exponent = self.partition("e")
        whole, _, places = mantissa.partition(".")
        return f"{whole}{places}e{int(exponent or 0) - len(places)}".removesuffix("e0")
