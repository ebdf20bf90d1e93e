"""Emptiness, hidden equations and redundant rows, by linear programs."""

import numpy as np

from polyabsorb.arithmetic.arrays import Bools, Floats, Ints
from polyabsorb.polytopes.arithmetic import filled, identity, is_exact
from polyabsorb.polytopes.descriptions import Constraints, Numbers, binary_scale, constraints_of
from polyabsorb.polytopes.number_types import arithmetic_of
from polyabsorb.polytopes.precision.drift import ROUNDING, Table, stacked
from polyabsorb.polytopes.precision.frames import column_units
from polyabsorb.polytopes.precision.tolerance import (
    CLEARLY,
    NEGLIGIBLE,
    InDoubt,
    cannot_tell,
    errors_at,
    is_real,
    rounding,
    significant,
)
from polyabsorb.polytopes.programs.program import Program, program_on
from polyabsorb.runtime.budget import Budget

_BOXES = 10.0 ** np.arange(0, 250, 3)
"""The sizes of the box in which a float set is looked for."""
_LENIENCE = 4
"""Rows that conflict by a few times their errors are far more often meant to touch than not."""
_CLEARLY = 1e-5
"""A relative margin that no rounding explains, when slacks are known to its square."""


def regularized(given: Constraints, budget: Budget) -> Constraints | None:
    """The same set with independent equations, and inequalities that one point meets strictly.

    It is None for the empty set. Float rows that leave no room but for their errors, or conflict by
    no more than those, become equations.
    """
    rows, equations = given.tables
    arithmetic = arithmetic_of(given.A)
    if not arithmetic.are_consistent(equations):
        # Whether they conflict by more than their errors depends on where the set lies.
        others = equations[
            np.setdiff1d(np.arange(len(equations)), arithmetic.independent(equations))
        ]
        rows = stacked(rows, others, -others)
    seen = (significant(rows) != 0).any(axis=1)
    rows, void = rows[seen], rows[~seen]
    while True:
        equations = equations[arithmetic.independent(equations)]
        system = constraints_of(rows, equations)
        if not len(rows) or origin_is_inside(system):
            break
        if (tight := _tight_rows(system, budget)) is None:
            return None
        if not len(tight):
            break
        # The tight rows balance, so the others imply the last.
        equations = stacked(equations, rows[tight[:-1]])
        rows = rows[np.setdiff1d(np.arange(len(rows)), tight)]
    return system if _void_rows_hold(void, system, budget) else None


def _void_rows_hold(void: Table, system: Constraints, budget: Budget) -> bool:
    """Rows without a normal hold everywhere or nowhere, but are known best near the set."""
    excess, errors = void.values[:, -1], _errors_at_origin(void)
    if (excess > errors).any() or (excess <= -errors).all():
        return bool((excess <= errors).all())
    point = program_on(system.sides, budget).maximize(np.zeros(system.A.shape[1])).point
    return bool((void.values @ np.append(point, 1) <= errors_at(void, point)).all())


def ball_program(given: Constraints, norms: Numbers, budget: Budget) -> tuple[Program, Numbers]:
    """Maximise r over A x + r·norms ≤ b and C x = e; the program and its objective."""
    rows = _with_margins(given, norms)
    return program_on(Table(rows), budget), identity(rows.shape[1] - 1, rows)[-1]


def _with_margins(given: Constraints, norms: Numbers) -> Numbers:
    margins = np.concatenate([norms, filled(2 * len(given.C), 0, given.A)])
    return np.insert(given.sides.values, -1, margins, axis=1)


def _errors_at_origin(rows: Table) -> Numbers:
    origin = Table.of(filled((1, rows.coords.shape[1]), 0, rows.values), True)
    return arithmetic_of(rows.values).errors(rows, origin)


def origin_is_inside(system: Constraints) -> bool:
    errors, inherited = map(_errors_at_origin, system.tables)
    least = arithmetic_of(system.A).negligible * system.b.max(initial=0)
    least += CLEARLY**2 * (errors + inherited.sum())
    return not system.e.any() and bool((system.b > least).all())


def _tight_rows(system: Constraints, budget: Budget) -> Ints | None:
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
    held = [row for row, weight in zip(ball.basis, ball.multipliers, strict=True) if weight]
    return np.array([row for row in held if row < len(norms) and ball.value == 0], np.intp)


