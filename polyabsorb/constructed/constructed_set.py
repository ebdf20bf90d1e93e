"""The paper's explicit absorbing set K_T."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from polyabsorb.arithmetic.arrays import Bools, Floats
from polyabsorb.arithmetic.numbers import format_bound
from polyabsorb.constructed.chains import ChainGraph
from polyabsorb.constructed.discretization import Discretization, check_resolution, discretize
from polyabsorb.errors import NumericalError
from polyabsorb.polytopes.descriptions import TOLERANCE
from polyabsorb.polytopes.inputs import as_stack
from polyabsorb.results import Result
from polyabsorb.runtime.budget import Budget, Progress
from polyabsorb.vectors.delta import Delta, find_delta
from polyabsorb.vectors.flats import FlatLattice, flats
from polyabsorb.vectors.frame import Frame
from polyabsorb.vectors.vector_set import Vectors, VectorSet, as_vector_set, frame_of

_GAUGE_TOLERANCE = 1e-6


@dataclass(frozen=True, repr=False, eq=False)
class ConstructedSet(Result):
    """K_T: the hull of one product of spheres for each T-chain, times T's longest length.

    Queries take one vector or a stack, in T's own coordinates, and work in floats on K_T itself,
    not on a discretisation. The first that needs the lattice of flats computes it, and may raise
    LimitError or OutOfTime.

    Attributes
    ----------
    radius : float
        The longest length times sin(α/2)^−(d−1), where sin α = `delta`.
    delta : float
        δ_T, or a lower bound on it if not `converged`. The set then still absorbs, but is larger.
    """

    radius: float
    delta: float
    rank: int
    converged: bool
    _vectors: VectorSet
    _budget: Callable[[], Budget]

    def _rows(self) -> list[tuple[str, str]]:
        if self.converged:
            rows = [("radius", f"{self.radius:.10g}"), ("δ_T", f"{self.delta:.10g}")]
        else:
            rows = [
                ("radius", f"at most {format_bound(self.radius, up=True)}"),
                ("δ_T", f"at least {format_bound(self.delta, up=False)}  (NOT CONVERGED)"),
            ]
        if self._vectors.rank_tol is not None:
            rows.append(("not proved", f"dependencies decided at {self._vectors.rank_tol:g}"))
        return [*rows, ("rank", str(self.rank))]

    def chains(self) -> Iterator[tuple[tuple[int, ...], ...]]:
        """Every T-chain, as its flats from a line up to span T, each as the rows of T in it.

        Of parallel rows only the longest is listed.
        """
        rows = [
            tuple(self._frame.indices[members].tolist())
            for level in self._lattice.members
            for members in level
        ]
        return (tuple(rows[flat] for flat in chain) for chain in self._graph.chains())

    def support(self, direction: Any) -> Any:
        """max ⟨u, x⟩ over K_T."""
        units, lengths, single = self._directions(direction)
        values = self._graph.support(units, self._finite_radii) * lengths
        return float(values[0]) if single else values

    def support_point(self, direction: Any) -> Floats:
        """A point of K_T that attains `support`."""
        units, _, single = self._directions(direction)
        points = self._graph.support_points(units, self._finite_radii) @ self._frame.basis
        return points[0] if single else points

    def gauge(self, point: Any) -> Any:
        """The least s ≥ 0 with the point in s·K_T, by a cone program; inf outside span T."""
        inside, in_span, single = self._points(point)
        values, budget = np.full(len(inside), math.inf), self._budget()
        for index in np.flatnonzero(in_span):
            from polyabsorb.constructed.gauge import gauge  # cvxpy loads only if it is needed.

            radii = self._finite_radii
            values[index] = gauge(self._graph, radii, self._inradius, inside[index], budget)
        return float(values[0]) if single else values

    def contains(self, point: Any) -> Any:
        """Whether the gauge is at most 1, to 1e-6."""
        points, single = as_stack(point, "the point", self._vectors.ambient_dim, exact=False)
        inside = self.certainly_contains(points)
        near = np.hypot.reduce(np.abs(points), axis=1) <= self.radius * (1 + _GAUGE_TOLERANCE)
        undecided = near & ~inside
        inside[undecided] = self.gauge(points[undecided]) <= 1 + _GAUGE_TOLERANCE
        return bool(inside[0]) if single else inside

    def certainly_contains(self, point: Any) -> Any:
        """A quick test that needs no flats and no solver. True means inside; False decides nothing.

        It accepts the cylinders [−t, t] + r_d·(unit ball of t^⊥), to 1e-9, and a ball inside K_T.
        """
        inside, in_span, single = self._points(point)
        lengths = np.linalg.norm(inside, axis=1)
        accepted = lengths <= self._inradius
        height, width = self._radii[[1, -1]] * (1 + TOLERANCE)
        for unit in self._frame.units:
            rest = np.flatnonzero(~accepted)
            if not len(rest):
                break
            along = inside[rest] @ unit
            across = np.linalg.norm(inside[rest] - np.outer(along, unit), axis=1)
            accepted[rest] = (np.abs(along) <= height) & (across <= width)
        accepted &= in_span
        return bool(accepted[0]) if single else accepted

    def discretize(self, resolution: int | None = None) -> Discretization:
        """Inner and outer polytopes with `resolution` points on each circle.

        The default is the finest of 64, 32, 16 and 8 that is cheap, or LimitError if none is.
        """
        check_resolution(resolution, self._vectors)
        budget = self._budget()
        return discretize(self._vectors, self._graph, self._finite_radii, resolution, budget)

    @property
    def _frame(self) -> Frame:
        return frame_of(self._vectors)

    @cached_property
    def _radii(self) -> Floats:
        """r_k at index k: r_1 = 1 and r_k² = R_k² − R_{k−1}², all times the longest length."""
        radii = _ball_radii(self._frame, self.delta)
        radii[2:] *= math.cos(math.asin(self.delta) / 2)
        return radii

    @property
    def _finite_radii(self) -> Floats:
        if not self.radius < 1e150:
            raise NumericalError(f"K_T's radius {self.radius:.3g} is too large for floating point")
        return self._radii

    @cached_property
    def _inradius(self) -> float:
        """h(u) ≥ r_d·max_t ‖π_t u‖, and that maximum is at least any mean over vectors t."""
        if self.rank == 1:
            return float(self._radii[1])
        units = self._frame.units
        crossing = units[[0, np.abs(units @ units[0]).argmin()]]
        crowding = min(np.linalg.norm(some, 2) ** 2 / len(some) for some in (units, crossing))
        spread = 1 - crowding - 1e-12
        return float(self._radii[-1] * math.sqrt(spread)) if spread > 0 else 0.0

    @cached_property
    def _lattice(self) -> FlatLattice:
        budget = self._budget()
        budget.check("listing the flats")
        return flats(self._vectors, time_limit=max(budget.remaining, 1e-9))

    @cached_property
    def _graph(self) -> ChainGraph:
        return ChainGraph(self._lattice, self._budget())

    def _directions(self, direction: Any) -> tuple[Floats, Floats, bool]:
        stack, single = as_stack(direction, "the direction", self._vectors.ambient_dim, exact=False)
        inside = stack @ self._frame.basis.T
        lengths = np.hypot.reduce(np.abs(inside), axis=1)
        return inside / np.where(lengths > 0, lengths, 1)[:, None], lengths, single

    def _points(self, point: Any) -> tuple[Floats, Bools, bool]:
        """Frame coordinates, and which points lie in span T."""
        stack, single = as_stack(point, "the point", self._vectors.ambient_dim, exact=False)
        inside = stack @ self._frame.basis.T
        stray = np.abs(stack - inside @ self._frame.basis).max(axis=1)
        size = np.maximum(np.abs(stack).max(axis=1), self._radii[1])
        return inside, stray <= max(TOLERANCE, self._frame.rank_tol) * size, single


def _ball_radii(frame: Frame, delta: float) -> Floats:
    """R_k at index k, times the longest length; inf past the range of floats."""
    with np.errstate(over="ignore", divide="ignore"):
        growth = 1 / np.sin(np.arcsin(delta) / 2)
        return np.append(0.0, frame.lengths.max() * growth ** np.arange(frame.rank))


def constructed_set(
    vectors: Vectors, *, time_limit: float | None = 60.0, progress: Progress | None = None
) -> ConstructedSet:
    """The paper's set K_T, which absorbs T and so bounds G(T) by its radius.

    Parameters
    ----------
    time_limit
        Seconds for δ_T, and again for each later step: the flats, a gauge, a discretisation.

    Examples
    --------
    >>> K = constructed_set([[1, 0], [0, 1]])
    >>> round(K.radius**2, 9), round(K.support([1, 1]), 9), K.contains([1, -1])
    (2.0, 2.0, True)
    """
    T = as_vector_set(vectors)
    return constructed_from(
        T, find_delta(T, Budget(time_limit, progress)), partial(Budget, time_limit)
    )


def constructed_from(T: VectorSet, found: Delta, budget: Callable[[], Budget]) -> ConstructedSet:
    """K_T from a δ_T that is already known; `budget` gives each later step its deadline."""
    delta = min(found.delta if found.converged else found.lower, 1.0)
    frame = frame_of(T)
    radius = float(_ball_radii(frame, delta)[-1])
    if not found.converged:
        radius *= 1 + 1e-12  # It is shown as a bound, so rounding must not lower it.
    return ConstructedSet(radius, delta, frame.rank, found.converged, T, budget)
