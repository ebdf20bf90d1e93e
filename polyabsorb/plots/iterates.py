"""The fixed-point iterates that the page's slider goes through."""

from dataclasses import dataclass

import numpy as np

from polyabsorb.absorbing.iteration import iterate
from polyabsorb.arithmetic.arrays import Floats
from polyabsorb.plots import bodies
from polyabsorb.plots.meshes import Mesh, mesh_of
from polyabsorb.plots.subject import OUT_OF_REACH
from polyabsorb.plots.view import View
from polyabsorb.polytopes.polytope import Polytope
from polyabsorb.runtime.budget import Budget
from polyabsorb.vectors.vector_set import VectorSet

_MOST_RANK = 6
_MOST_STEPS = 1000
_MOST_VERTICES = 5000
_MOST_DRAWN = 400
_SECONDS = 2.0


@dataclass(frozen=True, eq=False)
class Iterate:
    number: int
    polytope: Polytope

    def mesh(self, view: View, span: Floats, budget: Budget) -> Mesh:
        """Its shadow or slice, with fewer vertices if there are many."""
        points, filled = self.polytope.vertices, view.filled_by(span)
        if not len(filled):
            return Mesh(np.zeros((1, view.dimension)))
        if view.cuts:
            A, b = self.polytope.inequalities
            axes = filled @ view.basis
            points = bodies.corners_of(A @ axes.T, b) @ axes
        mesh = mesh_of(points @ view.basis.T)
        if len(mesh.points) <= _MOST_DRAWN or len(filled) < 3:
            return mesh
        space = np.eye(3)
        body = bodies.Body(space, bodies.farthest_of(mesh.points), mesh.points)
        return bodies.trace(body, View(space), 5e-3, budget).mesh


def some_iterates(T: VectorSet, lower: float, budget: Budget) -> tuple[list[Iterate], str]:
    """The first few, then ever fewer, and the last; and why there are no more."""
    if T.rank > _MOST_RANK:
        return [], f"Iterates are not computed past rank {_MOST_RANK}."
    kept: list[Iterate] = []
    last, why = None, f"The page holds at most {_MOST_STEPS:,} iterates."
    seconds = max(min(_SECONDS, budget.remaining), 1e-9)
    try:
        for number, polytope in enumerate(iterate(T, _MOST_STEPS, time_limit=seconds), 1):
            last = Iterate(number, polytope)
            if not kept or number >= 1.2 * kept[-1].number:
                kept.append(last)
            if polytope.radius >= lower * (1 - 1e-3):
                why = "The last one shown is within 0.1% of the lower bound on G(T)."
                break
            if polytope.n_vertices > _MOST_VERTICES:
                why = "Later ones have too many vertices for this page."
                break
    except OUT_OF_REACH:
        why = f"{'Later ones' if kept else 'They'} take too long to compute for this page."
    return (kept if last is None or last is kept[-1] else [*kept, last]), why
