"""Text whose cells are separated by commas, semicolons, tabs or blanks."""

import csv
import io
import re
from collections.abc import Iterator
from fractions import Fraction
from itertools import chain, islice

import numpy as np

from polyabsorb.arithmetic.arrays import Exact
from polyabsorb.errors import InputError
from polyabsorb.messages import Option
from polyabsorb.tables.cells import has_value, is_missing, is_number
from polyabsorb.tables.grid import MAX_LINE_LENGTH, Block, Grid, Row, TableOptions, two_readings
from polyabsorb.tables.text import quoted

_SAMPLE_LINES = 200
_SAMPLE_WIDTH = 1_000
_QUOTED = "０"
"""Stands for a quoted cell in a sampled line; it counts as a number."""
_COMMENT = re.compile(r'\s*"?(?:#|%|//|```)')
_END_COMMENT = re.compile(r"\s(?:#|%(?!\s*$)|//(?! -?[0-9]+(?:\s|$)))(?![0-9]|N/A|[A-Z/0]+[!?])")
_BLANK_SEPARATED = re.compile(r'"([^"]*)"(?!\S)|(\S+)')
_LONG_INTEGER = b"0" * 300
"""Shorter ones, and their quotients, are within the range of doubles."""
_DIGITS_TO_ZERO = bytes.maketrans(b"123456789E+", b"000000000e-")


def delimited_grid(texts: Iterator[str], name: str, options: TableOptions) -> Grid:
    """The cells of a text, split as its first lines suggest."""
    pieces = _whole_lines(texts, name)
    start: list[tuple[int, str]] = []
    lines: list[str] = []
    for number, text in pieces:
        start.append((number, text))
        kept = text.split("\n")[max(0, options.skip_rows + 1 - number) :]
        filled = (line for line in kept if line.strip() and not _is_comment(line))
        lines += (_sampled(line) for line in islice(filled, _SAMPLE_LINES))
        if len(lines) >= _SAMPLE_LINES or len(start) >= 16:
            break
    if not lines and start:  # All may be rows with labels such as #1.
        lines = [_sampled(line) for line in start[0][1].split("\n")[:_SAMPLE_LINES] if line.strip()]
    declared = re.match(r'"?sep=(.)"?\s*\n', start[0][1], re.IGNORECASE) if start else None
    if declared:
        start[0] = (1, start[0][1][declared.end() - 1 :])
        options = TableOptions(delimiter=options.delimiter or declared[1])
    delimiter = options.delimiter or _find_delimiter(lines, name, options.decimal)
    blocks = (_TextBlock(name, number, text, delimiter) for number, text in chain(start, pieces))
    return Grid(name, blocks, "line", freehand=True, delimiter=delimiter)


def _whole_lines(texts: Iterator[str], name: str) -> Iterator[tuple[int, str]]:
    """Pieces that end at a line end outside quotes, each with the number of its first line."""
    number, held = 1, ""
    for text in texts:
        held += text
        cut = held.rfind("\n") + 1
        if not cut:
            MAX_LINE_LENGTH.check(len(held), f"{name}, line {number}: characters")
        elif held.count('"', 0, cut) % 2 == 0 or len(held) > MAX_LINE_LENGTH.most:
            yield number, held[:cut]
            number, held = number + held.count("\n"), held[cut:]
    if held:
        yield number, held


def _is_comment(line: str) -> bool:
    return bool(_COMMENT.match(line)) and not is_missing(re.split(r"[\s,;|]", line.strip())[0])


def _sampled(line: str) -> str:
    """The start of a line without quoted text and without a comment at its end."""
    return _END_COMMENT.split(re.sub(r'"[^"]*"', _QUOTED, line.strip(" ")[:_SAMPLE_WIDTH]))[0]


def _find_delimiter(lines: list[str], name: str, decimal: str | None) -> str:
    # Titles and headers hold any punctuation, so the lines richest in numbers decide.
    words = [re.split(r"[\s,;|]+", line.strip()) for line in lines]
    shares = [sum(map(has_value, line)) / len(line) for line in words]
    best = max(shares, default=0)
    data = [line for line, share in zip(lines, shares, strict=True) if share >= best / 2]

    def usual(pattern: str) -> bool:
        return 2 * sum(bool(re.search(pattern, line)) for line in data) > len(data)

    if usual(r";.*[^\s;]|;.*;") or usual(";") and not usual(r"\d,? +[-\d]|,.*,"):
        return ";"
    if usual(r"\|"):
        return "|"
    if usual("\t") and not usual(r",\s*\t|\t\s*,|^\s*[^\t]*,[^\t]*,[^\t]*\s*$"):
        aligned = any(re.search(r"(?:^|\t) *[-\d.,]+ +(?!\d{3}\b)[-\d]", line) for line in data)
        return " " if aligned else "\t"
    with_comma = [line for line in data if "," in line]
    if not with_comma:
        return " "
    if decimal == ",":
        return "," if any(f"{_QUOTED}," in x or f",{_QUOTED}" in x for x in data) else " "
    if decimal is None and all(map(_has_decimal_commas, with_comma)):
        return " "
    if decimal is None and all(re.fullmatch(r"-?\d+(?:,\d+)?\s*", line) for line in data):
        for line in filter(re.compile(r"^-0,|,0\d").search, data):
            one, two = Option("decimal", "comma"), Option("delimiter", "comma")
            raise two_readings(f"{name}: {quoted(line)}", ("one number", one), ("two", two))
    return ","


