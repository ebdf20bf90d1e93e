"""A search for leaks of a hull of chains: points x of it and vectors t with π_t x ± t outside.

The gauge of π_t x ± t is convex in x, so it is greatest at an extreme point of the shadow along t.
The search tries many points of the chains' spheres, and climbs from the best: the linear program
for the gauge gives a normal u, and the support point for π_t u does at least as well.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from polyabsorb.arithmetic.arrays import Floats, Ints
from polyabsorb.constructed.chains import ChainGraph, in_cylinders
from polyabsorb.constructed.discretization import flag_vertices
from polyabsorb.constructed.rays import cast_rays
from polyabsorb.polytopes.precision.tolerance import TOLERANCE
from polyabsorb.runtime.budget import Budget
from polyabsorb.vectors.finding import About, Finding
from polyabsorb.vectors.frame import Frame

_FIRST_BATCH, _BATCH = 400, 1600
"""Starting points tried at once; most leaks show in the first batch."""

_SIFTED_BATCH = 16_000
"""A leak on a circle may show in only one direction of ten thousand."""

_MOST_BATCHES = 25
"""Of one kind. A hull of spheres is never searched in full, so its samples may end."""

_CLIMBS = 4
_CLIMBERS = 24
"""So many of a batch's best pairs climb, for at most `_CLIMBS` steps."""


@dataclass(frozen=True, repr=False, eq=False)
class LeakSearch(Finding):
    """The worst leak that a search in floating point found. It is true if there is one.

    Attributes
    ----------
    leaks : bool
    point, vector : arrays or None
        A point x of the set and a vector t of ±T such that π_t x + t is outside.
    gauge : float or None
        The set must be enlarged by at least this factor to hold π_t x + t.
    """

    leaks: bool
    point: Floats | None
    vector: Floats | None
    gauge: float | None

    def __bool__(self) -> bool:
        return self.leaks

    def _findings(self) -> list[tuple[str, str]]:
        if self.point is None or self.vector is None:
            return [("leak", "none found  (a search in floating point, not proved)")]
        x, t = (", ".join(f"{c:.10g}" for c in row) for row in (self.point, self.vector))
        return [
            ("leak", f"π_t x + t has gauge {self.gauge:.10g}, so it is outside  (floating point)"),
            ("point x", f"({x})"),
            ("vector t", f"({t})"),
        ]


@dataclass(frozen=True, eq=False)
class Leaks:
    """Leaks in frame coordinates, the worst first.

    Attributes
    ----------
    points : (count, d) points x of the set.
    indices : (count,) the frame's vector t.
    normals : (count, d) unit directions u with ⟨u, π_t x⟩ + |⟨u, t⟩| ≥ gauge · h(u).
    gauges : (count,)
    """

    points: Floats
    indices: Ints
    normals: Floats
    gauges: Floats


def search_for_leak(
    frame: Frame, graph: ChainGraph, radii: Floats, budget: Budget, subject: About
) -> LeakSearch:
    """The worst of `find_leaks`, in T's coordinates."""
    if (found := find_leaks(frame, graph, radii, budget)) is None:
        return LeakSearch(False, None, None, None, **subject)
    vector = frame.coordinates[found.indices[0]]
    vector = vector if vector @ found.normals[0] >= 0 else -vector
    point, gauge = found.points[0] @ frame.basis, float(found.gauges[0])
    return LeakSearch(True, point, vector @ frame.basis + 0.0, gauge, **subject)


def find_leaks(frame: Frame, graph: ChainGraph, radii: Floats, budget: Budget) -> Leaks | None:
    """Some leaks by more than 1e-9. Without skipped ranks, every vertex is tried before None."""
    for points, indices in _starts(frame, graph, radii, budget):
        reached = 0.0
        for _ in range(_CLIMBS):
            found = _gauged(frame, graph, radii, points, indices, budget)
            if found.gauges.max(initial=0) <= reached * (1 + TOLERANCE):
                break
            indices, reached = found.indices, found.gauges[0]
            points = graph.support_points(across(frame, found.normals, indices), radii)
        if (keep := found.gauges > 1 + TOLERANCE).any():
            return Leaks(*(column[keep] for column in vars(found).values()))
    return None


def across(frame: Frame, rows: Floats, indices: Ints) -> Floats:
    """Each row projected along its own vector of the frame."""
    units = frame.units[indices]
    return rows - (rows * units).sum(axis=1, keepdims=True) * units


def _starts(
    frame: Frame, graph: ChainGraph, radii: Floats, budget: Budget
) -> Iterator[tuple[Floats, Ints]]:
    """Batches of points and vectors: extreme points of shadows, and the full chains' vertices."""
    random = np.random.default_rng(0)

    def sample(count: int) -> tuple[Floats, Ints]:
        indices = random.integers(len(frame), size=count)
        return across(frame, random.standard_normal((count, frame.rank)), indices), indices

    directions, indices = sample(_FIRST_BATCH)
    yield graph.support_points(directions, radii), indices
    vertices = flag_vertices(graph, radii, budget)
    pairs = random.permutation(len(vertices) * len(frame))
    for start in range(0, len(pairs), _BATCH)[: _MOST_BATCHES if graph.skip_ranks else None]:
        if graph.skip_ranks and graph.rank > 2:
            # Nearly all of a shadow comes from chains that reach t before span T. The rest is
            # where circles leak, and it is cheap to sift out.
            directions, indices = sample(_SIFTED_BATCH)
            paths = graph.paths(directions, radii)
            rest = np.flatnonzero(~graph.members[paths[-2], indices])[:_BATCH]
            yield graph.points_on(paths[:, rest], directions[rest], radii), indices[rest]
        rows, indices = np.divmod(pairs[start : start + _BATCH], len(frame))
        yield vertices[rows], indices


def _gauged(
    frame: Frame, graph: ChainGraph, radii: Floats, points: Floats, indices: Ints, budget: Budget
) -> Leaks:
    """The few pairs with the greatest gauge of π_t x + t; by symmetry, −t adds nothing."""
    budget.check("searching for a leak")
    images = across(frame, points, indices) + frame.coordinates[indices]
    open_ = np.arange(len(points))
    if graph.skip_ranks:
        open_ = open_[~in_cylinders(frame.units, radii, images)]
    rays = cast_rays(graph, radii, images[open_], budget, 1 + TOLERANCE / 2, greatest_only=True)
    best = np.argsort(-rays.lower)[:_CLIMBERS]
    return Leaks(points[open_[best]], indices[open_[best]], rays.normals[best], rays.lower[best])
