"""Users' numbers as tables: fractions where all are exact, and otherwise floats with errors."""

import math
from decimal import Context, Decimal
from enum import Enum, auto
from typing import Any

import numpy as np

from polyabsorb.arithmetic.arrays import Floats, Ints
from polyabsorb.arithmetic.grammar import SHORT_DIGITS
from polyabsorb.arithmetic.typed_floats import DOUBLE_EPSILON, as_decimals, narrowed, read_floats
from polyabsorb.errors import InputError
from polyabsorb.messages import counted
from polyabsorb.polytopes.arithmetic import are_floats, as_cells, filled, is_exact, to_floats
from polyabsorb.polytopes.descriptions import Constraints, Numbers, TrackedGenerators, generators_of
from polyabsorb.polytopes.inputs import check_shape, checked, row_cells, stack_cells
from polyabsorb.polytopes.number_types import arithmetic_of
from polyabsorb.polytopes.precision.drift import Table, shaken, side_by_side, stacked

_LAST_UNITS = 8
"""A single or a printed number drifts by so many units of its last place: 16 times its error."""
_FULL_DIGITS = 16
_FEWEST_ROUNDED, _DIGITS_COUNTED = 3, 200
"""So many different long numbers, among so many that are looked at, show how they were saved."""
_MOST_PRINTED = 1e-8
"""The last digit of a point counts for no more of the extent; far from 0, it was likely typed."""


class Role(Enum):
    """Says when a residue is 0, since a tiny number may also be one in other units."""

    NUMBERS = auto()
    """Never."""
    VERTICES = auto()
    """If that makes all exact."""
    DIRECTIONS = auto()
    """Then, and also if it is a residue in its column too."""


class Reader:
    """Reads the arguments of one call, and notes whether any `saw_floats`."""

    def __init__(self, exact: bool | None) -> None:
        self._exact, self.saw_floats = exact, exact is False

    def table(self, cells: Numbers, role: Role) -> Table:
        """Rows from `as_cells`, with no column added."""
        floats = are_floats(cells)
        if not floats.any():
            return Table(to_floats(cells) if self._exact is False else cells.astype(object))
        self.saw_floats, rough = True, to_floats(cells)
        typed = self._typed(cells[floats], rough)
        if self._exact is False and typed.dtype == float and role is not Role.DIRECTIONS:
            return Table(rough)
        values, is_short, epsilon = read_floats(typed, residues=role is not Role.NUMBERS)
        if is_short[floats].all():
            if self._exact is False:
                return Table(np.where(floats, values, rough))
            return Table(np.where(floats, as_decimals(values), cells))
        # A tiny number is kept unless it is a residue in a direction, by its row and its column.
        is_kept = (values == 0) & (rough != 0)
        if role is Role.DIRECTIONS and is_kept.any():
            is_kept &= read_floats(typed.T).values.T != 0
        values = np.where(floats & ~is_kept, values, rough)
        if epsilon == DOUBLE_EPSILON:
            return Table(values)
        # A computed entry has the error of the others in its row, unless its column is smaller.
        sizes = np.minimum(np.abs(values).max(axis=0), np.abs(values).max(axis=1, keepdims=True))
        return Table(values, shaken(_LAST_UNITS * epsilon * sizes, values))

    def _typed(self, floats: Numbers, rough: Floats) -> Numbers:
        """All the numbers, in the float type that rounded some."""
        kinds = set(map(type, floats)) if is_exact(floats) else {floats.dtype.type}
        if kinds.isdisjoint({np.float32, np.float16}):
            doubles = to_floats(floats)
            several = len(np.unique(np.abs(doubles[:_DIGITS_COUNTED] % 1))) > _FEWEST_ROUNDED
            kinds = {narrowed(doubles).dtype.type if self._exact is None and several else float}
        with np.errstate(over="ignore"):
            typed: Numbers = rough.astype(kinds.pop())
        return rough if kinds or not np.isfinite(typed).all() else typed

    def rows(self, data: Any, what: str, width: int | None = None) -> Table:
        """A matrix, or rays."""
        return self.table(row_cells(data, what, width, self._exact), Role.DIRECTIONS)

    def stack(self, data: Any, what: str, width: int, *, points: bool) -> tuple[Table, bool]:
        """One point or direction, or a stack of them; and whether it was one."""
        cells, single = stack_cells(data, what, width, self._exact)
        return self.table(cells, Role.NUMBERS if points else Role.DIRECTIONS).lifted(points), single

    def generators(self, points: Any, rays: Any, lines: Any) -> TrackedGenerators:
        cells = row_cells(points, "the vertices", None, self._exact)
        self.saw_floats |= not is_exact(cells)
        points, rays, lines = alike(
            self.table(cells, Role.VERTICES),
            self.rows(rays, "the rays", cells.shape[1]),
            self.rows(lines, "the lines", cells.shape[1]),
        )
        given = checked(generators_of(points.lifted(True), rays.lifted(False), lines.lifted(False)))
        rows = given.table.coords
        if (errors := _printed_errors(given.table, rows, rows)) is None:
            return given
        count = len(points)
        extents = np.ptp(given.points, axis=0) if count else 0
        errors[:count] = np.minimum(errors[:count], _MOST_PRINTED * extents)
        drift = shaken(Table.of(errors, False).values, errors)
        return TrackedGenerators.of(Table(given.table.values, drift), count, len(rays))

    def constraints(self, A: Any, b: Any, equations: Any) -> Constraints:
        if equations is not None and not (
            isinstance(equations, tuple | list) and len(equations) == 2
        ):
            raise InputError("equations must be a pair (C, e), for C x = e")
        C, e = equations or (None, [])
        A = row_cells(A, "the matrix A", None, self._exact)
        C = row_cells(C, "the matrix C", A.shape[1], self._exact)
        b, infinite = self._bounds(b, "the bounds b")
        e = _flattened(as_cells(e, "the values e", self._exact))
        for name, rows, offsets in (("A", A, b), ("C", C, e)):
            if offsets.shape != (len(rows),):
                raise InputError(
                    f"{name} has {counted(len(rows), 'row')}, "
                    f"but its right-hand side has shape {offsets.shape}"
                )
        self.saw_floats |= not (is_exact(A) or len(C))
        # A bound of −inf is the row 0 ≤ −1.
        A[infinite < 0], b[infinite < 0] = filled(1, 0, A), filled(1, -1, b)
        A, b, C, e = alike(
            self.table(A[infinite <= 0], Role.DIRECTIONS),
            self._column(b[infinite <= 0]),
            self.table(C, Role.DIRECTIONS),
            self._column(e),
        )
        table = stacked(side_by_side(A, -b), side_by_side(C, -e))
        if (errors := _printed_errors(table, table.values, table.coords)) is not None:
            table = Table(table.values, shaken(errors, errors))
        return checked(Constraints.of(arithmetic_of(table.values).scaled(table), len(A)))

    def box(self, lower: Any, upper: Any) -> Constraints:
        """lower ≤ x ≤ upper, where one of the two may be a single number."""
        low, below = self._bounds(lower, "the lower bounds")
        high, above = self._bounds(upper, "the upper bounds")
        shapes = {low.shape, high.shape} - {()}
        if len(shapes) != 1 or len(shape := shapes.pop()) != 1 or not shape[0]:
            raise InputError(
                "a box needs a lower and an upper bound for each coordinate, "
                f"not shapes {low.shape} and {high.shape}"
            )
        check_shape(2 * shape[0], shape[0], "the box")
        # Cell by cell, so that each number keeps its own type.
        bounds = [*np.broadcast_to(high, shape), *(0 - np.broadcast_to(low, shape))]
        signs = np.concatenate([np.broadcast_to(part, shape) for part in (above, -below)])
        bounds = [sign * math.inf if sign else x for x, sign in zip(bounds, signs, strict=True)]
        axes = np.eye(shape[0], dtype=int)
        return self.constraints(np.vstack([axes, -axes]), bounds, None)

    def _column(self, cells: Numbers) -> Table:
        return self.table(cells[:, None], Role.NUMBERS)

    def _bounds(self, data: Any, what: str) -> tuple[Numbers, Ints]:
        """Cells, also from a column, with 0 in place of ±inf; and the signs of those infinities."""
        if hasattr(data, "__array__") and np.asarray(data).dtype.kind == "f":
            cells = _flattened(np.array(data))
            signs = np.where(np.isinf(cells), np.sign(cells), 0).astype(int)
        else:
            try:
                cells = _flattened(np.array(data, dtype=object))
            except ValueError:
                raise InputError(f"{what}: the rows differ in length") from None
            signs = np.array([_infinity(cell) for cell in cells.ravel()], int).reshape(cells.shape)
        cells[signs != 0] = 0
        return as_cells(cells, what, self._exact), signs


