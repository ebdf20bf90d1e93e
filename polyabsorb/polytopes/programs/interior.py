"""Emptiness, hidden equations and redundant rows, by linear programs."""

import math

import numpy as np

from polyabsorb.arithmetic.arrays import Bools
from polyabsorb.arithmetic.integers import independent_rows, primitive
from polyabsorb.errors import NumericalError
from polyabsorb.polytopes.arithmetic import filled, identity, is_exact
from polyabsorb.polytopes.descriptions import (
    NEGLIGIBLE,
    ROUNDING,
    TOLERANCE,
    Constraints,
    Numbers,
    binary_scale,
    rounding,
)
from polyabsorb.polytopes.frames import column_units, dependencies
from polyabsorb.polytopes.programs.program import Program
from polyabsorb.polytopes.programs.simplex import Optimum
from polyabsorb.runtime.budget import Budget

_BOXES = 10.0 ** np.arange(0, 250, 3)
"""The sizes of the box in which a float set is looked for."""
_CLEARLY = 1e-5
"""A relative margin that no rounding explains, when slacks are known to its square."""


def regularized(given: Constraints, budget: Budget) -> Constraints | None:
    """The same set with independent equations, and inequalities that one point meets strictly.

    It is None for the empty set. Float rows that leave no room but for rounding, or conflict by no
    more than that, become equations.
    """
    A, b, C, e = given
    void = ~(A != 0).any(axis=1)
    if (b[void] < 0).any() or not _consistent(C, e):
        return None
    A, b = A[~void], b[~void]
    while True:
        kept = _independent(C)
        system = Constraints(A, b, C[kept], e[kept])
        if not len(A) or _origin_is_inside(system):
            return system
        if (tight := _tight_rows(system, budget)) is None:
            return None
        if not tight.any():
            return system
        C, e = np.vstack([system.C, A[tight]]), np.concatenate([system.e, b[tight]])
        A, b = A[~tight], b[~tight]


def ball_program(given: Constraints, norms: Numbers, budget: Budget) -> tuple[Program, Numbers]:
    """Maximise r over A x + r·norms ≤ b and C x = e; the program and its objective."""
    rows, offsets = given.one_sided()
    margins = np.concatenate([norms, filled(2 * len(given.C), 0, rows)])
    objective = identity(rows.shape[1] + 1, rows)[-1]
    return Program(np.column_stack([rows, margins]), offsets, budget), objective


def _origin_is_inside(system: Constraints) -> bool:
    least = 0 if is_exact(system.A) else NEGLIGIBLE * system.b.max()
    return not system.e.any() and system.b.min() > least


def _tight_rows(system: Constraints, budget: Budget) -> Bools | None:
    """Some rows that hold with equality everywhere, if any do; None for the empty set.

    They are those that bound a largest ball inside, if its radius is 0.
    """
    if not is_exact(system.A):
        return _tight_float_rows(system, budget)
    norms = np.abs(system.A).max(axis=1)
    program, objective = ball_program(system, norms, budget)
    ball = program.maximize(objective)
    if ball.value < 0:
        return None
    return _shares(ball, norms) > 0 if ball.value == 0 else np.zeros(len(norms), dtype=bool)


def _tight_float_rows(system: Constraints, budget: Budget) -> Bools | None:
    """Rounding grows with the distance from 0, where a loose bound would let the ball drift. So it
    is kept in a box, which grows for as long as it matters."""
    A, b, C, e = system
    units = column_units(np.vstack([A, C]))
    units /= units.min()
    walls = np.vstack([np.diag(units), -np.diag(units)])
    boxed = Constraints(np.vstack([A, walls]), np.append(b, np.ones(len(walls))), C, e)
    norms = np.abs(boxed.A / units).max(axis=1)
    program, objective = ball_program(boxed, norms, budget)
    rows, offsets = boxed.one_sided()
    for size in _BOXES:
        for wall in range(len(A), len(boxed.A)) if size > 1 else ():
            program.move(wall, size)
            offsets[wall] = size
        ball = program.maximize(objective)
        errors = rounding(rows[ball.basis], offsets[ball.basis], ball.point[:-1])
        weights, shares = np.abs(ball.multipliers), _shares(ball, norms)
        if ball.value > (noise := 2 * weights @ errors):
            return np.zeros(len(A), dtype=bool)
        if shares[len(A) :].sum() <= NEGLIGIBLE:
            # Computed rows are off by more than one rounding, which should not make a set empty.
            conflict = noise + NEGLIGIBLE * weights @ np.minimum(errors / ROUNDING, 1)
            return shares[: len(A)] > TOLERANCE if ball.value >= -conflict else None
    raise NumericalError("floats cannot tell whether the set is empty; use exact=True")


