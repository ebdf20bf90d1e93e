"""The paper's explicit absorbing set K_T."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING, Literal, NoReturn, overload

import numpy as np
from numpy.typing import ArrayLike

from polyabsorb.absorbing.queries import AbsorbingSet, Stack
from polyabsorb.arithmetic.arrays import Bools, Floats
from polyabsorb.arithmetic.numbers import format_bound
from polyabsorb.constructed import radii as radius_rules
from polyabsorb.constructed.chains import ChainGraph, LazyGraph, in_cylinders
from polyabsorb.constructed.discretization import (
    Discretization,
    chain_points,
    check_resolution,
    discretize,
)
from polyabsorb.constructed.leaks import LeakSearch, search_for_leak
from polyabsorb.constructed.rays import cast_rays
from polyabsorb.constructed.volume import MAX_VOLUME_RANK, Volume, measure_volume
from polyabsorb.errors import InputError, NumericalError
from polyabsorb.polytopes.precision.tolerance import TOLERANCE
from polyabsorb.results import NOT_IN_JSON
from polyabsorb.runtime.budget import Budget, Progress
from polyabsorb.runtime.lazy import cached_property
from polyabsorb.stored.state import State
from polyabsorb.vectors.delta import Delta, find_delta
from polyabsorb.vectors.finding import Finding, about
from polyabsorb.vectors.frame import Frame
from polyabsorb.vectors.reading import as_vector_set
from polyabsorb.vectors.vector_set import Vectors, VectorSet, frame_of

if TYPE_CHECKING:
    import cvxpy

Flat = tuple[int, ...]
"""The rows of T in a flat. Of parallel rows only the longest is listed."""
Chain = tuple[Flat, ...]
"""Flats from a line up to span T."""

_GAUGE_TOLERANCE = 1e-6
"""The accuracy of the cone program."""

_LARGEST_RADIUS = 1e150
"""Queries square lengths, which would overflow beyond this."""


@dataclass(frozen=True, repr=False, eq=False)
class ConstructedSet(Finding, AbsorbingSet):
    """K_T: the hull of one product of spheres for each T-chain, times T's longest length.

    Queries work on K_T itself, not on a discretisation. The first that needs the lattice of flats
    computes it, and may raise LimitError or OutOfTime.

    Attributes
    ----------
    radius : float
        The longest length times √(r_1² + … + r_d²); for the paper's radii that root is
        sin(α/2)^−(d−1), where sin α = `delta`.
    delta : float
        The chosen δ, if there is one. Otherwise δ_T, or a lower bound on it if not `converged`;
        the paper's set then still absorbs, but is larger.
    rank : int
    converged : bool
        Whether the search for δ_T settled all that the set needs from it.
    radii : tuple of float
        r_1 … r_d, in units of the longest length.
    chosen : "delta", "radii" or None
        What the caller chose; None for the paper's own set.
    guaranteed : bool
        Whether the radii grow fast enough for the paper's proof that the set absorbs. If not, it
        may absorb all the same; see `find_leak`.
    vectors : VectorSet
        T.
    """

    radius: float
    delta: float
    rank: int
    converged: bool
    radii: tuple[float, ...]
    chosen: Literal["delta", "radii"] | None
    guaranteed: bool
    vectors: VectorSet = field(metadata=NOT_IN_JSON)
    _lazy_graph: LazyGraph
    _budget: Callable[[], Budget]

    def _plain_state(self) -> State:
        """A running deadline cannot be stored, so the copy keeps only its length."""
        state = super()._plain_state()
        state["time_limit"] = state.pop("_budget")().time_limit
        del state["_lazy_graph"]
        return state

    def _restore(self, state: State) -> None:
        state["_budget"] = partial(Budget, state.pop("time_limit"))
        state["_lazy_graph"] = LazyGraph(state["vectors"])
        super()._restore(state)

    def _findings(self) -> list[tuple[str, str]]:
        radius, delta = f"{self.radius:.10g}", f"{self.delta:.10g}"
        if not self.converged and self.chosen != "delta":
            delta = f"at least {format_bound(self.delta, up=False)}  (NOT CONVERGED)"
            radius = radius if self.chosen else f"at most {format_bound(self.radius, up=True)}"
        rows = [("radius", radius), ("δ, chosen" if self.chosen == "delta" else "δ_T", delta)]
        if self.chosen == "radii":
            rows.append(("radii, chosen", ", ".join(f"{r:.10g}" for r in self.radii)))
        if self.chosen:
            doubt = "NOT PROVED: the paper's theorem is not known to cover this choice"
            rows.append(("absorbs", "yes, by the paper's theorem" if self.guaranteed else doubt))
        if self.vectors.rank_tol is not None:
            rows.append(("not proved", f"dependencies decided at {self.vectors.rank_tol:g}"))
        return [*rows, ("rank", str(self.rank))]

    @property
    def label(self) -> str:
        """The set's name for a legend; it says what was chosen."""
        choices = {None: "", "delta": f" with δ = {self.delta:g}", "radii": " with chosen radii"}
        return f"K_T{choices[self.chosen]}"

    def within(self, budget: Budget) -> "ConstructedSet":
        """The same set, with one deadline for all its queries. Both share the lattice of flats.

        Parameters
        ----------
        budget : Budget

        Returns
        -------
        ConstructedSet
        """
        return replace(self, _budget=lambda: budget)

    @cached_property
    def flats(self) -> tuple[Flat, ...]:
        """The non-zero flats by rising rank, each as the rows of T in it; span T is last."""
        return tuple(tuple(self._frame.indices[row].tolist()) for row in self._graph.members[1:])

    @property
    def flat_ranks(self) -> tuple[int, ...]:
        """The rank of each of `flats`."""
        return tuple(self._graph.ranks[1:].tolist())

    def chains(self) -> Iterator[Chain]:
        """Every T-chain.

        Returns
        -------
        iterator of tuples
            Each chain as its `flats`, from a line up to span T.
        """
        return map(self._named, self._graph.chains())

    def support_chain(self, direction: ArrayLike) -> Chain | list[Chain]:
        """The chain whose product of spheres holds `support_point`.

        Parameters
        ----------
        direction : (m,) or (count, m) array-like

        Returns
        -------
        One of `chains`, or a list of them.
        """
        stack, single = self._stack(direction, "the direction")
        units = self._directions(stack)[0]
        chains = [self._named(c) for c in self._graph.best_chains(units, self._finite_radii)]
        return chains[0] if single else chains

    def boundary_chain(self, point: ArrayLike) -> Chain | list[Chain]:
        """The chain that makes the boundary of K_T on the ray through a point.

        Much of the boundary is spanned between the spheres of several chains. There the answer is
        the chain with the greatest weight in a convex combination that gives the point.

        Parameters
        ----------
        point : (m,) or (count, m) array-like
            Non-zero points of span T.

        Returns
        -------
        One of `chains`, or a list of them.
        """
        stack, single = self._stack(point, "the point")
        inside, in_span = self._points(stack)
        if len(bad := np.flatnonzero(~(in_span & inside.any(axis=1)))):
            raise InputError(f"point {bad[0]} is zero or outside span T: its ray meets no boundary")
        graph, radii = self._graph, self._finite_radii
        inside /= np.abs(inside).max(axis=1, keepdims=True)
        rays = cast_rays(graph, radii, inside, self._budget())
        chains = graph.best_chains(rays.sources.reshape(-1, self.rank), radii)
        found = []
        for row, weights in enumerate(rays.weights):
            own = chains[row * self.rank : (row + 1) * self.rank]
            totals = np.bincount([own.index(chain) for chain in own], weights)
            found.append(self._named(own[totals.argmax()]))
        return found[0] if single else found

    def chain_points(self, chain: Iterable[Iterable[int]], resolution: int = 32) -> Floats:
        """Points on one chain's product of spheres.

        Parameters
        ----------
        chain : one of `chains`
        resolution : int
            Points on each circle.

        Returns
        -------
        (count, m) array
        """
        check_resolution(resolution or 0, self.vectors)
        given = chain if np.iterable(chain) else ()
        numbers = [self._flat_numbers.get(tuple(V), 0) if np.iterable(V) else 0 for V in given]
        if not self._graph.is_chain(numbers):
            raise InputError("this is not a chain of T; take one from chains() or support_chain()")
        points = chain_points(self._graph, self._finite_radii, numbers, resolution)
        return points @ self._frame.basis

    @overload
    def certainly_contains(self, point: Stack) -> Bools: ...
    @overload
    def certainly_contains(self, point: ArrayLike) -> bool | Bools: ...
    def certainly_contains(self, point: ArrayLike) -> bool | Bools:
        """A quick test that needs no flats and no solver. True means inside; False decides nothing.

        It accepts the cylinders r_1·[−t, t] + r_d·(unit ball of t^⊥), to 1e-9, and a ball in K_T.

        Parameters
        ----------
        point : (m,) or (count, m) array-like

        Returns
        -------
        bool, or (count,) array
        """
        stack, single = self._stack(point, "the point")
        inside, in_span = self._points(stack)
        accepted = self._in_cylinders(inside) & in_span
        return bool(accepted[0]) if single else accepted

    def volume(self, tol: float | None = None) -> Volume:
        """A bracket on the volume inside span T.

        Parameters
        ----------
        tol : float, optional
            The wanted upper/lower − 1. The default is 1e-9 up to rank 2, 0.002 in rank 3, 0.045 in
            rank 4 and 0.5 in ranks 5 to 7.

        Returns
        -------
        Volume
            If the time or the size of the hull runs out first, `converged` is false.
        """
        if tol is not None and not tol > 0:
            raise InputError(f"the tolerance must be above 0, not {tol}")
        MAX_VOLUME_RANK.check(self.rank, "rank of K_T for its volume")
        return measure_volume(self._graph, self._finite_radii, tol, self._budget(), about(self))

    def find_leak(self) -> LeakSearch:
        """Search for a point x of the set and a vector t with π_t x ± t outside it.

        Returns
        -------
        LeakSearch
            True if there is a leak, so that the set does not absorb. Finding none proves nothing.
        """
        return search_for_leak(
            self._frame, self._graph, self._finite_radii, self._budget(), about(self)
        )

    def discretize(self, resolution: int | None = None) -> Discretization:
        """Polytopes inside and around K_T.

        Parameters
        ----------
        resolution : int, optional
            Points on each circle. The default is the finest of 64, 32, 16 and 8 that is cheap, or
            LimitError if none is.

        Returns
        -------
        Discretization
        """
        check_resolution(resolution, self.vectors)
        budget = self._budget()
        return discretize(self.vectors, self._graph, self._finite_radii, resolution, budget)

    def _supports(self, directions: Floats) -> Floats:
        units, lengths = self._directions(directions)
        return self._graph.support(units, self._finite_radii) * lengths

    def _why_it_absorbs(self) -> str | None:
        return "the paper's theorem" if self.guaranteed else None

    def _as_polytope(self) -> NoReturn:
        raise InputError(
            f"{self.label} is no polytope, and the paper's theorem does not settle this; "
            "check the `inner` or `outer` of its `discretize`, or for its own T try `find_leak`"
        )

    def _support_points(self, directions: Floats) -> Floats:
        units = self._directions(directions)[0]
        return self._graph.support_points(units, self._finite_radii) @ self._frame.basis

    def _gauges(self, points: Floats) -> Floats:
        inside, in_span = self._points(points)
        values = np.full(len(inside), math.inf)
        values[in_span] = self._gauges_in_frame(inside[in_span])
        return values

    def _contains(self, points: Floats) -> Bools:
        """The cheap tests first: cylinders and a ball, then linear programs, then the gauge."""
        points, in_span = self._points(points)
        inside, most = self._in_cylinders(points) & in_span, 1 + _GAUGE_TOLERANCE
        near = in_span & (np.hypot.reduce(np.abs(points), axis=1) <= self.radius * most)
        if len(rest := np.flatnonzero(near & ~inside)):
            rays = cast_rays(self._graph, self._finite_radii, points[rest], self._budget(), most)
            inside[rest] = rays.upper <= most
            rest = rest[(rays.lower <= most) & (rays.upper > most)]
            inside[rest] = self._gauges_in_frame(points[rest]) <= most
        return inside

    def _constraints(self, rows: "cvxpy.Expression") -> "list[cvxpy.Constraint]":
        from polyabsorb.constructed.cone_form import cone_constraints

        return cone_constraints(self._graph, self._finite_radii, self._frame.basis, rows)

    @property
    def _frame(self) -> Frame:
        return frame_of(self.vectors)

    @cached_property
    def _graph(self) -> ChainGraph:
        return self._lazy_graph.get(self._budget())

    @cached_property
    def _radii(self) -> Floats:
        """r_k at index k, times the longest length."""
        with np.errstate(over="ignore"):
            return np.append(0.0, self.radii) * self._frame.lengths.max()

    @property
    def _finite_radii(self) -> Floats:
        if not self.radius < _LARGEST_RADIUS:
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
        spread = 1 - crowding - 1e-12  # Less the rounding of the eigenvalue.
        return float(self._radii[-1] * math.sqrt(spread)) if spread > 0 else 0.0

    @cached_property
    def _flat_numbers(self) -> dict[Flat, int]:
        return {flat: number for number, flat in enumerate(self.flats, 1)}

    def _named(self, chain: tuple[int, ...]) -> Chain:
        return tuple(self.flats[number - 1] for number in chain)

    def _in_cylinders(self, points: Floats) -> Bools:
        accepted = np.hypot.reduce(np.abs(points), axis=1) <= self._inradius
        rest = np.flatnonzero(~accepted)
        accepted[rest] = in_cylinders(self._frame.units, self._radii, points[rest])
        return accepted

    def _gauges_in_frame(self, points: Floats) -> Floats:
        if not len(points):
            return np.zeros(0)
        from polyabsorb.constructed.gauge import gauge  # cvxpy loads only if it is needed.

        radii, budget = self._finite_radii, self._budget()
        return np.array([gauge(self._graph, radii, self._inradius, y, budget) for y in points])

    def _directions(self, stack: Floats) -> tuple[Floats, Floats]:
        """Unit vectors in frame coordinates, and their lengths."""
        inside = stack @ self._frame.basis.T
        lengths = np.hypot.reduce(np.abs(inside), axis=1)
        return inside / np.where(lengths > 0, lengths, 1)[:, None], lengths

    def _points(self, stack: Floats) -> tuple[Floats, Bools]:
        """Frame coordinates, and which points lie in span T."""
        inside = stack @ self._frame.basis.T
        stray = np.abs(stack - inside @ self._frame.basis).max(axis=1)
        size = np.maximum(np.abs(stack).max(axis=1), self._radii[1])
        return inside, stray <= max(TOLERANCE, self._frame.rank_tol) * size


