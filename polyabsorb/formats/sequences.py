"""Reading a sequence of vectors."""

from collections.abc import Iterator

import numpy as np

from polyabsorb.arrays import Exact
from polyabsorb.atomic import PathLike
from polyabsorb.formats.tables import TableOptions
from polyabsorb.formats.text import read_text
from polyabsorb.numbers import to_number


def read_sequence_chunks(source: PathLike, options: TableOptions | None = None) -> Iterator[Exact]:
    """The rows as 2-D arrays: int64, objects (int and Fraction) or float64."""
    lines = [line.replace(",", " ").split() for line in read_text(source).splitlines()]
    rows = [[to_number(x, f"line {k + 1}") for x in row] for k, row in enumerate(lines) if row]
    inexact = any(isinstance(x, float) for row in rows for x in row)
    yield np.array(rows, dtype=float if inexact else object)
