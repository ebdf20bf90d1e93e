"""Input sequences that drive greedy far from the origin."""

import math
from fractions import Fraction
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np

from polyabsorb.arithmetic.arrays import Exact, Floats
from polyabsorb.arithmetic.numbers import exact_sqrt, to_number
from polyabsorb.balancing.blocks import Block, as_block, require_finite
from polyabsorb.balancing.online import OnlineBalancer, Tie, TieBreaker
from polyabsorb.errors import InputError
from polyabsorb.runtime.limits import BYTES_PER_NUMBER, MAX_MEMORY
from polyabsorb.vectors.vector_set import Vectors

if TYPE_CHECKING:
    from polyabsorb.minimal.minimal_set import MinimalSet
    from polyabsorb.minimal.witness import Witness


_ROUNDING = Fraction(1, 10**9)
"""How far a float step may point the wrong way, relative to the size of the walk."""

_CORRECTION_GRID = 2**64
_TILT = 2.0**-46
"""Leaning a float step this far inward outweighs the rounding of its inner product."""


def worst_case_input(
    witness: "MinimalSet | Witness | Vectors", *, tie: Tie = "first", seed: int = 0
) -> Exact:
    """An input on which ``balance(input, tie=tie, seed=seed)`` takes the given greedy steps.

    Parameters
    ----------
    witness : Witness, a result that has one, or (n, d) array-like of signed steps
        Each step has a non-positive inner product with the sum before it.
    tie, seed
        As they will be given to `balance`. The random rule is beaten by knowing its seed.

    Returns
    -------
    (k, d) array of fractions
        Exact steps come back as they are, up to sign. Float steps are taken as the fractions that
        they are, and where rounding has turned a step outward, a tiny parallel step before it
        restores its sign; the walk then matches the witness up to rounding. The witness of an
        irrational T gives multiples of T's doubles.

    Examples
    --------
    >>> from polyabsorb.balancing.greedy import balance
    >>> sequence = worst_case_input([[1, 0], [0, 1], [-1, 1]], tie="random", seed=7)
    >>> (balance(sequence, tie="random", seed=7).signs @ sequence).astype(int).tolist()
    [0, 2]
    """
    ties = TieBreaker(tie, seed)
    steps = _greedy_steps(getattr(witness, "witness", witness))
    # Off a tie greedy finds the step from either sign; on a tie it applies the rule's sign.
    steps[ties.draws(len(steps)) >= 0.5] *= -1
    return steps


def lower_bound_input(
    copies: int, delta: Fraction | float | str, *, tie: Tie = "first", seed: int = 0
) -> Exact:
    """The paper's Section 5 sequence for ``lower-bound:copies,delta``; it ends at norm √copies/δ.

    Each round moves δ along every odd axis. The first round is the short one, because a scaled
    round is greedy only near the origin. Where √(1 − δ²) is irrational it is rounded to a double.

    Parameters
    ----------
    copies : int
        The number of planes.
    delta : Fraction, float or str
        δ, strictly between 0 and 1.
    tie, seed
        As they will be given to `balance`.

    Returns
    -------
    (k, 2·copies) array of fractions

    Examples
    --------
    >>> from polyabsorb.balancing.greedy import balance
    >>> sequence = lower_bound_input(1, "3/5")
    >>> balance(sequence).signs @ sequence
    array([Fraction(5, 3), Fraction(0, 1)], dtype=object)
    """
    gap = Fraction(to_number(delta, "δ", exact=True))
    if not 0 < gap < 1:
        raise InputError("δ must lie strictly between 0 and 1")
    _require_count(copies, "the number of copies")
    rounds = math.ceil(1 / gap**2)
    MAX_MEMORY.check(rounds * 4 * int(copies) ** 2 * BYTES_PER_NUMBER, "the sequence")
    height = exact_sqrt(1 - gap**2) or _root_above(1 - gap**2)
    pair = np.array([[Fraction(0), height], [gap, -height]], dtype=object)
    one_round = np.kron(np.eye(copies, dtype=object), pair)
    first = (1 / gap**2 - (rounds - 1)) * one_round
    return worst_case_input(np.vstack([first, *[one_round] * (rounds - 1)]), tie=tie, seed=seed)


def orthogonal_input(length: int, *, against: OnlineBalancer | None = None) -> Floats:
    """Unit vectors in the plane, each orthogonal to the sum so far, which so grows like √k.

    No online rule can do better on them.

    Parameters
    ----------
    length : int
        The number of vectors.
    against : OnlineBalancer, optional
        The new balancer whose signs the adversary watches; the default one unless given.

    Returns
    -------
    (length, 2) array
        It has the same effect on `balance` with that balancer's options.

    Examples
    --------
    >>> from polyabsorb.balancing.greedy import balance
    >>> round(balance(orthogonal_input(100)).value, 9)
    10.0
    """
    _require_count(length, "the length")
    MAX_MEMORY.check(2 * 8 * int(length), "the sequence")  # Two floats a step.
    balancer = against or OnlineBalancer()
    if balancer.count:
        raise InputError("the balancer to play against must be new")
    rows = np.empty((length, 2))
    rows[0] = math.cos(1), math.sin(1)
    position = balancer.step(rows[0]) * rows[0]
    for row in rows[1:]:
        x, y = position / math.hypot(*position)
        row[:] = -y - _TILT * x, x - _TILT * y
        position += balancer.step(row) * row
    return rows


def _require_count(value: Any, what: str) -> None:
    if not isinstance(value, Integral) or value < 1:
        raise InputError(f"{what} must be a whole number from 1, not {value!r}")


def _root_above(square: Fraction) -> Fraction:
    """Rounding the height up keeps the last round's tie on the greedy side."""
    root = math.sqrt(square)
    while Fraction(root) ** 2 < square:
        root = math.nextafter(root, math.inf)
    return Fraction(root)


def _greedy_steps(walk: Any) -> Exact:
    from polyabsorb.minimal.witness import Witness, exact_steps

    if isinstance(walk, Witness):
        return exact_steps(walk)
    block = as_block(walk)
    if block.denominator is not None:
        return _corrected(block, Fraction(0))
    require_finite(block.values, 0)
    return _corrected(
        as_block(np.frompyfunc(Fraction, 1, 1)(block.values.astype(float))), _ROUNDING
    )


def _corrected(block: Block, tolerance: Fraction) -> Exact:
    """The steps as fractions, with the corrections that make each one exactly greedy."""
    grid = _CORRECTION_GRID if tolerance else 1
    rows = block.values.astype(object) * grid
    position = np.zeros(rows.shape[1], dtype=object)
    longest = max((row @ row for row in rows), default=0)
    steps = []
    for index, step in enumerate(rows):
        if (outward := position @ step) > 0:
            square = step @ step
            # A step as short as the rounding has no reliable direction, and is left out.
            if square <= tolerance**2 * longest:
                continue
            if outward**2 > tolerance**2 * square * (position @ position + longest):
                raise InputError(f"step {index} is not greedy: it points away from the origin")
            if outward > square:
                continue
            steps.append(step // grid * (-outward * grid // square))
            position = position + steps[-1]
        steps.append(step)
        position = position + step
    whole = np.array(steps, dtype=object).reshape(len(steps), len(position))
    return Block(whole, (block.denominator or 1) * grid).numbers()
