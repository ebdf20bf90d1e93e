"""The questions that M_T, K_T and C_T all answer."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, TypeAlias, overload

import numpy as np
from numpy.typing import ArrayLike

from polyabsorb.arithmetic.arrays import Bools, Floats
from polyabsorb.errors import InputError
from polyabsorb.polytopes.inputs import as_stack
from polyabsorb.vectors.vector_set import VectorSet

if TYPE_CHECKING:
    import cvxpy

    from polyabsorb.polytopes.polytope import Polytope

Stack: TypeAlias = np.ndarray[tuple[int, int], np.dtype[np.float64]]
"""Vectors as rows. A query gives an array for these, and a scalar for one vector."""


class AbsorbingSet(ABC):
    """A convex body in span T, symmetric about the origin.

    Queries take one vector or a stack, in T's own coordinates, and work in floating point. Each
    set answers through the private methods at the end, which always get finite (count, m) arrays.

    Attributes
    ----------
    radius : float
        The radius of a ball about the origin that holds the set. It bounds G(T) if the set absorbs.
    vectors : VectorSet
        T.
    """

    if TYPE_CHECKING:  # At run time a property would hide a subclass's field.

        @property
        def radius(self) -> float: ...
        @property
        def vectors(self) -> VectorSet: ...

    @overload
    def support(self, direction: Stack) -> Floats: ...
    @overload
    def support(self, direction: ArrayLike) -> float | Floats: ...
    def support(self, direction: ArrayLike) -> float | Floats:
        """max ⟨u, x⟩ over the set.

        Parameters
        ----------
        direction : (m,) or (count, m) array-like

        Returns
        -------
        float, or (count,) array
        """
        stack, single = self._stack(direction, "the direction")
        values = self._supports(stack)
        return float(values[0]) if single else values

    def support_point(self, direction: ArrayLike) -> Floats:
        """A point of the set that attains `support`; for M_T, a vertex.

        Parameters
        ----------
        direction : (m,) or (count, m) array-like

        Returns
        -------
        array of the same shape
        """
        stack, single = self._stack(direction, "the direction")
        points = self._support_points(stack)
        return points[0] if single else points

    @overload
    def gauge(self, point: Stack) -> Floats: ...
    @overload
    def gauge(self, point: ArrayLike) -> float | Floats: ...
    def gauge(self, point: ArrayLike) -> float | Floats:
        """The least s ≥ 0 such that s times the set holds the point; inf outside span T.

        Parameters
        ----------
        point : (m,) or (count, m) array-like

        Returns
        -------
        float, or (count,) array
            To a relative 1e-6 for K_T, and otherwise 1e-9 and the rounding of doubles.
        """
        stack, single = self._stack(point, "the point")
        values = self._gauges(stack)
        return float(values[0]) if single else values

    @overload
    def contains(self, point: Stack) -> Bools: ...
    @overload
    def contains(self, point: ArrayLike) -> bool | Bools: ...
    def contains(self, point: ArrayLike) -> bool | Bools:
        """Whether the `gauge` is at most 1, to its accuracy.

        Parameters
        ----------
        point : (m,) or (count, m) array-like

        Returns
        -------
        bool, or (count,) array
        """
        stack, single = self._stack(point, "the point")
        inside = self._contains(stack)
        return bool(inside[0]) if single else inside

    def __contains__(self, point: ArrayLike) -> bool:
        stack, single = self._stack(point, "the point")
        if not single:
            raise InputError("`in` takes one point; for a stack of points use `contains`")
        return bool(self._contains(stack)[0])

    def constraints(self, x: "cvxpy.Expression") -> "list[cvxpy.Constraint]":
        """The set itself, not a discretisation, for a cvxpy problem of your own.

        Parameters
        ----------
        x : cvxpy expression of shape (m,) or (count, m)

        Returns
        -------
        list of cvxpy constraints
            They may bring new variables, and hold exactly when x, or each row of x, is in the set.
            They are linear for M_T, and second-order cones for K_T and C_T.

        Raises
        ------
        LimitError
            If they would be too large.
        """
        from polyabsorb.polytopes.modelling import point_rows  # It loads cvxpy.

        return self._constraints(point_rows(x, self.vectors.ambient_dim))

    def _stack(self, rows: ArrayLike, what: str) -> tuple[Floats, bool]:
        return as_stack(rows, what, self.vectors.ambient_dim, exact=False)

    def _supports(self, directions: Floats) -> Floats:
        return (directions * self._support_points(directions)).sum(axis=1)

    @abstractmethod
    def _why_it_absorbs(self) -> str | None:
        """The proof or theorem by which it absorbs its own T, if there is one."""

    @abstractmethod
    def _as_polytope(self) -> "Polytope":
        """For a check that no theorem settles; or an error that says what to check instead."""

    @abstractmethod
    def _support_points(self, directions: Floats) -> Floats: ...

    @abstractmethod
    def _gauges(self, points: Floats) -> Floats: ...

    @abstractmethod
    def _contains(self, points: Floats) -> Bools: ...

    @abstractmethod
    def _constraints(self, rows: "cvxpy.Expression") -> "list[cvxpy.Constraint]": ...
