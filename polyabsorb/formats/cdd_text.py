"""Parsing the text of a cdd or lrs file."""

import math
import re
from collections.abc import Iterator
from fractions import Fraction
from functools import partial
from typing import NamedTuple

import numpy as np

from polyabsorb.arithmetic.arrays import Bools
from polyabsorb.arithmetic.numbers import Number, to_number
from polyabsorb.errors import InputError
from polyabsorb.formats.splits import without_splits
from polyabsorb.messages import counted
from polyabsorb.polytopes.arithmetic import as_numbers
from polyabsorb.polytopes.descriptions import Numbers
from polyabsorb.polytopes.inputs import check_shape
from polyabsorb.polytopes.polytope import Polytope
from polyabsorb.tables.grid import MAX_TABLE_CELLS
from polyabsorb.tables.text import quoted, tell

_BEGIN = re.compile(r"^[^\S\n]*+begin\b", re.IGNORECASE | re.MULTILINE)
_END = re.compile(r"^[^\S\n]*+end\b", re.IGNORECASE | re.MULTILINE)
_REPRESENTATION = re.compile(r"(?<!\S)([hv])[-‐‑–]representation\b")
_LINEARITY = re.compile(r"^linearity\b(.*)|(?<!\S)(?:linearity|equality|partial_enum)( \d.*)")
_SWITCHES = {"hull", "nonnegative"}
_CUT = re.compile(
    r"^\*\s*(?:(?P<option>maxdepth|maxoutput) +(?P<most>\d{1,18})|countonly|truncate|restart"
    r"|mindepth +[1-9]|maxcobases|(?:Lower|Upper) bound on objective).*",
    re.MULTILINE,
)
"""How lrs repeats the options that make it list only a part of the answer."""
_CONTENT = re.compile(r"^[^\S\n]*+((?:\*{3,}+(?=[^\S\n]++\d)|[^\s*%#])[^\n*%#]*+)", re.MULTILINE)
_REMARK = re.compile(r"[VF]#\d|slack ineq")
"""The start of what lrs prints between rows for incidence, printcobasis and printslack."""
_COUNT = re.compile(r"[0-9]{1,18}")
_TYPES = ("integer", "rational", "real", "float")


class _Line(NamedTuple):
    number: int
    words: list[str]


def has_cdd_body(data: bytes) -> bool:
    """Whether a line of a file, in any common encoding, is the word begin."""
    plain = data.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe").lower()
    return b"begin" in plain and bool(re.search(rb"(?:^|[\r\n])[ \t]*+begin[ \t]*+[\r\n]", plain))


def parse_cdd(text: str, name: str, exact: bool) -> Polytope:
    """The first polyhedron in the text. Options that do not change the set are ignored."""
    if not (begin := _BEGIN.search(text)):
        if "No feasible solution" in text:
            raise InputError(f"{name} is lrs's report of an empty set, but gives no dimension")
        raise InputError(f"{name} is not a cdd file: it has no line 'begin'")
    if not (end := _END.search(text, begin.end())):
        raise InputError(f"{name} has no line 'end' after 'begin'; it may be cut short")
    after = text[end.end() :]
    if _BEGIN.search(after):
        raise InputError(f"{name} holds more than one polyhedron; keep one begin … end")
    # When its integers overflow, lrs starts its output again without ending the first.
    starts = [0, *(found.end() for found in _BEGIN.finditer(text, 0, end.start()))]
    if len(starts) > 2 and "*lrs:" not in text[starts[-2] : starts[-1]]:
        raise InputError(f"{name} has a second 'begin' before its 'end'")
    before, body = text[starts[-2] : starts[-1]], text[starts[-1] : end.start()]
    first_line = text.count("\n", 0, starts[-1]) + 1
    rows, count = _matrix(_lines(body, first_line), name, exact)
    if "lrs:" in text or re.match(r"\s*\*{3,} +\d", body):
        _require_whole(before + after, len(rows), name)
    if not len(rows) and "No feasible solution" in after:  # Its lines are announced, not listed.
        return Polytope.from_vertices(rows[:, 1:])
    options = [" ".join(line.words).lower() for line in _lines(before + "\n" + after, 1)]
    linear = np.zeros(len(rows), dtype=bool)
    for found in filter(None, map(_LINEARITY.search, options)):
        linear[_linearity(found[1] or found[2] or "", len(rows), name)] = True
    switches = {word for line in options for word in _switches(line)}
    build = partial(_from_constraints, nonnegative="nonnegative" in switches)
    if _is_of_generators(options, "hull" in switches, rows, name):
        build = partial(_from_generators)
    polytope = build(rows, linear, name=name)
    if count < len(rows) and not polytope.equals(build(rows[:count], linear[:count], name=name)):
        raise InputError(
            f"{name} announces {counted(count, 'row')}, but holds {len(rows):,}; correct the "
            "number to read them all, or delete the rest, which lrs leaves out"
        )
    return without_splits(polytope, rows, name) if "." in body and not exact else polytope


def _require_whole(remarks: str, count: int, name: str) -> None:
    """Refuse the output of lrs if an option may have cut it."""
    depth = re.search(r"Tree Depth= *(\d{1,18})", remarks)
    reached = {"maxoutput": count, "maxdepth": int(depth[1]) if depth else math.inf}
    for cut in _CUT.finditer(remarks):
        if not cut["option"] or reached[cut["option"]] >= int(cut["most"]):
            raise InputError(
                f"{name}: lrs ran with {quoted(cut[0].strip('* '))}, so it may have listed only a "
                "part of the polyhedron; run it without that, or delete the line to read the part"
            )


def _switches(line: str) -> set[str]:
    """The options without a value on a line. Among other words they belong to a title."""
    words = {word for word in _REPRESENTATION.sub("", line).split() if not word.isdigit()}
    return words if words <= {*_SWITCHES, "linearity"} else set()


