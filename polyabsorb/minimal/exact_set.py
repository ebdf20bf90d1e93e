"""M_T itself: the product of its orthogonal parts' proved vertex sets, in T's coordinates."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from polyabsorb.arithmetic.arrays import Exact, Floats, Ints
from polyabsorb.arithmetic.number_fields import Undecidable
from polyabsorb.arithmetic.root_sums import RootSum
from polyabsorb.certificates.checker import exact_set_text
from polyabsorb.certificates.exact.check import Facts
from polyabsorb.certificates.exact.points import TooLong
from polyabsorb.errors import InputError
from polyabsorb.minimal.assembly import sums
from polyabsorb.minimal.exact_part import ExactPart
from polyabsorb.minimal.witness import Witness
from polyabsorb.polytopes.inputs import check_shape
from polyabsorb.polytopes.polytope import Polytope
from polyabsorb.results import Result
from polyabsorb.runtime.budget import Budget
from polyabsorb.runtime.lazy import cached_property
from polyabsorb.stored.state import State
from polyabsorb.vectors.vector_set import VectorSet, exact_form


@dataclass(frozen=True, repr=False, eq=False)
class ExactSet(Result):
    """The minimal absorbing set, proved by the exact checker to be the hull of its `vertices`.

    Listing the vertices raises LimitError if they are too many for a `Polytope`.

    Attributes
    ----------
    n_vertices : int
    radius_squared : str or None
        G(T)² in Python's syntax, such as ``"155"`` or ``"37+12*sqrt(6)"``; it may hold ``cos``
        and ``pi`` too. None if that would pass 10,000 characters, or T is not algebraic.
    """

    n_vertices: int
    radius_squared: str | None
    _vectors: VectorSet
    _parts: tuple[ExactPart, ...]

    def _plain_state(self) -> State:
        from polyabsorb.minimal.plain import plain_exact

        return super()._plain_state() | {"_parts": list(map(plain_exact, self._parts))}

    def _restore(self, state: State) -> None:
        from polyabsorb.minimal.plain import exact_from  # It loads the search.

        parts = tuple(exact_from(state["_vectors"], part) for part in state["_parts"])
        super()._restore(state | {"_parts": parts})

    @cached_property
    def factors(self) -> "tuple[ExactSet, ...]":
        """The minimal sets of T's orthogonal parts, in T's coordinates; M_T is their sum."""
        if len(self._parts) == 1:
            return (self,)
        return tuple(exact_set_of(self._vectors, [part]) for part in self._parts)

    @property
    def text(self) -> str:
        """The count of vertices and G(T)², for a line of text."""
        return exact_set_text(self.n_vertices, self.radius_squared)

    def _rows(self) -> list[tuple[str, str]]:
        return [("T", str(self._vectors.input)), ("M_T", f"{self.text}  (proved)")]

    @property
    def parts(self) -> tuple[ExactPart, ...]:
        """The proofs for the orthogonal parts; their type may change."""
        return self._parts

    @cached_property
    def _counts(self) -> tuple[int, ...]:
        check_shape(self.n_vertices, self._vectors.ambient_dim, "the vertices of M_T")
        return tuple(part.facts.n_vertices for part in self._parts)

    def _in_parts(self, vertex: int) -> list[tuple[ExactPart, int]]:
        if not 0 <= vertex < self.n_vertices:
            raise InputError(f"vertex {vertex} is not one of 0 to {self.n_vertices - 1}")
        return list(zip(self._parts, map(int, np.unravel_index(vertex, self._counts)), strict=True))

    @cached_property
    def vertices(self) -> Floats:
        """(n_vertices, m) the vertices in T's coordinates, rounded to floats; read-only."""
        clouds = [part.vertices @ part.frame.basis for part, _ in self._in_parts(0)]
        vertices = sums(clouds)
        vertices.setflags(write=False)
        return vertices

    @cached_property
    def _firsts(self) -> Ints:
        own = np.ix_(*(part.orbits for part, _ in self._in_parts(0)))
        return np.ravel_multi_index(np.broadcast_arrays(*own), self._counts).ravel()

    @cached_property
    def orbits(self) -> Ints:
        """(n_vertices,) each vertex's orbit, from 0, under the rational symmetries of T's parts."""
        return np.unique(self._firsts, return_inverse=True)[1]

    def symmetry(self, vertex: int) -> tuple[int, Floats]:
        """The first vertex of this one's orbit, and a symmetry of T that sends it here.

        Parameters
        ----------
        vertex : int
            A row of `vertices`.

        Returns
        -------
        first : int
        matrix : (m, m) array
        """
        matrix = np.eye(self._vectors.ambient_dim)
        for part, own in self._in_parts(vertex):
            matrix += (
                part.frame.basis.T
                @ (part.symmetry(own) - np.eye(part.frame.rank))
                @ part.frame.basis
            )
        return int(self._firsts[vertex]), matrix

    def _in_coordinates_of_t(self, part: ExactPart, vertex: int) -> list[RootSum]:
        rows = exact_form(self._vectors)
        weights = rows.weights if rows else (1,) * self._vectors.ambient_dim
        own = part.coordinates(vertex)
        return [
            RootSum(
                (radicand * weight, value * axis[k])
                for share, axis in zip(own, part.frame.exact_basis, strict=True)
                if axis[k]
                for radicand, value in share.terms.items()
            )
            for k, weight in enumerate(weights)
        ]

    def _exact(self, vertex: int) -> list[RootSum]:
        shares = [self._in_coordinates_of_t(*pair) for pair in self._in_parts(vertex)]
        return [sum(column, RootSum()) for column in zip(*shares, strict=True)]

    def coordinates(self, vertex: int) -> tuple[str, ...] | None:
        """A vertex exactly.

        Parameters
        ----------
        vertex : int
            A row of `vertices`.

        Returns
        -------
        tuple of str, or None
            In Python's syntax, as `radius_squared`; None if they are too long to work out.
        """
        try:
            return tuple(map(str, self._exact(vertex)))
        except (TooLong, Undecidable):
            return None

    def witness(self, vertex: int, tol: float = 1e-6) -> Witness:
        """A greedy sequence that ends near a vertex.

        Parameters
        ----------
        vertex : int
            A row of `vertices`.
        tol : float
            The distance that may be left, relative to G(T); from 1e-11 to 1.

        Returns
        -------
        Witness
        """
        if not 1e-11 <= tol <= 1:
            raise InputError(f"the tolerance must be from 1e-11 to 1, not {tol}")
        pairs = self._in_parts(vertex)
        return Witness(self._vectors, [(p.frame.indices, p.word(own, tol / 2)) for p, own in pairs])

    @cached_property
    def polytope(self) -> Polytope:
        """M_T: exact if its vertices are rational and not too long, else in floating point."""
        if (vertices := self.rational_vertices()) is not None:
            return Polytope.from_vertices(vertices, exact=True)
        return Polytope.from_vertices(self.vertices, exact=False)

    def rational_vertices(self, *, time_limit: float | None = None) -> Exact | None:
        """The vertices as Fractions, in the order of `vertices`.

        Parameters
        ----------
        time_limit : float, optional
            Seconds, after which OutOfTime is raised.

        Returns
        -------
        (n_vertices, m) array, or None
            None if a coordinate is irrational, or has over 10,000 digits.
        """
        budget = Budget(time_limit)
        clouds: list[list[list[Fraction | None]]] = []
        for part, _ in self._in_parts(0):
            clouds.append([])
            for vertex in range(part.facts.n_vertices):
                budget.check("listing the vertices")
                try:
                    row = self._in_coordinates_of_t(part, vertex)
                except (TooLong, Undecidable):
                    return None
                clouds[-1].append([x.rational for x in row])
                if None in clouds[-1][-1]:
                    return None
        return sums(list(map(np.array, clouds)))


def exact_set_of(T: VectorSet, parts: list[ExactPart]) -> ExactSet:
    facts = Facts.of_product([part.facts for part in parts])
    return ExactSet(facts.n_vertices, facts.text, T, tuple(parts))
