"""What the page knows of M_T's vertices: exact coordinates, orbits, and greedy paths to them."""

import json
from contextlib import suppress
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from scipy.spatial import KDTree

from polyabsorb.arithmetic.arrays import Floats, Ints
from polyabsorb.errors import LimitError
from polyabsorb.minimal.minimal_set import MinimalSet
from polyabsorb.minimal.words import Word
from polyabsorb.plots.subject import OUT_OF_REACH
from polyabsorb.plots.walks import joined
from polyabsorb.plots.wording import formula
from polyabsorb.runtime.budget import Budget
from polyabsorb.vectors.frame import Frame

if TYPE_CHECKING:
    from polyabsorb.minimal.exact_set import ExactSet

_MOST_NUMBERS = 100_000
"""Coordinates of all vertices together: about a megabyte of the page."""
_MOST_CHARACTERS = 1_500_000
_MOST_ITEMS = 200_000
"""What exact coordinates, and what the rules of all paths, may take of the page."""
_MISS = 1e-3
"""How far from its vertex a path may end, as a share of G(T): less than a pixel."""


@dataclass(frozen=True, eq=False)
class Vertices:
    """Points in T's coordinates. Only those of an exact set have more than `points`.

    Attributes
    ----------
    points : (count, m)
    orbits : (count,) the orbit of each.
    exact : the exact coordinates, by vertex, of those for which there was room.
    routes : by orbit, a word that leads to its representative.
    symmetries : the distinct (m, m) matrices that take representatives to vertices.
    carried_by : (count,) the number of each vertex's symmetry; −1 if time ran out.
    """

    points: Floats
    orbits: Ints | None = None
    exact: dict[int, str] = field(default_factory=dict)
    routes: dict[int, Word] = field(default_factory=dict)
    symmetries: list[Floats] = field(default_factory=list)
    carried_by: Ints | None = None

    def letter_maps(self, frame: Frame) -> list[list[int]]:
        """For each symmetry, the letter of the image of each vector of the frame."""
        units = frame.units @ frame.basis
        letters = KDTree(np.stack([units, -units], axis=1).reshape(-1, units.shape[1]))
        return [letters.query(units @ matrix.T)[1].tolist() for matrix in self.symmetries]


def vertices_of(found: MinimalSet, frame: Frame, budget: Budget) -> Vertices | None:
    """None if there are too many for a page. The farthest orbits get the time and room first."""
    exact_set, most = found.exact_set, _MOST_NUMBERS // found.vectors.ambient_dim
    if exact_set is None:
        with suppress(LimitError):
            return Vertices(found.inner_points) if len(found.inner_points) <= most else None
    if exact_set is None or exact_set.n_vertices > most:
        return None
    try:
        points, orbits = exact_set.vertices, exact_set.orbits
    except LimitError:
        return None
    order = np.argsort(-np.linalg.norm(points, axis=1), kind="stable").tolist()
    vertices = Vertices(points, orbits, carried_by=np.full(len(points), -1))
    _add_routes(vertices, exact_set, order, frame, budget.share(0.6))
    room = _MOST_CHARACTERS
    for vertex in order:
        if room <= 0 or budget.expired:
            break
        cells = exact_set.coordinates(vertex)
        if cells is not None:
            vertices.exact[vertex] = f"({', '.join(map(formula, cells))})"
            room -= len(json.dumps(vertices.exact[vertex]))
    return vertices


def _add_routes(
    vertices: Vertices, exact_set: "ExactSet", order: list[int], frame: Frame, budget: Budget
) -> None:
    assert vertices.orbits is not None and vertices.carried_by is not None
    numbers: dict[bytes, int] = {}
    tried, room = set(), _MOST_ITEMS
    for vertex in order:
        if room <= 0 or budget.expired:
            return
        representative, matrix = exact_set.symmetry(vertex)
        if (key := (matrix.round(9) + 0.0).tobytes()) not in numbers:
            numbers[key] = len(vertices.symmetries)
            vertices.symmetries.append(matrix)
            room -= len(frame)
        vertices.carried_by[vertex] = numbers[key]
        if (orbit := int(vertices.orbits[vertex])) in tried:
            continue
        tried.add(orbit)
        with suppress(*OUT_OF_REACH):
            words = exact_set.witness(representative, tol=_MISS).words
            route = vertices.routes[orbit] = joined(words, frame)
            room -= sum(len(items) + 2 for items, _ in route.rules)
