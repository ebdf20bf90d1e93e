"""The greedy sequence that attains the lower bound on G(T)."""

import math
import warnings
from fractions import Fraction
from numbers import Real
from typing import NamedTuple

import numpy as np

from polyabsorb.arithmetic.arrays import Exact, Ints
from polyabsorb.errors import DataWarning, InputError, LimitError
from polyabsorb.messages import Option, counted, naming
from polyabsorb.minimal.words import Word
from polyabsorb.runtime.lazy import cached_property
from polyabsorb.runtime.limits import Limit
from polyabsorb.stored.state import State, Stored
from polyabsorb.vectors.vector_set import VectorSet

MAX_WITNESS_STEPS = Limit("max-witness-steps", 5_000_000)

_TOO_LONG = "steps in the witness" + naming(" ({} gives fewer)", Option("loss"))
_HOPELESS = 10**5
"""Paring saves a smaller factor than this."""
_A_MOMENT, _A_MINUTE = 2e7, 5e9
"""The work of paring that takes about so long."""
_LEAST_RANK = 10
"""A product of smaller matrices is no quicker."""
STEP_BITS = 40
_WHOLE = 2**STEP_BITS
"""Coefficients are multiples of 1/this, so sums of small integer vectors are exact as doubles."""
KEPT_BY_STEPS = 1 - Fraction(4, _WHOLE)
"""Each letter's step falls short by under 2 units, so the steps reach this share of the word."""
_FREE_LOSS = 1.5 / _WHOLE
"""That share allows for twice what the steps can lose, so paring may nearly always use this."""


class Witness(Stored):
    """A greedy sequence for [−1, 1]·T, stored as words with repeats and written out on request.

    Parameters
    ----------
    vectors : VectorSet
    words : list
        For each orthogonal part, its rows of T and its word.
    spare : float
        The share of its reach that it gives up, with a warning, if it has too many steps.
    reach : float, optional
        A norm that the words' steps are known to reach. Shorter words are used if theirs do too.
    """

    def __init__(
        self,
        vectors: VectorSet,
        words: list[tuple[Ints, Word]],
        spare: float = 0.0,
        reach: float | None = None,
    ) -> None:
        self._vectors, self.words, self._spare, self._reach = vectors, words, spare, reach

    def _plain_state(self) -> State:
        words = [(rows, word.vectors, word.rules) for rows, word in self.words]
        return {
            "vectors": self._vectors,
            "words": words,
            "spare": self._spare,
            "reach": self._reach,
        }

    def _restore(self, state: State) -> None:
        words = [(rows, Word(vectors, rules)) for rows, vectors, rules in state["words"]]
        super()._restore(state | {"words": words})

    def __repr__(self) -> str:
        return f"Witness({counted(self.length, 'letter')})"

    @property
    def length(self) -> int:
        """The number of maps x ↦ π_t x ± t in it, before those that gain nothing are left out."""
        return sum(word.length() for _, word in self.words)

    @cached_property
    def vectors_used(self) -> tuple[int, ...]:
        """The rows of T that the walk needs, in rising order. They alone reach as far."""
        used = []
        for rows, word in self.words:
            needed = word.pared(_FREE_LOSS) if self._can_be_pared_in(_A_MOMENT) else word
            used += [int(rows[letter >> 1]) for letter in _alphabet(needed)]
        return tuple(sorted(set(used)))

    def _can_be_pared_in(self, most_work: float) -> bool:
        """Paring multiplies the matrices of all items again for each one that it tries to drop."""
        work = sum(
            sum(len(items) for items, _ in word.rules) ** 2
            * max(word.vectors.shape[1], _LEAST_RANK) ** 3
            for _, word in self.words
        )
        return work <= most_work and self.length < _HOPELESS * MAX_WITNESS_STEPS.most

    def steps(self, *, exact: bool = False, loss: float = 0.0) -> Exact:
        """The signed steps a·t, |a| ≤ 1, each at a non-acute angle to the sum before it.

        As floats they are rounded, and may miss that angle by the rounding. `worst_case_input`
        gives an input that `balance` replays.

        Parameters
        ----------
        exact : bool
            Give Fractions, which needs a T with rational coordinates.
        loss : float
            Give a shorter walk, whose end may fall short by this share of its norm.

        Returns
        -------
        (steps, m) array

        Raises
        ------
        LimitError
            Past 5,000,000 steps. The length grows like 1/δ_T², and falls with a greater `loss`.
        """
        if exact and self._vectors.fractions is None:
            raise InputError("exact steps need a vector set with rational coordinates")
        if exact:
            return exact_steps(self, loss)
        rows, amounts = self.coefficients(loss=loss)
        return self._vectors.array[rows] * (np.array(amounts) / _WHOLE)[:, None] + 0.0

    def coefficients(self, *, loss: float = 0.0) -> tuple[list[int], list[int]]:
        """The steps without rounding, decided in integers.

        Parameters
        ----------
        loss : float
            As for `steps`.

        Returns
        -------
        rows, amounts : list of int
            Step k is ``amounts[k] / 2**40`` times row ``rows[k]`` of T.
        """
        loss = checked_loss(loss)
        try:
            walk = self._walk_within(loss)
        except LimitError:
            if loss >= self._spare:
                raise
            walk = self._walk_within(self._spare)
            warnings.warn(
                f"the whole witness is past the limit {MAX_WITNESS_STEPS.name} = "
                f"{MAX_WITNESS_STEPS.most:,}, so these steps may end short of the lower bound, by "
                f"up to {self._spare:.1g} of it",
                DataWarning,
                stacklevel=2,
            )
        return walk.rows, walk.amounts

    def _walk_within(self, loss: float) -> "_Walk":
        """Paring is judged in floats, so its walk is kept only if it ends far enough, exactly."""
        if (loss or self._reach) and self._can_be_pared_in(_A_MINUTE):
            reach = self._reach or math.hypot(*(word.reach() for _, word in self.words))
            allowed = max(loss - float(1 - KEPT_BY_STEPS), _FREE_LOSS)
            walk = self._walk([(rows, word.pared(allowed)) for rows, word in self.words])
            if walk.norm_squared >= (Fraction(reach) * (1 - Fraction(loss))) ** 2:
                return walk
        return self._walk(self.words)

    def _walk(self, words: list[tuple[Ints, Word]]) -> "_Walk":
        MAX_WITNESS_STEPS.check(sum(word.length() for _, word in words), _TOO_LONG)
        used = {int(indices[letter >> 1]) for indices, word in words for letter in _alphabet(word)}
        ratios = {
            row: [(k, x) for k, x in enumerate(exact_row(self._vectors, row)) if x] for row in used
        }
        common = math.lcm(*(x.denominator for row in ratios.values() for _, x in row))
        whole = {row: [(k, int(x * common)) for k, x in ratios[row]] for row in used}
        squares = {row: sum(x * x for _, x in whole[row]) for row in used}
        position = [0] * self._vectors.ambient_dim
        rows: list[int] = []
        amounts: list[int] = []
        for indices, word in words:
            row_of = indices.tolist()
            for letter in word.letters():
                row, sign = row_of[letter >> 1], -1 if letter & 1 else 1
                ahead = sign * sum([position[k] * x for k, x in whole[row]])
                # Stop one unit short of t^⊥, where a step along sign·t is still strictly greedy.
                approach = -ahead // squares[row] - 1
                moves = [approach, _WHOLE] if ahead > 0 else [approach + _WHOLE]
                for move in moves:
                    count, rest = divmod(abs(move), _WHOLE)
                    MAX_WITNESS_STEPS.check(len(amounts) + count, _TOO_LONG)
                    way = sign if move > 0 else -sign
                    amounts += [way * rest] * (rest > 0) + [way * _WHOLE] * count
                rows += [row] * (len(amounts) - len(rows))
                for k, x in whole[row]:
                    position[k] += sign * (approach + _WHOLE) * x
        return _Walk(rows, amounts, Fraction(sum(x * x for x in position), (common * _WHOLE) ** 2))


