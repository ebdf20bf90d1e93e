"""Rows with square roots, as integer directions under a weight on each axis."""

import math
from fractions import Fraction

from polyabsorb.arithmetic import integers
from polyabsorb.arithmetic.numbers import exact_sqrt
from polyabsorb.vectors.frame import ExactVectors

_SQUARES = [k * k for k in range(2, 100)]
"""Square factors that are taken out of a weight to keep it small; others do no harm."""


def from_signed_squares(rows: list[list[Fraction]]) -> ExactVectors | None:
    """The vectors whose coordinates x have x·|x| as given, if `ExactVectors` can hold them.

    It can if each coordinate is a rational, times a root for its row, times a root for its column.

    >>> from_signed_squares([[Fraction(1, 4), Fraction(-3, 4)], [Fraction(1), Fraction(0)]]).weights
    (1, 3)
    """
    weights = _weights(rows)
    directions = []
    for row in rows:
        shares = [square / weight for square, weight in zip(row, weights, strict=True)]
        scale = abs(next(filter(None, shares), Fraction(1)))
        entries = []
        for share in shares:
            if (root := exact_sqrt(abs(share) / scale)) is None:
                return None
            entries.append(root if share > 0 else -root)
        directions.append(integers.primitive(entries))
    lengths = tuple(sum((abs(square) for square in row), Fraction(0)) for row in rows)
    return ExactVectors(tuple(directions), lengths, weights)


def _weights(rows: list[list[Fraction]]) -> integers.IntVector:
    """The only weights that can fit: a row passes the weight of one column on to its others."""
    weights: dict[int, int] = {}
    waiting = set(range(len(rows)))
    for first in range(len(rows[0])):
        columns = [] if first in weights else [first]
        weights.setdefault(first, 1)
        while columns:
            column = columns.pop()
            for index in sorted(index for index in waiting if rows[index][column]):
                waiting.remove(index)
                scale = abs(rows[index][column]) / weights[column]
                for other, square in enumerate(rows[index]):
                    if square and other not in weights:
                        weights[other] = _without_squares(abs(square) / scale)
                        columns.append(other)
    return tuple(weights[column] for column in range(len(weights)))


def _without_squares(ratio: Fraction) -> int:
    """A small integer that differs from the ratio by a rational square."""
    weight = math.prod(x for x in ratio.as_integer_ratio() if math.isqrt(x) ** 2 != x)
    for square in _SQUARES:
        while weight % square == 0:
            weight //= square
    return weight
