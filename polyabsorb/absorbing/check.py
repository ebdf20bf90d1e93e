"""Whether a polytope is T-absorbing.

A closed convex set that holds 0 absorbs exactly when h(π_t a) + |⟨a, t⟩| ≤ b for every facet
a·x ≤ b and every t in T that is not orthogonal to a, where h is its support function.
"""

from dataclasses import dataclass

import numpy as np

from polyabsorb.absorbing.candidates import Candidate, polytope_of, theorem_for
from polyabsorb.absorbing.hull_leaks import HullLeaks
from polyabsorb.absorbing.leaks import Leak, steps_of
from polyabsorb.polytopes.arithmetic import filled
from polyabsorb.polytopes.descriptions import Numbers, TrackedGenerators
from polyabsorb.polytopes.precision.drift import Table
from polyabsorb.polytopes.precision.tolerance import TOLERANCE
from polyabsorb.polytopes.representation import Representation
from polyabsorb.results import Result
from polyabsorb.runtime.budget import Budget
from polyabsorb.vectors.finding import Finding, about
from polyabsorb.vectors.reading import as_vector_set
from polyabsorb.vectors.vector_set import Vectors, VectorSet, exact_form

_FEW_DIMENSIONS = 5
"""Up to here the hull is always taken, so that the deepest leak is the one reported."""


@dataclass(frozen=True, repr=False, eq=False)
class Escape(Result):
    """`point` is in the polytope and ⟨point, vector⟩ ≤ 0, but point + vector is outside.

    Attributes
    ----------
    point : (n,) array
        The origin, if that is missing; the other two are then None.
    vector : (n,) array or None
        ± row `index` of T, in floats if it is irrational.
    index : int or None
    """

    point: Numbers
    vector: Numbers | None
    index: int | None


@dataclass(frozen=True, repr=False, eq=False)
class AbsorbingCheck(Finding):
    """The verdict of `check_absorbing`.

    Attributes
    ----------
    absorbing : bool
    witness : Escape or None
        A greedy step that leaves the polytope.
    certified : bool
        Whether it was reached in exact arithmetic. If not, 1e-9 of each width is forgiven.
    leak : float or None
        The farthest that π_t x ± t gets beyond a facet: 0 if the polytope absorbs, None if the
        origin is missing. Above five dimensions it may be that of the first leak found.
    minimal : bool or None
        From `check_minimal`: whether the polytope is M_T. None if that was not asked or decided.
    minimal_reason : str or None
        Why it is, is not, or could not be decided.
    theorem : str or None
        For one of the package's own sets, what shows that it absorbs; no facet was then checked.
    """

    absorbing: bool
    witness: Escape | None
    certified: bool
    leak: float | None
    minimal: bool | None = None
    minimal_reason: str | None = None
    theorem: str | None = None

    def __bool__(self) -> bool:
        return self.absorbing

    def _findings(self) -> list[tuple[str, str]]:
        basis = basis_text(self.certified, self.theorem)
        rows = [("absorbing", f"{'yes' if self.absorbing else 'no'}  ({basis})")]
        if self.minimal_reason is not None:
            answer = {True: "yes", False: "no", None: "NOT DECIDED"}[self.minimal]
            rows.append(("minimal", f"{answer}: {self.minimal_reason}"))
        if self.witness is None:
            return rows
        if self.witness.vector is None:
            return [*rows, ("reason", "the origin is not in the polytope")]
        return [
            *rows,
            ("reason", "x is inside and ⟨x, t⟩ ≤ 0, but x + t is outside"),
            ("point x", _text(self.witness.point)),
            ("vector t", f"{_text(self.witness.vector)}  (± row {self.witness.index} of T)"),
            ("leak", f"{self.leak:.6g}"),
        ]


def basis_text(certified: bool, theorem: str | None) -> str:
    """What a verdict rests on."""
    if theorem is not None:
        return f"by {theorem}" + ("" if certified else "; not proved: float data")
    return "exact" if certified else f"floating point to {TOLERANCE:g}, not proved"


def _text(vector: Numbers) -> str:
    return f"({', '.join(f'{x + 0:.10g}' if isinstance(x, float) else str(x) for x in vector)})"


