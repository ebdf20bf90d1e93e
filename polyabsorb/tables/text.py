"""Bytes and text from a file or standard input: encodings, line ends and the size limit."""

import codecs
import io
import os
import re
import stat
import sys
import warnings
from collections.abc import Generator, Iterable, Iterator
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar
from itertools import chain
from typing import IO

from polyabsorb.errors import DataWarning, InputError
from polyabsorb.runtime.atomic import PathLike
from polyabsorb.runtime.limits import Limit

MAX_FILE_BYTES = Limit("max-file-bytes", 200_000_000)
BLOCK_BYTES = 1 << 18

# The UTF-32 little-endian mark starts with the UTF-16 one, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_NOT_TEXT = {
    b"\xd0\xcf\x11\xe0": "an old or encrypted Office file; save it as .xlsx or CSV",
    b"\x1f\x8b": "compressed with gzip; unpack it first",
    b"PK\x03\x04": "a zip archive, not text",
    b"%PDF-": "a PDF, not text",
    b"{\\rtf": "rich text; save it as plain text",
    b"MATLAB 5.0": "a MATLAB .mat file, not text",
    b"\x89HDF": "an HDF5 file; save the matrix as .mat (-v7), .npy or CSV",
}
_COLOUR_CODE = re.compile(r"\x1b\[[0-9;]*m")
"""As in the saved output of a terminal."""
_CODE_PAGES = ["cp1250", "cp1251", "cp1252", "cp1253", "cp932", "cp949", "gb18030", "big5"]

_told: ContextVar[list[str] | None] = ContextVar("told", default=None)


def read_text(path: PathLike, *, encoding: str | None = None) -> str:
    """The text of a file, or of standard input for ``-``, with line feeds for line ends."""
    return "".join(decode(byte_blocks(path, MAX_FILE_BYTES), source_name(path), encoding))


def source_name(path: PathLike) -> str:
    name = os.fspath(path)
    return "standard input" if name == "-" else name


def quoted(text: str) -> str:
    """A user's text, short and safe to show in a message."""
    return repr(text if len(text) <= 40 else text[:40] + "…")


def tell(name: str, message: str) -> None:
    """Say what was skipped or assumed in a source."""
    if (told := _told.get()) is not None:
        told.append(f"{name}: {message}")
    warnings.warn(f"{name}: {message}", DataWarning, stacklevel=2)


@contextmanager
def listening() -> Iterator[list[str]]:
    """Keep a list of what `tell` says in this thread, whatever the warning filters are."""
    told: list[str] = []
    token = _told.set(told)
    try:
        yield told
    finally:
        _told.reset(token)


def byte_blocks(path: PathLike, limit: Limit | None = None) -> Generator[bytes, None, None]:
    """The bytes of a source, a block at a time."""
    name = source_name(path)
    try:
        with _open(path) as file:
            if limit is not None and os.fspath(path) != "-":
                status = os.stat(path)
                limit.check(status.st_size * stat.S_ISREG(status.st_mode), f"bytes in {name}")
            blocks = iter(lambda: file.read(BLOCK_BYTES), b"")
            yield from blocks if limit is None else limited(blocks, limit, name)
    except OSError as error:
        raise InputError(f"cannot read {name}: {error.strerror or error}") from None


def limited(blocks: Iterable[bytes], limit: Limit, name: str) -> Iterator[bytes]:
    total = 0
    for block in blocks:
        total += len(block)
        limit.check(total, f"bytes in {name}")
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


def decode(blocks: Iterator[bytes], name: str, encoding: str | None = "") -> Iterator[str]:
    """Text with line feeds for line ends and no byte-order mark, a block at a time.

    `encoding` is the value of --encoding; it is left out for a file that this option is not for.
    """
    advice = "save it as UTF-8" if encoding == "" else "name its encoding with --encoding"
    first = next(blocks, b"")
    for magic, kind in _NOT_TEXT.items():
        if first.startswith(magic):
            raise InputError(f"{name} is {kind}")
    encoding = _marked_encoding(first) or encoding or _wide_encoding(first)
    may_guess = encoding is None
    decoder = _decoder(encoding or "utf-8")
    line_ends = io.IncrementalNewlineDecoder(None, translate=True)
    line = 1
    for block in chain([first], blocks, [b""]):
        pending = decoder.getstate()[0]
        try:
            try:
                text = decoder.decode(block, final=not block)
            except UnicodeError:
                if not may_guess or b"\0" in block or _is_mostly_utf8(block):
                    raise
                encoding, may_guess = _code_page(pending + block), False
                tell(name, f"not UTF-8; read as {encoding} (if that is wrong, {advice})")
                decoder = _decoder(encoding)
                text = decoder.decode(pending + block, final=not block)
        except UnicodeError as error:
            line += block[: getattr(error, "start", 0)].count(b"\n")
            raise InputError(
                f"{name}, line {line}: not {encoding or 'UTF-8'} text; if it is text, {advice}"
            ) from None
        if "\0" in text:
            raise InputError(f"{name} is not a text file: it holds null bytes")
        may_guess = may_guess and text.isascii()
        # Files joined end to end have marks in the middle; DOS programs end with Ctrl-Z.
        text = line_ends.decode(text, final=not block).replace("\ufeff", "").replace("\x1a", "")
        text = _COLOUR_CODE.sub("", text)
        line += text.count("\n")
        if text:
            yield text


def _decoder(encoding: str) -> codecs.IncrementalDecoder:
    try:
        "".encode(encoding)  # Refuses codecs that are not for text, such as zlib.
        return codecs.getincrementaldecoder(encoding)()
    except (LookupError, ValueError):
        raise InputError(f"unknown text encoding {quoted(encoding)}") from None


def _marked_encoding(start: bytes) -> str | None:
    return next((name for mark, name in _MARKS.items() if start.startswith(mark)), None)


def _wide_encoding(start: bytes) -> str | None:
    """UTF-16 without a mark: digits and separators leave every other byte zero."""
    even, odd = start[:4000:2].count(0), start[1:4000:2].count(0)
    if max(even, odd) > max(len(start[:4000]) // 4, 4 * min(even, odd)):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _is_mostly_utf8(data: bytes) -> bool:
    """A few stray bytes are damage, not a sign of another encoding."""
    text = data.decode(errors="replace")
    stray = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", "ignore")) - stray > 2 * stray


def _code_page(data: bytes) -> str:
    # Detectors are unreliable on a few accents among digits, which is what Western text looks like.
    if not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", data):
        return "cp1252"
    from charset_normalizer import from_bytes

    words = b" ".join(word for word in re.split(rb"[\s,;]+", data)[:-1] if not word.isascii())
    guess = from_bytes(words or data, cp_isolation=_CODE_PAGES).best()
    return "latin-1" if guess is None else guess.encoding
