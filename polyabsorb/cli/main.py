"""The entry point: the list of commands, and errors turned into messages."""

import functools
import io
import os
import sys
import warnings
from collections.abc import Callable
from typing import Annotated, Any

import typer

from polyabsorb.cli import bounds, experiment, geometry, online, schedule
from polyabsorb.cli.output import Status, Subject, note, show_warning, subject
from polyabsorb.errors import DataWarning, InputError, PolyabsorbError
from polyabsorb.version import __version__

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _quiet_on_closed_pipe(command: Callable[..., None]) -> Callable[..., None]:
    """Typer would exit with 1, which here means that a check said no."""

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        try:
            command(**arguments)
        except BrokenPipeError:
            # Python would flush the closed stream once more at exit and print a traceback.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            raise typer.Exit(128 + 13) from None

    return run


for _module in (bounds, geometry, online, schedule, experiment):
    for _name, _command in _module.COMMANDS.items():
        # An inline matrix may start with a minus sign, so it must not be taken for an option.
        app.command(_name, context_settings={"ignore_unknown_options": True})(
            _quiet_on_closed_pipe(_command)
        )


def _show_version(asked: bool) -> None:
    if asked:
        print(f"polyabsorb {__version__}")
        raise typer.Exit


@app.callback()
def _overview(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Absorbing sets and proved bounds for greedy vector balancing.

    Exit status: 0 done; 1 a check said no; 2 bad input; 3 the result is wider than asked or is
    not proved.
    """


def main(arguments: list[str] | None = None) -> None:
    """Run one command and exit with its status."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    outer = subject.set(Subject())
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", DataWarning)
            warnings.showwarning = show_warning
            app(arguments, prog_name="polyabsorb")
    except PolyabsorbError as error:
        note(f"error: {error}")
        sys.exit(Status.BAD_INPUT if isinstance(error, InputError) else Status.INCOMPLETE)
    except MemoryError:
        note("error: the machine ran out of memory")
        sys.exit(Status.INCOMPLETE)
    finally:
        subject.reset(outer)
