"""Exact text for fractions of any length; `str` refuses more than 4,300 digits."""

from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from typing import Any

from polyabsorb.results import Result


def exact_text(value: Fraction) -> str:
    numerator, denominator = Decimal(value.numerator), Decimal(value.denominator)
    return f"{numerator}" if denominator == 1 else f"{numerator}/{denominator}"


@dataclass(frozen=True, repr=False, eq=False)
class LongResult(Result):
    """A result whose fractions may be of any length."""

    def to_dict(self) -> dict[str, Any]:
        texts: dict[str, Any] = {
            name: exact_text(value)
            for name, value in vars(self).items()
            if isinstance(value, Fraction)
        }
        return Result.to_dict(replace(self, **texts))
