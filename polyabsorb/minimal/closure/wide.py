"""Wide numbers, in which the vertex search does all but its first comparisons.

Compiled, a wide number is a double-double of about 32 digits: the sum of the two halves of a
complex128. Interpreted, it is a Decimal of any precision. The kernels use only the functions here
and negation, so one source serves both.
"""

import math
from dataclasses import dataclass
from decimal import Context, Decimal
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numba import types
from numpy.typing import NDArray

from polyabsorb.arithmetic.arrays import Floats
from polyabsorb.runtime.compiled import compiled_form, helper, llvm_code

Wide: TypeAlias = Any
Wides = NDArray[Any]

DOUBLE_DOUBLE_DIGITS = 32
_GUARD_DIGITS = 9
"""Kept between the rounding and the tolerance, for thin simplices and slow cycles to use up."""
_DATA_GUARD = 1e4
"""The same for the error of float data, which have fewer digits to spare."""


class Tolerances(NamedTuple):
    """All are relative to the size of the set."""

    escape: float  # a point no farther out than this counts as inside
    tie: float  # heights this close count as equal


@dataclass(frozen=True)
class Precision:
    """How wide the numbers are. `data_error` is how well float data keep their dependencies."""

    digits: int = DOUBLE_DOUBLE_DIGITS
    compiled: bool = True
    data_error: float = 0.0

    @property
    def context(self) -> Context:
        return Context(prec=self.digits + 2)

    @property
    def tolerances(self) -> Tolerances:
        rounding = 10.0**-self.digits
        guard = max(_GUARD_DIGITS, self.digits // 4)
        escape = max(rounding * 10**guard, self.data_error * _DATA_GUARD)
        return Tolerances(escape, escape / 100)

    def doubled(self) -> "Precision":
        return Precision(2 * self.digits, compiled=False)

    def zeros(self, *shape: int) -> Wides:
        return np.zeros(shape, complex) if self.compiled else np.full(shape, Decimal(0))

    def array(self, decimals: Wides) -> Wides:
        if not self.compiled:
            return decimals
        pairs = [complex(x, x - Decimal(float(x))) for x in decimals.flat]
        return np.array(pairs).reshape(decimals.shape)

    def from_floats(self, floats: Floats) -> Wides:
        return floats.astype(complex) if self.compiled else decimals(floats)


def floats(numbers: Wides) -> Floats:
    return numbers.astype(float) if numbers.dtype == object else numbers.real.copy()


def decimals(numbers: Wides | Floats) -> Wides:
    if numbers.dtype == object:
        return numbers
    to_decimal: Any = np.frompyfunc(Decimal, 1, 1)
    return to_decimal(numbers.real) + to_decimal(numbers.imag)


def scaled_integers(numbers: Wides, exponent: int) -> list[int]:
    """The numbers times 2^exponent, cut to integers."""
    if numbers.dtype == object:
        return [int(x * Decimal(2) ** exponent) for x in numbers]
    return [int(math.ldexp(x.real, exponent)) + int(math.ldexp(x.imag, exponent)) for x in numbers]


def wide(value: float) -> Wide:
    return Decimal(value)


def narrow(value: Wide) -> float:
    return float(value)


def add(a: Wide, b: Wide) -> Wide:
    return a + b


def add_product(total: Wide, a: Wide, b: Wide) -> Wide:
    return total + a * b


def divide(a: Wide, b: Wide) -> Wide:
    return a / b


@llvm_code
def _fused(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a·b + c with one rounding, which gives the error of a product exactly."""
    signature = types.float64(types.float64, types.float64, types.float64)
    return signature, lambda context, builder, signature, arguments: builder.fma(*arguments)


@helper
def _sum(a: float, b: float, small: float) -> complex:
    """Knuth's two-sum. Its error is relative to the terms, which is all that the search needs."""
    high = a + b
    part = high - a
    low = ((a - (high - part)) + (b - part)) + small
    total = high + low
    return complex(total, low - (total - high))


@compiled_form(wide)
def _wide(value: float) -> complex:
    return complex(value, 0.0)


@compiled_form(narrow)
def _narrow(value: complex) -> float:
    return value.real


@compiled_form(add)
def _add(a: complex, b: complex) -> complex:
    return _sum(a.real, b.real, a.imag + b.imag)


@compiled_form(add_product)
def _add_product(total: complex, a: complex, b: complex) -> complex:
    high = a.real * b.real
    low = _fused(a.real, b.imag, _fused(a.imag, b.real, _fused(a.real, b.real, -high)))
    return _sum(total.real, high, low + total.imag)


@compiled_form(divide)
def _divide(a: complex, b: complex) -> complex:
    first = a.real / b.real
    rest = _fused(-first, b.real, a.real) + _fused(-first, b.imag, a.imag)
    return _sum(first, rest / b.real, 0.0)


@helper
def excess(a: Wide, b: Wide) -> float:
    """a − b, right even where their leading digits agree."""
    return narrow(add(a, -b))


@helper
def dot(a: Wides, b: Wides) -> Wide:
    total = wide(0.0)
    for k in range(len(a)):
        total = add_product(total, a[k], b[k])
    return total


@helper
def copy(source: Wides, out: Wides) -> None:
    for k in range(len(out)):
        out[k] = source[k]


@helper
def apply(matrix: Wides, vector: Wides, out: Wides) -> None:
    for row in range(len(out)):
        total = wide(0.0)
        for k in range(len(out)):
            total = add_product(total, matrix[row, k], vector[k])
        out[row] = total


@helper
def act(matrices: Wides, element: int, inverse: bool, vector: Wides, out: Wides) -> None:
    """Apply an element of the group, or its inverse. Element 0 is 1, and the middle one is −1."""
    for row in range(len(out)):
        if element == 0:
            out[row] = vector[row]
        elif 2 * element == len(matrices):
            out[row] = -vector[row]
        else:
            total = wide(0.0)
            for k in range(len(out)):
                entry = matrices[element, k, row] if inverse else matrices[element, row, k]
                if narrow(entry) != 0:
                    total = add_product(total, entry, vector[k])
            out[row] = total
