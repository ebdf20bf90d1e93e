"""Whether a polytope is T-absorbing.

A closed convex set that holds 0 absorbs exactly when h(π_t a) + |⟨a, t⟩| ≤ b for every facet
a·x ≤ b and every t in T that is not orthogonal to a, where h is its support function.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from polyabsorb.arithmetic.arrays import Floats
from polyabsorb.errors import InputError
from polyabsorb.polytopes import queries
from polyabsorb.polytopes.arithmetic import Maximizer, root, screen, to_floats
from polyabsorb.polytopes.descriptions import TOLERANCE, Numbers
from polyabsorb.polytopes.polytope import Polytope, hull_of
from polyabsorb.results import Result
from polyabsorb.runtime.budget import Budget
from polyabsorb.vectors.vector_set import Vectors, VectorSet, as_vector_set, exact_form, frame_of

_FULL_SCAN = 50_000_000
"""Past this many facets × vertices, a float check first drops the vertices inside each shadow."""


@dataclass(frozen=True, repr=False, eq=False)
class Escape(Result):
    """`point` is in the polytope and ⟨point, vector⟩ ≤ 0, but point + vector is outside.

    `vector` is ± row `index` of T, in floats if it is irrational. If the origin is missing, it is
    the point, and the other two are None.
    """

    point: Numbers
    vector: Numbers | None
    index: int | None


@dataclass(frozen=True, repr=False, eq=False)
class AbsorbingCheck(Result):
    """The verdict of `check_absorbing`.

    Attributes
    ----------
    certified : bool
        Whether it was reached in exact arithmetic. If not, it forgives 1e-9 of the polytope's size.
    leak : float or None
        The farthest that π_t x ± t gets beyond a facet: 0 if the polytope absorbs, None if the
        origin is missing.
    """

    absorbing: bool
    witness: Escape | None
    certified: bool
    leak: float | None

    def __bool__(self) -> bool:
        return self.absorbing

    def _rows(self) -> list[tuple[str, str]]:
        basis = "exact" if self.certified else f"floating point to {TOLERANCE:g}, not proved"
        rows = [("absorbing", f"{'yes' if self.absorbing else 'no'}  ({basis})")]
        if self.witness is None:
            return rows
        if self.witness.vector is None:
            return [*rows, ("reason", "the origin is not in the polytope")]
        return [
            *rows,
            ("reason", "x is inside and ⟨x, t⟩ ≤ 0, but x + t is outside"),
            ("point x", _text(self.witness.point)),
            ("vector t", f"{_text(self.witness.vector)}  (± row {self.witness.index} of T)"),
            ("leak", f"{self.leak:.6g}"),
        ]


def _text(vector: Numbers) -> str:
    return f"({', '.join(f'{x + 0:.10g}' if isinstance(x, float) else str(x) for x in vector)})"


def check_absorbing(
    vectors: Vectors, polytope: Polytope, *, time_limit: float | None = 60.0
) -> AbsorbingCheck:
    """Decide whether a polytope is T-absorbing, or find a greedy step that leaves it.

    The polytope may be flat, unbounded or not symmetric. The verdict is exact if the polytope is
    and T has rational directions, so also for a normalised set.

    Examples
    --------
    >>> diamond = Polytope.from_vertices([[1, 0], [-1, 0], [0, 1], [0, -1]])
    >>> check_absorbing([[1, 0]], diamond).absorbing
    False
    >>> check_absorbing([[1, 0], [0, 1]], diamond.polar()).absorbing
    True
    """
    return absorbing_verdict(as_vector_set(vectors), polytope, Budget(time_limit))


def absorbing_verdict(T: VectorSet, polytope: Polytope, budget: Budget) -> AbsorbingCheck:
    """`check_absorbing` under a budget."""
    if not isinstance(polytope, Polytope):
        raise InputError(f"expected a Polytope, not a {type(polytope).__name__}")
    if polytope.ambient_dim != T.ambient_dim:
        raise InputError(
            f"T lies in R^{T.ambient_dim}, but the polytope in R^{polytope.ambient_dim}"
        )
    hull_of(polytope, budget)
    form = exact_form(T)
    exact = polytope.is_exact and form is not None and set(form.weights) == {1}
    if not exact:
        polytope = polytope.to_float()
    origin = np.full(T.ambient_dim, Fraction(0)).astype(object if exact else float)
    if not polytope.contains(origin):
        return AbsorbingCheck(False, Escape(origin, None, None), exact, None)
    search = _Search(polytope, budget)
    leaks = (leak for step in _steps(T, exact) for leak in search.leaks(step))
    worst = max(leaks, key=lambda leak: leak.depth, default=None)
    if worst is None:
        return AbsorbingCheck(True, None, exact, 0.0)
    return AbsorbingCheck(False, search.escape(worst), exact, worst.depth)


@dataclass(frozen=True)
class _Step:
    """Row `index` of T is √stretch · direction, and `vector` as it is shown."""

    index: int
    direction: Numbers
    stretch: Any
    vector: Numbers

    def project(self, rows: Numbers) -> Numbers:
        share = self.direction / (self.direction @ self.direction)
        return rows - np.multiply.outer(rows @ self.direction, share)


@dataclass(frozen=True)
class _Leak:
    """Projecting `point` along the step and taking the step crosses the facet by `depth`."""

    depth: float
    step: _Step
    facet: int
    point: Numbers


def _steps(T: VectorSet, exact: bool) -> Iterator[_Step]:
    form, frame = exact_form(T), frame_of(T)
    for index, length in zip(frame.indices.tolist(), frame.lengths, strict=True):
        if exact and form is not None:
            direction = form.matrix[index] * Fraction(1)
            shown = T.array[index] if T.fractions is None else np.array(T.fractions[index])
            yield _Step(index, direction, form.lengths_squared[index] / form.squares[index], shown)
        else:
            yield _Step(index, T.array[index] / length, length**2, T.array[index])


class _Search:
    """Finds the facets that a step crosses, and turns one into a legal greedy step."""

    def __init__(self, polytope: Polytope, budget: Budget) -> None:
        generators, constraints, _ = hull_of(polytope)
        self.budget, self.exact = budget, polytope.is_exact
        self.A, self.b = constraints.one_sided()
        self.points, self.rays = generators.points, queries.recession(generators)
        self.support = Maximizer(self.points)
        self.rough_A, self.rough_b = screen(self.A), screen(self.b)
        self.size = 0.0 if self.exact else float(np.abs(self.points).max())

    def leaks(self, step: _Step) -> Iterator[_Leak]:
        if not len(self.A):
            return
        yield from self._leaks_at_infinity(step)
        yield from self._exact_leaks(step) if self.exact else self._float_leaks(step)

    def _leaks_at_infinity(self, step: _Step) -> Iterator[_Leak]:
        if not len(self.rays):
            return
        rates, facets = Maximizer(self.A)(step.project(self.rays), self.budget)
        best, start = rates.argmax(), self.points[0]
        if rates[best] > (0 if self.exact else TOLERANCE):
            facet = facets[best]
            room = abs(self.b[facet] - self.A[facet] @ step.project(start))
            yield _Leak(np.inf, step, facet, start + (2 * room + 1) / rates[best] * self.rays[best])

    def _float_leaks(self, step: _Step) -> Iterator[_Leak]:
        points, length = self.points, root(step.stretch)
        shadow, normals = step.project(points), step.project(self.A)
        room = self.b - length * np.abs(self.A @ step.direction)
        # A facet that the ball round the shadow does not cross needs no scan.
        reach = np.linalg.norm(shadow, axis=1).max() * np.linalg.norm(normals, axis=1)
        if not len(facets := np.flatnonzero(reach > room)):
            return
        if len(points) * len(facets) > _FULL_SCAN:
            from polyabsorb.polytopes.qhull import point_hull

            points = points[point_hull(shadow, self.budget)[0]]
        heights, winners = Maximizer(points).estimate(normals[facets], self.budget)
        depths = heights - room[facets]
        worst = depths.argmax()
        if depths[worst] > TOLERANCE * max(self.size, length):
            yield _Leak(float(depths[worst]), step, int(facets[worst]), points[winners[worst]])

    def _exact_leaks(self, step: _Step) -> Iterator[_Leak]:
        """Facets are tried from the most suspect on, until one leaks or none is left in doubt."""
        for facet in self._in_doubt(step):
            self.budget.check("checking the facets")
            normal = self.A[facet]
            if not (rate := normal @ step.direction):
                continue
            (height,), (winner,) = self.support(step.project(normal)[None])
            room, rise_squared = self.b[facet] - height, step.stretch * rate**2
            if room < 0 or room**2 < rise_squared:
                square = normal @ normal
                rise, gap = root(rise_squared / square), root(room**2 / square)
                shortfall = to_floats(np.array((rise_squared - room**2) / square))
                depth = rise + gap if room <= 0 else float(shortfall) / (rise + gap or 1)
                yield _Leak(depth, step, facet, self.points[winner])
                return

    def _in_doubt(self, step: _Step) -> list[int]:
        """The facets whose condition floats do not prove, by falling distance beyond the facet."""
        unit: Floats = to_floats(step.direction / np.abs(step.direction).max())
        unit /= np.linalg.norm(unit)
        length = root(step.stretch * (step.direction @ step.direction))
        rates = self.rough_A @ unit
        heights, _ = self.support.estimate(self.rough_A - np.outer(rates, unit), self.budget)
        excess = heights + length * np.abs(rates) - self.rough_b
        # Each entry of the projected normal is off by a few n roundings of the normal's 1-norm.
        sizes = np.abs(self.rough_A).sum(axis=1)
        doubt = 4 * sizes * self.support.error(np.ones(len(unit)))
        doubt += (len(unit) + 8) * 2.0**-48 * (length * sizes + np.abs(self.rough_b))
        order = np.argsort(-excess / np.linalg.norm(self.rough_A, axis=1))
        return order[~(excess < -doubt)[order]].tolist()

    def escape(self, leak: _Leak) -> Escape:
        """Walk from the leak's point to its projection, unless the polytope ends on the way."""
        step, start = leak.step, leak.point
        walk = step.project(start) - start
        rates, room = self.A @ walk, self.b - self.A @ start
        blocking = np.flatnonzero(rates > room + (0 if self.exact else TOLERANCE * self.size))
        if not self.exact:
            blocking = blocking[rates[blocking] > 0]
        if len(blocking):
            point = start + max((room[blocking] / rates[blocking]).min(), 0) * walk
            forward = walk @ step.direction > 0
        else:
            point, forward = start + walk, self.A[leak.facet] @ step.direction > 0
        return Escape(point, step.vector if forward else 0 - step.vector, step.index)
