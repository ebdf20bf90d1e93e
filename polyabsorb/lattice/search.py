"""Breadth-first search of the lattice set, one integer key for each orbit."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from polyabsorb.arithmetic.arrays import Bools, Exact, Ints
from polyabsorb.arithmetic.integers import largest, safe_matmul
from polyabsorb.lattice.coordinates import Lattice
from polyabsorb.runtime.budget import Budget

_CHUNK_CELLS = 2**20
_COMPILE_FROM = 2_000_000
"""Points: a smaller search is over before Numba has loaded."""

_WORKING_COPIES = 3
"""The store, a merge of its runs and the frontiers together stay within this many stores."""


class Keys:
    """Packs a row into one integer, linearly and in lexicographic order.

    The key of an orbit is the largest key in it. Keys are int64 where they fit.
    """

    def __init__(self, lattice: Lattice, bits: int) -> None:
        rank = len(lattice.gram)
        self.bits, self.most = bits, 2**bits // 2 - 1
        fits = (
            bits * rank <= 62 and largest(lattice.maps) * rank * 2 ** (bits * rank - bits) < 2**62
        )
        self.dtype = np.dtype(np.int64 if fits else object)
        self.bytes = 8 if fits else 48 + bits * rank // 7
        self.shifts = np.array([bits * k for k in reversed(range(rank))], dtype=self.dtype)
        self._forms = (lattice.maps.astype(self.dtype) @ (1 << self.shifts)).T.copy()
        self._offset = sum(2**bits // 2 << int(shift) for shift in self.shifts)

    def of_images(self, rows: Exact) -> Exact:
        """(n, order) keys of each row's images, whose entries must be within ±`most`.

        Partial sums may wrap around; the totals fit, so they are right.
        """
        return rows.astype(self.dtype) @ self._forms

    def rows(self, keys: Exact) -> Exact:
        digits = ((keys[:, None] + self._offset) >> self.shifts) & (2**self.bits - 1)
        return digits - 2**self.bits // 2


@dataclass(frozen=True)
class Record:
    """A largest value so far, and a row whose orbit attains it."""

    value: int
    row: Exact


class BreadthFirstSearch:
    """The orbits found, each with its distance from 0, in sorted runs of falling size."""

    def __init__(self, lattice: Lattice) -> None:
        self.lattice = lattice
        self._factor: Fraction = lattice.coordinate_factor()
        self._longest = int(lattice.squares(lattice.steps).max())
        self._covectors = safe_matmul(lattice.gram, lattice.steps.T)
        axes = {tuple(axis) for axis in lattice.basis.T.tolist()}
        moved = safe_matmul(lattice.maps, np.array(sorted(axes), dtype=object).T)
        forms = {tuple(form) for image in moved.transpose(0, 2, 1).tolist() for form in image}
        self._axes = np.array(sorted(forms), dtype=moved.dtype).T
        self.keys = Keys(lattice, max(2, 62 // len(lattice.gram)))
        self.runs: list[tuple[Exact, Ints]] = [
            (np.zeros(1, self.keys.dtype), np.zeros(1, np.int32))
        ]
        self.points, self.depth = 1, 0
        self.farthest = self.widest = Record(0, np.zeros(len(lattice.gram), dtype=object))

    @property
    def orbits(self) -> int:
        return sum(len(keys) for keys, _ in self.runs)

    def run(self, budget: Budget, memory_limit: float, max_points: float) -> str | None:
        """Search to the end, or return the name of what stopped it."""
        frontier, depth = self.runs[0][0], 0
        while len(frontier):
            frontier, depth, found = self._make_room(frontier), depth + 1, []
            step_keys = self.keys.of_images(self.lattice.steps)
            per_row = max(step_keys.size, len(step_keys) * self._axes.shape[1])
            size = max(1, _CHUNK_CELLS * 8 // (per_row * self.keys.bytes))
            for start in range(0, len(frontier), size):
                if budget.expired:
                    return "time limit"
                if self.orbits * (self.keys.bytes + 4) * _WORKING_COPIES > memory_limit:
                    return "memory limit"
                if self.points > max_points:
                    return "point limit"
                found.append(self._expand(frontier[start : start + size], step_keys, depth))
            frontier = np.sort(np.concatenate(found))
            budget.report(f"{self.points:,} points within {self.depth:,} steps")
        return None

    def distances(self, rows: Exact) -> Ints:
        """The length of a shortest input to each row; −1 for rows that were not reached."""
        result = np.full(len(rows), -1)
        near = np.flatnonzero(self.lattice.squares(rows) <= self.farthest.value)
        wanted = self.keys.of_images(rows[near]).max(axis=1)
        for keys, depths in self.runs:
            places, present = _positions(keys, wanted)
            result[near[present]] = depths[places[present]]
        return result

    def all_rows(self) -> Iterator[Exact]:
        """Every point once, in pieces."""
        size = max(1, _CHUNK_CELLS // len(self.lattice.maps))
        for keys, _ in self.runs:
            for start in range(0, len(keys), size):
                images = self.keys.of_images(self.keys.rows(keys[start : start + size]))
                yield self.keys.rows(_distinct(images.ravel()))

    def _expand(self, frontier: Exact, step_keys: Exact, depth: int) -> Exact:
        rows = self.keys.rows(frontier)
        row_keys = self.keys.of_images(rows)
        parents, steps = np.nonzero(safe_matmul(rows, self._covectors) <= 0)
        if self.points >= _COMPILE_FROM and self.keys.dtype != object:
            from polyabsorb.lattice.kernels import largest_sums

            new = _distinct(largest_sums(row_keys, parents, step_keys, steps))
        else:
            new = _distinct((row_keys[parents] + step_keys[steps]).max(axis=1))
        for keys, _ in self.runs:
            new = new[~_positions(keys, new)[1]]
        if len(new):
            self._add(new, depth)
        return new

    def _add(self, new: Exact, depth: int) -> None:
        rows = self.keys.rows(new)
        stabilisers = (self.keys.of_images(rows) == new[:, None]).sum(axis=1)
        points = self.points + int((len(self.lattice.maps) // stabilisers).sum())
        farthest = _better(self.farthest, self.lattice.squares(rows), rows)
        widest = _better(self.widest, safe_matmul(rows, self._axes).max(axis=1), rows)
        runs = [*self.runs, (new, np.full(len(new), depth, np.int32))]
        while len(runs) > 1 and len(runs[-2][0]) <= 4 * len(runs[-1][0]):
            (keys, depths), (more_keys, more_depths) = runs[-2:]
            places = np.searchsorted(keys, more_keys)
            runs[-2:] = [
                (np.insert(keys, places, more_keys), np.insert(depths, places, more_depths))
            ]
        # One update, so that Ctrl-C cannot leave the figures out of step with the store.
        vars(self).update(runs=runs, points=points, farthest=farthest, widest=widest, depth=depth)

    def _make_room(self, frontier: Exact) -> Exact:
        """Widen the keys if the next level could outgrow them: a greedy step adds at most ‖t‖²."""
        needed = math.isqrt(math.floor((self.farthest.value + self._longest) * self._factor))
        if needed <= self.keys.most:
            return frontier
        old, new = self.keys, Keys(self.lattice, needed.bit_length() + 8)

        def repacked(keys: Exact) -> Exact:
            return old.rows(keys).astype(new.dtype) @ (1 << new.shifts)

        vars(self).update(keys=new, runs=[(repacked(keys), depths) for keys, depths in self.runs])
        return repacked(frontier)


def _distinct(keys: Exact) -> Exact:
    keys = np.sort(keys)
    return keys[np.append(True, keys[1:] != keys[:-1])]


def _positions(known: Exact, wanted: Exact) -> tuple[Ints, Bools]:
    places = np.minimum(np.searchsorted(known, wanted), len(known) - 1)
    return places, known[places] == wanted


def _better(record: Record, values: Exact, rows: Exact) -> Record:
    best = int(values.argmax())
    if values[best] <= record.value:
        return record
    return Record(int(values[best]), rows[best].astype(object))
