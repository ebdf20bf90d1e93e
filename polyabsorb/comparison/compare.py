"""The paper's K_T and the cylinder set C_T beside the minimal absorbing set."""

from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction
from functools import partial
from typing import TypeVar

from polyabsorb.absorbing.barany import BaranyBound, find_barany_bound
from polyabsorb.arithmetic.numbers import format_bound
from polyabsorb.comparison import shapes
from polyabsorb.comparison.equality import sets_are_equal
from polyabsorb.comparison.shapes import Shape, SupportRatio
from polyabsorb.comparison.sides import Sides
from polyabsorb.constructed.constructed_set import ConstructedSet, constructed_from
from polyabsorb.cylinders.cylinder_set import CylinderSet, find_cylinders
from polyabsorb.errors import LimitError, NumericalError, OutOfTime
from polyabsorb.lattice.lattice_set import LatticeSet, lattice_set
from polyabsorb.messages import counted
from polyabsorb.minimal.minimal_set import (
    DELTA_SHARE,
    MinimalSet,
    find_minimal,
    radius_rows,
    set_text,
)
from polyabsorb.minimal.request import Request
from polyabsorb.minimal.worst import find_worst
from polyabsorb.results import (
    NOT_IN_JSON,
    Result,
    figure_text,
    fraction_text,
    root_text,
    value_text,
    warning_rows,
)
from polyabsorb.runtime.atomic import PathLike
from polyabsorb.runtime.budget import Budget, Progress
from polyabsorb.vectors.delta import Delta, find_delta, paper_bound
from polyabsorb.vectors.description import Input
from polyabsorb.vectors.orbits import SharedOrbits
from polyabsorb.vectors.reading import as_vector_set
from polyabsorb.vectors.vector_set import Vectors, VectorSet, frame_of

Figure = TypeVar("Figure")

_BARANY_SHARE, _MINIMAL_SHARE, _CYLINDER_SHARE, _WORST_SHARE = 0.05, 0.9, 0.1, 0.5
"""Of the time that is left when each begins."""
_FIGURES = {
    "minimal_max_norm": "M_T, largest coordinate",
    "inner_in_constructed": "M_T lies in K_T",
    "support_ratios": "support ratios",
    "minimal_shape": "volume of M_T",
    "constructed_shape": "volume of K_T",
}
"""The keys of `omitted`, in the words of the table."""
_MOST_DOUBT = 10
"""A figure that is known only to a greater factor is left out of the table."""


