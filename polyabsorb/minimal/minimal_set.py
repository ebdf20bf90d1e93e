"""The minimal absorbing set M_T, bracketed from both sides, and with it G(T)."""

import math
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from polyabsorb.arithmetic.arrays import Floats
from polyabsorb.arithmetic.numbers import float_bound, format_interval, sqrt_bounds
from polyabsorb.certificates.checker import check_certificate
from polyabsorb.errors import LimitError, NumericalError, OutOfTime
from polyabsorb.minimal import assembly
from polyabsorb.minimal.caps import MAX_HULL_RANK
from polyabsorb.minimal.part_solution import BoundedSolution, PartSolution
from polyabsorb.minimal.parts import solve_parts
from polyabsorb.minimal.request import Request
from polyabsorb.minimal.witness import KEPT_BY_STEPS, Witness
from polyabsorb.polytopes.polytope import Polytope
from polyabsorb.results import NOT_IN_JSON, Result, warning_rows
from polyabsorb.runtime.atomic import PathLike
from polyabsorb.runtime.budget import Budget, Progress
from polyabsorb.vectors.delta import Delta, find_delta, paper_bound
from polyabsorb.vectors.description import Input
from polyabsorb.vectors.structure import orthogonal_parts
from polyabsorb.vectors.vector_set import Vectors, VectorSet, as_vector_set, how_to_prove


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
        Whether `tol`, and `set_tol` if given, were met. Otherwise `stopped_by` is "time limit",
        "interrupt", "floating-point precision", or "limit" and the name of one.
    certified : bool
        Whether the checker accepted a certificate of both bounds. Otherwise `not_certified_because`
        says why not.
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
    certificate : dict or None
        What the checker accepted. If `certified` is false, it proves `lower` alone.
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
    seconds: float
    input: Input
    warnings: tuple[str, ...]
    vectors: VectorSet = field(metadata=NOT_IN_JSON)
    witness: Witness = field(metadata=NOT_IN_JSON)
    certificate: dict[str, Any] | None = field(metadata=NOT_IN_JSON)
    trace: tuple[tuple[float, float, float], ...] = field(metadata=NOT_IN_JSON)
    _parts: list[PartSolution]

    @property
    def _vectors(self) -> VectorSet:
        return self.vectors

    @property
    def parts(self) -> list[PartSolution]:
        """The solvers' results for the orthogonal parts; their types may change."""
        return self._parts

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
        A, b, equations = assembly.float_outer(parts, Budget())
        return Polytope.from_inequalities(A, b, exact=False, equations=equations)

    def _rows(self) -> list[tuple[str, str]]:
        rows = [
            ("T", str(self.input)),
            ("G(T)", f"in {format_interval(self.lower, self.upper)}"),
            ("relative width", f"{self.width:.2g}"),
            (
                "proved",
                "yes, by the exact checker"
                if self.certified
                else f"NO: {self.not_certified_because}",
            ),
            ("converged", "yes" if self.converged else f"NO: stopped by the {self.stopped_by}"),
            ("method", self.method),
        ]
        if self.distance is not None:
            rows.append(
                ("inner to outer", f"distance at most {self.distance:.2g} (floating point)")
            )
        return rows + warning_rows(self.warnings)


def bounded_parts(found: MinimalSet) -> list[BoundedSolution] | None:
    """The parts, if each has an absorbing polytope."""
    parts = [
        part for part in found._parts if isinstance(part, BoundedSolution) and part.upper < math.inf
    ]
    return parts if len(parts) == len(found._parts) else None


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
    """Bracket the smallest closed convex T-absorbing set, whose radius is G(T).

    On time-out or Ctrl-C the result is the valid bracket so far, with `converged` false.

    Parameters
    ----------
    vectors : VectorSet, array-like, str or path
        T: rows of numbers, a family, an inline matrix or a file.
    tol
        The goal for (upper − lower) / lower.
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
    """
    request = Request(tol, set_tol, closed_forms, certify, resume)
    T = as_vector_set(vectors, normalize=normalize, exact=exact, snap=snap)
    budget = Budget(time_limit, progress)
    with budget.ends_on_interrupt():
        return find_minimal(T, find_delta(T, budget.share(0.3)), request, budget)


