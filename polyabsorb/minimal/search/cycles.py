"""A lower bound at once, for a search that is still at the lower levels: good cycles of letters.

Random cycles are improved side by side. One more round of a cycle moves its limit x by little, and
a change there moves ‖x‖ along one direction. So each letter in turn is chosen best for that.
"""

import numpy as np

from polyabsorb.arithmetic.arrays import Floats, Ints
from polyabsorb.minimal.found_points import FoundPoints
from polyabsorb.minimal.words import Word
from polyabsorb.vectors.frame import Frame
from polyabsorb.vectors.symmetry import find_symmetries

_LETTERS_A_RANK, _SWEEPS = 6, 16
_MOST_CYCLES, _MOST_CELLS = 128, 2**12
"""Of cycles, and of cycles times vectors: a tenth of a second's work."""
_MOST_DOUBLINGS = 16
"""Of the repeats, so that the witness can be written out."""
_NEAR = 1 - 1e-9


def best_cycles(frame: Frame) -> FoundPoints:
    rank, random = frame.rank, np.random.default_rng(0)
    count = min(_MOST_CYCLES, _MOST_CELLS // len(frame) + 1)
    letters: Ints = random.integers(2 * len(frame), size=(_LETTERS_A_RANK * rank, count))
    best, farthest = letters[:, 0], 0.0
    for _ in range(_SWEEPS):
        linear, offsets = _maps(frame, letters)
        # Damped, the limit is a mix of the points on the way, and always exists.
        inverses = np.linalg.inv(np.eye(rank) - (1 - 0.5**_MOST_DOUBLINGS) * linear)
        limits = np.einsum("iab,ib->ia", inverses, offsets)
        if (norms := np.linalg.norm(limits, axis=1)).max() > farthest:
            best, farthest = letters[:, norms.argmax()], norms.max()
        directions = np.einsum("iab,ia->ib", inverses, limits / frame.lengths.max())
        letters = _improved(frame, letters, limits, directions)
    rule = tuple(best.tolist())
    words = [Word(frame.coordinates, ((rule, 2**k),)) for k in range(_MOST_DOUBLINGS + 1)]
    reaches = np.array([word.reach() for word in words])
    word = words[(reaches >= _NEAR * reaches.max()).argmax()]
    points = np.vstack([word.end(), limits[norms < word.reach()], frame.coordinates])
    return FoundPoints("cycle search", find_symmetries(frame, 2), points, word)


def _maps(frame: Frame, letters: Ints) -> tuple[Floats, Floats]:
    """The linear part of each cycle, and its image of the origin."""
    maps = np.tile(np.eye(frame.rank, frame.rank + 1), (letters.shape[1], 1, 1))
    for own in letters:
        units = frame.units[own >> 1]
        maps -= units[:, :, None] * (units[:, None] @ maps)
        maps[:, :, -1] += frame.coordinates[own >> 1] * (1 - 2 * (own[:, None] & 1))
    return maps[:, :, :-1], maps[:, :, -1]


def _improved(frame: Frame, letters: Ints, points: Floats, directions: Floats) -> Ints:
    """One round from the points, with the letters that lead farthest along the directions."""
    slopes, rows, chosen = [], np.arange(len(points)), []
    for own in letters[::-1] >> 1:
        slopes.append(directions @ frame.units.T)
        directions = directions - frame.units[own] * slopes[-1][rows, own, None]
    for slope in reversed(slopes):
        heights = points @ frame.units.T
        own = (np.abs(slope) * frame.lengths - slope * heights).argmax(axis=1)
        backward = slope[rows, own] < 0
        steps = frame.lengths[own] * (1 - 2 * backward) - heights[rows, own]
        points = points + frame.units[own] * steps[:, None]
        chosen.append(2 * own + backward)
    return np.array(chosen)
