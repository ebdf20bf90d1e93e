"""The radius ρ_W of each flat of one orthogonal part.

The manual's page on the cylinder set has the recursion and the proofs.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from polyabsorb.arithmetic.arrays import Floats
from polyabsorb.cylinders.angles import sines_and_cosines
from polyabsorb.runtime.budget import Budget
from polyabsorb.vectors.orbits import FlatOrbits

ROUND_UP = 1 + 2.0**-45
"""Covers the few dozen roundings in `widened` and its arguments, none of which cancels."""
_CELLS_A_STEP = 200_000


def widened(radius: ArrayLike, length: ArrayLike, sine: ArrayLike, cosine: ArrayLike) -> Floats:
    """The radius of V + t from that of V, the length of t and their angle; rounded up."""
    along, across = np.multiply(length, cosine), np.multiply(length, sine)
    with np.errstate(all="ignore"):
        return np.divide(np.hypot(np.add(radius, along), across), sine) * ROUND_UP


@dataclass(frozen=True, eq=False)
class FlatRadii:
    """`by_rank[r][k]` is the radius of flat k of rank r in `orbits`, rounded up."""

    orbits: FlatOrbits
    by_rank: list[Floats]

    @property
    def radius(self) -> float:
        return float(self.by_rank[-1][0])


def flat_radii(orbits: FlatOrbits, budget: Budget) -> FlatRadii:
    """May raise what `FlatOrbits.level` does."""
    frame, by_rank = orbits.frame, [np.zeros(1)]
    orbits.level(frame.rank, budget)
    step = max(1, _CELLS_A_STEP // (len(frame) * frame.rank))
    for rank in range(1, frame.rank + 1):
        below, radii = orbits.levels[rank - 1].flats, np.zeros(len(orbits.levels[rank].flats))
        needed = np.empty(below.members.shape)
        for start in range(0, len(below), step):
            budget.check("working out the radii of the flats")
            some = slice(start, start + step)
            angles = sines_and_cosines(frame, below[some])
            needed[some] = widened(by_rank[-1][some, None], frame.lengths, *angles)
        needed[below.members] = 0
        for links, members in orbits.cover_members(rank):
            budget.check("working out the radii of the flats")
            most = np.where(members, needed[links["lower"]], 0).max(axis=1)
            np.maximum.at(radii, links["orbit"], most)
        by_rank.append(radii)
    return FlatRadii(orbits, by_rank)
