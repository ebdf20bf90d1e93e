"""The symmetries that keep a level's flat, arranged for the index."""

from typing import NamedTuple

import numpy as np

from polyabsorb.arithmetic.arrays import Floats, Ints
from polyabsorb.minimal.closure.setting import Setting
from polyabsorb.minimal.closure.wide import floats
from polyabsorb.minimal.pole import by_coset


class Stabiliser(NamedTuple):
    elements: Ints  # one for each map of the flat, coset by coset of the reflections among them
    poles: Floats  # (elements, d) their images of the pole
    coset_size: int


def keeping(setting: Setting, level: int, letters: Ints) -> Ints:
    """All elements that send the level's flat to itself."""
    basis = setting.bases[level, : setting.ranks[level]]
    return np.flatnonzero(np.isin(setting.images[:, basis], letters).all(axis=1))


def stabiliser(setting: Setting, level: int, letters: Ints, pole: Floats) -> Stabiliser:
    if len(setting.matrices) == 2 or len(letters) == 1:
        return Stabiliser(np.array([0, len(setting.matrices) // 2]), np.array([pole, -pole]), 1)
    elements = keeping(setting, level, letters)
    onto = np.eye(len(pole)) - floats(setting.projectors[level])
    maps, pole = floats(setting.matrices[elements]) @ onto, onto @ pole
    order, coset_size = by_coset(maps, pole)
    return Stabiliser(elements[order], np.ascontiguousarray(maps[order] @ pole), coset_size)
