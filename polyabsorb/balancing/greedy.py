"""Signs and partitions for whole sequences."""

import os
from array import array
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from polyabsorb.arithmetic.arrays import Ints
from polyabsorb.balancing.blocks import as_block
from polyabsorb.balancing.guarantee import Guarantee, Reading, guarantee_for
from polyabsorb.balancing.lines import Lines
from polyabsorb.balancing.online import OnlinePartitioner, Rule, Tie
from polyabsorb.errors import InputError
from polyabsorb.messages import Option, naming
from polyabsorb.results import Result, root_text
from polyabsorb.runtime.budget import Budget, Progress
from polyabsorb.vectors.meaning import EXACT, RANK_TOL, SNAP
from polyabsorb.vectors.vector_set import Vectors, VectorSet

_SHOWN = 20
_BY_DEFAULT = Reading()


@dataclass(frozen=True, repr=False, eq=False)
class Signing(Result):
    """The outcome of `balance`.

    Attributes
    ----------
    signs : (n,) +1 or −1 for each row.
    value : the largest norm of a signed prefix sum.
    value_squared : its exact square; None for float data.
    guarantee : greedy's worst case for the sequence's own vectors, if it was asked for.
    """

    signs: Ints
    value: float
    value_squared: Fraction | None
    guarantee: Guarantee | None

    def _rows(self) -> list[tuple[str, str]]:
        return _table("signs", self.signs, self)


@dataclass(frozen=True, repr=False, eq=False)
class Partition(Result):
    """The outcome of `partition`.

    Attributes
    ----------
    parts : (n,) the part of each row, from 0.
    value : the largest distance between the sums of two parts, over all prefixes.
    value_squared, guarantee : as in `Signing`.
    """

    parts: Ints
    value: float
    value_squared: Fraction | None
    guarantee: Guarantee | None

    def _rows(self) -> list[tuple[str, str]]:
        return _table("parts", self.parts, self)


def balance(
    sequence: Vectors,
    *,
    tie: Tie = "first",
    seed: int = 0,
    rule: Rule = "greedy",
    guarantee: bool = False,
    time_limit: float | None = 60.0,
    rank_tol: float | None = None,
    exact: bool = False,
    snap: bool = False,
) -> Signing:
    """Sign the rows in order, each against the sum before it.

    Parameters
    ----------
    sequence : (n, d) array-like, str or path
        The rows, or a file of them. Integers, fractions and short decimals are exact, at any size.
    tie : {"first", "last", "random"}
        The sign when the inner product is zero: +1, −1, or a seeded coin.
    seed : int
    rule : {"greedy", "barany", "random"}
        Greedy, or one of the baselines: Bárány's rule and random signs.
    guarantee : bool
        Also bound G(T) for the sequence's own vectors T. Only for the greedy rule.
    time_limit : float or None
        Seconds for the guarantee.
    rank_tol, exact, snap
        How the guarantee reads T, as for `VectorSet`. They do not change the signs.

    Returns
    -------
    Signing

    Examples
    --------
    >>> result = balance([[1, 0], [1, 1], [0, 1], ["1/2", 0]])
    >>> result.signs.tolist(), result.value
    ([1, -1, 1, 1], 1.0)
    """
    settings = tie, seed, rule, guarantee, time_limit, Reading(rank_tol, exact, snap)
    return as_signing(partition_chunks(_chunks(sequence), 2, *settings))


def partition(
    sequence: Vectors,
    parts: int,
    *,
    tie: Tie = "first",
    seed: int = 0,
    rule: Rule = "greedy",
    guarantee: bool = False,
    time_limit: float | None = 60.0,
    rank_tol: float | None = None,
    exact: bool = False,
    snap: bool = False,
) -> Partition:
    """Give each row to the part whose sum has the least inner product with it.

    Parameters
    ----------
    sequence, seed, rule, guarantee, time_limit, rank_tol, exact, snap
        As for `balance`.
    parts : int
        At least 2. With two parts, part 0 is the sign +1.
    tie : {"first", "last", "random"}
        Which of the tied parts is taken.

    Returns
    -------
    Partition

    Examples
    --------
    >>> partition([[1, 0], [1, 1], [0, 1], [1, 0]], parts=3).parts.tolist()
    [0, 1, 0, 2]
    """
    settings = tie, seed, rule, guarantee, time_limit, Reading(rank_tol, exact, snap)
    return partition_chunks(_chunks(sequence), parts, *settings)


def _chunks(sequence: Vectors) -> Iterable[Vectors]:
    if not isinstance(sequence, str | os.PathLike):
        return [sequence]
    from polyabsorb.tables.sequences import read_sequence_chunks  # Arrays need no readers.

    return read_sequence_chunks(sequence)


def partition_chunks(
    chunks: Iterable[Vectors],
    parts: int,
    tie: Tie,
    seed: int,
    rule: Rule,
    guarantee: bool,
    time_limit: float | None,
    reading: Reading = _BY_DEFAULT,
    *,
    answer: Callable[[int], None] | None = None,
    waiting: Callable[[], AbstractContextManager[Progress | None]] = nullcontext,
) -> Partition:
    """`partition` for a sequence that comes in pieces, of which one is held at a time.

    `answer` hears each part before the next piece is read; `waiting` shows the guarantee's search.
    """
    Budget(time_limit), VectorSet([[1]], **reading._asdict())  # Bad settings are refused at once.
    if reading != _BY_DEFAULT and not guarantee:
        options = RANK_TOL, EXACT, SNAP, Option("guarantee", True)
        raise InputError(naming("{}, {} and {} say how {} reads T; give that too", *options))
    online = OnlinePartitioner(parts, tie=tie, seed=seed, rule=rule)
    if guarantee and rule != "greedy":
        raise InputError(f"the guarantee is for the greedy rule, not for the rule {rule!r}")
    choices, lines = array("h"), Lines(0)
    for chunk in chunks:
        block = as_block(chunk, online.count)
        new = online.extend(block)
        choices.frombytes(new.tobytes())
        if answer is not None:
            for part in new.tolist():
                answer(part)
        if guarantee:
            lines.record(block)
    if not online.count:
        raise InputError("the sequence is empty")
    bound = None
    if guarantee:
        with waiting() as progress:
            rows, budget = lines.longest_vectors(), Budget(time_limit, progress)
            bound = guarantee_for(rows, block.values.dtype, reading, online.value, budget)
    chosen = np.array(choices, dtype=np.int64)
    chosen.setflags(write=False)
    return Partition(chosen, online.value, online.value_squared, bound)


def as_signing(halves: Partition) -> Signing:
    signs = halves.parts * -2
    signs += 1
    signs.setflags(write=False)
    return Signing(signs, halves.value, halves.value_squared, halves.guarantee)


def _table(label: str, choices: Any, result: Signing | Partition) -> list[tuple[str, str]]:
    shown = " ".join(map(str, choices[:_SHOWN])) + (" …" if len(choices) > _SHOWN else "")
    square = result.value_squared
    value = f"{result.value:.10g}  (float data)" if square is None else root_text(square)
    return [
        ("vectors", f"{len(choices):,}"),
        (label, shown),
        ("value", value),
        *(result.guarantee.to_table() if result.guarantee else []),
    ]
