"""δ_T: the least non-zero distance from a unit direction of T to a subspace spanned by others."""

import math
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

import numpy as np

from polyabsorb.arithmetic.number_fields import Undecidable
from polyabsorb.arithmetic.numbers import float_bound, format_interval, root_bound, sqrt_bounds
from polyabsorb.errors import DataWarning, InputError, LimitError, OutOfTime
from polyabsorb.messages import Option, naming
from polyabsorb.results import Result, root_text, warning_rows
from polyabsorb.runtime.budget import Budget, Progress
from polyabsorb.vectors import hyperplanes
from polyabsorb.vectors.covers import FlatBatch
from polyabsorb.vectors.description import Input
from polyabsorb.vectors.determinants import integer_floor
from polyabsorb.vectors.frame import Frame
from polyabsorb.vectors.hyperplanes import Gap
from polyabsorb.vectors.orbits import SharedOrbits
from polyabsorb.vectors.reading import as_vector_set
from polyabsorb.vectors.structure import orthogonal_parts
from polyabsorb.vectors.vector_set import Vectors, VectorSet, frame_of, suspect_below

UNDECIDED = "equality of two formulas, which could not be decided"


@dataclass(frozen=True, repr=False, eq=False)
class DeltaWitness(Result):
    """Row indices of T: `vector` is at distance `delta` from the span of the rows `subspace`."""

    vector: int
    subspace: tuple[int, ...]


@dataclass(frozen=True, repr=False, eq=False)
class Delta(Result):
    """δ_T, or a bracket on it.

    Attributes
    ----------
    delta : float
        The witness's distance. It is δ_T if `converged`, and an upper bound otherwise.
    delta_squared : Fraction or None
        δ_T² where it is proved to be this rational.
    lower, upper : float
        A bracket on δ_T, rounded outward for exact data.
    converged : bool
        Whether the search covered every hyperplane. Otherwise `stopped_by` says why not.
    certified : bool
        Whether the bracket comes from exact arithmetic, and so is proved.
    rank_tol : float or None
        The tolerance that decided dependencies; None for exact data.
    input : Input
        Which set T is.
    warnings : tuple of str
        T's own warnings, and one more if δ_T is as small as the rounding of the data.
    """

    delta: float
    delta_squared: Fraction | None
    witness: DeltaWitness
    lower: float
    upper: float
    converged: bool
    certified: bool
    method: str
    rank_tol: float | None
    input: Input
    warnings: tuple[str, ...]
    stopped_by: str | None = None

    def _rows(self) -> list[tuple[str, str]]:
        spanning = ", ".join(map(str, self.witness.subspace))
        subspace = f"the span of vectors {spanning}" if spanning else "the origin"
        return [
            ("T", str(self.input)),
            ("δ_T", self.text),
            ("witness", f"vector {self.witness.vector} and {subspace}"),
            *warning_rows(self.warnings),
        ]

    @property
    def text(self) -> str:
        """δ_T for a table, with how far it can be trusted."""
        if not self.converged:
            return (
                f"in {format_interval(self.lower, self.upper)}  (NOT CONVERGED: search cut short)"
            )
        if self.delta_squared is not None:
            return f"{root_text(self.delta_squared)}  (proved)"
        if self.certified:
            return f"{self.delta:.10g}  (proved)"
        basis = "cvxpy" if self.rank_tol is None else f"dependencies decided at {self.rank_tol:g}"
        return f"{self.delta:.10g}  (floating point, not proved: {basis})"


def delta(
    vectors: Vectors,
    *,
    method: Literal["search", "cvxpy"] = "search",
    time_limit: float | None = 60.0,
    progress: Progress | None = None,
    normalize: bool = False,
    exact: bool = False,
    snap: bool = False,
) -> Delta:
    """δ_T of the normalised set, with a vector and a subspace that attain it.

    Parameters
    ----------
    vectors : VectorSet, array-like, str or path
        T: rows of numbers, a family, an inline matrix or a file.
    method : str
        "search" goes through the hyperplanes by orbit, exactly for exact data. "cvxpy" solves the
        paper's definition as optimisation problems, in floating point.
    time_limit : float or None
        Seconds. On time-out or Ctrl-C the result is a bracket and `converged` is false.
    progress : callable, optional
        Called with a line of text from time to time.
    normalize, exact, snap : bool
        As for `VectorSet`.

    Returns
    -------
    Delta

    Examples
    --------
    >>> delta([[1, 0], [0, 1], [1, 1]]).delta_squared
    Fraction(1, 2)
    """
    if method not in ("search", "cvxpy"):
        raise InputError(f"the method must be 'search' or 'cvxpy', not {method!r}")
    T = as_vector_set(vectors, normalize=normalize, exact=exact, snap=snap)
    return find_delta(T, Budget(time_limit, progress), method)


