"""An absorbing polytope with the reasons why it absorbs, still in floating point."""

from dataclasses import dataclass

import numpy as np

from polyabsorb.arithmetic.arrays import Bools, Floats, Ints
from polyabsorb.vectors.symmetry import Symmetries


@dataclass(frozen=True, eq=False)
class Sums:
    """For each listed claim, the weighted images of directions that add up to its target."""

    claims: Ints
    nodes: Ints
    elements: Ints
    weights: Floats

    @staticmethod
    def none(width: int) -> "Sums":
        whole = np.zeros((0, width), dtype=np.int64)
        return Sums(whole[:, 0], whole, whole, np.zeros((0, width)))


@dataclass(frozen=True, eq=False)
class Shadow:
    """The proof that the polytope's projection along one vector has at most this radius."""

    vector: int
    radius: float
    axes: Floats
    pole: Floats
    levels: int
    splits: Ints
    bounds: Floats
    sums: Sums
    apexes: Floats


@dataclass(frozen=True, eq=False)
class Outline:
    """The set of x with ⟨g·u, x⟩ ≤ offset for all directions u and elements g.

    Lengths are in units of the longest vector. `orthogonal[i, t]` says that direction i is meant to
    lie exactly in t^⊥; `sums` has one entry for each vector.
    """

    group: Symmetries
    directions: Floats
    orthogonal: Bools
    offsets: Floats
    sums: list[Sums]
    shadows: list[Shadow]
