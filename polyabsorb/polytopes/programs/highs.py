"""The only use of HiGHS."""

import math

import highspy
import numpy as np

from polyabsorb.arithmetic.arrays import Floats
from polyabsorb.errors import NumericalError

Bounds = tuple[Floats | float, Floats | float]
"""The lower and the upper bounds; a single number stands for all."""

_OPTIONS: dict[str, bool | int | float | str] = {
    "output_flag": False,
    "presolve": "off",
    "simplex_strategy": 4,  # The primal method, since a new objective keeps the basis feasible.
}


class LinearProgram:
    """Float variables x and rows ``matrix @ x`` within bounds. Each run starts from the last basis.

    `options` are HiGHS's own.
    """

    def __init__(self, matrix: Floats, rows: Bounds, variables: Bounds, **options: float) -> None:
        self._highs = highspy.Highs()
        for option, value in (_OPTIONS | options).items():
            self._highs.setOptionValue(option, value)
        self._highs.addVars(matrix.shape[1], *_spread(variables, matrix.shape[1]))
        self.add_rows(matrix, rows)

    def add_rows(self, matrix: Floats, bounds: Bounds) -> None:
        lower, upper = _spread(bounds, len(matrix))
        self._highs.addRows(len(matrix), lower, upper, *_sparse(matrix))

    def add_variables(self, columns: Floats, bounds: Bounds) -> None:
        """One more variable for each row of `columns`, which holds its column of the matrix."""
        lower, upper = _spread(bounds, count := len(columns))
        self._highs.addCols(count, np.zeros(count), lower, upper, *_sparse(columns))

    def move(self, row: int, lower: float, upper: float) -> None:
        """Give one row other bounds."""
        self._highs.changeRowBounds(row, lower, upper)

    def maximize(self, gains: Floats, what: str) -> tuple[Floats, Floats]:
        """The best x, and the rate at which the maximum falls as each row's bound rises."""
        for _ in range(2):
            self.run(gains)
            if (status := self._highs.getModelStatus()) == highspy.HighsModelStatus.kOptimal:
                solution = self._highs.getSolution()
                return np.array(solution.col_value), np.array(solution.row_dual)
            self._highs.clearSolver()  # A stale basis is the usual cause.
        raise NumericalError(f"the linear program for {what} failed: {status.name}")

    def run(self, gains: Floats, seconds: float = math.inf) -> None:
        """Work towards the maximum, without asking whether it was reached."""
        if math.isfinite(seconds):
            self._highs.setOptionValue("time_limit", self._highs.getRunTime() + seconds)
        self._highs.changeColsCost(len(gains), np.arange(len(gains), dtype=np.int32), -gains)
        self._highs.run()

    def tight_rows(self) -> list[int]:
        """The rows that the last run ended on."""
        states, basic = self._highs.getBasis().row_status, highspy.HighsBasisStatus.kBasic.value
        return [row for row, state in enumerate(states) if state.value != basic]


def _spread(bounds: Bounds, count: int) -> tuple[Floats, Floats]:
    return np.full(count, bounds[0], float), np.full(count, bounds[1], float)


def _sparse(matrix: Floats) -> tuple[int, np.ndarray, np.ndarray, Floats]:
    rows, columns = np.nonzero(matrix)
    starts = np.searchsorted(rows, np.arange(len(matrix)))
    return len(rows), starts.astype(np.int32), columns.astype(np.int32), matrix[rows, columns]
