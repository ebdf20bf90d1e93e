"""How far decimals may be from the numbers meant, and the integer directions within that reach."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction

import numpy as np

from polyabsorb.arithmetic.arrays import Bools, Floats
from polyabsorb.arithmetic.grammar import SHORT_DIGITS
from polyabsorb.arithmetic.integers import IntVector, primitive
from polyabsorb.arithmetic.typed_floats import SINGLE_EPSILON
from polyabsorb.vectors.frame import ExactVectors

_MANY_DIGITS = 4
"""Decimals with so many places or significant digits are taken to be rounded."""
_SINGLE_DIGITS = 6
"""From so many digits on, it matters whether a number was in single precision before its print."""
_FILLER = re.compile("0{3,}|9{3,}")
"""The runs in 1.0000001 and 0.9999, which only place the digits that were chosen."""
_BY_HAND = re.compile(r"[1-9]?\d\.\d\d?|0\.0*\d\d?")
"""A digit or two on each side of the point, as in 12.25, or after zeros, as in 2.5e-4."""
_ROUNDINGS = 2
"""Epsilons of error allowed to a float: normalising a vector takes about four half-unit steps."""
_LARGEST_ENTRY = 1_000
"""No integer direction with a larger entry counts as small."""
_FIRST_TRIED = 16
"""Entries up to this are tried first, since nearly all intended directions have no larger."""
_LENGTHS_REUSED = 8
"""How many different lengths are offered to later rows, so that equal lengths stay equal."""
_SLACK = 1 + 1e-9
"""A number that lies half-way, as 0.125 does, may round either way."""


@dataclass(frozen=True, eq=False)
class Rounded:
    """Rows with decimal entries.

    Attributes
    ----------
    values : (n, m) the rows as given.
    errors : (n, m) how far rounding may have moved each entry; 0 in rows without decimals.
    is_decimal : (n, m) which entries are decimals and no integers.
    digits : the most significant digits in any of them.
    looks_rounded : false for a digit or two, which are meant as typed.
    """

    values: Floats
    errors: Floats
    is_decimal: Bools
    digits: int
    looks_rounded: bool = True

    @property
    def doubtful_errors(self) -> Floats:
        """`errors`, but 0 for the short integers of a set that is not decimal throughout."""
        is_long = np.abs(self.values) >= 10.0 ** (self.digits - 1)
        throughout = self.is_decimal.mean() > 1 / 2
        return self.errors * (self.is_decimal | (is_long & (self.digits > 1)) | throughout)

    @property
    def has_unit_rows(self) -> bool:
        """Whether each row with decimals has length 1 to its last digit."""
        rows = self.is_decimal.any(axis=1)
        misfit = np.abs(np.linalg.norm(self.values[rows], axis=1) - 1)
        return bool((misfit <= np.linalg.norm(self.errors[rows], axis=1)).all())

    @property
    def has_equal_rows(self) -> bool:
        """Whether three or more rows all have one length, but only to their last digit."""
        lengths, errors = (np.linalg.norm(x, axis=1) for x in (self.values, self.errors))
        may_be_equal = (lengths - errors).max() <= (lengths + errors).min()
        return bool(len(lengths) > 2 and may_be_equal and lengths.max() > lengths.min() * _SLACK)


class NoDirection(Exception):
    """No small integer direction rounds to the row whose index is the argument."""


def rounded_rows(
    values: Floats, decimals: dict[tuple[int, int], Decimal], epsilon: float
) -> Rounded:
    """The errors that fit rounding to fixed places, to fixed digits, or to floats of `epsilon`."""
    is_decimal = np.zeros(values.shape, dtype=bool)
    is_decimal[tuple(np.array(list(decimals)).T)] = True
    spelled = {x.copy_abs(): "".join(map(str, x.as_tuple().digits)) for x in set(decimals.values())}
    digits = max(map(len, spelled.values()))
    chosen = max(map(_chosen_digits, spelled.values()))
    own_places = np.array([decimal.as_tuple().exponent for decimal in decimals.values()], float)
    if chosen >= _SINGLE_DIGITS and _print_singles(values[is_decimal], own_places):
        epsilon = max(epsilon, SINGLE_EPSILON)
    with np.errstate(divide="ignore"):
        leading = np.floor(np.log10(np.abs(values)))
    places = np.maximum(own_places.min(), leading - digits + 1)
    floating = _ROUNDINGS * epsilon * np.abs(values).max(axis=1, keepdims=True)
    errors = (10.0**places / 2 * _SLACK + floating) * is_decimal.any(axis=1, keepdims=True)
    rounded = Rounded(values, errors, is_decimal, digits)
    is_scaled = chosen > 1 and (rounded.has_unit_rows or rounded.has_equal_rows)
    looks_rounded = digits > SHORT_DIGITS or is_scaled or _look_cut(spelled, values)
    return replace(rounded, looks_rounded=looks_rounded)


def _chosen_digits(digits: str) -> int:
    return max(map(len, _FILLER.split(digits)))


def _look_cut(spelled: dict[Decimal, str], values: Floats) -> bool:
    """Whether a long decimal is not one that people type, or most of the numbers are long."""
    long = [
        decimal
        for decimal, digits in spelled.items()
        if max(len(digits), -int(decimal.as_tuple().exponent)) >= _MANY_DIGITS
        and _chosen_digits(digits) > 1
    ]
    throughout = 2 * len(long) > np.count_nonzero(np.unique(np.abs(values)))
    return bool(throughout) or not all(_BY_HAND.fullmatch(f"{decimal:f}") for decimal in long)


def _print_singles(values: Floats, last_places: Floats) -> bool:
    """Whether each decimal is a single-precision number to its last digit, as pandas saves them."""
    with np.errstate(all="ignore"):
        misfit = np.abs(values.astype(np.float32) - values)
    return bool((misfit <= 10.0**last_places / 2 * _SLACK + np.abs(np.spacing(values))).all())


def chances_of_fit(rounded: Rounded, found: ExactVectors) -> list[float]:
    """For each kind of direction, how often one so small fits an arbitrary row of these digits.

    Zeros and equal entries are no evidence, and neither is a direction that permutes another.
    """
    chances = {}
    for row in np.flatnonzero(rounded.is_decimal.any(axis=1)):
        *smaller, top = sizes = sorted({abs(x) for x in found.directions[row] if x})
        window = 3 * rounded.errors[row].max() / np.abs(rounded.values[row]).max()
        if smaller:
            chances[tuple(sizes)] = top * min(1.0, top * window) ** len(smaller)
    return list(chances.values())


def snapped(rounded: Rounded, face_value: ExactVectors) -> ExactVectors:
    """The smallest integer directions, with the simplest lengths, that round to the rows.

    Rows without decimals keep their face value. Raises `NoDirection` if a row has none.
    """
    rows, unit = np.flatnonzero(rounded.is_decimal.any(axis=1)), rounded.has_unit_rows
    directions, lengths = list(face_value.directions), list(face_value.lengths_squared)
    earlier = [Fraction(1)]
    for row in rows.tolist():
        fit = _best_fit(rounded.values[row], rounded.errors[row], unit)
        if fit is None:
            raise NoDirection(row)
        directions[row], low, high = fit
        reused = next((length for length in earlier if low <= length <= high), None)
        lengths[row] = reused or simplest_between(Fraction(low), Fraction(high))
        if reused is None and len(earlier) < _LENGTHS_REUSED:
            earlier.append(lengths[row])
    return ExactVectors(tuple(directions), tuple(lengths), face_value.weights)


def simplest_between(low: Fraction, high: Fraction) -> Fraction:
    """The fraction of least denominator in [low, high], for 0 < low ≤ high.

    >>> simplest_between(Fraction("0.553"), Fraction("0.561"))
    Fraction(5, 9)
    """
    if math.ceil(low) <= high:
        return Fraction(math.ceil(low))
    whole = math.floor(low)
    return whole + 1 / simplest_between(1 / (high - whole), 1 / (low - whole))


def _best_fit(row: Floats, errors: Floats, unit: bool) -> tuple[IntVector, float, float] | None:
    first = None
    for fit in _fits(row, errors):
        if not unit or fit[1] <= 1 <= fit[2]:
            return fit
        first = first or fit
    return first


def _fits(row: Floats, errors: Floats) -> Iterator[tuple[IntVector, float, float]]:
    """Each small direction that rounds to the row, smallest first, with its range of length²."""
    sizes = np.abs(row)
    top = int(sizes.argmax())
    # Past 1/√error, directions are so dense that one would fit any row in the plane.
    most = min(_LARGEST_ENTRY, math.ceil(math.sqrt(sizes[top] / errors[top])))
    for tops in np.split(np.arange(1, most + 1), [_FIRST_TRIED]):
        tried = np.rint(np.outer(tops, sizes / sizes[top]))
        used = tried > 0
        divisors = np.where(used, tried, 1)
        low = np.where(used, (sizes - errors) / divisors, 0).max(axis=1)
        high = np.where(used, (sizes + errors) / divisors, np.inf).min(axis=1)
        for k in np.flatnonzero((low > 0) & (low <= high) & (used | (sizes <= errors)).all(axis=1)):
            direction = primitive((tried[k] * np.sign(row)).astype(int).tolist())
            square = float(tried[k] @ tried[k])
            yield direction, float(low[k] ** 2 * square), float(high[k] ** 2 * square)
