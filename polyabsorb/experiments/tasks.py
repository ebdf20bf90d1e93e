"""One case of an experiment: what it asks for, and running it through the public functions."""

import hashlib
import json
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from importlib import import_module
from typing import Any, NamedTuple

from polyabsorb.errors import DataWarning, OutOfTime, PolyabsorbError
from polyabsorb.formats.vectors import read_vectors
from polyabsorb.results import Result
from polyabsorb.runtime.budget import Budget
from polyabsorb.vectors.vector_set import VectorSet
from polyabsorb.version import __version__

_LONGEST_LIST = 100
_VERDICTS = ("converged", "certified", "complete")


class Task(NamedTuple):
    run: Callable[..., Result]
    defaults: dict[str, Any]


def _public(module: str, function: str) -> Callable[..., Any]:
    """A public function that loads its solver only in the worker that calls it."""
    return lambda vectors, **settings: getattr(import_module(module), function)(vectors, **settings)


def _construct(vectors: VectorSet, resolution: int | None, time_limit: float) -> Result:
    from polyabsorb.constructed.report import report_construction

    required = resolution is not None
    return report_construction(vectors, resolution, None, required, Budget(time_limit))


_ALWAYS = {"normalize": False, "time_limit": 60.0}
_SOLVER = _ALWAYS | {"tol": 1e-6}
TASKS = {
    "delta": Task(_public("polyabsorb.vectors.delta", "delta"), _ALWAYS),
    "minimal": Task(_public("polyabsorb.minimal.minimal_set", "minimal_set"), _SOLVER),
    "compare": Task(_public("polyabsorb.comparison.compare", "compare"), _SOLVER),
    "construct": Task(_construct, _ALWAYS | {"resolution": None}),
    "reach": Task(_public("polyabsorb.lattice.lattice_set", "lattice_set"), _ALWAYS),
}


@dataclass(frozen=True)
class Case:
    """One point of the grid. A file's vectors travel with it, so workers need no shared disk."""

    task: str
    vectors: str
    parameters: dict[str, Any]
    seed: int | None
    settings: dict[str, Any]
    file_sha256: str | None = None
    data: VectorSet | None = field(default=None, compare=False)

    def describe(self) -> dict[str, Any]:
        names = ("task", "vectors", "file_sha256", "parameters", "seed", "settings")
        return {name: getattr(self, name) for name in names}

    @cached_property
    def key(self) -> str:
        """Changes with anything that could change the result."""
        text = json.dumps(self.describe(), sort_keys=True)
        return "c" + hashlib.sha256(text.encode()).hexdigest()[:15]


@dataclass(frozen=True)
class Outcome:
    """`status` is "done", "incomplete" (unconverged or not proved) or "failed"."""

    status: str
    reason: str = ""
    seconds: float | None = None
    warnings: tuple[str, ...] = ()
    result: dict[str, Any] | None = None
    package_version: str = __version__


def run_case(case: Case) -> Outcome:
    """Run a case in this process. Whatever goes wrong becomes the outcome's reason."""
    start, result = time.monotonic(), None
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DataWarning)
        try:
            result = _shortened(_compute(case))
            reason = "; ".join(_doubts(flatten(result)))
            status = "incomplete" if reason else "done"
        except OutOfTime as error:
            status, reason = "incomplete", str(error)
        except PolyabsorbError as error:
            status, reason = "failed", str(error)
        except Exception as error:
            status, reason = "failed", f"{type(error).__name__}: {error}"
    notes = dict.fromkeys(str(note.message) for note in caught if note.category is DataWarning)
    return Outcome(status, reason, round(time.monotonic() - start, 3), tuple(notes), result)


def _compute(case: Case) -> dict[str, Any]:
    settings = dict(case.settings)
    vectors = read_vectors(case.vectors) if case.data is None else case.data
    vectors = vectors.normalized() if settings.pop("normalize") else vectors
    return {**TASKS[case.task].run(vectors, **settings).to_dict(), "exact_data": vectors.is_exact}


def _doubts(columns: dict[str, Any]) -> list[str]:
    doubts = [
        f"{name} is false"
        for name, value in columns.items()
        if value is False and name.rpartition(".")[2] in _VERDICTS
    ]
    return doubts if columns["exact_data"] else [*doubts, "float data: not proved"]


def _shortened(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _shortened(item) for name, item in value.items()}
    if isinstance(value, list) and len(value) > _LONGEST_LIST:
        return {"count": len(value)}
    return value


def flatten(data: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    """Nested keys joined by points.

    >>> flatten({"delta": 0.5, "minimal": {"lower": 3}})
    {'delta': 0.5, 'minimal.lower': 3}
    """
    columns: dict[str, Any] = {}
    for name, value in data.items():
        nested = isinstance(value, dict)
        columns |= flatten(value, f"{prefix}{name}.") if nested else {prefix + name: value}
    return columns