def check_absorbing(
    vectors: Vectors,
    polytope: Candidate,
    *,
    time_limit: float | None = 60.0,
    normalize: bool = False,
    exact: bool = False,
    snap: bool = False,
) -> AbsorbingCheck:
    """Decide whether a polytope is T-absorbing, or find a greedy step that leaves it.

    The polytope may be flat, unbounded or not symmetric. The verdict is exact if the polytope is
    computed exactly and T has rational directions, as a normalised set has. Above five dimensions,
    linear programs on the description at hand take the place of a large hull.

    Parameters
    ----------
    vectors : VectorSet, array-like, str or path
        T: rows of numbers, a family, an inline matrix or a file.
    polytope : Polytope, MinimalSet, CylinderSet or ConstructedSet
        A set that was built for T absorbs by its own proof, which `theorem` names. For other
        vectors M_T is checked as a polytope, and the two curved sets raise InputError.
    time_limit : float or None
        Seconds, after which OutOfTime is raised.
    normalize, exact, snap : bool
        As for `VectorSet`. They apply to T, not to the polytope.

    Returns
    -------
    AbsorbingCheck
        True if the polytope absorbs.

    Examples
    --------
    >>> from polyabsorb import Polytope
    >>> diamond = Polytope.from_vertices([[1, 0], [-1, 0], [0, 1], [0, -1]])
    >>> check_absorbing([[1, 0]], diamond).absorbing
    False
    >>> check_absorbing([[1, 0], [0, 1]], diamond.polar()).absorbing
    True
    """
    T = as_vector_set(vectors, normalize=normalize, exact=exact, snap=snap)
    return absorbing_verdict(T, polytope, Budget(time_limit))


def absorbing_verdict(T: VectorSet, candidate: Candidate, budget: Budget) -> AbsorbingCheck:
    """`check_absorbing` under a budget."""
    if known := theorem_for(T, candidate):
        return AbsorbingCheck(True, None, known.certified, 0.0, theorem=known.name, **about(T))
    body = polytope_of(T, candidate).representation
    form = exact_form(T)
    exact = body.exact and form is not None and set(form.weights) == {1}
    steps = list(steps_of(T, exact))
    if by_hull := _takes_hull(body, len(steps), budget):
        body = body.reduced(budget)
    body = body if exact else body.to_float()
    origin = filled(T.ambient_dim, 0, body.given[0])
    if not body.contains(Table.of(origin[None], True), budget)[0]:
        return AbsorbingCheck(False, Escape(origin, None, None), exact, None, **about(T))
    if by_hull:
        scan = HullLeaks(body, budget)
        leaks = (leak for step in steps for leak in scan.leaks(step))
        worst = max(leaks, key=lambda leak: leak.depth, default=None)
    else:
        from polyabsorb.absorbing.program_leaks import leaks_of_inequalities, leaks_of_points

        search = (
            leaks_of_points if isinstance(body.given, TrackedGenerators) else leaks_of_inequalities
        )
        worst = next(search(body, steps, budget), None)
    if worst is None:
        return AbsorbingCheck(True, None, exact, 0.0, **about(T))
    return AbsorbingCheck(False, _escape(body, worst, budget), exact, worst.depth, **about(T))


def _takes_hull(body: Representation, steps: int, budget: Budget) -> bool:
    if body.dimension <= _FEW_DIMENSIONS or body.prefers_hull(len(body.given[0]) * steps):
        return True
    return isinstance(body.given, TrackedGenerators) and not body.is_bounded(budget)


def _escape(body: Representation, leak: Leak, budget: Budget) -> Escape:
    """Walk from the leak's point to its projection, unless the polytope ends on the way."""
    step, start = leak.step, leak.point
    walk = step.project(start) - start
    if body.has_constraints(0):
        A, b = body.constraints(budget).one_sided()
        rates, room = A @ walk, b - A @ start
        noise = body.arithmetic.tolerance * np.abs(b)
        noise += body.arithmetic.negligible * np.abs(A) @ (np.abs(start) + np.abs(walk))
        blocking = (rates > room + noise) & (rates > 0)
        share = max((room[blocking] / rates[blocking]).min(initial=1), 0)
    else:
        from polyabsorb.absorbing.program_leaks import last_inside

        share = last_inside(body.separator(budget), start, walk)
    forward = (walk if share < 1 else leak.normal) @ step.direction > 0
    return Escape(start + share * walk, step.vector if forward else 0 - step.vector, step.index)
