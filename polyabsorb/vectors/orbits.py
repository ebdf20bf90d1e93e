"""The pass over the flats: one from each orbit, rank by rank. δ_T and C_T share it."""

import math
from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np

from polyabsorb.arithmetic.arrays import Bools, Ints
from polyabsorb.arithmetic.number_fields import Undecidable
from polyabsorb.errors import LimitError
from polyabsorb.runtime.budget import Budget
from polyabsorb.runtime.limits import MAX_MEMORY, Limit
from polyabsorb.vectors.covers import FlatBatch, covers
from polyabsorb.vectors.frame import Frame
from polyabsorb.vectors.symmetry import Symmetries, find_symmetries

MAX_FLAT_ORBITS = Limit("max-flat-orbits", 1_000_000)
MAX_FLAT_CELLS = Limit("max-flat-cells", 200_000_000)
MOST_SYMMETRIES = 100_000

_TABLE_COPIES = 4
"""A rank's flats are held in batches, joined and as names, beside those of the rank before."""
_CELLS_A_STEP = 4_000_000
"""Work between two looks at the clock."""
_SYMMETRY_SHARE, _SYMMETRY_SECONDS = 0.02, 0.25
"""For finding the symmetries, whichever is more. With too few of them the orbits multiply."""

LINK = np.dtype([("lower", "i4"), ("letter", "i4"), ("orbit", "i4"), ("symmetry", "i4")])
"""A cover: flat `lower` of the rank below, widened by the vector `letter`. It is the image under
`symmetry` of the flat that names its `orbit`."""


class Level(NamedTuple):
    """The flats of one rank, and a `LINK` for each cover of each flat of the rank below.

    Flat k is the cover `links[firsts[k]]`.
    """

    flats: FlatBatch
    links: np.ndarray
    firsts: Ints


