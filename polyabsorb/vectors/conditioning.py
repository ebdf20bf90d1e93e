"""Which dependencies and equal angles the rounding of a set's digits may have broken.

A relation that rounding broke is missed by at most the rounding error. One that nearly holds by
chance has others just beyond that error. So a wide gap after the near ones shows them to be real.
"""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from polyabsorb.arithmetic import integers
from polyabsorb.arithmetic.arrays import Floats, Ints
from polyabsorb.arithmetic.bases import all_subsets
from polyabsorb.vectors.frame import ExactVectors

_MOST_SUBSETS = 100_000
_MOST_ENTRIES = 1_500_000
"""Subsets, and entries in all of them, that take about a second to go through."""
_NOISE = 1e-14
"""What doubles leave of an exact relation among unit rows."""
_STRICTLY = 1 - 1e-6
"""0.1 and 0.2 are one rounding apart, but no number rounds to both."""
_LONE_GAP, _GAP = 1000, 100
"""Chance gives one near relation and then the first gap, or several and then the second, in under
one set of 2,500."""
_ROOM = 100
"""A tolerance of up to so many errors, since a thin flat magnifies them."""


@dataclass(frozen=True, eq=False)
class Doubt:
    """Vectors that are independent as written, but perhaps not as meant.

    Attributes
    ----------
    rows : some that are dependent within rounding; none, if a sample of the bases showed none.
    subsets : (count, size) the subsets that were found to be so.
    tolerance : a rank tolerance that restores these alone; None unless the evidence is clear.
    """

    rows: tuple[int, ...]
    subsets: tuple[Ints, ...]
    tolerance: float | None

    def is_settled_by(self, vectors: ExactVectors) -> bool:
        """Whether the doubtful subsets are dependent in this reading of the rows."""
        units = vectors.unit_floats()
        least = (np.linalg.svd(units[some], compute_uv=False)[:, -1] for some in self.subsets)
        return all((values <= _NOISE).all() for values in least)


