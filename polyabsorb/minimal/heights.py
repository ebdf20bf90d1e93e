"""The height ⟨u, x⟩ of a proved part's highest vertex, in exact arithmetic."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple, cast

import flint
import numpy as np

from polyabsorb.arithmetic.arrays import Floats
from polyabsorb.arithmetic.number_fields import Undecidable
from polyabsorb.arithmetic.numbers import Number
from polyabsorb.arithmetic.root_sums import RootSum
from polyabsorb.arithmetic.root_terms import root_terms
from polyabsorb.certificates.check_zonotope import zonotope_vertex
from polyabsorb.minimal.closed_forms.zonotope import ZonotopeSolution
from polyabsorb.minimal.exact_part import ExactPart
from polyabsorb.minimal.part_solution import PartSolution
from polyabsorb.minimal.words import Word
from polyabsorb.runtime.budget import Budget
from polyabsorb.vectors.vector_set import VectorSet, exact_form

if TYPE_CHECKING:  # At run time this would load the search.
    from polyabsorb.minimal.search.solution import ExactChambers, FoundSet

ROUNDING = 1e-13
"""What doubles may do to the height of a vertex, relative to G·‖u‖."""
_BITS = 192
_DOING = "comparing the heights of vertices"


class Height(NamedTuple):
    low: Number
    high: Number
    exact: RootSum | None = None


def height_of(value: RootSum) -> Height:
    return Height(*value.bounds(_BITS), value if value.is_algebraic else None)


def total(shares: list[Height]) -> Height:
    values = [share.exact for share in shares if share.exact is not None]
    exact = sum(values, RootSum()) if len(values) == len(shares) else None
    return Height(sum(x.low for x in shares), sum(x.high for x in shares), exact)


def greatest(rivals: list[Height]) -> Height:
    """It is exact if each rival is proved to be either lower than the best or equal to it."""
    best = max(rivals, key=lambda rival: rival.low)
    close = [rival for rival in rivals if rival.high >= best.low]
    is_decided = all(rival.exact == best.exact for rival in close)
    return Height(best.low, max(x.high for x in close), best.exact if is_decided else None)


def exact_direction(cells: Iterable[object]) -> list[RootSum] | None:
    """Each number as it prints; None unless all are sums of square roots."""
    entries = []
    for cell in cells:
        if (terms := root_terms(str(cell))) is None:
            return None
        entries.append(RootSum((r, flint.fmpq(*c.as_integer_ratio())) for r, c in terms))
    return entries


def rounding(part: PartSolution, direction: Floats) -> float:
    radius = part.upper if part.is_whole else part.radius_found
    return ROUNDING * radius * float(np.hypot.reduce(np.abs(direction)))


def highest(
    T: VectorSet, part: PartSolution, rough: Floats, direction: list[RootSum], budget: Budget
) -> tuple[Height, Floats, Callable[[], Word]]:
    """The greatest height in a proved part, a point that has it, and how to get its word.

    `rough` is the direction in doubles, which picks the few vertices that can win.
    """
    exact = part.exact
    assert exact is not None
    rates = _rates(T, part, direction)
    if not any(rate.terms for rate in rates):
        return height_of(RootSum()), np.zeros(part.frame.rank), lambda: part.word
    if isinstance(part, ZonotopeSolution):
        signs = _signs(part, exact, rates, budget)
        vertex = signs @ part.frame.coordinates
        height = height_of(_dot(rates, zonotope_vertex(exact.part, signs)))
        return height, vertex, partial(part.word_along, vertex)
    found, proof = cast("FoundSet", part), cast("ExactChambers", exact)
    rivals, heights = found.highest(part.frame.basis @ rough, 2 * rounding(part, rough)), []
    for element, row in rivals:
        budget.check(_DOING)
        point = proof.coordinates_of((element, int(found.solved.moves.wanted[row])))
        heights.append(height_of(_dot(rates, point)))
    element, row = rivals[max(range(len(rivals)), key=lambda k: heights[k].low)]
    vertex = found.group.matrices[element] @ found.orbit_points[row]
    return greatest(heights), vertex, partial(found.word_to, element, row)


def _rates(T: VectorSet, part: PartSolution, direction: list[RootSum]) -> list[RootSum]:
    """The height of each vector of the part's exact basis."""
    if (vectors := part.frame.in_field) is not None:  # Its field may hold the direction's roots.
        of = vectors.field.of
        direction = [RootSum((of(r), c) for r, c in u.terms.items()) for u in direction]
    rows = exact_form(T)
    units = [RootSum([(w, 1)]) for w in (rows.weights if rows else (1,) * T.ambient_dim)]
    weighted = [u * unit for u, unit in zip(direction, units, strict=True)]
    return [_combination(weighted, axis) for axis in part.frame.exact_basis]


def _signs(
    part: ZonotopeSolution, exact: ExactPart, rates: list[RootSum], budget: Budget
) -> Floats:
    """Those of the vectors' heights. Ties go the way of the first vertex, to give a vertex."""
    signs = np.sign(part.frame.units @ part.vertex)
    for t, vector in enumerate(exact.part.directions):
        budget.check(_DOING)
        low, high = _combination(rates, vector).bounds(_BITS)
        if low <= 0 <= high and low < high:
            raise Undecidable("the sign of a vector's height")
        signs[t] = 1 if low > 0 else -1 if high < 0 else signs[t]
    return signs


def _combination(sums: list[RootSum], factors: Iterable[Any]) -> RootSum:
    pairs = [(x, factor) for x, factor in zip(sums, factors, strict=True) if x.terms and factor]
    return RootSum((r, c * factor) for x, factor in pairs for r, c in x.terms.items())


def _dot(rates: list[RootSum], point: list[RootSum]) -> RootSum:
    return sum((a * b for a, b in zip(rates, point, strict=True) if a.terms), RootSum())
