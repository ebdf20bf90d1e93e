"""Words in the maps x ↦ π_t x ± t, kept short by rules that repeat."""

from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from polyabsorb.arithmetic.arrays import Floats

Rule = tuple[tuple[int, ...], int]
Maps = dict[int, Floats]

_MOST_REPEATS = 2**62
_LETTERS_A_UNIT = 1e14
"""So many letters, multiplied in doubles, may be wrong by their whole size."""
_MOST_ITEMS = 64
"""A longer rule is not taken apart, as that costs the square of its length."""
_MORE_ROUNDS = 8
"""A cycle may take this many times the rounds once its inner limits are gone."""
_SIMPLER_SHARE = 0.25
"""Of the loss, for simpler rules; the rest is for fewer repeats."""


def add_rule(rules: list[Rule], n_letters: int, items: list[int], repeats: int = 1) -> int:
    """Return its item. It is nested if it repeats more often than a certificate allows."""
    while repeats > _MOST_REPEATS:
        inner = add_rule(rules, n_letters, items, _MOST_REPEATS)
        items, repeats = [inner], repeats // _MOST_REPEATS + 1
    rules.append((tuple(items), repeats))
    return n_letters + len(rules) - 1


@dataclass(frozen=True, eq=False)
class Word:
    """A word over n vectors, applied from the origin, left to right.

    A rule is its items and how often they repeat; the last rule is the word. Item 2t is the map
    x ↦ π_t x + t, item 2t + 1 is x ↦ π_t x − t, and item 2n + r is the earlier rule r.
    """

    vectors: Floats
    rules: tuple[Rule, ...]

    def reach(self) -> float:
        """The norm of the end point, in floating point."""
        return float(np.linalg.norm(self.end()))

    def length(self) -> int:
        """The number of letters when written out."""
        lengths = [1] * (2 * len(self.vectors))
        for items, repeat in self.rules:
            lengths.append(repeat * sum(lengths[item] for item in items))
        return lengths[-1]

    def record(self) -> list[dict[str, Any]]:
        """As a certificate lists it."""
        return [{"items": list(items), "repeat": repeat} for items, repeat in self.rules]

    def letters(self) -> list[int]:
        words = [[letter] for letter in range(2 * len(self.vectors))]
        for items, repeat in self.rules:
            words.append([letter for item in items for letter in words[item]] * repeat)
        return words[-1]

    def pared(self, loss: float) -> "Word":
        """A short word that, in floats, ends within `loss` · reach of this one's end."""
        # Each letter may add a rounding error, and those must not pass for the loss.
        precision = float if self.length() < loss * _LETTERS_A_UNIT else np.longdouble
        with np.errstate(all="ignore"):
            plain, simplified = (_Paring(self, loss, precision) for _ in range(2))
            simplified.simplify()
            return min(plain.least_repeats(), simplified.least_repeats(), key=Word.length)

    def maps(self, precision: type = float) -> Maps:
        """The homogeneous matrix of each item that is used, the word's last."""
        letters, rank = 2 * len(self.vectors), self.vectors.shape[1]
        maps = {}
        for letter in {item for items, _ in self.rules for item in items if item < letters}:
            t = self.vectors[letter >> 1].astype(precision) * (-1) ** letter
            maps[letter] = np.eye(rank + 1) - np.outer(np.append(t, 0), np.append(t / (t @ t), -1))
        for item, rule in enumerate(self.rules, letters):
            maps[item] = _map_of(rule, maps)
        return maps

    def end(self) -> Floats:
        """Where it leads from the origin, in floating point."""
        return _end_of(self.maps())


class _Paring:
    """Tries changes to one rule at a time, and keeps those that leave the end near where it was."""

    def __init__(self, word: Word, loss: float, precision: type) -> None:
        self.vectors, self.rules, self.maps = word.vectors, list(word.rules), word.maps(precision)
        self.end = _end_of(self.maps)
        self.room, self.used = loss * float(np.linalg.norm(self.end)), 0.0

    def simplify(self) -> None:
        """Most limits inside a cycle need one round only, if that starts at the right letter."""
        room = self.room * _SIMPLER_SHARE
        for number, (items, repeat) in enumerate(self.rules):
            if repeat > 1:
                self._change(number, (items, repeat * _MORE_ROUNDS), room)
        for number, (items, repeat) in enumerate(self.rules):
            if repeat > 1 and len(items) <= _MOST_ITEMS:
                turns = (items[k:] + items[:k] for k in range(len(items)))
                any(self._change(number, (turned, 1), room) for turned in turns)
        for number, (items, repeat) in reversed(list(enumerate(self.rules))):
            for k in reversed(range(len(items) if len(items) <= _MOST_ITEMS else 0)):
                if (rest := items[:k] + items[k + 1 :]) and self._change(
                    number, (rest, repeat), room
                ):
                    items = rest

    def least_repeats(self) -> Word:
        """Each rule in turn is bisected, with an equal share of the room that is left."""
        used = _used_rules(self.rules, 2 * len(self.vectors))
        repeating = [number for number in used if self.rules[number][1] > 1]
        for done, number in enumerate(repeating):
            room, too_few = self.used + (self.room - self.used) / (len(repeating) - done), 0
            while (enough := self.rules[number][1]) > too_few + 1:
                middle = (too_few + enough) // 2
                if not self._change(number, (self.rules[number][0], middle), room):
                    too_few = middle
        return _without_unused(self.vectors, self.rules)

    def _change(self, number: int, rule: Rule, room: float) -> bool:
        rules = [*self.rules[:number], rule, *self.rules[number + 1 :]]
        maps, changed = dict(self.maps), set[int]()
        for item, (items, repeat) in enumerate(rules[number:], 2 * len(self.vectors) + number):
            if not changed or not changed.isdisjoint(items):
                maps[item] = _map_of((items, repeat), maps)
                changed.add(item)
        distance = float(np.linalg.norm(_end_of(maps) - self.end))
        if distance <= room:
            self.rules[number], self.maps, self.used = rule, maps, distance
        return distance <= room


def _used_rules(rules: list[Rule], letters: int) -> list[int]:
    used = {len(rules) - 1}
    for number in reversed(range(len(rules))):
        if number in used:
            used.update(item - letters for item in rules[number][0] if item >= letters)
    return sorted(used)


def _without_unused(vectors: Floats, rules: list[Rule]) -> Word:
    letters = 2 * len(vectors)
    used = _used_rules(rules, letters)
    names = {letters + number: letters + place for place, number in enumerate(used)}
    kept = (rules[number] for number in used)
    return Word(vectors, tuple((tuple(names.get(x, x) for x in items), n) for items, n in kept))


def _map_of(rule: Rule, maps: Maps) -> Floats:
    items, repeat = rule
    return np.linalg.matrix_power(reduce(np.matmul, (maps[item] for item in items[::-1])), repeat)


def _end_of(maps: Maps) -> Floats:
    return next(reversed(maps.values()))[:-1, -1]
