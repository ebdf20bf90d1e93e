"""What every command prints, and the status it exits with."""

import json
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from enum import IntEnum
from typing import TYPE_CHECKING, NoReturn

import typer

from polyabsorb.budget import Progress

if TYPE_CHECKING:
    from polyabsorb.results import Result


class Status(IntEnum):
    DONE = 0
    CHECK_FAILED = 1
    BAD_INPUT = 2
    INCOMPLETE = 3


def finish(result: "Result", as_json: bool, status: Status = Status.DONE) -> NoReturn:
    """Print the result and leave with its status."""
    print(json.dumps(result.to_dict(), allow_nan=False) if as_json else result, flush=True)
    raise typer.Exit(status)


def note(message: str) -> None:
    print(f"polyabsorb: {message}", file=sys.stderr)


@contextmanager
def terminal_progress() -> Iterator[Progress | None]:
    """A one-line progress display on standard error, if that is a terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.text import Text

    with Console(stderr=True).status("working") as status:
        yield lambda line: status.update(Text(line))
