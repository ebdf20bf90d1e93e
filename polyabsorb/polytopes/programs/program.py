"""Linear programs over A x ≤ b whose answers do not depend on a float solver's tolerances.

HiGHS only offers a basis. For float data it is accepted if it is optimal for data within rounding
of the given, entry by entry; that test knows no units. Otherwise, and for all exact data, the exact
simplex method starts from it.
"""

import math
from functools import partial

import numpy as np

from polyabsorb.arithmetic.arrays import Floats
from polyabsorb.arithmetic.numbers import Number
from polyabsorb.errors import NumericalError
from polyabsorb.polytopes.arithmetic import filled, is_exact, to_floats
from polyabsorb.polytopes.descriptions import Numbers, scaled_rows
from polyabsorb.polytopes.inputs import float_rows
from polyabsorb.polytopes.number_types import arithmetic_of
from polyabsorb.polytopes.precision.drift import ROUNDING, Table, induced
from polyabsorb.polytopes.precision.frames import column_units, dependencies
from polyabsorb.polytopes.precision.tolerance import (
    CLEARLY,
    NEGLIGIBLE,
    TOLERANCE,
    InDoubt,
    cannot_tell,
    recedes,
    rounding,
    snapped,
)
from polyabsorb.polytopes.programs.highs import LinearProgram
from polyabsorb.polytopes.programs.simplex import DOING, FloatSimplex, Optimum, Simplex
from polyabsorb.runtime.budget import Budget
from polyabsorb.runtime.lazy import cached_property

_MOST_CANCELLATION = 1e3
"""A float optimum is not trusted if its point is so much farther out than the rows that bind."""
_FAR = 1e12
"""HiGHS sees no offset beyond this many typical ones; larger numbers make it give up."""
_HIGHS_OPTIONS: dict[str, float] = {
    "simplex_scale_strategy": 0,
    "small_matrix_value": 1e-12,
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
    "simplex_iteration_limit": 100_000,
}


def program_on(rows: Table, budget: Budget, forgiven: float = 0.0) -> "Program":
    """`forgiven` is a residual that does not matter, for floats that are known to be of size 1."""
    return (Program if is_exact(rows.values) else FloatProgram)(rows, budget, forgiven)


class Program:
    """Rows of fractions, maximised in one direction after another, each from the last basis."""

    _method = Simplex

    def __init__(self, rows: Table, budget: Budget, forgiven: float) -> None:
        self._rows, A, self._arithmetic = rows, rows.coords, arithmetic_of(rows.values)
        self._columns, self.lines = self._arithmetic.lineality(A, rows.coord_drift)
        self._A, self._b = A[:, self._columns], 0 - rows.values[:, -1]
        self._budget, self._forgiven = budget, forgiven
        self._moved: set[int] = set()

    def move(self, row: int, offset: Number) -> None:
        """Give one row another right-hand side."""
        self._b[row] = offset
        self._moved.add(row)
        if self._guide is not None:
            self._guide.move(row, self._A[row], offset)

    def maximize(self, objective: Numbers) -> Optimum:
        """The optimum over rows that can be met."""
        self._budget.check(DOING)
        rates = self._arithmetic.rates(self.lines, objective, NEGLIGIBLE)
        rising = np.flatnonzero(rates)
        found = self._solve(objective[self._columns] * (0 if len(rising) else 1))
        found = found._replace(point=self._embedded(found.point))
        if len(rising):
            line = self.lines[rising[0]]
            return found._replace(value=math.inf, ray=line if rates[rising[0]] > 0 else 0 - line)
        return found if found.ray is None else found._replace(ray=self._embedded(found.ray))

    def located(self, optima: list[Optimum]) -> Table:
        """Their points, with any drift that the rows of their bases give them."""
        return Table.of(np.array([found.point for found in optima]), True)

    def error(self, row: int, offsets: Numbers, found: Optimum) -> Number:
        """That of a row's excess at a finite optimum, given the offsets before any was moved."""
        return 0

    def farthest(self, row: Table) -> Optimum:
        """`maximize` along the normal of a single row, which has errors too."""
        return self.maximize(row.coords[0])

    def _embedded(self, vector: Numbers) -> Numbers:
        whole = filled(self.lines.shape[1], 0, vector)
        whole[self._columns] = vector
        return whole

    def _solve(self, objective: Numbers) -> Optimum:
        if not len(objective):
            return Optimum(filled(1, 0, objective).tolist()[0], objective, None, [], objective)
        guess = [] if self._guide is None else self._guide.basis(objective)
        return self._finished(objective, guess)

    def _finished(self, objective: Numbers, guess: list[int]) -> Optimum:
        while self._moved:
            row = self._moved.pop()
            self._simplex.move(row, self._b[row])
        if (found := self._simplex.maximize(objective, guess, self._budget)) is None:
            raise cannot_tell("whether the set is empty")
        return found

    @cached_property
    def _simplex(self) -> Simplex:
        return self._method(self._A, self._b)

    @cached_property
    def _guide(self) -> "_Guide | None":
        try:
            return _Guide(*float_rows(self._A, self._b), self._budget) if self._A.size else None
        except NumericalError:  # Fractions beyond the range of floats.
            return None


