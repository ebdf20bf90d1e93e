"""The one writer of certificates, from parts that are solved already."""

import math
from fractions import Fraction
from typing import Any

import numpy as np

from polyabsorb.arithmetic.numbers import float_bound, sqrt_bounds
from polyabsorb.certificates.check_bracket import WITNESS
from polyabsorb.certificates.checker import BRACKET_VERSION, EXACT_VERSION, FORMAT
from polyabsorb.certificates.exact.check import Facts
from polyabsorb.minimal.part_solution import PartSolution, UpperBound
from polyabsorb.minimal.witness import KEPT_BY_STEPS
from polyabsorb.minimal.words import Word
from polyabsorb.vectors.frame import Frame
from polyabsorb.vectors.vector_set import VectorSet, exact_form, formula_form
from polyabsorb.version import __version__

Certificate = dict[str, Any]


def reached(parts: list[PartSolution]) -> float:
    """What the steps of the parts' words reach: a rigorous lower bound for exact data."""
    square = sum((part.reached_squared for part in parts), Fraction(0))
    return float_bound(sqrt_bounds(square)[0] * KEPT_BY_STEPS, up=False)


def facts_of(parts: list[PartSolution]) -> Facts:
    return Facts.of_product([part.exact.facts for part in parts if part.exact])


def exact_certificate(
    T: VectorSet, parts: list[PartSolution], lower: float, upper: float
) -> Certificate:
    """Of version 3, where every part is proved."""
    facts = facts_of(parts)
    return header(T, [part.frame for part in parts], EXACT_VERSION) | {
        "lower": repr(lower),
        "upper": repr(upper),
        "radius_squared": facts.text,
        "n_vertices": facts.n_vertices,
        "minimal": [_as_lists(part.exact.record) for part in parts if part.exact],
    }


def bracket_certificate(
    T: VectorSet, parts: list[PartSolution], lower: float, upper: float
) -> Certificate:
    """Of version 4. It claims no upper bound unless it holds one for every part."""
    records = [
        _as_lists(part.exact.record) if part.exact else bracket_record(part.word, part.bound)
        for part in parts
    ]
    has_upper = upper < math.inf and all(record["kind"] != WITNESS for record in records)
    return header(T, [part.frame for part in parts], BRACKET_VERSION) | {
        "lower": repr(lower),
        "upper": repr(upper) if has_upper else None,
        "minimal": records,
    }


def bracket_record(word: Word, bound: UpperBound | None) -> dict[str, Any]:
    above = bound and bound.record
    return (above or {"kind": WITNESS}) | {"witness": word.record()}


def header(T: VectorSet, frames: list[Frame], version: int) -> Certificate:
    """A certificate without its claims, for exact data."""
    start = {
        "format": FORMAT,
        "version": version,
        "made_by": f"polyabsorb {__version__}",
        "name": T.input.title,
        "lower": None,
        "upper": None,
    }
    if (rows := exact_form(T)) is not None:
        return start | {
            "weights": list(rows.weights),
            "directions": [list(direction) for direction in rows.directions],
            "lengths_squared": [str(length) for length in rows.lengths_squared],
            "parts": [
                {"vectors": frame.indices.tolist(), "basis": list(map(list, frame.exact_basis))}
                for frame in frames
            ],
        }
    spelled = formula_form(T)
    assert spelled is not None
    return start | {
        "formulas": list(map(list, spelled.formulas)),
        "normalized": T.is_normalized,
        "parts": [{"vectors": frame.indices.tolist()} for frame in frames],
    }


def _as_lists(record: dict[str, Any]) -> dict[str, Any]:
    plain = {key: x.tolist() if isinstance(x, np.ndarray) else x for key, x in record.items()}
    return plain | ({"levels": list(map(_as_lists, plain["levels"]))} if "levels" in plain else {})
