"""Support, gauge, membership and cvxpy constraints of M_T, without a list of all its vertices.

M_T is the product of its orthogonal parts' sets. One of those may be a billion times as long as it
is wide, so every linear program here is written in coordinates in which it is round.
"""

import math
import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from functools import singledispatch
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from polyabsorb.arithmetic.arrays import Bools, Floats
from polyabsorb.errors import DataWarning
from polyabsorb.minimal.found_points import FoundPoints
from polyabsorb.minimal.part_solution import PartSolution
from polyabsorb.minimal.reflections import FundamentalDomain
from polyabsorb.runtime.lazy import cached_property
from polyabsorb.runtime.limits import Limit

if TYPE_CHECKING:
    import cvxpy

    from polyabsorb.polytopes.programs.highs import LinearProgram

Model: TypeAlias = "tuple[cvxpy.Expression, list[cvxpy.Constraint]]"

MAX_MODEL_ENTRIES = Limit("max-model-entries", 20_000_000)

TOLERANCE = 1e-9
"""A point is forgiven this share of the set's width in any direction."""
_ROUNDING = 2.0**-51
"""The error of a vertex or a point, relative to the set's extent along each axis."""
_QUIET_BLUR = 1e-6
"""`contains` warns if rounding makes it coarser than this, which is K_T's tolerance."""
_SOLVERS_RANGE = 1e7
"""Clarabel, cvxpy's default, begins to miss optima where sizes differ by more than this."""
_POINTS_A_PROGRAM = 50
"""The vertices that earlier points brought in help the next, until they are too many."""
_HIGHS_OPTIONS = {
    "simplex_strategy": 1,  # The dual method, as rows are added.
    "small_matrix_value": 1e-12,
    "primal_feasibility_tolerance": TOLERANCE / 10,
    "dual_feasibility_tolerance": TOLERANCE / 10,
}


class Product:
    """M_T in T's coordinates. Every method takes a stack of directions or points, one a row."""

    def __init__(self, parts: Sequence[PartSolution]) -> None:
        self._parts = parts

    @cached_property
    def _round(self) -> list["RoundPart"]:
        return list(map(rounded, self._parts))

    @cached_property
    def _extents(self) -> Floats:
        """Bounds on the size of each coordinate."""
        return np.sum([part.extents @ np.abs(part.basis) for part in self._round], axis=0)

    @cached_property
    def _width(self) -> float:
        """About the radius of the largest ball inside."""
        return min(1 / np.abs(part.to_round).max() for part in self._round)

    def _blur(self, part: "RoundPart") -> float:
        """The share of its width by which rounding to doubles may move the part's boundary."""
        return _ROUNDING * float((np.abs(part.to_round) @ np.abs(part.basis) @ self._extents).max())

    def support_points(self, directions: Floats) -> Floats:
        points = np.zeros(directions.shape)
        for part in self._parts:
            inside = _unit_rows(_unit_rows(directions) @ part.frame.basis.T)
            inside[~inside.any(axis=1), 0] = 1  # Every vertex is as high as any other.
            vertices = np.reshape([part.farthest(u) for u in inside], inside.shape)
            points += vertices @ part.frame.basis
        return points

    def _check_blur(self) -> None:
        if (blur := max(map(self._blur, self._round))) > _QUIET_BLUR:
            message = (
                f"M_T is so thin that doubles place its boundary only to {blur:.0g} of its width; "
                "`exact_set.polytope` decides exactly where the vertices are rational"
            )
            warnings.warn(message, DataWarning, stacklevel=5)

    def gauges(self, points: Floats) -> Floats:
        self._check_blur()
        values = np.where(self._in_span(points), 0, math.inf)
        for part in self._round:
            sizes, units = part.in_cube(points)
            own = np.flatnonzero((sizes > 0) & (values < math.inf))
            values[own] = np.maximum(values[own], sizes[own] * list(part.gauges(units[own])))
        return values

    def contains(self, points: Floats) -> Bools:
        self._check_blur()
        inside = self._in_span(points)
        for part in self._round:
            most, (sizes, units) = 1 + TOLERANCE + self._blur(part), part.in_cube(points)
            inside &= sizes <= most
            own = np.flatnonzero(inside & (sizes > TOLERANCE))
            bars = most / sizes[own]
            inside[own] = list(part.gauges(units[own], bars)) <= bars
        return inside

    def _in_span(self, points: Floats) -> Bools:
        basis, units = np.concatenate([part.basis for part in self._round]), _unit_rows(points)
        strays = np.abs(units - units @ basis.T @ basis).max(axis=1)
        error = _ROUNDING * basis.shape[1] + max(part.frame.rank_tol for part in self._parts)
        return (strays - error) * np.abs(points).max(axis=1) <= TOLERANCE * self._width

    def constraints(self, rows: "cvxpy.Expression") -> "list[cvxpy.Constraint]":
        import cvxpy as cp

        count = rows.shape[0]
        entries = count * sum(part.entries() for part in self._round)
        MAX_MODEL_ENTRIES.check(entries, "numbers in the constraints of M_T")
        length, width = self._extents.max(), self._width
        if max(length, 1) / min(width, 1) > _SOLVERS_RANGE:
            message = (
                f"M_T is about {length:.0g} long and {width:.0g} wide, which is past the usual "
                "tolerances of solvers; scale your objective, and prefer solver='HIGHS' for an LP"
            )
            warnings.warn(message, DataWarning, stacklevel=4)
        models = [part.model(count) for part in self._round]
        total = sum(
            point @ part.basis for part, (point, _) in zip(self._round, models, strict=True)
        )
        # Solvers forgive a fixed residual, so a small coordinate is scaled up to 1. They drop tiny
        # coefficients, so a large one is scaled only halfway down.
        ranges = np.maximum(self._extents, width)
        scales = np.tile(1 / np.minimum(ranges, np.sqrt(ranges)), (count, 1))
        linked = cp.multiply(scales, rows - total) == 0
        return [linked, *(rule for _, rules in models for rule in rules)]