class FloatProgram(Program):
    """Rows of floats with errors."""

    _method = FloatSimplex

    def farthest(self, row: Table) -> Optimum:
        """Raises InDoubt if the drift may be all that makes the row grow along a ray."""
        if (found := super().farthest(row)).ray is not None:
            ray, size = np.append(found.ray, 0)[None], np.abs(row.coords).max()
            tilt = row.spread(ray).max() + size * self._rows.spread(ray).max(initial=0)
            if (row.values @ ray.T).item() <= CLEARLY * tilt:
                raise InDoubt
        return found

    def located(self, optima: list[Optimum]) -> Table:
        points = super().located(optima)
        pairs = [(k, row) for k, found in enumerate(optima) for row in found.basis]
        free = np.zeros(points.values.shape, dtype=bool)
        free[:, self._columns] = True
        arguments = self._rows, np.array(pairs, np.intp).reshape(-1, 2), points.values, free
        return Table(points.values, partial(induced, *arguments))

    def error(self, row: int, offsets: Floats, found: Optimum) -> float:
        weights, sizes = np.abs(found.multipliers), np.abs(found.point)
        terms = abs(offsets[row]) + weights @ np.abs(offsets[found.basis])
        tilt = weights @ np.abs(self._rows.coords[found.basis]) @ sizes
        # A point that a loose bound has put far out must not make a true facet look like noise.
        noise = 4 * ROUNDING * terms + min(4 * ROUNDING * tilt, NEGLIGIBLE)
        drift = self._rows[[*found.basis, row]].spread(np.append(found.point, 1)[None])
        return noise + self._forgiven * max(1, sizes.sum()) + np.append(weights, 1) @ drift[:, 0]

    def _finished(self, objective: Floats, guess: list[int]) -> Optimum:
        if (found := self._accepted(objective, guess)) is not None:
            return found if self._rows.drift is None else self._reopened(objective, found)
        value, point, ray, basis, multipliers = super()._finished(objective, guess)
        ray = None if ray is None else to_floats(ray / np.abs(ray).max())
        value, point = float(to_floats(np.array(value))), to_floats(point)
        return self._reopened(objective, Optimum(value, point, ray, basis, to_floats(multipliers)))

    def _reopened(self, objective: Floats, found: Optimum) -> Optimum:
        """Rows that are dependent but for their errors meet far out, on what is meant as a ray."""
        if found.ray is None:
            met = self._rows[found.basis].with_coords(lambda part: part[..., self._columns])
            for line in dependencies(met.coords, met.coord_drift)[1]:
                ray = line * np.sign(objective @ line) / np.abs(line).max()
                tilt = met.spread(np.append(ray, 0)[None]).max() * np.abs(objective).max()
                rising = objective @ ray > NEGLIGIBLE * np.abs(objective) @ np.abs(ray) + tilt
                if rising and recedes(self._rows, self._rows[found.basis], self._embedded(ray)):
                    return found._replace(value=math.inf, ray=ray)
        return found

    def _accepted(self, objective: Floats, basis: list[int]) -> Optimum | None:
        """The answer at this basis, if floats show that it is one."""
        square, offsets = self._A[basis], self._b[basis]
        try:
            inverse = np.linalg.inv(square)
        except np.linalg.LinAlgError:
            return None
        with np.errstate(all="ignore"):
            point, _ = _solution(square, inverse, offsets)
            excess = self._A @ point - self._b
            excess[basis] = np.abs(excess[basis])
            if not (excess <= rounding(self._A, self._b, point) + self._forgiven).all():
                return None
            weights, errors = _solution(square.T, inverse.T, objective)
            if (ray := self._free_edge(objective, -inverse.T[weights < 0])) is not None:
                return Optimum(math.inf, point, ray, basis, weights)
            weights = np.maximum(weights, 0)
            # A multiplier that rounding alone could make may be dropped, if it is small as well.
            dropped = np.minimum(errors, NEGLIGIBLE * weights.max()) @ np.abs(square)
            noise = rounding(square.T, objective, weights) + dropped + self._forgiven
            spread = weights @ np.abs(square) @ np.abs(point)
            cancelled = spread - _MOST_CANCELLATION * weights @ np.abs(offsets)
            optimal = (np.abs(weights @ square - objective) <= noise).all()
            if optimal and ROUNDING * cancelled <= self._forgiven:
                return Optimum(float(weights @ offsets), point, None, basis, weights)
        return None

    def _free_edge(self, objective: Floats, edges: Floats) -> Floats | None:
        """One of the edges along which the objective clearly grows and no row does."""
        rising = edges @ objective > TOLERANCE * np.abs(edges) @ np.abs(objective)
        free = (edges @ self._A.T <= ROUNDING * np.abs(edges) @ np.abs(self._A.T)).all(axis=1)
        return next((edge / np.abs(edge).max() for edge in edges[rising & free]), None)


