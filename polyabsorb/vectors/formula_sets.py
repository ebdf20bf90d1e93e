"""The exact rows that formulas spell, once it is clear that their dependencies can be decided."""

import math
from fractions import Fraction

import numpy as np

from polyabsorb.arithmetic.bases import all_subsets
from polyabsorb.arithmetic.field_vectors import FieldVectors, independent_rows, vectors_of
from polyabsorb.runtime.limits import Limit
from polyabsorb.vectors.frame import ExactVectors
from polyabsorb.vectors.radicals import from_signed_squares

MAX_FORMULA_BASES = Limit("max-formula-bases", 100_000)

_DOUBTFUL = 1e-9
"""A cosine or a determinant of unit vectors that is under this in doubles may be zero."""


def exact_rows(formulas: tuple[tuple[str, ...], ...]) -> ExactVectors | FieldVectors:
    """With rational directions if it can be. Raises `Undecidable` or a LimitError on failure."""
    vectors = vectors_of(formulas)
    if (squares := _signed_squares(vectors)) and (rational := from_signed_squares(squares)):
        return rational
    inside = vectors.subset(vectors.longest_of_lines(range(len(vectors)))).in_own_basis()[1]
    if not vectors.field.is_algebraic:
        _decide_dependencies(inside)
    return vectors


def _signed_squares(vectors: FieldVectors) -> list[list[Fraction]] | None:
    rows: list[list[Fraction]] = []
    for row in vectors.directions:
        rows.append([])
        for x in row:
            if (square := (x * x).rational) is None:
                return None
            rows[-1].append(square * x.sign)
    return rows


def _decide_dependencies(vectors: FieldVectors) -> None:
    """Ask now each question that could be `Undecidable`, while float data are still an option."""
    count, rank = vectors.units.shape
    MAX_FORMULA_BASES.check(math.comb(count, rank), "bases of a set that is not algebraic")
    for a, b in np.argwhere(np.triu(np.abs(vectors.units @ vectors.units.T) < _DOUBTFUL)):
        bool(vectors.directions[a] @ vectors.covectors[b])
    subsets = all_subsets(count, rank)
    for subset in subsets[np.abs(np.linalg.det(vectors.units[subsets])) < _DOUBTFUL]:
        independent_rows(vectors.directions[subset])
