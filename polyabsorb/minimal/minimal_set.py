"""The minimal absorbing set M_T, and with it G(T)."""

import math
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from polyabsorb.absorbing.queries import AbsorbingSet
from polyabsorb.arithmetic.arrays import Bools, Floats
from polyabsorb.arithmetic.number_fields import Undecidable
from polyabsorb.arithmetic.numbers import Number, format_interval
from polyabsorb.cylinders.bounds import BY_DETERMINANTS
from polyabsorb.errors import DataWarning, LimitError, NumericalError
from polyabsorb.minimal import assembly
from polyabsorb.minimal.bounds import bounds_of, width_of
from polyabsorb.minimal.certificate import (
    Certificate,
    bracket_certificate,
    exact_certificate,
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
from polyabsorb.vectors.orbits import SharedOrbits
from polyabsorb.vectors.reading import as_vector_set
from polyabsorb.vectors.vector_set import Vectors, VectorSet, as_floats

if TYPE_CHECKING:
    import cvxpy

DELTA_SHARE = 0.3
"""Of the time, for δ_T, whose pass over the flats the bracket goes on with."""
_MOST_SHOWN = 30
_TOO_MANY_VERTICES = "number of vertices, which are too many to list"


@dataclass(frozen=True, repr=False, eq=False)
class MinimalSet(Result, AbsorbingSet):
    """lower ≤ G(T) ≤ upper, and polytopes with inner ⊂ M_T ⊂ outer.

    Queries such as `support` need no list of all vertices. They give a DataWarning if there is no
    `exact_set`, and raise NumericalError if the search did not end.

    Attributes
    ----------
    lower, upper : float
        Rounded outward. Where the search did not end they are a bracket, and `method` says what
        gave each end.
    width : float
        (upper − lower) / lower.
    converged : bool
        Whether `tol`, and `set_tol` if given, were met. Otherwise `stopped_by` says why not:
        "time limit", "interrupt", "floating-point precision", or "limit" and the name of one.
    certified : bool
        Whether both bounds are proved. Otherwise `not_certified_because` says why not.
    lower_certified : bool
        Whether `lower` is proved, as it is for all exact data.
    exact_set : ExactSet or None
        M_T itself, where it was found and proved.
    determinant_bound : float or None
        `upper`, if the flats were too many and the determinant bound went into it.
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
    lower_certified: bool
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
        """A proof for `verify`, or None. It lacks an upper bound whose proof is too large."""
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
        """An absorbing polytope in floating point; None if M_T was not found."""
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
                "`inner` is a polytope inside it, and `cylinder_set` gives a set around it"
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
        rows = [("T", str(self.input)), *radius_rows(self), ("M_T", set_text(self))]
        rows.append(("worst walk", _used_text(self.witness.vectors_used, len(self.vectors))))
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
        """What ended the search, to follow the words "stopped by"."""
        reason = self.stopped_by or next((x.stopped for x in self._parts if x.stopped), "")
        return f"making {reason}" if reason.startswith("no ") else f"the {reason}"


def radius_rows(found: MinimalSet) -> list[tuple[str, str]]:
    """G(T) with its standing, and that of each end of a bracket."""
    stop = "" if found.converged else f"; NOT CONVERGED: stopped by {found.stop_text}"
    if found.exact_set is not None:
        radius = root_text(found.exact_set.radius_squared, found.lower, found.upper)
        return [("G(T)", f"{radius}  (proved{stop})")]
    standing = "proved"
    if found.not_certified_because is not None:
        standing = (
            "upper end " * found.lower_certified + "NOT PROVED: " + found.not_certified_because
        )
    rows = [("G(T)", f"in {format_interval(found.lower, found.upper)}  (" + standing + stop + ")")]
    if not any(part.bound for part in found.parts) and not found.lower_certified:
        return rows
    open_parts = [part for part in found.parts if not part.exact]
    below = _joined(part.method for part in open_parts)
    above = _joined(part.bound.method if part.bound else part.method for part in open_parts)
    if found.certified and found.certificate and found.certificate["upper"] is None:
        above += "; worked out exactly, but not in the certificate"
    return [
        *rows,
        ("  lower end", f"{'proved' if found.lower_certified else 'NOT PROVED'}  ({below})"),
        ("  upper end", f"{'proved' if found.certified else 'NOT PROVED'}  ({above})"),
    ]


def set_text(found: MinimalSet, facets: str = "") -> str:
    """What is known of M_T, and by which method."""
    if found.exact_set is not None:
        size = f"{found.exact_set.n_vertices:,} vertices{facets}"
    elif all(part.is_whole for part in found.parts):
        size = "found in floating point"
    elif bounded_parts(found):
        size = "between two polytopes"
    else:
        return "not found"
    return f"{size}  (method: {found.method})"


def _used_text(rows: tuple[int, ...], count: int) -> str:
    if len(rows) == count:
        return "uses every vector"
    more = f", … ({len(rows):,} in all)" if len(rows) > _MOST_SHOWN else ""
    return f"uses vector{'s' * (len(rows) > 1)} {', '.join(map(str, rows[:_MOST_SHOWN]))}{more}"


def _joined(methods: Iterable[str]) -> str:
    return ", ".join(dict.fromkeys(methods))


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

    It is found and proved chamber by chamber. Where that is out of reach, or on Ctrl-C, the result
    is a bracket on G(T), with `converged` false unless it meets `tol`.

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
    budget, shared = Budget(time_limit, progress), SharedOrbits()
    with budget.ends_on_interrupt():
        delta = find_delta(T, budget.share(DELTA_SHARE), shared=shared)
        return find_minimal(T, delta, request, budget, shared)


def find_minimal(
    T: VectorSet, delta: Delta, request: Request, budget: Budget, shared: SharedOrbits | None = None
) -> MinimalSet:
    """`shared` holds the flats that the search for `delta` has listed."""
    file = None if request.resume is None else StateFile(request.resume, T.array)
    try:
        parts, trace = solve_parts(T, delta, request, file, shared or SharedOrbits(), budget)
    except Undecidable as error:
        return find_minimal(as_floats(T, str(error)), delta, request, budget)
    exact = [part.exact for part in parts if part.exact is not None]
    exact_set = exact_set_of(T, exact) if len(exact) == len(parts) else None
    by_paper, reach = paper_bound(T, delta), reached(parts)
    bounds = bounds_of(T, parts, reach, by_paper, request)
    lower, upper, width = bounds.lower, bounds.upper, width_of(bounds.lower, bounds.upper)
    theorems = [part.bound.method for part in parts if part.bound]
    method = _joined([*(part.method for part in parts), *theorems])
    stopped = next((part.stopped for part in parts if part.stopped), None)
    distance = 0.0 if all(part.is_whole for part in parts) else None
    if distance is not None and assembly.is_sample(parts):
        distance, stopped = None, stopped or (_TOO_MANY_VERTICES if request.set_tol else None)
    is_near = exact_set is not None or width <= request.tol
    converged = is_near and (request.set_tol is None or distance is not None)
    proof = None
    if exact_set is None and request.certify and T.is_exact:
        proof = bracket_certificate(T, parts, lower, upper)
    earlier = [(at, min(low, lower), max(min(high, by_paper), upper)) for at, low, high in trace]
    words = [(part.frame.indices, part.word) for part in parts]
    return MinimalSet(
        lower=lower,
        upper=upper,
        width=width,
        converged=converged,
        certified=bounds.unproved is None,
        lower_certified=T.is_exact,
        method=f"{len(parts)} orthogonal parts: {method}" if len(parts) > 1 else method,
        distance=distance,
        stopped_by=None if converged else stopped or "floating-point precision",
        not_certified_because=bounds.unproved,
        exact_set=exact_set,
        determinant_bound=upper if BY_DETERMINANTS in theorems else None,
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
