"""FLINT's ball arithmetic: its precision, which the whole process shares, and a ball's sign."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from enum import Enum
from fractions import Fraction
from typing import Any

import flint

_PRECISION_LOCK = threading.RLock()


@contextmanager
def ball_precision(bits: int) -> Iterator[None]:
    """Compute with `flint.arb` at a precision, and restore the old one afterwards.

    Blocks may nest. Other threads wait for the block to end: if their blocks overlapped, each
    would work at, and then restore, another's precision.

    Parameters
    ----------
    bits : int
        The bits of each ball's midpoint.

    Yields
    ------
    None

    Examples
    --------
    >>> with ball_precision(200):
    ...     flint.arb(2).sqrt().rel_accuracy_bits() > 190
    True
    """
    with _PRECISION_LOCK, flint.ctx.workprec(bits):
        yield


class Sign(Enum):
    """What a ball proves about the number in it. The value is that number's sign, if proved."""

    NEGATIVE = -1
    ZERO = 0
    POSITIVE = 1
    UNDECIDED = None


def sign_of(ball: Any) -> Sign:
    """The one place where a sign is read off a ball: for balls, "not above" is not "below".

    >>> [sign_of(flint.arb(*ball)).name for ball in [(-2, 1), (0, 0), (2, 1), (1, 2), ("nan",)]]
    ['NEGATIVE', 'ZERO', 'POSITIVE', 'UNDECIDED', 'UNDECIDED']
    """
    if ball > 0:
        return Sign.POSITIVE
    if ball < 0:
        return Sign.NEGATIVE
    return Sign.ZERO if ball == 0 else Sign.UNDECIDED


def ends(ball: Any) -> tuple[Fraction, Fraction]:
    """The two ends of a finite ball, without rounding."""
    middle, radius = (
        int(mantissa) * Fraction(2) ** int(exponent)
        for mantissa, exponent in (ball.mid().man_exp(), ball.rad().man_exp())
    )
    return middle - radius, middle + radius
