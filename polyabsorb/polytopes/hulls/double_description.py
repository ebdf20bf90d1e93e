"""Exact hulls in many dimensions: the double description method, on whole arrays at a time.

The facets of the cone on some rows are the extreme rays of {y : row·y ≥ 0 for each row}. That cone
is cut by one row after another. Its edges are kept: a cut makes one new ray on each edge that it
crosses, and new edges only among the rays on the cut. Floats decide a sign only where an error
bound proves it.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from polyabsorb.arithmetic.arrays import Bools, Exact, Floats, Ints
from polyabsorb.arithmetic.integers import (
    independent_rows,
    inverse,
    largest,
    safe_matmul,
    sized_for,
)
from polyabsorb.polytopes.hulls.incremental import ContainsLine, Row
from polyabsorb.runtime.budget import Budget
from polyabsorb.runtime.limits import BYTES_PER_NUMBER, MAX_MEMORY

_DOING = "computing an exact convex hull"
_BLOCK = 1 << 22
"""Entries of an incidence product held at once, between two looks at the clock."""
_NEW_RAYS = 20_000
"""Rays made between two looks at the clock."""
_SAMPLE = 256
"""Rays on which the rows are tried, to choose the next cut."""
_FLOAT_BITS = 500
"""Longer integers are shifted down for their float copies, so that no product overflows."""


def cone_facets(rows: Sequence[Row], budget: Budget) -> list[tuple[Row, frozenset[int]]]:
    """Inward normal of each facet of the cone on `rows`, with rows on it: all the extreme ones.

    The rows span the space, whose dimension is at least 2.
    """
    order = sorted(range(len(rows)), key=rows.__getitem__)
    basis = [order[k] for k in independent_rows([rows[i] for i in order])]
    cone = _Cone(rows, basis, budget)
    waiting = np.setdiff1d(order, basis, assume_unique=True)
    while len(waiting):
        budget.check(_DOING)
        place = cone.best_cut(waiting)
        cone.cut(int(waiting[place]))
        waiting = np.delete(waiting, place)
    return cone.facets()


def _rough(rows: Exact) -> Floats:
    """Positive multiples of the rows in floats, with entries of at most 1."""
    try:
        rough = rows.astype(float)
    except OverflowError:
        shifts = [max(0, max(map(abs, row)).bit_length() - _FLOAT_BITS) for row in rows]
        rough = (rows >> np.array(shifts, dtype=object)[:, None]).astype(float)
    return rough / np.abs(rough).max(axis=1, keepdims=True)


class _Cone:
    """The cone cut out so far.

    Attributes
    ----------
    rays : (count, width) int64, or Python integers once those would overflow
        Its extreme rays; `rough` holds them in floats.
    cuts : list of int
        The rows that have cut it, in order.
    tight : (count, bytes) uint8
        Bit k, counted from the lowest, says that the ray lies on ``cuts[k]``.
    edges : (count, 2) int
        The pairs of adjacent rays.
    """

    def __init__(self, rows: Sequence[Row], basis: list[int], budget: Budget) -> None:
        self.rows, self.budget, self.width = np.array(rows, dtype=object), budget, len(basis)
        self.rough_rows = _rough(self.rows)
        self.rays = _primitive_rows(inverse(self.rows[basis])[0].T)
        self.rough = _rough(self.rays)
        self.cuts = list(basis)
        self.tight = np.packbits(~np.eye(self.width, dtype=bool), axis=1, bitorder="little")
        self.edges = np.column_stack(np.triu_indices(self.width, 1))
        self.degenerate = False

    def best_cut(self, waiting: Ints) -> int:
        """The place of the next row. The one that cuts off most keeps a generic cone small, and a
        degenerate one does best in lexicographic order."""
        if self.degenerate:
            return 0
        sample = self.rough[:: -(-len(self.rough) // _SAMPLE)]
        return int((self.rough_rows[waiting] @ sample.T < 0).sum(axis=1).argmax())

    def cut(self, index: int) -> None:
        signs = self._signs(index)
        if signs.min() >= 0:
            return
        if signs.max() <= 0:
            raise ContainsLine(index)
        ends = signs.take(self.edges)
        crossed = self.edges.compress(ends[:, 0] * ends[:, 1] < 0, axis=0)
        crossed = np.where(signs[crossed[:, :1]] > 0, crossed, crossed[:, ::-1])
        kept = np.flatnonzero(signs >= 0)
        places, numbers = np.cumsum(signs >= 0) - 1, len(kept) + np.arange(len(crossed))
        MAX_MEMORY.check((len(kept) + len(crossed)) * self.width * BYTES_PER_NUMBER, "the hull")
        fresh = self._crossings(crossed, index)
        shared = self.tight[crossed[:, 0]] & self.tight[crossed[:, 1]]
        self.rays = np.vstack([self.rays.take(kept, axis=0), fresh])
        self.rough = np.vstack([self.rough.take(kept, axis=0), _rough(fresh)])
        self.tight = np.vstack([self.tight.take(kept, axis=0), shared])
        on_cut = np.concatenate([places[signs == 0], numbers])
        self.degenerate |= len(on_cut) > len(numbers)
        self.edges = np.vstack(
            [
                places.take(self.edges.compress(ends[:, 0] + ends[:, 1] > 0, axis=0)),
                np.column_stack([places[crossed[:, 0]], numbers]),
                on_cut[_edges(self._incidence(on_cut), self.width - 1, self.budget)],
            ]
        )
        byte, bit = divmod(len(self.cuts), 8)
        if not bit:
            self.tight = np.pad(self.tight, ((0, 0), (0, 1)))
        self.tight[on_cut, byte] |= 1 << bit
        self.cuts.append(index)

    def facets(self) -> list[tuple[Row, frozenset[int]]]:
        rays, cuts = _set_bits(self.tight)
        rows = np.array(self.cuts)[cuts].tolist()
        ends = np.searchsorted(rays, np.arange(len(self.rays) + 1)).tolist()
        return [
            (tuple(ray), frozenset(rows[start:stop]))
            for ray, start, stop in zip(self.rays.tolist(), ends, ends[1:], strict=False)
        ]

    def _signs(self, index: int) -> Ints:
        heights = self.rough @ self.rough_rows[index]
        signs = np.sign(heights).astype(np.int8)
        # Each of `width` terms is at most 1, and suffers 4 roundings and those of the sum.
        doubtful = np.abs(heights) <= self.width * (self.width + 8) * 2.0**-52
        signs[doubtful] = np.sign(safe_matmul(self.rays[doubtful], self.rows[index]))
        return signs

    def _crossings(self, crossed: Ints, index: int) -> Exact:
        """The ray on the cut for each pair of a ray above it and one below."""
        ends, pairs = np.unique(crossed, return_inverse=True)
        rays = self.rays.take(ends, axis=0)
        heights = safe_matmul(rays, self.rows[index])[:, None]
        rays, heights = sized_for(2 * largest(rays) * largest(heights), rays, heights)
        parts = []
        for start in range(0, max(len(crossed), 1), _NEW_RAYS):
            self.budget.check(_DOING)
            above, below = pairs.reshape(-1, 2)[start : start + _NEW_RAYS].T
            mixed = heights[above] * rays[below] - heights[below] * rays[above]
            parts.append(_primitive_rows(mixed))
        return np.vstack(parts)

    def _incidence(self, rays: Ints) -> Bools:
        """Which of the rays lie on which cuts, without the cuts that none lies on."""
        packed = self.tight[rays]
        bits = np.unpackbits(packed[:, packed.any(axis=0)], axis=1).view(bool)
        return bits[:, bits.any(axis=0)]


def _primitive_rows(rows: Exact) -> Exact:
    """The rows in lowest terms, as int64 if they fit."""
    if rows.dtype != object:
        return rows // np.gcd.reduce(rows, axis=1, keepdims=True)
    rows = rows // np.array([math.gcd(*row) for row in rows.tolist()], dtype=object)[:, None]
    return sized_for(largest(rows), rows)[0]


def _set_bits(packed: NDArray[np.uint8]) -> tuple[Ints, Ints]:
    """The row and the place of each set bit, by rows."""
    rows, columns = np.nonzero(packed)
    which, bits = np.nonzero(np.unpackbits(packed[rows, columns, None], axis=1, bitorder="little"))
    return rows[which], 8 * columns[which] + bits


def _edges(incidence: Bools, dimension: int, budget: Budget) -> Ints:
    """The adjacent pairs among all extreme rays of a pointed cone, from the rows that they lie on.

    Adjacent rays share dimension − 2 rows or more. That is enough if one of them is simple, which
    is to lie on dimension − 1 rows only. Otherwise no third ray may lie on all the shared rows.
    """
    if dimension <= 2:
        return np.column_stack(np.triu_indices(len(incidence), 1))
    simple = incidence.sum(axis=1) == dimension - 1
    plain = np.flatnonzero(simple)
    found: list[Ints] = [plain[_simple_edges(incidence[plain], dimension - 1)]]
    found += _degenerate_edges(incidence, simple, dimension, budget)
    return np.vstack(found)


def _simple_edges(incidence: Bools, degree: int) -> Ints:
    """Each ray less one of its rows names an edge; sorting the names brings both ends together."""
    rays, rows = np.nonzero(incidence)
    words = np.packbits(incidence, axis=1, bitorder="little")
    words = np.pad(words, ((0, 0), (0, -words.shape[1] % 8)))
    names = np.repeat(words, degree, axis=0)
    names[np.arange(len(rays)), rows // 8] ^= (1 << rows % 8).astype(np.uint8)
    keys = np.ascontiguousarray(names).view(np.uint64)
    order = np.argsort(keys[:, 0]) if keys.shape[1] == 1 else np.lexsort(keys.T)
    twins = np.flatnonzero((keys[order[1:]] == keys[order[:-1]]).all(axis=1))
    return np.column_stack([rays[order[twins]], rays[order[twins + 1]]])


def _degenerate_edges(
    incidence: Bools, simple: Bools, dimension: int, budget: Budget
) -> Iterator[Ints]:
    """The edges with an end that is not simple."""
    ones = incidence.astype(np.float32)  # Counts are exact in these, and BLAS multiplies them.
    numbers = np.arange(len(ones))
    others, step = numbers[~simple], max(1, _BLOCK // len(ones))
    for start in range(0, len(others), step):
        block = others[start : start + step]
        for ray, counts in zip(block.tolist(), ones[block] @ ones.T, strict=True):
            budget.check(_DOING)
            counts[ray] = 0
            near = np.flatnonzero(counts >= dimension - 2)
            ends, doubtful = near[simple[near]], near[~simple[near] & (near > ray)]
            if len(doubtful):
                rows = np.flatnonzero(incidence[ray])
                rivals = ones[near][:, rows].T
                alone = [
                    part[(ones[part][:, rows] @ rivals == counts[part, None]).sum(axis=1) == 1]
                    for part in np.array_split(doubtful, 1 + len(doubtful) * len(near) // _BLOCK)
                ]
                ends = np.concatenate([ends, *alone])
            yield np.column_stack([np.full(len(ends), ray), ends])
