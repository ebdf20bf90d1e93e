"""Arrays in .npy, .npz, .mat and Matrix Market files, read by NumPy and SciPy."""

import io
import math
import os
import pickle
import re
import subprocess
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np

from polyabsorb.arithmetic.arrays import Exact
from polyabsorb.errors import InputError
from polyabsorb.messages import counted
from polyabsorb.runtime.atomic import PathLike
from polyabsorb.tables.grid import MAX_TABLE_CELLS, Block, Grid, Row
from polyabsorb.tables.remarks import chosen_part
from polyabsorb.tables.text import quoted, reading_as, unpacked

NPY_MAGIC = b"\x93NUMPY"
MARKET_BANNER = re.compile(r"\s*%%?MatrixMarket\b", re.IGNORECASE)

_BLOCK_CELLS = 30_000
_REAL = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,2})?"
_MARKET_VALUES = {"integer": r"-?\d+", "pattern": ""}
_LOAD_MAT = """
import io, pickle, sys, scipy.io
stored = scipy.io.loadmat(io.BytesIO(sys.stdin.buffer.read()))
arrays = {key: x for key, x in stored.items() if key[:2] != "__" and hasattr(x, "dtype")}
pickle.dump({key: x for key, x in arrays.items() if x.dtype.kind in "biufc"}, sys.stdout.buffer)
"""
"""Runs in a process of its own, since one damaged byte can crash SciPy's reader."""


def is_mat(first: bytes, name: str) -> bool:
    """Version 4 has no mark, but starts with a small number, unlike text of any encoding."""
    is_old = name.lower().endswith(".mat") and first[1:4] == bytes(3) and first[4:8] != bytes(4)
    return first.startswith((b"MATLAB 5.0", b"MATLAB 7.3")) or is_old


def is_npz(first: bytes) -> bool:
    """A zip archive starts with its first member's name, whose length is at byte 26."""
    member = first[30:][: int.from_bytes(first[26:28], "little")]
    return first.startswith(b"PK\x03\x04") and member.endswith(b".npy")


def npy_grid(source: PathLike | bytes, name: str) -> Grid:
    """A file is mapped into memory, so it may be of any length."""
    with reading_as(name, ".npy"):
        if isinstance(source, bytes):
            array = np.load(file := io.BytesIO(source))
            surplus = len(source) - file.tell()
        else:
            array = np.load(source, mmap_mode="r")
            surplus = os.path.getsize(source) - array.offset - array.nbytes
    if surplus:
        raise InputError(f"{name} holds more data after its array; save one array a file")
    return _grid(np.asarray(array), name)


def mat_grid(data: bytes, name: str, choice: str | int | None) -> Grid:
    if data.startswith(b"MATLAB 7.3"):
        raise InputError(f"{name} is a .mat file of version 7.3; save it with the option -v7")
    child = subprocess.run([sys.executable, "-P", "-c", _LOAD_MAT], input=data, capture_output=True)
    if child.returncode:
        raise InputError(f"{name} is not a readable .mat file: it is damaged or cut short")
    with reading_as(name, ".mat"):
        return _grid(_chosen(pickle.loads(child.stdout), choice, name), name)


def npz_grid(data: bytes, name: str, choice: str | int | None) -> Grid:
    with reading_as(name, ".npz"):
        unpacked(data, name)
        arrays = dict(np.load(io.BytesIO(data)))
        if {"format", "shape", "data"} <= arrays.keys():
            from scipy.sparse import load_npz

            return _grid(load_npz(io.BytesIO(data)), name)
        numeric = {key: array for key, array in arrays.items() if array.dtype.kind != "U"}
        return _grid(_chosen(numeric, choice, name), name)


def market_grid(text: str, name: str) -> Grid:
    from scipy.io import mminfo, mmread

    text = text.replace("\xa0", " ")
    data = text.strip().encode() + b"\n"
    with reading_as(name, "Matrix Market"):
        _check_market(text, name, *mminfo(io.BytesIO(data)))
        matrix = mmread(io.BytesIO(data))
        if hasattr(matrix, "nnz") and matrix.nnz > matrix.tocsr().nnz:
            raise ValueError("a position is given twice, or on both sides of a symmetric matrix")
        return _grid(matrix, name)


def _check_market(
    text: str, name: str, height: int, width: int, count: int, layout: str, field: str, shape: str
) -> None:
    """SciPy reads 1,5 and 1/2 as 1, and trusts the size of a symmetric matrix."""
    MAX_TABLE_CELLS.check(max(height * width, count), f"cells in {name}")
    if shape != "general":
        if height != width:
            raise ValueError(
                f"it is {shape}, but has {counted(height, 'row')} and {counted(width, 'column')}"
            )
        if layout == "array":
            count = math.comb(height + (shape != "skew-symmetric"), 2)
    position = r"\d+\s+\d+" * (layout != "array")
    entry = r"\s+".join(filter(None, [position, _MARKET_VALUES.get(field, _REAL)]))
    lines = enumerate(map(str.strip, text.split("\n")), 1)
    entries = [(number, line) for number, line in lines if line and line[0] != "%"][1:]
    for number, line in entries:
        if not re.fullmatch(entry, line):
            raise InputError(f"{name}, line {number}: {quoted(line)} is no real {layout} entry")
    if len(entries) != count:
        raise ValueError(
            f"its size calls for {counted(count, 'entry')}, but it has {len(entries):,}"
        )


def _chosen(arrays: dict[str, Any], choice: str | int | None, name: str) -> Any:
    fitness = {key: 1 + (sum(n > 1 for n in array.shape) > 1) for key, array in arrays.items()}
    return arrays[chosen_part(fitness, choice, name)]


def _grid(array: Any, name: str) -> Grid:
    if hasattr(array, "toarray"):
        MAX_TABLE_CELLS.check(math.prod(array.shape), f"cells in {name}")
        if hasattr(array, "check_format"):  # SciPy would write wherever a bad index points.
            array.check_format()
        array = array.toarray()
    dtype = array.dtype
    fields = [dtype[key] for key in dtype.names] if dtype.names else [dtype]
    if not {field.kind for field in fields} <= set("biufU") or not dtype.itemsize:
        raise InputError(f"{name} holds values of type {dtype}, not real numbers")
    if array.ndim not in ((1,) if dtype.names else (1, 2)):
        raise InputError(f"{name}: expected a table, not an array of shape {array.shape}")
    is_flat = array.ndim == 1
    table = array[:, None] if is_flat else array
    MAX_TABLE_CELLS.check(table.shape[1], f"cells in a row of {name}")
    step = 1 + _BLOCK_CELLS // (table.shape[1] or 1)
    starts = range(0, len(table) if table.size else 0, step)
    floats = {field.name for field in fields if field.kind == "f"}
    return Grid(
        name,
        (_ArrayBlock(start + 1, table[start : start + step]) for start in starts),
        names=list(dtype.names) if dtype.names else None,
        is_flat=is_flat and not dtype.names,
        rounded=floats.pop() if floats in ({"float32"}, {"float16"}) else "",
    )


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
