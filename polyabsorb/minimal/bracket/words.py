"""From the moves of a far walk to a word: each limit becomes a repeat that is long enough."""

import math
from functools import cache, reduce

import numpy as np

from polyabsorb.minimal.bracket.group import composed, negated
from polyabsorb.minimal.bracket.promising import NONE
from polyabsorb.minimal.bracket.walks import Walks
from polyabsorb.minimal.words import Rule, Word, add_rule

_ERROR = 2.0**-50
"""Of each limit, relative to its point."""
_MOST_DOUBLINGS = 40
"""Doubles cannot follow a cycle that needs more rounds."""


def word_to(walks: Walks, point: int, element: int = 0) -> Word:
    """It ends at the image of the point under the element."""
    writer = _Writer(walks)
    writer.rule([writer.item(int(point), int(element))])
    return Word(walks.frame.coordinates, tuple(writer.rules))


class _Writer:
    """The word of a point x of the flat V takes any y to π_V y + x."""

    def __init__(self, walks: Walks) -> None:
        self.walks, self.group, self.moves = walks, walks.group, walks.points.moves
        self.rules: list[Rule] = []
        self.item, self._cycle_repeats = cache(self._item), cache(self._repeats_of_corner)

    def rule(self, items: list[int], repeats: int = 1) -> int:
        return add_rule(self.rules, 2 * len(self.walks.frame), items, repeats)

    def _item(self, point: int, element: int) -> int:
        seeds = []
        while (move := self.moves[point])["parent"] != NONE:
            seeds.append(self._seed(point, element))
            point = int(move["parent"])
            element = negated(self.group, element) if move["is_negated"] else element
        if seeds:
            return self.rule([self.item(*step) for step in [(point, element), *reversed(seeds)]])
        letter = self._letter(point, element)
        if move["seed"] == NONE:
            return letter
        if repeats := self._cycle_repeats(point):
            return self.rule(self._corner(point, element), repeats)
        seed = self.item(*self._seed(point, element))
        return self.rule([letter, seed], self._pump_repeats(point))

    def _seed(self, point: int, element: int) -> tuple[int, int]:
        move = self.moves[point]
        return int(move["seed"]), int(composed(self.group, element, move["carrier"]))

    def _letter(self, point: int, element: int) -> int:
        return int(self.group.letters[element, self.moves[point]["letter"]])

    def _pump_repeats(self, point: int) -> int:
        """Each round leaves cos²θ of the way."""
        seed, carrier = self._seed(point, 0)
        unit = self.walks.frame.units[self._letter(point, 0) // 2] @ self.group.matrices[carrier]
        axes = self.walks.flats.axes[self.moves[seed]["flat"]]
        sine_squared = min(np.sum((unit - axes @ unit @ axes) ** 2), 1 - _ERROR)
        return 1 + math.ceil(math.log(_ERROR) / math.log1p(-sine_squared))

    def _corner(self, point: int, element: int) -> list[int]:
        """The letters of a pump of pumps; none for another point.

        They fix the point and nothing else in its flat. So going round them converges to it, with
        no limits within the limit.
        """
        letters: list[int] = []
        while self.moves[point]["parent"] == NONE:
            letters.append(self._letter(point, element))
            if self.moves[point]["seed"] == NONE:
                return letters
            point, element = self._seed(point, element)
        return []

    def _repeats_of_corner(self, point: int) -> int | None:
        if not (letters := self._corner(point, 0)):
            return None
        axes, units = self.walks.flats.axes[self.moves[point]["flat"]], self.walks.frame.units
        inside = units[np.array(letters) // 2] @ axes[: len(letters)].T
        power = reduce(np.matmul, (np.eye(len(inside)) - np.outer(t, t) for t in inside))
        for doublings in range(_MOST_DOUBLINGS):
            if np.linalg.norm(power) < _ERROR:
                return 2**doublings
            power = power @ power
        return None
