"""One case of an experiment: what it asks for, and running it through the public functions."""

import hashlib
import json
import math
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

from polyabsorb.errors import DataWarning, OutOfTime, PolyabsorbError
from polyabsorb.experiments.settings import READING, SETTINGS, VECTOR_SETTINGS, in_spec_words
from polyabsorb.results import Result
from polyabsorb.runtime.budget import Budget
from polyabsorb.runtime.clock import CLOCK
from polyabsorb.runtime.lazy import cached_property
from polyabsorb.vectors.reading import read_vectors
from polyabsorb.vectors.vector_set import VectorSet, how_to_prove
from polyabsorb.version import __version__

_LONGEST_LIST = 100
"""A longer list would swamp its cell, and is recorded as its length."""
_DELTA_SHARE = 0.3
"""Of a case's time limit, allowed on top for δ where the task does not report it."""
_UNFINISHED = {
    "converged": "not converged",
    "delta_converged": "delta not converged",
    "complete": "not complete",
}
_CUT_SHORT = "the search ran out of time, or grew past a limit"
"""The cause for a result that does not say which of the two it was."""
_MARKS = ("input.n_vectors", "input.ambient_dim", "input.rank", "longest_length")
"""What tells one reading of a file from another. The oldest records lack some."""
_SAME_LENGTH = 1e-12
"""Above rounding, and below what restoring the digits of a rounded file changes."""


class Task(NamedTuple):
    run: Callable[..., Result]
    options: tuple[str, ...]

    @property
    def defaults(self) -> dict[str, Any]:
        """Every setting that the task takes for any source of vectors."""
        names = (*VECTOR_SETTINGS, "time_limit", *self.options)
        return {name: SETTINGS[name].default for name in names}


def _public(module: str, function: str) -> Callable[..., Any]:
    """A public function that loads its solver only in the worker that calls it."""
    return lambda vectors, **settings: getattr(import_module(module), function)(vectors, **settings)


def _construct(
    vectors: VectorSet,
    resolution: int | None,
    time_limit: float,
    support: str | None,
    chosen_delta: float | str | None,
    chosen_radii: str | None,
) -> Result:
    from polyabsorb.constructed.report import report_construction
    from polyabsorb.polytopes.inputs import as_stack

    direction = None
    if support is not None:
        direction = as_stack(support.split(","), "support", vectors.ambient_dim, exact=False)[0][0]
    return report_construction(
        vectors,
        resolution,
        direction,
        resolution is not None,
        Budget(time_limit),
        delta=None if chosen_delta is None else str(chosen_delta),
        radii=None if chosen_radii is None else chosen_radii.split(","),
    )


def _reach(vectors: VectorSet, memory_limit: float, **settings: Any) -> Result:
    from polyabsorb.lattice.lattice_set import lattice_set

    return lattice_set(vectors, memory_limit=memory_limit * 1e6, **settings)  # From megabytes.


_SOLVER = ("tol", "set_tol", "certify", "closed_forms")
TASKS = {
    "delta": Task(_public("polyabsorb.vectors.delta", "delta"), ("method",)),
    "minimal": Task(_public("polyabsorb.minimal.minimal_set", "minimal_set"), _SOLVER),
    "compare": Task(_public("polyabsorb.comparison.compare", "compare"), _SOLVER),
    "construct": Task(_construct, ("resolution", "support", "chosen_delta", "chosen_radii")),
    "reach": Task(_reach, ("memory_limit", "max_points")),
}


