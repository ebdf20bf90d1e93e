"""A vector set as the algorithms see it: inside its span, with one vector for each direction."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from polyabsorb.arithmetic import field_vectors, integers
from polyabsorb.arithmetic.arrays import Bools, Exact, Floats, Ints
from polyabsorb.arithmetic.balls import ball_precision
from polyabsorb.arithmetic.field_vectors import FieldVectors
from polyabsorb.arithmetic.integers import IntVector
from polyabsorb.arithmetic.number_fields import as_ball
from polyabsorb.runtime.lazy import cached_property
from polyabsorb.runtime.limits import MAX_RANK

_TIE = 1e-9
"""Distances that differ by a smaller share count as equal, so that rounding picks no basis."""
_CLEAR_DISTANCE = 1e-7
"""Of a unit vector from a span; rounding leaves about 1e-16 over the least distance before."""


@dataclass(frozen=True)
class ExactVectors:
    """Vectors given as integer directions and rational squared lengths.

    Coordinate k is measured in units of √weights[k]. The weights are 1 for users' data; other
    values make sets such as ``lower-bound`` exact, and describe an orthogonal basis of a span.
    """

    directions: tuple[IntVector, ...]
    lengths_squared: tuple[Fraction, ...]
    weights: IntVector

    def subset(self, indices: Sequence[int] | Ints) -> "ExactVectors":
        return ExactVectors(
            tuple(self.directions[i] for i in indices),
            tuple(self.lengths_squared[i] for i in indices),
            self.weights,
        )

    def normalized(self) -> "ExactVectors":
        ones = tuple(Fraction(square > 0) for square in self.lengths_squared)
        return ExactVectors(self.directions, ones, self.weights)

    @cached_property
    def matrix(self) -> Exact:
        return np.array(self.directions, dtype=object)

    @cached_property
    def covectors(self) -> Exact:
        """Rows whose plain dot product with a vector is the inner product with a direction."""
        return self.matrix * np.array(self.weights, dtype=object)

    @cached_property
    def squares(self) -> Exact:
        """Squared norms of the integer directions."""
        return (self.matrix * self.covectors).sum(axis=1)

    def unit_floats(self) -> Floats:
        return np.array([integers.unit_floats(row, self.weights) for row in self.directions])

    def balls(self, row: int) -> list[Any]:
        """A non-zero vector in orthonormal coordinates, at the present precision."""
        square = as_ball(self.lengths_squared[row] / self.squares[row])
        pairs = zip(self.directions[row], self.weights, strict=True)
        return [x * (square * weight).sqrt() for x, weight in pairs]


@dataclass(frozen=True, eq=False)
class Frame:
    """The n non-zero, pairwise non-parallel vectors of a set of rank d.

    Attributes
    ----------
    indices : (n,) row of each vector in the user's set; the longest of its parallel class.
    units : (n, d) unit directions in the orthonormal basis.
    lengths : (n,)
    basis : (d, ambient) orthonormal rows that span the set; ``coordinates @ basis`` is ambient.
    rank_tol : distances between unit directions and spans up to this count as zero (float data).
    exact : the same vectors in the coordinates of `exact_basis`, if their directions are rational.
    exact_basis : exact rows, mutually orthogonal, that point along the rows of `basis`.
    in_field : takes the place of `exact` for any other exact data.
    """

    indices: Ints
    units: Floats
    lengths: Floats
    basis: Floats
    rank_tol: float
    exact: ExactVectors | None = None
    exact_basis: tuple[tuple[Any, ...], ...] = ()
    in_field: FieldVectors | None = None

    def __len__(self) -> int:
        return len(self.indices)

    @property
    def rank(self) -> int:
        return self.units.shape[1]

    @property
    def coordinates(self) -> Floats:
        """(n, d) the vectors, with their lengths."""
        return self.units * self.lengths[:, None]

    @property
    def is_exact(self) -> bool:
        return self.exact is not None or self.in_field is not None

    def independent(self, candidates: Iterable[int]) -> list[int]:
        """The first of the candidates that form a basis of their span."""
        rows = [int(row) for row in candidates]
        if self.exact and rows:
            return [rows[k] for k in integers.independent_rows(self.exact.subset(rows).directions)]
        if self.in_field:
            return [rows[k] for k in field_vectors.independent_rows(self.in_field.directions[rows])]
        rest, chosen = self.units[rows], []
        while len(far := np.flatnonzero(np.linalg.norm(rest, axis=1) > 2 * self.rank_tol)):
            axis = rest[far[0]] / np.linalg.norm(rest[far[0]])
            rest = rest - np.outer(rest @ axis, axis)
            rest[far[0]] = 0
            chosen.append(rows[far[0]])
        return chosen

    def spread_bases(self, members: Bools, rank: int) -> Ints:
        """(flats, d) a basis of each flat of this rank, then −1s.

        Each next vector is the member that lies farthest from the span so far. Where floats cannot
        tell that from rounding, exact data are asked which are independent.
        """
        flats, counts = np.arange(len(members)), members.sum(axis=1)
        free = np.arange(counts.max()) < counts[:, None]
        listed = np.zeros(free.shape, dtype=int)
        listed[free] = np.nonzero(members)[1]
        rest, bases = self.units[listed], np.full((len(members), self.rank), -1)
        nearest = np.ones(len(members))
        for place in range(rank):
            norms = np.where(free, np.linalg.norm(rest, axis=2), -1)
            best = (norms >= norms.max(axis=1, keepdims=True) * (1 - _TIE)).argmax(axis=1)
            bases[:, place], free[flats, best] = listed[flats, best], False
            axes = rest[flats, best] / np.maximum(norms[flats, best], 1e-300)[:, None]
            rest = rest - (rest @ axes[:, :, None]) * axes[:, None]
            nearest = np.minimum(nearest, norms[flats, best])
        for row in np.flatnonzero(nearest < _CLEAR_DISTANCE) if self.is_exact else ():
            bases[row, :rank] = self.independent([*bases[row, :rank], *members[row].nonzero()[0]])
        return bases

    def decimals(self, digits: int) -> Exact:
        """(n, d) `coordinates`, each right to so many digits; float data count at face value."""
        if (vectors := self.exact or self.in_field) is None:
            return np.array(
                [list(map(Decimal.from_float, row)) for row in self.coordinates.tolist()]
            )
        with ball_precision(4 * digits + 32):
            rows = [vectors.balls(row) for row in range(len(self))]
            return np.array([[Decimal(x.str(digits, radius=False)) for x in row] for row in rows])

    @property
    def longest_squared(self) -> Fraction:
        """The greatest squared length; rounded up if it is irrational."""
        if self.in_field is not None:
            return max(square.bounds[1] for square in self.in_field.lengths_squared)
        return max(self.exact.lengths_squared) if self.exact else Fraction(max(self.lengths)) ** 2


def plain_frame(frame: Frame) -> dict[str, Any]:
    """The arguments for the same frame in floats alone, for a pickle."""
    return {key: vars(frame)[key] for key in ("indices", "units", "lengths", "basis", "rank_tol")}


def exact_frame(vectors: ExactVectors, rows: Sequence[int] | Ints) -> Frame:
    """The frame of the given rows, decided in exact arithmetic."""
    longest: dict[IntVector, int] = {}
    for row in rows:
        direction = vectors.directions[row]
        if any(direction):
            line = max(direction, tuple(-x for x in direction))
            best = longest.setdefault(line, int(row))
            if vectors.lengths_squared[row] > vectors.lengths_squared[best]:
                longest[line] = int(row)
    indices = np.array(sorted(longest.values()))
    kept = vectors.subset(indices)
    MAX_RANK.check(np.linalg.matrix_rank(kept.unit_floats()), "rank of the vectors")
    axes = _exact_axes(kept)
    axis_set = ExactVectors(tuple(axes), (Fraction(1),) * len(axes), vectors.weights)
    products = integers.safe_matmul(kept.covectors, axis_set.matrix.T).tolist()
    squares = tuple(axis_set.squares)
    inside = ExactVectors(
        tuple(integers.primitive(map(Fraction, row, squares)) for row in products),
        kept.lengths_squared,
        squares,
    )
    lengths = np.sqrt([float(square) for square in kept.lengths_squared])
    return Frame(
        indices, inside.unit_floats(), lengths, axis_set.unit_floats(), 0.0, inside, tuple(axes)
    )


def _exact_axes(vectors: ExactVectors) -> list[IntVector]:
    """An orthogonal basis of the span: coordinate axes if possible, to keep numbers small."""
    independent = integers.independent_rows(vectors.directions)
    MAX_RANK.check(len(independent), "rank of the vectors")
    used = np.flatnonzero((vectors.matrix != 0).any(axis=0))
    if len(used) == len(independent):
        return [tuple(int(k == axis) for k in range(len(vectors.weights))) for axis in used]
    return integers.orthogonalize((vectors.directions[i] for i in independent), vectors.weights)


def field_frame(vectors: FieldVectors, rows: Sequence[int] | Ints) -> Frame:
    """The frame of the given rows, decided in their number field."""
    indices = vectors.longest_of_lines(rows)
    axes, inside = vectors.subset(indices).in_own_basis()
    basis = tuple(map(tuple, axes.directions))
    return Frame(indices, inside.units, inside.lengths, axes.units, 0.0, None, basis, inside)


def float_frame(array: Floats, rows: Sequence[int] | Ints, rank_tol: float) -> Frame:
    """The frame of the given rows, with parallels and rank decided at `rank_tol`."""
    lengths = np.linalg.norm(array, axis=1)
    by_length = np.array(sorted((i for i in rows if lengths[i] > 0), key=lambda i: -lengths[i]))
    units = array[by_length] / lengths[by_length, None]
    basis = span_basis(units, rank_tol)
    units = units @ basis.T
    units /= np.linalg.norm(units, axis=1)[:, None]
    alive = np.ones(len(units), dtype=bool)
    for i in range(len(units)):
        if alive[i]:
            cosines = units[i + 1 :] @ units[i]
            near = np.flatnonzero(np.abs(cosines) > 1 - rank_tol**2 - 1e-12)
            apart = np.linalg.norm(units[i + 1 + near] - np.outer(cosines[near], units[i]), axis=1)
            alive[i + 1 + near[apart <= rank_tol]] = False
    order = np.argsort(by_length[alive])
    indices = by_length[alive][order]
    return Frame(indices, units[alive][order], lengths[indices], basis, rank_tol)


def span_basis(units: Floats, rank_tol: float) -> Floats:
    """Orthonormal rows for the least best-fit subspace that is within `rank_tol` of every row."""
    _, _, axes = np.linalg.svd(units, full_matrices=False)
    tails = np.cumsum(((units @ axes.T) ** 2)[:, ::-1], axis=1)[:, ::-1]
    rank = max(1, int((tails.max(axis=0) > rank_tol**2).sum()))
    MAX_RANK.check(rank, "rank of the vectors")
    return np.eye(rank) if rank == units.shape[1] else axes[:rank]
