"""K_T as second-order cone constraints, with one cone for each pair of nested flats.

A convex combination of chains is a unit flow λ from the origin to span T through the lattice of
flats, and every unit flow splits into chains. So x is in K_T exactly when

    x = Σ r_{dim V}·(π_V − π_U) z_{UV}   with   ‖z_{UV}‖ ≤ λ_{UV}

for a unit flow λ, where the sum runs over the steps U ⊂ V.
"""

import cvxpy as cp
import numpy as np
from scipy.sparse import csr_array

from polyabsorb.arithmetic.arrays import Floats
from polyabsorb.constructed.chains import ChainGraph


def cone_constraints(
    graph: ChainGraph, radii: Floats, basis: Floats, rows: cp.Expression
) -> list[cp.Constraint]:
    """Constraints that put each row in K_T; `basis` holds the frame's axes."""
    lower, upper = graph.links
    count, scale = len(lower), radii.max()
    steps = graph.projectors[upper] - graph.projectors[lower]
    steps *= radii[graph.ranks[upper], None, None] / scale
    ends = np.concatenate([upper, lower]), np.tile(np.arange(count), 2)
    net_inflow = csr_array((np.repeat([1.0, -1.0], count), ends))
    constraints: list[cp.Constraint] = []
    for row in range(rows.shape[0]):
        flow, parts = cp.Variable(count), cp.Variable((count, graph.rank))
        point = cp.vec(parts, order="C") @ steps.reshape(-1, graph.rank)
        constraints += [
            cp.SOC(flow, parts, axis=1),
            net_inflow[1:] @ flow == np.append(np.zeros(len(graph.ranks) - 2), 1.0),
            rows[row] / scale == point @ basis,
        ]
    return constraints
