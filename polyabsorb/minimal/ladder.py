"""An explicit greedy word on `ladder:d,k` that reaches the order of (1/δ_T)^(d−1).

Let the word W_{i−1} move only the first i − 1 coordinates, and end at x_1 = −R. Repeating it,
followed by the top rung of axis i, *pumps* x_i up to (R·cos θ_k + 1)/sin θ_k. Stepping down that
axis's rungs *turns* at least half of this onto −e_1. Pump and turn together are W_i. The proof is
in docs/mathematics/growth.md; the bound claimed here is what the checker's replay reaches.
"""

from numbers import Integral
from typing import Any

from polyabsorb.arithmetic.numbers import root_bound
from polyabsorb.certificates.check_witness import reached_squared
from polyabsorb.certificates.checker import BRACKET_VERSION
from polyabsorb.errors import InputError, NumericalError
from polyabsorb.minimal.certificate import bracket_record, header
from polyabsorb.minimal.exports.header import checker_part
from polyabsorb.minimal.words import Rule, Word, add_rule
from polyabsorb.runtime.budget import Budget
from polyabsorb.vectors.families import family
from polyabsorb.vectors.vector_set import frame_of

_PUMP_BITS = 5
"""A stroke closes sin²θ_k ≥ 4^−k/2 of the gap to the limit, so 2^5·2·4^k leave e^−32 of it."""

_FLOAT_BITS = 990
"""The checker reports bounds as floats, and is exact about them up to 1e300."""


def ladder_certificate(d: int, k: int, *, time_limit: float | None = 60.0) -> dict[str, Any]:
    """A proof, made without a search, that G is at least 4·2^((k−1)(d−1)) for `ladder:d,k`.

    Parameters
    ----------
    d : int
        The rank, from 2.
    k : int
        The height, from 0.
    time_limit : float or None
        Seconds for replaying the word.

    Returns
    -------
    dict
        A certificate of version 4 for `verify` and `write_certificate`. It claims no upper bound.

    Examples
    --------
    >>> from polyabsorb import verify
    >>> verdict = verify(ladder_certificate(3, 8))
    >>> verdict.valid, round(verdict.lower), verdict.upper
    (True, 85563, None)
    """
    for name, value, least in (("the rank d", d, 2), ("the height k", k, 0)):
        if not isinstance(value, Integral) or isinstance(value, bool) or value < least:
            raise InputError(f"{name} must be a whole number from {least}, not {value!r}")
    d, k = int(d), int(k)
    if (k + 2) * (d - 1) > _FLOAT_BITS:
        raise InputError(
            f"the bound for ladder:{d},{k} may be past the range of floats: "
            f"(k + 2)(d − 1) must be at most {_FLOAT_BITS}"
        )
    T = family(f"ladder:{d},{k}")
    frame = frame_of(T)
    word = Word(frame.coordinates, _rules(d, k))
    reached = reached_squared(checker_part(frame), word.record(), Budget(time_limit))
    if not reached:
        raise NumericalError(f"the word of ladder:{d},{k} is too long for the checker's precision")
    return header(T, [frame], BRACKET_VERSION) | {
        "lower": repr(root_bound(reached, up=False)),
        "minimal": [bracket_record(word, None)],
    }


def _rules(d: int, k: int) -> tuple[Rule, ...]:
    """Up to the last pump. Letter 2t steps along row t of T, and 2t + 1 against it."""
    n_letters = 2 * (1 + (d - 1) * (k + 1))
    rules: list[Rule] = []
    word = 1  # W_1 is the step against e_1.
    for axis in range(d - 1):
        rungs = [1 + axis * (k + 1) + j for j in range(k + 1)]
        pump = add_rule(rules, n_letters, [word, 2 * rungs[-1]], 2 ** (2 * k + 1 + _PUMP_BITS))
        word = add_rule(rules, n_letters, [pump, *(2 * rung + 1 for rung in reversed(rungs))])
    return tuple(rules[:-1])  # The last turn would only lose length.