def constructed_set(
    vectors: Vectors,
    *,
    delta: float | Fraction | str | None = None,
    radii: Iterable[float | Fraction | str] | None = None,
    time_limit: float | None = 60.0,
    progress: Progress | None = None,
    normalize: bool = False,
    exact: bool = False,
    snap: bool = False,
) -> ConstructedSet:
    """The paper's set K_T, which absorbs T and so bounds G(T) by its radius.

    Parameters
    ----------
    vectors : VectorSet, array-like, str or path
    delta : number, optional
        Build the set for this δ ≤ δ_T, as the paper allows. It absorbs, and grows as δ falls.
    radii : d positive numbers, optional
        Build it with these r_1 … r_d, in units of the longest length. It need not absorb.
    time_limit : float or None
        Seconds for δ_T, and again for each later step: the flats, a gauge, a discretisation.
    progress : callable, optional
        Receives lines of text during the search for δ_T.
    normalize, exact, snap : bool
        As for `VectorSet`.

    Returns
    -------
    ConstructedSet

    Examples
    --------
    >>> K = constructed_set([[1, 0], [0, 1]])
    >>> round(K.radius**2, 9), round(K.support([1, 1]), 9), K.contains([1, -1])
    (2.0, 2.0, True)
    >>> constructed_set([[1, 0], [0, 1]], delta=0.6).radii
    (1.0, 3.0)
    """
    T = as_vector_set(vectors, normalize=normalize, exact=exact, snap=snap)
    found = find_delta(T, Budget(time_limit, progress))
    return constructed_from(T, found, partial(Budget, time_limit), delta=delta, radii=radii)


