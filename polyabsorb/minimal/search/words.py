"""From moves to a word that greedy can follow: each limit becomes a repeat that is long enough."""

import math
from decimal import Decimal, localcontext
from functools import cache, reduce

import numpy as np

from polyabsorb.minimal.search.ancestry import Ancestry
from polyabsorb.minimal.search.setting import decimal_vectors, projector_along
from polyabsorb.minimal.search.tables import NONE
from polyabsorb.minimal.search.wide import Wides, decimal_context, decimals
from polyabsorb.minimal.words import Rule, Word, add_rule
from polyabsorb.vectors.symmetry import Symmetries

_MOST_DOUBLINGS = 250
"""A cycle that has not contracted by then never will: it is forgotten by the moves after it."""
_SPARE_DIGITS = 30

Step = tuple[int, int]
"""A symmetry and a node, for the image of the one under the other."""


def word_to(moves: Ancestry, group: Symmetries, end: Step, error: float) -> Word:
    """A word that ends within `error` · G of the point."""
    with localcontext(decimal_context(moves.digits + _SPARE_DIGITS)):
        writer = _Writer(moves, group)
        writer.rule([writer.item(end, math.ceil(-math.log2(error)))])
    return Word(group.frame.coordinates, tuple(writer.rules))


class _Writer:
    """The word of a point x of the level V takes any y to π_V y + x, to within so many bits."""

    def __init__(self, moves: Ancestry, group: Symmetries) -> None:
        self.moves, self.group, self.products = moves, group, group.products
        self.vectors = decimal_vectors(group.frame)
        self.rules: list[Rule] = []
        self.item, self._along = cache(self._item), cache(self._projector)
        # A point is asked for again with more bits, and under other symmetries.
        self._corner, self._squares = cache(self._tight_letters), cache(self._first_square)

    def rule(self, items: list[int], repeats: int = 1) -> int:
        return add_rule(self.rules, 2 * len(self.vectors), items, repeats)

    def _letter(self, element: int, t: int, backward: bool = False) -> int:
        return 2 * int(self.group.images[element, t]) + int(
            (self.group.signs[element, t] < 0) != backward
        )

    def _item(self, end: Step, bits: int) -> int:
        moves, (element, node) = self.moves, end
        if moves.seeds[node] == NONE:
            return self._letter(element, moves.letters[moves.levels[node]][0])
        seen: dict[Step, int] = {}
        seeds: list[Step] = []
        while node != NONE and (element, node) not in seen:
            if (short_cut := self._corner(node)) is not None:
                break
            seen[element, node] = len(seeds)
            element = int(self.products[element, moves.outer[node]])
            seeds.append((element, int(moves.seeds[node])))
            element, node = int(self.products[element, moves.inner[node]]), int(moves.parents[node])
        start = seen.get((element, node), len(seeds))
        bits += start.bit_length()  # Each move on the way may add as much error again.
        ending = [self.item(seed, bits) for seed in reversed(seeds[:start])]
        if node == NONE:
            return self.rule(ending)
        flat = self._flat(element, moves.levels[node])
        if short_cut is not None:
            letters = [self._letter(element, t, backward) for t, backward in short_cut]
            repeats = self._repeats(flat, [(letter // 2,) for letter in letters], bits)
            return self.rule([self.rule(letters, repeats), *ending])
        cycle = seeds[start:][::-1]
        repeats = self._repeats(flat, [self._flat(g, moves.levels[z]) for g, z in cycle], bits)
        finer = bits + (len(cycle) * repeats // bits).bit_length()
        return self.rule([self.rule([self.item(seed, finer) for seed in cycle], repeats), *ending])

    def _tight_letters(self, node: int) -> list[tuple[int, bool]] | None:
        """The letters t with ⟨x, t⟩ = ‖t‖², if they span the level. They fix x and nothing else in
        it, so going round them converges to x, with no limits within the limit."""
        level = self.moves.levels[node]
        letters, rank = self.moves.letters[level], int((self.moves.bases[level] >= 0).sum())
        vectors = self.vectors[letters]
        point = decimals(self.moves.points[node], vectors.shape[1])
        along = vectors @ point / (vectors * vectors).sum(axis=1)
        size = max(abs(along))
        tight = np.flatnonzero(abs(abs(along) - 1) < size * Decimal(10) ** -self.moves.digits)
        if (
            len(tight) < rank
            or np.linalg.matrix_rank(self.group.frame.units[letters[tight]]) < rank
        ):
            return None
        return [(letters[k], along[k] < 0) for k in tight]

    def _flat(self, element: int, level: int) -> tuple[int, ...]:
        basis = self.moves.bases[level]
        return tuple(self.group.images[element, basis[basis >= 0]].tolist())

    def _projector(self, basis: tuple[int, ...]) -> Wides:
        return projector_along(self.vectors, np.array(basis, dtype=int))

    def _onto(self, basis: tuple[int, ...]) -> Wides:
        return self._along(()) - self._along(basis)

    def _first_square(self, level: tuple[int, ...], *flats: tuple[int, ...]) -> list[Wides]:
        """One round of the projections, in a list to which its squares are added."""
        return [reduce(lambda done, flat: self._along(flat) @ done, flats, self._onto(level))]

    def _repeats(self, level: tuple[int, ...], flats: list[tuple[int, ...]], bits: int) -> int:
        """How often the projections along the flats must go round to shrink the level by `bits`."""
        squares, most = self._squares(level, *flats), Decimal(4) ** -bits

        def too_large(matrix: Wides) -> bool:
            return bool((matrix * matrix).sum() > most)

        while too_large(squares[-1]) and len(squares) < _MOST_DOUBLINGS:
            squares.append(squares[-1] @ squares[-1])
        too_few, power = 0, self._onto(level)
        for doublings in reversed(range(len(squares) - 1)):
            if too_large(trial := power @ squares[doublings]):
                too_few, power = too_few + 2**doublings, trial
        return too_few + 1
