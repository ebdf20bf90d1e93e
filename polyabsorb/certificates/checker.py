"""The check of a whole certificate."""

from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

from polyabsorb.arithmetic.exact_values import exact_values
from polyabsorb.arithmetic.number_fields import Undecidable
from polyabsorb.arithmetic.numbers import float_bound, format_bound, format_interval
from polyabsorb.arithmetic.root_sums import RootSum
from polyabsorb.certificates import fields
from polyabsorb.certificates.check_polytope import polytope_radius_squared
from polyabsorb.certificates.check_witness import reached_squared
from polyabsorb.certificates.check_zonotope import zonotope_radius_squared
from polyabsorb.certificates.exact.check import KINDS, LONGEST_TEXT, Facts, check_minimal
from polyabsorb.certificates.fields import Invalid, require
from polyabsorb.certificates.part import FormulaPart, Part
from polyabsorb.certificates.proved_set import ProvedSet
from polyabsorb.certificates.stated_set import formula_set, rational_set
from polyabsorb.errors import InputError
from polyabsorb.results import Result, root_text
from polyabsorb.runtime.budget import Budget

FORMAT = "polyabsorb-certificate"
BRACKET_VERSION, EXACT_VERSION, FORMULA_VERSION = 1, 2, 3
_SHOWN_CHARACTERS = 200
_SPARE_BITS = 100
"""A bound is tested with this many bits more than it has."""


