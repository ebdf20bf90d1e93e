"""M_T, C_T and K_T answer the same queries."""

import cvxpy as cp
import numpy as np
import pytest

import polyabsorb as pa

MAKERS = [pa.minimal_set, pa.cylinder_set, pa.constructed_set]
T = [[1, 0, 0, 0], [1, 1, 0, 0], [0, 1, 2, 0], [1, 1, 1, 0]]


@pytest.mark.parametrize("make", MAKERS)
def test_the_queries_agree_with_each_other(make):
    body, directions = make(T), np.random.default_rng(0).standard_normal((3, 4))
    points, heights = body.support_point(directions), body.support(directions)
    assert (points * directions).sum(axis=1) == pytest.approx(heights)
    assert np.linalg.norm(points, axis=1).max() <= body.radius * (1 + 1e-9)
    assert body.gauge(points) == pytest.approx(1, rel=1e-5) and body.gauge([0, 0, 0, 1]) == np.inf
    assert 0.999 * points[0] in body and not body.contains(1.001 * points).any()
    x = cp.Variable(4)
    best = cp.Problem(cp.Maximize(directions[0] @ x), body.constraints(x)).solve()
    assert best == pytest.approx(heights[0], rel=1e-5)
    with pytest.raises(pa.InputError, match="4 coordinates"):
        body.support([1, 2])
