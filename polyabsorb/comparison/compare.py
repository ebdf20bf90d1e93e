"""The paper's K_T beside the minimal absorbing set."""

from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction
from functools import partial
from typing import TypeVar

from polyabsorb.absorbing.barany import BaranyBound, find_barany_bound
from polyabsorb.arithmetic.numbers import exact_text, format_bound, format_interval
from polyabsorb.comparison import shapes
from polyabsorb.comparison.shapes import Shape, SupportRatio
from polyabsorb.constructed.constructed_set import ConstructedSet, constructed_from
from polyabsorb.errors import LimitError, NumericalError, OutOfTime
from polyabsorb.lattice.lattice_set import LatticeSet, lattice_set
from polyabsorb.minimal.minimal_set import DELTA_SHARE, MinimalSet, determinant_rows, find_minimal
from polyabsorb.minimal.request import Request
from polyabsorb.results import NOT_IN_JSON, Result, warning_rows
from polyabsorb.runtime.atomic import PathLike
from polyabsorb.runtime.budget import Budget, Progress
from polyabsorb.vectors.delta import Delta, find_delta, paper_bound
from polyabsorb.vectors.description import Input
from polyabsorb.vectors.vector_set import Vectors, VectorSet, as_vector_set

Figure = TypeVar("Figure")

_BARANY_SHARE, _MINIMAL_SHARE = 0.05, 0.9
"""Of the time that is left when each begins."""
_SHOWN_DIGITS = 40


@dataclass(frozen=True, repr=False, eq=False)
class Comparison(Result):
    """δ_T, the paper's bound, K_T and the minimal set M_T of one vector set.

    `delta_squared`, the two bounds, `lattice`, `minimal` and what `minimal_shape` marks exact are
    exact or proved; the other figures are floating point. A figure is None if it was out of reach,
    and `omitted` then says why.

    Attributes
    ----------
    delta : float
        δ_T if `delta_converged`, else an upper bound; the other figures then use a lower bound.
    barany_bound : BaranyBound
        The radius of the zonotope Σ[−t, t], which Bárány's rule never leaves.
    minimal_max_norm : (float, float)
        A bracket on the largest coordinate of any point of M_T.
    radius_ratio : (float, float)
        A bracket on K_T's radius over G(T).
    least_support_ratio, greatest_support_ratio : SupportRatio
        The extremes of h(K_T) / h(M_T) that a search over directions found.
    inner_in_constructed : bool
        Whether the inner polytope of M_T lies in K_T, as the paper's theorem says it must.
    lattice : LatticeSet
        The points that unscaled steps reach, for rational T where they are few.
    input : Input
        Which set T is.
    warnings : tuple of str
        What was assumed or is doubtful in the data.
    """

    name: str
    rank: int
    delta: float
    delta_squared: Fraction | None
    delta_converged: bool
    paper_bound: float
    barany_bound: BaranyBound
    constructed: ConstructedSet
    minimal: MinimalSet
    radius_ratio: tuple[float, float]
    constructed_shape: Shape | None
    minimal_shape: Shape | None
    minimal_max_norm: tuple[float, float] | None
    least_support_ratio: SupportRatio | None
    greatest_support_ratio: SupportRatio | None
    inner_in_constructed: bool | None
    lattice: LatticeSet | None
    omitted: dict[str, str]
    input: Input
    warnings: tuple[str, ...]
    vectors: VectorSet = field(metadata=NOT_IN_JSON)
    _delta: Delta

    def _rows(self) -> list[tuple[str, str]]:
        minimal = self.minimal
        proved = "proved" if minimal.certified else f"NOT PROVED: {minimal.not_certified_because}"
        radius = f"{self.constructed.radius:.10g}"
        if not self.constructed.converged:
            radius = f"at most {format_bound(self.constructed.radius, up=True)}"
        rows = [
            ("T", str(self.input)),
            ("δ_T", self._delta.text),
            (
                "paper's bound",
                f"{format_bound(self.paper_bound, up=True)}  "
                f"= longest length · (2/δ_T)^{self.rank - 1}",
            ),
            ("Bárány's bound", f"{self.barany_bound.text}, the radius of the zonotope"),
            ("radius of K_T", radius),
            (
                "G(T), radius of M_T",
                f"in {format_interval(minimal.lower, minimal.upper)}  ({proved})",
            ),
        ]
        stop = "" if minimal.converged else f"  (NOT CONVERGED: stopped by {minimal.stop_text})"
        if minimal.exact_set is None:
            rows.append(("  relative width", f"{minimal.width:.2g}{stop}"))
        else:
            rows.append(("M_T, exactly", f"{minimal.exact_set.text}  (proved){stop}"))
        rows += [("  method", minimal.method), *determinant_rows(minimal)]
        shape = self.minimal_shape
        facets = [("facets of M_T", f"{shape.n_facets:,}")] if shape and shape.n_facets else []
        volume = exact_text(shape.exact_volume) if shape and shape.exact_volume else ""
        if len(volume) > _SHOWN_DIGITS:
            volume = ""
        rows += facets * bool(shape and shape.is_exact) + [("volume of M_T", volume)] * bool(volume)
        if self.lattice is not None:
            reached = self.lattice
            rows.append(
                (
                    "lattice set",
                    f"{reached.points:,} points, "
                    f"largest squared norm {reached.max_norm_squared}, "
                    f"largest coordinate {reached.max_coordinate}",
                )
            )
        rows += [
            ("", ""),
            ("In floating point", ""),
            ("radius, K_T / M_T", format_interval(*self.radius_ratio, 6)),
        ]
        rows += facets * (not shape or not shape.is_exact)
        for name, sized in (("K_T", self.constructed_shape), ("M_T", None if volume else shape)):
            if sized is not None:
                rows.append((f"volume of {name}", _figure(sized.volume)))
        if self.minimal_max_norm is not None:
            rows.append(("M_T, largest coordinate", _figure(self.minimal_max_norm)))
        if self.least_support_ratio is not None:
            rows.append(("support ratio, least", str(self.least_support_ratio)))
            rows.append(("support ratio, greatest", str(self.greatest_support_ratio)))
        if self.inner_in_constructed is not None:
            rows.append(("inner set lies in K_T", "yes" if self.inner_in_constructed else "NO"))
        rows += [
            (name.replace("_", " "), f"not computed: {why}") for name, why in self.omitted.items()
        ]
        return rows + warning_rows(self.warnings)


