"""The flats of one listing, with the points of their minimal sets that have been found."""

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
_WORK_A_CALL = 500
"""Pumps times vectors between two looks at the clock."""


class Walks:
    """`radii[V]` is the greatest norm that is known in flat V, and `farthest[V]` its point."""

    def __init__(self, frame: Frame, group: Group, width: int) -> None:
        self.frame, self.group, self.listing = frame, group, Listing(frame, group, width)
        self.flats, most = self.listing.flats, len(self.listing.flats.ranks)
        nothing = np.zeros((0, frame.rank)), np.zeros(0, MOVE), np.zeros(1, int)
        self.points = Points(*nothing, np.zeros(most, CLOUD), np.zeros(0, int))
        self.radii, self.farthest = np.zeros(most), np.zeros(most, int)
        self._n_listed = 0
        self._beam = make_beam(self.flats, _BEAM_WIDTH, _ROOM)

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

    def list_by_points(self, n_pumps: int, budget: Budget) -> None:
        """Widen the flats of the farthest points. This sees where ρ promises too much."""
        flats, done = np.zeros(1, int), dict[int, int]()
        for rank in range(1, self.frame.rank + 1):
            flats = self._widen(flats, self.radii[flats], budget)[0]
            flats = flats[: self.listing.most_widened(rank)]
            for flat in flats.tolist():
                self.work_on(flat, [n_pumps], done, budget)

    def work_on(self, flat: int, n_pumps: list[int], done: dict[int, int], budget: Budget) -> None:
        """Make the flat's most promising pumps, each after work on its hyperplane.

        `n_pumps` says how many: in this flat, in its hyperplanes, and so on; its last goes for all
        the rest. `done` has the number that this round has made in each flat.
        """
        if done.get(flat, 0) >= n_pumps[0] or self.flats.ranks[flat] < 2:
            return
        start, end = self.flats.starts[flat : flat + 2]
        pumps = self.flats.pumps[start:end][: n_pumps[0]]
        if self.points.clouds[flat]["room"] < _ROOM:
            self._give_room(np.array([flat]), _ROOM)
        step = 1 + _WORK_A_CALL // len(self.frame)
        for some in (pumps[first : first + step] for first in range(0, len(pumps), step)):
            for hyperplane in some["hyperplane"].tolist():
                self.work_on(hyperplane, n_pumps[1:] or n_pumps, done, budget)
            budget.check("making far walks")
            self._run(np.full(len(some), flat), some, np.zeros((0, 0)), self._beam)
        done[flat] = n_pumps[0]

    def along(self, direction: Floats) -> int:
        """A point of the whole space that is far along the direction, or against it."""
        flats, no_pumps = np.array([self.top]), np.zeros(0, PUMP)
        return self._run(flats, no_pumps, direction[None].copy(), self._beam)[0]

    def cloud(self, flat: int) -> Floats:
        """The points that the flat keeps, and its farthest."""
        start, count, _ = self.points.clouds[flat].tolist()
        listed = np.append(self.points.listed[start : start + count], self.farthest[flat])
        return self.points.coordinates[listed]

    def _widen(self, lower: Ints, radii: Floats, budget: Budget) -> tuple[Ints, Floats]:
        new, promises = self.listing.widen(lower, radii, budget)
        self._give_room(new, _FIRST_PUMPS)
        places = self.flats.starts[new, None] + np.arange(_FIRST_PUMPS)
        rows, columns = np.nonzero(places < self.flats.starts[new + 1, None])
        pumps = self.flats.pumps[places[rows, columns]]
        self._run(new[rows], pumps, np.zeros((0, 0)), self._beam._replace(width=0))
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
        found = np.zeros(len(flats), int)
        far_walks(self.group, self.flats, points, beam, flats, pumps, directions, found)
        norms = np.linalg.norm(points.coordinates[found], axis=1)
        np.maximum.at(self.radii, flats, norms)
        is_best = norms == self.radii[flats]
        self.farthest[flats[is_best]] = found[is_best]
        return found


def _with_rows(array: np.ndarray, rows: int) -> np.ndarray:
    if rows <= len(array):
        return array
    MAX_MEMORY.check(3 * rows * array.strides[0], "the points of the far walks")
    longer = np.zeros((2 * rows, *array.shape[1:]), array.dtype)
    longer[: len(array)] = array
    return longer
