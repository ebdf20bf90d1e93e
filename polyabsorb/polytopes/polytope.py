"""One immutable convex polyhedron, in exact or in floating-point arithmetic."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from polyabsorb.arithmetic.numbers import Number
from polyabsorb.errors import InputError
from polyabsorb.polytopes import arithmetic, inputs, queries
from polyabsorb.polytopes.arithmetic import alike, to_floats
from polyabsorb.polytopes.descriptions import Constraints, Generators, Hull, Numbers, typical_offset
from polyabsorb.results import Result
from polyabsorb.runtime.budget import Budget

if TYPE_CHECKING:
    import cvxpy


@dataclass(frozen=True, repr=False, eq=False)
class Inclusion(Result):
    """True if one polytope includes another; otherwise `witness` is a point that it misses."""

    included: bool
    witness: Numbers | None

    def __bool__(self) -> bool:
        return self.included


class Polytope:
    """An immutable convex polyhedron; it may be empty, flat or unbounded.

    Make one with `from_vertices` or `from_inequalities`. The other description is computed when it
    is first needed; `reduced` does so within a time limit. An exact polytope holds fractions and
    decides everything exactly. A float one forgives 1e-9 of its size in tests. An operation that
    mixes the two gives floats.

    Examples
    --------
    >>> triangle = Polytope.from_vertices([[0, 0], [1, 0], [0, 1], ["1/4", "1/4"]])
    >>> triangle.n_vertices, triangle.volume, triangle.support([1, 2])
    (3, Fraction(1, 2), Fraction(2, 1))
    >>> triangle.minkowski_sum(triangle.linear_image([[-1, 0], [0, -1]])).n_facets
    6
    """

    def __init__(self, given: Generators | Constraints) -> None:
        if not isinstance(given, Generators | Constraints):
            raise InputError("use Polytope.from_vertices or Polytope.from_inequalities")
        self._given = given
        self._hull: Hull | None = None
        self._volume: Number | None = None

    @classmethod
    def from_vertices(
        cls, points: Any, exact: bool | None = None, *, rays: Any = None, lines: Any = None
    ) -> "Polytope":
        """conv(points) + cone(rays) + span(lines), each given as rows.

        Unless `exact` says, integers, fractions and their text are exact and one float makes a
        float polytope. With ``exact=True`` a float counts as the decimal that prints it. An array
        of shape (0, n) gives the empty set.
        """
        return cls(inputs.as_generators(points, rays, lines, exact))

    @classmethod
    def from_inequalities(
        cls, A: Any, b: Any, exact: bool | None = None, *, equations: Any = None
    ) -> "Polytope":
        """{x : A x ≤ b}, and C x = e for ``equations=(C, e)``. `exact` as in `from_vertices`."""
        return cls(inputs.as_constraints(A, b, equations, exact))

    def __repr__(self) -> str:
        kind = f"{'exact' if self.is_exact else 'float'}, in R^{self.ambient_dim}"
        if self._hull is not None:
            return f"Polytope({kind}, {self.n_vertices} vertices, {self.n_facets} facets)"
        rows = "points" if isinstance(self._given, Generators) else "inequalities"
        return f"Polytope({kind}, from {len(self._given[0])} {rows})"

    def reduced(self, *, time_limit: float | None = None) -> "Polytope":
        """This polytope with both descriptions computed and free of redundancy, or OutOfTime."""
        hull_of(self, Budget(time_limit))
        return self

    def to_float(self) -> "Polytope":
        """The polytope in floats."""
        if not self.is_exact:
            return self
        rounded = Polytope(_rounded(self._given))
        if self._hull is not None:
            generators, constraints, _ = self._hull
            rounded._hull = _frozen(Hull(_rounded(generators), _rounded(constraints)))
        return rounded

    @property
    def is_exact(self) -> bool:
        return arithmetic.is_exact(self._given[0])

    @property
    def ambient_dim(self) -> int:
        return self._given[0].shape[1]

    @property
    def affine_dim(self) -> int:
        """The dimension of the affine hull; −1 for the empty set."""
        return -1 if self.is_empty else self.ambient_dim - len(self.equations[0])

    @property
    def is_empty(self) -> bool:
        return not len(self._some_generators().points)

    @property
    def is_bounded(self) -> bool:
        return self.is_empty or not len(queries.recession(self._some_generators()))

    @property
    def generators(self) -> Generators:
        """Irredundant (points, rays, lines), with one point on each minimal face."""
        return hull_of(self).generators

    @property
    def vertices(self) -> Numbers:
        """(n_vertices, n), read-only; there are none if the set holds a line."""
        points, _, lines = self.generators
        return points[:0] if len(lines) else points

    @property
    def inequalities(self) -> tuple[Numbers, Numbers]:
        """(A, b), one row a facet: coprime integers, or unit normals. The empty set has 0 ≤ −1."""
        return hull_of(self).constraints[:2]

    @property
    def equations(self) -> tuple[Numbers, Numbers]:
        """(C, e), independent rows with C x = e on the affine hull."""
        return hull_of(self).constraints[2:]

    @property
    def n_vertices(self) -> int:
        return len(self.vertices)

    @property
    def n_facets(self) -> int:
        return 0 if self.is_empty else len(self.inequalities[0])

    @cached_property
    def radius_squared(self) -> Number:
        """The greatest squared norm of a point; 0 for the empty set."""
        if not self.is_bounded:
            return math.inf
        points = self._some_generators().points
        squares = (points * points).sum(axis=1).tolist()
        return max(squares, default=self._zero)

    @property
    def radius(self) -> float:
        return arithmetic.root(self.radius_squared)

    @property
    def volume(self) -> Number:
        """The volume in the ambient space, 0 for a flat set; see `relative_volume`."""
        return self.relative_volume if self.affine_dim == self.ambient_dim else self._zero

    @property
    def relative_volume(self) -> Number:
        """The volume inside the affine hull; 1 for a point.

        It is a Fraction for an exact polytope, unless it is irrational or over 4,000 digits long.
        """
        return relative_volume_of(self, Budget())

    def support(self, direction: Any) -> Any:
        """max ⟨u, x⟩ for one direction u or a stack; exact if the polytope and u are."""
        stack, single = inputs.as_stack(
            direction, "the direction", self.ambient_dim, None if self.is_exact else False
        )
        generators = self._some_generators()
        if not arithmetic.is_exact(stack):
            generators = _rounded(generators)
        values = queries.support(generators, stack)
        return values.tolist()[0] if single else values

    def contains(self, point: Any) -> Any:
        """Whether one point, or each of a stack, lies in the polytope."""
        stack, single = inputs.as_stack(point, "the point", self.ambient_dim, self.is_exact)
        inside = queries.satisfied(self._some_constraints(), stack, self._size)
        return bool(inside[0]) if single else inside

    def includes(self, other: "Polytope") -> Inclusion:
        """Whether `other` is a subset, with a point of it that is outside if not."""
        outer, inner = self._paired(other)
        size = max(outer._size, inner._size)
        point = queries.point_outside(inner._some_generators(), outer._some_constraints(), size)
        return Inclusion(point is None, None if point is None else point.copy())

    def linear_image(self, matrix: Any) -> "Polytope":
        """{M x : x in the polytope} for M of shape (k, n)."""
        matrix = inputs.as_rows(matrix, "the matrix", self.ambient_dim)
        matrix, *parts = alike(matrix, *self._some_generators())
        images = [part @ matrix.T for part in parts]
        if not arithmetic.is_exact(matrix):  # A ray in the kernel must not survive as noise.
            for part, image in zip(parts[1:], images[1:], strict=True):
                image[
                    np.abs(image) <= 1e-13 * np.abs(matrix).max() * np.abs(part).max(initial=0)
                ] = 0
        return Polytope.from_vertices(images[0], rays=images[1], lines=images[2])

    def project(self, subspace: Any) -> "Polytope":
        """The orthogonal shadow on a subspace, in its coordinates.

        `subspace` is a list of axis numbers, or independent rows.
        """
        return self.linear_image(inputs.as_basis(subspace, self.ambient_dim)[1])

    def slice(self, subspace: Any, *, through: Any = None) -> "Polytope":
        """{y : through + y @ basis is in the polytope}, with `subspace` as in `project`."""
        basis, _ = inputs.as_basis(subspace, self.ambient_dim)
        origin = [0] * self.ambient_dim if through is None else through
        origin = inputs.as_rows([origin], "the point", self.ambient_dim)[0]
        constraints = self._some_constraints()
        if all(map(arithmetic.is_exact, (basis, origin, constraints.A))):
            return Polytope(queries.restricted(constraints, basis, origin, 0))
        rounded = self.to_float()
        return Polytope(
            queries.restricted(
                rounded._some_constraints(), to_floats(basis), to_floats(origin), rounded._size
            )
        )

    def intersection(self, other: "Polytope") -> "Polytope":
        first, second = (polytope._some_constraints() for polytope in self._paired(other))
        return Polytope(Constraints(*map(np.concatenate, zip(first, second, strict=True))))

    def hull_of_union(self, other: "Polytope") -> "Polytope":
        """The least closed convex set that holds both."""
        one, two = self._paired(other)
        if one.is_empty or two.is_empty:
            return two if one.is_empty else one
        parts = zip(one._some_generators(), two._some_generators(), strict=True)
        return Polytope(Generators(*map(np.concatenate, parts)))

    def minkowski_sum(self, other: "Polytope") -> "Polytope":
        one, two = (polytope.generators for polytope in self._paired(other))
        inputs.check_shape(len(one.points) * len(two.points), self.ambient_dim, "the Minkowski sum")
        points = (one.points[:, None] + two.points).reshape(-1, self.ambient_dim)
        return Polytope(
            Generators(points, np.vstack([one.rays, two.rays]), np.vstack([one.lines, two.lines]))
        )

    def polar(self) -> "Polytope":
        """{y : ⟨x, y⟩ ≤ 1 for every x in the polytope}; unbounded unless 0 is in the interior."""
        points, rays, lines = self._some_generators()
        if self.is_empty:
            rays = lines = points
        elif not self.is_exact:  # The origin, rounded, would become a facet far away.
            points = points[np.abs(points).max(axis=1) > 1e-13 * np.abs(points).max()]
        bounds = np.repeat([1, 0], [len(points), len(rays)])
        return Polytope.from_inequalities(
            np.vstack([points, rays]), bounds, self.is_exact, equations=(lines, [0] * len(lines))
        )

    def hausdorff_distance(self, other: "Polytope", *, time_limit: float | None = None) -> float:
        """The Euclidean Hausdorff distance of two bounded, non-empty polytopes."""
        from polyabsorb.polytopes.distance import farthest_distance

        budget = Budget(time_limit)
        pair = self._paired(other)
        one, two = (hull_of(polytope, budget) for polytope in pair)
        if any(polytope.is_empty or not polytope.is_bounded for polytope in pair):
            raise InputError("the Hausdorff distance needs two bounded, non-empty polytopes")
        return max(
            farthest_distance(a.generators[0], b.generators[0], _rounded(b.constraints), budget)
            for a, b in ((one, two), (two, one))
        )

    def constraints(self, x: "cvxpy.Expression") -> "list[cvxpy.Constraint]":
        """cvxpy constraints that put x, or each row of x, in the polytope. No hull is computed."""
        from polyabsorb.polytopes.modelling import membership

        return membership(_rounded(self._hull.constraints if self._hull else self._given), x)

    @property
    def _zero(self) -> Number:
        return Fraction(0) if self.is_exact else 0.0

    @cached_property
    def _size(self) -> float:
        """The length that float tolerances refer to."""
        if self.is_exact:
            return 0.0
        if isinstance(self._given, Constraints):
            return typical_offset(self._given)
        return float(np.abs(self._given.points).max(initial=0))

    def _some_generators(self) -> Generators:
        """Generators, redundant ones allowed, so that no hull is computed without need."""
        lazy = self._hull is None and isinstance(self._given, Generators)
        return Generators(*self._given) if lazy else self.generators

    def _some_constraints(self) -> Constraints:
        if self._hull is None and isinstance(self._given, Constraints):
            return self._given
        return hull_of(self).constraints

    def _paired(self, other: "Polytope") -> tuple["Polytope", "Polytope"]:
        if not isinstance(other, Polytope):
            raise InputError(f"expected a Polytope, not a {type(other).__name__}")
        if other.ambient_dim != self.ambient_dim:
            raise InputError(
                f"the polytopes lie in R^{self.ambient_dim} and in R^{other.ambient_dim}"
            )
        both_exact = self.is_exact and other.is_exact
        return (self, other) if both_exact else (self.to_float(), other.to_float())


def hull_of(polytope: Polytope, budget: Budget | None = None) -> Hull:
    """Both irredundant descriptions, computed once."""
    if polytope._hull is None:
        from polyabsorb.polytopes import exact, floating

        engine = exact if polytope.is_exact else floating
        given, budget = polytope._given, budget or Budget()
        if isinstance(given, Generators):
            polytope._hull = _frozen(engine.from_generators(given, budget))
        else:
            polytope._hull = _frozen(engine.from_constraints(given, budget))
    return polytope._hull


def relative_volume_of(polytope: Polytope, budget: Budget) -> Number:
    """`Polytope.relative_volume` within a budget, computed once."""
    from polyabsorb.polytopes.volume import relative_volume

    hull = hull_of(polytope, budget)
    if polytope.is_empty or not polytope.is_bounded:
        return polytope._zero if polytope.is_empty else math.inf
    if polytope._volume is None:
        polytope._volume = relative_volume(hull, budget)
    return polytope._volume


def enlarged(polytope: Polytope, factor: float) -> Polytope:
    """A float polytope times a positive factor; a hull that is already known is reused."""
    points, rays, lines = polytope._some_generators()
    image = Polytope(Generators(points * factor, rays, lines))
    if polytope._hull is not None:
        A, b, C, e = polytope._hull.constraints
        constraints = Constraints(A, b * factor, C, e * factor)
        image._hull = _frozen(Hull(image._some_generators(), constraints))
    return image


def _frozen(hull: Hull) -> Hull:
    for array in (*hull.generators, *hull.constraints):
        array.setflags(write=False)
    return hull


def _rounded(description: Any) -> Any:
    if isinstance(description, Constraints):
        return inputs.float_constraints(description)
    return Generators(*map(to_floats, description))
