"""Volumes of bounded, non-empty polytopes inside their affine hulls."""

import math
from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import flint
import numpy as np

from polyabsorb.arithmetic.integers import from_flint, to_flint
from polyabsorb.arithmetic.numbers import Number, exact_sqrt
from polyabsorb.polytopes.arithmetic import is_exact, root, solve, to_floats
from polyabsorb.polytopes.descriptions import Hull, Numbers
from polyabsorb.polytopes.qhull import chart, hull_volume
from polyabsorb.runtime.budget import Budget
from polyabsorb.runtime.limits import MAX_DIGITS

_MOST_BITS = int(MAX_DIGITS.most * math.log2(10))

Face = frozenset[int]


def relative_volume(hull: Hull, budget: Budget) -> Number:
    """A Fraction where the hull is exact and the volume is a rational of printable length."""
    points = hull.generators.points
    if not is_exact(points):
        return hull_volume(points, budget)
    dimension = points.shape[1] - len(hull.constraints.C)
    if dimension == 0:
        return Fraction(1)
    if _has_long_volume(points, dimension):
        rounded = to_floats(points - points[0])
        widths = chart(rounded).widths
        if len(widths) == dimension and widths.min() > 1e-6 * widths.max():
            return hull_volume(rounded, budget)
    top = _Pyramids(points, budget).measure(
        frozenset(range(len(points))), hull.incidence, dimension
    )
    volume = from_flint(top.volume)
    if dimension < points.shape[1]:
        stretch = _stretch_squared(top.echelon)
        if (factor := exact_sqrt(stretch)) is None:
            return root(volume**2 * stretch)
        volume *= factor
    if max(volume.numerator, volume.denominator).bit_length() > _MOST_BITS:
        return root(volume**2)
    return volume


def _has_long_volume(points: Numbers, dimension: int) -> bool:
    common = 1
    for x in points.ravel():
        common = math.lcm(common, x.denominator)
        if common.bit_length() > _MOST_BITS * dimension:
            return True
    return False


def _stretch_squared(echelon: dict[int, list[Any]]) -> Fraction:
    """The square of the factor by which a face is larger than its shadow on the pivot axes."""
    rows = np.array([[from_flint(x) for x in row] for row in echelon.values()])
    graph = solve(rows[:, list(echelon)], rows)
    determinant = to_flint(graph @ graph.T).det()
    return from_flint(determinant)


class _Measured(NamedTuple):
    """The volume of a face's shadow on its pivot axes, and its directions by pivot."""

    volume: Any
    echelon: dict[int, list[Any]]


class _Pyramids:
    """Each face is a union of pyramids from its first vertex over the facets that miss it."""

    def __init__(self, points: Numbers, budget: Budget) -> None:
        self._points = to_flint(points).tolist()
        self._budget = budget
        self._known: dict[Face, _Measured] = {}

    def measure(self, face: Face, facets: Sequence[Face], dimension: int) -> _Measured:
        self._budget.check("computing an exact volume")
        apex, volume, echelon = min(face), flint.fmpq(0), {}
        meeting = defaultdict(list)
        for facet in facets:
            for vertex in facet:
                meeting[vertex].append(facet)
        for facet in facets:
            if apex in facet:
                continue
            if dimension == 1:
                self._known[facet] = _Measured(flint.fmpq(1), {})
            elif facet not in self._known:
                ridges = _ridges(facet, meeting, dimension - 1)
                self._known[facet] = self.measure(facet, ridges, dimension - 1)
            base = self._known[facet]
            rise = [
                x - y for x, y in zip(self._points[apex], self._points[min(facet)], strict=True)
            ]
            for pivot, row in sorted(base.echelon.items()):
                if factor := rise[pivot] / row[pivot]:
                    rise = [x - factor * y for x, y in zip(rise, row, strict=True)]
            pivot = next(k for k, x in enumerate(rise) if x)
            volume += abs(rise[pivot]) * base.volume / dimension
            echelon = {**base.echelon, pivot: rise}
        return _Measured(volume, echelon)


def _ridges(facet: Face, meeting: dict[int, list[Face]], dimension: int) -> list[Face]:
    """The facets of a facet of this dimension: its maximal intersections with the others."""
    if len(facet) == dimension + 1:
        return [facet - {vertex} for vertex in facet]
    shared = {facet & other for vertex in facet for other in meeting[vertex] if other is not facet}
    ridges: list[Face] = []
    for candidate in sorted(shared, key=len, reverse=True):
        if len(candidate) >= dimension and not any(candidate < ridge for ridge in ridges):
            ridges.append(candidate)
    return ridges
