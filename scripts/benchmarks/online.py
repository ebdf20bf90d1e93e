"""Benchmark cases for balancing, the lattice set and scheduling, each beside its baseline."""

from functools import partial
from itertools import product

import numpy as np
from benchmarks.timing import timed

from polyabsorb.balancing.greedy import balance
from polyabsorb.lattice.lattice_set import lattice_set
from polyabsorb.scheduling.solve import evaluate_schedule, schedule
from polyabsorb.vectors.families import family

SCHEDULE_SECONDS = 10.0


def numpy_loop(rows):
    position, signs, peak = np.zeros(rows.shape[1]), np.empty(len(rows), dtype=np.int64), 0.0
    for index, row in enumerate(rows):
        if position @ row <= 0:
            position += row
            signs[index] = 1
        else:
            position -= row
            signs[index] = -1
        peak = max(peak, position @ position)
    return signs, peak**0.5


def balance_case(count, dimension, factor):
    rows = np.random.default_rng(0).standard_normal((count, dimension))
    balance(rows)
    seconds, result = timed(lambda: balance(rows), 5)
    baseline_seconds, (signs, value) = timed(lambda: numpy_loop(rows), 5)
    agree = np.array_equal(signs, result.signs) and np.isclose(value, result.value)
    return {
        "seconds": seconds,
        "baseline": "a NumPy loop over the rows",
        "baseline_seconds": baseline_seconds,
        "result": f"{count:,} rows; {'the same' if agree else 'DIFFERENT'} signs and value",
        "target": f"at least {factor}× the baseline's speed",
        "met": bool(agree and baseline_seconds >= factor * seconds),
    }


def set_search(rows):
    steps = [tuple(sign * x for x in row) for row in rows for sign in (1, -1)]
    queue = [(0, 0, 0, 0)]
    seen = set(queue)
    for a, b, c, d in queue:
        for s, t, u, v in steps:
            if a * s + b * t + c * u + d * v <= 0:
                after = (a + s, b + t, c + u, d + v)
                if after not in seen:
                    seen.add(after)
                    queue.append(after)
    return len(seen)


def reach_case():
    lattice_set(family("binary:3"))
    seconds, result = timed(lambda: lattice_set(family("binary:4")), 3)
    rows = family("binary:4").array.astype(int).tolist()
    baseline_seconds, points = timed(lambda: set_search(rows))
    return {
        "seconds": seconds,
        "baseline": "a search with a Python set",
        "baseline_seconds": baseline_seconds,
        "result": f"{result.points:,} points; the baseline finds {points:,}",
        "target": "under 1 s",
        "met": bool(result.complete and result.points == points and seconds < 1),
    }


def random_jobs(count, scenarios, seed=0):
    """Weights from 1 to 1,000, heaviest first; each job is in each scenario by a fair coin."""
    rng = np.random.default_rng(seed)
    weights = sorted(rng.integers(1, 1001, count).tolist(), reverse=True)
    return weights, rng.integers(0, 2, (count, scenarios))


def warm_scheduler():
    schedule(*random_jobs(60, 5, seed=1), 3)
    schedule(*random_jobs(1500, 1, seed=1), 3)


def decreasing_case():
    warm_scheduler()
    weights, table = [6**j for j in reversed(range(1000))], random_jobs(1000, 3)[1]
    seconds, result = timed(lambda: schedule(weights, table, 3))
    return {
        "seconds": seconds,
        "baseline": "none: the weights have up to 778 digits",
        "baseline_seconds": None,
        "result": f"{'proved' if result.optimal else 'NOT proved'} optimal",
        "target": "exact in under 10 s",
        "met": bool(result.optimal and seconds < 10),
    }


def cp_sat(weights, table, machines, time_limit, workers=8):
    """Assignment and lower bound from the convex count model, with machine symmetry broken.

    Counts are taken relative to the even level, so the objective is the excess over the even
    spread: the model starts from the lower bound that the dynamic program starts from.
    """
    from ortools.sat.python import cp_model

    model, count = cp_model.CpModel(), len(weights)
    on = [[model.new_bool_var("") for _ in range(machines)] for _ in weights]
    for j, choice in enumerate(on):
        model.add_exactly_one(choice)
        for i in range(1, machines):
            model.add(choice[i] <= sum(earlier[i - 1] for earlier in on[:j]))
    even_cost, terms = 0, []
    for column in table.T:
        members = np.flatnonzero(column).tolist()
        member_weights = [weights[j] for j in members] + [0]
        even_cost += sum(w * (place // machines + 1) for place, w in enumerate(member_weights))
        loads = [0] * machines
        for (place, j), i in product(enumerate(members), range(machines)):
            load = model.new_int_var(0, place + 1, "")
            model.add(load == loads[i] + on[j][i])
            loads[i], level = load, (place + 1) // machines
            cost = model.new_int_var(0, count * count, "")
            # Chords of a(a − 1)/2, exact for a from −4 to 5 and below it elsewhere.
            for a in range(-4, 5):
                model.add(cost >= a * (a - 1) // 2 + a * (load - level - a))
            terms.append((member_weights[place] - member_weights[place + 1]) * cost)
    model.minimize(sum(terms))
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = time_limit
    solver.parameters.num_workers = workers
    if solver.solve(model) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return None, even_cost
    assignment = [[solver.value(x) for x in choice].index(1) for choice in on]
    return assignment, even_cost + round(solver.best_objective_bound)


def general_case(count, scenarios=5, machines=3):
    warm_scheduler()
    cp_sat(*random_jobs(5, 2), 2, 1.0)
    problem = (*random_jobs(count, scenarios), machines)
    seconds, result = timed(lambda: schedule(*problem, time_limit=SCHEDULE_SECONDS))
    baseline_seconds, (assignment, bound) = timed(lambda: cp_sat(*problem, SCHEDULE_SECONDS))
    rival = np.inf if assignment is None else evaluate_schedule(*problem, assignment).objective
    gap, rival_gap = result.objective - result.lower_bound, rival - bound
    consistent = result.lower_bound <= rival and bound <= result.objective
    return {
        "seconds": seconds,
        "baseline": f"OR-Tools CP-SAT, 8 workers, {SCHEDULE_SECONDS:g} s limit",
        "baseline_seconds": baseline_seconds,
        "result": f"{scenarios} scenarios, {machines} machines: objective {result.objective} with "
        f"gap {gap}; the baseline has {rival} with gap {rival_gap}",
        "target": "ahead in time or in the gap",
        "met": bool(consistent and (gap, seconds) < (rival_gap, baseline_seconds)),
    }


CASES = {
    "balance, d = 8": partial(balance_case, 200_000, 8, 50),
    "balance, d = 10,000": partial(balance_case, 4_000, 10_000, 1),
    "reach binary:4": reach_case,
    "schedule, 1,000 jobs, decreasing weights": decreasing_case,
    **{f"schedule, {count} jobs": partial(general_case, count) for count in (20, 50, 200)},
}
