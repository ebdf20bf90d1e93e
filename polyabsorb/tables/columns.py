"""Which columns of a table hold data, and which only label its rows."""

import re
from collections.abc import Sequence

from polyabsorb.errors import InputError
from polyabsorb.messages import Option, naming
from polyabsorb.tables.cells import NO, YES, has_word, meant_as_number
from polyabsorb.tables.grid import (
    CHOOSE_COLUMNS,
    Columns,
    Grid,
    Row,
    TableOptions,
    either,
    two_readings,
)
from polyabsorb.tables.remarks import changes_numbers
from polyabsorb.tables.text import UNDECODED, quoted, tell

INDEX_NAMES = re.compile(
    r"|#|№|unnamed: [\d.]+|level_0|index|idx|id|no\.?|nr\.?|num|number|row|label|name|vector|step"
    r"|.*[ _](?:id|index|name|no\.?)"
)
JOB_NAMES = re.compile(r"(?:job|task)s?(?:[ _-]?(?:name|id))?|name")
WEIGHT_NAMES = re.compile(r"(?:job[ _]?)?weights?(?: ?[(\[].*[)\]])?")

_FIRST_AXIS = re.compile(r"x|.*\D[01]|[01]")
_AXIS = re.compile(r"[w-z](?: ?[(\[].*[)\]])?|(?:x|dim|coord|axis)[ _]?\d+")
_TOTAL = re.compile(r"(?:grand |row )?(?:total|sum)")
_GREEK = re.compile(r"alpha|beta|gamma|delta|eps(?:ilon)?|z?eta|theta|lambda|rho|sigma|psi|omega")
_LIKE_NUMBERS = {"o", "l", "–", "-", "?", "."}
"""Typed in place of 0 and 1."""


def are_axes(names: Sequence[str]) -> bool:
    """Whether the names can only be those of coordinates."""
    return all(_AXIS.fullmatch(name.casefold()) for name in names) and "x" in "".join(names).lower()


def counts_up(cells: Sequence[str]) -> bool:
    """Whether the cells are 0, 1, 2, … or 1, 2, 3, …"""
    if not cells or cells[0] not in ("0", "1"):
        return False
    return all(cell == str(value) for value, cell in enumerate(cells, int(cells[0])))


def refuse_label_columns(frame: object) -> None:
    """Refuse a data frame with a column that would be no coordinate in a file."""
    for name in map(str, getattr(frame, "columns", ())):
        if name and (INDEX_NAMES.fullmatch(name.lower()) or WEIGHT_NAMES.fullmatch(name.lower())):
            raise InputError(
                f"the column {quoted(name)} may be a coordinate or not; drop it, or pass the "
                "frame's to_numpy() to keep it"
            )


def title_of(names: list[str] | None, column: int) -> str:
    named = names and column < len(names) and names[column]
    return f"column {quoted(named) if named else column}"


def chosen_columns(choice: Columns, names: list[str] | None, width: int, source: str) -> list[int]:
    """The positions that the option `columns` asks for. Digits always mean a position."""
    known = {name.casefold(): k for k, name in reversed(list(enumerate(names or [])))}
    columns: list[int] = []
    for item in choice.split(",") if isinstance(choice, str) else choice:
        text = str(item).strip()
        span = re.fullmatch(r"([0-9]{1,9})(?:-([0-9]{1,9})|(-))?", text)
        if text and not span and text.casefold() in known:
            columns.append(known[text.casefold()])
            continue
        if span:
            first, last = int(span[1]), width - 1 if span[3] else int(span[2] or span[1])
        if not span or not first <= last < width:
            listed = f" and the names {', '.join(map(quoted, names[:12]))}" if names else ""
            raise InputError(
                f"{source} has no column {quoted(text)}; it has positions 0 to {width - 1}{listed}"
            )
        columns += range(first, last + 1)
    if not columns or len(set(columns)) < len(columns):
        raise InputError(naming("{} must name one column or more, each once", Option("columns")))
    return columns


