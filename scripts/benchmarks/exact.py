"""Benchmark cases for the minimal set with its proof, beside the same call on one thread."""

import os
from functools import partial
from unittest import mock

import numpy as np
from benchmarks.geometry import bracket, report, warm
from benchmarks.timing import timed

import polyabsorb as pa

RANK_6 = "1,0,0,-1,-1,-1;-1,-1,-1,1,0,1;0,0,1,1,0,0;0,1,-1,1,1,-1;0,1,0,-1,1,1;1,-1,-1,1,-1,0"
_TURNS = 7
"""Of two threads and one. The medians are compared, as a machine's speed drifts."""


def on_one_thread(work, repeats=1):
    with mock.patch.dict(os.environ, POLYABSORB_THREADS="1"):
        return timed(work, repeats)


def outcome(found):
    if found.exact_set is None:
        return bracket(found)
    return f"exact: G = {found.lower:.10g}, {found.exact_set.n_vertices:,} vertices"


def one(source, limit, normalize=False):
    warm()
    solve = partial(pa.minimal_set, source, normalize=normalize, tol=0, time_limit=5 * limit + 60)
    repeats = 3 if limit < 3 else 1
    seconds, found = timed(solve, repeats)
    text, met = outcome(found), found.exact_set is not None and seconds <= limit
    del found
    beside = ("one thread", on_one_thread(solve, repeats)[0]) if limit < 60 else ()
    return report(seconds, text, f"in {limit} s", met, *beside)


def threads(source, certify, factor):
    warm()
    solve = partial(pa.minimal_set, source, certify=certify)
    turns = [(timed(solve)[0], on_one_thread(solve)[0]) for _ in range(_TURNS)]
    (seconds, alone), found = np.median(turns, axis=0).tolist(), solve()
    return report(
        seconds, outcome(found), f"{factor}×", alone >= factor * seconds, "one thread", alone
    )


def unfinished(source, limit):
    warm()
    seconds, found = timed(lambda: pa.minimal_set(source, time_limit=limit))
    return report(seconds, outcome(found), "exact", found.exact_set is not None)


def seeded_sets(count, rank, most, size):
    random, sets = np.random.default_rng(rank), []
    while len(sets) < count:
        rows = random.integers(-size, size + 1, (random.integers(rank, most + 1), rank))
        if np.linalg.matrix_rank(rows) == rank:
            sets.append(rows)
    return sets


def sweep(sets, normalize, median):
    warm()
    solves = [partial(pa.minimal_set, rows, normalize=normalize, tol=0) for rows in sets]
    times, results = zip(
        *((t, found.exact_set is not None) for t, found in map(timed, solves)), strict=True
    )
    alone = np.median([on_one_thread(solve)[0] for solve in solves])
    text, met = (
        f"{sum(results)} exact; slowest {max(times):.2g} s",
        all(results) and bool(np.median(times) <= median),
    )
    return report(np.median(times), text, f"median {median} s", met, "one thread", alone)


def _both(name, make):
    return {f"exact: {name}": make(False), f"exact: {name}, normalised": make(True)}


SECONDS = {
    **dict.fromkeys(["ladder:3,16", "ladder:4,4", "random:50,3,0", "random:10,4,0"], 2),
    "random:6,5,0": 2,
    "random:13,4,0": 4,
    "random:100,3,0": 6,
    "binary:5": 10,
    "interval:5": 20,
    "ternary:5": 30,
    **dict.fromkeys(["random:8,5,0", "random:30,4,0", "random:300,3,0"], 120),
}
CASES = {
    **_both("binary:3", lambda unit: partial(one, "binary:3", 0.1, unit)),
    **_both("binary:4", lambda unit: partial(one, "binary:4", 0.5, unit)),
    **_both("200 of rank 3", lambda unit: partial(sweep, seeded_sets(200, 3, 8, 3), unit, 0.08)),
    **_both("50 of rank 4", lambda unit: partial(sweep, seeded_sets(50, 4, 6, 2), unit, 0.23)),
    "exact: 20 of rank 5": partial(sweep, seeded_sets(20, 5, 7, 1), False, 1.5),
    "exact: six vectors in R⁶": partial(one, RANK_6, 6),
    **{f"exact: {name}": partial(one, name, limit) for name, limit in SECONDS.items()},
    "threads: interval:5": partial(threads, "interval:5", True, 1.6),
    "threads: interval:5, unproved": partial(threads, "interval:5", False, 1.6),
}
LONG_CASES = {"long: binary:6": partial(unfinished, "binary:6", 1200)}
