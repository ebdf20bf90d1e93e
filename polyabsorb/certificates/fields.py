"""Reading untrusted certificate data: every field is checked for type, shape and size."""

import re
from fractions import Fraction
from itertools import chain
from typing import Any

import numpy as np

from polyabsorb.arithmetic.arrays import Exact, Ints
from polyabsorb.arithmetic.numbers import parse_fraction
from polyabsorb.runtime.limits import Limit

MAX_INTEGER_BITS = Limit("max-integer-bits", 14_000)

Shape = tuple[int | None, ...]
"""Of nested lists, or of an array in a proof that is not yet written. None allows any length."""


class Invalid(Exception):
    """The certificate does not prove its claim. The message says which step fails."""


def require(condition: Any, reason: str) -> None:
    if not condition:
        raise Invalid(reason)


def field(record: Any, key: str) -> Any:
    require(isinstance(record, dict) and key in record, f"the field {key!r} is missing")
    return record[key]


def items(record: Any, key: str) -> list[Any]:
    value = field(record, key)
    require(isinstance(value, list), f"{key!r} must be a list")
    return value


def integer(record: Any, key: str, least: int) -> int:
    value = int(integers([field(record, key)], (1,), key)[0])
    require(value >= least, f"{key!r} must be at least {least}")
    return value


def rational(value: Any, name: str) -> Fraction:
    """A non-negative rational, written as a decimal or a quotient."""
    require(isinstance(value, str), f"{name!r} must be a number in a string")
    require(
        re.fullmatch(r"[0-9]+(/0*[1-9][0-9]*|(\.[0-9]+)?([eE][+-]?[0-9]+)?)", value),
        f"{name!r} is not a non-negative number",
    )
    return parse_fraction(value, f"certificate field {name!r}")


def _entries(value: Any, shape: Shape, name: str) -> tuple[list[int], list[int]]:
    """All in one list, and the lengths of the axes."""
    level, sizes = [value], []
    for size in shape:
        require(set(map(type, level)) <= {list}, f"{name!r} must be nested lists")
        size = len(level[0]) if size is None else size
        require(set(map(len, level)) <= {size}, f"{name!r} has the wrong shape")
        sizes.append(size)
        level = list(chain.from_iterable(level))
    require(set(map(type, level)) <= {int}, f"{name!r} must hold integers only")
    return level, sizes


def _require_shape(array: np.ndarray, shape: Shape, name: str) -> None:
    sizes = zip(shape, array.shape, strict=False)
    fits = array.ndim == len(shape) and all(size in (None, own) for size, own in sizes)
    require(fits, f"{name!r} has the wrong shape")


def integers(value: Any, shape: Shape, name: str) -> Exact:
    """An object array of Python integers."""
    if isinstance(value, np.ndarray):
        _require_shape(value, shape, name)
        entries, sizes = _entries(value.ravel().tolist(), (None,), name)[0], list(value.shape)
    else:
        entries, sizes = _entries(value, shape, name)
    bits = max(max(entries, default=0), -min(entries, default=0)).bit_length()
    MAX_INTEGER_BITS.check(bits, f"bits of an integer in {name!r}")
    return np.array(entries, dtype=object).reshape(sizes)


def indices(array: Exact, count: int, name: str) -> Ints:
    require(((array >= 0) & (array < count)).all(), f"an index in {name!r} is out of range")
    return array.astype(np.int64)


def numbers(record: Any, key: str, shape: Shape) -> Ints:
    """Indices, whose range is still to be checked."""
    value = field(record, key)
    if isinstance(value, np.ndarray) and value.dtype.kind == "i":
        _require_shape(value, shape, key)
        return value.astype(np.int64)
    entries, sizes = _entries(value, shape, key)
    try:
        return np.array(entries, dtype=np.int64).reshape(sizes)
    except OverflowError:
        raise Invalid(f"an index in {key!r} is out of range") from None


def table(record: Any, key: str, shape: Shape, least: Any, end: Any) -> Ints:
    """Integers from `least` to below `end`."""
    value = numbers(record, key, shape)
    require(((value >= least) & (value < end)).all(), f"an index in {key!r} is out of range")
    return value