def number_columns(
    grid: Grid, names: list[str] | None, rows: list[Row], width: int, options: TableOptions
) -> list[int]:
    """The columns that hold coordinates. Each other one is reported."""
    if options.columns is not None:
        return chosen_columns(options.columns, names, width, grid.name)
    margin = next(k for k in range(width) if any(row.at(k) for row in rows))
    if not grid.freehand or names and any(names[:margin]):
        margin = 0
    columns = list(range(margin, width))
    titles = {k: name.casefold() for k, name in enumerate(names or ()) if name}
    for k, title in titles.items():
        if WEIGHT_NAMES.fullmatch(title) or JOB_NAMES.fullmatch(title) and title != "name":
            raise _job_table(grid, f"it has the {title_of(names, k)}")
    labels = [k for k in columns[1:] if k in titles and INDEX_NAMES.fullmatch(titles[k])]
    if len(columns) > 1 and _is_index(grid, names, rows, columns, options.index):
        labels.insert(0, margin)
    if not grid.is_matrix and (grid.freehand and len(rows) > 1 or names):
        kept = [margin] if options.index is False else []
        labels += _text_columns(grid, names, rows, [k for k in columns if k not in labels + kept])
    if labels and len(labels) < len(columns):
        skipped = ", ".join(title_of(names, k) for k in labels[:10])
        tell(grid.name, f"skipped the labels in {skipped}")
        columns = sorted(set(columns) - set(labels))
    return _by_axes(grid, {k: titles.get(k, "") for k in columns})


def _job_table(grid: Grid, sign: str) -> InputError:
    jobs = "a job table, whose scenario vectors are meant", Option("scenarios", True)
    return two_readings(f"{grid.name}: {sign}, so it", jobs, ("coordinates", Option("columns")))


def _by_axes(grid: Grid, columns: dict[int, str]) -> list[int]:
    """The columns, in the order of their titles if those are x, y and perhaps z."""
    titles = list(columns.values())
    if len(titles) > 2 and _TOTAL.fullmatch(titles[-1]):
        raise InputError(
            f"{grid.name}: the column {quoted(titles[-1])} may be a coordinate, or the sum of the "
            "others" + CHOOSE_COLUMNS
        )
    if not {"x", "y"} <= set(titles):
        return list(columns)
    if others := [title for title in titles if len(title) > 1 and not _AXIS.fullmatch(title)]:
        raise InputError(
            f"{grid.name}: the column {quoted(others[0])} beside x and y may be a coordinate or not"
            + CHOOSE_COLUMNS
        )
    if titles == sorted(titles) or not set(titles) <= set("xyz"):
        return list(columns)
    tell(grid.name, f"read the columns {', '.join(titles)} in alphabetical order")
    return sorted(columns, key=columns.__getitem__)


def _text_columns(
    grid: Grid, names: list[str] | None, rows: list[Row], columns: list[int]
) -> list[int]:
    """The columns of labels. Text that may stand for numbers, or change them, is refused."""
    found = [k for k in columns if not any(meant_as_number(row.at(k)) for row in rows)]
    numbers = sorted(set(columns) - set(found))
    labels = []
    for k in found if numbers else ():
        texts = {row.at(k).casefold() for row in rows} - {""}
        if texts <= _LIKE_NUMBERS:
            continue  # Its first cell is refused as a number.
        holds = f"{title_of(names, k)} holds {quoted(' '.join(sorted(texts)))}"
        if texts <= YES | NO and (k > numbers[0] or max(map(len, texts)) > 1):
            raise _job_table(grid, holds)
        title = names[k].casefold() if names and k < len(names) else ""
        is_between = numbers[0] < k < numbers[-1]
        is_entry = _AXIS.fullmatch(title) if title else is_between or _are_symbols(texts, len(rows))
        if is_entry or changes_numbers(texts):
            raise InputError(
                f"{grid.name}: {holds}, which may be labels, stand for numbers or change what "
                "they mean; write plain numbers" + CHOOSE_COLUMNS
            )
        labels.append(k)
    return labels


def _are_symbols(texts: set[str], count: int) -> bool:
    """Labels are words or tell their `count` rows apart; symbols repeat or are computed with."""
    if any(has_word(_GREEK.sub("", text)) or UNDECODED in text for text in texts):
        return False
    return len(texts) < count or any(re.search(r"[*/^]", text) for text in texts)


def _is_index(
    grid: Grid, names: list[str] | None, rows: list[Row], columns: list[int], asked: bool | None
) -> bool:
    """Whether the first of the columns labels the rows."""
    if asked is not None:
        return asked
    cells = [row.at(columns[0]) for row in rows]
    title = names[columns[0]].casefold() if names else None
    if title is not None and INDEX_NAMES.fullmatch(title):
        if title or len(set(cells)) == len(cells):
            return True
        doubt = "has no name, but repeats its values"
    elif not (grid.freehand or names) or title is not None and _FIRST_AXIS.fullmatch(title):
        return False
    # Two rows count up by chance; they are in doubt only as pandas would save two vectors.
    elif counts_up(cells) and (len(cells) > 2 or cells == ["0", "1"] and len(columns) > 2):
        doubt = f"counts {', '.join(cells[:3])}"
    else:
        return False
    subject = f"{grid.name}: the first column {doubt}, so it"
    raise either(subject, "index", "an index", "a coordinate")
