"""Linear algebra over a `Field`. Doubles only pick the equalities to test; each test is exact."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import flint
import numpy as np

from polyabsorb.arithmetic.arrays import Exact, Floats, Ints
from polyabsorb.arithmetic.balls import ball_precision
from polyabsorb.arithmetic.exact_values import exact_values
from polyabsorb.arithmetic.number_fields import Field, FieldNumber, as_ball
from polyabsorb.runtime.budget import Budget
from polyabsorb.runtime.lazy import cached_property
from polyabsorb.runtime.limits import MAX_EXPONENT, MAX_RANK, Limit

MAX_FORMULA_ENTRIES = Limit("max-formula-entries", 4_000)

NEAR = 1e-12
"""Far above the error of `unit_floats`, and of a product of two."""

Rows = Sequence[int] | Ints


def unit_floats(rows: Exact, weights: Iterable[Any] | None = None) -> Floats:
    """The rows at length 1, right to the last bit or two however they cancel; zero stays zero."""
    units = np.zeros(rows.shape)
    with ball_precision(64):
        scales = [1] * rows.shape[1] if weights is None else [w.rough.sqrt() for w in weights]
        for unit, row in zip(units, rows, strict=True):
            if any(row):
                balls = [x.rough * scale for x, scale in zip(row, scales, strict=True)]
                norm = sum((x * x for x in balls), flint.arb(0)).sqrt()
                unit[:] = [float(x / norm) for x in balls]
    return units


def are_parallel(a: Exact, b: Exact) -> bool:
    lead = next(k for k, x in enumerate(a) if x)
    return not any(
        x * b[lead] - y * a[lead] for k, (x, y) in enumerate(zip(a, b, strict=True)) if k != lead
    )


def _near_line(units: Floats, unit: Floats) -> Ints:
    signed = units * np.sign(units @ unit)[:, None]
    return np.flatnonzero(np.abs(signed - unit).max(axis=1) < NEAR)


def parallel_classes(rows: Exact) -> Ints:
    """For each row, the first row that is parallel to it; a zero row is its own."""
    units, classes = unit_floats(rows), np.arange(len(rows))
    for first in np.flatnonzero(units.any(axis=1)):
        if classes[first] == first:
            for other in _near_line(units, units[first]):
                if classes[other] == other > first and are_parallel(rows[first], rows[other]):
                    classes[other] = first
    return classes


def independent_rows(rows: Exact, budget: Budget | None = None) -> list[int]:
    """The first rows that form a basis of the row space."""
    pivots: dict[int, tuple[Exact, int]] = {}
    for index, row in enumerate(rows):
        if len(pivots) == rows.shape[1]:
            break
        for earlier, column in pivots.values():
            if budget is not None:
                budget.check("checking the bases")
            if row[column]:
                row = row - earlier * (row[column] / earlier[column])
        if (lead := next((k for k, x in enumerate(row) if x), None)) is not None:
            pivots[index] = row, lead
            MAX_RANK.check(len(pivots), "rank of the vectors")
    return list(pivots)


def null_space(rows: Exact, field: Field) -> Exact:
    """A basis of the vectors whose plain dot product with every row is zero."""
    basis = np.eye(rows.shape[1], dtype=int).astype(object) * field.of(1)
    for row in rows:
        products = basis @ row
        if (pivot := next((k for k, x in enumerate(products) if x), None)) is not None:
            reduced = basis - np.outer(products / products[pivot], basis[pivot])
            basis = np.delete(reduced, pivot, axis=0)
    return basis


@dataclass(frozen=True, eq=False)
class FieldVectors:
    """Vector i points along `directions[i]` and has the length √`lengths_squared[i]`.

    The inner product is Σ weights[k]·a[k]·b[k]. All three are arrays of FieldNumbers.
    """

    directions: Exact
    lengths_squared: Exact
    weights: Exact
    formulas: tuple[tuple[str, ...], ...] = ()
    """The text of each direction's entries, if these are in the user's coordinates."""

    def __len__(self) -> int:
        return len(self.directions)

    @property
    def field(self) -> Field:
        return self.weights[0].field

    def subset(self, rows: Rows) -> "FieldVectors":
        return FieldVectors(self.directions[rows], self.lengths_squared[rows], self.weights)

    def normalized(self) -> "FieldVectors":
        ones = [x.field.of(int(bool(x))) for x in self.lengths_squared]
        return replace(self, lengths_squared=np.array(ones))

    @cached_property
    def covectors(self) -> Exact:
        return self.directions * self.weights

    @cached_property
    def squares(self) -> Exact:
        """Squared norms of the directions."""
        return (self.directions * self.covectors).sum(axis=1)

    @cached_property
    def units(self) -> Floats:
        return unit_floats(self.directions, self.weights)

    @cached_property
    def lengths(self) -> Floats:
        return np.sqrt(self.lengths_squared.astype(float))

    def balls(self, row: int) -> list[Any]:
        """A non-zero vector in orthonormal coordinates, at the present precision."""
        square = as_ball(self.lengths_squared[row]) / as_ball(self.squares[row])
        pairs = zip(self.directions[row], self.weights, strict=True)
        return [as_ball(x) * (square * as_ball(weight)).sqrt() for x, weight in pairs]

    def longest_of_lines(self, rows: Rows) -> Ints:
        """Of the given rows, the first longest on each line, in rising order."""
        longest: dict[int, int] = {}
        for row, line in zip(rows, parallel_classes(self.directions[rows]), strict=True):
            if self.lengths_squared[row]:
                best = longest.setdefault(line, row)
                if self.lengths_squared[best] < self.lengths_squared[row]:
                    longest[line] = row
        return np.array(sorted(longest.values()), dtype=int)

    def find(self, direction: Exact) -> int | None:
        """The first vector that is parallel to a non-zero direction."""
        near = _near_line(self.units, unit_floats(direction[None], self.weights)[0])
        return next((int(t) for t in near if are_parallel(self.directions[t], direction)), None)

    def reflected(self, mirror: int, t: int) -> int | None:
        """The vector that is ± the image of t under the reflection in `mirror`, if there is one."""
        along = 2 * (self.directions[t] @ self.covectors[mirror])
        image = self.find(
            self.directions[t] * self.squares[mirror] - self.directions[mirror] * along
        )
        same = image is not None and self.lengths_squared[image] == self.lengths_squared[t]
        return image if same else None

    def in_own_basis(self, budget: Budget | None = None) -> tuple["FieldVectors", "FieldVectors"]:
        """Orthogonal axes of the span, and these vectors in their coordinates.

        The axes are those of the coordinates in use, if the vectors span them. Otherwise they come
        by Gram–Schmidt, without scaling, from the first independent vectors.
        """
        basis = independent_rows(self.directions, budget)
        used = np.flatnonzero(self.directions.astype(bool).any(axis=0))
        if len(used) == len(basis):
            ones = np.eye(len(self.weights), dtype=int)[used].astype(object)
            axes, squares = ones * self.field.of(1), self.weights[used]
            shares = self.directions[:, used]
        else:
            rest, shares = self.directions, self.directions[:, : len(basis)].copy()
            axes, squares = rest[basis], self.squares[basis]
            for k, row in enumerate(basis):
                if budget is not None:
                    budget.check("checking the bases")
                products = rest @ (rest[row] * self.weights)
                axes[k], squares[k], shares[:, k] = (
                    rest[row],
                    products[row],
                    products / products[row],
                )
                rest = rest - np.outer(shares[:, k], axes[k])
        inside = FieldVectors(shares, self.lengths_squared, squares)
        return FieldVectors(axes, squares, self.weights), inside

    def stretch(self, source: int, target: int) -> FieldNumber | None:
        """The ratio of two directions' norms, if it is in the field."""
        a, b = self.squares[source], self.squares[target]
        return a.field.of(1) if a == b else a.field.root(a / b)


