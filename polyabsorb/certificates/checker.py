"""The check of a whole certificate."""

from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

from polyabsorb.arithmetic.exact_values import exact_values
from polyabsorb.arithmetic.number_fields import Undecidable
from polyabsorb.arithmetic.numbers import float_bound, format_bound, format_interval
from polyabsorb.arithmetic.root_sums import RootSum
from polyabsorb.certificates import fields
from polyabsorb.certificates.check_bracket import bracket_squared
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
POLYTOPE_VERSION, LISTED_VERSION, EXACT_VERSION, BRACKET_VERSION = VERSIONS = 1, 2, 3, 4
"""The last two are written: for a solved set, and for any other."""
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
    if type(version) is not int or version not in VERSIONS:
        raise InputError(
            f"this release reads certificates up to version {VERSIONS[-1]}, not {version!r:.40}"
        )
    try:
        return _check(certificate, budget)
    except (Invalid, Undecidable) as failure:
        return Verdict(False, None, None, str(failure))


def _check(certificate: dict[str, Any], budget: Budget) -> Verdict:
    version = certificate["version"]
    has_formulas = version >= EXACT_VERSION and "formulas" in certificate
    stated, parts = (formula_set if has_formulas else rational_set)(certificate, budget)
    rows = stated.formulas or stated.directions
    verdict = Verdict(True, None, None, None, len(rows), len(rows[0]), stated)
    if version == EXACT_VERSION:
        return _check_exact(verdict, certificate, parts, budget, KINDS)
    if version == LISTED_VERSION:
        return _check_exact(verdict, certificate, parts, budget)
    verdict = _check_bracket(verdict, certificate, parts, budget)
    if version == POLYTOPE_VERSION and "exact_set" in certificate:
        return _check_exact(verdict, certificate["exact_set"], parts, budget)
    return verdict


def _check_bracket(
    verdict: Verdict, claims: dict[str, Any], parts: list[Part], budget: Budget
) -> Verdict:
    lower = fields.rational(fields.field(claims, "lower"), "lower")
    claimed = fields.field(claims, "upper")
    upper = None if claimed is None else fields.rational(claimed, "upper")
    bits = max(_bits(lower), _bits(upper or lower))
    if claims["version"] == BRACKET_VERSION:
        is_silent = claims.get("radius_squared") is None and claims.get("n_vertices") is None
        require(is_silent, "a bracket proves neither 'radius_squared' nor 'n_vertices'")
        squares = [bracket_squared(*pair, budget, bits) for pair in _with_proofs(parts, claims)]
    else:
        pairs = zip(parts, claims["parts"], strict=True)
        squares = [_between_polytopes(*pair, budget, bits, upper is not None) for pair in pairs]
    reached = sum((low for low, _ in squares), Fraction(0))
    require(lower**2 <= reached, "the witness does not reach the lower bound")
    verdict = replace(verdict, lower=_as_float(lower, reached, up=False), _claims=(lower, upper))
    if upper is None:
        return verdict
    highs = [high for _, high in squares if high is not None]
    require(len(highs) == len(parts), "a part has no upper bound")
    radius = sum(highs, Fraction(0))
    require(radius <= upper**2, "the outer set may pass the upper bound")
    return replace(verdict, upper=_as_float(upper, radius, up=True))


def _between_polytopes(
    part: Part, record: Any, budget: Budget, bits: int, has_upper: bool
) -> tuple[Fraction, Fraction | None]:
    """The bounds on G² from a part of version 1."""
    reached = reached_squared(part, fields.items(record, "witness"), budget, bits)
    if not has_upper:
        return reached, None
    proof = fields.field(record, "outer")
    kind = fields.field(proof, "kind")
    require(kind in ("zonotope", "polytope"), "an outer set is of an unknown kind")
    if kind == "zonotope":
        return reached, zonotope_radius_squared(part, budget, bits)
    return reached, polytope_radius_squared(part, proof, budget)


def _with_proofs(parts: list[Part], claims: Any) -> list[tuple[Part, Any]]:
    proofs = fields.items(claims, "minimal")
    require(len(proofs) == len(parts), "'minimal' must hold one record for each part")
    return list(zip(parts, proofs, strict=True))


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
    bits = max(_bits(lower), _bits(upper))
    facts = Facts.of_product(
        [check_minimal(*pair, budget, kinds, bits) for pair in _with_proofs(parts, claims)]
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
