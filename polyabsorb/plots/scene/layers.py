"""What a picture holds, and how each part looks in a figure and on the page alike."""

from collections.abc import Container
from dataclasses import dataclass, field, replace
from typing import Any, Literal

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
    "cylinders": Style("body", "#56B4E9", 0.12, 1.8, dashed=True, covers=True),
    "inner": Style("body", "#0072B2", 0.25, covers=True),
    "lattice": Style("dots", "#555555"),
    "path": Style("line", "#D55E00"),
    "vectors": Style("rays", "#000000"),
}
NAMES = (*STYLES, "chains", "outer")
"""What can be shown. The last is the least set known to hold M_T: M_T itself, or else C_T."""
SHOWN = ("constructed", "outer", "inner", "lattice", "path", "vectors")
"""What a figure shows unasked."""
COMPARED = ("constructed", "chains", "cylinders", "inner")
"""What a picture at the scale of K_T is about."""
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00")
"""For several things on one axis, in turn."""
_FAINT = 0.06
"""The opacity of a set around another of the same colour."""


@dataclass(frozen=True, eq=False)
class Layer:
    label: str
    style: Style
    mesh: Mesh

    def styled(self, **changes: Any) -> "Layer":
        return replace(self, style=replace(self.style, **changes))


@dataclass(frozen=True, eq=False)
class Piece:
    """One chain's product of balls. Each flat of the chain is the rows of T in it."""

    chain: tuple[tuple[int, ...], ...]
    ranks: tuple[int, ...]
    colour: str
    mesh: Mesh


@dataclass(eq=False)
class Scene:
    """Layers by name, back to front, and the pieces of K_T.

    `notes` say what is missing or rough, and `remarks` explain what looks odd but is right.
    """

    view: View
    layers: dict[str, Layer] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    pieces: list[Piece] = field(default_factory=list)
    pieces_label: str = ""

    def only(self, names: Container[str]) -> "Scene":
        """These layers, back to front."""
        layers = {k: self.layers[k] for k in STYLES if k in self.layers and k in names}
        return replace(self, layers=layers, pieces=self.pieces if "chains" in names else [])

    def close_up(self) -> "Scene":
        """Without K_T; if there is none, without C_T, unless that is the only set."""
        outermost = "constructed" if "constructed" in self.layers else "cylinders"
        near = self.layers.keys() - {outermost}
        if outermost == "cylinders" and "inner" not in near:
            return self
        return self.only(near) if near else self

    def translucent(self) -> "Scene":
        """So that it hides nothing that was drawn before it."""
        layers = {name: layer.styled(covers=False) for name, layer in self.layers.items()}
        return replace(self, layers=layers)

    def coloured(self, colour: str) -> "Scene":
        """All in one colour, in which the innermost set is the darkest."""
        layers = {name: layer.styled(colour=colour) for name, layer in self.layers.items()}
        for name in self._bodies[:-1]:
            layers[name] = layers[name].styled(opacity=_FAINT)
        pieces = [replace(piece, colour=colour) for piece in self.pieces]
        return replace(self, layers=layers, pieces=pieces)

    def labelled(self, label: str) -> "Scene":
        """The label names the innermost set, and follows the name of all else."""
        main = next(iter(self._bodies[::-1] or self.layers), None)
        layers = {
            name: replace(layer, label=label if name == main else f"{layer.label} ({label})")
            for name, layer in self.layers.items()
        }
        return replace(self, layers=layers, pieces_label=f"{self.pieces_label} ({label})")

    @property
    def _bodies(self) -> list[str]:
        return [name for name, layer in self.layers.items() if layer.style.form == "body"]

    @property
    def colours(self) -> list[str]:
        """Those of the sets."""
        return [self.layers[name].style.colour.upper() for name in self._bodies]

    @property
    def caption(self) -> list[str]:
        return [line for line in (self.view.axes_text, *self.remarks, *self.notes) if line]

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
