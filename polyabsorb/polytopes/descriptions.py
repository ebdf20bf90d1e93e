"""The two descriptions of a polyhedron, as arrays of floats or of fractions.

Each is a named tuple, and beside its items has a `table` of the same rows with their errors. One
that is built from bare arrays counts as fresh data; `of` builds one that keeps its errors.
"""

from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from polyabsorb.arithmetic.arrays import Floats, Ints
from polyabsorb.polytopes.precision.drift import Table, stacked
from polyabsorb.runtime.lazy import cached_property

Numbers = NDArray[Any]
"""float64, or Fraction objects throughout: plain integers would divide into floats."""

NO_PAIRS: Ints = np.zeros((0, 2), np.intp)


class Generators(NamedTuple):
    """conv(points) + cone(rays) + span(lines); empty if there is no point."""

    points: Numbers
    rays: Numbers
    lines: Numbers


class TrackedGenerators(Generators):
    """The same with their errors, which users do not see."""

    @classmethod
    def of(cls, table: Table, points: int, rays: int) -> "TrackedGenerators":
        """From a table that starts with so many points, of weight 1, and then so many rays."""
        made = cls(*(np.array(part) for part in np.split(table.coords, [points, points + rays])))
        made.table = table
        return made

    @cached_property
    def table(self) -> Table:
        rows = np.vstack(self)
        return Table.of(rows, np.arange(len(rows)) < len(self.points))

    @property
    def tables(self) -> tuple[Table, Table, Table]:
        """Those of the points, the rays and the lines."""
        first, second = len(self.points), len(self.points) + len(self.rays)
        return self.table[:first], self.table[first:second], self.table[second:]

    @cached_property
    def recession(self) -> Table:
        """Rays whose cone holds every direction to infinity; of length 1 if they are floats."""
        _, rays, lines = self.tables
        rays = stacked(rays, lines, -lines)
        rays = rays[(rays.coords != 0).any(axis=1)]
        return rays if rays.values.dtype == object else with_unit_length(rays)

    @property
    def spanning(self) -> Table:
        """The points, and then the `recession`."""
        return stacked(self.tables[0], self.recession)


class _Constraints(NamedTuple):
    A: Numbers
    b: Numbers
    C: Numbers
    e: Numbers


class Constraints(_Constraints):
    """{x : A x ≤ b, C x = e}. In floats, each non-zero row of A and C has a length near 1."""

    @classmethod
    def of(cls, table: Table, inequalities: int) -> "Constraints":
        """From a table that starts with so many inequalities."""
        A, C = np.split(np.array(table.coords), [inequalities])
        b, e = np.split(0 - table.values[:, -1], [inequalities])
        made = cls(A, b, C, e)
        made.table = table
        return made

    @cached_property
    def table(self) -> Table:
        return Table(np.column_stack([np.vstack([self.A, self.C]), 0 - np.append(self.b, self.e)]))

    @property
    def tables(self) -> tuple[Table, Table]:
        """Those of the inequalities and the equations."""
        return self.table[: len(self.A)], self.table[len(self.A) :]

    @cached_property
    def sides(self) -> Table:
        """The same set with each equation as two inequalities."""
        return stacked(self.table, -self.tables[1]) if len(self.C) else self.table

    def one_sided(self) -> tuple[Numbers, Numbers]:
        """The normals and the offsets of `sides`."""
        return np.vstack([self.A, self.C, -self.C]), np.concatenate([self.b, self.e, -self.e])

    def only(self, rows: Ints) -> "Constraints":
        """Some of the inequalities, and all equations."""
        kept = np.append(rows, np.arange(len(self.A), len(self.table)))
        return Constraints.of(self.table[kept], len(rows))

    def with_unit_rows(self) -> "Constraints":
        """Float constraints with rows of length 1."""
        return Constraints.of(with_unit_length(self.table), len(self.A))


def generators_of(points: Table, rays: Table, lines: Table) -> TrackedGenerators:
    return TrackedGenerators.of(stacked(points, rays, lines), len(points), len(rays))


def constraints_of(inequalities: Table, equations: Table) -> Constraints:
    return Constraints.of(stacked(inequalities, equations), len(inequalities))


class Hull(NamedTuple):
    """Both descriptions, free of redundancy.

    Each row of `incidence` names a facet and a generator on it; the rays count after the points.
    """

    generators: TrackedGenerators
    constraints: Constraints
    incidence: Ints


def empty_hull(like: Numbers) -> Hull:
    """The empty set, 0 ≤ −1, with the columns and number type of `like`."""
    none = like[:0]
    row = np.full((1, like.shape[1] + 1), Fraction(0), like.dtype)
    row[0, 0] -= 1
    constraints = Constraints(row[:, 1:], row[:, 0], none, row[:0, 0])
    return Hull(TrackedGenerators(none, none, none), constraints, NO_PAIRS)


def among(pairs: Ints, facets: Ints, generators: Ints) -> Ints:
    """The incidences between some facets and generators, numbered by their places in the lists."""
    places = np.full((2, max(part.max(initial=0) for part in (pairs, facets, generators)) + 1), -1)
    places[0, facets], places[1, generators] = np.arange(len(facets)), np.arange(len(generators))
    pairs = places[[0, 1], pairs]
    return pairs[(pairs >= 0).all(axis=1)]


def binary_scale(sizes: Floats) -> Floats:
    """Powers of two at or just under the sizes, and 1 for 0. Dividing by them rounds nothing."""
    return np.where(sizes > 0, np.ldexp(0.5, np.frexp(sizes)[1]), 1.0)


def scaled_rows(rows: Floats, offsets: Floats) -> tuple[Floats, Floats]:
    """The very same constraints, with each row's largest entry in [1, 2); zero rows stay."""
    scales = binary_scale(np.abs(rows).max(axis=1, initial=0))
    with np.errstate(over="ignore"):
        return rows / scales[:, None], offsets / scales


def with_unit_length(table: Table) -> Table:
    """The same inequalities or rays, of length 1; zero rows stay."""
    lengths = np.hypot.reduce(np.abs(table.coords), axis=1, initial=0.0)
    return table.divided(np.where(lengths > 0, lengths, 1))
