"""The T-chains as paths in the lattice of flats, and K_T's support function along them.

With π_V the projection onto V, h_V(u) = max over flats U ⊊ V of h_U(u) + r_{dim V}·‖π_V u − π_U u‖.
A chain starts at the origin, goes to a line, and may then skip ranks.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from polyabsorb.arithmetic.arrays import Floats, Ints
from polyabsorb.runtime.budget import Budget
from polyabsorb.runtime.limits import Limit
from polyabsorb.vectors.flats import FlatLattice, frame_bases

MAX_CHAIN_FLATS = Limit("max-chain-flats", 30_000)
MAX_CHAIN_LINKS = Limit("max-chain-links", 3_000_000)

_CELLS = 1 << 17
"""Links × directions held at once; small enough to stay in the cache."""


class ChainGraph:
    """Flats numbered by rising rank, from the origin 0 to span T, in frame coordinates.

    Attributes
    ----------
    ranks : (count,) the rank of each flat.
    bases : the orthonormal rows of each flat.
    below : for each flat, the flats that may come just before it in a chain.
    """

    def __init__(self, lattice: FlatLattice, budget: Budget) -> None:
        MAX_CHAIN_FLATS.check(sum(lattice.counts), "number of flats")
        self.rank = len(lattice.counts)
        self.ranks: Ints = np.repeat(np.arange(self.rank + 1), [1, *lattice.counts])
        levels = [frame_bases(lattice, rank) for rank in range(1, self.rank)] + [
            np.eye(self.rank)[None]
        ]
        self.bases = [np.zeros((0, self.rank)), *(basis for level in levels for basis in level)]
        self._levels = levels
        self.below: list[Ints] = [np.zeros(0, dtype=int)]
        self.below += [np.zeros(1, dtype=int)] * lattice.counts[0]
        links = lattice.counts[0]
        for rank in range(2, self.rank + 1):
            for inside in _contained(lattice, rank):
                budget.check("linking the flats")
                self.below.append(1 + inside)
                MAX_CHAIN_LINKS.check(links := links + len(inside), "pairs of nested flats")
        self.link_count = links
        self._batches = list(self._equal_batches())

    def _equal_batches(self) -> Iterator[tuple[int, Ints, Ints]]:
        """Flats of one rank with equally many links, so that their links form a table."""
        sizes = np.array([len(below) for below in self.below])
        for rank in range(1, self.rank + 1):
            for size in np.unique(sizes[self.ranks == rank]):
                flats = np.flatnonzero((self.ranks == rank) & (sizes == size))
                for some in np.array_split(flats, min(len(flats), len(flats) * size // 512 + 1)):
                    yield rank, some, np.array([self.below[flat] for flat in some])

    def chains(self, top: int = -1) -> Iterator[tuple[int, ...]]:
        """Every chain up to a flat, as its non-zero flats."""
        top %= len(self.ranks)
        for flat in self.below[top].tolist():
            for start in self.chains(flat) if flat else [()]:
                yield (*start, top)

    def between(self, lower: int, upper: int) -> Floats:
        """Orthonormal rows for the part of the upper flat that is orthogonal to the lower."""
        inside = self.bases[upper] @ self.bases[lower].T
        return np.linalg.qr(inside, mode="complete")[0].T[self.ranks[lower] :] @ self.bases[upper]

    @cached_property
    def projectors(self) -> Floats:
        """(count, d, d) the orthogonal projection onto each flat."""
        each = [level.transpose(0, 2, 1) @ level for level in self._levels]
        return np.concatenate([np.zeros((1, self.rank, self.rank)), *each])

    def support(self, units: Floats, radii: Floats) -> Floats:
        """h(u) for rows of length about 1; radii[k] is r_k."""
        return np.concatenate([self._tables(some, radii)[1][-1] for some in self._blocks(units)])

    def support_points(self, units: Floats, radii: Floats) -> Floats:
        """For each direction, a point of the best chain's product of balls that attains h(u)."""
        paths = np.hstack([self._paths(some, radii) for some in self._blocks(units)])
        points = np.zeros_like(units)
        for rank in range(1, self.rank + 1):
            onto, part = self.projectors[paths[rank]] - self.projectors[paths[rank - 1]], units
            for _ in range(2):  # Twice, so that a part that is only noise still lies in its space.
                part = np.einsum("kij,kj->ki", onto, part)
            lengths = np.linalg.norm(part, axis=1, keepdims=True)
            points += radii[rank] * part / np.where(lengths > 1e-14, lengths, np.inf)
        return points

    def best_chains(self, units: Floats, radii: Floats) -> list[tuple[int, ...]]:
        """For each of a few directions, a chain that attains h(u)."""
        return [tuple(np.unique(path[1:]).tolist()) for path in self._paths(units, radii).T]

    def _blocks(self, units: Floats) -> list[Floats]:
        size = max(16, _CELLS // min(self.link_count, max(512, len(self.ranks) // 4)))
        return np.array_split(units, len(units) // size + 1)

    def _tables(self, units: Floats, radii: Floats) -> tuple[Floats, Floats]:
        """‖π_V u‖² and h_V(u), by flat and direction."""
        squares = np.concatenate(
            [np.zeros((1, len(units)))]
            + [((level @ units.T) ** 2).sum(axis=1) for level in self._levels]
        )
        heights = np.zeros_like(squares)
        for rank, flats, below in self._batches:
            gains = squares[below]
            np.subtract(squares[flats, None], gains, out=gains)
            np.sqrt(np.abs(gains, out=gains), out=gains)
            gains *= radii[rank]
            gains += heights[below]
            heights[flats] = gains.max(axis=1)
        return squares, heights

    def _paths(self, units: Floats, radii: Floats) -> Ints:
        """By rank k and direction, the largest flat of rank at most k in a best chain."""
        squares, heights = self._tables(units, radii)
        paths = np.full((self.rank + 1, len(units)), len(self.ranks) - 1)
        for rank, flats, table in reversed(self._batches):
            which = np.flatnonzero(np.isin(paths[rank], flats))
            upper, column = paths[rank, which], which[:, None]
            below = table[np.searchsorted(flats, upper)]
            gaps = np.sqrt(np.abs(squares[upper[:, None], column] - squares[below, column]))
            best = (heights[below, column] + radii[rank] * gaps).argmax(axis=1)
            paths[:rank, which] = below[np.arange(len(which)), best]
        return paths


def _contained(lattice: FlatLattice, rank: int) -> Iterator[Ints]:
    """For each flat of a rank, the non-zero flats inside it, numbered from the first line."""
    from scipy.sparse import csr_array, vstack

    lower = vstack([csr_array(level) for level in lattice.members[1:rank]]).astype(np.float32)
    upper = lattice.members[rank]
    for some in np.array_split(upper, len(upper) // 256 + 1):
        strays = lower @ (~some.T).astype(np.float32)
        yield from map(np.flatnonzero, strays.T == 0)
