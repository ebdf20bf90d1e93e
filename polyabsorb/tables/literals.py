"""JSON and written matrices, as rows and the names of their columns."""

import json
import re
from typing import Any

import numpy as np

from polyabsorb.errors import InputError
from polyabsorb.tables.cells import is_number
from polyabsorb.tables.grid import MAX_TABLE_CELLS, MAX_TABLE_ROWS, Block, Grid, Row
from polyabsorb.tables.matrices import MAX_NESTING, parse_matrix
from polyabsorb.tables.remarks import ELLIPSES, cut_short
from polyabsorb.tables.text import quoted, tell

COMMENT_LINE = re.compile(r"^[ \t]*+(?:#|%|//|```).*", re.MULTILINE)
_TABLE_KEYS = ("vectors", "sequence", "jobs", "data", "rows", "matrix")


def literal_grid(text: str, name: str) -> Grid:
    """The cells of JSON, JSON Lines, a pasted matrix or an inline one such as ``1,0;1,1``."""
    MAX_TABLE_CELLS.check(text.count(","), f"cells in {name}")
    MAX_TABLE_ROWS.check(max(map(text.count, "[{;\n")) // 10, f"rows in {name}")
    text, comments = COMMENT_LINE.subn("", text)
    if comments:
        tell(name, f"skipped {comments:,} comment line(s)")
    _check_nesting(text, name)
    try:
        value = _parse_json(text)
    except json.JSONDecodeError as error:
        if re.search(r'\{\s*["\']', text[:1000]):
            raise InputError(f"{name}, line {error.lineno}: not valid JSON ({error.msg})") from None
        value = parse_matrix(text, name)
    names, rows = _tabulate(value, name)
    MAX_TABLE_ROWS.check(len(rows), f"rows in {name}")
    cells = (
        Row(number, [_cell(item, f"{name}, row {number}") for item in row])
        for number, row in enumerate(rows, 1)
    )
    return Grid(name, iter([Block(cells)]), names=names)


def _check_nesting(text: str, name: str) -> None:
    data = re.sub(rb'"[^"\n]{0,500}"', b"", text.encode(errors="replace"))
    others = bytes(set(range(256)) - set(b"[]{}()"))
    steps = data.translate(bytes.maketrans(b"[{(]})", b"\1\1\1\xff\xff\xff"), others)
    depths = np.frombuffer(steps, np.int8)[: 2 * MAX_TABLE_CELLS.most].cumsum()
    MAX_NESTING.check(int(depths.max(initial=0)), f"depth of brackets in {name}")


def _parse_json(text: str) -> Any:
    # Numbers stay text, so that their digits decide whether they are exact.
    load = json.JSONDecoder(
        parse_float=str, parse_int=str, parse_constant=str, object_pairs_hook=_unique_keys
    ).decode
    try:
        return load(text)
    except RecursionError:
        raise InputError(f"the JSON is nested past the limit {MAX_NESTING.name}") from None
    except json.JSONDecodeError as error:
        if error.msg != "Extra data":
            raise
    return [
        _parse_json_line(load, line, k) for k, line in enumerate(text.split("\n")) if line.strip()
    ]


def _parse_json_line(load: Any, line: str, index: int) -> Any:
    try:
        return load(line)
    except json.JSONDecodeError as error:
        error.lineno = index + 1
        raise


def _unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    mapping: dict[str, Any] = {}
    for key, value in pairs:
        if key in mapping:
            raise InputError(f"the JSON key {quoted(key)} appears twice in one object")
        mapping[key] = value
    return mapping


def _tabulate(value: Any, name: str) -> tuple[list[str] | None, list[Any]]:
    """Column names, if there are any, and rows."""
    if isinstance(value, dict):
        return _tabulate_object(value, name)
    if not isinstance(value, list):
        return None, [[value]]
    if value and all(isinstance(row, dict) for row in value):
        names = list(dict.fromkeys(key for row in value for key in row))
        MAX_TABLE_CELLS.check(len(names) * len(value), f"cells in {name}")
        return names, [[row.get(key) for key in names] for row in value]
    if not any(isinstance(row, list) for row in value):
        if len(value) > 1:
            tell(name, "read a flat list as one row (--transpose makes it a column)")
        return None, [value] if value else []
    for number, row in enumerate(value, 1):
        if isinstance(row, str) and row in ELLIPSES:
            raise cut_short(f"{name}, row {number}")
        if not isinstance(row, list) or not row:
            raise InputError(f"{name}, row {number}: {quoted(str(row))} is not a row of numbers")
    return None, value


def _tabulate_object(value: dict[str, Any], name: str) -> tuple[list[str] | None, list[Any]]:
    tables = [
        k for k, v in value.items() if isinstance(v, list) and v and isinstance(v[0], list | dict)
    ]
    tables = [key for key in tables if key.lower() in _TABLE_KEYS] or tables
    if len(tables) == 1:
        names, rows = _tabulate(value[tables[0]], name)
        if names is None and isinstance(value.get("columns"), list):
            names = [_cell(item, name) for item in value["columns"]]
        if others := [key for key in value if key not in (tables[0], "columns")]:
            tell(name, f"read the key {quoted(tables[0])}; skipped {quoted(', '.join(others))}")
        return names, rows
    parts = list(value.values())
    if parts and all(isinstance(part, dict) for part in parts):
        labels = list(dict.fromkeys(label for part in parts for label in part))
        MAX_TABLE_CELLS.check(len(labels) * len(parts), f"cells in {name}")
        by_row = not all(map(is_number, labels))
        tell(name, f"read each outer key as a {'row' if by_row else 'column'} (see --transpose)")
        if by_row:
            rows = [[key, *map(part.get, labels)] for key, part in value.items()]
            return ["name", *labels], rows
        return list(value), [[part.get(label) for part in parts] for label in labels]
    if tables or not parts or not all(isinstance(part, list) for part in parts):
        raise InputError(f'{name}: expected a list of rows, alone or under a key such as "vectors"')
    if len(set(map(len, parts))) > 1:
        raise InputError(f"{name}: ragged input: the lists under its keys differ in length")
    tell(name, "read the list under each key as a column (--transpose makes it a row)")
    return list(value), list(zip(*parts, strict=True))


def _cell(item: Any, where: str) -> str:
    if isinstance(item, list | dict):
        raise InputError(f"{where}: a cell holds a list; a table has two levels, rows and cells")
    if item in ELLIPSES:
        raise cut_short(where)
    return "" if item is None else str(item).strip()
