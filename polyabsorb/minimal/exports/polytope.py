"""An absorbing polytope in T's coordinates: the product of one for each part."""

from fractions import Fraction
from typing import Any, cast

import numpy as np

from polyabsorb.arithmetic import integers
from polyabsorb.arithmetic.arrays import Exact, Floats
from polyabsorb.minimal.closed_forms.zonotope import ZonotopeSolution
from polyabsorb.minimal.exports.outer import exact_inequalities
from polyabsorb.minimal.found_points import FoundPoints
from polyabsorb.minimal.part_solution import PartSolution
from polyabsorb.runtime.budget import Budget
from polyabsorb.vectors.vector_set import VectorSet, exact_form


def float_outer(parts: list[PartSolution], budget: Budget) -> tuple[Floats, Floats, Any]:
    """A, b and the equations of span T, from each part's inequalities."""
    systems = [part.inequalities(budget) for part in parts]
    normals = [A @ part.frame.basis for part, (A, _) in zip(parts, systems, strict=True)]
    basis = np.concatenate([part.frame.basis for part in parts])
    across = np.linalg.svd(basis)[2][len(basis) :]
    equations = (across, np.zeros(len(across))) if len(across) else None
    return np.concatenate(normals), np.concatenate([b for _, b in systems]), equations


def exact_outer(
    T: VectorSet, parts: list[PartSolution], budget: Budget
) -> tuple[Exact, Exact, Any] | None:
    """The same in integers and fractions; None unless T's directions are rational."""
    if (rows := exact_form(T)) is None or set(rows.weights) != {1}:
        return None
    normals = []
    offsets: list[Fraction] = []
    for part in parts:
        if isinstance(part, ZonotopeSolution):
            inside, bounds = part.exact_inequalities(budget)
        else:
            inside, bounds = exact_inequalities(cast(FoundPoints, part), budget)
        normals.append(np.array(inside, object) @ np.array(part.frame.exact_basis, object))
        offsets += bounds
    basis = [axis for part in parts for axis in part.frame.exact_basis]
    across = integers.null_space(basis, T.ambient_dim)
    equations = (np.array(across, object), [0] * len(across)) if across else None
    return np.concatenate(normals), np.array(offsets, object), equations
