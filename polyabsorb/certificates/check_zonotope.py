"""The upper bound for a set that its own reflections preserve: the zonotope Σ[−t, t] absorbs."""

from fractions import Fraction
from typing import Any

from polyabsorb.certificates.fields import require
from polyabsorb.certificates.part import Part, line
from polyabsorb.runtime.budget import Budget


def zonotope_radius_squared(part: Part, budget: Budget) -> Fraction:
    """The reflections move any vertex to any other, so one vertex gives the radius."""
    for mirror, square in zip(part.directions, part.squares, strict=True):
        budget.check("checking the reflections")
        for t, along in enumerate(part.inner(part.directions, mirror)):
            require(
                along == 0
                or part.find(square * part.directions[t] - 2 * along * mirror, t) is not None,
                f"a reflection sends vector {t} of its part out of the set",
            )
    vertex: Any = sum(
        scale * (direction if line(direction) == tuple(direction) else -direction)
        for scale, direction in zip(part.scales_above, part.directions, strict=True)
    )
    return sum(vertex * vertex * part.weights, Fraction(0))
