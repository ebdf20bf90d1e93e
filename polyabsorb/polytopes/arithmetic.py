"""Array arithmetic that works alike on floats and on fractions."""

import math
from fractions import Fraction
from typing import Any

import numpy as np

from polyabsorb.arithmetic.arrays import Bools, Floats, Ints
from polyabsorb.arithmetic.numbers import Number, sqrt_bounds, to_number
from polyabsorb.arithmetic.typed_floats import as_decimals
from polyabsorb.errors import InputError, NumericalError
from polyabsorb.polytopes.descriptions import Numbers
from polyabsorb.polytopes.precision.tolerance import TOLERANCE
from polyabsorb.runtime.budget import Budget

_BLOCK = 1 << 18
"""Entries of a product held at once; small enough to stay in the cache."""
_EXACT_BLOCK = 1 << 15
"""Even if all rows tie, so many products of fractions take only a tenth of a second."""


def is_exact(array: Numbers) -> bool:
    return bool(array.dtype == object)


def as_cells(data: Any, what: str, exact: bool | None = None) -> Numbers:
    """A copy of users' data: floats of any type, or objects that are such floats or fractions."""
    try:
        array = np.array(np.asarray(data) if hasattr(data, "__array__") else np.array(data, object))
    except ValueError:
        raise InputError(f"{what}: the rows differ in length") from None
    if array.dtype.kind in "biu" and exact is False:
        return array.astype(float)
    if array.dtype.kind == "f":
        if not np.isfinite(array).all():
            place = np.argwhere(~np.isfinite(array))[0].tolist()
            raise InputError(f"{what}, entry {place}: NaN and infinity are refused")
        return as_decimals(array.astype(str).astype(float)) if exact else array
    cells = array.ravel().tolist()
    for index, cell in enumerate(cells):
        if type(cell) is int:
            cells[index] = Fraction(cell)
        elif isinstance(cell, float | np.floating) and math.isfinite(cell):
            cells[index] = Fraction(str(cell)) if exact else cell
        elif isinstance(cell, list | tuple | np.ndarray):
            raise InputError(f"{what}: the rows differ in length")
        elif type(cell) is not Fraction:
            place = [int(k) for k in np.unravel_index(index, array.shape)]
            cells[index] = to_number(cell, f"{what}, entry {place}", exact=bool(exact))
    return np.fromiter(cells, object, len(cells)).reshape(array.shape)


def are_floats(cells: Numbers) -> Bools:
    """Which of some cells are floats."""
    if not is_exact(cells):
        return np.ones(cells.shape, dtype=bool)
    return np.array([type(x) is not Fraction for x in cells.flat], bool).reshape(cells.shape)


def uniform(cells: Numbers, exact: bool | None) -> Numbers:
    """Cells in one number type; unless `exact` says, one float makes all floats."""
    stays = is_exact(cells) and exact is not False and not are_floats(cells).any()
    return cells if stays else to_floats(cells)


def as_numbers(data: Any, what: str, exact: bool | None = None) -> Numbers:
    """Users' data as fractions or as doubles."""
    return uniform(as_cells(data, what, exact), exact)


def to_floats(array: Numbers) -> Floats:
    try:
        return array.astype(float, copy=False)
    except OverflowError:
        raise NumericalError("a coordinate is too large for floating point") from None


def to_fractions(array: Numbers) -> Numbers:
    """The very same numbers as fractions."""
    cells = map(Fraction, array.ravel().tolist())
    return np.fromiter(cells, dtype=object, count=array.size).reshape(array.shape)


def filled(shape: int | tuple[int, ...], value: int, like: Numbers) -> Numbers:
    """A constant array in the number type of `like`."""
    return np.full(shape, Fraction(value), like.dtype)


def identity(size: int, like: Numbers) -> Numbers:
    """The identity matrix in the number type of `like`."""
    matrix = filled((size, size), 0, like)
    np.fill_diagonal(matrix, filled(1, 1, like))
    return matrix


def root(square: Number) -> float:
    """The square root as a float, for fractions of any size."""
    if not isinstance(square, Fraction):
        return math.sqrt(square)
    return float(to_floats(np.array(sqrt_bounds(square)[0])))


def largest_square(points: Numbers) -> Number:
    """The greatest squared norm of some points; floats pick the few fractions that can win."""
    rough = (screen(points) ** 2).sum(axis=1)
    # Written as a negation, so that NaN keeps every row; tiny squares may have underflowed.
    rivals = points[~(rough < rough.max() * (1 - TOLERANCE) - 1e-290)]
    return max((rivals * rivals).sum(axis=1).tolist())


class Maximizer:
    """Finds the greatest inner product of given directions with a fixed, non-empty set of rows.

    For fractions, a float product with a proved error bound picks the few rows that can win, and
    those are compared exactly.
    """

    def __init__(self, rows: Numbers) -> None:
        self.rows = rows
        self._columns = np.ascontiguousarray(screen(rows).T)
        self._reach = np.abs(self._columns).max(axis=1)

    def estimate(self, directions: Floats, budget: Budget | None = None) -> tuple[Floats, Ints]:
        """The float maximum for each direction, and a row that attains it."""
        winners = np.empty(len(directions), dtype=np.intp)
        step = max(4, _BLOCK // len(self.rows))
        for start in range(0, len(directions), step):
            if budget is not None:
                budget.check("evaluating a support function")
            block = slice(start, start + step)
            winners[block] = (directions[block] @ self._columns).argmax(axis=1)
        return np.einsum("ij,ji->i", directions, self._columns[:, winners]), winners

    def error(self, sizes: Floats) -> Floats:
        """Bounds the error of products with directions whose entries are at most `sizes` large.

        Each rounding, of an input or a partial sum, costs 2^-53 of Σ|u||x| or an underflow.
        """
        relative = (len(self._reach) + 8) * 2.0**-50
        return relative * ((sizes + 1e-150) @ (self._reach + 1e-140))

    def __call__(self, directions: Numbers, budget: Budget | None = None) -> tuple[Numbers, Ints]:
        """The maximum for each direction, exact if the directions are, and a row attaining it."""
        if not is_exact(directions):
            return self.estimate(directions, budget)
        values = np.empty(len(directions), dtype=object)
        winners = np.empty(len(directions), dtype=np.intp)
        step = max(1, _EXACT_BLOCK // self.rows.size)
        for start in range(0, len(directions), step):
            if budget is not None:
                budget.check("evaluating a support function")
            products = (rough := screen(directions[start : start + step])) @ self._columns
            least = products.max(axis=1) - 2 * self.error(np.abs(rough))
            # Written as a negation, so that NaN keeps every row.
            asked, rivals = np.nonzero(~(products < least[:, None]))
            firsts = np.flatnonzero(np.diff(asked, prepend=-1))
            exact = (self.rows[rivals] * directions[start + asked]).sum(axis=1)
            values[start : start + step] = best = np.maximum.reduceat(exact, firsts)
            winning = np.where(exact == best[asked], rivals, len(self.rows))
            winners[start : start + step] = np.minimum.reduceat(winning, firsts)
        return values, winners


def screen(array: Numbers) -> Floats:
    """Floats for screening; NaN throughout where products could overflow."""
    try:
        rough = to_floats(array)
    except NumericalError:
        return np.full(array.shape, np.nan)
    too_large = is_exact(array) and np.abs(rough).max(initial=0) > 1e150
    return np.full(array.shape, np.nan) if too_large else rough
