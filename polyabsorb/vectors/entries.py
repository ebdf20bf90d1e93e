"""Rows of numbers as a user gave them, with what their digits tell about rounding."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from numbers import Rational

import numpy as np

from polyabsorb.arithmetic import integers
from polyabsorb.arithmetic.arrays import Floats
from polyabsorb.arithmetic.numbers import Number, to_number
from polyabsorb.errors import InputError, LimitError
from polyabsorb.runtime.limits import MAX_DIMENSION, MAX_ENTRIES, MAX_MAGNITUDE, MAX_VECTORS
from polyabsorb.vectors.frame import ExactVectors
from polyabsorb.vectors.rounding import DOUBLE_EPSILON, Rounded, rounded_rows


@dataclass(frozen=True, eq=False)
class Entries:
    """What the cells of a vector set hold.

    Attributes
    ----------
    array : (n, m) the rows as doubles.
    face_value : the rows as written, in exact arithmetic.
    is_exact : whether the writer can be taken to mean `face_value`.
    rounded : the decimals' digits; None if no entry is a decimal.
    epsilon : the spacing at 1 of the coarsest float type that rounded an entry.
    """

    array: Floats
    face_value: ExactVectors
    is_exact: bool
    rounded: Rounded | None
    epsilon: float


def check_size(count: float, dimension: float, what: str) -> None:
    """Refuse a set of `count` vectors in R^`dimension` that is past a limit."""
    MAX_DIMENSION.check(dimension, f"dimension of {what}")
    MAX_VECTORS.check(count, f"number of vectors in {what}")
    MAX_ENTRIES.check(count * dimension, f"entries of {what}")


def read_entries(vectors: object, exact: bool) -> Entries:
    """The numbers in rows of cells; with `exact`, long decimals count at face value."""
    rows: list[list[Number]] = []
    decimals: dict[tuple[int, int], Decimal] = {}
    epsilon = DOUBLE_EPSILON
    for index, cells in enumerate(_rows_of_cells(vectors)):
        row = [to_number(x, f"vector {index}, entry {k}", exact=exact) for k, x in enumerate(cells)]
        _check_magnitude(index, row)
        for k, (cell, value) in enumerate(zip(cells, row, strict=True)):
            if value % 1 and (decimal := _as_decimal(cell)) is not None:
                decimals[index, k] = decimal
                if isinstance(cell, np.float32 | np.float16) and Fraction(float(cell)) != value:
                    epsilon = max(epsilon, float(np.finfo(type(cell)).eps))
        rows.append(row)
    if not rows or not rows[0]:
        raise InputError("the vector set is empty")
    if not any(any(row) for row in rows):
        raise InputError("every vector is zero; a vector set needs a non-zero vector")
    array = np.array(rows, dtype=float)
    long = epsilon > DOUBLE_EPSILON or any(isinstance(x, float) for row in rows for x in row)
    rounded = rounded_rows(array, decimals, epsilon) if decimals else None
    return Entries(array, _face_value(rows), exact or not long, rounded, epsilon)


def _rows_of_cells(vectors: object) -> Iterable[list[object]]:
    if isinstance(vectors, str | bytes):
        raise InputError("expected rows of numbers, not text; use family() or read_vectors()")
    if hasattr(vectors, "__array__"):
        vectors = np.asarray(vectors)
        if vectors.ndim != 2:
            raise InputError(f"expected one vector a row, not an array of shape {vectors.shape}")
        check_size(len(vectors), vectors.shape[1], "the vector set")
    if isinstance(vectors, Mapping) or not isinstance(vectors, Iterable):
        raise InputError(f"expected rows of numbers, not a {type(vectors).__name__}")
    width = None
    for index, row in enumerate(vectors):
        if hasattr(row, "__array__") and np.ndim(row) == 2 and 1 in np.shape(row):
            row = np.asarray(row).ravel()  # A SymPy or NumPy column.
        if isinstance(row, str | bytes | Mapping) or not isinstance(row, Iterable):
            raise InputError(f"vector {index} is not a row of numbers; give one vector a row")
        cells = list(row)
        check_size(index + 1, len(cells), "the vector set")
        width = len(cells) if width is None else width
        if len(cells) != width:
            raise InputError(
                f"ragged input: vector {index} has {len(cells)} entries, but vector 0 has {width}"
            )
        yield cells


def _check_magnitude(index: int, row: list[Number]) -> None:
    size = max(max(row, default=0), -min(row, default=0))
    most = 10**MAX_MAGNITUDE.most
    if size and not Fraction(1, most) <= size <= most:
        raise LimitError(
            f"vector {index}: its size is past the limit {MAX_MAGNITUDE.name}, "
            f"1e-{MAX_MAGNITUDE.most} to 1e{MAX_MAGNITUDE.most}; rescale the set"
        )


def _as_decimal(cell: object) -> Decimal | None:
    """The digits of a cell that is a float or is spelled as a decimal."""
    if isinstance(cell, Rational):
        return None
    try:
        return Decimal(str(cell).strip().replace("−", "-"))
    except ArithmeticError:
        return None


def _face_value(rows: list[list[Number]]) -> ExactVectors:
    exact = [[Fraction(repr(x)) if isinstance(x, float) else x for x in row] for row in rows]
    return ExactVectors(
        tuple(integers.primitive(row) for row in exact),
        tuple(sum((x * x for x in row if x), Fraction(0)) for row in exact),
        (1,) * len(rows[0]),
    )
