"""The radii r_1 … r_d of the spheres: the paper's, or a user's own."""

import math
from collections.abc import Iterable
from fractions import Fraction

import numpy as np

from polyabsorb.arithmetic.arrays import Floats
from polyabsorb.arithmetic.numbers import Number, to_number
from polyabsorb.errors import InputError
from polyabsorb.vectors.delta import Delta

_ROUNDING = 1e-12
"""The relative error that a few hundred float operations on the radii may leave."""

_EXTREME_RADIUS = 1e100
"""Within this factor of 1, a radius can be squared in floats."""


def growth(delta_squared: Number) -> float:
    """cot(α/2) = (1 + cos α)/sin α for sin α = δ. No arcsine is taken: it loses digits near 1."""
    sine = math.sqrt(delta_squared)
    return (1 + math.sqrt(max(1 - delta_squared, 0))) / sine if sine else math.inf


def papers_radii(delta_squared: Number, rank: int) -> Floats:
    """r_1 = 1 and r_k = cot(α/2)·R_{k−1}, where R_k² = r_1² + … + r_k²; inf past floats."""
    factor = growth(delta_squared)
    with np.errstate(over="ignore"):
        return np.append(1.0, factor * math.hypot(1, factor) ** np.arange(rank - 1))


def proved_delta_squared(found: Delta) -> Number:
    """δ_T², or a lower bound on it if its search was cut short."""
    if not found.converged:
        return min(Fraction(found.lower), Fraction(1)) ** 2
    return found.delta_squared or min(Fraction(found.delta), Fraction(1)) ** 2


def grow_as_the_theorem_needs(radii: Floats, found: Delta) -> bool:
    """Whether r_1 ≥ 1 and r_k ≥ cot(α_T/2)·R_{k−1}, which is all that the paper's proof uses."""
    needed = np.append(1.0, growth(proved_delta_squared(found)) * np.hypot.accumulate(radii)[:-1])
    return bool((radii >= needed * (1 - _ROUNDING)).all())


def checked_delta(delta: float | Fraction | str, found: Delta) -> Fraction:
    """A user's δ, which must not be above δ_T."""
    value = Fraction(to_number(delta, "δ"))
    if not 0 < value <= found.upper:
        known = "δ_T =" if found.converged else "δ_T, which is at most"
        raise InputError(f"δ must be above 0 and at most {known} {found.delta!r}, not {delta}")
    return value


def checked_radii(radii: Iterable[float | Fraction | str], counts: range) -> Floats:
    """A user's r_1, r_2, …, of which there must be one of `counts`."""
    if isinstance(radii, str) or not np.iterable(radii):
        raise InputError(f"the radii must be a list of numbers, not a {type(radii).__name__}")
    values = [to_number(r, f"the radius r_{k}") for k, r in enumerate(radii, 1)]
    if len(values) not in counts:
        wanted = f"{counts[0]} to " * (len(counts) > 1) + str(counts[-1])
        raise InputError(f"expected {wanted} radii, one for each rank from 1, not {len(values)}")
    for k, value in enumerate(values, 1):
        if not 1 / _EXTREME_RADIUS <= value <= _EXTREME_RADIUS:
            raise InputError(f"the radius r_{k} must be positive, from 1e-100 to 1e100")
    return np.array(values, dtype=float)
