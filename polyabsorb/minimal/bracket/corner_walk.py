"""A far point that is quick to find and to check in any rank.

Independent letters fix one point of their span, their *corner*, where ⟨x, t⟩ = ±‖t‖² for each.
Going round them converges to it. Each next letter is the one that moves the corner farthest.
"""

import math

import numpy as np

from polyabsorb.arithmetic.arrays import Floats
from polyabsorb.minimal.bracket.promising import least_sine_of
from polyabsorb.minimal.words import Rule, Word, add_rule
from polyabsorb.vectors.frame import Frame

METHOD = "a corner walk"
_FARTHEST = 1e7
"""In longest lengths. The rounds grow with its square, and the checker's work with their digits."""
_ROUNDS = 200
"""Times 1/σ², for the least singular value σ of the letters' directions."""


def corner_walk(frame: Frame) -> tuple[Floats, Word]:
    """Its end and its word."""
    rests, corner, letters = frame.units.copy(), np.zeros(frame.rank), list[int]()
    while len(letters) < frame.rank and np.linalg.norm(corner) < _FARTHEST * frame.lengths.max():
        sines, along = np.linalg.norm(rests, axis=1), frame.units @ corner
        sines[sines < least_sine_of(frame)] = np.inf
        heights = (frame.lengths + np.abs(along)) / sines
        if not heights[t := int(heights.argmax())]:
            break
        normal, is_backward = rests[t] / sines[t], bool(along[t] > 0)
        corner += heights[t] * normal * (-1 if is_backward else 1)
        for _ in range(2):  # The second pass removes the rounding of the first.
            rests -= np.outer(rests @ normal, normal)
        letters.append(2 * t + is_backward)
    least = np.linalg.svd(frame.units[np.array(letters) // 2], compute_uv=False)[-1]
    rules: list[Rule] = []
    repeats = math.log2(_ROUNDS / max(least, np.finfo(float).eps) ** 2)
    add_rule(rules, 2 * len(frame), letters, 2 ** math.ceil(repeats))
    return corner, Word(frame.coordinates, tuple(rules))
