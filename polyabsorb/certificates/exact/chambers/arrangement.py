"""That the listed chambers, with their images, are all chambers of T, each once.

A chamber's listed walls cut out a cone. If its edges keep all the chamber's signs, no wall is
missing. If behind each wall lies the image of a listed chamber, no chamber is missing.
"""

import math
import sys
from functools import cache
from itertools import combinations

import flint
import numpy as np

from polyabsorb.arithmetic.arrays import Ints
from polyabsorb.certificates.check_polytope import MAX_ROWS
from polyabsorb.certificates.exact.chambers.listing import Listing, batches
from polyabsorb.certificates.exact.hull import Hull
from polyabsorb.certificates.exact.points import decided_sign
from polyabsorb.certificates.fields import require


def check_neighbours(hull: Hull, listing: Listing, sides: Ints) -> None:
    """`sides` is (chambers, n): the sign of each vector on each chamber."""
    count = hull.part.count
    for some in batches(len(listing.letters), count):
        hull.budget.check("checking the chambers")
        beyond = sides[listing.owners[some]]
        beyond[np.arange(len(beyond)), listing.letters[some]] *= -1
        images, behind = (
            hull.group.signed[listing.elements[some], :count],
            sides[listing.behind[some]],
        )
        agree = (np.take_along_axis(np.hstack([behind, -behind]), images, axis=1) == beyond).all(
            axis=1
        )
        wall = some.start + agree.argmin()
        require(agree.all(), f"the chamber behind wall {wall} is not the one listed")


def check_walls(hull: Hull, listing: Listing, sides: Ints) -> None:
    """An edge is orthogonal to d − 1 independent walls, and on the inner side of the others."""
    rank, orientations = hull.part.rank, _Orientations(hull)
    sizes, amounts = (x.tolist() for x in np.unique(listing.n_walls, return_counts=True))
    MAX_ROWS.check(
        sum(
            math.comb(size, rank - 1) * amount for size, amount in zip(sizes, amounts, strict=True)
        ),
        "subsets of the chambers' walls",
    )
    spanning = np.zeros(len(listing), dtype=bool)
    for size in sizes:
        chambers = np.flatnonzero(listing.n_walls == size)
        subsets = np.array([*combinations(range(size), rank - 1)], dtype=int).reshape(-1, rank - 1)
        for some in batches(len(chambers) * len(subsets), hull.part.count + rank**3):
            hull.budget.check("checking the chambers")
            row, subset = np.divmod(np.arange(some.start, some.stop), len(subsets))
            own = chambers[row]
            walls = listing.letters[listing.first_walls[own, None] + np.arange(size)]
            signs = orientations(np.take_along_axis(walls, subsets[subset], axis=1)) * sides[own]
            on_walls = np.take_along_axis(signs, walls, axis=1)
            spanning[own[on_walls.any(axis=1)]] = True
            for wrong in (-1, 1):
                cut = ~(on_walls == wrong).any(axis=1) & (signs == wrong).any(axis=1)
                require(not cut.any(), f"chamber {own[cut.argmax()]} has a wall that is not listed")
    require(spanning.all(), f"chamber {spanning.argmin()} has a wall that is not listed")


class _Orientations:
    """The sign of det(d − 1 vectors, t) for each t."""

    def __init__(self, hull: Hull) -> None:
        self.hull, self.exactly, rank = hull, cache(self._exactly), hull.part.rank
        # Elimination with row exchanges grows the entries by at most 2^d.
        self.error = sys.float_info.epsilon * rank**4 * 2.0**rank
        self.minors = np.array([np.delete(np.arange(rank), k) for k in range(rank)])

    def __call__(self, subsets: Ints) -> Ints:
        units, rank = self.hull.units, self.hull.part.rank
        minors = np.linalg.det(units[subsets][:, :, self.minors].transpose(0, 2, 1, 3))
        values = (minors * (-1.0) ** (np.arange(rank) + rank - 1)) @ units.T
        signs = (values > self.error).astype(np.int8) - (values < -self.error)
        unclear = signs == 0
        np.put_along_axis(unclear, subsets, False, axis=1)
        if unclear.any() and 2 * self.error >= self.hull.part.least_determinant:
            for row, t in np.argwhere(unclear).tolist():
                self.hull.budget.check("checking the chambers")
                signs[row, t] = self.exactly((*subsets[row].tolist(), t))
        return signs

    def _exactly(self, letters: tuple[int, ...]) -> int:
        if self.hull.moves.rank(frozenset(letters)) < len(letters):
            return 0
        rows = flint.arb_mat([self.hull.balls.vectors[t].entries() for t in letters])
        return decided_sign(rows.det())


def stabilisers(hull: Hull, listing: Listing, sides: Ints) -> dict[int, list[int]]:
    """The symmetries that keep a chamber, for those that more than 1 keeps.

    A chamber's images are told apart by a hash of their walls. Equal images have equal hashes, so
    different least hashes prove different orbits.
    """
    count, signed = hull.part.count, hull.group.signed
    salts = np.random.default_rng(0).integers(2**62, size=2 * count)[signed.T]
    inward = listing.letters + count * (sides[listing.owners, listing.letters] < 0)
    ends, names = np.append(listing.first_walls, len(inward)), []
    keeping: dict[int, list[int]] = {}
    for some in batches(len(listing), len(signed) * hull.part.rank):
        hull.budget.check("checking the chambers")
        own = salts[inward[ends[some.start] : ends[some.stop]]]
        hashes = np.add.reduceat(own, ends[some] - ends[some.start])
        names += hashes.min(axis=1).tolist()
        for row, other in np.argwhere(hashes[:, 1:] == hashes[:, :1]).tolist():
            side = sides[some.start + row]
            if (np.append(side, -side)[signed[other + 1, :count]] == side).all():
                keeping.setdefault(some.start + row, [0]).append(other + 1)
    require(len(set(names)) == len(names), "two listed chambers are in one orbit")
    return keeping
