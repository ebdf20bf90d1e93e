"""The shadow or slice of an explicit polytope."""

from dataclasses import replace

from polyabsorb.arithmetic.arrays import Floats
from polyabsorb.errors import InputError
from polyabsorb.plots.scene.layers import STYLES, Layer, Scene
from polyabsorb.plots.scene.meshes import mesh_of
from polyabsorb.plots.scene.view import View
from polyabsorb.polytopes.arithmetic import to_floats
from polyabsorb.polytopes.descriptions import TrackedGenerators
from polyabsorb.polytopes.polytope import Polytope, hull_of
from polyabsorb.runtime.budget import Budget


def corner_points(polytope: Polytope, budget: Budget) -> Floats:
    """Points whose hull, with any rays and lines, is the polytope; they may be redundant."""
    if not isinstance(polytope, Polytope):
        raise InputError(f"expected a Polytope, not a {type(polytope).__name__}")
    if not isinstance(polytope.representation.given, TrackedGenerators):
        hull_of(polytope, budget)
    return to_floats(polytope.representation.generators(budget).points)


def picture_points(polytope: Polytope, view: View, budget: Budget) -> Floats:
    """Points, in view coordinates, whose hull is the shadow or the slice."""
    if view.cuts:
        if isinstance(polytope.representation.given, TrackedGenerators):
            hull_of(polytope, budget)
        image = polytope.slice(view.basis)
    else:
        corner_points(polytope, budget)
        image = polytope.to_float().linear_image(view.basis)
    points = corner_points(image, budget)
    if not image.is_bounded:
        raise InputError("the polytope is unbounded in this view; intersect it with a box first")
    return points


def polytope_scene(
    polytope: Polytope, view: View, label: str, colour: str, budget: Budget
) -> Scene:
    points = picture_points(polytope, view, budget)
    layer = Layer(label, replace(STYLES["inner"], colour=colour, covers=False), mesh_of(points))
    empty = "The slice is empty." if view.cuts else "The polytope is empty."
    return Scene(view, {"polytope": layer}, remarks=[] if len(points) else [empty])
