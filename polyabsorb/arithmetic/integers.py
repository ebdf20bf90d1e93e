"""Exact linear algebra on integer vectors, under an inner product with diagonal weights."""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any

import flint
import numpy as np

from polyabsorb.arithmetic.arrays import Exact

IntVector = tuple[int, ...]


def primitive(entries: Iterable[Fraction | int]) -> IntVector:
    """The shortest integer vector that points the same way; zero stays zero."""
    values = list(entries)
    scale = math.lcm(*(value.denominator for value in values))
    whole = [value.numerator * (scale // value.denominator) for value in values]
    divisor = math.gcd(*whole) or 1
    return tuple(value // divisor for value in whole)


def from_flint(number: flint.fmpq) -> Fraction:
    """A FLINT rational as a Fraction."""
    return Fraction(int(number.p), int(number.q))


def to_flint(matrix: Exact) -> flint.fmpq_mat:
    """A matrix of integers, fractions or floats as FLINT rationals, without rounding."""
    cells = [flint.fmpq(*x.as_integer_ratio()) for x in matrix.ravel().tolist()]
    return flint.fmpq_mat(matrix.shape[0], matrix.shape[1], cells)


def integer_array(matrix: flint.fmpz_mat) -> Exact:
    """A FLINT integer matrix as an array of Python integers."""
    cells = np.array([int(x) for x in matrix.entries()], dtype=object)
    return cells.reshape(matrix.nrows(), matrix.ncols())


def inverse(rows: Exact | Sequence[Sequence[int]]) -> tuple[Exact, int]:
    """The inverse of an integer matrix, as integers over their least positive denominator."""
    numerators, denominator = flint.fmpq_mat(np.array(rows, object).tolist()).inv().numer_denom()
    return integer_array(numerators), int(denominator)


def dot(a: Iterable[int], b: Iterable[int], weights: Iterable[int]) -> int:
    return sum(x * y * weight for x, y, weight in zip(a, b, weights, strict=True))


def independent_rows(rows: Sequence[Sequence[int]] | Sequence[Sequence[flint.fmpz]]) -> list[int]:
    """Indices of early rows that form a basis of the row space."""
    if not len(rows):
        return []
    columns = flint.fmpz_mat([list(row) for row in rows]).transpose()
    # Rows that are independent modulo a prime are independent, and that test is far cheaper.
    echelon: Any
    echelon, rank = flint.nmod_mat(columns, 2**61 - 1).rref()
    if rank < min(columns.nrows(), columns.ncols()):
        echelon, _, rank = columns.rref()
    pivots, column = [], 0
    for row in range(rank):
        while echelon[row, column] == 0:
            column += 1
        pivots.append(column)
    return pivots


def independent_columns(rows: Sequence[Sequence[int]]) -> list[int]:
    """Indices of early columns that form a basis of the column space."""
    return independent_rows(list(zip(*rows, strict=True)))


def null_space(rows: Sequence[Sequence[int]], columns: int) -> list[IntVector]:
    """An integer basis of the vectors whose plain dot product with every row is zero."""
    matrix = flint.fmpz_mat([list(row) for row in rows] or [[0] * columns])
    basis, nullity = matrix.nullspace()
    return [primitive(int(basis[i, k]) for i in range(columns)) for k in range(nullity)]


def orthogonalize(rows: Iterable[Sequence[int]], weights: Sequence[int]) -> list[IntVector]:
    """Gram–Schmidt without square roots, on independent rows."""
    done: list[tuple[IntVector, int]] = []
    for row in rows:
        rest = tuple(row)
        for axis, square in done:
            if along := dot(rest, axis, weights):
                rest = primitive(square * x - along * y for x, y in zip(rest, axis, strict=True))
        done.append((rest, dot(rest, rest, weights)))
    return [axis for axis, _ in done]


def unit_floats(vector: Sequence[int], weights: Sequence[int]) -> list[float]:
    """The unit vector in orthonormal coordinates, safe for integers of any size."""
    square = dot(vector, vector, weights) or 1
    return [
        math.sqrt(x * x * weight / square) * (-1 if x < 0 else 1)
        for x, weight in zip(vector, weights, strict=True)
    ]


def largest(array: Exact) -> int:
    return int(np.abs(array).max(initial=0))


def sized_for(bound: int, *arrays: Exact) -> list[Exact]:
    """The arrays as int64 if no value computed from them can pass `bound`, else as big integers."""
    return [array.astype(np.int64 if bound < 2**62 else object, copy=False) for array in arrays]


def safe_matmul(a: Exact, b: Exact) -> Exact:
    """An exact product: compiled where the entry bound proves that it fits in 64 bits."""
    a, b = sized_for(max(largest(a), 1) * max(largest(b), 1) * a.shape[-1], a, b)
    return a @ b
