"""Users' arrays checked and turned into descriptions."""

from typing import Any

import numpy as np

from polyabsorb.errors import InputError, LimitError
from polyabsorb.polytopes.arithmetic import alike, as_numbers, is_exact, solve, to_floats
from polyabsorb.polytopes.descriptions import Constraints, Generators, Numbers, unit_rows
from polyabsorb.runtime.limits import MAX_MAGNITUDE, Limit

MAX_POLYTOPE_DIMENSION = Limit("max-polytope-dimension", 500)
MAX_POLYTOPE_ENTRIES = Limit("max-polytope-entries", 20_000_000)


def check_shape(count: int, dimension: int, what: str) -> None:
    MAX_POLYTOPE_DIMENSION.check(dimension, f"dimension of {what}")
    MAX_POLYTOPE_ENTRIES.check(count * dimension, f"entries of {what}")


def as_rows(data: Any, what: str, width: int | None = None, exact: bool | None = None) -> Numbers:
    """A matrix, with `width` columns if that is given; then None and [] have no rows."""
    if isinstance(data, np.ndarray) and data.ndim == 2:
        check_shape(len(data), data.shape[1], what)
    rows = as_numbers([] if data is None else data, what, exact)
    if width is not None and rows.shape == (0,):
        rows = rows.reshape(0, width)
    if rows.ndim != 2 or rows.shape[1] == 0:
        raise InputError(
            f"{what}: expected rows of numbers, shape (count, dimension), not shape {rows.shape}"
        )
    if width is not None and rows.shape[1] != width:
        raise InputError(f"{what}: expected {width} coordinates, not {rows.shape[1]}")
    check_shape(len(rows), rows.shape[1], what)
    return rows


def as_stack(data: Any, what: str, width: int, exact: bool | None = None) -> tuple[Numbers, bool]:
    """One vector or a stack of them as a matrix, and whether it was one."""
    numbers = as_numbers(data, what, exact)
    single = numbers.ndim == 1
    if numbers.ndim not in (1, 2) or numbers.shape[-1] != width:
        raise InputError(f"{what}: expected {width} coordinates, not shape {numbers.shape}")
    return (numbers[None] if single else numbers), single


def as_generators(points: Any, rays: Any, lines: Any, exact: bool | None) -> Generators:
    points = as_rows(points, "the vertices", exact=exact)
    rays = as_rows(rays, "the rays", points.shape[1], exact)
    lines = as_rows(lines, "the lines", points.shape[1], exact)
    if not is_exact(points):
        rays, lines = to_floats(rays), to_floats(lines)
    generators = Generators(*alike(points, rays, lines))
    _check_magnitude(generators.points)
    return generators


def as_constraints(A: Any, b: Any, equations: Any, exact: bool | None) -> Constraints:
    if equations is not None and (not isinstance(equations, tuple | list) or len(equations) != 2):
        raise InputError("equations must be a pair (C, e), for C x = e")
    C, e = equations or (None, [])
    A = as_rows(A, "the matrix A", exact=exact)
    C = as_rows(C, "the matrix C", A.shape[1], exact)
    b, e = as_numbers(b, "the bounds b", exact), as_numbers(e, "the values e", exact)
    for name, rows, offsets in (("A", A, b), ("C", C, e)):
        if offsets.shape != (len(rows),):
            raise InputError(
                f"{name} has {len(rows)} rows, but its right-hand side has shape {offsets.shape}"
            )
    constraints = Constraints(*alike(A, b, C, e))
    if is_exact(constraints.A) and (is_exact(A) or len(C)):
        return constraints
    constraints = float_constraints(constraints)
    _check_magnitude(np.concatenate([constraints.b, constraints.e]))
    return constraints


def float_constraints(constraints: Constraints) -> Constraints:
    """The constraints in floats, with unit rows; exact rows may hold integers of any size."""
    parts: list[Numbers] = []
    for rows, offsets in (constraints[:2], constraints[2:]):
        if is_exact(rows) and len(rows):
            largest = np.abs(rows).max(axis=1)
            largest[largest == 0] = 1
            rows, offsets = rows / largest[:, None], offsets / largest
        parts += unit_rows(to_floats(rows), to_floats(offsets))
    return Constraints(*parts)


def as_basis(subspace: Any, width: int) -> tuple[Numbers, Numbers]:
    """Rows that span a subspace, given by axis numbers or a basis, and the dual basis in it."""
    if np.ndim(np.array(subspace, dtype=object)) == 1:
        if not all(isinstance(k, int | np.integer) and 0 <= k < width for k in subspace):
            raise InputError(f"axes are whole numbers from 0 to {width - 1}, not {subspace}")
        subspace = np.eye(width, dtype=int)[list(subspace)]
    basis = as_rows(subspace, "the subspace", width)
    try:
        if not len(basis) or (not is_exact(basis) and np.linalg.matrix_rank(basis) < len(basis)):
            raise np.linalg.LinAlgError
        return basis, solve(basis @ basis.T, basis)
    except np.linalg.LinAlgError:
        raise InputError("the subspace needs one or more independent rows or axes") from None


def _check_magnitude(values: Numbers) -> None:
    if is_exact(values):
        return
    largest, most = np.abs(values).max(initial=0), 10.0 ** (MAX_MAGNITUDE.most + 20)
    if largest and not 1 / most <= largest <= most:
        raise LimitError(
            f"a float polytope of size {largest:.3g} is far past the limit {MAX_MAGNITUDE.name}, "
            f"1e-{MAX_MAGNITUDE.most} to 1e{MAX_MAGNITUDE.most}; rescale it"
        )
