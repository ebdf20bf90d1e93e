"""The two descriptions of a polyhedron, as arrays of floats or of fractions."""

from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from polyabsorb.arithmetic.arrays import Floats, Ints

Numbers = NDArray[Any]
"""float64, or Fraction objects throughout: plain integers would divide into floats."""

TOLERANCE = 1e-9
"""Float tests forgive this share of a polytope's width."""

NEGLIGIBLE = 1e-12
"""In a float hull, a length under this share of the polytope's width is rounding error."""

ROUNDING = 2.0**-49
"""A sum of floats is trusted to this share of its terms' sizes: eight units in the last place."""


class Generators(NamedTuple):
    """conv(points) + cone(rays) + span(lines); empty if there is no point."""

    points: Numbers
    rays: Numbers
    lines: Numbers


class Constraints(NamedTuple):
    """{x : A x ≤ b, C x = e}. In floats, each non-zero row of A and C has a length near 1."""

    A: Numbers
    b: Numbers
    C: Numbers
    e: Numbers

    def one_sided(self) -> tuple[Numbers, Numbers]:
        """The same set with each equation as two inequalities."""
        return np.vstack([self.A, self.C, -self.C]), np.concatenate([self.b, self.e, -self.e])

    def with_unit_rows(self) -> "Constraints":
        """Float constraints with rows of length 1."""
        return Constraints(*unit_rows(self.A, self.b), *unit_rows(self.C, self.e))


NO_PAIRS: Ints = np.zeros((0, 2), np.intp)


class Hull(NamedTuple):
    """Both descriptions, free of redundancy.

    Each row of `incidence` names a facet and a generator on it; the rays count after the points.
    """

    generators: Generators
    constraints: Constraints
    incidence: Ints


def empty_hull(like: Numbers) -> Hull:
    """The empty set, 0 ≤ −1, with the columns and number type of `like`."""
    none = like[:0]
    row = np.full((1, like.shape[1] + 1), Fraction(0)).astype(like.dtype)
    row[0, 0] -= 1
    constraints = Constraints(row[:, 1:], row[:, 0], none, row[:0, 0])
    return Hull(Generators(none, none, none), constraints, NO_PAIRS)


def homogeneous(given: Generators | Constraints) -> Numbers:
    """One table, of (a, −b) for A and then C, or of (x, 1) for points and then (r, 0) for the rest.

    A generator meets an inequality if the product of their rows is at most 0.
    """
    if isinstance(given, Constraints):
        return np.column_stack([np.vstack(given[::2]), 0 - np.concatenate(given[1::2])])
    rows = np.vstack(given)
    weights = np.full(len(rows), Fraction(0) if rows.dtype == object else 0.0)
    weights[: len(given.points)] += 1
    return np.column_stack([rows, weights])


def among(pairs: Ints, facets: Ints, generators: Ints) -> Ints:
    """The incidences between some facets and generators, numbered by their places in the lists."""
    places = np.full((2, max(part.max(initial=0) for part in (pairs, facets, generators)) + 1), -1)
    places[0, facets], places[1, generators] = np.arange(len(facets)), np.arange(len(generators))
    pairs = places[[0, 1], pairs]
    return pairs[(pairs >= 0).all(axis=1)]


def rounding(rows: Floats, offsets: Floats, point: Floats) -> Floats:
    """How far rounding of the data can move each ``offset − row·point``."""
    return ROUNDING * (np.abs(offsets) + np.abs(rows) @ np.abs(point))


def snapped(values: Floats, noise: Floats | float) -> Floats:
    """Noise set to zero, since later steps would take it for a length."""
    return np.where(np.abs(values) <= noise, 0.0, values)


def binary_scale(sizes: Floats) -> Floats:
    """Powers of two at or just under the sizes, and 1 for 0. Dividing by them rounds nothing."""
    return np.where(sizes > 0, np.ldexp(0.5, np.frexp(sizes)[1]), 1.0)


def scaled_rows(rows: Floats, offsets: Floats) -> tuple[Floats, Floats]:
    """The very same constraints, with each row's largest entry in [1, 2); zero rows stay."""
    scales = binary_scale(np.abs(rows).max(axis=1, initial=0))
    with np.errstate(over="ignore"):
        return rows / scales[:, None], offsets / scales


def unit_rows(rows: Floats, offsets: Floats) -> tuple[Floats, Floats]:
    """The same constraints with rows of length 1; zero rows stay."""
    lengths = np.hypot.reduce(np.abs(rows), axis=1, initial=0.0)
    lengths[lengths == 0] = 1
    return rows / lengths[:, None], offsets / lengths
