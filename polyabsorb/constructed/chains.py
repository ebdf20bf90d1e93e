"""The T-chains as paths in the lattice of flats, and K_T's support function along them.

With π_V the projection onto V, h_V(u) = max over flats U ⊊ V of h_U(u) + r_{dim V}·‖π_V u − π_U u‖.
A chain starts at the origin, goes to a line, and may then skip ranks.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from polyabsorb.arithmetic.arrays import Bools, Floats, Ints
from polyabsorb.polytopes.precision.tolerance import TOLERANCE
from polyabsorb.runtime.budget import Budget
from polyabsorb.runtime.lazy import cached_property
from polyabsorb.runtime.limits import Limit
from polyabsorb.vectors.flats import FlatLattice, flats, frame_bases
from polyabsorb.vectors.vector_set import VectorSet

MAX_CHAIN_FLATS = Limit("max-chain-flats", 30_000)
MAX_CHAIN_LINKS = Limit("max-chain-links", 3_000_000)

_STEPS_PER_CALL = 100_000_000
"""Links × directions in one compiled call, which Ctrl-C cannot end: a fraction of a second."""

_NOISE = 1e-14
"""A unit direction's part in a subspace that is shorter than this is rounding alone."""


class ChainGraph:
    """Flats numbered by rising rank, from the origin 0 to span T, in frame coordinates.

    Without `skip_ranks` the chains are the full flags, which give the hyperplane-only construction.
    In every method, radii[k] is r_k and the rows of `units` are directions of length about 1.

    Attributes
    ----------
    ranks : (count,) the rank of each flat.
    bases : the orthonormal rows of each flat.
    below : for each flat, the flats that may come just before it in a chain.
    """

    def __init__(self, lattice: FlatLattice, budget: Budget, *, skip_ranks: bool = True) -> None:
        MAX_CHAIN_FLATS.check(sum(lattice.counts), "number of flats")
        self.lattice, self.skip_ranks, self.rank = lattice, skip_ranks, len(lattice.counts)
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
                if not skip_ranks:
                    inside = inside[self.ranks[1 + inside] == rank - 1]
                self.below.append(1 + inside)
                MAX_CHAIN_LINKS.check(links := links + len(inside), "pairs of nested flats")
        self._starts = np.cumsum([0, *map(len, self.below)])

    def chains(self, top: int = -1) -> Iterator[tuple[int, ...]]:
        """Every chain up to a flat, as its non-zero flats."""
        top %= len(self.ranks)
        for flat in self.below[top].tolist():
            for start in self.chains(flat) if flat else [()]:
                yield (*start, top)

    def is_chain(self, chain: list[int]) -> bool:
        """Whether these non-zero flats lead from a line up to span T."""
        steps = pairwise([0, *chain])
        return chain[-1:] == [len(self.ranks) - 1] and all(U in self.below[V] for U, V in steps)

    @cached_property
    def members(self) -> Bools:
        """(count, n) the directions of T that each flat holds."""
        return np.concatenate(self.lattice.members)

    @cached_property
    def links(self) -> tuple[Ints, Ints]:
        """The lower and the upper flat of every step of a chain."""
        sizes = [len(below) for below in self.below]
        return np.concatenate(self.below), np.repeat(np.arange(len(sizes)), sizes)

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
        """h(u) for each direction."""
        return self._longest_paths(units, radii)[0]

    def support_points(self, units: Floats, radii: Floats) -> Floats:
        """For each direction, a point of the best chain's product of balls that attains h(u)."""
        return self.points_on(self.paths(units, radii), units, radii)

    def points_on(self, paths: Ints, units: Floats, radii: Floats) -> Floats:
        """For each direction, the farthest point of its own path's product of balls."""
        parts = self.parts(units, paths)
        lengths = np.linalg.norm(parts, axis=2, keepdims=True)
        return np.tensordot(radii[1:], parts / np.where(lengths > _NOISE, lengths, np.inf), 1)

    def paths(self, units: Floats, radii: Floats) -> Ints:
        """By rank k and direction, the largest flat of rank at most k in a best chain."""
        return self._longest_paths(units, radii)[1]

    def parts(self, units: Floats, paths: Ints) -> Floats:
        """(d, count, d) the part of each direction that its path gains at rank 1, 2, …, d."""
        parts = np.empty((self.rank, *units.shape))
        for rank in range(1, self.rank + 1):
            onto, part = self.projectors[paths[rank]] - self.projectors[paths[rank - 1]], units
            for _ in range(2):  # Twice, so that a part that is only noise still lies in its space.
                part = np.einsum("kij,kj->ki", onto, part)
            parts[rank - 1] = part
        return parts

    def best_chains(self, units: Floats, radii: Floats) -> list[tuple[int, ...]]:
        """For each direction, a chain that attains h(u)."""
        return [tuple(dict.fromkeys(path[1:])) for path in self.paths(units, radii).T.tolist()]

    def _longest_paths(self, units: Floats, radii: Floats) -> tuple[Floats, Ints]:
        from polyabsorb.constructed.longest_path import longest_paths  # Numba loads on first use.

        graph = self.projectors, self.ranks, self._starts, self.links[0]
        blocks = np.array_split(units, len(units) * self._starts[-1] // _STEPS_PER_CALL + 1)
        found = [longest_paths(*graph, radii, np.array(some, order="C")) for some in blocks]
        return np.concatenate([h for h, _ in found]), np.hstack([paths for _, paths in found])


class LazyGraph:
    """A chain graph that is built when it is first needed, in the time of that query."""

    def __init__(self, T: VectorSet, *, skip_ranks: bool = True) -> None:
        self._vectors, self._skip_ranks = T, skip_ranks
        self._graph: ChainGraph | None = None

    def get(self, budget: Budget) -> ChainGraph:
        """The graph, or LimitError or OutOfTime."""
        if self._graph is None:
            budget.check("listing the flats")
            lattice = flats(self._vectors, time_limit=max(budget.remaining, 1e-9))
            self._graph = ChainGraph(lattice, budget, skip_ranks=self._skip_ranks)
        return self._graph


def in_cylinders(units: Floats, radii: Floats, points: Floats) -> Bools:
    """Which points lie, to 1e-9, in the product of balls of a chain (line, span T)."""
    accepted = np.zeros(len(points), dtype=bool)
    height, width = radii[[1, -1]] * (1 + TOLERANCE)
    for unit in units:
        if not len(rest := np.flatnonzero(~accepted)):
            break
        along = points[rest] @ unit
        across = np.linalg.norm(points[rest] - np.outer(along, unit), axis=1)
        accepted[rest] = (np.abs(along) <= height) & (across <= width)
    return accepted


def _contained(lattice: FlatLattice, rank: int) -> Iterator[Ints]:
    """For each flat of a rank, the non-zero flats inside it, numbered from the first line."""
    from scipy.sparse import csr_array, vstack

    lower = vstack([csr_array(level) for level in lattice.members[1:rank]]).astype(np.float32)
    upper = lattice.members[rank]
    for some in np.array_split(upper, len(upper) // 256 + 1):
        strays = lower @ (~some.T).astype(np.float32)
        yield from map(np.flatnonzero, strays.T == 0)
