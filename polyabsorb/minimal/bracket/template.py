"""The solver's state: directions, with an outer offset and an inner point for each."""

from typing import Any, NamedTuple

import numpy as np

from polyabsorb.arithmetic.arrays import Floats, Ints

POSITIVE_AXIS, NEGATIVE_AXIS = -1, -2
"""In place of a node: a first solve starts from the axes, each numbered by its element."""
UNSOLVED = -3
"""In place of a row's first node: the row has no cone yet."""


class Rows(NamedTuple):
    """Each row writes a target in some t^⊥ as Σ_k weights[k] · (elements[k] applied to nodes[k]).

    The weights are non-negative; `misfits` is the length of what the sum leaves over.
    """

    nodes: Ints  # (rows, m)
    elements: Ints  # (rows, m)
    weights: Floats  # (rows, m)
    misfits: Floats  # (rows,)

    @staticmethod
    def unsolved(count: int, width: int) -> "Rows":
        return Rows(
            np.full((count, width), UNSOLVED, dtype=np.int32),
            np.zeros((count, width), dtype=np.int16),
            np.zeros((count, width)),
            np.zeros(count),
        )

    def take(self, which: Ints | slice) -> "Rows":
        return Rows(
            self.nodes[which], self.elements[which], self.weights[which], self.misfits[which]
        )

    def totals(self, heights: Floats) -> Floats:
        """Σ weight · height of the node, for each row."""
        return (self.weights * heights[np.maximum(self.nodes, 0)]).sum(axis=1)

    @staticmethod
    def join(pieces: list["Rows"]) -> "Rows":
        return Rows(*(np.concatenate(arrays) for arrays in zip(*pieces, strict=True)))


class Solved(NamedTuple):
    """The best cones of some targets."""

    rows: Rows
    values: Floats  # (rows,) the outer set's support at each target
    norms: Floats  # (rows,) of a point of the shadow that attains it, or 0


class Template(NamedTuple):
    """One unit direction u for each orbit; these are the nodes. Row i·n + t has target π_t u_i."""

    directions: Floats  # (N, d)
    offsets: Floats  # (N,) the outer set is ⟨u, x⟩ ≤ offset
    points: Floats  # (N, d) a point of the minimal set that is far out along u
    reaches: Floats  # (N,) ⟨u, point⟩
    last_entries: Ints  # (N,) the entry of the history that made the point
    gains: Floats  # (N, n) |⟨u, t⟩|; exactly 0 where u lies in t^⊥ and the row is void
    policy: Ints  # (N,) the t whose row sets the offset
    rows: Rows

    @property
    def size(self) -> int:
        return len(self.offsets)

    @staticmethod
    def blank(size: int, count: int, rank: int) -> "Template":
        return Template(
            np.zeros((size, rank)),
            np.ones(size),
            np.zeros((size, rank)),
            np.zeros(size),
            np.full(size, -1),
            np.zeros((size, count)),
            np.zeros(size, dtype=np.int64),
            Rows.unsolved(size * count, rank - 1),
        )

    def head(self, size: int) -> "Template":
        """A view of the first nodes."""
        rows = self.rows.take(slice(size * self.gains.shape[1]))
        return Template._make([*(array[:size] for array in self[:-1]), rows])

    def arrays(self) -> list[Any]:
        return [*list(self)[:-1], *self.rows]

    def padded(self, size: int) -> "Template":
        """A copy with room for `size` nodes."""
        larger = Template.blank(size, self.gains.shape[1], self.directions.shape[1])
        for new, old in zip(larger.arrays(), self.arrays(), strict=True):
            new[: len(old)] = old
        return larger


def bytes_per_node(count: int, rank: int) -> int:
    return sum(array.nbytes for array in Template.blank(1, count, rank).arrays())
