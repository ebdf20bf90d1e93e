"""One immutable convex polyhedron, in exact or in floating-point arithmetic."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from polyabsorb.arithmetic.arrays import Bools, Ints
from polyabsorb.arithmetic.numbers import Number
from polyabsorb.errors import InputError
from polyabsorb.messages import counted
from polyabsorb.polytopes import arithmetic, inputs, operations, plain_state, queries
from polyabsorb.polytopes.arithmetic import to_floats
from polyabsorb.polytopes.descriptions import (
    NO_PAIRS,
    Constraints,
    Generators,
    Hull,
    Numbers,
    TrackedGenerators,
    constraints_of,
    with_unit_length,
)
from polyabsorb.polytopes.inputs import Data
from polyabsorb.polytopes.precision.drift import Table, stacked
from polyabsorb.polytopes.precision.tolerance import doubt
from polyabsorb.polytopes.reader import Reader, Role, alike
from polyabsorb.polytopes.representation import Representation, read_only, rounded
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
    does so within a time limit.

    Integers, fractions and floats that are short decimals are computed with exactly. One other
    float makes an operation work in floats. These carry their errors, forgive those and 1e-9 of a
    width, and give a DataWarning where they cannot tell. Floats come out wherever floats went in.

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

    _STATE_VERSION = 2

    def __init__(
        self, given: TrackedGenerators | Constraints | Representation, as_floats: bool = False
    ) -> None:
        if not isinstance(given, TrackedGenerators | Constraints | Representation):
            raise InputError("use Polytope.from_vertices, from_inequalities or box")
        # For the rest of the package, which works under shared budgets; it is not released.
        self.representation = given if isinstance(given, Representation) else Representation(given)
        self._as_floats = as_floats or not self.representation.exact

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
            With True every float counts as the decimal that prints it, and fractions come out.
            With False all work is in floats, which is far faster for large hulls.
        rays, lines : (count, n) array-like, optional

        Returns
        -------
        Polytope
        """
        reader = Reader(exact)
        return cls(reader.generators(points, rays, lines), reader.saw_floats)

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
        reader = Reader(exact)
        return cls(reader.constraints(A, b, equations), reader.saw_floats)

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
        reader = Reader(exact)
        return cls(reader.box(lower, upper), reader.saw_floats)

    def __repr__(self) -> str:
        kind = f"{'exact' if self.is_exact else 'float'}, in R^{self.ambient_dim}"
        given = self.representation.given
        if self.representation.is_reduced:
            vertices, facets = counted(self.n_vertices, "vertex"), counted(self.n_facets, "facet")
            return f"Polytope({kind}, {vertices}, {facets})"
        row = "point" if isinstance(given, TrackedGenerators) else "inequality"
        return f"Polytope({kind}, from {counted(len(given[0]), row)})"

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
            The same set, which answers every question from the two descriptions.
        """
        budget = Budget(time_limit)
        (relative_volume_of if volume else hull_of)(self, budget)
        return Polytope(self.representation.reduced(budget), self._as_floats)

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
        """The polytope in floats, as ``exact=False`` makes it.

        Returns
        -------
        Polytope
        """
        return Polytope(self.representation.to_float())

    @property
    def is_exact(self) -> bool:
        """Whether it answers in fractions, as it does unless a float went into it."""
        return not self._as_floats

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
        return self._counted(self._generators)

    @property
    def vertices(self) -> Numbers:
        """(n_vertices, n), read-only; there are none if the set holds a line."""
        points, _, lines = self.generators
        return points[:0] if len(lines) else points

    @property
    def inequalities(self) -> tuple[Numbers, Numbers]:
        """(A, b), one row a facet: coprime integers, or unit normals. The empty set has 0 ≤ −1."""
        return self._counted(self._inequalities)

    @cached_property
    def equations(self) -> tuple[Numbers, Numbers]:
        """(C, e), independent rows with C x = e on the affine hull."""
        return self._shown_rows(*self.representation.equations(Budget()))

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
        return self._shown(arithmetic.largest_square(points) if len(points) else Fraction(0))

    @property
    def radius(self) -> float:
        """The greatest norm of a point."""
        return arithmetic.root(self.radius_squared)

    @property
    def volume(self) -> Number:
        """The volume in the ambient space, 0 for a flat set; see `relative_volume`."""
        is_flat = self.affine_dim < self.ambient_dim
        return self._shown(Fraction(0)) if is_flat else self.relative_volume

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
        values, _, single = self._support(direction, Budget(time_limit))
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
        values, points, single = self._support(direction, Budget(time_limit))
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
        axes = np.eye(self.ambient_dim, dtype=int)
        values = self._support(np.vstack([-axes, axes]), Budget(time_limit))[0]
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
        centre, radius = operations.chebyshev_center(self.representation, Budget(time_limit))
        return self._shown(centre), self._shown(radius)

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
        reader = self._reader()
        stack, single = reader.stack(point, "the point", self.ambient_dim, points=True)
        found = operations.nearest_points(self.representation, stack.coords, Budget(time_limit))
        found = to_floats(found) if reader.saw_floats else found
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
        reader = Reader(True) if self.is_exact else self._reader()
        stack, single = reader.stack(point, "the point", self.ambient_dim, points=True)
        inside = self._beside(stack).contains(stack, Budget(time_limit))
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
        if point is None:
            return Inclusion(True, None)
        return Inclusion(
            False, np.array(point, None if self.is_exact and other.is_exact else float)
        )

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
        reader = self._reader()
        return self._image(reader.rows(matrix, "the matrix", self.ambient_dim), reader, time_limit)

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
        reader = self._reader()
        rows = reader.rows(matrix, "the matrix")
        if len(rows) != self.ambient_dim:
            raise InputError(
                f"the matrix: expected {counted(self.ambient_dim, 'row')}, not {len(rows)}"
            )
        return self._preimage(rows, offset, reader, time_limit)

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
        reader = self._reader()
        return self._image(self._bases(subspace, reader)[1], reader, time_limit)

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
        reader = self._reader()
        basis = self._bases(subspace, reader)[0]
        return self._preimage(basis.transposed(), through, reader, time_limit)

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
            as_floats = not (self.is_exact and other.is_exact)
            return Polytope(two if one.is_empty(budget) else one, as_floats)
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
        rows = operations.pontryagin_difference(*self._paired(other), Budget(time_limit))
        return self._made(rows, other)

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
        return membership(rounded(body.facets(Budget()) if body.is_reduced else body.given), x)

    def __contains__(self, point: Data) -> bool:
        if isinstance(point, Polytope):
            raise InputError("`in` takes a point; for a subset use P.includes(Q)")
        self._point(point, self._reader())
        return bool(np.all(self.contains(point)))

    def __add__(self, other: "Polytope | Data") -> "Polytope":
        if isinstance(other, Polytope):
            return self.minkowski_sum(other)
        return self._moved(1, other)

    __radd__ = __add__

    def __sub__(self, point: Data) -> "Polytope":
        if isinstance(point, Polytope):
            raise InputError("P - Q is ambiguous; write P + (-Q) or P.pontryagin_difference(Q)")
        return self._moved(1, point, backwards=True)

    def __rsub__(self, point: Data) -> "Polytope":
        return self._moved(-1, point)

    def __neg__(self) -> "Polytope":
        return self * -1

    def __mul__(self, factor: Number | int | str) -> "Polytope":
        return self._moved(factor, [0] * self.ambient_dim)

    __rmul__ = __mul__

    def __truediv__(self, divisor: Number | int | str) -> "Polytope":
        reader = self._reader()
        if not (number := _factor(divisor, reader).values.item()):
            raise InputError("a polytope cannot be divided by 0")
        return self._made((self * (1 / number)).representation, reader=reader)

    def __rmatmul__(self, matrix: Data) -> "Polytope":
        return self.linear_image(matrix)

    def __and__(self, other: "Polytope") -> "Polytope":
        return self.intersection(other)

    @cached_property
    def _generators(self) -> Generators:
        found = self.representation.extreme(Budget())
        if self._as_floats and self.representation.exact:
            endless = (inputs.float_rows(part, 0 * part[:, 0])[0] for part in found[1:])
            units = (with_unit_length(Table.of(part, False)).coords for part in endless)
            return read_only(Generators(to_floats(found.points), *units))
        return Generators(*found)

    @cached_property
    def _inequalities(self) -> tuple[Numbers, Numbers]:
        return self._shown_rows(*self.representation.facets(Budget())[:2])

    def _shown_rows(self, A: Numbers, b: Numbers) -> tuple[Numbers, Numbers]:
        if self._as_floats and self.representation.exact:
            return read_only(rounded(Constraints(A, b, A[:0], b[:0])).with_unit_rows()[:2])
        return A, b

    def _shown(self, answer: Any) -> Any:
        """A number or an array, in floats if floats went in."""
        if not self._as_floats:
            return answer
        floats = to_floats(np.asarray(answer))
        return floats if floats.ndim else float(floats)

    def _reader(self) -> Reader:
        """For the arguments of one operation."""
        reader = Reader(None if self.representation.exact else False)
        reader.saw_floats = self._as_floats
        return reader

    def _made(
        self,
        result: TrackedGenerators | Constraints | Representation,
        other: "Polytope | None" = None,
        reader: Reader | None = None,
    ) -> "Polytope":
        parents = self, other or self
        as_floats = not all(P.is_exact for P in parents) or bool(reader and reader.saw_floats)
        made = Polytope(result, as_floats)
        made.representation.inherits_doubt = any(P.representation.is_in_doubt for P in parents)
        return made

    def _counted(self, answer: Answer) -> Answer:
        """An answer that changes if two vertices or facets are taken for one."""
        if self.representation.is_in_doubt:
            doubt("whether some vertices or facets that were taken for one are distinct")
        return answer

    def _support(self, direction: Data, budget: Budget) -> tuple[Numbers, Numbers, bool]:
        reader = self._reader()
        stack, single = reader.stack(direction, "the direction", self.ambient_dim, points=False)
        found = self._beside(stack).support(stack, budget)
        values, points = map(to_floats, found) if reader.saw_floats else found
        return values, points, single

    def _point(self, point: Data, reader: Reader) -> Table:
        stack, _ = reader.stack(point, "the point", self.ambient_dim, points=True)
        if len(stack) != 1:
            raise InputError(f"expected one point, not {len(stack)}")
        return stack

    def _bases(self, subspace: Data, reader: Reader) -> tuple[Table, Table]:
        """That of a subspace, and its dual."""
        rows = inputs.spanning_rows(subspace, self.ambient_dim)
        basis = reader.rows(rows, "the subspace", self.ambient_dim)
        return basis, Table(inputs.dual_basis(basis.values))

    def _beside(self, argument: Table) -> Representation:
        """This polytope in the arithmetic of an argument."""
        body = self.representation
        return body if arithmetic.is_exact(argument.values) else body.to_float()

    def _moved(self, factor: Any, point: Data, *, backwards: bool = False) -> "Polytope":
        reader = self._reader()
        factors, shift = alike(_factor(factor, reader), self._point(point, reader))
        shift = shift.with_coords(lambda part: 0 - part) if backwards else shift
        found = operations.moved(self._beside(shift), factors.values.item(), shift, Budget())
        return self._made(found, reader=reader)

    def _image(self, matrix: Table, reader: Reader, time_limit: float | None) -> "Polytope":
        if not len(matrix):
            raise InputError("the matrix needs one or more rows")
        inputs.check_shape(0, len(matrix), "the image")
        found = operations.linear_image(self._beside(matrix), matrix, Budget(time_limit))
        return self._made(inputs.checked(found), reader=reader)

    def _preimage(
        self, matrix: Table, offset: Data | None, reader: Reader, time_limit: float | None
    ) -> "Polytope":
        shift = self._point([0] * self.ambient_dim if offset is None else offset, reader)
        matrix, shift = alike(matrix, shift)
        rows = self._beside(matrix).constraints(Budget(time_limit))
        return self._made(queries.restricted(rows, queries.affine(matrix, shift)), reader=reader)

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
        return plain_state.state_of(self.representation, self._as_floats)

    def _restore(self, state: State) -> None:
        Polytope.__init__(self, plain_state.restored(state), state["as_floats"])


def hull_of(polytope: Polytope, budget: Budget | None = None) -> Hull:
    """Both irredundant descriptions, computed once, in the arithmetic that it works in."""
    return polytope.representation.hull(budget or Budget())


def relative_volume_of(polytope: Polytope, budget: Budget) -> Number:
    """`Polytope.relative_volume` within a budget, computed once."""
    volume = polytope.representation.relative_volume(budget)
    return volume if polytope.is_exact else float(to_floats(np.array(volume)))


def _factor(factor: Any, reader: Reader) -> Table:
    number = None if isinstance(factor, Polytope) else arithmetic.as_cells(factor, "the factor")
    if number is None or number.ndim:
        raise InputError("a polytope is multiplied by one number; for a matrix write M @ P")
    return reader.table(number.reshape(1, 1), Role.NUMBERS)
