"""The exact values of formulas, in one field that grows to hold them all."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

import flint

from polyabsorb.arithmetic.cosines import cosine_degree
from polyabsorb.arithmetic.grammar import Undefined, value_of
from polyabsorb.arithmetic.number_fields import Field, FieldNumber
from polyabsorb.arithmetic.root_sums import split_square
from polyabsorb.runtime.lazy import cached_property
from polyabsorb.runtime.limits import Limit

MAX_FIELD_DEGREE = Limit("max-field-degree", 256)
MAX_FREE_NUMBERS = Limit("max-free-numbers", 32)
MAX_FORMULA_BITS = Limit("max-formula-bits", 100_000)
MAX_FORMULA_WORK = Limit("max-formula-work", 100_000_000)

_COSINES_SQUARED = {Fraction(1, 4): Fraction(1, 2), Fraction(1, 6): Fraction(3, 4)}
_RATIONAL_COSINES = {Fraction(0): 1, Fraction(1, 3): Fraction(1, 2), Fraction(1, 2): 0}
"""By Niven's theorem, these are all the rational cos² of rational multiples of π up to π/2."""
_COST_OF_STEP = 500
"""However small its numbers are, in bits of larger steps."""
_COST_OF_COSINE = 100
"""Times the squared degree, in bits of other steps."""
_MOST_MULTIPLE = 12
"""Angles are known to be related if they are multiples of one angle, up to this."""


@dataclass(frozen=True)
class _Plan:
    """What must be fixed before the first number is made."""

    n: int = 1
    roots: int = 1
    free: int = 1
    divisions: dict[int, int] = field(default_factory=dict)
    """Into how many parts the kth new angle is cut, so that later ones are multiples of a part."""


class _Replan(Exception):
    """The field has no room for a number. The argument is a plan that has."""


def exact_values(formulas: Sequence[str], work: Limit = MAX_FORMULA_WORK) -> list[FieldNumber]:
    """Raises `Undefined`, `Undecidable`, an OverflowError or a LimitError if one cannot be had.

    >>> half, root, cosine = exact_values(["1/2", "sqrt(5)", "cos(pi/5)"])
    >>> cosine == half * half * (1 + root), root
    (True, -1+4*cos(pi/5))
    """
    plan, spent = _Plan(), 0
    while True:
        numbers = _ExactNumbers(plan)
        numbers.field.work, numbers.field.most_work = spent, work
        try:
            values = {text: value_of(text, numbers) for text in dict.fromkeys(formulas)}
            numbers.field.most_work = None
            numbers.field.is_algebraic = all(x.is_algebraic for x in values.values())
            return [values[text] for text in formulas]
        except _Replan as change:
            plan, spent = change.args[0], numbers.field.work


