"""The Farkas inequalities from which both absorption and the radius follow."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from polyabsorb.arithmetic.arrays import Bools, Exact, Ints
from polyabsorb.certificates import fields
from polyabsorb.certificates.fields import require
from polyabsorb.certificates.part import Part
from polyabsorb.runtime.budget import Budget

WEIGHT_BITS = 56
CHUNK = 20_000


@dataclass(frozen=True, eq=False)
class Inequalities:
    """⟨normals[i], x⟩ ≤ scale · offsets[i] · unit."""

    normals: Exact
    offsets: Exact
    scale: int


@dataclass(frozen=True, eq=False)
class RowCheck:
    """Proves offset ≥ |⟨u, t⟩| + Σ λ_j · offset_j + radius · ‖π_t u − Σ λ_j u_j‖ for one t."""

    part: Part
    t: int
    radius: int
    unit: Fraction
    images: Inequalities
    budget: Budget
    bits: int  # of each λ after the point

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
            for start in range(0, len(which), CHUNK):
                self.budget.check("checking the outer set")
                some = slice(start, start + CHUNK)
                holds = self._holds(claims, which[some], using[some], amounts[some])
                failing = which[some][holds.argmin()]
                require(
                    holds.all(), f"the inequality of {what} {failing} fails for vector {self.t}"
                )

    def _holds(self, claims: Inequalities, which: Ints, members: Ints, weights: Exact) -> Bools:
        part, square = self.part, self.part.squares[self.t]
        rest = claims.normals[which] << self.bits
        room = claims.offsets[which] << self.bits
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
