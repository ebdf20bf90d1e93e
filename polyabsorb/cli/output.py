"""What every command prints, and the status it exits with."""

import json
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from enum import IntEnum
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

import typer

from polyabsorb.errors import PolyabsorbError
from polyabsorb.runtime.budget import Progress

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


def write_all(writers: dict[Path | None, Callable[[Any], object]]) -> bool:
    """A file that cannot be made costs neither the other files nor the printed result."""
    written = True
    for path, write in writers.items():
        try:
            if path is not None:
                write(path)
        except (PolyabsorbError, KeyboardInterrupt) as error:
            note(f"{path} was not written: {str(error) or 'interrupted'}")
            written = False
    return written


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
