"""The lattice of flats: the subspaces spanned by vectors of T."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from polyabsorb.arithmetic.arrays import Bools, Floats, Ints
from polyabsorb.results import NOT_IN_JSON
from polyabsorb.runtime.budget import Budget
from polyabsorb.runtime.limits import MAX_FLATS, Limit
from polyabsorb.stored.state import State
from polyabsorb.vectors.covers import FlatBatch, fitted_axes
from polyabsorb.vectors.finding import Finding, about
from polyabsorb.vectors.frame import Frame, plain_frame
from polyabsorb.vectors.orbits import MOST_SYMMETRIES, FlatOrbits, distinct_rows
from polyabsorb.vectors.reading import as_vector_set
from polyabsorb.vectors.symmetry import Symmetries, find_symmetries
from polyabsorb.vectors.vector_set import Vectors, frame_of


@dataclass(frozen=True, repr=False, eq=False)
class FlatLattice(Finding):
    """All flats of a vector set.

    Attributes
    ----------
    counts : tuple of int
        The number of flats of rank 1, 2, …, d.
    indices : (n,) array
        The rows of T that stand for the n distinct directions.
    members : tuple of (count, n) bool arrays
        For each rank from 0 to d, the directions that each flat holds.
    """

    counts: tuple[int, ...]
    indices: Ints = field(metadata=NOT_IN_JSON)
    members: tuple[Bools, ...] = field(metadata=NOT_IN_JSON)
    _frame: Frame

    def _plain_state(self) -> State:
        """The flats are known, so the frame's floats are all that is still needed of it."""
        return super()._plain_state() | {"_frame": plain_frame(self._frame)}

    def _restore(self, state: State) -> None:
        super()._restore(state | {"_frame": Frame(**state["_frame"])})

    def _findings(self) -> list[tuple[str, str]]:
        return [("counts", str(list(self.counts)))]

    def bases(self, rank: int) -> Floats:
        """Orthonormal bases of the flats of one rank.

        Parameters
        ----------
        rank : int
            From 1 to the rank of T.

        Returns
        -------
        (count, rank, m) array
            In T's coordinates.
        """
        return frame_bases(self, rank) @ self._frame.basis


def frame_bases(lattice: FlatLattice, rank: int) -> Floats:
    """`FlatLattice.bases` in the coordinates of the frame."""
    units = lattice._frame.units  # noqa: SLF001
    return fitted_axes(units, lattice.members[rank])[:, :rank]


def flats(
    vectors: Vectors,
    *,
    time_limit: float | None = 60.0,
    normalize: bool = False,
    exact: bool = False,
    snap: bool = False,
) -> FlatLattice:
    """The lattice of flats.

    Parameters
    ----------
    vectors : VectorSet, array-like, str or path
        T: rows of numbers, a family, an inline matrix or a file.
    time_limit : float or None
        Seconds.
    normalize, exact, snap : bool
        As for `VectorSet`.

    Returns
    -------
    FlatLattice

    Raises
    ------
    LimitError, OutOfTime
        If there are too many flats to list.

    Examples
    --------
    >>> flats([[1, 0, 0], [0, 1, 0], [1, 1, 0], [0, 0, 1]]).counts
    (4, 4, 1)
    """
    T = as_vector_set(vectors, normalize=normalize, exact=exact, snap=snap)
    frame, budget = frame_of(T), Budget(time_limit)
    MAX_FLATS.check(2**frame.rank, f"least number of flats in rank {frame.rank}")
    group = find_symmetries(frame, MOST_SYMMETRIES // 10, keep_lengths=False)
    members, total = [], 0
    for level in flat_orbits(frame, group, frame.rank - 1, budget, MAX_FLATS):
        orbits = [level.members]
        if len(group) > 2:
            orbits = []
            for flat in level.members:
                budget.check("listing the flats")
                orbit = flat[group.images]
                orbits.append(orbit[distinct_rows(orbit)[0]])
                MAX_FLATS.check(total := total + len(orbits[-1]), "number of flats")
        members.append(np.concatenate(orbits))
        MAX_FLATS.check(total := sum(map(len, members)), "number of flats")
    members.append(np.ones((1, len(frame)), dtype=bool))
    return FlatLattice(
        tuple(map(len, members[1:])), frame.indices, tuple(members), frame, **about(T)
    )


def flat_orbits(
    frame: Frame, group: Symmetries, top_rank: int, budget: Budget, limit: Limit
) -> Iterator[FlatBatch]:
    """For each rank from 0 to `top_rank`, one flat from each orbit. `limit` caps one rank."""
    orbits = FlatOrbits(group, limit)
    return (orbits.level(rank, budget).flats for rank in range(top_rank + 1))
