"""How numbers are spelled in cells: decimal marks, digit groups and minus signs."""

import re
from collections.abc import Iterable

from polyabsorb.arithmetic.formulas import evaluate, is_valid_formula
from polyabsorb.arithmetic.grammar import is_formula
from polyabsorb.arithmetic.numbers import parse_fraction
from polyabsorb.errors import InputError
from polyabsorb.messages import Option, naming
from polyabsorb.tables.grid import Grid, Row, two_readings
from polyabsorb.tables.text import ENCODING_ADVICE, MAX_FILE_BYTES, UNDECODED, quoted, tell

TICKS = {"x", "×", "✓", "✔"}
YES = {"1", "yes", "y", "true", "t", *TICKS}
NO = {"0", "no", "n", "false", "f", "-", "–"}

_SPELLING = str.maketrans(
    dict.fromkeys("−–‐‑‒﹣－", "-")
    | dict.fromkeys("\xa0\u2009\u202f", " ")
    | {"’": "'", "⁄": "/", "\u200b": "", "\u200e": ""}
    | dict(zip("０１２３４５６７８９．＋", "0123456789.+", strict=True))
)
_PLAIN = re.compile(r"[+-]?(?:[0-9]{1,40}(?:\.[0-9]{0,40})?|\.[0-9]{1,40})(?:[eE][+-]?[0-9]{1,2})?")
_NUMBER = re.compile(r"[+-]?[.,]?[0-9][0-9.,' ]*+(?<![, ])(?:[eEdD][+-]?[0-9]+)?(?:/[+-]?[0-9.]+)?")
_STARTS_AS_NUMBER = re.compile(r"[-+=($€£' \ufffd]*[.,]?[0-9]")
_NO_VALUE = re.compile(r"[+-]?(?:nan|na|n/a|inf|infinity|∞|null|none|missing)|#[a-z/0]+[!?]|#n/a")
_SYMBOLIC = re.compile(
    r"sqrt|√|[½⅓⅔¼¾]|^-?(?:pi|π)\b|(?:^[-+(]*|[\d*/.])(?:sin|cos|tan|exp|log)[(\[]|^="
    r"|^[-+±][^\W_]|(?:^|[-+*/(\d])\\?(?:phi|varphi|tau|goldenratio|[φϕτ])(?:$|[-+*/^)])"
)
_WORD = re.compile(r"[^\W\d_]{3}")
_EITHER = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_GROUPED = {
    mark: re.compile(
        rf"[+-]?[1-9][0-9]{{0,2}}([{other}' ])[0-9]{{3}}(?:\1[0-9]{{3}})*(?:[{mark}][0-9]*)?"
    )
    for mark, other in (".,", ",.")
}
_FAULTS = [
    (re.compile(r"\d{4}-\d\d-\d\d|\d\d?-[A-Z][a-z]{2}$"), "spreadsheets turn 1/3 into a date"),
    (re.compile(f".*{UNDECODED}"), "the file is not UTF-8" + ENCODING_ADVICE),
    (re.compile("="), "formulas are not computed, so save the sheet from a spreadsheet program"),
]
_MARK_NAMES = {".": "point", ",": "comma"}


def _respelled(cell: str) -> str:
    cell = cell.replace("//", "/")  # Julia's fractions
    return cell if cell.isascii() else cell.translate(_SPELLING).strip()


def is_number(cell: str) -> bool:
    """Whether the cell is a number under some decimal mark."""
    return _NUMBER.fullmatch(_respelled(cell)) is not None


def has_value(cell: str) -> bool:
    """Whether the cell is a number or a formula that gives one."""
    return is_number(cell) or is_valid_formula(cell)


def has_comma_numbers(rows: Iterable[Row]) -> bool:
    return any("," in cell and is_number(cell) for row in rows for cell in row.cells)


def has_word(cell: str) -> bool:
    return _WORD.search(cell) is not None


def is_missing(cell: str) -> bool:
    """NaN, infinity and the error values of spreadsheets."""
    return _NO_VALUE.fullmatch(_respelled(cell).lower()) is not None