@dataclass(frozen=True)
class Case:
    """One point of the grid. Vectors other than a family's travel with it, so no disk is shared."""

    task: str
    vectors: str
    parameters: dict[str, Any]
    seed: int | None
    settings: dict[str, Any]
    file_sha256: str | None = None
    data: VectorSet | None = field(default=None, compare=False)
    sweep: str | None = field(default=None, compare=False)
    """The text whose holes were filled to give `vectors`."""
    file: Path | None = field(default=None, compare=False)
    wording: dict[str, str] = field(default_factory=dict, compare=False)
    """Each warning of `data` in the spec's words. On its way to a worker it forgets its options."""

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
    start = CLOCK.now()
    result: dict[str, Any] = {}
    notes: list[str] = []
    settings = TASKS[case.task].defaults | case.settings
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DataWarning)
        try:
            vectors = _vectors(case, settings)
            notes += vectors.warnings
            # First, so that even a row without a result says which set it is about.
            result = _facts(vectors)
            found = _compute(case.task, vectors, settings)
            notes += found.get("warnings", ())
            result = _for_record(in_spec_words(found)) | result
            reason = _reason(result, vectors, settings.get("certify", True))
            status = "incomplete" if reason else "done"
        except OutOfTime as error:
            status, reason = "incomplete", error.message
        except PolyabsorbError as error:
            status, reason = "failed", error.message
        except Exception as error:
            status, reason = "failed", f"{type(error).__name__}: {error}"
    notes += [note.message.message for note in caught if isinstance(note.message, DataWarning)]
    told = tuple(dict.fromkeys(case.wording.get(note) or in_spec_words(note) for note in notes))
    seconds = round(CLOCK.now() - start, 3)
    return Outcome(status, in_spec_words(reason), seconds, told, result or None)


def _facts(vectors: VectorSet) -> dict[str, Any]:
    return {
        "input": in_spec_words(vectors.input.to_dict()),
        "exact_data": vectors.is_exact,
        "longest_length": max(math.hypot(*row) for row in vectors.array.tolist()),
    }


def is_about(case: Case, result: dict[str, Any] | None) -> bool:
    """Whether a recorded result is about the case's set. Releases may read a file differently."""
    if case.data is None or result is None:
        return True
    now, then = flatten(_facts(case.data)), flatten(result)
    return all(math.isclose(then[k], now[k], rel_tol=_SAME_LENGTH) for k in _MARKS if k in then)


def _vectors(case: Case, settings: dict[str, Any]) -> VectorSet:
    if case.data is not None:
        return case.data
    return read_vectors(case.vectors, **{name: settings[name] for name in VECTOR_SETTINGS})


def _compute(task: str, vectors: VectorSet, settings: dict[str, Any]) -> dict[str, Any]:
    options = {name: value for name, value in settings.items() if name not in READING}
    found = TASKS[task].run(vectors, **options).to_dict()
    if task == "minimal" and "delta" not in found:
        found |= _delta_columns(vectors, _DELTA_SHARE * settings["time_limit"])
    return found


def _delta_columns(vectors: VectorSet, time_limit: float) -> dict[str, Any]:
    """Empty unless δ is found: a bound on it would pass for its value."""
    with suppress(PolyabsorbError):
        found = TASKS["delta"].run(vectors, time_limit=time_limit).to_dict()
        if found["converged"]:
            return {name: found[name] for name in ("delta", "delta_squared")}
    return {}


def _doubts(result: dict[str, Any], wants_proof: bool, owner: str = "") -> Iterator[str]:
    """Each verdict against a result or a part of it, with the cause that stands beside it."""
    for verdict, doubt in _UNFINISHED.items():
        if result.get(verdict) is False:
            stop = result.get("stopped_by")
            cause = f"stopped by the {stop}" if stop and stop.endswith("limit") else stop
            yield f"{owner}{doubt}: {cause or result.get('note') or _CUT_SHORT}"
    if wants_proof and result.get("certified") is False:
        cause = result.get("not_certified_because") or "it was worked out in floating point"
        end = "upper end " if result.get("lower_certified") else ""
        yield f"{owner}{end}not proved: {cause}"
    for name, part in result.items():
        if isinstance(part, dict):
            yield from _doubts(part, wants_proof, f"{owner}{name} ")


def _reason(result: dict[str, Any], vectors: VectorSet, wants_proof: bool) -> str:
    """Why a result is incomplete; empty if it is not."""
    doubts = list(_doubts(result, wants_proof and vectors.is_exact))
    if wants_proof and not vectors.is_exact:
        doubts.append(in_spec_words("not proved: T is " + how_to_prove(vectors)))
    return "; ".join(doubts)


def _for_record(value: Any) -> Any:
    """Without long lists, and without what the record says once for all its parts."""
    if isinstance(value, dict):
        kept = (name for name in value if name not in ("input", "warnings"))
        return {name: _for_record(value[name]) for name in kept}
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
