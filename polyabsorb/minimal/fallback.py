"""A lower bound that needs no search, for a part on which the search did not get far."""

import numpy as np

from polyabsorb.minimal.found_points import FoundPoints
from polyabsorb.minimal.words import Word
from polyabsorb.vectors.frame import Frame
from polyabsorb.vectors.symmetry import find_symmetries

_STEPS = 300
_WORK = 4_000_000
"""Checking a step costs about rank³, so high ranks get fewer."""


def farthest_steps(frame: Frame) -> FoundPoints:
    """Takes the step that leads farthest from the origin, again and again."""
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
    end = int(np.linalg.norm(path, axis=1).argmax()) + 1
    word = Word(frame.coordinates, ((tuple(letters[:end]), 1),))
    points = np.vstack([path, frame.coordinates])
    return FoundPoints("farthest-step search", find_symmetries(frame, 2), points, word)