def _solution(matrix: Floats, inverse: Floats, right: Floats) -> tuple[Floats, Floats]:
    """A solution and its errors. One refinement makes the residual small entry by entry, once noise
    is set to zero."""
    solution = inverse @ right
    solution += inverse @ (right - matrix @ solution)
    errors = np.abs(inverse) @ rounding(matrix, right, solution) / 4
    return snapped(solution, errors), errors


class _Guide:
    """HiGHS on a balanced copy of the rows."""

    def __init__(self, A: Floats, b: Floats, budget: Budget) -> None:
        self._budget = budget
        self._scales = column_units(A)
        A, b = scaled_rows(A / self._scales, b)
        sizes = np.sort(np.abs(b[np.isfinite(b) & (b != 0)]))
        self._unit = sizes[len(sizes) // 2] if len(sizes) else 1.0
        rows = -np.inf, self._offsets(b)
        self._highs = LinearProgram(A, rows, (-np.inf, np.inf), **_HIGHS_OPTIONS)
        # A generic bounded objective leads to a vertex; for others HiGHS may stop inside a face.
        self._run(np.random.default_rng(0).uniform(1, 2, len(A)) @ A)

    def _offsets(self, b: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return np.clip(b / self._unit, -_FAR, _FAR)

    def move(self, index: int, row: Numbers, offset: Number) -> None:
        A, b = float_rows(row[None], np.array([offset]))
        bound = self._offsets(scaled_rows(A / self._scales, b)[1])[0]
        self._highs.move(index, -np.inf, bound)

    def basis(self, objective: Numbers) -> list[int]:
        """The rows that HiGHS ends on, whatever it thinks of them."""
        self._run(float_rows(objective[None], filled(1, 0, objective))[0][0] / self._scales)
        return self._highs.tight_rows()

    def _run(self, objective: Floats) -> None:
        self._highs.run(objective / (np.abs(objective).max() or 1), self._budget.remaining)
