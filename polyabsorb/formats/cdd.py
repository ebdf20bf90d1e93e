"""Polytope files: the .ine and .ext formats of cdd and lrs, or a plain table of vertices."""

from fractions import Fraction
from pathlib import Path

import numpy as np

from polyabsorb.errors import InputError
from polyabsorb.formats.cdd_text import has_cdd_body, parse_cdd
from polyabsorb.formats.splits import without_splits
from polyabsorb.messages import Option, naming
from polyabsorb.polytopes.arithmetic import as_numbers, is_exact
from polyabsorb.polytopes.descriptions import Numbers
from polyabsorb.polytopes.inputs import Data, as_rows
from polyabsorb.polytopes.polytope import Polytope
from polyabsorb.runtime.atomic import PathLike, atomic_open, require_writable
from polyabsorb.runtime.limits import MAX_DIGITS
from polyabsorb.tables import arrays, workbooks
from polyabsorb.tables.grid import TableOptions, TableValue, either
from polyabsorb.tables.layout import NumberTable
from polyabsorb.tables.sources import grid_of
from polyabsorb.tables.text import BLOCK_BYTES, MAX_FILE_BYTES, byte_blocks, decode, source_name

_SUFFIXES = (".ine", ".ext")


def read_polytope(path: PathLike, *, exact: bool = False, **options: TableValue) -> Polytope:
    """Read a cdd file, or a table with one vertex a row; ``-`` is standard input.

    Parameters
    ----------
    path : str or path
    exact : bool
        Take long decimals at face value. Otherwise one decimal of over 12 digits makes a float
        polytope.
    **options
        As for `read_vectors`. Only `encoding` applies to a cdd file.

    Returns
    -------
    Polytope
        If rounded decimals have split vertices or facets, it is the float polytope that they were
        rounded from, with a DataWarning. If that cannot be told, InputError is raised.

    Examples
    --------
    >>> path = getfixture("tmp_path") / "segment.ine"
    >>> write_polytope(Polytope.from_vertices([[0], ["1/3"]]), path)
    >>> read_polytope(path).volume
    Fraction(1, 3)
    """
    reading, name = TableOptions(**options), source_name(path)  # type: ignore[arg-type]
    data = b"".join(byte_blocks(path, MAX_FILE_BYTES))
    if not data.startswith((arrays.NPY_MAGIC, workbooks.MAGIC)):
        is_cdd = Path(path).suffix.lower() in _SUFFIXES
        if is_cdd or has_cdd_body(data):
            if reading != TableOptions(encoding=reading.encoding):
                raise InputError(f"{name} is a cdd file; options for tables do not apply to it")
            text = "".join(decode(iter([data]), name, reading.encoding, "replace"))
            return parse_cdd(text, name, exact)
    blocks = (data[k : k + BLOCK_BYTES] for k in range(0, len(data), BLOCK_BYTES))
    table = NumberTable(grid_of(blocks, path, reading), reading, whole=True)
    return _read_table(table, reading, exact)


def _read_table(table: NumberTable, options: TableOptions, exact: bool) -> Polytope:
    name = table.grid.name
    if table.size and table.size.may_be_latte:
        raise InputError(
            f"{name}: after a size line, the rows may be vertices or LattE's inequalities; put "
            "inequalities in an .ine file" + naming("; for vertices use {}", Option("header", True))
        )
    cells = np.array(table.whole(), dtype=table.grid.rounded or object)
    points = as_rows(cells, name, exact=exact or None)
    is_settled = options.columns is not None or options.index is not None or options.transpose
    if min(points.shape) > 2 and (points[:, 0] == 1).all() and not (is_settled or table.names):
        mark = "the mark of a vertex, as in polymake and cdd"
        raise either(f"{name}: the first column is all 1, so it", "index", mark, "a coordinate")
    if table.grid.rounded and not exact:  # The type tells how the numbers were rounded.
        return Polytope.from_vertices(cells)
    polytope = Polytope.from_vertices(points)
    return polytope if exact else without_splits(polytope, points, name)