def meant_as_number(cell: str) -> bool:
    """A number, a mistyped number, a formula, a symbol or a missing value: never a name to skip.

    >>> [meant_as_number(cell) for cell in ("1O", "NaN", "sqrt(2)", "-a", "x1", "3 vectors")]
    [True, True, True, True, False, False]
    """
    text = _respelled(cell)
    if _STARTS_AS_NUMBER.match(text) and not has_word(text):
        return True
    return is_missing(text) or _SYMBOLIC.search(text.lower()) is not None or is_valid_formula(text)


class Spelling:
    """The decimal mark of one table, settled by the first cell that can be read only one way."""

    def __init__(
        self, grid: Grid, mark: str | None, rows: list[Row], columns: list[int], *, whole: bool
    ) -> None:
        self._grid, self.mark, self._quiet = grid, mark, mark is not None
        self._zeros = 0 if whole else None
        if not (mark or grid.freehand or has_comma_numbers(rows)):
            self.mark = "."
        self.learn(row.at(k) for row in rows for k in columns)

    def learn(self, cells: Iterable[str]) -> None:
        for cell in cells:
            if self.mark is not None:
                return
            if "." in cell or "," in cell:
                self.mark = _evident_mark(_respelled(cell))

    def is_plain(self, cell: str) -> bool:
        """Whether `plain` would return the cell as it is."""
        return _PLAIN.fullmatch(cell) is not None and (self.mark == "." or "." not in cell)

    def plain(self, cell: str, where: str) -> str:
        """The cell as `numbers.to_number` reads it, or an error that names `where`."""
        if not cell:
            raise InputError(f"{where}: the cell is empty; a number is needed")
        for pattern, fault in _FAULTS:
            if pattern.match(cell):
                raise InputError(f"{where}: {quoted(cell)} is not a number: " + fault)
        text = _respelled(cell)
        if is_number(text):
            text = self._with_point(text, where).lower().replace("d", "e")
        elif is_formula(text):
            evaluate(text, where)
            return text
        if not _PLAIN.fullmatch(text):
            parse_fraction(text, where)
            if self._zeros is not None:  # A table held whole must fit memory once expanded.
                self._zeros += sum(map(int, re.findall(r"[eE][+-]?([0-9]+)", text)))
                MAX_FILE_BYTES.check(self._zeros, f"{where}: bytes so far, with exponents as zeros")
        return text

    def _with_point(self, text: str, where: str) -> str:
        self.learn([text])
        if self.mark is None and _EITHER.fullmatch(text):
            # Semicolons and tabs are the delimiters of places that group thousands with a point.
            if "," in text or self._grid.delimiter in (";", "\t"):
                marks = ("," if "," in text else "."), ("." if "," in text else ",")
                options = (Option("decimal", _MARK_NAMES[mark]) for mark in marks)
                readings = zip(("a decimal", "grouped thousands"), options, strict=True)
                raise two_readings(f"{where}: {quoted(text)}", *readings)
            self.mark = "."
        mark = self.mark or "."
        if grouped := _GROUPED[mark].fullmatch(text):
            if not self._quiet:
                self._quiet = True
                tell(
                    self._grid.name, f"read {grouped[1]!r} in {quoted(text)} as grouping thousands"
                )
            text = text.replace(grouped[1], "")
        elif self.mark and ("," if mark == "." else ".") in text and _evident_mark(text):
            raise InputError(
                f"{where}: {quoted(text)} does not fit the table's decimal {_MARK_NAMES[mark]}; "
                "use one decimal mark throughout"
                + naming(", or set {} or {}", Option("decimal"), Option("delimiter"))
            )
        return text.replace(mark, ".") if text.count(mark) == 1 else text


def _evident_mark(text: str) -> str | None:
    if not _NUMBER.fullmatch(text) or _EITHER.fullmatch(text):
        return None
    for mark, other in (".,", ",."):
        if _GROUPED[mark].fullmatch(text):
            if mark in text or other in text:
                return mark
        elif text.count(mark) == 1 and other not in text:
            return mark
    return None
