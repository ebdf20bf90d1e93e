"""Sizes of bracketed sets, and where K_T and the minimal set differ least and most."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from polyabsorb.arithmetic.arrays import Floats
from polyabsorb.arithmetic.numbers import exact_sqrt
from polyabsorb.comparison.facets import facets_of, volume_of
from polyabsorb.comparison.sides import POINT_ERROR, Sides
from polyabsorb.constructed.constructed_set import ConstructedSet
from polyabsorb.errors import NumericalError
from polyabsorb.minimal.exact_set import ExactSet
from polyabsorb.minimal.minimal_set import bounded_parts
from polyabsorb.polytopes.polytope import hull_of, relative_volume_of
from polyabsorb.results import Result, figure_text
from polyabsorb.runtime.budget import Budget
from polyabsorb.runtime.limits import Limit

MAX_HULL_RANK = Limit("max-hull-rank", 4)
_SAMPLE = 1000
_MOST_NORMALS = 4000
ROUNDING = 1e-12
"""What floating point may do to a support or a ratio; brackets are widened by it."""


@dataclass(frozen=True, repr=False, eq=False)
class Shape(Result):
    """The size of a set.

    Attributes
    ----------
    volume : (float, float)
        A bracket on its volume inside span T, in floating point.
    inner_vertices, outer_vertices : int or None
        Of the polytopes on either side. They do not bracket the set's own count.
    n_vertices, n_facets : int or None
        The set's own counts, where M_T is known exactly.
    is_exact : bool
        Whether the facets were counted in exact arithmetic. The count of vertices is always proved.
    exact_volume : Fraction or None
        The volume, where it is rational and was cheap to find.
    """

    volume: tuple[float, float]
    inner_vertices: int
    outer_vertices: int | None
    n_vertices: int | None = None
    n_facets: int | None = None
    is_exact: bool = False
    exact_volume: Fraction | None = None


@dataclass(frozen=True, repr=False, eq=False)
class SupportRatio(Result):
    """A bracket on h(K_T) / h(M_T) in one unit direction, in floating point."""

    ratio: tuple[float, float]
    direction: tuple[float, ...]

    def __str__(self) -> str:
        along = ", ".join(f"{x:.4g}" if abs(x) > ROUNDING else "0" for x in self.direction[:12])
        return f"{figure_text(*self.ratio, 5)} along ({along}{', …' * (len(self.direction) > 12)})"


def constructed_shape(K: ConstructedSet) -> Shape:
    MAX_HULL_RANK.check(K.rank, "rank of a hull")
    found = K.volume()
    return Shape((found.lower, found.upper), found.vertices, found.vertices)


def minimal_shape(sides: Sides, budget: Budget) -> Shape:
    found = sides.found
    if found.exact_set is not None and sides.is_listed:
        return _exact_shape(found.exact_set, sides, budget)
    MAX_HULL_RANK.check(found.vectors.rank, "rank of a hull")
    (cloud,) = sides.clouds
    least, most = volume_of(cloud, budget)
    count = len(hull_of(cloud.polytope, budget).generators.points)
    if found.distance == 0:
        return Shape((least, most), count, count)
    if found.exact_set is not None or found.outer is None:
        return Shape((least, math.inf), count, None)
    outer = float(relative_volume_of(found.outer, budget))
    return Shape(
        (least, max(least, outer)), count, len(hull_of(found.outer, budget).generators.points)
    )


def _exact_shape(found: ExactSet, sides: Sides, budget: Budget) -> Shape:
    """The set is the product of its parts' sets: volumes and vertices multiply, and facets add."""
    MAX_HULL_RANK.check(max(len(cloud.basis) for cloud in sides.clouds), "rank of a hull")
    facets = [facets_of(*pair, budget) for pair in zip(found.factors, sides.clouds, strict=True)]
    counts = [part.n_facets for part in facets if part.n_facets is not None]
    squares = [part.volume_squared for part in facets if part.volume_squared is not None]
    least, most = zip(*(part.volume for part in facets), strict=True)
    return Shape(
        (math.prod(least), math.prod(most)),
        found.n_vertices,
        found.n_vertices,
        found.n_vertices,
        sum(counts) if len(counts) == len(facets) else None,
        all(part.is_exact for part in facets),
        exact_sqrt(Fraction(math.prod(squares))) if len(squares) == len(facets) else None,
    )


