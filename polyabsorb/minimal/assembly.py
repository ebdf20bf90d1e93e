"""The minimal set of T is the product of its orthogonal parts' sets. This puts them together."""

import math
from functools import reduce

import numpy as np

from polyabsorb.arithmetic.arrays import Exact, Floats
from polyabsorb.minimal.part_solution import (
    PartSolution,
    most_listed,
)

_SAMPLE_PAIRS = 10_000


def is_sample(parts: list[PartSolution]) -> bool:
    """Whether `inner_points` leaves out some of the points that the parts' distances are from."""
    if any(part.is_sample for part in parts):
        return True
    count = math.prod(len(part.hull_points) for part in parts) if len(parts) > 1 else 0
    return count > most_listed(parts[0].frame.basis.shape[1])


def sums(clouds: list[Exact]) -> Exact:
    """All sums of one row of each, the last cloud's changing fastest."""
    return reduce(lambda a, b: (a[:, None] + b).reshape(-1, a.shape[1]), clouds)


def inner_points(parts: list[PartSolution]) -> Floats:
    """Sums of one point from each part, in T's coordinates; a seeded sample if too many."""
    clouds = [part.hull_points @ part.frame.basis for part in parts]
    most = most_listed(clouds[0].shape[1])
    if len(clouds) == 1 or math.prod(map(len, clouds)) <= most:
        return sums(clouds)
    random = np.random.default_rng(0)
    half = np.zeros((min(_SAMPLE_PAIRS, most // 20), clouds[0].shape[1]))
    for cloud in clouds:
        picks = random.integers(len(cloud), size=len(half))
        picks[0] = np.linalg.norm(cloud, axis=1).argmax()
        half += cloud[picks]
    return np.concatenate([half, -half])
