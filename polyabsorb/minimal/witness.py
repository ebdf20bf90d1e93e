"""The greedy sequence that attains the lower bound on G(T)."""

import math
from fractions import Fraction

import numpy as np

from polyabsorb.arithmetic.arrays import Exact, Ints
from polyabsorb.errors import InputError
from polyabsorb.minimal.words import Word
from polyabsorb.runtime.limits import Limit
from polyabsorb.vectors.vector_set import VectorSet

MAX_WITNESS_STEPS = Limit("max-witness-steps", 5_000_000)

_TOO_LONG = "steps in the witness (a wider --tol gives fewer)"
_LONG = 200_000
"""Letters that take about a second to write out."""
_HOPELESS = 10**4
"""Paring saves a smaller factor than this."""
STEP_BITS = 40
_WHOLE = 2**STEP_BITS
"""Coefficients are multiples of 1/this, so sums of small integer vectors are exact as doubles."""
KEPT_BY_STEPS = 1 - Fraction(4, _WHOLE)
"""Each letter's step falls short by under 2 units, so the steps reach this share of the word."""


class Witness:
    """A greedy sequence for [−1, 1]·T, stored as words with repeats and written out on request.

    Parameters
    ----------
    vectors : VectorSet
    words : list
        For each orthogonal part, its rows of T and its word.
    spare : float
        The share of its reach that it gives up for fewer steps, if it has over 200,000 letters.
    """

    def __init__(
        self, vectors: VectorSet, words: list[tuple[Ints, Word]], spare: float = 0.0
    ) -> None:
        self._vectors, self.words, self._spare = vectors, words, spare

    def __repr__(self) -> str:
        return f"Witness({self.length:,} letters)"

    @property
    def length(self) -> int:
        """The number of maps x ↦ π_t x ± t in it; each takes one greedy step or a few."""
        return sum(word.length() for _, word in self.words)

    def steps(self, *, exact: bool = False) -> Exact:
        """The signed steps a·t, |a| ≤ 1, each at a non-acute angle to the sum before it.

        As floats they are rounded, and may miss that angle by the rounding. `worst_case_input`
        gives an input that `balance` replays.

        Parameters
        ----------
        exact : bool
            Give Fractions, which needs a T with rational coordinates.

        Returns
        -------
        (steps, m) array

        Raises
        ------
        LimitError
            Past 5,000,000 steps. The length grows like 1/δ_T², and falls with a wider `tol`.
        """
        fractions = self._vectors.fractions
        if exact and fractions is None:
            raise InputError("exact steps need a vector set with rational coordinates")
        rows, amounts = self.coefficients()
        if fractions is not None and exact:
            scaled = np.array(fractions, dtype=object) / _WHOLE
            return scaled[rows] * np.array(amounts, dtype=object)[:, None]
        return self._vectors.array[rows] * (np.array(amounts) / _WHOLE)[:, None] + 0.0

    def coefficients(self) -> tuple[list[int], list[int]]:
        """The steps without rounding, decided in integers.

        Returns
        -------
        rows, amounts : list of int
            Step k is ``amounts[k] / 2**40`` times row ``rows[k]`` of T.
        """
        words = self.words
        if self._spare and _LONG < self.length < _HOPELESS * MAX_WITNESS_STEPS.most:
            words = [(rows, word.pared(self._spare)) for rows, word in words]
        MAX_WITNESS_STEPS.check(sum(word.length() for _, word in words), _TOO_LONG)
        source = self._vectors.fractions or self._vectors.array.tolist()
        used = {int(row) for indices, _ in words for row in indices}
        ratios = {row: [(k, Fraction(x)) for k, x in enumerate(source[row]) if x] for row in used}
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

        return rows, amounts
