"""What the kernel works on, as plain arrays: n vectors of rank d, q symmetries and L levels.

A *letter* 2t stands for vector t, and 2t + 1 for its negative. Lengths are in units of the longest
vector. A level is one flat from each orbit, and has one chamber from each orbit of its own.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import types

from polyabsorb.arithmetic.arrays import Floats, Ints
from polyabsorb.certificates.check_polytope import MAX_POLYTOPE_RANK
from polyabsorb.minimal.search.double_doubles import instructions
from polyabsorb.minimal.search.wide import Wides

NONE = -1
ORIGIN = 0
"""The first node. It has no move, and is in no chamber."""


def record(whole: str, *others: tuple[Any, ...]) -> np.dtype[Any]:
    """A table's row: the fields named in `whole` are integers."""
    return np.dtype([*((name, np.int32) for name in whole.split()), *others], align=True)


LEVEL = record("rank first_chamber", ("basis", np.int32, MAX_POLYTOPE_RANK.most))
"""`basis` holds independent letters of the level's flat."""
FLAT = record("level carrier")
"""The image of a level's flat under the symmetry `carrier`."""
CHAMBER = record("level first_wall last_wall")
WALL = record("letter behind element")
"""The letter points into the chamber. Beyond lies the image of chamber `behind` under `element`."""
NODE = record(
    "level outer flat seed inner parent home slot", ("maker", np.int64), ("norm", np.float64)
)
"""The point outer·(π(inner·parent) + seed), with π along the level `flat` of the seed. Moves can
form cycles, whose nodes are one run. `home` is the chamber that lists it, if any does. Threads
number nodes as they come; `maker`, the serial number of the job, orders them the same each time."""
POINT_LIST = record("first count capacity order stabiliser", ("radius", np.float64))
"""A chamber's points: their first block, their number, and a bound on their norms. Each node has a
run of `order` slots, for its images under the chamber's stabiliser. That is the run of
`Space.stabilisers` that begins at `stabiliser`."""


class Space(NamedTuple):
    """What stays the same while the levels of one rank are solved."""

    rank: int
    escape: float
    tie: float
    axes: Wides  # (d + 1,) unit vectors
    vectors: Wides  # (2n,) by letter
    units: Wides  # (2n,)
    matrices: Wides  # (q, d) columns; element 0 is 1, and q/2 is −1
    letters: Ints  # (q, 2n) where each element sends each letter
    products: Ints  # (q, q) the row's element after the column's
    inverses: Ints  # (q,)
    levels: np.ndarray  # (L,) LEVEL
    projectors: Wides  # (L, d) the columns of the projection along each level's flat
    wider: np.ndarray  # FLAT: row k + 1 has the span of level k and each vector; row 0, their lines
    chambers: np.ndarray  # CHAMBER
    sides: Ints  # (chambers, n) each vector's sign on the chamber; 0 outside the level's flat
    walls: np.ndarray  # WALL
    stabilisers: Ints  # the elements that keep each chamber, in runs that start with 1


class Store(NamedTuple):
    """The points. While jobs run, one thread changes a chamber, and the others read a snapshot."""

    nodes: np.ndarray  # NODE
    points: Wides  # (nodes,)
    lists: np.ndarray  # (chambers,) POINT_LIST
    snapshot: np.ndarray  # the same, as they were before these jobs
    blocks: Floats  # (blocks, d, BLOCK) the listed points in doubles
    slots: Ints  # (blocks · BLOCK,) their nodes
    used: Ints  # how many nodes and blocks are taken


class Scratch(NamedTuple):
    """One thread's own."""

    columns: Wides  # (2d,)
    images: Wides  # (q,)
    basis: Ints  # (d + 1, 2) what each place of an LP's basis holds, and its symmetry
    heights: Floats  # as long as any list
    path: Ints  # the nodes of a cycle
    walls: np.ndarray  # (n,) WALL


def take(counters: Ints, which: int, amount: int) -> int:
    """Raise a counter that threads share, and return what it was."""
    counters[which] += amount
    return int(counters[which]) - amount


@instructions(take, (types.Array, types.Integer, types.Integer), types.int64)
def _take(code: Any, counters: Any, which: Any, amount: Any) -> Any:
    return code.atomic_rmw("add", code.gep(counters.data, [which]), amount, "monotonic")
