"""The cylinder set C_T, an absorbing set whose radius comes from one pass over the flats."""

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NoReturn, overload

import numpy as np
from numpy.typing import ArrayLike

from polyabsorb.absorbing.queries import AbsorbingSet, Stack
from polyabsorb.arithmetic.arrays import Bools, Floats
from polyabsorb.arithmetic.numbers import format_bound
from polyabsorb.cylinders.bounds import PartRadius, part_radius, radius_of_product
from polyabsorb.cylinders.intersection import Intersection
from polyabsorb.cylinders.radii import FlatRadii, flat_radii
from polyabsorb.errors import InputError, NumericalError
from polyabsorb.results import NOT_IN_JSON
from polyabsorb.runtime.budget import Budget, Progress
from polyabsorb.runtime.lazy import cached_property
from polyabsorb.stored.state import State
from polyabsorb.vectors.delta import Delta, find_delta
from polyabsorb.vectors.finding import Finding, about
from polyabsorb.vectors.orbits import SharedOrbits
from polyabsorb.vectors.reading import as_vector_set
from polyabsorb.vectors.structure import orthogonal_parts
from polyabsorb.vectors.vector_set import Vectors, VectorSet, frame_of

if TYPE_CHECKING:
    import cvxpy

_TOLERANCE = 1e-9
_DELTA_SHARE = 0.5
"""The pass over the flats goes on from where the search for δ_T has left it."""


@dataclass(frozen=True, repr=False, eq=False)
class CylinderSet(Finding, AbsorbingSet):
    """C_T = {x : Φ(x) ≤ ρ²}, the intersection of a cylinder about each flat. It absorbs T.

    For orthogonal parts it is the product of their sets. Queries raise NumericalError unless
    `converged`.

    Attributes
    ----------
    radius : float
        ρ, rounded up, so G(T) ≤ `radius`. Unless `converged` it is a bound on ρ.
    converged : bool
        Whether the pass went through all flats. Otherwise `stopped_by` says why not, and `method`
        names the theorem that gives `radius`.
    certified : bool
        Whether `radius` is proved; for float data a tolerance decides what the flats are.
    vectors : VectorSet
        T.
    """

    radius: float
    converged: bool
    certified: bool
    method: str
    stopped_by: str | None
    vectors: VectorSet = field(metadata=NOT_IN_JSON)
    _radii: list[FlatRadii] | None = None

    def _plain_state(self) -> State:
        """A copy goes through the flats again when it is first asked a question."""
        return {key: x for key, x in super()._plain_state().items() if key != "_radii"}

    @overload
    def potential(self, point: Stack) -> Floats: ...
    @overload
    def potential(self, point: ArrayLike) -> float | Floats: ...
    def potential(self, point: ArrayLike) -> float | Floats:
        """Φ(x), the greatest ‖π_V x‖² + ρ_V² over the flats V. It is ρ² on C_T, and more outside.

        No greedy step raises it, so from x greedy stays within √Φ(x) of the origin.

        Parameters
        ----------
        point : (m,) or (count, m) array-like

        Returns
        -------
        float, or (count,) array
        """
        stack, single = self._stack(point, "the point")
        values = self._off_span(stack) ** 2
        for part in self._parts:
            values += part.potentials(stack @ part.frame.basis.T)
        return float(values[0]) if single else values

    @property
    def text(self) -> str:
        """The radius with its standing, for a row of a table."""
        standing = "proved" if self.certified else "not proved: float data"
        figure = format_bound(self.radius, up=True)
        if self.converged:
            return f"{figure}  ({standing})"
        stop = f"NOT CONVERGED: stopped by the {self.stopped_by}"
        return f"at most {figure}  ({standing}, by {self.method}; {stop})"

    def _findings(self) -> list[tuple[str, str]]:
        return [("radius of C_T", self.text)]

    @cached_property
    def _parts(self) -> list[Intersection]:
        if not self.converged:
            raise NumericalError(
                f"only a bound on the radius of C_T is known, as the pass over the flats was "
                f"stopped by the {self.stopped_by}"
            )
        shared, endless = SharedOrbits(), Budget()
        radii = self._radii or [
            flat_radii(shared.of_vectors(frame, endless), endless)
            for frame in orthogonal_parts(self.vectors)
        ]
        return list(map(Intersection, radii))

    def _off_span(self, points: Floats) -> Floats:
        basis = frame_of(self.vectors).basis
        return np.linalg.norm(points - points @ basis.T @ basis, axis=1)

    def _gauges(self, points: Floats) -> Floats:
        gauges = np.max([p.gauges(points @ p.frame.basis.T) for p in self._parts], axis=0)
        allowed = max(_TOLERANCE, self.vectors.rank_tol or 0) * np.linalg.norm(points, axis=1)
        return np.where(self._off_span(points) <= allowed, gauges, math.inf)

    def _contains(self, points: Floats) -> Bools:
        return self._gauges(points) <= 1 + _TOLERANCE

    def _why_it_absorbs(self) -> str | None:
        return "the theorem on C_T" if self.converged else None

    def _as_polytope(self) -> NoReturn:
        if not self.converged:
            raise NumericalError(f"C_T was not found: its radius is {self.text}")
        raise InputError("C_T is no polytope, and its theorem says only that it absorbs its own T")

    def _support_points(self, directions: Floats) -> Floats:
        points = np.zeros_like(directions)
        for part in self._parts:
            for point, direction in zip(points, directions @ part.frame.basis.T, strict=True):
                if size := np.abs(direction).max():
                    point += part.support_point(direction / size) @ part.frame.basis
        return points

    def _constraints(self, rows: "cvxpy.Expression") -> "list[cvxpy.Constraint]":
        import cvxpy as cp

        constraints: list[cp.Constraint] = []
        spanned: cp.Expression | int = 0
        for part in self._parts:
            inside = cp.Variable((rows.shape[0], part.frame.rank))
            spanned += inside @ (part.radius * part.frame.basis)
            for cylinders in part.all_cylinders():
                count, height, rank = cylinders.shape
                sides = inside @ (part.radius * cylinders.reshape(-1, rank).T)
                ones = np.ones(rows.shape[0] * count)
                sides = cp.reshape(sides, (len(ones), height), order="C")
                constraints.append(cp.SOC(ones, sides, axis=1))
        return [*constraints, rows / self.radius == spanned / self.radius]


