"""A walk that gets as far along a direction as Bárány's zonotope Z = Σ[−t, t] does, in any rank.

Turn the direction once round a plane. It crosses each t^⊥, where both letters of t keep a point's
height. Keep the highest point at each crossing, and offer its two images to the neighbours. In the
limit the heights bend at each crossing by at least as much as those of Z, and so are no lower.
"""

from typing import NamedTuple

import numpy as np

from polyabsorb.arithmetic.arrays import Floats
from polyabsorb.minimal.words import Word
from polyabsorb.runtime.budget import Budget
from polyabsorb.vectors.frame import Frame

METHOD = "a walk to Bárány's zonotope"
_MOST_LETTERS = 400_000
_NEAR = 1e-13


class _Walk(NamedTuple):
    end: Floats
    letter: int
    before: "_Walk | None"


def zonotope_walk(frame: Frame, direction: Floats, budget: Budget) -> tuple[Floats, Word]:
    """Its end and its word. It may fall short if the time runs out."""
    vectors, aim = frame.coordinates, direction / np.linalg.norm(direction)
    goal = np.abs(vectors @ aim).sum() * (1 - _NEAR)
    side = np.random.default_rng(0).standard_normal(frame.rank)
    side -= (side @ aim) * aim
    side /= np.linalg.norm(side) or 1.0
    angles = np.arctan2(vectors @ aim, -vectors @ side) % np.pi
    order = np.argsort(angles)
    # At the angle α + π lies the opposite crossing. Its walks are made anew, which is simpler.
    order, angles = np.tile(order, 2), np.append(angles[order], angles[order] + np.pi)
    crossings = np.outer(np.cos(angles), aim) + np.outer(np.sin(angles), side)
    best = origin = _Walk(np.zeros(frame.rank), 0, None)
    highest, count = [origin] * len(order), len(order)
    for sweep in range(_MOST_LETTERS // count + 1):
        way = 1 if sweep % 2 else -1
        for place in range(count)[::way]:
            t, after, walk = order[place], (place + way) % count, highest[place]
            is_backward = bool(crossings[after] @ vectors[t] < 0)
            step = frame.lengths[t] * (-1 if is_backward else 1) - walk.end @ frame.units[t]
            walk = _Walk(walk.end + step * frame.units[t], 2 * int(t) + is_backward, walk)
            if walk.end @ crossings[after] > highest[after].end @ crossings[after]:
                highest[after] = walk
            if walk.end @ aim > best.end @ aim:
                best = walk
        if best.end @ aim >= goal or (sweep and budget.expired):
            break
    end, letters = best.end, []
    while best.before is not None:
        letters.append(best.letter)
        best = best.before
    return end, Word(vectors, ((tuple(reversed(letters)), 1),))
