"""From a floating-point outline to the integers of a certificate. Nothing here is trusted."""

import math
from fractions import Fraction
from typing import Any

import numpy as np

from polyabsorb.arithmetic import integers
from polyabsorb.arithmetic.arrays import Bools, Exact, Floats
from polyabsorb.certificates.check_rows import WEIGHT_BITS
from polyabsorb.errors import NumericalError
from polyabsorb.minimal.outline import Outline, Sums
from polyabsorb.vectors.flats import distinct_rows
from polyabsorb.vectors.frame import ExactVectors

_BITS = 56
"""Bits kept of a direction or an offset: a few more than a float has."""
_GUARD_BITS = 4
"""Kept beyond those while computing, so that the last rounding is the only one that counts."""
_POINT = _BITS + _GUARD_BITS
"""The place of the binary point in fixed-point factors."""
_FITS_INT64 = 2.0**62


class Rounder:
    """Rounds directions to integer vectors that are exactly orthogonal to their flats."""

    def __init__(self, vectors: ExactVectors, orthogonal: Bools) -> None:
        self.vectors = vectors
        self.bases: dict[bytes, Exact] = {}
        alone = np.eye(len(vectors.directions), dtype=bool)
        patterns = [*orthogonal[distinct_rows(orthogonal)[0]], *alone, np.zeros_like(alone[0])]
        largest = max(self._squares(self._basis(pattern)).max() for pattern in patterns)
        self.scale = 1 << _BITS + largest.bit_length() // 2

    def _squares(self, rows: Exact) -> Exact:
        return rows * rows @ np.array(self.vectors.weights, dtype=object)

    def _basis(self, pattern: Bools) -> Exact:
        """An orthogonal integer basis of the complement of the flat."""
        key, weights = pattern.tobytes(), self.vectors.weights
        if key not in self.bases:
            rows = integers.null_space(self.vectors.covectors[pattern].tolist(), len(weights))
            if not rows:
                raise NumericalError("floating point took independent vectors for a flat")
            self.bases[key] = np.array(integers.orthogonalize(rows, weights), dtype=object)
        return self.bases[key]

    def round(self, directions: Floats, orthogonal: Bools) -> tuple[Exact, float]:
        """Integer vectors near scale · direction, and how far any direction had to move."""
        rounded, drift = np.empty(directions.shape, dtype=object), 0.0
        first, kinds = distinct_rows(orthogonal)
        patterns = orthogonal[first]
        order = np.argsort(kinds, kind="stable")
        for pattern, rows in zip(
            patterns, np.split(order, np.cumsum(np.bincount(kinds))), strict=False
        ):
            basis = self._basis(pattern)
            axes = np.array([integers.unit_floats(axis, self.vectors.weights) for axis in basis])
            shares = directions[rows] @ axes.T
            drift = max(drift, np.linalg.norm(shares @ axes - directions[rows], axis=1).max())
            factors = [
                math.isqrt((self.scale << _POINT) ** 2 // square) for square in self._squares(basis)
            ]
            products = _whole(shares * 2.0**_POINT) * np.array(factors, dtype=object)
            whole = (products + (1 << (2 * _POINT - 1))) >> (2 * _POINT)  # To the nearest.
            rounded[rows] = whole @ basis
        return rounded, drift


def drift_of(vectors: ExactVectors | None, directions: Floats, orthogonal: Bools) -> float:
    """How far rounding to integers moves a direction."""
    return Rounder(vectors, orthogonal).round(directions, orthogonal)[1] if vectors else 0.0


def polytope_proof(outline: Outline) -> dict[str, Any]:
    """The "outer" record of a certificate. Needs exact data."""
    vectors = outline.group.frame.exact
    assert vectors is not None
    longest = float(outline.group.frame.lengths.max())
    unit = Fraction(2) ** (math.frexp(longest * outline.offsets.min())[1] - _POINT)

    def in_units(lengths: Any) -> Any:
        return _whole(np.ceil(np.atleast_1d(lengths) * (longest / float(unit)))).tolist()

    rounder = Rounder(vectors, outline.orthogonal)
    matrices, denominator = outline.group.exact_matrices
    every = [*outline.sums, *(shadow.sums for shadow in outline.shadows)]
    images = np.unique(np.concatenate([_codes(sums, len(matrices)).ravel() for sums in every]))

    def table(sums: Sums) -> Any:
        members = np.searchsorted(images, _codes(sums, len(matrices)))
        weights = _whole(np.rint(sums.weights * 2.0**WEIGHT_BITS))
        return np.column_stack(
            [sums.claims.astype(object), members.astype(object), weights]
        ).tolist()

    def rounded(directions: Floats, along: int = -1) -> Any:
        pattern = np.arange(len(vectors.directions)) == along
        return rounder.round(directions, np.tile(pattern, (len(directions), 1)))[0].tolist()

    return {
        "kind": "polytope",
        "unit": str(unit),
        "scale": rounder.scale,
        "denominator": denominator,
        "symmetries": matrices.tolist(),
        "directions": rounder.round(outline.directions, outline.orthogonal)[0].tolist(),
        "offsets": in_units(outline.offsets),
        "images": np.column_stack(np.divmod(images, len(matrices))).tolist(),
        "rows": [table(sums) for sums in outline.sums],
        "shadows": [
            {
                "vector": shadow.vector,
                "radius": in_units(shadow.radius)[0],
                "axes": rounded(shadow.axes, shadow.vector),
                "pole": rounded(shadow.pole[None])[0],
                "levels": shadow.levels,
                "splits": shadow.splits.tolist(),
                "bounds": in_units(shadow.bounds),
                "rows": table(shadow.sums),
                "apexes": rounded(shadow.apexes),
            }
            for shadow in outline.shadows
        ],
    }


def _codes(sums: Sums, order: int) -> Exact:
    """One number for each image; an unused place repeats the row's heaviest member."""
    codes = sums.nodes.astype(np.int64) * order + sums.elements
    heaviest = np.take_along_axis(codes, sums.weights.argmax(axis=1)[:, None], axis=1)
    return np.where(sums.weights > 0, codes, heaviest)


def _whole(floats: Floats) -> Exact:
    if np.abs(floats).max(initial=0) < _FITS_INT64:
        return floats.astype(np.int64).astype(object)
    return np.asarray(np.frompyfunc(int, 1, 1)(floats))
