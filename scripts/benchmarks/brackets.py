"""Benchmark cases for sets whose minimal set is out of reach: the bracket, with its proof."""

import json
import math
import resource
import sys
from functools import partial
from itertools import pairwise

import numpy as np
from benchmarks.geometry import report
from benchmarks.timing import timed

import polyabsorb as pa

TIME_LIMIT = 20
MOST_BYTES = 2e9
_ROUNDING = 1 + 1e-11
PETERSEN = [(i, (i + 1) % 5) for i in range(5)]
PETERSEN += [(i, i + 5) for i in range(5)] + [(5 + i, 5 + (i + 2) % 5) for i in range(5)]


def edges(pairs):
    axes = np.eye(1 + np.max(pairs), dtype=int)
    return np.array([axes[i] - axes[j] for i, j in pairs])


def seeded(count, rank, most):
    return np.random.default_rng(0).integers(-most, most + 1, (count, rank))


def one(source, least, most):
    """`least` None stands for Bárány's bound. The baseline is the checker, on the certificate."""
    found = pa.minimal_set(source, time_limit=TIME_LIMIT)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (
        1 if sys.platform == "darwin" else 1e3
    )
    checking, verdict = timed(lambda: pa.verify(json.loads(json.dumps(found.certificate))))
    least = least or pa.barany_bound(source, time_limit=5).lower
    lower_at = next((at for at, lower, _ in found.trace if lower >= least), math.nan)
    upper_at = next(at for at, _, upper in found.trace if upper <= found.upper * _ROUNDING)
    is_proved = found.certified and verdict.valid and (most == math.inf or verdict.upper <= most)
    text = (
        f"[{found.lower:.7g}, {found.upper:.7g}]{', converged' * found.converged}; lower target "
        f"after {lower_at:.2g} s, upper end after {upper_at:.2g} s"
    )
    met = bool(is_proved and found.lower >= least and peak < MOST_BYTES)
    return report(found.seconds, text, f"[{least:.6g}, {most:.6g}]", met, "verify", checking)


def cylinders(source):
    seconds, found = timed(lambda: pa.cylinder_set(source))
    alone = timed(lambda: pa.delta(source))[0]
    return report(seconds, f"ρ = {found.radius:.8g}", "–", None, "δ_T alone", alone)


TARGETS = {
    "binary:6": ("binary:6", 450, 900.43),
    "binary:7": ("binary:7", 1300, 3987.7),
    "interval:8": ("interval:8", 2100, 8788.4),
    "random:12,7,0": ("random:12,7,0", 28_000, 42_597),
    "random:14,8,0": ("random:14,8,0", 8.8e6, 1.2905e7),
    "12·I − 1": (12 * np.eye(12, dtype=int) - 1, 126.379, 126.381),
    "the Petersen graph": (edges(PETERSEN), 18.165, 330**0.5 * _ROUNDING),
    "a path of 12": (edges(list(pairwise(range(12)))), 23.916, 572**0.5 * _ROUNDING),
    "ladder:12,3": ("ladder:12,3", 3e8, math.inf),
    "binary:11": ("binary:11", None, math.inf),
    "2,000 vectors in R³": (seeded(2000, 3, 50), None, math.inf),
    "260 vectors of rank 200": (seeded(260, 200, 1), None, math.inf),
}
CASES = {
    **{f"bracket: {name}": partial(one, *target) for name, target in TARGETS.items()},
    **{f"cylinders: {name}": partial(cylinders, name) for name in ("binary:7", "random:14,8,0")},
}
