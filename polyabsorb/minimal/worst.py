"""The farthest that greedy gets along a direction, or in any one coordinate.

That is M_T's support, which is the sum of its orthogonal parts' supports.
"""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from polyabsorb.arithmetic.arrays import Floats
from polyabsorb.arithmetic.number_fields import Undecidable
from polyabsorb.arithmetic.numbers import float_bound, format_interval
from polyabsorb.arithmetic.root_sums import RootSum
from polyabsorb.certificates.check_witness import reached_point
from polyabsorb.certificates.exact.check import LONGEST_TEXT
from polyabsorb.certificates.exact.points import TooLong
from polyabsorb.errors import InputError, OutOfTime
from polyabsorb.messages import Option, naming
from polyabsorb.minimal import heights
from polyabsorb.minimal.exports.header import checker_part
from polyabsorb.minimal.part_solution import PartSolution
from polyabsorb.minimal.request import DEFAULT_TOL, Request
from polyabsorb.minimal.witness import Witness
from polyabsorb.minimal.words import Word
from polyabsorb.polytopes.inputs import as_stack
from polyabsorb.results import NOT_IN_JSON, Result, figure_text, value_text
from polyabsorb.runtime.budget import Budget
from polyabsorb.vectors.finding import Finding, about
from polyabsorb.vectors.vector_set import VectorSet

_LEFT_TO_STEPS = 1 - 1e-9
"""A shorter word is used if its steps still reach this share of the point's norm."""
_BOUNDS_SHARE = 0.5
"""Of the time, for the upper ends; the rest is for the far walks."""
_MOST_SHOWN = 12


@dataclass(frozen=True, repr=False, eq=False)
class Worst(Finding):
    """lower ≤ the greatest ⟨u, x⟩, or the largest coordinate, that greedy approaches ≤ upper.

    Attributes
    ----------
    lower, upper : float
        Rounded outward.
    value : Fraction, str or None
        The exact value, where M_T is proved: a Fraction, or else a formula in Python's syntax such
        as ``"3+2*sqrt(2)"``. None for float data, for a bracket, and past 10,000 characters.
    converged : bool
        Whether the ends are as close as `tol` asked of G(T).
    lower_certified, certified : bool
        Whether `lower` is proved, and whether both ends are.
    norm : "max" or None
    direction : tuple of float
        u as it was given, not scaled to length 1. For a norm, the axis of the largest coordinate.
    point : tuple of float
        A point of M_T at which `lower` is reached.
    witness : Witness
        A greedy sequence that ends at `point`, to about 1e-11 of G(T).
    """

    lower: float
    upper: float
    value: Fraction | str | None
    converged: bool
    lower_certified: bool
    certified: bool
    norm: str | None
    direction: tuple[float, ...]
    point: tuple[float, ...]
    witness: Witness = field(metadata=NOT_IN_JSON)

    @property
    def text(self) -> str:
        """The value with its standing, for a row of a table."""
        standing = "proved" if self.certified else "floating point"
        if self.lower_certified and not self.certified:
            standing = "lower end proved; upper end in floating point"
        if not self.converged:
            return f"in {format_interval(self.lower, self.upper)}  ({standing}; NOT CONVERGED)"
        if self.value is not None:
            return f"{value_text(self.value, self.lower)}  ({standing})"
        figure = figure_text(self.lower, self.upper)
        return f"{'in' if figure.startswith('[') else '≈'} {figure}  ({standing})"

    def _findings(self) -> list[tuple[str, str]]:
        label = "largest coordinate" if self.norm else f"worst along {_shown(self.direction)}"
        return [(label, self.text), ("reached at", _shown(self.point))]


@dataclass(frozen=True, repr=False, eq=False)
class WithWorst(Result):
    """A result as a command shows it when the worst case is asked for too."""

    result: Result
    worst: Worst

    @property
    def warnings(self) -> tuple[str, ...]:
        return getattr(self.result, "warnings", ())

    def to_dict(self) -> dict[str, Any]:
        return self.result.to_dict() | {"worst": self.worst.to_dict()}

    def _rows(self) -> list[tuple[str, str]]:
        own = [row for row in self.worst.to_table() if row[0] not in ("T", "warning")]
        return [*self.result.to_table(), ("", ""), *own]


def _shown(vector: Sequence[float]) -> str:
    noise = heights.ROUNDING * max(map(abs, vector))
    entries = [f"{x:.7g}" if abs(x) > noise else "0" for x in vector[:_MOST_SHOWN]]
    return f"({', '.join(entries)}{', …' * (len(vector) > _MOST_SHOWN)})"


