"""The longest path through the lattice of flats, for many directions at once."""

import numpy as np

from polyabsorb.arithmetic.arrays import Floats, Ints
from polyabsorb.runtime.compiled import helper, lean_kernel

_LANES = 32
"""Directions that go through the graph together, so that the inner loops are vectorised."""


@helper
def _best_step(
    shadows: Floats, heights: Floats, starts: Ints, lower: Ints, radius: float, V: int, lane: int
) -> tuple[float, int]:
    """h_V for one direction, and the flat before V that attains it."""
    best, before = -1.0, 0
    for link in range(starts[V], starts[V + 1]):
        U, square = lower[link], 0.0
        for i in range(shadows.shape[1]):
            square += (shadows[V, i, lane] - shadows[U, i, lane]) ** 2
        height = heights[U, lane] + radius * np.sqrt(square)
        if height > best:
            best, before = height, U
    return best, before


def longest_paths(
    projectors: Floats, ranks: Ints, starts: Ints, lower: Ints, radii: Floats, units: Floats
) -> tuple[Floats, Ints]:
    """h(u), and by rank k and direction the largest flat of rank at most k on a best chain.

    The flats just before flat V are ``lower[starts[V]:starts[V + 1]]``. A step's length is taken
    from the difference of the projections: that of their squared norms would lose half the digits.
    """
    count, rank = units.shape
    values, paths = np.empty(count), np.empty((rank + 1, count), dtype=np.int64)
    lanes = max(1, min(_LANES, count))
    shadows, block = np.zeros((len(ranks), rank, lanes)), np.zeros((rank, lanes))
    heights, squares = np.zeros((len(ranks), lanes)), np.empty(lanes)
    room = shadows, block, heights, squares
    _longest_paths(projectors, ranks, starts, lower, radii, units, room, values, paths)
    return values, paths


@lean_kernel
def _longest_paths(
    projectors: Floats,
    ranks: Ints,
    starts: Ints,
    lower: Ints,
    radii: Floats,
    units: Floats,
    room: tuple[Floats, Floats, Floats, Floats],
    values: Floats,
    paths: Ints,
) -> None:
    """It makes no arrays and fills no slices, as those are slow to compile."""
    (count, rank), (shadows, block, heights, squares) = units.shape, room
    lanes = len(squares)
    for first in range(0, count, lanes):
        used = min(lanes, count - first)
        for b in range(used):
            for i in range(rank):
                block[i, b] = units[first + b, i]
        for V in range(1, len(ranks)):
            for i in range(rank):
                for b in range(lanes):
                    shadows[V, i, b] = 0.0
                for j in range(rank):
                    entry = projectors[V, i, j]
                    for b in range(lanes):
                        shadows[V, i, b] += entry * block[j, b]
            radius = radii[ranks[V]]
            if lanes == 1:  # Loops over one lane would cost more than their work.
                heights[V, 0] = _best_step(shadows, heights, starts, lower, radius, V, 0)[0]
                continue
            for b in range(lanes):
                heights[V, b] = 0.0
            for link in range(starts[V], starts[V + 1]):
                U = lower[link]
                for b in range(lanes):
                    squares[b] = 0.0
                for i in range(rank):
                    for b in range(lanes):
                        squares[b] += (shadows[V, i, b] - shadows[U, i, b]) ** 2
                for b in range(lanes):
                    squares[b] = heights[U, b] + radius * np.sqrt(squares[b])
                for b in range(lanes):
                    heights[V, b] = squares[b] if squares[b] > heights[V, b] else heights[V, b]
        for b in range(used):
            V = len(ranks) - 1
            values[first + b] = heights[V, b]
            for k in range(rank, -1, -1):
                if ranks[V] > k:
                    V = _best_step(shadows, heights, starts, lower, radii[ranks[V]], V, b)[1]
                paths[k, first + b] = V