def find_delta(
    T: VectorSet, budget: Budget, method: str = "search", shared: SharedOrbits | None = None
) -> Delta:
    """`delta` under a budget, which is marked as interrupted after Ctrl-C.

    The flats that it lists stay in `shared`.
    """
    parts = orthogonal_parts(T)
    searches = [_ClosestPair(part, shared or SharedOrbits()) for part in parts]
    try:
        for done, search in enumerate(searches):
            search.run(method, budget.share(1 / (len(parts) - done)))
    except KeyboardInterrupt:
        budget.interrupted = True
    best = min(searches, key=lambda search: search.gap)
    least, squared = best.gap.bounds
    converged = not any(search.stopped for search in searches)
    floor = min(search.floor() for search in searches)
    spanning = [
        int(search.frame.indices[row])
        for search in searches
        for row in search.frame.independent(
            np.flatnonzero(best.gap.members) if search is best else range(len(search.frame)),
        )
    ]
    above = sqrt_bounds(squared)[1]
    certified = T.is_exact and method == "search"
    witness = DeltaWitness(int(best.frame.indices[best.gap.vector]), tuple(sorted(spanning)))
    return Delta(
        delta=float(above),
        delta_squared=squared if converged and certified and least == squared else None,
        witness=witness,
        lower=root_bound(floor, up=False),
        upper=float_bound(above, up=True),
        converged=converged,
        certified=certified,
        method=method,
        rank_tol=T.rank_tol,
        input=T.input,
        stopped_by=next((search.stopped for search in searches if search.stopped), None),
        warnings=T.warnings + _warn_if_rounding(T, float(above), witness),
    )


def paper_bound(vectors: Vectors, found: Delta) -> float:
    """The paper's bound R·(2/δ_T)^(d−1) on G(T), rounded up; R is the longest length.

    If δ_T is only bracketed, its lower end is used, so the bound still holds.
    """
    frame = frame_of(as_vector_set(vectors))
    squared = found.delta_squared or Fraction(found.lower) ** 2
    if squared == 0:
        return math.inf
    bound = frame.longest_squared * (4 / squared) ** (frame.rank - 1)
    return root_bound(bound, up=True)


class _ClosestPair:
    """The closest pair found so far in one orthogonal part."""

    def __init__(self, frame: Frame, shared: SharedOrbits) -> None:
        self.frame, self._shared = frame, shared
        self.stopped: str | None = "interrupt"  # Until `run` returns.
        first = next(batch for batch in hyperplanes.random_hyperplanes(frame) if len(batch))
        self.gap = hyperplanes.least_gap(frame, first)

    def run(self, method: str, budget: Budget) -> None:
        if method == "cvxpy":
            from polyabsorb.vectors import delta_cvxpy

            delta_cvxpy.check_size(self.frame)
            self.gap = Gap(1.0, self.gap.vector, self.gap.members)
            self.stopped = self._scan(delta_cvxpy.gaps_by_optimisation(self.frame), budget)
            return
        exhaustive = budget.share(0.85)
        planes = hyperplanes.hyperplanes(self.frame, self._shared, exhaustive)
        self.stopped = self._scan(map(self._gap_of, planes), exhaustive)
        if self.stopped:
            sampling = budget.share(1)
            sampling.time_limit = min(sampling.time_limit, 10.0)
            self._scan(map(self._gap_of, hyperplanes.random_hyperplanes(self.frame)), sampling)

    def floor(self) -> Fraction:
        """A lower bound on δ² that holds however far the search got."""
        exact = self.frame.exact
        if not self.stopped:
            return self.gap.bounds[0]
        if exact is None:
            return min(Fraction(self.frame.rank_tol**2), self.gap.bounds[0])
        return integer_floor(exact)  # δ is a determinant of unit vectors over a smaller one, ≤ 1.

    def _gap_of(self, planes: FlatBatch) -> Gap | None:
        return hyperplanes.least_gap(self.frame, planes) if len(planes) else None

    def _scan(self, gaps: Iterable[Gap | None], budget: Budget) -> str | None:
        """Why it did not come to the end, if it did not."""
        try:
            for seen, gap in enumerate(gaps):
                if gap is not None and gap < self.gap:
                    self.gap = gap
                    budget.report(f"δ ≤ {math.sqrt(gap.squared):.6g}")
                if seen and budget.expired:
                    return budget.why_expired
        except (OutOfTime, LimitError) as error:
            return budget.why_stopped(error)
        except Undecidable:
            return UNDECIDED
        return None


def _warn_if_rounding(T: VectorSet, delta: float, witness: DeltaWitness) -> tuple[str, ...]:
    threshold = suspect_below(T)
    if delta >= threshold:
        return ()
    message = (
        f"δ = {delta:.3g} is near the rounding of the data: vector {witness.vector} almost lies in "
        f"the span of vectors {', '.join(map(str, witness.subspace))}"
    ) + naming(". If it should lie there, give {}", Option("rank_tol", float(f"{threshold:.0e}")))
    warnings.warn(message, DataWarning, stacklevel=4)
    return (message,)
