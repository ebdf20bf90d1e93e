import cvxpy as cp
import numpy as np
import pytest

from polyabsorb.errors import InputError
from polyabsorb.polytopes.polytope import Polytope

SETS = [
    Polytope.from_vertices([[0, 0], [2, 0], [0, 1]]),
    Polytope.from_vertices([[0.5, 0]], rays=[[-1, 0]], lines=[[1, -1]]),
    Polytope.from_inequalities([[1, 0], [-1, 0]], [3, 1], equations=([[1, -2]], [1])),
]


@pytest.mark.parametrize("polytope", SETS)
@pytest.mark.parametrize(("shape", "copies"), [((2,), 1), ((2, 1), 1), ((3, 2), 3)])
def test_the_optimum_is_the_support(polytope, shape, copies):
    x = cp.Variable(shape)
    best = cp.Problem(cp.Maximize(cp.sum(x)), polytope.constraints(x)).solve()
    assert best == pytest.approx(copies * float(polytope.support([1, 1])), abs=1e-6)


def test_empty_sets_and_wrong_arguments():
    x = cp.Variable(2)
    for empty in (
        Polytope.from_vertices(np.zeros((0, 2))),
        Polytope.from_inequalities([[0, 0]], [-1]),
    ):
        problem = cp.Problem(cp.Minimize(0), empty.constraints(x))
        problem.solve()
        assert problem.status == cp.INFEASIBLE
    with pytest.raises(InputError, match="shape"):
        SETS[0].constraints(cp.Variable(3))
    with pytest.raises(InputError, match="cvxpy expression"):
        SETS[0].constraints([1, 2])