def _is_of_generators(options: list[str], is_hull: bool, rows: Numbers, name: str) -> bool:
    # A line that only mentions a representation is a title, unless there is no other.
    marks = list(filter(None, map(_REPRESENTATION.search, options)))
    kinds = {mark[1] for mark in [mark for mark in marks if not mark.start()] or marks}
    if is_hull:
        kinds.add("v")
    if len(kinds) > 1:
        raise InputError(f"{name} is marked as both an H- and a V-representation (or hull)")
    if not kinds and name.lower().endswith(".ext"):
        if not set(rows[:, 0]) <= {0, 1}:
            raise InputError(
                f"{name} ends in .ext, but its rows do not start with 1 or 0; put the line "
                "V-representation or H-representation above 'begin'"
            )
        tell(name, "no line says V-representation; read as one because of the suffix")
        return True
    return kinds == {"v"}


def _from_constraints(rows: Numbers, linear: Bools, nonnegative: bool, name: str) -> Polytope:
    A, b = -rows[~linear, 1:], rows[~linear, 0]
    if nonnegative:
        tell(name, "added x ≥ 0, as the option nonnegative asks")
        A, b = np.vstack([A, -np.eye(A.shape[1], dtype=int)]), np.append(b, [0] * A.shape[1])
    return Polytope.from_inequalities(A, b, equations=(-rows[linear, 1:], rows[linear, 0]))


def _lines(body: str, number: int) -> Iterator[_Line]:
    """The lines that hold more than a comment."""
    position = 0
    for match in _CONTENT.finditer(body):
        number += body.count("\n", position, match.start())
        position = match.start()
        if _REMARK.match(body, match.start(1)):
            continue
        yield _Line(number, match[1].split(maxsplit=MAX_TABLE_CELLS.most))


def _size(line: _Line | None, name: str) -> tuple[int | None, int]:
    """Rows and columns; lrs writes ***** for a row count it did not know."""
    words = line.words if line else []
    if not (
        len(words) == 3
        and (_COUNT.fullmatch(words[0]) or set(words[0]) == {"*"})
        and _COUNT.fullmatch(words[1])
        and int(words[1]) >= 2
        and words[2].lower() in _TYPES
    ):
        raise InputError(
            f"{name}{f', line {line.number}' if line else ''}: after 'begin' come the number of "
            f"rows, the number of columns (2 or more) and one of {', '.join(_TYPES)}, "
            f"not {quoted(' '.join(words[:9]))}"
        )
    count, width = None if "*" in words[0] else int(words[0]), int(words[1])
    check_shape(0, width - 1, name)
    MAX_TABLE_CELLS.check((count or 0) * width, f"numbers in {name}")
    return count, width


def _matrix(body: Iterator[_Line], name: str, exact: bool) -> tuple[Numbers, int]:
    """The rows, each of which may run over several lines, and how many are announced."""
    count, width = _size(next(body, None), name)
    lines: list[_Line] = []
    total = 0
    for line in body:
        if set(line.words[0]) == {"*"}:
            continue
        MAX_TABLE_CELLS.check(total := total + len(line.words), f"numbers in {name}")
        if (filled := (total - len(line.words)) % width) and filled + len(line.words) > width:
            _refuse_ragged([*lines, line], width, name)
        lines.append(line)
    if total % width or len(lines) == count:
        _refuse_ragged(lines, width, name)
    if count is not None and total < count * width:
        raise InputError(f"{name} announces {counted(count, 'row')}, but holds {total // width:,}")
    cells: list[Number] = [
        Fraction(int(word))
        if _COUNT.fullmatch(word)
        else to_number(word, f"{name}, line {line.number}", exact=exact)
        for line in lines
        for word in line.words
    ]
    rows = as_numbers(np.array(cells, dtype=object).reshape(-1, width), name)
    return rows, len(rows) if count is None else count


def _refuse_ragged(lines: list[_Line], width: int, name: str) -> None:
    for number, words in lines:
        if len(words) != width:
            raise InputError(
                f"{name}, line {number}: {counted(len(words), 'entry')}, but a row has {width}"
            )


def _linearity(text: str, count: int, name: str) -> list[int]:
    words = [word for word in _REPRESENTATION.sub("", text).split() if word not in _SWITCHES]
    if not words or not all(map(_COUNT.fullmatch, words)) or int(words[0]) != len(words) - 1:
        raise InputError(
            f"{name}: linearity takes a count and then so many row numbers, not {quoted(text)}"
        )
    for word in words[1:]:
        if not 1 <= int(word) <= count:
            raise InputError(f"{name}: linearity names row {word}, but the rows are 1 to {count}")
    return [int(word) - 1 for word in words[1:]]


def _from_generators(rows: Numbers, linear: Bools, name: str) -> Polytope:
    weights, vectors = rows[:, :1], rows[:, 1:]
    if len(negative := np.flatnonzero(weights < 0)):
        raise InputError(
            f"{name}, row {negative[0] + 1}: a generator starts with 1 (a point) or 0 (a ray)"
        )
    finite = weights[:, 0] > 0
    with np.errstate(over="ignore"):
        points = vectors[finite] / weights[finite]
    rays, lines = vectors[~finite & ~linear], vectors[~finite & linear]
    if len(rows) and not len(points):
        points = vectors[:1] * 0  # Rays alone make a cone.
    elif (free := linear[finite]).any():  # A point in the linearity may take a negative weight.
        apex = points[free][:1]
        rays = np.vstack([rays, points[~free] - apex])
        lines, points = np.vstack([lines, points[free] - apex]), apex
    return Polytope.from_vertices(points, rays=rays, lines=lines)
