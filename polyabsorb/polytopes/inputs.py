"""Users' arrays checked for their shape and size."""

from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from polyabsorb.errors import InputError, LimitError
from polyabsorb.messages import counted
from polyabsorb.polytopes.arithmetic import (
    as_cells,
    is_exact,
    to_floats,
    uniform,
)
from polyabsorb.polytopes.descriptions import (
    Constraints,
    Numbers,
    TrackedGenerators,
    scaled_rows,
)
from polyabsorb.polytopes.number_types import arithmetic_of
from polyabsorb.runtime.limits import BYTES_PER_NUMBER, MAX_MAGNITUDE, MAX_MEMORY, Limit

MAX_POLYTOPE_DIMENSION = Limit("max-polytope-dimension", 500)

_TINY = 1e-200
"""A row of fractions smaller than this is scaled before it is rounded, lest it underflow."""

Data = ArrayLike | Sequence[object] | Fraction
"""Users' numbers, nested in lists or in an array: integers, fractions, floats or their text."""

Description = TypeVar("Description", bound=TrackedGenerators | Constraints)


def check_shape(count: int, dimension: int, what: str) -> None:
    MAX_POLYTOPE_DIMENSION.check(dimension, f"dimension of {what}")
    MAX_MEMORY.check(count * dimension * BYTES_PER_NUMBER, what)


def as_rows(data: Any, what: str, width: int | None = None, exact: bool | None = None) -> Numbers:
    """`row_cells` as fractions or as doubles."""
    return uniform(row_cells(data, what, width, exact), exact)


def as_stack(data: Any, what: str, width: int, exact: bool | None = None) -> tuple[Numbers, bool]:
    """`stack_cells` as fractions or as doubles."""
    cells, single = stack_cells(data, what, width, exact)
    return uniform(cells, exact), single


def row_cells(data: Any, what: str, width: int | None, exact: bool | None) -> Numbers:
    """A matrix, with `width` columns if that is given; then None and [] have no rows."""
    if isinstance(data, np.ndarray) and data.ndim == 2:
        check_shape(len(data), data.shape[1], what)
    rows = as_cells([] if data is None else data, what, exact)
    if width is not None and rows.shape == (0,):
        rows = rows.reshape(0, width)
    if rows.ndim != 2 or rows.shape[1] == 0:
        raise InputError(
            f"{what}: expected rows of numbers, shape (count, dimension), not shape {rows.shape}"
        )
    if width is not None and rows.shape[1] != width:
        raise InputError(f"{what}: expected {counted(width, 'coordinate')}, not {rows.shape[1]}")
    check_shape(len(rows), rows.shape[1], what)
    return rows


def stack_cells(data: Any, what: str, width: int, exact: bool | None) -> tuple[Numbers, bool]:
    """One vector or a stack of them as a matrix, and whether it was one."""
    numbers = as_cells(data, what, exact)
    single = numbers.ndim == 1
    if numbers.ndim not in (1, 2) or numbers.shape[-1] != width:
        raise InputError(
            f"{what}: expected {counted(width, 'coordinate')}, not shape {numbers.shape}"
        )
    return (numbers[None] if single else numbers), single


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
    sizes = (
        description[0]
        if isinstance(description, TrackedGenerators)
        else description.table.values[:, -1]
    )
    if not is_exact(sizes):
        largest, most = np.abs(sizes).max(initial=0), 10.0 ** (MAX_MAGNITUDE.most + 20)
        if largest and not 1 / most <= largest <= most:
            raise LimitError(
                f"a float polytope of size {largest:.3g} is far past the limit "
                f"{MAX_MAGNITUDE.name}, 1e-{MAX_MAGNITUDE.most} to 1e{MAX_MAGNITUDE.most}; "
                "rescale it"
            )
    return description


def as_basis(subspace: Any, width: int) -> tuple[Numbers, Numbers]:
    """Rows that span a subspace, given by axis numbers or a basis, and the dual basis in it."""
    basis = as_rows(spanning_rows(subspace, width), "the subspace", width)
    return basis, dual_basis(basis)


def spanning_rows(subspace: Any, width: int) -> Any:
    """Axis numbers as rows; rows stay as they are."""
    if np.ndim(np.array(subspace, dtype=object)) != 1:
        return subspace
    if not all(isinstance(k, int | np.integer) and 0 <= k < width for k in subspace):
        raise InputError(f"axes are whole numbers from 0 to {width - 1}, not {subspace}")
    return np.eye(width, dtype=int)[list(subspace)]


def dual_basis(basis: Numbers) -> Numbers:
    arithmetic = arithmetic_of(basis)
    with suppress(np.linalg.LinAlgError):
        if len(basis) and not len(arithmetic.lineality(basis.T)[1]):
            return arithmetic.solve(basis @ basis.T, basis)
    raise InputError("the subspace needs one or more independent rows or axes")
