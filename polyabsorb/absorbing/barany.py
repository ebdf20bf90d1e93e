"""Bárány's bound: the radius of the zonotope Z = Σ[−t, t], over the longest t of each line.

His online rule stays in Z, and no online rule does better than half its radius. The radius is the
largest norm of a signed sum, which is NP-hard to find when the rank grows. It is searched for over
directions: if the farthest vertex points within the angle θ of a unit vector w, then h_Z(w) is at
least cos θ times the radius.
"""

import math
from dataclasses import dataclass
from itertools import product

import numpy as np

from polyabsorb.arithmetic.arrays import Floats
from polyabsorb.arithmetic.numbers import float_bound
from polyabsorb.results import figure_text
from polyabsorb.runtime.budget import Budget
from polyabsorb.vectors.finding import Finding, about
from polyabsorb.vectors.frame import Frame
from polyabsorb.vectors.reading import as_vector_set
from polyabsorb.vectors.structure import orthogonal_parts, simple_roots
from polyabsorb.vectors.vector_set import Vectors, VectorSet

_MOST_SIGNS = 22
"""Up to this many vectors, all signed sums are tried."""

_MOST_CELL_ENTRIES = 10_000_000
"""Cells × rank held at once: 80 MB."""

_CHUNK_ENTRIES = 1_000_000
_CLIMBS = 20
_MARGIN = 1e-9
"""A sign counts as constant on a cell only with this much room, far above any rounding."""


@dataclass(frozen=True, repr=False, eq=False)
class BaranyBound(Finding):
    """A bracket on the largest norm of Σ ±t, over the longest vector t of each line of T.

    Attributes
    ----------
    lower, upper : float
        Rounded outward. Bárány's rule never goes beyond `upper`.
    converged : bool
        Whether the search finished, so that only rounding separates the two.
    certified : bool
        Whether the bracket is proved; for float data a tolerance decides which rows are parallel.
    """

    lower: float
    upper: float
    converged: bool
    certified: bool

    @property
    def text(self) -> str:
        """The bracket with its standing, for a row of a table."""
        standing = "proved" if self.certified else "not proved: float data"
        standing += "" if self.converged else "; NOT CONVERGED"
        figure = figure_text(self.lower, self.upper)
        return f"{'in' if figure.startswith('[') else '≈'} {figure}  ({standing})"

    def _findings(self) -> list[tuple[str, str]]:
        return [("Bárány's bound", self.text)]


def barany_bound(
    vectors: Vectors,
    *,
    time_limit: float | None = 60.0,
    normalize: bool = False,
    exact: bool = False,
    snap: bool = False,
) -> BaranyBound:
    """The radius of the zonotope Σ[−t, t], which Bárány's online rule never leaves.

    Parameters
    ----------
    vectors : VectorSet, array-like, str or path
        Of parallel rows only the longest counts.
    time_limit : float or None
        Seconds.
    normalize, exact, snap : bool
        As for `VectorSet`.

    Returns
    -------
    BaranyBound
        If the time or the memory for the search runs out, a wider bracket with `converged` false.

    Examples
    --------
    >>> found = barany_bound([[1, 0], [0, 1], [1, 1]])
    >>> round(found.lower**2, 9), round(found.upper**2, 9), found.certified
    (8.0, 8.0, True)
    """
    return find_barany_bound(
        as_vector_set(vectors, normalize=normalize, exact=exact, snap=snap), Budget(time_limit)
    )


def find_barany_bound(T: VectorSet, budget: Budget) -> BaranyBound:
    """`barany_bound` under a budget. The squared radii of orthogonal parts add up."""
    parts, lowers, uppers, converged = orthogonal_parts(T), [], [], True
    for done, part in enumerate(parts):
        lower, upper = _radius(part, budget.share(1 / (len(parts) - done)))
        # Each figure is a sum of n products of d terms, from data that are right to a few ulps.
        rounding = (len(part) + part.rank + 16) * 2.0**-50 * float(part.lengths.sum())
        lowers.append(lower - rounding)
        uppers.append(upper + rounding)
        converged &= upper == lower
    return BaranyBound(
        lower=float_bound(math.hypot(*lowers), up=False),
        upper=float_bound(math.hypot(*uppers), up=True),
        converged=converged,
        certified=T.is_exact,
        **about(T),
    )


