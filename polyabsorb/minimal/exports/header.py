"""How a certificate states T, its parts and their symmetries."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from polyabsorb.certificates.checker import FORMAT, FORMULA_VERSION
from polyabsorb.certificates.part import FormulaPart, Part
from polyabsorb.errors import InputError
from polyabsorb.vectors.frame import Frame
from polyabsorb.vectors.symmetry import Symmetries
from polyabsorb.vectors.vector_set import VectorSet, exact_form, formula_form
from polyabsorb.version import __version__


def header(T: VectorSet, frames: Iterable[Frame], version: int) -> dict[str, Any]:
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
    if version < FORMULA_VERSION:
        raise InputError(
            f"a certificate of version {version} cannot state T, whose directions are irrational; "
            f"version {FORMULA_VERSION} can"
        )
    return start | {
        "formulas": list(map(list, spelled.formulas)),
        "normalized": T.is_normalized,
        "parts": [{"vectors": frame.indices.tolist()} for frame in frames],
    }


def checker_part(frame: Frame) -> Part:
    """The part that the checker reads from `header`."""
    if frame.in_field is not None:
        return FormulaPart.of(frame.in_field)
    vectors = frame.exact
    assert vectors is not None
    return Part(vectors.matrix, list(vectors.lengths_squared), np.array(vectors.weights, object))


def symmetry_record(group: Symmetries) -> dict[str, Any]:
    """For a group that `rational_subgroup` has passed."""
    if group.frame.in_field is not None:
        return {"symmetries": (group.images + len(group.frame) * (group.signs < 0)).tolist()}
    matrices, denominator = group.exact_matrices
    return {"symmetries": matrices.tolist(), "denominator": denominator}
