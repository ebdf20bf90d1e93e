"""Benchmark cases for the exact minimal set, beside the two-sided solver on its own."""

import os
import runpy
from functools import partial

import numpy as np
from benchmarks.geometry import bracket, report, warm
from benchmarks.timing import timed

import polyabsorb as pa
from polyabsorb.minimal.minimal_set import find_minimal
from polyabsorb.minimal.request import Request
from polyabsorb.runtime.budget import Budget

SOLVER_SECONDS = 10.0
RANK_6 = "1,0,0,-1,-1,-1;-1,-1,-1,1,0,1;0,0,1,1,0,0;0,1,-1,1,1,-1;0,1,0,-1,1,1;1,-1,-1,1,-1,0"


def solver_alone(T, seconds=SOLVER_SECONDS, tol=1e-6):
    request = Request(tol=tol, vertex_search=False)
    return timed(lambda: find_minimal(T, pa.delta(T), request, Budget(seconds)))


def solver_beside(T):
    spent, found = solver_alone(T)
    text = "solver" if found.converged else f"solver, stopped at width {found.width:.1g}"
    return {"baseline": text, "baseline_seconds": spent, "baseline_gave_up": not found.converged}


def outcome(found):
    if found.exact_set is None:
        return bracket(found)
    return f"exact: G = {found.lower:.10g}, {found.exact_set.n_vertices:,} vertices"


def one(source, tol, limit, normalize=False):
    warm()
    T = pa.VectorSet(pa.read_vectors(source), normalize=normalize)
    solve = partial(pa.minimal_set, T, tol=tol, time_limit=max(limit, 60))
    seconds, found = timed(solve, 3 if limit < 1 else 1)
    met = found.converged and found.certified and seconds <= limit
    goal = f"{tol:g}" if tol else "exact"
    return report(seconds, outcome(found), f"{goal} in {limit} s", met, **solver_beside(T))


def best_bracket(source, limit):
    warm()
    T = pa.read_vectors(source)
    seconds, found = timed(lambda: pa.minimal_set(T, time_limit=limit))
    text = outcome(found)
    if found.determinant_bound is not None:
        text += f"; by the determinant bound G ≤ {found.determinant_bound:g}"
    return report(seconds, text, "below the paper's bound", found.certified)


def seeded_sets(count, rank, most, size):
    random, sets = np.random.default_rng(rank), []
    while len(sets) < count:
        rows = random.integers(-size, size + 1, (random.integers(rank, most + 1), rank))
        if np.linalg.matrix_rank(rows) == rank:
            sets.append(rows)
    return sets


def sweep(sets, normalize, *, median=np.inf, longest=np.inf, solver_tol=1e-3, solver_seconds=1.0):
    """Every exact G must also lie in the solver's proved bracket, however wide that is."""
    warm()
    times, solver_times, exact, agreeing, bounded = [], [], 0, 0, 0
    for rows in sets:
        T = pa.VectorSet(rows, normalize=normalize)
        seconds, found = timed(partial(pa.minimal_set, T, tol=0, time_limit=300))
        spent, other = solver_alone(T, solver_seconds, solver_tol)
        times.append(seconds)
        solver_times.append(spent)
        exact += found.exact_set is not None
        agreeing += other.lower <= found.upper and found.lower <= other.upper
        bounded += other.certified
    text = (
        f"{exact} exact; slowest {max(times):.2g} s; {agreeing} in the solver's bracket, "
        f"{bounded} of them two-sided"
    )
    met = exact == agreeing == len(sets) and np.median(times) <= median and max(times) <= longest
    target = f"median {median} s" if median < np.inf else f"each in {longest} s"
    baseline = f"solver to {solver_tol:g}, or {solver_seconds:g} s"
    return report(np.median(times), text, target, met, baseline, np.median(solver_times))


def unproved(source, factor):
    """POLYABSORB_BASELINE_SEARCH may name a Python file with a ``minimal_set(array, seconds)``."""
    warm()
    T = pa.read_vectors(source)
    seconds, found = timed(partial(pa.minimal_set, T, set_tol=1e-9, certify=False), 2)
    text = f"G = {found.lower:.7g}, not proved"
    if not (path := os.environ.get("POLYABSORB_BASELINE_SEARCH")):
        return report(seconds, text, **solver_beside(T))
    other = runpy.run_path(path)["minimal_set"]
    other(pa.family("binary:2").array.copy(), 60)
    spent, (closed, _) = timed(lambda: other(T.array.copy(), factor * seconds * 2))
    met = found.converged and spent >= factor * seconds
    return report(
        seconds,
        text,
        f"{factor}× the baseline",
        met,
        "given search",
        spent,
        baseline_gave_up=not closed,
    )


def growth(source, smallest):
    warm()
    base, _ = timed(partial(pa.minimal_set, smallest, tol=0), 2)
    seconds, found = timed(partial(pa.minimal_set, source, tol=0, time_limit=300))
    return report(seconds, outcome(found), baseline="the first", baseline_seconds=base)


def _both(name, make):
    return {f"exact: {name}": make(False), f"exact: {name}, normalised": make(True)}


CASES = {
    **_both("binary:3", lambda unit: partial(one, "binary:3", 0, 0.2, unit)),
    **{
        label: case
        for name in ("binary:4", "interval:4", "ternary:4")
        for label, case in _both(
            name, lambda unit, name=name: partial(one, name, 0, 15 if unit else 3, unit)
        ).items()
    },
    **_both(
        "200 of rank 3", lambda unit: partial(sweep, seeded_sets(200, 3, 8, 3), unit, median=0.3)
    ),
    **_both("50 of rank 4", lambda unit: partial(sweep, seeded_sets(50, 4, 6, 2), unit, median=3)),
    "exact: 20 of rank 5": partial(sweep, seeded_sets(20, 5, 7, 1), False, longest=120),
    "exact: six vectors in R⁶": partial(one, RANK_6, 0, 120),
    **{f"exact: {name}": partial(one, name, 0, 600) for name in ("interval:5", "binary:5")},
    **{
        f"hard: {name}": partial(one, name, 1e-6, 60)
        for name in [
            *(f"random:{shape},{seed}" for shape in ("6,5", "10,4") for seed in range(3)),
            *("ladder:3,8", "ladder:3,12", "ladder:3,16", "ladder:4,4", "random:50,3,0"),
        ]
    },
    "hard: random:100,3,0": partial(one, "random:100,3,0", 1e-6, 300),
    "unproved: binary:4": partial(unproved, "binary:4", 30),
    **{
        f"unproved: {name}": partial(unproved, name, 20)
        for name in ("random:5,5,0", "random:8,4,0", "random:10,4,0", "random:6,5,0")
    },
    **{
        f"vertices: random:{count},4,0": partial(growth, f"random:{count},4,0", "random:5,4,0")
        for count in (5, 7, 10, 13)
    },
}
LONG_CASES = {
    f"long: {name}": partial(best_bracket, name, 1200) for name in ("ternary:5", "binary:6")
}
