"""The pole: a fixed direction in general position, which picks one member of each orbit."""

import numpy as np

from polyabsorb.arithmetic.arrays import Bools, Floats, Ints

_SEED = 1
"""Saved states hold the images nearest to this pole; with another they would be found twice."""
_MOVED = 1e-7
"""A map of finite order moves an axis by far more than this, or by rounding alone."""
_ALIKE = 1e-11
"""Images of the pole are the same if their cosine is within this of 1."""


def generic_pole(rank: int) -> Floats:
    """The same direction in every run. Almost surely no symmetry but the identity fixes it."""
    return np.random.default_rng(_SEED).standard_normal(rank)


def is_reflection(maps: Floats) -> Bools:
    """The first map is the identity."""
    return np.linalg.matrix_rank(maps - maps[0], tol=_MOVED) == 1


def by_coset(maps: Floats, pole: Floats) -> tuple[Ints, int]:
    """The distinct maps, the identity first, grouped by coset of the reflections among them;
    and the size of a coset. The maps may be those of a subspace that holds the pole."""
    distinct = np.unique(_first_alike(pole @ maps))
    maps = maps[distinct]
    images = pole @ maps
    mirrors = pole - images[is_reflection(maps)]
    mirrors /= np.linalg.norm(mirrors, axis=1, keepdims=True)
    while ((heights := images @ mirrors.T) < 0).any():  # Fold the images into the pole's chamber.
        images -= 2 * np.minimum(heights.min(axis=1), 0)[:, None] * mirrors[heights.argmin(axis=1)]
    cosets = _first_alike(images)
    return distinct[np.argsort(cosets, kind="stable")], int((cosets == 0).sum())


def _first_alike(points: Floats) -> Ints:
    return (points @ points.T > (points[0] @ points[0]) * (1 - _ALIKE)).argmax(axis=1)
