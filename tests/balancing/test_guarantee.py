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
from polyabsorb.minimal.minimal_set import minimal_set
from polyabsorb.vectors.families import family
from polyabsorb.vectors.vector_set import VectorSet

UNITS = VectorSet([[1, 2, 0], [0, 1, 3], [1, 3, 3], [1, 0, 0]], normalize=True).array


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
    rows = family("polygon:5").array[np.arange(400) % 5] * rng.uniform(0.5, 1, (400, 1))
    bound = balance(np.vstack([rows, family("polygon:5")]), guarantee=True).guarantee
    assert bound.upper == pytest.approx(1 / math.sin(math.pi / 10), rel=1e-5)
    assert not bound.certified


def test_signs_survive_a_search_that_fails(monkeypatch):
    def fail(*arguments, **options):
        raise NumericalError("no luck")

    monkeypatch.setattr("polyabsorb.minimal.minimal_set.minimal_set", fail)
    with pytest.warns(DataWarning, match="no luck"):
        result = balance([[1, 0], [1, 1]], guarantee=True)
    assert result.signs.tolist() == [1, -1] and result.guarantee.upper == math.inf


def test_signs_survive_a_set_too_large_for_any_guarantee():
    with pytest.warns(DataWarning, match="max-dimension"):
        result = balance(np.ones((2, 10_001), dtype=int), guarantee=True)
    assert result.signs.tolist() == [1, -1]
    assert result.to_dict()["guarantee"]["upper"] is None


def test_after_a_time_out_the_guarantee_is_still_a_bound():
    bound = balance(family("binary:6"), guarantee=True, time_limit=1e-3).guarantee
    # Greedy is known to pass 450. The determinant bound is d·L/Δ, and |det| ≥ 1 unscaled.
    assert 450 < bound.upper <= 6 * math.sqrt(6 * 6 * 5**5) * (1 + 1e-9) and not bound.converged


@pytest.mark.parametrize(
    "save",
    [
        lambda rows: rows.round(4),
        lambda rows: [[f"{x:.6f}" for x in row] for row in rows],
        lambda rows: [list(map(str, row)) for row in np.float32(rows)],
        np.float32,
        np.float64,
    ],
)
def test_the_guarantee_restores_rounded_rows_and_says_so(save):
    bound = balance(save(np.tile(UNITS, (5, 1))), guarantee=True).guarantee
    assert bound.upper == pytest.approx(5.0274, abs=1e-4) and bound.certified
    assert "integer directions" in str(bound) and "1,3,3" in str(bound)


def test_rounded_multiples_of_a_vector_share_its_line():
    rows = np.tile(UNITS, (50, 1)) * np.random.default_rng(0).uniform(-1, 1, (200, 1))
    bound = balance(np.vstack([rows, UNITS]).round(6), guarantee=True).guarantee
    assert bound.upper == pytest.approx(5.0274, abs=1e-3)


def test_digits_that_cannot_tell_are_refused_and_each_way_out_works(cli, tmp_path):
    np.savetxt(path := tmp_path / "rows.txt", UNITS, fmt="%.2f")
    run = cli("balance", path, "--guarantee")
    assert run.status == 2 and all(flag in run.err for flag in ("--exact", "--snap", "--rank-tol"))
    for option, radius in (["--exact"], 2216.3), (["--snap"], 5.0274), (["--rank-tol", 0.02], 5):
        bound = cli("balance", path, "--guarantee", "--json", *option).json["guarantee"]
        assert bound["upper"] == pytest.approx(radius, rel=0.02)
    assert "--guarantee" in cli("balance", path, "--snap").err


@pytest.mark.filterwarnings("ignore:δ")
def test_a_walk_that_draws_on_the_last_digits_gets_the_guarantee_of_those():
    T = VectorSet(UNITS.round(2), exact=True)
    steps = minimal_set(T).witness.steps(exact=True, loss=0.99)
    result = balance(steps, guarantee=True, snap=True)
    assert 6 < result.value <= result.guarantee.upper == pytest.approx(2216.3, abs=0.1)
