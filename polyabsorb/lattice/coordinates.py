"""A rational vector set in a basis of the lattice that it generates, with its symmetries."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import flint
import numpy as np

from polyabsorb.arithmetic import integers
from polyabsorb.arithmetic.arrays import Exact
from polyabsorb.arithmetic.integers import safe_matmul
from polyabsorb.errors import InputError
from polyabsorb.runtime.limits import Limit
from polyabsorb.vectors.symmetry import find_symmetries
from polyabsorb.vectors.vector_set import VectorSet, frame_of, how_to_prove

MAX_LATTICE_RANK = Limit("max-lattice-rank", 40)
MAX_LATTICE_BITS = Limit("max-lattice-bits", 2_000)

_MOST_SYMMETRIES = 2_400
_MOST_IMAGES = 2_000_000
_MOST_FRAME_CELLS = 1_500
"""Past this, finding the group would use up a short time limit."""


@dataclass(frozen=True, eq=False)
class Lattice:
    """Integer rows c stand for the points ``c @ basis / denominator``.

    Attributes
    ----------
    basis : (r, ambient) reduced, so that coordinates stay small.
    gram : (r, r) inner products of the rows of `basis`.
    steps : (s, r) the distinct non-zero vectors of ±T.
    maps : (order, r, r) a group of isometries ``c ↦ c @ map`` that permute the steps.
    """

    basis: Exact
    denominator: int
    gram: Exact
    steps: Exact
    maps: Exact

    def points(self, rows: Exact) -> Exact:
        """Fractions in the user's coordinates."""
        whole = safe_matmul(rows, self.basis)
        values, places = np.unique(whole, return_inverse=True)  # Few values, shared by many points.
        return (values.astype(object) * Fraction(1, self.denominator))[places].reshape(whole.shape)

    def coordinates(self, point: Sequence[Fraction]) -> Exact | None:
        """The row for a point; None if it is not in the lattice."""
        scaled = np.array([[x * self.denominator for x in point]], dtype=object)
        if any(x.denominator != 1 for x in scaled[0]):
            return None
        whole = scaled // 1
        row = _nearest(whole, self.basis)
        return row[0] if (row @ self.basis == whole).all() else None

    def squares(self, rows: Exact) -> Exact:
        """Squared norms, times the squared denominator."""
        covectors = safe_matmul(rows, self.gram)
        bound = integers.largest(rows) * integers.largest(covectors) * rows.shape[1]
        rows, covectors = integers.sized_for(bound, rows, covectors)
        return (rows * covectors).sum(axis=1)

    def coordinate_factor(self) -> Fraction:
        """No coordinate's square exceeds this times the row's entry in `squares`."""
        numerators, denominator = integers.inverse(self.gram)
        return Fraction(max(numerators.diagonal()), denominator)


def lattice_of(vectors: VectorSet) -> Lattice:
    rows = vectors.fractions
    if rows is None:
        raise InputError(
            "the lattice set needs rational coordinates, but "
            + (
                "some are irrational (as after normalising)"
                if vectors.is_exact
                else f"T is {how_to_prove(vectors)}"
            )
        )
    MAX_LATTICE_RANK.check(vectors.rank, "rank of the vectors")
    denominator = 1
    for value in {x.denominator for row in rows for x in row}:
        denominator = math.lcm(denominator, value)
        MAX_LATTICE_BITS.check(denominator.bit_length(), "bits of the common denominator")
    whole = np.array(
        [[x.numerator * (denominator // x.denominator) for x in row] for row in rows], dtype=object
    )
    basis = _reduced_basis(whole)
    coordinates = _nearest(whole, basis)
    signed = {tuple(sign * row) for row in coordinates if row.any() for sign in (1, -1)}
    steps = np.array(sorted(signed), dtype=object)
    gram = safe_matmul(basis, basis.T)
    maps = _maps(vectors, coordinates, steps)
    basis, steps, maps = (
        integers.sized_for(integers.largest(array), array)[0] for array in (basis, steps, maps)
    )
    return Lattice(basis, denominator, gram, steps, maps)


def _nearest(rows: Exact, basis: Exact) -> Exact:
    """Coordinates in the basis, rounded down: exact for the rows that lie in its lattice."""
    numerators, denominator = integers.inverse(safe_matmul(basis, basis.T))
    return safe_matmul(safe_matmul(rows, basis.T), numerators).astype(object) // denominator


def _reduced_basis(rows: Exact) -> Exact:
    """Rows join a few at a time, as the normal form of a tall matrix is slow."""
    basis = rows[integers.independent_rows(rows.tolist())]
    rank = len(basis)
    while len(rows := rows[(safe_matmul(_nearest(rows, basis), basis) != rows).any(axis=1)]):
        basis = integers.integer_array(
            flint.fmpz_mat([*basis.tolist(), *rows[:rank].tolist()]).hnf()
        )[:rank]
    return integers.integer_array(flint.fmpz_mat(basis.tolist()).lll())


def _maps(vectors: VectorSet, coordinates: Exact, steps: Exact) -> Exact:
    """The symmetries of the longest vectors that also permute the shorter parallel ones."""
    frame = frame_of(vectors)
    most = min(_MOST_SYMMETRIES, _MOST_IMAGES // steps.size)
    group = find_symmetries(frame, most if frame.units.size <= _MOST_FRAME_CELLS else 2)
    longest = coordinates[frame.indices]
    base = integers.independent_rows(longest.tolist())
    numerators, denominator = integers.inverse(longest[base])
    moved = longest[group.images[:, base]] * group.signs[:, base, None].astype(object)
    scaled = safe_matmul(numerators, moved).astype(object)
    maps = (scaled // denominator)[(scaled % denominator == 0).all(axis=(1, 2))]
    if len(steps) == 2 * len(frame):
        return maps
    allowed = set(map(tuple, steps.tolist()))
    images = safe_matmul(steps, maps).tolist()
    return maps[[allowed.issuperset(map(tuple, image)) for image in images]]
