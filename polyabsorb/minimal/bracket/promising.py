"""The flats that promise far points, listed rank by rank.

This is the recursion for ρ in floats, in which only some flats of each rank are widened. It steers
the far walks, and proves nothing.
"""

from typing import NamedTuple

import numpy as np

from polyabsorb.arithmetic.arrays import Floats, Ints
from polyabsorb.cylinders.radii import widened
from polyabsorb.minimal.bracket.group import Group
from polyabsorb.runtime.budget import Budget
from polyabsorb.runtime.compiled import helper, kernel
from polyabsorb.vectors.frame import Frame

NONE = -1
PUMP = np.dtype([("hyperplane", "i8"), ("vector", "i8"), ("carrier", "i8")])
"""The element `carrier` puts the hyperplane and the vector inside the flat that they pump."""

_LEAST_SINE = 1e-10
"""Doubles cannot tell a vector that is nearer to a flat from one that lies in it."""
_DIGITS = 9
"""Promises that agree to so many are equal."""
_KEPT_A_WIDENED = 4
"""Of the covers of one rank, so many times the width are kept."""
_LINES = 128
"""So many lines are widened in any case, since their radii say little."""
_SEED = 0x9E3779B9
"""Not one from which users draw their vectors, as a probe along one of them would sort nothing."""
_CELLS_A_STEP = 20_000_000


class PromisingFlats(NamedTuple):
    """One flat from each orbit, by rank: first the origin, then all lines, and last the space.

    A widened flat V has the row `rows[V]` in two tables. With the vector t it spans the image of
    flat `covers[row, t]` under the element `carriers[row, t]`; that is NONE if V holds t, or if
    the cover was not kept. The pumps of V start at `starts[V]`, the most promising first.
    """

    units: Floats
    lengths: Floats
    least_sine: float
    ranks: Ints
    axes: Floats  # (flats, d, d) an orthonormal basis, then zeros
    rows: Ints
    covers: Ints
    carriers: Ints
    pumps: np.ndarray
    starts: Ints


def least_sine_of(frame: Frame) -> float:
    """A vector that is nearer to a flat counts as lying in it."""
    return max(_LEAST_SINE, 2 * frame.rank_tol)


