"""Choosing signs and parts as the vectors arrive."""

import math
from fractions import Fraction
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from polyabsorb.arithmetic.arrays import Exact, Floats, Ints
from polyabsorb.arithmetic.numbers import sqrt_bounds
from polyabsorb.balancing import loops
from polyabsorb.balancing.blocks import (
    Block,
    as_block,
    common_denominator,
    magnitude,
    out_of_range,
    require_finite,
)
from polyabsorb.balancing.lines import Lines
from polyabsorb.errors import InputError
from polyabsorb.messages import counted
from polyabsorb.runtime.limits import MAX_MAGNITUDE, MAX_MEMORY, Limit
from polyabsorb.stored.state import State, Stored
from polyabsorb.vectors.vector_set import Vectors

Tie = Literal["first", "last", "random"]
Rule = Literal["greedy", "barany", "random"]

MAX_PARTS = Limit("max-parts", 20_000)

_BYTES_PER_SUM = 100
"""A coordinate of a part's sum may outgrow int64, and is copied while a block is added."""

_SAFE_SQUARE = 2**60
"""While squared lengths and distances are below this, the next step stays below 2**62."""

_LARGEST_SQUARE = 10.0 ** (2 * MAX_MAGNITUDE.most)
_SLICE_WORK = 2**22
_COMPILE_FROM = 4_000
"""Rows times parts: below this, Python is done before Numba has loaded."""


class TieBreaker:
    """One number in [0, 1) for each row, however the rows are split into calls."""

    def __init__(self, tie: Tie, seed: int) -> None:
        _require_choice("tie rule", tie, Tie)
        if not isinstance(seed, int | np.integer) or seed < 0:
            raise InputError(f"the seed must be a whole number from 0, not {seed!r}")
        self.tie = tie
        self.generator = np.random.default_rng(seed)

    def draws(self, count: int) -> Floats:
        if self.tie == "random":
            return self.generator.random(count)
        return np.full(count, 0.0 if self.tie == "first" else math.nextafter(1, 0))


