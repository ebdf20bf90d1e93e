"""Volumes of polytopes inside their affine hulls."""

import math
import random
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from typing import Generic, NamedTuple, TypeVar

import flint
import numpy as np

from polyabsorb.arithmetic.arrays import Floats
from polyabsorb.arithmetic.integers import from_flint, to_flint
from polyabsorb.arithmetic.numbers import Number, exact_sqrt
from polyabsorb.polytopes.arithmetic import is_exact, root, to_floats
from polyabsorb.polytopes.descriptions import Hull, Numbers
from polyabsorb.polytopes.hulls.points import hull_volume
from polyabsorb.polytopes.measures.faces import Face, facets_of, ridges
from polyabsorb.polytopes.number_types import EXACT
from polyabsorb.polytopes.precision.drift import Table
from polyabsorb.polytopes.precision.frames import complement, fitted_frame
from polyabsorb.runtime.budget import Budget
from polyabsorb.runtime.limits import MAX_DIGITS

_DOING = "computing a volume"
_MOST_BITS = int(MAX_DIGITS.most * math.log2(10))
_MANY_DIMENSIONS = 6
"""From here on a triangulation far outgrows the list of faces, unless facets are simplices."""
_MOST_NOISE = 1e-9
"""An exact polytope is measured in floats only if rounding moves it by less than this share."""
_GUARD_BITS = 80
"""A sum of rounded terms is carried so many bits past what is needed of it."""

Echelon = dict[int, list[flint.fmpq]]
Span = TypeVar("Span")
Size = TypeVar("Size", flint.fmpq, float)


def relative_volume(hull: Hull, budget: Budget) -> Number:
    """A Fraction where the hull is exact and the volume is a rational of printable length."""
    points = hull.generators.points
    if not len(points):
        return Fraction(0)
    if len(hull.generators.recession):
        return math.inf
    if not is_exact(points):
        return _float_volume(hull, points, budget)
    dimension = points.shape[1] - len(hull.constraints.C)
    if dimension == 0:
        return Fraction(1)
    denominator = _common_denominator(points, dimension)
    simple = len(hull.incidence) == dimension * len(points)
    if simple and dimension == points.shape[1] >= _MANY_DIMENSIONS:
        return _printable(_simple_volume(hull, denominator, budget), denominator is not None)
    if denominator is None:
        rough = to_floats(points - points[0])
        frame = fitted_frame(Table.of(rough, True), solid=True)
        if len(frame.dual) == dimension == rough.shape[1] and frame.noise < _MOST_NOISE:
            return _float_volume(hull, rough, budget)
    top = _ExactPyramids(points, budget).measure(
        frozenset(range(len(points))), facets_of(hull), dimension
    )
    volume = from_flint(top.volume)
    if dimension < points.shape[1]:
        stretch = _stretch_squared(top.span)
        if (factor := exact_sqrt(stretch)) is None:
            return root(volume**2 * stretch)
        volume *= factor
    return _printable(volume, True)


def cone_volumes(hull: Hull, facets: Iterable[int], budget: Budget) -> list[Fraction]:
    """Of the pyramids from the origin over these facets of an exact hull that surrounds it."""
    points = hull.generators.points
    pyramids = _ExactPyramids(np.vstack([points, 0 * points[0]]), budget)
    return list(
        map(from_flint, pyramids.cones(len(points), facets_of(hull), facets, points.shape[1]))
    )


def _printable(volume: Fraction, exact: bool) -> Number:
    if exact and max(volume.numerator, volume.denominator).bit_length() <= _MOST_BITS:
        return volume
    return float(to_floats(np.array(volume)))


def _common_denominator(points: Numbers, dimension: int) -> int | None:
    """That of all coordinates; None if it is so long that the volume will be too long to print."""
    common = flint.fmpz(1)
    for denominator in {x.denominator for x in points.ravel()}:
        common = common.lcm(denominator)
        if common.bit_length() > _MOST_BITS * dimension:
            return None
    return int(common)