def _figure(bracket: tuple[float, float]) -> str:
    """One number where both ends have the same first digits."""
    ends = {f"{end:.7g}" for end in bracket}
    return ends.pop() if len(ends) == 1 else format_interval(*bracket, 5)


def compare(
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
) -> Comparison:
    """Set the paper's K_T beside the minimal absorbing set.

    Parameters
    ----------
    vectors : VectorSet, array-like, str or path
        T: rows of numbers, a family, an inline matrix or a file.
    tol, time_limit, set_tol, closed_forms, certify, resume, progress
        As for `minimal_set`.
    normalize, exact, snap : bool
        As for `VectorSet`.

    Returns
    -------
    Comparison

    Examples
    --------
    >>> found = compare([[1, 0], [0, 1], [1, 1]])
    >>> found.delta_squared, round(found.paper_bound, 6), round(found.minimal.upper**2, 6)
    (Fraction(1, 2), 4.0, 10.0)
    """
    request = Request(tol, set_tol, closed_forms, certify, resume, detail=True)
    T = as_vector_set(vectors, normalize=normalize, exact=exact, snap=snap)
    budget = Budget(time_limit, progress)
    omitted: dict[str, str] = {}

    def optional(name: str, work: Callable[[], Figure]) -> Figure | None:
        try:
            budget.check("computing the other figures")
            budget.report(name.replace("_", " "))
            return work()
        except OutOfTime:
            omitted[name] = f"stopped by the {budget.why_expired}"
        except (LimitError, NumericalError) as error:
            omitted[name] = str(error)
        return None

    with budget.ends_on_interrupt():
        delta = find_delta(T, budget.share(DELTA_SHARE))
        barany = find_barany_bound(T, budget.share(_BARANY_SHARE))
        minimal = find_minimal(T, delta, request, budget.share(_MINIMAL_SHARE))
        K = constructed_from(T, delta, partial(Budget, time_limit))
        timed = K.within(budget)
        extent = optional("minimal_max_norm", lambda: shapes.max_norm(minimal, budget))
        inside = optional("inner_in_constructed", lambda: shapes.lies_in(minimal, timed))
        ratios = optional("support_ratios", lambda: shapes.support_ratios(timed, minimal, budget))
        minimal_shape = optional("minimal_shape", lambda: shapes.minimal_shape(minimal, budget))
        constructed_shape = optional("constructed_shape", lambda: shapes.constructed_shape(timed))
        lattice = _cheap_lattice(T, budget)
    return Comparison(
        name=T.name,
        rank=T.rank,
        delta=delta.delta,
        delta_squared=delta.delta_squared,
        delta_converged=delta.converged,
        paper_bound=paper_bound(T, delta),
        barany_bound=barany,
        constructed=K,
        minimal=minimal,
        radius_ratio=(
            max(K.radius / minimal.upper * delta.converged * (1 - shapes.ROUNDING), 1.0),
            max(K.radius / minimal.lower * (1 + shapes.ROUNDING), 1.0),
        ),
        constructed_shape=constructed_shape,
        minimal_shape=minimal_shape,
        minimal_max_norm=extent,
        least_support_ratio=ratios and ratios[0],
        greatest_support_ratio=ratios and ratios[1],
        inner_in_constructed=inside,
        lattice=lattice,
        omitted=omitted,
        input=T.input,
        warnings=delta.warnings,
        vectors=T,
        _delta=delta,
    )


def _cheap_lattice(T: VectorSet, budget: Budget) -> LatticeSet | None:
    if T.fractions is None or T.rank > 4 or budget.expired:
        return None
    most, seconds = (1_000_000, 2.5) if T.rank == 4 else (50_000, 0.5)
    try:
        found = lattice_set(T, time_limit=min(budget.remaining, seconds), max_points=most)
    except (LimitError, OutOfTime):
        return None
    return found if found.complete else None
