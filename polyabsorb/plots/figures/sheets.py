"""Whole figures, with a title, panels, a legend and notes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from polyabsorb.plots.figures import canvas
from polyabsorb.plots.figures.helpers import polytope_view
from polyabsorb.plots.naming import input_lines, printable, title_of
from polyabsorb.plots.scene.layers import COMPARED, SHOWN, STYLES, Scene
from polyabsorb.plots.scene.polytope import polytope_scene
from polyabsorb.plots.scene.subject import Drawable, Subject
from polyabsorb.plots.scene.view import Kind
from polyabsorb.polytopes.polytope import Polytope
from polyabsorb.runtime.budget import Budget

_PANEL = 4.8
"""Inches."""
_DWARFED = 2.2
"""From this magnification on, the minimal set gets a panel of its own."""
_WARNING = "#A03A00"
_KEY_LETTERS, _USUAL_LABEL = 14, 34
"""Letters of the legend in an inch, and in a usual entry with its mark."""


def sets_sheet(
    result: Drawable, plane: Any, kind: Kind, title: str | None, budget: Budget
) -> Figure:
    subject = Subject(result, budget)
    scene = subject.scene(subject.view(plane, kind), budget, subject.with_chains(SHOWN))
    near, about = scene.close_up(), subject.vectors.input
    whole, close = scene.extent, near.extent
    two = subject.minimal is not None and whole > _DWARFED * close
    name = title_of(about) if title in (None, about.name) else title
    sheet = _Sheet(scene, 1 + two, name, subject.headline, input_lines(about, subject.warnings))
    ax = sheet.panel(scene.only(COMPARED) if two else scene, [-whole], [whole])
    if two:
        ax.set_title(ax.get_title() or "To scale", fontsize="medium")
        if scene.view.dimension == 2:  # The frame of the close-up.
            side = 2 * canvas.MARGIN * close
            ax.add_patch(Rectangle((-side / 2,) * 2, side, side, fill=False, ec="0.3", lw=0.6))
        if whole > 100 * close:
            origin = np.zeros((max(scene.view.dimension, 2), 1))
            ax.plot(*origin, ".", color=STYLES["inner"].colour, ms=4, zorder=9)
        title = f"Close-up, magnified {float(f'{whole / close:.2g}'):,g} times"
        sheet.panel(near, [-close], [close]).set_title(title, fontsize="medium")
    return sheet.finished()


def polytope_sheet(
    polytope: Polytope, plane: Any, kind: Kind, title: str | None, budget: Budget
) -> Figure:
    view = polytope_view(polytope, None, plane, kind, budget)
    scene = polytope_scene(polytope, view, "", STYLES["inner"].colour, budget)
    points = scene.layers["polytope"].mesh.points
    points = points if len(points) else np.zeros((1, view.dimension))
    sheet = _Sheet(scene, 1, title or "", "")
    sheet.panel(scene, points.min(axis=0), points.max(axis=0))
    return sheet.finished()


class _Sheet:
    """Rows of fixed height, top to bottom: name, headline, panels, legend, notes."""

    def __init__(
        self, scene: Scene, panels: int, name: str, headline: str, about: Sequence[str] = ()
    ) -> None:
        width = max(_PANEL * panels, 6.4)
        lines = [canvas.literal(line, int(15 * width)) for line in about]
        notes = "\n".join(lines + [canvas.wrapped(x, int(15 * width)) for x in scene.caption])
        labelled = sum(bool(layer.label) for layer in scene.layers.values()) + bool(scene.pieces)
        longest = max((len(layer.label) for layer in scene.layers.values()), default=0)
        beside = int(_KEY_LETTERS * width - longest) // _USUAL_LABEL
        self.columns = 1 + max(min(beside, 1 if panels == 1 else 2), 0)
        heights = [
            0.1 + 0.25 * bool(name) + 0.3 * bool(headline),
            _PANEL / 2.2 if scene.view.dimension == 1 else _PANEL,
            0.1 + 0.25 * -(-labelled // self.columns),
            0.05 + 0.17 * len(notes.splitlines()),
        ]
        self.whole = Figure(figsize=(width, sum(heights)), layout="constrained")
        rows: Any = self.whole.subfigures(4, height_ratios=heights)
        head, self.figure, self.key, foot = rows
        most = int(9 * width)
        name = printable(name if len(name) <= most else f"…{name[1 - most :]}")
        literal = {"parse_math": False, "usetex": False}
        head.text(0.5, 0.88, name, ha="center", va="top", weight="bold", **literal)
        head.text(0.5, 0.15, canvas.typeset(headline), ha="center", va="bottom", size=9.5)
        colour = _WARNING if len(about) > 1 else "0.2"
        foot.text(0.5, 0.95, notes, ha="center", va="top", size=8, color=colour)
        grid = self.figure.add_gridspec(1, panels)
        self.places = [grid[column] for column in range(panels)]
        self.marks: dict[str, Any] = {}
        self.azimuth = scene.azimuth

    def panel(self, scene: Scene, low: Any, high: Any) -> Any:
        ax = canvas.new_axis(self.figure, self.places.pop(0), scene.view)
        canvas.prepare(ax, scene.view, self.azimuth)
        self.marks.update(canvas.draw(ax, scene))
        canvas.frame(ax, scene.view, low, high)
        if not scene.view.whole:
            ax.set_title(scene.view.title, fontsize="medium")
        return ax

    def finished(self) -> Figure:
        if entries := self.marks.items():
            canvas.legend(self.key, entries, loc="center", ncols=self.columns, fontsize=9)
        return self.whole
