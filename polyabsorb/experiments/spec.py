"""An experiment's TOML file, checked and expanded into its cases."""

import math
import os
import tomllib
import warnings
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from difflib import get_close_matches
from fractions import Fraction
from functools import cache, partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from polyabsorb.errors import DataWarning, InputError
from polyabsorb.experiments.ranges import MAX_CASES, RANGE_KEYS, range_values
from polyabsorb.experiments.settings import (
    NUMBER_OR_TEXT,
    READING,
    SETTINGS,
    TABLE_SETTINGS,
    WHOLE,
    Rule,
    in_spec_words,
    one_of,
    recorded,
)
from polyabsorb.experiments.sources import (
    Given,
    Loaded,
    Source,
    as_sources,
    filled,
    holes,
    is_table,
    load,
)
from polyabsorb.experiments.tasks import TASKS, Case
from polyabsorb.messages import Message
from polyabsorb.runtime.atomic import PathLike
from polyabsorb.runtime.limits import Limit
from polyabsorb.runtime.warning_filters import catch_warnings
from polyabsorb.tables.text import byte_blocks, decode, quoted

SPEC_VERSION = 1
MAX_SPEC_BYTES = Limit("max-spec-bytes", 250_000)

_RULES = {name: setting.rule for name, setting in SETTINGS.items()} | {
    "task": one_of(*TASKS),
    "vectors": Rule(lambda x: type(x) in (str, Given), "a family, an inline matrix or a file name"),
    "seeds": WHOLE,
}
_KEYS = [*_RULES, "parameters"]

Spec = PathLike | Mapping[str, object]
_Load = Callable[..., Loaded]


def read_spec(spec: Spec) -> list[Case]:
    """The distinct cases of a TOML file or of a dict with its keys, in the order of the grids."""
    if isinstance(spec, Mapping):
        return _expand({"version": SPEC_VERSION} | _as_toml(spec), "the spec", Path())
    if not isinstance(spec, str | os.PathLike):
        raise InputError(f"a spec is a path or a dict, not {type(spec).__name__}")
    # No key can say how to read the spec itself.
    with _reworded(lambda message: message.spelled(lambda option: None)):
        try:
            table = tomllib.loads("".join(decode(byte_blocks(spec, MAX_SPEC_BYTES), str(spec))))
        except InputError:
            raise
        except (ValueError, RecursionError) as error:
            raise InputError(f"{spec} is not valid TOML: {error}") from None
    return _expand(table, str(spec), Path(spec).parent)


def _as_toml(value: Any, key: str = "") -> Any:
    """Python's other sequences, paths and NumPy's numbers, as TOML would give them."""
    if key == "vectors":
        return as_sources(value)
    if isinstance(value, Mapping):
        return {str(k): _as_toml(x, k if key != "parameters" else "") for k, x in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, list | tuple | range):
        MAX_CASES.check(len(value[: MAX_CASES.most + 1]), "the spec: values of one key, at least")
        return [_as_toml(item) for item in value]
    return os.fspath(value) if isinstance(value, os.PathLike) else value


@contextmanager
def _reworded(reword: Callable[[Message], str]) -> Iterator[None]:
    """Spell the options in the readers' errors and warnings, which are not those of our caller."""
    try:
        with catch_warnings(record=True) as caught:
            warnings.simplefilter("always", DataWarning)
            yield
    except InputError as error:
        error.args = (reword(error.message),)
        raise
    finally:
        for note in caught:
            if isinstance(warning := note.message, DataWarning):
                warning = DataWarning(reword(warning.message))
            warnings.warn(warning, stacklevel=1)


def _expand(spec: dict[str, Any], name: str, folder: Path) -> list[Case]:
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
    loaded = cache(partial(load, folder))
    with _reworded(in_spec_words):
        return list({case.key: case for grid in grids for case in grid.cases(loaded)}.values())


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


def _axis(value: Any, rule: Rule, where: str) -> list[Any]:
    """The values of one key: a single one, a list, or a range."""
    if isinstance(value, dict):
        _check_keys(value, RANGE_KEYS, where)
        value = range_values(value, where)
    values = value if isinstance(value, list) else [value]
    accepts, expected = rule
    if not values:
        raise InputError(f"{where} has no values")
    for item in values:
        if not accepts(_storable(item)):
            raise InputError(f"{where} must be {expected}, not {quoted(str(item))}")
    return values


def _storable(value: Any) -> Any:
    """A fraction stays exact in the vectors that it fills, and is a float elsewhere."""
    return float(value) if isinstance(value, Fraction) else value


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
            key: _axis(v, NUMBER_OR_TEXT, f"{where}: {key}") for key, v in parameters.items()
        }
        if "seeds" in self._axes:
            self._fills["seed"] = self._axes["seeds"]
        for key in ("task", "vectors"):
            if key not in table:
                raise InputError(f"{where}: the key {key!r} is missing")
        templates, tasks = self._axes["vectors"], self._axes["task"]
        wanted = {hole for text in templates for hole in holes(text)}
        for hole in sorted(wanted - self._fills.keys()):
            source = "seeds" if hole == "seed" else "parameters"
            raise InputError(f"{where}: vectors has {{{hole}}}, which {source} does not give")
        self.used = {"task", "vectors", *(key for task in tasks for key in TASKS[task].defaults)}
        if any(map(is_table, templates)):
            self.used.update(TABLE_SETTINGS)
        self.used |= {"seeds" if hole == "seed" else "parameters" for hole in wanted}
        self.used |= {f"parameters.{hole}" for hole in wanted}
        for key in sorted(_given(own) - self.used):
            raise InputError(f"{where}: no case uses {key!r}")
        self.size = sum(
            _count(self._holes(source)) * _count(self._settings(task, source))
            for task, source in product(tasks, templates)
        )

    def _holes(self, template: Source) -> dict[str, list[Any]]:
        return {hole: self._fills[hole] for hole in holes(template)}

    def _settings(self, task: str, source: Source) -> dict[str, list[Any]]:
        names = [*TASKS[task].defaults, *(TABLE_SETTINGS if is_table(source) else ())]
        return {name: self._axes.get(name, [SETTINGS[name].default]) for name in names}

    def cases(self, loaded: _Load) -> Iterator[Case]:
        for task, template in product(self._axes["task"], self._axes["vectors"]):
            sweep = template if holes(template) else None
            for filling in _points(self._holes(template)):
                source = filled(template, filling)
                seed = filling.pop("seed", None)
                parameters = {name: _storable(value) for name, value in filling.items()}
                for given in _points(self._settings(task, source)):
                    settings = recorded({name: _storable(x) for name, x in given.items()})
                    # To a reader, `transpose = false` says more than no key; the case is the same.
                    stated = READING.keys() & given.keys() & self._axes.keys()
                    reading = {name: settings.get(name, given[name]) for name in sorted(stated)}
                    name, digest, data, file = loaded(source, **reading)
                    wording = (
                        {str(text): in_spec_words(text) for text in data.warnings}
                        if data is not None
                        else {}
                    )
                    yield Case(
                        task, name, parameters, seed, settings, digest, data, sweep, file, wording
                    )


def _count(axes: dict[str, list[Any]]) -> int:
    return math.prod(map(len, axes.values()))


def _points(axes: dict[str, list[Any]]) -> Iterator[dict[str, Any]]:
    return (dict(zip(axes, values, strict=True)) for values in product(*axes.values()))
