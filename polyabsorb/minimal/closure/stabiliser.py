"""The symmetries that keep a level's flat, arranged for the index."""

from typing import NamedTuple

import numpy as np

from polyabsorb.arithmetic.arrays import Floats, Ints
from polyabsorb.minimal.closure.setting import Setting
from polyabsorb.minimal.closure.wide import floats
from polyabsorb.minimal.pole import by_coset, is_reflection


class Stabiliser(NamedTuple):
    """The fields of `Index` with these names."""

    elements: Ints
    poles: Floats
    mirrors: Ints
    walls: Floats


def keeping(setting: Setting, level: int, letters: Ints) -> Ints:
    """All elements that send the level's flat to itself."""
    basis = setting.bases[level, : setting.ranks[level]]
    return np.flatnonzero(np.isin(setting.images[:, basis], letters).all(axis=1))


def stabiliser(setting: Setting, level: int, letters: Ints, pole: Floats) -> Stabiliser:
    if len(setting.group.matrices) == 2 or len(letters) == 1:
        both = np.array([0, len(setting.group.matrices) // 2])
        return Stabiliser(both, np.array([pole, -pole]), both[:0], np.zeros((0, len(pole))))
    elements = keeping(setting, level, letters)
    onto = np.eye(len(pole)) - floats(setting.projectors[level])
    maps, pole = floats(setting.group.matrices[elements]) @ onto, onto @ pole
    order, coset_size = by_coset(maps, pole)
    cosets, mirrors = order[::coset_size], order[is_reflection(maps[order])]
    roots = pole - maps[mirrors] @ pole
    roots /= np.linalg.norm(roots, axis=1, keepdims=True)
    # A wall's reflection turns only its own root away from the pole.
    simple = (pole @ maps[mirrors] @ roots.T < 0).sum(axis=1) == 1
    return Stabiliser(
        elements[cosets], maps[cosets] @ pole, elements[mirrors[simple]], roots[simple]
    )
