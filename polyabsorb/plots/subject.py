"""The sets of one result, ready to be put in any view."""

import math
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from polyabsorb.arithmetic.arrays import Floats
from polyabsorb.arithmetic.numbers import format_bound, format_interval
from polyabsorb.comparison.compare import Comparison
from polyabsorb.constructed.constructed_set import ConstructedSet
from polyabsorb.errors import InputError, LimitError, NumericalError, OutOfTime
from polyabsorb.minimal.closed_forms.zonotope import ZonotopeSolution
from polyabsorb.minimal.minimal_set import MinimalSet, bounded_parts
from polyabsorb.minimal.part_solution import PartSolution
from polyabsorb.minimal.words import Word
from polyabsorb.plots import bodies, wording
from polyabsorb.plots.bodies import Body, Oracle, Traced
from polyabsorb.plots.chain_pieces import chain_pieces
from polyabsorb.plots.layers import STYLES, Layer, Scene, dots_layer
from polyabsorb.plots.meshes import Mesh, mesh_of
from polyabsorb.plots.view import Kind, View, chosen_view, natural_view
from polyabsorb.plots.walks import Walk, joined, short_walk
from polyabsorb.runtime.budget import Budget
from polyabsorb.vectors.vector_set import frame_of

Drawable = Comparison | MinimalSet | ConstructedSet

NAMES = ("constructed", "outer", "inner", "lattice", "path", "vectors")
OUT_OF_REACH = (LimitError, NumericalError, OutOfTime)

_TOLERANCES = {(False, False): 2e-4, (False, True): 1e-3, (True, False): 1e-3, (True, True): 1.5e-2}
"""By whether the view is solid, and whether it is a slice."""
_ROUGH = 0.02
"""A picture that may be short of its set by more than this says so."""
_NO_GAP = 1e-11
"""Inner and outer sets this close, as a share of the radius, differ by rounding alone."""


