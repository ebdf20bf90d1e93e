"""How far decimals may be from the numbers meant, and the integer directions within that reach."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

import numpy as np

from polyabsorb.arithmetic.arrays import Bools, Floats
from polyabsorb.arithmetic.integers import IntVector, primitive
from polyabsorb.vectors.frame import ExactVectors

DOUBLE_EPSILON, SINGLE_EPSILON = 2.0**-52, 2.0**-23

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
    """

    values: Floats
    errors: Floats
    is_decimal: Bools
    digits: int


class NoDirection(Exception):
    """No small integer direction rounds to the row whose index is the argument."""


def rounded_rows(
    values: Floats, decimals: dict[tuple[int, int], Decimal], epsilon: float
) -> Rounded:
    """The errors that fit rounding to fixed places, to fixed digits, or to floats of `epsilon`."""
    is_decimal = np.zeros(values.shape, dtype=bool)
    is_decimal[tuple(np.array(list(decimals)).T)] = True
    digits = max(len(decimal.as_tuple().digits) for decimal in decimals.values())
    last_place = min(int(decimal.as_tuple().exponent) for decimal in decimals.values())
    places = np.full(values.shape, float(last_place))
    leading = np.array([decimal.adjusted() for decimal in decimals.values()])
    places[is_decimal] = np.maximum(last_place, leading - digits + 1)
    floating = _ROUNDINGS * epsilon * np.abs(values).max(axis=1, keepdims=True)
    errors = (10.0**places / 2 * _SLACK + floating) * is_decimal.any(axis=1, keepdims=True)
    return Rounded(values, errors, is_decimal, digits)


def snapped(rounded: Rounded, face_value: ExactVectors) -> ExactVectors:
    """The smallest integer directions, with the simplest lengths, that round to the rows.

    Rows without decimals keep their face value. Raises `NoDirection` if a row has none.
    """
    rows = np.flatnonzero(rounded.is_decimal.any(axis=1))
    misfit = np.abs(np.linalg.norm(rounded.values[rows], axis=1) - 1)
    unit = bool((misfit <= np.linalg.norm(rounded.errors[rows], axis=1)).all())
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
