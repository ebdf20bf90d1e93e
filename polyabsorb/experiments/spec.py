"""An experiment's TOML file, checked and expanded into its cases."""

import hashlib
import math
import os
import re
import tomllib
from collections.abc import Callable, Collection, Iterator
from difflib import get_close_matches
from functools import cache
from itertools import product
from pathlib import Path
from typing import Any

from polyabsorb.errors import InputError
from polyabsorb.experiments.tasks import TASKS, Case
from polyabsorb.formats.text import byte_blocks, decode, quoted
from polyabsorb.formats.vectors import read_inline, read_vectors
from polyabsorb.runtime.atomic import PathLike
from polyabsorb.runtime.limits import Limit
from polyabsorb.vectors.families import is_family
from polyabsorb.vectors.vector_set import VectorSet

SPEC_VERSION = 1
MAX_SPEC_BYTES = Limit("max-spec-bytes", 250_000)
MAX_CASES = Limit("max-cases", 100_000)

_PLACEHOLDER = re.compile(r"\{([^\W\d]\w*)\}")


def _is_positive(value: Any) -> bool:
    return type(value) in (int, float) and 0 < value <= 1e9


_Rule = tuple[Callable[[Any], bool], str]
_SETTINGS: dict[str, _Rule] = {
    "normalize": (lambda value: type(value) is bool, "true or false"),
    "time_limit": (_is_positive, "seconds, above 0 and at most 1e9"),
    "tol": (_is_positive, "a number above 0"),
    "resolution": (lambda value: type(value) is int and value > 0, "a whole number above 0"),
}
_RULES: dict[str, _Rule] = _SETTINGS | {
    "task": (lambda value: type(value) is str and value in TASKS, f"one of {', '.join(TASKS)}"),
    "vectors": (lambda value: type(value) is str, "a family, an inline matrix or a file name"),
    "seeds": (lambda value: type(value) is int and value >= 0, "whole numbers from 0"),
}
_PARAMETER: _Rule = (
    lambda value: type(value) in (int, str) or type(value) is float and math.isfinite(value),
    "numbers or text",
)
_KEYS = [*_RULES, "parameters"]


def read_spec(path: PathLike) -> list[Case]:
    """The distinct cases of a spec, in the order of its grids."""
    name = str(path)
    try:
        spec = tomllib.loads("".join(decode(byte_blocks(path, MAX_SPEC_BYTES), name)))
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name} is not valid TOML: {error}") from None
    _check_keys(spec, ["version", "grid", *_KEYS], name)
    version = spec.pop("version", None)
    if type(version) is not int or version != SPEC_VERSION:
        found = "none" if version is None else repr(version)
        raise InputError(f"{name} needs the line 'version = {SPEC_VERSION}'; it has {found}")
    tables = spec.pop("grid", [{}])
    if not isinstance(tables, list) or not tables or not all(type(t) is dict for t in tables):
        raise InputError(f"{name}: start each grid with the line [[grid]]")
    grids = [
        _Grid(spec, table, f"{name}, grid {number}" if table else name)
        for number, table in enumerate(tables, 1)
    ]
    MAX_CASES.check(sum(grid.size for grid in grids), f"cases in {name}")
    for key in sorted(_given(spec) - {key for grid in grids for key in grid.used}):
        raise InputError(f"{name}: no case uses {key!r}")
    load = cache(lambda source: _load(source, Path(path).parent))
    return list({case.key: case for grid in grids for case in grid.cases(load)}.values())


def _check_keys(table: dict[str, Any], known: Collection[str], where: str) -> None:
    for key in table:
        if key not in known:
            close = get_close_matches(key, known, 1)
            hint = f"did you mean {close[0]!r}?" if close else f"the keys are {', '.join(known)}"
            raise InputError(f"{where}: unknown key {quoted(key)}; {hint}")


def _given(table: dict[str, Any]) -> set[str]:
    parameters = table.get("parameters")
    names = parameters if isinstance(parameters, dict) else ()
    return {*table, *(f"parameters.{name}" for name in names)}


