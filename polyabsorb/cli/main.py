"""The entry point: the list of commands, and errors turned into messages."""

import atexit
import gc
import io
import os
import sys
import traceback
import warnings
from typing import Annotated, NoReturn

import typer

from polyabsorb.cli import bounds, experiment, geometry, online, schedule
from polyabsorb.cli.command import Command, family_rows
from polyabsorb.cli.interrupt import announcing_interrupt
from polyabsorb.cli.output import Status, Subject, note, show_warning, subject
from polyabsorb.errors import DataWarning, InputError, PolyabsorbError
from polyabsorb.runtime.process import one_command
from polyabsorb.version import __version__

# "\b" keeps Click from wrapping the paragraph that it starts.
_EPILOG = "\n".join(
    [
        "\b\nT is a file with one vector a row, a matrix, or one of these families:",
        *(f"  {usage:<17}{about}" for usage, about in family_rows()),
        "\n\b\nExamples:",
        "  polyabsorb compare binary:3",
        '  polyabsorb minimal "1,0,0;1,1,0;1,2,1;0,1,3" --normalize --certificate proof.json',
    ]
)

app = typer.Typer(
    epilog=_EPILOG,
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


for _module in (bounds, geometry, online, schedule, experiment):
    for _name, _command in _module.COMMANDS.items():
        # An inline matrix may start with a minus sign, so it must not be taken for an option.
        app.command(_name, cls=Command, context_settings={"ignore_unknown_options": True})(_command)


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
    not proved; 4 an unexpected failure.
    """


def main(arguments: list[str] | None = None) -> None:
    """Run one command and exit with its status."""
    atexit.register(gc.freeze)  # Else the last collection goes through all the libraries' objects.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # A file or pipe would get the locale's encoding, which on Windows lacks √ and δ.
            is_settled = stream.isatty() or os.environ.get("PYTHONIOENCODING")
            stream.reconfigure(encoding=None if is_settled else "utf-8", errors="backslashreplace")
    outer, before = subject.set(Subject()), one_command.set(True)
    try:
        with warnings.catch_warnings(), announcing_interrupt():
            warnings.simplefilter("default", DataWarning)
            warnings.showwarning = show_warning
            _run(arguments)
    except PolyabsorbError as error:
        _fail(
            error.message, Status.BAD_INPUT if isinstance(error, InputError) else Status.INCOMPLETE
        )
    except MemoryError:
        _fail("the machine ran out of memory", Status.INCOMPLETE)
    except BrokenPipeError:
        sys.exit(Status.CLOSED_PIPE)
    except KeyboardInterrupt:
        sys.exit(Status.INTERRUPTED)
    except OSError as error:
        _fail(str(error), Status.UNEXPECTED)
    except Exception:
        traceback.print_exc()
        _fail(
            "this is a fault in polyabsorb; please report it with the lines above",
            Status.UNEXPECTED,
        )
    finally:
        subject.reset(outer)
        one_command.reset(before)


def _run(arguments: list[str] | None) -> None:
    """Typer exits with 1, which here means that a check said no, on some errors: raise them."""
    try:
        app(arguments, prog_name="polyabsorb")
    except SystemExit as stop:
        cause = stop.__context__
        if stop.code != 1 or cause is None or isinstance(cause, typer.Exit):
            raise
        raise cause.__cause__ or cause from None


def _fail(message: str, status: Status) -> NoReturn:
    note("error: " + message)
    sys.exit(status)
