"""Whether K_T is already the minimal set.

All the points of K_T's full chains lie on its sphere, so each must be a vertex of M_T.

In a plane, let α be the least angle and L the longest length. M_T is the hull of one rectangle for
each t, of half-length ‖t‖ and of height ρ_t = max_s (ρ_s·cos θ + ‖s‖·sin θ), where θ is the angle
of s and t. That reaches K_T's height L·cot(α/2) only through an s of length L at the angle α. So t
has K_T's rectangle if it and such a neighbour have length L; else the corners must be those of
neighbours on both sides.

In higher rank each plane of T must be so. Then any two planes through a vector are perpendicular,
or one would come nearer than δ_T to a vector of the other; so T is orthogonal. But then G(T) is
at most L·√d, which is less than K_T's radius L·√2^(d−1).
"""

import numpy as np

from polyabsorb.arithmetic.arrays import Exact
from polyabsorb.errors import LimitError, NumericalError
from polyabsorb.vectors.frame import Frame

_ALIKE, _NOISE = 1e-12, 1e-15
"""Lengths or sines are tied if they agree to this share, or sines to this much."""


def sets_are_equal(frame: Frame) -> bool:
    """Floats find the ties; for exact data each one is then proved."""
    if frame.rank != 2:
        return frame.rank == 1
    x, y = frame.units.T
    lines = np.argsort(np.arctan2(y, x) % np.pi)
    following = np.roll(lines, -1)
    sines = np.abs(x[lines] * y[following] - y[lines] * x[following])
    tight = sines <= sines.min() * (1 + _ALIKE) + _NOISE
    longest = frame.lengths >= frame.lengths.max() * (1 - _ALIKE)
    pair = tight & longest[lines] & longest[following]
    full = pair | np.roll(pair, 1)
    between = tight & np.roll(tight, 1) & np.roll(full, 1) & np.roll(full, -1)
    if not (full | between).all():
        return False
    if (exact := frame.exact or frame.in_field) is None:
        return True
    s, t, lengths = lines[tight], following[tight], np.array(exact.lengths_squared)[longest]
    try:
        inner = (np.array(exact.directions, dtype=object)[s] * exact.covectors[t]).sum(axis=1)
        squares = exact.squares[s] * exact.squares[t]
        return _zero(lengths - lengths[0]) and _zero(
            inner * inner * squares[0] - squares * inner[0] * inner[0]
        )
    except (LimitError, NumericalError):  # Arithmetic with formulas could not tell.
        return False


def _zero(numbers: Exact) -> bool:
    return not any(numbers.tolist())