class _ExactNumbers:
    def __init__(self, plan: _Plan) -> None:
        self.field = Field(plan.n, plan.roots, plan.free)
        self.of, self._plan = self.field.of, plan
        self._free: dict[Any, FieldNumber] = {}
        self._angles: list[FieldNumber] = []

    def checked(self, x: FieldNumber) -> FieldNumber:
        MAX_FORMULA_BITS.check(bits := x.height_bits(), "bits of a formula's exact value")
        self.field.spend(bits + _COST_OF_STEP)
        return x

    def _free_number(
        self, key: Any, name: Callable[[], str], value: Callable[[], Any]
    ) -> FieldNumber:
        if key not in self._free:
            MAX_FREE_NUMBERS.check(len(self._free) + 1, "unrelated angles and powers")
            if len(self._free) == self._plan.free:
                raise _Replan(replace(self._plan, free=2 * self._plan.free))
            self._free[key] = self.field.adjoin_free(name, value)
        return self._free[key]

    @cached_property
    def pi(self) -> FieldNumber:
        return self._free_number("pi", lambda: "pi", flint.arb.pi)

    def inverse(self, x: FieldNumber) -> FieldNumber:
        if not x:
            raise Undefined("divides by zero")
        return self.checked(x.inverse)

    def sqrt(self, x: FieldNumber) -> FieldNumber:
        if x.sign < 0:
            raise Undefined("takes the root of a negative number")
        if (found := self.field.root(x)) is not None:
            return found
        MAX_FIELD_DEGREE.check(2 * self.field.degree, "degree of the formulas' number field")
        if len(self.field.roots) == self._plan.roots:
            raise _Replan(replace(self._plan, roots=2 * self._plan.roots))
        if x.rational is not None:
            outside, inside = split_square(x.rational.numerator * x.rational.denominator)
            return self.field.adjoin_root(self.of(inside)) * outside / x.rational.denominator
        bottom = FieldNumber(self.field, x.bottom, self.field.one)
        return self.field.adjoin_root(x * bottom * bottom) / (bottom * bottom.sign)

    def power(self, base: FieldNumber, exponent: FieldNumber) -> FieldNumber:
        if not base:
            if exponent.sign <= 0:
                raise Undefined("raises zero to a power that is not positive")
            return base
        times, parts = (1, 1) if exponent.rational is None else exponent.rational.as_integer_ratio()
        while parts % 2 == 0:
            base, parts = self.checked(self.sqrt(base)), parts // 2
        if parts > 1 or exponent.rational is None:
            base = self._free_power(base, exponent / times if parts == 1 else 1 / self.of(parts))
        base, result = self.inverse(base) if times < 0 else base, self.of(1)
        for bit in f"{abs(times):b}":
            result = self.checked(result * result)
            result = self.checked(result * base) if bit == "1" else result
        return result

    def _free_power(self, base: FieldNumber, exponent: FieldNumber) -> FieldNumber:
        if base.sign < 0:
            raise Undefined("takes the root of a negative number")
        if base.rational == 1:
            return base
        if base.rational is not None and exponent.rational is not None:
            parts, sides = exponent.rational.denominator, base.rational.as_integer_ratio()
            if parts <= max(sides).bit_length():
                roots = [int(flint.fmpz(x).root(parts)) if x > 1 else x for x in sides]
                if all(root**parts == x for root, x in zip(roots, sides, strict=True)):
                    return self.of(Fraction(*roots))
        return self._free_number(
            (base, exponent),
            lambda: f"(({base})**({exponent}))",
            lambda: base.enclosure() ** exponent.enclosure(),
        )

    def cos(self, x: FieldNumber) -> FieldNumber:
        return self._cos(x, Fraction(0))

    def sin(self, x: FieldNumber) -> FieldNumber:
        return self._cos(x, Fraction(-1, 2))

    def tan(self, x: FieldNumber) -> FieldNumber:
        return self.sin(x) * self.inverse(self.cos(x))

    def _cos(self, x: FieldNumber, half_turns: Fraction) -> FieldNumber:
        """cos(x + half_turns·π)."""
        if "pi" in self._free and x.bottom.is_one():
            share = x.top[self.pi.top.monoms()[0]]
            x, half_turns = x - self.pi * share, half_turns + Fraction(int(share.p), int(share.q))
        if not x:
            return self._cos_pi(half_turns)
        cos, sin = self._turn(x)
        return self._cos_pi(half_turns) * cos - self._cos_pi(half_turns - Fraction(1, 2)) * sin

    def _cos_pi(self, half_turns: Fraction) -> FieldNumber:
        half_turns = min(half_turns % 2, -half_turns % 2)
        if 2 * half_turns > 1:
            return -self._cos_pi(1 - half_turns)
        if half_turns in _RATIONAL_COSINES:
            return self.of(_RATIONAL_COSINES[half_turns])
        if (k := half_turns * self._plan.n).denominator == 1:
            cosine = self.field.lifted(self.field.cosines.cos(int(k)))
            return FieldNumber(self.field, cosine, self.field.one)
        if self._plan.n == 1 and half_turns in _COSINES_SQUARED:  # As roots they read better.
            return self.sqrt(self.of(_COSINES_SQUARED[half_turns]))
        n = math.lcm(self._plan.n, half_turns.denominator)
        MAX_FIELD_DEGREE.check(cosine_degree(n), "degree of the formulas' number field")
        self.field.spend(_COST_OF_COSINE * cosine_degree(n) ** 2)
        raise _Replan(replace(self._plan, n=n))

    def _turn(self, x: FieldNumber) -> tuple[FieldNumber, FieldNumber]:
        """cos x and sin x, which are rational functions of the tangent of half a part of x."""
        for k, angle in enumerate(self._angles):
            if (ratio := _ratio(x, angle)) is not None:
                parts = self._plan.divisions.get(k, 1) * ratio.denominator
                if max(parts, abs(ratio.numerator)) > _MOST_MULTIPLE:
                    continue
                if ratio.denominator == 1:
                    return self._multiple(angle, ratio.numerator)
                raise _Replan(replace(self._plan, divisions=self._plan.divisions | {k: parts}))
        parts = self._plan.divisions.get(len(self._angles), 1)
        self._angles.append(x / parts)
        return self._multiple(x / parts, parts)

    def _multiple(self, angle: FieldNumber, times: int) -> tuple[FieldNumber, FieldNumber]:
        half = angle / 2
        tangent = self._free_number(half, lambda: f"tan({half})", lambda: half.enclosure().tan())
        scale = 1 / (1 + tangent * tangent)
        c, s, cos, sin = 2 * scale - 1, 2 * tangent * scale, self.of(1), self.of(0)
        for _ in range(abs(times)):
            cos, sin = cos * c - sin * s, sin * c + cos * s
        return cos, sin if times > 0 else -sin


def _ratio(a: FieldNumber, b: FieldNumber) -> Fraction | None:
    """a/b, if it is plainly rational."""
    ratio = a.top.leading_coefficient() / b.top.leading_coefficient()
    same = a.bottom == b.bottom and a.top == b.top * ratio
    return Fraction(int(ratio.p), int(ratio.q)) if same else None