def find_minimal(T: VectorSet, delta: Delta, request: Request, budget: Budget) -> MinimalSet:
    if request.set_tol is not None:
        rank = max(part.rank for part in orthogonal_parts(T)) if request.closed_forms else T.rank
        MAX_HULL_RANK.check(rank, "rank of a part whose whole set is refined")
    parts, trace = solve_parts(T, delta.delta, request, budget)
    for part in parts:
        assembly.shorten(part, min(request.tol, 1e-2) / 100)
    lower = float_bound(
        sqrt_bounds(sum(map(assembly.reach_squared, parts), Fraction(0)))[0] * KEPT_BY_STEPS,
        up=False,
    )
    upper = math.hypot(*(part.upper for part in parts)) * (1 + 1e-15)
    upper = float_bound(upper, up=True) if math.isfinite(upper) else upper
    by_paper = paper_bound(T, delta)
    if by_paper < upper and upper > lower * (1 + request.tol):
        upper = math.inf
    certificate, unproved = _certify(T, parts, lower, upper, request, budget)
    methods = list(dict.fromkeys(part.method for part in parts))
    if len(parts) > 1:
        methods[0] = f"{len(parts)} orthogonal parts: {methods[0]}"
    if upper == math.inf or (certificate and certificate["upper"] is None):
        upper, methods = by_paper, [*methods, "the paper's upper bound"]
        for part in parts:
            part.upper, part.distance = math.inf, None
    distances = [part.distance for part in parts if part.distance is not None]
    distance = math.hypot(*distances) if len(distances) == len(parts) else None
    width = (
        float((Fraction(upper) - Fraction(lower)) / Fraction(lower)) if upper < 1e300 else math.inf
    )
    whole = request.set_tol is None or (distance is not None and distance <= request.set_tol)
    converged = 0 <= width <= request.tol and whole
    if width < 0:
        raise NumericalError(f"the bounds cross in floating point: {lower} > {upper}")
    stopped = next((part.stopped for part in parts if part.stopped), "floating-point precision")
    earlier = np.array([*trace, (budget.elapsed, lower, upper)])
    earlier[:, 1] = np.minimum(earlier[:, 1], lower)
    earlier[:, 2] = np.maximum(np.minimum.accumulate(np.minimum(earlier[:, 2], by_paper)), upper)
    return MinimalSet(
        lower=lower,
        upper=upper,
        width=width,
        converged=converged,
        certified=unproved is None,
        method=", ".join(methods),
        distance=distance,
        stopped_by=None if converged else stopped,
        not_certified_because=unproved,
        seconds=budget.elapsed,
        input=T.input,
        warnings=delta.warnings,
        vectors=T,
        witness=Witness(T, [(part.frame.indices, part.word) for part in parts]),
        certificate=certificate,
        trace=tuple(map(tuple, earlier.tolist())),
        _parts=parts,
    )


def _certify(
    T: VectorSet,
    parts: list[PartSolution],
    lower: float,
    upper: float,
    request: Request,
    budget: Budget,
) -> tuple[dict[str, Any] | None, str | None]:
    """The certificate that passed, and why the upper bound is not in it, if it is not."""
    if not T.is_exact:
        return None, how_to_prove(T)
    if not request.certify:
        return None, "no proof was asked for"
    reason = "the upper bound is the paper's theorem, which the checker does not check"
    if math.isfinite(upper):
        try:
            proofs = [part.proof() for part in parts if isinstance(part, BoundedSolution)]
            certificate = assembly.make_certificate(T, parts, lower, upper, proofs)
            verdict = check_certificate(certificate, budget.with_grace())
            if verdict.valid:
                return certificate, None
            reason = f"the outer set failed the exact check ({verdict.reason})"
        except (NumericalError, LimitError, OutOfTime) as error:
            reason = f"the outer set could not be checked ({error})"
    certificate = assembly.make_certificate(T, parts, lower, None, [None] * len(parts))
    verdict = check_certificate(certificate, Budget())
    if not verdict.valid:
        raise NumericalError(f"the witness failed the exact check: {verdict.reason}")
    return certificate, reason
