"""Which set a user's numbers stand for, and what must be said about that choice."""

from dataclasses import dataclass, replace

from polyabsorb.arithmetic.arrays import Floats
from polyabsorb.arithmetic.field_vectors import FieldVectors
from polyabsorb.arithmetic.number_fields import Undecidable
from polyabsorb.arithmetic.numbers import exact_text
from polyabsorb.errors import InputError, LimitError
from polyabsorb.vectors.conditioning import near_dependency, tolerance_decides_nothing
from polyabsorb.vectors.description import AS_DOUBLES, AT_FACE_VALUE, RECOGNISED, ROUNDED, SNAPPED
from polyabsorb.vectors.entries import Entries
from polyabsorb.vectors.formula_sets import exact_rows
from polyabsorb.vectors.frame import ExactVectors
from polyabsorb.vectors.rounding import (
    DOUBLE_EPSILON,
    SINGLE_EPSILON,
    NoDirection,
    Rounded,
    snapped,
)

DEFAULT_RANK_TOL = 1e-9

_SINGLE_RANK_TOL, _HALF_RANK_TOL = 1e-5, 5e-3
"""A dependency magnifies its entries' rounding; these leave room for 80 and 5 epsilons."""
_GENERAL_POSITION = 10 * DEFAULT_RANK_TOL
"""Bases that are this far from singular are clear of the tolerance, however it is applied."""
_SIMPLE = 10**11
"""A fraction p/q with p·q under this fits an arbitrary double about once in 10,000 times."""
_SHOWN = 12
"""The most vectors that a message lists."""


@dataclass(frozen=True, eq=False)
class Meaning:
    """A reading of the entries.

    Attributes
    ----------
    data : the rows, exact or as (n, m) floats.
    rank_tol : the tolerance for float rows; None for exact ones.
    reading : how `data` came from the entries, where it is not simply what they say.
    warnings : what the user should know about it.
    obstacle : why formulas could not be taken exactly.
    """

    data: ExactVectors | FieldVectors | Floats
    rank_tol: float | None = None
    reading: str | None = None
    warnings: tuple[str, ...] = ()
    obstacle: str | None = None

    @property
    def is_recovered(self) -> bool:
        """Whether `data` is what the entries round from, so that no rounding is left in it."""
        return self.reading in (SNAPPED, RECOGNISED)


def interpret(entries: Entries, rank_tol: float | None, snap: bool, exact: bool) -> Meaning:
    """Exact data where the entries allow it and no `rank_tol` is given; otherwise float data."""
    rounded = entries.rounded
    if snap and rounded is not None:
        if not entries.has_rational_directions:
            raise InputError("cannot snap a set whose formulas give irrational directions")
        return _snapped(rounded, entries.face_value)
    if rank_tol is not None:
        return Meaning(entries.array, rank_tol)
    if entries.is_exact or exact:
        meaning = (
            _formulas(entries, exact) if entries.lost_formulas else Meaning(entries.face_value)
        )
        if not entries.is_exact:  # They were read as floats, so digits past a double's are gone.
            meaning = replace(meaning, reading=meaning.reading or AS_DOUBLES)
    elif entries.epsilon > DOUBLE_EPSILON:
        single = entries.epsilon <= SINGLE_EPSILON
        meaning = Meaning(
            entries.array,
            _SINGLE_RANK_TOL if single else _HALF_RANK_TOL,
            f"{'single' if single else 'half'} precision",
        )
    else:
        meaning = _doubles(entries)
    if rounded is None or meaning.is_recovered:
        return meaning
    if (rows := near_dependency(rounded, meaning.rank_tol)) is None:
        return meaning
    warning = (
        f"vectors {', '.join(map(str, rows))} are dependent to within the rounding of their "
        f"digits, but count as independent, which can make G(T) far larger; if T is rounded from "
        "small integer directions, --snap (snap=True in Python) recovers them"
    )
    return replace(meaning, warnings=(*meaning.warnings, warning))


def can_snap(entries: Entries) -> bool:
    """Whether every rounded row is a small integer direction."""
    return _recognised(entries) is not None


def _formulas(entries: Entries, exact: bool) -> Meaning:
    """The formulas' own values; failing that their doubles, which `exact` takes at face value."""
    obstacle = "a SymPy number is beyond the formulas that can be read"
    if entries.formulas is not None:
        try:
            return Meaning(exact_rows(entries.formulas))
        except (LimitError, Undecidable) as error:
            obstacle = str(error)
    if exact:
        return Meaning(
            entries.face_value, None, ROUNDED, (f"the formulas were rounded: {obstacle}",)
        )
    return Meaning(entries.array, DEFAULT_RANK_TOL, obstacle=obstacle)


def _doubles(entries: Entries) -> Meaning:
    """Simple directions and lengths were meant as such; otherwise change as little as possible."""
    recognised = _recognised(entries)
    if recognised is not None and _has_simple_lengths(recognised.data):
        return recognised
    if not entries.lost_formulas and tolerance_decides_nothing(
        entries.array, entries.face_value, _GENERAL_POSITION
    ):
        return Meaning(entries.face_value, reading=AT_FACE_VALUE)
    return recognised or Meaning(entries.array, DEFAULT_RANK_TOL)


def _has_simple_lengths(data: ExactVectors | FieldVectors | Floats) -> bool:
    return isinstance(data, ExactVectors) and all(
        square.numerator * square.denominator <= _SIMPLE for square in data.lengths_squared
    )


def _snapped(rounded: Rounded, face_value: ExactVectors) -> Meaning:
    try:
        found = snapped(rounded, face_value)
    except NoDirection as failure:
        row = failure.args[0]
        shown = ", ".join(f"{x:.8g}" for x in rounded.values[row, :_SHOWN])
        raise InputError(
            f"cannot snap vector {row}: no small integer direction rounds to ({shown})"
        ) from None
    return Meaning(
        found, None, SNAPPED, (f"the rounded vectors were snapped to {_spelled(found)}",)
    )


def _recognised(entries: Entries) -> Meaning | None:
    if entries.rounded is None or not entries.has_rational_directions:
        return None
    try:
        found = snapped(entries.rounded, entries.face_value)
    except NoDirection:
        return None
    warning = f"the floats were recognised as {_spelled(found)} (--exact takes their face value)"
    return Meaning(found, None, RECOGNISED, (warning,))


def _spelled(vectors: ExactVectors) -> str:
    rest = ";…" * (len(vectors.directions) > _SHOWN)
    rows = ";".join(
        ",".join(map(str, row[:_SHOWN])) + ",…" * (len(row) > _SHOWN)
        for row in vectors.directions[:_SHOWN]
    )
    if set(vectors.lengths_squared) <= {0, 1}:
        return f"the unit vectors along {rows}{rest}"
    lengths = ", ".join(map(exact_text, vectors.lengths_squared[:_SHOWN]))
    return f"the directions {rows}{rest} with the squared lengths {lengths}{', …' * bool(rest)}"
