"""A matrix as a console shows it. Each line that is no row must be of a known kind.

    session  = {prompt and input} [printout]
    printout = {name | size | scale} {[heading of columns] {[label] row}}

Blocks under headings of columns stand side by side. A row may be fenced by bars or brackets.
"""

import re
from dataclasses import replace
from decimal import MAX_PREC, Context, Decimal

from polyabsorb.errors import InputError
from polyabsorb.messages import counted
from polyabsorb.tables.grid import MAX_LINE_LENGTH, Block, Grid, Row
from polyabsorb.tables.literals import literal_grid
from polyabsorb.tables.matrices import ASSIGNMENT, is_literal, split_cells
from polyabsorb.tables.remarks import ELLIPSES, cut_short
from polyabsorb.tables.text import quoted, tell

_PROMPT = r"(?:>{1,3}|(?:julia|gap|octave(?::\d+)?)>|sage:|i\d+ :|In ?\[\d+\]:=?)(?: |$)"
_CONTINUATION = re.compile(r"^ *(?:\.{3,4}:?|\+) ")
_SIZE = (
    r"(?:\w+ = )?(?P<height>\d{1,9})(?:(?:×|x| x )(?P<width>\d{1,9})|-element)"
    r"(?: \w+[{(].*:| BitMatrix:| (?:sparse )?\w+ (?:matrix|array).{0,20}| .*Matrix of class .*|)$"
)
_FACTOR = r"\d+(?:\.\d+)?(?:e[-+]\d{2,3})?"
_SCALE = rf"(?=\S*e)(?P<factor>{_FACTOR}) +\*$|Common scale factor is (?P<common>{_FACTOR})$"
_HEADING = (
    r"Columns? (?P<first>\d{1,9})(?: (?:through|and) \d+)?:?$|\[,(?P<r>\d{1,9})\](?: +\[,\d+\])*$"
)
_ROW_LABEL = r"\[\d+,\]"
_POSITION = r"\(\d+, ?\d+\)(?:\s+|\s*->\s*)[-\d][-+.\de]*$"
_FENCED = re.compile(
    rf"(?:{ASSIGNMENT})?(?:\{{[-\d, ]+\}} )?(?:[|⎡⎢⎣]([^|,;⎤⎥⎦]*+)[|⎤⎥⎦]"
    r"|\[([^][,;]*+)\])$"
)
_MARKED = re.compile(
    rf"^[ \t]*+(?:{_PROMPT}|(?=.*[×:\"]|.* (?:matrix|array)$){_SIZE}|{_SCALE}|{_HEADING}"
    rf"|{_ROW_LABEL}|{_POSITION}|(?:o\d+|Out\[\d+\]) ?[=:]|\w+ =\n\s*+[-.\d])",
    re.MULTILINE,
)
_IDLE = re.compile(rf"{ASSIGNMENT}$|(?:Diagonal|Permutation) Matrix$|```\w*$|o\d+ : List$")
_OUTPUT_NAME = re.compile(r"^Out\[\d+\](?://\w+Form)?[=:]", re.MULTILINE)
# Macaulay2 prints the sizes as exponents, on the line above the type.
_MACAULAY_TYPE = re.compile(
    r"^ +(\d+) +(\d+) *\no\d+ : Matrix (ZZ|QQ|RR) +<-+ \3 *(?:\n +53 +53 *)?$", re.MULTILINE
)
_MATRIX_START = rf"\A(?:[-−.⋅\d]|Column|NaN|Inf)|\[,\d+\]|{_ROW_LABEL}"
"""Otherwise the answer starts with names, as a data frame does."""
_ZEROS = ("⋅", ".")
"""How Julia and R print the entries that a sparse matrix does not store."""
_MARKED_WITHIN = 5_000
"""Characters at the start of a text in which a printout shows what it is."""


def is_printout(start: str) -> bool:
    start = re.sub(r"(?m) ++$", "", start[:_MARKED_WITHIN].replace("\xa0", " "))
    lines = (line for line in map(str.strip, start.split("\n")) if line and not _IDLE.match(line))
    return bool(_MARKED.search(start) or _FENCED.match(next(lines, "")))


def printout_grid(text: str, name: str) -> Grid | None:
    """The matrix that a session shows; None if its rows turn out to be delimited text."""
    MAX_LINE_LENGTH.check(len(text), f"characters in {name}, a printed matrix")
    text = _MACAULAY_TYPE.sub(r"\1×\2\n", _OUTPUT_NAME.sub("", text.replace("\xa0", " ")))
    printout = _Printout(name)
    lines = [line for line in _shown(text, name) if not printout.takes(line)]
    fenced = [_FENCED.match(line.comment) for line in lines]
    if lines and all(fenced):
        lines = _unfenced(lines, fenced, name)
    elif any(fenced[1:]) and re.match(rf"(?:{ASSIGNMENT})?[|⎡]", lines[0].comment):
        odd = lines[fenced.index(None)]
        raise InputError(
            f"{name}, line {odd.number}: {quoted(odd.comment)} is no row of the matrix"
        )
    elif is_literal(rest := "\n".join(line.comment for line in lines)) and not any(
        re.match(_ROW_LABEL, line.comment) for line in lines[:2]
    ):
        grid = literal_grid(rest, name)
        rows = [row for block in grid.blocks for row in block.rows()]
        shown = printout.grid(grid.names, rows)
        return replace(shown, is_flat=grid.is_flat, may_be_columns=grid.may_be_columns)
    elif re.search(r"\d[,;]\s*[-\d]", rest) or not re.search(_MATRIX_START, rest):
        return None
    return printout.grid(*printout.joined(lines))


