"""The upper bound from a polytope P = {x : ⟨g·u, x⟩ ≤ offset(u)} that absorbs.

docs/certificates.md states each inequality and proves that together they suffice.
"""

from dataclasses import dataclass
from fractions import Fraction
from itertools import product
from typing import Any

import flint
import numpy as np

from polyabsorb.arrays import Bools, Exact, Ints
from polyabsorb.budget import Budget
from polyabsorb.certificates import fields
from polyabsorb.certificates.fields import require
from polyabsorb.certificates.part import Part
from polyabsorb.limits import Limit

MAX_SYMMETRIES = Limit("max-symmetries", 4_000)
MAX_ROWS = Limit("max-rows", 50_000_000)
MAX_POLYTOPE_RANK = Limit("max-solver-rank", 10)
WEIGHT_BITS = 56
_MOST_LEVELS = 256
_CHUNK = 20_000


@dataclass(frozen=True, eq=False)
class Inequalities:
    """⟨normals[i], x⟩ ≤ scale · offsets[i] · unit."""

    normals: Exact
    offsets: Exact
    scale: int


def polytope_radius_squared(part: Part, proof: Any, budget: Budget) -> Fraction:
    """Check that P absorbs; return a bound on the squared radius of conv ⋃ (π_t P + [−t, t])."""
    MAX_POLYTOPE_RANK.check(part.rank, "rank of a part with a polytope proof")
    require(part.rank > 1, "a polytope proof needs rank 2 or more")
    unit = fields.rational(fields.field(proof, "unit"), "unit")
    require(unit > 0, "'unit' must be positive")
    scale, denominator = fields.integer(proof, "scale", 1), fields.integer(proof, "denominator", 1)
    matrices, moves = _symmetries(part, fields.items(proof, "symmetries"), denominator, budget)
    directions = fields.integers(fields.field(proof, "directions"), (None, part.rank), "directions")
    MAX_ROWS.check(len(directions) * part.count, "directions times vectors")
    offsets = fields.integers(fields.field(proof, "offsets"), (len(directions),), "offsets")
    require((offsets > 0).all(), "an offset is not positive")
    own = Inequalities(directions * denominator, offsets, scale * denominator)

    pairs = fields.integers(fields.field(proof, "images"), (None, 2), "images")
    sources = fields.indices(pairs[:, 0], len(directions), "images")
    elements = fields.indices(pairs[:, 1], len(matrices), "images")
    normals = np.empty((len(pairs), part.rank), dtype=object)
    for start in range(0, len(pairs), _CHUNK):
        budget.check("checking the outer set")
        some = slice(start, start + _CHUNK)
        normals[some] = (matrices[elements[some]] @ directions[sources[some], :, None])[:, :, 0]
    images = Inequalities(normals, offsets[sources], own.scale)

    radii: dict[int, int] = {}
    for shadow in fields.items(proof, "shadows"):
        t, radius = fields.integer(shadow, "vector", 0), fields.integer(shadow, "radius", 1)
        require(t < part.count, "a shadow names no vector")
        _check_shadow(_RowCheck(part, t, radius, unit, images, budget), shadow, denominator)
        radii |= dict.fromkeys(moves[:, t].tolist(), radius)
    require(len(radii) == part.count, "a vector has no shadow")

    tables = fields.items(proof, "rows")
    require(len(tables) == part.count, "'rows' must hold one table for each vector")
    for t, table in enumerate(tables):
        budget.report(f"checking the outer set: vector {t + 1} of {part.count}")
        moving = part.inner(directions, part.directions[t]) != 0
        _RowCheck(part, t, radii[t], unit, images, budget).require(own, table, moving, "direction")
    return max((radii[t] * unit) ** 2 + part.lengths_squared[t] for t in range(part.count))


