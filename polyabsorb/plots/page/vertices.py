"""What the page knows of an exact set's vertices: orbits, greedy paths and exact coordinates.

The farthest vertices get the time and the room first.
"""

import json
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from polyabsorb.arithmetic.arrays import Floats, Ints
from polyabsorb.minimal.exact_set import ExactSet
from polyabsorb.minimal.words import Word
from polyabsorb.plots.naming import formula
from polyabsorb.plots.scene.subject import OUT_OF_REACH
from polyabsorb.plots.scene.walks import joined
from polyabsorb.runtime.budget import Budget
from polyabsorb.vectors.frame import Frame

_MOST_ITEMS = 150_000
"""Of the rules of all paths: about half a megabyte of the page."""
_MISS = 1e-3
"""How far from its vertex a path may end, as a share of G(T): less than a pixel."""


@dataclass(frozen=True, eq=False)
class Routes:
    """One greedy path for each orbit, and the symmetries that carry it to the orbit's vertices.

    Attributes
    ----------
    orbits : (count,) the orbit of each vertex.
    carried_by : (count,) the number of each vertex's symmetry; −1 if time or room ran out.
    words : by orbit, a word that leads to its first vertex.
    symmetries : distinct (m, m) matrices.
    """

    orbits: Ints = field(default_factory=lambda: np.zeros(0, dtype=int))
    carried_by: Ints = field(default_factory=lambda: np.zeros(0, dtype=int))
    words: dict[int, Word] = field(default_factory=dict)
    symmetries: list[Floats] = field(default_factory=list)

    def record(self, frame: Frame) -> dict[str, Any]:
        """Each symmetry becomes the letter of the image of each vector of the frame."""
        units = frame.units @ frame.basis
        letters = KDTree(np.stack([units, -units], axis=1).reshape(-1, units.shape[1]))
        return {
            "orbits": self.orbits.tolist(),
            "carriedBy": self.carried_by.tolist(),
            "words": {orbit: word.rules for orbit, word in self.words.items()},
            "symmetries": [letters.query(units @ each.T)[1].tolist() for each in self.symmetries],
        }


def _farthest_first(exact_set: ExactSet) -> list[int]:
    return np.argsort(-np.linalg.norm(exact_set.vertices, axis=1), kind="stable").tolist()


def routes_of(exact_set: ExactSet, frame: Frame, budget: Budget) -> Routes:
    budget.report("finding greedy paths to the vertices of M_T")
    routes = Routes(exact_set.orbits, np.full(exact_set.n_vertices, -1))
    numbers: dict[bytes, int] = {}
    tried, room = set(), _MOST_ITEMS
    for vertex in _farthest_first(exact_set):
        if room <= 0 or budget.expired:
            break
        first, matrix = exact_set.symmetry(vertex)
        if (key := (matrix.round(9) + 0.0).tobytes()) not in numbers:
            numbers[key] = len(routes.symmetries)
            routes.symmetries.append(matrix)
            room -= len(frame)
        routes.carried_by[vertex] = numbers[key]
        if (orbit := int(routes.orbits[vertex])) not in tried:
            tried.add(orbit)
            with suppress(*OUT_OF_REACH):
                routes.words[orbit] = joined(exact_set.witness(first, tol=_MISS).words, frame)
                room -= sum(len(items) + 2 for items, _ in routes.words[orbit].rules)
    return routes


def exact_texts(exact_set: ExactSet, room: int, budget: Budget) -> dict[int, str]:
    """The exact coordinates, by vertex, that fit into so many bytes."""
    budget.report("writing the exact coordinates of the vertices")
    texts = {}
    for vertex in _farthest_first(exact_set):
        if budget.expired:
            break
        if (cells := exact_set.coordinates(vertex)) is not None:
            text = f"({', '.join(map(formula, cells))})"
            if (room := room - len(json.dumps({vertex: text}))) < 0:
                break
            texts[vertex] = text
    return texts