@dataclass(frozen=True, repr=False, eq=False)
class Comparison(Result):
    """δ_T, the paper's bound, K_T, C_T and the minimal set M_T of one vector set.

    `delta_squared`, the two bounds, `lattice`, `minimal`, `cylinders` and what is marked exact are
    exact or proved; the other figures are floating point. A figure is None if it was out of reach,
    and `omitted` then says why.

    Attributes
    ----------
    delta : float
        δ_T if `delta_converged`, else an upper bound; the other figures then use a lower bound.
    barany_bound : BaranyBound
        The radius of the zonotope Σ[−t, t], which Bárány's rule never leaves.
    cylinders : CylinderSet
        C_T. Its radius is between G(T) and K_T's.
    minimal_max_norm : (float, float)
        A bracket on the largest coordinate of any point of M_T.
    minimal_max_norm_exact : Fraction, str or None
        That coordinate, as the `value` of `MinimalSet.worst`.
    radius_ratio : (float, float)
        A bracket on K_T's radius over G(T).
    sets_equal : bool
        Whether K_T = M_T; for exact data, true is proved.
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
    cylinders: CylinderSet
    minimal: MinimalSet
    radius_ratio: tuple[float, float]
    sets_equal: bool
    constructed_shape: Shape | None
    minimal_shape: Shape | None
    minimal_max_norm: tuple[float, float] | None
    minimal_max_norm_exact: Fraction | str | None
    least_support_ratio: SupportRatio | None
    greatest_support_ratio: SupportRatio | None
    inner_in_constructed: bool | None
    lattice: LatticeSet | None
    omitted: dict[str, str]
    input: Input
    warnings: tuple[str, ...]
    vectors: VectorSet = field(metadata=NOT_IN_JSON)
    _delta: Delta

    _STATE_VERSION = 2

    def _rows(self) -> list[tuple[str, str]]:
        sections = [self._answer(), self._bounds(), self._further_figures()]
        rows = [row for section in sections for row in [("", ""), *section]][1:]
        return [("T", str(self.input)), *rows, *warning_rows(self.warnings)]

    def _answer(self) -> list[tuple[str, str]]:
        radius = f"{self.constructed.radius:.10g}"
        if not self.constructed.converged:
            radius = f"at most {format_bound(self.constructed.radius, up=True)}"
        ratio = figure_text(*self.radius_ratio, 6)
        ratio = f"radius {'in' if ratio.startswith('[') else '≈'} {ratio}"
        if self.sets_equal:
            ratio = f"K_T = M_T  ({'proved' if self.input.exact else 'floating point'})"
        shape, facets = self.minimal_shape, ""
        if shape is not None and shape.n_facets is not None:
            facets = f", {shape.n_facets:,} facets" + " (in floating point)" * (not shape.is_exact)
        rows = [
            *radius_rows(self.minimal),
            ("M_T", set_text(self.minimal, facets)),
            ("C_T", f"radius {self.cylinders.text}"),
            ("K_T", f"radius {radius}"),
        ]
        return rows + [("K_T / M_T", ratio)] * _is_telling(self.radius_ratio)

    def _bounds(self) -> list[tuple[str, str]]:
        """Best first."""
        barany, by_determinants = self.barany_bound, self.minimal.determinant_bound
        theorem = "a theorem" if self.input.exact else "a theorem, on float data"
        paper = f"{theorem}: longest length · (2/δ_T)^{self.rank - 1}"
        bounds = [(self.paper_bound, "paper's bound", paper)]
        if by_determinants is not None:
            bounds.append((by_determinants, "determinant bound", theorem))
        return [
            ("Bárány's bound", f"{barany.text}, for his rule; G(T) is never less"),
            *((name, f"{format_bound(x, up=True)}  ({why})") for x, name, why in sorted(bounds)),
        ]

    def _further_figures(self) -> list[tuple[str, str]]:
        rows, floats = [("δ_T", self._delta.text)], []
        if (reached := self.lattice) is not None:
            norm = root_text(reached.max_norm_squared)
            widest = f"largest coordinate {fraction_text(reached.max_coordinate)}"
            rows.append(
                (
                    "lattice set",
                    f"{counted(reached.points, 'point')}, largest norm {norm}, {widest}",
                )
            )
        if (shape := self.minimal_shape) is not None and shape.exact_volume is not None:
            volume = fraction_text(shape.exact_volume)
            near = f" ≈ {float(shape.exact_volume):.10g}" if "/" in volume else ""
            rows.append(("volume of M_T", volume + near))
        elif shape is not None:
            floats.append(("volume of M_T", figure_text(*shape.volume, 7)))
        if self.constructed_shape is not None and not self.sets_equal:
            floats.append(("volume of K_T", figure_text(*self.constructed_shape.volume, 5)))
        if (extent := self.minimal_max_norm) is not None and _is_telling(extent):
            label = _FIGURES["minimal_max_norm"]
            if (value := self.minimal_max_norm_exact) is not None:
                rows.append((label, f"{value_text(value, extent[0])}  (proved)"))
            else:
                floats.append((label, figure_text(*extent, 7)))
        extremes = {"least": self.least_support_ratio, "greatest": self.greatest_support_ratio}
        for name, extreme in extremes.items():
            if extreme is not None and _is_telling(extreme.ratio) and not self.sets_equal:
                floats.append((f"support ratio, {name}", str(extreme)))
        if self.inner_in_constructed is False:
            floats.append(("M_T lies in K_T", "NO, against the paper's theorem"))
        rows += [(label, f"{text}  (floating point)") for label, text in floats]
        if self.rank <= shapes.MAX_HULL_RANK.most:  # Above it, most figures are never computed.
            rows += [(_FIGURES[key], f"not computed: {why}") for key, why in self.omitted.items()]
        return rows


def _is_telling(ends: tuple[float, float]) -> bool:
    return ends[1] <= _MOST_DOUBT * ends[0]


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
    """Set the paper's K_T, and the cylinder set C_T, beside the minimal absorbing set.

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
    request = Request(tol, set_tol, closed_forms, certify, resume)
    T = as_vector_set(vectors, normalize=normalize, exact=exact, snap=snap)
    budget, shared = Budget(time_limit, progress), SharedOrbits()
    omitted: dict[str, str] = {}

    def optional(name: str, work: Callable[[], Figure]) -> Figure | None:
        try:
            budget.check("computing the other figures")
            budget.report(f"computing: {_FIGURES[name]}")
            return work()
        except OutOfTime:
            omitted[name] = f"stopped by the {budget.why_expired}"
        except (LimitError, NumericalError) as error:
            omitted[name] = str(error)
        return None

    with budget.ends_on_interrupt():
        delta = find_delta(T, budget.share(DELTA_SHARE), shared=shared)
        barany = find_barany_bound(T, budget.share(_BARANY_SHARE))
        minimal = find_minimal(T, delta, request, budget.share(_MINIMAL_SHARE), shared)
        for_cylinders = budget.share(_CYLINDER_SHARE)
        if delta.converged and minimal.exact_set is None:
            # The flats are listed, but a search that did not end may have used up the time.
            for_cylinders = for_cylinders.with_grace(interruptible=True)
        cylinders = find_cylinders(T, delta, shared, for_cylinders)
        K = constructed_from(T, delta, partial(Budget, time_limit))
        timed, sides = K.within(budget), Sides(minimal)
        worst = optional(
            "minimal_max_norm",
            lambda: find_worst(
                T, minimal.parts, minimal.upper, None, "max", tol, budget.share(_WORST_SHARE)
            ),
        )
        inside = optional("inner_in_constructed", lambda: shapes.lies_in(sides, timed))
        ratios = optional("support_ratios", lambda: shapes.support_ratios(timed, sides, budget))
        minimal_shape = optional("minimal_shape", lambda: shapes.minimal_shape(sides, budget))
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
        cylinders=cylinders,
        minimal=minimal,
        radius_ratio=(
            max(K.radius / minimal.upper * delta.converged * (1 - shapes.ROUNDING), 1.0),
            max(K.radius / minimal.lower * (1 + shapes.ROUNDING), 1.0),
        ),
        sets_equal=sets_are_equal(frame_of(T)),
        constructed_shape=constructed_shape,
        minimal_shape=minimal_shape,
        minimal_max_norm=(worst.lower, worst.upper) if worst else None,
        minimal_max_norm_exact=worst.value if worst else None,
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
    budget.report("computing: lattice set")
    most, seconds = (1_000_000, 2.5) if T.rank == 4 else (50_000, 0.5)
    try:
        found = lattice_set(T, time_limit=min(budget.remaining, seconds), max_points=most)
    except (LimitError, OutOfTime):
        return None
    return found if found.complete else None
