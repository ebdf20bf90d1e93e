"""Which set a user's numbers stand for, and what must be said about that choice."""

import math
from dataclasses import dataclass, replace

import numpy as np

from polyabsorb.arithmetic.arrays import Floats
from polyabsorb.arithmetic.field_vectors import FieldVectors
from polyabsorb.arithmetic.number_fields import Undecidable
from polyabsorb.arithmetic.numbers import exact_text
from polyabsorb.arithmetic.typed_floats import DOUBLE_EPSILON
from polyabsorb.errors import InputError, LimitError
from polyabsorb.messages import Option, naming
from polyabsorb.vectors.conditioning import Doubt, RoundedLines
from polyabsorb.vectors.description import (
    ANGLES,
    AS_DOUBLES,
    AT_FACE_VALUE,
    DEPENDENCIES,
    RECOGNISED,
    RESTORED,
    ROUNDED,
    SNAPPED,
    TOO_MANY,
)
from polyabsorb.vectors.entries import Entries
from polyabsorb.vectors.formula_sets import exact_rows
from polyabsorb.vectors.frame import ExactVectors
from polyabsorb.vectors.rounding import NoDirection, Rounded, chances_of_fit, snapped

DEFAULT_RANK_TOL = 1e-9

EXACT, SNAP, RANK_TOL = Option("exact", True), Option("snap", True), Option("rank_tol")

