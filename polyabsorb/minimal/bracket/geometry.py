"""The vectors, their symmetries and their shadows, as plain arrays for the kernels."""

from typing import NamedTuple

import numpy as np

from polyabsorb.arithmetic.arrays import Floats, Ints
from polyabsorb.minimal.pole import by_coset, generic_pole
from polyabsorb.vectors.symmetry import Symmetries


class Geometry(NamedTuple):
    """n vectors of rank d, scaled to a longest length of 1; m = d − 1.

    The shadow along t is the projection of a set to t^⊥. Symmetric vectors have congruent shadows,
    so each orbit of vectors has one representative, whose t^⊥ carries the coordinates for all.
    Its stabiliser holds the elements that send it to ± itself.
    """

    units: Floats  # (n, d)
    lengths: Floats  # (n,)
    matrices: Floats  # (order, d, d)
    products: Ints  # (order, order) the column's map, then the row's
    inverses: Ints  # (order,)
    images: Ints  # (order, n) where each vector goes, up to sign
    orbit: Ints  # (n,) the orbit of each vector
    representatives: Ints  # (orbits,)
    to_representative: Ints  # (n,) an element that sends the vector to ± its representative
    projections: Floats  # (orbits, order, m, d) apply an element, then take shadow coordinates
    stabiliser_start: Ints  # (orbits + 1,) ranges in the next two arrays
    stabilisers: Ints  # (s,) the elements of each stabiliser, one for each map of the shadow
    stabiliser_maps: Floats  # (s, m + 1, m) those maps, each with its image of the pole
    coset_sizes: Ints  # (orbits,) a stabiliser is listed by cosets of its reflection subgroup
    pole: Floats  # (d,) a generic direction; the image nearest to it stands for an orbit


def make_geometry(group: Symmetries) -> Geometry:
    units, products = group.frame.units, group.products
    first = group.images.min(axis=0)
    representatives, orbit = np.unique(first, return_inverse=True)
    projections = np.array(
        [
            np.linalg.svd(units[[representative]])[2][1:] @ group.matrices
            for representative in representatives
        ]
    )
    pole = generic_pole(units.shape[1])
    stabilisers, stabiliser_maps, coset_sizes = [], [], []
    for projection, representative in zip(projections, representatives, strict=True):
        elements = np.flatnonzero(group.images[:, representative] == representative)
        maps = projection[elements] @ projection[0].T
        order, coset = by_coset(maps, pole[1:])
        stabilisers.append(elements[order])
        stabiliser_maps.append(
            np.concatenate([maps[order], (maps[order] @ pole[1:])[:, None]], axis=1)
        )
        coset_sizes.append(coset)
    return Geometry(
        units=np.ascontiguousarray(units),
        lengths=group.frame.lengths / group.frame.lengths.max(),
        matrices=group.matrices,
        products=products,
        inverses=(products == 0).argmax(axis=1),
        images=np.ascontiguousarray(group.images),
        orbit=orbit,
        representatives=representatives.astype(np.int64),
        to_representative=(group.images == first).argmax(axis=0),
        projections=projections,
        stabiliser_start=np.cumsum([0] + [len(elements) for elements in stabilisers]),
        stabilisers=np.concatenate(stabilisers),
        stabiliser_maps=np.concatenate(stabiliser_maps),
        coset_sizes=np.array(coset_sizes),
        pole=pole,
    )


def projected(geo: Geometry, vectors: Floats, along: Ints) -> Floats:
    """π_t of each row, each with its own t."""
    units = geo.units[along]
    return vectors - np.einsum("ia,ia->i", vectors, units)[:, None] * units