class _Walk(NamedTuple):
    rows: list[int]
    amounts: list[int]
    norm_squared: Fraction


def exact_row(vectors: VectorSet, row: int) -> tuple[Fraction, ...]:
    """The row for which the steps are exactly greedy: T's own, or its doubles if irrational."""
    if vectors.fractions is not None:
        return vectors.fractions[row]
    return tuple(map(Fraction, vectors.array[row].tolist()))


def exact_steps(witness: Witness, loss: float = 0.0) -> Exact:
    """The steps as multiples of `exact_row`. Equal steps, which are most, share their Fractions."""
    vectors = witness._vectors  # noqa: SLF001
    kinds: dict[tuple[int, int], int] = {}
    steps = zip(*witness.coefficients(loss=loss), strict=True)
    order = [kinds.setdefault(step, len(kinds)) for step in steps]
    rows = {row: exact_row(vectors, row) for row in {row for row, _ in kinds}}
    cells = (
        Fraction(amount * x.numerator, _WHOLE * x.denominator)
        for row, amount in kinds
        for x in rows[row]
    )
    return np.fromiter(cells, object).reshape(-1, vectors.ambient_dim)[order]


def _alphabet(word: Word) -> set[int]:
    """The letters in the word itself, without those of rules that it never applies."""
    letters = 2 * len(word.vectors)
    used = {letters + len(word.rules) - 1}
    for item, (items, repeat) in reversed(list(enumerate(word.rules, letters))):
        if item in used and repeat:
            used.update(items)
    return {item for item in used if item < letters}


def checked_loss(loss: float) -> float:
    if not isinstance(loss, Real) or not 0 <= float(loss) < 1:
        raise InputError(f"the witness's loss must be a share from 0 to below 1, not {loss!r}")
    return float(loss)