_FULL_PRECISION = DEFAULT_RANK_TOL / 100
"""Long decimals with a smaller error are doubles, whose error is that of their computation."""
_CHANCE_OF_A_ROW, _CHANCE_OF_ALL = 0.1, 1e-4
"""Integer directions are evidence if chance fits each, and all together, less often than this."""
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
    is_provisional : whether rounded rows count at face value only as no dependency is in doubt.
    """

    data: ExactVectors | FieldVectors | Floats
    rank_tol: float | None = None
    reading: str | None = None
    warnings: tuple[str, ...] = ()
    obstacle: str | None = None
    is_provisional: bool = False

    @property
    def is_recovered(self) -> bool:
        """Whether `data` is what the entries round from, so that no rounding is left in it."""
        return self.reading in (SNAPPED, RECOGNISED, RESTORED)


def interpret(entries: Entries, rank_tol: float | None, snap: bool, exact: bool) -> Meaning:
    """Exact data where the entries allow it and no `rank_tol` is given; otherwise float data.

    Raises an InputError where rounded digits leave open which vectors are dependent.
    """
    rounded = entries.rounded
    if snap and rounded is not None:
        return _snapped(entries, rounded)
    if rank_tol is not None:
        return Meaning(entries.array, rank_tol)
    if exact or (entries.is_exact and not (rounded and rounded.looks_rounded)):
        return _as_written(entries, exact)
    if rounded is None or (not entries.is_exact and _relative_error(rounded) < _FULL_PRECISION):
        return _doubles(entries)
    return _rounded(entries, rounded)


def can_snap(entries: Entries) -> bool:
    """Whether every rounded row is a small integer direction."""
    return _integer_directions(entries) is not None


def _as_written(entries: Entries, exact: bool) -> Meaning:
    meaning = _formulas(entries, exact) if entries.lost_formulas else Meaning(entries.face_value)
    if entries.is_exact:
        return meaning
    # They were read as floats, so digits past a double's are gone.
    return replace(meaning, reading=meaning.reading or AS_DOUBLES)


def _relative_error(rounded: Rounded) -> float:
    sizes = np.abs(rounded.values).max(axis=1)
    return float((rounded.errors.max(axis=1)[sizes > 0] / sizes[sizes > 0]).max())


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
    found = _integer_directions(entries)
    if found is not None and _has_simple_lengths(found):
        return _recovered(found, RECOGNISED)
    if not entries.lost_formulas:
        sizes = np.abs(entries.array).max(axis=1, keepdims=True) * np.ones_like(entries.array)
        # A long computation loses digits, which matters far more to a dependency than to an angle.
        loose = RoundedLines(entries.array, 10 * DEFAULT_RANK_TOL * sizes, entries.face_value)
        tight = RoundedLines(entries.array, _FULL_PRECISION / 100 * sizes, entries.face_value)
        if loose.doubt() is None and tight.angle_tolerance() is None:
            return Meaning(entries.face_value, reading=AT_FACE_VALUE, is_provisional=True)
    return _recovered(found, RECOGNISED) if found else Meaning(entries.array, DEFAULT_RANK_TOL)


def _rounded(entries: Entries, rounded: Rounded) -> Meaning:
    """Face value only if rounding broke nothing; else what it clearly broke, or a refusal."""
    lines = RoundedLines(entries.array, rounded.doubtful_errors, entries.face_value)
    found = _integer_directions(entries)
    is_unchanged = found is not None and found.directions == entries.face_value.directions
    doubt = None if is_unchanged else lines.doubt()
    tolerance = doubt.tolerance if doubt else lines.angle_tolerance()
    if found is not None and (doubt is None or doubt.is_settled_by(found)):
        chances = chances_of_fit(rounded, found)
        is_evident = max(chances, default=0) <= _CHANCE_OF_A_ROW and (
            tolerance is not None or math.prod(chances) <= _CHANCE_OF_ALL
        )
        is_narrow = entries.epsilon > DOUBLE_EPSILON  # Nobody types these.
        if is_evident and (doubt or tolerance or is_narrow):
            return _recovered(found, RESTORED)
    if tolerance is not None:
        return Meaning(entries.array, tolerance, _what_is_restored(doubt))
    if doubt is not None:
        raise _refusal(doubt)
    if entries.lost_formulas and not entries.is_exact:
        return Meaning(entries.array, DEFAULT_RANK_TOL)
    is_typed = entries.is_exact and entries.epsilon == DOUBLE_EPSILON
    meaning = _as_written(entries, exact=False)
    return replace(meaning, reading=None if is_typed else AT_FACE_VALUE, is_provisional=True)


def _what_is_restored(doubt: Doubt | None) -> str:
    if doubt is None:
        return ANGLES
    return DEPENDENCIES if doubt.rows else TOO_MANY


def _refusal(doubt: Doubt) -> InputError:
    if doubt.rows:
        listed = ", ".join(map(str, doubt.rows[:_SHOWN])) + ", …" * (len(doubt.rows) > _SHOWN)
        cause = f"their digits cannot tell whether vectors {listed} are dependent"
    else:
        cause = "the vectors are too many for their digits to tell which are dependent"
    return InputError(
        f"the numbers look rounded, and {cause}, on which G(T) depends greatly; give more digits"
        + naming(", or {} to take them as written", EXACT)
        + naming(", or {} for the small integer directions that they round from", SNAP)
        + naming(", or {} for the distance within which a unit vector lies in a span", RANK_TOL)
    )


def _has_simple_lengths(vectors: ExactVectors) -> bool:
    return all(x.numerator * x.denominator <= _SIMPLE for x in vectors.lengths_squared)


def _snapped(entries: Entries, rounded: Rounded) -> Meaning:
    """The smallest integer directions, unless they fit by chance and break a dependency."""
    if not entries.has_rational_directions:
        raise InputError("cannot snap a set whose formulas give irrational directions")
    try:
        found = snapped(rounded, entries.face_value)
    except NoDirection as failure:
        row = failure.args[0]
        shown = ", ".join(f"{x:.8g}" for x in rounded.values[row, :_SHOWN])
        raise InputError(
            f"cannot snap vector {row}: no small integer direction rounds to ({shown})"
        ) from None
    lines = RoundedLines(entries.array, rounded.doubtful_errors, entries.face_value)
    doubt = lines.doubt() if rounded.looks_rounded else None
    if doubt is not None and not doubt.is_settled_by(found):
        if doubt.tolerance is not None:
            return Meaning(entries.array, doubt.tolerance, _what_is_restored(doubt))
        if max(chances_of_fit(rounded, found), default=0) > _CHANCE_OF_A_ROW:
            raise InputError(
                f"cannot snap: {_spelled(found)} may fit by chance, and they leave vectors "
                "independent that are dependent to within their digits; give more digits"
            )
    warning = f"the rounded vectors were snapped to {_spelled(found)}"
    return Meaning(found, None, SNAPPED, (warning,))


def _integer_directions(entries: Entries) -> ExactVectors | None:
    if entries.rounded is None or not entries.has_rational_directions:
        return None
    try:
        return snapped(entries.rounded, entries.face_value)
    except NoDirection:
        return None


def _recovered(found: ExactVectors, reading: str) -> Meaning:
    what = "floats were recognised as" if reading == RECOGNISED else "rounded numbers were read as"
    warning = f"the {what} {_spelled(found)}" + naming(" ({} takes their face value)", EXACT)
    return Meaning(found, None, reading, (warning,))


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
