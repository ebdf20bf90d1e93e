"""The points that a state of version 1 holds, and the word of the farthest.

They have no moves, so the search cannot go on from them. They stand in until it gets farther.
"""

from contextlib import suppress
from functools import cache

import numpy as np

from polyabsorb.arithmetic.arrays import Floats, Ints
from polyabsorb.minimal.found_points import FoundPoints
from polyabsorb.minimal.search.solution import METHOD
from polyabsorb.minimal.state_file import StateFile
from polyabsorb.minimal.words import Rule, Word
from polyabsorb.vectors.frame import Frame
from polyabsorb.vectors.symmetry import Symmetries

_ORIGIN, _TURN, _REPEAT, _MOST_DOUBLINGS = -1, -1, -2, 62


def stored_points(file: StateFile, frame: Frame) -> FoundPoints | None:
    if (state := file.get(frame, "")) is None:
        return None
    with suppress(KeyError, ValueError, IndexError, TypeError, RecursionError):
        group = Symmetries(frame, state["base"], state["images"].astype(np.int32), state["signs"])
        turn = np.linalg.lstsq(state["units"], frame.units)[0]  # Its basis may be another.
        rows, along = np.nonzero(state["gains"] == 0)
        points = stepped(state["points"][rows] @ turn * frame.lengths.max(), frame, along)
        best = np.linalg.norm(points[: len(rows)], axis=1).argmax()
        history = _History(state["history"].reshape(-1, 3), group)
        if history.is_sound and np.isfinite(points).all():
            items = history.items(int(state["stories"][rows[best]]), 0)[0]
            last = (*items, 2 * int(along[best])), 1
            word = Word(frame.coordinates, (*history.rules, last))
            return FoundPoints(METHOD, group, points, word)
    raise file.damaged()


def stepped(points: Floats, frame: Frame, along: Ints) -> Floats:
    """π_t x ± t, for each point x and its own vector t."""
    units = frame.units[along]
    middles = points - (points * units).sum(axis=1)[:, None] * units
    return np.concatenate([middles + frame.coordinates[along], middles - frame.coordinates[along]])


class _History:
    """Entries (letter, element, before): the element and then the letter, after an earlier entry.

    _TURN is no letter. _REPEAT − k applies 2^k times the chain that ends at the entry `element`.
    """

    def __init__(self, entries: Ints, group: Symmetries) -> None:
        self.entries, self.group, self.items = entries, group, cache(self._items)
        self.rules: dict[Rule, int] = {}

    @property
    def is_sound(self) -> bool:
        (letters, elements, before), count = self.entries.T, len(self.group.frame)
        places = np.arange(len(letters))
        ends = np.where(letters <= _REPEAT, places, len(self.group))
        fits = (letters >= _REPEAT - _MOST_DOUBLINGS) & (before >= _ORIGIN) & (before < places)
        fits &= (elements >= 0) & (elements < ends)
        return bool(fits.all() and 0 <= self.group.images.min() <= self.group.images.max() < count)

    def _items(self, entry: int, element: int) -> tuple[list[int], int]:
        """The chain that ends at the entry, under the element; and the element at its start."""
        backwards: list[int] = []
        while entry != _ORIGIN:
            letter, own, entry = self.entries[entry].tolist()
            if letter <= _REPEAT:
                repeated, element = self._repeated(own, 2 ** (_REPEAT - letter), element)
                backwards += repeated
                continue
            if letter != _TURN:
                t, is_negative = divmod(letter, 2)
                is_negative ^= self.group.signs[element, t] < 0
                backwards.append(int(2 * self.group.images[element, t] + is_negative))
            element = int(self.group.products[element, own])
        return backwards[::-1], element

    def _repeated(self, body: int, count: int, element: int) -> tuple[list[int], int]:
        """Last item first. Each round is the body under another element, until those recur."""
        rounds: list[list[int]] = []
        elements = [element]
        while len(rounds) < min(count, len(self.group)) and element not in elements[1:]:
            items, before = self.items(body, elements[-1])
            rounds.append(items)
            elements.append(before)
        periods, rest = divmod(count, len(rounds))
        backwards = [self._rule(rounds, periods)] + ([self._rule(rounds[:rest], 1)] if rest else [])
        return backwards, elements[rest]

    def _rule(self, rounds: list[list[int]], repeat: int) -> int:
        rule = tuple(item for items in reversed(rounds) for item in items), repeat
        return self.rules.setdefault(rule, 2 * len(self.group.frame) + len(self.rules))