def _shares(ball: Optimum, norms: Numbers) -> Numbers:
    """Each inequality's share in holding the ball; they sum to 1."""
    shares = filled(len(norms), 0, norms)
    for row, multiplier in zip(ball.basis, ball.multipliers, strict=True):
        if row < len(norms):
            shares[row] = abs(multiplier) * norms[row]
    return shares


def _independent(C: Numbers) -> list[int]:
    if is_exact(C):
        return independent_rows([primitive(row) for row in C])
    return dependencies(C.T)[0].tolist() if len(C) else []


def _consistent(C: Numbers, e: Numbers) -> bool:
    if is_exact(C) or not len(C):
        return len(_independent(C)) == len(_independent(np.column_stack([C, e])))
    relations = dependencies(C.T)[1]
    return bool((np.abs(relations @ e) <= 8 * ROUNDING * np.abs(relations) @ np.abs(e)).all())


def needed_rows(system: Constraints, budget: Budget, forgiven: float = 0.0) -> Bools:
    """The facets of a regularized system: the rows that its set passes once they are loosened.

    A redundant row stays loose, so the last of equal rows is kept. `forgiven` is as in `Program`.
    """
    A, b = system.A, system.b
    rows, offsets = system.one_sided()
    program = Program(rows, offsets, budget, forgiven)
    sizes = np.abs(A).max(axis=1, initial=0)
    distances = np.sort((np.abs(b) / sizes)[b != 0])
    typical = distances[len(distances) // 2] if len(distances) else 1
    needed = np.zeros(len(A), dtype=bool) if is_exact(A) else _hit_first(system, budget, forgiven)
    for row in np.flatnonzero(~needed).tolist():
        program.move(row, b[row] + abs(b[row]) + typical * sizes[row])
        found, noise = program.maximize(A[row]), 0.0
        if not is_exact(A) and math.isfinite(found.value):
            terms = abs(b[row]) + np.abs(found.multipliers) @ np.abs(offsets[found.basis])
            tilt = np.abs(found.multipliers) @ np.abs(rows[found.basis]) @ np.abs(found.point)
            # A point that a loose bound has put far out must not make a true facet look like noise.
            noise = 4 * ROUNDING * terms + min(4 * ROUNDING * tilt, NEGLIGIBLE)
            noise += forgiven * max(1, np.abs(found.point).sum())
        if found.value - b[row] > noise:
            needed[row] = True
            program.move(row, b[row])
    return needed


def _hit_first(system: Constraints, budget: Budget, forgiven: float) -> Bools:
    """Float rows that a ray from an inner point meets clearly before any other: sure facets."""
    A, b, C, _ = system
    needed, centre = np.zeros(len(A), dtype=bool), np.zeros(A.shape[1])
    if len(C) or not len(A):
        return needed
    if not _origin_is_inside(system):
        program, objective = ball_program(system, np.abs(A).max(axis=1), budget)
        centre = program.maximize(objective).point[:-1]
    slack = b - A @ centre
    if (slack <= rounding(A, b, centre) / _CLEARLY**2 + forgiven / _CLEARLY).any():
        return needed
    polar = A / slack[:, None]
    polar /= binary_scale(np.abs(polar).max(axis=0))
    for row, ray in enumerate(polar @ np.linalg.pinv(polar.T @ polar, hermitian=True)):
        budget.check("looking for redundant rows")
        rates = polar @ ray
        needed[row] = (rates >= rates[row] - _CLEARLY * np.abs(polar[row]) @ np.abs(ray)).sum() == 1
    return needed
