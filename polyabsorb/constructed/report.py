"""Everything that can be said of K_T within one budget."""

from dataclasses import dataclass, field, replace

from polyabsorb.absorbing.check import absorbing_verdict
from polyabsorb.arithmetic.arrays import Floats
from polyabsorb.constructed.constructed_set import ConstructedSet, constructed_from
from polyabsorb.constructed.discretization import Discretization, check_resolution
from polyabsorb.errors import LimitError, NumericalError, OutOfTime
from polyabsorb.polytopes.polytope import hull_of
from polyabsorb.results import NOT_IN_JSON
from polyabsorb.runtime.budget import Budget
from polyabsorb.vectors.delta import find_delta
from polyabsorb.vectors.finding import Finding, about
from polyabsorb.vectors.vector_set import VectorSet


@dataclass(frozen=True, repr=False, eq=False)
class ConstructionReport(Finding):
    """A figure is None if it was not asked for, or if `note` says why it is missing.

    `vertices`, `facets`, `absorbing` and `leak` describe the inner polytope. `complete` is false
    if δ_T did not converge, or if time, Ctrl-C or numerical trouble ended the work.
    """

    constructed: ConstructedSet = field(metadata=NOT_IN_JSON)
    radius: float
    delta: float
    rank: int
    complete: bool
    radii: tuple[float, ...]
    chosen: str | None
    guaranteed: bool
    support: float | None = None
    support_point: Floats | None = None
    resolution: int | None = None
    error: float | None = None
    vertices: int | None = None
    facets: int | None = None
    absorbing: bool | None = None
    leak: float | None = None
    outer_absorbing: bool | None = None
    note: str | None = None
    polytopes: Discretization | None = field(default=None, metadata=NOT_IN_JSON)

    def _findings(self) -> list[tuple[str, str]]:
        rows = [row for row in self.constructed.to_table() if row[0] not in ("T", "warning")]
        if self.support_point is not None:
            point = ", ".join(f"{x + 0:.10g}" for x in self.support_point)
            rows += ("support", f"{self.support:.10g}"), ("support point", f"({point})")
        if self.vertices is not None:
            rows += [
                ("resolution", f"{self.resolution} points a circle"),
                ("error", f"inner and outer lie within {self.error:.4g} of K_T"),
                ("inner", f"{self.vertices:,} vertices, {self.facets:,} facets"),
            ]
        for label, verdict in (("inner", self.absorbing), ("outer", self.outer_absorbing)):
            if verdict is not None:
                text = "yes" if verdict else "no"
                if label == "inner" and self.leak:
                    text += f", it leaks by {self.leak:.4g}"
                rows.append((f"{label} absorbs", f"{text}  (floating point, not proved)"))
        return rows + ([("note", self.note)] if self.note else [])


def report_construction(
    T: VectorSet,
    resolution: int | None,
    direction: Floats | None,
    required: bool,
    budget: Budget,
    *,
    delta: str | None = None,
    radii: list[str] | None = None,
) -> ConstructionReport:
    """Unless the polytopes are `required`, a set too large to discretise is reported without."""
    if required:
        check_resolution(resolution, T)
    K = constructed_from(T, find_delta(T, budget), lambda: budget, delta=delta, radii=radii)
    report = ConstructionReport(
        K, K.radius, K.delta, K.rank, K.converged, K.radii, K.chosen, K.guaranteed, **about(K)
    )
    try:
        if direction is not None:
            point = K.support_point(direction)
            report = replace(report, support=float(K.support(direction)), support_point=point)
        try:
            found = K.discretize(resolution)
        except LimitError as error:
            if required:
                raise
            return replace(report, note="not discretised: " + error.message)
        budget.report(f"the hull at resolution {found.resolution}")
        hull_of(found.inner, budget)
        report = replace(
            report,
            polytopes=found,
            resolution=found.resolution,
            error=found.error,
            vertices=found.inner.n_vertices,
            facets=found.inner.n_facets,
        )
        budget.report("testing whether the polytopes absorb")
        inner = absorbing_verdict(T, found.inner, budget)
        report = replace(report, absorbing=inner.absorbing, leak=inner.leak)
        outer = inner or absorbing_verdict(T, found.outer, budget)
        return replace(report, outer_absorbing=outer.absorbing)
    except (OutOfTime, NumericalError, KeyboardInterrupt) as error:
        return replace(report, complete=False, note=str(error) or "interrupted")
