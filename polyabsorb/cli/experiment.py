"""The command experiment."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

from polyabsorb.cli.options import JsonFlag
from polyabsorb.cli.output import Status, Writers, finish, note, terminal_progress
from polyabsorb.errors import InputError
from polyabsorb.runtime.budget import Budget
from polyabsorb.runtime.overlaps import File


@contextmanager
def _without_logs() -> Iterator[None]:
    """Dask logs tracebacks for a lost scheduler, which the command reports in one line."""
    logging.disable(logging.ERROR)
    try:
        yield
    finally:
        logging.disable(logging.NOTSET)


def _plot_option(flag: str, text: str, metavar: str | None = None) -> Any:
    return typer.Option(flag, help=text, metavar=metavar, rich_help_panel="Plotting the table")


def experiment(
    spec: Annotated[str, typer.Argument(metavar="SPEC.toml", help="The grid of cases.")],
    out: Annotated[
        Path | None,
        typer.Option(metavar="F.csv", help="The table. [default: SPEC.results.csv]"),
    ] = None,
    workers: Annotated[
        int | None, typer.Option(metavar="N", help="Local processes. [default: one a core]")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster instead.")
    ] = None,
    retry: Annotated[
        bool, typer.Option("--retry", help="Run failed and incomplete cases again.")
    ] = False,
    time_limit: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Stop the whole run after this long.")
    ] = None,
    plot: Annotated[
        Path | None, _plot_option("--plot", "Plot the table as .png, .svg or .pdf.", "F")
    ] = None,
    x: Annotated[
        str | None, _plot_option("--x", "The column across. [default: vectors]", "COLUMN")
    ] = None,
    y: Annotated[
        str | None,
        _plot_option("--y", "The column up; intervals get error bars. [default: G]", "COLUMN"),
    ] = None,
    group: Annotated[
        list[str] | None, _plot_option("--group", "A colour for each value; repeatable.", "COLUMN")
    ] = None,
    log_x: Annotated[bool, _plot_option("--log-x", "A logarithmic axis across.")] = False,
    log_y: Annotated[bool, _plot_option("--log-y", "A logarithmic axis up.")] = False,
    title: Annotated[
        str | None, _plot_option("--title", "The title, in place of the sets' names.", "TEXT")
    ] = None,
    fit: Annotated[
        bool, _plot_option("--fit", "Fit a line to each group; give its slope.")
    ] = False,
    as_json: JsonFlag = False,
) -> None:
    """Run a grid of cases into a table, or resume it."""
    from polyabsorb.experiments.runner import run_spec
    from polyabsorb.plots.experiment import write_experiment_plot
    from polyabsorb.plots.files import require_figure_path

    if plot is not None:
        require_figure_path(plot)
    elif title is not None or not fit and (x or y or group or log_x or log_y):
        raise InputError(
            "--x, --y, --group, --log-x, --log-y and --title describe a plot; add --plot F"
        )
    if fit and x is None:
        raise InputError("--fit needs a column of numbers across, such as --x delta")
    with terminal_progress() as progress, _without_logs():
        later = [] if plot is None else [File(f"--plot {plot}", plot)]
        budget = Budget(time_limit, progress)
        result = run_spec(spec, out, workers, scheduler, retry, budget, later)
    status = Status.DONE if result.done == result.cases else Status.INCOMPLETE
    view: dict[str, Any] = {
        "x": x or "vectors",
        "y": y,
        "group": group,
        "log_x": log_x,
        "log_y": log_y,
    }
    # Only the finished table shows which columns there are. Running again costs nothing.
    try:
        result = result.fitted(**view) if fit else result
    except InputError as error:
        note("no line was fitted: " + error.message)
        status = Status.BAD_INPUT if status == Status.DONE else status
    view |= {"title": title, "fit": bool(result.fits)}
    picture: Writers = {plot: lambda path: write_experiment_plot(result, path, **view)}
    finish(result, as_json, status, picture, unwritten=Status.BAD_INPUT)


COMMANDS: dict[str, Any] = {"experiment": experiment}
