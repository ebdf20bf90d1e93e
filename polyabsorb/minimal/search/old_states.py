"""`stepped` for a frame, as `minimal/plain.py` calls it."""

from polyabsorb.arithmetic.arrays import Floats, Ints
from polyabsorb.stored import old_states
from polyabsorb.vectors.frame import Frame


def stepped(points: Floats, frame: Frame, along: Ints) -> Floats:
    return old_states.stepped(points, frame.units, frame.lengths, along)
