"""The sets of one result, ready to be put in any view."""

import math
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from polyabsorb.arithmetic.arrays import Floats
from polyabsorb.arithmetic.numbers import format_bound, format_interval
from polyabsorb.comparison.compare import Comparison
from polyabsorb.constructed.constructed_set import ConstructedSet
from polyabsorb.cylinders.cylinder_set import CylinderSet, find_cylinders
from polyabsorb.errors import InputError, LimitError, NumericalError, OutOfTime
from polyabsorb.messages import counted
from polyabsorb.minimal.minimal_set import MinimalSet
from polyabsorb.plots import naming
from polyabsorb.plots.scene import bodies
from polyabsorb.plots.scene.bodies import Body
from polyabsorb.plots.scene.chains import chain_pieces, count_chains
from polyabsorb.plots.scene.layers import NAMES, SHOWN, STYLES, Layer, Scene, dots_layer
from polyabsorb.plots.scene.meshes import SMOOTH, Mesh, mesh_of
from polyabsorb.plots.scene.view import Kind, View, chosen_view, natural_view
from polyabsorb.plots.scene.walks import Walk, short_walk
from polyabsorb.runtime.budget import Budget
from polyabsorb.runtime.lazy import cached_property
from polyabsorb.vectors.delta import find_delta
from polyabsorb.vectors.orbits import SharedOrbits
from polyabsorb.vectors.vector_set import frame_of

Drawable = Comparison | MinimalSet | ConstructedSet | CylinderSet
_Part = Callable[[Scene, Budget], None]

OUT_OF_REACH = (LimitError, NumericalError, OutOfTime)

_TOLERANCES = {(False, False): 2e-4, (False, True): 1e-3, (True, False): 1e-3, (True, True): 1.5e-2}
"""By whether the view is solid, and whether each of its points costs a program."""
_VISIBLE = 0.02
"""A share of the picture that the eye can tell."""
_NO_GAP = 1e-11
"""Inner and outer sets this close, as a share of the radius, differ by rounding alone."""
_MOST_LISTED, _MOST_DRAWN = 200_000, 20_000
"""Vertices of M_T, and of its picture. Past these it is drawn from support points."""
_LONGEST_FORMULA = 32
"""Characters of an exact G² that fit into a headline."""
_HALO = 6
"""The width of K_T's outline where M_T covers K_T."""


