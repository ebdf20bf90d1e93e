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

from polyabsorb.arithmetic.arrays import Bools
from polyabsorb.vectors.delta import Delta
from polyabsorb.vectors.frame import Frame

_ALIKE = 1e-12
"""Floats that agree to this share count as equal, where δ_T² is not known as a fraction."""


def sets_are_equal(frame: Frame, delta: Delta) -> bool:
    """Decided exactly if δ_T² is a fraction, and else in floating point."""
    if frame.rank != 2:
        return frame.rank == 1
    exact = frame.exact if delta.delta_squared is not None else None
    if exact is not None:
        longest = np.array(exact.lengths_squared) == max(exact.lengths_squared)
    else:
        longest = frame.lengths >= frame.lengths.max() * (1 - _ALIKE)
    x, y = frame.units.T
    order = np.argsort(np.arctan2(y, x) % np.pi)
    following = np.roll(order, -1)
    tight: Bools
    if exact is not None:
        inner = (exact.matrix[order] * exact.covectors[following]).sum(axis=1)
        squares = exact.squares[order] * exact.squares[following]
        tight = squares - inner**2 == squares * delta.delta_squared
    else:
        sines = np.abs(x[order] * y[following] - y[order] * x[following])
        tight = sines <= sines.min() * (1 + _ALIKE) + _ALIKE / 1000
    pair = tight & longest[order] & longest[following]
    full = pair | np.roll(pair, 1)
    between = tight & np.roll(tight, 1) & np.roll(full, 1) & np.roll(full, -1)
    return bool((full | between).all())
