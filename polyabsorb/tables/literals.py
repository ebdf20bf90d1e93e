"""JSON, and matrices pasted from Python, MATLAB or Mathematica. No code is ever run."""

import json
import re
from functools import reduce
from typing import Any

import numpy as np

from polyabsorb.errors import InputError
from polyabsorb.runtime.limits import Limit
from polyabsorb.tables.cells import is_number
from polyabsorb.tables.grid import MAX_TABLE_CELLS, MAX_TABLE_ROWS, Block, Grid, Row
from polyabsorb.tables.text import quoted, tell

MAX_NESTING = Limit("max-nesting", 20)
MAX_PASTED_LENGTH = Limit("max-pasted-length", 1_000_000)

_PREFACE = r"(?:\s*+(?:(?:#|%|//|```|import |from )[^\n]*+|\(\*[^\n]*?\*\)))*+\s*+"
_COMMENT_LINE = re.compile(r"^[ \t]*+(?:#|%|//|```).*", re.MULTILINE)
_ASSIGNMENT = r"(?:[\w.\[\]]{1,80}\s*+(?::?=|<-)\s*+)?"
_CALL = r"(?:(?:\w{1,20}\.)?(?:array|asarray|[Mm]atrix|tensor|VectorSet)\s*+\(\s*+)?"
_LEAD = re.compile(rf"({_PREFACE}){_ASSIGNMENT}({_CALL})(?=[\[({{])")
_OPENING = re.compile(
    r"[\[({]\s*+(?:[-−+.\d\[\]({}\"'#%]|Fraction|Rational|np\.|nan|NaN|(?i:√|π|pi\b|(?:sqrt|cos|sin|tan)[(\[]|(?:math|numpy|sp|sympy)\.))"
)
_CALL_END = re.compile(r"(?:,\s*+dtype\s*=[\w.'\" ]{1,30})?\s*+\)\Z")
_RATIONAL = r"\b(?:Fraction|Rational)[(\[] *+(-?\d++) *+, *+(\d++) *+[)\]]"
_REWRITES = [
    (r"(?:#|%|//)[^\n]*|\(\*[^\n]{0,200}?\*\)", ""),
    (rf"(?<=[*/^]) *+{_RATIONAL}", r"(\1/\2)"),
    (rf"{_RATIONAL}(?= *+[*/^])", r"(\1/\2)"),
    (_RATIONAL, r"\1/\2"),
    (r"\b(?:np\.(?:float|int)\d\d|Fraction|Decimal)\(([^(),]{1,80})\)", r"\1"),
    (r"`[\d.]*", ""),
    (r"\*\^", "e"),
    (r" ?/ ?", "/"),
    (r"(?<=[^\s,\[.]) *\.\.\. *\n|(?<=\S,) ?\.\.\. *\n|\\\n", " "),
]
_FORMULA_DEPTH = 8
"""Brackets inside one another that a formula in a matrix may have."""
_INSIDE = r"[^\[\](){};,\n]"
_GROUP = reduce(
    lambda inner, _: rf"[(\[](?:{_INSIDE}|{inner})*+[)\]]", range(_FORMULA_DEPTH), "(?!)"
)
_PLAIN = r"[^\s\[\](){};,]"
# A round bracket opens a formula, not a row, if an operator follows it or it holds just a formula.
_FORMULA_START = (
    rf"(?=\(){_GROUP}(?= ?[*/^]|[-+]| [-+] )|(?=\([^\s(),;]{{0,40}}(?i:sqrt|√|cos|sin))"
    rf"(?!\((?:{_PLAIN}|{_GROUP})*+\s){_GROUP}"
)
# As in MATLAB, "1 - √2" is one entry and "1 -√2" is two; where commas part entries, "2 √2" is one.
_SPACED_OPERATOR = r" ++[-+] ++| *+[*/^]++ *+|[-+] ++"
_TOKENS = {
    has_commas: re.compile(
        rf"(?:{_FORMULA_START}|{_PLAIN})(?:{_SPACED_OPERATOR}|{_PLAIN}|{_GROUP}{product})*+"
        r"|[\[\](){};,\n]"
    )
    for has_commas, product in ((False, ""), (True, r"| (?=(?i:√|π|sqrt|cos|sin|tan|pi))"))
}
_CLOSERS = {"[": "]", "(": ")", "{": "}"}
_TABLE_KEYS = ("vectors", "sequence", "jobs", "data", "rows", "matrix")


