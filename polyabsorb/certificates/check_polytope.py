"""The upper bound from a polytope P = {x : |⟨g·u, x⟩| ≤ offset(u)} that absorbs.

docs/certificates.md states each inequality and proves that together they suffice.
"""

from fractions import Fraction
from typing import Any

import numpy as np

from polyabsorb.arithmetic.arrays import Exact, Ints
from polyabsorb.certificates import fields
from polyabsorb.certificates.check_rows import CHUNK, WEIGHT_BITS, Inequalities, RowCheck
from polyabsorb.certificates.check_shadow import check_shadow
from polyabsorb.certificates.fields import require
from polyabsorb.certificates.part import Part
from polyabsorb.runtime.budget import Budget
from polyabsorb.runtime.limits import Limit

MAX_SYMMETRIES = Limit("max-symmetries", 4_000)
MAX_ROWS = Limit("max-rows", 50_000_000)
MAX_POLYTOPE_RANK = Limit("max-solver-rank", 10)


def polytope_radius_squared(
    part: Part, proof: Any, budget: Budget, bits: int = WEIGHT_BITS
) -> Fraction:
    """Check that P absorbs; return a bound on the squared radius of conv ⋃ (π_t P + [−t, t])."""
    MAX_POLYTOPE_RANK.check(part.rank, "rank of a part with a polytope proof")
    require(part.rank > 1, "a polytope proof needs rank 2 or more")
    unit = fields.rational(fields.field(proof, "unit"), "unit")
    require(unit > 0, "'unit' must be positive")
    scale, denominator = fields.integer(proof, "scale", 1), fields.integer(proof, "denominator", 1)
    matrices, moves = checked_symmetries(
        part, fields.items(proof, "symmetries"), denominator, budget
    )
    directions = fields.integers(fields.field(proof, "directions"), (None, part.rank), "directions")
    MAX_ROWS.check(len(directions) * part.count, "directions times vectors")
    offsets = fields.integers(fields.field(proof, "offsets"), (len(directions),), "offsets")
    require((offsets > 0).all(), "an offset is not positive")
    own = Inequalities(directions * denominator, offsets, scale * denominator)

    pairs = fields.integers(fields.field(proof, "images"), (None, 2), "images")
    sources = fields.indices(pairs[:, 0], len(directions), "images")
    elements = fields.indices(pairs[:, 1], len(matrices), "images")
    normals = np.empty((len(pairs), part.rank), dtype=object)
    for start in range(0, len(pairs), CHUNK):
        budget.check("checking the outer set")
        some = slice(start, start + CHUNK)
        normals[some] = (matrices[elements[some]] @ directions[sources[some], :, None])[:, :, 0]
    images = Inequalities(normals, offsets[sources], own.scale)

    radii: dict[int, int] = {}
    for shadow in fields.items(proof, "shadows"):
        t, radius = fields.integer(shadow, "vector", 0), fields.integer(shadow, "radius", 1)
        require(t < part.count, "a shadow names no vector")
        stabiliser = {g: matrices[g] for g in np.flatnonzero(moves[:, t] == t).tolist()}
        check_shadow(
            RowCheck(part, t, radius, unit, images, budget, bits), shadow, stabiliser, denominator
        )
        radii |= dict.fromkeys(moves[:, t].tolist(), radius)
    require(len(radii) == part.count, "a vector has no shadow")

    tables = fields.items(proof, "rows")
    require(len(tables) == part.count, "'rows' must hold one table for each vector")
    for t, table in enumerate(tables):
        budget.report(f"checking the outer set: vector {t + 1} of {part.count}")
        moving = part.inner(directions, part.directions[t]) != 0
        RowCheck(part, t, radii[t], unit, images, budget, bits).require(
            own, table, moving, "direction"
        )
    return max((radii[t] * unit) ** 2 + part.lengths_squared[t] for t in range(part.count))


def checked_symmetries(
    part: Part, listed: list[Any], denominator: int, budget: Budget
) -> tuple[Exact, Ints]:
    """The matrices, and where each sends each vector. They need not be closed under products."""
    MAX_SYMMETRIES.check(len(listed), "symmetries in the certificate")
    matrices = fields.integers(listed, (None, part.rank, part.rank), "symmetries")
    metric = np.diag(part.weights)
    moves = []
    for number, matrix in enumerate(matrices):
        budget.check("checking the symmetries")
        orthogonal = (matrix.T @ metric @ matrix == metric * denominator**2).all()
        require(orthogonal, f"symmetry {number} is not orthogonal")
        moves.append([part.find(image, t) for t, image in enumerate(part.directions @ matrix.T)])
        require(None not in moves[-1], f"symmetry {number} does not preserve the vectors")
    return matrices, np.array(moves, dtype=np.int64).reshape(len(matrices), part.count)