class RoundedLines:
    """One unit row for each line of a set, with the error of each entry."""

    def __init__(self, values: Floats, errors: Floats, face_value: ExactVectors) -> None:
        lengths = np.linalg.norm(values, axis=1)
        longest = {}  # It has the least error for its length.
        for row in np.argsort(lengths, kind="stable").tolist():
            if any(direction := face_value.directions[row]):
                longest[max(direction, tuple(-x for x in direction))] = row
        self.rows = np.array(sorted(longest.values()))
        self.units = values[self.rows] / lengths[self.rows, None]
        self.errors = errors[self.rows] / lengths[self.rows, None]
        self.exact = face_value.subset(self.rows)
        self.error = max(float(np.linalg.norm(self.errors, axis=1).max()), _NOISE)

    def doubt(self) -> Doubt | None:
        """None if the digits decide every dependency. A large set is judged by a seeded sample."""
        count, dimension = self.units.shape
        rank = self._rank()
        subsets, share = _some_subsets(count, rank, _MOST_ENTRIES // (rank * dimension))
        groups = [subsets]
        if rank < len(integers.independent_rows(self.exact.directions)):
            groups.append(_some_subsets(count, rank + 1, 1 + len(subsets) // 10)[0])
        circuits: set[tuple[int, ...]] = set()
        near, gap, missed, apart = [], math.inf, _NOISE, 1.0
        for group in groups:
            left, values, right = np.linalg.svd(self.units[group], full_matrices=False)
            least, shares = values[:, -1], np.abs(left[:, :, -1])
            # To first order, a change E moves the least singular value by ⟨u, E·v⟩.
            reach = np.einsum("ki,kij,kj->k", shares, self.errors[group], np.abs(right[:, -1]))
            is_near = (least <= reach * _STRICTLY) | (least <= _NOISE)
            gap = min(gap, (least / (reach + _NOISE))[~is_near].min(initial=math.inf))
            missed, apart = least[is_near].max(initial=missed), least[~is_near].min(initial=apart)
            near += [self.rows[group[is_near]]] * bool(is_near.any())
            for k in np.flatnonzero(is_near)[np.argsort(-least[is_near])]:
                if len(circuits) < 2 and (least[k] > _NOISE or self._are_free(group[k])):
                    # A row whose share is no larger than the defect only completes the basis.
                    involved = shares[k] >= min(3 * least[k] + _NOISE, np.sort(shares[k])[-2:][0])
                    circuits.add(tuple(self.rows[group[k][involved]].tolist()))
        if not circuits and share == 1:
            return None
        gap = min(gap, apart / missed, 1 / self.error)
        # Where the sample shows none, the bases outside it must be unlikely to come near by chance.
        is_clear = _is_clear(gap, len(circuits)) if circuits else gap * share >= _GAP
        tolerance = self._tolerance(max(missed, self.error / _ROOM), apart) if is_clear else None
        return Doubt(min(circuits, default=()), tuple(near), tolerance)

    def angle_tolerance(self) -> float | None:
        """A tolerance for the set, if it clearly has equal or right angles that rounding broke."""
        if math.comb(len(self.units), 2) > _MOST_SUBSETS or len(self.units) < 2:
            return None
        pairs = all_subsets(len(self.units), 2)
        angles = np.concatenate([self._angles(k) for k in range(len(self.units))])
        order = np.argsort(angles)
        steps = np.diff(angles[order], append=math.pi / 2)
        is_near = steps <= 4 * self.error  # Two angles are made by four rows.
        broken = int((is_near & (steps > _NOISE)).sum())
        for k in np.flatnonzero(steps <= _NOISE):
            if broken >= 2:
                break
            following = self._cosine_squared(*pairs[order[k + 1]]) if k + 1 < len(order) else 0
            broken += self._cosine_squared(*pairs[order[k]]) != following
        apart = steps[~is_near].min(initial=angles.min())
        if broken and _is_clear(apart / (4 * self.error), broken):
            return self._tolerance(self.error, apart)
        return None

    def _rank(self) -> int:
        left, values, right = np.linalg.svd(self.units, full_matrices=False)
        reach = (np.abs(left.T) @ self.errors * np.abs(right)).sum(axis=1)
        is_real = (values > reach * _STRICTLY) & (values > _NOISE * math.sqrt(len(self.units)))
        return max(1, int(is_real.sum()))

    def _are_free(self, subset: Ints) -> bool:
        """Whether rows with some rounding in them are independent as written."""
        directions = [self.exact.directions[row] for row in subset]
        is_rounded = bool(self.errors[subset].any())
        return is_rounded and len(integers.independent_rows(directions)) == len(subset)

    def _angles(self, row: int) -> Floats:
        """With each later line. The arc cosine would lose the small ones."""
        unit, later = self.units[row], self.units[row + 1 :]
        chords = np.linalg.norm(later - unit, axis=1), np.linalg.norm(later + unit, axis=1)
        return 2 * np.arctan2(np.minimum(*chords), np.maximum(*chords))

    def _cosine_squared(self, a: int, b: int) -> Fraction:
        product = self.exact.matrix[a] @ self.exact.covectors[b]
        return Fraction(product**2, self.exact.squares[a] * self.exact.squares[b])

    def _tolerance(self, missed: float, apart: float) -> float:
        """A round number between what rounding leaves and the least real distance."""
        halfway = float(f"{math.sqrt(missed * apart):.0e}")
        return min(halfway, float(f"1e{math.floor(math.log10(_ROOM * self.error))}"))


def _is_clear(gap: float, relations: int) -> bool:
    return gap >= (_GAP if relations > 1 else _LONE_GAP)


def _some_subsets(count: int, size: int, most: int) -> tuple[Ints, float]:
    """All subsets if they are affordable, or else a sample; and the share of all that they are."""
    most, total = max(1, min(most, _MOST_SUBSETS)), math.comb(count, size)
    if total <= most:
        return all_subsets(count, size), 1.0
    random = np.random.default_rng(0)
    sample = [np.sort(random.choice(count, size, replace=False)) for _ in range(1 + most // 8)]
    return np.array(sample), len(sample) / total
