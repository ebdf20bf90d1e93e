"""M_T from the inside and the outside, in coordinates in which even a thin set is round."""

import sys
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from polyabsorb.arithmetic.arrays import Floats, Ints
from polyabsorb.errors import NumericalError
from polyabsorb.minimal.minimal_set import MinimalSet
from polyabsorb.polytopes.polytope import Polytope
from polyabsorb.runtime.lazy import cached_property
from polyabsorb.vectors.structure import orthogonal_parts
from polyabsorb.vectors.vector_set import frame_of

if TYPE_CHECKING:
    from polyabsorb.polytopes.hulls.qhull import ConvexHull

POINT_ERROR = 32 * sys.float_info.epsilon
"""Of a point in floats, relative to its set's radius: along a thin axis it counts for much."""

_MOST_LISTED = 100_000
_HEIGHTS_A_BLOCK = 2**22


@dataclass(frozen=True, eq=False)
class Cloud:
    """Points of M_T, symmetric about 0, in the span of the orthonormal rows `basis`.

    Points with the same number in `orbits` are images of each other under T's symmetries.
    """

    points: Floats
    basis: Floats
    orbits: Ints

    @cached_property
    def representatives(self) -> Ints:
        """One point of each orbit, in rising order. They lie close together, and share facets."""
        order = np.argsort(self.points @ _generic(self.points.shape[1]))
        return np.sort(order[np.unique(self.orbits[order], return_index=True)[1]])

    @cached_property
    def _principal(self) -> tuple[Floats, Floats]:
        """The widths along the principal axes, and those axes in T's coordinates."""
        triangle = np.linalg.qr(self.points @ self.basis.T, mode="r")
        _, widths, axes = np.linalg.svd(triangle)
        widths = np.pad(widths, (0, len(axes) - len(widths))) / len(self.points) ** 0.5
        return np.maximum(widths, POINT_ERROR * widths[0]), axes @ self.basis

    @property
    def widths(self) -> Floats:
        return self._principal[0]

    @property
    def covectors(self) -> Floats:
        """Its rows measure the round coordinates; ``u @ covectors`` is a direction for T."""
        return self._principal[1] / self.widths[:, None]

    @cached_property
    def polytope(self) -> Polytope:
        """The hull in the round coordinates."""
        return Polytope.from_vertices(self.points @ self.covectors.T, exact=False)

    @cached_property
    def _rough_hull(self) -> "ConvexHull | None":
        """In the round coordinates, straight from Qhull; None for points that are flat."""
        from polyabsorb.polytopes.hulls.qhull import convex_hull  # It loads SciPy.

        with suppress(NumericalError):
            return convex_hull(self.points @ self.covectors.T)
        return None

    def _planes_at_representatives(self, hull: "ConvexHull") -> Floats:
        return hull.equations[np.isin(hull.simplices, self.representatives).any(axis=1)]

    def rough_normals(self) -> Floats:
        """Of a facet from each orbit, in the round coordinates, as starts for a search."""
        if (hull := self._rough_hull) is None:
            return np.eye(len(self.basis))
        return np.unique(self._planes_at_representatives(hull)[:, :-1], axis=0)

    def neighbours(self) -> Ints:
        """The `representatives`, and a guess at the points that share a facet with one of them."""
        if (hull := self._rough_hull) is None:
            return np.arange(len(self.points))
        # Qhull cuts a facet into simplices, which all keep its equation.
        mix = _generic(hull.equations.shape[1])
        keys, wanted = (
            (x * mix).sum(axis=1) for x in (hull.equations, self._planes_at_representatives(hull))
        )
        return np.union1d(self.representatives, hull.simplices[np.isin(keys, wanted)])

    def support(self, directions: Floats) -> Floats:
        blocks = len(directions) * len(self.points) // _HEIGHTS_A_BLOCK + 1
        some = np.array_split(directions, blocks)
        return np.concatenate([(block @ self.points.T).max(axis=1) for block in some])


def _generic(dimension: int) -> Floats:
    return np.sqrt(np.arange(dimension) + np.pi)


class Sides:
    """Where M_T is proved exactly, both sides are M_T itself."""

    def __init__(self, found: MinimalSet) -> None:
        self.found = found

    @cached_property
    def is_listed(self) -> bool:
        """Whether `clouds` holds all the vertices of each orthogonal part of an exact M_T."""
        exact = self.found.exact_set
        return exact is not None and all(f.n_vertices <= _MOST_LISTED for f in exact.factors)

    @cached_property
    def clouds(self) -> list[Cloud]:
        """The sum of their hulls lies in M_T."""
        T, exact = self.found.vectors, self.found.exact_set
        if exact is None or not self.is_listed:
            points = self.found.inner_points
            return [Cloud(points, frame_of(T).basis, np.arange(len(points)))]
        clouds = [factor.vertices for factor in exact.factors]
        corners = np.array([points[0] / np.abs(points[0]).max() for points in clouds])
        bases: list[list[Floats]] = [[] for _ in clouds]
        for frame in orthogonal_parts(T):  # A factor holds several if T was solved whole.
            bases[np.abs(corners @ frame.basis.T).sum(axis=1).argmax()].append(frame.basis)
        return [
            Cloud(factor.vertices, np.vstack(own), factor.orbits)
            for factor, own in zip(exact.factors, bases, strict=True)
        ]

    def inner_support(self, units: Floats) -> Floats:
        if self.found.exact_set is not None and not self.is_listed:
            return np.asarray(self.found.support(units))
        return np.sum([cloud.support(units) for cloud in self.clouds], axis=0)

    def support_bracket(self, units: Floats) -> tuple[Floats, Floats]:
        found, inner = self.found, self.inner_support(units)
        if found.exact_set is not None or found.distance == 0:
            return inner, inner
        outer = np.full(len(units), found.upper)
        if found.outer is not None:
            outer = np.minimum(outer, np.asarray(found.outer.support(units), dtype=float))
        return inner, np.maximum(inner, outer)