class OnlinePartitioner(Stored):
    """Assigns each arriving vector to one of several parts, in constant memory.

    Parameters
    ----------
    parts : int
        At least 2.
    tie : {"first", "last", "random"}
        Which of several equally good parts is taken.
    seed : int
        For the random tie rule and the random rule.
    rule : {"greedy", "barany", "random"}
        Greedy takes the part whose sum has the least inner product with the vector. The baselines
        are Bárány's rule, which keeps a record for each direction, and a uniformly random part.

    Examples
    --------
    >>> online = OnlinePartitioner(3)
    >>> [online.step([1, 0]) for _ in range(4)], online.value
    ([0, 1, 2, 0], 1.0)
    """

    def __init__(
        self, parts: int, *, tie: Tie = "first", seed: int = 0, rule: Rule = "greedy"
    ) -> None:
        if not isinstance(parts, int | np.integer) or parts < 2:
            raise InputError(f"the number of parts must be a whole number from 2, not {parts!r}")
        MAX_PARTS.check(parts, "number of parts")
        _require_choice("rule", rule, Rule)
        _require_choice("tie rule", tie, Tie)
        self._parts, self._rule = int(parts), rule
        self._ties = TieBreaker("random" if rule == "random" else tie, seed)
        self._lines = Lines(self._parts)
        self._state = Block(np.zeros((self._parts, 0), dtype=np.int64), 1)
        self._peak: Fraction | float = Fraction(0)
        self._count = 0

    def _plain_state(self) -> State:
        return {
            "parts": self._parts,
            "rule": self._rule,
            "tie": self._ties.tie,
            "generator": self._ties.generator.bit_generator.state,
            "lines": self._lines.saved(),
            "sums": (self._state.values, self._state.denominator),
            "peak": self._peak,
            "count": self._count,
        }

    def _restore(self, state: State) -> None:
        OnlinePartitioner.__init__(self, state["parts"], tie=state["tie"], rule=state["rule"])
        self._ties.generator.bit_generator.state = state["generator"]
        self._lines.restore(*state["lines"])
        self._state, self._peak, self._count = Block(*state["sums"]), state["peak"], state["count"]

    @property
    def count(self) -> int:
        """The number of vectors so far."""
        return self._count

    @property
    def value(self) -> float:
        """The largest distance there has been between the sums of two parts."""
        if isinstance(self._peak, float):
            return math.sqrt(self._peak)
        root = sqrt_bounds(self._peak)[0]
        return float(root) if root < 2**1023 else math.inf

    @property
    def value_squared(self) -> Fraction | None:
        """The exact square of `value`; None once float data has arrived."""
        return None if isinstance(self._peak, float) else self._peak

    @property
    def differences(self) -> Exact:
        """(parts, d) the sum of each part less that of part 0, as fractions or floats."""
        return self._state.numbers().copy()

    def step(self, vector: ArrayLike) -> int:
        """Assign one vector.

        Parameters
        ----------
        vector : (d,) array-like

        Returns
        -------
        int
            Its part, from 0.
        """
        rows: Any = vector[None] if isinstance(vector, np.ndarray) else [vector]
        return int(self.extend(rows)[0])

    def extend(self, vectors: "Vectors | Block") -> Ints:
        """Assign the rows in order. Bad rows leave the sums unchanged.

        Parameters
        ----------
        vectors : (n, d) array-like

        Returns
        -------
        (n,) array
            The part of each row.
        """
        block = as_block(vectors, self._count)
        count, dimension = block.values.shape
        state, peak = self._start(dimension), self._peak
        if state.denominator is None or block.denominator is None:
            state, block = Block(state.floats(), None), Block(block.floats(), None)
            if peak >= _LARGEST_SQUARE:
                raise out_of_range("the sum so far")
            peak = float(peak)
        else:
            common = common_denominator([state.denominator, block.denominator])
            state, block = Block(state.over(common), common), Block(block.over(common), common)
        draws = self._ties.draws(count)
        choices = self._baseline_choices(block, draws)
        compiled = (self._count + count) * self._parts >= _COMPILE_FROM
        sums, size = state.values, max(1, _SLICE_WORK // (dimension * self._parts))
        for start in range(0, count, size):  # In slices, so that Ctrl-C is heard.
            part = slice(start, start + size)
            work = (block.values[part], draws[part], choices[part], compiled)
            if block.denominator is None:
                sums, peak = _run_floats(sums, *work, float(peak), self._count + start)
            else:
                sums, whole = _run_integers(sums, *work)
                peak = max(peak, Fraction(whole, block.denominator**2))
        self._state, self._peak = Block(sums, state.denominator), peak
        self._count += count
        return choices

    def _start(self, dimension: int) -> Block:
        known = self._state.values.shape[1]
        if not known:
            MAX_MEMORY.check(self._parts * dimension * _BYTES_PER_SUM, "the sums of the parts")
            return Block(np.zeros((self._parts, dimension), dtype=np.int64), 1)
        if dimension != known:
            raise InputError(
                f"row {self._count} has {counted(dimension, 'entry')}, but row 0 has {known}"
            )
        return self._state

    def _baseline_choices(self, block: Block, draws: Floats) -> Ints:
        if self._rule == "greedy":
            return np.full(len(draws), -1, dtype=np.int16)
        if self._rule == "random":
            return (draws * self._parts).astype(np.int16)
        if block.denominator is None:
            require_finite(block.values, self._count)
        return self._lines.barany_choices(block, draws)


class OnlineBalancer(Stored):
    """Gives each arriving vector a sign, in constant memory.

    Greedy takes the sign that has a non-positive inner product with the sum so far. On a tie,
    "first" means +1 and "last" means −1.

    Parameters
    ----------
    tie, seed, rule
        As for `OnlinePartitioner`.

    Examples
    --------
    >>> online = OnlineBalancer()
    >>> [online.step(t) for t in ([1, 0], [1, 1], [0, 1])], online.value
    ([1, -1, 1], 1.0)
    """

    def __init__(self, *, tie: Tie = "first", seed: int = 0, rule: Rule = "greedy") -> None:
        self._halves = OnlinePartitioner(2, tie=tie, seed=seed, rule=rule)

    def _plain_state(self) -> State:
        return {"_halves": self._halves}

    def _restore(self, state: State) -> None:
        self._halves = state["_halves"]

    @property
    def count(self) -> int:
        """The number of vectors so far."""
        return self._halves.count

    @property
    def value(self) -> float:
        """The largest norm that the signed sum has had."""
        return self._halves.value

    @property
    def value_squared(self) -> Fraction | None:
        """The exact square of `value`; None once float data has arrived."""
        return self._halves.value_squared

    @property
    def position(self) -> Exact:
        """(d,) the signed sum, as fractions or floats; empty before the first vector."""
        return 0 - self._halves.differences[1]

    def step(self, vector: ArrayLike) -> int:
        """Sign one vector.

        Parameters
        ----------
        vector : (d,) array-like

        Returns
        -------
        int
            +1 or −1.
        """
        return 1 - 2 * self._halves.step(vector)

    def extend(self, vectors: Vectors) -> Ints:
        """Sign the rows in order. Bad rows leave the sum unchanged.

        Parameters
        ----------
        vectors : (n, d) array-like

        Returns
        -------
        (n,) array
            +1 or −1 for each row.
        """
        return 1 - 2 * self._halves.extend(vectors).astype(np.int64)


def _require_choice(what: str, value: str, choices: Any) -> None:
    if value not in get_args(choices):
        raise InputError(f"the {what} must be one of {', '.join(get_args(choices))}; not {value!r}")


def _loop(parts: int, compiled: bool) -> Any:
    if not compiled:
        return loops.two_parts if parts == 2 else loops.many_parts
    from polyabsorb.balancing import kernels

    return kernels.two_parts if parts == 2 else kernels.many_parts


def _run_floats(
    sums: Floats,
    rows: Floats,
    draws: Floats,
    choices: Ints,
    compiled: bool,
    earlier: float,
    first_row: int,
) -> tuple[Floats, float]:
    sums, rows = sums.copy(), np.ascontiguousarray(rows, dtype=float)
    with np.errstate(all="ignore"):
        peak = float(_loop(len(sums), compiled)(sums, rows, draws, choices, _LARGEST_SQUARE))
    if not peak < _LARGEST_SQUARE or (max(peak, earlier) < 1 / _LARGEST_SQUARE and rows.any()):
        require_finite(rows, first_row)
        raise out_of_range(f"the size of the rows from row {first_row} on")
    return sums, max(peak, earlier)


def _run_integers(
    sums: Exact, rows: Exact, draws: Floats, choices: Ints, compiled: bool
) -> tuple[Exact, int]:
    """In 64 bits while that is provably safe; otherwise again, with Python's integers."""
    most = math.isqrt(_SAFE_SQUARE // rows.shape[1])
    if 2 * magnitude(sums) < most and magnitude(rows) < most:
        after, trial = sums.astype(np.int64), choices.copy()
        small = np.ascontiguousarray(rows, dtype=np.int64)
        peak = int(_loop(len(sums), compiled)(after, small, draws, trial, _SAFE_SQUARE))
        if peak < _SAFE_SQUARE:
            choices[:] = trial
            return after, peak
    big, chosen = sums.astype(object).tolist(), choices.tolist()
    peak = _loop(len(sums), False)(big, rows.tolist(), draws.tolist(), chosen, math.inf)
    choices[:] = chosen
    return np.array(big, dtype=object), peak
