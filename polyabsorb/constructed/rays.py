"""Where rays from the origin leave K_T: many small linear programs, solved side by side.

gauge(y) = min Σ λ_j subject to Σ λ_j x_j = y and λ ≥ 0, over all points x_j of K_T. The simplex
method needs only the best column for its dual solution u, and that is K_T's support point. Every
basis bounds the gauge from above by Σ λ_j, and from below by ⟨u, y⟩/h(u). A solver library would
take the programs one at a time; here one call of the support function prices them all.
"""

from dataclasses import dataclass

import numpy as np

from polyabsorb.arithmetic.arrays import Floats
from polyabsorb.constructed.chains import ChainGraph
from polyabsorb.runtime.budget import Budget

_ACCURACY = 1e-11
"""The relative width at which a bracket counts as closed; bases are near singular beyond it."""

_PIVOTS_PER_RANK = 40
"""On a curved part of the boundary the bracket shrinks by a steady factor every d pivots."""

_ROUGH = 0.1
"""A gauge above a level is wanted to this share of its excess."""

_CONTENDERS = 0.5
"""The share of the greatest excess over 1 that another point needs to stay of interest."""

_LEAST_PIVOT = 1e-9
"""A smaller share of the largest pivot would make the basis singular."""


@dataclass(frozen=True, eq=False)
class Rays:
    """What is known of the gauge of n points.

    Attributes
    ----------
    lower, upper : (n,) a bracket on each gauge.
    normals : (n, d) unit directions u with ⟨u, y⟩ = lower·h(u).
    sources : (n, d, d) unit directions, whose support points mix to give each point.
    weights : (n, d) the weights of that mixture; they sum to `upper`.
    """

    lower: Floats
    upper: Floats
    normals: Floats
    sources: Floats
    weights: Floats


def spanning_points(graph: ChainGraph, radii: Floats) -> tuple[Floats, Floats]:
    """d unit directions and their support points; each is the farthest from the earlier's span."""
    units, points = np.zeros((2, graph.rank, graph.rank))
    for k in range(graph.rank):
        units[k] = np.linalg.svd(points)[2][-1]
        points[k] = graph.support_points(units[k, None], radii)[0]
    return units, points


def cast_rays(
    graph: ChainGraph,
    radii: Floats,
    points: Floats,
    budget: Budget,
    level: float | None = None,
    *,
    greatest_only: bool = False,
) -> Rays:
    """Bracket the gauges of non-zero points.

    If only their side of a `level` matters, a bracket is left once it is below the level, or above
    it and narrow beside that distance. With `greatest_only` the level rises with the best gauge.
    """
    count, rank = points.shape
    sources, bases = (np.tile(start, (count, 1, 1)) for start in spanning_points(graph, radii))
    lower, weights, normals = np.zeros(count), np.zeros((count, rank)), np.zeros((count, rank))
    live = np.arange(count)
    for pivots_left in reversed(range(_PIVOTS_PER_RANK * rank)):
        budget.check("solving linear programs over K_T")
        signed = _mixture(bases[live], points[live])
        flips = np.where(signed < 0, -1.0, 1.0)[..., None]  # K_T is symmetric.
        bases[live] *= flips
        sources[live] *= flips
        weights[live] = np.abs(signed)
        units = _mixture(bases[live].mT, np.ones((len(live), rank)))
        units /= np.linalg.norm(units, axis=1, keepdims=True)
        entering = graph.support_points(units, radii)
        bounds = (units * points[live]).sum(axis=1) / (units * entering).sum(axis=1)
        better = bounds > lower[live]
        lower[live[better]], normals[live[better]] = bounds[better], units[better]
        low, high = lower[live], weights[live].sum(axis=1)
        wide = high > low * (1 + _ACCURACY)
        if level is not None:
            if greatest_only:
                level = max(level, 1 + (lower.max(initial=0) - 1) * _CONTENDERS)
            wide &= (high > level) & (high - low > _ROUGH * (low - level))
        live, units, entering = live[wide], units[wide], entering[wide]
        if not len(live) or not pivots_left:
            break
        rates = _mixture(bases[live], entering)
        usable = rates > _LEAST_PIVOT * np.abs(rates).max(axis=1, keepdims=True)
        leaving = np.where(usable, weights[live] / np.where(usable, rates, 1), np.inf).argmin(1)
        changed = bases[live]
        changed[np.arange(len(live)), leaving] = entering
        # Points of a curved boundary come so close that rounding can make a basis singular.
        regular = np.linalg.slogdet(changed)[0] * np.linalg.slogdet(changed.mT)[0] != 0
        live, leaving = live[regular], leaving[regular]
        bases[live, leaving], sources[live, leaving] = entering[regular], units[regular]
    return Rays(lower, weights.sum(axis=1), normals, sources, weights)


def _mixture(bases: Floats, points: Floats) -> Floats:
    """The weights that combine the rows of each basis into its point."""
    return np.asarray(np.linalg.solve(bases.mT, points[..., None])[..., 0], dtype=float)