@lru_cache(maxsize=8)
def vectors_of(formulas: tuple[tuple[str, ...], ...]) -> FieldVectors:
    """The rows that formulas spell. Raises what `exact_values` does."""
    shape = len(formulas), len(formulas[0])
    MAX_FORMULA_ENTRIES.check(math.prod(shape), "entries of a set with formulas")
    values = exact_values([text for row in formulas for text in row])
    for value in filter(None, values):
        size = abs(float(abs(value.rough).log_base(10)))
        MAX_EXPONENT.check(size - 1, "exponent of a formula's value")
    rows, ones = np.array(values).reshape(shape), np.full(shape[1], values[0].field.of(1))
    return FieldVectors(rows, (rows * rows).sum(axis=1), ones, formulas)


class FieldMatrix:
    """What the checker uses of `flint.fmpq_mat`, for FieldNumbers."""

    def __init__(self, rows: Any) -> None:
        self.array = np.asarray(rows, dtype=object)

    def __add__(self, other: "FieldMatrix") -> "FieldMatrix":
        return FieldMatrix(self.array + other.array)

    def __sub__(self, other: "FieldMatrix") -> "FieldMatrix":
        return FieldMatrix(self.array - other.array)

    def __neg__(self) -> "FieldMatrix":
        return FieldMatrix(-self.array)

    def __mul__(self, other: Any) -> "FieldMatrix":
        is_matrix = isinstance(other, FieldMatrix)
        return FieldMatrix(self.array @ other.array if is_matrix else self.array * other)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, FieldMatrix) and not any((self - other).entries())

    def __getitem__(self, place: tuple[int, int]) -> FieldNumber:
        return self.array[place]

    def entries(self) -> list[FieldNumber]:
        return self.array.ravel().tolist()

    def tolist(self) -> list[list[FieldNumber]]:
        return self.array.tolist()

    def transpose(self) -> "FieldMatrix":
        return FieldMatrix(self.array.T)

    def rank(self) -> int:
        return len(independent_rows(self.array))

    def solve(self, right: "FieldMatrix") -> "FieldMatrix":
        """Raises ZeroDivisionError if this square matrix is singular."""
        table, size = np.hstack([self.array, right.array]), len(self.array)
        for k in range(size):
            pivot = next((row for row in range(k, size) if table[row, k]), k)
            table[[k, pivot]] = table[[pivot, k]]
            table[k, k:] = table[k, k:] / table[k, k]
            for row in range(size):
                if row != k and table[row, k]:
                    table[row, k:] = table[row, k:] - table[k, k:] * table[row, k]
        return FieldMatrix(table[:, size:])
