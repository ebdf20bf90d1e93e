"""Extra inequalities that trim an outer polytope to the set that its shadows bound.

The solver's directions all lie in some t^⊥. Their polytope absorbs, but its corners can stick out
past the proved radius; caps, in any direction, cut them off.
"""

from abc import abstractmethod
from fractions import Fraction
from typing import Any

import numpy as np

from polyabsorb.arithmetic.arrays import Floats
from polyabsorb.certificates.check_polytope import polytope_radius_squared
from polyabsorb.certificates.fields import Invalid
from polyabsorb.certificates.part import Part
from polyabsorb.errors import NumericalError
from polyabsorb.minimal.outline import Outline
from polyabsorb.minimal.part_solution import ProvableSolution
from polyabsorb.minimal.pole import generic_pole
from polyabsorb.minimal.rationalize import polytope_proof
from polyabsorb.polytopes.polytope import Polytope, hull_of
from polyabsorb.runtime.budget import Budget
from polyabsorb.runtime.limits import Limit
from polyabsorb.vectors.frame import ExactVectors
from polyabsorb.vectors.symmetry import Symmetries

MAX_HULL_RANK = Limit("max-hull-rank", 4)
MAX_INEQUALITIES = Limit("max-outer-inequalities", 3_000_000)
_MOST_CUTS = 30
"""Rounds of cuts. Each round cuts off every corner that sticks out, so a few are enough."""
_DIRECTIONS_A_BLOCK = 2000
"""Bounds the table of directions against symmetries."""
_ORBIT_DIGITS, _IMAGE_DIGITS = 10, 12
"""Directions that agree to so many digits are one. Those from a hull carry more rounding."""


def facet_normals(points: Floats, budget: Budget) -> Floats:
    return hull_of(Polytope.from_vertices(points, exact=False), budget).constraints.A


def one_per_orbit(group: Symmetries, directions: Floats) -> Floats:
    heights = generic_pole(directions.shape[1]) @ group.matrices
    nearest = np.concatenate(
        [
            (some @ heights.T).argmax(axis=1)
            for some in np.array_split(directions, len(directions) // _DIRECTIONS_A_BLOCK + 1)
        ]
    )
    placed = np.einsum("iab,ib->ia", group.matrices[nearest], directions)
    return placed[np.unique(np.round(placed, _ORBIT_DIGITS) + 0.0, axis=0, return_index=True)[1]]


def checker_part(vectors: ExactVectors) -> Part:
    return Part(
        vectors.matrix, list(vectors.lengths_squared), np.array(vectors.weights, dtype=object)
    )


def checked_inequalities(
    outline: Outline, budget: Budget
) -> tuple[list[tuple[int, ...]], list[Fraction]]:
    """All inequalities of the outline in integers, once the checker has seen that they absorb."""
    proof, vectors = polytope_proof(outline), outline.group.frame.exact
    assert vectors is not None
    try:
        polytope_radius_squared(checker_part(vectors), proof, budget)
    except Invalid as failure:
        raise NumericalError(f"the outer polytope failed its exact check: {failure}") from None
    directions = np.array(proof["directions"], dtype=object)
    factor = Fraction(proof["unit"]) * proof["scale"] * proof["denominator"]
    rows: dict[tuple[int, ...], Any] = {}
    for matrix in proof["symmetries"]:
        images = (directions @ np.array(matrix, dtype=object).T).tolist()
        for image, offset in zip(map(tuple, images), proof["offsets"], strict=True):
            rows[image] = min(offset, rows.get(image, offset))
    return list(rows), [offset * factor for offset in rows.values()]


class OutlinedSolution(ProvableSolution):
    """A solution whose outer set is an `Outline`."""

    group: Symmetries
    _outline: Outline | None = None

    @abstractmethod
    def outline(self, caps: Floats) -> Outline:
        """The outline, with caps in these unit directions."""

    def proof(self) -> dict[str, Any]:
        return polytope_proof(self.outline(np.empty((0, self.frame.rank))))

    def inequalities(self, budget: Budget) -> tuple[Floats, Floats]:
        outline = self._capped(budget)
        return self._images(outline.directions, outline.offsets * self.frame.lengths.max())

    def exact_inequalities(self, budget: Budget) -> tuple[list[tuple[int, ...]], list[Fraction]]:
        return checked_inequalities(self._capped(budget), budget)

    def _images(self, directions: Floats, offsets: Floats) -> tuple[Floats, Floats]:
        normals = np.concatenate(directions @ self.group.matrices.transpose(0, 2, 1))
        distinct = np.unique(np.round(normals, _IMAGE_DIGITS) + 0.0, axis=0, return_index=True)[1]
        return normals[distinct], np.tile(offsets, len(self.group))[distinct]

    def _capped(self, budget: Budget) -> Outline:
        if self._outline is None:
            small = self.frame.rank <= MAX_HULL_RANK.most
            outline = self.outline(self._caps(budget) if small else np.empty((0, self.frame.rank)))
            rows = len(outline.offsets) * len(self.group)
            MAX_INEQUALITIES.check(rows, "inequalities of the outer set")
            self._outline = outline
        return self._outline

    def _caps(self, budget: Budget) -> Floats:
        """The inner hull's normals, and more wherever a corner still passes the radius."""
        caps = one_per_orbit(self.group, facet_normals(self.hull_points, budget))
        offsets = self.outer_support(caps, budget)
        for _ in range(_MOST_CUTS):
            casing = Polytope.from_inequalities(*self._images(caps, offsets), exact=False)
            corners = hull_of(casing, budget).generators.points
            norms = np.linalg.norm(corners, axis=1)
            if not (far := norms > self.upper).any():
                break
            cuts = one_per_orbit(self.group, corners[far] / norms[far, None])
            caps, offsets = (
                np.concatenate([caps, cuts]),
                np.append(offsets, self.outer_support(cuts, budget)),
            )
        return caps
