"""The finite set T from which greedy's input is drawn."""

import math
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from polyabsorb.arithmetic import integers
from polyabsorb.arithmetic.arrays import Floats, Ints
from polyabsorb.arithmetic.numbers import exact_sqrt, to_number
from polyabsorb.errors import InputError, LimitError
from polyabsorb.runtime.limits import MAX_DIMENSION, MAX_ENTRIES, MAX_MAGNITUDE, MAX_VECTORS
from polyabsorb.vectors.frame import ExactVectors, Frame, exact_frame, float_frame

DEFAULT_RANK_TOL = 1e-9

Vectors: TypeAlias = "VectorSet | ArrayLike | Iterable[Iterable[Any]]"


class VectorSet:
    """An immutable finite set of vectors, always taken together with their negatives.

    Parameters
    ----------
    vectors : (n, m) array-like
        One vector a row. Integers, fractions (also as text) and decimals of up to 12 significant
        digits are exact; one longer decimal makes the whole set float data. Zero, repeated and
        parallel rows are allowed and keep their indices.
    normalize : bool
        Scale every non-zero row to length 1. Exact data stay exact.
    rank_tol : float, optional
        Treat the set as float data, in which a unit direction this close to a span lies in it.
        Float data use 1e-9 unless it is given.
    exact : bool
        Take long decimals at face value too.
    name : str
        A title for tables and figures.

    Raises
    ------
    InputError
        For empty, ragged, non-numeric, non-finite or all-zero input.

    Examples
    --------
    >>> T = VectorSet([[1, 0, 0], [0, 1, 0], ["1/2", "1/2", 0]])
    >>> len(T), T.ambient_dim, T.rank, T.is_exact
    (3, 3, 2, True)
    """

    def __init__(
        self,
        vectors: Vectors,
        *,
        normalize: bool = False,
        rank_tol: float | None = None,
        exact: bool = False,
        name: str = "",
    ) -> None:
        if rank_tol is not None and not 1e-15 <= rank_tol <= 0.1:
            raise InputError(f"the rank tolerance must be from 1e-15 to 0.1, not {rank_tol}")
        if exact and rank_tol is not None:
            raise InputError("exact data have no rank tolerance: give --exact or --rank-tol")
        data: ExactVectors | Floats
        self._rank_tol: float = rank_tol or DEFAULT_RANK_TOL
        self._name: str = name
        self._digits: int = 0
        if isinstance(vectors, VectorSet):
            data = vectors._exact or vectors.array
            self._name, self._rank_tol = name or vectors.name, rank_tol or vectors._rank_tol
            self._digits = vectors._digits
            if exact and not vectors.is_exact:
                data = _from_rows(_numbers(vectors.array, exact=True))
        elif isinstance(vectors, ExactVectors):
            data = vectors
        else:
            rows = _numbers(vectors, exact)
            data, self._digits = _from_rows(rows), _decimal_digits(rows)
        if normalize:
            data = _normalized(data)
        self._exact: ExactVectors | None = (
            data if isinstance(data, ExactVectors) and rank_tol is None else None
        )
        self._array: Floats = _floats(data) if isinstance(data, ExactVectors) else data
        self._array.setflags(write=False)

    def __len__(self) -> int:
        return len(self._array)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Floats:
        return np.array(self._array, dtype=dtype, copy=copy)

    def __repr__(self) -> str:
        title = f"{self.name!r}, " if self.name else ""
        kind = "exact" if self.is_exact else f"float, rank_tol={self._rank_tol:g}"
        return f"VectorSet({title}{len(self)} vectors in R^{self.ambient_dim}, {kind})"

    @property
    def name(self) -> str:
        return self._name

    @property
    def array(self) -> Floats:
        """(n, m) the rows as floats, read-only."""
        return self._array

    @property
    def ambient_dim(self) -> int:
        return self._array.shape[1]

    @property
    def rank(self) -> int:
        return self._frame.rank

    @property
    def is_exact(self) -> bool:
        """Whether dependencies are decided exactly, so that results can be certified."""
        return self._exact is not None

    @property
    def rank_tol(self) -> float | None:
        """The tolerance that decides dependencies; None for exact data."""
        return None if self.is_exact else self._rank_tol

    @cached_property
    def fractions(self) -> tuple[tuple[Fraction, ...], ...] | None:
        """The rows as fractions; None for float data and where a coordinate is irrational."""
        if self._exact is None or any(weight != 1 for weight in self._exact.weights):
            return None
        rows = []
        for direction, length_squared, square in zip(
            self._exact.directions, self._exact.lengths_squared, self._exact.squares, strict=True
        ):
            scale = exact_sqrt(length_squared / (square or 1))
            if scale is None:
                return None
            entries = {x: scale * x for x in set(direction)}
            rows.append(tuple(map(entries.__getitem__, direction)))
        return tuple(rows)

    def normalized(self) -> "VectorSet":
        """The set with every non-zero row scaled to length 1."""
        return VectorSet(self, normalize=True)

    @cached_property
    def _frame(self) -> Frame:
        return frame_of(self, range(len(self)))


