"""The minimal absorbing set M_T, and with it G(T)."""

import math
import warnings
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from polyabsorb.absorbing.queries import AbsorbingSet
from polyabsorb.arithmetic.arrays import Bools, Floats
from polyabsorb.arithmetic.number_fields import Undecidable
from polyabsorb.arithmetic.numbers import Number, format_bound, format_interval
from polyabsorb.errors import DataWarning, LimitError, NumericalError
from polyabsorb.minimal import assembly
from polyabsorb.minimal.bounds import bounds_of, width_of
from polyabsorb.minimal.certificate import (
    Certificate,
    exact_certificate,
    lower_certificate,
    reached,
)
from polyabsorb.minimal.closed_forms.zonotope import ZonotopeSolution
from polyabsorb.minimal.exact_set import ExactSet, exact_set_of
from polyabsorb.minimal.exports.polytope import float_outer
from polyabsorb.minimal.exports.volume import volume_of
from polyabsorb.minimal.part_solution import PartSolution
from polyabsorb.minimal.parts import solve_parts
from polyabsorb.minimal.queries import Product
from polyabsorb.minimal.request import Request
from polyabsorb.minimal.state_file import StateFile
from polyabsorb.minimal.witness import Witness
from polyabsorb.minimal.worst import Worst, find_worst
from polyabsorb.polytopes.descriptions import Numbers
from polyabsorb.polytopes.polytope import Polytope
from polyabsorb.results import NOT_IN_JSON, Result, root_text, warning_rows
from polyabsorb.runtime.atomic import PathLike
from polyabsorb.runtime.budget import Budget, Progress
from polyabsorb.runtime.lazy import cached_property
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
class MinimalSet(Result, AbsorbingSet):
    """lower ≤ G(T) ≤ upper, and polytopes with inner ⊂ M_T ⊂ outer.

    Queries such as `support` need no list of all vertices. They give a DataWarning if there is no
    `exact_set`, and raise NumericalError if the search did not end.

    Attributes
    ----------
    lower, upper : float
        Rounded outward. Where the search did not end, `upper` is the best bound that a theorem
        gives, and `method` says which.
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
    _certificate: Certificate | None
    _tol: float
    _time_limit: float
    resumed_points: int = 0
    saved_points: int = 0

    _STATE_VERSION = 2

    def _plain_state(self) -> State:
        from polyabsorb.minimal.plain import plain_part

        return super()._plain_state() | {
            "_parts": list(map(plain_part, self._parts)),
            "exact_set": self.exact_set and self.exact_set.to_dict(),
            "certificate": vars(self).get("certificate"),
        }

    def _restore(self, state: State) -> None:
        from polyabsorb.minimal.plain import part_from  # It loads the search.

        T, proved, made = state["vectors"], state["exact_set"], state.pop("certificate")
        parts = [part_from(T, part) for part in state["_parts"]]
        exact = tuple(part.exact for part in parts if part.exact)
        exact_set = proved and ExactSet(proved["n_vertices"], proved["radius_squared"], T, exact)
        super()._restore(state | {"_parts": parts, "exact_set": exact_set})
        if made is not None:
            vars(self)["certificate"] = made

    @property
    def parts(self) -> list[PartSolution]:
        """The results for the orthogonal parts; their types may change."""
        return self._parts

    @cached_property
    def certificate(self) -> Certificate | None:
        """A proof for `verify`, of `lower` alone if `certified` is false; None if there is none."""
        if self.exact_set is None:
            return self._certificate
        return exact_certificate(self.vectors, self._parts, self.lower, self.upper)

    @property
    def radius(self) -> float:
        """G(T), rounded up. Raises NumericalError if that is known only roughly."""
        if not (self.converged or all(part.is_whole for part in self._parts)):
            raise NumericalError(
                f"G(T) is known only to lie in {format_interval(self.lower, self.upper)}, as the "
                f"search was stopped by {self.stop_text}; see `lower` and `upper`"
            )
        return self.upper

    @cached_property
    def vertices(self) -> Numbers:
        """(n_vertices, m), read-only: Fractions if they are proved and rational, else floats."""
        if self.exact_set is None:
            return self._found_in_floats().vertices
        if (vertices := self.exact_set.rational_vertices()) is None:
            return self.exact_set.vertices
        vertices.setflags(write=False)
        return vertices

    @cached_property
    def volume(self) -> Number:
        """In the ambient space, so 0 unless T spans that; a Fraction if the vertices are."""
        if self.exact_set is None:
            return self._found_in_floats().volume
        return volume_of(self.exact_set, self.vectors)

    def worst(self, *, direction: ArrayLike | None = None, norm: str | None = None) -> Worst:
        """The farthest that greedy gets along a direction, or in any one coordinate.

        The value is exact where M_T is proved. Where M_T was not found, it is a bracket from a far
        walk and the support of C_T.

        Parameters
        ----------
        direction : (m,) array-like, optional
            u, for the greatest ⟨u, x⟩. It is not scaled to length 1.
        norm : "max", optional
            For the largest coordinate instead.

        Returns
        -------
        Worst

        Examples
        --------
        >>> found = minimal_set("binary:3")
        >>> found.worst(norm="max").value, found.worst(direction=[1, -1, 0]).value
        (Fraction(11, 1), Fraction(16, 1))
        """
        budget = Budget(self._time_limit)
        with budget.ends_on_interrupt():
            return find_worst(
                self.vectors, self._parts, self.upper, direction, norm, self._tol, budget
            )

    def _found_in_floats(self) -> Polytope:
        if not all(part.is_whole for part in self._parts):
            raise NumericalError("M_T was not found; `inner` is a polytope inside it")
        if self.distance != 0:
            raise LimitError("the vertices of M_T are too many to list; `inner` has some of them")
        message = f"M_T was found only in floating point ({self.not_certified_because})"
        warnings.warn(message, DataWarning, stacklevel=4)
        return self.inner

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
            warnings.warn(message, DataWarning, stacklevel=4)
        return self._product

    def _supports(self, directions: Floats) -> Floats:
        return (directions * self._whole_set().support_points(directions)).sum(axis=1)

    def _why_it_absorbs(self) -> str | None:
        return None if self.exact_set is None else "the proof of M_T"

    def _as_polytope(self) -> Polytope:
        return self._found_in_floats() if self.exact_set is None else self.exact_set.polytope

    def _support_points(self, directions: Floats) -> Floats:
        return self._whole_set().support_points(directions)

    def _gauges(self, points: Floats) -> Floats:
        return self._whole_set().gauges(points)

    def _contains(self, points: Floats) -> Bools:
        return self._whole_set().contains(points)

    def _constraints(self, rows: "cvxpy.Expression") -> "list[cvxpy.Constraint]":
        return self._whole_set().constraints(rows)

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
    """The parts, if each has a polytope that absorbs."""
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
    point so far and the best upper bound known, with `converged` false.

    Parameters
    ----------
    vectors : VectorSet, array-like, str or path
        T: rows of numbers, a family, an inline matrix or a file.
    tol
        The goal for (upper − lower) / lower. With 0 only the proved set meets it.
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
    by_paper, reach = paper_bound(T, delta), reached(parts)
    bounds = bounds_of(T, parts, reach, by_paper, request)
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
    proof = None
    if exact_set is None and request.certify and exact_form(T) is not None:
        proof = lower_certificate(T, parts, lower)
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
