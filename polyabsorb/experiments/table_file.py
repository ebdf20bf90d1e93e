"""The table as a CSV file, to which the user may add columns between runs."""

import csv
import json
import shutil
from itertools import count
from pathlib import Path

from polyabsorb.errors import InputError
from polyabsorb.experiments.journal import Record
from polyabsorb.experiments.table import CASE_COLUMNS, Row, tidy_rows
from polyabsorb.formats.csv_out import write_csv
from polyabsorb.messages import Option, naming
from polyabsorb.tables.text import tell

_IN_EVERY_TABLE = {"case", "task", "vectors", "seed"}
_LONGEST_CELL = 10**7
"""A cell may hold a whole matrix, which is past the default limit of the module csv."""


def read_table(path: Path) -> tuple[list[str], list[list[str]]]:
    """The header and the lines of an earlier run's table. Any other file is refused."""
    if not path.is_file() or not path.stat().st_size:
        return CASE_COLUMNS, []
    advice = naming("; or choose another {}", Option("out"))
    csv.field_size_limit(max(csv.field_size_limit(), _LONGEST_CELL))
    try:
        with open(path, encoding="utf-8-sig", newline="") as file:
            reader = csv.reader(file)
            header = next(reader, [])
            lines = list(reader) if _IN_EVERY_TABLE.issubset(header) else None
    except (UnicodeError, csv.Error):
        raise InputError(f"{path} exists and is not CSV in UTF-8; save it so" + advice) from None
    if lines is None:
        raise InputError(f"{path} exists and is not an experiment's table; move it" + advice)
    width = max(map(len, [header, *lines]))
    header, *lines = (line + [""] * (width - len(line)) for line in [header, *lines])
    return header, lines


def write_table(path: Path, rows: list[Row], history: list[Record]) -> None:
    """Replace the table. Its columns that no record of the `history` accounts for are kept."""
    header, lines = read_table(path)
    columns = list(rows[0]) if rows else CASE_COLUMNS
    ours = next(iter(tidy_rows(history)), columns)
    # Of two columns with one name, either may be the user's.
    added = [k for k, name in enumerate(header) if name not in ours or header.count(name) > 1]
    cases, key = {row["case"] for row in rows}, header.index("case")
    filled = [line for line in lines if any(line[k] for k in added)]
    kept = {line[key]: [line[k] for k in added] for line in filled if line[key] in cases}
    if len(kept) < len(filled):
        _keep_copy(path, [header[k] for k in added])
        if not kept:  # Such as another task's columns, whose journal was deleted.
            added = []
    blank = [""] * len(added)
    cells = ([*map(_cell, row.values()), *kept.get(row["case"], blank)] for row in rows)
    names = [f"added.{header[k]}" if header[k] in columns else header[k] for k in added]
    write_csv(path, columns + names, cells)


def _cell(value: object) -> object:
    return json.dumps(value) if isinstance(value, list) else value


def _keep_copy(path: Path, added: list[str]) -> None:
    copies = (path.with_suffix(f".old-{number}.csv") for number in count(1))
    copy = next(copy for copy in copies if not copy.exists() and not copy.is_symlink())
    shutil.copy(path, copy)
    tell(
        str(path),
        f"rows that the table no longer has held cells of other columns, such as {added[0]!r}; "
        f"the old table is kept as {copy.name}",
    )
