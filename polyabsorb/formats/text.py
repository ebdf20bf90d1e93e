"""Text from a file or standard input."""

import os
import sys
from pathlib import Path

from polyabsorb.atomic import PathLike
from polyabsorb.errors import InputError


def read_text(path: PathLike, *, encoding: str | None = None) -> str:
    """The text of a file, or of standard input for ``-``, with line feeds for line ends."""
    try:
        if os.fspath(path) == "-":
            return sys.stdin.read()
        return Path(path).read_text(encoding=encoding or "utf-8-sig")
    except (OSError, UnicodeError) as error:
        raise InputError(f"cannot read {path}: {error}") from None
