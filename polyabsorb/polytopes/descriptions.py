"""The two descriptions of a polyhedron, as arrays of floats or of fractions."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from polyabsorb.arithmetic.arrays import Floats

Numbers = NDArray[Any]
"""float64, or Fraction objects throughout: plain integers would divide into floats."""

TOLERANCE = 1e-9
"""Float tests forgive this share of a polytope's size."""

NEGLIGIBLE = 1e-12
"""In a float hull, a width under this share of the coordinates is rounding error."""


class Generators(NamedTuple):
    """conv(points) + cone(rays) + span(lines); empty if there is no point."""

    points: Numbers
    rays: Numbers
    lines: Numbers


class Constraints(NamedTuple):
    """{x : A x ≤ b, C x = e}. In floats, every non-zero row of A and C has length 1."""

    A: Numbers
    b: Numbers
    C: Numbers
    e: Numbers

    def one_sided(self) -> tuple[Numbers, Numbers]:
        """The same set with each equation as two inequalities."""
        return np.vstack([self.A, self.C, -self.C]), np.concatenate([self.b, self.e, -self.e])


class Hull(NamedTuple):
    """Both descriptions, free of redundancy; exact hulls also list the points on each facet."""

    generators: Generators
    constraints: Constraints
    incidence: Sequence[frozenset[int]] = ()


def empty_hull(like: Numbers) -> Hull:
    """The empty set, 0 ≤ −1, with the columns and number type of `like`."""
    none = like[:0]
    row = np.full((1, like.shape[1] + 1), Fraction(0)).astype(like.dtype)
    row[0, 0] -= 1
    return Hull(Generators(none, none, none), Constraints(row[:, 1:], row[:, 0], none, row[:0, 0]))


def typical_offset(constraints: Constraints) -> float:
    """The length scale of float constraints, untouched by a few far or rounded-off rows."""
    offsets = np.abs(np.concatenate([constraints.b, constraints.e]))
    offsets = np.sort(offsets[offsets > 1e-14 * offsets.max(initial=0)])
    return float(offsets[(len(offsets) - 1) // 2]) if len(offsets) else 0.0


def unit_rows(rows: Floats, offsets: Floats) -> tuple[Floats, Floats]:
    """The same constraints with rows of length 1; zero rows stay."""
    lengths = np.hypot.reduce(np.abs(rows), axis=1, initial=0.0)
    lengths[lengths == 0] = 1
    return rows / lengths[:, None], offsets / lengths
