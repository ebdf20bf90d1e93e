"""The search for the vector and hyperplane that are closest without meeting."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations
from typing import Any

import numpy as np

from polyabsorb.arithmetic import field_vectors, integers
from polyabsorb.arithmetic.arrays import Bools
from polyabsorb.arithmetic.field_vectors import NEAR, FieldVectors
from polyabsorb.arithmetic.number_fields import FieldNumber
from polyabsorb.runtime.budget import Budget
from polyabsorb.vectors.covers import FlatBatch, covers
from polyabsorb.vectors.frame import ExactVectors, Frame
from polyabsorb.vectors.orbits import SharedOrbits
from polyabsorb.vectors.structure import simple_roots

_ROUNDING = Fraction(1, 2**100)
"""Covers the width of a few products of `FieldNumber.bounds`."""


@dataclass(frozen=True, eq=False)
class Gap:
    """The squared distance from a unit direction to a hyperplane, given by its members."""

    squared: Any  # a float, a Fraction, or an algebraic FieldNumber
    vector: int
    members: Bools
    is_rounded_up: bool = False

    def __lt__(self, other: "Gap") -> bool:
        return bool(self.squared < other.squared)

    @property
    def bounds(self) -> tuple[Fraction, Fraction]:
        if isinstance(self.squared, FieldNumber):
            return self.squared.bounds
        return Fraction(self.squared) * (1 - _ROUNDING * self.is_rounded_up), Fraction(self.squared)


def hyperplanes(frame: Frame, shared: SharedOrbits, budget: Budget) -> Iterator[FlatBatch]:
    """At least one hyperplane from every orbit, by the cheapest route that applies."""
    count, rank = len(frame), frame.rank
    if rank == 1:
        yield FlatBatch.origin(frame)
    elif rank > 3 and (roots := simple_roots(frame)) is not None:
        # Under a reflection group every flat is the image of one spanned by simple roots.
        yield from spanned_by(frame, combinations(roots[0].tolist(), rank - 1))
    elif rank > 6 and count <= 2 * rank and math.comb(count, rank - 1) <= 2**rank:
        yield from spanned_by(frame, combinations(range(count), rank - 1))
    else:
        ridges = shared.of_directions(frame, budget).level(rank - 2, budget).flats
        yield from (batch.flats() for batch in covers(frame, ridges))


def random_hyperplanes(frame: Frame) -> Iterator[FlatBatch]:
    """An endless seeded stream of hyperplanes."""
    random = np.random.default_rng(0)
    while True:
        order = random.permutation(len(frame))[
            : max(4 * frame.rank, int(random.integers(len(frame))))
        ]
        yield from spanned_by(frame, [frame.independent(order)[: frame.rank - 1]])


def spanned_by(frame: Frame, subsets: Iterable[Sequence[int]]) -> Iterator[FlatBatch]:
    """The span of each subset of d − 1 vectors; an empty batch where they are dependent."""
    for subset in subsets:
        if frame.exact:
            rows = frame.exact.subset(subset).directions
            normals = np.array(integers.null_space(rows, frame.rank), dtype=object)
            members = frame.exact.matrix @ normals[0] == 0
        elif frame.in_field:
            normals = field_vectors.null_space(
                frame.in_field.directions[list(subset)], frame.in_field.field
            )
            members = ~(frame.in_field.directions @ normals[0]).astype(bool)
        else:
            _, sizes, axes = np.linalg.svd(frame.units[list(subset)].reshape(-1, frame.rank))
            normals = axes[(sizes > frame.rank_tol / frame.rank).sum() :]
            members = np.abs(frame.units @ normals[0]) <= frame.rank_tol
        yield FlatBatch(members[None], normals[None, :1])[: int(len(normals) == 1)]


def least_gap(frame: Frame, planes: FlatBatch) -> Gap:
    """The closest pair of a hyperplane in the batch and a vector outside it."""
    if frame.exact:
        return _least_exact_gap(frame.exact, planes)
    if frame.in_field:
        return _least_gap_in_field(frame.in_field, planes)
    distances = np.where(planes.members, np.inf, np.abs(planes.normals[:, 0] @ frame.units.T))
    plane, vector = np.unravel_index(distances.argmin(), distances.shape)
    return Gap(min(1.0, float(distances[plane, vector]) ** 2), int(vector), planes.members[plane])


def _least_gap_in_field(vectors: FieldVectors, planes: FlatBatch) -> Gap:
    normals, dual = planes.normals[:, 0], 1 / vectors.weights
    distances = np.abs(field_vectors.unit_floats(normals, dual) @ vectors.units.T)
    distances[planes.members] = np.inf
    near = np.argwhere(distances <= distances.min() + NEAR).tolist()
    pairs = {
        (normals[p] @ vectors.directions[v], tuple(normals[p]), vectors.squares[v]): (p, v)
        for p, v in reversed(near)
    }
    gaps = []
    for (product, normal, square), (p, v) in pairs.items():
        if vectors.field.is_algebraic:
            squared = product * product / (normals[p] * normals[p] @ dual * square)
        else:  # Ties may be undecidable, and the quotient long.
            size = sum(
                min(map(abs, x.bounds)) ** 2 * w.bounds[0]
                for x, w in zip(normal, dual, strict=True)
            )
            squared = max(map(abs, product.bounds)) ** 2 / (size * square.bounds[0])
        gaps.append(Gap(squared, v, planes.members[p], not vectors.field.is_algebraic))
    return min(gaps)


def _least_exact_gap(vectors: ExactVectors, planes: FlatBatch) -> Gap:
    normals = planes.normals[:, 0]
    products = integers.safe_matmul(normals, vectors.matrix.T)
    common = math.lcm(*vectors.weights)
    dual = np.array([common // weight for weight in vectors.weights], dtype=object)
    normal_squares = normals.astype(object) ** 2 @ dual
    # Each ratio is a few roundings away from exact integers, so the true least is among those
    # within 1e-9 of the least float.
    if integers.largest(normal_squares) * integers.largest(vectors.squares) < 10**300:
        sizes = np.outer(normal_squares.astype(float), vectors.squares.astype(float))
        ratios = products.astype(float) ** 2 / sizes
    else:
        sizes = np.outer(normal_squares, vectors.squares)
        ratios = (products.astype(object) ** 2 * common / sizes).astype(float)
    ratios[planes.members] = np.inf
    near = np.argwhere(ratios <= max(ratios.min() * (1 + 1e-9), 1e-305)).tolist()
    pairs = {
        (abs(int(products[p, v])), normal_squares[p] * vectors.squares[v]): (p, v)
        for p, v in reversed(near)
    }
    squared, (plane, vector) = min(
        (Fraction(product**2 * common, size), pair) for (product, size), pair in pairs.items()
    )
    return Gap(squared, vector, planes.members[plane])