def far_vertex(part: Frame) -> Floats:
    """Of the zonotope: the farthest if the vectors are few, and otherwise a far one."""
    return (_by_all_signs if len(part) <= _MOST_SIGNS else _climb)(part.coordinates)


def _radius(part: Frame, budget: Budget) -> tuple[float, float]:
    vectors = part.coordinates
    if len(part) <= _MOST_SIGNS:
        radius = float(np.linalg.norm(_by_all_signs(vectors)))
    elif (chamber := simple_roots(part)) is not None:  # The reflections permute the vertices.
        radius = float(np.linalg.norm(chamber[1] @ vectors))
    else:
        return _by_directions(part, budget)
    return radius, radius


def _by_all_signs(vectors: Floats) -> Floats:
    """Meet in the middle: the inner products of two halves' signed sums find the best pair."""
    first, second = (
        np.array(list(product((1, -1), repeat=len(half)))) @ half
        for half in np.array_split(vectors, 2)
    )
    squares = (first**2).sum(axis=1)[:, None] + 2 * first @ second.T + (second**2).sum(axis=1)
    row, column = np.unravel_index(squares.argmax(), squares.shape)
    return first[row] + second[column]


def _by_directions(part: Frame, budget: Budget) -> tuple[float, float]:
    """Branch and bound over boxes on the faces x_j = 1 of a cube; all are halved in step."""
    vectors, rank = part.coordinates, part.rank
    lower = float(np.linalg.norm(_climb(vectors)))
    # Cauchy–Schwarz with the weights ‖t‖, and Gershgorin's bound on the eigenvalue.
    spread = np.abs(part.units.T @ vectors).sum(axis=1).max()
    upper = math.sqrt(part.lengths.sum() * min(spread, part.lengths.sum()))
    centres, faces, halves = np.eye(rank), np.arange(rank), np.ones(rank - 1)
    while len(centres) and 2 * centres.size <= _MOST_CELL_ENTRIES:
        bounds = []
        for some in np.array_split(centres, len(centres) * len(part) // _CHUNK_ENTRIES + 1):
            if budget.expired:
                return lower, max(lower, upper)
            reached, bound = _bound_cells(part, some, float(np.linalg.norm(halves)))
            lower = max(lower, reached)
            bounds.append(bound)
        live = np.concatenate(bounds) > lower
        upper = min(upper, float(np.concatenate(bounds).max()))
        centres, faces, side = centres[live], faces[live], int(halves.argmax())
        halves[side] /= 2
        shift = halves[side] * np.eye(rank)[side + (side >= faces)]
        centres, faces = np.vstack([centres - shift, centres + shift]), np.tile(faces, 2)
    return lower, max(lower, upper) if len(centres) else lower


def _bound_cells(part: Frame, centres: Floats, reach: float) -> tuple[float, Floats]:
    """The best vertex at the centres, and bounds on a farthest vertex within `reach` of each."""
    norms = np.linalg.norm(centres, axis=1)
    sines = np.minimum(reach / norms + _MARGIN, 1)
    cosines = centres / norms[:, None] @ part.units.T
    vertices = np.linalg.norm(np.where(cosines < 0, -1.0, 1.0) @ part.coordinates, axis=1)
    np.abs(cosines, out=cosines)
    with np.errstate(divide="ignore"):
        by_angle = cosines @ part.lengths / np.sqrt(1 - sines**2)
    by_signs = vertices + 2 * ((cosines <= sines[:, None]) @ part.lengths)
    return float(vertices.max()), np.minimum(by_angle, by_signs)


def _climb(vectors: Floats) -> Floats:
    """A far vertex: each step goes to the support point in the direction of the last."""
    points = np.random.default_rng(0).standard_normal((64, vectors.shape[1]))
    for _ in range(_CLIMBS):
        points = np.where(points @ vectors.T < 0, -1.0, 1.0) @ vectors
    return points[np.linalg.norm(points, axis=1).argmax()]
