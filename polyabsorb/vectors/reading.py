"""Reading a vector set."""

import os
import re
from dataclasses import replace
from typing import Any

import numpy as np

from polyabsorb.arithmetic.numbers import to_number
from polyabsorb.errors import InputError
from polyabsorb.messages import Option, counted, naming
from polyabsorb.runtime.atomic import PathLike
from polyabsorb.tables.cells import has_value
from polyabsorb.tables.grid import Grid, TableOptions, TableValue
from polyabsorb.tables.jobs import read_jobs
from polyabsorb.tables.layout import NumberTable
from polyabsorb.tables.literals import literal_grid
from polyabsorb.tables.matrices import split_cells
from polyabsorb.tables.sources import open_grid, written_grid
from polyabsorb.tables.text import listening, source_name, tell
from polyabsorb.vectors.entries import check_size
from polyabsorb.vectors.families import family, family_names, is_family
from polyabsorb.vectors.vector_set import Vectors, VectorSet, with_notes

WIDE_TABLE = "if the vectors are the columns"
"""In the warning for a table that has more columns than rows."""

_FILE_NAME = re.compile(r"\.(?:csv|tsv|txt|dat|json|np[yz]|mat|mtx|xlsx)$|^\w:\\", re.IGNORECASE)


def as_vector_set(
    vectors: Vectors, *, normalize: bool = False, exact: bool = False, snap: bool = False
) -> VectorSet:
    """The set that any of the accepted forms of T stands for.

    Parameters
    ----------
    vectors : VectorSet, array-like, str or path
        Rows of numbers, a SymPy matrix or a list of its columns, a family such as ``"binary:3"``,
        an inline matrix such as ``"1,0;1,1"``, or a file.
    normalize, exact, snap : bool
        As for `VectorSet`.

    Returns
    -------
    VectorSet
        `vectors` itself, if it is one and no option is set.

    Examples
    --------
    >>> print(as_vector_set("binary:2", normalize=True).input)
    binary:2: 3 vectors in R^2, rank 2, normalised to length 1
    """
    if isinstance(vectors, str | os.PathLike):
        return read_vectors(vectors, normalize=normalize, exact=exact, snap=snap)
    if isinstance(vectors, VectorSet) and not (normalize or exact or snap):
        return vectors
    return VectorSet(vectors, normalize=normalize, exact=exact, snap=snap)


def read_vectors(
    source: PathLike,
    *,
    normalize: bool = False,
    rank_tol: float | None = None,
    exact: bool = False,
    snap: bool = False,
    **options: TableValue,
) -> VectorSet:
    """Read a vector set, one vector a row.

    Parameters
    ----------
    source : str or path
        A file (text, JSON, ``.npy``, ``.npz``, ``.mat``, ``.mtx`` or ``.xlsx``), ``-`` for
        standard input, an inline matrix such as ``"1,0;1,1"``, or a family such as ``"binary:3"``.
    normalize, rank_tol, exact, snap
        As for `VectorSet`.
    **options
        The options of "Input files" in the manual: transpose, dimension, columns, header, index,
        delimiter, decimal, encoding, sheet, skip_rows, all_rows and scenarios.

    Returns
    -------
    VectorSet
        Named after its source, with the reader's messages among its `warnings`.

    Raises
    ------
    InputError
        If the source is unreadable, ambiguous, empty, ragged, not finite or all zero.

    Warns
    -----
    DataWarning
        For each kind of thing that was skipped.

    Examples
    --------
    >>> read_vectors("1,0;1/2,1")
    VectorSet('1,0;1/2,1', 2 vectors in R^2, exact)
    """
    reading = TableOptions(**options)  # type: ignore[arg-type]
    VectorSet([[1]], rank_tol=rank_tol, exact=exact)  # Bad settings are not the file's fault.
    text = os.fspath(source)
    settings: dict[str, Any] = {"normalize": normalize, "rank_tol": rank_tol, "exact": exact}
    if isinstance(source, str) and is_family(text):
        if reading not in (TableOptions(), TableOptions(transpose=False)):
            raise InputError(f"{text} is a family; options for reading files do not apply to it")
        return VectorSet(family(text), snap=snap, **settings)
    if isinstance(source, str) and text != "-" and not os.path.lexists(text):
        return read_inline(text, reading, snap=snap, **settings)
    with listening() as told:
        if reading.scenarios:
            found = _scenario_set(source, reading, snap=snap, **settings)
        else:
            with open_grid(source, reading, whole=True) as grid:
                rows = _rows(grid, reading)
            found = _vector_set(rows, grid, name=os.path.basename(grid.name), snap=snap, **settings)
    return with_notes(found, told)


def read_inline(text: str, options: TableOptions | None = None, **settings: Any) -> VectorSet:
    """The vector set that `text` itself spells; for text that is known to name no file."""
    options = options or TableOptions()
    name = " ".join(text.split()) if len(text) <= 60 else "inline matrix"
    with listening() as told:
        grid = _inline_grid(text, options)
        rows = _rows(grid, replace(options, header=bool(options.header)))
        found = _vector_set(rows, grid, name=name, **settings)
    return with_notes(found, told)


def _scenario_set(source: PathLike, options: TableOptions, **settings: Any) -> VectorSet:
    """Each scenario vector other than zero once, in the order of the jobs."""
    jobs, name = read_jobs(source, options), source_name(source)
    rows = list(dict.fromkeys(map(tuple, jobs.scenarios.astype(int).tolist())))
    if not (rows := list(filter(any, rows))):
        raise InputError(f"{name}: no job is in any scenario")
    return VectorSet(rows, name=f"scenarios of {os.path.basename(name)}", **settings)


def _vector_set(rows: list[Any], grid: Grid, **settings: Any) -> VectorSet:
    try:
        return VectorSet(np.array(rows, dtype=grid.rounded) if grid.rounded else rows, **settings)
    except InputError as error:
        error.args = (f"{grid.name}: " + error.message,)
        raise


def _inline_grid(text: str, options: TableOptions) -> Grid:
    if not text.strip():
        raise InputError("the vector set is empty")
    name, cells = "the inline matrix", split_cells(text)
    grid = written_grid(text, name, options) if not _FILE_NAME.search(text) else None
    is_bare = bool(cells) and (has_value(cells[0]) or not {",", ";"}.isdisjoint(cells))
    if grid is None and (not is_bare or _FILE_NAME.search(text)):
        raise InputError(
            f"cannot read {text[:200]!r}: there is no such file, and it is neither a matrix such "
            f"as '1,0;1,1' nor a family ({family_names()})"
        )
    if options.decimal == "," or options.delimiter is not None:
        raise InputError("an inline matrix has commas between entries and decimal points")
    return grid or literal_grid(text if re.search(r"[;\n]\s*\S", text) else f"[[{text}]]", name)


def _rows(grid: Grid, options: TableOptions) -> list[list[str]]:
    rows = NumberTable(grid, options, whole=True).whole()
    count, width = len(rows), len(rows[0])
    check_size(count, width, grid.name)
    if count < width and not (options.states_shape or all(map(_is_edge, rows))):
        choices = Option("transpose", True), Option("transpose", False)
        advice = naming(f"; {WIDE_TABLE}, use {{}}, and if not, {{}}", *choices)
        tell(grid.name, f"read {counted(count, 'vector')} in R^{width}" + advice)
    return rows


def _is_edge(row: list[str]) -> bool:
    """Whether a row is a multiple of e_i − e_j. A tree has fewer such edges than vertices."""
    ends = [value for cell in row if cell != "0" and (value := to_number(cell, "a cell"))]
    return len(ends) == 2 and ends[0] == -ends[1]
