"""Reading a table of jobs."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import zip_longest

import numpy as np

from polyabsorb.arithmetic.arrays import Bools
from polyabsorb.arithmetic.numbers import parse_fraction
from polyabsorb.errors import InputError
from polyabsorb.messages import Option, counted, naming
from polyabsorb.runtime.atomic import PathLike
from polyabsorb.tables.cells import NO, TICKS, YES, Spelling, is_number
from polyabsorb.tables.columns import INDEX_NAMES, JOB_NAMES, WEIGHT_NAMES, chosen_columns, title_of
from polyabsorb.tables.grid import MAX_TABLE_CELLS, Grid, Row, TableOptions
from polyabsorb.tables.rows import SUMMARY, Skipped, take_head
from polyabsorb.tables.sources import open_grid
from polyabsorb.tables.text import ENCODING_ADVICE, UNDECODED, quoted, tell

_REMARK = re.compile(r"notes?|comments?|remarks?|description")
_CHOOSE = naming(" ({} chooses the scenarios)", Option("columns"))


@dataclass(frozen=True, eq=False)
class Jobs:
    """A job table in file order; ``scenarios[j, k]`` says whether job j is in scenario k."""

    names: tuple[str, ...]
    weights: tuple[Fraction, ...]
    scenarios: Bools
    scenario_names: tuple[str, ...]


def read_jobs(source: PathLike, options: TableOptions | None = None) -> Jobs:
    """Read a table with a weight column, an optional job or name column, and scenario columns.

    Weights are taken at face value, however long. ``options.columns`` chooses the scenarios.
    Jobs without names are named by their position, from 0.
    """
    options = options or TableOptions()
    if options.dimension is not None:
        raise InputError(naming("{} does not apply to a job table", Option("dimension")))
    with open_grid(source, options, whole=True) as grid:
        raw, _ = take_head(grid, options, whole=True)
    skipped = Skipped(grid, raw, replace(options, scenarios=True))
    header, rows = _split_header(grid, raw, options, skipped)
    weight, name, scenarios = _roles(grid, header, rows, options)
    for row in rows:
        if len(row.cells) > len(header):
            raise InputError(
                f"{grid.place(row)}: ragged input: {len(row.cells)} cells under a header of "
                f"{len(header)}; quote cells that hold the delimiter"
            )
    weights = _weights(grid, rows, weight, options)
    label = SUMMARY.fullmatch(rows[-1].at(name or 0)) if len(rows) > 1 else None
    if label:
        terms = len(weights) - 1 if label["mean"] else 1
        if skipped.takes_summary(rows[-1], label, terms * weights[-1] == sum(weights[:-1])):
            del rows[-1], weights[-1]
    names = [name is not None and row.at(name) or str(place) for place, row in enumerate(rows)]
    titles = [header[k] for k in scenarios]
    for text in (text for text in names + titles if UNDECODED in text):
        raise InputError(f"{grid.name}: the name {quoted(text)} is not UTF-8" + ENCODING_ADVICE)
    members = _memberships(grid, header, rows, scenarios)
    skipped.report()
    if repeated := [text for text, count in Counter(names).items() if count > 1]:
        tell(grid.name, f"several jobs are named {quoted(repeated[0])}; each is kept")
    return Jobs(tuple(names), tuple(weights), members, tuple(titles))


def _is_header(row: Row) -> bool:
    return len(row.cells) > 1 and any(WEIGHT_NAMES.fullmatch(cell.casefold()) for cell in row.cells)


def _split_header(
    grid: Grid, raw: list[Row], options: TableOptions, skipped: Skipped
) -> tuple[list[str], list[Row]]:
    if grid.names is not None:
        raw = [Row(0, list(grid.names)), *raw]
    if not any(_is_header(row) for row in raw if not row.comment):
        # numpy.savetxt writes its header as a comment.
        raw = [row._replace(comment="") if _is_header(row) else row for row in raw]
    rows = list(skipped.filter(raw))
    if options.transpose:
        rows = _transposed(grid, rows, skipped)
    if not rows:
        raise InputError(f"{grid.name} is empty: it has no jobs")
    if options.header is False:
        named = options.index or not is_number(rows[0].cells[0])
        count = max(len(row.cells) for row in rows) - 1 - named
        return ["job"] * named + ["weight", *map(str, range(count))], rows
    # A title may mention weights too, so the header is the first such row with a job below it.
    found = [k for k, row in enumerate(rows[:100]) if _is_header(row)]
    if not found:
        options_to_try = Option("header", False), Option("transpose", True), Option("delimiter")
        raise InputError(
            f"{grid.shown(rows[0])} is no header with a 'weight' column and one column a scenario"
            + naming(" (see {}, {} and {})", *options_to_try)
        )
    above_jobs = [k for k in found[:-1] if any(map(is_number, rows[k + 1].cells))]
    start = next((k for k in above_jobs + found[-1:] if k + 1 not in found), found[0])
    header, jobs = rows[start].cells, []
    for place, row in enumerate(rows):
        if place > start and row.cells != header:
            jobs.append(row)
        elif place != start:
            skipped.add("title" if place < start else "repeated header", row)
    if not jobs:
        raise InputError(f"{grid.name} is empty: it has a header but no jobs")
    if all(len(row.cells) == len(header) + 1 for row in jobs) and (
        options.index or [row.cells[0] for row in jobs] == [str(k + 1) for k in range(len(jobs))]
    ):
        header = ["", *header]  # R gives its row numbers no header cell.
    return header, jobs


def _transposed(grid: Grid, rows: list[Row], skipped: Skipped) -> list[Row]:
    while rows and len(rows[0].cells) == 1:
        skipped.add("title", rows.pop(0))
    skipped.report()
    width = max((len(row.cells) for row in rows), default=0)
    MAX_TABLE_CELLS.check(width * len(rows), f"cells in {grid.name}")
    grid.unit = "column"
    columns = zip_longest(*(row.cells for row in rows), fillvalue="")
    return list(skipped.filter(Row(k, list(cells)) for k, cells in enumerate(columns)))


def _roles(
    grid: Grid, header: list[str], rows: list[Row], options: TableOptions
) -> tuple[int, int | None, list[int]]:
    """The columns of the weight, of the name and of the scenarios."""
    MAX_TABLE_CELLS.check(len(header) * len(rows), f"cells in {grid.name}")
    titles = {
        k: title.casefold()
        for k, title in enumerate(header)
        if title or any(row.at(k) for row in rows)
    }
    weights = [k for k, title in titles.items() if WEIGHT_NAMES.fullmatch(title)]
    if len(weights) > 1:
        raise InputError(f"{grid.name} has {len(weights)} weight columns; keep one")
    names = [k for k, title in titles.items() if JOB_NAMES.fullmatch(title)]
    first = min(titles)
    is_index = options.index
    if is_index is None:
        cells = {row.at(first).casefold() for row in rows}
        is_label = not any(cell in YES | NO or is_number(cell) for cell in cells) and any(cells)
        is_index = bool(INDEX_NAMES.fullmatch(titles[first])) or is_label and not names
    if is_index and first not in names + weights:
        names.append(first)
    others = [k for k in titles if k not in weights + names]
    if options.columns is not None:
        chosen = chosen_columns(options.columns, header, len(header), grid.name)
        scenarios = [k for k in chosen if k not in weights + names]
    else:
        scenarios = [k for k in others if not _REMARK.fullmatch(titles[k])]
        for k in names[1:] + sorted(set(others) - set(scenarios)):
            tell(grid.name, f"skipped {title_of(header, k)}, which is not a scenario")
    if not scenarios:
        raise InputError(f"{grid.name} has no scenario column; add one yes/no column a scenario")
    for title, count in Counter(header[k] for k in scenarios).items():
        if count > 1 or not title:
            raise InputError(
                f"{grid.name}: each scenario needs a name of its own, but the name {quoted(title)} "
                f"is that of {counted(count, 'column')}" + _CHOOSE
            )
    return weights[0], names[0] if names else None, scenarios


def _weights(grid: Grid, rows: list[Row], column: int, options: TableOptions) -> list[Fraction]:
    spelling = Spelling(grid, options.decimal, rows, [column], whole=True)
    weights = []
    for row in rows:
        where = f"{grid.place(row)}, weight"
        weights.append(parse_fraction(spelling.plain(row.at(column), where), where))
        if weights[-1] < 0:
            raise InputError(f"{where}: it is negative; weights must be 0 or more")
    return weights


def _memberships(grid: Grid, header: list[str], rows: list[Row], columns: list[int]) -> Bools:
    marks = [[_mark(row.at(k)) for k in columns] for row in rows]
    used = [set(column) for column in zip(*marks, strict=True)]
    says_no = any(column & NO for column in used)
    # An empty cell means no only where nothing else does; otherwise it was forgotten.
    allowed = [
        YES | NO | ({""} if not says_no or column & TICKS and not column & NO else set())
        for column in used
    ]
    for row, line in zip(rows, marks, strict=True):
        for k, mark, known in zip(columns, line, allowed, strict=True):
            if mark not in known:
                shown = quoted(row.at(k)) if mark else "an empty cell"
                raise InputError(
                    f"{grid.place(row)}, {title_of(header, k)}: {shown} is neither yes nor no; "
                    "use 1/0, yes/no, true/false or x" + _CHOOSE
                )
    if any("" in column and not column <= TICKS | {""} for column in used):
        tell(grid.name, "read empty scenario cells as no")
    members = np.array([[mark in YES for mark in line] for line in marks])
    members.setflags(write=False)
    return members


def _mark(cell: str) -> str:
    if len(cell) > 2 and re.fullmatch(r"[01][.,]0+(?:[eE][+-]?0+)?", cell):
        return cell[0]
    return cell.casefold()
