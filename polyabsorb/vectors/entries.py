"""Rows of numbers as a user gave them, with what their digits tell about rounding."""

from collections.abc import Iterable, Mapping, Set
from dataclasses import dataclass
from decimal import Context, Decimal
from fractions import Fraction
from numbers import Rational

import numpy as np

from polyabsorb.arithmetic import integers
from polyabsorb.arithmetic.arrays import Floats
from polyabsorb.arithmetic.formulas import Computed, symbolic_value
from polyabsorb.arithmetic.grammar import holds_float
from polyabsorb.arithmetic.numbers import Number, exact_text, to_number
from polyabsorb.arithmetic.typed_floats import DOUBLE_EPSILON, narrowed
from polyabsorb.errors import InputError, LimitError
from polyabsorb.messages import counted
from polyabsorb.runtime.limits import MAX_DIMENSION, MAX_ENTRIES, MAX_MAGNITUDE, MAX_VECTORS
from polyabsorb.tables.columns import refuse_label_columns
from polyabsorb.vectors.frame import ExactVectors
from polyabsorb.vectors.radicals import from_signed_squares
from polyabsorb.vectors.rounding import Rounded, rounded_rows


@dataclass(frozen=True, eq=False)
class Entries:
    """What the cells of a vector set hold.

    Attributes
    ----------
    array : (n, m) the rows as doubles.
    face_value : the rows as written, in exact arithmetic.
    is_exact : whether no entry is a long decimal that was read as a double.
    rounded : the decimals' digits; None if no entry is a decimal.
    epsilon : the spacing at 1 of the coarsest float type that rounded an entry.
    lost_formulas : whether `face_value` holds doubles in place of the values of formulas.
    formulas : every cell as a formula, if `lost_formulas` and the grammar can spell them.
    """

    array: Floats
    face_value: ExactVectors
    is_exact: bool
    rounded: Rounded | None
    epsilon: float
    lost_formulas: bool
    formulas: tuple[tuple[str, ...], ...] | None = None

    @property
    def has_rational_directions(self) -> bool:
        """Whether the rows without decimals can stand beside integer directions."""
        return not self.lost_formulas and set(self.face_value.weights) == {1}


def check_size(count: float, dimension: float, what: str) -> None:
    """Refuse a set of `count` vectors in R^`dimension` that is past a limit."""
    MAX_DIMENSION.check(dimension, f"dimension of {what}")
    MAX_VECTORS.check(count, f"number of vectors in {what}")
    MAX_ENTRIES.check(count * dimension, f"entries of {what}")


def read_entries(vectors: object, exact: bool) -> Entries:
    """The numbers in rows of cells; with `exact`, long decimals count at face value."""
    rows: list[list[Number]] = []
    decimals: dict[tuple[int, int], Decimal] = {}
    epsilon = DOUBLE_EPSILON
    for index, cells in enumerate(_rows_of_cells(vectors)):
        row = [_entry(cell, f"vector {index}, entry {k}", exact) for k, cell in enumerate(cells)]
        check_magnitude(f"vector {index}", row)
        for k, (cell, value) in enumerate(zip(cells, row, strict=True)):
            if (decimal := _as_decimal(cell, value)) is not None:
                decimals[index, k] = decimal
                if isinstance(cell, np.float32 | np.float16) and Fraction(float(cell)) != value:
                    epsilon = max(epsilon, float(np.finfo(type(cell)).eps))
        rows.append(row)
    if not rows or not rows[0]:
        raise InputError("the vector set is empty")
    if not any(any(row) for row in rows):
        raise InputError("every vector is zero; a vector set needs a non-zero vector")
    array = np.array(rows, dtype=float)
    kinds = {type(x) for row in rows for x in row}
    if float in kinds and not exact and (singles := narrowed(array)).dtype == np.float32:
        return read_entries(singles, exact)
    computed = [x for row in rows for x in row if isinstance(x, Computed)]
    with_roots = _with_roots(rows) if computed and all(x.signed_square for x in computed) else None
    lost_formulas = with_roots is None and bool(computed)
    has_floats = float in kinds or any(x.text and holds_float(x.text) for x in computed)
    spelled = lost_formulas and all(x.text for x in computed)
    return Entries(
        array=array,
        face_value=with_roots or _rational(rows),
        is_exact=exact or not has_floats,
        rounded=rounded_rows(array, decimals, epsilon) if decimals else None,
        epsilon=epsilon,
        lost_formulas=lost_formulas,
        formulas=tuple(tuple(map(_formula, row)) for row in rows) if spelled else None,
    )


