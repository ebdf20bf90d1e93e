"""What a picture holds, and how each part looks in a figure and on the page alike."""

from collections.abc import Container
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from polyabsorb.arithmetic.arrays import Floats
from polyabsorb.plots.scene.meshes import Mesh
from polyabsorb.plots.scene.view import View

ELEVATION = 20
"""Degrees, of the camera."""


@dataclass(frozen=True)
class Style:
    form: Literal["body", "dots", "rays", "line"]
    colour: str
    opacity: float = 1.0
    width: float = 1.2
    dashed: bool = False
    covers: bool = False
    """In the plane it hides what is behind it, so that its tint is the legend's."""


# Okabe and Ito's colours; form and dashes tell the layers apart in grey too. Back to front.
STYLES = {
    "constructed": Style("body", "#E69F00", 0.18, covers=True),
    "outer": Style("body", "#56B4E9", 0.12, 2.2, dashed=True, covers=True),
    "inner": Style("body", "#0072B2", 0.25, covers=True),
    "lattice": Style("dots", "#555555"),
    "path": Style("line", "#D55E00"),
    "vectors": Style("rays", "#000000"),
}
NAMES = tuple(STYLES)
COMPARED = ("constructed", "chains", "outer", "inner")
"""What a picture at the scale of K_T is about."""


@dataclass(frozen=True, eq=False)
class Layer:
    label: str
    style: Style
    mesh: Mesh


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

    def only(self, names: Container[str]) -> "Scene":
        """These layers, back to front."""
        layers = {k: self.layers[k] for k in STYLES if k in self.layers and k in names}
        return replace(self, layers=layers, pieces=self.pieces if "chains" in names else [])

    def close_up(self) -> "Scene":
        """Without K_T, and without an outer bound that is far."""
        extents = {name: layer.mesh.extent for name, layer in self.layers.items()}
        far = extents.get("outer", 0) > 3 * extents.get("inner", np.inf)
        near = extents.keys() - {"constructed", "outer" * far}
        return self.only(near) if near else self

    @property
    def extent(self) -> float:
        """The largest coordinate."""
        meshes = [each.mesh for each in self.layers.values()] + [each.mesh for each in self.pieces]
        return max((mesh.extent for mesh in meshes), default=0.0) or 1.0

    @property
    def azimuth(self) -> int:
        """Of the cameras that show all three axes well, the best for a path or a flat set."""
        choices = np.array([-62, -28, 28, 62])
        meshes = [layer.mesh for layer in self.layers.values() if layer.mesh.extent]
        if self.view.dimension < 3 or not meshes:
            return int(choices[0])
        turns, tilt = np.radians(choices), np.tan(np.radians(ELEVATION))
        eyes = np.column_stack([np.cos(turns), np.sin(turns), np.full(len(turns), tilt)])
        if "path" in self.layers:  # From its side.
            return int(choices[np.abs(eyes @ self.layers["path"].mesh.points[-1]).argmin()])
        largest = max(meshes, key=lambda mesh: mesh.extent)
        extents, axes = np.linalg.eigh(np.cov(largest.points.T / largest.extent, bias=True))
        flat = extents[0] < 1e-3 * extents[1]
        return int(choices[np.abs(eyes @ axes[:, 0]).argmax() if flat else 0])


def dots_layer(points: Floats, view: View) -> Layer:
    """The lattice set: of points that coincide in the view one, and a sample if they are many."""
    shown, most = view.points(points), 1500 if view.dimension == 3 else 2500
    label = "lattice points in the slice" if view.cuts else "lattice set"
    cells = np.rint(shown / (np.abs(shown).max(initial=0) or 1) * 2**18).astype(np.int64)
    shown = shown[np.unique(cells @ 2 ** (20 * np.arange(view.dimension)), return_index=True)[1]]
    if len(shown) > most:
        label += f" (a sample of {most:,} points)"
        shown = shown[np.random.default_rng(0).choice(len(shown), most, replace=False)]
    return Layer(label, STYLES["lattice"], Mesh(shown))
