"""A description as constraints in the user's own cvxpy problem."""

import cvxpy as cp
import numpy as np

from polyabsorb.errors import InputError
from polyabsorb.polytopes.descriptions import Constraints, TrackedGenerators


def membership(given: TrackedGenerators | Constraints, x: cp.Expression) -> list[cp.Constraint]:
    """Constraints that put x, or each row of x, in the set with this float description."""
    rows = point_rows(x, given[0].shape[1])
    if isinstance(given, TrackedGenerators):
        return _combination(given, rows)
    A, b, C, e = given.with_unit_rows()
    found = [rows @ A.T <= np.tile(b, (rows.shape[0], 1))] if len(A) else []
    return found + ([rows @ C.T == np.tile(e, (rows.shape[0], 1))] if len(C) else [])


def point_rows(x: cp.Expression, dimension: int) -> cp.Expression:
    if not isinstance(x, cp.Expression):
        raise InputError(f"expected a cvxpy expression, not a {type(x).__name__}")
    if x.ndim == 2 and x.shape[1] == dimension:
        return x
    if x.size != dimension or x.shape not in ((), (dimension,), (dimension, 1)):
        raise InputError(
            f"the expression needs shape ({dimension},) or (count, {dimension}), not {x.shape}"
        )
    return cp.reshape(x, (1, dimension), order="C")


def _combination(given: TrackedGenerators, rows: cp.Expression) -> list[cp.Constraint]:
    points, rays, lines = given
    if not len(points):
        return [0 * rows == 1]
    weights = cp.Variable((rows.shape[0], len(points)), nonneg=True)
    total = weights @ points
    if len(rays):
        total = total + cp.Variable((rows.shape[0], len(rays)), nonneg=True) @ rays
    if len(lines):
        total = total + cp.Variable((rows.shape[0], len(lines))) @ lines
    return [rows == total, cp.sum(weights, axis=1) == 1]
