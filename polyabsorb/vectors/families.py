"""Named vector sets such as ``binary:3`` and ``root:E6``."""

import math
import re
from collections.abc import Callable
from fractions import Fraction
from itertools import combinations, permutations, product
from typing import Any

import numpy as np

from polyabsorb.arithmetic import integers
from polyabsorb.arithmetic.formulas import Computed
from polyabsorb.arithmetic.number_fields import angle_text
from polyabsorb.arithmetic.numbers import exact_sqrt, parse_fraction
from polyabsorb.errors import InputError
from polyabsorb.runtime.limits import MAX_MAGNITUDE
from polyabsorb.vectors.catalogue import FAMILIES
from polyabsorb.vectors.entries import check_size
from polyabsorb.vectors.frame import ExactVectors
from polyabsorb.vectors.vector_set import VectorSet

_RANDOM_GRID = 10**5
"""Random directions are rounded to integers on this scale, which makes them exact."""


def family(name: str, *, normalize: bool = False) -> VectorSet:
    """A named vector set.

    Parameters
    ----------
    name : str
        ``binary:d``, ``ternary:d``, ``interval:d``, ``root:A3`` (types A to H), ``polygon:n``,
        ``lower-bound:k,δ``, ``ladder:d,k`` or ``random:n,d,seed``.
    normalize : bool
        Scale every vector to length 1.

    Returns
    -------
    VectorSet
        Exact, except for a polygon whose number field is past the limit on its degree.

    Examples
    --------
    >>> family("binary:3")
    VectorSet('binary:3', 7 vectors in R^3, exact)
    """
    kind, _, rest = name.strip().partition(":")
    if kind.lower() not in FAMILIES:
        raise InputError(f"unknown family {kind!r}; the families are {family_names()}")
    build, (usage, _) = _BUILDERS[kind.lower()], FAMILIES[kind.lower()]
    arguments = [argument.strip() for argument in rest.split(",")]
    if len(arguments) != usage.count(",") + 1 or not all(arguments):
        raise InputError(f"{name!r}: write it as {kind}:{usage}")
    return VectorSet(build(name, *arguments), normalize=normalize, name=name.strip())


def is_family(text: str) -> bool:
    """Whether the text starts with a family's name and a colon."""
    kind, colon, _ = text.strip().partition(":")
    return bool(colon) and kind.lower() in FAMILIES


def family_names() -> str:
    """All families in one line, for a message."""
    return ", ".join(f"{kind}:{usage}" for kind, (usage, _) in FAMILIES.items())


def _whole(name: str, text: str, least: int = 1) -> int:
    value = parse_fraction(text, name)
    if value.denominator != 1 or value < least:
        raise InputError(f"{name}: {text!r} must be a whole number of at least {least}")
    return int(value)


def _cube(name: str, text: str, values: tuple[int, ...]) -> list[tuple[int, ...]]:
    dimension = _whole(name, text)
    check_size(len(values) ** min(dimension, 99) - 1, dimension, name)
    return [row for row in product(values, repeat=dimension) if any(row)]