def _require_the_set(sides: Sides) -> None:
    """In high rank a few far points take long to compare with K_T, and tell little."""
    found = sides.found
    if found.vectors.rank > MAX_HULL_RANK.most and bounded_parts(found) is None:
        raise NumericalError("M_T was not found")


def lies_in(sides: Sides, K: ConstructedSet) -> bool:
    """K_T has T's symmetries, so one vertex of each orbit will do."""
    _require_the_set(sides)
    points, exact = sides.found.inner_points, sides.found.exact_set
    if exact is not None and len(points) == exact.n_vertices > _SAMPLE:
        points = exact.vertices[np.unique(exact.orbits, return_index=True)[1]]
    return bool(K.contains(points).all())


def support_ratios(
    K: ConstructedSet, sides: Sides, budget: Budget
) -> tuple[SupportRatio, SupportRatio]:
    """The least and the greatest ratio that a search over directions finds.

    It runs in the round coordinates, as chance would miss a thin set's narrow directions.
    """
    _require_the_set(sides)
    covectors = np.concatenate([cloud.covectors for cloud in sides.clouds])
    random, rank = np.random.default_rng(0), len(covectors)

    def units(directions: Floats) -> Floats:
        directions = directions @ covectors
        return directions / np.hypot.reduce(np.abs(directions), axis=1)[:, None]

    def ratios(directions: Floats) -> Floats:
        budget.check("comparing support functions")
        return K.support(units(directions)) / sides.inner_support(units(directions))

    widths = np.concatenate([cloud.widths for cloud in sides.clouds])
    starts = [random.standard_normal((_SAMPLE // 2, rank)) * scale for scale in (1, widths)]
    values, first = [ratios(np.concatenate(starts))], 0
    for cloud in sides.clouds:
        last = first + len(cloud.basis)
        if last - first <= MAX_HULL_RANK.most:  # The greatest ratio is at a facet of M_T.
            normals = random.permutation(cloud.rough_normals())
            starts.append(np.pad(normals[:_MOST_NORMALS], ((0, 0), (first, rank - last))))
            values.append(ratios(starts[-1]))
        first = last
    extremes = []
    for sign in (1, -1):
        start = np.concatenate(starts)[(sign * np.concatenate(values)).argmin()]
        extremes.append(_ratio_along(units(_descend(ratios, sign, start, random)[None]), K, sides))
    return extremes[0], extremes[1]


def _ratio_along(unit: Floats, K: ConstructedSet, sides: Sides) -> SupportRatio:
    reach = float(K.support(unit)[0])
    inner, outer = (float(end[0]) for end in sides.support_bracket(unit))
    error = ROUNDING + POINT_ERROR * (K.radius / reach + sides.found.lower / inner)
    ratio = reach / outer * max(1 - error, 0), reach / inner * (1 + error)
    return SupportRatio(ratio, tuple(unit[0].tolist()))


def _descend(
    ratios: Callable[[Floats], Floats], sign: int, start: Floats, random: np.random.Generator
) -> Floats:
    """Random local search on the sphere for the least of sign·ratio, which is not smooth."""
    for step in 0.1 * 0.7 ** np.arange(24):
        moves = np.vstack([np.zeros(len(start)), random.standard_normal((40, len(start)))])
        trials = start / np.hypot.reduce(np.abs(start)) + step * moves
        start = trials[(sign * ratios(trials)).argmin()]
    return start
