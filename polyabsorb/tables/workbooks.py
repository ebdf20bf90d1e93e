"""Excel workbooks (.xlsx), read by openpyxl."""

import datetime
import io
import math
import re
from decimal import Decimal
from typing import Any

from polyabsorb.errors import InputError
from polyabsorb.runtime.warning_filters import catch_warnings
from polyabsorb.tables.cells import has_comma_numbers, has_value
from polyabsorb.tables.grid import MAX_TABLE_CELLS, Block, Grid, Row, TableOptions
from polyabsorb.tables.remarks import chosen_part
from polyabsorb.tables.text import reading_as, unpacked

MAGIC = b"PK\x03\x04"

_TAGS_PER_CELL = 3
_FORMULA = rb'<c (?![^<>]*t="str")[^<>]*>\s*<f[^<>]*>(?:[^<>]*</f>)?\s*'
"""A formula that gives text, which may be empty, is marked ``t="str"``."""
_UNCOMPUTED = re.compile(_FORMULA + rb"(?:<v\s*/>|<v></v>)?\s*</c>")
_STORED_AS_ZERO = re.compile(_FORMULA + rb"<v>0</v>")
_TO_BE_COMPUTED = re.compile(rb'fullCalcOnLoad="(?:1|true)"')


def workbook_grid(data: bytes, name: str, options: TableOptions) -> Grid:
    """The cells of the chosen worksheet, or of the only one that holds numbers."""
    import openpyxl

    with reading_as(name, ".xlsx workbook"), catch_warnings(action="ignore"):  # about styles
        has_values = _is_computed(data, name)
        book = openpyxl.load_workbook(
            io.BytesIO(data), True, data_only=has_values, keep_links=False
        )
        sheets = {page.title: _values(page, name) for page in book.worksheets}
    fitness = {
        title: bool(rows) + any(has_value(_text(x)) for row in rows.values() for x in row)
        for title, rows in sheets.items()
    }
    values = sheets[chosen_part(fitness, options.sheet, name)]
    rows = [Row(number, list(map(_text, row))) for number, row in values.items()]
    if options.decimal == "," or has_comma_numbers(rows):  # A stored number must fit that mark.
        rows = [Row(k, [_text(x, has_point=False) for x in row]) for k, row in values.items()]
    return Grid(name, iter([Block(rows)]), freehand=True)


def _is_computed(data: bytes, name: str) -> bool:
    """Whether the stored values of formulas are real. Refuses XML that would fill the memory.

    A library that writes a formula stores nothing for it, or 0 and a request to compute it.
    """
    archive = unpacked(data, name)
    if "[Content_Types].xml" not in archive.namelist():
        raise InputError(f"{name} is a zip archive but not .xlsx; save it as .xlsx, .npy or CSV")
    xml = b"".join(archive.open(member).read(member.file_size) for member in archive.infolist())
    if b"<!ENTITY" in xml.replace(b"\0", b""):
        raise InputError(f"{name} declares XML entities, which no workbook needs")
    tags = xml.count(b"<") - xml.count(b"</")
    MAX_TABLE_CELLS.check(tags // _TAGS_PER_CELL, f"cells in {name}")
    is_stale = _TO_BE_COMPUTED.search(xml) and _STORED_AS_ZERO.search(xml)
    return not (is_stale or _UNCOMPUTED.search(xml))


def _values(page: Any, name: str) -> dict[int, tuple[Any, ...]]:
    """The rows that hold anything, by their number."""
    page.reset_dimensions()  # The stated extent is often wrong.
    rows, cells = {}, 0
    for number, values in enumerate(page.iter_rows(values_only=True), 1):
        MAX_TABLE_CELLS.check(cells := cells + len(values) + 1, f"cells in {name}")
        if any(value is not None for value in values):
            rows[number] = values
    return rows


def _text(value: Any, *, has_point: bool = True) -> str:
    if isinstance(value, datetime.datetime):  # Typing 1/3 makes one; it must not pass for a name.
        return value.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, float) and math.isfinite(value):
        number = Decimal(text := repr(value).removesuffix(".0"))
        place = int(number.as_tuple().exponent)
        return text if has_point or not place else f"{int(number.scaleb(-place))}e{place}"
    if isinstance(value, str) and value.startswith("=") and "^" not in value:
        # Spreadsheets agree with the grammar of formulas but for powers: their -2^2 is 4.
        formula = value[1:].replace("PI()", "pi")
        return formula if has_value(formula) else value
    if hasattr(value, "ref"):  # openpyxl's object for a formula that fills several cells
        return f"={value.ref}"
    return "" if value is None else str(value).strip()