def _has_decimal_commas(line: str) -> bool:
    """Blank-separated numbers such as ``0,5 1,25``, perhaps after a label."""
    first, *rest = line.split()
    numbers = [first, *rest] if is_number(first) else rest
    return (
        len(numbers) > 1
        and (is_number(first) or "," not in first)
        and all(is_number(word) and word.count(",") < 2 and word[0] != "," for word in numbers)
    )


class _TextBlock(Block):
    def __init__(self, name: str, number: int, text: str, delimiter: str) -> None:
        self._name, self._number, self._text, self._delimiter = name, number, text, delimiter

    def rows(self) -> Iterator[Row]:
        lines = enumerate(self._text.split("\n"), self._number)
        for number, line in lines:
            if not line or line.isspace():
                continue
            if _is_comment(line):
                bare = line.strip().replace('"', "").lstrip("#%/")
                yield Row(number, self._split(bare), line.strip())
            elif '"' in line and self._delimiter != " ":
                yield Row(number, self._split_quoted(number, chain([line], (x for _, x in lines))))
            else:
                if found := _END_COMMENT.search(line):
                    cells = self._split(line[: found.start()])
                    if '"' not in line and len(cells) > 1 and all(map(has_value, cells[1:])):
                        yield Row(number, [], line[found.start() :].strip())
                        line = line[: found.start()]
                yield Row(number, self._split(line))

    def _split(self, line: str) -> list[str]:
        if self._delimiter != ";":  # Rows copied from MATLAB end with one.
            line = line.rstrip(" ").removesuffix(";")
        if self._delimiter != " ":
            return list(map(str.strip, line.split(self._delimiter)))
        if '"' in line:
            return [inside.strip() or bare for inside, bare in _BLANK_SEPARATED.findall(line)]
        return line.split()

    def _split_quoted(self, number: int, lines: Iterator[str]) -> list[str]:
        """One record, which takes further lines only while a quote is open."""
        padding = re.compile(f'" +(?={re.escape(self._delimiter)}|$)')
        trimmed = (padding.sub('"', line) + "\n" for line in lines)
        reader = csv.reader(trimmed, delimiter=self._delimiter, skipinitialspace=True, strict=True)
        try:
            cells = list(map(str.strip, next(reader)))
        except csv.Error as error:
            raise InputError(f"{self._name}, line {number}: unbalanced quotes ({error})") from None
        inner = [line for cell in cells for line in cell.split("\n")[:-1]]
        if any(is_number(cell) for line in inner for cell in self._split(line)[1:]):
            raise InputError(
                f"{self._name}, lines {number} to {number + reader.line_num - 1}: quotes join "
                "what look like several rows into one cell; remove the quotes or the line ends"
            )
        return cells

    def array(self, decimal: str | None) -> Exact | None:
        text, delimiter = self._text, self._delimiter
        if not text.isascii() or text.isspace():
            return None
        shape = text.encode().translate(_DIGITS_TO_ZERO)
        if b"/" in shape and not shape.translate(None, b"0/- \n" + delimiter.encode()):
            return None if _LONG_INTEGER in shape else _quotients(text, delimiter)
        allowed = b"0e- \n" + (delimiter + (decimal or "")).encode()
        # Long numbers and large exponents could overflow or vanish in a machine number.
        if shape.translate(None, allowed) or any(
            x in shape for x in (b"0" * 40, b"e000", b"e-000")
        ):
            return None
        if decimal == "," and delimiter != ",":
            text = text.replace(",", ".")
        whole = "." not in text and b"e" not in shape
        if whole and b"0" * 19 in shape:
            return None
        try:
            return np.loadtxt(
                io.StringIO(text),
                dtype=np.int64 if whole else np.float64,
                delimiter=None if delimiter == " " else delimiter,
                comments=None,
                ndmin=2,
            )
        except ValueError:
            return None


def _quotients(text: str, delimiter: str) -> Exact | None:
    """Lines of integers and fractions. A walk repeats its steps, so each line is converted once."""
    places: dict[str, int] = {}
    order = [places.setdefault(line, len(places)) for line in text.split("\n") if line]
    rows = [line.split(None if delimiter == " " else delimiter) for line in places]
    if len(set(map(len, rows))) > 1:
        return None
    try:
        numbers = np.fromiter(map(_quotient, chain.from_iterable(rows)), dtype=object)
    except (ValueError, ZeroDivisionError):
        return None
    return numbers.reshape(len(rows), -1)[order]


def _quotient(cell: str) -> int | Fraction:
    top, slash, bottom = cell.partition("/")
    return Fraction(int(top), int(bottom)) if slash else int(top)
