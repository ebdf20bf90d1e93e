from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from polyabsorb.errors import InputError, LimitError, OutOfTime
from polyabsorb.lattice.lattice_set import lattice_set
from polyabsorb.runtime.budget import Budget
from polyabsorb.runtime.limits import MemoryLimit
from polyabsorb.scheduling import search
from polyabsorb.scheduling.instance import make_instance
from polyabsorb.scheduling.lookahead import Lookahead
from polyabsorb.scheduling.solve import (
    evaluate_schedule,
    greedy_schedule,
    least_imbalance,
    schedule,
)
from polyabsorb.scheduling.sweep import sweep
from polyabsorb.vectors.families import family

TRIANGLE = [[1, 1, 0], [1, 0, 1], [0, 1, 1]]


def by_definition(weights, table, machines, assignment):
    """Objective, imbalance and whether every job took a machine of least inner product."""
    loads = [[0] * len(table[0]) for _ in range(machines)]
    objective, imbalance, greedy = 0, 0, True
    for j in sorted(range(len(weights)), key=lambda j: -weights[j]):
        present = [k for k, cell in enumerate(table[j]) if cell]
        products = [sum(load[k] for k in present) for load in loads]
        greedy &= products[assignment[j]] == min(products)
        for k in present:
            loads[assignment[j]][k] += 1
            objective += weights[j] * loads[assignment[j]][k]
        imbalance = max(imbalance, *(max(c) - min(c) for c in zip(*loads, strict=True)))
    return objective, imbalance, greedy


def all_schedules(weights, table, machines):
    rests = product(range(machines), repeat=len(weights) - 1)
    return [by_definition(weights, table, machines, (0, *rest)) for rest in rests]


def random_jobs(seed, count, scenarios, heaviest=1000):
    rng = np.random.default_rng(seed)
    table = (rng.random((count, scenarios)) < 0.55).astype(int).tolist()
    return rng.integers(1, heaviest + 1, count).tolist(), table


@st.composite
def instances(draw, decreasing=False):
    machines, scenarios = draw(st.integers(1, 4)), draw(st.integers(1, 7))
    count = draw(st.integers(1, {1: 4, 2: 10, 3: 7, 4: 6}[machines]))
    table = random_jobs(draw(st.integers(0, 10**6)), count, scenarios)[1]
    if decreasing:
        weights = draw(st.permutations([(2 * scenarios) ** j for j in range(count)]))
    else:
        pool = draw(st.sampled_from([[1], [0, 1, 2], range(50), [1, 10**30, 10**30 + 1]]))
        scale = draw(st.sampled_from([1, Fraction(1, 7)]))
        weights = [draw(st.sampled_from(pool)) * scale for _ in range(count)]
    return weights, table, machines


@settings(max_examples=150)
@given(instances())
def test_general_weights_equal_brute_force(instance):
    best, least, _ = min(all_schedules(*instance))
    result, even, greedy = (f(*instance) for f in (schedule, least_imbalance, greedy_schedule))
    assert (result.objective, result.lower_bound, result.optimal) == (best, best, True)
    assert (even.objective, even.imbalance, even.optimal) == (best, least, True)
    assert greedy.lower_bound <= best <= greedy.objective
    assert by_definition(*instance, greedy.assignment)[2]
    for found in (result, even, greedy, evaluate_schedule(*instance, result.assignment)):
        assert by_definition(*instance, found.assignment)[:2] == (found.objective, found.imbalance)


@settings(max_examples=60)
@given(instances(decreasing=True))
def test_optima_under_decreasing_weights_are_greedy(instance):
    everything = all_schedules(*instance)
    best = min(everything)[0]
    assert all(greedy for objective, _, greedy in everything if objective == best)
    assert not any(make_instance(*instance).slack)
    result = schedule(*instance)
    assert (result.objective, result.optimal) == (best, True)


def plain_program(weights, table, machines):
    """The optimum from a dictionary of all load tables, with no pruning."""
    costs = {((0,) * len(table[0]),) * machines: 0}
    for j in sorted(range(len(weights)), key=lambda j: -weights[j]):
        after = {}
        for (loads, cost), i in product(costs.items(), range(machines)):
            row = tuple(a + t for a, t in zip(loads[i], table[j], strict=True))
            state = tuple(sorted((*loads[:i], row, *loads[i + 1 :])))
            total = cost + weights[j] * sum(a * t for a, t in zip(row, table[j], strict=True))
            after[state] = min(total, after.get(state, total))
        costs = after
    return min(costs.values())


@pytest.mark.parametrize("scale", [1, 10**25])
@pytest.mark.parametrize(
    ("count", "scenarios", "machines"), [(24, 3, 2), (13, 6, 2), (12, 4, 3), (9, 7, 4), (9, 7, 6)]
)
def test_every_width_gives_valid_bounds(count, scenarios, machines, scale):
    for seed in range(3):
        weights, table = random_jobs(seed, count, scenarios, heaviest=[5, 40, 1000][seed])
        weights = [weight * scale + j % 2 for j, weight in enumerate(weights)]
        instance = make_instance(weights, table, machines)
        optimum = plain_program(weights, table, machines) / instance.unit - instance.even_cost
        for width in (1, 3, 20, 300, 20_000):
            lookahead = Lookahead(instance, min(width, 3000), Budget())
            assert lookahead.floor <= optimum
            for guide in (None, lookahead):
                found = sweep(instance, 3 * int(optimum) + 1, width, Budget(), guide)
                assert found.floor <= optimum
                if width == 20_000:
                    assert found.floor == instance.excess(found.assignment) == optimum