class Listing:
    """Fills `flats`. It has room to widen about `width` flats of each rank."""

    def __init__(self, frame: Frame, group: Group, width: int) -> None:
        self.group, self.width, self.most_kept = group, width, _KEPT_A_WIDENED * width
        count, rank = frame.units.shape
        n_flats, n_rows = 1 + count + rank * self.most_kept, 1 + _LINES + rank * width
        self.flats = PromisingFlats(
            frame.units,
            frame.lengths,
            least_sine=least_sine_of(frame),
            ranks=np.zeros(n_flats, int),
            axes=np.zeros((n_flats, rank, rank)),
            rows=np.full(n_flats, NONE),
            covers=np.zeros((n_rows, count), int),
            carriers=np.zeros((n_rows, count), int),
            pumps=np.zeros(n_rows * count, PUMP),
            starts=np.zeros(n_flats + 1, int),
        )
        self.count, self._n_rows = 1, 0

    def most_widened(self, rank: int) -> int:
        return self.width if rank > 1 else max(self.width, _LINES)

    def widen(self, lower: Ints, radii: Floats, budget: Budget) -> tuple[Ints, Floats]:
        """Add the covers of flats of the last rank. Return them and their radii, largest first."""
        flats, rank = self.flats, self.flats.ranks[lower[0]]
        needs, names, carriers = self._covers(flats.axes[lower, :rank], radii, budget)
        if rank + 1 == flats.units.shape[1]:
            names[:], carriers[:] = 0, 0
        pairs = np.flatnonzero(needs)
        promises = np.log(needs.flat[pairs]).round(_DIGITS)
        order = np.argsort(-promises, kind="stable")
        pairs, promises = pairs[order], promises[order]
        _, best, orbits = np.unique(names.flat[pairs], return_index=True, return_inverse=True)
        kept = np.argsort(best)[: self.most_kept if rank else None]
        new, numbers = self.count + np.arange(len(kept)), np.full(len(best), NONE)
        numbers[kept], covers = new, np.full(needs.shape, NONE)
        covers.flat[pairs] = numbers[orbits]
        own_rows = flats.rows[lower] = self._n_rows + np.arange(len(lower))
        flats.covers[own_rows], flats.carriers[own_rows] = covers, carriers
        rows, vectors = np.divmod(pairs[best[kept]], len(flats.units))
        axes = _with_vectors(flats.axes[lower[rows]], rank, flats.units[vectors])
        flats.axes[new] = axes @ self.group.matrices[carriers[rows, vectors]]
        flats.ranks[new] = rank + 1
        is_kept = numbers[orbits] != NONE
        planes, letters = np.divmod(pairs[is_kept], len(flats.units))
        self._add_pumps(new, lower[planes], letters, promises[is_kept])
        self.count, self._n_rows = self.count + len(new), self._n_rows + len(lower)
        return new, needs[rows, vectors]

    def _add_pumps(self, new: Ints, planes: Ints, vectors: Ints, promises: Floats) -> None:
        """Of a hyperplane's pumps with equal promise one is kept, as the rest are its images."""
        flats = self.flats
        pumped = flats.covers[flats.rows[planes], vectors]
        order = np.argsort(pumped, kind="stable")
        differences = [np.diff(column[order]) for column in (pumped, planes, promises)]
        order = order[np.append(True, np.any(differences, axis=0))]
        planes, vectors, start = planes[order], vectors[order], flats.starts[new[0]]
        pumps = flats.pumps[start : start + len(order)]
        pumps["hyperplane"], pumps["vector"] = planes, vectors
        pumps["carrier"] = self.group.inverses[flats.carriers[flats.rows[planes], vectors]]
        flats.starts[new + 1] = start + np.searchsorted(pumped[order], new, side="right")

    def _covers(self, axes: Floats, radii: Floats, budget: Budget) -> tuple[Floats, Ints, Ints]:
        """Three tables, by flat and vector, about their span.

        They hold the radius that the two ask of it, or 0 if the flat holds the vector; a name for
        its orbit; and the element that sends the flat of that name to it.
        """
        units, least_sine = self.flats.units, self.flats.least_sine
        random, shape = np.random.default_rng(_SEED), (len(axes), len(units))
        images = self.group.letters[: len(self.group.letters) // 2, ::2] // 2
        salted = random.integers(2**62, size=len(units))[np.argsort(images, axis=1).T].copy()
        probe = random.standard_normal(units.shape[1])
        needs, names, carriers = np.zeros(shape), np.zeros(shape, int), np.zeros(shape, int)
        step = max(1, _CELLS_A_STEP // (salted.size + 10 * units.size))
        for start in range(0, len(axes), step):
            budget.check("choosing flats for the far walks")
            some = slice(start, start + step)
            inside = units @ axes[some].transpose(0, 2, 1)
            rest = units - inside @ axes[some]
            sines, cosines = np.linalg.norm(rest, axis=2), np.linalg.norm(inside, axis=2)
            is_member = sines < least_sine
            sines[is_member] = 1
            asked = widened(radii[some, None], self.flats.lengths, sines, cosines)
            needs[some] = np.where(is_member, 0, asked)
            # The vectors of one cover leave parallel rests. Sorting by a key brings them together.
            heights = rest @ probe
            rest *= (np.where(heights < 0, -1, 1) / sines)[:, :, None]
            by_key = np.argsort(np.where(is_member, NONE, np.abs(heights) / sines))
            found = names[some], carriers[some]
            _name_covers(rest, by_key, is_member.sum(axis=1), salted, least_sine, *found)
        return needs, names, carriers


def _with_vectors(axes: Floats, rank: int, units: Floats) -> Floats:
    for _ in range(2):  # The second pass removes the rounding of the first.
        units = units - np.einsum("fa,fak->fk", np.einsum("fak,fk->fa", axes, units), axes)
    axes[:, rank] = units / np.linalg.norm(units, axis=1)[:, None]
    return axes


@kernel
def _name_covers(
    rests: Floats,
    by_key: Ints,
    n_members: Ints,
    salted: Ints,
    least_sine: float,
    names: Ints,
    carriers: Ints,
) -> None:
    """A flat's name is the least sum of salts over the images of its members. Sums may overflow."""
    count, order = salted.shape
    own, sums = np.empty(order, np.int64), np.empty(order, np.int64)
    for flat in range(len(rests)):
        rest, vectors, start = rests[flat], by_key[flat], n_members[flat]
        own[:] = 0
        for t in vectors[:start]:
            _add(own, own, salted[t])
        while start < count:
            _add(sums, own, salted[vectors[start]])
            end = start + 1
            while end < count and _apart(rest[vectors[end]], rest[vectors[start]]) < least_sine:
                _add(sums, sums, salted[vectors[end]])
                end += 1
            least, carrier = sums[0], 0
            for element in range(order):
                least = min(least, sums[element])
            while sums[carrier] != least:
                carrier += 1
            for t in vectors[start:end]:
                names[flat, t], carriers[flat, t] = least, carrier
            start = end


@helper
def _add(total: Ints, first: Ints, second: Ints) -> None:
    for k in range(len(total)):
        total[k] = first[k] + second[k]


@helper
def _apart(first: Floats, second: Floats) -> float:
    most = 0.0
    for k in range(len(first)):
        most = max(most, abs(first[k] - second[k]))
    return most
