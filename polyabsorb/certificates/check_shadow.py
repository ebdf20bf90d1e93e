"""The radius of one shadow of the polytope, from a tree of cones that covers it."""

from itertools import product
from typing import Any

import flint
import numpy as np

from polyabsorb.arithmetic.arrays import Exact, Ints
from polyabsorb.certificates import fields
from polyabsorb.certificates.check_rows import CHUNK, Inequalities, RowCheck
from polyabsorb.certificates.fields import require
from polyabsorb.runtime.budget import Budget

_MOST_LEVELS = 256
"""Each level adds a bit to every probe; this bounds the numbers that a certificate can ask for."""


def check_shadow(
    check: RowCheck, shadow: Any, stabiliser: dict[int, Exact], denominator: int
) -> None:
    """Prove that π_t P lies within `radius` of the origin. The `stabiliser` sends t to ±t."""
    part, width = check.part, check.part.rank - 1
    axes = fields.integers(fields.field(shadow, "axes"), (width, part.rank), "axes")
    require(not part.inner(axes, part.directions[check.t]).any(), "an axis is not in its shadow")
    require(flint.fmpz_mat(axes.tolist()).rank() == width, "the axes of a shadow are dependent")
    levels = fields.integer(shadow, "levels", 0)
    require(levels <= _MOST_LEVELS, f"'levels' must be at most {_MOST_LEVELS}")
    probes, cones, splits = _split_cones(
        axes << levels, fields.field(shadow, "splits"), check.budget
    )
    pole = fields.integers(fields.field(shadow, "pole"), (part.rank,), "pole") * part.weights
    for split in np.unique(splits[splits < -1]):
        check.budget.check("checking the radius")
        require(
            -2 - split in stabiliser, "a cone is left to a map that is no symmetry of its shadow"
        )
        rise = probes[cones[splits == split]] @ (pole @ stabiliser[-2 - split] - pole * denominator)
        require((rise > 0).all(), "a cone is left to a symmetry that does not raise all of it")
    leaves = cones[splits == -1]
    bounds = fields.integers(fields.field(shadow, "bounds"), (len(probes),), "bounds")
    claims = Inequalities(probes * denominator, bounds, check.images.scale << levels)
    check.require(claims, fields.field(shadow, "rows"), np.ones(len(probes), dtype=bool), "probe")
    apexes = fields.integers(fields.field(shadow, "apexes"), (len(leaves), part.rank), "apexes")
    for start in range(0, len(leaves), CHUNK):
        check.budget.check("checking the radius")
        apex, corners = apexes[start : start + CHUNK, None], leaves[start : start + CHUNK]
        allowed = part.inner(claims.normals[corners], apex) * check.radius
        claimed = bounds[corners] * claims.scale
        below = (allowed > 0) & (claimed * claimed * part.inner(apex, apex) < allowed * allowed)
        require(below.all(), f"the shadow along vector {check.t} may pass its radius")


def _split_cones(axes: Exact, listed: Any, budget: Budget) -> tuple[Exact, Ints, Exact]:
    """The probes, all cones and their splits. The cones that are not split cover the axes' span."""
    width = len(axes)
    probes = [sign * axis for axis in axes for sign in (1, -1)]
    cones = [
        [2 * k + negative for k, negative in enumerate(signs)]
        for signs in product((0, 1), repeat=width)
    ]
    midpoints: dict[frozenset[int], int] = {}
    splits = fields.integers(listed, (None,), "splits")
    for number, split in enumerate(splits):
        budget.check("checking the radius")
        require(number < len(cones) and split < width * width, "a split is out of range")
        cone = cones[number]
        if split < 0:
            continue
        first, second = divmod(split, width)
        middle = midpoints.setdefault(frozenset((cone[first], cone[second])), len(probes))
        if middle == len(probes):
            total = probes[cone[first]] + probes[cone[second]]
            require(not (total % 2).any(), "'levels' is too small for the splits")
            probes.append(total // 2)
        cones += [[*cone[:k], middle, *cone[k + 1 :]] for k in (first, second)]
    require(len(splits) == len(cones), "the cones of a shadow do not cover it")
    return np.array(probes), np.array(cones), splits
