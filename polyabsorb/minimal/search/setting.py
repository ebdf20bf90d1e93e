"""The vectors and their symmetries in wide numbers. Call these in a decimal context."""

from decimal import getcontext, localcontext

import numpy as np

from polyabsorb.arithmetic.arrays import Ints
from polyabsorb.minimal.search.levels import Levels
from polyabsorb.minimal.search.tables import CHAMBER, LEVEL, WALL, Space
from polyabsorb.minimal.search.wide import Precision, Wides, as_decimals
from polyabsorb.vectors.frame import Frame
from polyabsorb.vectors.symmetry import Symmetries


def make_space(levels: Levels, precision: Precision) -> Space:
    """Its projectors and chambers are still to be found."""
    group, frame = levels.group, levels.group.frame
    vectors, rank = decimal_vectors(frame), frame.rank
    signed = np.stack([vectors, -vectors], axis=1).reshape(-1, rank)
    images = 2 * group.images + (group.signs < 0)
    records = np.zeros(len(levels.ranks), LEVEL)
    records["rank"], records["basis"][:, :rank] = levels.ranks, 2 * levels.bases
    return Space(
        rank=rank,
        escape=precision.escape,
        tie=precision.tie,
        axes=precision.array(as_decimals(np.eye(rank + 1)), rank),
        vectors=precision.array(signed, rank),
        units=precision.array(signed / np.sqrt((signed * signed).sum(axis=1))[:, None], rank),
        matrices=precision.array(symmetry_columns(group), rank),
        letters=np.stack([images, images ^ 1], axis=2).reshape(len(group), -1).astype(np.int32),
        products=group.products,
        inverses=(group.products == 0).argmax(axis=1),
        levels=records,
        projectors=precision.zeros(rank, len(records), rank),
        wider=levels.wider,
        chambers=np.zeros(0, CHAMBER),
        sides=np.zeros((0, len(frame)), dtype=np.int8),
        walls=np.zeros(0, WALL),
        stabilisers=np.zeros(1, dtype=int),
    )


def decimal_vectors(frame: Frame) -> Wides:
    """The frame's vectors, in units of the longest."""
    vectors = frame.decimals(getcontext().prec + 1)
    return vectors / (vectors * vectors).sum(axis=1).max().sqrt()


def symmetry_columns(group: Symmetries) -> Wides:
    """Each element is the sum of its images of the base, times the dual basis."""
    if not group.frame.is_exact or len(group) == 2:
        return as_decimals(group.matrices.transpose(0, 2, 1))
    with localcontext(prec=2 * getcontext().prec):  # The dual basis loses up to δ².
        base, vectors = group.base, decimal_vectors(group.frame)
        rests = np.array([projector_along(vectors, base[base != t]) @ vectors[t] for t in base])
        dual = rests / (rests * rests).sum(axis=1)[:, None]
        return dual.T @ (vectors[group.images[:, base]] * group.signs[:, base, None].astype(object))


def projector_along(vectors: Wides, basis: Ints) -> Wides:
    """The basis may end in −1s."""
    projector = as_decimals(np.eye(vectors.shape[1]))
    for vector in vectors[basis[basis >= 0]]:
        rest = projector @ (projector @ vector)  # Twice, as a near-dependent vector cancels.
        projector = projector - np.outer(rest, rest / (rest @ rest))
    return projector
