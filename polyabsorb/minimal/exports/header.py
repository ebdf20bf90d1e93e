"""How a certificate states a part and its symmetries."""

from typing import Any

import numpy as np

from polyabsorb.certificates.part import FormulaPart, Part
from polyabsorb.vectors.frame import Frame
from polyabsorb.vectors.symmetry import Symmetries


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