def _simple_volume(hull: Hull, denominator: int | None, budget: Budget) -> Fraction:
    """Lawrence's sum over the vertices, each of which lies on n facets A_v:

        n!·volume = Σ (c·v)^n / (|det A_v| · Π γ),  where c = γ A_v for a generic c.

    Times denominator^n it is an integer, so rounded terms give it exactly. Without a denominator
    the result is right to more digits than a float has.
    """
    points, rows = hull.generators.points, hull.constraints.A
    dimension, normals = points.shape[1], [[int(x) for x in row] for row in rows]
    meeting = defaultdict(list)
    for facet, vertex in hull.incidence.tolist():
        meeting[vertex].append(normals[facet])
    choice = random.Random(0)
    terms: list[flint.fmpq] = []
    while len(terms) < len(points):
        c = flint.fmpz_mat([[choice.getrandbits(40)] for _ in range(dimension)])
        terms = []
        for vertex, height in enumerate((to_flint(points) * c).entries()):
            budget.check(_DOING)
            corner = flint.fmpz_mat(meeting[vertex])
            if not (weight := math.prod(corner.transpose().solve(c).entries())):
                break
            terms.append(height**dimension / (abs(corner.det()) * weight))

    def scaled_sum(scale: flint.fmpz) -> flint.fmpz:
        total = flint.fmpz(0)
        for term in terms:
            budget.check(_DOING)
            total += scale * term.p // term.q
        return total

    guard = 1 << _GUARD_BITS
    if denominator is not None:
        scale = flint.fmpz(denominator) ** dimension
        total = (scaled_sum(scale * guard) + guard // 2) // guard
    else:
        scale = flint.fmpz(guard)
        while (total := scaled_sum(scale)) < guard * len(terms):
            scale *= scale
    return from_flint(flint.fmpq(total, scale * math.factorial(dimension)))


def _float_volume(hull: Hull, points: Floats, budget: Budget) -> float:
    """By pyramids if the facets are far from simplices, and otherwise by Qhull."""
    A, _, C, _ = hull.constraints
    if len(C):
        points = (points - points[0]) @ complement(C).T
    if not points.shape[1]:
        return 1.0
    frame = fitted_frame(Table.of(points, True), solid=True)
    count, dimension = (local := frame.local.coords).shape
    if dimension < _MANY_DIMENSIONS or len(hull.incidence) <= 2 * dimension * len(A):
        return frame.unit_volume * hull_volume(local, budget)
    whole = frozenset(range(count))
    return (
        frame.unit_volume
        * _FloatPyramids(local, budget).measure(whole, facets_of(hull), dimension).volume
    )


def _stretch_squared(echelon: Echelon) -> Fraction:
    """The square of the factor by which a face is larger than its shadow on the pivot axes."""
    rows = np.array([[from_flint(x) for x in row] for row in echelon.values()])
    graph = EXACT.solve(rows[:, list(echelon)], rows)
    return from_flint(to_flint(graph @ graph.T).det())


class _Measured(NamedTuple, Generic[Size, Span]):
    """The volume of a face, and the directions in it."""

    volume: Size
    span: Span


class _Pyramids(Generic[Size, Span]):
    """Each face is a union of pyramids from its first vertex over the facets that miss it."""

    def __init__(self, vertex: _Measured[Size, Span], budget: Budget) -> None:
        self._vertex: _Measured[Size, Span] = vertex
        self._budget = budget
        self._known: dict[Face, _Measured[Size, Span]] = {}

    def _raised(self, span: Span, foot: int, apex: int) -> _Measured[Size, Span]:
        """The height of the apex over a face that holds the foot, and the span of both."""
        raise NotImplementedError

    def measure(self, face: Face, facets: Sequence[Face], dimension: int) -> _Measured[Size, Span]:
        self._budget.check(_DOING)
        apex, volume, span = min(face), 0 * self._vertex.volume, self._vertex.span
        largest = volume
        meeting: dict[int, list[Face]] = {}
        for facet in facets:
            if apex in facet:
                continue
            base = self._base(facet, facets, dimension, meeting)
            height, raised = self._raised(base.span, min(facet), apex)
            volume += (pyramid := height * base.volume)
            if pyramid > largest:  # A sliver would give poor directions in floats.
                span, largest = raised, pyramid
        return _Measured(volume / dimension, span)

    def _base(
        self, facet: Face, facets: Sequence[Face], dimension: int, meeting: dict[int, list[Face]]
    ) -> _Measured[Size, Span]:
        """One of the facets of a face of this dimension."""
        if len(facet) == dimension:
            return self._simplex(facet)
        if facet not in self._known:
            sides = ridges(facet, facets, dimension - 1, meeting)
            self._known[facet] = self.measure(facet, sides, dimension - 1)
        return self._known[facet]

    def cones(
        self, apex: int, facets: Sequence[Face], some: Iterable[int], dimension: int
    ) -> Iterator[Size]:
        """The volumes of the pyramids from one point over some of the facets."""
        meeting: dict[int, list[Face]] = {}
        for facet in map(facets.__getitem__, some):
            base = self._base(facet, facets, dimension, meeting)
            yield self._raised(base.span, min(facet), apex)[0] * base.volume / dimension

    def _simplex(self, face: Face) -> _Measured[Size, Span]:
        if len(face) == 1:
            return self._vertex
        if face not in self._known:
            self._budget.check(_DOING)
            base = self._simplex(rest := face - {apex := min(face)})
            height, span = self._raised(base.span, min(rest), apex)
            self._known[face] = _Measured(height * base.volume / len(rest), span)
        return self._known[face]


class _ExactPyramids(_Pyramids[flint.fmpq, Echelon]):
    """Measures each face's shadow on its pivot axes, which is rational."""

    def __init__(self, points: Numbers, budget: Budget) -> None:
        super().__init__(_Measured(flint.fmpq(1), {}), budget)
        self._points = to_flint(points).tolist()

    def _raised(self, span: Echelon, foot: int, apex: int) -> _Measured[flint.fmpq, Echelon]:
        rise = [x - y for x, y in zip(self._points[apex], self._points[foot], strict=True)]
        for pivot in sorted(span):
            if rise[pivot]:
                factor = rise[pivot] / span[pivot][pivot]
                rise = [x - factor * y for x, y in zip(rise, span[pivot], strict=True)]
        pivot = next(k for k, x in enumerate(rise) if x)
        return _Measured(abs(rise[pivot]), {**span, pivot: rise})


class _FloatPyramids(_Pyramids[float, Floats]):
    """Keeps orthonormal directions."""

    def __init__(self, points: Floats, budget: Budget) -> None:
        super().__init__(_Measured(1.0, points[:0]), budget)
        self._points = points

    def _raised(self, span: Floats, foot: int, apex: int) -> _Measured[float, Floats]:
        rise = self._points[apex] - self._points[foot]
        for _ in range(2):  # The second pass removes what rounding left of the first.
            rise -= (span @ rise) @ span
        height = math.sqrt(rise @ rise)
        return _Measured(height, np.concatenate([span, rise[None] / height]))
