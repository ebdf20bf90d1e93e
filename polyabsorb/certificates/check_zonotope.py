"""If T's own reflections preserve it, M_T is the zonotope Σ[−t, t]. They permute its vertices."""

from collections.abc import Iterable
from fractions import Fraction
from typing import Any

import numpy as np

from polyabsorb.arithmetic.arrays import Ints
from polyabsorb.arithmetic.root_sums import RootSum, as_root
from polyabsorb.certificates.fields import require
from polyabsorb.certificates.part import Part
from polyabsorb.runtime.budget import Budget

_BITS = 192


def zonotope_facts(
    part: Part, budget: Budget, least_bits: int = 0
) -> tuple[int, Fraction, Fraction, RootSum | None]:
    """The number of vertices, bounds on G², and G² itself if it is algebraic.

    The vertices are as many as the reflections' group has elements. Its order is the size of a
    vector's orbit times the order for the vectors orthogonal to it (Steinberg).
    """
    mirrors, count = _reflections(part, budget), 1
    left: Ints = np.arange(part.count)
    while len(left):
        orbit = left[:1]
        while len(larger := np.unique(mirrors[np.ix_(left, orbit)])) > len(orbit):
            orbit = larger
        count *= 2 * len(orbit)
        left = left[1:][mirrors[left[0], left[1:]] == left[1:]]
    square = vertex_norm_squared(part)
    return count, *square.bounds(max(_BITS, least_bits)), square if square.is_algebraic else None


def zonotope_radius_squared(part: Part, budget: Budget, bits: int) -> Fraction:
    """Rounded up, to so many bits."""
    _reflections(part, budget)
    return vertex_norm_squared(part).bounds(bits)[1]


def zonotope_vertex(part: Part, signs: Iterable[Any]) -> list[RootSum]:
    """The coordinates of Σ signs[t] · t."""
    sums: dict[Any, Any] = {}
    for t, sign in enumerate(signs):
        radicand, factor = as_root(part.scale_squared(t))
        sums[radicand] = sums.get(radicand, 0) + part.directions[t] * (factor * int(sign))
    return [RootSum((r, column[k]) for r, column in sums.items()) for k in range(part.rank)]


def vertex_norm_squared(part: Part) -> RootSum:
    """Of the vertex whose signs make each first non-zero coordinate positive."""
    signs = (1 if next(filter(None, direction)) > 0 else -1 for direction in part.directions)
    pairs = zip(zonotope_vertex(part, signs), part.weights, strict=True)
    return sum((x * x * RootSum([(1, weight)]) for x, weight in pairs), RootSum())


def _reflections(part: Part, budget: Budget) -> Ints:
    """(n, n) where the reflection in the row's vector sends the column's, up to sign.

    If r and s preserve the set, so does r·s·r, the reflection in the image of s under r.
    """
    rows: dict[int, Ints] = {}
    tested = []
    for mirror in range(part.count):
        if mirror not in rows:
            budget.check("checking the reflections")
            images = part.reflected(mirror)
            for t, image in enumerate(images):
                require(
                    image is not None, f"a reflection sends vector {t} of its part out of the set"
                )
            rows[mirror] = np.array(images)
            tested.append(rows[mirror])
            known = list(rows)
            for s in known:
                for r in tested:
                    if r[s] not in rows:
                        rows[r[s]] = r[rows[s][r]]
                        known.append(r[s])
    return np.array([rows[mirror] for mirror in range(part.count)])
