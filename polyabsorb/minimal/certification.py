"""From the parts' solutions to bounds on G(T), and to the certificate that proves them."""

import math
from fractions import Fraction
from typing import Any, NamedTuple

from polyabsorb.arithmetic.numbers import float_bound, sqrt_bounds
from polyabsorb.certificates.checker import (
    BRACKET_VERSION,
    EXACT_VERSION,
    FORMAT,
    check_certificate,
)
from polyabsorb.certificates.exact.check import Facts
from polyabsorb.errors import LimitError, NumericalError, OutOfTime
from polyabsorb.minimal.assembly import reach_squared, witness_rules
from polyabsorb.minimal.part_solution import PartSolution, ProvableSolution
from polyabsorb.minimal.request import Request
from polyabsorb.minimal.witness import KEPT_BY_STEPS
from polyabsorb.runtime.budget import Budget
from polyabsorb.vectors.vector_set import VectorSet, exact_form, how_to_prove
from polyabsorb.version import __version__

Certificate = dict[str, Any]

_HYPOT_ERROR = 1e-15
_WITNESS_SHORTFALL = 1e-11
"""A witness that comes this near an exact G(T) sets `lower`, so that greedy attains that bound."""


class Bounds(NamedTuple):
    lower: float
    upper: float  # infinite where only the paper's bound is left
    certificate: Certificate | None  # also None if it is left to be made on request
    unproved: str | None = None  # why the upper bound is not proved
    stopped: str | None = None  # why a bound that was found had to be given up


def _reached(parts: list[PartSolution]) -> Fraction:
    return sqrt_bounds(sum(map(reach_squared, parts), Fraction(0)))[0] * KEPT_BY_STEPS


def _facts(parts: list[PartSolution]) -> Facts:
    return Facts.of_product([part.exact.facts for part in parts if part.exact])


def exact_bounds(T: VectorSet, parts: list[PartSolution], request: Request) -> Bounds:
    """For parts whose exact sets the checker has accepted."""
    facts = _facts(parts)
    least = sqrt_bounds(facts.low)[0]
    if request.tol > 0 and (reached := _reached(parts)) >= least * Fraction(1 - _WITNESS_SHORTFALL):
        least = reached
    lower, upper = float_bound(least, up=False), float_bound(sqrt_bounds(facts.high)[1], up=True)
    if request.tol > 0:
        return Bounds(lower, upper, None)
    return Bounds(lower, upper, _header(T, parts, EXACT_VERSION) | _exact_set(parts, lower, upper))


def with_exact_set(
    bracket: Certificate, parts: list[PartSolution], lower: float, upper: float
) -> Certificate:
    """A certificate of version 1 with the parts' own witnesses, and their exact sets added."""
    pairs = zip(bracket["parts"], parts, strict=True)
    return bracket | {
        "lower": repr(min(lower, float_bound(_reached(parts), up=False))),
        "parts": [record | {"witness": witness_rules(part)} for record, part in pairs],
        "exact_set": _exact_set(parts, lower, upper),
    }


def bracket_bounds(
    T: VectorSet, parts: list[PartSolution], by_paper: float, request: Request, budget: Budget
) -> Bounds:
    lower = float_bound(_reached(parts), up=False)
    upper = math.hypot(*(part.upper for part in parts)) * (1 + _HYPOT_ERROR)
    upper = float_bound(upper, up=True) if math.isfinite(upper) else upper
    if by_paper < upper and upper > lower * (1 + request.tol):
        upper = math.inf
    if not T.is_exact:
        return Bounds(lower, upper, None, how_to_prove(T))
    if not request.certify:
        return Bounds(lower, upper, None, "no proof was asked for")
    reason, stopped = (
        "the upper bound is the paper's theorem, which the checker does not check",
        None,
    )
    if math.isfinite(upper):
        try:
            proofs = [part.proof() for part in parts if isinstance(part, ProvableSolution)]
            certificate = _bracket(T, parts, lower, upper, proofs)
            verdict = check_certificate(certificate, budget.with_grace())
            if verdict.valid:
                return Bounds(lower, upper, certificate)
            reason = f"the outer set failed the exact check ({verdict.reason})"
        except (NumericalError, LimitError, OutOfTime) as error:
            reason = f"the outer set could not be checked ({error})"
            stopped = None if isinstance(error, NumericalError) else budget.why_stopped(error)
    certificate = _bracket(T, parts, lower, None, [None] * len(parts))
    verdict = check_certificate(certificate, Budget())
    if not verdict.valid:
        raise NumericalError(f"the witness failed the exact check: {verdict.reason}")
    return Bounds(lower, math.inf, certificate, reason, stopped)


def _header(T: VectorSet, parts: list[PartSolution], version: int) -> Certificate:
    rows = exact_form(T)
    assert rows is not None
    return {
        "format": FORMAT,
        "version": version,
        "made_by": f"polyabsorb {__version__}",
        "name": T.input.title if T.name or T.is_normalized else "",
        "lower": None,
        "upper": None,
        "weights": list(rows.weights),
        "directions": [list(direction) for direction in rows.directions],
        "lengths_squared": [str(length) for length in rows.lengths_squared],
        "parts": [
            {
                "vectors": part.frame.indices.tolist(),
                "basis": [list(axis) for axis in part.frame.exact_basis],
            }
            for part in parts
        ],
    }


def _bracket(
    T: VectorSet, parts: list[PartSolution], lower: float, upper: float | None, proofs: list[Any]
) -> Certificate:
    certificate = _header(T, parts, BRACKET_VERSION)
    for record, part, proof in zip(certificate["parts"], parts, proofs, strict=True):
        record |= {"witness": witness_rules(part), "outer": proof}
    return certificate | {"lower": repr(lower), "upper": None if upper is None else repr(upper)}


def _exact_set(parts: list[PartSolution], lower: float, upper: float) -> Certificate:
    facts = _facts(parts)
    return {
        "lower": repr(lower),
        "upper": repr(upper),
        "radius_squared": facts.text,
        "n_vertices": facts.n_vertices,
        "minimal": [part.exact.record for part in parts if part.exact],
    }
