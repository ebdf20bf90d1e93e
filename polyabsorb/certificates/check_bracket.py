"""The bounds on G² that one record of a certificate of version 4 proves for its part."""

from fractions import Fraction
from typing import Any

from polyabsorb.certificates import fields
from polyabsorb.certificates.check_closure import closure_radius_squared
from polyabsorb.certificates.check_cylinders import cylinders_radius
from polyabsorb.certificates.check_witness import reached_squared
from polyabsorb.certificates.exact.check import KINDS, check_minimal
from polyabsorb.certificates.part import Part
from polyabsorb.runtime.budget import Budget

CYLINDERS, CLOSURE, WITNESS = "cylinders", "closure", "witness"
"""The kinds of record for a part that is not solved. The last has no upper bound."""


def bracket_squared(
    part: Part, proof: Any, budget: Budget, bits: int
) -> tuple[Fraction, Fraction | None]:
    if fields.field(proof, "kind") not in (CYLINDERS, CLOSURE, WITNESS):
        facts = check_minimal(part, proof, budget, KINDS, bits)
        return facts.low, facts.high
    reached = reached_squared(part, fields.items(proof, "witness"), budget, bits)
    return reached, None if proof["kind"] == WITNESS else upper_squared(part, proof, budget, bits)


def upper_squared(part: Part, proof: Any, budget: Budget, bits: int = 100) -> Fraction:
    """For a record of cylinders or of a closure."""
    if proof["kind"] == CYLINDERS:
        return cylinders_radius(part, proof, budget) ** 2
    return closure_radius_squared(part, budget, bits)