def test_a_roomy_lookahead_is_the_optimum():
    weights, table = random_jobs(1, 24, 4)
    instance = make_instance(weights, table, 2)
    optimum = plain_program(weights, table, 2) - instance.even_cost
    assert Lookahead(instance, 5000, Budget()).floor == optimum > 0


def test_a_greedy_partition_need_not_be_optimal():
    jobs = [6**2, 6, 1], [[1, 0, 0], [0, 1, 0], [1, 1, 0]], 2
    greedy = [objective for objective, _, greedy in all_schedules(*jobs) if greedy]
    assert schedule(*jobs).objective == min(greedy) == 44
    assert max(greedy) == 45


def test_a_thousand_decreasing_weights_stay_within_the_lattice_bound():
    weights, table = [6**j for j in range(1000)], random_jobs(0, 1000, 3)[1]
    result = schedule(weights, table, 3, time_limit=None)
    assert result.optimal
    assert by_definition(weights, table, 3, result.assignment) == (
        result.objective,
        result.imbalance,
        True,
    )
    assert result.objective < greedy_schedule(weights, table, 3).objective
    assert result.imbalance <= lattice_set(family("binary:3")).max_coordinate


def test_a_tiny_weight_decides_beside_a_huge_one():
    result = schedule([10**5000, 10**5000, Fraction(1, 3)], [[1, 0], [0, 1], [1, 1]], 2)
    assert result.objective == 2 * 10**5000 + Fraction(2, 3)
    assert result.to_dict()["objective"] == "6" + "0" * 4999 + "2/3"
    assert "rounded up" in str(result)


def test_corner_cases():
    assert schedule([3, 2, 1], TRIANGLE, 10**12).objective == 12
    assert schedule([3, 2, 1], TRIANGLE, 1).objective == 16
    assert schedule([0, 0, 0], TRIANGLE, 2).optimal
    assert schedule([5, 4], [[0], [0]], 2).objective == 0
    assert schedule([0.1, 0.2, 0.3], [[True]] * 3, 2).objective == Fraction(7, 10)
    assert evaluate_schedule([1, 1], [[1], [1]], 10**6, [999, 5]).imbalance == 1
    assert evaluate_schedule([1, 1], [[1], [1]], 2, [1, 0]).optimal


def test_a_stopped_search_is_valid_and_says_so(monkeypatch):
    jobs = (*random_jobs(2, 40, 6), 2)
    optimum = schedule(*jobs, time_limit=None).objective

    def interrupt(line):
        raise KeyboardInterrupt

    stopped = [schedule(*jobs, time_limit=1e-9), schedule(*jobs, progress=interrupt)]
    with pytest.raises(OutOfTime):
        least_imbalance(*jobs, time_limit=1e-9)
    monkeypatch.setattr(search, "MAX_MEMORY", MemoryLimit())
    search.MAX_MEMORY.default = 20_000  # For the search alone: the jobs themselves take more.
    with pytest.raises(LimitError, match="max-memory"):
        least_imbalance(*jobs)
    for result in (*stopped, schedule(*jobs)):
        assert not result.optimal and "not proved" in str(result)
        assert result.lower_bound < result.objective
        assert result.lower_bound <= optimum <= result.objective


def test_groups_of_scenarios_give_a_valid_floor():
    weights, table = random_jobs(3, 12, 12)
    instance = make_instance(weights, table, 2)
    found = search.ScheduleSearch(instance)
    found._bound_by_groups(Budget())
    assert 0 < found.floor <= plain_program(weights, table, 2) - instance.even_cost


@pytest.mark.parametrize(
    ("weights", "table", "machines", "message"),
    [
        ([1, -2], [[1], [1]], 2, "job 1 has a negative weight"),
        ([1, float("nan")], [[1], [1]], 2, "weight of job 1"),
        ([1, 2], [[1], [2]], 2, "job 1, scenario 0: 2 is neither"),
        ([1, 2], [[1], ["maybe"]], 2, "job 1, scenario 0: 'maybe'"),
        ([1, 2], [[1], [1, 0]], 2, "differ in length"),
        ([1, 2], [[1]], 2, "table with 2 rows"),
        ([], [], 2, "no jobs"),
        (3, [[1]], 2, "one weight a job"),
        ([1], [[1]], 0, "machines"),
        ([1], [[1]], 1.5, "machines"),
        ([1] * 300, [[1] * 100] * 300, 300, "max-load-cells"),
    ],
)
def test_bad_input(weights, table, machines, message):
    with pytest.raises(InputError, match=message):
        schedule(weights, table, machines)


@pytest.mark.parametrize("assignment", [[0, 1], [0, 1, 2], [0, -1, 0], [0, 0.5, 1], 3])
def test_bad_assignment(assignment):
    with pytest.raises(InputError, match="machine"):
        evaluate_schedule([3, 2, 1], TRIANGLE, 2, assignment)