def is_literal(start: str) -> bool:
    """Whether a text opens as JSON or a pasted matrix does."""
    lead = _LEAD.match(start)
    if lead is None or (not lead[0].strip() and re.match(_FORMULA_START, start.lstrip())):
        return False
    return _OPENING.match(start, lead.end()) is not None


def literal_grid(text: str, name: str) -> Grid:
    """The cells of JSON, JSON Lines, a pasted matrix or an inline one such as ``1,0;1,1``."""
    MAX_TABLE_CELLS.check(text.count(","), f"cells in {name}")
    MAX_TABLE_ROWS.check(max(map(text.count, "[{;\n")) // 10, f"rows in {name}")
    text, comments = _COMMENT_LINE.subn("", text)
    if comments:
        tell(name, f"skipped {comments:,} comment line(s)")
    _check_nesting(text, name)
    try:
        value = _parse_json(text)
    except json.JSONDecodeError as error:
        if re.search(r'\{\s*["\']', text[:1000]):
            raise InputError(f"{name}, line {error.lineno}: not valid JSON ({error.msg})") from None
        value = _parse_matrix(text, name)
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


def _parse_matrix(text: str, name: str) -> list[Any]:
    MAX_PASTED_LENGTH.check(len(text), f"characters in {name}, a matrix that is not JSON")
    lead = _LEAD.match(text)
    body = text[lead.end() :] if lead else text
    if lead and lead[1].strip() or re.search(_REWRITES[0][0], body):
        tell(name, "skipped comments around the matrix")
    for pattern, replacement in _REWRITES:
        body = re.sub(pattern, replacement, body)
    body = body.rstrip().removesuffix(";").rstrip()
    if lead and lead[2]:
        body = body[:-80] + _CALL_END.sub("", body[-80:])
    if body.endswith(("]'", "].'", ".T")):
        raise InputError(f"{name}: leave out the transpose at the end and use --transpose")
    # Each open bracket has its closer and its items so far; None marks the end of a line.
    stack: list[tuple[str, list[Any]]] = [("", [])]
    previous = ""
    for match in _TOKENS["," in body].finditer(body):
        token, items = match[0], stack[-1][1]
        if token in _CLOSERS:
            MAX_NESTING.check(len(stack), f"depth of brackets in {name}")
            if match.start() and body[match.start() - 1].isalpha():
                raise InputError(
                    f"{name}: {quoted(previous + token)} opens a formula that is not closed "
                    "within its cell"
                )
            stack.append((_CLOSERS[token], []))
        elif token in _CLOSERS.values():
            if token != stack.pop()[0]:
                raise InputError(f"{name}: the bracket {token!r} closes nothing")
            stack[-1][1].append(_grouped(items, by_line=len(stack) == 1 and token == "]"))
        elif token in ";\n":
            items.append(None)
        elif token != ",":
            items.append(token.strip("'\""))
        elif previous in (",", ";", "", *_CLOSERS):
            items.append("")
        previous = token if token != "\n" else previous
    if len(stack) > 1:
        raise InputError(f"{name}: a bracket is never closed; is the matrix cut short?")
    top = _grouped(stack[0][1], by_line=True)
    return top[0] if len(top) == 1 and isinstance(top[0], list) and lead else top


def _grouped(items: list[Any], *, by_line: bool) -> list[Any]:
    """The items of one bracket; bare numbers on several lines form rows, as in MATLAB."""
    if not by_line or any(isinstance(item, list) for item in items):
        return [item for item in items if item is not None]
    rows: list[list[Any]] = [[]]
    for item in items:
        if item is None:
            rows.append([])
        else:
            rows[-1].append(item)
    rows = [row for row in rows if row]
    return rows[0] if len(rows) == 1 else rows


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
    if item == "...":
        raise InputError(f"{where}: '...' stands for entries that were not printed; save the array")
    return "" if item is None else str(item).strip()
