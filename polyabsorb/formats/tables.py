"""How a table is to be read."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class TableOptions:
    """Choices that settle what a file leaves open. None means: work it out from the file."""

    transpose: bool = False
    columns: str | Sequence[str | int] | None = None
    header: bool | None = None
    index: bool | None = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | int | None = None
    skip_rows: int = 0
