"""Exact real numbers: the field that some formulas generate.

A number is a quotient of polynomials in the field's generators: square roots, one 2·cos(π/n), and
*free* numbers such as π, of which no relation is known. It is zero if its polynomial reduces to
zero, and not zero if a ball around it leaves zero out. Without free numbers one of the two always
holds, since a root is adjoined only if the field lacks it. With them, a test can be `Undecidable`.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import lru_cache, total_ordering
from typing import Any, TypeAlias

import flint

from polyabsorb.arithmetic.balls import Sign, ball_precision, ends, sign_of
from polyabsorb.arithmetic.cosines import cosines, power_as_cosines
from polyabsorb.errors import LimitError, NumericalError
from polyabsorb.runtime.lazy import cached_property
from polyabsorb.runtime.limits import Limit

MAX_FIELD_STEP = Limit("max-field-step", 100_000_000)

Polynomial: TypeAlias = Any
_WORD = 64
_SPARE_BITS = 4_096
"""A ball that still holds zero at this many bits, and four for each of the number's, gives up."""
_SHOWN = 120


class Undecidable(NumericalError):
    """The message names an equality that nothing settles, or a step that is too large."""


class Field:
    """Later roots come first in the ring, so that division by a relation removes a square."""

    def __init__(self, n: int, most_roots: int, most_free: int) -> None:
        self.cosines, self._theta = cosines(n), most_roots
        self.ring = flint.fmpq_mpoly_ctx.get(("g", most_roots + 1 + most_free), "lex")
        self.one, self.gens = self.ring.constant(1), self.ring.gens()
        self.roots: list[FieldNumber] = []
        """The radicands."""
        self.work = 0
        """The bits that all steps so far were expected to make."""
        self.most_work: Limit | None = None
        self._relations = [self.lifted(self.cosines.minimal)] * (self.cosines.degree > 1)
        self._free = range(most_roots + 1, len(self.gens))
        self._names: dict[int, Callable[[], str]] = {}
        self._values: dict[int, Callable[[], Any]] = {
            self._theta: lambda: 2 * flint.arb.cos_pi_fmpq(flint.fmpq(1, n))
        }
        self._power = lru_cache(1 << 14)(self._power_ball)
        self.root = lru_cache(1 << 14)(self._positive_root)

    @property
    def degree(self) -> int:
        return self.cosines.degree << len(self.roots)

    is_algebraic = True
    """Whether every number in use is, so that no test is `Undecidable`; set by whoever fills it."""

    def spend(self, bits: int) -> None:
        self.work += bits
        if self.most_work is not None:
            self.most_work.check(self.work, "work on the formulas")
        try:
            MAX_FIELD_STEP.check(bits, "bits of one step in exact arithmetic")
        except LimitError as error:
            raise Undecidable(str(error)) from None

    def of(self, rational: Any) -> "FieldNumber":
        if isinstance(rational, Fraction):
            rational = flint.fmpq(rational.numerator, rational.denominator)
        return FieldNumber(self, self.one * rational, self.one)

    def lifted(self, in_theta: flint.fmpq_poly) -> Polynomial:
        before, after = (0,) * self._theta, (0,) * (len(self.gens) - self._theta - 1)
        terms = enumerate(in_theta.coeffs())
        return self.ring.from_dict({(*before, k, *after): c for k, c in terms if c})

    def _lowered(self, polynomial: Polynomial) -> flint.fmpq_poly:
        lowered = flint.fmpq_poly()
        for powers, value in polynomial.terms():
            lowered[int(powers[self._theta])] = value
        return lowered

    def adjoin_root(self, radicand: "FieldNumber") -> "FieldNumber":
        """The root of a positive number without a denominator, which the field lacks."""
        place = self._theta - 1 - len(self.roots)
        self.roots.append(radicand)
        self._relations.insert(0, self.gens[place] ** 2 - radicand.top)
        self.root.cache_clear()
        return self._adjoin(place, lambda: f"sqrt({radicand})", lambda: radicand.enclosure().sqrt())

    def adjoin_free(self, name: Callable[[], str], value: Callable[[], Any]) -> "FieldNumber":
        return self._adjoin(next(k for k in self._free if k not in self._names), name, value)

    def _adjoin(
        self, place: int, name: Callable[[], str], value: Callable[[], Any]
    ) -> "FieldNumber":
        self._names[place], self._values[place] = name, value
        return FieldNumber(self, self.gens[place], self.one)

    def has_free(self, polynomial: Polynomial) -> bool:
        """Whether a free number occurs in it, be it under a root."""
        degrees = polynomial.degrees()
        return any(degrees[k] > 0 for k in self._free) or any(
            degrees[self._theta - 1 - k] > 0 and not radicand.is_algebraic
            for k, radicand in enumerate(self.roots)
        )

    def product(self, a: Polynomial, b: Polynomial) -> Polynomial:
        if a.is_constant() or b.is_constant():
            return a * b
        self.spend(len(a) * len(b) * _WORD)
        product = a * b
        for relation in self._relations:
            product %= relation
        return product

    def quotient(self, top: Polynomial, bottom: Polynomial) -> "FieldNumber":
        """In lowest terms. The bottom holds free numbers only, and its value is not zero."""
        self.spend(_dense_bits(top, bottom))
        common = top.gcd(bottom) * bottom.leading_coefficient()
        top, bottom = top / common, bottom / common
        return FieldNumber(self, top, self.one if bottom.is_one() else bottom)

    def rationalised(self, number: Polynomial) -> tuple[Polynomial, Polynomial]:
        """A factor that rids the number of roots and cosines, and the product."""
        factor = self.one
        for place in range(self._theta):
            if number.degrees()[place] > 0:
                twin = number - 2 * self.gens[place] * number.derivative(place)
                factor, number = self.product(factor, twin), self.product(number, twin)
        if number.degrees()[self._theta] <= 0:
            return factor, number
        if not self.has_free(number):
            inverse = self.lifted(self.cosines.inverse(self._lowered(number)))
            return self.product(factor, inverse), self.one
        others, images = self.one, list(self.gens)
        for k in self.cosines.conjugates[1:]:
            images[self._theta] = self.lifted(2 * self.cosines.cos(k))
            others = self.product(others, number.compose(*images) % self._relations[-1])
        return self.product(factor, others), self.product(number, others)

    def _positive_root(self, number: "FieldNumber") -> "FieldNumber | None":
        """The root of a positive number, if it is found in the field."""
        found = self._root(number, len(self.roots))
        return None if found is None else found * found.sign

    def _root(self, number: "FieldNumber", depth: int) -> "FieldNumber | None":
        """If (p + q·g)² = a + b·g, then p² is half of a ± √(a² − b²·g²), and q = b/2p."""
        if not depth:
            top = self._root_without_roots(self.product(number.top, number.bottom))
            return None if top is None else self.quotient(top, number.bottom)
        place, radicand = self._theta - depth, self.roots[depth - 1]
        g = FieldNumber(self, self.gens[place], self.one)
        b = self.quotient(number.top.derivative(place), number.bottom)
        if not b:
            if (p := self._root(number, depth - 1)) is not None:
                return p
            q = self._root(number * radicand, depth - 1)
            return None if q is None else q / g
        a = number - b * g
        if (norm := self._root(a * a - b * b * radicand, depth - 1)) is not None:
            for half in ((a + norm) / 2, (a - norm) / 2):
                if p := self._root(half, depth - 1):
                    return p + b * g / (2 * p)
        return None

    def _root_without_roots(self, number: Polynomial) -> Polynomial | None:
        if number.is_zero():
            return number
        self.spend(_bits(number))
        if self.has_free(number):  # Only a rational polynomial's square, times a constant's.
            self.spend(_dense_bits(number, number))
            scale, factors = number.factor_squarefree()
            if any(power % 2 for _, power in factors):
                return None
            root = self._root_without_roots(self.one * scale)
            halves = (factor ** (power // 2) for factor, power in factors)
            return None if root is None else self.product(root, math.prod(halves, start=self.one))
        if number.is_constant():
            value = number.leading_coefficient()
            if (whole := value.p * value.q) > 0 and whole.isqrt() ** 2 == whole:
                return self.one * whole.isqrt() / value.q
        if self.cosines.degree == 1:
            return None
        root = self.cosines.root(self._lowered(number), self.spend)
        return None if root is None else self.lifted(root)

    def enclosure(self, polynomial: Polynomial) -> Any:
        total, bits = flint.arb(0), flint.ctx.prec
        for powers, value in polynomial.terms():
            for place, power in enumerate(powers):
                if power:
                    value = self._power(place, power, bits) * value
            total += value
        return total

    def _power_ball(self, place: int, power: int, bits: int) -> Any:
        return self._values[place]() if power == 1 else self._power(place, 1, bits) ** power

    def text(self, polynomial: Polynomial) -> str:
        """In Python's syntax, with cosines in place of the powers of θ."""
        gathered: dict[tuple[int, ...], Any] = defaultdict(int)
        for powers, value in polynomial.terms():
            for k, weight in power_as_cosines(int(powers[self._theta])).items():
                key = (*powers[: self._theta], k, *powers[self._theta + 1 :])
                gathered[key] += value * weight
        return sum_text(
            (value, [self._factor_text(*pair) for pair in enumerate(powers) if pair[1]][::-1])
            for powers, value in sorted(gathered.items())
        )

    def _factor_text(self, place: int, power: int) -> str:
        if place == self._theta:
            return f"cos({angle_text(Fraction(power, self.cosines.n))})"
        return self._names[place]() + f"**{power}" * (power > 1)


def angle_text(half_turns: Fraction) -> str:
    """Such as 2*pi/5."""
    top, bottom = half_turns.as_integer_ratio()
    return f"{top}*" * (top != 1) + "pi" + f"/{bottom}" * (bottom != 1) if top else "0"


def sum_text(terms: Iterable[tuple[Any, list[str]]]) -> str:
    """Terms that are each a FLINT rational times some factors."""
    text = ""
    for value, factors in terms:
        if value:
            size = [str(abs(value))] * (abs(value) != 1 or not factors)
            text += ("-" if value < 0 else "+") + "*".join(size + factors)
    return text.removeprefix("+") or "0"


def _bits(polynomial: Polynomial) -> int:
    powers = _WORD * max(int(polynomial.total_degree()), 0)
    return powers + sum(value.height_bits() for value in polynomial.coeffs())


def _dense_bits(a: Polynomial, b: Polynomial) -> int:
    """Dividing by a common factor can fill in every power of the generators that both have."""
    pairs = zip(a.degrees(), b.degrees(), strict=True)
    return _WORD * math.prod(int(max(pair)) + 1 for pair in pairs if min(pair) > 0)


def _operator(method: Callable[[Any, "FieldNumber"], Any]) -> Callable[[Any, Any], Any]:
    """Lets rationals stand for numbers of the field, and leaves arrays to NumPy."""

    def converting(self: "FieldNumber", other: Any) -> Any:
        if isinstance(other, FieldNumber):
            return method(self, other)
        if isinstance(other, int | Fraction | flint.fmpq | flint.fmpz):
            return method(self, self.field.of(other))
        return NotImplemented

    return converting


@total_ordering
class FieldNumber:
    """A number of a `Field`. Truth, equality and order are proved, or raise `Undecidable`."""

    def __init__(self, field: Field, top: Polynomial, bottom: Polynomial) -> None:
        self.field, self.top, self.bottom = field, top, bottom

    @_operator
    def __add__(self, other: "FieldNumber") -> "FieldNumber":
        field = self.field
        if self.bottom is other.bottom is field.one:
            return FieldNumber(field, self.top + other.top, field.one)
        top = field.product(self.top, other.bottom) + field.product(other.top, self.bottom)
        return field.quotient(top, field.product(self.bottom, other.bottom))

    @_operator
    def __mul__(self, other: "FieldNumber") -> "FieldNumber":
        field = self.field
        top = field.product(self.top, other.top)
        if self.bottom is other.bottom is field.one:
            return FieldNumber(field, top, field.one)
        return field.quotient(top, field.product(self.bottom, other.bottom))

    def __neg__(self) -> "FieldNumber":
        return FieldNumber(self.field, -self.top, self.bottom)

    __radd__, __rmul__ = __add__, __mul__
    __sub__ = _operator(lambda self, other: self + -other)
    __rsub__ = _operator(lambda self, other: other + -self)
    __truediv__ = _operator(lambda self, other: self * other.inverse)
    __rtruediv__ = _operator(lambda self, other: other * self.inverse)
    __eq__ = _operator(lambda self, other: not self - other)
    __lt__ = _operator(lambda self, other: (self - other).sign < 0)

    @cached_property
    def inverse(self) -> "FieldNumber":
        if not self:
            raise ZeroDivisionError
        field = self.field
        if not self.top.is_constant():
            field.spend(field.degree**2 * max(x.height_bits() for x in self.top.coeffs()))
        factor, norm = field.rationalised(self.top)
        if not FieldNumber(field, norm, field.one):  # A root that the field had, unnoticed.
            raise Undecidable(f"cannot divide by {self.shown}")
        return field.quotient(field.product(factor, self.bottom), norm)

    @cached_property
    def _spelling(self) -> str:
        return f"{self.top}/{self.bottom}"

    def __hash__(self) -> int:
        return hash(self._spelling if self.rational is None else self.rational)

    @cached_property
    def rational(self) -> Fraction | None:
        if not (self.top.is_constant() and self.bottom.is_one()):
            return None
        value = flint.fmpq(0) if self.top.is_zero() else self.top.leading_coefficient()
        return Fraction(int(value.p), int(value.q))

    @cached_property
    def is_algebraic(self) -> bool:
        return self.bottom.is_one() and not self.field.has_free(self.top)

    def height_bits(self) -> int:
        """The bits of all its coefficients together, and a word for each degree."""
        return _bits(self.top) + _bits(self.bottom)

    def enclosure(self) -> Any:
        """A ball from arithmetic at the present precision, however wide."""
        top = self.field.enclosure(self.top)
        return top if self.bottom.is_one() else top / self.field.enclosure(self.bottom)

    def ball(self, bits: int) -> Any:
        """A ball that is accurate to so many bits of the number's own size.

        Only the zero polynomial counts as zero, even if another's ball is exactly 0: hashes and
        quotients go by the polynomial.
        """
        if self.top.is_zero():
            return flint.arb(0)
        working = 1 << (bits + _WORD - 1).bit_length()
        while True:
            with ball_precision(working):
                ball = self.enclosure()
            is_nonzero = sign_of(ball) in (Sign.POSITIVE, Sign.NEGATIVE)
            if is_nonzero and ball.is_finite() and ball.rel_accuracy_bits() >= bits:
                return ball
            if working > bits + _SPARE_BITS + 4 * self.height_bits():
                raise Undecidable(f"cannot decide whether {self.shown} = 0")
            working *= 2

    @cached_property
    def rough(self) -> Any:
        """A ball that is good for a double."""
        return self.ball(_WORD)

    @property
    def bounds(self) -> tuple[Fraction, Fraction]:
        """Rationals just below and above; equal if it is rational."""
        return ends(self.ball(2 * _WORD)) if self.rational is None else (self.rational,) * 2

    @property
    def sign(self) -> int:
        """1, 0 or −1. Where it is undecided, `rough` has raised."""
        return int(sign_of(self.rough).value)

    def __bool__(self) -> bool:
        return not self.top.is_zero() and (self.top.is_constant() or self.sign != 0)

    def __float__(self) -> float:
        return float(self.rough if self.rational is None else self.rational)

    def __str__(self) -> str:
        top = self.field.text(self.top)
        return top if self.bottom.is_one() else f"({top})/({self.field.text(self.bottom)})"

    __repr__ = __str__

    @property
    def shown(self) -> str:
        return text if len(text := str(self)) <= _SHOWN else text[:_SHOWN] + "…"


def as_ball(number: Any) -> Any:
    """An integer, a rational or a `FieldNumber`, at the present precision."""
    if isinstance(number, FieldNumber):
        return number.ball(flint.ctx.prec)
    return flint.arb(flint.fmpq(number.numerator, number.denominator))
