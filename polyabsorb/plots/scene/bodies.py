"""Shadows and slices of symmetric convex bodies, with no hull in more than three dimensions.

A body is known by its support points. Its picture is the hull of the points found so far; each
facet's normal is then probed, until no facet can move out by more than a tolerance.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy.linalg import null_space

from polyabsorb.arithmetic.arrays import Floats
from polyabsorb.errors import OutOfTime
from polyabsorb.plots.scene.meshes import SMOOTH, Mesh, mesh_of, sturdy_hull
from polyabsorb.plots.scene.view import FLAT, View
from polyabsorb.polytopes.programs.highs import LinearProgram
from polyabsorb.runtime.budget import Budget

Oracle = Callable[[Floats], Floats]
"""One answer for each row of directions."""

ROUNDING = 1e-14
"""Of listed points, as a share of their size. A coarser figure merges faces of Gaussian sets."""
_MOST_ROUNDS, _MOST_POINTS, _BATCH = 400, 4000, 128
_TRIAL = 0.2
"""The share of its time after which the pace of an oracle is judged."""


@dataclass(frozen=True, eq=False)
class Body:
    """A body with −K = K that fills the span of the orthonormal rows `span`."""

    span: Floats
    support_points: Oracle
    members: Floats
    """Some points of the body that span it."""
    points: Floats | None = None
    """Those whose hull it is, if they are listed."""
    gauges: Oracle | None = None
    """Given only where they are far cheaper than support points."""

    def sample(self, count: int) -> Floats:
        """Support points in seeded random directions."""
        tries = np.random.default_rng(0).standard_normal((count, len(self.span)))
        return self.support_points(tries @ self.span)


def hull_body(points: Floats, span: Floats, members: Floats) -> Body:
    """The hull of points, with members that may lie outside it."""
    every = np.concatenate([points, members, -members])

    def support_points(directions: Floats) -> Floats:
        blocks = np.array_split(directions, len(directions) * len(every) // 2_000_000 + 1)
        return every[np.concatenate([(some @ every.T).argmax(axis=1) for some in blocks])]

    return Body(span, support_points, members, every)


def paced(oracle: Oracle, budget: Budget) -> Oracle:
    """For an oracle that may be slow: OutOfTime as soon as its pace shows that it cannot finish."""

    def answer(rows: Floats) -> Floats:
        answers, done, start = [], 0, budget.elapsed
        while done < len(rows):  # Each batch doubles what is done.
            answers.append(oracle(rows[done : 2 * done + 1]))
            done += len(answers[-1])
            spent, left = budget.elapsed - start, budget.remaining
            if spent > _TRIAL * left and spent * (len(rows) - done) > left * done:
                raise OutOfTime("drawing")
        return np.concatenate(answers)

    return answer


def spread_directions(dimension: int, count: int) -> Floats:
    """Unit directions that, with their negatives, cover the sphere evenly."""
    places = (np.arange(count) + 0.5) / count
    if dimension == 1:
        return np.ones((1, 1))
    if dimension == 2:
        return np.column_stack([np.cos(np.pi * places), np.sin(np.pi * places)])
    turns, rings = np.pi * (1 + 5**0.5) * np.arange(count), np.sqrt(1 - places**2)
    return np.column_stack([rings * np.cos(turns), rings * np.sin(turns), places])


def trace(
    body: Body, view: View, tolerance: float, budget: Budget, most: int = 0
) -> tuple[Mesh, float]:
    """A picture from inside, and an error: the true one lies within (1 + error) times it.

    The shadow of listed points is the true one if it has at `most` so many corners. A solid has
    edges only if it is the true one. OutOfTime is raised only if there is no picture.
    """
    filled = view.filled_by(body.span)
    axes, dimension = filled @ view.basis, len(filled)
    if not dimension:
        return Mesh(np.zeros((1, view.dimension))), 0.0
    budget.check("drawing")
    listed = None if view.cuts else body.points
    if listed is not None and len((mesh := mesh_of(view.points(listed), ROUNDING)).points) <= most:
        return mesh, 0.0

    if body.gauges is not None and (view.cuts or dimension == len(body.span)):
        near = axes @ body.span.T @ body.span
        lifts = np.linalg.solve(near @ axes.T, near)  # In the span, with `axes` as their shadows.
        points, error = _along_rays(body.gauges, np.asarray(lifts, float), tolerance, budget)
        return mesh_of(points @ filled, crease=SMOOTH), error

    def shadow_probe(directions: Floats) -> tuple[Floats, Floats]:
        found = body.support_points(directions @ axes) @ axes.T
        return found, (found * directions).sum(axis=1)

    probe = _Slicer(body, axes).probe if view.cuts and dimension < len(body.span) else shadow_probe
    found = probe(spread_directions(dimension, 8 * dimension))[0]
    points, error = np.concatenate([found, -found]), np.inf
    known: dict[bytes, float] = {}
    with suppress(OutOfTime):
        for _ in range(_MOST_ROUNDS):
            points, facets, offsets = _half_of_facets(points)
            keys = [row.tobytes() for row in facets.round(9) + 0.0]
            goals = offsets * (1 + tolerance)
            waiting = [k for k, key in enumerate(keys) if known.get(key, np.inf) > goals[k]]
            for start in range(0, len(waiting), _BATCH):
                budget.check("drawing")
                some = waiting[start : start + _BATCH]
                found, bounds = probe(facets[some])
                known.update(zip([keys[k] for k in some], bounds, strict=True))
                found = found[bounds > goals[some]]
                points = np.concatenate([points, found, -found])
            error = min(error, float(([known[key] for key in keys] / offsets).max() - 1))
            if error <= tolerance or len(points) > _MOST_POINTS:
                break
    return mesh_of(points @ filled, crease=SMOOTH * (error > FLAT)), error


def _along_rays(
    gauges: Oracle, axes: Floats, tolerance: float, budget: Budget
) -> tuple[Floats, float]:
    """Boundary points in the span of `axes`, and the error of their hull.

    Each facet's centre is pushed out to the boundary. As 1 − gauge is concave, and 0 at the facet's
    d corners, nowhere on the facet is it more than d times its value at the centre.
    """
    dimension = len(axes)
    centres = spread_directions(dimension, 8 * dimension)
    points = centres / gauges(centres @ axes)[:, None]
    points, error = np.concatenate([points, -points]), np.inf if dimension > 1 else 0.0
    with suppress(OutOfTime):
        while error > tolerance and len(points) <= _MOST_POINTS:
            budget.check("drawing")
            centres = points[sturdy_hull(points / np.abs(points).max()).simplices].mean(axis=1)
            sizes = gauges(centres @ axes)
            depths = dimension * (1 - sizes)
            if depths.max() < 1:
                error = min(error, depths.max() / (1 - depths.max()))
            points = np.concatenate([points, (centres / sizes[:, None])[depths > tolerance / 2]])
    return points, error


def _half_of_facets(points: Floats) -> tuple[Floats, Floats, Floats]:
    """The vertices of a symmetric hull, and the normal and offset of one facet of each ± pair."""
    size = np.abs(points).max()
    if points.shape[1] == 1:
        return np.array([[size], [-size]]), np.ones((1, 1)), np.array([size])
    hull = sturdy_hull(points / size)
    rows = hull.equations[np.unique(hull.equations.round(9) + 0.0, axis=0, return_index=True)[1]]
    rows = rows[rows[:, :-1] @ [1, np.e, np.pi][: points.shape[1]] > 0]
    vertices = points[hull.vertices] if len(points) > 100 else points  # Few may still be flat.
    return vertices, rows[:, :-1], np.maximum(-rows[:, -1], 1e-14) * size


class _Slicer:
    """Maximises over the mixtures of known points that lie in the slice.

    The dual of that linear program tilts the direction out of the slice. The body's support in the
    tilted direction bounds the slice's, and its support point joins the known ones.
    """

    def __init__(self, body: Body, axes: Floats) -> None:
        self.body, self.axes = body, axes
        self.across = null_space(axes @ body.span.T).T @ body.span
        start = np.vstack(
            [body.members, body.support_points(axes), body.sample(4 * len(body.span))]
        )
        self.size = np.abs(start).max()
        self.shadows = np.zeros((0, len(axes)))
        totals = np.append(np.zeros(len(self.across)), 1)
        self.program = LinearProgram(np.zeros((len(totals), 0)), (totals, totals), (0, np.inf))
        self._add(start)

    def _add(self, points: Floats) -> None:
        points = np.unique(np.concatenate([points, -points]), axis=0) / self.size
        columns = np.column_stack([points @ self.across.T, np.ones(len(points))])
        self.program.add_variables(columns, (0, np.inf))
        self.shadows = np.concatenate([self.shadows, points @ self.axes.T])

    def probe(self, directions: Floats) -> tuple[Floats, Floats]:
        """Points of the slice, and upper bounds on its support."""
        found, tilts = map(np.array, zip(*map(self._solve, directions), strict=True))
        lifts = directions @ self.axes + tilts @ self.across
        farthest = self.body.support_points(lifts)
        bounds = (farthest * lifts).sum(axis=1)
        if (better := bounds > (found * directions).sum(axis=1) * (1 + 1e-4)).any():
            self._add(farthest[better])
        return found, bounds

    def _solve(self, direction: Floats) -> tuple[Floats, Floats]:
        weights, duals = self.program.maximize(self.shadows @ direction, "a slice")
        return weights @ self.shadows * self.size, duals[:-1]
