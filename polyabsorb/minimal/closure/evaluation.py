"""A level's points from their moves alone, in Decimals."""

import numpy as np

from polyabsorb.minimal.closure.elimination import factor, solve
from polyabsorb.minimal.closure.moves import evaluate
from polyabsorb.minimal.closure.setting import Setting
from polyabsorb.minimal.closure.wide import Wides, decimals


def points_of(setting: Setting, seeds: Wides, moves: np.ndarray, level: int) -> Wides:
    """A node comes after its parent, but for the run of nodes that is a cycle."""
    size, matrices = seeds.shape[1], setting.group.matrices
    points, identity = decimals(np.zeros((len(moves), size))), decimals(np.eye(size))
    scratch, first = (points[0].copy(), points[0].copy()), 1
    for last in (1 + np.flatnonzero(moves["parent"][1:] <= np.arange(1, len(moves)))).tolist():
        if moves["parent"][last] == first:
            linear, offset = identity - setting.projectors[level], points[0]
            for move in moves[first : last + 1][::-1]:
                outer = matrices[move["outer"]]
                moved = outer @ setting.projectors[move["level"]] @ matrices[move["inner"]]
                linear, offset = moved @ linear, moved @ offset + outer @ seeds[move["seed"]]
            system, order = identity - linear, np.zeros(size, dtype=int)
            if factor(system, order) < setting.tolerances.tie:
                raise ZeroDivisionError("a cycle has no single fixed point")
            solve(system, order, offset, points[first])
        for node in range(last, first - (moves["parent"][last] != first), -1):
            evaluate(setting, seeds, points, moves, node, *scratch)
        first = last + 1
    return points
