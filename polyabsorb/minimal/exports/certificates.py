"""Certificates of each version, from parts that are solved already."""

import math
from fractions import Fraction
from typing import Any, cast

import numpy as np

from polyabsorb.arithmetic.numbers import float_bound, sqrt_bounds
from polyabsorb.certificates.check_witness import reached_squared
from polyabsorb.certificates.checker import (
    BRACKET_VERSION,
    EXACT_VERSION,
    FORMULA_VERSION,
    check_certificate,
)
from polyabsorb.certificates.exact.check import Facts
from polyabsorb.errors import InputError, LimitError, NumericalError, OutOfTime
from polyabsorb.minimal.closed_forms.zonotope import ZonotopeSolution
from polyabsorb.minimal.enclosure.solution import Enclosed
from polyabsorb.minimal.exports.header import checker_part, header
from polyabsorb.minimal.exports.outer.proof import outer_record
from polyabsorb.minimal.found_points import FoundPoints
from polyabsorb.minimal.part_solution import PartSolution
from polyabsorb.minimal.witness import KEPT_BY_STEPS
from polyabsorb.runtime.budget import Budget
from polyabsorb.vectors.vector_set import VectorSet

Certificate = dict[str, Any]

VERSIONS = (BRACKET_VERSION, EXACT_VERSION, FORMULA_VERSION)
CANNOT_HOLD = (InputError, LimitError, NumericalError, OutOfTime)
"""Raised where a version cannot hold the proof, or not in time."""
_FEW_CLAIMS = 200_000
_HYPOT_ERROR = 1e-15


def _rules(part: PartSolution) -> list[dict[str, Any]]:
    return [{"items": list(items), "repeat": repeat} for items, repeat in part.word.rules]


def reached(parts: list[PartSolution]) -> float:
    """What the steps of the parts' words reach: a rigorous lower bound for exact data."""
    squares = (
        reached_squared(checker_part(part.frame), _rules(part), Budget())
        if part.frame.is_exact
        else Fraction(part.radius_found) ** 2
        for part in parts
    )
    return float_bound(sqrt_bounds(sum(squares, Fraction(0)))[0] * KEPT_BY_STEPS, up=False)


def facts_of(parts: list[PartSolution]) -> Facts:
    return Facts.of_product([part.exact.facts for part in parts if part.exact])


def exact_certificate(
    T: VectorSet,
    parts: list[PartSolution],
    bounds: tuple[float, float],
    version: int,
    budget: Budget,
) -> Certificate:
    """Of version 2 or 3."""
    start = header(T, [part.frame for part in parts], version)
    return start | exact_set(parts, bounds, version, budget)


def exact_set(
    parts: list[PartSolution], bounds: tuple[float, float], version: int, budget: Budget
) -> Certificate:
    exact, facts = [part.exact for part in parts if part.exact], facts_of(parts)
    records = (x.record if version == FORMULA_VERSION else x.listed_record(budget) for x in exact)
    return {
        "lower": repr(bounds[0]),
        "upper": repr(bounds[1]),
        "radius_squared": facts.text,
        "n_vertices": facts.n_vertices,
        "minimal": list(map(_as_lists, records)),
    }


def _as_lists(record: dict[str, Any]) -> dict[str, Any]:
    plain = {key: x.tolist() if isinstance(x, np.ndarray) else x for key, x in record.items()}
    return plain | ({"levels": list(map(_as_lists, plain["levels"]))} if "levels" in plain else {})


def lower_certificate(T: VectorSet, parts: list[PartSolution], lower: float) -> Certificate:
    """Of version 1, with the witness alone."""
    certificate = header(T, [part.frame for part in parts], BRACKET_VERSION)
    for record, part in zip(certificate["parts"], parts, strict=True):
        record |= {"witness": _rules(part), "outer": None}
    return certificate | {"lower": repr(lower)}


def bracket_certificate(
    T: VectorSet, parts: list[PartSolution], lower: float, tol: float, budget: Budget
) -> Certificate:
    """Of version 1, with an outer polytope that the checker has accepted."""
    certificate, radii = lower_certificate(T, parts, lower), []
    for record, part in zip(certificate["parts"], parts, strict=True):
        if isinstance(part, ZonotopeSolution):
            record["outer"], radius = {"kind": "zonotope"}, part.upper
        elif isinstance(part, Enclosed):
            record["outer"], radius = part.record, part.upper
        else:
            record["outer"], radius = outer_record(cast(FoundPoints, part), tol, budget)
        radii.append(radius)
    certificate["upper"] = repr(float_bound(math.hypot(*radii) * (1 + _HYPOT_ERROR), up=True))
    if not (verdict := check_certificate(certificate, budget.with_grace())).valid:
        raise NumericalError(f"the outer set failed the exact check: {verdict.reason}")
    return certificate


def is_small(parts: list[PartSolution]) -> bool:
    """Whether the exact set is cheap to list in a certificate of version 1."""
    return sum(part.exact.listed_claims for part in parts if part.exact) <= _FEW_CLAIMS
