"""What is known of one polyhedron so far, and the cheapest way to each further answer.

A question goes to the description that answers it directly, if that is at hand. Otherwise it takes
a linear program, until so many have been asked that the hull is the cheaper way.
"""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, TypeVar, cast

import numpy as np

from polyabsorb.arithmetic.arrays import Bools, Floats, Ints
from polyabsorb.arithmetic.integers import primitive
from polyabsorb.arithmetic.numbers import Number
from polyabsorb.polytopes import inputs, queries
from polyabsorb.polytopes.arithmetic import (
    Maximizer,
    filled,
    is_exact,
    screen,
    to_floats,
    to_fractions,
)
from polyabsorb.polytopes.descriptions import (
    Constraints,
    Hull,
    Numbers,
    TrackedGenerators,
    empty_hull,
)
from polyabsorb.polytopes.hulls.child import most_facets
from polyabsorb.polytopes.precision.drift import Table
from polyabsorb.polytopes.precision.duality import has_merged
from polyabsorb.polytopes.precision.tolerance import TOLERANCE, Allowance, cannot_tell
from polyabsorb.runtime.budget import Budget
from polyabsorb.runtime.lazy import cached_property

if TYPE_CHECKING:
    from polyabsorb.polytopes.programs.program import Program
    from polyabsorb.polytopes.programs.separation import Separator

Arrays = TypeVar("Arrays", bound=tuple[Numbers, ...])

