"""K_T's gauge as a second-order cone program.

gauge(x) = max ⟨u, x⟩ subject to Σ_i r_i‖π_i u‖ ≤ 1 for every chain, where π_i projects onto the
part of the chain's i-th flat that is orthogonal to the one before. Few chains bind, so they are
added as they are violated. Each round bounds the gauge from above, and ⟨u, x⟩/h(u) from below.
"""

from contextlib import suppress
from itertools import pairwise

import cvxpy as cp
import numpy as np

from polyabsorb.arithmetic.arrays import Floats
from polyabsorb.constructed.chains import ChainGraph
from polyabsorb.errors import NumericalError
from polyabsorb.runtime.budget import Budget

_ACCURACY = 1e-6

_FALLBACK = {f"reduced_tol_{name}": _ACCURACY / 2 for name in ("gap_abs", "gap_rel", "feas")}
"""Clarabel aims at 1e-8; it may call a solution "inaccurate" only if that meets these."""
_SETTINGS: tuple[dict[str, float], ...] = (
    {},
    {"equilibrate_enable": False},
    {"max_step_fraction": 0.8},
    {"static_regularization_constant": 1e-11},
    {"equilibrate_enable": False, "max_step_fraction": 0.6},
)
"""Many cones meet at their tips in an optimum, and one solve in a hundred stalls there. These take
other paths to the same accuracy."""


def gauge(
    graph: ChainGraph, radii: Floats, inradius: float, point: Floats, budget: Budget
) -> float:
    """The gauge of a point in frame coordinates; K_T holds the ball of radius `inradius`."""
    length = float(np.hypot.reduce(np.abs(point)))
    if length == 0:
        return 0.0
    weights, unit = radii / radii[-1], point / length
    reach = 2 * radii[-1] / inradius if inradius else 1e9  # No feasible u is so long.
    probes = unit + 0.3 * np.random.default_rng(0).normal(size=(8, graph.rank))
    chains = set(graph.best_chains(np.vstack([unit, probes]), weights))
    while True:
        budget.check("solving the cone program for the gauge")
        direction = _solve(graph, sorted(chains), weights, unit, reach)
        height = graph.support(direction[None], weights)[0]
        violated = set(graph.best_chains(direction[None], weights)) - chains
        if height <= 1 + 1e-9 or not violated:
            break
        chains |= violated
    if height > 1 + _ACCURACY:
        raise NumericalError("the cone program for the gauge missed its accuracy")
    return float(direction @ unit / height * length / radii[-1])


def _solve(
    graph: ChainGraph, chains: list[tuple[int, ...]], weights: Floats, unit: Floats, reach: float
) -> Floats:
    links = sorted({link for chain in chains for link in pairwise((0, *chain))})
    costs = np.zeros((len(chains), len(links)))
    for row, chain in enumerate(chains):
        for link in pairwise((0, *chain)):
            costs[row, links.index(link)] = weights[graph.ranks[link[1]]]
    lower, upper = np.array(links).T
    gaps = graph.projectors[upper] - graph.projectors[lower]
    direction, norms = cp.Variable(graph.rank), cp.Variable(len(links))
    parts = (gaps.reshape(-1, graph.rank) @ direction).reshape(gaps.shape[:2], "C")
    constraints = [
        cp.SOC(norms, parts, axis=1),
        costs @ norms <= 1,
        cp.SOC(cp.Constant(reach), direction),
    ]
    problem = cp.Problem(cp.Maximize(unit @ direction), constraints)
    # In steps, as `problem.solve` warns of a status that is handled here.
    data, chain, inverse = problem.get_problem_data(cp.CLARABEL, solver_opts={})
    for settings in _SETTINGS:
        with suppress(cp.SolverError):
            raw = chain.solve_via_data(problem, data, solver_opts=_FALLBACK | settings)
            solution = chain.invert(raw, inverse)
            if solution.status in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):
                return np.asarray(solution.primal_vars[direction.id])
    raise NumericalError("the solver failed on the cone program for the gauge")
