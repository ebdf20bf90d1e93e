"""The points that wait for their turn, the longest first."""

import numpy as np

from polyabsorb.arithmetic.arrays import Bools, Floats, Ints
from polyabsorb.minimal.search.chambers import runs

_LEAST_ROUND, _ROUND_GROWTH = 32, 6
"""A level's round takes so many points, or this times the root of its queue. One by one would waste
the least work on points that are overtaken, but would leave threads idle."""


class Queue:
    def __init__(self) -> None:
        self.nodes: Ints = np.zeros(0, dtype=int)
        self.is_replaced: Bools = np.zeros(0, dtype=bool)
        """Whether the node's own chamber was offered a point to replace it."""
        self._levels: Ints = np.zeros(0, dtype=int)
        self._norms: Floats = np.zeros(0)

    def __len__(self) -> int:
        return len(self.nodes)

    def add(self, nodes: Ints, records: np.ndarray, is_replaced: Bools) -> None:
        """`records` are the nodes' own."""
        self.nodes = np.concatenate([self.nodes, nodes])
        self.is_replaced = np.concatenate([self.is_replaced, is_replaced])
        self._levels = np.concatenate([self._levels, records["level"]])
        self._norms = np.concatenate([self._norms, records["norm"]])
        self._keep(np.argsort(-self._norms, kind="stable"))

    def remove(self, places: Ints) -> None:
        self._keep(np.delete(np.arange(len(self)), places))

    def _keep(self, places: Ints) -> None:
        self.nodes, self.is_replaced = self.nodes[places], self.is_replaced[places]
        self._levels, self._norms = self._levels[places], self._norms[places]

    def next_round(self) -> Ints:
        """The places of each level's longest points."""
        by_level = np.argsort(self._levels, kind="stable")
        sizes = np.bincount(self._levels - self._levels[by_level[0]])
        shares = np.maximum(_ROUND_GROWTH * np.sqrt(sizes), _LEAST_ROUND).astype(int)
        return by_level[runs(np.cumsum(sizes) - sizes, np.minimum(shares, sizes))[0]]
