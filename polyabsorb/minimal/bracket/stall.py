"""When the solver gives up, and the reason that it gives."""

import math
from typing import NamedTuple

PRECISION = "floating-point precision"
NO_PROGRESS = "no further progress"

_PATIENCE = 12
"""Idle rounds before giving up. By then the snapping distance has shrunk a million times."""
_PROGRESS = 0.01
"""A round counts if it closes this share of the width or of the distance."""
_WORTH_TRYING = 0.3
"""More directions cannot help once rounding accounts for this share of the width."""
_FINER_IF_IDLE, _FINER_IF_OPEN = 0.3, 0.7
"""Each such round shrinks the snapping distance, which may hide the directions that are needed.
A template that has not closed yet often needs only time, so it shrinks later and more slowly."""


class Standing(NamedTuple):
    """How far the search has come."""

    lower: float
    width: float  # upper / lower − 1; infinite until a template has closed
    distance: float  # between inner and outer; infinite if it is not measured


class StallRule:
    """Counts the rounds that gain nothing and promise nothing."""

    def __init__(self, tol: float) -> None:
        self._tol = tol
        self._idle = 0
        self._open = 0  # Rounds without a gain, and without any upper bound yet.

    @property
    def finer(self) -> float:
        """The factor for the next round's snapping distance."""
        return _FINER_IF_IDLE**self._idle * _FINER_IF_OPEN ** max(0, self._open - _PATIENCE)

    def after_round(
        self, before: Standing, after: Standing, level: float, added: int, rounding: float
    ) -> str | None:
        """The reason to give up, or None.

        `level` is the precision that the round worked at, `added` the number of directions that it
        found, and `rounding` the part of the width that the rows' slack accounts for.
        """
        gained = after.width < (1 - _PROGRESS) * before.width
        gained |= after.lower > before.lower * (1 + _PROGRESS * level)
        self._open += not gained and math.isinf(after.width)
        gained |= after.distance < (1 - _PROGRESS) * before.distance
        at_rounding = _WORTH_TRYING * after.width < rounding and after.width > self._tol
        self._idle = self._idle + 1 if not gained and (at_rounding or not added) else 0
        if self._idle < _PATIENCE:
            return None
        return PRECISION if at_rounding else NO_PROGRESS