_FACETS_A_PROGRAM = 30
"""A hull finds about so many facets in the time of one linear program."""
_FEW_DIMENSIONS, _MANY_PROGRAMS = 5, 20
"""In few dimensions a hull grows about as its rows do, and so costs a fixed count of programs."""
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
    known_hull : Hull or None
        Both descriptions, once they have been computed.
    known_extreme, known_facets : TrackedGenerators, Constraints, or None
        Either irredundant description, if it was found without the hull; it keeps its own order.
    known_volume : number or None
        The relative volume, likewise.
    inherits_doubt : bool
        Whether it was made from a polytope that `is_in_doubt`.
    on_hull : callable or None
        Is given the hull when that is computed.
    """

    def __init__(
        self,
        given: TrackedGenerators | Constraints,
        hull: Hull | None = None,
        *,
        irredundant: bool = False,
    ) -> None:
        self.given = given
        self.exact = is_exact(given[0])
        self.dimension: int = given[0].shape[1]
        self.known_hull = None if hull is None else _frozen(hull)
        self.known_volume: Number | None = None
        self.on_hull: Callable[[Hull], None] | None = None
        self.inherits_doubt = False
        self._regular: list[Constraints | None] = []
        self.known_facets = given if irredundant and isinstance(given, Constraints) else None
        self.known_extreme = given if irredundant and isinstance(given, TrackedGenerators) else None
        self._asked = 0

    def hull(self, budget: Budget) -> Hull:
        """Both irredundant descriptions, computed once."""
        if self.known_hull is None and self._is_known_empty:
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
            if self.on_hull is not None:
                self.on_hull(self.known_hull)
        return self.known_hull

    @property
    def _is_known_empty(self) -> bool:
        return bool(self._regular) and self._regular[0] is None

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
        """Whether the hull is cheaper than so many more linear programs, with those so far."""
        if self.known_hull is not None:
            return True
        self._asked += programs
        if self._shape[1] <= _FEW_DIMENSIONS and self._asked >= _MANY_PROGRAMS:
            return True
        return self.hull_size <= _FACETS_A_PROGRAM * self._asked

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
        if self.known_hull is None and isinstance(self.given, TrackedGenerators):
            return self.given
        return self.hull(budget).generators

    def constraints(self, budget: Budget) -> Constraints:
        """Constraints, likewise. Float ones stay as given, which no normalising has rounded."""
        if isinstance(self.given, Constraints) and not (self.exact and self.known_hull):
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
        from polyabsorb.polytopes.programs.program import Program

        return Program((self.regular(budget) or self.constraints(budget)).sides, budget)

    def has_generators(self, programs: int) -> bool:
        """Whether generators are at hand, or cheaper than so many linear programs."""
        return isinstance(self.given, TrackedGenerators) or self.prefers_hull(programs)

    def has_constraints(self, programs: int) -> bool:
        """Whether constraints are at hand, or cheaper than so many linear programs."""
        return isinstance(self.given, Constraints) or self.prefers_hull(programs)

    def is_empty(self, budget: Budget) -> bool:
        if self.has_generators(0 if self._regular else 1):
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
            return _read_only(separation.affine_hull(self.given))
        return _normalized(self.regular(budget) or self.given)[2:]

    def facets(self, budget: Budget) -> Constraints:
        """Irredundant constraints."""
        if self.known_facets is None:
            if not isinstance(self.given, Constraints) or self.prefers_hull(len(self.given.A)):
                return self.hull(budget).constraints
            from polyabsorb.polytopes.programs.interior import needed_rows

            if (system := self.regular(budget)) is None:
                return self.hull(budget).constraints
            needed = needed_rows(system, budget)
            self.known_facets = _normalized(system.only(np.flatnonzero(needed)))
        return self.known_facets

    def extreme(self, budget: Budget) -> TrackedGenerators:
        """Irredundant generators."""
        if self.known_extreme is None:
            given = self.given
            if not isinstance(given, TrackedGenerators) or self.prefers_hull(len(given.points)):
                return self.hull(budget).generators
            from polyabsorb.polytopes.programs.separation import extreme_generators

            self.known_extreme = _read_only(extreme_generators(given, budget))
        return self.known_extreme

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
        if isinstance(self.given, TrackedGenerators):
            return Representation(self.extreme(budget), self.known_hull, irredundant=True)
        return Representation(self.facets(budget), self.known_hull, irredundant=True)

    def support(self, directions: Numbers, budget: Budget) -> tuple[Numbers, Numbers]:
        """The support in each direction, and where it is finite, a point that attains it."""
        if self.is_empty(budget):
            return np.full(len(directions), -math.inf, directions.dtype), directions
        values, points = self.farthest(Table.of(directions, False), budget)
        return values, points.heads

    def farthest(self, rows: Table, budget: Budget) -> tuple[Numbers, Table]:
        """`support` of a non-empty set along the normals of some rows, with the errors of both."""
        directions = rows.heads
        rounds = self.exact and not is_exact(directions)
        loose = self._has_loose_bounds and len(directions) <= _FEW_DIRECTIONS
        if not len(rows):
            return directions[:, 0], rows
        if loose or not self.has_generators(len(directions)):
            program = self.program(budget)
            found = list(map(program.maximize, to_fractions(directions) if rounds else directions))
            if not any(program.is_in_doubt(rows[[k]], best) for k, best in enumerate(found)):
                values, points = (
                    np.array([best.value for best in found], object),
                    program.located(found),
                )
                points = points.changed(to_floats) if rounds else points
                return values if is_exact(directions) else to_floats(values), points
        generators = self.generators(budget)
        return queries.support(rounded(generators) if rounds else generators, rows, budget)

    @cached_property
    def _has_loose_bounds(self) -> bool:
        if self.exact or isinstance(self.given, TrackedGenerators) or not self.given.b.any():
            return False
        sizes = np.abs(self.given.b[self.given.b != 0])
        return bool(sizes.min() < TOLERANCE * sizes.max())

    def allowance(self, budget: Budget) -> Allowance:
        """What a float point is forgiven."""
        points = None
        if not self.exact and isinstance(self.given, TrackedGenerators):
            points = self.given.tables[0]

        def support(directions: Floats) -> Floats:
            return self.support(directions, budget)[0]

        return Allowance(support, points)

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
        from polyabsorb.polytopes.programs.separation import Separator

        return Separator(
            self.given if isinstance(self.given, TrackedGenerators) else self.generators(budget),
            self.allowance(budget),
            budget,
        )

    def to_float(self) -> "Representation":
        if not self.exact:
            return self
        if self.known_hull is None:
            return Representation(rounded(self.given))
        generators, constraints, pairs = self.known_hull
        hull = Hull(rounded(generators), rounded(constraints).with_unit_rows(), pairs)
        return Representation(rounded(self.given), hull)


def rounded(description: inputs.Description) -> inputs.Description:
    """Either description in floats."""
    if not is_exact(description[0]):
        return description
    if isinstance(description, Constraints):
        return cast(inputs.Description, inputs.float_constraints(description))
    return cast(inputs.Description, TrackedGenerators(*map(to_floats, description)))


def _normalized(system: Constraints) -> Constraints:
    """Rows of coprime integers, or of length 1, as a hull gives them."""
    if not is_exact(system.A):
        return _read_only(system.with_unit_rows())
    parts: list[Numbers] = []
    for rows, offsets in (system[:2], system[2:]):
        table = np.column_stack([rows, offsets])
        table = to_fractions(
            np.array([primitive(row) for row in table], object).reshape(table.shape)
        )
        parts += table[:, :-1], table[:, -1]
    return Constraints(*_read_only(tuple(parts)))


def _read_only(arrays: Arrays) -> Arrays:
    for array in arrays:
        array.setflags(write=False)
    return arrays


def _frozen(hull: Hull) -> Hull:
    _read_only((*hull.generators, *hull.constraints))
    return hull
