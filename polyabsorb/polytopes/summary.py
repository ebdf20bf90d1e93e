"""The figures that describe a polytope."""

from dataclasses import dataclass

from polyabsorb.arithmetic.numbers import Number, round_bound
from polyabsorb.errors import LimitError, NumericalError, OutOfTime
from polyabsorb.messages import Option, naming
from polyabsorb.polytopes.polytope import Polytope, hull_of, relative_volume_of
from polyabsorb.results import Result
from polyabsorb.runtime.budget import Budget

_QUICK_VOLUME = 3.0
"""Seconds that the counts wait for the volume, unless they took longer themselves."""


@dataclass(frozen=True, repr=False, eq=False)
class PolytopeSummary(Result):
    """The volumes are None if they were not asked for, or if `stopped` says why."""

    ambient_dim: int
    affine_dim: int
    empty: bool
    bounded: bool
    n_vertices: int
    n_facets: int
    n_rays: int
    lineality_dim: int
    n_equations: int | None
    radius: float
    volume: Number | None
    relative_volume: Number | None
    exact: bool
    stopped: str | None

    def _rows(self) -> list[tuple[str, str]]:
        kind = "empty" if self.empty else "bounded" if self.bounded else "unbounded"
        rows = [
            ("polytope", f"{kind}, {'exact' if self.exact else 'floating point'}"),
            ("dimension", f"{self.affine_dim} in R^{self.ambient_dim}"),
            ("vertices", f"{self.n_vertices:,}"),
            ("facets", f"{self.n_facets:,}"),
        ]
        if not self.bounded:
            rows += ("rays", f"{self.n_rays:,}"), ("lines", f"{self.lineality_dim:,}")
        rows += ("radius", f"{self.radius:.10g}"), ("volume", _volume_text(self.volume))
        if self.n_equations:
            rows.append(("relative volume", _volume_text(self.relative_volume)))
        return rows + ([("STOPPED", self.stopped)] if self.stopped else [])


def _volume_text(volume: Number | None) -> str:
    if volume is None:
        return "not computed"
    if isinstance(volume, float):
        return f"{volume:.10g}"
    if len(str(volume)) <= 40:
        return str(volume)
    return f"{round_bound(volume, up=False, digits=10):g}…  (in full in JSON)"


def summarize(polytope: Polytope, budget: Budget, volume: bool | None = None) -> PolytopeSummary:
    """The counts, and the volume if it is quick; True gives it all the time, and False none.

    The counts are kept if time or Ctrl-C ends the work on the volume.
    """
    hull_of(polytope, budget)
    polytope = polytope.reduced()
    _, rays, lines = polytope.generators
    seconds = max(_QUICK_VOLUME, budget.elapsed)
    hurried = volume is None and seconds < budget.remaining
    relative = whole = None
    stopped: str | None = None
    try:
        if volume is not False:
            relative = relative_volume_of(polytope, Budget(seconds) if hurried else budget)
            whole = polytope.volume
    except OutOfTime as error:
        waiting = "the volume is slow" + naming("; {} waits for it", Option("volume", True))
        stopped = waiting if hurried else error.message
    except (NumericalError, LimitError, KeyboardInterrupt) as error:
        stopped = getattr(error, "message", "interrupted")
    return PolytopeSummary(
        ambient_dim=polytope.ambient_dim,
        affine_dim=polytope.affine_dim,
        empty=polytope.is_empty,
        bounded=polytope.is_bounded,
        n_vertices=polytope.n_vertices,
        n_facets=polytope.n_facets,
        n_rays=len(rays),
        lineality_dim=len(lines),
        n_equations=None if polytope.is_empty else len(polytope.equations[0]),
        radius=polytope.radius,
        volume=whole,
        relative_volume=relative,
        exact=polytope.is_exact,
        stopped=stopped,
    )
