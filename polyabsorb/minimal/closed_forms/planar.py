"""The minimal set in the plane: the hull of one rectangle for each vector.

The half-widths are the least solution of ℓ_t = max over s ∦ t of ℓ_s·|cos θ| + ‖s‖·|sin θ|.
"""

from collections.abc import Iterator

import numpy as np

from polyabsorb.arithmetic.arrays import Floats, Ints
from polyabsorb.minimal.found_points import FoundPoints
from polyabsorb.minimal.part_solution import HULL_POINTS
from polyabsorb.minimal.words import Word
from polyabsorb.runtime.budget import Budget
from polyabsorb.vectors.frame import Frame
from polyabsorb.vectors.symmetry import find_symmetries

_SLACK = 4e-15
"""Room in each inequality for rounding, relative to the largest half-width."""
_DOUBLINGS = 60


class PlanarSolution(FoundPoints):
    def __init__(self, frame: Frame, budget: Budget) -> None:
        self.frame, self.scale = frame, float(frame.lengths.max())
        self.lengths = frame.lengths / self.scale
        self.normals = frame.units @ np.array([[0.0, 1.0], [-1.0, 0.0]])
        self.choice = self._nearest_in_angle()
        self.slack, settled = 0.0, False
        while not settled:
            self.widths = self._evaluate(0.0)
            self.slack = _SLACK * self.widths.max()
            self.outer_widths = self._evaluate(self.slack)
            if budget.expired and len(frame) > 1000:
                self.stopped = budget.why_expired
                break
            settled = not self._improve()
        self.widths = self._evaluate(0.0)
        middles = self.normals * self.widths[:, None] * self.scale
        corners = np.vstack([middles + frame.coordinates, middles - frame.coordinates])
        word = self._word_to(int(np.hypot(self.widths, self.lengths).argmax()), 1.0, 1.0)
        super().__init__("plane", find_symmetries(frame, 2), corners, word)
        if settled:
            self.upper = (
                float(np.hypot(self.outer_widths, self.lengths).max()) * self.scale * (1 + 1e-13)
            )

    def _nearest_in_angle(self) -> Ints:
        order = np.argsort(np.arctan2(self.frame.units[:, 1], self.frame.units[:, 0]) % np.pi)
        after, before = np.empty_like(order), np.empty_like(order)
        after[order], before[order] = np.roll(order, -1), np.roll(order, 1)
        sines = [np.abs((self.normals * self.frame.units[s]).sum(axis=1)) for s in (after, before)]
        return np.where(sines[0] < sines[1], after, before)

    def _evaluate(self, slack: float) -> Floats:
        """Half-widths under the present choices, by doubling. 1 − |cos| is kept, as it cancels."""
        others, step = self.frame.units[self.choice], self.choice
        sines = np.abs((self.normals * others).sum(axis=1))
        loss = sines**2 / (1 + np.abs((self.frame.units * others).sum(axis=1)))
        widths = sines * self.lengths[step] + slack
        for _ in range(_DOUBLINGS):
            widths, loss = widths + (1 - loss) * widths[step], loss + (1 - loss) * loss[step]
            step = step[step]
        return widths

    def _values(self, directions: Floats) -> Iterator[tuple[int, Floats]]:
        """The support of every outer rectangle in each direction, a block at a time."""
        block = max(1, 2**20 // len(self.frame))
        for start in range(0, len(directions), block):
            some = directions[start : start + block]
            across = np.abs(some @ self.normals.T) * self.outer_widths
            yield start, across + np.abs(some @ self.frame.units.T) * self.lengths

    def _improve(self) -> bool:
        changed = False
        for start, values in self._values(self.normals):
            rows = np.arange(len(values))
            values[rows, start + rows] = 0
            better = values.max(axis=1) > values[rows, self.choice[start + rows]] + self.slack / 4
            self.choice[start + rows[better]] = values[better].argmax(axis=1)
            changed |= bool(better.any())
        return changed

    def word_along(self, direction: Floats) -> Word:
        across, along = self.normals @ direction, self.frame.units @ direction
        t = int((np.abs(across) * self.widths + np.abs(along) * self.lengths).argmax())
        return self._word_to(t, 1.0 if across[t] >= 0 else -1.0, along[t])

    def _word_to(self, t: int, side: float, way: float) -> Word:
        """Follow the choices back from a corner of t's rectangle until they repeat."""
        state, seen, letters = (t, side), {}, [2 * t + int(way < 0)]
        while state not in seen:
            seen[state] = len(letters)
            direction, t = state[1] * self.normals[state[0]], int(self.choice[state[0]])
            letters.append(2 * t + int(direction @ self.frame.units[t] < 0))
            state = (t, 1.0 if direction @ self.normals[t] >= 0 else -1.0)
        cycle, ending = letters[seen[state] :][::-1], letters[: seen[state]][::-1]
        sines = np.abs((self.normals * self.frame.units[self.choice]).sum(axis=1))
        repeats = min(int(100 / sines.min() ** 2), 2**62)
        rules = ((tuple(cycle), repeats), ((2 * len(self.frame), *ending), 1))
        return Word(self.frame.coordinates, rules)

    @property
    def is_sample(self) -> bool:
        return 4 * len(self.frame) > HULL_POINTS[2]
