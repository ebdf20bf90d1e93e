"""The one grammar of matrices as programs and papers write them. No code is ever run.

    matrix  = [name ("=" | ":=" | "<-")] items [";" | ":"]
    items   = value {[","  | ";" | "|" | line end] value}
    value   = [keyword "="] (cell | [constructor] opener items closer)

A table of rewrites first turns each language's spellings, LaTeX's among them, into this.
"""

import re
from functools import reduce
from itertools import groupby, pairwise
from typing import Any

from polyabsorb.arithmetic.formulas import is_valid_formula
from polyabsorb.errors import InputError
from polyabsorb.messages import Option, counted, naming
from polyabsorb.tables.grid import MAX_LINE_LENGTH
from polyabsorb.tables.remarks import ELLIPSES, cut_short, require_harmless
from polyabsorb.tables.text import quoted, tell

TOO_DEEP = "its brackets are nested far deeper than those of a table"

_DEEPEST = 20
_OF_ROWS = (
    "array|asarray|[Mm]atrix|tensor|VectorSet|[Vv]ector|c|list|rbind|vstack|sym|Mat|structure"
)
_OF_COLUMNS = "cbind|hcat|column_matrix|column_stack"
_TRANSPOSING = "t|[Tt]ranspose|permutedims"
_CONSTRUCTOR = rf"(?:\w{{1,20}}\.)?({_OF_ROWS}|{_OF_COLUMNS}|{_TRANSPOSING}) *+(?=[(\[{{])"
_FIELD = r"[ZQR]{2}|RDF|AA|SR|(?:Integers|Rationals)\(\)"
"""Rings in which an entry is the real number that it spells; GF(2) is none."""
_ELEMENT_TYPE = rf"\b(?:(?:Big)?(?:Int|Float)\d*|Rational\{{\w+\}}|Any|{_FIELD})(?=\[)"
_IDLE_KEYWORDS = ("dtype", "sparse", "datatype", "storage", "order", "immutable", "dimnames")