def as_vector_set(vectors: Vectors) -> VectorSet:
    return vectors if isinstance(vectors, VectorSet) else VectorSet(vectors)


def frame_of(vectors: VectorSet, rows: Sequence[int] | Ints | None = None) -> Frame:
    """The frame of the whole set (cached), or of some of its rows."""
    if rows is None:
        return vectors._frame
    if vectors._exact is not None:
        return exact_frame(vectors._exact, rows)
    return float_frame(vectors.array, rows, vectors._rank_tol)


def exact_form(vectors: VectorSet) -> ExactVectors | None:
    """The exact rows in the user's coordinates; None for float data."""
    return vectors._exact


def suspect_below(vectors: VectorSet) -> float:
    """A δ_T under this may be a dependency that the rounding of the data broke."""
    if vectors.rank_tol is not None:
        return max(10 * vectors.rank_tol, 1e-6)
    # One or two digits, as in 0.001, look chosen, not rounded.
    return max(min(50 * 0.1**vectors._digits, 5e-3), 1e-12) if vectors._digits > 2 else 1e-12


def check_size(count: float, dimension: float, what: str) -> None:
    MAX_DIMENSION.check(dimension, f"dimension of {what}")
    MAX_VECTORS.check(count, f"number of vectors in {what}")
    MAX_ENTRIES.check(count * dimension, f"entries of {what}")


def _decimal_digits(rows: list[list[Any]]) -> int:
    """The most significant digits in any entry that is a terminating decimal but no integer."""
    scale = 10**200
    decimals = {x for row in rows for x in row if isinstance(x, Fraction) and x.denominator > 1}
    return max(
        (
            len(str(abs(x.numerator) * scale // x.denominator).rstrip("0"))
            for x in decimals
            if scale % x.denominator == 0
        ),
        default=0,
    )


def _from_rows(rows: list[list[Any]]) -> ExactVectors | Floats:
    if not any(any(row) for row in rows):
        raise InputError("every vector is zero; a vector set needs a non-zero vector")
    if any(isinstance(x, float) for row in rows for x in row):
        return np.array(rows, dtype=float)
    return ExactVectors(
        tuple(integers.primitive(row) for row in rows),
        tuple(sum((x * x for x in row if x), Fraction(0)) for row in rows),
        (1,) * len(rows[0]),
    )


def _numbers(vectors: Any, exact: bool) -> list[list[Any]]:
    if isinstance(vectors, str | bytes):
        raise InputError("expected rows of numbers, not text; use family() or read_vectors()")
    if hasattr(vectors, "__array__"):
        vectors = np.asarray(vectors)
        if vectors.ndim != 2:
            raise InputError(f"expected one vector a row, not an array of shape {vectors.shape}")
        check_size(len(vectors), vectors.shape[1], "the vector set")
    if isinstance(vectors, Mapping) or not isinstance(vectors, Iterable):
        raise InputError(f"expected rows of numbers, not a {type(vectors).__name__}")
    rows: list[list[Any]] = []
    for index, row in enumerate(vectors):
        if isinstance(row, str | bytes | Mapping) or not isinstance(row, Iterable):
            raise InputError(f"vector {index} is not a row of numbers; give one vector a row")
        cells = list(row)
        check_size(index + 1, len(cells), "the vector set")
        if rows and len(cells) != len(rows[0]):
            raise InputError(
                f"ragged input: vector {index} has {len(cells)} entries, "
                f"but vector 0 has {len(rows[0])}"
            )
        rows.append(
            [to_number(x, f"vector {index}, entry {k}", exact=exact) for k, x in enumerate(cells)]
        )
        size, most = max(map(abs, rows[-1]), default=0), 10**MAX_MAGNITUDE.most
        if size and not Fraction(1, most) <= size <= most:
            raise LimitError(
                f"vector {index}: its size is past the limit {MAX_MAGNITUDE.name}, "
                f"1e-{MAX_MAGNITUDE.most} to 1e{MAX_MAGNITUDE.most}; rescale the set"
            )
    if not rows or not rows[0]:
        raise InputError("the vector set is empty")
    return rows


def _normalized(data: ExactVectors | Floats) -> ExactVectors | Floats:
    if isinstance(data, ExactVectors):
        ones = tuple(Fraction(square > 0) for square in data.lengths_squared)
        return ExactVectors(data.directions, ones, data.weights)
    lengths = np.linalg.norm(data, axis=1, keepdims=True)
    return data / np.where(lengths > 0, lengths, 1)


def _floats(data: ExactVectors) -> Floats:
    """Rational coordinates are rounded once, so that integers stay integers."""
    rows = []
    plain = all(weight == 1 for weight in data.weights)
    for direction, length_squared, square in zip(
        data.directions, data.lengths_squared, data.squares, strict=True
    ):
        scale = exact_sqrt(length_squared / (square or 1)) if plain else None
        if scale is None:
            length = math.sqrt(length_squared)
            rows.append([length * x for x in integers.unit_floats(direction, data.weights)])
        else:
            rows.append([x * scale.numerator / scale.denominator for x in direction])
    return np.array(rows)
