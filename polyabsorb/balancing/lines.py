"""The lines through the origin that a sequence visits, and Bárány's rule on them."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from polyabsorb.arithmetic.arrays import Floats, Ints
from polyabsorb.arithmetic.integers import primitive
from polyabsorb.balancing.blocks import Block
from polyabsorb.runtime.limits import BYTES_PER_NUMBER, MAX_MEMORY

_FLOAT_DIGITS = 9


@dataclass
class _Line:
    """Sizes are values of the coordinate `pivot`, signed."""

    pivot: int
    longest: list[Any]
    loads: list[Any]


class Lines:
    """Float rows share a line if their directions agree to nine digits."""

    def __init__(self, parts: int) -> None:
        self._parts = parts
        self._lines: dict[tuple[Any, ...], _Line] = {}
        self._exact = True

    def saved(self) -> tuple[dict[tuple[Any, ...], tuple[Any, ...]], bool]:
        """The arguments of `restore`."""
        return {key: (x.pivot, x.longest, x.loads) for key, x in self._lines.items()}, self._exact

    def restore(self, records: dict[tuple[Any, ...], tuple[Any, ...]], exact: bool) -> None:
        self._lines, self._exact = {key: _Line(*line) for key, line in records.items()}, exact

    def longest_vectors(self) -> list[list[Any]]:
        """The least T for which the sequence lies in [−1, 1]·T."""
        return [line.longest for line in self._lines.values()]

    def record(self, block: Block) -> None:
        distinct = list(dict.fromkeys(map(tuple, block.values.tolist())))
        for _ in self._visit(distinct, block.denominator):
            pass

    def barany_choices(self, block: Block, draws: Floats) -> Ints:
        """Balance each line by itself. Equal vectors go round the parts in turn."""
        choices = np.zeros(len(draws), dtype=np.int16)
        for index, line, size in self._visit(block.values.tolist(), block.denominator):
            best = min(line.loads) if size > 0 else max(line.loads)
            tied = [part for part, load in enumerate(line.loads) if load == best]
            choices[index] = part = tied[min(int(draws[index] * len(tied)), len(tied) - 1)]
            line.loads[part] += size
        return choices

    def _visit(self, rows: list[Any], denominator: int | None) -> Iterator[tuple[int, _Line, Any]]:
        """Index, line and signed size of each non-zero row."""
        if self._exact and denominator is None:
            self._exact = False
            self._lines = {self._key(line.longest): line for line in self._lines.values()}
        unit = 1 if denominator in (None, 1) else Fraction(1, denominator)
        for index, row in enumerate(rows):
            if not any(row):
                continue
            key = self._key(row)
            if (line := self._lines.get(key)) is None:
                MAX_MEMORY.check(
                    (len(self._lines) + 1) * (len(row) + self._parts) * BYTES_PER_NUMBER,
                    "the record of the sequence's directions",
                )
                pivot = max(range(len(row)), key=lambda k: abs(key[k]))
                line = self._lines[key] = _Line(pivot, [0] * len(row), [0] * self._parts)
            size = row[line.pivot] * unit
            if abs(size) > abs(line.longest[line.pivot]):
                line.longest = [x * unit for x in row]
            yield index, line, size

    def _key(self, row: list[Any]) -> tuple[Any, ...]:
        key: tuple[Any, ...]
        if self._exact:
            key = primitive(row)
        else:
            size = max(map(abs, row))
            key = tuple(round(float(x / size), _FLOAT_DIGITS) for x in row)
        return max(key, tuple(-x for x in key))
