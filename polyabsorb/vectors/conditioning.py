"""Whether the dependencies among vectors hang on their last digits, judged basis by basis."""

import math

import numpy as np

from polyabsorb.arithmetic import integers
from polyabsorb.arithmetic.arrays import Floats, Ints
from polyabsorb.arithmetic.bases import all_subsets
from polyabsorb.vectors.frame import ExactVectors
from polyabsorb.vectors.rounding import Rounded

_MOST_SUBSETS = 100_000
_MOST_ENTRIES = 1_500_000
"""Subsets, and entries in all of them, that take about a second to go through."""
_FLOAT_NOISE = 1e-14
"""A singular value of unit rows under this is an exact dependency, seen in doubles."""
_STRICTLY = 1 + 1e-6
"""0.1 and 0.2 are one rounding apart, but no number rounds to both."""


def near_dependency(rounded: Rounded, rank_tol: float | None) -> tuple[int, ...] | None:
    """Independent rows that a change within their rounding would make dependent, if there are any.

    To first order, a change E scales the volume of the rows X by 1 + trace(X⁺E). A large set is
    judged by a seeded sample of its bases.
    """
    rows, units, lengths = _distinct_lines(rounded.values)
    errors = (rounded.errors * rounded.is_decimal)[rows] / lengths[:, None]
    noise = rank_tol or _FLOAT_NOISE
    rank = max(1, int((np.linalg.svd(units, compute_uv=False) > noise * len(units) ** 0.5).sum()))
    most = _affordable(rank, units.shape[1])
    if math.comb(len(units), rank) <= most:
        subsets = all_subsets(len(units), rank)
    else:
        subsets = np.random.default_rng(0).integers(len(units), size=(most // 4, rank))
    left, values, right = np.linalg.svd(units[subsets], full_matrices=False)
    free = values[:, -1] > noise
    if not free.any():
        return None
    left, values, right, subsets = left[free], values[free], right[free], subsets[free]
    reach = (np.abs(left / values[:, None, :] @ right) * errors[subsets]).sum(axis=(1, 2))
    worst = int(reach.argmax())
    if reach[worst] <= _STRICTLY:
        return None
    shares = np.abs(left[worst, :, -1])
    # A row whose share is no larger than the dependency's own defect only completes the basis.
    involved = shares >= min(3 * values[worst, -1], np.sort(shares)[-2:][0])
    return tuple(sorted(rows[subsets[worst][involved]].tolist()))


def tolerance_decides_nothing(array: Floats, face_value: ExactVectors, tolerance: float) -> bool:
    """Whether every dependency and right angle that holds to `tolerance` holds at face value.

    False also where the bases are too many to go through.
    """
    lines = {max(row, tuple(-x for x in row)): k for k, row in enumerate(face_value.directions)}
    rows = [k for line, k in lines.items() if any(line)]
    exact = face_value.subset(rows)
    units = array[rows] / np.linalg.norm(array[rows], axis=1, keepdims=True)
    rank = int(np.linalg.matrix_rank(units, tol=tolerance))
    too_many = math.comb(len(rows), rank) > _affordable(rank, units.shape[1])
    if too_many or math.comb(len(rows), 2) > _MOST_SUBSETS:
        return False
    for a, b in np.argwhere(np.abs(units @ units.T) <= tolerance).tolist():
        if a < b and integers.dot(exact.directions[a], exact.directions[b], exact.weights):
            return False
    if len(integers.independent_rows(exact.directions)) != rank:
        return False
    subsets = all_subsets(len(rows), rank)
    doubtful = subsets[np.linalg.svd(units[subsets], compute_uv=False)[:, -1] <= tolerance]
    return all(
        len(integers.independent_rows(exact.subset(subset).directions)) < rank
        for subset in doubtful
    )


def _affordable(rank: int, dimension: int) -> int:
    return min(_MOST_SUBSETS, _MOST_ENTRIES // (rank * dimension))


def _distinct_lines(values: Floats) -> tuple[Ints, Floats, Floats]:
    """The non-zero rows without repeats up to sign, their unit vectors and their lengths."""
    signs = np.sign(values[np.arange(len(values)), (values != 0).argmax(axis=1)])
    rows = np.sort(np.unique(values * signs[:, None] + 0.0, axis=0, return_index=True)[1])
    rows = rows[signs[rows] != 0]
    lengths = np.linalg.norm(values[rows], axis=1)
    return rows, values[rows] / lengths[:, None], lengths
