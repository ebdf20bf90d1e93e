"""Refusing an output that would replace an input, or another output."""

import os
import stat
from collections.abc import Hashable, Iterable
from typing import NamedTuple

from polyabsorb.errors import InputError
from polyabsorb.runtime.atomic import PathLike

STANDARD_INPUT = 0


class File(NamedTuple):
    """A path or an open descriptor, and what a message calls it."""

    label: str
    place: PathLike | int


def input_file(source: PathLike) -> File:
    """What a command reads for this argument, where - is standard input."""
    if os.fspath(source) == "-":
        return File("standard input", STANDARD_INPUT)
    return File(f"the input {source}", source)


def require_apart(outputs: Iterable[File], inputs: Iterable[File]) -> None:
    """Raise InputError if an output is an input or another output, under whatever name.

    An input that names no file, such as a family, is passed over.
    """
    read = {_identity(file.place): file for file in inputs if os.path.exists(file.place)}
    written: dict[Hashable, File] = {}
    for output in outputs:
        if (identity := _identity(output.place)) is None:
            continue
        if identity in read:
            raise InputError(
                f"{output.label} is the same file as {read[identity].label}; write to another"
            )
        if identity in written:
            raise InputError(
                f"two outputs have the same path: {written[identity].label} and {output.label}"
            )
        written[identity] = output


def _identity(place: PathLike | int) -> Hashable:
    """The same for all links to a file. None for a pipe or device, which loses nothing."""
    try:
        found = os.stat(place)
    except OSError:
        return None if isinstance(place, int) else os.path.normcase(os.path.realpath(place))
    if not stat.S_ISREG(found.st_mode):
        return None
    if not found.st_ino and not isinstance(place, int):  # Some network drives number no files.
        return os.path.normcase(os.path.realpath(place))
    return found.st_dev, found.st_ino
