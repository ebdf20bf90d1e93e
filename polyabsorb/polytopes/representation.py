"""What is known of one polyhedron so far, and the cheapest way to each further answer.

A question goes to the description that answers it directly, if that is at hand. Otherwise it takes
linear programs, or the hull if that is cheaper. The way depends on the question and the given rows
alone, never on what is cached, so no answer depends on what was asked before.
"""

import math
from contextlib import suppress
from typing import TYPE_CHECKING, TypeVar, cast

import numpy as np

from polyabsorb.arithmetic.arrays import Bools, Ints
from polyabsorb.arithmetic.numbers import Number
from polyabsorb.polytopes import inputs, queries
from polyabsorb.polytopes.arithmetic import (
    Maximizer,
    filled,
    is_exact,
    screen,
    to_floats,
)
from polyabsorb.polytopes.descriptions import (
    Constraints,
    Hull,
    Numbers,
    TrackedGenerators,
    empty_hull,
)
from polyabsorb.polytopes.hulls.child import most_facets
from polyabsorb.polytopes.number_types import arithmetic_of
from polyabsorb.polytopes.precision.drift import Table
from polyabsorb.polytopes.precision.duality import has_merged
from polyabsorb.polytopes.precision.tolerance import TOLERANCE, Allowance, InDoubt, cannot_tell
from polyabsorb.runtime.budget import Budget
from polyabsorb.runtime.lazy import cached_property

if TYPE_CHECKING:
    from polyabsorb.polytopes.programs.program import Program
    from polyabsorb.polytopes.programs.separation import Separator

Arrays = TypeVar("Arrays", bound=tuple[Numbers, ...])

_FACETS_A_PROGRAM = 30
"""A hull finds about so many facets in the time of one linear program."""
_LINEAR_DIMENSIONS = 3
"""Up to here a hull has at most twice its rows, and soon pays for itself."""
_FEW_DIMENSIONS, _MANY_PROGRAMS = 5, 20
"""In few dimensions a hull grows about as its rows do, and so costs a fixed count of programs."""
_SMALL_HULL = _FACETS_A_PROGRAM * _MANY_PROGRAMS
"""In few dimensions such a hull is always taken, since questions seldom come alone."""
_CLOSE_CALL = 1e3
"""Facets and a linear program measure a point's distance alike, up to this factor."""
_FEW_DIRECTIONS = 100
"""Up to so many directions are not measured on vertices that a loose bound has put far out."""


