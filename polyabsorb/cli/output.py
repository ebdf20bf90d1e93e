"""What every command prints, and the status it exits with."""

import json
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from enum import IntEnum
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

import typer

from polyabsorb.errors import DataWarning, PolyabsorbError
from polyabsorb.messages import Option, spelled
from polyabsorb.runtime.budget import Progress

if TYPE_CHECKING:
    from polyabsorb.results import Result
    from polyabsorb.vectors.vector_set import VectorSet

_RENAMED = {"loss": "witness_loss"}
"""The keywords whose flags have another name."""


class Status(IntEnum):
    DONE = 0
    CHECK_FAILED = 1
    BAD_INPUT = 2
    INCOMPLETE = 3
    UNEXPECTED = 4
    INTERRUPTED = 128 + 2
    CLOSED_PIPE = 128 + 13


@dataclass
class Subject:
    """The set T that the running command was given, its options, and its warnings so far."""

    vectors: "VectorSet | None" = None
    options: frozenset[str] | None = None
    warnings: list[str] = field(default_factory=list)


subject: ContextVar[Subject] = ContextVar("subject")


Writers = dict[Path | None, Callable[[Any], Any]]
"""How to make each file. A key of None is an output that was not asked for."""


def finish(
    result: "Result",
    as_json: bool,
    status: Status = Status.DONE,
    files: Writers | None = None,
    *,
    unwritten: Status = Status.INCOMPLETE,
) -> NoReturn:
    """Print the result, write its files, and leave with its status. Neither can cost the other.

    A table comes first, as files may take long. JSON comes last, to list their warnings too.
    """
    files = files or {}
    if as_json:
        try:
            written = write_all(files)
        finally:
            print(_text(result, as_json), flush=True)
    else:
        try:
            print(_text(result, as_json), flush=True)
        finally:
            written = write_all(files)
    raise typer.Exit(status if written or status != Status.DONE else unwritten)


def _text(result: "Result", as_json: bool) -> str:
    """For a command that takes T, the T line or `input`, and the warnings, are added if missing."""
    from polyabsorb.results import format_table, warning_rows

    about = subject.get(Subject())
    T = about.vectors
    told = [*getattr(result, "warnings", ()), *(T.warnings if T else ()), *about.warnings]
    told = list(dict.fromkeys(told))
    if as_json:
        data = result.to_dict()
        if T is not None:
            data |= {"input": T.input.to_dict(), "warnings": told}
        return json.dumps(with_flags(data), allow_nan=False)
    rows = result.to_table()
    if T is not None:
        rows = [row for row in rows if row[0] != "warning"]
        first = [] if any(label == "T" for label, _ in rows) else T.input.to_table()
        rows = first + rows + warning_rows(told)
    return format_table([(label, with_flags(text)) for label, text in rows])


def _flag(option: Option) -> str | None:
    """The option as the running command takes it, or None if it has no such option."""
    name = _RENAMED.get(option.name, option.name)
    flag = ("--no-" if option.value is False else "--") + name.replace("_", "-")
    known = subject.get(Subject()).options
    if known is not None and flag not in known:
        return None
    return (
        flag if option.value is None or isinstance(option.value, bool) else f"{flag} {option.value}"
    )


def with_flags(value: Any) -> Any:
    """Text, or JSON data that holds text, with its options spelled for the command line."""
    return spelled(value, _flag)


def note(message: str) -> None:
    """Print a line on standard error, less any advice to use an option that the command lacks."""
    print(f"polyabsorb: {with_flags(message)}", file=sys.stderr, flush=True)


def show_warning(message: Warning | str, *_: object, **__: object) -> None:
    """Say it at once, and keep a warning about the data for the result."""
    if isinstance(message, DataWarning):
        message = message.message
        subject.get(Subject()).warnings.append(message)
    note("warning: " + (message if isinstance(message, str) else str(message)))


def write_all(writers: Writers) -> bool:
    """A file that cannot be made costs neither the other files nor the printed result."""
    written = True
    for path, write in writers.items():
        try:
            if path is not None:
                write(path)
        except (PolyabsorbError, OSError, MemoryError, KeyboardInterrupt) as error:
            silent = "out of memory" if isinstance(error, MemoryError) else "interrupted"
            why = getattr(error, "strerror", None) or getattr(error, "message", str(error))
            note(f"{path} was not written: " + (why or silent))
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
