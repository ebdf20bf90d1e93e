"""Explicit polytopes inside and around K_T, from finite sets in place of its spheres."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from polyabsorb.absorbing.chains import ChainGraph
from polyabsorb.absorbing.check import AbsorbingCheck, absorbing_verdict
from polyabsorb.arrays import Floats
from polyabsorb.budget import Budget
from polyabsorb.errors import InputError
from polyabsorb.limits import Limit
from polyabsorb.polytopes.inputs import check_shape
from polyabsorb.polytopes.polytope import Polytope
from polyabsorb.polytopes.spheres import sphere_inradius, sphere_points, sphere_size
from polyabsorb.results import NOT_IN_JSON, Result
from polyabsorb.vectors.vector_set import VectorSet, frame_of

MAX_RESOLUTION = Limit("max-resolution", 10_000)
MAX_DISCRETIZATION_POINTS = Limit("max-discretization-points", 1_000_000)
MAX_DEFAULT_POINTS = Limit("max-default-discretization-points", 40_000)
MAX_DEFAULT_RANK = Limit("max-default-discretization-rank", 4)

_DEFAULT_RESOLUTIONS = (64, 32, 16, 8)


@dataclass(frozen=True, repr=False, eq=False)
class Discretization(Result):
    """Float polytopes with inner ⊂ K_T ⊂ outer, in T's own coordinates.

    Attributes
    ----------
    resolution : int
        Points on each circle.
    error : float
        A bound on the Hausdorff distance of inner and outer, so also of either from K_T.
    """

    resolution: int
    error: float
    inner: Polytope = field(metadata=NOT_IN_JSON)
    outer: Polytope = field(metadata=NOT_IN_JSON)
    _vectors: VectorSet
    _time_limit: float | None

    @cached_property
    def inner_check(self) -> AbsorbingCheck:
        """Whether the inner polytope absorbs. K_T does, but its approximations need not."""
        return absorbing_verdict(self._vectors, self.inner, Budget(self._time_limit))

    @cached_property
    def outer_check(self) -> AbsorbingCheck:
        return absorbing_verdict(self._vectors, self.outer, Budget(self._time_limit))

    @property
    def absorbing(self) -> bool:
        """The verdict of `inner_check`."""
        return self.inner_check.absorbing


def check_resolution(resolution: int | None, T: VectorSet) -> None:
    """The refusals that need no lattice of flats."""
    check_shape(1, T.ambient_dim, "a discretised K_T")
    if resolution is None:
        MAX_DEFAULT_RANK.check(T.rank, "rank of a discretised K_T with no resolution given")
    elif not isinstance(resolution, int | np.integer) or resolution < 3:
        raise InputError(f"the resolution must be a whole number from 3, not {resolution}")
    else:
        MAX_RESOLUTION.check(resolution, "resolution")


def discretize(
    T: VectorSet, graph: ChainGraph, radii: Floats, resolution: int | None, budget: Budget
) -> Discretization:
    """radii[k] is r_k, scaled to T."""
    size = _point_counter(graph)
    if resolution is None:
        affordable = (n for n in _DEFAULT_RESOLUTIONS if size(n) <= MAX_DEFAULT_POINTS.most // 2)
        resolution = next(affordable, _DEFAULT_RESOLUTIONS[-1])
        MAX_DEFAULT_POINTS.check(size(resolution), "points of K_T at the least default resolution")
    resolution = int(resolution)
    MAX_DISCRETIZATION_POINTS.check(size(resolution), f"points of K_T at resolution {resolution}")
    check_shape(size(resolution), T.ambient_dim, "the discretised K_T")
    growth = [1.0, 1.0] + [1 / sphere_inradius(k, resolution) for k in range(2, graph.rank)]
    none = np.zeros((1, graph.rank))
    inner, outer = [none], [none]
    for upper in range(1, len(graph.ranks)):
        inside, outside = [], []
        for lower in graph.below[upper]:
            budget.check("discretising K_T")
            axes = graph.between(lower, upper)
            sphere = radii[graph.ranks[upper]] * sphere_points(len(axes), resolution) @ axes
            inside.append((inner[lower][:, None] + sphere).reshape(-1, graph.rank))
            outside.append(
                (outer[lower][:, None] + growth[len(axes)] * sphere).reshape(-1, graph.rank)
            )
        inner.append(np.vstack(inside))
        outer.append(np.vstack(outside))
    basis = frame_of(T).basis
    return Discretization(
        resolution,
        _error(radii, growth),
        Polytope.from_vertices(inner[-1] @ basis),
        Polytope.from_vertices(outer[-1] @ basis),
        T,
        budget.time_limit,
    )


def _point_counter(graph: ChainGraph) -> Callable[[int], int]:
    """The number of points at a resolution, found without making them."""

    def size(resolution: int) -> int:
        spheres = np.array([0.0] + [sphere_size(k + 1, resolution) for k in range(graph.rank)])
        counts = np.ones(len(graph.ranks))
        for upper, below in enumerate(graph.below[1:], 1):
            counts[upper] = counts[below] @ spheres[graph.ranks[upper] - graph.ranks[below]]
        return int(counts[-1])

    return size


def _error(radii: Floats, growth: list[float]) -> float:
    """Matching points differ by orthogonal parts r_k (growth − 1); take the worst rank pattern."""
    worst = [0.0, 0.0]
    for rank in range(2, len(radii)):
        gaps = (radii[rank] * (growth[rank - lower] - 1) for lower in range(1, rank))
        worst.append(max(map(math.hypot, worst[1:], gaps)))
    return worst[-1]
