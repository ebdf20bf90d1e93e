"""The simplex method in rationals, which proves or repairs the basis that a float solver offers.

It maximises c·x subject to A x ≤ b, where A has full column rank n. A basis is n independent rows.
It is optimal when their common point meets every row and c is a non-negative combination of them.
"""

from typing import NamedTuple

import flint
import numpy as np

from polyabsorb.arithmetic.integers import from_flint, independent_rows, to_flint
from polyabsorb.arithmetic.numbers import Number
from polyabsorb.polytopes.descriptions import Numbers
from polyabsorb.polytopes.precision.drift import ROUNDING
from polyabsorb.polytopes.precision.tolerance import NEGLIGIBLE
from polyabsorb.runtime.budget import Budget

DOING = "solving a linear program"
_GREEDY_PIVOTS = 10
"""After this many pivots a column, Bland's rule takes over, which cannot cycle."""


class Optimum(NamedTuple):
    """The answer to a feasible program.

    Attributes
    ----------
    value : number
        The maximum, or inf.
    point : (n,)
        A feasible point, which attains a finite maximum.
    ray : (n,) or None
        A direction along which the objective grows for ever.
    basis : list of int
        Rows that hold with equality at the point.
    multipliers : (len(basis),)
        Their non-negative weights in the objective, if the maximum is finite.
    """

    value: Number
    point: Numbers
    ray: Numbers | None
    basis: list[int]
    multipliers: Numbers


class Simplex:
    """Rows of fractions."""

    def __init__(self, A: Numbers, b: Numbers) -> None:
        self._matrix, self._offsets = to_flint(A), to_flint(b[:, None])
        self._rows = self._matrix.tolist()
        self._width = A.shape[1]

    def move(self, row: int, offset: Number) -> None:
        """Give one row another right-hand side."""
        self._offsets[row, 0] = flint.fmpq(*offset.as_integer_ratio())

    def maximize(self, objective: Numbers, guess: list[int], budget: Budget) -> Optimum | None:
        """The optimum in fractions, or None if the rows cannot be met; any guess will do."""
        basis, target = self._completed(guess), to_flint(objective[:, None])
        if (point := self._feasible_point(basis, target, budget)) is None:
            return None
        pivots = 0
        level: set[int] = set()
        while True:
            budget.check(DOING)
            square = self._square(basis)
            weights = square.transpose().solve(target).entries()
            if not (wrong := [k for k in self._negative(weights, basis) if k not in level]):
                value = from_flint((target.transpose() * point)[0, 0])
                return Optimum(value, _array(point.entries()), None, basis, _array(weights))
            pivots += 1
            careful = pivots > _GREEDY_PIVOTS * self._width
            leaving = min(wrong, key=basis.__getitem__ if careful else weights.__getitem__)
            edge = square.solve(_column([-int(k == leaving) for k in range(self._width)]))
            rates, slack = (self._matrix * edge).entries(), self._slack(point)
            # Among ties the steepest row leaves a degenerate vertex soonest.
            steps = [
                (slack[i] / rate, 0 if careful else -rate, i)
                for i, rate in enumerate(rates)
                if rate > 0
            ]
            if steps:
                basis[leaving] = min(steps)[2]
                point += edge * min(steps)[0]
                level.clear()
                continue
            ray = _array(edge.entries())
            if self._rises(objective, ray):
                return Optimum(np.inf, _array(point.entries()), ray, basis, _array(weights))
            level.add(leaving)

    def _feasible_point(
        self, basis: list[int], target: flint.fmpq_mat, budget: Budget
    ) -> flint.fmpq_mat | None:
        """The dual simplex method, for a nearby objective that makes the first basis optimal.

        It changes `basis` in place, and gives its point; None if the rows cannot be met.
        """
        weights, pivots = None, 0
        while True:
            budget.check(DOING)
            square = self._square(basis)
            slack = self._slack(point := self._point(square, basis))
            if not (broken := [i for i, room in enumerate(slack) if room < 0]):
                return point
            if weights is None:
                weights = [abs(y) for y in square.transpose().solve(target).entries()]
            pivots += 1
            careful = pivots > _GREEDY_PIVOTS * self._width
            entering = broken[0] if careful else min(broken, key=slack.__getitem__)
            shares = square.transpose().solve(_column(self._rows[entering])).entries()
            steps = [
                (weights[k] / share, basis[k] if careful else -share, k)
                for k, share in enumerate(shares)
                if share > 0
            ]
            if not steps:
                return None
            step, _, leaving = min(steps)
            weights = [y - step * share for y, share in zip(weights, shares, strict=True)]
            basis[leaving], weights[leaving] = entering, step

    def _negative(self, weights: list[flint.fmpq], basis: list[int]) -> list[int]:
        """The places of negative multipliers."""
        return [k for k, weight in enumerate(weights) if weight < 0]

    def _rises(self, objective: Numbers, ray: Numbers) -> bool:
        """Whether the objective grows along the free edge of a negative multiplier."""
        return True

    def _completed(self, guess: list[int]) -> list[int]:
        if len(guess) == self._width and self._square(guess).det():
            return list(guess)
        order = list(dict.fromkeys([*guess, *range(len(self._rows))]))
        whole = flint.fmpq_mat([self._rows[i] for i in order]).numer_denom()[0]
        return [order[k] for k in independent_rows(whole.tolist())]

    def _square(self, basis: list[int]) -> flint.fmpq_mat:
        return flint.fmpq_mat([self._rows[i] for i in basis])

    def _point(self, square: flint.fmpq_mat, basis: list[int]) -> flint.fmpq_mat:
        return square.solve(_column([self._offsets[i, 0] for i in basis]))

    def _slack(self, point: flint.fmpq_mat) -> list[flint.fmpq]:
        return (self._offsets - self._matrix * point).entries()


class FloatSimplex(Simplex):
    """Floats at their exact values. What their rounding explains does not count."""

    def __init__(self, A: Numbers, b: Numbers) -> None:
        super().__init__(A, b)
        self._sizes = np.abs(A)

    def _negative(self, weights: list[flint.fmpq], basis: list[int]) -> list[int]:
        if not (wrong := super()._negative(weights, basis)):
            return wrong
        largest = max(map(abs, weights))
        sizes = np.array([float(abs(weight) / largest) for weight in weights])
        terms = sizes[:, None] * self._sizes[basis]
        return [] if (terms[wrong].sum(axis=0) <= ROUNDING * terms.sum(axis=0)).all() else wrong

    def _rises(self, objective: Numbers, ray: Numbers) -> bool:
        terms = objective * (ray / np.abs(ray).max()).astype(float)
        return bool(terms.sum() > NEGLIGIBLE * np.abs(terms).sum())


def _column(entries: list[flint.fmpq] | list[int]) -> flint.fmpq_mat:
    return flint.fmpq_mat(len(entries), 1, entries)


def _array(entries: list[flint.fmpq]) -> Numbers:
    return np.array([from_flint(x) for x in entries], dtype=object)
