"""The one interface to the two arithmetics.

`Arithmetic` defines each step as it is for fractions, which have no errors. `FloatArithmetic` adds
the errors, and decides by them. Everything else asks `arithmetic_of` its numbers, and is written
once.
"""

import flint
import numpy as np

from polyabsorb.arithmetic import integers
from polyabsorb.arithmetic.arrays import Floats, Ints
from polyabsorb.polytopes.arithmetic import Maximizer, filled, identity, is_exact, to_fractions
from polyabsorb.polytopes.descriptions import Constraints, Numbers, binary_scale
from polyabsorb.polytopes.precision import tolerance
from polyabsorb.polytopes.precision.drift import ROUNDING, Table, computed, shaken
from polyabsorb.polytopes.precision.frames import dependencies

INSIDE = -1
"""The ray on which a row grows, if it grows on none."""

_WELL_CONDITIONED = 1e3
"""A float matrix is inverted only up to this condition number."""


class Arithmetic:
    """Fractions."""

    rounding: float = 0
    negligible: float = 0
    tolerance: float = 0
    """ROUNDING, NEGLIGIBLE and TOLERANCE, where those apply."""

    def product(self, left: Numbers, right: Numbers) -> Numbers:
        """left @ right; FLINT multiplies fractions far faster than NumPy does."""
        return _from_flint(integers.to_flint(left) * integers.to_flint(right))

    def solve(self, matrix: Numbers, right: Numbers) -> Numbers:
        """X with matrix @ X = right. Raises LinAlgError if the matrix is singular."""
        try:
            return _from_flint(integers.to_flint(matrix).solve(integers.to_flint(right)))
        except ZeroDivisionError:
            raise np.linalg.LinAlgError("singular matrix") from None

    def inverse(self, matrix: Table) -> Table:
        """Likewise; floats also raise if too few digits would be left."""
        return Table(self.solve(matrix.values, identity(len(matrix), matrix.values)))

    def rates(self, rows: Numbers, vector: Numbers, share: float) -> Numbers:
        """rows @ vector, with 0 for what cancels to this share of its terms."""
        return self.product(rows, vector[:, None])[:, 0]

    def mapped(self, table: Table, matrix: Table, *, directions: bool) -> Table:
        """table @ matrix, for points or else for rays or rows."""
        return Table(self.product(table.values, matrix.values))

    def sums(self, one: Table, two: Table) -> Table:
        """Each point of one plus each of the other."""
        return Table(_in_pairs(one.values, two.values, 1))

    def pushed(self, rows: Table, points: Table) -> Table:
        """Each row moved by the point beside it, or all by one: a·x ≤ b + a·p."""
        values = rows.values.copy()
        values[:, -1] -= (rows.coords * points.coords).sum(axis=1)
        return Table(values)

    def scaled(self, rows: Table) -> Table:
        """The same rows, at a size that is safe to compute with."""
        return rows

    def normalized(self, system: Constraints) -> Constraints:
        """The rows as users see them: coprime integers, or unit normals."""
        values = system.table.values
        whole = np.array([integers.primitive(row) for row in values], object).reshape(values.shape)
        return Constraints.of(Table(to_fractions(whole)), len(system.A))

    def lineality(self, matrix: Numbers, drift: Floats | None = None) -> tuple[Ints, Numbers]:
        """Independent columns, and a basis of the directions that no row sees."""
        rows = [integers.primitive(row) for row in matrix.tolist()]
        columns, width = integers.independent_columns(rows), matrix.shape[1]
        lines = integers.null_space(rows, width) if len(columns) < width else []
        return np.array(columns, int), to_fractions(np.array(lines, object).reshape(-1, width))

    def independent(self, rows: Table) -> list[int]:
        """Rows whose normals are a basis of all their normals."""
        return integers.independent_rows([integers.primitive(row) for row in rows.coords])

    def are_consistent(self, equations: Table) -> bool:
        """Whether the `independent` equations imply the others."""
        whole = integers.independent_rows([integers.primitive(row) for row in equations.values])
        return len(self.independent(equations)) == len(whole)

    def rising(self, rows: Table, rays: Table) -> Ints:
        """For each row, a ray on which it grows, or INSIDE."""
        if not len(rays) or not len(rows):
            return np.full(len(rows), INSIDE)
        best, winners = self._steepest(rows, rays)
        return np.where(best > 0, winners, INSIDE)

    def _steepest(self, rows: Table, rays: Table) -> tuple[Numbers, Ints]:
        return Maximizer(rays.coords)(rows.coords)

    def errors(self, rows: Table, points: Table) -> Numbers:
        """The error of each row at the point beside it, or of all at one."""
        return np.zeros(len(rows), int)


