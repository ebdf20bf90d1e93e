"""The flats of T, by orbits. One flat from each orbit is a *level* of the search."""

from dataclasses import dataclass

import numpy as np

from polyabsorb.arithmetic.arrays import Bools, Ints
from polyabsorb.minimal.search.tables import FLAT
from polyabsorb.runtime.budget import Budget
from polyabsorb.runtime.lazy import cached_property
from polyabsorb.runtime.limits import MAX_FLATS, MAX_MEMORY
from polyabsorb.vectors.flats import flat_orbits
from polyabsorb.vectors.orbits import distinct_rows
from polyabsorb.vectors.symmetry import Symmetries


@dataclass(frozen=True, eq=False)
class Levels:
    """The L levels by rank, from the lines to the whole space."""

    group: Symmetries
    members: Bools  # (L, n)
    ranks: Ints  # (L,)
    bases: Ints  # (L, d) independent members, then −1
    wider: np.ndarray  # as in `Space`

    def of_rank(self, rank: int) -> Ints:
        return np.flatnonzero(self.ranks == rank)

    @cached_property
    def keeps(self) -> Bools:
        """(L, q) whether each element sends each level's flat to itself."""
        MAX_MEMORY.check(len(self.ranks) * len(self.group) * 10, "the symmetries of the flats")
        rows = np.arange(len(self.ranks))[:, None]
        images = (self.group.images[:, column].T for column in self.bases.T)
        held = (self.members[rows, image] for image in images)
        return np.all(
            [h | (b < 0)[:, None] for h, b in zip(held, self.bases.T, strict=True)], axis=0
        )

    def hyperplanes(self, rank: int, inverses: Ints) -> Ints:
        """Rows (level, lower level, carrier): each orbit of hyperplanes in the levels of a rank."""
        lower = self.of_rank(rank - 1)
        if rank == self.ranks[-1]:
            return np.column_stack([0 * lower + len(self.ranks) - 1, lower, 0 * lower])
        rows, vectors = np.nonzero(~self.members[lower])
        spans = self.wider[lower[rows] + 1, vectors]
        found = np.column_stack([spans["level"], lower[rows], inverses[spans["carrier"]]])
        shape = len(self.ranks), len(self.ranks), len(inverses)
        return found[np.unique(np.ravel_multi_index(found.T, shape), return_index=True)[1]]


def list_levels(group: Symmetries, budget: Budget) -> Levels:
    frame, half = group.frame, group.images[: len(group) // 2]
    _, *batches = flat_orbits(frame, group, frame.rank - 1, budget, MAX_FLATS)
    layers = [*(batch.members for batch in batches), np.ones((1, len(frame)), dtype=bool)]
    bases = [frame.spread_bases(layer, rank) for rank, layer in enumerate(layers, start=1)]
    sources, first, total = np.argsort(half, axis=1), 0, 0
    below, tables = np.zeros((1, 0), dtype=int), []
    for rank, (layer, basis) in enumerate(zip(layers[:-1], bases, strict=False), start=1):
        kept = np.ones((len(layer), len(half)), dtype=bool)
        for row, flat in enumerate(layer if len(half) > 1 else ()):
            budget.check("listing the flats")
            kept[row] = np.isin(np.arange(len(half)), distinct_rows(flat[sources])[0])
        rows, carriers = np.nonzero(kept)
        MAX_FLATS.check(total := total + len(rows), "number of flats")
        flats = np.zeros(len(rows), FLAT)
        flats["level"], flats["carrier"] = first + rows, carriers
        members = layer[rows[:, None], sources[carriers]] if len(half) > 1 else layer
        tables.append(_spans(below, members, flats, first - len(below), budget))
        below, first = basis[:, :rank], first + len(layer)
    ranks = np.repeat(np.arange(1, frame.rank + 1), [len(layer) for layer in layers])
    return Levels(
        group, np.concatenate(layers), ranks, np.concatenate(bases), np.concatenate(tables)
    )


def _spans(
    bases: Ints, members: Bools, flats: np.ndarray, first: int, budget: Budget
) -> np.ndarray:
    """Which of the flats each vector widens each level to. The levels begin with `first`."""
    table, holds = np.zeros((len(bases), members.shape[1]), FLAT), np.ascontiguousarray(members.T)
    for row, basis in enumerate(bases):
        budget.check("listing the flats")
        around = np.flatnonzero(holds[basis].all(axis=0))
        table[row] = flats[around[members[around].argmax(axis=0)]]
        if len(basis) and len(around) > 1:
            table[row, members[around].all(axis=0)] = first + row, 0
    return table
