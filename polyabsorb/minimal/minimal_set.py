"""The minimal absorbing set M_T, bracketed from both sides, and with it G(T)."""

import math
import warnings
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from polyabsorb.arithmetic.arrays import Floats
from polyabsorb.arithmetic.numbers import format_bound, format_interval
from polyabsorb.errors import DataWarning, InputError, NumericalError
from polyabsorb.minimal import assembly, certification
from polyabsorb.minimal.closed_forms.zonotope import ZonotopeSolution
from polyabsorb.minimal.exact_set import ExactSet, exact_set_of
from polyabsorb.minimal.part_solution import BoundedSolution, PartSolution, ProvableSolution
from polyabsorb.minimal.parts import solve_parts
from polyabsorb.minimal.request import DEFAULT_TOL, Request
from polyabsorb.minimal.witness import Witness
from polyabsorb.polytopes.polytope import Polytope
from polyabsorb.results import NOT_IN_JSON, Result, warning_rows
from polyabsorb.runtime.atomic import PathLike
from polyabsorb.runtime.budget import Budget, Progress
from polyabsorb.vectors.delta import Delta, find_delta, paper_bound
from polyabsorb.vectors.description import Input
from polyabsorb.vectors.determinants import determinant_bound
from polyabsorb.vectors.vector_set import Vectors, VectorSet, as_vector_set

if TYPE_CHECKING:
    import cvxpy

DELTA_SHARE = 0.3
"""Of the time, for δ_T, which gives the paper's bound to fall back on."""
_EXACT_WORD_LOSS = 1e-12
"""Less than writing a word as steps loses."""
_TOO_MANY_VERTICES = "number of vertices, which are too many to list"