class FloatArithmetic(Arithmetic):
    """Floats that carry their errors."""

    rounding, negligible, tolerance = ROUNDING, tolerance.NEGLIGIBLE, tolerance.TOLERANCE

    def product(self, left: Floats, right: Floats) -> Floats:
        return left @ right

    def solve(self, matrix: Floats, right: Floats) -> Numbers:
        return np.linalg.solve(matrix, right)

    def inverse(self, matrix: Table) -> Table:
        inverse = super().inverse(matrix).values
        with np.errstate(all="ignore"):  # Either product is blind to the units on one side.
            left, right = np.abs(inverse) @ abs(matrix.values), abs(matrix.values) @ np.abs(inverse)
        if not min(left.max(), right.max()) <= _WELL_CONDITIONED:
            raise np.linalg.LinAlgError("ill-conditioned matrix")
        noise = shaken(ROUNDING * left @ np.abs(inverse), inverse)
        return Table(inverse, noise - inverse @ matrix.samples @ inverse)

    def rates(self, rows: Floats, vector: Floats, share: float) -> Floats:
        return tolerance.snapped(rows @ vector, share * np.abs(rows) @ np.abs(vector))

    def mapped(self, table: Table, matrix: Table, *, directions: bool) -> Table:
        values, terms = table.values @ matrix.values, np.abs(table.values) @ np.abs(matrix.values)
        drift = table.samples @ matrix.values
        if matrix.drift is not None:
            drift += table.values @ matrix.drift
        if directions:  # Of a facet along a slice, or a ray in a kernel, only errors stay.
            values[(np.abs(values) <= self.negligible * terms)[:, :-1].all(axis=1), :-1] = 0
        else:
            terms[:, -1] = 0
        return computed(values, terms, drift)

    def sums(self, one: Table, two: Table) -> Table:
        terms = _in_pairs(np.abs(one.values), np.abs(two.values), 0)
        drift = _in_pairs(one.samples, two.samples, 0)
        return computed(super().sums(one, two).values, terms, drift)

    def pushed(self, rows: Table, points: Table) -> Table:
        values = super().pushed(rows, points).values
        terms, drift = np.abs(rows.values), rows.samples.copy()
        terms[:, -1] += np.abs(rows.coords * points.coords).sum(axis=1)
        # The normals are not rounded again, so the error that they have moves with them.
        drift[..., :-1] += shaken(ROUNDING * terms[:, :-1], values) if rows.drift is None else 0
        terms[:, :-1] = 0
        moves = drift[..., :-1] * points.coords + rows.coords * points.samples[..., :-1]
        drift[..., -1] -= moves.sum(axis=2)
        return computed(values, terms, drift)

    def scaled(self, rows: Table) -> Table:
        with np.errstate(over="ignore"):
            return rows.divided(binary_scale(np.abs(rows.coords).max(axis=1)))

    def normalized(self, system: Constraints) -> Constraints:
        return system.with_unit_rows()

    def lineality(self, matrix: Floats, drift: Floats | None = None) -> tuple[Ints, Floats]:
        return dependencies(matrix, drift)

    def independent(self, rows: Table) -> list[int]:
        columns = rows.changed(lambda part: part[..., :-1].mT)
        return dependencies(columns.values, columns.drift)[0].tolist() if len(rows) else []

    def are_consistent(self, equations: Table) -> bool:
        if not len(equations):
            return True
        relations, e = dependencies(equations.coords.T)[1], equations.values[:, -1]
        if len(relations) + len(self.independent(equations)) != len(e):
            return False
        return bool((np.abs(relations @ e) <= 8 * ROUNDING * np.abs(relations) @ np.abs(e)).all())

    def _steepest(self, rows: Table, rays: Table) -> tuple[Floats, Ints]:
        growth = tolerance.rates(rows, rays)
        return growth.max(axis=1), growth.argmax(axis=1)

    def errors(self, rows: Table, points: Table) -> Floats:
        return tolerance.errors_beside(rows, points)


EXACT, FLOAT = Arithmetic(), FloatArithmetic()


def arithmetic_of(numbers: Numbers) -> Arithmetic:
    return EXACT if is_exact(numbers) else FLOAT


def _in_pairs(first: Numbers, second: Numbers, weight: int) -> Numbers:
    sums = first[..., :, None, :] + second[..., None, :, :]
    sums[..., -1] = filled(1, weight, first)[0]
    return sums.reshape(*first.shape[:-2], -1, first.shape[-1])


def _from_flint(matrix: flint.fmpq_mat) -> Numbers:
    cells = map(integers.from_flint, matrix.entries())
    return np.fromiter(cells, object).reshape(matrix.nrows(), matrix.ncols())
