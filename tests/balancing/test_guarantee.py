import math
from copy import deepcopy

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from polyabsorb.balancing.adversaries import worst_case_input
from polyabsorb.balancing.greedy import balance, partition
from polyabsorb.balancing.online import OnlineBalancer
from polyabsorb.constructed.constructed_set import constructed_set
from polyabsorb.errors import DataWarning, NumericalError
from polyabsorb.vectors.families import family


@pytest.mark.parametrize("name", ["binary:2", "binary:3", "polygon:5"])
def test_iterates_stay_inside_the_outer_polytope_and_the_constructed_set(solved, name):
    vectors, minimal = solved(name)
    constructed = constructed_set(vectors)

    def assert_inside(points):
        assert minimal.outer.contains(points).all() and constructed.contains(points).all()

    # Random input stays near the origin, so it follows the worst walk, which ends at the boundary.
    worst, at_the_end = worst_case_input(minimal), OnlineBalancer()
    walk = (at_the_end.extend(worst)[:, None] * worst.astype(float)).cumsum(axis=0)
    assert_inside(walk[:: len(walk) // 200 + 1])
    assert not minimal.outer.contains(walk[-1] * 1.01)

    @given(st.integers(0, 999))
    def continue_at_random(seed):
        rng = np.random.default_rng(seed)
        rows = vectors.array[rng.integers(len(vectors), size=30)] * rng.uniform(-1, 1, (30, 1))
        signs = deepcopy(at_the_end).extend(rows)
        assert_inside(walk[-1] + (signs[:, None] * rows).cumsum(axis=0))

    continue_at_random()


def test_the_guarantee_is_for_the_longest_vector_of_each_line():
    rows = [[1, 0], ["-1/2", 0], [0, 0], [0, "1/3"], [0, -1], [1, 1]] * 3
    for result in (balance(rows, guarantee=True), partition(rows, 4, guarantee=True)):
        bound = result.guarantee
        assert result.value <= math.sqrt(10) <= bound.upper <= math.sqrt(10) * (1 + 1e-6)
        assert (bound.source, bound.converged, bound.certified) == ("minimal set", True, True)
        assert "G(T), certified" in str(result)
    assert balance([[0, 0]], guarantee=True).guarantee.upper == 0


def test_float_data_give_an_uncertified_guarantee():
    rng = np.random.default_rng(0)
    rows = family("polygon:4").array[np.arange(400) % 4] * rng.uniform(0.5, 1, (400, 1))
    bound = balance(np.vstack([rows, family("polygon:4")]), guarantee=True).guarantee
    assert bound.upper == pytest.approx(1 / math.sin(math.pi / 8), rel=1e-5)
    assert not bound.certified


def test_the_papers_bound_is_the_fall_back(monkeypatch):
    def fail(*arguments, **options):
        raise NumericalError("no luck")

    monkeypatch.setattr("polyabsorb.minimal.minimal_set.minimal_set", fail)
    with pytest.warns(DataWarning, match="no luck"):
        bound = balance(family("binary:2"), guarantee=True).guarantee
    assert (bound.source, bound.converged, bound.upper) == ("paper bound", False, pytest.approx(4))


def test_signs_survive_a_set_too_large_for_any_guarantee():
    with pytest.warns(DataWarning, match="max-dimension"):
        result = balance(np.ones((2, 10_001), dtype=int), guarantee=True)
    assert result.signs.tolist() == [1, -1]
    assert result.to_dict()["guarantee"]["upper"] is None


def test_after_a_time_out_the_guarantee_is_the_determinant_bound():
    vectors = family("binary:6")
    bound = balance(vectors, guarantee=True, time_limit=1e-3).guarantee
    # The six longest directions have squared lengths 6, 5, 5, 5, 5, 5, and |det| ≥ 1 unscaled.
    assert bound.upper == pytest.approx(6 * math.sqrt(6 * 6 * 5**5))
    assert (bound.source, bound.converged, bound.certified) == ("determinant bound", False, True)