class Representation:
    """The given description, and whatever has been derived from it.

    Attributes
    ----------
    given : TrackedGenerators or Constraints
        As it was given, with any redundancy.
    is_reduced : bool
        Whether the hull was given too. Every question then goes to that.
    known_hull : Hull or None
        Both descriptions, once they have been computed.
    known_extreme, known_facets : TrackedGenerators, Constraints, or None
        Either irredundant description, if it was found without the hull; it keeps its own order.
    known_volume : number or None
        The relative volume, likewise.
    inherits_doubt : bool
        Whether it was made from a polytope that `is_in_doubt`.
    """

    def __init__(
        self,
        given: TrackedGenerators | Constraints,
        hull: Hull | None = None,
        *,
        irredundant: bool = False,
    ) -> None:
        self.given = given
        self.exact, self.arithmetic = is_exact(given[0]), arithmetic_of(given[0])
        self.is_reduced = hull is not None
        self.dimension: int = given[0].shape[1]
        self.known_hull = None if hull is None else _frozen(hull)
        self.known_volume: Number | None = None
        self.inherits_doubt = False
        self._regular: list[Constraints | None] = []
        self.known_facets = given if irredundant and isinstance(given, Constraints) else None
        self.known_extreme = given if irredundant and isinstance(given, TrackedGenerators) else None

    def hull(self, budget: Budget) -> Hull:
        """Both irredundant descriptions, computed once."""
        if self.known_hull is None and self._regular == [None]:
            self.known_hull = _frozen(empty_hull(self.given[0]))
        if self.known_hull is None:
            if self.exact:
                from polyabsorb.polytopes.hulls.exact import from_constraints, from_generators
            else:
                from polyabsorb.polytopes.hulls.floating import from_constraints, from_generators
            if isinstance(self.given, TrackedGenerators):
                self.known_hull = _frozen(from_generators(self.given, budget))
            else:
                self.known_hull = _frozen(from_constraints(self.given, budget))
        return self.known_hull

    def relative_volume(self, budget: Budget) -> Number:
        """Computed once."""
        from polyabsorb.polytopes.measures.volume import relative_volume

        if self.known_volume is None:
            self.known_volume = relative_volume(self.hull(budget), budget)
        return self.known_volume

    def reduced(self, budget: Budget) -> "Representation":
        """The same set, given with its hull."""
        if self.is_reduced:
            return self
        twin = Representation(self.given, self.hull(budget))
        twin.known_volume, twin.inherits_doubt = self.known_volume, self.inherits_doubt
        return twin

    @property
    def is_in_doubt(self) -> bool:
        """Whether vertices or facets may be missing, though the set is right up to its errors."""
        return self.inherits_doubt or (
            not self.exact and bool(self.known_hull) and self._has_merged
        )

    @cached_property
    def _has_merged(self) -> bool:
        return has_merged(self.hull(Budget()), self.given)

    def prefers_hull(self, programs: int) -> bool:
        """Whether the hull is cheaper than so many linear programs."""
        if self.is_reduced or self._shape[1] <= _LINEAR_DIMENSIONS:
            return True
        if self._shape[1] <= _FEW_DIMENSIONS:
            return programs >= _MANY_PROGRAMS or self.hull_size <= _SMALL_HULL
        return self.hull_size <= _FACETS_A_PROGRAM * programs

    @cached_property
    def hull_size(self) -> int:
        """A bound on the rows of the other description."""
        return most_facets(*self._shape)

    @cached_property
    def _shape(self) -> tuple[int, int]:
        """The rows and, roughly, the dimension of the hull problem."""
        if isinstance(self.given, Constraints):
            return len(self.given.A), self.dimension - len(self.given.C)
        points, rays, _ = self.given
        count, dimension = len(points) + len(rays), self.dimension
        if dimension > _FEW_DIMENSIONS and len(points) and not len(rays):
            rough = screen(points)
            if np.isfinite(rough).all():
                dimension = int(np.linalg.matrix_rank(rough - rough[0]))
        return count, dimension

    def generators(self, budget: Budget) -> TrackedGenerators:
        """Generators, redundant ones allowed, so that no hull is computed without need."""
        if not self.is_reduced and isinstance(self.given, TrackedGenerators):
            return self.given
        return self.hull(budget).generators

    def constraints(self, budget: Budget) -> Constraints:
        """Constraints, likewise. Float ones stay as given, which no normalising has rounded."""
        if isinstance(self.given, Constraints) and not (self.exact and self.is_reduced):
            return self.given
        return self.hull(budget).constraints

    def regular(self, budget: Budget) -> Constraints | None:
        """The constraints with all equations made explicit; None for the empty set."""
        from polyabsorb.polytopes.programs.interior import regularized

        if not self._regular:
            self._regular.append(regularized(self.constraints(budget), budget))
        return self._regular[0]

    def program(self, budget: Budget) -> "Program":
        """Linear programs over a non-empty set. Each caller gets its own, so threads may share."""
        from polyabsorb.polytopes.programs.program import program_on

        return program_on((self.regular(budget) or self.constraints(budget)).sides, budget)

    def has_generators(self, programs: int) -> bool:
        """Whether generators are at hand, or cheaper than so many linear programs."""
        return isinstance(self.given, TrackedGenerators) or self.prefers_hull(programs)

    def has_constraints(self, programs: int) -> bool:
        """Whether constraints are at hand, or cheaper than so many linear programs."""
        return isinstance(self.given, Constraints) or self.prefers_hull(programs)

    def is_empty(self, budget: Budget) -> bool:
        if self.has_generators(1):
            return not len(self.generators(budget).points)
        return self.regular(budget) is None

    def is_bounded(self, budget: Budget) -> bool:
        """Without lines, a set is bounded exactly if the sum of its rows' slacks is."""
        if self.has_generators(1):
            generators = self.generators(budget)
            return not len(generators.points) or not len(generators.recession)
        if (system := self.regular(budget)) is None:
            return True
        program = self.program(budget)
        slacks = filled(self.dimension, 0, system.A) - system.A.sum(axis=0)
        return not len(program.lines) and program.maximize(slacks).ray is None

    def affine_dim(self, budget: Budget) -> int:
        if self.is_empty(budget):
            return -1
        return self.dimension - len(self.equations(budget)[0])

    def equations(self, budget: Budget) -> tuple[Numbers, Numbers]:
        """Independent equations of the affine hull."""
        from polyabsorb.polytopes.programs import separation

        if self.known_facets is not None:
            return self.known_facets[2:]
        if self.prefers_hull(1) or self.is_empty(budget):
            return self.hull(budget).constraints[2:]
        if isinstance(self.given, TrackedGenerators):
            return read_only(separation.affine_hull(self.given))
        return read_only(self.arithmetic.normalized(self.regular(budget) or self.given))[2:]

    def facets(self, budget: Budget) -> Constraints:
        """Irredundant constraints."""
        by_programs = self.known_facets is None and not self.has_generators(len(self.given[0]))
        if by_programs and (system := self.regular(budget)) is not None:
            from polyabsorb.polytopes.programs.interior import needed_rows

            with suppress(InDoubt):
                needed = np.flatnonzero(needed_rows(system, budget))
                self.known_facets = read_only(self.arithmetic.normalized(system.only(needed)))
        return self.known_facets or self.hull(budget).constraints

    def extreme(self, budget: Budget) -> TrackedGenerators:
        """Irredundant generators."""
        if self.known_extreme is None and not self.has_constraints(len(self.given[0])):
            from polyabsorb.polytopes.programs.separation import extreme_generators

            with suppress(InDoubt):
                self.known_extreme = read_only(extreme_generators(self.generators(budget), budget))
        return self.known_extreme or self.hull(budget).generators

    def numbering(self, budget: Budget) -> tuple[Ints, Ints]:
        """The places of the hull's facets and vertices in the lists that programs may have made."""
        generators, constraints, pairs = self.hull(budget)
        listed: list[TrackedGenerators | Constraints] = [self.facets(budget), self.extreme(budget)]
        if listed[0] is constraints and listed[1] is generators:
            return np.arange(len(constraints.b)), np.arange(len(generators.points))
        rows, columns = constraints.table.values, generators.table.values
        # Only its own facet holds the sum of a facet's generators; and dually for a vertex.
        middles, normals = 0 * rows[: len(constraints.b)], 0 * columns
        np.add.at(middles, pairs[:, 0], columns[pairs[:, 1]])
        np.add.at(normals, pairs[:, 1], rows[pairs[:, 0]])
        places = []
        for part, probes in zip(listed, (middles, normals[: len(generators.points)]), strict=True):
            table = part.table.values[: len(part[0])]
            places.append(Maximizer(table)(probes, budget)[1] if len(table) else np.arange(0))
            if not len(table) == len(probes) == len(set(places[-1].tolist())):
                raise cannot_tell("the faces apart")
        return places[0], places[1]

    def without_redundancy(self, budget: Budget) -> "Representation":
        needed = self.extreme if isinstance(self.given, TrackedGenerators) else self.facets
        hull = self.known_hull if self.is_reduced else None
        return Representation(needed(budget), hull, irredundant=True)

    def support(self, directions: Numbers | Table, budget: Budget) -> tuple[Numbers, Numbers]:
        """The support in each direction, and where it is finite, a point that attains it."""
        rows = directions if isinstance(directions, Table) else Table.of(directions, False)
        if self.is_empty(budget):
            return np.full(len(rows), -math.inf, rows.values.dtype), rows.coords
        values, points = self.farthest(rows, budget)
        return values, points.coords

    def some_point(self, budget: Budget) -> Numbers:
        """A point of a non-empty set."""
        return self.support(filled((1, self.dimension), 0, self.given[0]), budget)[1][0]

    def farthest(self, rows: Table, budget: Budget) -> tuple[Numbers, Table]:
        """`support` of a non-empty set along the normals of some rows, with the errors of both."""
        directions = rows.coords
        loose = self._has_loose_bounds and len(directions) <= _FEW_DIRECTIONS
        if not len(rows):
            return directions[:, 0], rows
        if loose or not self.has_generators(len(directions)):
            program = self.program(budget)
            with suppress(InDoubt):
                found = [program.farthest(rows[[k]]) for k in range(len(rows))]
                values = np.array([best.value for best in found], directions.dtype)
                return values, program.located(found)
        return queries.support(self.generators(budget), rows, budget)

    @cached_property
    def _has_loose_bounds(self) -> bool:
        if self.exact or isinstance(self.given, TrackedGenerators) or not self.given.b.any():
            return False
        sizes = np.abs(self.given.b[self.given.b != 0])
        return bool(sizes.min() < TOLERANCE * sizes.max())

    def allowance(self, budget: Budget) -> Allowance:
        """What a float point is forgiven."""
        points = self.given.tables[0] if isinstance(self.given, TrackedGenerators) else None
        return Allowance(
            lambda directions: self.support(directions, budget)[0], points, self.dimension
        )

    def contains(self, points: Table, budget: Budget) -> Bools:
        """The given description decides, so that no answer depends on what is known of the other.

        For float generators, their facets settle only the points that are far from a close call.
        """
        by_points = isinstance(self.given, TrackedGenerators)
        if by_points and not len(self.given[0]):
            return np.zeros(len(points), dtype=bool)
        margin, used = _CLOSE_CALL if by_points else 1, np.ones(len(points))
        if self.has_constraints(len(points)):
            rows = self.constraints(budget).sides
            used = queries.allowance_used(rows, points, self.allowance(budget), margin, budget)
        inside = used <= 1 / margin
        if len(close := np.flatnonzero(~inside & (used <= margin))):
            separate = self.separator(budget)
            inside[close] = [separate(points[[index]]) is None for index in close]
        return inside

    def separator(self, budget: Budget) -> "Separator":
        """A `Separator` of the generators."""
        from polyabsorb.polytopes.programs.separation import FloatSeparator, Separator

        given = self.given if isinstance(self.given, TrackedGenerators) else self.generators(budget)
        if self.exact:
            return Separator(given, budget)
        return FloatSeparator(given, self.allowance(budget), budget)

    def to_float(self) -> "Representation":
        return self._rounded if self.exact else self

    @cached_property
    def _rounded(self) -> "Representation":
        if not self.is_reduced:
            return Representation(rounded(self.given))
        generators, constraints, pairs = self.hull(Budget())
        hull = Hull(rounded(generators), rounded(constraints).with_unit_rows(), pairs)
        return Representation(rounded(self.given), hull)


def rounded(description: inputs.Description) -> inputs.Description:
    """Either description in floats."""
    if not is_exact(description[0]):
        return description
    if isinstance(description, Constraints):
        return cast(inputs.Description, inputs.float_constraints(description))
    return cast(inputs.Description, TrackedGenerators(*map(to_floats, description)))


def read_only(arrays: Arrays) -> Arrays:
    for array in arrays:
        array.setflags(write=False)
    return arrays


def _frozen(hull: Hull) -> Hull:
    read_only((*hull.generators, *hull.constraints))
    return hull