@dataclass(frozen=True, repr=False, eq=False)
class MinimalSet(Result):
    """lower ≤ G(T) ≤ upper, and polytopes with inner ⊂ M_T ⊂ outer.

    Attributes
    ----------
    lower, upper : float
        Rounded outward. Where no smaller absorbing set was found, `upper` is the paper's bound.
    width : float
        (upper − lower) / lower.
    converged : bool
        Whether `tol`, and `set_tol` if given, were met. Otherwise `stopped_by` says why not:
        "time limit", "interrupt", "floating-point precision", or "limit" and the name of one.
    certified : bool
        Whether the checker accepted a proof of both bounds. Otherwise `not_certified_because` says
        why not.
    exact_set : ExactSet or None
        M_T itself, where it was found and proved.
    determinant_bound : float or None
        An upper bound on G(T) by a theorem of the manual, which the checker does not check. It is
        given for exact data where the bracket has not converged and it is less than `upper`.
    distance : float or None
        A floating-point bound on the Hausdorff distance of `inner` and `outer`, where measured.
    input : Input
        Which set T is.
    warnings : tuple of str
        What was assumed or is doubtful in the data.
    vectors : VectorSet
        T as it was solved.
    witness : Witness
        The greedy sequence that reaches `lower`.
    trace : tuple of (seconds, lower, upper)
        The bracket as the work went on; only the last is checked.
    """

    lower: float
    upper: float
    width: float
    converged: bool
    certified: bool
    method: str
    distance: float | None
    stopped_by: str | None
    not_certified_because: str | None
    exact_set: ExactSet | None
    determinant_bound: float | None
    seconds: float
    input: Input
    warnings: tuple[str, ...]
    vectors: VectorSet = field(metadata=NOT_IN_JSON)
    witness: Witness = field(metadata=NOT_IN_JSON)
    trace: tuple[tuple[float, float, float], ...] = field(metadata=NOT_IN_JSON)
    _parts: list[PartSolution]
    _certificate: dict[str, Any] | None
    _run: "_Run"

    @property
    def parts(self) -> list[PartSolution]:
        """The solvers' results for the orthogonal parts; their types may change."""
        return self._parts

    @cached_property
    def certificate(self) -> dict[str, Any] | None:
        """A proof for `verify`, of `lower` alone if `certified` is false; None if there is none.

        It has version 2 if ``tol=0`` gave the exact set, and else version 1. That needs the outer
        polytope of `bracketed`, which is found now if the vertex search made it needless before.
        """
        if self.exact_set is None or self._certificate is not None:
            return self._certificate
        bracket = self.bracketed().certificate
        assert bracket is not None
        return certification.with_exact_set(bracket, self._parts, self.lower, self.upper)

    def bracketed(self, *, progress: Progress | None = None) -> "MinimalSet":
        """The same question, answered without the vertex search; computed once.

        Its outer polytope is a little larger than M_T, but has rational inequalities.

        Parameters
        ----------
        progress : callable, optional
            Called with a line of text from time to time.

        Returns
        -------
        MinimalSet
        """
        run = self._run
        if all(isinstance(part, ProvableSolution) for part in self._parts) and not self.exact_set:
            return self
        if run.bracketed is None:
            request = replace(run.request, tol=run.request.tol or DEFAULT_TOL, set_tol=None)
            request = replace(request, resume=None, detail=False, vertex_search=False)
            budget = Budget(run.time_limit, progress)
            with budget.ends_on_interrupt():
                run.bracketed = find_minimal(self.vectors, run.delta, request, budget)
        return run.bracketed

    @cached_property
    def inner_points(self) -> Floats:
        """(count, m) points that greedy reaches or approaches, in floating point; read-only."""
        points = assembly.inner_points(self._parts)
        points.setflags(write=False)
        return points

    @cached_property
    def inner(self) -> Polytope:
        """The hull of `inner_points`."""
        return Polytope.from_vertices(self.inner_points, exact=False)

    @cached_property
    def outer(self) -> Polytope | None:
        """An absorbing polytope in floating point; None if `upper` is only the paper's bound."""
        if (parts := bounded_parts(self)) is None:
            return None
        if self.distance == 0 and not all(isinstance(p, ZonotopeSolution) for p in parts):
            return self.inner
        A, b, equations = assembly.float_outer(parts, Budget())
        return Polytope.from_inequalities(A, b, exact=False, equations=equations)

    def constraints(self, x: "cvxpy.Expression") -> "list[cvxpy.Constraint]":
        """Constraints that put x in M_T, for a cvxpy problem.

        Where M_T is only bracketed they put it in `outer`, and a DataWarning says so;
        ``inner.constraints(x)`` gives the other side.

        Parameters
        ----------
        x : cvxpy expression of shape (m,)

        Returns
        -------
        list of cvxpy constraints

        Raises
        ------
        NumericalError
            If no absorbing polytope was found.
        """
        import cvxpy

        size = self.vectors.ambient_dim
        if not isinstance(x, cvxpy.Expression) or x.shape != (size,):
            raise InputError(f"x must be a cvxpy expression of shape ({size},)")
        if (parts := bounded_parts(self)) is None:
            raise NumericalError("no absorbing polytope was found; raise the time limit")
        if not all(part.exact or part.distance == 0 for part in parts):
            message = "M_T is only bracketed, so these constraints are those of its outer polytope"
            warnings.warn(message, DataWarning, stacklevel=2)
        shares = [(part, cvxpy.Variable(part.frame.rank)) for part in parts]
        inside = [rule for part, y in shares for rule in part.constraints(y)]
        return [x == sum(part.frame.basis.T @ y for part, y in shares), *inside]

    def _rows(self) -> list[tuple[str, str]]:
        rows = [("T", str(self.input)), ("G(T)", f"in {format_interval(self.lower, self.upper)}")]
        if self.exact_set is not None:
            rows.append(("M_T, exactly", self.exact_set.text))
        else:
            rows.append(("relative width", f"{self.width:.2g}"))
        rows += determinant_rows(self)
        proved = "yes, by the exact checker"
        rows += [
            ("proved", proved if self.certified else f"NO: {self.not_certified_because}"),
            ("converged", "yes" if self.converged else f"NO: stopped by {self.stop_text}"),
            ("method", self.method),
        ]
        if self.distance is not None and self.exact_set is None:
            rows.append(
                ("inner to outer", f"distance at most {self.distance:.2g} (floating point)")
            )
        return rows + warning_rows(self.warnings)

    @property
    def stop_text(self) -> str:
        """`stopped_by`, to follow the words "stopped by"."""
        reason = self.stopped_by or ""
        return f"making {reason}" if reason.startswith("no ") else f"the {reason}"


@dataclass
class _Run:
    """What is needed to ask again."""

    delta: Delta
    request: Request
    time_limit: float
    bracketed: MinimalSet | None = None


def determinant_rows(found: MinimalSet) -> list[tuple[str, str]]:
    if found.determinant_bound is None:
        return []
    bound = format_bound(found.determinant_bound, up=True)
    return [("determinant bound", f"G(T) ≤ {bound}  (a theorem; the checker does not check it)")]


def bounded_parts(found: MinimalSet) -> list[BoundedSolution] | None:
    """The parts, if each has an absorbing polytope."""
    parts = [
        part for part in found.parts if isinstance(part, BoundedSolution) and part.upper < math.inf
    ]
    return parts if len(parts) == len(found.parts) else None


