"""The commands construct, iterate, check and polytope."""

import sys
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from polyabsorb.cli.options import JsonFlag, TimeLimit, with_table_options, with_vectors
from polyabsorb.cli.output import Status, finish, note, terminal_progress, write_all
from polyabsorb.cli.pictures import Pictures, Plane, Plot, Slice, checked_pictures
from polyabsorb.errors import InputError, OutOfTime
from polyabsorb.runtime.budget import Budget

if TYPE_CHECKING:
    from polyabsorb.arithmetic.arrays import Floats
    from polyabsorb.formats.tables import TableOptions
    from polyabsorb.polytopes.polytope import Polytope
    from polyabsorb.vectors.vector_set import VectorSet

_POLYTOPE_HELP = (
    "A cdd file (.ine or .ext), a table with one vertex a row, or - for standard input."
)


def _file_option(flag: str, what: str) -> Any:
    return typer.Option(flag, metavar="FILE", help=f"Write {what} as .ine or .ext.")


def _require_paths(*paths: Path | None) -> None:
    from polyabsorb.formats.cdd import require_cdd_path

    chosen = [path for path in paths if path is not None]
    if len({path.resolve() for path in chosen}) < len(chosen):
        raise InputError(f"{chosen[0]} is named for two outputs")
    for path in chosen:
        require_cdd_path(path)


def _save(polytope: "Polytope | None", path: Path | None, budget: Budget) -> None:
    """Write the polytope, unless the work ended before it was there."""
    from polyabsorb.formats.cdd import write_polytope
    from polyabsorb.polytopes.polytope import hull_of

    if path is None:
        return
    try:
        if polytope is not None:
            hull_of(polytope, budget)
            write_polytope(polytope, path)
            return
    except OutOfTime:
        pass
    note(f"{path} was not written: the work ended before its polytope was ready")


def _drawn(view: Pictures, subject: Any, path: Path | None, title: str) -> bool:
    """False if a figure was asked for and could not be made, which costs no other output."""

    def draw(path: Path) -> None:
        if subject is None:
            raise OutOfTime("the work ended before its polytope was ready")
        view.draw(subject, path, title)

    return write_all({path: draw})


def _read(source: str, **options: Any) -> "Polytope":
    from polyabsorb.formats.cdd import read_polytope

    if source.startswith("--"):
        raise InputError(f"no such option: {source}")
    return read_polytope(source, **options)


def _direction(text: str, vectors: "VectorSet") -> "Floats":
    from polyabsorb.polytopes.inputs import as_stack

    cells = text.strip("()[] ").replace(",", " ").split()
    return as_stack(cells, "--support", vectors.ambient_dim, exact=False)[0][0]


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
    out: Annotated[Path | None, _file_option("--out", "the inner polytope")] = None,
    outer: Annotated[Path | None, _file_option("--outer", "the outer polytope")] = None,
    plot: Plot = None,
    plane: Plane = None,
    cut: Slice = False,
    time_limit: TimeLimit = 60.0,
    as_json: JsonFlag = False,
) -> None:
    """Build the paper's set K_T, with polytopes inside and around it."""
    from polyabsorb.constructed.report import report_construction

    _require_paths(out, outer)
    view = checked_pictures(vectors.ambient_dim, plane, cut, plot)
    direction = None if support is None else _direction(support, vectors)
    required = any(asked is not None for asked in (resolution, out, outer))
    with terminal_progress() as progress:
        budget = Budget(time_limit, progress)
        report = report_construction(vectors, resolution, direction, required, budget)
    found = report.polytopes
    _save(found.inner if found else None, out, budget)
    _save(found.outer if found else None, outer, budget)
    drawn = _drawn(view, report._set, plot, vectors.name)
    finish(report, as_json, Status.DONE if report.complete and drawn else Status.INCOMPLETE)


@with_vectors
def iterate(
    context: typer.Context,
    vectors: "VectorSet",
    steps: Annotated[int, typer.Option(metavar="N", help="How many iterates.")] = 10,
    out: Annotated[Path | None, _file_option("--out", "the last iterate")] = None,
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

    _require_paths(out)
    view = checked_pictures(vectors.ambient_dim, plane, cut, plot)
    with terminal_progress() as progress:
        budget = Budget(time_limit, progress)
        log = log_iteration(vectors, steps, context.params["exact"], budget)
    _save(log.last, out, budget)
    title = f"Iterate {len(log.radii):,}" + f" of {vectors.name}" * bool(vectors.name)
    drawn = _drawn(view, log.last, plot, title)
    finish(log, as_json, Status.INCOMPLETE if log.stopped or not drawn else Status.DONE)


@with_vectors
def check(
    context: typer.Context,
    vectors: "VectorSet",
    source: Annotated[str, typer.Argument(metavar="POLYTOPE", help=_POLYTOPE_HELP)],
    time_limit: TimeLimit = 60.0,
    as_json: JsonFlag = False,
) -> None:
    """Decide whether a polytope absorbs T, or show a step that escapes.

    Exit status: 0 it absorbs, exactly; 1 it does not; 3 it absorbs as far as floats can tell.
    --exact applies to both inputs, the table options to T alone.
    """
    from polyabsorb.absorbing.check import absorbing_verdict

    budget = Budget(time_limit)
    verdict = absorbing_verdict(vectors, _read(source, exact=context.params["exact"]), budget)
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
    out: Annotated[Path | None, _file_option("--out", "it without redundancy")] = None,
    plot: Plot = None,
    plane: Plane = None,
    cut: Slice = False,
    exact: Annotated[
        bool, typer.Option("--exact", help="Take long decimals at face value.")
    ] = False,
    time_limit: TimeLimit = 60.0,
    as_json: JsonFlag = False,
) -> None:
    """Describe a polytope, or convert it between inequalities and vertices."""
    from polyabsorb.polytopes.summary import summarize

    _require_paths(out)
    budget = Budget(time_limit)
    given = _read(source, exact=exact, **asdict(options))
    view = checked_pictures(given.ambient_dim, plane, cut, plot)
    summary = summarize(given, budget)
    _save(given, out, budget)
    drawn = _drawn(view, given, plot, "" if source == "-" else Path(source).name)
    finish(summary, as_json, Status.INCOMPLETE if summary.stopped or not drawn else Status.DONE)


COMMANDS: dict[str, Any] = {
    "construct": construct,
    "iterate": iterate,
    "check": check,
    "polytope": polytope,
}
