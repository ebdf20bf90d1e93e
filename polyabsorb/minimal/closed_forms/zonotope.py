"""The minimal set of a set that its own reflections preserve: the zonotope Σ[−t, t]."""

from fractions import Fraction

import numpy as np

from polyabsorb.arithmetic import integers
from polyabsorb.arithmetic.arrays import Floats, Ints
from polyabsorb.arithmetic.numbers import sqrt_bounds
from polyabsorb.minimal.part_solution import PartSolution
from polyabsorb.minimal.words import Word
from polyabsorb.runtime.budget import Budget
from polyabsorb.runtime.lazy import cached_property
from polyabsorb.runtime.limits import Limit
from polyabsorb.vectors.frame import Frame

MAX_INEQUALITIES = Limit("max-outer-inequalities", 3_000_000)
_MOST_VERTICES = 60_000
"""Listing more takes longer than all the rest, so the inner polytope is then a sample."""
_MOST_LISTED_RANK = 7
"""An irreducible reflection group of a higher rank has over 9! elements."""


class ZonotopeSolution(PartSolution):
    method = "reflection group"

    def __init__(self, frame: Frame, walls: Ints, positive: Floats) -> None:
        """`walls` and `positive` come from `simple_roots`, which has checked the hypothesis."""
        self.frame, self.walls = frame, walls
        self.roots = frame.units[walls] * positive[walls, None]
        self.vertex = positive @ frame.coordinates
        self.upper = float(np.linalg.norm(self.vertex)) * (1 + 1e-13)
        # The vertex is the one point with ⟨x, t⟩ = ‖t‖² for all simple roots t, so cycling through
        # their maps converges to it, at a rate set by the least singular value.
        letters = tuple(int(2 * t + (positive[t] < 0)) for t in walls)
        rate = np.linalg.svd(self.roots, compute_uv=False)[-1] ** 2
        self.word = Word(frame.coordinates, ((letters, int(200 / rate)),))

    def orbit(self, point: Floats, most: int) -> Floats:
        """Images under the reflections, level by level, until there are more than `most`."""
        levels, size = [point[None]], np.linalg.norm(point)
        while len(levels[-1]) and sum(map(len, levels)) <= most:
            heights = levels[-1] @ self.roots.T
            rows, walls = np.nonzero(heights > 1e-7 * size)
            images = levels[-1][rows] - 2 * heights[rows, walls, None] * self.roots[walls]
            keys = np.round(images / size + 0.123456789, 6)
            levels.append(images[np.unique(keys, axis=0, return_index=True)[1]])
        return np.concatenate(levels)

    @cached_property
    def _vertices(self) -> Floats | None:
        if self.frame.rank > _MOST_LISTED_RANK:
            return None
        vertices = self.orbit(self.vertex, _MOST_VERTICES)
        return vertices if len(vertices) <= _MOST_VERTICES else None

    @property
    def is_sample(self) -> bool:
        if self.exact is not None:
            return self.exact.facts.n_vertices > _MOST_VERTICES
        return self._vertices is None

    @cached_property
    def hull_points(self) -> Floats:
        return self.inner_points(_MOST_VERTICES)

    def inner_points(self, most: int) -> Floats:
        if self._vertices is not None and len(self._vertices) <= most:
            return self._vertices
        directions = np.random.default_rng(0).standard_normal(
            (min(most // 2, 10**7 // len(self.frame)), self.frame.rank)
        )
        half = np.sign(directions @ self.frame.units.T) @ self.frame.coordinates
        return np.concatenate([half, -half])

    def farthest(self, direction: Floats) -> Floats:
        """Ties go the way of the first vertex, so that the point is a vertex."""
        heights = self.frame.units @ direction
        signs = np.sign(np.where(heights == 0, self.frame.units @ self.vertex, heights))
        return signs @ self.frame.coordinates

    def symmetry_to(self, vertex: Floats) -> Floats:
        """Reflect it back through the walls, until it is in the first vertex's chamber."""
        matrix = np.eye(self.frame.rank)
        while (heights := self.roots @ vertex).min() < 0:
            root = self.roots[heights.argmin()]
            vertex = vertex - 2 * heights.min() * root
            matrix = matrix - 2 * np.outer(matrix @ root, root)
        return matrix

    def word_along(self, direction: Floats) -> Word:
        cosines = self.roots @ self.symmetry_to(self.farthest(direction)).T @ self.frame.units.T
        letters = np.stack([cosines, -cosines], axis=2).reshape(len(cosines), -1).argmax(axis=1)
        ((_, repeats),) = self.word.rules
        return Word(self.frame.coordinates, ((tuple(letters.tolist()), repeats),))

    def inequalities(self, budget: Budget) -> tuple[Floats, Floats]:
        """The facets' normals are the images of the chamber's edges."""
        MAX_INEQUALITIES.check(
            2**self.frame.rank * self.frame.rank, "least entries of the zonotope's facets"
        )
        orbits: list[Floats] = []
        for edge in np.linalg.inv(self.roots).T:
            room = MAX_INEQUALITIES.most // self.frame.rank - sum(map(len, orbits))
            orbits.append(self.orbit(edge / np.linalg.norm(edge), room))
            MAX_INEQUALITIES.check(
                sum(map(len, orbits)) * self.frame.rank, "entries of the zonotope's facets"
            )
        normals = np.concatenate(orbits)
        return normals, np.abs(normals @ self.frame.coordinates.T).sum(axis=1)

    def exact_inequalities(self, budget: Budget) -> tuple[list[tuple[int, ...]], list[Fraction]]:
        vectors = self.frame.exact
        assert vectors is not None
        pairs = zip(vectors.lengths_squared, vectors.squares, strict=True)
        below, scales = np.array([sqrt_bounds(length / square) for length, square in pairs]).T
        if (
            below != scales
        ).any():  # A larger multiple absorbs with room for the lengths' rounding.
            scales *= 1 + Fraction(1, 2**50)
        normals = []
        for normal in self.inequalities(budget)[0]:
            budget.check("listing the facets")
            flat = vectors.covectors[np.abs(self.frame.units @ normal) < 1e-7].tolist()
            (exact,) = integers.null_space(flat, self.frame.rank)
            same_side = np.dot(integers.unit_floats(exact, vectors.weights), normal) > 0
            normals.append(exact if same_side else tuple(-x for x in exact))
        offsets = np.abs(np.array(normals, dtype=object) @ vectors.covectors.T) @ scales
        return normals, offsets.tolist()