def _axis(value: Any, rule: _Rule, where: str) -> list[Any]:
    """The values of one key: a single one, a list, or ``{from = a, to = b}`` with both ends."""
    if isinstance(value, dict):
        _check_keys(value, ("from", "to"), where)
        if any(type(value.get(end)) is not int for end in ("from", "to")):
            raise InputError(f"{where}: a range is written {{from = 0, to = 9}}")
        MAX_CASES.check(value["to"] - value["from"] + 1, f"{where}: values")
        value = list(range(value["from"], value["to"] + 1))
    values = value if isinstance(value, list) else [value]
    accepts, expected = rule
    if not values:
        raise InputError(f"{where} has no values")
    for item in values:
        if not accepts(item):
            raise InputError(f"{where} must be {expected}, not {quoted(str(item))}")
    return values


class _Grid:
    """One product of axes. Each case takes only the axes that its task and vectors use."""

    def __init__(self, shared: dict[str, Any], own: dict[str, Any], where: str) -> None:
        _check_keys(own, _KEYS, where)
        table = shared | own
        parameters = table.pop("parameters", {})
        if not isinstance(parameters, dict) or "seed" in parameters:
            raise InputError(f"{where}: write parameters = {{n = [4, 5]}}, and seeds = [0, 1]")
        self._axes = {key: _axis(v, _RULES[key], f"{where}: {key}") for key, v in table.items()}
        self._fills = {
            key: _axis(v, _PARAMETER, f"{where}: {key}") for key, v in parameters.items()
        }
        if "seeds" in self._axes:
            self._fills["seed"] = self._axes["seeds"]
        for key in ("task", "vectors"):
            if key not in table:
                raise InputError(f"{where}: the key {key!r} is missing")
        templates, tasks = self._axes["vectors"], self._axes["task"]
        holes = {hole for text in templates for hole in _PLACEHOLDER.findall(text)}
        for hole in sorted(holes - self._fills.keys()):
            source = "seeds" if hole == "seed" else "parameters"
            raise InputError(f"{where}: vectors has {{{hole}}}, which {source} does not give")
        self.used = {"task", "vectors", *(key for task in tasks for key in TASKS[task].defaults)}
        self.used |= {"seeds" if hole == "seed" else "parameters" for hole in holes}
        self.used |= {f"parameters.{hole}" for hole in holes}
        for key in sorted(_given(own) - self.used):
            raise InputError(f"{where}: no case uses {key!r}")
        self.size = sum(_count(self._holes(text)) for text in templates) * sum(
            _count(self._settings(task)) for task in tasks
        )

    def _holes(self, template: str) -> dict[str, list[Any]]:
        return {hole: self._fills[hole] for hole in _PLACEHOLDER.findall(template)}

    def _settings(self, task: str) -> dict[str, list[Any]]:
        # 60 and 60.0 must be the same case.
        return {
            key: [float(x) if type(default) is float else x for x in self._axes.get(key, [default])]
            for key, default in TASKS[task].defaults.items()
        }

    def cases(self, load: Callable[[str], tuple[str | None, VectorSet | None]]) -> Iterator[Case]:
        for task, template in product(self._axes["task"], self._axes["vectors"]):
            for filling in _points(self._holes(template)):
                source = _filled(template, filling)
                seed = filling.pop("seed", None)
                for settings in _points(self._settings(task)):
                    yield Case(task, source, filling, seed, settings, *load(source))


def _count(axes: dict[str, list[Any]]) -> int:
    return math.prod(map(len, axes.values()))


def _points(axes: dict[str, list[Any]]) -> Iterator[dict[str, Any]]:
    return (dict(zip(axes, values, strict=True)) for values in product(*axes.values()))


def _filled(template: str, values: dict[str, Any]) -> str:
    return _PLACEHOLDER.sub(lambda hole: str(values[hole[1]]), template)


def _load(source: str, folder: Path) -> tuple[str | None, VectorSet | None]:
    """A file's digest and vectors. Families are built by the worker that needs them."""
    if is_family(source):
        return None, None
    if not os.path.isfile(folder / source):
        return None, read_inline(source)
    vectors = read_vectors(folder / source)
    with open(folder / source, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest(), vectors
