"""Whether a polytope is T-closed: for each x in it and t in T, it holds x + t or x − t.

A closed convex set is T-closed exactly when each of its chords along each t is at least 2‖t‖ long,
since a shorter chord's midpoint can go neither way. The length of the chord through x is concave
in x and never negative, so it is least at a vertex.
"""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from polyabsorb.absorbing.candidates import Candidate, polytope_of, theorem_for
from polyabsorb.absorbing.check import basis_text
from polyabsorb.arithmetic.arrays import Floats
from polyabsorb.polytopes.arithmetic import filled, to_floats
from polyabsorb.polytopes.descriptions import Numbers
from polyabsorb.polytopes.polytope import Polytope
from polyabsorb.polytopes.precision.tolerance import TOLERANCE
from polyabsorb.runtime.budget import Budget
from polyabsorb.vectors.finding import Finding, about
from polyabsorb.vectors.reading import as_vector_set
from polyabsorb.vectors.vector_set import Vectors, exact_form, frame_of

_CHUNK_ENTRIES = 500_000
"""Vertices × facets held at once."""

_SCREEN = 1e-10
"""In an exact test, floats are trusted to this share of the numbers that they come from."""


@dataclass(frozen=True, repr=False, eq=False)
class ClosedCheck(Finding):
    """The verdict of `check_closed`. It is true if the polytope is T-closed.

    Attributes
    ----------
    closed : bool
    certified : bool
        Whether it was reached in exact arithmetic. If not, it forgives 1e-9 of the polytope's size.
    point, index : array and int, or None
        A point x of the polytope and a row t of T, with both x + t and x − t outside.
    theorem : str or None
        As for `AbsorbingCheck`.
    """

    closed: bool
    certified: bool
    point: Numbers | None
    index: int | None
    theorem: str | None = None

    def __bool__(self) -> bool:
        return self.closed

    def _findings(self) -> list[tuple[str, str]]:
        basis = basis_text(self.certified, self.theorem)
        rows = [("T-closed", f"{'yes' if self.closed else 'no'}  ({basis})")]
        if self.point is not None:
            shown = ", ".join(map(str, self.point.tolist()))
            rows.append(("reason", f"({shown}) is inside, but not after ± row {self.index} of T"))
        return rows


def check_closed(
    vectors: Vectors,
    polytope: Candidate,
    *,
    time_limit: float | None = 60.0,
    normalize: bool = False,
    exact: bool = False,
    snap: bool = False,
) -> ClosedCheck:
    """Decide whether a polytope is T-closed, so that some online rule can stay in it.

    Every absorbing set is T-closed, and so is any shift of it.

    Parameters
    ----------
    vectors : VectorSet, array-like, str or path
    polytope : Polytope, MinimalSet, CylinderSet or ConstructedSet
        It may be empty, flat or unbounded, and need not hold the origin.
    time_limit : float or None
        Seconds; then OutOfTime.
    normalize, exact, snap : bool
        As for `VectorSet`.

    Returns
    -------
    ClosedCheck
        It is exact if the polytope is and T has rational directions, as a normalised set has.

    Examples
    --------
    >>> T = [[1, 0], [0, 1], [1, 1]]
    >>> hexagon = [[2, 2], [2, 0], [0, -2], [-2, -2], [-2, 0], [0, 2]]
    >>> check_closed(T, Polytope.from_vertices(hexagon)).closed
    True
    >>> check_closed(T, Polytope.from_vertices(hexagon[1:])).closed
    False
    """
    T, budget = (
        as_vector_set(vectors, normalize=normalize, exact=exact, snap=snap),
        Budget(time_limit),
    )
    if known := theorem_for(T, polytope):
        return ClosedCheck(True, known.certified, None, None, known.name, **about(T))
    polytope = polytope_of(T, polytope).reduced(time_limit=time_limit)
    form = exact_form(T)
    if form is not None and (not polytope.is_exact or set(form.weights) != {1}):
        form = None
    certified = form is not None
    if polytope.is_empty:
        return ClosedCheck(True, certified, None, None, **about(T))
    chords = _Chords(polytope if certified else polytope.to_float(), budget)
    for index in frame_of(T).indices.tolist():
        if form is None:
            point = chords.short_one(T.array[index], 1)
        else:
            stretch = form.lengths_squared[index] / form.squares[index]
            point = chords.short_one(form.matrix[index], stretch)
        if point is not None:
            return ClosedCheck(False, certified, point, index, **about(T))
    return ClosedCheck(True, certified, None, None, **about(T))


class _Chords:
    """The chords through the vertices of a non-empty polytope."""

    def __init__(self, polytope: Polytope, budget: Budget) -> None:
        self.exact, self.budget = polytope.is_exact, budget
        (self.points, _, _), (A, b, self.C, _), _ = polytope.representation.hull(budget)
        self.arithmetic, self.one = polytope.representation.arithmetic, filled(1, 1, A)[0]
        sizes = np.abs(A).max(axis=1, initial=0) * self.one
        self.A, self.b = A / sizes[:, None], b / sizes
        # Measured from a vertex, floats lose nothing to the polytope's distance from the origin.
        self.rough_A, self.rough_b = to_floats(self.A), to_floats(self.b - self.A @ self.points[0])
        self.rough_points = to_floats(self.points - self.points[0])
        self.size = np.abs(self.rough_points).max()

    def short_one(self, direction: Numbers, stretch: Fraction | int) -> Numbers | None:
        """The midpoint of a chord that is shorter than 2t, for t = √stretch · direction."""
        longest = np.abs(direction).max() * self.one
        direction, square = direction / longest, 4 * stretch * longest**2
        if (np.abs(self.C @ direction) > self.arithmetic.tolerance).any():
            return self.points[0].copy()
        rates, needed = self.A @ direction, math.sqrt(square)
        sides = np.flatnonzero(rates > 0), np.flatnonzero(rates < 0)
        if not all(map(len, sides)):
            return None
        speeds = np.abs(to_floats(rates))
        doubt = len(direction) * _SCREEN * (self.size + np.abs(self.rough_b))
        if not self.exact:
            doubt = np.full(len(rates), TOLERANCE * max(self.size, needed))
        count = len(self.points)
        for rows in np.array_split(np.arange(count), count * len(rates) // _CHUNK_ENTRIES + 1):
            self.budget.check("measuring the chords")
            with np.errstate(all="ignore"):  # A NaN leaves its case in doubt.
                slack = self.rough_b - self.rough_points[rows] @ self.rough_A.T
                least, most = (slack - doubt) / speeds, (slack + doubt) / speeds
                ends = [most[:, side].min(axis=1) for side in sides]
                surely = sum(least[:, side].min(axis=1) for side in sides)
            passed = surely >= needed * (1 + _SCREEN) if self.exact else sum(ends) >= needed
            for k in np.flatnonzero(~passed):
                self.budget.check("measuring the chords")
                point = self.points[rows[k]]
                near = [s[~(least[k, s] > end[k])] for s, end in zip(sides, ends, strict=True)]
                up, down = (self._room(point, facets, rates, most[k]) for facets in near)
                if not self.exact or (up + down) ** 2 < square:
                    return point + (up - down) / 2 * direction
        return None

    def _room(self, point: Numbers, facets: Numbers, rates: Numbers, rough: Floats) -> Fraction:
        """How many steps lead from the point to the first of these facets."""
        if not self.exact:
            return rough[facets].min()
        return ((self.b[facets] - self.A[facets] @ point) / np.abs(rates[facets])).min()
