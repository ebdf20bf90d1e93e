"""The bounds on G(T) that the parts' solutions give, each with its standing."""

import math
from fractions import Fraction
from typing import NamedTuple

from polyabsorb.arithmetic.numbers import float_bound, sqrt_bounds
from polyabsorb.errors import NumericalError
from polyabsorb.minimal.certificate import facts_of
from polyabsorb.minimal.part_solution import PartSolution
from polyabsorb.minimal.request import Request
from polyabsorb.vectors.determinants import determinant_bound
from polyabsorb.vectors.vector_set import VectorSet, how_to_prove

_WITNESS_SHORTFALL = 1e-11
"""A witness that comes this near an exact G(T) sets `lower`, so that greedy attains that bound."""
_HYPOT_ERROR = 1e-15


class Bounds(NamedTuple):
    lower: float
    upper: float
    unproved: str | None = None  # why the checker has not accepted the upper bound
    theorem: str | None = None  # the one that gives the upper bound, if the search does not
    by_determinants: float | None = None


def bounds_of(
    T: VectorSet,
    parts: list[PartSolution],
    reach: float,
    by_paper: float,
    request: Request,
) -> Bounds:
    """`reach` is the witness's."""
    if all(part.exact for part in parts):
        facts = facts_of(parts)
        lower = float_bound(sqrt_bounds(facts.low)[0], up=False)
        is_attained = request.tol > 0 and reach >= lower * (1 - _WITNESS_SHORTFALL)
        return Bounds(
            reach if is_attained else lower, float_bound(sqrt_bounds(facts.high)[1], up=True)
        )
    unproved = "no proof was asked for" if T.is_exact else how_to_prove(T)
    found = min(_hypot([p.upper for p in parts]), by_paper)  # A thin plane's can pass the paper's.
    wants_proof = T.is_exact and request.certify
    if not wants_proof and all(part.upper < math.inf for part in parts):
        return Bounds(reach, found, unproved)
    # The parts that are proved keep their radii.
    bound = _hypot([p.upper if p.exact else determinant_bound(p.frame) for p in parts])
    by_determinants = bound if bound < by_paper else None
    theorem = "the determinant bound" if bound < by_paper else "the paper's upper bound"
    if wants_proof:
        unproved = f"the upper bound is a theorem ({theorem}), which the checker does not check"
    return Bounds(reach, min(bound, by_paper), unproved, theorem, by_determinants)


def _hypot(radii: list[float]) -> float:
    total = math.hypot(*radii) * (1 + _HYPOT_ERROR * (len(radii) > 1))
    return float_bound(total, up=True) if math.isfinite(total) else total


def width_of(lower: float, upper: float) -> float:
    if upper < lower:
        raise NumericalError(f"the bounds cross in floating point: {lower} > {upper}")
    return float(Fraction(upper) / Fraction(lower) - 1) if upper < 1e300 else math.inf
