"""What a float stands for: a short decimal is that decimal, and a residue is 0.

Each float type is read at its own precision. Vector sets and polytopes share this rule.
"""

from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from polyabsorb.arithmetic.arrays import Bools, Exact, Floats
from polyabsorb.arithmetic.grammar import SHORT_DIGITS

DOUBLE_EPSILON, SINGLE_EPSILON, HALF_EPSILON = 2.0**-52, 2.0**-23, 2.0**-10

_SHORT_DIGITS = {DOUBLE_EPSILON: SHORT_DIGITS, SINGLE_EPSILON: 5, HALF_EPSILON: 2}
"""A computed float of each type prints with so few digits once in about 100 times or less."""
_RESIDUE = 8
"""Epsilons of its row's largest entry. The sine of a multiple of π stays below this up to 14π."""
_ONES_OF_A_ROUNDED_SINGLE = 6
"""About 12 bits of a rounded single are ones. A number chosen as 1 + 2^−20 has few."""
_EXACT_POWERS = 22
"""Powers of ten up to this one are doubles."""


class Reading(NamedTuple):
    """Floats as they were meant.

    Attributes
    ----------
    values : doubles. A short decimal is the double that prints as it, and a residue is 0.
    is_short : which of them are short decimals, 0 included.
    epsilon : the spacing at 1 of the type that rounded the others.
    """

    values: Floats
    is_short: Bools
    epsilon: float


def read_floats(rows: NDArray[Any], *, residues: bool = True) -> Reading:
    """Read finite floats of any type. A residue is measured against its row, the last axis.

    >>> read_floats(np.array([[np.cos(np.pi / 2), 1], [1e-20, 1]])).values.tolist()
    [[0.0, 1.0], [1e-20, 1.0]]
    >>> values, is_short, _ = read_floats(np.float32([0.1, 1 / 3]))
    >>> values.tolist(), is_short.tolist()
    ([0.1, 0.3333333432674408], [True, False])
    """
    epsilon = max(float(np.finfo(rows.dtype).eps), DOUBLE_EPSILON)
    values = rows.astype(float)
    decimals = _rounded(values, _SHORT_DIGITS[epsilon])
    with np.errstate(over="ignore"):
        is_short = decimals.astype(rows.dtype if epsilon > DOUBLE_EPSILON else float) == values
    values = np.where(is_short, decimals, values)
    if residues and values.ndim:
        sizes = np.abs(values)
        noise = _RESIDUE * epsilon * sizes.max(axis=-1, keepdims=True, initial=0)
        is_residue = ~is_short & (sizes <= noise)
        values, is_short = np.where(is_residue, 0.0, values), is_short | is_residue
    return Reading(values, is_short, epsilon)


def narrowed(numbers: NDArray[Any]) -> NDArray[Any]:
    """Doubles as singles if they were widened from those, as by ``tolist`` or ``savetxt``.

    >>> [narrowed(np.array([x])).dtype.name for x in (float(np.float32(0.1)), 0.1, 255.0)]
    ['float32', 'float64', 'float64']
    """
    with np.errstate(all="ignore"):
        singles = numbers.astype(np.float32)
    if numbers.dtype != float or (singles != numbers).any():
        return numbers
    long = singles[~read_floats(numbers, residues=False).is_short]
    ones = np.bitwise_count(long.view(np.uint32) << 9)  # The shift leaves the mantissa.
    return singles if ones.max(initial=0) >= _ONES_OF_A_ROUNDED_SINGLE else numbers


def as_decimals(values: Floats) -> Exact:
    """Each double as the fraction of the decimal that prints it."""
    cells = values.ravel().tolist()
    known = {cell: Fraction(repr(cell)) for cell in set(cells)}
    return np.fromiter(map(known.get, cells), object, len(cells)).reshape(values.shape)


def _rounded(values: Floats, digits: int) -> Floats:
    """The doubles nearest to the values' decimals of so many significant digits."""
    flat = values.ravel()
    places = digits - 1 - np.floor(np.log10(np.where(flat != 0, np.abs(flat), 1)))
    power = 10.0 ** np.minimum(np.abs(places), _EXACT_POWERS)
    up, down = np.where(places > 0, power, 1), np.where(places > 0, 1, power)
    found = np.rint(flat * up / down) * down / up
    far = np.abs(places) > _EXACT_POWERS
    found[far] = [float(f"{value:.{digits}g}") for value in flat[far].tolist()]
    return found.reshape(values.shape)