def _shown(text: str, name: str) -> list[Row]:
    """The lines of a session's one answer, or its input if it has none; `comment` is their text."""
    typed: list[Row] = []
    answers: list[list[Row]] = [[]]
    depth = 0
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if (prompt := re.match(_PROMPT, line)) or depth > 0:
            line = line[prompt.end() :] if prompt else _CONTINUATION.sub("", line)
            depth += sum(map(line.count, "([{")) - sum(map(line.count, ")]}"))
            typed.append(Row(number, [], line))
            answers.append([])
        elif line:
            answers[-1].append(Row(number, [], line))
    answers = [lines for lines in answers if not all(_IDLE.match(x.comment) for x in lines)]
    if len(answers) > 1:
        raise InputError(f"{name}, line {answers[1][0].number}: a second printout; keep only one")
    if answers and typed:
        tell(name, "skipped what was typed at the prompt, and read the answer")
    return answers[0] if answers else [row for row in typed if row.comment]


def _unfenced(lines: list[Row], fenced: list[re.Match[str] | None], name: str) -> list[Row]:
    """Without fences, Sage's lines of subdivision, and the empty rows that space out others."""
    texts = [(match[1] or match[2] or "").replace("|", " ").strip() for match in fenced if match]
    if sum("=" in line.comment for line in lines) > 1:
        raise InputError(f"{name} holds a second matrix; keep only one")
    if not all(texts) and any(texts[1::2]):
        raise InputError(
            f"{name}: its entries take several lines, as fractions and powers do when "
            "pretty-printed; print them on one"
        )
    return [
        line._replace(comment=text)
        for line, text in zip(lines, texts, strict=True)
        if not re.fullmatch(r"(?:-[-+]+)?", text)
    ]


class _Printout:
    """What the lines around the rows have said."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._size: re.Match[str] | None = None
        self._scale: Decimal | None = None
        self._has_rows = False

    def takes(self, line: Row) -> bool:
        """Whether the line is a name, a size or a scale."""
        text, where = line.comment, f"{self._name}, line {line.number}"
        if re.match(_POSITION, text):
            raise InputError(f"{where}: a sparse matrix's entry; print the full matrix")
        if not ELLIPSES.isdisjoint(text.split()[:-1] or [text]) or "max.print" in text:
            raise cut_short(where)
        if self._size is None and (size := re.match(_SIZE, text)):
            self._size = size
        elif not self._has_rows and self._scale is None and (scale := re.match(_SCALE, text)):
            self._scale = Decimal(scale["factor"] or scale["common"])
            tell(where, f"multiplied by {self._scale:g}; the entries are rounded as displayed")
        elif not _IDLE.match(text):
            self._has_rows = True
            return False
        elif self._has_rows and text.endswith(("=", "Matrix")):
            raise InputError(f"{where}: a second printout; keep only one")
        return True

    def joined(self, lines: list[Row]) -> tuple[list[str] | None, list[Row]]:
        """The names of the columns, if R gave any, and the rows of all blocks side by side."""
        blocks: list[list[Row]] = [[]]
        names: list[str] = []
        has_row_names = False
        for line, following in zip(lines, [*lines[1:], Row(0, [])], strict=False):
            text = line.comment
            if heading := re.match(_HEADING, text):
                width = sum(len(block[0].cells) for block in blocks if block)
                if int(heading["first"] or heading["r"]) != width + 1:
                    raise InputError(
                        f"{self._name}, line {line.number}: {quoted(text)} follows {width} "
                        "columns; paste one whole printout"
                    )
                has_row_names = bool(heading["r"])
                blocks.append([])
            elif following.comment.startswith("[1,]"):
                names += text.split()
                blocks.append([])
            else:
                if has_row_names or re.match(_ROW_LABEL, text):
                    text = text.partition(" ")[2]
                blocks[-1].append(Row(line.number, split_cells(text)))
        blocks = [block for block in blocks if block]
        if len(set(map(len, blocks))) > 1 or len(set(names)) < len(names):
            raise InputError(f"{self._name}: its blocks of columns do not make one matrix")
        for block in blocks if len(blocks) > 1 else ():
            for row in block:
                if len(row.cells) != len(block[0].cells):
                    raise InputError(f"{self._name}, line {row.number}: ragged input")
        return names or None, [
            Row(parts[0].number, [cell for part in parts for cell in part.cells])
            for parts in zip(*blocks, strict=True)
        ]

    def grid(self, names: list[str] | None, rows: list[Row]) -> Grid:
        rows = [Row(row.number, [self._entry(cell) for cell in row.cells]) for row in rows]
        if self._size and rows:
            stated = int(self._size["height"]), int(self._size["width"] or len(rows[-1].cells))
            if stated != (len(rows), len(rows[-1].cells)):
                raise InputError(
                    f"{self._name} announces {quoted(self._size[0])}, but shows "
                    f"{counted(len(rows), 'row')} of {len(rows[-1].cells)}; is it cut short?"
                )
        return Grid(self._name, iter([Block(rows)]), "line", names, is_matrix=True)

    def _entry(self, cell: str) -> str:
        if cell in _ZEROS and self._size:
            return "0"
        if self._scale is None:
            return cell
        try:
            return str(Context(prec=MAX_PREC).multiply(Decimal(cell), self._scale))
        except ArithmeticError:
            raise InputError(f"{self._name}: {quoted(cell)} is no decimal to scale") from None