def alike(*tables: Table) -> list[Table]:
    """The tables in one number type: exact only if all are."""
    exact = all(is_exact(table.values) for table in tables)
    return [table if exact else table.changed(to_floats) for table in tables]


def _infinity(cell: object) -> int:
    if isinstance(cell, str) and cell.strip().lower().lstrip("+-") in ("inf", "infinity"):
        return -1 if "-" in cell else 1
    return int(np.sign(cell)) if isinstance(cell, float | np.floating) and math.isinf(cell) else 0


def _flattened(values: Numbers) -> Numbers:
    return values.ravel() if values.ndim == 2 and 1 in values.shape else values


def _printed_errors(table: Table, numbers: Floats, shown: Floats) -> Floats | None:
    """The errors of a table's numbers, if those `shown` look saved with 13 to 15 digits."""
    if is_exact(numbers) or table.drift is not None:
        return None
    seen = []
    for number in shown.ravel()[:: 1 + shown.size // _DIGITS_COUNTED].tolist():
        if (text := Decimal(repr(number)).normalize(Context())) != Decimal.from_float(number):
            seen.append(text.copy_abs().as_tuple())
            if len(seen[-1].digits) >= _FULL_DIGITS:
                return None
    if len({text for text in seen if len(text.digits) > SHORT_DIGITS}) < _FEWEST_ROUNDED:
        return None
    digits, place = max(len(text.digits) for text in seen), min(int(text.exponent) for text in seen)
    return _LAST_UNITS * last_units(numbers, digits, place)


def last_units(numbers: Floats, digits: int, place: int) -> Floats:
    """The last digit of numbers saved with so many digits, or down to 10^place."""
    leading = 10 ** np.floor(np.log10(np.maximum(np.abs(numbers), 10.0**place)))
    return np.maximum(leading * 10.0 ** (1 - digits), 10.0**place)
