"""NumPy's .npy files, streamed and never unpickled."""

import io
import math
from collections.abc import Iterator
from itertools import chain
from typing import Any

import numpy as np
from numpy.lib import format as npy_format

from polyabsorb.arithmetic.arrays import Exact
from polyabsorb.errors import InputError
from polyabsorb.runtime.limits import MAX_DIMENSION, MAX_VECTORS
from polyabsorb.runtime.warning_filters import catch_warnings
from polyabsorb.tables.grid import Block, Grid, Row
from polyabsorb.tables.text import MAX_FILE_BYTES, tell

MAGIC = b"\x93NUMPY"


def npy_grid(first: bytes, rest: Iterator[bytes], name: str) -> Grid:
    """The rows of an array whose file starts with the bytes `first`."""
    start = io.BytesIO(first)
    shape, by_column, dtype = _read_header(start, name)
    fields = [dtype[key] for key in dtype.names] if dtype.names else [dtype]
    if dtype.hasobject:
        raise InputError(f"{name} holds pickled objects, which are never loaded; save numbers")
    if not {field.kind for field in fields} <= set("biufU") or not dtype.itemsize:
        raise InputError(f"{name} holds values of type {dtype}, not real numbers")
    if len(shape) not in ((1,) if dtype.names else (1, 2)) or min(shape) < 0:
        raise InputError(f"{name}: expected a table, not an array of shape {shape}")
    if len(shape) == 1 and not dtype.names:
        tell(name, "read a flat array as one column (--transpose makes it a row)")
    count, width = (*shape, 1)[:2]
    if width > MAX_VECTORS.most:  # Anything narrower may still be transposed.
        MAX_DIMENSION.check(width, f"columns in {name}")
    by_column = by_column and width > 1
    held = (count if by_column else 1) * width * dtype.itemsize
    MAX_FILE_BYTES.check(held, f"bytes of {name} to hold at once")
    data = chain([start.read()], rest)
    arrays = _arrays(data, (count, width), dtype, by_column, name) if count and width else iter(())
    names = list(dtype.names) if dtype.names else None
    floats = {field.name for field in fields if field.kind == "f"}
    rounded = floats.pop() if floats in ({"float32"}, {"float16"}) else ""
    return Grid(name, _blocks(arrays), names=names, rounded=rounded)


def _read_header(start: io.BytesIO, name: str) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    try:
        with catch_warnings(action="ignore"):
            version = npy_format.read_magic(start)
            if version == (1, 0):
                return npy_format.read_array_header_1_0(start)
            return npy_format.read_array_header_2_0(_escaped(start) if version >= (3, 0) else start)
    except Exception:  # NumPy lets the errors of Python's own parser through.
        raise InputError(f"{name}: the .npy header is damaged") from None


def _escaped(start: io.BytesIO) -> io.BytesIO:
    """A header of version 3.0, which is UTF-8, in ASCII for NumPy's public reader of 2.0."""
    header = start.read(int.from_bytes(start.read(4), "little"))
    escaped = header.decode().encode("ascii", "backslashreplace")
    return io.BytesIO(len(escaped).to_bytes(4, "little") + escaped)


def _arrays(
    data: Iterator[bytes], shape: tuple[int, int], dtype: np.dtype[Any], by_column: bool, name: str
) -> Iterator[Exact]:
    """Rows as their bytes arrive, so that a header's claim allocates nothing."""
    left, width = shape
    row_bytes = width * dtype.itemsize
    held = bytearray()
    for piece in data:
        held += piece
        count = min(left, len(held) // row_bytes)
        if count and (count == left or not by_column):
            array = np.frombuffer(held[: count * row_bytes], dtype)
            array = array.reshape((count, width), order="F" if by_column else "C")
            yield from np.array_split(array, min(count, math.ceil(array.size / 100_000)))
            del held[: count * row_bytes]
            left -= count
        if held and not left:
            raise InputError(f"{name} holds more data after its array; save one array a file")
    if left:
        raise InputError(f"{name} is cut short: its header promises {shape[0]:,} rows")


def _blocks(arrays: Iterator[Exact]) -> Iterator[Block]:
    number = 1
    for array in arrays:
        yield _ArrayBlock(number, array)
        number += len(array)


class _ArrayBlock(Block):
    def __init__(self, number: int, array: Exact) -> None:
        self._number = number
        self._array = array.astype(np.int64) if array.dtype.kind == "b" else array

    def rows(self) -> Iterator[Row]:
        array = self._array
        for number, row in enumerate(array[:, 0] if array.dtype.names else array, self._number):
            try:
                yield Row(number, [str(value).strip() for value in row])
            except (ValueError, SystemError):  # NumPy's answers to an invalid code point
                raise InputError(f"row {number} of the array holds damaged text") from None

    def array(self, decimal: str | None) -> Exact | None:
        array = self._array
        if array.dtype.kind in "iu" and array.max() < 2**63:
            return array.astype(np.int64)
        if array.dtype.kind == "f" and array.itemsize <= 8 and np.isfinite(array).all():
            return array
        return None