ASSIGNMENT = r"(?:const )?[\w.\[\]]{1,80}\s*+(?::?=|<-)\s*+"
_PREFACE = r"(?:\s*+(?:(?:#|%|//|```|-- |import |from |using )[^\n]*+|\(\*[^\n]*?\*\)))*+\s*+"
_LEAD = re.compile(rf"({_PREFACE})(?:{ASSIGNMENT})?")
_FIRST_ITEM = (
    r"[-−+.\d\[\]({}<\"'#%]|Fraction|Rational|np\.|nan|NaN|(?:math|numpy|sp|sympy)\."
    rf"|{_CONSTRUCTOR}|(?i:√|π|pi\b|(?:sqrt|cos|sin|tan)[(\[])"
)
_OPENING = re.compile(
    rf"(?:transpose )?(?:{_CONSTRUCTOR}\(\s*+(?:[\w.]++ *+[,=]|\w++\()|<[<\s]*+[-\d]"
    rf"|(?:{_CONSTRUCTOR}|{_ELEMENT_TYPE})?[\[({{]\s*+(?:{_FIRST_ITEM}))"
)
_EXPRESSION = re.compile(r"[^\s\[]{1,40}\[\s*+[-\d\[]")
"""Something done to a matrix, as in T = 2*[1 0; 0 1]."""
_LATEX = re.compile(r"\\(?:begin\{(?:\w*matrix\*?|array|tabular)\}|\{\s*+(?:\\left)?\()")
_ARGUMENT = r" *+(?:\{((?:[^{}]|\{[^{}]*+\})*+)\}|(\d))"
_FROM_LATEX = [
    (r"(?<!\\)%[^\n]*+", ""),
    (r"\\\\(?:\[[^\]]{1,12}\])?|\\cr\b", ";"),
    (r"\\(?:begin|end)\{(?:equation|displaymath|center)\*?\}|\\(?:hphantom|phantom)\{-?\}", ""),
    (r"\\(?:left|right|[bB]igg?[lr]?|displaystyle|hline|(?:top|mid|bottom)rule)\b|\\[][]|\$", ""),
    (r"\A\s*\\\(|\\\)\s*\Z|\\noalign\{\\\w+\}|\\[,;! ]|[\s~]++", " "),
    (r"\\begin\{(?:array|tabular)\} ?\{(?:[^{}]|\{[^{}]*+\})*+\}", "["),
    (r"\\begin\{[pbB]?(?:small)?matrix\*?\}(?:\[[lcr]\])?", "["),
    (r"\\end\{(?:[pbB]?(?:small)?matrix\*?|array|tabular)\}", "]"),
    (rf"\\sqrt{_ARGUMENT}", r"sqrt(\1\2)"),
    (rf"(?<![\d ^/]) *+\\(?:[dt]|nice)?frac{_ARGUMENT}{_ARGUMENT}", r"(\1\2)/(\3\4)\0"),
    (r"\0 ?(?=sqrt|\(|\\(?:pi|cos|sin|tan))", "*"),  # The null marks a fraction's end.
    (r"\0", ""),
    (r"(?<![\w)])\( ?(-?) ?([\d.]++) ?\)(?=/)|(?<=/)\(([\d.]++)\)(?! ?[\w(\\])", r"\1\2\3"),
    (r"\\(?:cdot|times)\b", "*"),
    (r"\^\{([-\d/]++)\}", r"^(\1)"),
    (r"\\[lcvd]?dots\b", "…"),
    (r"\\(?=[{}]|(?:pi|cos|sin|tan)\b)", ""),
    (r"\A[^=\[]{1,40}=|(?<![\s.,])[\s.,]++\Z", ""),
    (r"(?<!\d) | (?!\d)", ""),
    (r"(?<=\d) (?=\d)", "_"),  # TeX would print them as one number.
    (r"&(?=[;\]])", "&_"),  # A blank entry is refused, not dropped.
    ("&", ","),
]
_RATIONAL = r"\b(?:Fraction|Rational)[(\[] *+(-?\d++) *+, *+(\d++) *+[)\]]"
_COMMENT = re.compile(
    r"(?:#|(?<![\d^])%|(?<![\d)])(?<![\d)] )//|^ *+-- )[^\n]*+|//(?! *+[-\d(])[^\n]*+"
    r"|\(\*[^\n]{0,200}?\*\)",
    re.MULTILINE,
)
_REWRITES = [
    (r"(?<! )//(?! )", "/"),
    (rf"(?<=[*/^]) *+{_RATIONAL}", r"(\1/\2)"),
    (rf"{_RATIONAL}(?= *+[*/^])", r"(\1/\2)"),
    (_RATIONAL, r"\1/\2"),
    (r"\b(?:np\.(?:float|int)\d\d|Fraction|Decimal)\(([^(),]{1,80})\)", r"\1"),
    (rf"{_ELEMENT_TYPE}|(?<=atrix\() *+(?:{_FIELD}) *+,|(?<=ector\() *+(?:{_FIELD}) *+,", ""),
    (r"<<\d+>>", "…"),
    (r"`[\d.]*|(?<=\d)L\b", ""),
    (r"\*\^", "e"),
    (r" ?/ ?", "/"),
    (r"(?:(?<=[^\s,\[.]) *+|(?<=\S,) ?)\.\.\. *\n(?!\s*+\])|\\\n", " "),
]
_POSTFIX = re.compile(r"\}\s*+//\s*+(?!(?:Matrix|Table|Input)Form)([A-Z]\w*+)[\s;]*+\Z")
_FORMULA_DEPTH = 8
"""Brackets inside one another that a formula in a matrix may have."""
_INSIDE = r"[^\[\](){};,\n]"
_GROUP = reduce(
    lambda inner, _: rf"[(\[](?:{_INSIDE}|{inner})*+[)\]]", range(_FORMULA_DEPTH), "(?!)"
)
_PLAIN = r"[^\s\[\](){}<>|;,]"
# A round bracket opens a formula, not a row, if an operator follows it or it holds just a formula.
_FORMULA_START = (
    rf"(?=\(){_GROUP}(?= ?[*/^]|[-+]| [-+] )|(?=\([^\s(),;]{{0,40}}(?i:sqrt|√|cos|sin))"
    rf"(?!\((?:{_PLAIN}|{_GROUP})*+\s){_GROUP}"
)
# As in MATLAB, "1 - √2" is one entry and "1 -√2" is two; where commas part entries, "2 √2" is one.
_SPACED_OPERATOR = r" ++[-+] ++| *+[*/^]++ *+|[-+] ++"
_TOKENS = {
    has_commas: re.compile(
        rf"{_CONSTRUCTOR}.|(?P<keyword>[A-Za-z.]++) *+=|\"[^\"\n]*+\"|'[^'\n]*+'"
        rf"|(?:{_FORMULA_START}|{_PLAIN})(?:{_SPACED_OPERATOR}|{_PLAIN}|{_GROUP}{product})*+"
        r"|;;|[\[\](){}<>|;,\n]"
    )
    for has_commas, product in ((False, ""), (True, r"| (?=(?i:√|π|sqrt|cos|sin|tan|pi))"))
}
_PLAIN_ITEM = re.compile(r"[-\d./]+|[,;]")
_GLANCE = 1_000
"""Characters at the start of a line that show what it is."""
_CLOSERS = {"[": "]", "(": ")", "{": "}", "<": ">"}
_SEPARATORS = (",", ";", ";;", "|", "\n")


