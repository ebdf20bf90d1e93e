"""The one writer of certificates, from parts that are solved already."""

from fractions import Fraction
from typing import Any

import numpy as np

from polyabsorb.arithmetic.numbers import float_bound, sqrt_bounds
from polyabsorb.certificates.check_witness import reached_squared
from polyabsorb.certificates.checker import BRACKET_VERSION, FORMAT, FORMULA_VERSION
from polyabsorb.certificates.exact.check import Facts
from polyabsorb.minimal.exports.header import checker_part
from polyabsorb.minimal.part_solution import PartSolution
from polyabsorb.minimal.witness import KEPT_BY_STEPS
from polyabsorb.runtime.budget import Budget
from polyabsorb.vectors.vector_set import VectorSet, exact_form, formula_form
from polyabsorb.version import __version__

Certificate = dict[str, Any]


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
    T: VectorSet, parts: list[PartSolution], lower: float, upper: float
) -> Certificate:
    """Of version 3, where every part is proved."""
    facts = facts_of(parts)
    return _header(T, parts, FORMULA_VERSION) | {
        "lower": repr(lower),
        "upper": repr(upper),
        "radius_squared": facts.text,
        "n_vertices": facts.n_vertices,
        "minimal": [_as_lists(part.exact.record) for part in parts if part.exact],
    }


def lower_certificate(T: VectorSet, parts: list[PartSolution], lower: float) -> Certificate:
    """Of version 1, with the witness alone, for rational directions."""
    certificate = _header(T, parts, BRACKET_VERSION)
    for record, part in zip(certificate["parts"], parts, strict=True):
        record |= {"witness": _rules(part), "outer": None}
    return certificate | {"lower": repr(lower)}


def _header(T: VectorSet, parts: list[PartSolution], version: int) -> Certificate:
    """A certificate without its claims, for exact data."""
    frames = [part.frame for part in parts]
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


def _rules(part: PartSolution) -> list[dict[str, Any]]:
    return [{"items": list(items), "repeat": repeat} for items, repeat in part.word.rules]


def _as_lists(record: dict[str, Any]) -> dict[str, Any]:
    plain = {key: x.tolist() if isinstance(x, np.ndarray) else x for key, x in record.items()}
    return plain | ({"levels": list(map(_as_lists, plain["levels"]))} if "levels" in plain else {})
