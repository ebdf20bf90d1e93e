"""The command experiment."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated, Any

import typer

from polyabsorb.cli.options import JsonFlag
from polyabsorb.cli.output import Status, finish, terminal_progress


@contextmanager
def _without_logs() -> Iterator[None]:
    """Dask logs tracebacks for a lost scheduler, which the command reports in one line."""
    logging.disable(logging.ERROR)
    try:
        yield
    finally:
        logging.disable(logging.NOTSET)


def experiment(
    spec: Annotated[str, typer.Argument(metavar="SPEC.toml", help="The grid of cases.")],
    out: Annotated[
        str | None,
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
    as_json: JsonFlag = False,
) -> None:
    """Run a grid of cases into a table, or resume it."""
    from polyabsorb.experiments.runner import run_experiment

    with terminal_progress() as progress, _without_logs():
        result = run_experiment(
            spec,
            out=out,
            workers=workers,
            scheduler=scheduler,
            retry=retry,
            time_limit=time_limit,
            progress=progress,
        )
    finish(result, as_json, Status.DONE if result.done == result.cases else Status.INCOMPLETE)


COMMANDS: dict[str, Any] = {"experiment": experiment}
