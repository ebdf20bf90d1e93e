"""Bytes and text from a file or standard input: encodings, line ends and the size limit."""

import codecs
import io
import json
import os
import re
import sys
import warnings
import zipfile
from collections.abc import Generator, Iterable, Iterator
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar
from itertools import chain
from typing import IO, AnyStr

from polyabsorb.errors import DataWarning, InputError
from polyabsorb.messages import Option, naming
from polyabsorb.runtime.atomic import PathLike
from polyabsorb.runtime.limits import Limit

MAX_FILE_BYTES = Limit("max-file-bytes", 200_000_000)
BLOCK_BYTES = 1 << 18

UNDECODED = "\ufffd"
"""Stands for bytes that were not of the encoding."""
ENCODING_ADVICE = "; save it as UTF-8" + naming(
    ", or name its encoding, as in {}", Option("encoding", "cp1252")
)

_NO_TEXT = re.compile(r"\ufeff|\x1a|\x1b\[[0-9;]*m")
"""The byte-order marks of files joined end to end, DOS's end of file, and a terminal's colours."""

_told: ContextVar[list[str] | None] = ContextVar("told", default=None)


def source_name(path: PathLike) -> str:
    name = os.fspath(path)
    return "standard input" if name == "-" else name


def quoted(text: str) -> str:
    """A user's text, short and safe to show in a message."""
    return repr(text if len(text) <= 40 else text[:40] + "…")


def tell(name: str, message: str) -> None:
    """Say what was skipped or assumed in a source."""
    message = f"{name}: " + message
    if (told := _told.get()) is not None:
        told.append(message)
    warnings.warn(message, DataWarning, stacklevel=2)


@contextmanager
def listening() -> Iterator[list[str]]:
    """Keep a list of what `tell` says in this thread, whatever the warning filters are."""
    told: list[str] = []
    token = _told.set(told)
    try:
        yield told
    finally:
        _told.reset(token)


@contextmanager
def reading_as(name: str, kind: str) -> Iterator[None]:
    """Make one error of the many ways in which a damaged file fails inside a library."""
    try:
        yield
    except (InputError, DataWarning):
        raise
    except Exception as error:
        cause = f"it is damaged or cut short ({str(error)[:200]})"
        if re.search("allow_pickle|Python objects", str(error)):
            cause = "it holds pickled objects, which are never loaded; save numbers"
        raise InputError(f"{name} is not a readable {kind} file: {cause}") from None


def unpacked(data: bytes, name: str) -> zipfile.ZipFile:
    """A zip archive, if its members are not too large. None yields more than its stated size."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    MAX_FILE_BYTES.check(sum(x.file_size for x in archive.infolist()), f"unpacked bytes of {name}")
    return archive


def byte_blocks(path: PathLike, limit: Limit | None = None) -> Generator[bytes, None, None]:
    """The bytes of a source, a block at a time."""
    try:
        with _open(path) as file:
            blocks = iter(lambda: file.read(BLOCK_BYTES), b"")
            yield from blocks if limit is None else limited(blocks, source_name(path), limit)
    except OSError as error:
        raise InputError(f"cannot read {source_name(path)}: {error.strerror or error}") from None


def limited(blocks: Iterable[AnyStr], name: str, limit: Limit = MAX_FILE_BYTES) -> Iterator[AnyStr]:
    total = 0
    for block in blocks:
        limit.check(total := total + len(block), f"bytes in {name}")
        yield block


def _open(path: PathLike) -> IO[bytes] | nullcontext[IO[bytes]]:
    if "\0" in os.fspath(path):
        raise OSError("a file name cannot hold a null character")
    if os.fspath(path) != "-":
        return open(path, "rb")
    if sys.stdin is None:
        raise OSError("it is closed")
    if not hasattr(sys.stdin, "buffer"):  # Notebooks and tests put plain text there.
        return io.BytesIO(sys.stdin.read().encode())
    return nullcontext(sys.stdin.buffer)


def decode(
    blocks: Iterator[bytes], name: str, encoding: str | None = "", errors: str = "strict"
) -> Iterator[str]:
    """Text with line feeds for line ends, a block at a time. By default it is UTF-8, -16 or -32.

    `encoding` is the user's option; leave it out for a file that this option is not for.
    """
    advice = "; save it as UTF-8" if encoding == "" else ENCODING_ADVICE
    first = next(blocks, b"")
    encoding = encoding or json.detect_encoding(first)
    try:
        "".encode(encoding)  # Refuses codecs that are not for text, such as zlib.
    except (LookupError, ValueError):
        raise InputError(f"unknown text encoding {quoted(encoding)}") from None
    decoder = io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(encoding)(errors), True)
    for block in chain([first], blocks, [b""]):
        try:
            text = decoder.decode(block, final=not block)
        except UnicodeError:
            raise InputError(f"{name} is not {encoding} text" + advice) from None
        if "\0" in text:
            raise InputError(f"{name} is not a text file; unpack it, or save it as CSV or .xlsx")
        if "\x1a" in text or "\x1b" in text or not text.isascii():
            text = _NO_TEXT.sub("", text)
        if text:
            yield text
