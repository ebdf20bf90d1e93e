"""The fixed-point iterates that the page's slider goes through."""

import math
from dataclasses import dataclass
from itertools import islice

import numpy as np

from polyabsorb.absorbing.iteration import iterate
from polyabsorb.arithmetic.arrays import Floats
from polyabsorb.arithmetic.numbers import format_bound
from polyabsorb.errors import NumericalError
from polyabsorb.minimal.words import Word
from polyabsorb.plots.page.vertices import Routes
from polyabsorb.plots.scene import bodies
from polyabsorb.plots.scene.meshes import Mesh, mesh_of
from polyabsorb.plots.scene.polytope import corner_points
from polyabsorb.plots.scene.subject import OUT_OF_REACH, Subject
from polyabsorb.plots.scene.view import FLAT, View
from polyabsorb.plots.scene.walks import ends_of_endings
from polyabsorb.polytopes.polytope import Polytope, hull_of
from polyabsorb.runtime.budget import Budget
from polyabsorb.vectors.vector_set import VectorSet

_MOST_RANK = 6
_MOST_STEPS = 1000
_MOST_VERTICES = 5000
_MOST_DRAWN = 250
_SECONDS = 1.5
_NEAR = 1 - 1e-3
"""An iterate whose radius is this share of G(T) looks like M_T."""
_MOST_ROUTES = 500
_LATER_ITERATES = 10
_TRIED_NUMBERS = 200
_DIRECTIONS = {False: 300, True: 50}
"""A later iterate keeps its support points in so many directions; by whether rank > 4."""


@dataclass(frozen=True, eq=False)
class Iterate:
    """The iterate with this number, or unless `whole` a polytope inside it."""

    number: int
    polytope: Polytope
    whole: bool = True

    @property
    def text(self) -> str:
        radius = self.polytope.radius
        if self.whole:
            size = f"radius {radius:.5g}, {self.polytope.n_vertices:,} vertices"
            return f"Iterate {self.number:,}: {size}"
        least = format_bound(radius, up=False, digits=5)
        return f"Part of iterate {self.number:,}: radius at least {least}"

    def mesh(self, view: View, span: Floats, budget: Budget) -> Mesh:
        """Its shadow or slice, with fewer vertices if there are many."""
        points, filled = corner_points(self.polytope, budget), view.filled_by(span)
        if not len(filled):
            return Mesh(np.zeros((1, view.dimension)))
        if view.cuts:
            hull_of(self.polytope, budget)
            A, b = self.polytope.inequalities
            if not len(b) or b.min() <= FLAT * b.max():
                raise NumericalError("one is too thin to slice in floating point")
            axes = filled @ view.basis
            points = bodies.corners_of(A @ axes.T, b) @ axes
        mesh = mesh_of(points @ view.basis.T)
        if len(mesh.points) <= _MOST_DRAWN or len(filled) < 3:
            return mesh
        space = np.eye(3)
        body = bodies.Body(space, bodies.farthest_of(mesh.points), mesh.points)
        return bodies.trace(body, View(space), 5e-3, budget)[0]


def some_iterates(T: VectorSet, lower: float, budget: Budget) -> tuple[list[Iterate], str]:
    """The first few, then ever fewer, and the last; and why there are no more."""
    if T.rank > _MOST_RANK:
        return [], f"Iterates are not computed past rank {_MOST_RANK}."
    kept: list[Iterate] = []
    last, why = None, f"The page holds at most {_MOST_STEPS:,} whole iterates."
    seconds = max(min(_SECONDS, budget.remaining), 1e-9)
    try:
        for number, polytope in enumerate(iterate(T, _MOST_STEPS, time_limit=seconds), 1):
            last = Iterate(number, polytope)
            if not kept or number >= 1.3 * kept[-1].number:
                kept.append(last)
            if polytope.radius >= lower * _NEAR:
                why = "They are shown until the radius is within 0.1% of the limit."
                break
            if polytope.n_vertices > _MOST_VERTICES:
                why = "Later ones have too many vertices to be shown whole."
                break
    except OUT_OF_REACH:
        why = f"{'Later ones' if kept else 'They'} take too long to compute whole."
    return (kept if last is None or last is kept[-1] else [*kept, last]), why


def later_iterates(
    first: list[Iterate], subject: Subject, routes: Routes, budget: Budget
) -> list[Iterate]:
    """Parts of the iterates that are too costly to compute whole, until they near M_T.

    Iterate k holds the end of every word of k letters. The last k letters of the words that lead to
    M_T's vertices give points of it that tend to those vertices. Without such words, the worst
    word alone serves.
    """
    frame, worst = subject.frame, subject.walk.word
    if not first or first[-1].polytope.radius >= subject.found.lower * _NEAR:
        return []
    numbers = _later_numbers(first[-1], worst)
    ends = [ends_of_endings(worst, numbers) @ frame.basis]
    for orbit, word in islice(routes.words.items(), _MOST_ROUTES):
        if not budget.expired:
            own = ends_of_endings(word, numbers) @ frame.basis
            carriers = routes.carried_by[routes.orbits == orbit]
            ends += [own @ routes.symmetries[k].T for k in carriers if k >= 0]
    points, later = first[-1].polytope.vertices, []
    tries = np.random.default_rng(0).standard_normal((_DIRECTIONS[frame.rank > 4], frame.rank))
    for number, reached in zip(numbers, np.stack(ends, axis=1), strict=True):
        points = np.concatenate([points, reached, -reached])
        farthest = points[np.linalg.norm(points, axis=1).argmax()]
        half = bodies.farthest_of(points)(np.vstack([tries @ frame.basis, farthest]))
        half = np.concatenate([half, frame.coordinates @ frame.basis])  # So that it is not flat.
        points = np.unique(np.concatenate([half, -half]), axis=0)
        later.append(Iterate(number, Polytope.from_vertices(points, exact=False), whole=False))
    return later


def _later_numbers(last: Iterate, worst: Word) -> list[int]:
    """Lengths at which the worst word's endings have grown by even amounts."""
    spread = np.geomspace(
        last.number + 1.0, max(float(worst.length()), last.number + 1), _TRIED_NUMBERS
    )
    tried = [math.ceil(round(number, 6)) for number in spread.tolist()]
    reached = np.maximum.accumulate(np.linalg.norm(ends_of_endings(worst, tried), axis=1))
    goals = np.linspace(last.polytope.radius, reached[-1] * _NEAR, _LATER_ITERATES + 1)[1:]
    return sorted({tried[place] for place in np.searchsorted(reached[:-1], goals)})
