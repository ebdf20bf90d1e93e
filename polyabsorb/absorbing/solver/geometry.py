"""The vectors, their symmetries and their shadows, as plain arrays for the kernels."""

from typing import NamedTuple

import numpy as np

from polyabsorb.arrays import Floats, Ints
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
    fixer_maps: Floats  # (fixers, m, m) those maps
    pole: Floats  # (d,) a generic direction; the image nearest to it stands for an orbit


def make_geometry(group: Symmetries) -> Geometry:
    units, products = group.frame.units, group.products()
    first = group.images.min(axis=0)
    leaders, orbit = np.unique(first, return_inverse=True)
    charts = np.array(
        [np.linalg.svd(units[[leader]])[2][1:] @ group.matrices for leader in leaders]
    )
    fixers, fixer_maps = [], []
    for chart, leader in zip(charts, leaders, strict=True):
        elements = np.flatnonzero(group.images[:, leader] == leader)
        maps = chart[elements] @ chart[0].T
        rounded = np.round(maps.reshape(len(maps), -1), 6) + 0.0
        distinct = np.sort(np.unique(rounded, axis=0, return_index=True)[1])
        fixers.append(elements[distinct])
        fixer_maps.append(maps[distinct])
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
        pole=np.random.default_rng(1).standard_normal(units.shape[1]),
    )
