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
    """Walls, vertices and claims are numbered through all chambers.

    A *claim* is a vertex and one wall of its chamber. Its holders are from the chamber behind that
    wall: images of vertices under `turns`, and walls, which stand for their rays.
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
        n_claims = int(self.n_walls[self.homes].sum())
        MAX_ROWS.check(n_claims, "vertices times walls")
        self.counts = fields.table(proof, "counts", (n_claims,), 1, part.rank + 1)
        self.first_holders = starts_of(self.counts)
        self.crossed, self.visitors = spread(self.first_walls[self.homes], self.n_walls[self.homes])
        self.hosts = hosts = np.repeat(self.behind[self.crossed], self.counts)
        ends = self.n_vertices[hosts] * len(moves.group)
        codes = fields.table(proof, "holders", (len(hosts),), -self.n_walls[hosts], ends)
        self.is_ray = codes < 0
        places, self.turns = np.divmod(np.maximum(codes, 0), len(moves.group))
        self.holders = np.where(
            self.is_ray, self.first_walls[hosts] - 1 - codes, self.first_vertices[hosts] + places
        )
        require(not self.is_ray[self.first_holders].any(), "a list of holders starts with a wall")

    def __len__(self) -> int:
        return len(self.n_walls)
