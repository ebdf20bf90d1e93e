"""Sizes of bracketed sets, and where K_T and the minimal set differ least and most."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from polyabsorb.arithmetic.arrays import Floats
from polyabsorb.arithmetic.numbers import format_interval
from polyabsorb.constructed.constructed_set import ConstructedSet
from polyabsorb.minimal.caps import MAX_HULL_RANK, facet_normals
from polyabsorb.minimal.minimal_set import MinimalSet, bounded_parts
from polyabsorb.polytopes.polytope import Polytope, relative_volume_of
from polyabsorb.results import Result
from polyabsorb.runtime.budget import Budget

_SAMPLE = 1000
_MOST_NORMALS = 4000


@dataclass(frozen=True, repr=False, eq=False)
class Shape(Result):
    """A set between two float polytopes: its volume inside span T, and their vertex counts."""

    volume: tuple[float, float]
    inner_vertices: int
    outer_vertices: int | None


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


def constructed_shape(K: ConstructedSet, budget: Budget) -> Shape:
    found = K.discretize()
    inner = float(relative_volume_of(found.inner, budget))
    growth = found.outer.radius / found.inner.radius
    return Shape((inner, inner * growth**K.rank), found.inner.n_vertices, found.inner.n_vertices)


def minimal_shape(found: MinimalSet, budget: Budget) -> Shape:
    """The set is the product of its parts' sets, so volumes and vertex counts multiply."""
    MAX_HULL_RANK.check(max(part.frame.rank for part in found._parts), "rank of a hull")

    def measure(polytopes: list[Polytope]) -> tuple[float, int]:
        volume = math.prod(float(relative_volume_of(polytope, budget)) for polytope in polytopes)
        return volume, math.prod(polytope.n_vertices for polytope in polytopes)

    inner = measure(
        [Polytope.from_vertices(part.hull_points, exact=False) for part in found._parts]
    )
    if (parts := bounded_parts(found)) is None:
        return Shape((inner[0], math.inf), inner[1], None)
    outer = measure(
        [Polytope.from_inequalities(*part.inequalities(budget), exact=False) for part in parts]
    )
    return Shape((min(inner[0], outer[0]), outer[0]), inner[1], outer[1])


def support_ratios(
    K: ConstructedSet, found: MinimalSet, budget: Budget
) -> tuple[SupportRatio, SupportRatio]:
    """The least and the greatest ratio that a search over directions finds."""
    clouds = [(part.hull_points, part.frame.basis) for part in found._parts]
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
        outer = found.upper
        if (parts := bounded_parts(found)) is not None:
            outer = sum(part.outer_support(u @ part.frame.basis.T, budget)[0] for part in parts)
        high = float(ratios(u)[0])
        extremes.append(
            SupportRatio((min(float(K.support(u)[0] / outer), high), high), tuple(u[0].tolist()))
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
