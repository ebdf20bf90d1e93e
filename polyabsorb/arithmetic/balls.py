"""The working precision of FLINT's ball arithmetic, which is one setting for the whole process."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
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


def ends(ball: Any) -> tuple[Fraction, Fraction]:
    """The two ends of a finite ball, without rounding."""
    middle, radius = (
        int(mantissa) * Fraction(2) ** int(exponent)
        for mantissa, exponent in (ball.mid().man_exp(), ball.rad().man_exp())
    )
    return middle - radius, middle + radius
