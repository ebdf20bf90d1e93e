"""What a closed search found, as plain arrays: the vertices of one chamber from each orbit."""

from dataclasses import dataclass
from decimal import localcontext
from functools import cached_property

import numpy as np

from polyabsorb.arithmetic.arrays import Floats, Ints
from polyabsorb.minimal.search.ancestry import Ancestry
from polyabsorb.minimal.search.kernel import pole
from polyabsorb.minimal.search.rounds import Search
from polyabsorb.minimal.search.setting import symmetry_columns
from polyabsorb.minimal.search.wide import Wides, as_decimals, decimal_context, decimals, halves
from polyabsorb.vectors.symmetry import Symmetries

_SPARE_DIGITS = 12


@dataclass(frozen=True, eq=False)
class Solved:
    """The *listed* vertices are `moves.wanted`, chamber by chamber."""

    group: Symmetries
    moves: Ancestry
    sizes: Ints  # (chambers, 2) how many walls and vertices each has
    walls: Ints  # (walls, 3) the letter that points inward; the chamber and the element behind

    @staticmethod
    def of(search: Search, moves: Ancestry) -> "Solved":
        chambers, space = search.chambers, search.shop.space
        records = space.chambers[chambers]
        walls = space.walls[records["first_wall"][0] :]
        counts = records["last_wall"] - records["first_wall"]
        return Solved(
            search.levels.group,
            moves,
            np.column_stack([counts, search.shop.store.shelves["count"][chambers]]).astype(int),
            np.column_stack([walls["letter"], walls["behind"] - chambers[0], walls["element"]]),
        )

    @cached_property
    def starts(self) -> Ints:
        """(chambers + 1, 2) where each chamber's walls and vertices begin."""
        return np.vstack([[0, 0], np.cumsum(self.sizes, axis=0)])

    @cached_property
    def points(self) -> Floats:
        """The listed vertices, in the frame's coordinates and lengths."""
        frame = self.group.frame
        return halves(self.moves.points[self.moves.wanted], frame.rank)[0] * frame.lengths.max()

    def decimal_points(self) -> Wides:
        frame = self.group.frame
        with localcontext(decimal_context(self.moves.digits + _SPARE_DIGITS)):
            longest = np.sqrt(
                (frame.decimals(self.moves.digits + _SPARE_DIGITS) ** 2).sum(axis=1).max()
            )
            return decimals(self.moves.points[self.moves.wanted], frame.rank) * longest

    def farthest(self, direction: Floats) -> Floats:
        """Walk to the direction's chamber. Each crossing sets one vector's sign right."""
        group, chamber, element = self.group, 0, 0
        heights = group.frame.units @ direction
        while True:
            letters, behind, elements = self.walls[slice(*self.starts[chamber : chamber + 2, 0])].T
            vectors, signs = letters >> 1, 1 - 2 * (letters & 1)
            above = heights[group.images[element, vectors]] * group.signs[element, vectors] * signs
            if above[wall := above.argmin()] >= 0:
                break
            chamber, element = behind[wall], group.products[element, elements[wall]]
        points, matrix = (
            self.points[slice(*self.starts[chamber : chamber + 2, 1])],
            group.matrices[element],
        )
        return matrix @ points[(points @ (direction @ matrix)).argmax()]

    @cached_property
    def orbits(self) -> tuple[Ints, Ints, dict[int, Ints]]:
        """For each listed vertex, the first of its orbit and an element that sends that one here;
        and the stabilisers of the firsts that have one."""
        group, rank, count = self.group, self.group.frame.rank, len(self.moves.wanted)
        firsts, elements, fixing = np.arange(count), np.zeros(count, dtype=int), {}
        with localcontext(decimal_context(self.moves.digits + _SPARE_DIGITS)):
            columns = symmetry_columns(group)
            poles = columns @ as_decimals(np.array([pole(k) for k in range(rank)]))
            for chamber, keeping in self._stabilisers():
                own = np.arange(*self.starts[chamber : chamber + 2, 1])
                points = decimals(self.moves.points[self.moves.wanted[own]], rank)
                # An element permutes the chamber's vertices, and so their ranks along the pole.
                ranked = np.argsort(poles[keeping] @ points.T, axis=1)
                sources = np.empty_like(ranked)
                sources[:, ranked[0]] = ranked
                firsts[own], elements[own] = (
                    own[sources.min(axis=0)],
                    keeping[sources.argmin(axis=0)],
                )
                for k in np.flatnonzero(
                    (sources[1:] == sources[0]).any(axis=0) & (firsts[own] == own)
                ):
                    fixing[int(own[k])] = keeping[sources[:, k] == k]
        return firsts, elements, fixing

    def _stabilisers(self) -> list[tuple[int, Ints]]:
        """The chambers that other elements than 1 keep, with all that do."""
        group = self.group
        found: list[tuple[int, Ints]] = []
        for chamber in range(len(self.sizes) if len(group) > 2 else 0):
            letters = self.walls[slice(*self.starts[chamber : chamber + 2, 0]), 0]
            images = 2 * group.images[:, letters >> 1] + (
                (group.signs[:, letters >> 1] < 0) ^ letters & 1
            )
            if (
                len(keeping := np.flatnonzero((np.sort(images) == np.sort(letters)).all(axis=1)))
                > 1
            ):
                found.append((chamber, keeping))
        return found

    @cached_property
    def count(self) -> int:
        """Of all vertices."""
        shares = np.full(len(self.sizes), len(self.group))
        for chamber, keeping in self._stabilisers():
            shares[chamber] //= len(keeping)
        return int(shares @ self.sizes[:, 1])

    @cached_property
    def images(self) -> tuple[Ints, Ints]:
        """Each vertex as the first listed of its orbit, and the first element that brings it."""
        firsts, _, fixing = self.orbits
        listed = np.unique(firsts)
        kept = np.ones((len(listed), len(self.group)), dtype=bool)
        for first, stabiliser in fixing.items():
            kept[np.searchsorted(listed, first)] = (
                self.group.products[:, stabiliser].argmin(axis=1) == 0
            )
        rows, elements = np.nonzero(kept)
        return listed[rows], elements

    @cached_property
    def vertices(self) -> Floats:
        (rows, elements), matrices = self.images, self.group.matrices
        vertices, order = (
            np.empty((len(rows), matrices.shape[1])),
            np.argsort(elements, kind="stable"),
        )
        for matrix, some in zip(
            matrices, np.split(order, np.cumsum(np.bincount(elements))), strict=False
        ):
            vertices[some] = self.points[rows[some]] @ matrix.T
        return vertices
