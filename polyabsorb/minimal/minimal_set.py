"""The minimal absorbing set M_T, and with it G(T)."""

import math
import warnings
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from polyabsorb.arithmetic.arrays import Bools, Floats
from polyabsorb.arithmetic.number_fields import Undecidable
from polyabsorb.arithmetic.numbers import format_bound, format_interval
from polyabsorb.certificates.checker import BRACKET_VERSION, EXACT_VERSION, FORMULA_VERSION
from polyabsorb.errors import DataWarning, InputError, LimitError, NumericalError, OutOfTime
from polyabsorb.minimal import assembly
from polyabsorb.minimal.bounds import bounds_of, width_of
from polyabsorb.minimal.closed_forms.zonotope import ZonotopeSolution
from polyabsorb.minimal.exact_set import ExactSet, exact_set_of
from polyabsorb.minimal.exports import certificates
from polyabsorb.minimal.exports.polytope import float_outer
from polyabsorb.minimal.part_solution import PartSolution
from polyabsorb.minimal.parts import solve_parts
from polyabsorb.minimal.queries import Product
from polyabsorb.minimal.request import DEFAULT_TOL, Request
from polyabsorb.minimal.state_file import StateFile
from polyabsorb.minimal.witness import Witness
from polyabsorb.polytopes.inputs import as_stack
from polyabsorb.polytopes.polytope import Polytope
from polyabsorb.results import NOT_IN_JSON, Result, root_text, warning_rows
from polyabsorb.runtime.atomic import PathLike
from polyabsorb.runtime.budget import Budget, Progress
from polyabsorb.stored.state import State
from polyabsorb.vectors.delta import Delta, find_delta, paper_bound
from polyabsorb.vectors.description import Input
from polyabsorb.vectors.reading import as_vector_set
from polyabsorb.vectors.vector_set import Vectors, VectorSet, as_floats, exact_form

if TYPE_CHECKING:
    import cvxpy

DELTA_SHARE = 0.3
"""Of the time, for δ_T, which gives the paper's bound to fall back on."""
_TOO_MANY_VERTICES = "number of vertices, which are too many to list"