def _entry(cell: object, where: str, exact: bool) -> Number:
    found = symbolic_value(cell, where)
    return to_number(cell, where, exact=exact) if found is None else found


def _rows_of_cells(vectors: object) -> Iterable[list[object]]:
    if isinstance(vectors, str | bytes):
        raise InputError("expected rows of numbers, not text; use family() or read_vectors()")
    refuse_label_columns(vectors)
    if hasattr(vectors, "__array__"):
        vectors = np.asarray(vectors)
        if vectors.ndim != 2:
            raise InputError(f"expected one vector a row, not an array of shape {vectors.shape}")
        check_size(len(vectors), vectors.shape[1], "the vector set")
    if isinstance(vectors, Mapping) or not isinstance(vectors, Iterable):
        raise InputError(f"expected rows of numbers, not a {type(vectors).__name__}")
    width = None
    for index, row in enumerate(vectors):
        if hasattr(row, "__array__") and np.ndim(row) == 2 and 1 in np.shape(row):
            row = np.asarray(row).ravel()  # A SymPy or NumPy column.
        if isinstance(row, str | bytes | Mapping | Set) or not isinstance(row, Iterable):
            raise InputError(f"vector {index} is not a row of numbers; give one vector a row")
        cells = list(row)
        check_size(index + 1, len(cells), "the vector set")
        width = len(cells) if width is None else width
        if len(cells) != width:
            raise InputError(
                f"ragged input: vector {index} has {counted(len(cells), 'entry')}, "
                f"but vector 0 has {width}"
            )
        yield cells


def check_magnitude(what: str, row: list[Number]) -> None:
    """Refuse a row that is too long or too short."""
    size = max(max(row, default=0), -min(row, default=0))
    most = 10**MAX_MAGNITUDE.most
    if size and not Fraction(1, most) <= size <= most:
        raise LimitError(
            f"{what}: its size is past the limit {MAX_MAGNITUDE.name}, "
            f"1e-{MAX_MAGNITUDE.most} to 1e{MAX_MAGNITUDE.most}; rescale the set"
        )


def _as_decimal(cell: object, value: Number) -> Decimal | None:
    """The digits of a float or a decimal, without zeros at the end; None for an integer."""
    if isinstance(cell, Rational) or isinstance(value, Computed):
        return None
    try:
        written = Decimal(str(cell).strip().replace("−", "-"))
    except ArithmeticError:
        return None
    if isinstance(value, Fraction) and value.denominator == 1:
        past_its_type = isinstance(cell, np.floating) and abs(np.spacing(cell)) > 1
        if not value or not (past_its_type or int(written.as_tuple().exponent) > 0):
            return None
    # A long print, such as 1.000000000000000056e-01, has only the digits of its double.
    return Decimal(repr(float(value))).normalize(Context())


def _fraction(entry: Number) -> Fraction:
    return entry if isinstance(entry, Fraction) else Fraction(repr(float(entry)))


def _formula(entry: Number) -> str:
    if isinstance(entry, Computed):
        return entry.text or ""
    return exact_text(entry) if isinstance(entry, Fraction) else repr(entry)


def _signed_square(entry: Number) -> Fraction:
    if isinstance(entry, Computed) and entry.signed_square:
        return entry.signed_square
    return _fraction(entry) * abs(_fraction(entry))


def _with_roots(rows: list[list[Number]]) -> ExactVectors | None:
    return from_signed_squares([list(map(_signed_square, row)) for row in rows])


def _rational(rows: list[list[Number]]) -> ExactVectors:
    exact = [list(map(_fraction, row)) for row in rows]
    return ExactVectors(
        tuple(integers.primitive(row) for row in exact),
        tuple(sum((x * x for x in row if x), Fraction(0)) for row in exact),
        (1,) * len(rows[0]),
    )
