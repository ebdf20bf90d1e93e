"""The field Q(θ) with θ = 2·cos(π/n). Its members are polynomials in θ, reduced by θ's own."""

import math
from collections import Counter
from collections.abc import Callable
from functools import lru_cache
from itertools import count, islice
from typing import Any

import flint

from polyabsorb.arithmetic.balls import Sign, ball_precision, sign_of
from polyabsorb.runtime.lazy import cached_property

_TEST_PRIMES = 24
"""A number that is no square looks like one modulo each about half the time."""
_COST_OF_FACTORING = 8
"""For each bit, in units of what other steps cost."""


def cosine_degree(n: int) -> int:
    """The degree of the field; past any limit if n is too long to factor."""
    return n if n.bit_length() > 64 else max(1, int(flint.fmpz(2 * n).euler_phi()) // 2)


class Cosines:
    """Use `cosines(n)`, which keeps what has been worked out."""

    def __init__(self, n: int) -> None:
        self.n, self.minimal = n, flint.fmpq_poly(flint.fmpz_poly.cos_minpoly(2 * n))
        self.degree = self.minimal.degree()
        self.conjugates = [k for k in range(1, n + 1) if math.gcd(k, 2 * n) == 1]
        """The k for which 2·cos(kπ/n) is a root of the same polynomial."""

    def cos(self, k: int) -> flint.fmpq_poly:
        """cos(kπ/n)."""
        chebyshev = flint.fmpq_poly(flint.fmpz_poly.chebyshev_t(k))
        return chebyshev(flint.fmpq_poly([0, 1], 2)) % self.minimal

    def inverse(self, number: flint.fmpq_poly) -> flint.fmpq_poly:
        return number.xgcd(self.minimal)[1]

    def root(self, number: flint.fmpq_poly, spend: Callable[[int], None]) -> flint.fmpq_poly | None:
        """A square root in the field, of either sign, if there is one."""
        whole = (number * number.denom() ** 2).numer()
        if any(int(flint.nmod_poly(whole, p)(theta) ** (p // 2)) > 1 for p, theta in self._places):
            return None
        root = self._by_character(whole[0]) if whole.degree() == 0 else None
        if root is None or root * root % self.minimal != whole:
            root = self._by_factoring(whole, spend)
        return None if root is None else root / number.denom()

    def _thetas(self) -> list[Any]:
        return [2 * flint.arb.cos_pi_fmpq(flint.fmpq(k, self.n)) for k in self.conjugates]

    def _by_character(self, integer: Any) -> flint.fmpq_poly | None:
        """A quick guess: each conjugate of an integer's root is the root times a Jacobi symbol."""
        odd = (
            next(j for j in count(k, 2 * self.n) if integer.gcd(j) == 1) for k in self.conjugates
        )
        with ball_precision(16 * self.degree + integer.bit_length() + 64):
            roots = [flint.arb(integer).sqrt() * integer.jacobi(k) for k in odd]
            found = flint.arb_poly.interpolate(self._thetas(), roots).unique_fmpz_poly()
        return None if found is None else flint.fmpq_poly(found)

    def _by_factoring(self, whole: Any, spend: Callable[[int], None]) -> flint.fmpq_poly | None:
        """Let y² generate the field, with the polynomial χ. Then y is in it just if χ(x²) factors.

        Multiplying by (θ + shift)² makes a generator. Its root has integer coefficients, and its
        conjugates are the roots of one factor.
        """
        shift = 1
        while True:
            twist = flint.fmpq_poly([shift := shift + 1, 1])
            square = (twist * twist * whole % self.minimal).numer()
            bits = 2 * self.degree * (square.height_bits() + 2 * self.degree + 16)
            spend(bits * self.degree * _COST_OF_FACTORING)
            with ball_precision(bits):
                images: Any = list(map(flint.arb_poly(square), thetas := self._thetas()))
                own: Any = flint.arb_poly.from_roots(images).unique_fmpz_poly()
                if own.gcd(own.derivative()).degree():
                    continue
                (factor, _), *others = own(flint.fmpz_poly([0, 0, 1])).factor()[1]
                if not others:
                    return None
                vanishing = flint.arb_poly(factor)
                roots = [
                    y if sign_of(vanishing(y)) in (Sign.ZERO, Sign.UNDECIDED) else -y
                    for y in map(flint.arb.sqrt, images)
                ]
                found: Any = flint.arb_poly.interpolate(thetas, roots).unique_fmpz_poly()
            root = self.inverse(twist) * found % self.minimal
            assert root * root % self.minimal == whole
            return root

    @cached_property
    def _places(self) -> list[tuple[int, Any]]:
        """Primes, each with a value that θ can take modulo it."""
        candidates = (2 * self.n * k + side for k in count(1000) for side in (-1, 1))
        primes = (p for p in candidates if flint.fmpz(p).is_prime())
        whole = self.minimal.numer()
        return [(p, flint.nmod_poly(whole, p).roots()[0][0]) for p in islice(primes, _TEST_PRIMES)]


cosines = lru_cache(maxsize=64)(Cosines)


@lru_cache(maxsize=1024)
def power_as_cosines(power: int) -> Counter[int]:
    """The c_k with (2·cos x)^power = Σ c_k·cos(kx)."""
    weights: Counter[int] = Counter()
    for j in range(power + 1):
        weights[abs(power - 2 * j)] += math.comb(power, j)
    return weights
