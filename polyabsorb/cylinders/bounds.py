"""The radius of C_T for one orthogonal part or, where its flats are too many, a bound on that."""

import math
from fractions import Fraction
from typing import NamedTuple

from polyabsorb.arithmetic.number_fields import Undecidable
from polyabsorb.arithmetic.numbers import root_bound
from polyabsorb.cylinders.radii import FlatRadii, flat_radii, widened
from polyabsorb.errors import LimitError, OutOfTime
from polyabsorb.runtime.budget import Budget
from polyabsorb.vectors.delta import UNDECIDED
from polyabsorb.vectors.determinants import determinant_bound
from polyabsorb.vectors.frame import Frame
from polyabsorb.vectors.orbits import SharedOrbits

BY_FLATS = "the cylinder set"
BY_RANK = "the recursion by rank"
BY_DETERMINANTS = "the determinant bound"


class PartRadius(NamedTuple):
    """`radius` is rounded up. It is ρ if there are `radii`; otherwise `stopped` says why not."""

    radius: float
    method: str
    radii: FlatRadii | None = None
    stopped: str | None = None


def part_radius(
    frame: Frame, least_sine: float, shared: SharedOrbits, budget: Budget
) -> PartRadius:
    """`least_sine` is at most δ_T."""
    try:
        radii = flat_radii(shared.of_vectors(frame, budget), budget)
        return PartRadius(radii.radius, BY_FLATS, radii)
    except (LimitError, OutOfTime) as error:
        stopped = budget.why_stopped(error)
    except Undecidable:
        stopped = UNDECIDED
    radius, method = min(
        (radius_by_rank(frame, least_sine), BY_RANK), (determinant_bound(frame), BY_DETERMINANTS)
    )
    return PartRadius(radius, method, None, stopped)


def radius_by_rank(frame: Frame, least_sine: float) -> float:
    """At least ρ, if no vector is nearer than `least_sine` to a flat that does not hold it."""
    longest = radius = root_bound(frame.longest_squared, up=True)
    cosine = math.sqrt(1 - Fraction(min(least_sine, 1.0)) ** 2)
    for _ in range(frame.rank - 1):
        radius = float(widened(radius, longest, least_sine, cosine))
    return radius


def radius_of_product(radii: list[float]) -> float:
    """That of the product of sets in orthogonal spaces, rounded up."""
    if len(radii) == 1 or math.inf in radii:
        return max(radii)
    square = sum((Fraction(radius) ** 2 for radius in radii), Fraction(0))
    return root_bound(square, up=True)
