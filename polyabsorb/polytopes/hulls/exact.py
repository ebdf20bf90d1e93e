"""Exact conversion between the two descriptions.

A polyhedron in R^n is a cone in R^(n+1), with (1, x) for a point, (0, r) for a ray and (b, −a) for
an inequality. Both directions of the conversion are then one task: find the facets of a cone.
"""

import gc
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from fractions import Fraction
from itertools import chain
from typing import NamedTuple

import flint
import numpy as np

from polyabsorb.arithmetic.integers import (
    independent_columns,
    independent_rows,
    null_space,
    primitive,
)
from polyabsorb.polytopes.descriptions import (
    Constraints,
    Hull,
    Numbers,
    TrackedGenerators,
    among,
    empty_hull,
)
from polyabsorb.polytopes.hulls import cddlib, double_description, incremental
from polyabsorb.polytopes.hulls.child import most_facets
from polyabsorb.polytopes.hulls.incremental import ContainsLine, Row
from polyabsorb.runtime.budget import Budget

_FEW_COLUMNS = 6
"""Up to this width a triangulated boundary stays small, and insertion beats double description."""
_QUICK_FOR_CDD = 1_000
"""Up to this many rows × possible facets, cdd, which no time limit can stop, is done at once."""


class _DoubleDescription(NamedTuple):
    """An irredundant double description; incidence[k] lists the rays on normals[k]."""

    rays: list[Row]
    lines: list[Row]
    normals: list[Row]
    equations: list[Row]
    incidence: list[frozenset[int]]

    def dual(self) -> "_DoubleDescription":
        holders = _holders(self.incidence)
        incidence = [frozenset(holders[i]) for i in range(len(self.rays))]
        return _DoubleDescription(self.normals, self.equations, self.rays, self.lines, incidence)


@contextmanager
def _collector_paused() -> Iterator[None]:
    """A hull makes millions of small objects; searching them for cycles doubles its time."""
    running = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if running:
            gc.enable()


@_collector_paused()
def from_generators(given: TrackedGenerators, budget: Budget) -> Hull:
    points, rays, lines = given
    if not len(points):
        return empty_hull(points)
    rows = [primitive((1, *point)) for point in points] + [primitive((0, *ray)) for ray in rays]
    flat = [primitive((0, *line)) for line in lines]
    return _as_hull(_describe(rows, flat, points.shape[1] + 1, budget), points)


@_collector_paused()
def from_constraints(given: Constraints, budget: Budget) -> Hull:
    A, b, C, e = given
    rows = [primitive(row) for row in np.column_stack([b, -A])] + [(1,) + (0,) * A.shape[1]]
    flat = [primitive(row) for row in np.column_stack([e, -C])]
    return _as_hull(_describe(rows, flat, A.shape[1] + 1, budget).dual(), A)


def _as_hull(cone: _DoubleDescription, like: Numbers) -> Hull:
    finite = [i for i, ray in enumerate(cone.rays) if ray[0]]
    if not finite:
        return empty_hull(like)

    width = like.shape[1] + 1
    corners = [cone.rays[i] for i in finite]
    cells = [Fraction(x, row[0]) for row in corners for x in row[1:] if row[0] > 1]
    whole = np.array([row[0] == 1 for row in corners])
    points = np.empty((len(corners), width - 1), dtype=object)
    points[whole] = _fractions((row for row in corners if row[0] == 1), width)[:, 1:]
    points[~whole] = _objects(cells).reshape(-1, width - 1)
    endless = [i for i, ray in enumerate(cone.rays) if not ray[0]]
    sizes = list(map(len, cone.incidence))
    touched = np.fromiter(chain.from_iterable(cone.incidence), np.intp)
    pairs = np.column_stack([np.repeat(np.arange(len(sizes)), sizes), touched])
    # A facet that touches no point is the one at infinity, 0 ≤ 1.
    proper = np.unique(pairs[np.isin(touched, finite), 0])
    normals = [cone.normals[k] for k in proper.tolist()]
    rays = _fractions((cone.rays[i] for i in endless), width)
    facets, equations = (_fractions(rows, width, -1) for rows in (normals, cone.equations))
    return Hull(
        TrackedGenerators(points, rays[:, 1:], _fractions(cone.lines, width)[:, 1:]),
        Constraints(facets[:, 1:], facets[:, 0], equations[:, 1:], equations[:, 0]),
        among(pairs, proper, np.array(finite + endless)),
    )


