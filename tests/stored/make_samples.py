"""Freezes every public result of the release on the path: python make_samples.py OUT.zip [NAME ...]

Each is pickled when new, and again after `use` has filled its caches. NAME.json holds the answers
that the release gave, for a later one to agree with.
"""

import inspect
import json
import pickle
import sys
import tempfile
import warnings
import zipfile
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path

import cvxpy
import numpy as np

import polyabsorb as pa

SKEW = "1,0,0;1,1,0;1,1,1"
SQUARE = [[1, 1], [1, -1], [-1, 1], [-1, -1]]
ROWS = [[1, 0], [1, 1], [0, 1], ["1/2", 0], [2, 2]]


def fed(online, rows):
    online.extend(rows)
    return online


def experiment():
    with tempfile.TemporaryDirectory() as folder:
        spec = Path(folder, "sweep.toml")
        spec.write_text('version = 1\ntask = "delta"\nvectors = ["binary:2"]\n')
        return pa.run_experiment(spec)


def polytope_file():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "triangle.ext")
        path.write_text(
            "V-representation\nbegin\n3 3 real\n1 0 0\n1 1.414214 0\n1 0 1.732051\nend\n"
        )
        return pa.read_polytope(path)


MAKERS = {
    "vectors-exact": lambda: pa.VectorSet([[1, 0], ["1/3", 1], [0, 0]], name="mine"),
    "vectors-decimals": lambda: pa.VectorSet([[0.7071, 0.7071], [1, 0], [0.4472, 0.8944]]),
    "vectors-snapped": lambda: pa.VectorSet([[0.7071, 0.7071], [1, 0]], snap=True),
    "vectors-formulas": lambda: pa.VectorSet([[1, 0], ["1/2", "sqrt(3)/2"]]),
    "vectors-field": lambda: pa.VectorSet([[1, 0], ["cos(pi/7)", "sin(pi/7)"], [1, 1]]),
    "vectors-floats": lambda: pa.VectorSet([[1, 0], [0.3, 2**0.5]], rank_tol=1e-8),
    "vectors-family": lambda: pa.family("lower-bound:1,0.1"),
    "vectors-polygon": lambda: pa.family("polygon:5"),
    "vectors-normalized": lambda: pa.family("binary:3").normalized(),
    "input": lambda: pa.family("binary:2").input,
    "flats": lambda: pa.flats("1,0,0,0;0,1,0,0;1,1,0,0;0,0,1,1"),
    "delta": lambda: pa.delta("binary:3"),
    "barany": lambda: pa.barany_bound("binary:3"),
    "absorbing-yes": lambda: pa.check_absorbing("1,0;0,1", pa.Polytope.from_vertices(SQUARE)),
    "absorbing-no": lambda: pa.check_absorbing("binary:2", pa.Polytope.from_vertices(SQUARE)),
    "closed": lambda: pa.check_closed("binary:2", pa.Polytope.from_vertices(SQUARE)),
    "polytope-vertices": lambda: pa.Polytope.from_vertices([*SQUARE, [0, "1/3"]]),
    "polytope-floats": lambda: pa.Polytope.from_vertices([*SQUARE, [1.5, 0.25]]),
    "polytope-box": lambda: pa.Polytope.box([0, 0, 0], [1, 2, 3]),
    "polytope-float-rows": lambda: pa.Polytope.from_inequalities(SQUARE, [1.5, 1, 1, 1]),
    "polytope-sum": lambda: pa.Polytope.from_vertices(SQUARE) + pa.Polytope.box([0, 0], [1, 2]),
    "polytope-unbounded": lambda: pa.Polytope.from_inequalities([[1, 0]], [1]),
    "polytope-empty": lambda: pa.Polytope.from_inequalities([[1, 0], [-1, 0]], [1, -2]),
    "polytope-file": polytope_file,
    "constructed": lambda: pa.constructed_set(SKEW),
    "constructed-polygon": lambda: pa.constructed_set("polygon:5"),
    "minimal-polygon": lambda: pa.minimal_set("polygon:5"),
    "minimal-field": lambda: pa.minimal_set("1,0,0;1,sqrt(2),0;1,1+sqrt(2),1"),
    "constructed-radii": lambda: pa.constructed_set("binary:2", radii=[1, 2], time_limit=None),
    "volume": lambda: pa.constructed_set("binary:2").volume(),
    "leak": lambda: pa.constructed_set("binary:2", radii=[1, 1]).find_leak(),
    "discretization": lambda: pa.constructed_set("binary:2").discretize(8),
    "least-radii": lambda: pa.least_radii("binary:2"),
    "lattice": lambda: pa.lattice_set("binary:2"),
    "signing": lambda: pa.balance(ROWS, guarantee=True),
    "partition": lambda: pa.partition(ROWS, 3),
    "balancer": lambda: fed(pa.OnlineBalancer(tie="random", seed=3), ROWS),
    "balancer-floats": lambda: fed(pa.OnlineBalancer(), [[1, 2**0.5], [3**0.5, 1]]),
    "partitioner": lambda: fed(pa.OnlinePartitioner(3, rule="barany"), ROWS),
    "schedule": lambda: pa.schedule([3, 2, 1], [[1, 1, 0], [1, 0, 1], [0, 1, 1]], 2),
    "experiment": experiment,
    "verdict": lambda: pa.verify(pa.minimal_set("binary:2").certificate),
    "minimal-plane": lambda: pa.minimal_set("binary:2"),
    "minimal-zonotope": lambda: pa.minimal_set("root:A3"),
    "minimal-searched": lambda: pa.minimal_set(SKEW),
    "minimal-tol-0": lambda: pa.minimal_set("binary:3", tol=0, normalize=True),
    "minimal-parts": lambda: pa.minimal_set("1,0,0,0;1,1,0,0;0,0,2,2"),
    "minimal-thin": lambda: pa.minimal_set("1,0;1,1e-7", tol=0),
    "minimal-bracket": lambda: pa.minimal_set(SKEW, tol=1e-3),
    "minimal-floats": lambda: pa.minimal_set(pa.VectorSet(pa.family("binary:2"), rank_tol=1e-9)),
    "minimal-floats-3": lambda: pa.minimal_set(
        pa.VectorSet(pa.read_vectors(SKEW), rank_tol=1e-9), tol=1e-3
    ),
    "minimal-unproved": lambda: pa.minimal_set("binary:2", certify=False),
    "minimal-unfinished": lambda: pa.minimal_set("binary:4", time_limit=1e-6),
    "exact-set": lambda: pa.minimal_set("1,0;1,2;1,3").exact_set,
    "witness": lambda: pa.minimal_set(SKEW).witness,
    "comparison-plane": lambda: pa.compare("binary:2"),
    "comparison": lambda: pa.compare(SKEW),
}
PATH = np.eye(12, dtype=int)[1:] - np.eye(12, dtype=int)[:-1]
if hasattr(pa, "cylinder_set"):
    MAKERS |= {
        "cylinders": lambda: pa.cylinder_set(SKEW),
        "minimal-closure": lambda: pa.minimal_set(PATH),
        "minimal-cylinders": lambda: pa.minimal_set(12 * np.eye(12, dtype=int) - 1),
        "worst": lambda: pa.minimal_set(SKEW).worst(norm="max"),
    }