def constructed_from(
    T: VectorSet,
    found: Delta,
    budget: Callable[[], Budget],
    *,
    delta: float | Fraction | str | None = None,
    radii: Iterable[float | Fraction | str] | None = None,
) -> ConstructedSet:
    """K_T from a δ_T that is already known; `budget` gives each later step its deadline."""
    if delta is not None and radii is not None:
        raise InputError("δ determines the radii: choose δ or the radii, not both")
    chosen: Literal["delta", "radii"] | None = None
    shown = found.delta if found.converged else found.lower
    squared = radius_rules.proved_delta_squared(found)
    if delta is not None:
        value = radius_rules.checked_delta(delta, found)
        chosen, shown, squared = "delta", float(value), value**2
    if radii is not None:
        chosen, values = "radii", radius_rules.checked_radii(radii, range(T.rank, T.rank + 1))
    else:
        values = radius_rules.papers_radii(squared, T.rank)
    radius = math.hypot(*values) * float(frame_of(T).lengths.max())
    if not found.converged and not chosen:
        radius *= 1 + 1e-12  # It is shown as a bound, so rounding must not lower it.
    if chosen == "radii":
        guaranteed = radius_rules.grow_as_the_theorem_needs(values, found)
    else:
        guaranteed = found.converged or shown <= found.lower
    return ConstructedSet(
        radius=radius,
        delta=min(shown, 1.0),
        rank=T.rank,
        converged=found.converged or (chosen == "delta" and guaranteed),
        radii=tuple(values.tolist()),
        chosen=chosen,
        guaranteed=guaranteed,
        vectors=T,
        _lazy_graph=LazyGraph(T),
        _budget=budget,
        **about(found),
    )
