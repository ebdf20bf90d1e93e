"""The bounds on G(T) that the parts' solutions give, each with its standing."""

import math
from fractions import Fraction
from typing import NamedTuple

from polyabsorb.arithmetic.numbers import root_bound
from polyabsorb.cylinders.bounds import radius_of_product
from polyabsorb.errors import NumericalError
from polyabsorb.minimal.certificate import facts_of
from polyabsorb.minimal.part_solution import PartSolution
from polyabsorb.minimal.request import Request
from polyabsorb.vectors.vector_set import VectorSet, how_to_prove

_WITNESS_SHORTFALL = 1e-11
"""A witness that comes this near an exact G(T) sets `lower`, so that greedy attains that bound."""


class Bounds(NamedTuple):
    lower: float
    upper: float
    unproved: str | None = None  # why the upper bound is not proved


def bounds_of(
    T: VectorSet, parts: list[PartSolution], reach: float, by_paper: float, request: Request
) -> Bounds:
    """`reach` is the witness's."""
    if all(part.exact for part in parts):
        facts = facts_of(parts)
        lower = root_bound(facts.low, up=False)
        is_attained = request.tol > 0 and reach >= lower * (1 - _WITNESS_SHORTFALL)
        return Bounds(reach if is_attained else lower, root_bound(facts.high, up=True))
    upper = radius_of_product([_upper_of(part) for part in parts])
    if not (T.is_exact and request.certify):
        unproved = "no proof was asked for" if T.is_exact else how_to_prove(T)
        return Bounds(reach, min(upper, by_paper), unproved)  # A thin plane's can pass the paper's.
    return Bounds(reach, upper, None if upper < math.inf else "it is past the range of floats")


def _upper_of(part: PartSolution) -> float:
    if part.exact:
        return root_bound(part.exact.facts.high, up=True)
    return part.bound.radius if part.bound else part.upper


def width_of(lower: float, upper: float) -> float:
    if upper < lower:
        raise NumericalError(f"the bounds cross in floating point: {lower} > {upper}")
    return float(Fraction(upper) / Fraction(lower) - 1) if upper < 1e300 else math.inf
