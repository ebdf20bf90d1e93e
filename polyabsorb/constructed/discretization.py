"""Explicit polytopes inside and around K_T, from finite sets in place of its spheres."""

import math
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise

import numpy as np

from polyabsorb.absorbing.check import AbsorbingCheck, absorbing_verdict
from polyabsorb.arithmetic.arrays import Floats, Ints
from polyabsorb.constructed.chains import ChainGraph
from polyabsorb.errors import InputError
from polyabsorb.polytopes.inputs import check_shape
from polyabsorb.polytopes.polytope import Polytope
from polyabsorb.polytopes.spheres import sphere_inradius, sphere_points, sphere_size
from polyabsorb.results import NOT_IN_JSON
from polyabsorb.runtime.budget import Budget
from polyabsorb.runtime.lazy import cached_property
from polyabsorb.runtime.limits import Limit
from polyabsorb.vectors.finding import Finding, about
from polyabsorb.vectors.vector_set import VectorSet, frame_of

MAX_RESOLUTION = Limit("max-resolution", 10_000)
MAX_DEFAULT_POINTS = Limit("max-default-discretization-points", 40_000)
MAX_DEFAULT_RANK = Limit("max-default-discretization-rank", 4)

_DEFAULT_RESOLUTIONS = (64, 32, 16, 8)


@dataclass(frozen=True, repr=False, eq=False)
class Discretization(Finding):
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
    _growth: float
    _vectors: VectorSet
    _time_limit: float | None

    def _findings(self) -> list[tuple[str, str]]:
        return [("resolution", str(self.resolution)), ("error", f"{self.error:.10g}")]

    @cached_property
    def outer(self) -> Polytope:
        """A multiple of `inner`, so it absorbs if that does."""
        return self._growth * self.inner

    @cached_property
    def inner_check(self) -> AbsorbingCheck:
        """Whether the inner polytope absorbs. K_T does, but its approximations need not."""
        return absorbing_verdict(self._vectors, self.inner, Budget(self._time_limit))

    @cached_property
    def outer_check(self) -> AbsorbingCheck:
        """Whether the outer polytope absorbs."""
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
    size = partial(_point_count, graph, graph.below)
    if resolution is None:
        affordable = (n for n in _DEFAULT_RESOLUTIONS if size(n) <= MAX_DEFAULT_POINTS.most // 2)
        resolution = next(affordable, _DEFAULT_RESOLUTIONS[-1])
        MAX_DEFAULT_POINTS.check(size(resolution), "points of K_T at the least default resolution")
    resolution = int(resolution)
    check_shape(size(resolution), T.ambient_dim, f"K_T at resolution {resolution}")
    points = _all_points(graph, graph.below, radii, resolution, budget)
    inner = Polytope.from_vertices(points @ frame_of(T).basis, exact=False)
    growth = 1 / min((sphere_inradius(k, resolution) for k in range(1, graph.rank)), default=1.0)
    error = (growth - 1) * math.hypot(*radii)
    return Discretization(resolution, error, inner, growth, T, budget.time_limit, **about(T))


def chain_points(graph: ChainGraph, radii: Floats, chain: list[int], resolution: int) -> Floats:
    """Points on one chain's product of spheres."""
    gaps = np.diff(graph.ranks[[0, *chain]]).tolist()
    count = math.prod(sphere_size(gap, resolution) for gap in gaps)
    check_shape(count, graph.rank, f"the chain at resolution {resolution}")
    points = np.zeros((1, graph.rank))
    for lower, upper in pairwise([0, *chain]):
        points = _extended(graph, radii, points, lower, upper, resolution)
    return points


def flag_vertices(graph: ChainGraph, radii: Floats, budget: Budget) -> Floats:
    """The 2^d points of each chain that skips no rank."""
    covers = [
        below[graph.ranks[below] == k - 1]
        for below, k in zip(graph.below, graph.ranks, strict=True)
    ]
    check_shape(_point_count(graph, covers, 4), graph.rank, "the vertices of the full chains")
    return _all_points(graph, covers, radii, 4, budget)  # No circle occurs: any resolution does.


def _all_points(
    graph: ChainGraph, below: list[Ints], radii: Floats, resolution: int, budget: Budget
) -> Floats:
    """The points of every chain that takes only the steps in `below`."""
    points = [np.zeros((1, graph.rank))]
    for upper in range(1, len(graph.ranks)):
        pieces = []
        for lower in below[upper]:
            budget.check("discretising K_T")
            pieces.append(_extended(graph, radii, points[lower], lower, upper, resolution))
        points.append(np.vstack(pieces))
    return points[-1]


def _extended(
    graph: ChainGraph, radii: Floats, points: Floats, lower: int, upper: int, resolution: int
) -> Floats:
    """Each point of the lower flat plus each point of the sphere across to the upper."""
    axes = graph.between(lower, upper)
    sphere = radii[graph.ranks[upper]] * sphere_points(len(axes), resolution) @ axes
    return (points[:, None] + sphere).reshape(-1, graph.rank)


def _point_count(graph: ChainGraph, below: list[Ints], resolution: int) -> int:
    """The number of points at a resolution, found without making them."""
    spheres = np.array([0.0] + [sphere_size(k + 1, resolution) for k in range(graph.rank)])
    counts = np.ones(len(graph.ranks))
    for upper, lower in enumerate(below[1:], 1):
        counts[upper] = counts[lower] @ spheres[graph.ranks[upper] - graph.ranks[lower]]
    return int(counts[-1])
