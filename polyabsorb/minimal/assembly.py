"""The minimal set of T is the product of its orthogonal parts' sets. This puts them together."""

import math
from functools import reduce
from typing import Any

import numpy as np

from polyabsorb.arithmetic import integers
from polyabsorb.arithmetic.arrays import Exact, Floats
from polyabsorb.minimal.part_solution import (
    PartSolution,
    most_listed,
)
from polyabsorb.runtime.budget import Budget
from polyabsorb.vectors.vector_set import VectorSet, exact_form

_SAMPLE_PAIRS = 10_000


def is_sample(parts: list[PartSolution]) -> bool:
    """Whether `inner_points` leaves out some of the points that the parts' distances are from."""
    if any(part.is_sample for part in parts):
        return True
    count = math.prod(len(part.hull_points) for part in parts) if len(parts) > 1 else 0
    return count > most_listed(parts[0].frame.basis.shape[1])


def sums(clouds: list[Exact]) -> Exact:
    """All sums of one row of each, the last cloud's changing fastest."""
    return reduce(lambda a, b: (a[:, None] + b).reshape(-1, a.shape[1]), clouds)


def inner_points(parts: list[PartSolution]) -> Floats:
    """Sums of one point from each part, in T's coordinates; a seeded sample if too many."""
    clouds = [part.hull_points @ part.frame.basis for part in parts]
    most = most_listed(clouds[0].shape[1])
    if len(clouds) == 1 or math.prod(map(len, clouds)) <= most:
        return sums(clouds)
    random = np.random.default_rng(0)
    half = np.zeros((min(_SAMPLE_PAIRS, most // 20), clouds[0].shape[1]))
    for cloud in clouds:
        picks = random.integers(len(cloud), size=len(half))
        picks[0] = np.linalg.norm(cloud, axis=1).argmax()
        half += cloud[picks]
    return np.concatenate([half, -half])


def float_outer(parts: list[PartSolution], budget: Budget) -> tuple[Floats, Floats, Any]:
    """A, b and the equations of span T, from each part's inequalities."""
    systems = [part.inequalities(budget) for part in parts]
    normals = np.concatenate(
        [A @ part.frame.basis for part, (A, _) in zip(parts, systems, strict=True)]
    )
    basis = np.concatenate([part.frame.basis for part in parts])
    across = np.linalg.svd(basis)[2][len(basis) :]
    equations = (across, np.zeros(len(across))) if len(across) else None
    return normals, np.concatenate([b for _, b in systems]), equations


def exact_outer(T: VectorSet, parts: list[Any], budget: Budget) -> tuple[Exact, Exact, Any] | None:
    """The same in integers and fractions; None unless T's directions are rational."""
    from polyabsorb.minimal.exports.outer.inequalities import exact_inequalities

    rows = exact_form(T)
    if rows is None or set(rows.weights) != {1}:
        return None
    normals = []
    offsets: list[Any] = []
    for part in parts:
        own = getattr(part, "exact_inequalities", None)
        inside, bounds = own(budget) if own else exact_inequalities(part, budget)
        normals.append(
            np.array(inside, dtype=object) @ np.array(part.frame.exact_basis, dtype=object)
        )
        offsets += bounds
    basis = [axis for part in parts for axis in part.frame.exact_basis]
    across = integers.null_space(basis, T.ambient_dim)
    equations = (np.array(across, dtype=object), [0] * len(across)) if across else None
    return np.concatenate(normals), np.array(offsets, dtype=object), equations