def _symmetries(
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


@dataclass(frozen=True, eq=False)
class _RowCheck:
    """Proves offset ≥ |⟨u, t⟩| + Σ λ_j · offset_j + radius · ‖π_t u − Σ λ_j u_j‖ for one t."""

    part: Part
    t: int
    radius: int
    unit: Fraction
    images: Inequalities
    budget: Budget

    def require(self, claims: Inequalities, table: Any, needed: Bools, what: str) -> None:
        """A claim with no row in the table has all λ equal to 0."""
        width = self.part.rank - 1
        rows = fields.integers(table, (None, 1 + 2 * width), "rows")
        listed = fields.indices(rows[:, 0], len(needed), "rows")
        members = fields.indices(rows[:, 1 : 1 + width], len(self.images.offsets), "rows")
        weights = rows[:, 1 + width :]
        require((weights >= 0).all(), "a weight is negative")
        along = self.part.inner(
            self.images.normals[np.unique(members)], self.part.directions[self.t]
        )
        require(
            not along.any(), f"a row of vector {self.t} uses an image that is not orthogonal to it"
        )
        unlisted = np.setdiff1d(np.flatnonzero(needed), listed)
        nothing = np.zeros((len(unlisted), 0), dtype=np.int64)
        for which, using, amounts in ((listed, members, weights), (unlisted, nothing, nothing)):
            for start in range(0, len(which), _CHUNK):
                self.budget.check("checking the outer set")
                some = slice(start, start + _CHUNK)
                holds = self._holds(claims, which[some], using[some], amounts[some])
                failing = which[some][holds.argmin()]
                require(
                    holds.all(), f"the inequality of {what} {failing} fails for vector {self.t}"
                )

    def _holds(self, claims: Inequalities, which: Ints, members: Ints, weights: Exact) -> Bools:
        part, square = self.part, self.part.squares[self.t]
        rest = claims.normals[which] << WEIGHT_BITS
        room = claims.offsets[which] << WEIGHT_BITS
        along = part.inner(rest, part.directions[self.t])
        finer = claims.scale // self.images.scale
        for member, weight in zip(members.T, weights.T, strict=True):
            rest = rest - (weight * finer)[:, None] * self.images.normals[member]
            room = room - weight * self.images.offsets[member]
        step = part.scales_above[self.t] / self.unit
        room = room * (claims.scale * step.denominator) - abs(along) * step.numerator
        misfit = part.inner(rest, rest) * square - along * along  # ‖π_t rest‖² · square
        return (room >= 0) & (
            room * room * square >= misfit * (self.radius * step.denominator) ** 2
        )


def _check_shadow(check: _RowCheck, shadow: Any, denominator: int) -> None:
    """Prove that π_t P lies within `radius` of the origin."""
    part, width = check.part, check.part.rank - 1
    axes = fields.integers(fields.field(shadow, "axes"), (width, part.rank), "axes")
    require(not part.inner(axes, part.directions[check.t]).any(), "an axis is not in its shadow")
    require(flint.fmpz_mat(axes.tolist()).rank() == width, "the axes of a shadow are dependent")
    levels = fields.integer(shadow, "levels", 0)
    require(levels <= _MOST_LEVELS, f"'levels' must be at most {_MOST_LEVELS}")
    probes, leaves = _split_cones(axes << levels, fields.field(shadow, "splits"), check.budget)
    bounds = fields.integers(fields.field(shadow, "bounds"), (len(probes),), "bounds")
    claims = Inequalities(probes * denominator, bounds, check.images.scale << levels)
    check.require(claims, fields.field(shadow, "rows"), np.ones(len(probes), dtype=bool), "probe")
    apexes = fields.integers(fields.field(shadow, "apexes"), (len(leaves), part.rank), "apexes")
    for start in range(0, len(leaves), _CHUNK):
        check.budget.check("checking the radius")
        apex, corners = apexes[start : start + _CHUNK, None], leaves[start : start + _CHUNK]
        allowed = part.inner(claims.normals[corners], apex) * check.radius
        claimed = bounds[corners] * claims.scale
        below = (allowed > 0) & (claimed * claimed * part.inner(apex, apex) < allowed * allowed)
        require(below.all(), f"the shadow along vector {check.t} may pass its radius")


def _split_cones(axes: Exact, listed: Any, budget: Budget) -> tuple[Exact, Ints]:
    """The probes and the leaves. With their negatives the leaves cover the span of the axes."""
    width = len(axes)
    probes = [sign * axis for axis in axes for sign in (1, -1)]
    cones = [
        [2 * k + negative for k, negative in enumerate((0, *rest))]
        for rest in product((0, 1), repeat=width - 1)
    ]
    midpoints: dict[frozenset[int], int] = {}
    leaves = []
    splits = fields.integers(listed, (None,), "splits")
    for number, split in enumerate(splits):
        budget.check("checking the radius")
        require(number < len(cones) and -1 <= split < width * width, "a split is out of range")
        cone = cones[number]
        if split < 0:
            leaves.append(cone)
            continue
        first, second = divmod(split, width)
        middle = midpoints.setdefault(frozenset((cone[first], cone[second])), len(probes))
        if middle == len(probes):
            total = probes[cone[first]] + probes[cone[second]]
            require(not (total % 2).any(), "'levels' is too small for the splits")
            probes.append(total // 2)
        cones += [[*cone[:k], middle, *cone[k + 1 :]] for k in (first, second)]
    require(len(splits) == len(cones), "the cones of a shadow do not cover it")
    return np.array(probes), np.array(leaves)