def cylinder_set(
    vectors: Vectors,
    *,
    time_limit: float | None = 60.0,
    progress: Progress | None = None,
    normalize: bool = False,
    exact: bool = False,
    snap: bool = False,
) -> CylinderSet:
    """Build C_T. It holds M_T, and its radius is never above that of K_T.

    Parameters
    ----------
    vectors : VectorSet, array-like, str or path
        T: rows of numbers, a family, an inline matrix or a file.
    time_limit : float or None
        Seconds. On time-out or Ctrl-C the radius is a bound on ρ, and `converged` is false.
    progress : callable, optional
        Called with a line of text from time to time.
    normalize, exact, snap : bool
        As for `VectorSet`.

    Returns
    -------
    CylinderSet

    Examples
    --------
    >>> C = cylinder_set([[1, 0], [0, 1], [1, 1]])
    >>> round(C.radius**2, 9), [3, 1] in C, round(C.potential([4, 0]), 9)
    (10.0, True, 17.0)
    """
    T = as_vector_set(vectors, normalize=normalize, exact=exact, snap=snap)
    budget, shared = Budget(time_limit, progress), SharedOrbits()
    with budget.ends_on_interrupt():
        delta = find_delta(T, budget.share(_DELTA_SHARE), shared=shared)
        return find_cylinders(T, delta, shared, budget)


def find_cylinders(T: VectorSet, delta: Delta, shared: SharedOrbits, budget: Budget) -> CylinderSet:
    """`cylinder_set` under a budget, with the flats that `shared` holds already."""
    frames = sorted(orthogonal_parts(T), key=lambda frame: len(frame) ** frame.rank)
    parts: list[PartRadius] = []
    for done, frame in enumerate(frames):
        parts.append(
            part_radius(frame, delta.lower, shared, budget.share(1 / (len(frames) - done)))
        )
    radii = [part.radii for part in parts if part.radii]
    worst = next((part for part in parts if part.stopped), parts[0])
    return CylinderSet(
        radius=radius_of_product([part.radius for part in parts]),
        converged=worst.stopped is None,
        certified=T.is_exact,
        method=worst.method,
        stopped_by=worst.stopped,
        vectors=T,
        _radii=radii,
        **about(delta),
    )
