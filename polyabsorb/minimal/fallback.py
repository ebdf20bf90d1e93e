"""A lower bound that needs no search, for a part on which the search did not get far."""

import numpy as np

from polyabsorb.arithmetic.arrays import Floats
from polyabsorb.minimal.part_solution import PartSolution, thinned
from polyabsorb.minimal.words import Word
from polyabsorb.vectors.frame import Frame

_STEPS = 300
_WORK = 4_000_000
"""Checking a step costs about rank³, so high ranks get fewer."""


class FallbackSolution(PartSolution):
    """Takes the step that leads farthest from the origin, again and again."""

    method = "farthest-step search"

    def __init__(self, frame: Frame, stopped: str | None) -> None:
        self.frame, self.stopped = frame, stopped
        point, letters, path = np.zeros(frame.rank), [], []
        for _ in range(max(2, min(_STEPS, _WORK // frame.rank**3))):
            along = frame.units @ point
            gains = frame.lengths**2 - along**2
            gains[np.abs(np.abs(along) / frame.lengths - 1) < 1e-9] = -np.inf  # It would not move.
            t = int(gains.argmax())
            backward = along[t] > 0
            point = point + (frame.lengths[t] * (-1 if backward else 1) - along[t]) * frame.units[t]
            letters.append(2 * t + int(backward))
            path.append(point)
        self.path = np.array(path)
        end = int(np.linalg.norm(self.path, axis=1).argmax()) + 1
        self.word = Word(frame.coordinates, ((tuple(letters[:end]), 1),))

    def inner_points(self, most: int) -> Floats:
        half = thinned(np.concatenate([self.path, self.frame.coordinates]), most // 2)
        return np.concatenate([half, -half])
