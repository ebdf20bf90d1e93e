"""One orthogonal part of the vector set, in the coordinates of its own orthogonal basis."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from polyabsorb.arithmetic.arrays import Exact
from polyabsorb.arithmetic.numbers import sqrt_bounds


@dataclass(frozen=True, eq=False)
class Part:
    """Vector i points along `directions[i]`; ⟨a, b⟩ = Σ weights[k] · a[k] · b[k]."""

    directions: Exact
    lengths_squared: list[Fraction]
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

    def find(self, vector: Exact, like: int) -> int | None:
        """The vector of the part that is parallel to `vector` and as long as vector `like`."""
        found = self._lines.get(line(vector))
        same = found is not None and self.lengths_squared[found] == self.lengths_squared[like]
        return found if same else None

    @cached_property
    def _lines(self) -> dict[tuple[int, ...], int]:
        return {line(direction): index for index, direction in enumerate(self.directions)}


def line(vector: Iterable[int]) -> tuple[int, ...]:
    """The shortest integer vector on the same line whose first non-zero entry is positive."""
    entries = list(vector)
    divisor = math.gcd(*entries) or 1
    if next((x for x in entries if x), 0) < 0:
        divisor = -divisor
    return tuple(x // divisor for x in entries)
