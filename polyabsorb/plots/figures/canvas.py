"""Drawing a scene on a Matplotlib axis."""

import re
import textwrap
from collections.abc import Collection
from typing import Any

import numpy as np
from matplotlib.colors import to_rgb, to_rgba, to_rgba_array
from matplotlib.legend_handler import HandlerTuple
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Polygon
from matplotlib.ticker import FuncFormatter, MaxNLocator
from mpl_toolkits.mplot3d.art3d import Line3DCollection, Poly3DCollection

from polyabsorb.arithmetic.arrays import Floats
from polyabsorb.errors import InputError
from polyabsorb.plots.scene.layers import ELEVATION, Layer, Piece, Scene
from polyabsorb.plots.scene.meshes import Mesh
from polyabsorb.plots.scene.view import View

_LIGHT = np.array([0.35, -0.6, 0.72])
_DEPTHS = {"body": 2, "rims": 2.5, "dots": 3, "line": 4, "rays": 5}
MARGIN = 1.06
_KEY_COLOURS = 3
"""Of the chains, side by side in the legend."""

Entry = tuple[str, Any]
"""A label, and its mark in the legend."""


def typeset(text: str) -> str:
    """Our own wording, with K_T and the like as mathematics."""
    return re.sub(r"\b([CKMδ])_T\b", r"$\1_T$", text.replace("$", r"\$"))


def wrapped(text: str, width: int) -> str:
    lines = (textwrap.fill(line, width) for line in text.splitlines())
    return typeset("\n".join(lines))


def literal(text: str, width: int) -> str:
    """Users' text, wrapped, with nothing in it that Matplotlib would typeset."""
    return textwrap.fill(text, width).replace("$", r"\$")


def new_axis(figure: Any, place: Any, view: View) -> Any:
    return figure.add_subplot(place, projection="3d" if view.dimension == 3 else None)


def draw(ax: Any, scene: Scene) -> list[Entry]:
    """Add the layers, and return their entries for a legend. The limits are left to `frame`."""
    entries = []
    for layer in scene.layers.values():
        painter = {"body": _body, "dots": _dots, "line": _line, "rays": _rays}[layer.style.form]
        entries.append((layer.label, painter(ax, layer, _placed(layer.mesh.points))))
    if scene.pieces:
        entries.append((scene.pieces_label, _pieces(ax, scene.pieces)))
    return [(label, mark) for label, mark in entries if label]


def frame(ax: Any, view: View, low: Any, high: Any) -> None:
    """Show a square or cube around the box between two corners."""
    count = max(view.dimension, 2)
    low, high = (np.resize(np.asarray(corner, dtype=float), count) for corner in (low, high))
    middle = (low + high) / 2
    half = (high - low).max() / 2 or np.abs(middle).max() or 1.0
    half *= 1 if count == 3 else MARGIN
    for name, centre in zip("xyz", middle, strict=False):
        getattr(ax, f"set_{name}lim")(centre - half, centre + half)
    if view.dimension == 1:
        ax.set_ylim(-half / 4, half / 4)


def legend(owner: Any, entries: Collection[Entry], **place: Any) -> Any:
    labels, marks = [typeset(label) for label, _ in entries], [mark for _, mark in entries]
    handlers = {tuple: HandlerTuple(ndivide=None, pad=0.2)}
    return owner.legend(marks, labels, **place, frameon=False, handler_map=handlers)


def require_fit(ax: Any, view: View) -> None:
    if view.dimension == 3 and ax.name != "3d":
        raise InputError(
            "this picture has three dimensions: pass an axis with projection='3d', or a plane"
        )
    if view.dimension < 3 and ax.name == "3d":
        raise InputError("this picture is flat: pass an ordinary axis")


def prepare(ax: Any, view: View, azimuth: int) -> None:
    """Equal axes with their labels, and the camera."""
    for name, label in zip("xyz", view.labels, strict=False):
        axis = getattr(ax, f"{name}axis")
        axis.set_label_text(label)
        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(FuncFormatter(lambda value, _: _tick(value)))
    ax.tick_params(labelsize="small")
    if view.dimension == 3:
        ax.computed_zorder = False  # Nested sets have no depth order; go from outside in.
        ax.set_proj_type("ortho")
        ax.set_box_aspect((1, 1, 1), zoom=0.93)
        ax.view_init(elev=ELEVATION, azim=azimuth)
        ax.grid(False)
        for axis in (ax.xaxis, ax.yaxis, ax.zaxis):
            axis.set_pane_color("#fafafa")
    else:
        ax.set_aspect("equal")
    if view.dimension == 1:
        ax.set_yticks([])


def _tick(value: float) -> str:
    """The exponent stays with each number: a shared one is easy to miss in three dimensions."""
    text = f"{value + 0.0:.10g}"
    digits, power = f"{value:.9e}".split("e")
    short = f"{float(digits):.10g}e{int(power)}"
    return (short if "e" in text or len(short) < len(text) - 1 else text).replace("-", "−")


def _placed(points: Floats) -> Floats:
    return np.pad(points, ((0, 0), (0, 1))) if points.shape[1] == 1 else points


def _segments(ax: Any, pairs: Floats, **look: Any) -> None:
    """Many segments as one line with gaps, which works in two dimensions and in three."""
    gaps = np.full((len(pairs), 1, pairs.shape[2]), np.nan)
    ax.plot(*np.concatenate([pairs, gaps], axis=1).reshape(-1, pairs.shape[2]).T, **look)


