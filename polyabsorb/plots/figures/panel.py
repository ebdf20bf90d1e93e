"""A user's axis, on which several calls may draw. They share its view, frame, title and legend."""

import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from matplotlib.font_manager import FontProperties
from matplotlib.transforms import Bbox, ScaledTranslation

from polyabsorb.arithmetic.arrays import Floats
from polyabsorb.plots.figures import canvas
from polyabsorb.plots.scene.layers import COLOURS, Scene
from polyabsorb.plots.scene.view import View

_NARROW = 3.5
"""Inches; a narrower axis has smaller text."""
_POINTS = 72
"""In an inch."""
_LETTER, _LINE = 0.56, 1.3
"""The usual width of a letter and height of a line, in font sizes."""
_MARK = 7
"""Letters that a legend's mark and the gap between columns take."""
_TICKS = 0.45
"""Inches under an axis that its ticks and label take."""
_LEAST_HEIGHT = 0.25
"""The share of its height that an axis keeps, however long its title and legend are."""


@dataclass
class Panel:
    """What has been drawn on an axis. `room` is the place that the axis had before that."""

    room: Bbox
    view: View | None = None
    colours: list[str] = field(default_factory=list)
    entries: list[tuple[str, canvas.Entry]] = field(default_factory=list)
    """Each with the name of the T that it belongs to, unless the user has labelled it."""
    cautions: list[str] = field(default_factory=list)
    title: str | None = None
    legend: bool = True

    @property
    def next_colour(self) -> str:
        return min(COLOURS, key=self.colours.count)

    @property
    def named_entries(self) -> list[canvas.Entry]:
        several = len({name for name, _ in self.entries if name}) > 1
        return [
            (f"{label} ({name})" if several and name else label, mark)
            for name, (label, mark) in self.entries
        ]


_panels: WeakKeyDictionary[Any, Panel] = WeakKeyDictionary()


def panel_of(ax: Any) -> Panel:
    """An axis that is new, or has been cleared, has an empty one."""
    if ax is None:
        return Panel(Bbox.unit())
    if ax not in _panels:
        _panels[ax] = Panel(ax.get_position(original=True))
    elif not ax.has_data():
        _panels[ax] = Panel(_panels[ax].room)
    return _panels[ax]


def add_scene(ax: Any, scene: Scene, box: Floats, name: str = "") -> None:
    """Draw it, and frame the points in `box` together with all that the axis holds already."""
    panel, view = panel_of(ax), scene.view
    canvas.require_fit(ax, view)
    if panel.view is None:
        canvas.prepare(ax, view, scene.azimuth)
    if ax.has_data():
        box, scene = np.concatenate([box, _held(ax)[:, : view.dimension]]), scene.translucent()
    panel.entries += [(name, entry) for entry in canvas.draw(ax, scene)]
    panel.colours += scene.colours
    panel.view = view
    box = box if len(box) else np.zeros((1, view.dimension))
    low, high = np.nanmin(box, axis=0), np.nanmax(box, axis=0)
    canvas.frame(ax, view, low, high)
    # What was left out of the frame on purpose stays out of later ones.
    for axis, *ends in zip(_axes_of(ax), low, high, strict=False):
        axis.set_data_interval(*ends, ignore=True)


def annotate(
    ax: Any,
    description: Sequence[str],
    cautions: Sequence[str],
    title: str | None = None,
    legend: bool | None = None,
) -> None:
    """Write the title and the legend. Lines are typeset, and no longer than `letters_across`.

    A `title` takes the place of every description. The cautions of all calls then go under it.
    """
    panel, letters = panel_of(ax), letters_across(ax)
    panel.title = panel.title if title is None else title
    panel.legend = panel.legend if legend is None else legend
    panel.cautions += cautions
    lines = [ax.get_title(), *description]
    if panel.title is not None:
        lines = [canvas.wrapped(panel.title, letters), *panel.cautions]
    ax.set_title(_joined(lines), fontsize=_font_size(ax))
    if ax.get_legend() is not None:
        ax.get_legend().remove()
    rows = _add_legend(ax, panel.named_entries, letters) if panel.legend else 0
    if ax.figure.get_layout_engine() is None:
        _make_room(ax, panel.room, ax.get_title().count("\n"), rows)


def letters_across(ax: Any) -> int:
    """So many letters of a title or legend stay clear of the panels to either side."""
    return max(int(_POINTS * _inches_across(ax) / (_LETTER * _font_size(ax))), 2 * _MARK)


def _axes_of(ax: Any) -> list[Any]:
    return [ax.xaxis, ax.yaxis, ax.zaxis] if ax.name == "3d" else [ax.xaxis, ax.yaxis]


def _held(ax: Any) -> Floats:
    """Two corners of the data on the axis; NaN where it has no bound, as across a level line."""
    corners = np.array([axis.get_data_interval() for axis in _axes_of(ax)]).T
    return np.where(np.isfinite(corners), corners, np.nan)


def _joined(blocks: Iterable[str]) -> str:
    """Without the blocks that are there already."""
    text = ""
    for block in filter(None, blocks):
        if f"\n{block}\n" not in f"{text}\n":
            text += f"\n{block}"
    return text[1:]


def _add_legend(ax: Any, entries: list[canvas.Entry], letters: int) -> float:
    """Under the axis, and no wider. Returns its height in lines, with one to spare."""
    if not entries:
        return 0
    columns = 2 if 2 * (max(len(label) for label, _ in entries) + _MARK) <= letters else 1
    entries = [(textwrap.fill(label, letters - _MARK), mark) for label, mark in entries]
    below = ax.transAxes + ScaledTranslation(0, -_TICKS, ax.figure.dpi_scale_trans)
    place = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "bbox_transform": below}
    look = {"fontsize": _font_size(ax), "borderaxespad": 0, "labelspacing": 0.3}
    key = canvas.legend(ax, entries, ncols=columns, **place, **look)
    return 1 + key.get_window_extent().height / ax.figure.dpi * _POINTS / (_LINE * _font_size(ax))


def _make_room(ax: Any, room: Bbox, above: float, below: float) -> None:
    """Without a layout engine nothing else keeps these lines off other panels, and on the paper."""
    line = _LINE * _font_size(ax) / _POINTS * ax.figure.dpi / ax.figure.bbox.height
    line = min(line, (1 - _LEAST_HEIGHT) * room.height / max(above + below, 1))
    ax.set_position(
        [room.x0, room.y0 + below * line, room.width, room.height - (above + below) * line]
    )
    ax.set_in_layout(True)  # A later tight_layout still moves it.


def _inches_across(ax: Any) -> float:
    return panel_of(ax).room.width * ax.figure.bbox.width / ax.figure.dpi


def _font_size(ax: Any) -> float:
    size = "x-small" if _inches_across(ax) < _NARROW else "small"
    return FontProperties(size=size).get_size_in_points()