def _tight_float_rows(system: Constraints, budget: Budget) -> Ints | None:
    """Errors grow with the distance from 0, where a loose bound would let the ball stray. So it is
    kept in a box, which grows for as long as it matters. The least certain row comes last."""
    count, (inequalities, equations) = len(system.A), system.tables
    units = column_units(significant(system.table))
    units /= units.min()
    walls = -Table.of(np.vstack([np.diag(units), -np.diag(units)]), True)
    boxed = constraints_of(stacked(inequalities, walls), equations)
    norms = np.abs(boxed.A / units).max(axis=1)
    program, objective = ball_program(boxed, norms, budget)
    rows = _with_margins(boxed, norms)
    for size in _BOXES:
        for wall in range(count, len(boxed.A)) if size > 1 else ():
            program.move(wall, size)
            boxed.sides.values[wall, -1] = -size
        ball = program.maximize(objective)
        basis, weights = np.array(ball.basis), np.abs(ball.multipliers)
        met = boxed.sides[basis]
        errors = weights * errors_at(met, ball.point[:-1])
        if ball.value > CLEARLY * (noise := errors.sum()):
            return basis[:0]
        holding = _holding(met, rows[basis, :-1], weights)
        if not (holding & (basis >= count) & (basis < len(boxed.A))).any():
            if is_real(np.array(ball.value), noise, "whether the set is flat"):
                return basis[:0]
            # Users' rows are off by more than one rounding, which should not make a set empty.
            terms = rounding(met.coords, met.values[:, -1], ball.point[:-1]) / ROUNDING
            noise += NEGLIGIBLE * weights @ np.minimum(terms, 1)
            conflict = -np.array(ball.value)
            if (
                is_real(conflict, noise, "whether the set is empty")
                and conflict > _LENIENCE * noise
            ):
                return None
            order = np.argsort(errors, kind="stable")
            return basis[order][(holding & (basis < count))[order]]
    raise cannot_tell("whether the set is empty")


def _holding(met: Table, square: Floats, weights: Floats) -> Bools:
    """Which rows of a basis hold the ball with a weight that the rows' tilts do not explain."""
    shares = weights * square[:, -1]
    real = shares > NEGLIGIBLE
    if met.coord_drift is not None:
        pulls = np.pad(weights @ met.coord_drift, ((0, 0), (0, 1)))
        real &= weights > np.abs(np.linalg.lstsq(square.T, pulls.T, rcond=0)[0]).max(axis=1)
    return real | (shares == shares.max())


def needed_rows(system: Constraints, budget: Budget, forgiven: float = 0.0) -> Bools:
    """The facets of a regularized system: the rows that its set passes once they are loosened.

    A redundant row stays loose, so the last of equal rows is kept. `forgiven` is as in `Program`.
    Raises InDoubt if a row is passed only so far out that its error there swamps the loosening.
    """
    A, b = system.A, system.b
    offsets = system.one_sided()[1]
    program = program_on(system.sides, budget, forgiven)
    sizes = np.abs(A).max(axis=1, initial=0)
    distances = np.sort((np.abs(b) / sizes)[np.abs(b) > _errors_at_origin(system.tables[0])])
    typical = distances[len(distances) // 2] if len(distances) else 1
    needed = np.zeros(len(A), dtype=bool) if is_exact(A) else _hit_first(system, budget, forgiven)
    for row in np.flatnonzero(~needed).tolist():
        program.move(row, b[row] + (loosening := abs(b[row]) + typical * sizes[row]))
        found = program.maximize(A[row])
        error = 0 if found.ray is not None else program.error(row, offsets, found)
        if found.ray is not None or found.value - b[row] > error:
            needed[row] = True
            program.move(row, b[row])
        elif found.value > b[row] and CLEARLY * error > loosening:
            raise InDoubt
    return needed


def _hit_first(system: Constraints, budget: Budget, forgiven: float) -> Bools:
    """Float rows that a ray from an inner point meets clearly before any other: sure facets."""
    A, b, C, _ = system
    needed, centre = np.zeros(len(A), dtype=bool), np.zeros(A.shape[1])
    if len(C) or not len(A):
        return needed
    if not origin_is_inside(system):
        program, objective = ball_program(system, np.abs(A).max(axis=1), budget)
        centre = program.maximize(objective).point[:-1]
    slack = b - A @ centre
    if (slack <= errors_at(system.table, centre) / _CLEARLY**2 + forgiven / _CLEARLY).any():
        return needed
    polar = A / slack[:, None]
    polar /= binary_scale(np.abs(polar).max(axis=0))
    for row, ray in enumerate(polar @ np.linalg.pinv(polar.T @ polar, hermitian=True)):
        budget.check("looking for redundant rows")
        rates = polar @ ray
        needed[row] = (rates >= rates[row] - _CLEARLY * np.abs(polar[row]) @ np.abs(ray)).sum() == 1
    return needed