class Subject:
    """K_T, C_T, M_T, the lattice set, a greedy path and T, where a result has them."""

    def __init__(self, result: Drawable, budget: Budget) -> None:
        if not isinstance(result, Drawable):
            raise InputError(
                "expected the result of compare, minimal_set, constructed_set or cylinder_set, "
                f"not a {type(result).__name__}"
            )
        self.minimal = result if isinstance(result, MinimalSet) else None
        self.constructed = result if isinstance(result, ConstructedSet) else None
        self.cylinders = result if isinstance(result, CylinderSet) else None
        self.lattice, self.sets_equal = None, False
        if isinstance(result, Comparison):
            self.minimal, self.constructed = result.minimal, result.constructed
            self.lattice, self.sets_equal = result.lattice, result.sets_equal
            self.cylinders = result.cylinders
        self.vectors, self.warnings = result.vectors, result.warnings
        self.frame = frame_of(self.vectors)
        self.members = self.frame.coordinates @ self.frame.basis
        self._budget = budget

    @property
    def headline(self) -> str:
        """The figures that the picture stands for."""
        lines = []
        if (K := self.constructed) is not None:
            radius = format_bound(K.radius, up=True, digits=6)
            size = f"≈ {K.radius:.6g}" if K.converged else f"≤ {radius}"
            size = size if K.radius < math.inf else "overflows floats"
            lines += [f"radius of {K.label} {size}"] + ["NOT PROVED to absorb"] * (not K.guaranteed)
        if (C := self.cylinders) is not None and self.minimal is None:
            lines.append(f"radius of C_T ≤ {format_bound(C.radius, up=True, digits=6)}")
        if (found := self.minimal) is not None and found.exact_set is not None:
            lines.append(f"{exact_radius(found)}, proved")
        elif found is not None:
            bracket = format_interval(found.lower, found.upper, 8 if found.width < 1e-3 else 4)
            lines.append(f"G(T) in {bracket}, {standing(found)}")
        elif not self.vectors.is_exact:
            lines.append("NOT PROVED: float data")
        return ";  ".join(lines)

    @property
    def doubts(self) -> list[str]:
        """What must be said even where the headline is not."""
        doubts = []
        if self.constructed is not None and not self.constructed.guaranteed:
            doubts.append("NOT PROVED to absorb")
        if self.minimal is not None and not (self.found.certified and self.found.converged):
            doubts.append(f"bounds on G(T) {standing(self.found)}")
        elif not self.vectors.is_exact:
            doubts.append("NOT PROVED: float data")
        return doubts

    @property
    def found(self) -> MinimalSet:
        assert self.minimal is not None
        return self.minimal

    @property
    def closed(self) -> bool:
        """Whether the inner set is all of M_T, exactly or in floating point."""
        gap = 0.0 if self.found.exact_set is not None else self.found.distance
        return gap is not None and gap <= _NO_GAP * self.found.lower

    @property
    def radius_name(self) -> str:
        """What `found.lower` may be called, to three digits."""
        return "G(T)" if self.found.width < 1e-4 else "the lower bound on G(T)"

    @cached_property
    def points(self) -> Floats | None:
        """The vertices of M_T, or else the points of the inner set; None if they are too many."""
        if (exact_set := self.found.exact_set) is None:
            return self.found.inner_points
        with suppress(LimitError):
            if exact_set.n_vertices <= _MOST_LISTED:
                return exact_set.vertices
        return None

    @cached_property
    def inner(self) -> Body:
        if self.points is None:
            return Body(self.frame.basis, self.found.support_point, self.members)
        return bodies.hull_body(self.points, self.frame.basis, self.members)

    @cached_property
    def walk(self) -> Walk:
        self._budget.report("following the worst greedy path")
        return short_walk(self.found)

    @cached_property
    def landmarks(self) -> Floats:
        """Points that span T and show which way the minimal set is widest."""
        if self.minimal is None:
            return self.members
        # Symmetry makes many points the farthest; the one where the path ends goes first.
        return np.vstack([2 * self.walk.sums[-1], self.inner.sample(200), self.members])

    @cached_property
    def n_chains(self) -> str:
        assert self.constructed is not None
        return count_chains(self.constructed)

    def view(self, plane: Any, kind: Kind) -> View:
        if plane is None:
            return natural_view(self.frame.basis, self.landmarks).of(self.frame.basis, kind)
        return chosen_view(plane, self.vectors.ambient_dim).of(self.frame.basis, kind)

    def with_chains(self, show: Collection[str]) -> set[str]:
        """A figure draws K_T's chains unasked only where they hide nothing."""
        clear = "constructed" in show and (self.minimal is None or self.frame.rank == 2)
        return {*show, "chains"} if clear else {*show}

    def scene(self, view: View, budget: Budget, show: Collection[str] = SHOWN) -> Scene:
        """What is out of reach, in size or in time, is left out with a note."""
        scene, K, known = Scene(view), self.constructed, self.minimal is not None

        def add(wanted: bool, what: str, part: _Part, time: float = 1) -> None:
            try:
                if wanted:
                    budget.report(f"drawing {what}")
                    part(scene, budget.share(time))
            except OUT_OF_REACH as error:
                scene.notes.append(f"Could not draw {what}: {reason(error)}.")

        if "outer" in show and (known or self.cylinders is not None):
            show = {*show, "inner" if known and self.closed else "cylinders"}
        add(known and "inner" in show, "M_T", self._add_inner, 0.45)
        add(K is not None and "constructed" in show, "K_T", self._add_constructed, 0.8)
        add("cylinders" in show, "C_T", self._add_cylinders, 0.5)
        chained = K is not None and "chains" in show and not view.cuts and self.frame.rank > 1
        add(chained, "the chains of K_T", self._add_pieces)
        add(self.lattice is not None and "lattice" in show, "the lattice set", self._add_lattice)
        add(known and "path" in show and not view.cuts, "the worst path", self._add_path)
        rays = view.points(np.concatenate([self.vectors.array, -self.vectors.array]))
        if "vectors" in show and len(rays):
            label = "±T in the slice" if view.cuts else "±T"
            scene.layers["vectors"] = Layer(label, STYLES["vectors"], Mesh(np.unique(rays, axis=0)))
        return scene.only(NAMES)

    def _add_inner(self, scene: Scene, budget: Budget) -> None:
        view, exact_set = scene.view, self.found.exact_set
        mesh = _traced(self.inner, "M_T" if self.closed else "The inner set", scene, budget)
        if len(mesh.triangles) and not len(mesh.edges):
            scene.remarks.append("M_T is drawn from a sample of its boundary, so without edges.")
        elif exact_set and view.whole and (lost := exact_set.n_vertices - len(mesh.points)) > 0:
            scene.remarks.append(
                f"Too near its faces to be drawn: {counted(lost, 'vertex')} of M_T."
            )
        widths = np.linalg.svd(mesh.points, compute_uv=False)
        if view.whole and self.frame.rank > 1 and widths[1] < _VISIBLE / 10 * widths[0]:
            scene.remarks.append("M_T is drawn to scale, and so thin that it looks like a segment.")
        label = "M_T, in floating point" if self.closed else "M_T, inner set"
        if exact_set is not None:
            label = f"M_T: {exact_set.n_vertices:,} vertices, proved"
        scene.layers["inner"] = Layer(label, STYLES["inner"], mesh)

    def _add_cylinders(self, scene: Scene, budget: Budget) -> None:
        C = self._cylinders
        if C.converged:  # Otherwise its radius may dwarf all else.
            scene.layers["cylinders"] = _ball("cylinders", "C_T", C.radius, scene.view)
        supports, gauges = bodies.paced(C.support_point, budget), bodies.paced(C.gauge, budget)
        body = Body(self.frame.basis, supports, self.members, gauges=gauges)
        mesh = mesh_of(_traced(body, "C_T", scene, budget).points, crease=SMOOTH)
        scene.layers["cylinders"] = Layer("C_T, which holds M_T", STYLES["cylinders"], mesh)

    def _add_constructed(self, scene: Scene, budget: Budget) -> None:
        K, style = self.constructed, STYLES["constructed"]
        assert K is not None
        if not K.converged:
            scene.notes.append("δ_T is NOT CONVERGED: K_T is drawn too large, from a lower bound.")
        if K.radius < 1e150:
            scene.layers["constructed"] = _ball("constructed", "K_T", K.radius, scene.view)
        mesh = _traced(self._body_of_k(), "K_T", scene, budget)
        if "inner" in scene.layers and _gap(mesh, scene.layers["inner"].mesh) < _VISIBLE / 2:
            same = "K_T = M_T" if self.sets_equal else "K_T and M_T look the same here"
            scene.remarks.append(f"{same}: one lies on the other.")
            style = replace(style, width=_HALO)
        label = K.label if K.chosen else "K_T, the paper's set"
        scene.layers["constructed"] = Layer(label, style, mesh_of(mesh.points, crease=SMOOTH))

    def _add_pieces(self, scene: Scene, budget: Budget) -> None:
        assert self.constructed is not None
        self._body_of_k()
        scene.pieces = chain_pieces(self.constructed, scene.view, budget)
        some = "" if str(len(scene.pieces)) == self.n_chains else f"{len(scene.pieces)} of "
        chains = "chain" if self.n_chains == "1" else "chains"
        scene.pieces_label = f"K_T by chain: {some}its {self.n_chains} {chains}"

    def _add_lattice(self, scene: Scene, _: Budget) -> None:
        scene.layers["lattice"] = dots_layer(self._lattice_points, scene.view)

    def _add_path(self, scene: Scene, _: Budget) -> None:
        walk = self.walk
        label = f"greedy path{', sampled' * walk.sampled}: {walk.length_text}, "
        label += f"to {naming.percentage(walk.norms[-1] / self.found.lower)} of {self.radius_name}"
        scene.layers["path"] = Layer(label, STYLES["path"], Mesh(scene.view.points(walk.sums)))

    @cached_property
    def _cylinders(self) -> CylinderSet:
        if self.cylinders is not None:
            return self.cylinders
        budget, shared = self._budget.share(0.4), SharedOrbits()
        delta = find_delta(self.vectors, budget.share(0.5), shared=shared)
        return find_cylinders(self.vectors, delta, shared, budget)

    @cached_property
    def _lattice_points(self) -> Floats:
        assert self.lattice is not None
        return self.lattice.to_array()

    def _body_of_k(self) -> Body:
        if isinstance(self._body_or_failure, Exception):
            raise self._body_or_failure
        return self._body_or_failure

    @cached_property
    def _body_or_failure(self) -> Body | Exception:
        """Listing K_T's flats is tried once, not for each view."""
        assert self.constructed is not None
        K = self.constructed.within(self._budget.share(0.4))
        try:
            K.support(self.members[0])
        except OUT_OF_REACH as error:
            return error
        return Body(self.frame.basis, K.support_point, self.members)