MAKERS["inclusion"] = lambda: MAKERS["polytope-floats"]().includes(pa.Polytope.box([0, 0], [2, 2]))

TILTED = "9,1,0;0,9,1;1,0,9"
GONE_KINDS = {
    "2.0": {
        "minimal-farthest-steps": lambda: pa.minimal_set(
            np.triu(np.ones((13, 13), int)), time_limit=1
        ),
    },
    "3.0": {
        "minimal-enclosed": lambda: pa.minimal_set(TILTED, time_limit=1e-9),
        "minimal-enclosed-parts": lambda: pa.minimal_set(
            "9,1,0,0;0,9,sqrt(2),0;1,0,9,0;0,0,0,2", time_limit=1e-9
        ),
        "comparison-enclosed": lambda: pa.compare(TILTED, time_limit=1e-9),
    },
}
"""Results that only the release named can make."""

INTERNAL = {"parts", "words", "representation", "within"}
"""Members whose types may change, as their docstrings say."""


def _argument(owner, method, name):
    """A valid value for a parameter that has no default."""
    described = getattr(owner, "input", None) or getattr(owner, "_vectors", owner)
    size = getattr(described, "ambient_dim", 2)
    if method == "constraints":
        return cvxpy.Variable(size)
    choices = {
        "chain": lambda: next(owner.chains()),
        "other": lambda: pa.Polytope.box([-1] * size, [1] * size),
        "vectors": lambda: [[1, 1], [3, -1], [0, 2], [1, 1]],
        "matrix": lambda: np.triu(np.ones((size, size), dtype=int)),
        "subspace": lambda: np.eye(size, dtype=int)[:1],
    }
    numbers = {"vertex": 0, "rank": 1, "version": 1, "factor": 2}
    return choices[name]() if name in choices else numbers.get(name, [1, *[0] * (size - 1)])


def _summary(value):
    if isinstance(value, Iterator):
        value = list(value)
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [_summary(item) for item in value[:200]]
    if isinstance(value, Fraction):
        return str(value)
    return value if isinstance(value, bool | int | float | str | None) else type(value).__name__


def use(result):
    """What each public attribute and method gives, or the name of its deliberate error."""
    answers = {}
    for name in dir(result):
        if name.startswith("_") or (name in INTERNAL and not isinstance(result, pa.Partition)):
            continue
        try:
            value = getattr(result, name)
            if inspect.ismethod(value) and value.__self__ is result:
                parameters = inspect.signature(value).parameters.values()
                needed = [
                    p.name
                    for p in parameters
                    if p.default is p.empty and p.kind is p.POSITIONAL_OR_KEYWORD
                ]
                arguments = [_argument(result, name, parameter) for parameter in needed]
                value = value(*arguments)
            if name == "constraints":  # Their form may change, but not the set that they allow.
                reach = cvxpy.Problem(cvxpy.Maximize(arguments[0][0]), value).solve(cvxpy.CLARABEL)
                value = f"{reach + 1:.3g}"
            if name == "inner_points":  # They come in no set order.
                value = [*value.max(axis=0), value.sum(axis=1).max()]
            answers[name] = _summary(value)
        except pa.PolyabsorbError as error:
            answers[name] = {"raises": type(error).__name__}
    return answers


def freeze(path, names):
    makers = MAKERS | GONE_KINDS.get(pa.__version__[:3], {})
    with zipfile.ZipFile(path, "a", zipfile.ZIP_LZMA) as archive:
        for name in names or makers:
            result = makers[name]()
            archive.writestr(f"{name}.new.pickle", pickle.dumps(result))
            answers = use(result)
            archive.writestr(f"{name}.used.pickle", pickle.dumps(result))
            archive.writestr(f"{name}.json", json.dumps(answers))


if __name__ == "__main__":
    warnings.simplefilter("ignore", pa.DataWarning)
    freeze(sys.argv[1], sys.argv[2:])
