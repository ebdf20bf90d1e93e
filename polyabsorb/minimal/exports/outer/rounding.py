"""Directions as Decimals, and as integer vectors that are exactly orthogonal to their flats."""

import math
from collections.abc import Iterator
from contextlib import AbstractContextManager
from decimal import ROUND_HALF_EVEN, Context, Decimal, DivisionByZero, localcontext
from typing import Any

import numpy as np

from polyabsorb.arithmetic import integers
from polyabsorb.arithmetic.arrays import Bools, Exact, Floats, Ints
from polyabsorb.errors import NumericalError
from polyabsorb.vectors.flats import distinct_rows
from polyabsorb.vectors.symmetry import Symmetries

ORTHOGONAL = 1e-14
"""A unit direction with a smaller cosine to a vector is made exactly orthogonal to it."""
_DIGITS = 57
"""Twice what the vertices have, so that a nearly singular basis costs none of theirs."""
_DOUBLE_BITS = 52

decimals: Any = np.frompyfunc(Decimal, 1, 1)
rounded: Any = np.frompyfunc(round, 1, 1)


def many_digits() -> AbstractContextManager[Context]:
    """All work in Decimals needs this context, which takes nothing from the caller's."""
    return localcontext(Context(_DIGITS, ROUND_HALF_EVEN, -(10**6), 10**6, traps=[DivisionByZero]))


def generic_pole(size: int) -> Floats:
    """The same direction in every run. Almost surely no symmetry but the identity fixes it."""
    return np.random.default_rng(1).standard_normal(size)


def normalized(rows: Exact) -> Exact:
    return rows / np.sqrt((rows * rows).sum(axis=1, keepdims=True))


class Subspaces:
    """The directions that meet some conditions, given as a row of Booleans.

    The first n ask to be orthogonal to a vector. The others ask to be fixed by a symmetry, but for
    the identity, so that images which should be equal still are after rounding.
    """

    def __init__(self, group: Symmetries) -> None:
        assert group.frame.exact is not None
        self.group, self.vectors = group, group.frame.exact
        self.roots = np.sqrt(decimals(np.array(self.vectors.weights, dtype=object)))
        pole = generic_pole(group.frame.rank)
        self.tests = np.vstack([group.frame.units, pole @ group.matrices[1:] - pole])
        self._known: dict[bytes, tuple[Exact, Exact]] = {}

    def conditions(self, directions: Floats, noise: float = ORTHOGONAL) -> Bools:
        """Those that unit directions meet, or nearly."""
        return np.abs(directions @ self.tests.T) < noise

    def basis(self, conditions: Bools) -> tuple[Exact, Exact]:
        """Orthogonal integer rows, and the same as unit vectors in the frame's coordinates."""
        key, weights = conditions.tobytes(), self.vectors.weights
        if key not in self._known:
            flat, fixing = np.split(conditions, [len(self.group.frame)])
            matrices = self.group.exact_matrices[0]
            equations = np.vstack(
                [self.vectors.covectors[flat], *matrices[1:][fixing] - matrices[0]]
            )
            rows = integers.null_space(equations.tolist(), len(weights))
            if not rows:
                raise NumericalError("floating point took independent vectors for a flat")
            whole = np.array(integers.orthogonalize(rows, weights), dtype=object)
            self._known[key] = whole, normalized(whole * self.roots)
        return self._known[key]

    def _by_kind(self, conditions: Bools) -> Iterator[tuple[Ints, Exact, Exact]]:
        first, kinds = distinct_rows(conditions)
        groups = np.split(np.argsort(kinds, kind="stable"), np.cumsum(np.bincount(kinds))[:-1])
        for kind, rows in zip(conditions[first], groups, strict=False):
            yield rows, *self.basis(kind)

    def project(self, directions: Exact, conditions: Bools) -> Exact:
        projected = np.empty_like(directions)
        for rows, _, axes in self._by_kind(conditions):
            projected[rows] = directions[rows] @ axes.T @ axes
        return projected

    def integers(self, directions: Exact, conditions: Bools, bits: int) -> tuple[Exact, int]:
        """Integer vectors and a scale; their quotients are within 2^−bits of the projections."""
        groups = list(self._by_kind(conditions))
        lengths = [(whole * self.roots * axes).sum(axis=1) for _, whole, axes in groups]
        scale = 1 << bits + int(max(map(sum, lengths))).bit_length()
        result = np.empty_like(directions)
        for (rows, whole, axes), length in zip(groups, lengths, strict=True):
            result[rows] = rounded(directions[rows] @ axes.T * (scale / length)) @ whole
        return result, scale

    def along(self, units: Floats) -> list[Any]:
        """Integer vectors in these directions, to the digits of doubles."""
        squares = self.vectors.weights
        factors = [math.isqrt((max(squares) << 2 * _DOUBLE_BITS) // x) for x in squares]
        whole = rounded(units * 2.0**_DOUBLE_BITS) * np.array(factors, object)
        return (whole >> _DOUBLE_BITS).tolist()
