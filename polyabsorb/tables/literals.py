"""JSON and written matrices, as rows and the names of their columns."""

import json
import re
from collections.abc import Iterable
from typing import Any

from polyabsorb.errors import InputError
from polyabsorb.tables.columns import INDEX_NAMES, WEIGHT_NAMES, are_axes
from polyabsorb.tables.grid import MAX_TABLE_CELLS, Block, Grid, Row
from polyabsorb.tables.matrices import TOO_DEEP, parse_matrix
from polyabsorb.tables.remarks import ELLIPSES, cut_short, skip_others
from polyabsorb.tables.text import quoted

_INNER_LINE_END = re.compile(r"(?<=\S)(?=[^\S\n]*+\n\s*+\S)")
_TABLE_KEYS = ("vectors", "sequence", "jobs", "data", "rows", "matrix")


def literal_grid(text: str, name: str) -> Grid:
    """The cells of JSON, JSON Lines, a pasted matrix or an inline one such as ``1,0;1,1``."""
    MAX_TABLE_CELLS.check(max(map(text.count, ",[{;\n")), f"cells in {name}")
    grid = Grid(name, iter(()))
    try:
        rows = _tabulate(_parse(text, grid), grid)
    except RecursionError:
        raise InputError(f"{name}: {TOO_DEEP}") from None
    cells = (
        Row(number, [_cell(item, f"{name}, row {number}") for item in row])
        for number, row in enumerate(rows, 1)
    )
    grid.blocks = iter([Block(cells)])
    return grid


def _parse(text: str, grid: Grid) -> Any:
    try:
        return _parse_json(text)
    except json.JSONDecodeError as error:
        if re.search(r'\{\s*["\']', text[:1000]):
            where = f"{grid.name}, line {error.lineno}"
            raise InputError(f"{where}: not valid JSON ({error.msg})") from None
    rows, is_of_columns = parse_matrix(text, grid.name)
    # Columns that outnumber the rows may well be the vectors; longer ones are coordinates.
    if is_of_columns and isinstance(rows[0], list) and len(rows[0]) > len(rows):
        grid.may_be_columns = "the columns that it is built from"
    return rows


def _parse_json(text: str) -> Any:
    # Numbers stay text, so that their digits decide whether they are exact.
    load = json.JSONDecoder(
        parse_float=str, parse_int=str, parse_constant=str, object_pairs_hook=_unique_keys
    ).decode
    try:
        return load(text)
    except json.JSONDecodeError as error:
        if error.msg != "Extra data":
            raise
    return load(f"[{_INNER_LINE_END.sub(',', text)}]")  # JSON Lines


def _unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    mapping: dict[str, Any] = {}
    for key, value in pairs:
        if key in mapping:
            raise InputError(f"the JSON key {quoted(key)} appears twice in one object")
        mapping[key] = value
    return mapping


def _tabulate(value: Any, grid: Grid) -> list[Any]:
    """The rows. What else the structure tells, such as the names of columns, is put in `grid`."""
    if isinstance(value, dict):
        return _tabulate_object(value, grid)
    if not isinstance(value, list):
        return [[value]]
    if value and all(isinstance(row, dict) for row in value):
        grid.names = list(dict.fromkeys(key for row in value for key in row))
        MAX_TABLE_CELLS.check(len(grid.names) * len(value), f"cells in {grid.name}")
        return [[row.get(key) for key in grid.names] for row in value]
    if not any(isinstance(row, list) for row in value):
        grid.is_flat = True
        return [value] if value else []
    for number, row in enumerate(value, 1):
        if not isinstance(row, list) or not row:
            where = f"{grid.name}, row {number}"
            raise InputError(f"{where}: {quoted(_cell(row or '', where))} is not a row of numbers")
    return value


def _tabulate_object(value: dict[str, Any], grid: Grid) -> list[Any]:
    name = grid.name
    tables = [
        k for k, v in value.items() if isinstance(v, list) and v and isinstance(v[0], list | dict)
    ]
    tables = [key for key in tables if key.lower() in _TABLE_KEYS] or tables
    if len(tables) == 1:
        rows = _tabulate(value[tables[0]], grid)
        if grid.names is None and isinstance(value.get("columns"), list):
            grid.names = [_cell(item, name) for item in value["columns"]]
        skip_others(
            tables[0], [key for key in value if key != "columns"], name, "; if not, delete it"
        )
        return rows
    parts = list(value.values())
    if parts and all(isinstance(part, dict) for part in parts):
        labels = list(dict.fromkeys(label for part in parts for label in part))
        MAX_TABLE_CELLS.check(len(labels) * len(parts), f"cells in {name}")
        if _name_columns(labels) and not _name_columns(value):
            return _tabulate([{"name": key} | part for key, part in value.items()], grid)
        parts = [list(map(part.get, labels)) for part in parts]
    elif tables or not parts or not all(isinstance(part, list) for part in parts):
        raise InputError(f'{name}: expected a list of rows, alone or under a key such as "vectors"')
    elif len(set(map(len, parts))) > 1:
        raise InputError(f"{name}: ragged input: the lists under its keys differ in length")
    grid.names, grid.may_be_columns = list(value), "" if _name_columns(value) else "its outer keys"
    return list(zip(*parts, strict=True))


def _name_columns(keys: Iterable[str]) -> bool:
    """Whether the keys can only be the columns of vectors or of jobs."""
    named = [key for key in map(str.casefold, keys) if not INDEX_NAMES.fullmatch(key)]
    return are_axes(named) or any(map(WEIGHT_NAMES.fullmatch, named))


def _cell(item: Any, where: str) -> str:
    if isinstance(item, list | dict):
        raise InputError(f"{where}: a cell holds a list; a table has two levels, rows and cells")
    if item in ELLIPSES:
        raise cut_short(where)
    return "" if item is None else str(item).strip()
