"""The rounds of the solver: offsets, cones, radius, points, new directions."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from polyabsorb.arithmetic.arrays import Floats
from polyabsorb.errors import NumericalError
from polyabsorb.minimal.bracket.directions.growth import Growth, Targets
from polyabsorb.minimal.bracket.directions.snapping import snapping_floor
from polyabsorb.minimal.bracket.geometry import projected
from polyabsorb.minimal.bracket.inner.arrows import inner_arrows, outer_arrows
from polyabsorb.minimal.bracket.inner.cycles import follow
from polyabsorb.minimal.bracket.inner.unroll import farthest_step, farthest_word
from polyabsorb.minimal.bracket.mesh import Mesh
from polyabsorb.minimal.bracket.outer.cover import cover_shadows
from polyabsorb.minimal.bracket.outer.enclosure import SLACK, Enclosure
from polyabsorb.minimal.bracket.outer.offsets import Occupancy, Terms, solve_offsets
from polyabsorb.minimal.bracket.stall import StallRule, Standing
from polyabsorb.minimal.bracket.template import bytes_per_node
from polyabsorb.minimal.caps import facet_normals, one_per_orbit
from polyabsorb.minimal.part_solution import thinned
from polyabsorb.minimal.words import Word
from polyabsorb.runtime.budget import Budget
from polyabsorb.runtime.limits import MAX_MEMORY
from polyabsorb.vectors.symmetry import Symmetries

TEMPLATE_COPIES = 8
"""Memory over the template's own bytes: three copies, and room to factorise and to certify."""
_MOST_HULL_POINTS = 40_000
"""Inner points whose hull is taken in each round: seconds of work in rank 4."""
_MOST_CONES = 200_000
"""In one cover. Each is a few lines of the certificate."""
_NEAR = 0.2
"""Directions within this × δ × the width reached are moved onto the flats they nearly meet. Closer
ones would only add tiny steps, whose errors keep a coarse template from closing."""
_FINEST_LEVEL = 0.1
"""A round works at the precision reached, but no finer than this share of the tolerance."""
_MOST_MARGIN, _MARGIN_OF_LEVEL = 0.01, 0.3
"""Rows within this share of their node's best are solved: they may bind once the offsets move."""
_STRETCH_OF_LEVEL = 0.01
"""Steps are lengthened by this share of the precision, so that near ties do not switch a policy."""
_RADIUS_ROOM = 1.5
"""The slack is set before the offsets are known, so it allows for a radius so much larger."""
_FIRST_DAMPING, _DAMPING_DROP, _DAMPING_STEP = 0.1, 4, 1e-3
"""Damping drops while the damped bound is within twice the lower. It is then doubled, or moved
halfway to 1 and a step more, until the offsets have a solution."""
_PASSES, _PASSES_IF_LARGE, _LARGE = 3, 8, 8000
"""Passes over the inner points in a round. They are cheap beside a large template's rows."""
_COVER_OF_TOL, _COVER_OF_WIDTH, _COVER_IF_DAMPED = 0.05, 0.1, 0.03
"""What the cover may add to the radius. A damped one only points at far directions."""
_LEAST_FAR, _FAR_ONE_IN, _FAR_DEPTH = 50, 10, 0.5
"""The farthest cones are looked at; those in the upper half of the bracket become goals."""
_MEASURE_FROM = 0.01
"""The distance needs a hull, which is wasted while the radius is wider than this."""
_CELL_OF_DISTANCE = 0.05
"""Thinning the inner points may cost this share of the distance that is wanted."""
_NORMALS_A_BLOCK = 200
"""Bounds the table of facets against inner points."""
_ROUNDING, _TINY = 1e-15, 1e-300
"""They keep the goals' weights from all being 0."""


@dataclass(frozen=True)
class Goal:
    """A relative width for the radius and, if given, a distance between inner and outer."""

    tol: float
    distance: float | None = None


