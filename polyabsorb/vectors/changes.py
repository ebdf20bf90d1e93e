"""The rows of a subset, a union or a multiple of vector sets, in a form that keeps them exact."""

from fractions import Fraction
from typing import Any, NamedTuple

from polyabsorb.arithmetic.arrays import Floats, Ints
from polyabsorb.arithmetic.field_vectors import FieldVectors
from polyabsorb.arithmetic.formulas import Computed, symbolic_value
from polyabsorb.arithmetic.numbers import exact_sqrt, exact_text, to_number
from polyabsorb.errors import InputError
from polyabsorb.vectors.entries import check_magnitude, check_size
from polyabsorb.vectors.frame import ExactVectors

Rows = ExactVectors | Floats | list[list[Any]]
"""What a new vector set is made from."""


class Operand(NamedTuple):
    """A vector set's rows as doubles, and exactly unless they are float data."""

    array: Floats
    exact: ExactVectors | FieldVectors | None

    def cells(self) -> list[list[Any]]:
        """Each coordinate as a formula, or as a double for float data."""
        return _as_formulas(self.exact) if self.exact else self.array.tolist()


def subset(source: Operand, rows: Ints) -> Rows:
    if not source.array[rows].any():
        raise InputError("no non-zero vector is left; a vector set needs one")
    if isinstance(source.exact, ExactVectors):
        return source.exact.subset(rows)
    cells = source.cells()
    return [cells[row] for row in rows]


def union(first: Operand, second: Operand) -> Rows:
    (count, dimension), (more, other) = first.array.shape, second.array.shape
    if dimension != other:
        raise InputError(f"cannot join vectors in R^{dimension} and in R^{other}")
    check_size(count + more, dimension, "the union")
    a, b = first.exact, second.exact
    if isinstance(a, ExactVectors) and isinstance(b, ExactVectors) and a.weights == b.weights:
        lengths = a.lengths_squared + b.lengths_squared
        return ExactVectors(a.directions + b.directions, lengths, a.weights)
    return first.cells() + second.cells()


def multiple(source: Operand, factor: object) -> Rows:
    value, text, signed_square = _read_factor(factor)
    array = source.array * value
    for row in array.tolist():
        check_magnitude("a scaled vector", row)
    if (exact := source.exact) is None:
        return array
    if isinstance(exact, ExactVectors) and signed_square:
        sign = 1 if value > 0 else -1
        return ExactVectors(
            tuple(tuple(sign * x for x in row) for row in exact.directions),
            tuple(square * abs(signed_square) for square in exact.lengths_squared),
            exact.weights,
        )
    return [[f"({text})*({cell})" for cell in row] for row in source.cells()]


def _read_factor(factor: object) -> tuple[float, str, Fraction | None]:
    """A non-zero number as a double, as a formula, and as x·|x| if that is rational."""
    value = symbolic_value(factor, "the factor") or to_number(factor, "the factor", exact=True)
    if not value:
        raise InputError("a vector set cannot be scaled by 0")
    check_magnitude("the factor", [value])
    if not isinstance(value, Computed):
        return float(value), exact_text(Fraction(value)), Fraction(value) * abs(Fraction(value))
    return float(value), value.text or repr(float(value)), value.signed_square


def _as_formulas(vectors: ExactVectors | FieldVectors) -> list[list[str]]:
    rows = []
    if isinstance(vectors, ExactVectors):
        for direction, length_squared, square in zip(
            vectors.directions, vectors.lengths_squared, vectors.squares, strict=True
        ):
            scale = length_squared / (square or 1)
            pairs = zip(direction, vectors.weights, strict=True)
            rows.append([_times_root(x, scale * weight) for x, weight in pairs])
        return rows
    for texts, length_squared, square in zip(
        vectors.formulas, vectors.lengths_squared, vectors.squares, strict=True
    ):
        if length_squared == square:
            rows.append(list(texts))
        else:  # It has been normalised.
            total = square.rational or "+".join(f"({text})**2" for text in texts)
            rows.append([f"({text})/sqrt({total})" for text in texts])
    return rows


def _times_root(factor: int, square: Fraction) -> str:
    root = exact_sqrt(square if factor else Fraction(0))
    return f"{factor}*sqrt({exact_text(square)})" if root is None else exact_text(factor * root)
