"""The vectors, their symmetries and their shadows, as plain arrays for the kernels."""

from typing import NamedTuple

import numpy as np

from polyabsorb.arithmetic.arrays import Floats, Ints
from polyabsorb.vectors.symmetry import Symmetries


class Geometry(NamedTuple):
    """n vectors of rank d, scaled to a longest length of 1; m = d − 1.

    The shadow along t is the projection of a set to t^⊥. Symmetric vectors have congruent shadows,
    so each orbit of vectors has one leader, whose t^⊥ carries the coordinates for all of them.
    """

    units: Floats  # (n, d)
    lengths: Floats  # (n,)
    matrices: Floats  # (order, d, d)
    products: Ints  # (order, order) the column's map, then the row's
    inverses: Ints  # (order,)
    images: Ints  # (order, n) where each vector goes, up to sign
    orbit: Ints  # (n,) the orbit of each vector
    leaders: Ints  # (orbits,)
    to_leader: Ints  # (n,) an element that sends the vector to ± its leader
    charts: Floats  # (orbits, order, m, d) apply an element, then take shadow coordinates
    fixer_start: Ints  # (orbits + 1,) ranges in the next two arrays
    fixers: Ints  # elements that send a leader to ± itself, one for each map of its shadow
    fixer_maps: Floats  # (fixers, m + 1, m) those maps, each with its image of a generic direction
    cosets: Ints  # (orbits,) fixers come in cosets of their reflection subgroup, of this size
    pole: Floats  # (d,) a generic direction; the image nearest to it stands for an orbit


def make_geometry(group: Symmetries) -> Geometry:
    units, products = group.frame.units, group.products()
    first = group.images.min(axis=0)
    leaders, orbit = np.unique(first, return_inverse=True)
    charts = np.array(
        [np.linalg.svd(units[[leader]])[2][1:] @ group.matrices for leader in leaders]
    )
    pole = np.random.default_rng(1).standard_normal(units.shape[1:2])
    fixers, fixer_maps, cosets = [], [], []
    for chart, leader in zip(charts, leaders, strict=True):
        elements = np.flatnonzero(group.images[:, leader] == leader)
        maps = chart[elements] @ chart[0].T
        order, coset = _by_coset(maps, pole[1:])
        fixers.append(elements[order])
        fixer_maps.append(np.concatenate([maps[order], (maps[order] @ pole[1:])[:, None]], axis=1))
        cosets.append(coset)
    return Geometry(
        units=np.ascontiguousarray(units),
        lengths=group.frame.lengths / group.frame.lengths.max(),
        matrices=group.matrices,
        products=products,
        inverses=(products == 0).argmax(axis=1),
        images=np.ascontiguousarray(group.images),
        orbit=orbit,
        leaders=leaders.astype(np.int64),
        to_leader=(group.images == first).argmax(axis=0),
        charts=charts,
        fixer_start=np.cumsum([0] + [len(elements) for elements in fixers]),
        fixers=np.concatenate(fixers),
        fixer_maps=np.concatenate(fixer_maps),
        cosets=np.array(cosets),
        pole=pole,
    )


def _by_coset(maps: Floats, pole: Floats) -> tuple[Ints, int]:
    """The distinct maps, the identity first, grouped by coset; and the size of a coset."""
    distinct = np.unique(_first_alike(pole @ maps))
    maps = maps[distinct]
    images = pole @ maps
    moves_a_line = np.linalg.matrix_rank(maps - np.eye(len(pole)), tol=1e-7) == 1
    mirrors = pole - images[moves_a_line]
    mirrors /= np.linalg.norm(mirrors, axis=1, keepdims=True)
    while ((heights := images @ mirrors.T) < 0).any():  # Fold the images into the pole's chamber.
        images -= 2 * np.minimum(heights.min(axis=1), 0)[:, None] * mirrors[heights.argmin(axis=1)]
    cosets = _first_alike(images)
    return distinct[np.argsort(cosets, kind="stable")], int((cosets == 0).sum())


def _first_alike(points: Floats) -> Ints:
    return (points @ points.T > (points[0] @ points[0]) * (1 - 1e-11)).argmax(axis=1)


def projected(geo: Geometry, vectors: Floats, along: Ints) -> Floats:
    """π_t of each row, each with its own t."""
    units = geo.units[along]
    return vectors - np.einsum("ia,ia->i", vectors, units)[:, None] * units
