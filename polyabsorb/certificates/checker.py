"""The check of a whole certificate."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from polyabsorb.arithmetic.arrays import Exact
from polyabsorb.arithmetic.numbers import float_bound, format_bound, format_interval
from polyabsorb.arithmetic.root_sums import RootSum
from polyabsorb.certificates import fields
from polyabsorb.certificates.check_polytope import polytope_radius_squared
from polyabsorb.certificates.check_witness import reached_squared
from polyabsorb.certificates.check_zonotope import zonotope_radius_squared
from polyabsorb.certificates.exact.check import LONGEST_TEXT, Facts, check_minimal
from polyabsorb.certificates.fields import Invalid, require
from polyabsorb.certificates.part import Part, line
from polyabsorb.certificates.proved_set import ProvedSet, proved_set_of
from polyabsorb.errors import InputError
from polyabsorb.results import Result
from polyabsorb.runtime.budget import Budget
from polyabsorb.runtime.limits import MAX_DIMENSION, MAX_ENTRIES, MAX_RANK, MAX_VECTORS

FORMAT = "polyabsorb-certificate"
BRACKET_VERSION, EXACT_VERSION = 1, 2
_SHOWN_CHARACTERS = 200


@dataclass(frozen=True, repr=False, eq=False)
class Verdict(Result):
    """Whether a certificate proves lower ≤ G(T) ≤ upper for the vectors that it lists.

    Attributes
    ----------
    valid : bool
    lower, upper : float or None
        None unless it is `valid`; `upper` is also None if it claims no upper bound.
    reason : str or None
        Which step failed.
    n_vectors, ambient_dim : int or None
        The size of T.
    proved_set : ProvedSet or None
        T itself, as the certificate defines it.
    matches : bool or None
        Whether that is the set that it was checked against; None if none was given.
    radius_squared : str or None
        G(T)² in Python's syntax, if the certificate proves M_T itself and that is not too long.
    n_vertices : int or None
        The number of vertices of M_T, if it proves M_T itself.
    """

    valid: bool
    lower: float | None
    upper: float | None
    reason: str | None
    n_vectors: int | None = None
    ambient_dim: int | None = None
    proved_set: ProvedSet | None = None
    matches: bool | None = None
    radius_squared: str | None = None
    n_vertices: int | None = None

    def _rows(self) -> list[tuple[str, str]]:
        proved = self.proved_set.to_table() if self.proved_set else []
        if self.lower is None:
            return [("certificate", f"NOT VALID: {self.reason}"), *proved]
        claim = f"at least {format_bound(self.lower, up=False)}; it claims no upper bound"
        if self.upper is not None:
            claim = f"in {format_interval(self.lower, self.upper)}"
        valid = "valid, and about the given set" if self.matches else "valid"
        rows = [("certificate", valid), *proved, ("G(T)", claim)]
        if self.n_vertices is not None:
            rows.append(("M_T", exact_set_text(self.n_vertices, self.radius_squared)))
        return rows


def exact_set_text(n_vertices: int, radius_squared: str | None) -> str:
    square = f"G² = {radius_squared}"
    if radius_squared is None:
        square = "G² is too long to write out"
    elif len(radius_squared) > _SHOWN_CHARACTERS:
        square = f"G² has {len(radius_squared):,} characters (see the JSON)"
    return f"{n_vertices:,} vertices, {square}"


def check_certificate(certificate: dict[str, Any], budget: Budget) -> Verdict:
    if not isinstance(certificate, dict) or certificate.get("format") != FORMAT:
        raise InputError(f'this is not a certificate: it has no "format": "{FORMAT}"')
    version = certificate.get("version")
    if type(version) is not int or version not in (BRACKET_VERSION, EXACT_VERSION):
        raise InputError(
            f"this release reads certificates up to version {EXACT_VERSION}, not {version!r:.40}"
        )
    try:
        return _check(certificate, budget)
    except Invalid as failure:
        return Verdict(False, None, None, str(failure))


def _check(certificate: dict[str, Any], budget: Budget) -> Verdict:
    whole = _vectors(certificate)
    records = fields.items(certificate, "parts")
    parts = _parts(whole, records, budget)
    verdict = Verdict(True, None, None, None, whole.count, whole.rank, proved_set_of(whole))
    if certificate["version"] == EXACT_VERSION:
        return _check_exact(verdict, certificate, parts, budget)
    lower = fields.rational(fields.field(certificate, "lower"), "lower")
    claimed = fields.field(certificate, "upper")
    upper = None if claimed is None else fields.rational(claimed, "upper")
    reached, radius = Fraction(0), Fraction(0)
    for part, record in zip(parts, records, strict=True):
        reached += reached_squared(part, fields.items(record, "witness"), budget)
        if upper is not None:
            proof = fields.field(record, "outer")
            kind = fields.field(proof, "kind")
            require(kind in ("zonotope", "polytope"), "an outer set is of an unknown kind")
            if kind == "zonotope":
                radius += zonotope_radius_squared(part, budget)
            else:
                radius += polytope_radius_squared(part, proof, budget)
    require(lower**2 <= reached, "the witness does not reach the lower bound")
    require(upper is None or radius <= upper**2, "the outer set may pass the upper bound")
    if "exact_set" in certificate:
        return _check_exact(verdict, certificate["exact_set"], parts, budget)
    above = None if upper is None else _as_float(upper, radius, up=True)
    return replace(verdict, lower=_as_float(lower, reached, up=False), upper=above)


def _check_exact(verdict: Verdict, claims: Any, parts: list[Part], budget: Budget) -> Verdict:
    lower, upper = (fields.rational(fields.field(claims, key), key) for key in ("lower", "upper"))
    count, text = fields.integer(claims, "n_vertices", 1), fields.field(claims, "radius_squared")
    square = RootSum.parse(text) if isinstance(text, str) and len(text) <= LONGEST_TEXT else None
    require(text is None or square is not None, "'radius_squared' is not a sum of square roots")
    proofs = fields.items(claims, "minimal")
    require(len(proofs) == len(parts), "'minimal' must hold one record for each part")
    facts = Facts.of_product(
        [check_minimal(*pair, budget) for pair in zip(parts, proofs, strict=True)]
    )
    require(count == facts.n_vertices, f"the minimal set has {facts.n_vertices} vertices")
    require(text is None or square == facts.radius_squared, "the squared radius is another")
    require(lower**2 <= facts.low, "the vertices do not reach the lower bound")
    require(facts.high <= upper**2, "a vertex passes the upper bound")
    return replace(
        verdict,
        lower=_as_float(lower, facts.low, up=False),
        upper=_as_float(upper, facts.high, up=True),
        radius_squared=facts.text,
        n_vertices=count,
    )


def _as_float(claim: Fraction, proved_square: Fraction, *, up: bool) -> float:
    """The float that prints as the claim if that is proved too, else one rounded outward."""
    nearest = float(min(claim, Fraction(10**300)))
    square = Fraction(nearest) ** 2
    same = Fraction(repr(nearest)) == claim and (
        square >= proved_square if up else square <= proved_square
    )
    return nearest if same else float_bound(claim, up=up)


def _vectors(certificate: dict[str, Any]) -> Part:
    listed, metric = fields.items(certificate, "directions"), fields.items(certificate, "weights")
    MAX_DIMENSION.check(len(metric), "dimension of the certificate")
    MAX_VECTORS.check(len(listed), "vectors in the certificate")
    MAX_ENTRIES.check(len(listed) * len(metric), "entries of the certificate's vectors")
    weights = fields.integers(metric, (None,), "weights")
    require(len(weights) > 0 and (weights > 0).all(), "the weights must be positive")
    directions = fields.integers(listed, (None, len(weights)), "directions")
    lengths = [
        fields.rational(x, "lengths_squared") for x in fields.items(certificate, "lengths_squared")
    ]
    require(len(lengths) == len(directions), "each direction needs one squared length")
    zeros_agree = all(
        any(row) == (length > 0) for row, length in zip(directions, lengths, strict=True)
    )
    require(zeros_agree, "a zero direction must have length 0, and no other may")
    return Part(directions, lengths, weights)


def _parts(whole: Part, records: list[Any], budget: Budget) -> list[Part]:
    """Check that the parts are mutually orthogonal, and hold the longest vector of each line."""
    parts, axes = [], np.empty((0, whole.rank), dtype=object)
    longest: dict[tuple[int, ...], Fraction] = {}
    for record in records:
        basis = fields.integers(fields.field(record, "basis"), (None, whole.rank), "basis")
        MAX_RANK.check(len(axes) + len(basis), "rank of the certificate")
        for axis in basis:
            budget.check("checking the bases")
            require(
                axis.any() and not whole.inner(axes, axis).any(), "the bases are not orthogonal"
            )
            axes = np.vstack([axes, axis])
        rows = fields.integers(fields.field(record, "vectors"), (None,), "vectors")
        chosen = fields.indices(rows, whole.count, "vectors").tolist()
        require(chosen and len(basis), "a part is empty")
        squares, inside = whole.inner(basis, basis), []
        for row in chosen:
            budget.check("checking the bases")
            key = line(whole.directions[row])
            require(any(key) and key not in longest, f"vector {row} is zero or repeats a line")
            longest[key] = whole.lengths_squared[row]
            inside.append(_coordinates(whole, row, basis, squares))
        lengths = [whole.lengths_squared[row] for row in chosen]
        parts.append(Part(np.array(inside, dtype=object), lengths, squares))
    for row, (direction, length) in enumerate(
        zip(whole.directions, whole.lengths_squared, strict=True)
    ):
        require(length <= longest.get(line(direction), 0), f"vector {row} is in no part")
    require(parts, "there is no part")
    return parts


def _coordinates(whole: Part, row: int, basis: Exact, squares: Exact) -> list[int]:
    """The shortest integer vector that points along the row's coordinates in the basis."""
    products = whole.inner(basis, whole.directions[row])
    shares = [Fraction(product, square) for product, square in zip(products, squares, strict=True)]
    in_span = sum(shares * products) == whole.squares[row]
    require(in_span, f"vector {row} is not in the span of its part's basis")
    common = math.lcm(*(share.denominator for share in shares))
    entries = [int(share * common) for share in shares]
    divisor = math.gcd(*entries)
    return [entry // divisor for entry in entries]
