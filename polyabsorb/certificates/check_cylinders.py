"""The upper bound by cylinders: radii for the flats that pass the recursion's inequality.

One flat from each orbit is listed. The manual's page on certificates says why that is enough.
"""

import math
from collections.abc import Iterator
from fractions import Fraction
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from polyabsorb.arithmetic.arrays import Bools, Exact, Ints
from polyabsorb.certificates import fields
from polyabsorb.certificates.fields import MAX_INTEGER_BITS, require
from polyabsorb.certificates.part import FormulaPart, Part
from polyabsorb.runtime.budget import Budget
from polyabsorb.runtime.limits import Limit

MAX_CYLINDER_CELLS = Limit("max-cylinder-cells", 4_000_000)
_CELLS_A_STEP = 50_000


def cylinder_cells(n_flats: int, n_symmetries: int, count: int, rank: int) -> int:
    """The numbers that a check holds, for so many vectors of this rank."""
    return n_flats * (count + rank**2) + n_symmetries * count


def cylinders_radius(part: Part, proof: Any, budget: Budget) -> Fraction:
    """At least the radius of C_T, and so at least G."""
    spans = fields.table(proof, "flats", (None, 2), 0, math.inf)
    n_flats, n_symmetries = len(spans) + 1, len(fields.items(proof, "symmetries"))
    cells = cylinder_cells(n_flats, n_symmetries, part.count, part.rank)
    MAX_CYLINDER_CELLS.check(cells, "size of the flats and their symmetries")
    is_tree = spans < np.column_stack([np.arange(1, n_flats), np.full(len(spans), part.count)])
    require(is_tree.all(), "a flat must be an earlier one and a vector")
    radii = [Fraction(0), *(fields.rational(x, "radii") for x in fields.items(proof, "radii"))]
    require(len(radii) == n_flats, "each flat needs one radius")
    images = _symmetries(part, proof, budget)
    covers = fields.table(proof, "covers", (None, 3), 0, np.array([n_flats, n_flats, len(images)]))
    flats = _distances(part, spans, budget)
    wider = _wider_flats(flats, covers, images, budget)
    _check_radii(part, flats, wider, radii, budget)
    return max(radii)


class _Flats(NamedTuple):
    """Direction t has the squared distance `apart[V, t] / minors[V]` from flat V."""

    ranks: Ints
    apart: Exact
    minors: Exact
    members: Bools


def _distances(part: Part, spans: Ints, budget: Budget) -> _Flats:
    """Gram–Schmidt without fractions: a flat's minor is the Gram determinant of its basis."""
    divide = np.true_divide if isinstance(part, FormulaPart) else np.floor_divide
    ranks = np.zeros(len(spans) + 1, dtype=int)
    for flat, parent in enumerate(spans[:, 0].tolist(), start=1):
        ranks[flat] = ranks[parent] + 1
    apart = np.tile(part.squares, (len(ranks), 1))
    minors = np.ones(len(ranks), dtype=object)
    along = np.zeros((len(ranks), part.rank, part.rank), dtype=object)  # The minor times π_V.
    along[0] = np.eye(part.rank, dtype=int)
    for rank in range(1, ranks.max() + 1):
        for new in _batches(np.flatnonzero(ranks == rank), part.directions.size, budget):
            parents, vectors = spans[new - 1].T
            minors[new] = apart[parents, vectors]
            require(all(minors[new]), "a flat is widened by a vector that lies in it")
            normals = (along[parents] * part.directions[vectors, None]).sum(axis=2)
            covectors, before, after = normals * part.weights, minors[parents], minors[new]
            products = covectors @ part.directions.T
            apart[new] = divide(
                after[:, None] * apart[parents] - products * products, before[:, None]
            )
            projectors = (
                after[:, None, None] * along[parents] - normals[:, :, None] * covectors[:, None]
            )
            along[new] = divide(projectors, before[:, None, None])
    return _Flats(ranks, apart, minors, ~apart.astype(bool))