def require_cdd_path(path: PathLike) -> None:
    """Raise InputError now if `write_polytope` would refuse the path later."""
    if Path(path).suffix.lower() not in _SUFFIXES:
        raise InputError(f"cannot write {path}: end it in .ine (inequalities) or .ext (vertices)")
    require_writable(path)


def write_polytope(polytope: Polytope, path: PathLike, *, rational: bool = False) -> None:
    """Write the irredundant inequalities to a ``.ine`` file, or the generators to a ``.ext``.

    Parameters
    ----------
    polytope : Polytope
    path : str or path
    rational : bool
        Write a float as the fraction of the decimal that prints it, since lrs reads no decimals.

    Returns
    -------
    None

    Examples
    --------
    >>> path = getfixture("tmp_path") / "segment.ext"
    >>> write_polytope(Polytope.from_vertices([[0.0], [0.1]]), path, rational=True)
    >>> path.read_text().splitlines()[2:5]
    ['2 2 rational', '1 0', '1 1/10']
    """
    if not isinstance(polytope, Polytope):
        raise InputError(f"expected a Polytope, not a {type(polytope).__name__}")
    require_cdd_path(path)

    def spelled(*arrays: Numbers) -> list[Numbers]:
        return [as_numbers(array, "the polytope", True) if rational else array for array in arrays]

    if Path(path).suffix.lower() == ".ine":
        A, b, C, e = spelled(*polytope.inequalities, *polytope.equations)
        write_inequalities(path, A, b, (C, e))
        return
    points, rays, lines = spelled(*polytope.generators)
    kinds = np.repeat([1, 0], [len(points), len(rays) + len(lines)])
    _write(path, "V", kinds, np.vstack([points, rays, lines]), len(lines), "")


def write_inequalities(
    path: PathLike, A: Data, b: Data, equations: tuple[Data, Data] | None = None, comment: str = ""
) -> None:
    """Write A x ≤ b, and C x = e for ``equations=(C, e)``, row for row."""
    A = as_rows(A, "the matrix A")
    C, e = (None, []) if equations is None else equations
    C = as_rows(C, "the matrix C", A.shape[1])
    offsets = np.concatenate([as_numbers(b, "the bounds b"), as_numbers(e, "the values e")])
    rows = as_numbers(np.column_stack([offsets, -np.vstack([A, C])]), "the inequalities")
    _write(path, "H", rows[:, 0], rows[:, 1:], len(C), comment)


def write_points(path: PathLike, points: Data, comment: str = "") -> None:
    """Write points as a V-representation, row for row."""
    points = as_rows(points, "the points")
    _write(path, "V", np.ones(len(points), dtype=int), points, 0, comment)


def _write(
    path: PathLike, kind: str, first: Numbers, rest: Numbers, linear: int, comment: str
) -> None:
    """The last `linear` rows are equations or lines."""
    rows = [[head, *tail] for head, tail in zip(first.tolist(), rest.tolist(), strict=True)]
    lines = [f"* {line}" for line in comment.splitlines()] + [f"{kind}-representation"]
    if linear:
        places = range(len(rows) - linear + 1, len(rows) + 1)
        lines.append(" ".join(map(str, ["linearity", linear, *places])))
    lines += "begin", f"{len(rows)} {rest.shape[1] + 1} {'rational' if is_exact(rest) else 'real'}"
    lines += (" ".join(map(_spelled, row)) for row in rows)
    with atomic_open(path) as file:
        file.write("\n".join([*lines, "end", ""]))


def _spelled(number: Fraction | float | int) -> str:
    if isinstance(number, float):
        return repr(number + 0.0)
    bits = max(number.numerator.bit_length(), number.denominator.bit_length())
    MAX_DIGITS.check(0.30103 * bits + 2, "digits of a number to be written")
    return str(number)
