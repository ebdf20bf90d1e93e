"""The points of one level, each with the move that made it.

A move takes a parent w of the same level and a seed z from the minimal set of a lower level, whose
flat is V, to

    outer · (π_V (inner · w) + z),

where `outer` and `inner` are symmetries. Moves can form cycles; such points are their fixed point.
"""

from typing import NamedTuple

import numpy as np

from polyabsorb.arithmetic.arrays import Floats, Ints
from polyabsorb.minimal.closure.wide import Wides

ORIGIN = 0
"""The first node of every level. It has no move, and is no vertex."""

MOVE = np.dtype(
    [
        ("outer", np.int32),
        ("level", np.int32),  # of the seed
        ("seed", np.int32),  # numbered through all finished levels
        ("inner", np.int32),
        ("parent", np.int32),
    ]
)
HEADER = np.dtype([("level", np.int64), ("rank", np.int64), ("used", np.int64)])


class Nodes(NamedTuple):
    """What the search keeps for each node, beside the point that the index holds."""

    header: np.ndarray  # one HEADER record
    moves: np.ndarray  # MOVE records
    urgency: Floats  # (nodes,) its norm until its images have been tested, then 0
    neighbours: Ints  # (nodes, d, 2) node and element of a basis near it
    letters: Ints  # the vectors of the flat
    stand_ins: Wides  # (d, d) a basis well inside the hull, then one of the flat's complement