def _body(ax: Any, layer: Layer, points: Floats) -> Any:
    style, mesh = layer.style, layer.mesh
    dashes: Any = (0, (4, 3)) if style.dashed else "-"
    look: dict[str, Any] = {
        "facecolor": to_rgba(style.colour, style.opacity),
        "edgecolor": style.colour,
    }
    depth, label = _DEPTHS["body"], typeset(layer.label)
    if style.covers:
        look["facecolor"] = to_rgba(tuple(1 - style.opacity * (1 - np.array(to_rgb(style.colour)))))
    if len(points) < 3:  # Nested intervals show only if the outer ones are thicker.
        width = max(14 - 4 * len(ax.lines), 2)
        marker = "o" if len(points) == 1 else ""
        line = {"lw": width, "marker": marker, "solid_capstyle": "butt"}
        ax.plot(*points.T, color=style.colour, label=label, **line)
    elif points.shape[1] == 2:
        ax.add_patch(Polygon(points, **look, ls=dashes, lw=style.width, zorder=depth, label=label))
    else:
        corners, lit = points[mesh.triangles], np.abs(_normals(mesh) @ _LIGHT)
        shades = np.array(to_rgb(style.colour)) * (0.8 + 0.2 * lit[:, None])
        shades += (1 - shades) * 0.6 * lit[:, None] ** 2
        faces = np.column_stack([shades.clip(0, 1), np.full(len(lit), style.opacity)])
        ax.add_collection3d(Poly3DCollection(corners, facecolors=faces, lw=0, zorder=depth))
        fine = min(0.7, 20 / (len(mesh.edges) + 1) ** 0.5)
        ax.add_collection3d(
            _Edges(mesh, style.colour, lw=fine, ls=dashes, zorder=depth, label=label)
        )
    return Patch(**look, ls=dashes)


class _Edges(Line3DCollection):
    """A solid's contour and its edges, faint at the back, wherever the camera is turned."""

    def __init__(self, mesh: Mesh, colour: str, **look: Any) -> None:
        super().__init__(mesh.points[mesh.triangles[:, :2]], color=colour, **look)
        self._mesh, self._colour = mesh, colour

    def do_3d_projection(self) -> Any:
        (turn, tilt), mesh = np.radians([self.axes.azim, self.axes.elev]), self._mesh
        facing = _normals(mesh) @ [np.cos(turn), np.sin(turn), np.tan(tilt)] > 0
        front = mesh.triangles[facing if facing.any() else ~facing]  # A polygon has one side.
        pairs = np.sort([front, np.roll(front, 1, axis=1)], axis=0).reshape(2, -1).T
        sides, shared = np.unique(pairs, axis=0, return_counts=True)
        lines = np.unique(np.concatenate([np.sort(mesh.edges), sides[shared == 1]]), axis=0)
        seen = np.isin(lines @ [len(mesh.points), 1], sides @ [len(mesh.points), 1])
        self.set_segments(mesh.points[lines])
        self.set_color(to_rgba_array(self._colour, np.where(seen, 0.85, 0.15)))
        return super().do_3d_projection()


def _normals(mesh: Mesh) -> Floats:
    corners = mesh.points[mesh.triangles] / mesh.extent
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    return normals / np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-300)


def _pieces(ax: Any, pieces: list[Piece]) -> Any:
    """Outlines alone: Matplotlib cannot draw solids that pass through one another."""
    for piece in pieces:  # Over M_T, which may fill K_T. Long chains are many, so they are faint.
        look: dict[str, Any] = {
            "lw": 0.9 if len(piece.chain) < 3 else 0.3,
            "zorder": _DEPTHS["rims"],
        }
        if ax.name == "3d" and len(piece.mesh.triangles):
            ax.add_collection3d(_Edges(piece.mesh, piece.colour, **look))
        else:
            _segments(ax, _placed(piece.mesh.points)[piece.mesh.edges], color=piece.colour, **look)
    return tuple(Patch(fc="none", ec=piece.colour) for piece in pieces[:_KEY_COLOURS])


def _dots(ax: Any, layer: Layer, points: Floats) -> Any:
    look: dict[str, Any] = {"color": layer.style.colour, "marker": "o", "ls": "", "mew": 0}
    look["label"] = typeset(layer.label)
    ax.plot(*points.T, **look, ms=4 if len(points) < 200 else 1.5, zorder=_DEPTHS["dots"])
    return Line2D([], [], **look, ms=4)


def _line(ax: Any, layer: Layer, points: Floats) -> Any:
    look: dict[str, Any] = {"color": layer.style.colour, "marker": "*", "ms": 12, "mec": "white"}
    look["label"] = typeset(layer.label)
    width = 1.3 if len(points) < 100 else 0.8 if len(points) < 500 else 0.5
    ends = [len(points) - 1]
    ax.plot(*points.T, **look, mew=0.5, lw=width, markevery=ends, zorder=_DEPTHS["line"])
    return Line2D([], [], **look, mew=0.5)


def _rays(ax: Any, layer: Layer, points: Floats) -> Any:
    look: dict[str, Any] = {"color": layer.style.colour, "marker": "o", "ms": 2.5, "lw": 0.9}
    look["label"] = typeset(layer.label)
    pairs = np.stack([0 * points, points], axis=1)
    fine = {"ms": 1.5, "lw": 0.5} if len(points) > 12 else {}
    _segments(ax, pairs, **look | fine, markevery=(1, 3), zorder=_DEPTHS["rays"])
    return Line2D([], [], **look)
