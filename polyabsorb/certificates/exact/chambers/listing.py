"""The tables of a proof by chambers, with every index in range."""

from typing import Any

import numpy as np

from polyabsorb.arithmetic.arrays import Ints
from polyabsorb.certificates import fields
from polyabsorb.certificates.check_polytope import MAX_ROWS
from polyabsorb.certificates.exact.moves import Moves
from polyabsorb.certificates.fields import require

_CELLS_A_BATCH = 2**19
"""With fewer, threads would mostly wait for the GIL; with more, for memory."""


def spread(starts: Ints, counts: Ints) -> tuple[Ints, Ints]:
    """All numbers of the runs that begin at `starts`, and the run of each."""
    owners = np.repeat(np.arange(len(counts)), counts)
    return np.arange(len(owners)) + (starts - np.cumsum(counts) + counts)[owners], owners


def starts_of(counts: Ints) -> Ints:
    return np.cumsum(counts) - counts


def batches(count: int, cells_each: int) -> list[slice]:
    """Slices of range(count) to be worked on at a time."""
    step = max(1, _CELLS_A_BATCH // cells_each)
    return [slice(start, min(start + step, count)) for start in range(0, count, step)]


class Listing:
    """Walls, vertices and crossings are numbered through all chambers.

    A crossing is a vertex and a wall of its chamber. It has holders behind that wall.
    """

    def __init__(self, proof: Any, moves: Moves, n_vertices: int) -> None:
        part = moves.part
        sizes = fields.table(proof, "chambers", (None, 2), 1, n_vertices + part.count)
        self.n_walls, self.n_vertices = sizes.T
        self.first_walls, self.first_vertices = starts_of(self.n_walls), starts_of(self.n_vertices)
        require(self.n_vertices.sum() == n_vertices, "the chambers do not share out the vertices")
        self.homes = np.repeat(np.arange(len(sizes)), self.n_vertices)
        limits = np.array([part.count, len(sizes), len(moves.group)])
        walls = fields.table(proof, "walls", (int(self.n_walls.sum()), 3), 0, limits)
        self.letters, self.behind, self.elements = walls.T
        self.owners = np.repeat(np.arange(len(sizes)), self.n_walls)
        require(
            len(np.unique(self.owners * part.count + self.letters)) == len(walls),
            "a chamber lists a wall twice",
        )
        counts = self.n_walls[self.homes]
        MAX_ROWS.check(int(counts.sum()), "vertices times walls")
        self.crossing_walls, self.crossing_vertices = spread(self.first_walls[self.homes], counts)
        self.order, self.rank = len(moves.group), part.rank

    def __len__(self) -> int:
        return len(self.n_walls)


class Holders:
    """Those of a crossing are from the chamber behind its wall. `keeping` has the stabilisers."""

    def __init__(self, proof: Any, listing: Listing, keeping: dict[int, list[int]]) -> None:
        self.listing, self._hosts = listing, listing.behind[listing.crossing_walls]
        self.counts = fields.table(proof, "counts", self._hosts.shape, 1, listing.rank + 1)
        self._firsts, order = starts_of(self.counts), listing.order
        self._codes = fields.numbers(proof, "holders", (int(self.counts.sum()),))
        self._kept = [k * order + g for k, elements in keeping.items() for g in elements]

    def of(self, crossings: Ints) -> tuple[Ints, Ints, Ints]:
        """(holders, crossings) symmetries, vertices and letters, for crossings with equally many.

        A vertex has the letter −1. A wall stands for its ray, and has the first holder's vertex.
        """
        listing, hosts = self.listing, self._hosts[crossings]
        codes = self._codes[self._firsts[crossings] + np.arange(self.counts[crossings[0]])[:, None]]
        ends = listing.n_vertices[hosts] * listing.order
        in_range = (codes >= -listing.n_walls[hosts]) & (codes < ends)
        require(in_range.all(), "an index in 'holders' is out of range")
        require((codes[0] >= 0).all(), "a list of holders starts with a wall")
        is_ray = codes < 0
        walls = listing.first_walls[hosts] + (-1 - codes) * is_ray
        places, turns = np.divmod(np.where(is_ray, codes[0], codes), listing.order)
        is_kept = np.isin((hosts * listing.order + turns)[turns != 0], self._kept)
        require(is_kept.all(), "a holder's symmetry does not keep its chamber")
        letters = np.where(is_ray, listing.letters[walls], -1)
        return turns, listing.first_vertices[hosts] + places, letters
