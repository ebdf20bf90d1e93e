"""Users' arrays checked and turned into descriptions."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from polyabsorb.arithmetic.arrays import Ints
from polyabsorb.errors import InputError, LimitError
from polyabsorb.polytopes.arithmetic import (
    alike,
    as_numbers,
    filled,
    identity,
    is_exact,
    solve,
    to_floats,
)
from polyabsorb.polytopes.descriptions import (
    Constraints,
    Numbers,
    TrackedGenerators,
    scaled_rows,
    with_scaled_heads,
)
from polyabsorb.polytopes.precision.drift import Table, printed_errors, shaken
from polyabsorb.runtime.limits import BYTES_PER_NUMBER, MAX_MAGNITUDE, MAX_MEMORY, Limit

MAX_POLYTOPE_DIMENSION = Limit("max-polytope-dimension", 500)

_TINY = 1e-200
"""A row of fractions smaller than this is scaled before it is rounded, lest it underflow."""

_MOST_PRINTED = 1e-8
"""The last digit of a point counts for no more of the extent; far from 0, it was likely typed."""

Data = ArrayLike | Sequence[object] | Fraction
"""Users' numbers, nested in lists or in an array: integers, fractions, floats or their text."""

Description = TypeVar("Description", bound=TrackedGenerators | Constraints)


def check_shape(count: int, dimension: int, what: str) -> None:
    MAX_POLYTOPE_DIMENSION.check(dimension, f"dimension of {what}")
    MAX_MEMORY.check(count * dimension * BYTES_PER_NUMBER, what)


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


def as_generators(points: Any, rays: Any, lines: Any, exact: bool | None) -> TrackedGenerators:
    points = as_rows(points, "the vertices", exact=exact)
    rays = as_rows(rays, "the rays", points.shape[1], exact)
    lines = as_rows(lines, "the lines", points.shape[1], exact)
    if not is_exact(points):
        rays, lines = to_floats(rays), to_floats(lines)
    given = checked(TrackedGenerators(*alike(points, rays, lines)))
    rows = np.vstack(given)
    if is_exact(rows) or (errors := printed_errors(rows, rows)) is None:
        return given
    count = len(points)
    extents = np.ptp(given.points, axis=0) if count else 0
    errors[:count] = np.minimum(errors[:count], _MOST_PRINTED * extents)
    drift = shaken(Table.of(errors, False).values, errors)
    return TrackedGenerators.of(Table(given.table.values, drift), count, len(rays))


def as_constraints(A: Any, b: Any, equations: Any, exact: bool | None) -> Constraints:
    if equations is not None and (not isinstance(equations, tuple | list) or len(equations) != 2):
        raise InputError("equations must be a pair (C, e), for C x = e")
    C, e = equations or (None, [])
    A = as_rows(A, "the matrix A", exact=exact)
    C = as_rows(C, "the matrix C", A.shape[1], exact)
    b, infinite = as_bounds(b, "the bounds b", exact)
    e = _flattened(as_numbers(e, "the values e", exact))
    for name, rows, offsets in (("A", A, b), ("C", C, e)):
        if offsets.shape != (len(rows),):
            raise InputError(
                f"{name} has {len(rows)} rows, but its right-hand side has shape {offsets.shape}"
            )
    A, b, C, e = alike(A, b, C, e) if is_exact(A) or len(C) else map(to_floats, (A, b, C, e))
    if (impossible := infinite < 0).any():
        A[impossible], b[impossible] = filled(1, 0, A), filled(1, -1, A)
    constraints = Constraints(A[infinite <= 0], b[infinite <= 0], C, e)
    if is_exact(A):
        return constraints
    table = constraints.table
    if (errors := printed_errors(table.values, table.heads)) is not None:
        table = Table(table.values, shaken(errors, errors))
    return checked(Constraints.of(with_scaled_heads(table), len(constraints.A)))


def as_bounds(data: Any, what: str, exact: bool | None) -> tuple[Numbers, Ints]:
    """Numbers, also from a column, with 0 in place of ±inf; and the signs of those infinities."""
    if isinstance(data, np.ndarray) and data.dtype.kind == "f":
        cells = _flattened(np.array(data))
        signs = np.where(np.isinf(cells), np.sign(cells), 0).astype(int)
    else:
        try:
            cells = _flattened(np.array(data, dtype=object))
        except ValueError:
            raise InputError(f"{what}: the rows differ in length") from None
        signs = np.array([_infinity(cell) for cell in cells.ravel()], int).reshape(cells.shape)
    cells[signs != 0] = 0
    return as_numbers(cells, what, exact), signs


def _infinity(cell: object) -> int:
    if isinstance(cell, str) and cell.strip().lower().lstrip("+-") in ("inf", "infinity"):
        return -1 if "-" in cell else 1
    return int(np.sign(cell)) if isinstance(cell, float | np.floating) and math.isinf(cell) else 0


def _flattened(values: Numbers) -> Numbers:
    return values.ravel() if values.ndim == 2 and 1 in values.shape else values


def box_constraints(lower: Any, upper: Any, exact: bool | None) -> Constraints:
    """lower ≤ x ≤ upper, where one of the two may be a single number."""
    low, below = as_bounds(lower, "the lower bounds", exact)
    high, above = as_bounds(upper, "the upper bounds", exact)
    shapes = {low.shape, high.shape} - {()}
    if len(shapes) != 1 or len(shape := shapes.pop()) != 1 or not shape[0]:
        raise InputError(
            "a box needs a lower and an upper bound for each coordinate, "
            f"not shapes {low.shape} and {high.shape}"
        )
    check_shape(2 * shape[0], shape[0], "the box")
    low, high = alike(low, high)
    bounds = np.concatenate([np.broadcast_to(part, shape) for part in (high, 0 - low)])
    signs = np.concatenate([np.broadcast_to(part, shape) for part in (above, -below)])
    bounds[signs > 0], bounds[signs < 0] = math.inf, -math.inf
    axes = identity(shape[0], low)
    return as_constraints(np.vstack([axes, 0 - axes]), bounds, None, is_exact(low))


def float_constraints(constraints: Constraints) -> Constraints:
    """The constraints in floats, with scaled rows; exact rows may hold integers of any size."""
    parts: list[Numbers] = []
    for rows, offsets in (constraints[:2], constraints[2:]):
        parts += float_rows(rows, offsets)
    return Constraints(*parts)


def float_rows(rows: Numbers, offsets: Numbers) -> tuple[Numbers, Numbers]:
    """Rows and offsets in floats, each pair divided by a power of two near the row's size."""
    try:
        rough = rows.astype(float), offsets.astype(float)
        if not is_exact(rows) or (np.abs(rough[0]).max(axis=1, initial=0) > _TINY).all():
            return scaled_rows(*rough)
    except OverflowError:
        pass
    sizes = np.abs(rows).max(axis=1)
    powers = [x.numerator.bit_length() - x.denominator.bit_length() for x in sizes]
    scales = np.array([Fraction(2) ** power for power in powers])
    return scaled_rows(to_floats(rows / scales[:, None]), to_floats(offsets / scales))


def checked(description: Description) -> Description:
    """The description, unless it holds floats too large or too small to work with."""
    if isinstance(description, TrackedGenerators):
        _check_magnitude(description.points)
    else:
        _check_magnitude(np.concatenate([description.b, description.e]))
    return description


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