@dataclass(frozen=True, repr=False, eq=False)
class Verdict(Result):
    """Whether a certificate proves lower ≤ G(T) ≤ upper for the vectors that it lists.

    Attributes
    ----------
    valid : bool
    lower, upper : float or None
        None unless it is `valid`; `upper` is also None if it claims no upper bound. Past
        the range of floats they are rounded outward, and the table shows the claims themselves.
    reason : str or None
        Which step failed.
    n_vectors, ambient_dim : int or None
        The size of T.
    proved_set : ProvedSet or None
        T itself, as the certificate defines it.
    matches : bool or None
        Whether that is the set that it was checked against; None if none was given.
    radius_squared : str or None
        G(T)² in Python's syntax, if the certificate proves M_T itself and that is algebraic and
        not too long.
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
    _claims: tuple[Fraction, Fraction | None] | None = None

    def _rows(self) -> list[tuple[str, str]]:
        proved = self.proved_set.to_table() if self.proved_set else []
        if self.lower is None:
            return [("certificate", f"NOT VALID: {self.reason}"), *proved]
        lower, upper = self._claims or (self.lower, self.upper)
        claim = f"at least {format_bound(lower, up=False)}; it claims no upper bound"
        if upper is not None:
            claim = f"in {format_interval(lower, upper)}"
        if self.n_vertices is not None and upper is not None:
            claim = root_text(self.radius_squared, lower, upper)
        valid = "valid, and about the given set" if self.matches else "valid"
        rows = [("certificate", valid), *proved, ("G(T)", claim)]
        if self.n_vertices is not None:
            rows.append(("M_T", exact_set_text(self.n_vertices, self.radius_squared)))
        return rows


def exact_set_text(n_vertices: int, radius_squared: str | None) -> str:
    square = f"G² = {radius_squared}"
    if radius_squared is None:
        square = "no short formula for G² was found"
    elif len(radius_squared) > _SHOWN_CHARACTERS:
        square = f"G² has {len(radius_squared):,} characters (see the JSON)"
    return f"{n_vertices:,} vertices, {square}"


def check_certificate(certificate: dict[str, Any], budget: Budget) -> Verdict:
    if not isinstance(certificate, dict) or certificate.get("format") != FORMAT:
        raise InputError(f'this is not a certificate: it has no "format": "{FORMAT}"')
    version = certificate.get("version")
    if type(version) is not int or version not in (BRACKET_VERSION, EXACT_VERSION, FORMULA_VERSION):
        raise InputError(
            f"this release reads certificates up to version {FORMULA_VERSION}, not {version!r:.40}"
        )
    try:
        return _check(certificate, budget)
    except (Invalid, Undecidable) as failure:
        return Verdict(False, None, None, str(failure))


def _check(certificate: dict[str, Any], budget: Budget) -> Verdict:
    has_formulas = certificate["version"] == FORMULA_VERSION and "formulas" in certificate
    stated, parts = (formula_set if has_formulas else rational_set)(certificate, budget)
    rows, records = stated.formulas or stated.directions, certificate["parts"]
    verdict = Verdict(True, None, None, None, len(rows), len(rows[0]), stated)
    if certificate["version"] == FORMULA_VERSION:
        return _check_exact(verdict, certificate, parts, budget, KINDS)
    if certificate["version"] == EXACT_VERSION:
        return _check_exact(verdict, certificate, parts, budget)
    lower = fields.rational(fields.field(certificate, "lower"), "lower")
    claimed = fields.field(certificate, "upper")
    upper = None if claimed is None else fields.rational(claimed, "upper")
    reached, radius = Fraction(0), Fraction(0)
    for part, record in zip(parts, records, strict=True):
        reached += reached_squared(part, fields.items(record, "witness"), budget, _bits(lower))
        if upper is not None:
            proof = fields.field(record, "outer")
            kind = fields.field(proof, "kind")
            require(kind in ("zonotope", "polytope"), "an outer set is of an unknown kind")
            if kind == "zonotope":
                radius += zonotope_radius_squared(part, budget, _bits(upper))
            else:
                radius += polytope_radius_squared(part, proof, budget)
    require(lower**2 <= reached, "the witness does not reach the lower bound")
    require(upper is None or radius <= upper**2, "the outer set may pass the upper bound")
    if "exact_set" in certificate:
        return _check_exact(verdict, certificate["exact_set"], parts, budget)
    above = None if upper is None else _as_float(upper, radius, up=True)
    return replace(
        verdict, lower=_as_float(lower, reached, up=False), upper=above, _claims=(lower, upper)
    )


def _check_exact(
    verdict: Verdict,
    claims: Any,
    parts: list[Part],
    budget: Budget,
    kinds: tuple[str, ...] = KINDS[:-1],
) -> Verdict:
    lower, upper = (fields.rational(fields.field(claims, key), key) for key in ("lower", "upper"))
    count, text = fields.integer(claims, "n_vertices", 1), fields.field(claims, "radius_squared")
    is_short = text is None or (isinstance(text, str) and len(text) <= LONGEST_TEXT)
    require(is_short, "'radius_squared' is not a sum of square roots")
    proofs = fields.items(claims, "minimal")
    require(len(proofs) == len(parts), "'minimal' must hold one record for each part")
    bits = max(_bits(lower), _bits(upper))
    facts = Facts.of_product(
        [check_minimal(*pair, budget, kinds, bits) for pair in zip(parts, proofs, strict=True)]
    )
    require(count == facts.n_vertices, f"the minimal set has {facts.n_vertices} vertices")
    low, high = facts.low, facts.high
    if text is not None:
        require(_spells(text, facts.radius_squared, parts[0]), "the squared radius is another")
    require(lower**2 <= low, "the vertices do not reach the lower bound")
    require(high <= upper**2, "a vertex passes the upper bound")
    return replace(
        verdict,
        lower=_as_float(lower, low, up=False),
        upper=_as_float(upper, high, up=True),
        radius_squared=facts.text,
        n_vertices=count,
        _claims=(lower, upper),
    )


def _spells(text: str, square: RootSum | None, part: Part) -> bool:
    if not isinstance(part, FormulaPart):
        require(claim := RootSum.parse(text), "'radius_squared' is not a sum of square roots")
        return claim == square
    if square is None or text == (own := str(square)):
        return square is not None
    try:
        claimed, proved = exact_values([text, own])
    except ArithmeticError:
        raise Invalid("'radius_squared' is not a formula with a value") from None
    return bool(claimed == proved)


def _bits(claim: Fraction) -> int:
    return claim.numerator.bit_length() + _SPARE_BITS


def _as_float(claim: Fraction, proved_square: Fraction, *, up: bool) -> float:
    """The float that prints as the claim if that is proved too, else one rounded outward."""
    nearest = float(min(claim, Fraction(10**300)))
    square = Fraction(nearest) ** 2
    same = Fraction(repr(nearest)) == claim and (
        square >= proved_square if up else square <= proved_square
    )
    return nearest if same else float_bound(claim, up=up)
