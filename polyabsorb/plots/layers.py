"""What a picture holds, and how each part looks in a figure and on the page alike."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from polyabsorb.arithmetic.arrays import Floats
from polyabsorb.plots.meshes import Mesh
from polyabsorb.plots.view import View

ELEVATION = 20
"""Degrees, of the camera."""


@dataclass(frozen=True)
class Style:
    form: Literal["body", "dots", "rays", "line"]
    colour: str
    opacity: float = 1.0
    dashed: bool = False
    covers: bool = False
    """In the plane it hides what is behind it, so that its tint is the legend's."""


# Okabe and Ito's colours; form and dashes tell the layers apart in grey too. Back to front.
STYLES = {
    "constructed": Style("body", "#E69F00", 0.16, covers=True),
    "outer": Style("body", "#56B4E9", 0.12, dashed=True, covers=True),
    "inner": Style("body", "#0072B2", 0.25, covers=True),
    "iterate": Style("body", "#009E73", 0.4),
    "lattice": Style("dots", "#555555"),
    "path": Style("line", "#D55E00"),
    "vectors": Style("rays", "#000000"),
}


@dataclass(frozen=True, eq=False)
class Layer:
    label: str
    style: Style
    mesh: Mesh

    @property
    def extent(self) -> float:
        return float(np.abs(self.mesh.points).max(initial=0))


@dataclass(frozen=True, eq=False)
class Piece:
    """One chain's product of balls. Each flat of the chain is the rows of T in it."""

    chain: tuple[tuple[int, ...], ...]
    ranks: tuple[int, ...]
    colour: str
    mesh: Mesh


@dataclass(eq=False)
class Scene:
    """Layers by name and the pieces of K_T, with a note for whatever is missing or rough."""

    view: View
    layers: dict[str, Layer] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    pieces: list[Piece] = field(default_factory=list)
    pieces_label: str = ""

    def extent(self, *, zoom: bool) -> float:
        """The largest coordinate; with `zoom`, leaving K_T out, and an outer bound that is far."""
        extents = {name: layer.extent for name, layer in self.layers.items()}
        if zoom and len(extents) > 1:
            extents.pop("constructed", None)
            if extents.get("outer", 0) > 3 * extents.get("inner", np.inf):
                del extents["outer"]
        return max(extents.values(), default=0.0) or 1.0

    @property
    def azimuth(self) -> int:
        """Of the cameras that show all three axes well, the best for a path or a flat set."""
        choices = np.array([-62, -28, 28, 62])
        if self.view.dimension < 3 or not any(layer.extent for layer in self.layers.values()):
            return int(choices[0])
        turns, tilt = np.radians(choices), np.tan(np.radians(ELEVATION))
        eyes = np.column_stack([np.cos(turns), np.sin(turns), np.full(len(turns), tilt)])
        if "path" in self.layers:  # From its side.
            return int(choices[np.abs(eyes @ self.layers["path"].mesh.points[-1]).argmin()])
        points = max(self.layers.values(), key=lambda layer: layer.extent).mesh.points
        extents, axes = np.linalg.eigh(np.cov(points.T / np.abs(points).max(), bias=True))
        flat = extents[0] < 1e-3 * extents[1]
        return int(choices[np.abs(eyes @ axes[:, 0]).argmax() if flat else 0])

    @property
    def magnification(self) -> float:
        return self.extent(zoom=False) / self.extent(zoom=True)


def printable(name: str) -> str:
    """A user's name for a set, without what no font or file format can hold."""
    return "".join(letter if letter.isprintable() else "�" for letter in name)


def dots_layer(points: Floats, view: View) -> Layer:
    """The lattice set: of points that coincide in the view one, and a sample if they are many."""
    shown, most = view.points(points), 1500 if view.dimension == 3 else 2500
    label = "lattice points in the slice" if view.cuts else "lattice set"
    cells = np.rint(shown / (np.abs(shown).max(initial=0) or 1) * 2**18).astype(np.int64)
    shown = shown[np.unique(cells @ 2 ** (20 * np.arange(view.dimension)), return_index=True)[1]]
    if len(shown) > most:
        label += f" (a sample of {most:,} points)"
        picks = np.random.default_rng(0).choice(len(shown), most, replace=False)
        shown = shown[picks]
    return Layer(label, STYLES["lattice"], Mesh(shown))