def _symmetries(part: Part, proof: Any, budget: Budget) -> Ints:
    """(symmetries, n) the vector that each one makes of each vector, up to sign.

    A map that keeps each vector's length, and its angles with a basis, is orthogonal.
    """
    signed = fields.table(proof, "symmetries", (None, part.count), 0, 2 * part.count)
    images, signs = signed % part.count, np.where(signed < part.count, 1, -1)
    if (signed == np.arange(part.count)).all():
        return images
    labels: dict[Any, int] = {}

    def label(value: Any) -> int:
        return labels.setdefault(value, len(labels) + 1)

    @cache
    def angles_with(t: int) -> list[int]:
        """Equal numbers for equal cosines, and opposite ones for opposite cosines."""
        budget.check("checking the symmetries")
        products = part.inner(part.directions, part.directions[t])
        squares = products * products * Fraction(1) / part.squares / part.squares[t]
        return [
            label(x) * (1 if p > 0 else -1) if p else 0
            for x, p in zip(squares, products, strict=True)
        ]

    lengths = np.array(list(map(label, part.lengths_squared)))
    require((lengths[images] == lengths).all(), "a symmetry changes a length")
    basis: list[int] = []
    for t in range(part.count):
        if len(basis) < part.rank and part.rank_of([*basis, t]) > len(basis):
            basis.append(t)
            targets, which = np.unique(images[:, t], return_inverse=True)
            angles = np.array(list(map(angles_with, targets.tolist())))[which[:, None], images]
            is_kept = angles * signs * signs[:, [t]] == angles_with(t)
            require(is_kept.all(), "a symmetry changes an angle")
    return images


def _wider_flats(flats: _Flats, covers: Ints, images: Ints, budget: Budget) -> Ints:
    """(flats, n) a listed flat with the image V + t, for each V and each t outside it."""
    wider = np.full(flats.members.shape, -1)
    for some in _batches(covers, flats.members.shape[1], budget):
        lower, upper, symmetry = some.T
        held = np.zeros((len(some), flats.members.shape[1]), dtype=bool)
        np.put_along_axis(held, images[symmetry], flats.members[upper], axis=1)
        is_above = flats.ranks[upper] == flats.ranks[lower] + 1
        require(is_above.all() and (held >= flats.members[lower]).all(), "a cover is none")
        rows, vectors = np.nonzero(held)
        wider[lower[rows], vectors] = upper[rows]
    missing = np.argwhere((wider < 0) & ~flats.members)
    if len(missing):
        raise fields.Invalid("the span of flat {} and vector {} is missing".format(*missing[0]))
    return wider


def _check_radii(
    part: Part, flats: _Flats, wider: Ints, radii: list[Fraction], budget: Budget
) -> None:
    """A = ρ_W²·sin²θ − ρ_V² − ℓ² ≥ 0 and A² ≥ 4·ρ_V²·ℓ²·cos²θ, with the denominators cleared."""
    squares = [radius**2 for radius in radii] + list(part.lengths_squared)
    common = 1
    for bottom in {x.denominator for x in squares if isinstance(x, Fraction)}:
        common = math.lcm(common, bottom)
        MAX_INTEGER_BITS.check(common.bit_length(), "bits of the radii's common denominator")
    whole = [int(x * common) if isinstance(x, Fraction) else x * common for x in squares]
    of_flats, of_vectors = np.split(np.array(whole, dtype=object), [len(radii)])
    for pairs in _batches(np.argwhere(~flats.members), 1, budget):
        flat, t = pairs.T
        sines, ones = flats.apart[flat, t], flats.minors[flat] * part.squares[t]
        lower, length = of_flats[flat], of_vectors[t]
        room = of_flats[wider[flat, t]] * sines - (lower + length) * ones
        passes = (room >= 0) & (room * room >= 4 * lower * length * (ones - sines) * ones)
        small = wider[flat, t][passes.argmin()]
        require(passes.all(), f"the radius of flat {small} is too small")


def _batches(rows: Ints, cells_a_row: int, budget: Budget) -> Iterator[Ints]:
    step = max(1, _CELLS_A_STEP // cells_a_row)
    for start in range(0, len(rows), step):
        budget.check("checking the radii of the flats")
        yield rows[start : start + step]