def minimal_set(
    vectors: Vectors,
    *,
    tol: float = 1e-6,
    time_limit: float | None = 60.0,
    set_tol: float | None = None,
    closed_forms: bool = True,
    certify: bool = True,
    resume: PathLike | None = None,
    progress: Progress | None = None,
    normalize: bool = False,
    exact: bool = False,
    snap: bool = False,
) -> MinimalSet:
    """Find the smallest closed convex T-absorbing set, whose radius is G(T).

    It is found exactly where that costs little, and else bracketed. On time-out or Ctrl-C the
    result is the valid bracket so far, with `converged` false.

    Parameters
    ----------
    vectors : VectorSet, array-like, str or path
        T: rows of numbers, a family, an inline matrix or a file.
    tol
        The goal for (upper − lower) / lower. With 0 the work goes on until M_T is proved exactly.
    time_limit
        Seconds, or None for no limit.
    set_tol
        Also refine the whole set, until inner and outer are within this Hausdorff distance.
    closed_forms
        Use the formulas for the plane, orthogonal parts and reflection groups where they apply.
    certify
        Make a certificate and check it.
    resume
        A state file. The run goes on from it if it exists, and writes it as it goes.
    progress
        Called with a line of text from time to time.
    normalize, exact, snap : bool
        As for `VectorSet`.

    Returns
    -------
    MinimalSet

    Examples
    --------
    >>> found = minimal_set([[1, 0], [0, 1], [1, 1]])
    >>> found.lower <= 10**0.5 <= found.upper, found.converged, found.certified
    (True, True, True)
    >>> found.exact_set.n_vertices, found.exact_set.radius_squared
    (8, '10')
    """
    request = Request(tol, set_tol, closed_forms, certify, resume)
    T = as_vector_set(vectors, normalize=normalize, exact=exact, snap=snap)
    budget = Budget(time_limit, progress)
    with budget.ends_on_interrupt():
        return find_minimal(T, find_delta(T, budget.share(DELTA_SHARE)), request, budget)


def find_minimal(T: VectorSet, delta: Delta, request: Request, budget: Budget) -> MinimalSet:
    parts, trace = solve_parts(T, delta.delta, request, budget)
    for part in parts:
        assembly.shorten(part, _EXACT_WORD_LOSS if part.exact else request.word_loss)
    exact = [part.exact for part in parts if part.exact is not None]
    exact_set = exact_set_of(T, exact) if len(exact) == len(parts) else None
    by_paper = paper_bound(T, delta)
    if exact_set is not None:
        bounds = certification.exact_bounds(T, parts, request)
    else:
        bounds = certification.bracket_bounds(T, parts, by_paper, request, budget)
    lower, upper = bounds.lower, by_paper if math.isinf(bounds.upper) else bounds.upper
    methods = list(dict.fromkeys(part.method for part in parts))
    if len(parts) > 1:
        methods[0] = f"{len(parts)} orthogonal parts: {methods[0]}"
    if math.isinf(bounds.upper):
        methods.append("the paper's upper bound")
        for part in parts:
            part.upper, part.distance = math.inf, None
    stopped = next((part.stopped for part in parts if part.stopped), bounds.stopped)
    distances = [part.distance for part in parts if part.distance is not None]
    distance = math.hypot(*distances) if len(distances) == len(parts) else None
    if distance is not None and assembly.is_sample(parts):
        distance, stopped = None, stopped or (_TOO_MANY_VERTICES if request.set_tol else None)
    width = (
        float((Fraction(upper) - Fraction(lower)) / Fraction(lower)) if upper < 1e300 else math.inf
    )
    if width < 0:
        raise NumericalError(f"the bounds cross in floating point: {lower} > {upper}")
    whole = request.set_tol is None or (distance is not None and distance <= request.set_tol)
    converged = whole and (exact_set is not None or width <= request.tol)
    by_determinants = math.inf if converged else determinant_bound(part.frame for part in parts)
    earlier = np.array([*trace, (budget.elapsed, lower, upper)])
    earlier[:, 1] = np.minimum(earlier[:, 1], lower)
    earlier[:, 2] = np.maximum(np.minimum.accumulate(np.minimum(earlier[:, 2], by_paper)), upper)
    spare = request.word_loss if exact else 0.0
    return MinimalSet(
        lower=lower,
        upper=upper,
        width=width,
        converged=converged,
        certified=bounds.unproved is None,
        method=", ".join(methods),
        distance=distance,
        stopped_by=None if converged else stopped or "floating-point precision",
        not_certified_because=bounds.unproved,
        exact_set=exact_set,
        determinant_bound=by_determinants if by_determinants < upper else None,
        seconds=budget.elapsed,
        input=T.input,
        warnings=delta.warnings,
        vectors=T,
        witness=Witness(T, [(part.frame.indices, part.word) for part in parts], spare),
        trace=tuple(map(tuple, earlier.tolist())),
        _parts=parts,
        _certificate=bounds.certificate,
        _run=_Run(delta, request, budget.time_limit),
    )
