"""K_T's gauge as a second-order cone program."""

import warnings

import cvxpy as cp
import numpy as np
from scipy import sparse

from polyabsorb.absorbing.chains import ChainGraph
from polyabsorb.arrays import Floats
from polyabsorb.budget import Budget
from polyabsorb.errors import NumericalError
from polyabsorb.limits import Limit

MAX_GAUGE_LINKS = Limit("max-gauge-links", 100_000)

_FALLBACK = {f"reduced_tol_{name}": 5e-7 for name in ("gap_abs", "gap_rel", "feas")}
"""Clarabel aims at 1e-8; it may call a solution "inaccurate" only if that meets these."""


class GaugeProgram:
    """gauge(x) = max ⟨u, x⟩ over h(u) ≤ 1, with a variable for each h_V and a cone a link."""

    def __init__(self, graph: ChainGraph, radii: Floats) -> None:
        MAX_GAUGE_LINKS.check(graph.link_count, "pairs of nested flats")
        lower, upper = np.array(list(graph.links())).T
        projectors, self._unit = graph.projectors(), radii[-1]
        weights = radii[graph.ranks[upper]] / self._unit
        gaps = (projectors[upper] - projectors[lower]) * weights[:, None, None]
        direction, heights = cp.Variable(graph.rank), cp.Variable(len(graph.ranks))
        parts = sparse.csr_array(gaps.reshape(-1, graph.rank)) @ direction
        cones = cp.SOC(heights[upper] - heights[lower], parts.reshape(gaps.shape[:2], "C"), axis=1)
        self._point = cp.Parameter(graph.rank)
        self._problem = cp.Problem(
            cp.Maximize(self._point @ direction), [cones, heights[0] == 0, heights[-1] == 1]
        )

    def solve(self, point: Floats, budget: Budget) -> float:
        length = float(np.hypot.reduce(np.abs(point)))
        if length == 0:
            return 0.0
        self._point.value = point / length
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", UserWarning)  # The status below says the same.
                self._problem.solve(
                    cp.CLARABEL, time_limit=max(budget.remaining, 1e-3), **_FALLBACK
                )
            status = self._problem.status
        except cp.SolverError:
            status = "solver error"
        if status not in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):
            budget.check("solving the cone program for the gauge")
            raise NumericalError(f"the cone program for the gauge ended as {status!r}")
        return float(self._problem.value * length / self._unit)
