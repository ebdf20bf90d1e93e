"""One orthogonal part of the vector set, in the coordinates of its own orthogonal basis."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import flint
import numpy as np

from polyabsorb.arithmetic.arrays import Exact
from polyabsorb.arithmetic.bases import least_determinant
from polyabsorb.arithmetic.field_vectors import FieldMatrix, FieldVectors
from polyabsorb.arithmetic.numbers import float_bound, root_bound, sqrt_bounds
from polyabsorb.runtime.lazy import cached_property


@dataclass(frozen=True, eq=False)
class Part:
    """Vector i points along `directions[i]`; ⟨a, b⟩ = Σ weights[k] · a[k] · b[k]."""

    directions: Exact
    lengths_squared: list[Any]
    weights: Exact

    @property
    def count(self) -> int:
        return len(self.directions)

    @property
    def rank(self) -> int:
        return len(self.weights)

    def inner(self, a: Exact, b: Exact) -> Exact:
        """Inner products along the last axis."""
        return (a * (b * self.weights)).sum(axis=-1)

    @cached_property
    def squares(self) -> Exact:
        return self.inner(self.directions, self.directions)

    @cached_property
    def scales_above(self) -> list[Fraction]:
        """Rationals s with ‖t‖ ≤ s · ‖direction‖: the enclosure of an irrational length."""
        pairs = zip(self.lengths_squared, self.squares, strict=True)
        return [sqrt_bounds(length / square)[1] for length, square in pairs]

    def scale_squared(self, t: int) -> Any:
        """Vector t is its direction times the root of this."""
        return self.lengths_squared[t] / self.squares[t]

    def matrix(self, rows: list[list[Any]]) -> Any:
        """An exact matrix, with the methods of FLINT's."""
        return flint.fmpq_mat(rows)

    def rank_of(self, letters: Iterable[int]) -> int:
        """The dimension of the span of some vectors. May be `Undecidable` if T is not algebraic."""
        rows = self.directions[list(letters)].tolist()
        return self.matrix(rows).rank() if rows else 0

    @cached_property
    def least_determinant(self) -> float:
        """At most every non-zero |det| of d unit vectors; 0 if nothing is known."""
        floor = Fraction(math.prod(self.weights), math.prod(sorted(self.squares)[-self.rank :]))
        return root_bound(floor, up=False)

    def reflected(self, mirror: int) -> list[int | None]:
        """For each vector, the one that is ± its image under the reflection in `mirror`, if any."""
        normal, square = self.directions[mirror], self.squares[mirror]
        return [
            self.find(square * self.directions[t] - 2 * along * normal, t) if along else t
            for t, along in enumerate(self.inner(self.directions, normal))
        ]

    def find(self, vector: Exact, like: int) -> int | None:
        """The vector of the part that is parallel to `vector` and as long as vector `like`."""
        found = self._parallel_to(vector)
        same = found is not None and self.lengths_squared[found] == self.lengths_squared[like]
        return found if same else None

    def line_of(self, vector: Exact) -> tuple[Any, ...]:
        """A vector on the same line, and the same one for the whole line."""
        return line(vector)

    def _parallel_to(self, vector: Exact) -> int | None:
        return self._lines.get(line(vector))

    @cached_property
    def _lines(self) -> dict[tuple[int, ...], int]:
        return {line(direction): index for index, direction in enumerate(self.directions)}


@dataclass(frozen=True, eq=False)
class FormulaPart(Part):
    """The same, with FieldNumbers in place of all integers and fractions."""

    vectors: FieldVectors

    @staticmethod
    def of(vectors: FieldVectors) -> "FormulaPart":
        return FormulaPart(
            vectors.directions, list(vectors.lengths_squared), vectors.weights, vectors
        )

    def matrix(self, rows: list[list[Any]]) -> Any:
        return FieldMatrix(np.array(rows, dtype=object) * self.vectors.field.of(1))

    @cached_property
    def least_determinant(self) -> float:
        return float_bound(least_determinant(self.vectors.units, self.rank_of), up=False)

    def line_of(self, vector: Exact) -> tuple[Any, ...]:
        return tuple(vector / next(filter(None, vector)))

    def _parallel_to(self, vector: Exact) -> int | None:
        return self.vectors.find(vector)


def line(vector: Iterable[int]) -> tuple[int, ...]:
    """The shortest integer vector on the same line whose first non-zero entry is positive."""
    entries = list(vector)
    divisor = math.gcd(*entries) or 1
    if next((x for x in entries if x), 0) < 0:
        divisor = -divisor
    return tuple(x // divisor for x in entries)