def _fractions(rows: Iterable[Row], width: int, sign: int = 1) -> Numbers:
    """Integer rows as fractions, with `sign` on all but the first column. Equal ones are shared."""
    table = np.array(list(rows), dtype=object).reshape(-1, width)
    table[:, 1:] *= sign
    cells = table.ravel().tolist()
    known = {x: Fraction(x) for x in set(cells)}
    return _objects([known[x] for x in cells]).reshape(-1, width)


def _objects(cells: list[Fraction]) -> Numbers:
    """np.array would ask each fraction whether it is a sequence, which is slow."""
    return np.fromiter(cells, dtype=object, count=len(cells))


def _describe(rows: list[Row], lines: list[Row], width: int, budget: Budget) -> _DoubleDescription:
    """The cone on `rows` plus the span of `lines`; hidden lines are divided out as they show."""
    rows = list(dict.fromkeys(rows))
    while True:
        budget.check("computing an exact convex hull")
        axes = null_space(lines, width)
        images = _product(rows, list(zip(*axes, strict=True))) if lines else rows
        rows = [row for row, image in zip(rows, images, strict=True) if any(image)]
        images = [image for image in images if any(image)]
        columns = independent_columns(images)
        images = [tuple([image[k] for k in columns]) for image in images]
        try:
            facets = _facets(images, budget)
        except ContainsLine as found:
            lines = [*lines, rows[found.index]]
            continue
        hidden = frozenset(range(len(rows))).intersection(*(on for _, on in facets))
        if not hidden:
            break
        lines = [*lines, *(rows[i] for i in sorted(hidden))]
    normals = [normal for normal, _ in facets]
    if len(columns) < width:
        normals = [primitive(row) for row in _product(normals, [axes[k] for k in columns])]
    incidence = [on for _, on in facets]
    extreme = [0] if len(columns) == 1 else _extreme(incidence)
    if len(extreme) < len(rows):
        place = {index: k for k, index in enumerate(extreme)}
        incidence = [frozenset([place[i] for i in on if i in place]) for on in incidence]
    return _DoubleDescription(
        [rows[i] for i in extreme],
        [lines[i] for i in independent_rows(lines)],
        normals,
        null_space(rows + lines, width),
        incidence,
    )


def _facets(rows: list[Row], budget: Budget) -> list[tuple[Row, frozenset[int]]]:
    if not rows:
        return []
    width = len(rows[0])
    if width == 1:
        signs = {1 if row[0] > 0 else -1 for row in rows}
        return [((signs.pop(),), frozenset())] if len(signs) == 1 else []
    if width <= 12 and len(rows) * most_facets(len(rows), width - 1) <= _QUICK_FOR_CDD:
        return cddlib.cone_facets(rows)
    if width <= _FEW_COLUMNS:
        return incremental.cone_facets(rows, independent_rows(rows), budget)
    return double_description.cone_facets(rows, budget)


def _holders(incidence: Sequence[frozenset[int]]) -> dict[int, set[int]]:
    """For each row, the facets that hold it."""
    holders = defaultdict(set)
    for facet, rows in enumerate(incidence):
        for row in rows:
            holders[row].add(facet)
    return holders


def _extreme(incidence: Sequence[frozenset[int]]) -> list[int]:
    """One row on each extreme ray: the rows whose least face holds no smaller face."""
    holders = _holders(incidence)
    extreme = []
    for row, facets in holders.items():
        face = incidence[next(iter(facets))]
        for facet in facets:
            if len(face := face & incidence[facet]) == 1:
                break
        if row == min(face) and all(len(holders[other]) == len(facets) for other in face):
            extreme.append(row)
    return sorted(extreme)


def _product(left: Sequence[Row], right: Sequence[Row]) -> list[Row]:
    if not left or not right:
        return [() for _ in left]
    product = flint.fmpz_mat(list(left)) * flint.fmpz_mat(list(right))
    return [tuple([int(x) for x in row]) for row in product.tolist()]
