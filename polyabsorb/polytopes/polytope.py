"""One immutable convex polyhedron, in exact or in floating-point arithmetic."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from polyabsorb.arithmetic.arrays import Bools, Ints
from polyabsorb.arithmetic.numbers import Number
from polyabsorb.errors import InputError
from polyabsorb.polytopes import arithmetic, inputs, operations, plain_state, queries
from polyabsorb.polytopes.descriptions import (
    NO_PAIRS,
    Constraints,
    Generators,
    Hull,
    Numbers,
    TrackedGenerators,
    constraints_of,
)
from polyabsorb.polytopes.inputs import Data
from polyabsorb.polytopes.precision.drift import Table, stacked
from polyabsorb.polytopes.precision.tolerance import doubt
from polyabsorb.polytopes.representation import Representation, rounded
from polyabsorb.results import Result
from polyabsorb.runtime.budget import Budget
from polyabsorb.runtime.lazy import cached_property
from polyabsorb.runtime.limits import MAX_MEMORY
from polyabsorb.stored.state import State, Stored

if TYPE_CHECKING:
    import cvxpy

Answer = TypeVar("Answer")


@dataclass(frozen=True, repr=False, eq=False)
class Inclusion(Result):
    """The answer of `Polytope.includes`; it is true if one polytope includes the other.

    Attributes
    ----------
    included : bool
    witness : (n,) array or None
        A point that the larger polytope misses.
    """

    included: bool
    witness: Numbers | None

    def __bool__(self) -> bool:
        return self.included


class Polytope(Stored):
    """An immutable convex polyhedron; it may be empty, flat or unbounded.

    Make one with `from_vertices`, `from_inequalities` or `box`. Most questions are answered by
    linear programs on that description. The other is computed when it is first needed; `reduced`
    does so within a time limit. An exact polytope holds fractions and decides everything exactly.
    A float one carries the errors of its numbers,
    forgives those and 1e-9 of its width, and gives a DataWarning where it cannot tell. An operation
    that mixes the two gives floats.

    ``P + Q`` is the Minkowski sum, ``P & Q`` the intersection and ``M @ P`` the linear image;
    ``P + point``, ``P - point``, ``c * P``, ``P / c``, ``-P`` and ``x in P`` mean what they say.
    ``==`` compares objects, and `equals` sets.

    Examples
    --------
    >>> triangle = Polytope.from_vertices([[0, 0], [1, 0], [0, 1], ["1/4", "1/4"]])
    >>> triangle.n_vertices, triangle.volume, triangle.support([1, 2])
    (3, Fraction(1, 2), Fraction(2, 1))
    >>> (triangle + -triangle).n_facets, [2, 1] in 3 * triangle
    (6, True)
    """

    __array_ufunc__ = None  # NumPy then leaves ``M @ P`` and ``point + P`` to this class.

    def __init__(self, given: Generators | Constraints | Representation) -> None:
        if type(given) is Generators:
            given = TrackedGenerators(*given)
        if not isinstance(given, TrackedGenerators | Constraints | Representation):
            raise InputError("use Polytope.from_vertices, from_inequalities or box")
        # For the rest of the package, which works under shared budgets; it is not released.
        self.representation = given if isinstance(given, Representation) else Representation(given)

    @classmethod
    def from_vertices(
        cls,
        points: Data,
        exact: bool | None = None,
        *,
        rays: Data | None = None,
        lines: Data | None = None,
    ) -> "Polytope":
        """conv(points) + cone(rays) + span(lines).

        Parameters
        ----------
        points : (count, n) array-like
            Any points; an array of shape (0, n) gives the empty set.
        exact : bool, optional
            By default integers, fractions and their text are exact, and one float makes a float
            polytope. With True a float counts as the decimal that prints it.
        rays, lines : (count, n) array-like, optional

        Returns
        -------
        Polytope
        """
        return cls(inputs.as_generators(points, rays, lines, exact))

    @classmethod
    def from_inequalities(
        cls,
        A: Data,
        b: Data,
        exact: bool | None = None,
        *,
        equations: tuple[Data, Data] | None = None,
    ) -> "Polytope":
        """{x : A x ≤ b, C x = e}.

        Parameters
        ----------
        A : (m, n) array-like
        b : (m,) or (m, 1) array-like
            A bound of inf is no constraint.
        exact : bool, optional
            As in `from_vertices`.
        equations : pair (C, e), optional

        Returns
        -------
        Polytope
        """
        return cls(inputs.as_constraints(A, b, equations, exact))

    @classmethod
    def box(cls, lower: Data, upper: Data, exact: bool | None = None) -> "Polytope":
        """{x : lower ≤ x ≤ upper}.

        Parameters
        ----------
        lower, upper : (n,) array-like
            They may hold ±inf, and one of the two may be a single number.
        exact : bool, optional
            As in `from_vertices`.

        Returns
        -------
        Polytope
        """
        return cls(inputs.box_constraints(lower, upper, exact))

    def __repr__(self) -> str:
        kind = f"{'exact' if self.is_exact else 'float'}, in R^{self.ambient_dim}"
        given = self.representation.given
        if self.representation.known_hull is not None:
            return f"Polytope({kind}, {self.n_vertices} vertices, {self.n_facets} facets)"
        rows = "points" if isinstance(given, TrackedGenerators) else "inequalities"
        return f"Polytope({kind}, from {len(given[0])} {rows})"

    def reduced(self, *, time_limit: float | None = None, volume: bool = False) -> "Polytope":
        """Compute both descriptions now, free of redundancy, so that no property takes long.

        Parameters
        ----------
        time_limit : float, optional
            Seconds, after which OutOfTime is raised.
        volume : bool
            Compute the volume too.

        Returns
        -------
        Polytope
            This one.
        """
        (relative_volume_of if volume else hull_of)(self, Budget(time_limit))
        return self

    def without_redundancy(self, *, time_limit: float | None = None) -> "Polytope":
        """Drop the redundant rows of the description that was given, without finding the other.

        Parameters
        ----------
        time_limit : float, optional
            Seconds, after which OutOfTime is raised.

        Returns
        -------
        Polytope
            The same set, whose `inequalities` or `vertices`, whichever were given, are ready.
        """
        return self._made(self.representation.without_redundancy(Budget(time_limit)))

    def to_float(self) -> "Polytope":
        """The polytope in floats.

        Returns
        -------
        Polytope
        """
        return Polytope(self.representation.to_float()) if self.is_exact else self

    @property
    def is_exact(self) -> bool:
        """Whether it holds fractions."""
        return self.representation.exact

    @property
    def ambient_dim(self) -> int:
        """The number of coordinates, n."""
        return self.representation.dimension

    @property
    def affine_dim(self) -> int:
        """The dimension of the affine hull; −1 for the empty set."""
        found = self.representation.affine_dim(Budget())
        return found if found == self.ambient_dim else self._counted(found)

    @property
    def is_empty(self) -> bool:
        """Whether it holds no point."""
        return self.representation.is_empty(Budget())

    @property
    def is_bounded(self) -> bool:
        """Whether it holds no ray."""
        return self.representation.is_bounded(Budget())

    @property
    def generators(self) -> Generators:
        """Irredundant (points, rays, lines), with one point on each minimal face."""
        return self._counted(Generators(*self.representation.extreme(Budget())))

    @property
    def vertices(self) -> Numbers:
        """(n_vertices, n), read-only; there are none if the set holds a line."""
        points, _, lines = self.generators
        return points[:0] if len(lines) else points

    @property
    def inequalities(self) -> tuple[Numbers, Numbers]:
        """(A, b), one row a facet: coprime integers, or unit normals. The empty set has 0 ≤ −1."""
        return self._counted(self.representation.facets(Budget())[:2])

    @property
    def equations(self) -> tuple[Numbers, Numbers]:
        """(C, e), independent rows with C x = e on the affine hull."""
        return self.representation.equations(Budget())

    @property
    def n_vertices(self) -> int:
        """The number of `vertices`."""
        return len(self.vertices)

    @property
    def n_facets(self) -> int:
        """The number of facets; 0 for the empty set."""
        return 0 if self.is_empty else len(self.inequalities[0])

    @cached_property
    def incidence(self) -> Bools:
        """(n_facets, n_vertices), read-only: which `vertices` lie on which `inequalities`."""
        pairs = hull_of(self).incidence
        MAX_MEMORY.check(self.n_facets * self.n_vertices, "the incidence matrix")
        table = np.zeros((self.n_facets, self.n_vertices), dtype=bool)
        if table.size:
            facets, vertices = self.representation.numbering(Budget())
            pairs = pairs[pairs[:, 1] < len(vertices)]
            table[facets[pairs[:, 0]], vertices[pairs[:, 1]]] = True
        table.setflags(write=False)
        return table

    @cached_property
    def edges(self) -> Ints:
        """(count, 2), read-only and sorted: the pairs i < j of `vertices` that an edge joins."""
        from polyabsorb.polytopes.measures.faces import edges

        hull, pairs = hull_of(self), NO_PAIRS
        if self.n_vertices:
            vertices = self.representation.numbering(Budget())[1]
            pairs = np.unique(np.sort(vertices[edges(hull)], axis=1), axis=0)
        pairs.setflags(write=False)
        return pairs

    @cached_property
    def f_vector(self) -> tuple[int, ...]:
        """The numbers of faces, unbounded ones too, from the vertices up to the facets."""
        from polyabsorb.polytopes.measures.faces import f_vector

        return () if self.is_empty else self._counted(f_vector(hull_of(self)))

    @cached_property
    def radius_squared(self) -> Number:
        """The greatest squared norm of a point; 0 for the empty set."""
        if not self.is_bounded:
            return math.inf
        points = self.representation.generators(Budget()).points
        return arithmetic.largest_square(points) if len(points) else _zero(self)

    @property
    def radius(self) -> float:
        """The greatest norm of a point."""
        return arithmetic.root(self.radius_squared)

    @property
    def volume(self) -> Number:
        """The volume in the ambient space, 0 for a flat set; see `relative_volume`."""
        return self.relative_volume if self.affine_dim == self.ambient_dim else _zero(self)

    @property
    def relative_volume(self) -> Number:
        """The volume inside the affine hull; 1 for a point.

        It is a Fraction for an exact polytope, unless it is irrational or over 4,000 digits long.
        """
        return relative_volume_of(self, Budget())

    def support(self, direction: Data, *, time_limit: float | None = None) -> Number | Numbers:
        """max ⟨u, x⟩ over the polytope.

        Parameters
        ----------
        direction : (n,) or (count, n) array-like
        time_limit : float, optional
            Seconds, after which OutOfTime is raised.

        Returns
        -------
        number or (count,) array
            Exact if the polytope and u are; inf where it is unbounded, −inf for the empty set.
        """
        stack, single = self._directions(direction)
        values, _ = self.representation.support(stack, Budget(time_limit))
        return values.tolist()[0] if single else values

    def support_point(self, direction: Data, *, time_limit: float | None = None) -> Numbers:
        """A point at which ⟨u, x⟩ is greatest. Raises InputError if there is none.

        Parameters
        ----------
        direction : (n,) or (count, n) array-like
        time_limit : float, optional
            Seconds, after which OutOfTime is raised.

        Returns
        -------
        (n,) or (count, n) array
            Exact if the polytope and u are.
        """
        stack, single = self._directions(direction)
        values, points = self.representation.support(stack, Budget(time_limit))
        if (np.abs(values) == math.inf).any():
            why = "empty" if values[0] == -math.inf else "unbounded in this direction"
            raise InputError(f"there is no support point: the polytope is {why}")
        return points[0] if single else points

    def bounding_box(self, *, time_limit: float | None = None) -> tuple[Numbers, Numbers]:
        """The least and the greatest value of each coordinate.

        Parameters
        ----------
        time_limit : float, optional
            Seconds, after which OutOfTime is raised.

        Returns
        -------
        lower, upper : (n,) arrays
            With −inf and inf where the set is unbounded; the empty set has inf and −inf.
        """
        axes = arithmetic.identity(self.ambient_dim, self.representation.given[0])
        values, _ = self.representation.support(np.vstack([-axes, axes]), Budget(time_limit))
        return 0 - values[: len(axes)], values[len(axes) :]

    def chebyshev_center(self, *, time_limit: float | None = None) -> tuple[Numbers, Number]:
        """A largest ball inside. It needs the inequalities, and a set that is not empty.

        Parameters
        ----------
        time_limit : float, optional
            Seconds, after which OutOfTime is raised.

        Returns
        -------
        centre : (n,) array
            For a flat set, a point of its relative interior.
        radius : number
            0 for a flat set, inf if every ball fits. Both are exact if the polytope is and the
            facets that bound the ball have normals of rational length.
        """
        return operations.chebyshev_center(self.representation, Budget(time_limit))

    def nearest_point(self, point: Data, *, time_limit: float | None = None) -> Numbers:
        """The point of the polytope, which must not be empty, at the least Euclidean distance.

        Parameters
        ----------
        point : (n,) or (count, n) array-like
        time_limit : float, optional
            Seconds, after which OutOfTime is raised.

        Returns
        -------
        (n,) or (count, n) array
            Exact if the polytope and the point are.
        """
        stack, single = inputs.as_stack(point, "the point", self.ambient_dim, self._if_exact)
        found = operations.nearest_points(self.representation, stack, Budget(time_limit))
        return found[0] if single else found

    def contains(self, point: Data, *, time_limit: float | None = None) -> bool | Bools:
        """Whether a point lies in the polytope.

        Parameters
        ----------
        point : (n,) or (count, n) array-like
            For an exact polytope, a float counts as the decimal that prints it.
        time_limit : float, optional
            Seconds, after which OutOfTime is raised.

        Returns
        -------
        bool or (count,) array of bool
        """
        stack, single = inputs.as_stack(point, "the point", self.ambient_dim, self.is_exact)
        inside = self.representation.contains(Table.of(stack, True), Budget(time_limit))
        return bool(inside[0]) if single else inside

    def includes(self, other: "Polytope", *, time_limit: float | None = None) -> Inclusion:
        """Whether `other` is a subset. Only inequalities inside vertices need a hull.

        Parameters
        ----------
        other : Polytope
        time_limit : float, optional
            Seconds, after which OutOfTime is raised.

        Returns
        -------
        Inclusion
            True or false, with a point of `other` that is outside if there is one.
        """
        outer, inner = self._paired(other)
        point = operations.point_outside(inner, outer, Budget(time_limit))
        return Inclusion(point is None, None if point is None else point.copy())

    def equals(self, other: "Polytope", *, time_limit: float | None = None) -> bool:
        """Whether each of the two includes the other.

        Parameters
        ----------
        other : Polytope
        time_limit : float, optional
            Seconds, after which OutOfTime is raised.

        Returns
        -------
        bool
        """
        one, two = self._paired(other)
        budget = Budget(time_limit)
        # Points inside inequalities is the cheap half, and may settle it.
        if isinstance(one.given, Constraints):
            one, two = two, one
        pairs = (one, two), (two, one)
        return all(operations.point_outside(*pair, budget) is None for pair in pairs)

    def hausdorff_distance(self, other: "Polytope", *, time_limit: float | None = None) -> float:
        """The Euclidean Hausdorff distance of two bounded, non-empty polytopes.

        Parameters
        ----------
        other : Polytope
        time_limit : float, optional
            Seconds, after which OutOfTime is raised.

        Returns
        -------
        float
        """
        from polyabsorb.polytopes.measures.distance import farthest_distance

        budget = Budget(time_limit)
        pair = self._paired(other)
        if any(body.is_empty(budget) or not body.is_bounded(budget) for body in pair):
            raise InputError("the Hausdorff distance needs two bounded, non-empty polytopes")
        one, two = (body.hull(budget) for body in pair)
        return max(
            farthest_distance(a.generators[0], b.generators[0], rounded(b.constraints), budget)
            for a, b in ((one, two), (two, one))
        )

    def linear_image(self, matrix: Data, *, time_limit: float | None = None) -> "Polytope":
        """{M x : x in the polytope}, also written ``M @ P``.

        Inequalities need no hull if M is invertible or has at most four rows.

        Parameters
        ----------
        matrix : (k, n) array-like
        time_limit : float, optional
            Seconds, after which OutOfTime is raised.

        Returns
        -------
        Polytope
            In R^k.
        """
        return image_of(self, matrix, Budget(time_limit))

    def preimage(
        self, matrix: Data, offset: Data | None = None, *, time_limit: float | None = None
    ) -> "Polytope":
        """{y : M y + offset is in the polytope}.

        Parameters
        ----------
        matrix : (n, k) array-like
            Of any rank.
        offset : (n,) array-like, optional
        time_limit : float, optional
            Seconds, after which OutOfTime is raised.

        Returns
        -------
        Polytope
            In R^k.
        """
        rows = inputs.as_rows(matrix, "the matrix")
        if len(rows) != self.ambient_dim:
            raise InputError(f"the matrix: expected {self.ambient_dim} rows, not {len(rows)}")
        origin = self._point([0] * self.ambient_dim if offset is None else offset)
        body, rows, origin = self._alike(rows, origin)
        found = queries.restricted(
            body.constraints(Budget(time_limit)), queries.affine(rows, origin)
        )
        return self._made(found)

    def project(self, subspace: Data, *, time_limit: float | None = None) -> "Polytope":
        """The orthogonal shadow on a subspace. In up to four dimensions it needs no hull.

        Parameters
        ----------
        subspace : list of axis numbers, or (k, n) independent rows
        time_limit : float, optional
            Seconds, after which OutOfTime is raised.

        Returns
        -------
        Polytope
            In the coordinates of those axes or rows.
        """
        dual = inputs.as_basis(subspace, self.ambient_dim)[1]
        return self.linear_image(dual, time_limit=time_limit)

    def slice(
        self, subspace: Data, *, through: Data | None = None, time_limit: float | None = None
    ) -> "Polytope":
        """{y : through + y @ basis is in the polytope}.

        Parameters
        ----------
        subspace : list of axis numbers, or (k, n) independent rows
            The basis.
        through : (n,) array-like, optional
            The origin by default.
        time_limit : float, optional
            Seconds, after which OutOfTime is raised.

        Returns
        -------
        Polytope
            In R^k.
        """
        basis, _ = inputs.as_basis(subspace, self.ambient_dim)
        return self.preimage(basis.T, through, time_limit=time_limit)

    def intersection(self, other: "Polytope", *, time_limit: float | None = None) -> "Polytope":
        """The points of both, also written ``P & Q``. It needs the inequalities of both.

        Parameters
        ----------
        other : Polytope
        time_limit : float, optional
            Seconds, after which OutOfTime is raised.

        Returns
        -------
        Polytope
        """
        budget = Budget(time_limit)
        first, second = (body.constraints(budget) for body in self._paired(other))
        return self._made(constraints_of(*map(stacked, first.tables, second.tables)), other)

    def hull_of_union(self, other: "Polytope", *, time_limit: float | None = None) -> "Polytope":
        """The least closed convex set that holds both. It needs the vertices of both.

        Parameters
        ----------
        other : Polytope
        time_limit : float, optional
            Seconds, after which OutOfTime is raised.

        Returns
        -------
        Polytope
        """
        budget = Budget(time_limit)
        one, two = self._paired(other)
        if one.is_empty(budget) or two.is_empty(budget):
            return Polytope(two if one.is_empty(budget) else one)
        return self._made(operations.joined(one.generators(budget), two.generators(budget)), other)

    def minkowski_sum(self, other: "Polytope", *, time_limit: float | None = None) -> "Polytope":
        """{x + y : x in this, y in other}, also written ``P + Q``.

        It needs the vertices of both, unless both are boxes or one is a point.

        Parameters
        ----------
        other : Polytope
        time_limit : float, optional
            Seconds, after which OutOfTime is raised.

        Returns
        -------
        Polytope
        """
        return self._made(operations.minkowski_sum(*self._paired(other), Budget(time_limit)), other)

    def pontryagin_difference(
        self, other: "Polytope", *, time_limit: float | None = None
    ) -> "Polytope":
        """{x : x + other lies in the polytope}. It needs this polytope's inequalities.

        Parameters
        ----------
        other : Polytope
        time_limit : float, optional
            Seconds, after which OutOfTime is raised.

        Returns
        -------
        Polytope
            All of space if `other` is empty.
        """
        return self._made(
            operations.pontryagin_difference(*self._paired(other), Budget(time_limit))
        )

    def polar(self, *, time_limit: float | None = None) -> "Polytope":
        """{y : ⟨x, y⟩ ≤ 1 for every x in the polytope}.

        Parameters
        ----------
        time_limit : float, optional
            Seconds, after which OutOfTime is raised.

        Returns
        -------
        Polytope
            Unbounded unless 0 is in the interior.
        """
        return self._made(operations.polar(self.representation, Budget(time_limit)))

    def constraints(self, x: "cvxpy.Expression") -> "list[cvxpy.Constraint]":
        """The polytope as constraints of a cvxpy problem, in floats. No hull is computed.

        Parameters
        ----------
        x : cvxpy expression of shape (n,) or (n, 1), or (count, n) for a point in each row

        Returns
        -------
        list of cvxpy constraints
            Vertices bring new variables, the weights of a convex combination.
        """
        from polyabsorb.polytopes.modelling import membership

        body = self.representation
        return membership(
            rounded(body.known_hull.constraints if body.known_hull else body.given), x
        )

    def __contains__(self, point: Data) -> bool:
        if isinstance(point, Polytope):
            raise InputError("`in` takes a point; for a subset use P.includes(Q)")
        return bool(self.contains(self._point(point, self.is_exact)))

    def __add__(self, other: "Polytope | Data") -> "Polytope":
        if isinstance(other, Polytope):
            return self.minkowski_sum(other)
        return self._moved(1, self._point(other))

    __radd__ = __add__

    def __sub__(self, point: Data) -> "Polytope":
        if isinstance(point, Polytope):
            raise InputError("P - Q is ambiguous; write P + (-Q) or P.pontryagin_difference(Q)")
        return self._moved(1, 0 - self._point(point))

    def __rsub__(self, point: Data) -> "Polytope":
        return self._moved(-1, self._point(point))

    def __neg__(self) -> "Polytope":
        return self * -1

    def __mul__(self, factor: Number | int | str) -> "Polytope":
        return self._moved(_as_factor(factor), self._point([0] * self.ambient_dim))

    __rmul__ = __mul__

    def __truediv__(self, divisor: Number | int | str) -> "Polytope":
        if not (number := _as_factor(divisor)):
            raise InputError("a polytope cannot be divided by 0")
        return self * (1 / number)

    def __rmatmul__(self, matrix: Data) -> "Polytope":
        return self.linear_image(matrix)

    def __and__(self, other: "Polytope") -> "Polytope":
        return self.intersection(other)

    @property
    def _if_exact(self) -> bool | None:
        """The `exact` argument that keeps data exact only where the polytope is too."""
        return None if self.is_exact else False

    def _made(
        self, result: TrackedGenerators | Constraints | Representation, *others: "Polytope"
    ) -> "Polytope":
        made = Polytope(result)
        made.representation.inherits_doubt = any(
            P.representation.is_in_doubt for P in (self, *others)
        )
        return made

    def _counted(self, answer: Answer) -> Answer:
        """An answer that changes if two vertices or facets are taken for one."""
        if self.representation.is_in_doubt:
            doubt("whether some vertices or facets that were taken for one are distinct")
        return answer

    def _directions(self, direction: Data) -> tuple[Numbers, bool]:
        return inputs.as_stack(direction, "the direction", self.ambient_dim, self._if_exact)

    def _point(self, point: Data, exact: bool | None = None) -> Numbers:
        stack, _ = inputs.as_stack(point, "the point", self.ambient_dim, exact)
        if len(stack) != 1:
            raise InputError(f"expected one point, not {len(stack)}")
        return stack[0]

    def _alike(self, one: Numbers, two: Numbers) -> tuple[Representation, Numbers, Numbers]:
        if self.is_exact and arithmetic.is_exact(one) and arithmetic.is_exact(two):
            return self.representation, one, two
        return self.representation.to_float(), arithmetic.to_floats(one), arithmetic.to_floats(two)

    def _moved(self, factor: Number | int, shift: Numbers) -> "Polytope":
        body, factors, shift = self._alike(arithmetic.as_numbers([factor], "the factor"), shift)
        return self._made(
            operations.moved(body, factors.tolist()[0], Table.of(shift[None], True), Budget())
        )

    def _paired(self, other: "Polytope") -> tuple[Representation, Representation]:
        if not isinstance(other, Polytope):
            raise InputError(f"expected a Polytope, not a {type(other).__name__}")
        if other.ambient_dim != self.ambient_dim:
            raise InputError(
                f"the polytopes lie in R^{self.ambient_dim} and in R^{other.ambient_dim}"
            )
        one, two = self.representation, other.representation
        return (one, two) if one.exact and two.exact else (one.to_float(), two.to_float())

    def _plain_state(self) -> State:
        return plain_state.state_of(self.representation)

    def _restore(self, state: State) -> None:
        self.representation = plain_state.restored(state)

    @classmethod
    def _migrated(cls, state: State, version: int) -> State:
        return plain_state.from_release_2(state)


def hull_of(polytope: Polytope, budget: Budget | None = None) -> Hull:
    """Both irredundant descriptions, computed once."""
    return polytope.representation.hull(budget or Budget())


def relative_volume_of(polytope: Polytope, budget: Budget) -> Number:
    """`Polytope.relative_volume` within a budget, computed once."""
    from polyabsorb.polytopes.measures.volume import relative_volume

    body = polytope.representation
    if body.known_volume is not None:
        return body.known_volume
    hull = body.hull(budget)
    if polytope.is_empty or not polytope.is_bounded:
        return _zero(polytope) if polytope.is_empty else math.inf
    body.known_volume = relative_volume(hull, budget)
    return body.known_volume


def image_of(polytope: Polytope, matrix: Data, budget: Budget) -> Polytope:
    """`Polytope.linear_image` within a budget."""
    rows, body = inputs.as_rows(matrix, "the matrix", polytope.ambient_dim), polytope.representation
    if not len(rows):
        raise InputError("the matrix needs one or more rows")
    inputs.check_shape(0, len(rows), "the image")
    if not (body.exact and arithmetic.is_exact(rows)):
        body, rows = body.to_float(), arithmetic.to_floats(rows)
    image = Polytope(inputs.checked(operations.linear_image(body, rows, budget)))
    image.representation.inherits_doubt = body.is_in_doubt
    return image


def enlarged(polytope: Polytope, factor: float) -> Polytope:
    """A float polytope times a positive factor; a hull that is already known is reused."""
    return factor * polytope


def _as_factor(factor: Number | int | str) -> Number:
    number = None if isinstance(factor, Polytope) else arithmetic.as_numbers(factor, "the factor")
    if number is None or number.ndim:
        raise InputError("a polytope is multiplied by one number; for a matrix write M @ P")
    return number.item()


def _zero(polytope: Polytope) -> Number:
    return Fraction(0) if polytope.is_exact else 0.0
