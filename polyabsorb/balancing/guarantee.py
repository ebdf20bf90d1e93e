"""What the paper's theorems promise for a sequence's own vector set."""

import math
import warnings
from dataclasses import dataclass
from decimal import Context, Decimal
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from polyabsorb.arithmetic.grammar import SHORT_DIGITS
from polyabsorb.arithmetic.numbers import format_bound
from polyabsorb.errors import DataWarning, InputError, LimitError, NumericalError, OutOfTime
from polyabsorb.results import Result, warning_rows
from polyabsorb.runtime.budget import Budget
from polyabsorb.vectors.description import Input
from polyabsorb.vectors.vector_set import VectorSet

_SOLVED = "minimal set"
_FLOAT_SLACK = 1 + 1e-9
"""Greedy in doubles may pass G(T) by the rounding of its sums."""


class Reading(NamedTuple):
    """The options of `VectorSet` that say which set rounded rows stand for."""

    rank_tol: float | None = None
    exact: bool = False
    snap: bool = False


@dataclass(frozen=True, repr=False, eq=False)
class Guarantee(Result):
    """A bound on greedy's value for every sequence from T, scaled down or not.

    Attributes
    ----------
    upper : at least G(T), rounded up; infinite (null in JSON) if no bound was found.
    source : "minimal set" if that was found, or else the method that gave the bound, or "none".
    converged : whether `upper` is G(T) to a relative 1e-6.
    certified : whether `upper` is proved in exact arithmetic.
    input : which set T is: the longest row on each line, read as by `VectorSet`.
    warnings : what was assumed in reading it.
    """

    upper: float
    source: str
    converged: bool
    certified: bool
    input: Input | None = None
    warnings: tuple[str, ...] = ()

    def _rows(self) -> list[tuple[str, str]]:
        if math.isinf(self.upper):
            return [("guarantee", "none was found")]
        what = "G(T)" if self.converged else f"a bound on G(T), by {self.source}"
        proof = "certified" if self.certified else "not certified"
        return [
            *(self.input.to_table() if self.input else []),
            ("guarantee", f"{format_bound(self.upper, up=True)} ({what}, {proof})"),
            *warning_rows(self.warnings),
        ]


def guarantee_for(
    rows: list[list[Any]], dtype: np.dtype[Any], reading: Reading, value: float, budget: Budget
) -> Guarantee:
    """The best bound on G(rows) that the time allows; a warning says why if there is none.

    The rows came in an array of `dtype`, and greedy has reached `value` on multiples of them.
    """
    if not rows:
        return Guarantee(0.0, _SOLVED, converged=True, certified=True)
    cells = np.array(rows, dtype) if dtype.kind == "f" else [list(map(_as_typed, x)) for x in rows]
    try:
        bound = _bound(VectorSet(cells, **reading._asdict()), budget)
        if value > bound.upper * _FLOAT_SLACK:
            # Greedy has drawn on the last digits, so only the rows as written bound it.
            bound = _bound(VectorSet(cells, exact=True), budget)
    except (LimitError, NumericalError, OutOfTime) as error:
        message = "G(T) of the sequence was not computed: " + error.message
        warnings.warn(DataWarning(message), stacklevel=4)
        return Guarantee(math.inf, "none", converged=False, certified=False)
    except InputError as error:
        about = "the guarantee's T is the longest row on each line, in order of arrival: "
        raise InputError(about + error.message) from None
    return bound


def _bound(T: VectorSet, budget: Budget) -> Guarantee:
    from polyabsorb.minimal.minimal_set import minimal_set

    found = minimal_set(T, time_limit=budget.share(1).time_limit, progress=budget.progress)
    source = _SOLVED if all(part.is_whole for part in found.parts) else found.method
    return Guarantee(found.upper, source, found.converged, found.certified, T.input, T.warnings)


def _as_typed(number: Fraction | float) -> Fraction | float | Decimal:
    """A short decimal as one again, since its digits show whether it was rounded."""
    if not isinstance(number, Fraction) or number.denominator == 1:
        return number
    decimal = Context(prec=SHORT_DIGITS).divide(number.numerator, number.denominator)
    return decimal if decimal == number else number
