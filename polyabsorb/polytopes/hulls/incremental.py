"""Exact hulls of many rows in few dimensions, by randomised insertion on integers.

cdd's time grows like the cube of the rows; this grows almost linearly and can stop at any step.
The boundary is kept triangulated, which is what makes it unfit for high dimensions.
"""

import math
import random
from collections import defaultdict
from collections.abc import Iterable, Sequence
from operator import mul

from polyabsorb.arithmetic.integers import inverse
from polyabsorb.runtime.budget import Budget

Row = tuple[int, ...]


class ContainsLine(Exception):
    """The cone holds both the row with this index and its negative."""

    def __init__(self, index: int) -> None:
        self.index = index


class _Cell:
    """A simplex of the boundary. neighbours[k] lies across from corners[k]."""

    __slots__ = ("corners", "neighbours", "normal", "waiting")

    def __init__(self, corners: list[int], normal: Sequence[int]) -> None:
        divisor = math.gcd(*normal)
        self.corners = corners
        self.normal = tuple([x // divisor for x in normal])
        self.neighbours = [self] * len(corners)
        self.waiting: list[int] = []


def cone_facets(
    rows: Sequence[Row], basis: list[int], budget: Budget
) -> list[tuple[Row, frozenset[int]]]:
    """Inward normal of each facet of the cone on `rows`, with rows on it: all the extreme ones.

    `basis` indexes rows that span the space, whose dimension is at least 2.
    """
    hull = _Boundary(rows, basis)
    order = list(hull.seen_from)
    random.Random(0).shuffle(order)
    for index in order:
        if index in hull.seen_from:
            budget.check("computing an exact convex hull")
            hull.insert(index)
    facets: dict[Row, set[int]] = defaultdict(set)
    for cell in hull.cells:
        facets[cell.normal].update(cell.corners)
        cell.neighbours.clear()
    return sorted((normal, frozenset(corners)) for normal, corners in facets.items())


class _Boundary:
    """The hull so far. Each row still outside it waits at one cell that it lies beyond."""

    def __init__(self, rows: Sequence[Row], basis: list[int]) -> None:
        self.rows = rows
        self.seen_from: dict[int, _Cell] = {}
        normals = inverse([rows[i] for i in basis])[0].T.tolist()
        first = [_Cell(basis[:k] + basis[k + 1 :], normal) for k, normal in enumerate(normals)]
        for k, cell in enumerate(first):
            cell.neighbours = first[:k] + first[k + 1 :]
        self.cells = set(first)
        self._assign(range(len(rows)), first)

    def _assign(self, indices: Iterable[int], cells: list[_Cell]) -> None:
        for index in indices:
            row = self.rows[index]
            for cell in cells:
                if sum(map(mul, cell.normal, row)) < 0:
                    cell.waiting.append(index)
                    self.seen_from[index] = cell
                    break
            else:
                self.seen_from.pop(index, None)

    def insert(self, index: int) -> None:
        row, start = self.rows[index], self.seen_from[index]
        height = {start: sum(map(mul, start.normal, row))}
        visible, horizon = [start], []
        for cell in visible:
            for k, other in enumerate(cell.neighbours):
                if other not in height:
                    height[other] = sum(map(mul, other.normal, row))
                    if height[other] < 0:
                        visible.append(other)
                if height[other] >= 0:
                    horizon.append((cell, k, other))
        if max(height.values()) <= 0 and all(
            sum(map(mul, cell.normal, row)) <= 0 for cell in self.cells
        ):
            raise ContainsLine(index)
        fresh = []
        unmatched: dict[frozenset[int], tuple[_Cell, int]] = {}
        for cell, k, other in horizon:
            # The one combination of the two normals at a ridge that vanishes on the new row.
            above, below = height[other], height[cell]
            normal = [above * x - below * y for x, y in zip(cell.normal, other.normal, strict=True)]
            ridge = cell.corners[:k] + cell.corners[k + 1 :]
            new = _Cell([*ridge, index], normal)
            new.neighbours[-1] = other
            other.neighbours[other.neighbours.index(cell)] = new
            for place in range(len(ridge)):
                key = frozenset(ridge[:place] + ridge[place + 1 :])
                if key in unmatched:
                    twin, twin_place = unmatched.pop(key)
                    new.neighbours[place], twin.neighbours[twin_place] = twin, new
                else:
                    unmatched[key] = new, place
            fresh.append(new)
        self.cells.difference_update(visible)
        self.cells.update(fresh)
        for cell in visible:
            self._assign(cell.waiting, fresh)
            cell.neighbours.clear()
