"""Excel workbooks (.xlsx), read with openpyxl once their unpacked size is known to be safe."""

import datetime
import io
import math
import re
import zipfile
from typing import Any

from polyabsorb.errors import InputError
from polyabsorb.messages import Option, naming
from polyabsorb.runtime.warning_filters import catch_warnings
from polyabsorb.tables.cells import has_comma_numbers, has_value
from polyabsorb.tables.grid import (
    MAX_TABLE_CELLS,
    Block,
    Grid,
    Row,
    TableOptions,
)
from polyabsorb.tables.text import MAX_FILE_BYTES, quoted, tell

MAGIC = b"PK\x03\x04"

_TAGS_PER_CELL = 3
_FORMULA = rb'<c (?![^<>]*t="str")[^<>]*>\s*<f[^<>]*>(?:[^<>]*</f>)?\s*'
"""A formula that gives text, which may be empty, is marked ``t="str"``."""
_UNCOMPUTED = re.compile(_FORMULA + rb"(?:<v\s*/>|<v></v>)?\s*</c>")
_STORED_AS_ZERO = re.compile(_FORMULA + rb"<v>0</v>")
_TO_BE_COMPUTED = re.compile(rb'fullCalcOnLoad="(?:1|true)"')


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
        if any(has_value(cell) for row in rows for cell in row.cells)
    ] or list(sheets)[:1]
    if len(titles) != 1:
        raise InputError(
            f"{name} has numbers in the sheets {_listed(titles)}"
            + naming("; choose with {}", Option("sheet"))
        )
    if others := [title for title, rows in sheets.items() if rows and title != titles[0]]:
        tell(name, f"read the sheet {quoted(titles[0])}; skipped {_listed(others)}")
    rows = sheets[titles[0]]
    if options.decimal == "," or has_comma_numbers(rows):
        # Stored numbers must fit the decimal mark that the sheet's text cells use.
        for row in rows:
            row.cells[:] = [x.without_point() if type(x) is _StoredNumber else x for x in row.cells]
    return Grid(name, iter([Block(rows)]), freehand=True)


def _listed(titles: list[str]) -> str:
    return ", ".join(map(quoted, titles[:10]))


def _inspect(data: bytes, name: str) -> bool:
    """Refuse archives that would explode; say whether the stored values of formulas are real.

    A library that writes a formula stores nothing for it, or 0 and a request to compute it.
    """
    tags, uncomputed, has_zero, is_stale = 0, False, False, False
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = archive.infolist()
        if not any(member.filename == "[Content_Types].xml" for member in members):
            raise InputError(
                f"{name} is a zip archive but not .xlsx; save it as .xlsx, .npy or CSV"
            )
        unpacked = sum(member.file_size for member in members)
        MAX_FILE_BYTES.check(unpacked, f"unpacked bytes of {name}")
        for member in members:
            with archive.open(member) as file:
                part = file.read(member.file_size)  # Bounded even if the stated size is a lie.
            if b"<!ENTITY" in part.replace(b"\0", b""):
                raise InputError(f"{name} declares XML entities, which no workbook needs")
            tags += part.count(b"<") - part.count(b"</")
            MAX_TABLE_CELLS.check(tags // _TAGS_PER_CELL, f"cells in {name}")
            uncomputed |= _UNCOMPUTED.search(part) is not None
            has_zero |= _STORED_AS_ZERO.search(part) is not None
            is_stale |= _TO_BE_COMPUTED.search(part) is not None
    return not (uncomputed or has_zero and is_stale)


def _read_sheets(data: bytes, name: str, sheet: str | int | None) -> dict[str, list[Row]]:
    has_values = _inspect(data, name)
    import openpyxl

    book = openpyxl.load_workbook(
        io.BytesIO(data), read_only=True, data_only=has_values, keep_links=False
    )
    titles = [page.title for page in book.worksheets]
    if sheet is not None:
        by_position = {str(position): title for position, title in enumerate(titles)}
        chosen = sheet if sheet in titles else by_position.get(str(sheet))
        if chosen is None:
            raise InputError(f"{name} has no sheet {sheet!r}; its sheets are {_listed(titles)}")
        titles = [chosen]
    return {title: _rows(book[title], name) for title in titles}


def _rows(page: Any, name: str) -> list[Row]:
    page.reset_dimensions()  # The stated extent is often wrong.
    rows, cells = [], 0
    for number, values in enumerate(page.iter_rows(values_only=True), 1):
        cells += len(values)
        if cells + number > MAX_TABLE_CELLS.most:
            MAX_TABLE_CELLS.check(cells + number, f"cells in {name}")
        if any(value is not None for value in values):
            rows.append(Row(number, [_text(value) for value in values]))
    return rows


def _text(value: Any) -> str:
    if isinstance(value, datetime.datetime):  # Typing 1/3 makes one; it must not pass for a name.
        return value.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, float) and math.isfinite(value):
        return _StoredNumber(repr(value).removesuffix(".0"))
    if isinstance(value, str) and value.startswith("=") and "^" not in value:
        # Spreadsheets agree with the grammar of formulas but for powers: their -2^2 is 4.
        formula = value[1:].replace("PI()", "pi")
        return formula if has_value(formula) else value
    if hasattr(value, "ref"):  # openpyxl's object for a formula that fills several cells
        return f"={value.ref}"
    return "" if value is None else str(value).strip()


class _StoredNumber(str):
    """The text of a cell that holds a number, as opposed to text that spells one."""

    def without_point(self) -> str:
        mantissa, _, exponent = self.partition("e")
        whole, _, places = mantissa.partition(".")
        return f"{whole}{places}e{int(exponent or 0) - len(places)}".removesuffix("e0")
