"""What every table reader shares: its options, its rows and its limits."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import TYPE_CHECKING, NamedTuple, TypedDict

from polyabsorb.errors import InputError
from polyabsorb.messages import Message, Option, naming
from polyabsorb.runtime.limits import Limit

if TYPE_CHECKING:
    from polyabsorb.arithmetic.arrays import Exact

MAX_TABLE_CELLS = Limit("max-table-cells", 2_100_000)
MAX_LINE_LENGTH = Limit("max-line-length", 2_000_000)
LEAST_ROW_CELLS = 10
"""What a row counts for towards `MAX_TABLE_CELLS`, however short it is."""

_DELIMITERS = {
    "tab": "\t", "\\t": "\t", "space": " ", "blank": " ", "comma": ",", "semicolon": ";",
}  # fmt: skip
_DECIMALS = {"point": ".", "dot": ".", ".": ".", "comma": ",", ",": ","}


class TableKeywords(TypedDict, total=False):
    """The fields of `TableOptions`, as the readers take them."""

    transpose: bool | None
    dimension: int | None
    columns: str | Sequence[str | int] | None
    header: bool | None
    index: bool | None
    delimiter: str | None
    decimal: str | None
    encoding: str | None
    sheet: str | int | None
    skip_rows: int
    all_rows: bool | None
    scenarios: bool


@dataclass(frozen=True, kw_only=True)
class TableOptions:
    """Choices that settle what a file leaves open. None means: work it out from the file.

    Parameters
    ----------
    transpose : bool, optional
        Whether the file has one vector or job a column.
    dimension : int, optional
        How many numbers make a vector, in a file that lists one coordinate after another.
    columns : str or sequence, optional
        The columns to read: names, or positions from 0, such as ``"x,y"`` or ``"1-3"``.
    header, index : bool, optional
        Whether the first row names the columns, and whether the first column labels the rows.
    delimiter : str, optional
        One character, ``"tab"`` or ``"space"``.
    decimal : str, optional
        ``"point"`` or ``"comma"``.
    encoding : str, optional
        The encoding of a text file that is not UTF-8, -16 or -32.
    sheet : str or int, optional
        A worksheet, or a variable of a .mat or .npz file: its name, or its position from 0.
    skip_rows : int
        Lines to ignore at the top.
    all_rows : bool, optional
        Whether a row is data although its label is like ``total``, ``sum``, ``#1`` or ``%cpu``.
    scenarios : bool
        The file is a job table, and the vector set is that of its jobs' scenario vectors.

    Examples
    --------
    >>> TableOptions(delimiter="semicolon", decimal="comma").delimiter
    ';'
    """

    transpose: bool | None = None
    dimension: int | None = None
    columns: str | Sequence[str | int] | None = None
    header: bool | None = None
    index: bool | None = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | int | None = None
    skip_rows: int = 0
    all_rows: bool | None = None
    scenarios: bool = False

    @property
    def states_shape(self) -> bool:
        """Whether the user has said which numbers make a vector."""
        return any(x is not None for x in (self.transpose, self.dimension, self.columns))

    def __post_init__(self) -> None:
        if self.delimiter is not None:
            delimiter = _DELIMITERS.get(self.delimiter.lower(), self.delimiter)
            if len(delimiter) != 1 or delimiter.isalnum() or delimiter in '"\r\n\0.+-':
                raise _bad("delimiter", "one separating character, tab or space", delimiter)
            object.__setattr__(self, "delimiter", delimiter)
        if self.decimal is not None:
            if self.decimal.lower() not in _DECIMALS:
                raise _bad("decimal", "point or comma", self.decimal)
            object.__setattr__(self, "decimal", _DECIMALS[self.decimal.lower()])
        if self.skip_rows < 0:
            raise _bad("skip_rows", "0 or more", self.skip_rows)
        if self.dimension is not None:
            if not isinstance(self.dimension, Integral) or self.dimension < 1:
                raise _bad("dimension", "a whole number from 1", self.dimension)
            if other := "transpose" if self.transpose else "scenarios" * self.scenarios:
                raise InputError(
                    naming("give {} or {}, not both", Option("dimension"), Option(other, True))
                )


def either(template: str, option: str) -> Message:
    """Advice that names a switch twice: first on, and then off."""
    return naming(template, Option(option, True), Option(option, False))


def _bad(option: str, wanted: str, given: object) -> InputError:
    return InputError(naming("{}", Option(option)) + f" must be {wanted}, not {given!r}")


class Row(NamedTuple):
    """Trimmed cells and their line or row number, from 1. A comment keeps its whole text too."""

    number: int
    cells: list[str]
    comment: str = ""


class Block:
    """Consecutive rows of a source."""

    def __init__(self, rows: Iterable[Row]) -> None:
        self._rows = rows

    def rows(self) -> Iterable[Row]:
        return self._rows

    def array(self, decimal: str | None) -> "Exact | None":
        """All cells at once as finite numbers, or None if they must be read one by one."""
        return None


@dataclass
class Grid:
    """The cells of a source, before any meaning is given to them."""

    name: str
    blocks: Iterator[Block]
    unit: str = "row"
    names: list[str] | None = None
    """Column names, where the format itself has them."""
    freehand: bool = False
    """Laid out by a person, so that a number may be a column's name or a row's index."""
    is_matrix: bool = False
    """Known to hold nothing but entries, so that no text in it is a title or a label."""
    is_flat: bool = False
    """A list of numbers, which the format does not divide into vectors."""
    may_be_columns: str = ""
    """Why the vectors are as likely to be the columns as the rows, if they are."""
    delimiter: str = ""
    rounded: str = ""
    """The dtype, if it is single or half precision, whose few digits are no sign of exactness."""

    def place(self, row: Row) -> str:
        return f"{self.name}, {self.unit} {row.number}"
