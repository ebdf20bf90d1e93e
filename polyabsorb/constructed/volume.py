"""K_T's volume, bracketed with one polytope inside it.

Let P ⊂ K have facets ⟨n_j, x⟩ ≤ b_j, and let w_j be the share of P's volume in the cone over facet
j. Minkowski's first inequality, V(P, …, P, K)^d ≥ vol(P)^(d−1)·vol(K), says that

    vol P ≤ vol K ≤ vol P · (Σ_j w_j·h_K(n_j)/b_j)^d.

So no outer hull is needed, and the terms of the sum show where P needs more points.
"""

import math
from dataclasses import dataclass

import numpy as np

from polyabsorb.arithmetic.arrays import Floats
from polyabsorb.arithmetic.numbers import format_interval
from polyabsorb.constructed.chains import ChainGraph
from polyabsorb.constructed.rays import spanning_points
from polyabsorb.errors import NumericalError
from polyabsorb.runtime.budget import Budget
from polyabsorb.runtime.limits import Limit
from polyabsorb.vectors.finding import About, Finding

MAX_VOLUME_RANK = Limit("max-volume-rank", 7)
"""Beyond this even the first hull has millions of facets."""

_DEFAULT_TOLERANCES = {1: 1e-9, 2: 1e-9, 3: 2e-3, 4: 0.045}
"""Relative widths that take well under a second; `_ROUGH` in higher rank."""
_ROUGH = 0.5

_MOST_FACETS = 400_000
"""Qhull cannot be interrupted, and takes some seconds for this many."""

_JITTER = 1e-7
"""Points move inward by up to this, at random, so that no flat face of K_T holds many of them."""

_ROUNDING = 1e-11
"""The allowance for rounding in the sum of the cones' volumes."""

_FIRST_POINTS_PER_RANK = 8
_CHUNK = 5000
"""Directions evaluated between two looks at the clock."""


@dataclass(frozen=True, repr=False, eq=False)
class Volume(Finding):
    """A bracket on the volume inside span T, in floating point.

    Attributes
    ----------
    lower, upper : float
        `lower` is the volume of a polytope inside the set.
    converged : bool
        Whether upper/lower − 1 is within the tolerance.
    vertices : int
        That polytope's number of vertices.
    """

    lower: float
    upper: float
    converged: bool
    vertices: int

    def _findings(self) -> list[tuple[str, str]]:
        standing = "floating point" if self.converged else "floating point, NOT CONVERGED"
        return [("volume", f"in {format_interval(self.lower, self.upper, 6)}  ({standing})")]


def measure_volume(
    graph: ChainGraph, radii: Floats, tol: float | None, budget: Budget, subject: About
) -> Volume:
    """Add support points where the bound is loosest, until it is within `tol`."""
    rank, random = graph.rank, np.random.default_rng(0)
    if rank == 1:
        return Volume(2 * float(radii[1]), 2 * float(radii[1]), True, 2, **subject)
    tol = _DEFAULT_TOLERANCES.get(rank, _ROUGH) if tol is None else tol
    # The hulls are taken in the coordinates of these axes, in which even a thin K_T is round.
    axes = spanning_points(graph, radii)[1]
    inverse, log_unit = np.linalg.inv(axes), np.linalg.slogdet(axes)[1]

    def support_points(normals: Floats) -> Floats:
        budget.check("measuring K_T")
        units = normals @ inverse.T
        units /= np.hypot.reduce(units, axis=1)[:, None]
        return graph.support_points(units, radii) @ inverse

    fresh = support_points(random.standard_normal((_FIRST_POINTS_PER_RANK * rank, rank)))
    half, fresh = np.zeros((0, rank)), np.vstack([np.eye(rank), fresh])
    while True:
        started = budget.elapsed
        fresh = fresh * (1 - _JITTER * (rank > 2) * random.random((len(fresh), 1)))
        half, normals, cones = _half_hull(np.vstack([half, fresh]))
        blocks = np.array_split(normals, len(normals) // _CHUNK + 1)
        farthest = np.concatenate([support_points(some) for some in blocks])
        gaps = cones / cones.sum() * np.maximum((farthest * normals).sum(axis=1) - 1, 0)
        ratio = (1 + gaps.sum()) ** rank * (1 + _ROUNDING) / (1 - _ROUNDING)
        fresh = _distinct(farthest[np.argsort(-gaps)[: (gaps > _ROUNDING * gaps.max()).sum()]])
        # The width falls like points^(−2/(d−1)) on a smooth body; aim a little past the tolerance.
        wanted = min(1.2 * ((ratio - 1) / tol) ** ((rank - 1) / 2), 2.0)
        fresh = fresh[: math.ceil(len(half) * max(wanted - 1, 0.2))]
        slowdown = 2 * wanted ** (rank // 2)  # The upper bound theorem's growth, with a margin.
        affordable = slowdown * (budget.elapsed - started) < budget.remaining
        stuck = gaps.sum() <= _JITTER * (rank > 2) + _ROUNDING
        if ratio <= 1 + tol or stuck or not affordable or 4 * len(normals) > _MOST_FACETS:
            break
    with np.errstate(over="ignore"):
        lower = float(np.exp(log_unit + math.log(2 * cones.sum()))) * (1 - _ROUNDING)
    if not 0 < lower * ratio < math.inf:
        raise NumericalError("K_T's volume is past the range of floating point")
    return Volume(lower, float(lower * ratio), bool(ratio <= 1 + tol), 2 * len(half), **subject)


def _half_hull(half: Floats) -> tuple[Floats, Floats, Floats]:
    """Of conv ±half, one of each ± pair of vertices, of facets n·x ≤ 1 and of cone volumes."""
    from polyabsorb.polytopes.hulls.qhull import convex_hull  # It loads SciPy.

    points, rank = np.vstack([half, -half]), half.shape[1]
    hull = convex_hull(points)
    generic = np.sqrt(np.arange(rank) + math.pi)
    front = hull.equations[:, :-1] @ generic > 0
    planes = hull.equations[front]
    cones = np.abs(np.linalg.det(points[hull.simplices[front]])) / math.factorial(rank)
    kept = points[hull.vertices]
    return kept[kept @ generic > 0], planes[:, :-1] / -planes[:, -1:], cones


def _distinct(points: Floats) -> Floats:
    """The first of each set of equal rows, in their order."""
    return points[np.sort(np.unique(points.round(12), axis=0, return_index=True)[1])]