class BracketSearch:
    """Lengths are in units of the longest vector. The bounds only tighten until the goal."""

    word: Word
    """It reaches `lower`."""

    def __init__(
        self,
        group: Symmetries,
        mesh: Mesh,
        delta: float,
        damping: float = _FIRST_DAMPING,
        known_width: float = 1.0,
    ) -> None:
        self.group, self.mesh, self.delta, self.damping = group, mesh, delta, damping
        self._known_width = known_width
        self.best: Enclosure | None = None
        self.lower, self.distance = 0.0, math.inf
        self.measured_points = np.empty((0, group.frame.rank))
        """The inner points from which `best` is at most `distance` away."""
        self._growth, self._random = Growth(mesh), np.random.default_rng(0)
        self._excess = math.inf  # Of the latest offsets over `lower`, damped or not.
        self._improve_points()

    @property
    def upper(self) -> float:
        return math.inf if self.best is None else self.best.upper

    @property
    def width(self) -> float:
        return max(self.upper / self.lower - 1, 0.0)

    @property
    def level(self) -> float:
        """The relative precision reached, in this run or before it; finer work would be wasted."""
        return min(self.width, self._known_width)

    def run(self, goal: Goal, budget: Budget, after_round: Callable[[], None]) -> str | None:
        """Work until the goal is met (None) or cannot be (the reason). May raise OutOfTime."""
        stall, mesh = StallRule(goal.tol), self.mesh
        while True:
            before = self._standing
            level = shape = max(self.level, _FINEST_LEVEL * goal.tol)
            if goal.distance is not None:
                shape = max(level, min(self.distance / self.lower, 1.0))
            margin = min(_MOST_MARGIN, _MARGIN_OF_LEVEL * shape)
            occupancy, terms = self._solve_offsets(level, budget)
            mesh.reindex()
            mesh.tighten(margin, budget)
            self._improve_points()
            earlier = self.best
            goals = self._far_directions(self._bound_radius(terms, goal, budget))
            if goal.distance is not None and self.width < max(goal.tol, _MEASURE_FROM):
                gaps = self._measure_distance(goal.distance, self.best is not earlier, budget)
                goals = gaps if self.width <= goal.tol else goals.joined(gaps)
            after_round()
            if self.width <= goal.tol and (goal.distance is None or self.distance <= goal.distance):
                return None
            template_bytes = mesh.size * bytes_per_node(*mesh.geo.units.shape)
            if TEMPLATE_COPIES * template_bytes > MAX_MEMORY.most:
                return f"limit {MAX_MEMORY.name}"
            near = max(_NEAR * self.delta * level * stall.finer, snapping_floor(self.delta))
            added = self._growth.grow(goals, occupancy, near, margin, budget)
            rounding = self._growth.steps * terms.slack / self.lower
            if reason := stall.after_round(before, self._standing, level, added, rounding):
                return reason

    @property
    def _standing(self) -> Standing:
        return Standing(self.lower, self.width, self.distance)

    def plant(self, word: Word) -> None:
        """Give the word's end point to each direction in which an image of it is the farthest."""
        geo, template, history = self.mesh.geo, self.mesh.template, self.mesh.history
        entry, entered = history.add_word(word, template.last_entries)
        point = entered.maps()[-1][:-1, -1] / self.group.frame.lengths.max()
        images = geo.matrices @ point
        blocks = np.array_split(template.directions, template.size // _NORMALS_A_BLOCK + 1)
        elements = np.concatenate([(some @ images.T).argmax(axis=1) for some in blocks])
        reaches = np.einsum("ia,ia->i", template.directions, images[elements])
        nodes = np.flatnonzero(reaches > template.reaches)
        if len(nodes):
            template.last_entries[nodes] = entry
            template.last_entries[nodes] = history.moved(
                template.last_entries, nodes, elements[nodes]
            )
            template.points[nodes], template.reaches[nodes] = (
                images[elements[nodes]],
                reaches[nodes],
            )
            self._raise_lower()

    def _raise_lower(self) -> None:
        """The word is read at once: a node may later swap this point for a shorter one."""
        if (reached := farthest_step(self.mesh)[0]) > self.lower:
            self.lower, self.word = reached, farthest_word(self.mesh, self.group)

    def _solve_offsets(self, level: float, budget: Budget) -> tuple[Occupancy, Terms]:
        template = self.mesh.template
        radius = _RADIUS_ROOM * min(self.upper, 2 * template.offsets.max())
        terms = Terms(_STRETCH_OF_LEVEL * level, 2 * SLACK * radius, 2 * radius, 0.0)
        if (occupancy := solve_offsets(template, terms, budget)) is not None:
            return occupancy, terms
        self.damping /= _DAMPING_DROP if self._excess < 1 else 1
        while self.damping < 1:
            terms = terms._replace(damping=self.damping)
            if (occupancy := solve_offsets(template, terms, budget)) is not None:
                return occupancy, terms
            self.damping = min(2 * self.damping, (1 + self.damping) / 2 + _DAMPING_STEP)
        raise NumericalError("the offsets have no solution, however damped")

    def _improve_points(self) -> None:
        geo, template, history = self.mesh.geo, self.mesh.template, self.mesh.history
        for turn in range(_PASSES if template.size < _LARGE else _PASSES_IF_LARGE):
            follow(geo, template, history, outer_arrows(template, self._random if turn else None))
            index = self.mesh.index_points() if turn else None
            follow(geo, template, history, inner_arrows(geo, template, index))
        self._raise_lower()

    def _bound_radius(self, terms: Terms, goal: Goal, budget: Budget) -> Enclosure:
        def good_enough(height: float) -> float:
            spare = _COVER_IF_DAMPED if terms.damping else _COVER_OF_TOL * goal.tol
            return height * (1 + spare) + _COVER_OF_WIDTH * abs(height - self.lower)

        mesh = self.mesh
        cover = cover_shadows(mesh.geo, mesh.solve, good_enough, _MOST_CONES, budget)
        found = Enclosure(mesh.geo, mesh.template, cover, terms)
        self._excess = found.upper / self.lower - 1
        wanted = found.upper <= max(self.upper, self.lower * (1 + goal.tol))
        if wanted and not terms.damping:
            self.best = Enclosure(mesh.geo, mesh.template.padded(mesh.size), cover, terms)
            self.distance = math.inf
        return found

    def _far_directions(self, found: Enclosure) -> Targets:
        """Where the shadows stick out most, weighted by how far they pass the inner radius."""
        geo, cover = self.mesh.geo, found.cover
        along = geo.representatives[cover.orbit[cover.leaves[:, 0]]]
        sizes = np.linalg.norm(found.apexes, axis=1)
        count = _LEAST_FAR + len(sizes) // _FAR_ONE_IN
        far = np.argsort(-np.hypot(sizes, geo.lengths[along]))[:count]
        directions = found.apexes[far] / sizes[far, None]
        cones, values, _ = self.mesh.solve(directions, along[far])
        heights = np.hypot(values, geo.lengths[along[far]])
        top = heights.max()
        bar = top - _FAR_DEPTH * abs(top - self.lower) - _ROUNDING * top
        excess = np.maximum(heights - bar, 0)
        targets = Targets(
            directions, along[far], cones, excess / excess.sum(), np.full(len(far), -1)
        )
        return targets.take(np.flatnonzero(excess))

    def inner_points(self, most: int, cell: float = 0.0) -> Floats:
        """The points π_t x ± t with all their images, thinned."""
        template, geo = self.mesh.template, self.mesh.geo
        nodes, along = np.nonzero(template.gains == 0)
        middles = projected(geo, template.points[nodes], along)
        steps = geo.units[along] * geo.lengths[along, None]
        points = one_per_orbit(self.group, np.concatenate([middles + steps, middles - steps]))
        # Thinned loosely before the images are made, to bound memory, and closely after.
        points = thinned(points, max(8, 3 * most // len(self.group)), cell)
        half = np.concatenate(points @ geo.matrices[: len(self.group) // 2].transpose(0, 2, 1))
        half = thinned(half * np.sign(half @ geo.pole)[:, None], most // 2)
        return np.concatenate([half, -half])

    def _measure_distance(self, wanted: float, is_best: bool, budget: Budget) -> Targets:
        """An outer set within a factor s of the inner on the inner's facets lies in s·inner."""
        points = self.inner_points(_MOST_HULL_POINTS, _CELL_OF_DISTANCE * wanted)
        normals = one_per_orbit(self.group, facet_normals(points, budget))
        values, along, cones = self.mesh.support(normals, budget)
        offsets = np.concatenate(
            [
                (some @ points.T).max(axis=1)
                for some in np.array_split(normals, len(normals) // _NORMALS_A_BLOCK + 1)
            ]
        )
        gaps = (values / offsets - 1) * self.lower
        if is_best:
            self.distance, self.measured_points = max(float(gaps.max()), 0.0), points
        wide = np.flatnonzero(gaps >= min(wanted / 2, gaps.max()))
        weights = np.abs(gaps[wide]) + _TINY
        targets = projected(self.mesh.geo, normals[wide], along[wide])
        return Targets(
            targets, along[wide], cones.take(wide), weights / weights.sum(), np.full(len(wide), -1)
        )
