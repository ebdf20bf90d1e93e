"""The pole: a fixed direction in general position, which picks one member of each orbit."""

import numpy as np

from polyabsorb.arithmetic.arrays import Floats

_SEED = 1
"""Saved states hold the images nearest to this pole; with another they would be found twice."""


def generic_pole(rank: int) -> Floats:
    """The same direction in every run. Almost surely no symmetry but the identity fixes it."""
    return np.random.default_rng(_SEED).standard_normal(rank)