class _Mark(str):
    """A separator, as opposed to a cell."""


class _Keyword(str):
    """The name of the argument that follows."""


class _Square(list[Any]):
    """Cells in square brackets. Julia makes a column of them if they have commas."""

    has_commas = False


class _Block(list[Any]):
    """Rows that join their neighbours as a block of a larger matrix."""


class _Angled(_Block):
    """A block in Maple's angle brackets."""


def is_literal(start: str) -> bool:
    """Whether a text opens as JSON or a written matrix does."""
    lead = _LEAD.match(start)
    assert lead is not None
    if not lead[0].strip() and re.match(_FORMULA_START, start.lstrip()):
        return False
    if lead.end() > lead.end(1) and _EXPRESSION.match(start, lead.end()):
        return True
    return bool(_OPENING.match(start, lead.end()) or _LATEX.search(start, lead.end(1)))


def is_inline(text: str) -> bool:
    """Whether a text is one line of rows without brackets, as in ``1,0; 1/2 √2``."""
    line = text.strip().removesuffix(";")
    if "\n" in line or ";" not in line or len(cells := split_cells(line[:_GLANCE])) < 3:
        return False
    is_formulas = "," in line and any(map(is_valid_formula, cells))
    return is_formulas or ";" not in cells[:2] and all(map(_PLAIN_ITEM.fullmatch, cells))


def split_cells(line: str) -> list[str]:
    """The entries of a printed row, which blanks part."""
    return [match[0] for match in _TOKENS[False].finditer(line)]


def parse_matrix(text: str, name: str) -> tuple[list[Any], bool]:
    """Nested lists of cells, and whether the text builds them from columns.

    >>> parse_matrix("T <- matrix(c(1, 0, 1, 2), nrow = 2)", "R")
    ([['1', '1'], ['0', '2']], False)
    """
    MAX_LINE_LENGTH.check(len(text), f"characters in {name}, a matrix that is not JSON")
    parser = _Parser(name)
    rows = parser.parse(_plain_spelling(text, name), is_bracketed=is_literal(text))
    return rows, parser.of_columns


def _plain_spelling(text: str, name: str) -> str:
    if postfix := _POSTFIX.search(text):
        raise _computed(name, postfix[1])
    lead = _LEAD.match(text)
    assert lead is not None
    comments = [*lead[1].splitlines(), *_COMMENT.findall(text, lead.end())]
    for comment in comments:
        require_harmless(comment, name)
    if any(map(str.strip, comments)):
        tell(name, "skipped comments around the matrix")
    body = text[lead.end() :]
    if "\\begin" in body and (doubt := re.search(r"\d(?:,|\{,\})\d", body)):
        raise InputError(f"{name}: {quoted(doubt[0])} may be one number or two; write . or &")
    for pattern, replacement in _FROM_LATEX if _LATEX.search(body) else ():
        body = re.sub(pattern, replacement, body)
    body = _COMMENT.sub("", body)
    if doubt := re.search(r"[\d)] // ?[-\d(]", body):
        raise InputError(
            f"{name}: {quoted(doubt[0])} may be a fraction or start a comment; write / or #"
        )
    for pattern, replacement in _REWRITES:
        body = re.sub(pattern, replacement, body)
    return body.rstrip(";: \t\n")


def _computed(name: str, operation: str) -> InputError:
    return InputError(
        f"{name}: {quoted(operation)} would have to be computed, and no code is run; print the "
        "matrix and paste that" + naming(" (for a transpose, use {})", Option("transpose", True))
    )


