"""A user's rows as integers over one denominator, or as floats."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from polyabsorb.arithmetic.arrays import Exact, Floats
from polyabsorb.arithmetic.grammar import SHORT_DIGITS
from polyabsorb.arithmetic.numbers import to_number
from polyabsorb.arithmetic.typed_floats import narrowed, read_floats
from polyabsorb.errors import InputError, LimitError
from polyabsorb.messages import counted
from polyabsorb.runtime.limits import MAX_MAGNITUDE, Limit
from polyabsorb.tables.columns import refuse_label_columns
from polyabsorb.vectors.vector_set import VectorSet

MAX_DENOMINATOR_BITS = Limit("max-denominator-bits", 14_000)

_PROBE = 16
_EXACT_POWERS = 22  # 10**22 is the last power of ten that a double holds exactly.


@dataclass(frozen=True)
class Block:
    """Rows worth ``values / denominator``; a denominator of None marks float data."""

    values: Exact
    denominator: int | None

    def floats(self) -> Floats:
        if self.denominator is None:
            return self.values
        try:
            if self.denominator == 1 or max(magnitude(self.values), self.denominator) <= 2**53:
                return self.values.astype(float) / self.denominator
            return (self.values.astype(object) / self.denominator).astype(float)
        except OverflowError:
            raise out_of_range("a number") from None

    def numbers(self) -> Exact:
        """The rows as fractions, or as floats."""
        if self.denominator is None:
            return self.values
        return self.values.astype(object) * Fraction(1, self.denominator)

    def over(self, denominator: int) -> Exact:
        """The numerators for a multiple of the denominator."""
        factor = denominator // (self.denominator or 1)
        if factor == 1:
            return self.values
        fits = max(magnitude(self.values), 1) * factor < 2**62
        return self.values.astype(np.int64 if fits else object) * factor


def magnitude(values: Exact) -> int:
    """The largest absolute value; `np.abs` would be wrong for −2**63."""
    return max(int(values.max(initial=0)), -int(values.min(initial=0)))


def common_denominator(denominators: Iterable[int]) -> int:
    common = 1
    for denominator in denominators:
        common = math.lcm(common, denominator)
        MAX_DENOMINATOR_BITS.check(common.bit_length(), "bits in the rows' common denominator")
    return common


def out_of_range(what: str) -> LimitError:
    most = MAX_MAGNITUDE.most
    return LimitError(
        f"{what} is past the limit {MAX_MAGNITUDE.name}, 1e-{most} to 1e{most}; rescale the data"
    )


def require_finite(values: Floats, first_row: int) -> None:
    for row, column in np.argwhere(~np.isfinite(values))[:1]:
        raise InputError(
            f"row {first_row + row}, entry {column}: {values[row, column]} is not a finite number"
        )


def as_block(rows: Any, first_row: int = 0) -> Block:
    """Check and convert rows. Float arrays are not scanned for NaN: the loops find it for free."""
    if isinstance(rows, Block):
        return rows
    table = _table(rows, first_row)
    if table.dtype.kind in "biu":
        return Block(table, 1)
    if table.dtype.kind == "f":
        return _short_decimals(table) or Block(table, None)
    cells, width = table.ravel().tolist(), table.shape[1]
    if not set(map(type, cells)) <= {int, Fraction}:
        places = (divmod(k, width) for k in range(len(cells)))
        cells = [
            to_number(cell, f"row {first_row + row}, entry {column}")
            for cell, (row, column) in zip(cells, places, strict=True)
        ]
        if any(isinstance(cell, float) for cell in cells):
            try:
                return Block(np.array(cells, dtype=float).reshape(table.shape), None)
            except OverflowError:
                raise out_of_range("a number") from None
    ratios = [cell.as_integer_ratio() for cell in cells]
    denominators = {bottom for _, bottom in ratios}
    common = common_denominator(denominators)
    factors = {bottom: common // bottom for bottom in denominators}
    whole = [top * factors[bottom] for top, bottom in ratios]
    return Block(np.array(whole, dtype=object).reshape(table.shape), common)


def _table(rows: Any, first_row: int) -> Exact:
    if isinstance(rows, VectorSet):
        rows = rows.fractions or rows.array
    refuse_label_columns(rows)
    if hasattr(rows, "__array__"):
        table = np.asarray(rows)
    elif isinstance(rows, str | bytes | Mapping) or not isinstance(rows, Iterable):
        raise InputError(f"expected rows of numbers, not a {type(rows).__name__}")
    else:
        table = _from_lists(list(rows), first_row)
    if table.ndim != 2 or not table.shape[1]:
        raise InputError(f"expected one vector a row, not an array of shape {table.shape}")
    return table


def _from_lists(rows: list[Any], first_row: int) -> Exact:
    if not rows:
        raise InputError("the sequence is empty")
    for index, row in enumerate(rows):
        if isinstance(row, str | bytes | Mapping) or not np.iterable(row):
            raise InputError(f"row {first_row + index} is not a vector; give one vector a row")
        rows[index] = row = row.tolist() if isinstance(row, np.ndarray) else list(row)
        if len(row) != len(rows[0]):
            raise InputError(
                f"ragged input: row {first_row + index} has {counted(len(row), 'entry')}, "
                f"but row {first_row} has {len(rows[0])}"
            )
    cells = [cell for row in rows for cell in row]
    # NumPy's own choice of type would round integers beyond 2**63 to floats.
    kind = float if all(isinstance(cell, float) for cell in cells) else object
    return np.fromiter(cells, dtype=kind, count=len(cells)).reshape(len(rows), len(rows[0]))


def _short_decimals(table: Floats) -> Block | None:
    """Floats that are short decimals on one scale, such as 0.25 and 3.0, as exact data.

    Each type is read at its own precision, so that the single nearest to 0.1 is 0.1.
    """
    places = 0
    for part in (table[:1, :_PROBE], table[:_PROBE], table):
        values = _as_doubles(part)
        size = float(np.abs(values).max(initial=0))
        while True:
            if places > _EXACT_POWERS or not size * 10.0**places < 10**SHORT_DIGITS:
                return None
            whole = np.rint(values * 10.0**places)
            if np.array_equal(whole / 10.0**places, values):
                break
            places += 1
    return Block(whole.astype(np.int64), 10**places)


def _as_doubles(floats: Floats) -> Floats:
    """Short decimals in single or half precision become those decimals, even if widened since."""
    if np.isfinite(floats).all() and (narrow := narrowed(floats)).itemsize < 8:
        return read_floats(narrow, residues=False).values
    return floats.astype(float, copy=False)
