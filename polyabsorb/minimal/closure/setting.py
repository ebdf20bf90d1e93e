"""The vectors, their symmetries and their flats, as plain arrays for the kernels."""

from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from polyabsorb.arithmetic.arrays import Bools, Floats, Ints
from polyabsorb.minimal.closure.index import Group
from polyabsorb.minimal.closure.wide import Precision, Tolerances, Wides, decimals
from polyabsorb.runtime.budget import Budget
from polyabsorb.runtime.limits import MAX_FLATS
from polyabsorb.vectors.flats import distinct_rows, flat_orbits
from polyabsorb.vectors.frame import Frame
from polyabsorb.vectors.symmetry import Symmetries


@dataclass(frozen=True, eq=False)
class FlatOrbits:
    """The F flats of rank 1 and more, by rank. Each of their L orbits is one *level* of the search,
    solved for the representative flat only; the last is the whole space."""

    members: Bools  # (F, n)
    level_of: Ints  # (F,)
    carriers: Ints  # (F,) an element that sends the level's flat to this one
    representatives: Ints  # (L,)
    ranks: Ints  # (L,)
    bases: Ints  # (L, d) independent members of the level's flat, then −1


class Setting(NamedTuple):
    """n vectors of rank d in orthonormal coordinates, scaled to a longest length of 1."""

    vectors: Wides  # (n, d)
    group: Group
    inverses: Ints  # (order,)
    images: Ints  # (order, n) where each vector goes, up to sign
    holds: Bools  # (n, F) whether the flat holds the vector
    first_of_rank: Ints  # (d + 2,) where the flats of each rank start
    level_of: Ints  # (F,)
    carriers: Ints  # (F,)
    ranks: Ints  # (L,)
    bases: Ints  # (L, d)
    projectors: Wides  # (L, d, d) along each level's flat, once the level has begun
    tolerances: Tolerances


def list_flats(group: Symmetries, budget: Budget) -> FlatOrbits:
    frame, half = group.frame, group.images[: len(group) // 2]
    _, *batches = flat_orbits(frame, group, frame.rank - 1, budget, MAX_FLATS)
    layers = [*(batch.members for batch in batches), np.ones((1, len(frame)), dtype=bool)]
    sources, alone = np.argsort(half, axis=1), np.zeros(1, dtype=int)
    orbits, carriers, ranks, bases, total = [], [], [], [], 0
    for rank, layer in enumerate(layers, start=1):
        MAX_FLATS.check(total + len(layer), "number of flats")
        for flat in layer:
            budget.check("listing the flats")
            first = np.sort(distinct_rows(flat[sources])[0]) if len(half) > 1 else alone
            orbits.append(flat[sources[first]])
            carriers.append(first)
            MAX_FLATS.check(total := total + len(first), "number of flats")
        ranks += [rank] * len(layer)
        bases.append(_spread_bases(frame.units, layer, rank))
    sizes = np.array([len(orbit) for orbit in orbits])
    return FlatOrbits(
        members=np.concatenate(orbits),
        level_of=np.repeat(np.arange(len(sizes)), sizes),
        carriers=np.concatenate(carriers),
        representatives=np.cumsum(sizes) - sizes,
        ranks=np.array(ranks),
        bases=np.concatenate(bases),
    )


def _spread_bases(units: Floats, members: Bools, rank: int) -> Ints:
    """Each next vector is the member that lies farthest from the span so far."""
    listed = np.argsort(~members, axis=1, kind="stable")[:, : members.sum(axis=1).max()]
    free = np.take_along_axis(members, listed, axis=1)
    rest, flats = units[listed], np.arange(len(members))
    bases = np.full((len(members), units.shape[1]), -1)
    for place in range(rank):
        norms = np.where(free, np.linalg.norm(rest, axis=2), -1)
        best = (norms >= norms.max(axis=1, keepdims=True) * (1 - 1e-6)).argmax(axis=1)
        bases[:, place], free[flats, best] = listed[flats, best], False
        axes = rest[flats, best] / np.maximum(norms[flats, best], 1e-300)[:, None]
        rest = rest - (rest @ axes[:, :, None]) * axes[:, None]
    return bases


def make_setting(group: Symmetries, flats: FlatOrbits, precision: Precision) -> Setting:
    """Call it in the precision's decimal context."""
    matrices = _decimal_matrices(group)
    products = group.products.astype(np.int64)
    rank_of_flat = flats.ranks[flats.level_of]
    return Setting(
        vectors=precision.array(decimal_vectors(group.frame)),
        group=Group(precision.array(matrices), products, precision.tolerances.tie),
        inverses=(products == 0).argmax(axis=1),
        images=group.images.astype(np.int64),
        holds=np.ascontiguousarray(flats.members.T),
        first_of_rank=np.searchsorted(rank_of_flat, np.arange(group.frame.rank + 2)),
        level_of=flats.level_of,
        carriers=flats.carriers,
        ranks=flats.ranks,
        bases=flats.bases,
        projectors=precision.zeros(len(flats.ranks), group.frame.rank, group.frame.rank),
        tolerances=precision.tolerances,
    )


def _roots(squares: Iterable[Fraction | int]) -> Wides:
    return np.array([(Decimal(square.numerator) / square.denominator).sqrt() for square in squares])


def decimal_vectors(frame: Frame) -> Wides:
    """The setting's vectors, to the precision of the decimal context."""
    if (exact := frame.exact) is None:
        return decimals(frame.coordinates / frame.lengths.max())
    longest, pairs = (
        max(exact.lengths_squared),
        zip(exact.lengths_squared, exact.squares, strict=True),
    )
    scales = _roots(length / (longest * square) for length, square in pairs)
    return exact.matrix * scales[:, None] * _roots(exact.weights)


def _decimal_matrices(group: Symmetries) -> Wides:
    if group.frame.exact is None:
        return decimals(group.matrices)
    (whole, denominator), units = group.exact_matrices, _roots(group.frame.exact.weights)
    return whole * (units[:, None] / (units * denominator))


def projector_along(vectors: Wides, basis: Ints) -> Wides:
    """In Decimals. The basis may end in −1s."""
    projector = np.identity(vectors.shape[1], dtype=object) * Decimal(1)
    for vector in vectors[basis[basis >= 0]]:
        rest = projector @ (projector @ vector)  # Twice, as a near-dependent vector cancels.
        projector = projector - np.outer(rest, rest / (rest @ rest))
    return projector
