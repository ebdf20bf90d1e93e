"""Reading the set T that a certificate states, and its split into orthogonal parts."""

import math
import re
from fractions import Fraction
from typing import Any

import numpy as np

from polyabsorb.arithmetic.arrays import Exact, Ints
from polyabsorb.arithmetic.field_vectors import parallel_classes, vectors_of
from polyabsorb.arithmetic.grammar import MAX_FORMULA_LENGTH, Undefined
from polyabsorb.certificates import fields
from polyabsorb.certificates.fields import Invalid, require
from polyabsorb.certificates.part import FormulaPart, Part, line
from polyabsorb.certificates.proved_set import ProvedSet
from polyabsorb.runtime.budget import Budget
from polyabsorb.runtime.limits import MAX_DIMENSION, MAX_ENTRIES, MAX_RANK, MAX_VECTORS

_QUOTIENT = re.compile(r"-?[0-9]{1,8000}(/[0-9]{1,8000})?")
"""The only entries that may be longer than a formula; any number that a cell holds fits."""


def rational_set(certificate: dict[str, Any], budget: Budget) -> tuple[ProvedSet, list[Part]]:
    whole = _vectors(certificate)
    directions = tuple(map(tuple, whole.directions.tolist()))
    stated = ProvedSet(tuple(whole.weights.tolist()), directions, tuple(whole.lengths_squared))
    return stated, _parts(whole, fields.items(certificate, "parts"), budget)


def formula_set(certificate: dict[str, Any], budget: Budget) -> tuple[ProvedSet, list[Part]]:
    """Check that the parts are mutually orthogonal, and hold the longest vector of each line."""
    stated = ProvedSet((), (), (), _formulas(certificate), fields.field(certificate, "normalized"))
    require(isinstance(stated.normalized, bool), "'normalized' must be true or false")
    try:
        whole = vectors_of(stated.formulas)
    except ArithmeticError as error:
        cause = error if isinstance(error, Undefined) else "is out of range"
        raise Invalid(f"a formula {cause}") from None
    whole = whole.normalized() if stated.normalized else whole
    lines, lengths = parallel_classes(whole.directions), whole.lengths_squared
    parts: list[Part] = []
    longest: dict[int, Any] = {}
    earlier = whole.covectors[:0]
    for record in fields.items(certificate, "parts"):
        chosen = _chosen(record, len(whole))
        for row in chosen:
            budget.check("checking the bases")
            is_new = lengths[row] and lines[row] not in longest
            require(is_new, f"vector {row} is zero or repeats a line")
            longest[lines[row]] = lengths[row]
            require(not any(earlier @ whole.directions[row]), "the parts are not orthogonal")
        axes, inside = whole.subset(chosen).in_own_basis(budget)
        earlier = np.vstack([earlier, axes.covectors])
        parts.append(FormulaPart.of(inside))
    for row, length in enumerate(lengths):
        require(not length > longest.get(lines[row], 0), f"vector {row} is in no part")
    require(parts, "there is no part")
    return stated, parts


def _formulas(certificate: dict[str, Any]) -> tuple[tuple[str, ...], ...]:
    rows = fields.items(certificate, "formulas")
    is_table = rows and all(type(row) is list and 0 < len(row) == len(rows[0]) for row in rows)
    require(is_table, "'formulas' must be rows of one length")
    for text in (text for row in rows for text in row):
        require(isinstance(text, str), "'formulas' must hold strings only")
        if not _QUOTIENT.fullmatch(text):
            MAX_FORMULA_LENGTH.check(len(text), "characters in a formula of the certificate")
    return tuple(map(tuple, rows))


def _chosen(record: Any, count: int) -> Ints:
    rows = fields.integers(fields.field(record, "vectors"), (None,), "vectors")
    require(len(rows), "a part is empty")
    return fields.indices(rows, count, "vectors")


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
        chosen = _chosen(record, whole.count).tolist()
        require(len(basis), "a part is empty")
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
