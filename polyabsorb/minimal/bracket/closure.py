"""The closure of T under its own reflections, in floating point. The checker makes it exactly."""

import numpy as np

from polyabsorb.arithmetic.arrays import Floats
from polyabsorb.certificates.check_closure import MOST_ROOTS
from polyabsorb.vectors.frame import Frame

METHOD = "the closure under reflections"
_SAME = 1e-12
"""Of 1 − |cos| between two lines: over a thousand reflections' rounding, under π²/MOST_ROOTS²."""


def closure(frame: Frame) -> Floats | None:
    """A vector on each line, as long as the longest of T in its orbit; None if too many."""
    roots, lengths = np.zeros((0, frame.rank)), np.zeros(0)
    for t in np.argsort(-frame.lengths):
        done, roots = len(roots), _joined(roots, frame.units[[t]])
        while done < len(roots) <= MOST_ROOTS:
            images = roots[done] - 2 * (frame.units @ roots[done])[:, None] * frame.units
            done, roots = done + 1, _joined(roots, images)
        if len(roots) > MOST_ROOTS:
            return None
        lengths = np.append(lengths, np.full(len(roots) - len(lengths), frame.lengths[t]))
    return roots * lengths[:, None]


def _joined(lines: Floats, others: Floats) -> Floats:
    others = others[np.abs(others @ lines.T).max(axis=1, initial=0) < 1 - _SAME]
    is_repeat = np.tril(np.abs(others @ others.T) >= 1 - _SAME, k=-1).any(axis=1)
    return np.concatenate([lines, others[~is_repeat]])
