"""The line, plane or 3-space on which sets are shown, as shadows or as slices."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from polyabsorb.arithmetic.arrays import Bools, Floats
from polyabsorb.errors import InputError
from polyabsorb.plots.naming import SUBSCRIPTS
from polyabsorb.polytopes.arithmetic import to_floats
from polyabsorb.polytopes.inputs import as_basis

Kind = Literal["shadow", "slice"]
Plane: TypeAlias = ArrayLike | Iterable[int] | Iterable[Iterable[float | Fraction | str]]
"""Two or three axis numbers, or as many vectors."""

FLAT = 1e-9
"""An extent below this fraction of the largest counts as none."""


@dataclass(frozen=True, eq=False)
class View:
    """Orthonormal rows in the user's coordinates; `whole` says that they span all there is."""

    basis: Floats
    kind: Kind = "shadow"
    whole: bool = False

    @property
    def dimension(self) -> int:
        return len(self.basis)

    @property
    def cuts(self) -> bool:
        return self.kind == "slice" and not self.whole

    @property
    def labels(self) -> list[str]:
        """x₀, x₁, … for the user's own axes; u, v, w for any other."""
        return [
            f"x{row.argmax()}".translate(SUBSCRIPTS) if row.max() > 1 - 1e-14 else letter
            for row, letter in zip(self.basis, "uvw", strict=False)
        ]

    @property
    def title(self) -> str:
        space = ("line", "plane", "space")[self.dimension - 1]
        where = f"the {space} of {', '.join(self.labels)}"
        if self.whole:
            return f"In {where}"
        return f"Slice by {where}" if self.cuts else f"Shadow on {where}"

    @property
    def axes_text(self) -> str:
        """What u, v and w stand for."""
        text = ", ".join(
            f"{label} = ({', '.join(f'{round(x, 3) + 0.0:g}' for x in row[:8])}"
            f"{', …' * (len(row) > 8)})"
            for label, row in zip(self.labels, self.basis, strict=True)
            if label in "uvw"
        )
        return text.replace("-", "−")

    def of(self, span: Floats, kind: Kind) -> "View":
        """The same axes, for sets inside the span of these orthonormal rows."""
        if kind not in ("shadow", "slice"):
            raise InputError(f"kind is 'shadow' or 'slice', not {kind!r}")
        return replace(self, kind=kind, whole=bool(self.holds(span).all()))

    def points(self, points: Floats) -> Floats:
        """The shadows of points; in a slice, only the points that lie in it."""
        return (points[self.holds(points)] if self.cuts else points) @ self.basis.T

    def filled_by(self, span: Floats) -> Floats:
        """Orthonormal rows, in view coordinates, of the part that a body in the span fills."""
        rows, cosines, _ = np.linalg.svd(self.basis @ span.T, full_matrices=False)
        kept = cosines > (1 - 1e-12 if self.cuts else FLAT)
        return np.eye(self.dimension) if kept.sum() == self.dimension else rows.T[kept]

    def holds(self, points: Floats) -> Bools:
        """Which points lie in the view's space."""
        stray = np.abs(points - points @ self.basis.T @ self.basis).max(axis=1)
        return stray <= FLAT * np.abs(points).max(initial=0)


def chosen_view(plane: Any, ambient_dim: int) -> View:
    """The view on two or three axis numbers, or rows, which are orthonormalised in their order."""
    if isinstance(plane, str) or not np.iterable(plane) or len(plane := list(plane)) not in (2, 3):
        raise InputError("a plane is two or three axis numbers, or two or three vectors")
    q, r = np.linalg.qr(to_floats(as_basis(plane, ambient_dim)[0]).T)
    return View((q * np.sign(np.diag(r))).T)


def span_of(points: Floats) -> Floats:
    """Orthonormal rows that span the points: the user's own axes where those do."""
    _, extents, axes = np.linalg.svd(points, full_matrices=False)
    rank = int((extents > FLAT * extents.max(initial=0)).sum())
    used = np.flatnonzero(np.abs(points).max(axis=0, initial=0))
    if len(used) != rank:
        return axes[:rank]
    return (used[:, None] == np.arange(points.shape[1])).astype(float)


def widest_view(points: Floats, dimension: int) -> View:
    """The first axis goes through the farthest point, each next one through the farthest off."""
    rest, axes = points, []
    for _ in range(dimension):
        lengths = np.linalg.norm(rest, axis=1)
        axis = rest[np.argmax(lengths >= lengths.max() * (1 - FLAT))]
        axes.append(axis / np.linalg.norm(axis))
        rest = rest - np.outer(rest @ axes[-1], axes[-1])
    return chosen_view(axes, points.shape[1])


def natural_view(span: Floats, points: Floats) -> View:
    """The span itself up to rank 3; past that, the plane on which the points look widest."""
    return View(span) if len(span) <= 3 else widest_view(points, 2)
