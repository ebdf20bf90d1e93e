"""Wide numbers, in which the search does all but its first comparisons.

Compiled, they are double-doubles. Interpreted, they are Decimals of any precision, and a vector is
an array of them. The kernel uses only + − * / @, indexing and the functions here, so one source
serves both. A vector has one entry more than the rank; only the LP puts anything there.
"""

import math
from dataclasses import dataclass
from decimal import ROUND_HALF_EVEN, Context, Decimal, localcontext
from typing import Any, TypeAlias

import numpy as np
from numba import types
from numpy.typing import NDArray

from polyabsorb.arithmetic.arrays import Floats
from polyabsorb.minimal.search.double_doubles import (
    NUMBER,
    Number,
    Pair,
    Vector,
    VectorArray,
    folded,
    instructions,
    layout,
)
from polyabsorb.runtime.compiled import CAN_COMPILE
from polyabsorb.vectors.frame import Frame

Wide: TypeAlias = Any
Wides: TypeAlias = NDArray[Any]

DOUBLE_DOUBLE_DIGITS, MOST_DIGITS = 32, 256
"""The tolerances are doubles, which end near 1e-308."""
_INTERPRETED_VECTORS = 12
"""In the plane, so few vectors take less time uncompiled than the kernel takes to load."""
_GUARD_DIGITS = 9
"""Kept between the rounding and the tolerance, for thin simplices and slow cycles to use up."""
_DATA_GUARD = 1e4
"""The same for the error of float data, which have fewer digits to spare."""
_LANES = 8
"""Doubles in a SIMD register. Ranks up to 7 share one compiled kernel."""

as_decimals: Any = np.frompyfunc(Decimal.from_float, 1, 1)


def decimal_context(digits: int) -> Context:
    """All settings are given, so that a caller's own context changes nothing."""
    return Context(digits, ROUND_HALF_EVEN, -999_999, 999_999, 1, 0, [], [])


@dataclass(frozen=True)
class Precision:
    """How wide the numbers are. `data_error` is how well float data keep their dependencies."""

    digits: int = DOUBLE_DOUBLE_DIGITS
    compiled: bool = True
    data_error: float = 0.0

    @property
    def context(self) -> Context:
        return decimal_context(self.digits + 2)

    @property
    def escape(self) -> float:
        """A point that is out by no more than this share of its size counts as inside."""
        guard = max(_GUARD_DIGITS, self.digits // 4)
        return max(10.0 ** (guard - self.digits), self.data_error * _DATA_GUARD)

    @property
    def sure_digits(self) -> int:
        return round(-math.log10(self.escape))

    @property
    def tie(self) -> float:
        """Heights that differ by no more than this share count as equal."""
        return self.escape / 100

    def doubled(self) -> "Precision":
        return Precision(2 * self.digits, compiled=False)

    def zeros(self, rank: int, *shape: int) -> Wides:
        """An array of vectors."""
        if not self.compiled:
            return np.full((*shape, rank + 1), Decimal(0))
        return np.zeros(shape, layout(_LANES * (rank // _LANES + 1))).view(VectorArray)

    def array(self, rows: Wides, rank: int) -> Wides:
        """The vectors that start with these rows of Decimals. Call it in the context."""
        vectors, width = self.zeros(rank, *rows.shape[:-1]), rows.shape[-1]
        if not self.compiled:
            vectors[..., :width] = rows
            return vectors
        high = vectors["high"][..., :width] = rows.astype(float)
        vectors["low"][..., :width] = (rows - as_decimals(high)).astype(float)
        return vectors


def first_precision(frame: Frame, data_error: float = 0.0) -> Precision:
    is_worth_it = frame.rank > 2 or len(frame) > _INTERPRETED_VECTORS
    return Precision(compiled=is_worth_it and CAN_COMPILE, data_error=data_error)


def halves(vectors: Wides, width: int) -> tuple[Floats, Floats]:
    """The first entries of vectors, each as a double and what that leaves."""
    if vectors.dtype != object:
        plain = np.asarray(vectors)
        return plain["high"][..., :width], plain["low"][..., :width]
    high = vectors[..., :width].astype(float)
    with localcontext(decimal_context(DOUBLE_DOUBLE_DIGITS)):
        return high, (vectors[..., :width] - as_decimals(high)).astype(float)


def decimals(vectors: Wides, width: int) -> Wides:
    """The first entries of vectors, to the precision of the decimal context."""
    if vectors.dtype == object:
        return vectors[..., :width]
    high, low = halves(vectors, width)
    return as_decimals(high) + as_decimals(low)


def wide(value: float) -> Wide:
    return Decimal(value)


def narrow(value: Wide) -> float:
    return float(value)


def rough(a: Wide, b: Wide) -> float:
    """The inner product in doubles."""
    return float(a @ b)


def with_entry(vector: Wide, index: int, value: Wide) -> Wide:
    changed = vector.copy()
    changed[index] = value
    return changed


@instructions(wide, (types.Float,), NUMBER)
def _wide(code: Any, value: Any) -> Pair:
    return Pair(code, value, value.type(0))


@instructions(narrow, (Number,), types.float64)
def _narrow(code: Any, value: Pair) -> Any:
    return value.high


@instructions(rough, (Vector, Vector), types.float64)
def _rough(code: Any, a: Pair, b: Pair) -> Any:
    return folded(code, code.fmul(a.high, b.high), code.fadd)


@instructions(with_entry, (Vector, types.Integer, Number), 0)
def _with_entry(code: Any, vector: Pair, index: Any, value: Pair) -> Pair:
    return vector.with_lane(index, value)
