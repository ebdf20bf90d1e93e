"""What every table reader shares: its options, its rows and its limits."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple, TypedDict

from polyabsorb.errors import InputError
from polyabsorb.runtime.limits import Limit

if TYPE_CHECKING:
    from polyabsorb.arithmetic.arrays import Exact

MAX_TABLE_BYTES = Limit("max-table-bytes", 64_000_000)
MAX_TABLE_ROWS = Limit("max-table-rows", 200_000)
MAX_TABLE_CELLS = Limit("max-table-cells", 2_100_000)

_DELIMITERS = {
    "tab": "\t", "\\t": "\t", "space": " ", "blank": " ", "comma": ",", "semicolon": ";",
}  # fmt: skip
_DECIMALS = {"point": ".", "dot": ".", ".": ".", "comma": ",", ",": ","}


class TableKeywords(TypedDict, total=False):
    """The fields of `TableOptions`, as the readers take them."""

    transpose: bool
    columns: str | Sequence[str | int] | None
    header: bool | None
    index: bool | None
    delimiter: str | None
    decimal: str | None
    encoding: str | None
    sheet: str | int | None
    skip_rows: int


@dataclass(frozen=True, kw_only=True)
class TableOptions:
    """Choices that settle what a file leaves open. None means: work it out from the file.

    Parameters
    ----------
    transpose : bool
        The file has one vector or job a column.
    columns : str or sequence, optional
        The columns to read: names, or positions from 0, such as ``"x,y"`` or ``"1-3"``.
    header, index : bool, optional
        Whether the first row names the columns, and whether the first column labels the rows.
    delimiter : str, optional
        One character, ``"tab"`` or ``"space"``.
    decimal : str, optional
        ``"point"`` or ``"comma"``.
    encoding : str, optional
        The encoding of a text file that has no byte-order mark.
    sheet : str or int, optional
        A worksheet, or a variable of a .mat or .npz file: its name, or its position from 0.
    skip_rows : int
        Lines to ignore at the top.

    Examples
    --------
    >>> TableOptions(delimiter="semicolon", decimal="comma").delimiter
    ';'
    """

    transpose: bool = False
    columns: str | Sequence[str | int] | None = None
    header: bool | None = None
    index: bool | None = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | int | None = None
    skip_rows: int = 0

    def __post_init__(self) -> None:
        if self.delimiter is not None:
            delimiter = _DELIMITERS.get(self.delimiter.lower(), self.delimiter)
            if len(delimiter) != 1 or delimiter.isalnum() or delimiter in '"\r\n\0.+-':
                raise InputError(
                    f"--delimiter must be one separating character, tab or space, not {delimiter!r}"
                )
            object.__setattr__(self, "delimiter", delimiter)
        if self.decimal is not None:
            if self.decimal.lower() not in _DECIMALS:
                raise InputError(f"--decimal must be point or comma, not {self.decimal!r}")
            object.__setattr__(self, "decimal", _DECIMALS[self.decimal.lower()])
        if self.skip_rows < 0:
            raise InputError(f"--skip-rows must be 0 or more, not {self.skip_rows}")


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
    delimiter: str = ""
    rounded: str = ""
    """The dtype, if it is single or half precision, whose few digits are no sign of exactness."""

    def place(self, row: Row) -> str:
        return f"{self.name}, {self.unit} {row.number}"
