"""Whether an absorbing polytope P is the minimal one. It holds M_T, so it is if M_T holds it."""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from polyabsorb.absorbing.candidates import Candidate, polytope_of
from polyabsorb.absorbing.check import AbsorbingCheck, absorbing_verdict
from polyabsorb.errors import LimitError, NumericalError, OutOfTime
from polyabsorb.minimal.minimal_set import DELTA_SHARE, find_minimal
from polyabsorb.minimal.request import DEFAULT_TOL, Request
from polyabsorb.polytopes.polytope import Polytope, hull_of
from polyabsorb.runtime.budget import Budget
from polyabsorb.vectors.delta import find_delta
from polyabsorb.vectors.reading import as_vector_set
from polyabsorb.vectors.vector_set import Vectors, VectorSet, exact_form

_DIRECTIONS = 4
"""Vertices that are looked at before M_T is computed. Nearly every other polytope fails at once."""
_GRID = 10**9
"""Directions this fine are in general position but for a rare accident."""
_FLOAT_SLACK = 1e-7
"""Relative to the polytope's size: well above what the float test for absorption forgives."""


def check_minimal(
    vectors: Vectors,
    polytope: Candidate,
    *,
    time_limit: float | None = 60.0,
    normalize: bool = False,
    exact: bool = False,
    snap: bool = False,
) -> AbsorbingCheck:
    """Decide whether a polytope absorbs T and, if so, whether it is the minimal set M_T.

    Parameters
    ----------
    vectors : VectorSet, array-like, str or path
    polytope : Polytope or MinimalSet
    time_limit : float or None
        Seconds. If they end after absorption is decided, `minimal` is None.
    normalize, exact, snap : bool
        As for `VectorSet`.

    Returns
    -------
    AbsorbingCheck
        With `minimal` filled in; it is proved if `certified` is true.

    Examples
    --------
    >>> square = Polytope.box([-1, -1], [1, 1])
    >>> [check_minimal([[1, 0], [0, 1]], factor * square).minimal for factor in (1, 2)]
    [True, False]
    """
    return minimal_verdict(
        as_vector_set(vectors, normalize=normalize, exact=exact, snap=snap),
        polytope,
        Budget(time_limit),
    )


def minimal_verdict(T: VectorSet, candidate: Candidate, budget: Budget) -> AbsorbingCheck:
    polytope = polytope_of(T, candidate)
    verdict = absorbing_verdict(T, polytope, budget)
    if not verdict:
        return replace(verdict, minimal=False)
    try:
        minimal, reason = _compare(T, polytope, verdict.certified, budget)
    except (LimitError, NumericalError, OutOfTime) as error:
        minimal, reason = None, str(error)
    return replace(verdict, minimal=minimal, minimal_reason=reason)


def _compare(T: VectorSet, P: Polytope, exact: bool, budget: Budget) -> tuple[bool | None, str]:
    def seconds() -> float:
        return budget.share(1).time_limit

    directions = np.random.default_rng(0).integers(-_GRID, _GRID, (_DIRECTIONS, T.ambient_dim))
    if not P.is_bounded:
        return False, "it is unbounded"
    for direction in directions.tolist():
        if not _ends_a_step(T, P.support_point(direction, time_limit=seconds()), exact):
            return False, "it has a vertex with ⟨x, t⟩ = ‖t‖² for no t of ±T, unlike M_T"
    request = Request(tol=0.0 if T.is_exact else DEFAULT_TOL, set_tol=_FLOAT_SLACK)
    found = find_minimal(T, find_delta(T, budget.share(DELTA_SHARE)), request, budget.share(0.8))
    if found.exact_set is None and found.distance != 0:
        return None, f"the search for M_T was stopped by {found.stop_text}"
    if not exact or found.exact_set is None:
        grown = found.inner * (1 + _FLOAT_SLACK)
        inside = bool(grown.includes(P.to_float(), time_limit=seconds()))
        return inside, "M_T holds it" if inside else "M_T is smaller"
    own, count = hull_of(P, budget).generators.points, found.exact_set.n_vertices
    if len(own) != count:
        return False, f"it has {len(own):,} vertices, and M_T has {count:,}"
    vertices = found.exact_set.rational_vertices(time_limit=seconds())
    firsts = np.unique(found.exact_set.orbits, return_index=True)[1].tolist()
    if vertices is None and None in map(found.exact_set.coordinates, firsts):
        return None, "the coordinates of M_T are too long to compare"
    same = vertices is not None and set(map(tuple, own)) == set(map(tuple, vertices))
    return same, f"it has the {count:,} vertices of M_T" if same else "M_T has other vertices"


def _ends_a_step(T: VectorSet, point: np.ndarray, exact: bool) -> bool:
    """Every vertex of M_T is some π_t x ± t."""
    rows = exact_form(T)
    if exact and rows is not None:
        heights = rows.matrix @ np.array(list(map(Fraction, point)), dtype=object)
        squares = rows.squares * np.array(rows.lengths_squared, dtype=object)
        return bool(((heights * heights == squares) & (rows.squares > 0)).any())
    lengths, place = np.linalg.norm(T.array, axis=1), point.astype(float)
    misses = np.abs(np.abs(T.array @ place) - lengths**2)
    return bool((misses < _FLOAT_SLACK * lengths * np.linalg.norm(place)).any())
