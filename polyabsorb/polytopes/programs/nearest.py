"""The nearest point of a polyhedron, from either description, by non-negative least squares.

SciPy offers the rows that matter, and Lawson and Hanson's method finishes in rationals. Float data
are taken at their exact values, so the answer does not depend on their scale.
"""

from contextlib import suppress

import flint
import numpy as np

from polyabsorb.arithmetic.integers import from_flint, independent_rows, to_flint
from polyabsorb.errors import NumericalError
from polyabsorb.polytopes.arithmetic import filled, to_floats, to_fractions
from polyabsorb.polytopes.descriptions import Constraints, Numbers, TrackedGenerators
from polyabsorb.polytopes.inputs import float_rows
from polyabsorb.polytopes.number_types import EXACT
from polyabsorb.polytopes.precision.tolerance import cannot_tell
from polyabsorb.runtime.budget import Budget


def nearest_point(
    given: TrackedGenerators | Constraints, point: Numbers, budget: Budget
) -> Numbers:
    """The point of a non-empty set that is nearest to `point`, in fractions."""
    point = to_fractions(point)
    if isinstance(given, TrackedGenerators):
        points, rays, lines = map(to_fractions, given)
        arms = np.vstack([points - point, rays, lines, -lines])
        weights = filled(len(arms), 0, arms)
        weights[: len(points)] += 1
        found = _cone_projection(np.column_stack([arms, weights]), budget)
        return point + found[:-1] / found[-1]
    A, b = map(to_fractions, given.one_sided())
    excess = EXACT.product(A, point[:, None])[:, 0] - b
    found = _cone_projection(np.column_stack([A, excess]), budget)
    if found[-1] == 1:
        raise cannot_tell("whether the set is empty")
    return point - found[:-1] / (1 - found[-1])


def _cone_projection(rows: Numbers, budget: Budget) -> Numbers:
    """The point of the cone on the rows that is nearest to (0, …, 0, 1)."""
    matrix, width = to_flint(rows), rows.shape[1]
    table, target = matrix.tolist(), flint.fmpq_mat(1, width, [0] * (width - 1) + [1])

    def chosen(active: list[int]) -> flint.fmpq_mat:
        return flint.fmpq_mat(len(active), width, [x for i in active for x in table[i]])

    def fitted(active: list[int]) -> dict[int, flint.fmpq]:
        budget.check("looking for the nearest point")
        basis = chosen(active)
        weights = (basis * basis.transpose()).solve(basis * target.transpose())
        return dict(zip(active, weights.entries(), strict=True))

    guess = _guess(rows)
    weights = fitted([guess[k] for k in independent_rows(chosen(guess).numer_denom()[0].tolist())])
    while any(weight <= 0 for weight in weights.values()):
        weights = fitted([i for i, weight in weights.items() if weight > 0])
    while True:
        found = flint.fmpq_mat(1, len(weights), list(weights.values())) * chosen(list(weights))
        gains = (matrix * (target - found).transpose()).entries()
        if not gains or max(gains) <= 0:
            return np.array([from_flint(x) for x in found.entries()], dtype=object)
        weights[gains.index(max(gains))] = flint.fmpq(0)
        while min((aim := fitted(list(weights))).values()) < 0:
            step = min(weights[i] / (weights[i] - aim[i]) for i in aim if aim[i] < 0)
            moved = {i: weights[i] + step * (aim[i] - weights[i]) for i in aim}
            weights = {i: weight for i, weight in moved.items() if weight > 0}
        weights = {i: weight for i, weight in aim.items() if weight > 0}


def _guess(rows: Numbers) -> list[int]:
    from scipy.optimize import nnls

    with suppress(NumericalError, RuntimeError, ValueError):  # Any guess will do.
        rough = to_floats(float_rows(rows, filled(len(rows), 0, rows))[0])
        if len(rough):
            return np.flatnonzero(nnls(rough.T, np.eye(rough.shape[1])[-1])[0]).tolist()
    return []
