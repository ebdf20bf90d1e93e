"""The command construct."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from polyabsorb.cli.options import JsonFlag, TimeLimit, cells, with_vectors
from polyabsorb.cli.output import Status, finish, terminal_progress
from polyabsorb.cli.pictures import Plane, Plot, Slice, checked_pictures
from polyabsorb.cli.polytope_files import drawing, file_option, require_paths, saving
from polyabsorb.runtime.budget import Budget

if TYPE_CHECKING:
    from polyabsorb.arithmetic.arrays import Floats
    from polyabsorb.vectors.vector_set import VectorSet


def _direction(text: str, vectors: "VectorSet") -> "Floats":
    from polyabsorb.polytopes.inputs import as_stack

    return as_stack(cells(text), "--support", vectors.ambient_dim, exact=False)[0][0]


@with_vectors
def construct(
    vectors: "VectorSet",
    resolution: Annotated[
        int | None,
        typer.Option(metavar="N", help="Points on each circle. [default: the finest cheap one]"),
    ] = None,
    support: Annotated[
        str | None, typer.Option(metavar="U", help="Give the support in a direction such as 1,2,3.")
    ] = None,
    delta: Annotated[
        str | None, typer.Option(metavar="D", help="Build the set for this δ, at most δ_T.")
    ] = None,
    radii: Annotated[
        str | None,
        typer.Option(metavar="R", help="Build it with these radii r_1 … r_d, such as 1,3,12."),
    ] = None,
    out: Annotated[Path | None, file_option("--out", "the inner polytope")] = None,
    outer: Annotated[Path | None, file_option("--outer", "the outer polytope")] = None,
    plot: Plot = None,
    plane: Plane = None,
    cut: Slice = False,
    time_limit: TimeLimit = 60.0,
    as_json: JsonFlag = False,
) -> None:
    """Build the paper's set K_T, with polytopes inside and around it."""
    from polyabsorb.constructed.report import report_construction

    require_paths(out, outer)
    view = checked_pictures(vectors.ambient_dim, plane, cut, plot)
    direction = None if support is None else _direction(support, vectors)
    chosen = None if radii is None else cells(radii)
    required = any(asked is not None for asked in (resolution, out, outer))
    with terminal_progress() as progress:
        budget = Budget(time_limit, progress)
        report = report_construction(
            vectors, resolution, direction, required, budget, delta=delta, radii=chosen
        )
    found = report.polytopes
    files = saving(found.inner if found else None, out, budget)
    files |= saving(found.outer if found else None, outer, budget)
    files |= drawing(view, report.constructed, plot, vectors.name)
    proved = report.complete and report.guaranteed
    finish(report, as_json, Status.DONE if proved else Status.INCOMPLETE, files)
