"""The upper bound for a set that its own reflections preserve: the zonotope Σ[−t, t] absorbs."""

from fractions import Fraction
from typing import Any

import numpy as np

from polyabsorb.arithmetic.arrays import Ints
from polyabsorb.certificates.fields import require
from polyabsorb.certificates.part import Part, line
from polyabsorb.runtime.budget import Budget


def reflections(part: Part, budget: Budget) -> Ints:
    """(n, n) where the reflection in the row's vector sends the column's, up to sign."""
    table = np.tile(np.arange(part.count), (part.count, 1))
    for row, mirror, square in zip(table, part.directions, part.squares, strict=True):
        budget.check("checking the reflections")
        for t, along in enumerate(part.inner(part.directions, mirror)):
            if along:
                image = part.find(square * part.directions[t] - 2 * along * mirror, t)
                require(
                    image is not None, f"a reflection sends vector {t} of its part out of the set"
                )
                row[t] = image
    return table


def zonotope_signs(part: Part) -> list[int]:
    """The signs of one vertex: those that make each first non-zero coordinate positive."""
    return [1 if line(direction) == tuple(direction) else -1 for direction in part.directions]


def zonotope_radius_squared(part: Part, budget: Budget) -> Fraction:
    """The reflections move any vertex to any other, so one vertex gives the radius."""
    reflections(part, budget)
    terms = zip(zonotope_signs(part), part.scales_above, part.directions, strict=True)
    vertex: Any = sum(sign * scale * direction for sign, scale, direction in terms)
    return sum(vertex * vertex * part.weights, Fraction(0))
