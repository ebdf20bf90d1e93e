"""Emptiness, hidden equations and redundant rows, by linear programs."""

import math
from fractions import Fraction

import numpy as np

from polyabsorb.arithmetic.arrays import Bools, Floats
from polyabsorb.arithmetic.integers import independent_rows, primitive
from polyabsorb.polytopes.arithmetic import filled, identity, is_exact, to_floats, to_fractions
from polyabsorb.polytopes.descriptions import (
    NEGLIGIBLE,
    ROUNDING,
    TOLERANCE,
    Constraints,
    Numbers,
    binary_scale,
    rounding,
)
from polyabsorb.polytopes.frames import dependencies
from polyabsorb.polytopes.nearest import nearest_point
from polyabsorb.polytopes.programs import Program
from polyabsorb.polytopes.simplex import Optimum
from polyabsorb.runtime.budget import Budget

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
    """Some rows that hold with equality everywhere, if any do; None for the empty set."""
    norms = np.abs(system.A).max(axis=1)
    program, objective = ball_program(system, norms, budget)
    ball = program.maximize(objective)
    tight = np.zeros(len(system.A) + 2 * len(system.C), dtype=bool)
    noise = 0.0
    if not is_exact(norms) and ball.ray is None:
        noise = _noise(system, ball, ball.point[:-1])
        if abs(ball.value) <= noise:
            ball = program.maximize(objective, exactly=True)
            noise = _least_noise(system, norms, ball, budget)
    if ball.value < -noise:
        return None
    if ball.value <= noise:
        tight[ball.basis] = ball.multipliers > (0 if is_exact(norms) else TOLERANCE)
    return tight[: len(system.A)]


def _noise(system: Constraints, ball: Optimum, point: Floats) -> float:
    """How far rounding of the rows that bound the ball can move its radius, near this point."""
    rows, offsets = (part[ball.basis] for part in system.one_sided())
    return 2 * float(np.abs(to_floats(ball.multipliers)) @ rounding(rows, offsets, point))


def _least_noise(system: Constraints, norms: Floats, ball: Optimum, budget: Budget) -> float:
    """The noise where the set is nearest to the origin; a loose bound may put the ball far out."""
    if ball.ray is not None:
        return 0.0
    centre = np.abs(to_floats(ball.point[:-1]))
    if abs(ball.value) <= (noise := _noise(system, ball, np.minimum(centre, 1))):
        return noise
    A, b, C, e = map(to_fractions, system)
    centres = Constraints(A, b - Fraction(ball.value) * to_fractions(norms), C, e)
    nearest = to_floats(nearest_point(centres, np.zeros(len(centre)), budget))
    return _noise(system, ball, np.minimum(centre, max(np.abs(nearest).max(), 1)))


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
    program = Program(*system.one_sided(), budget, forgiven)
    offsets = system.one_sided()[1]
    sizes = np.abs(A).max(axis=1, initial=0)
    distances = np.sort((np.abs(b) / sizes)[b != 0])
    typical = distances[len(distances) // 2] if len(distances) else 1
    needed = np.zeros(len(A), dtype=bool) if is_exact(A) else _hit_first(system, budget, forgiven)
    for row in np.flatnonzero(~needed).tolist():
        program.move(row, b[row] + abs(b[row]) + typical * sizes[row])
        found, noise = program.maximize(A[row]), 0.0
        if not is_exact(A) and math.isfinite(found.value):
            terms = abs(b[row]) + np.abs(found.multipliers) @ np.abs(offsets[found.basis])
            noise = 4 * ROUNDING * terms + forgiven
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