class _Parser:
    def __init__(self, name: str) -> None:
        self._name = name
        self.of_columns = self._has_commas = False

    def _error(self, message: str) -> InputError:
        return InputError(f"{self._name}: " + message)

    def parse(self, body: str, *, is_bracketed: bool) -> list[Any]:
        # Each open bracket has its constructor, its opener and its items so far.
        stack: list[tuple[str, str, list[Any]]] = [("", "", [])]
        previous = ""
        self._has_commas = "," in body
        for match in _TOKENS[self._has_commas].finditer(body):
            token, items = match[0], stack[-1][2]
            if match[1] or token in _CLOSERS:
                if len(stack) > _DEEPEST:
                    raise self._error(TOO_DEEP)
                if not match[1] and match.start() and body[match.start() - 1].isalpha():
                    raise _computed(self._name, previous + token)
                token = token[-1]
                stack.append((match[1] or "", token, []))
            elif token in _CLOSERS.values():
                constructor, opener, _ = stack.pop()
                if token != _CLOSERS.get(opener):
                    raise self._error(f"the bracket {token!r} closes nothing")
                is_outer = all(call and bracket == "(" for call, bracket, _ in stack[1:])
                stack[-1][2].append(self._value(constructor, opener, items, is_outer))
            elif token in _SEPARATORS:
                if token == "," and previous in (",", ";", "", *_CLOSERS):
                    items.append("")
                items.append(_Mark(token))
            else:
                items.append(_Keyword(match["keyword"]) if match["keyword"] else token.strip("'\""))
            previous = token if token != "\n" else previous
        if len(stack) > 1:
            raise self._error("a bracket is never closed; is the matrix cut short?")
        top = self._value("", "", stack[0][2], is_outer=True)
        return top[0] if is_bracketed and len(top) == 1 and isinstance(top[0], list) else top

    def _value(self, constructor: str, opener: str, items: list[Any], is_outer: bool) -> list[Any]:
        """What one bracket holds."""
        if re.fullmatch(_TRANSPOSING, constructor):
            raise _computed(self._name, constructor)
        if constructor and opener == "(":
            return self._constructed(constructor, items)
        values = _values(items)
        lists = [value for value in values if isinstance(value, list)]
        if lists and not opener and len(lists) < len(values):
            stray = next(value for value in values if isinstance(value, str))
            raise cut_short(self._name) if stray in ELLIPSES else _computed(self._name, stray)
        if len(values) == 1 and isinstance(values[0], _Block):
            return values[0] if opener else [values[0]]
        if opener == "<" and ";" not in items:  # Maple's commas go down, and its bars across.
            return _Angled(self._columns(items, "|"))
        if "|" in items:
            raise self._error("a bar stands between entries; use commas or blanks")
        bands = _split(items, ";", ";;", "\n")
        if ";;" in items and opener == "[" and all(len(_values(band)) == 1 for band in bands):
            return self._columns(items, ";;")
        if opener == "[" and any(isinstance(value, _Angled) for value in lists):
            raise self._error(
                "[<…>, <…>] may be a list of vectors or a matrix's columns; write {<…>, <…>} for "
                "the one and <<…>|<…>> for the other"
            )
        has_blocks = any(isinstance(value, _Block) for value in lists)
        is_stacked = len(_split(items, ";", ";;")) > 1
        if opener in ("[", "<") and (is_stacked or has_blocks):
            return self._above([self._beside(_values(band)) for band in bands])
        if lists:
            touch = any(type(a) is type(b) is _Square for a, b in pairwise(items))
            if opener == "[" and self._has_commas and touch:
                raise self._error(
                    "lists with no comma between them are columns in Julia and rows elsewhere; "
                    "put commas between them"
                    + naming(", and for columns add {}", Option("transpose", True))
                )
            return list(map(_as_vector, values))
        if len(bands) > 1 and (is_stacked or is_outer and opener in ("", "[")):
            rows = list(map(_values, bands))
            # (1; 0) is a point, where the comma is the decimal mark.
            return values if opener == "(" and len(rows) == len(values) else rows
        if opener == "[":
            values = _Square(values)
            values.has_commas = "," in items
        return values

    def _columns(self, items: list[Any], mark: str) -> _Block:
        return self._beside([self._above(_values(part)) for part in _split(items, mark)])

    def _above(self, values: list[Any]) -> _Block:
        return _Block(row for value in values for row in _as_rows(value))

    def _beside(self, values: list[Any]) -> _Block:
        blocks = list(map(_as_rows, values))
        if len(set(map(len, blocks))) > 1:
            raise self._error("ragged input: blocks that stand side by side differ in height")
        self.of_columns |= len(blocks) > 1 and len(blocks[0]) > 1
        return _Block([x for row in rows for x in row] for rows in zip(*blocks, strict=True))

    def _constructed(self, constructor: str, items: list[Any]) -> list[Any]:
        given: list[Any] = []
        named: dict[str, Any] = {}
        values = iter(_values(items))
        for value in values:
            if not isinstance(value, _Keyword):
                given.append(value)
            elif constructor in ("c", "list", "rbind", "cbind") or value == "data":
                given.append(next(values, ""))
            elif (argument := next(values, "")) != [] and value not in _IDLE_KEYWORDS:
                named[value.lstrip(".").lower()] = argument
        if constructor in ("c", "list", "rbind") and not named:
            return _flat(given) if constructor == "c" else given
        if re.fullmatch(_OF_COLUMNS, constructor) and not named:
            parts = given[0] if constructor.startswith("column") and len(given) == 1 else given
            if constructor == "hcat" and any(not getattr(x, "has_commas", True) for x in parts):
                raise _computed(self._name, "hcat of rows")
            return self._beside([self._above(x) if isinstance(x, list) else x for x in parts])
        return self._shaped(constructor, given, named)

    def _shaped(self, constructor: str, given: list[Any], named: dict[str, Any]) -> list[Any]:
        """R gives sizes after the entries and fills columns; the others, before and rows."""
        tables = [value for value in given if isinstance(value, list)]
        sizes = [value for value in given if not isinstance(value, list)]
        if len(tables) != 1:
            raise _computed(self._name, f"{constructor}(…)")
        by_column = given[0] is tables[0] and not {"nrows", "ncols"} & named.keys()
        if isinstance(dim := named.pop("dim", []), list):
            sizes += dim
        elif ends := re.fullmatch(r"(\d+):(\d+)", dim):  # R writes c(3, 2) as 3:2.
            sizes += ends.groups() if abs(int(ends[1]) - int(ends[2])) == 1 else [dim]
        if by_column and sizes[2:] in (["TRUE"], ["T"]):
            named["byrow"] = sizes.pop()
        if (byrow := named.get("byrow")) in ("TRUE", "T", "FALSE", "F"):
            by_column = named.pop("byrow") in ("FALSE", "F")
        by_name = [named.pop(key, named.pop(key + "s", "")) for key in ("nrow", "ncol")]
        sizes = [size or (sizes.pop(0) if sizes else "") for size in by_name] + sizes
        odd = [size for size in sizes[:2] if not re.fullmatch(r"(?:[1-9][0-9]{0,8})?", str(size))]
        for argument in (*odd, *sizes[2:], *named):
            raise _computed(self._name, f"{constructor}(… {argument} …)")
        if not any(sizes) and byrow is None:
            return tables[0]
        cells = _flat(tables[0])
        height, width = (int(size or 0) for size in sizes)
        height = height or len(cells) // (width or 1)
        width = width or len(cells) // max(height, 1)
        is_nested = cells != tables[0]
        if height * width != len(cells) or is_nested and (by_column or len(tables[0]) != height):
            raise self._error(
                f"{len(cells)} entries as given do not make {counted(height, 'row')} of {width}"
            )
        if by_column:
            return [cells[k::height] for k in range(height)]
        return tables[0] if is_nested else [cells[k * width :][:width] for k in range(height)]


def _values(items: list[Any]) -> list[Any]:
    return [item for item in items if not isinstance(item, _Mark)]


def _split(items: list[Any], *marks: str) -> list[list[Any]]:
    """The runs of items between these marks, if they hold a value."""
    runs = groupby(items, lambda item: isinstance(item, _Mark) and item in marks)
    return [run for run in (list(run) for _, run in runs) if _values(run)]


def _flat(values: list[Any]) -> list[Any]:
    return [x for value in values for x in (value if isinstance(value, list) else [value])]


def _as_vector(value: Any) -> Any:
    """In a list of vectors, one may be written as a column."""
    is_column = isinstance(value, _Block) and all(len(row) == 1 for row in value)
    return _flat(value) if is_column else value


def _as_rows(value: Any) -> list[list[Any]]:
    if not isinstance(value, list):
        return [[value]]
    return value if value and all(isinstance(row, list) for row in value) else [value]
