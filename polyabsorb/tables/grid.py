"""What every table reader shares: its options, its rows and its limits."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import TYPE_CHECKING, Annotated, NamedTuple

from polyabsorb.errors import InputError
from polyabsorb.messages import Option, naming
from polyabsorb.runtime.limits import Limit
from polyabsorb.tables.text import quoted

if TYPE_CHECKING:
    from polyabsorb.arithmetic.arrays import Exact

Columns = str | Sequence[str | int]
TableValue = bool | int | Columns | None
"""What a field of `TableOptions` can hold."""

MAX_TABLE_CELLS = Limit("max-table-cells", 2_100_000)
MAX_LINE_LENGTH = Limit("max-line-length", 2_000_000)
CHOOSE_COLUMNS = naming("; choose the coordinates with {}", Option("columns"))

_DELIMITERS = {
    "tab": "\t", "\\t": "\t", "space": " ", "blank": " ", "comma": ",", "semicolon": ";",
}  # fmt: skip
_DECIMALS = {"point": ".", "dot": ".", ".": ".", "comma": ",", ",": ","}


@dataclass(frozen=True, kw_only=True)
class TableOptions:
    """Choices that settle what a file leaves open. None means: work it out from the file."""

    transpose: Annotated[bool | None, "Whether the vectors are the file's columns."] = None
    dimension: Annotated[int | None, "Cut a list of coordinates into vectors of D."] = None
    columns: Annotated[Columns | None, "Read only these columns: x,y or 0,2 or 1-3."] = None
    header: Annotated[bool | None, "Whether the first row names the columns."] = None
    index: Annotated[bool | None, "Whether the first column labels the rows."] = None
    delimiter: Annotated[str | None, "Cell separator: a character, tab or space."] = None
    decimal: Annotated[str | None, "Decimal mark: point or comma."] = None
    encoding: Annotated[str | None, "Text encoding, such as cp1252."] = None
    sheet: Annotated[str | int | None, "Worksheet or array: its name, or position from 0."] = None
    skip_rows: Annotated[int, "Ignore this many lines at the top."] = 0
    all_rows: Annotated[bool | None, "Whether a row labelled sum or #1 is data."] = None
    scenarios: Annotated[bool, "T is the scenario vectors of a job table."] = False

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


def two_readings(subject: str, *readings: tuple[str, Option]) -> InputError:
    """The refusal of what can be read in two ways, with the option for each."""
    one, other = (reading + naming(" (use {})", option) for reading, option in readings)
    return InputError(f"{subject} may be " + one + " or " + other)


def either(subject: str, switch: str, on: str, off: str) -> InputError:
    """`two_readings` that one switch settles."""
    return two_readings(subject, (on, Option(switch, True)), (off, Option(switch, False)))


def _bad(option: str, wanted: str, given: object) -> InputError:
    return InputError(naming("{}", Option(option)) + f" must be {wanted}, not {given!r}")


class Row(NamedTuple):
    """Trimmed cells and their line or row number, from 1. A comment keeps its whole text too."""

    number: int
    cells: list[str]
    comment: str = ""

    @property
    def text(self) -> str:
        return self.comment or " ".join(self.cells).strip()

    def at(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


class Block:
    """Consecutive rows of a source."""

    def __init__(self, rows: Iterable[Row]) -> None:
        self._rows = rows

    def rows(self) -> Iterable[Row]:
        return self._rows

    def array(self, decimal: str | None) -> "Exact | None":
        """All cells at once as finite numbers, or None if they must be read one by one."""
        return None


Blocks = Iterator[Block]


@dataclass
class Grid:
    """The cells of a source, before any meaning is given to them."""

    name: str
    blocks: Blocks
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
    """Its columns, such as "the keys", if those are as likely to be the vectors as its rows."""
    delimiter: str = ""
    rounded: str = ""
    """The dtype, if it is single or half precision, whose few digits are no sign of exactness."""

    def place(self, row: Row) -> str:
        return f"{self.name}, {self.unit} {row.number}"

    def shown(self, row: Row) -> str:
        return f"{self.place(row)}: {quoted(row.text)}"
