"""What a closed search found, as plain arrays: one vertex from each orbit, by chambers."""

from dataclasses import dataclass
from decimal import localcontext

import numpy as np

from polyabsorb.arithmetic.arrays import Floats, Ints
from polyabsorb.minimal.search.ancestry import Ancestry
from polyabsorb.minimal.search.rounds import Search
from polyabsorb.minimal.search.setting import symmetry_columns
from polyabsorb.minimal.search.wide import Wides, decimal_context, decimals, halves
from polyabsorb.runtime.lazy import cached_property
from polyabsorb.vectors.symmetry import Symmetries

_SPARE_DIGITS = 12
_CLOSE = 1e-9
"""A vertex that a symmetry moves by less is looked at with all its digits."""


@dataclass(frozen=True, eq=False)
class Solved:
    """The *listed* vertices are `moves.wanted`, chamber by chamber."""

    group: Symmetries
    moves: Ancestry
    sizes: Ints  # (chambers, 2) how many walls and vertices each has
    walls: Ints  # (walls, 3) the letter that points inward; the chamber and the element behind
    keeping: dict[int, Ints]  # the stabilisers of the chambers that have one
    stabilisers: dict[int, Ints] | None = None  # those of the listed vertices, where proved

    @staticmethod
    def of(search: Search, moves: Ancestry) -> "Solved":
        chambers, space = search.chambers, search.engine.space
        records = space.chambers[chambers]
        walls = space.walls[records["first_wall"][0] :]
        counts = records["last_wall"] - records["first_wall"]
        lists = search.engine.store.lists[chambers]
        runs = enumerate(zip(lists["stabiliser"].tolist(), lists["order"].tolist(), strict=True))
        keeping = {k: space.stabilisers[start : start + n] for k, (start, n) in runs if n > 1}
        return Solved(
            search.levels.group,
            moves,
            np.column_stack([counts, lists["count"] // lists["order"]]).astype(int),
            np.column_stack([walls["letter"], walls["behind"] - chambers[0], walls["element"]]),
            keeping,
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

    def _chamber(self, number: int) -> tuple[Ints, slice]:
        """Its walls, and where its vertices are listed."""
        (first, start), (last, stop) = self.starts[number : number + 2].tolist()
        return self.walls[first:last], slice(start, stop)

    def farthest(self, direction: Floats) -> Floats:
        """Walk to the direction's chamber. Each crossing sets one vector's sign right."""
        group, chamber, element = self.group, 0, 0
        heights = group.frame.units @ direction
        while True:
            letters, behind, elements = self._chamber(chamber)[0].T
            vectors, signs = letters >> 1, 1 - 2 * (letters & 1)
            above = heights[group.images[element, vectors]] * group.signs[element, vectors] * signs
            if above[wall := above.argmin()] >= 0:
                break
            chamber, element = behind[wall], group.products[element, elements[wall]]
        matrices = group.matrices[group.products[element, self.keeping.get(chamber, [0])]]
        points = self.points[self._chamber(chamber)[1]]
        turn, row = divmod(int((direction @ matrices @ points.T).argmax()), len(points))
        return matrices[turn] @ points[row]

    @cached_property
    def fixing(self) -> dict[int, Ints]:
        """The stabilisers of the listed vertices that have one; if not proved, to their digits."""
        if self.stabilisers is not None:
            return self.stabilisers
        found, rank = {}, self.group.frame.rank
        with localcontext(decimal_context(self.moves.digits + _SPARE_DIGITS)):
            columns = symmetry_columns(self.group) if self.keeping else np.zeros(0)
            for chamber, elements in self.keeping.items():
                own = self._chamber(chamber)[1]
                points, size = self.points[own], np.abs(self.points[own]).max()
                shifts = np.abs(points @ self.group.matrices[elements].transpose(0, 2, 1) - points)
                close = _CLOSE * size > shifts.max(axis=2).T
                for row in np.flatnonzero(close.sum(axis=1) > 1):
                    point = decimals(self.moves.points[self.moves.wanted[own][row]], rank)
                    shift = np.abs(point @ columns[elements[close[row]]] - point).max(axis=1)
                    same = shift <= np.abs(point).max().scaleb(-self.moves.digits)
                    found[own.start + int(row)] = elements[close[row]][same]
        return found

    @property
    def count(self) -> int:
        """Of all vertices."""
        order = len(self.group)
        fewer = sum(order - order // len(elements) for elements in self.fixing.values())
        return order * len(self.points) - fewer

    @cached_property
    def images(self) -> tuple[Ints, Ints]:
        """Each vertex as a listed one, and the first element that brings it."""
        kept = np.ones((len(self.points), len(self.group)), dtype=bool)
        for row, elements in self.fixing.items():
            kept[row] = self.group.products[:, elements].argmin(axis=1) == 0
        rows, elements = np.nonzero(kept)
        return rows, elements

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
