"""Sizes of bracketed sets, and where K_T and the minimal set differ least and most."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from polyabsorb.arithmetic.arrays import Floats
from polyabsorb.arithmetic.numbers import exact_sqrt, format_interval
from polyabsorb.comparison.facets import facets_of
from polyabsorb.constructed.constructed_set import ConstructedSet
from polyabsorb.minimal.caps import MAX_HULL_RANK, facet_normals
from polyabsorb.minimal.exact_set import ExactSet
from polyabsorb.minimal.minimal_set import MinimalSet, bounded_parts
from polyabsorb.polytopes.polytope import Polytope, relative_volume_of
from polyabsorb.results import Result
from polyabsorb.runtime.budget import Budget

_SAMPLE = 1000
_MOST_NORMALS = 4000
ROUNDING = 1e-12
"""What floating point may do to a support or a ratio; brackets are widened by it."""
_VOLUME_ERROR = 1e-10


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
        along = ", ".join(f"{round(x, 4) + 0.0:g}" for x in self.direction[:12])
        return (
            f"{format_interval(*self.ratio, 5)} along ({along}{', …' * (len(self.direction) > 12)})"
        )


def constructed_shape(K: ConstructedSet) -> Shape:
    MAX_HULL_RANK.check(K.rank, "rank of a hull")
    found = K.volume()
    return Shape((found.lower, found.upper), found.vertices, found.vertices)


def minimal_shape(found: MinimalSet, budget: Budget) -> Shape:
    """The set is the product of its parts' sets: volumes and vertices multiply, and facets add."""
    MAX_HULL_RANK.check(max(part.frame.rank for part in found.parts), "rank of a hull")
    if found.exact_set is not None:
        return _exact_shape(found.exact_set, budget)

    def measure(polytopes: list[Polytope]) -> tuple[float, int]:
        volume = math.prod(float(relative_volume_of(polytope, budget)) for polytope in polytopes)
        return volume, math.prod(polytope.n_vertices for polytope in polytopes)

    inner = measure([Polytope.from_vertices(part.hull_points, exact=False) for part in found.parts])
    if (parts := bounded_parts(found)) is None:
        return Shape((inner[0], math.inf), inner[1], None)
    outer = inner
    if found.distance != 0:
        outer = measure(
            [Polytope.from_inequalities(*part.inequalities(budget), exact=False) for part in parts]
        )
    return Shape((min(inner[0], outer[0]), outer[0]), inner[1], outer[1])


def _exact_shape(found: ExactSet, budget: Budget) -> Shape:
    facets = [facets_of(part, budget) for part in found.parts]
    volume, count = math.prod(part.volume for part in facets), found.n_vertices
    counts = [part.n_facets for part in facets if part.n_facets is not None]
    squares = [part.volume_squared for part in facets if part.volume_squared is not None]
    return Shape(
        (volume * (1 - _VOLUME_ERROR), volume * (1 + _VOLUME_ERROR)),
        count,
        count,
        count,
        sum(counts) if len(counts) == len(facets) else None,
        all(part.is_exact for part in facets),
        exact_sqrt(Fraction(math.prod(squares))) if len(squares) == len(facets) else None,
    )


def max_norm(found: MinimalSet, budget: Budget) -> tuple[float, float]:
    """A bracket on the largest coordinate of any point of M_T, in floating point."""
    upper = float(_outer_support(found, [part.frame.basis.T for part in found.parts], budget).max())
    if found.exact_set is not None:
        return upper, upper
    lower = sum(np.abs(part.hull_points @ part.frame.basis).max(axis=0) for part in found.parts)
    return min(float(np.max(lower)), upper), upper


def _outer_support(found: MinimalSet, units: list[Floats], budget: Budget) -> Floats:
    """`units` holds some unit vectors, once in each part's coordinates."""
    if (parts := bounded_parts(found)) is None:
        return np.full(len(units[0]), found.upper)
    supports = np.zeros(len(units[0]))
    for part, inside in zip(parts, units, strict=True):
        sizes = np.linalg.norm(inside, axis=1)
        if (seen := sizes > ROUNDING).any():
            own = part.outer_support(inside[seen] / sizes[seen, None], budget)
            supports[seen] += own * sizes[seen]
    return supports


def lies_in(found: MinimalSet, K: ConstructedSet) -> bool:
    """K_T has T's symmetries, so one vertex of each orbit will do."""
    points = found.inner_points
    if found.exact_set is not None and len(points) == found.exact_set.n_vertices > _SAMPLE:
        points = found.exact_set.vertices[np.unique(found.exact_set.orbits, return_index=True)[1]]
    return bool(K.contains(points).all())


def support_ratios(
    K: ConstructedSet, found: MinimalSet, budget: Budget
) -> tuple[SupportRatio, SupportRatio]:
    """The least and the greatest ratio that a search over directions finds."""
    clouds = [(part.hull_points, part.frame.basis) for part in found.parts]
    basis = np.concatenate([axes for _, axes in clouds])
    random = np.random.default_rng(0)

    def inner_support(directions: Floats) -> Floats:
        blocks = np.array_split(directions, len(directions) // 200 + 1)
        return np.concatenate(
            [
                sum((some @ axes.T @ points.T).max(axis=1) for points, axes in clouds)
                for some in blocks
            ]
        )

    def ratios(directions: Floats) -> Floats:
        budget.check("comparing support functions")
        return K.support(directions) / inner_support(directions)

    starts = [random.standard_normal((_SAMPLE, len(basis))) @ basis]
    for points, axes in clouds:
        if len(axes) <= MAX_HULL_RANK.most:  # The greatest ratio is at a facet of the inner set.
            starts.append(random.permutation(facet_normals(points, budget))[:_MOST_NORMALS] @ axes)
    directions = np.concatenate(starts)
    directions /= np.linalg.norm(directions, axis=1)[:, None]
    values, extremes = ratios(directions), []
    for sign in (1, -1):
        start = directions[(sign * values).argmin()]
        u = _descend(lambda some, sign=sign: sign * ratios(some), start, basis, random)[None]  # type: ignore[misc]
        outer = _outer_support(found, [u @ axes.T for _, axes in clouds], budget)[0]
        high = float(ratios(u)[0])
        low = min(float(K.support(u)[0] / outer), high)
        extremes.append(
            SupportRatio((low * (1 - ROUNDING), high * (1 + ROUNDING)), tuple(u[0].tolist()))
        )
    return extremes[0], extremes[1]


def _descend(
    cost: Callable[[Floats], Floats], start: Floats, basis: Floats, random: np.random.Generator
) -> Floats:
    """Random local search on the sphere; the ratio is not smooth."""
    for step in 0.1 * 0.7 ** np.arange(24):
        trials = (
            start
            + step
            * np.vstack([np.zeros(len(basis)), random.standard_normal((40, len(basis)))])
            @ basis
        )
        trials /= np.linalg.norm(trials, axis=1)[:, None]
        start = trials[cost(trials).argmin()]
    return start