def standing(found: MinimalSet) -> str:
    return proof_text(found) + ", NOT CONVERGED" * (not found.converged)


def proof_text(found: MinimalSet) -> str:
    if found.certified:
        return "proved"
    return "upper end NOT PROVED" if found.lower_certified else "NOT PROVED"


def exact_radius(found: MinimalSet) -> str:
    """G(T) of an exact set: with its square as a formula, where that is short."""
    assert found.exact_set is not None
    squared, rounded = found.exact_set.radius_squared, f"G(T) ≈ {found.upper:.7g}"
    if squared is None or len(squared) > _LONGEST_FORMULA:
        return rounded
    if squared.isdecimal() and math.isqrt(int(squared)) ** 2 == int(squared):
        return f"G(T) = {math.isqrt(int(squared)):,}"
    return f"G(T)² = {naming.formula(squared)}, {rounded}"


def reason(error: Exception) -> str:
    return "the time for drawing ran out" if isinstance(error, OutOfTime) else str(error)


def _ball(layer: str, name: str, radius: float, view: View) -> Layer:
    """What stays in the picture if the shape of a set is out of reach."""
    half = radius * bodies.spread_directions(view.dimension, 400)
    ball = mesh_of(np.concatenate([half, -half]), crease=SMOOTH)
    return Layer(f"ball around {name}", replace(STYLES[layer], opacity=0.05, dashed=True), ball)


def _traced(body: Body, name: str, scene: Scene, budget: Budget) -> Mesh:
    tolerance = _TOLERANCES[scene.view.dimension == 3, scene.view.cuts or body.gauges is not None]
    mesh, error = bodies.trace(body, scene.view, tolerance, budget, _MOST_DRAWN)
    if error > _VISIBLE:
        amount = f"up to {math.ceil(100 * error)}%" if error < 10 else "far"
        scene.notes.append(f"{name} is drawn roughly: it may be {amount} larger.")
    return mesh


def _gap(outer: Mesh, inner: Mesh) -> float:
    """How far one picture reaches past another, as a share of its size."""
    directions = bodies.spread_directions(outer.points.shape[1], 200).T
    heights = [(mesh.points @ directions).max(axis=0) for mesh in (outer, inner)]
    return float(np.abs(heights[0] - heights[1]).max() / (outer.extent or 1))