def _interval(name: str, text: str) -> list[list[int]]:
    d = _whole(name, text)
    check_size(d * (d + 1) // 2, d, name)
    return [[int(a <= k < b) for k in range(d)] for a, b in combinations(range(d + 1), 2)]


def _polygon(name: str, text: str) -> list[list[Computed | int]]:
    """The doubles come with the formulas, which spares reading each of thousands."""
    count = _whole(name, text)
    check_size(count, 2, name)
    rows: list[list[Computed | int]] = [[1, 0]]
    for k in range(1, count):
        angle = angle_text(Fraction(k, count))
        x, y = (math.sin(math.pi * m / (2 * count)) for m in (count - 2 * k, 2 * min(k, count - k)))
        rows.append([Computed(x, f"cos({angle})"), Computed(y, f"sin({angle})")])
    return rows


def _lower_bound(name: str, copies_text: str, delta_text: str) -> ExactVectors:
    copies, delta = _whole(name, copies_text), parse_fraction(delta_text, name)
    if not 0 < delta < 1:
        raise InputError(f"{name}: δ must lie strictly between 0 and 1")
    check_size(2 * copies, 2 * copies, name)
    height_squared = 1 - delta**2
    if (height := exact_sqrt(height_squared)) is not None:
        slanted, weights = integers.primitive([delta, -height]), (1, 1)
    else:  # The second axis is measured in units of the irrational height.
        slanted = integers.primitive([delta, -1])
        weights = (height_squared.denominator, height_squared.numerator)
    rows = tuple(
        (0,) * (2 * copy) + pair + (0,) * (2 * (copies - copy - 1))
        for copy in range(copies)
        for pair in ((0, 1), slanted)
    )
    return ExactVectors(rows, (Fraction(1),) * len(rows), weights * copies)


def _ladder(name: str, rank_text: str, height_text: str) -> ExactVectors:
    """e₁, then the rungs 2^j·e₁ + e_i for j = 0 … k on each other axis i, all of length 1."""
    rank, height = _whole(name, rank_text, 2), _whole(name, height_text, 0)
    MAX_MAGNITUDE.check(height * math.log10(2), f"{name}: digits of the longest rung")
    check_size(1 + (rank - 1) * (height + 1), rank, name)
    rungs = [
        (2**j, *(int(k == axis) for k in range(1, rank)))
        for axis in range(1, rank)
        for j in range(height + 1)
    ]
    rows = ((1,) + (0,) * (rank - 1), *rungs)
    return ExactVectors(rows, (Fraction(1),) * len(rows), (1,) * rank)


def _random(name: str, count_text: str, dimension_text: str, seed_text: str) -> ExactVectors:
    count, dimension = _whole(name, count_text), _whole(name, dimension_text)
    check_size(count, dimension, name)
    normal = np.random.default_rng(_whole(name, seed_text, 0)).standard_normal((count, dimension))
    grid = np.rint(normal / np.linalg.norm(normal, axis=1, keepdims=True) * _RANDOM_GRID)
    rows = tuple(integers.primitive(row) for row in grid.astype(int).tolist())
    return ExactVectors(rows, (Fraction(1),) * count, (1,) * dimension)


def _icosahedral(rank: int) -> list[list[Any]]:
    """H4, the 120 vertices of the 600-cell, or H3, those of them in the last coordinate plane."""
    even = [p for p in permutations(range(4)) if sum(a > b for a, b in combinations(p, 2)) % 2 == 0]
    signs = product(("", "-"), repeat=3)
    halves = [(f"{a}(1+sqrt(5))/4", f"{b}1/2", f"{c}(sqrt(5)-1)/4", 0) for a, b, c in signs]
    rows = _signed(4, 1) + _signed(4, 4, Fraction(1, 2))
    rows += [[half[k] for k in order] for order in even for half in halves]
    return [row[:rank] for row in rows if not any(row[rank:])]


def _root(name: str, text: str) -> list[list[Any]]:
    if text.upper() in ("H3", "H4"):
        return _icosahedral(int(text[1]))
    match = re.fullmatch(r"([A-D])([1-9][0-9]{0,9})|(E)([678])|(F)(4)|(G)(2)", text.upper())
    if match is None or text.upper() == "D1":
        raise InputError(
            f"{name}: the root systems are An, Bn, Cn, Dn (n ≥ 2), E6, E7, E8, F4, G2, H3, H4"
        )
    letter, rank = text[0].upper(), int(text[1:])
    check_size(rank * (rank + 1) * (1 if letter == "A" else 2), rank + 1, name)
    if letter == "A":
        return [row for row in _signed(rank + 1, 2) if sum(row) == 0]
    if letter == "G":
        long = [[sign * (3 * (k == i) - 1) for k in range(3)] for i in range(3) for sign in (1, -1)]
        return [row for row in _signed(3, 2) if sum(row) == 0] + long
    if letter == "F":
        return _signed(4, 2) + _signed(4, 1) + _signed(4, 4, Fraction(1, 2))
    if letter == "E":
        halves = [row for row in _signed(8, 8, Fraction(1, 2)) if sum(row) % 2 == 0]
        keep = {8: lambda r: True, 7: lambda r: r[6] == -r[7], 6: lambda r: r[5] == r[6] == -r[7]}
        return [row for row in _signed(8, 2) + halves if keep[rank](row)]
    return _signed(rank, 2) + ([] if letter == "D" else _signed(rank, 1, 1 + (letter == "C")))


def _signed(dimension: int, filled: int, size: Fraction | int = 1) -> list[list[Any]]:
    """All vectors with `filled` entries ±size and zeros elsewhere."""
    rows = []
    for places in combinations(range(dimension), filled):
        for values in product((size, -size), repeat=filled):
            entries = dict(zip(places, values, strict=True))
            rows.append([entries.get(k, 0) for k in range(dimension)])
    return rows


_BUILDERS: dict[str, Callable[..., Any]] = {
    "binary": lambda name, text: _cube(name, text, (0, 1)),
    "ternary": lambda name, text: _cube(name, text, (-1, 0, 1)),
    "interval": _interval,
    "root": _root,
    "polygon": _polygon,
    "lower-bound": _lower_bound,
    "ladder": _ladder,
    "random": _random,
}