@dataclass(frozen=True, repr=False, eq=False)
class MinimalSet(Result):
    """lower ≤ G(T) ≤ upper, and polytopes with inner ⊂ M_T ⊂ outer.

    Attributes
    ----------
    lower, upper : float
        Rounded outward. Where the search did not end, `upper` is the best bound that an enclosure
        or a theorem gives, and `method` says which.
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
        given for exact data where no upper bound was proved and it beats the paper's bound.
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
    resumed_points, saved_points : int
        How many points came from the state file, and how many it holds now.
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
    _tol: float
    _time_limit: float
    resumed_points: int = 0
    saved_points: int = 0

    def _plain_state(self) -> State:
        return _with_plain_parts(super()._plain_state(), vars(self).get("certificate"))

    def _restore(self, state: State) -> None:
        from polyabsorb.minimal.plain import part_from  # It loads the search.

        T, proved, made = state["vectors"], state["exact_set"], state.pop("certificate")
        parts = [part_from(T, part) for part in state["_parts"]]
        exact = tuple(part.exact for part in parts if part.exact)
        exact_set = proved and ExactSet(proved["n_vertices"], proved["radius_squared"], T, exact)
        super()._restore(state | {"_parts": parts, "exact_set": exact_set})
        if made is not None:
            vars(self)["certificate"] = made

    @classmethod
    def _migrated(cls, state: State, version: int) -> State:
        run, made = state["_run"], state.get("certificate") or state["_certificate"]
        asked = {"_tol": run.request.tol, "_time_limit": run.time_limit}
        return _with_plain_parts(super()._migrated(state, version) | asked, made)

    @property
    def parts(self) -> list[PartSolution]:
        """The results for the orthogonal parts; their types may change."""
        return self._parts

    @cached_property
    def certificate(self) -> dict[str, Any] | None:
        """A proof for `verify`, of `lower` alone if `certified` is false; None if there is none.

        It has version 2 if ``tol=0`` gave the exact set, and else version 1; or version 3, where
        that one cannot hold the proof or be made within the time limit.
        """
        return self.certificate_of() if self.exact_set is not None else self._certificate

    def certificate_of(
        self, version: int | None = None, *, progress: Progress | None = None
    ) -> dict[str, Any]:
        """The proof in one format. Versions 1 and 2 are derived from 3, within the time limit.

        Parameters
        ----------
        version : int, optional
            1 for a witness and an outer polytope, 2 for listed vertices, or 3 for the proof by
            chambers, which is the shortest. By default, that of `certificate`.
        progress : callable, optional
            Called with a line of text from time to time.

        Returns
        -------
        dict

        Raises
        ------
        InputError, LimitError, NumericalError, OutOfTime
            If that version cannot hold the proof.
        """
        if version is not None and (
            isinstance(version, bool) or version not in certificates.VERSIONS
        ):
            raise InputError(f"the certificate's version must be 1, 2 or 3, not {version!r}")
        if self.exact_set is None:
            if self._certificate is None or version not in (None, BRACKET_VERSION):
                reason = self.not_certified_because or "this result is a bracket"
                raise InputError(f"there is no such certificate: {reason}")
            return self._certificate
        parts, bounds = self._parts, (self.lower, self.upper)
        if version is None:
            with suppress(*certificates.CANNOT_HOLD):
                usual = BRACKET_VERSION if self._tol else EXACT_VERSION
                return self.certificate_of(usual, progress=progress)
        bracket = self.bracketed(progress=progress) if version == BRACKET_VERSION else None
        budget = Budget(self._time_limit, progress).with_grace()
        if bracket is None:
            own = version or FORMULA_VERSION
            return certificates.exact_certificate(self.vectors, parts, bounds, own, budget)
        proof = bracket.certificate_of(BRACKET_VERSION)
        if bracket.converged and not certificates.is_small(parts):
            return proof
        return proof | {"exact_set": certificates.exact_set(parts, bounds, EXACT_VERSION, budget)}

    def bracketed(self, *, progress: Progress | None = None) -> "MinimalSet":
        """The same answer as a bracket, with the proof of version 1; derived once.

        That proof has a witness, and an outer polytope that is a little larger than M_T but has
        rational inequalities. Where it cannot be made, the result is not `certified`.

        Parameters
        ----------
        progress : callable, optional
            Called with a line of text from time to time.

        Returns
        -------
        MinimalSet
        """
        if self.exact_set is None:
            return self
        if "_bracketed" not in vars(self):
            budget = Budget(self._time_limit, progress)
            with budget.ends_on_interrupt():
                vars(self)["_bracketed"] = self._bracket(budget)
        return vars(self)["_bracketed"]

    def _bracket(self, budget: Budget) -> "MinimalSet":
        T, tol, upper = self.vectors, self._tol or DEFAULT_TOL, self.upper
        lower = min(self.lower, certificates.reached(self._parts))
        certificate, reason, stopped = None, None, "floating-point precision"
        try:
            certificate = certificates.bracket_certificate(T, self._parts, lower, tol, budget)
            upper = max(upper, float(certificate["upper"]))
        except (InputError, NumericalError, OutOfTime) as error:
            reason = f"version 1 cannot hold the upper bound ({error})"
            stopped = (
                budget.why_stopped(error) if isinstance(error, LimitError | OutOfTime) else stopped
            )
            if exact_form(T) is not None:
                certificate = certificates.lower_certificate(T, self._parts, lower)
        converged = reason is None and width_of(lower, upper) <= tol
        return replace(
            self,
            lower=lower,
            upper=upper,
            width=width_of(lower, upper),
            converged=converged,
            certified=reason is None,
            distance=None,
            stopped_by=None if converged else stopped,
            not_certified_because=reason,
            exact_set=None,
            trace=(*self.trace[:-1], (self.seconds, lower, upper)),
            _certificate=certificate,
        )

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
        A, b, equations = float_outer(parts, Budget())
        return Polytope.from_inequalities(A, b, exact=False, equations=equations)

    @cached_property
    def _product(self) -> Product:
        return Product(self._parts)

    def _whole_set(self) -> Product:
        if bounded_parts(self) is None:
            raise NumericalError(
                f"M_T was not found, as the search was stopped by {self.stop_text}; "
                "`inner` is a polytope inside it"
            )
        if self.exact_set is None:
            why = self.not_certified_because or "it is a bracket"
            message = f"this result does not prove M_T ({why}), so its outer polytope answers"
            warnings.warn(message, DataWarning, stacklevel=3)
        return self._product

    def _stack(self, rows: ArrayLike, what: str) -> tuple[Floats, bool]:
        return as_stack(rows, what, self.vectors.ambient_dim, exact=False)

    def support(self, direction: ArrayLike) -> float | Floats:
        """max ⟨u, x⟩ over M_T, in floating point.

        This and the queries below need no list of all vertices. They give a DataWarning if there is
        no `exact_set`, and raise NumericalError if the search did not end.

        Parameters
        ----------
        direction : (m,) or (count, m) array-like

        Returns
        -------
        float, or (count,) array
        """
        stack, single = self._stack(direction, "the direction")
        values = (stack * self._whole_set().support_points(stack)).sum(axis=1)
        return float(values[0]) if single else values

    def support_point(self, direction: ArrayLike) -> Floats:
        """A vertex of M_T that attains `support`.

        Parameters
        ----------
        direction : (m,) or (count, m) array-like

        Returns
        -------
        array of the same shape
        """
        stack, single = self._stack(direction, "the direction")
        points = self._whole_set().support_points(stack)
        return points[0] if single else points

    def contains(self, point: ArrayLike) -> bool | Bools:
        """Whether a point lies in M_T, to 1e-9 of its width there and the rounding of doubles.

        Parameters
        ----------
        point : (m,) or (count, m) array-like

        Returns
        -------
        bool, or (count,) array
        """
        stack, single = self._stack(point, "the point")
        inside = self._whole_set().contains(stack)
        return bool(inside[0]) if single else inside

    def __contains__(self, point: ArrayLike) -> bool:
        if not isinstance(inside := self.contains(point), bool):
            raise InputError("`in` takes one point; for a stack of points use `contains`")
        return inside

    def constraints(self, x: "cvxpy.Expression") -> "list[cvxpy.Constraint]":
        """M_T itself, for a cvxpy problem of your own.

        Parameters
        ----------
        x : cvxpy expression of shape (m,) or (count, m)

        Returns
        -------
        list of cvxpy constraints
            They are linear, over new variables, and hold exactly when x, or each row of x, is in
            M_T. A DataWarning says if its size or shape is past the usual tolerances of solvers.

        Raises
        ------
        LimitError
            If they would hold over 20,000,000 numbers.
        """
        return self._whole_set().constraints(x)

    def _rows(self) -> list[tuple[str, str]]:
        rows = [("T", str(self.input)), ("G(T)", radius_text(self)), ("M_T", set_text(self))]
        rows += determinant_rows(self)
        if self.distance and self.exact_set is None:
            rows.append(
                ("inner to outer", f"distance at most {self.distance:.2g} (floating point)")
            )
        if self.resumed_points or self.saved_points:
            counts = f"resumed {self.resumed_points:,} points, saved {self.saved_points:,}"
            rows.append(("state file", counts))
        return rows + warning_rows(self.warnings)

    @property
    def stop_text(self) -> str:
        """`stopped_by`, to follow the words "stopped by"."""
        reason = self.stopped_by or ""
        return f"making {reason}" if reason.startswith("no ") else f"the {reason}"


def _with_plain_parts(state: State, certificate: dict[str, Any] | None) -> State:
    from polyabsorb.minimal.plain import plain_part

    proved = state["exact_set"] and state["exact_set"].to_dict()
    parts = [plain_part(part) for part in state["_parts"]]
    return state | {"_parts": parts, "exact_set": proved, "certificate": certificate}


def radius_text(found: MinimalSet) -> str:
    """G(T) with its standing."""
    standing = "proved" if found.certified else f"NOT PROVED: {found.not_certified_because}"
    standing += "" if found.converged else f"; NOT CONVERGED: stopped by {found.stop_text}"
    if found.exact_set is None:
        return f"in {format_interval(found.lower, found.upper)}  ({standing})"
    return f"{root_text(found.exact_set.radius_squared, found.lower, found.upper)}  ({standing})"


def set_text(found: MinimalSet, facets: str = "") -> str:
    """What is known of M_T, and by which method."""
    size = "between two polytopes" if bounded_parts(found) else "not found"
    if found.exact_set is not None:
        size = f"{found.exact_set.n_vertices:,} vertices{facets}"
    elif not found.certified and all(part.is_whole for part in found.parts):
        size = "found in floating point"
    return f"{size}  (method: {found.method})"


def determinant_rows(found: MinimalSet) -> list[tuple[str, str]]:
    if found.determinant_bound is None or found.determinant_bound == found.upper:
        return []
    bound = format_bound(found.determinant_bound, up=True)
    return [("determinant bound", f"G(T) ≤ {bound}  (a theorem; the checker does not check it)")]


def bounded_parts(found: MinimalSet) -> list[PartSolution] | None:
    """The parts, if the set of each was found or enclosed."""
    return found.parts if all(part.upper < math.inf for part in found.parts) else None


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

    It is found and proved chamber by chamber. On time-out or Ctrl-C the result is the farthest
    point so far and the best upper bound known, with `converged` false. A long search ends early
    if a coarser absorbing polytope, the enclosure, already meets a loose `tol`.

    Parameters
    ----------
    vectors : VectorSet, array-like, str or path
        T: rows of numbers, a family, an inline matrix or a file.
    tol
        The goal for (upper − lower) / lower, and for a certificate of version 1. With 0 only the
        proved set meets it, and the certificate has version 2.
    time_limit
        Seconds, or None for no limit.
    set_tol
        Also ask that inner and outer be within this Hausdorff distance.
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
    file = None if request.resume is None else StateFile(request.resume, T.array)
    try:
        parts, trace = solve_parts(T, delta.delta, request, file, budget)
    except Undecidable as error:
        return find_minimal(as_floats(T, str(error)), delta, request, budget)
    exact = [part.exact for part in parts if part.exact is not None]
    exact_set = exact_set_of(T, exact) if len(exact) == len(parts) else None
    by_paper, reach = paper_bound(T, delta), certificates.reached(parts)
    bounds = bounds_of(T, parts, reach, by_paper, request, budget)
    lower, upper, width = bounds.lower, bounds.upper, width_of(bounds.lower, bounds.upper)
    methods = list(
        dict.fromkeys([*(part.method for part in parts), *filter(None, [bounds.theorem])])
    )
    if len(parts) > 1:
        methods[0] = f"{len(parts)} orthogonal parts: {methods[0]}"
    stopped = next((part.stopped for part in parts if part.stopped), None)
    distance = 0.0 if all(part.is_whole for part in parts) else None
    if distance is not None and assembly.is_sample(parts):
        distance, stopped = None, stopped or (_TOO_MANY_VERTICES if request.set_tol else None)
    is_near = exact_set is not None or (bounds.theorem is None and width <= request.tol)
    converged = is_near and (request.set_tol is None or distance is not None)
    proof = bounds.proof
    if not (proof or exact_set) and request.certify and exact_form(T) is not None:
        proof = certificates.lower_certificate(T, parts, lower)
    earlier = [(seconds, min(low, lower), max(by_paper, upper)) for seconds, low in trace]
    words = [(part.frame.indices, part.word) for part in parts]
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
        determinant_bound=bounds.by_determinants,
        seconds=budget.elapsed,
        input=T.input,
        warnings=delta.warnings + ((file.failure,) if file and file.failure else ()),
        vectors=T,
        witness=Witness(T, words, request.word_loss, reach),
        trace=(*earlier, (budget.elapsed, lower, upper)),
        _parts=parts,
        _certificate=proof,
        _tol=request.tol,
        _time_limit=budget.time_limit,
        resumed_points=file.resumed if file else 0,
        saved_points=file.saved if file else 0,
    )