def checked_question(T: VectorSet, direction: ArrayLike | None, norm: str | None) -> Floats:
    """The directions to try, as rows. M_T is symmetric, so the axes serve for the norm."""
    if (direction is None) == (norm is None):
        options = Option("direction"), Option("norm", "max")
        raise InputError("the worst case needs one sense" + naming(": either {} or {}", *options))
    if direction is None:
        if norm != "max":
            raise InputError(f"the norm must be 'max', not {norm!r}; the Euclidean one gives G(T)")
        return np.eye(T.ambient_dim)
    rows, single = as_stack(direction, "the direction", T.ambient_dim, exact=False)
    if not single or not rows.any():
        raise InputError("the direction must be one vector, and not zero")
    return rows


def find_worst(
    T: VectorSet,
    parts: list[PartSolution],
    radius: float,
    direction: ArrayLike | None,
    norm: str | None,
    tol: float,
    budget: Budget,
) -> Worst:
    """Only the directions whose quick upper bound passes the best so far are worked out.

    `radius` is an upper bound on G(T).
    """
    rows = checked_question(T, direction, norm)
    given = rows if direction is None else np.array([direction], object)
    for_bounds = budget.share(_BOUNDS_SHARE)
    bounds = [[_ceiling(part, u, radius, for_bounds) for part in parts] for u in rows]
    ceilings = list(map(sum, bounds))
    order = sorted(range(len(rows)), key=ceilings.__getitem__, reverse=True)
    tried: dict[int, list[_Reach]] = {}
    totals: dict[int, heights.Height] = {}
    for k in order:
        if totals and (budget.expired or ceilings[k] < max(x.low for x in totals.values())):
            totals[k] = heights.Height(0.0, ceilings[k])
            break
        exact = heights.exact_direction(given[k])
        tried[k] = [
            _reach(T, part, rows[k], exact, ceiling, budget)
            for part, ceiling in zip(parts, bounds[k], strict=True)
        ]
        totals[k] = heights.total([reach.height for reach in tried[k]])
    best, height = max(tried, key=lambda k: totals[k].low), heights.greatest(list(totals.values()))
    pairs = [pair for pair in zip(parts, tried[best], strict=True) if pair[1].point.any()]
    point = sum((x.point @ part.frame.basis for part, x in pairs), np.zeros(T.ambient_dim))
    words = [(part.frame.indices, reach.word()) for part, reach in pairs]
    lower = float_bound(height.low, up=False)
    upper = float_bound(height.high, up=True) if height.high < math.inf else math.inf
    return Worst(
        lower=lower,
        upper=upper,
        value=_value(height.exact),
        converged=upper - lower <= (tol or DEFAULT_TOL) * lower,
        lower_certified=all(reach.is_proved for reach in tried[best]),
        certified=all(part.exact is not None for part in parts),
        norm=norm,
        direction=tuple(rows[best].tolist()),
        point=tuple(point.tolist()),
        witness=Witness(T, words, Request(tol).word_loss, math.hypot(*point) * _LEFT_TO_STEPS),
        **about(T),
    )


def _value(exact: RootSum | None) -> Fraction | str | None:
    if exact is None or len(text := str(exact)) > LONGEST_TEXT:
        return None
    return text if exact.rational is None else exact.rational


class _Reach(NamedTuple):
    """One part's share. The point is in the part's frame, and its word is written on request."""

    height: heights.Height
    point: Floats
    word: Callable[[], Word]
    is_proved: bool


def _ceiling(part: PartSolution, direction: Floats, radius: float, budget: Budget) -> float:
    """An upper bound on the part's support, in floating point."""
    inside = part.frame.basis @ direction
    size = math.hypot(*inside)
    if size and (part.is_whole or not budget.expired):  # C_T's support may take seconds.
        radius = min(radius, part.support_bound(inside / size))
    return (radius * size if size else 0.0) + heights.rounding(part, direction)


def _reach(
    T: VectorSet,
    part: PartSolution,
    direction: Floats,
    exact: list[RootSum] | None,
    ceiling: float,
    budget: Budget,
) -> _Reach:
    if exact is not None and part.exact is not None:
        with suppress(TooLong, Undecidable, OutOfTime):
            return _Reach(*heights.highest(T, part, direction, exact, budget), True)
    inside = part.frame.basis @ direction
    if not inside.any():
        return _Reach(heights.Height(0.0, ceiling), inside, lambda: part.word, True)
    unit = inside / math.hypot(*inside)
    word = cache(partial(part.word_along, unit))
    point = part.farthest(unit) if part.is_whole else _end_of(part, word())
    low = max(float(inside @ point) - heights.rounding(part, direction), 0.0)
    is_proved = part.exact is not None if part.is_whole else part.frame.is_exact
    return _Reach(heights.Height(low, max(low, ceiling)), point, word, is_proved)


def _end_of(part: PartSolution, word: Word) -> Floats:
    """For exact data the checker replays the word, so only the last rounding is in doubt."""
    if not part.frame.is_exact:
        return word.end()
    return np.array(reached_point(checker_part(part.frame), word.record(), Budget()), float)
