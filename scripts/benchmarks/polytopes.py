"""Benchmark cases for polytopes: exact hulls beside lrs, and queries beside SciPy's HiGHS.

The hard examples of cddlib and lrslib are not part of this project. POLYABSORB_CDD_HARD names their
folder; without it those cases are left out. Without lrs, the hulls have no baseline.
"""

import os
import re
import shutil
import subprocess
import tempfile
import warnings
from functools import partial
from pathlib import Path

import numpy as np
from benchmarks.geometry import report
from benchmarks.timing import timed
from scipy.optimize import linprog

import polyabsorb as pa
from polyabsorb.formats.cdd import write_inequalities, write_points

ROWS, DIMENSION = 60, 30


def hull_of_file(path):
    warnings.simplefilter("ignore", pa.DataWarning)
    pa.Polytope.box([0] * 8, 1).reduced()
    seconds, found = timed(lambda: pa.read_polytope(path).reduced(time_limit=120))
    text = f"{found.n_vertices:,} vertices, {found.n_facets:,} facets"
    if shutil.which("lrs") is None:
        return report(seconds, text)
    spent, done = timed(lambda: subprocess.run(["lrs", path], capture_output=True, text=True))
    kind, count = re.findall(r"Totals: (vertices|facets)=(\d+)", done.stdout)[-1]
    met = getattr(found, f"n_{kind}") == int(count) and seconds <= max(3 * spent, 1)
    return report(seconds, text, "3× lrs, or 1 s", met, "lrs", spent)


def random_hull(kind, count, dimension, size):
    rows = np.random.default_rng(0).integers(-size, size + 1, (count, dimension))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "random.txt")
        if kind == "rows":
            write_inequalities(path, rows, [10 * size] * count)
        else:
            write_points(path, rows)
        return hull_of_file(path)


def hard_examples():
    folder = os.environ.get("POLYABSORB_CDD_HARD")
    paths = sorted(Path(folder).glob("*.ine")) if folder else []
    return {f"hull of {path.name}": partial(hull_of_file, path) for path in paths}


def queries(exact):
    """Each query on a fresh polytope: a box, generic rows round a point, and generic points."""
    random = np.random.default_rng(0)
    half = random.integers(-99, 100, (ROWS // 2, DIMENSION))
    A, u = np.vstack([half, random.integers(-9, 10, half.shape) - half]), half[0, ::-1]
    b = random.integers(500, 1000, ROWS) + A @ random.integers(-9, 10, DIMENSION)
    points, axes = random.integers(-99, 100, A.shape), np.eye(DIMENSION, dtype=int)
    turn = DIMENSION * axes - 2  # A multiple of a reflection.
    rows = partial(pa.Polytope.from_inequalities, A, b, exact)
    hull = partial(pa.Polytope.from_vertices, np.vstack([half, -half]), exact)
    cloud = partial(pa.Polytope.from_vertices, points, exact)
    box = partial(pa.Polytope.box, [-1] * DIMENSION, 1, exact)
    return (A, b, u), {
        "support": lambda: rows().support(u),
        "emptiness": lambda: rows().is_empty,
        "boundedness": lambda: rows().is_bounded,
        "membership": lambda: cloud().contains(u),
        "rows in rows": lambda: (10**6 * box()).includes(rows()),
        "points in points": lambda: (2 * hull()).includes(hull()),
        "redundant rows": lambda: rows().n_facets,
        "redundant points": lambda: cloud().n_vertices,
        "absorbing box": lambda: pa.check_absorbing(axes, box()),
        "absorbing turned box": lambda: pa.check_absorbing(
            turn,
            pa.Polytope.from_inequalities(np.vstack([turn, -turn]), [DIMENSION**2] * ROWS, exact),
        ),
        "leaking rows": lambda: pa.check_absorbing(
            axes, pa.Polytope.from_inequalities(A, [999] * ROWS, exact)
        ),
        "leaking points": lambda: pa.check_absorbing(axes, hull()),
    }


def slowest_query(exact, limit):
    (A, b, u), work = queries(exact)
    seconds, name = max((timed(query, 3)[0], name) for name, query in work.items())
    spent, _ = timed(lambda: linprog(-u, A, b, bounds=(None, None)), 3)
    text = f"the slowest of {len(work)}: {name}"
    return report(seconds, text, f"{limit} s", seconds <= limit, "one LP in SciPy", spent)


def shadow(exact):
    plane = np.random.default_rng(0).integers(-999, 1000, (2, DIMENSION))
    box = partial(pa.Polytope.box, [-1] * DIMENSION, 1, exact)
    seconds, count = timed(lambda: box().project(plane).n_vertices, 2)
    return report(seconds, f"{count} vertices", "1 s", seconds <= 1 and count == 2 * DIMENSION)


def cube_volume():
    seconds, volume = timed(lambda: pa.Polytope.box([-1] * 8, 1, exact=False).volume, 2)
    spent, truth = timed(lambda: pa.Polytope.box([-1] * 8, 1).volume, 2)
    met = abs(volume - truth) < 1e-9 and seconds <= 1
    return report(seconds, f"{volume:.12g}", "1 s", met, "exactly", spent)


CASES = {
    "hull of 50 rows in R⁹": partial(random_hull, "rows", 50, 9, 100),
    "hull of 200 rows in R⁶": partial(random_hull, "rows", 200, 6, 100),
    "hull of 60 points in R⁸": partial(random_hull, "points", 60, 8, 100),
    "hull of 40 ternary points in R¹⁰": partial(random_hull, "points", 40, 10, 1),
    **hard_examples(),
    "queries in R³⁰, floats": partial(slowest_query, False, 0.1),
    "queries in R³⁰, exact": partial(slowest_query, True, 2),
    "shadow of the 30-cube, floats": partial(shadow, False),
    "shadow of the 30-cube, exact": partial(shadow, True),
    "float volume of the 8-cube": cube_volume,
}