class Subject:
    """K_T, the bracket on M_T, the lattice set, a greedy path and T, where a result has them."""

    def __init__(self, result: Drawable, budget: Budget) -> None:
        if not isinstance(result, Drawable):
            raise InputError(
                "expected the result of compare, minimal_set or constructed_set, "
                f"not a {type(result).__name__}"
            )
        self.minimal = result if isinstance(result, MinimalSet) else None
        self.constructed = result if isinstance(result, ConstructedSet) else None
        self.lattice = None
        if isinstance(result, Comparison):
            self.minimal, self.constructed = result.minimal, result.constructed
            self.lattice, self.vectors = result.lattice, result.vectors
        else:
            self.vectors = result.vectors
        self.warnings = result.warnings
        self.frame = frame_of(self.vectors)
        self._budget = budget

    @property
    def headline(self) -> str:
        """The figures that the picture stands for."""
        lines = []
        if (K := self.constructed) is not None:
            radius = format_bound(K.radius, up=True, digits=6)
            size = f"≈ {K.radius:.6g}" if K.converged else f"≤ {radius}"
            lines.append(
                f"radius of {K.label} {size if K.radius < math.inf else 'overflows floats'}"
            )
            if not K.guaranteed:
                lines.append("NOT PROVED to absorb")
        if (found := self.minimal) is not None and found.exact_set is not None:
            lines.append(f"{wording.exact_radius(found)}, proved")
        elif found is not None:
            digits = 8 if found.width < 1e-3 else 4
            bracket = format_interval(found.lower, found.upper, digits)
            lines.append(f"G(T) in {bracket}, {standing(found)}")
        elif not self.vectors.is_exact:
            lines.append("NOT PROVED: float data")
        return ";  ".join(lines)

    @cached_property
    def closed(self) -> bool:
        """Whether the inner set is all of M_T, exactly or in floating point."""
        assert self.minimal is not None
        return all(
            isinstance(part, ZonotopeSolution)
            or (
                not part.is_sample
                and part.distance is not None
                and part.distance <= _NO_GAP * self.minimal.lower
            )
            for part in self.minimal.parts
        )

    @property
    def radius_name(self) -> str:
        """What `minimal.lower` may be called, to three digits."""
        assert self.minimal is not None
        return "G(T)" if self.minimal.width < 1e-4 else "the lower bound on G(T)"

    def view(self, plane: Any, kind: Kind) -> View:
        if plane is None:
            return natural_view(self.frame.basis, self.landmarks).of(self.frame.basis, kind)
        return chosen_view(plane, self.vectors.ambient_dim).of(self.frame.basis, kind)

    @cached_property
    def landmarks(self) -> Floats:
        """Points that span T and show which way the minimal set is widest."""
        if self.minimal is None:
            return self._members
        end, rank = self.walk.sums[-1], self.frame.rank
        tries = np.random.default_rng(0).standard_normal((200, rank)) @ self.frame.basis
        # Symmetry makes many points the farthest; the one where the path ends goes first.
        return np.vstack([2 * end, self._inner.support_points(tries), self._members])

    @cached_property
    def walk(self) -> Walk:
        assert self.minimal is not None
        return short_walk(self.minimal)

    @cached_property
    def worst_word(self) -> Word:
        return joined(self.walk.words, self.frame)

    def scene(self, view: View, budget: Budget, show: Iterable[str] = NAMES) -> Scene:
        """What is out of reach, in size or in time, is left out with a note."""
        scene, show = Scene(view), set(show)
        if self.minimal is not None and show & {"inner", "outer"}:
            self._add_minimal(scene, show, budget.share(0.6))
        if self.constructed is not None and "constructed" in show:
            self._add_constructed(scene, budget)
        if self.lattice is not None and "lattice" in show:
            try:
                scene.layers["lattice"] = dots_layer(self._lattice_points, view)
            except LimitError as error:
                scene.notes.append(f"The lattice set is not drawn: {error}.")
        if self.minimal is not None and "path" in show and not view.cuts:
            share = wording.percentage(self.walk.norms[-1] / self.minimal.lower)
            label = f"greedy path{', sampled' * self.walk.sampled}: {self.walk.length_text}, "
            label += f"to {share} of {self.radius_name}"
            scene.layers["path"] = Layer(label, STYLES["path"], Mesh(view.points(self.walk.sums)))
        rays = view.points(np.concatenate([self.vectors.array, -self.vectors.array]))
        if "vectors" in show and len(rays):
            label = "±T in the slice" if view.cuts else "±T"
            scene.layers["vectors"] = Layer(label, STYLES["vectors"], Mesh(np.unique(rays, axis=0)))
        layers = {name: scene.layers[name] for name in STYLES if name in scene.layers}
        return replace(scene, layers=layers)

    def _add_minimal(self, scene: Scene, show: set[str], budget: Budget) -> None:
        assert self.minimal is not None
        name = "M_T" if self.closed else "The inner set"
        try:
            inner = _traced(self._inner, name, scene, budget.share(0.7))
        except OUT_OF_REACH as error:
            scene.notes.append(f"M_T is not drawn: {reason(error)}.")
            return
        if self.closed:
            label = wording.closed_label(self.minimal)
            scene.layers["inner"] = Layer(label, STYLES["inner"], inner.mesh)
            return
        if "inner" in show:
            scene.layers["inner"] = Layer("M_T, inner set", STYLES["inner"], inner.mesh)
        if "outer" not in show:
            return
        if bounded_parts(self.minimal) is None:
            scene.notes.append("No outer set was found, so M_T may be far larger than drawn.")
            return
        try:
            mesh = bodies.enclose(inner, scene.view, lambda rows: self._outer(rows, budget))
            scene.layers["outer"] = Layer("M_T, outer bound", STYLES["outer"], mesh)
        except OUT_OF_REACH as error:
            scene.notes.append(f"The outer bound is not drawn: {reason(error)}.")

    def _add_constructed(self, scene: Scene, budget: Budget) -> None:
        K, style = self.constructed, STYLES["constructed"]
        assert K is not None
        if not K.converged:
            scene.notes.append("δ_T is NOT CONVERGED: K_T is drawn too large, from a lower bound.")
        if isinstance(body := self._constructed, Body):
            try:
                mesh = _traced(body, "K_T", scene, budget).mesh.rounded()
                label = K.label if K.chosen else "K_T, the paper's set"
                scene.layers["constructed"] = Layer(label, style, mesh)
                self._add_pieces(scene, budget)
                return
            except OUT_OF_REACH as error:
                body = reason(error)
        scene.notes.append(f"The shape of K_T is not drawn: {body}.")
        if K.radius < 1e150:
            half = K.radius * bodies.spread_directions(scene.view.dimension, 400)
            ball = mesh_of(np.concatenate([half, -half])).rounded()
            faint = replace(style, opacity=0.05, dashed=True)
            scene.layers["constructed"] = Layer("ball around K_T", faint, ball)

    def _add_pieces(self, scene: Scene, budget: Budget) -> None:
        assert self.constructed is not None
        if scene.view.cuts or self.frame.rank == 1:
            return
        try:
            scene.pieces, complete = chain_pieces(self.constructed, scene.view, budget)
        except OUT_OF_REACH as error:
            scene.notes.append(f"The chains of K_T are not drawn: {reason(error)}.")
            return
        which = "its {} chains" if complete else "{} of its chains"
        scene.pieces_label = f"K_T by chain: {which.format(len(scene.pieces))}"

    @cached_property
    def _members(self) -> Floats:
        return self.frame.coordinates @ self.frame.basis

    @cached_property
    def _lattice_points(self) -> Floats:
        assert self.lattice is not None
        return self.lattice.to_array()

    @cached_property
    def _constructed(self) -> Body | str:
        """K_T as a body, or why its flats are out of reach."""
        assert self.constructed is not None
        K = self.constructed.within(self._budget.share(0.4))  # For listing the flats.
        try:
            K.support(self._members[0])
        except OUT_OF_REACH as error:
            return reason(error)
        return Body(self.frame.basis, K.support_point, self._members)

    @cached_property
    def _inner(self) -> Body:
        """The product of the parts' inner sets."""
        assert self.minimal is not None
        parts = [(_support_points(part), part.frame.basis) for part in self.minimal.parts]

        def support_points(directions: Floats) -> Floats:
            return np.sum([oracle(directions @ axes.T) @ axes for oracle, axes in parts], axis=0)

        return Body(self.frame.basis, support_points, self._members)

    def _outer(self, directions: Floats, budget: Budget) -> Floats:
        assert self.minimal is not None
        heights = np.zeros(len(directions))
        for part in bounded_parts(self.minimal) or []:
            inside = directions @ part.frame.basis.T
            lengths = np.linalg.norm(inside, axis=1)
            if (seen := lengths > 1e-12).any():
                bounds = part.outer_support(inside[seen] / lengths[seen, None], budget)
                heights[seen] += np.minimum(bounds, part.upper) * lengths[seen]
        return heights


def standing(found: MinimalSet) -> str:
    proof = "proved" if found.certified else "NOT PROVED"
    return proof if found.converged else f"{proof}, NOT CONVERGED"


def reason(error: Exception) -> str:
    return "the time for drawing ran out" if isinstance(error, OutOfTime) else str(error)


def _traced(body: Body, name: str, scene: Scene, budget: Budget) -> Traced:
    view = scene.view
    found = bodies.trace(body, view, _TOLERANCES[view.dimension == 3, view.cuts], budget)
    if found.error > _ROUGH:
        amount = f"up to {math.ceil(100 * found.error)}%" if found.error < 10 else "far"
        scene.notes.append(f"{name} is drawn roughly: it may be {amount} larger.")
    return found


def _support_points(part: PartSolution) -> Oracle:
    vectors = part.frame.coordinates
    if isinstance(part, ZonotopeSolution):  # Its vertices are too many to list.
        return lambda directions: np.sign(directions @ vectors.T) @ vectors
    return bodies.farthest_of(np.concatenate([part.hull_points, vectors, -vectors]))
