"""Where a spec's vectors come from: text with holes to fill, or arrays given in Python."""

import hashlib
import json
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from numbers import Number
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from polyabsorb.errors import InputError
from polyabsorb.experiments.settings import VECTOR_SETTINGS
from polyabsorb.runtime.warning_filters import catch_warnings
from polyabsorb.tables.grid import TableOptions
from polyabsorb.vectors.families import is_family
from polyabsorb.vectors.reading import read_inline, read_vectors
from polyabsorb.vectors.vector_set import VectorSet, exact_form, formula_form

_HOLE = re.compile(r"\{([^\W\d]\w*)\}")
_NAME_DIGITS = 8


@dataclass(frozen=True, eq=False)
class Given:
    """An array or a VectorSet, and its name if it has one."""

    vectors: Any
    name: str = ""


Source = str | Given


class Loaded(NamedTuple):
    """A source, read. A family has only its name, and is built by its worker."""

    name: str
    digest: str | None = None
    vectors: VectorSet | None = None
    file: Path | None = None


def as_sources(value: Any) -> list[Any]:
    """The value of the key `vectors` in a Python spec: one set, or a list or dict of them."""
    if isinstance(value, Mapping):
        return [Given(item, str(name)) for name, item in value.items()]
    if isinstance(value, np.ndarray) and (value.ndim > 2 or value.ndim == 1):
        value = list(value)
    if not isinstance(value, list | tuple) or value and _is_row(value[0]):
        value = [value]
    return [str(item) if isinstance(item, str | os.PathLike) else Given(item) for item in value]


def _is_row(item: Any) -> bool:
    if isinstance(item, np.ndarray):
        return item.ndim == 1
    return isinstance(item, list | tuple) and any(isinstance(x, Number | str) for x in item)


def holes(source: Source) -> list[str]:
    return _HOLE.findall(source) if isinstance(source, str) else []


def is_table(source: Source) -> bool:
    """Whether the settings for reading a file apply."""
    return isinstance(source, str) and not is_family(source)


def filled(source: Source, values: dict[str, Any]) -> Source:
    """The text with a value in each hole, bracketed where its neighbours would tear it apart.

    >>> filled("{a},-{b};{a}^2,2*{b}", {"a": Fraction(1, 3), "b": -2})
    '1/3,-(-2);(1/3)^2,2*-2'
    """

    def text(hole: re.Match[str]) -> str:
        value = values[hole[1]]
        before, after = hole.string[: hole.start()], hole.string[hole.end() :]
        if isinstance(value, Fraction):
            is_torn = re.search(r"(?:[/^√]|\*\*) *$", before) or re.match(
                r" *(?:[/^]|\*\*)|\w", after
            )
        elif isinstance(value, str) or value >= 0:
            return str(value)
        else:
            is_torn = re.search(r"(?:^|[,;\[ ])-$", before) or re.match(r" *(?:\^|\*\*)", after)
        return f"({value})" if is_torn else str(value)

    return _HOLE.sub(text, source) if isinstance(source, str) else source


def load(folder: Path, source: Source, **reading: Any) -> Loaded:
    if isinstance(source, Given):
        return _load_given(source, reading)
    if is_family(source):
        return Loaded(source)
    if not os.path.isfile(folder / source):
        own = {name: reading.pop(name) for name in VECTOR_SETTINGS if name in reading}
        return Loaded(source, None, read_inline(source, TableOptions(**reading), **own))
    vectors = read_vectors(folder / source, **reading)
    with open(folder / source, "rb") as file:
        digest = hashlib.file_digest(file, "sha256").hexdigest()
    return Loaded(source, digest, vectors, folder / source)


def _load_given(given: Given, reading: dict[str, Any]) -> Loaded:
    """An unnamed set is named after its entries, so that it resumes wherever it stands."""
    try:
        is_text = isinstance(given.vectors, str | os.PathLike)
        vectors = (read_vectors if is_text else VectorSet)(given.vectors, **reading)
    except InputError as error:
        raise type(error)(
            f"the spec: vectors {given.name}".strip() + ": " + error.message
        ) from None
    name = given.name or vectors.name
    if not name:  # The same under all settings, which have columns of their own.
        with catch_warnings(action="ignore"):
            name = f"array {_digest(VectorSet(given.vectors).array.tolist())[:_NAME_DIGITS]}"
    exact = exact_form(vectors)
    content: list[Any] = [vectors.array.tolist(), vectors.rank_tol, vectors.is_normalized]
    if exact is not None:
        content += [exact.directions, exact.lengths_squared, exact.weights]
    elif (formulas := formula_form(vectors)) is not None:
        content.append(formulas.formulas)
    file = Path(given.vectors) if is_text else None
    return Loaded(name, _digest(content), VectorSet(vectors, name=name), file)


def _digest(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, default=str).encode()).hexdigest()
