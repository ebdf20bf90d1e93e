"""Reading a sequence of vectors of any length, a chunk at a time."""

from collections.abc import Iterator
from fractions import Fraction
from functools import lru_cache
from itertools import chain, islice, takewhile

import numpy as np

from polyabsorb.arithmetic.arrays import Exact, Floats
from polyabsorb.arithmetic.grammar import SHORT_DIGITS
from polyabsorb.arithmetic.numbers import to_number
from polyabsorb.errors import InputError
from polyabsorb.runtime.atomic import PathLike
from polyabsorb.runtime.limits import MAX_DIMENSION
from polyabsorb.tables.grid import Block, Grid, Row, TableOptions
from polyabsorb.tables.layout import NumberTable
from polyabsorb.tables.rows import HEAD_CELLS
from polyabsorb.tables.sources import open_grid

_PLACES = 22
"""The powers of ten up to this one are exact as floats."""
_UNIT_ERROR = 1e-3
"""Of the squared length of a unit vector that is printed with four decimals."""


def read_sequence_chunks(source: PathLike, options: TableOptions | None = None) -> Iterator[Exact]:
    """The rows of a file or of standard input (``-``), in order, as non-empty 2-D arrays.

    Rows are exact (int64, or int and Fraction) up to the first that holds a long decimal, and
    float64 from there on. A long decimal among the first 1,000 rows makes every row float. Single
    and half precision keep their type. Text and .npy take constant memory, unless transposed.
    """
    options = options or TableOptions()
    whole = bool(options.transpose)
    with open_grid(source, options, whole=whole) as grid:
        table = NumberTable(grid, options, whole=whole)
        dimension = len(table.head) if whole else table.dimension
        MAX_DIMENSION.check(dimension, f"dimension of {grid.name}")
        head = next(chunks := _chunks(table))
        # A column of numbers is an ordinary sequence in R^1, unless it lists unit vectors.
        if table.is_undivided and (doubt := dimension if dimension > 1 else _unit_dimension(head)):
            raise table.list_doubt(doubt)
        yield from filter(len, chain([head.T.copy() if whole else head], chunks))
        table.finish()


def _unit_dimension(column: Exact) -> int | None:
    """The length of the runs into which a column falls, if each is a unit vector."""
    if column.dtype.kind == "i" or np.abs(column).max(initial=0) > 1:
        return None
    squares = column.ravel().astype(float) ** 2
    for dimension in range(2, len(squares) // 2 + 1):
        runs = squares[: len(squares) - len(squares) % dimension].reshape(-1, dimension)
        if np.abs(runs.sum(axis=1) - 1).max() < _UNIT_ERROR and np.ptp(squares):
            return dimension
    return None


def _chunks(table: NumberTable) -> Iterator[Exact]:
    """The head as one array, and then the rest. Some may be empty."""
    rows = list(table.numbers(table.head))
    numbers = _exact_prefix(rows)
    is_exact = len(numbers) == len(rows) and not table.grid.rounded
    yield _packed(numbers) if is_exact else _floats(rows, table.grid)
    for block in table.rest or ():
        if (array := _at_once(table, block, is_exact)) is not None:
            table.count += len(array)
            yield array
            continue
        stream = table.numbers(block.rows())
        while rows := list(islice(stream, 1 + HEAD_CELLS // table.dimension)):
            yield _packed(numbers := _exact_prefix(rows if is_exact else []))
            if not (is_exact := len(numbers) == len(rows)):
                yield _floats(rows[len(numbers) :], table.grid)


def _at_once(table: NumberTable, block: Block, is_exact: bool) -> Exact | None:
    array = block.array(table.spelling.mark) if table.dimension == len(table.columns) else None
    if array is None or array.shape[1] != table.width:
        return None
    array = np.take(array, table.columns, axis=1)
    if not is_exact:
        return array.astype(table.grid.rounded or float, copy=False)
    return array if array.dtype.kind in "iO" else _short_decimals(array.astype(np.float64))


def _exact_prefix(rows: list[Row]) -> list[list[int | Fraction | float]]:
    numbers = (list(map(_number, row.cells)) for row in rows)
    return list(takewhile(lambda values: float not in map(type, values), numbers))


def _floats(rows: list[Row], grid: Grid) -> Floats:
    array = np.array([list(map(_float, row.cells)) for row in rows], grid.rounded or float)
    for index, _ in np.argwhere(~np.isfinite(array))[:1]:
        raise InputError(
            f"{grid.place(rows[index])}: a number is too large for floating point, which the "
            "long decimals in this sequence call for"
        )
    return array


@lru_cache(maxsize=1 << 12)
def _number(cell: str) -> int | Fraction | float:
    value = to_number(cell, "a cell")
    return value.numerator if isinstance(value, Fraction) and value.denominator == 1 else value


def _float(cell: str) -> float:
    try:
        try:
            return float(cell)
        except ValueError:  # A quotient or a formula
            return float(_number(cell))
    except OverflowError:
        return np.inf


def _packed(numbers: list[list[int | Fraction | float]]) -> Exact:
    small = all(type(x) is int and abs(x) < 2**63 for row in numbers for x in row)
    return np.array(numbers, dtype=np.int64 if small else object)


def _short_decimals(array: Floats) -> Exact | None:
    """The exact values, if one power of ten turns them all into short integers."""
    for places in range(_PLACES + 1):
        if float(np.abs(array).max()) * 10**places >= 10**SHORT_DIGITS:
            break
        scaled = np.rint(array * 10.0**places)
        # The quotient is correctly rounded, so equality shows that this decimal prints the float.
        if np.array_equal(scaled / 10.0**places, array):
            if not places:
                return scaled.astype(np.int64)
            distinct, where = np.unique(scaled.astype(np.int64), return_inverse=True)
            unit = 10**places
            values = [Fraction(n, unit) if n % unit else n // unit for n in distinct.tolist()]
            return np.array(values, dtype=object)[where].reshape(array.shape)
    return None
