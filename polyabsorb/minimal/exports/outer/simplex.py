"""Many small LPs at once, in doubles or in Decimals: the least Σ|λ_j| with Σ λ_j·column_j = target.

The dual solution y has |⟨y, column⟩| ≤ 1 for all columns. So where the columns are a polytope's
vertices y is a facet, and where they are its facets y is a vertex.
"""

from typing import Any, NamedTuple

import numpy as np

from polyabsorb.arithmetic.arrays import Exact, Floats, Ints
from polyabsorb.runtime.budget import Budget
from polyabsorb.runtime.lazy import cached_property

Numbers = Any
"""An array of doubles or of Decimals."""

_HEIGHTS_A_BLOCK = 2**18
"""A block of heights stays in the cache."""
_ROUNDING = 2e-15
"""Of an inner product in doubles, relative to the norms."""
_MOST_PIVOTS = 200
"""Only cycling takes so many. Every basis on the way is valid, so it is safe to stop."""


def noise_of(numbers: Numbers) -> float:
    """A relative size that counts as 0, in the precision of this array."""
    return 1e-28 if numbers.dtype == object else 1e-13


class Columns:
    """Rows that span the space. Each stands for its negative too."""

    def __init__(self, precise: Exact, rough: Floats) -> None:
        self.precise, self.rough = precise, rough
        self.longest = np.linalg.norm(rough, axis=1).max()

    @cached_property
    def start(self) -> Ints:
        """A well-conditioned basis: each column is the farthest from the span of those before."""
        rest, chosen = self.rough, []
        for _ in self.rough.T:
            chosen.append((rest * rest).sum(axis=1).argmax())
            axis = rest[chosen[-1]]
            rest = rest - np.outer(rest @ axis, axis / (axis @ axis))
        return np.array(chosen)

    def like(self, numbers: Numbers) -> Numbers:
        return self.precise if numbers.dtype == object else self.rough

    def highest(self, directions: Numbers) -> tuple[Ints, Numbers]:
        """The column with the largest |⟨direction, column⟩|, and that product."""
        rough, best = directions.astype(float), np.empty(len(directions), dtype=np.int64)
        step = _HEIGHTS_A_BLOCK // len(self.rough) + 1
        for start in range(0, len(rough), step):
            some = slice(start, start + step)
            heights = rough[some] @ self.rough.T
            np.abs(heights, out=heights)
            if directions.dtype != object:
                best[some] = heights.argmax(axis=1)
                continue
            doubt = _ROUNDING * self.longest * np.linalg.norm(rough[some], axis=1)
            rows, near = np.nonzero(heights >= (heights.max(axis=1) - doubt)[:, None])
            values = np.abs((directions[some][rows] * self.precise[near]).sum(axis=1))
            tops = np.maximum.reduceat(values, np.flatnonzero(np.diff(rows, prepend=-1)))
            winning = values == tops[rows]
            best[start + rows[winning]] = near[winning]
        return best, (directions * self.like(directions)[best]).sum(axis=1)


class Solution(NamedTuple):
    bases: Ints  # (count, m) numbers of columns
    weights: Numbers  # (count, m) λ, of either sign
    duals: Numbers  # (count, m)


def descend(
    columns: Columns,
    targets: Numbers,
    goals: Numbers,
    hints: Ints | None,
    budget: Budget,
    noise: float = 0.0,
) -> Solution:
    """Pivot from the bases `hints` until Σ|λ| is least, or no more than its goal.

    No smaller gain or pivot than `noise` is taken. The weights' misfit is for the caller to check.
    """
    table, noise = columns.like(targets), max(noise, noise_of(targets))
    bases, inverses = _first_bases(columns, targets, hints)
    weights = (inverses @ targets[:, :, None])[:, :, 0]
    signs = np.where(weights < 0, -1, 1)
    inverses, weights = inverses * signs[:, :, None], weights * signs
    live = np.arange(len(targets))
    for _ in range(_MOST_PIVOTS):
        budget.check("finding the outer polytope")
        if not len(live := live[weights[live].sum(axis=1) > goals[live]]):
            break
        entering, heights = columns.highest(inverses[live].sum(axis=1))
        beyond = (np.abs(heights) - 1 > noise) & (bases[live] != entering[:, None]).all(axis=1)
        live, entering, sign = live[beyond], entering[beyond], np.where(heights[beyond] < 0, -1, 1)
        rates = (inverses[live] @ (table[entering] * sign[:, None])[:, :, None])[:, :, 0]
        falling = rates > noise
        ratios = np.where(falling, weights[live] / np.where(falling, rates, 1), np.inf)
        leaving = ratios.argmin(axis=1)
        inverses[live] = _exchanged(inverses[live], rates, leaving)
        weights[live] = np.abs(_exchanged(weights[live, :, None], rates, leaving)[:, :, 0])
        bases[live, leaving], signs[live, leaving] = entering, sign
    return Solution(bases, weights * signs, inverses.sum(axis=1))


def _first_bases(columns: Columns, targets: Numbers, hints: Ints | None) -> tuple[Ints, Numbers]:
    """Gauss–Jordan elimination on the hints, with spare columns for those that are dependent."""
    table, width = columns.like(targets), targets.shape[1]
    offered = columns.start[None]
    if hints is not None:
        offered = np.hstack([hints, offered.repeat(len(hints), axis=0)])
    bases = np.full((len(offered), width), -1)
    inverses = np.tile(np.eye(width, dtype=table.dtype), (len(offered), 1, 1))
    for entering in offered.T:
        if not len(live := np.flatnonzero((bases < 0).any(axis=1))):
            break
        rates = (inverses[live] @ table[entering[live], :, None])[:, :, 0]
        sizes = np.abs(rates) * (bases[live] < 0)
        new = sizes.max(axis=1) > noise_of(table) * columns.longest
        live, slots = live[new], sizes[new].argmax(axis=1)
        inverses[live] = _exchanged(inverses[live], rates[new], slots)
        bases[live, slots] = entering[live]
    copies = len(targets) if hints is None else 1
    return bases.repeat(copies, axis=0), inverses.repeat(copies, axis=0)


def _exchanged(matrices: Numbers, rates: Numbers, slots: Ints) -> Numbers:
    """One pivot in each matrix: the row operations that turn its rates into a unit vector."""
    each = np.arange(len(slots))
    pivots = matrices[each, slots] / rates[each, slots, None]
    matrices = matrices - rates[:, :, None] * pivots[:, None]
    matrices[each, slots] = pivots
    return matrices
