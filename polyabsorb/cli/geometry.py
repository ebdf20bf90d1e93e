"""The commands iterate, check and polytope."""

import sys
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from polyabsorb.cli.construct import construct
from polyabsorb.cli.options import JsonFlag, TimeLimit, with_table_options, with_vectors
from polyabsorb.cli.output import Status, finish, terminal_progress
from polyabsorb.cli.pictures import Plane, Plot, Slice, checked_pictures
from polyabsorb.cli.polytope_files import drawing, file_option, require_paths, saving
from polyabsorb.runtime.budget import Budget

if TYPE_CHECKING:
    from polyabsorb.polytopes.polytope import Polytope
    from polyabsorb.tables.grid import TableOptions
    from polyabsorb.vectors.vector_set import VectorSet

_POLYTOPE_HELP = (
    "A cdd file (.ine or .ext), a table with one vertex a row, or - for standard input."
)

_Rational = Annotated[
    bool, typer.Option("--rational", help="Write floats in --out as fractions, which lrs needs.")
]


def _read(source: str, **options: Any) -> "Polytope":
    from polyabsorb.formats.cdd import read_polytope

    return read_polytope(source, **options)


@with_vectors
def iterate(
    context: typer.Context,
    vectors: "VectorSet",
    steps: Annotated[int, typer.Option(metavar="N", help="How many iterates.")] = 10,
    out: Annotated[Path | None, file_option("--out", "the last iterate")] = None,
    rational: _Rational = False,
    plot: Plot = None,
    plane: Plane = None,
    cut: Slice = False,
    time_limit: TimeLimit = 60.0,
    as_json: JsonFlag = False,
) -> None:
    """Run the plain iteration towards the minimal set.

    It works in floats, or with --exact in fractions.
    """
    from polyabsorb.absorbing.iteration import log_iteration
    from polyabsorb.plots.naming import title_of

    require_paths(out)
    view = checked_pictures(vectors.ambient_dim, plane, cut, plot)
    with terminal_progress() as progress:
        budget = Budget(time_limit, progress)
        log = log_iteration(vectors, steps, context.params["exact"], budget)
    title = f"Iterate {len(log.radii):,} of {title_of(vectors.input)}"
    files = saving(log.last, out, budget, rational) | drawing(view, log.last, plot, title)
    finish(log, as_json, Status.INCOMPLETE if log.stopped else Status.DONE, files)


@with_vectors
def check(
    context: typer.Context,
    vectors: "VectorSet",
    source: Annotated[str, typer.Argument(metavar="POLYTOPE", help=_POLYTOPE_HELP)],
    time_limit: TimeLimit = 60.0,
    as_json: JsonFlag = False,
) -> None:
    """Decide whether a polytope absorbs T and is the minimal one, or show a step that escapes.

    Exit status: 0 it absorbs, exactly; 1 it does not; 3 it absorbs as far as floats can tell.
    --exact applies to both inputs, the table options to T alone.
    """
    from polyabsorb.minimal.minimality import minimal_verdict

    budget = Budget(time_limit)
    verdict = minimal_verdict(vectors, _read(source, exact=context.params["exact"]), budget)
    status = Status.DONE if verdict.certified else Status.INCOMPLETE
    digits = sys.get_int_max_str_digits()
    sys.set_int_max_str_digits(0)  # An exact witness has several times the digits of its input.
    try:
        finish(verdict, as_json, status if verdict else Status.CHECK_FAILED)
    finally:
        sys.set_int_max_str_digits(digits)


@with_table_options
def polytope(
    source: Annotated[str, typer.Argument(metavar="FILE", help=_POLYTOPE_HELP)],
    options: "TableOptions",
    out: Annotated[Path | None, file_option("--out", "it without redundancy")] = None,
    rational: _Rational = False,
    plot: Plot = None,
    plane: Plane = None,
    cut: Slice = False,
    exact: Annotated[
        bool, typer.Option("--exact", help="Take long decimals at face value.")
    ] = False,
    volume: Annotated[
        bool | None,
        typer.Option(
            "--volume/--no-volume",
            help="Wait for the volume, or skip it.",
            show_default="wait a few seconds",
        ),
    ] = None,
    time_limit: TimeLimit = 60.0,
    as_json: JsonFlag = False,
) -> None:
    """Describe a polytope, or convert it between inequalities and vertices."""
    from polyabsorb.polytopes.summary import summarize

    require_paths(out)
    budget = Budget(time_limit)
    given = _read(source, exact=exact, **asdict(options))
    view = checked_pictures(given.ambient_dim, plane, cut, plot)
    summary = summarize(given, budget, volume)
    given = given.reduced()  # The summary has found the hull.
    files = saving(given, out, budget, rational)
    files |= drawing(view, given, plot, "" if source == "-" else Path(source).name)
    finish(summary, as_json, Status.INCOMPLETE if summary.stopped else Status.DONE, files)


COMMANDS: dict[str, Any] = {
    "construct": construct,
    "iterate": iterate,
    "check": check,
    "polytope": polytope,
}
