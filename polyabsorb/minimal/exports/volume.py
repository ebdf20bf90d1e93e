"""The volume of an exact M_T."""

import math
from fractions import Fraction

from polyabsorb.arithmetic.numbers import Number
from polyabsorb.minimal.exact_set import ExactSet
from polyabsorb.vectors.vector_set import VectorSet


def volume_of(found: ExactSet, T: VectorSet) -> Number:
    """In the ambient space. That of a product needs no list of its vertices."""
    if T.rank < T.ambient_dim:
        return Fraction(0)
    volumes = [factor.polytope.relative_volume for factor in found.factors]
    is_rational = all(factor.polytope.is_exact for factor in found.factors)
    if is_rational and len(volumes) > 1 and any(isinstance(x, float) for x in volumes):
        return found.polytope.volume  # Oblique parts have roots that cancel.
    return math.prod(volumes)