class RoundPart(ABC):
    """A part in the coordinates `to_round` @ x, in which it lies in the cube [−1, 1]^d.

    There the vertices `corners` make a triangular matrix with ones on its diagonal, so the part is
    nowhere thin.
    """

    def __init__(self, part: PartSolution) -> None:
        self.farthest, self.frame, self.basis = part.farthest, part.frame, part.frame.basis
        self.to_round, vertices = np.eye(part.frame.rank), []
        self.extents = self.supports(self.to_round)
        for k, row in enumerate(self.to_round):
            vertices.append(part.farthest(_unit_rows(row)))
            row /= max(row @ vertices[-1], _ROUNDING * np.abs(row) @ self.extents)
            self.to_round[k + 1 :] -= np.outer(self.to_round[k + 1 :] @ vertices[-1], row)
        self.corners = np.array(vertices) @ self.to_round.T

    def supports(self, directions: Floats) -> Floats:
        return np.array([self.farthest(u) @ u for u in directions])

    def in_cube(self, points: Floats) -> tuple[Floats, Floats]:
        """Points of T's space as multiples of points on the cube's surface, or of the origin."""
        own = _unit_rows(points) @ self.basis.T @ self.to_round.T
        with np.errstate(over="ignore"):
            return np.abs(points).max(axis=1) * np.abs(own).max(axis=1), _unit_rows(own)

    def gauges(self, points: Floats, bars: Floats | None = None) -> Iterator[float]:
        """Of points on the cube's surface. With `bars`, any number on the same side of the bar.

        Maximises ⟨u, x⟩ with |⟨u, v⟩| ≤ 1 for ever more vertices v. That value is at least the
        gauge, and ⟨u, x⟩/h(u) is at most the gauge.
        """
        for k, point in enumerate(points):
            if k % _POINTS_A_PROGRAM == 0:
                program = _program(self.corners, 1, np.full(len(point), math.inf))
            least, most = (0, math.inf) if bars is None else (bars[k], bars[k])
            while (value := (u := _maximum(program, point)) @ point) > least:
                vertex = self.to_round @ self.farthest(_unit_rows(u @ self.to_round))
                if u @ vertex < max(1 + TOLERANCE / 2, value / most):
                    break
                program.add_rows(vertex[None], (-1, 1))
            yield value

    @abstractmethod
    def entries(self) -> int:
        """About how many numbers the model of one point holds."""

    @abstractmethod
    def model(self, count: int) -> Model:
        """So many points in the frame's coordinates, and the constraints that keep them inside."""


class _Zonotope(RoundPart):
    def gauges(self, points: Floats, bars: Floats | None = None) -> Iterator[float]:
        """By the longest multiple of the point that is a sum of shares of T."""
        vectors = self.to_round @ self.frame.coordinates.T
        ones = np.ones(len(self.frame))
        for point in points:
            rows = np.column_stack([vectors, -point])
            program = _program(rows, 0, np.append(ones, 2))
            yield 1 / _maximum(program, np.append(0 * ones, 1))[-1]

    def entries(self) -> int:
        return self.frame.units.size

    def model(self, count: int) -> Model:
        import cvxpy as cp

        shares = cp.Variable((count, len(self.frame)))
        return shares @ self.frame.coordinates, [shares >= -1, shares <= 1]


class _Hull(RoundPart):
    def __init__(self, part: FoundPoints) -> None:
        super().__init__(part)
        self._part = part

    @cached_property
    def _domain(self) -> FundamentalDomain:
        return FundamentalDomain(self._part.group.matrices)

    def entries(self) -> int:
        return self._part.orbit_points.size * len(self._domain.keepers)

    def model(self, count: int) -> Model:
        import cvxpy as cp

        vertices = self._domain.images_of(self._part.orbit_points) @ self.to_round.T
        weights = cp.Variable((count, len(vertices)), nonneg=True)
        start = cp.Variable((count, len(self.corners)))
        rules = [start == weights @ vertices, cp.sum(weights, axis=1) == 1]
        point = start @ np.linalg.inv(self.to_round).T
        if len(word := self._domain.word):
            # Step k goes back along root k, by at most twice the height that the others left.
            widths = self.supports(word)[:, None]
            back, cosines = cp.Variable((count, len(word)), nonneg=True), np.triu(word @ word.T, 1)
            heights = point @ (word / widths).T - back @ (cosines * widths / widths.T)
            rules.append(back <= 2 * heights)
            point = point - back @ (word * widths)
        return point, rules


@singledispatch
def rounded(part: PartSolution) -> RoundPart:
    """A kind of part with a model of its own registers that here."""
    return _Hull(part) if isinstance(part, FoundPoints) else _Zonotope(part)


def _program(rows: Floats, slack: float, sizes: Floats) -> "LinearProgram":
    """Over the y with |rows @ y| ≤ slack and |y| ≤ sizes."""
    from polyabsorb.polytopes.programs.highs import LinearProgram  # It loads HiGHS.

    return LinearProgram(rows, (-slack, slack), (-sizes, sizes), **_HIGHS_OPTIONS)


def _maximum(program: "LinearProgram", gains: Floats) -> Floats:
    return program.maximize(gains, "a point of M_T")[0]


def _unit_rows(rows: Floats) -> Floats:
    """Each with a largest entry of 1, or else zero."""
    sizes = np.abs(rows).max(axis=-1, keepdims=True)
    return rows / np.where(sizes > 0, sizes, 1)
