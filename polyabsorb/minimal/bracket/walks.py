"""The flats of one listing, with the points of their minimal sets that have been found."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from polyabsorb.arithmetic.arrays import Floats, Ints
from polyabsorb.minimal.bracket.beam import Beam, make_beam
from polyabsorb.minimal.bracket.group import Group
from polyabsorb.minimal.bracket.kernel import MOST_NEW_POINTS, far_walks
from polyabsorb.minimal.bracket.points import CLOUD, MOVE, Points
from polyabsorb.minimal.bracket.promising import PUMP, Listing
from polyabsorb.runtime.budget import Budget
from polyabsorb.runtime.limits import MAX_MEMORY
from polyabsorb.vectors.frame import Frame

_FIRST_PUMPS = 8
"""Every flat gets the points of so many pumps at once, without a beam."""
_ROOM = 192
"""For the points of a flat that is worked on."""
_BEAM_WIDTH = 4
_PROGRESS, _FINE_PROGRESS = 1e-5, 1e-11
"""Times the squared rank, what counts as progress. A high rank needs short words to check."""
_WORK_A_CALL = 500
"""Pumps or directions times vectors between two looks at the clock."""
_NO_PUMPS, _NO_DIRECTIONS = np.zeros(0, PUMP), np.zeros((0, 0))


class Work(NamedTuple):
    """On one flat."""

    n_pumps: int
    n_directions: int = 0


class Walks:
    """`radii[V]` is the greatest norm that is known in flat V, and `farthest[V]` its point."""

    def __init__(self, frame: Frame, group: Group, width: int) -> None:
        self.frame, self.group, self.listing = frame, group, Listing(frame, group, width)
        self.flats, most = self.listing.flats, len(self.listing.flats.ranks)
        nothing = np.zeros((0, frame.rank)), np.zeros(0, MOVE), np.zeros(1, int)
        self.points = Points(*nothing, np.zeros(most, CLOUD), np.zeros(0, int))
        self.radii, self.farthest = np.zeros(most), np.zeros(most, int)
        self._n_listed = 0
        self._beam = make_beam(self.flats, _BEAM_WIDTH, _PROGRESS * frame.rank**2, _ROOM)
        self._fine = self._beam._replace(progress=_FINE_PROGRESS * frame.rank**2)
        self._random = np.random.default_rng(0)

    @property
    def top(self) -> int:
        """The whole space, once the flats are listed."""
        return self.listing.count - 1

    def list_by_promise(self, budget: Budget) -> None:
        """Widen the flats of the largest ρ. This sees what pays off only many ranks later."""
        flats, radii = np.zeros(1, int), np.zeros(1)
        for rank in range(self.frame.rank):
            most = self.listing.most_widened(rank)
            flats, radii = self._widen(flats[:most], radii[:most], budget)

    def list_by_points(self, work: Work, budget: Budget) -> None:
        """Widen the flats of the farthest points. This sees where ρ promises too much."""
        flats, done = np.zeros(1, int), dict[int, Work]()
        for rank in range(1, self.frame.rank + 1):
            flats = self._widen(flats, self.radii[flats], budget)[0]
            flats = flats[: self.listing.most_widened(rank)]
            for flat in flats.tolist():
                self.work_on(flat, [work], done, budget)

    def work_on(self, flat: int, plan: list[Work], done: dict[int, Work], budget: Budget) -> None:
        """Make its most promising pumps, each after work on its hyperplane, and then explore.

        The plan is for this flat, its hyperplanes, and so on; its last goes for all the rest.
        `done` has the work that this round has done on each flat.
        """
        if (flat in done and done[flat] >= plan[0]) or self.flats.ranks[flat] < 2:
            return
        start, end = self.flats.starts[flat : flat + 2]
        if self.points.clouds[flat]["room"] < _ROOM:
            self._give_room(np.array([flat]), _ROOM)
        for pumps in self._batches(self.flats.pumps[start:end][: plan[0].n_pumps], budget):
            for hyperplane in pumps["hyperplane"].tolist():
                self.work_on(hyperplane, plan[1:] or plan, done, budget)
            self._run(np.full(len(pumps), flat), pumps, _NO_DIRECTIONS, self._beam)
        # Climbs from random directions find the cycles that no pump leads to.
        drawn = self._random.standard_normal((plan[0].n_directions, self.frame.rank))
        for directions in self._batches(drawn, budget):
            self._run(np.full(len(directions), flat), _NO_PUMPS, directions, self._fine)
        done[flat] = plan[0]

    def along(self, direction: Floats) -> int:
        """A point of the whole space that is far along the direction, or against it."""
        return self._run(np.array([self.top]), _NO_PUMPS, direction[None].copy(), self._fine)[0]

    def cloud(self, flat: int) -> Floats:
        """The points that the flat keeps, and its farthest."""
        start, count, _ = self.points.clouds[flat].tolist()
        listed = np.append(self.points.listed[start : start + count], self.farthest[flat])
        return self.points.coordinates[listed]

    def _batches(self, rows: np.ndarray, budget: Budget) -> Iterator[np.ndarray]:
        step = 1 + _WORK_A_CALL // len(self.frame)
        for first in range(0, len(rows), step):
            budget.check("making far walks")
            yield rows[first : first + step]

    def _widen(self, lower: Ints, radii: Floats, budget: Budget) -> tuple[Ints, Floats]:
        new, promises = self.listing.widen(lower, radii, budget)
        self._give_room(new, _FIRST_PUMPS)
        places = self.flats.starts[new, None] + np.arange(_FIRST_PUMPS)
        rows, columns = np.nonzero(places < self.flats.starts[new + 1, None])
        pumps = self.flats.pumps[places[rows, columns]]
        self._run(new[rows], pumps, _NO_DIRECTIONS, self._beam._replace(width=0))
        return new, promises

    def _give_room(self, flats: Ints, room: int) -> None:
        clouds, starts = self.points.clouds, self._n_listed + room * np.arange(len(flats))
        self._n_listed += room * len(flats)
        listed = _with_rows(self.points.listed, self._n_listed)
        kept = np.arange(clouds["count"][flats].max())
        listed[starts[:, None] + kept] = listed[clouds["start"][flats, None] + kept]
        clouds["start"][flats], clouds["room"][flats] = starts, room
        self.points = self.points._replace(listed=listed)

    def _run(self, flats: Ints, pumps: np.ndarray, directions: Floats, beam: Beam) -> Ints:
        rows = self.points.n_used[0] + 1 + len(flats) * (MOST_NEW_POINTS if beam.width else 1)
        points = self.points = self.points._replace(
            coordinates=_with_rows(self.points.coordinates, rows),
            moves=_with_rows(self.points.moves, rows),
        )
        found, first = np.zeros(len(flats), int), points.n_used[0]
        far_walks(self.group, self.flats, points, beam, flats, pumps, directions, found)
        new = np.arange(first, points.n_used[0])
        norms, owners = np.linalg.norm(points.coordinates[new], axis=1), points.moves["flat"][new]
        np.maximum.at(self.radii, owners, norms)
        is_best = norms == self.radii[owners]
        self.farthest[owners[is_best]] = new[is_best]
        return found


def _with_rows(array: np.ndarray, rows: int) -> np.ndarray:
    if rows <= len(array):
        return array
    MAX_MEMORY.check(3 * rows * array.strides[0], "the points of the far walks")
    longer = np.zeros((2 * rows, *array.shape[1:]), array.dtype)
    longer[: len(array)] = array
    return longer
