"""Reading a vector set."""

import os
import re
from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from polyabsorb.arithmetic.formulas import is_valid_formula
from polyabsorb.errors import InputError
from polyabsorb.runtime.atomic import PathLike
from polyabsorb.tables.grid import Grid, TableKeywords, TableOptions
from polyabsorb.tables.layout import NumberTable
from polyabsorb.tables.literals import literal_grid
from polyabsorb.tables.matrices import is_literal
from polyabsorb.tables.printouts import is_printout, printout_grid
from polyabsorb.tables.sources import open_grid
from polyabsorb.tables.text import listening, tell
from polyabsorb.vectors.entries import check_size
from polyabsorb.vectors.families import family, family_names, is_family
from polyabsorb.vectors.vector_set import Vectors, VectorSet, with_notes

_INLINE = re.compile(r"\s*[-−+]?\.?\d[^,;\s]*+\s*+(?:[,;]|[-−+.\d])|[-−+]?[\d./]+$|[^:\\]*[,;]")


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
    **options: Unpack[TableKeywords],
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
        The fields of `TableOptions`: transpose, columns, header, index, delimiter, decimal,
        encoding, sheet and skip_rows.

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
        For each kind of thing that was skipped or assumed.

    Examples
    --------
    >>> read_vectors("1,0;1/2,1")
    VectorSet('1,0;1/2,1', 2 vectors in R^2, exact)
    """
    reading = TableOptions(**options)
    VectorSet([[1]], rank_tol=rank_tol, exact=exact)  # Bad settings are not the file's fault.
    text = os.fspath(source)
    settings: dict[str, Any] = {"normalize": normalize, "rank_tol": rank_tol, "exact": exact}
    if isinstance(source, str) and is_family(text):
        if reading != TableOptions():
            raise InputError(f"{text} is a family; options for reading files do not apply to it")
        return VectorSet(family(text), snap=snap, **settings)
    if isinstance(source, str) and text != "-" and not os.path.lexists(text):
        return read_inline(text, reading, snap=snap, **settings)
    with listening() as told:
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


def _vector_set(rows: list[Any], grid: Grid, **settings: Any) -> VectorSet:
    try:
        return VectorSet(np.array(rows, dtype=grid.rounded) if grid.rounded else rows, **settings)
    except InputError as error:
        raise type(error)(f"{grid.name}: {error}") from None


def _inline_grid(text: str, options: TableOptions) -> Grid:
    if not text.strip():
        raise InputError("the vector set is empty")
    if is_printout(text) and (grid := printout_grid(text, "the inline matrix")):
        return grid
    is_file_name = re.search(
        r"\.(?:csv|tsv|txt|dat|json|np[yz]|mat|mtx|xlsx)$", text, re.IGNORECASE
    )
    if is_file_name or not (
        is_literal(text)
        or _INLINE.match(text)
        or is_valid_formula(text.split()[0])
        or is_valid_formula(text)
    ):
        raise InputError(
            f"cannot read {text[:200]!r}: there is no such file, and it is neither a matrix such "
            f"as '1,0;1,1' nor a family ({family_names()})"
        )
    if options.decimal == "," or options.delimiter is not None:
        raise InputError("an inline matrix has commas between entries and decimal points")
    if not is_literal(text) and not re.search(r"[;\n]\s*\S", text):
        text = f"[[{text}]]"
    return literal_grid(text, "the inline matrix")


def _rows(grid: Grid, options: TableOptions) -> list[Any]:
    table = NumberTable(grid, options, whole=True)
    count, width = len(table.head), len(table.columns)
    check_size(*((width, count) if options.transpose else (count, width)), grid.name)
    rows = [row.cells for row in table.numbers(table.head)]
    table.skipped.report()
    if options.transpose:
        return list(zip(*rows, strict=True))
    if len(rows) < width:
        shape = f"{len(rows)} vector{'s' * (len(rows) > 1)} in R^{width}"
        tell(grid.name, f"read {shape}; if the vectors are the columns, use --transpose")
    return rows
