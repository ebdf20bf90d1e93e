"""Benchmark cases for G(T), δ_T and the command line, each beside its baseline."""

import math
import os
import subprocess
import sys
import tempfile
from functools import partial
from itertools import product

import numpy as np
from benchmarks.timing import timed

import polyabsorb as pa
from polyabsorb.arithmetic.numbers import format_interval

BASELINE_SECONDS = 10.0


def warm():
    pa.minimal_set("binary:3", time_limit=None)


def report(seconds, result, target="–", met=None, baseline="–", baseline_seconds=None, **more):
    cells = {"seconds": seconds, "result": result, "target": target, "met": met}
    return cells | {"baseline": baseline, "baseline_seconds": baseline_seconds} | more


def bracket(found):
    proved = "proved" if found.certified else "NOT PROVED"
    return f"{format_interval(found.lower, found.upper, 9)}, width {found.width:.1g}, {proved}"


def iteration_beside(T, found, tol, seconds=BASELINE_SECONDS):
    from benchmarks.baselines import plain_iteration

    goal = found.lower * (1 - tol)
    spent, radius = plain_iteration(T.array, goal, seconds)
    text = "plain iteration" + (
        "" if radius >= goal else f", stopped at {radius / found.lower:.2g}·G"
    )
    return {"baseline": text, "baseline_seconds": spent, "baseline_gave_up": bool(radius < goal)}


def against_iteration(name):
    warm()
    seconds, found = timed(lambda: pa.minimal_set(pa.family(name)), 5)
    baseline = iteration_beside(pa.family(name), found, 1e-6, 120)
    met = found.converged and found.certified and baseline["baseline_seconds"] >= 10 * seconds
    return report(seconds, bracket(found), "10× the baseline", met, **baseline)


def closed_form(source, limit):
    warm()
    seconds, found = timed(lambda: pa.minimal_set(source))
    return report(seconds, bracket(found), f"{limit} s", found.converged and seconds <= limit)


def verification():
    warm()
    solving, found = timed(lambda: pa.minimal_set("binary:4", tol=0))
    seconds, verdict = timed(lambda: pa.verify(found.certificate))
    text = "valid" if verdict.valid else "NOT VALID"
    return report(seconds, text, "30 s", verdict.valid and seconds < 30, "finding it", solving)


def delta(name, limit, baseline):
    T = pa.family(name)
    seconds, found = timed(lambda: pa.delta(T, time_limit=limit))
    beside, agree = {}, True
    if baseline:
        from benchmarks.baselines import delta_over_subsets

        delta_over_subsets(np.eye(3))
        spent, value = timed(lambda: delta_over_subsets(T.array))
        beside = {"baseline": "compiled search over subsets, in floats", "baseline_seconds": spent}
        agree = math.isclose(value, found.delta)
    text = f"δ² = {found.delta_squared}"
    return report(
        seconds, text, f"{limit} s", found.converged and agree and seconds < limit, **beside
    )


def command(arguments, limit, first_run=False):
    def run(words, **environment):
        program = [sys.executable, "-m", "polyabsorb", *words]
        return subprocess.run(program, capture_output=True, env=os.environ | environment).returncode

    warm()
    with tempfile.TemporaryDirectory() as cache:
        seconds, status = timed(
            lambda: run(arguments, **({"NUMBA_CACHE_DIR": cache} if first_run else {}))
        )
    met = status == 0 and seconds < limit
    return report(
        seconds,
        f"exit status {status}",
        f"{limit} s",
        met,
        "`--help`",
        timed(lambda: run(["--help"]))[0],
    )


def growth(make, smallest):
    """The baseline is the smallest case of the same series."""
    warm()
    base, _ = timed(lambda: pa.minimal_set(smallest(), tol=1e-3), 3)
    seconds, found = timed(lambda: pa.minimal_set(make(), tol=1e-3, time_limit=120))
    text = f"δ = {pa.delta(make()).delta:.2g}; {bracket(found)}"
    return report(seconds, text, baseline="the first of its series", baseline_seconds=base)


def box(rank, size):
    rows = product(range(-size, size + 1), repeat=rank)
    return pa.VectorSet([row for row in rows if row > (0,) * rank and math.gcd(*row) == 1])


def tilted(size):
    return pa.VectorSet([[1, 0, 0], [0, 1, 0], [1, 2, 2], [size, size, 1]], normalize=True)


def series(label, make, sizes):
    return {
        label(size): partial(growth, partial(make, size), partial(make, sizes[0])) for size in sizes
    }


CASES = {
    "compare binary:3, whole process": partial(command, ["compare", "binary:3"], 5),
    "compare binary:3, first run": partial(command, ["compare", "binary:3"], 20, True),
    "compare binary:4, whole process": partial(command, ["compare", "binary:4"], 10),
    "binary:3 beside the iteration": partial(against_iteration, "binary:3"),
    "verify binary:4": verification,
    **{name: partial(closed_form, name, 5) for name in ("root:E6", "lower-bound:20,0.1")},
    "δ of binary:6": partial(delta, "binary:6", 3, True),
    "δ of binary:7": partial(delta, "binary:7", 120, False),
    **series(lambda k: f"growth: plane, {len(box(2, k))} vectors", partial(box, 2), (4, 13, 40)),
    **series(lambda k: f"growth: R³, {len(box(3, k))} vectors", partial(box, 3), (1, 3)),
    **series(lambda k: f"growth: tilt 1/{k}", tilted, (10, 10000)),
}
