"""Matrices in MATLAB's .mat, NumPy's .npz and Matrix Market files, read by SciPy and NumPy."""

import io
import math
import re
import subprocess
import sys
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from polyabsorb.errors import DataWarning, InputError
from polyabsorb.tables.grid import MAX_TABLE_BYTES, MAX_TABLE_CELLS, Grid
from polyabsorb.tables.npy import npy_grid
from polyabsorb.tables.text import quoted, tell

MARKET_BANNER = re.compile(r"\s*%%?MatrixMarket\b", re.IGNORECASE)

_NUMERIC_CLASS = re.compile(r"double|single|u?int\d+|logical|sparse")
_REAL = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,2})?"
_MARKET_VALUES = {"integer": r"-?\d+", "pattern": ""}
_LOAD_MAT = """
import io, sys, numpy, scipy.io
key, saved = sys.argv[1], io.BytesIO()
matrix = scipy.io.loadmat(io.BytesIO(sys.stdin.buffer.read()), variable_names=[key])[key]
if hasattr(matrix, "toarray"):
    (matrix := matrix.tocsc()).check_format()
    matrix = matrix.toarray()
numpy.save(saved, matrix)
sys.stdout.buffer.write(saved.getvalue())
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


def mat_grid(data: bytes, name: str, choice: str | int | None) -> Grid:
    from scipy.io import whosmat

    if data.startswith(b"MATLAB 7.3"):
        raise InputError(f"{name} is a .mat file of version 7.3; save it with the option -v7")
    with _reading(name, ".mat"):
        listed = whosmat(io.BytesIO(data))
        shapes = {key: shape for key, shape, kind in listed if _NUMERIC_CLASS.fullmatch(kind)}
        command = [sys.executable, "-P", "-c", _LOAD_MAT, _chosen(shapes, choice, name)]
        loaded = subprocess.run(command, input=data, capture_output=True)
    if loaded.returncode:
        raise InputError(f"{name} is not a readable .mat file: its matrix is damaged")
    return npy_grid(loaded.stdout, iter(()), name)


def npz_grid(data: bytes, name: str, choice: str | int | None) -> Grid:
    with _reading(name, ".npz"):
        unpacked = sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(data)).infolist())
        MAX_TABLE_BYTES.check(unpacked, f"unpacked bytes of {name}")
        arrays = dict(np.load(io.BytesIO(data), allow_pickle=False))
        if {"format", "shape", "data"} <= arrays.keys():
            from scipy.sparse import load_npz

            MAX_TABLE_CELLS.check(math.prod(arrays["shape"].tolist()), f"cells in {name}")
            return _grid(load_npz(io.BytesIO(data)), name)
        shapes = {key: array.shape for key, array in arrays.items() if array.dtype.kind != "U"}
        return _grid(arrays[_chosen(shapes, choice, name)], name)


def market_grid(text: str, name: str) -> Grid:
    from scipy.io import mminfo, mmread

    text = text.replace("\xa0", " ")
    data = text.strip().encode() + b"\n"
    with _reading(name, "Matrix Market"):
        height, width, count, layout, field, _ = mminfo(io.BytesIO(data))
        MAX_TABLE_CELLS.check(max(height * width, count), f"cells in {name}")
        # SciPy reads 1,5 and 1/2 as 1, and drops what follows on the line.
        entry = r"\s+".join(
            filter(None, [r"\d+\s+\d+" * (layout != "array"), _MARKET_VALUES.get(field, _REAL)])
        )
        lines = enumerate(map(str.strip, text.split("\n")), 1)
        for number, line in [(k, x) for k, x in lines if x and not x.startswith("%")][1:]:
            if not re.fullmatch(entry, line):
                raise InputError(f"{name}, line {number}: {quoted(line)} is no real {layout} entry")
        return _grid(mmread(io.BytesIO(data)), name)


@contextmanager
def _reading(name: str, kind: str) -> Iterator[None]:
    try:
        yield
    except (InputError, DataWarning):
        raise
    except Exception as error:  # A damaged file fails in many ways inside the libraries.
        raise InputError(f"{name} is not a readable {kind} file: {str(error)[:200]}") from None


def _chosen(shapes: dict[str, tuple[int, ...]], choice: str | int | None, name: str) -> str:
    """The variable that --sheet names, or the only matrix."""
    if choice is None:
        keys = [key for key, shape in shapes.items() if sum(n > 1 for n in shape) > 1] or [*shapes]
    else:
        keys = [key for place, key in enumerate(shapes) if str(choice) in (key, str(place))]
    if len(keys) != 1:
        listed = ", ".join(map(quoted, list(shapes)[:10]))
        raise InputError(
            f"{name} has the arrays {listed}; choose one with --sheet"
            if shapes
            else f"{name} holds no array of numbers"
        )
    if others := [key for key in shapes if key != keys[0]]:
        tell(name, f"read {quoted(keys[0])}; skipped {quoted(', '.join(others))} (see --sheet)")
    MAX_TABLE_CELLS.check(math.prod(shapes[keys[0]]), f"cells in {name}")
    return keys[0]


def _grid(matrix: Any, name: str) -> Grid:
    """Through the reader of .npy, so that one set of rules holds for all arrays."""
    if hasattr(matrix, "toarray"):
        if hasattr(matrix, "check_format"):  # SciPy would write wherever a bad index points.
            matrix.check_format()
        matrix = matrix.toarray()
    np.save(saved := io.BytesIO(), matrix)
    return npy_grid(saved.getvalue(), iter(()), name)