class FlatOrbits:
    """Lists the ranks as far as they are asked for. After a time-out it goes on where it was."""

    def __init__(self, group: Symmetries, limit: Limit = MAX_FLAT_ORBITS) -> None:
        self.frame, self.group = group.frame, group
        self.levels = [Level(FlatBatch.origin(self.frame), np.zeros(0, LINK), np.zeros(0, int))]
        self._work = _list_levels(group, limit, self.levels)
        self._failure: Exception | None = None

    def level(self, rank: int, budget: Budget) -> Level:
        """May raise OutOfTime, LimitError or Undecidable."""
        while len(self.levels) <= rank:
            if self._failure is not None:
                raise self._failure
            budget.check("listing the flats")
            try:
                budget.report(next(self._work))
            except (LimitError, Undecidable) as failure:
                self._failure = failure
        return self.levels[rank]

    def cover_members(self, rank: int) -> Iterator[tuple[np.ndarray, Bools]]:
        """The links of a listed rank in batches, with the vectors that each cover holds."""
        level, images = self.levels[rank], self.group.images
        named = np.take_along_axis(
            level.flats.members, images[level.links["symmetry"][level.firsts]], axis=1
        )
        step = max(1, _CELLS_A_STEP // (8 * len(self.frame)))
        for start in range(0, len(level.links), step):
            links = level.links[start : start + step]
            members = np.empty((len(links), len(self.frame)), dtype=bool)
            np.put_along_axis(members, images[links["symmetry"]], named[links["orbit"]], axis=1)
            yield links, members


class SharedOrbits:
    """The passes of one run, so that no part of T is gone through twice."""

    def __init__(self) -> None:
        self._passes: dict[tuple[bytes, bool], FlatOrbits] = {}

    def of_directions(self, frame: Frame, budget: Budget) -> FlatOrbits:
        """Under the symmetries of the unit vectors, which are all that δ_T depends on."""
        return self._pass(frame, False, budget)

    def of_vectors(self, frame: Frame, budget: Budget) -> FlatOrbits:
        """Under those that also keep the lengths: most often the same ones."""
        orbits = self.of_directions(frame, budget)
        if _keeps_lengths(orbits.group):
            return orbits
        return self._pass(frame, True, budget)

    def is_nearly_done(self, frame: Frame) -> bool:
        """Whether only the hyperplanes are left to list, as after the search for δ_T."""
        orbits = self._passes.get((frame.indices.tobytes(), False))
        return orbits is not None and len(orbits.levels) >= frame.rank - 1

    def _pass(self, frame: Frame, keep_lengths: bool, budget: Budget) -> FlatOrbits:
        key = frame.indices.tobytes(), keep_lengths
        if key not in self._passes:
            most = MOST_SYMMETRIES if frame.rank > 2 else 2
            seconds = max(_SYMMETRY_SHARE * budget.remaining, _SYMMETRY_SECONDS)
            share = budget.part(min(seconds, budget.remaining))
            group = find_symmetries(frame, most, keep_lengths=keep_lengths, budget=share)
            self._passes[key] = FlatOrbits(group)
        return self._passes[key]


def _keeps_lengths(group: Symmetries) -> bool:
    vectors = group.frame.exact or group.frame.in_field
    lengths = vectors.lengths_squared if vectors else group.frame.lengths
    numbers: dict[object, int] = {}
    labels = np.array([numbers.setdefault(length, len(numbers)) for length in lengths])
    return bool((labels[group.images] == labels).all())


def _list_levels(group: Symmetries, limit: Limit, levels: list[Level]) -> Iterator[str]:
    """Appends to `levels`, and yields a line of progress after each short stretch of work."""
    frame, namer = group.frame, _OrbitNamer(group)
    fewest = math.comb(frame.rank, frame.rank // 2) // (len(group) // 2)  # Those of one basis.
    limit.check(fewest, f"least number of flats of rank {frame.rank // 2}")
    for rank in range(1, frame.rank + 1):
        orbit_of: dict[bytes, int] = {}
        flats, links, firsts, linked = [], [], [], 0
        for batch in covers(frame, levels[-1].flats):
            doing, known = f"flats of rank {rank}: {len(orbit_of):,} orbits", len(orbit_of)
            distinct, kinds = distinct_rows(batch.members)
            names, symmetries = yield from namer.names(batch.members[distinct], doing)
            orbits = np.array([orbit_of.setdefault(name, len(orbit_of)) for name in names])
            seen, first_kinds = np.unique(orbits, return_index=True)
            if len(fresh := distinct[first_kinds[seen >= known]]):
                flats.append(batch.flats(fresh))
                firsts.append(linked + fresh)
            columns = [batch.owners, batch.letters, orbits[kinds], symmetries[kinds]]
            links.append(np.rec.fromarrays(columns, dtype=LINK).view(np.ndarray))
            linked += len(kinds)
            limit.check(len(orbit_of), f"number of flats of rank {rank}")
            MAX_FLAT_CELLS.check(len(orbit_of) * len(frame), f"flats of rank {rank} times vectors")
            size = len(orbit_of) * (len(frame) + 8 * flats[0].normals[0].size)
            needed = _TABLE_COPIES * size + 2 * linked * LINK.itemsize
            MAX_MEMORY.check(needed, f"the table of flats of rank {rank}")
        levels.append(Level(FlatBatch.join(flats), np.concatenate(links), np.concatenate(firsts)))
        yield f"flats of rank {rank}: {len(orbit_of):,} orbits"


def distinct_rows(members: Bools) -> tuple[Ints, Ints]:
    """The first row of each kind, and the kind of each row."""
    packed = np.ascontiguousarray(np.packbits(members, axis=1))
    return np.unique(
        packed.view(f"V{packed.shape[1]}")[:, 0], return_index=True, return_inverse=True
    )[1:]


class _OrbitNamer:
    """Names a flat by the member set of its image with the least hash.

    Equal names mean equal images, so a hash collision can repeat an orbit but never lose one.
    """

    def __init__(self, group: Symmetries) -> None:
        self.images = group.images[: len(group) // 2]
        salt = np.random.default_rng(0).integers(2**36, size=self.images.shape[1]).astype(float)
        self.salted = salt[np.argsort(self.images, axis=1)].T

    def names(self, members: Bools, doing: str) -> Generator[str, None, tuple[list[bytes], Ints]]:
        """The names, and the symmetry that sends each named flat to the given one."""
        step, found = max(1, _CELLS_A_STEP // len(self.images)), []
        for start in range(0, len(members), step):
            yield doing
            found.append((members[start : start + step] @ self.salted).argmin(axis=1))
        symmetries = np.concatenate(found)
        named = np.take_along_axis(members, self.images[symmetries], axis=1)
        return list(map(bytes, np.packbits(named, axis=1))), symmetries
