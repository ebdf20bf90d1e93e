"""The facets and the volume of a part's exact minimal set, from the hull of its vertices."""

import math
from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from polyabsorb.certificates.exact.points import TooLong
from polyabsorb.errors import LimitError, OutOfTime
from polyabsorb.minimal.exact_part import ExactPart
from polyabsorb.polytopes.polytope import Polytope, hull_of, relative_volume_of
from polyabsorb.runtime.budget import Budget

_EXACT_SECONDS = 4.0
"""An exact hull, and then an exact volume, count as cheap if each takes no longer."""


class Facets(NamedTuple):
    n_facets: int | None  # None if floats could not even tell all the vertices apart
    is_exact: bool
    volume: float
    volume_squared: Fraction | None


def facets_of(part: ExactPart, budget: Budget) -> Facets:
    assert part.frame.exact is not None
    count = None
    with suppress(LimitError, OutOfTime, TooLong):
        if (exact := _up_to_scale(part, _cheap(budget))) is not None:
            polytope, radicand = exact
            count = len(hull_of(polytope, _cheap(budget)).constraints.b)
            scale = radicand**part.frame.rank * math.prod(part.frame.exact.weights)
            square = Fraction(relative_volume_of(polytope, _cheap(budget))) ** 2 * scale
            root = math.exp((math.log(square.numerator) - math.log(square.denominator)) / 2)
            return Facets(count, True, root, square)
    rounded = Polytope.from_vertices(part.vertices, exact=False)
    volume = float(relative_volume_of(rounded, budget))
    if count is None and rounded.n_vertices == part.facts.n_vertices:
        return Facets(rounded.n_facets, False, volume, None)
    return Facets(count, count is not None, volume, None)


def _cheap(budget: Budget) -> Budget:
    return budget.share(min(0.5, _EXACT_SECONDS / max(budget.remaining, _EXACT_SECONDS)))


def _up_to_scale(part: ExactPart, budget: Budget) -> tuple[Polytope, int] | None:
    """A rational polytope P and an r with M = √r·P in the frame's exact basis, if any."""
    rows, radicands = [], set[int]()
    for vertex in range(part.facts.n_vertices):
        budget.check("listing the vertices")
        point = part.coordinates(vertex)
        radicands.update(*(x.terms for x in point))
        if len(radicands) > 1:
            return None
        rows.append([x.coefficient(*radicands) for x in point])
    return Polytope.from_vertices(np.array(rows), exact=True), radicands.pop()
