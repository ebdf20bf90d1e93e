"""Words in the maps x ↦ π_t x ± t, kept short by rules that repeat."""

from dataclasses import dataclass

import numpy as np

from polyabsorb.arithmetic.arrays import Floats

Rule = tuple[tuple[int, ...], int]

_SHORTENING_TRIALS = 8
"""Each allows a tenth of the drift of the one before, as nested repeats magnify it."""

_MOST_ITEMS = 64
"""A longer rule is not taken apart, as that costs the square of its length."""
_MORE_ROUNDS = 8
"""A cycle may take this many times the rounds once its inner limits are gone."""
_SIMPLER_SHARE = 0.25
"""Of the loss, for simpler rules; the rest is for fewer repeats."""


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
        return _reach_of(self.maps()[-1])

    def length(self) -> int:
        """The number of letters when written out."""
        lengths = [1] * (2 * len(self.vectors))
        for items, repeat in self.rules:
            lengths.append(repeat * sum(lengths[item] for item in items))
        return lengths[-1]

    def letters(self) -> list[int]:
        words = [[letter] for letter in range(2 * len(self.vectors))]
        for items, repeat in self.rules:
            words.append([letter for item in items for letter in words[item]] * repeat)
        return words[-1]

    def shortened(self, loss: float) -> "Word":
        """A word with less at its start and fewer repeats, whose reach is less by about `loss`."""
        word = self._without_start(loss / 2)
        reach = word.reach()
        for power in range(_SHORTENING_TRIALS):
            trial = word.with_fewer_repeats(reach, loss * reach / 10**power)
            if trial.reach() >= reach * (1 - loss / 2):
                return trial
        return word

    def pared(self, loss: float) -> "Word":
        """A short word that, in floats, ends within `loss` · reach of this one's end."""
        plain, simplified = _Paring(self, loss), _Paring(self, loss)
        simplified.simplify()
        return min(plain.with_least_repeats(), simplified.with_least_repeats(), key=Word.length)

    def _letter_maps(self, precision: type = float) -> list[Floats]:
        count, rank = self.vectors.shape
        units = self.vectors / np.linalg.norm(self.vectors.astype(precision), axis=1)[:, None]
        maps: Floats = np.tile(np.eye(rank + 1, dtype=precision), (count, 2, 1, 1))
        maps[:, :, :rank, :rank] -= (units[:, :, None] * units[:, None, :])[:, None]
        maps[:, :, :rank, rank] = np.stack([self.vectors, -self.vectors], axis=1)
        return list(maps.reshape(2 * count, rank + 1, rank + 1))

    def maps(self, precision: type = float) -> list[Floats]:
        """The homogeneous matrix of each item."""
        maps = self._letter_maps(precision)
        for items, repeat in self.rules:
            maps.append(np.linalg.matrix_power(_product(maps, items), repeat))
        return maps

    def _without_start(self, loss: float) -> "Word":
        maps, (items, repeat) = self.maps(), self.rules[-1]
        if repeat > 1:
            return self
        enough, ending, start = _reach_of(maps[-1]) * (1 - loss), np.eye(len(maps[0])), len(items)
        while start > 0 and _reach_of(ending) < enough:
            start -= 1
            ending = ending @ maps[items[start]]
        last = (items[min(start, len(items) - 1) :], 1)
        return _without_unused(self.vectors, [*self.rules[:-1], last])

    def with_fewer_repeats(self, reach: float, drift: float) -> "Word":
        """Each rule repeats only until its map is within `drift` of the full one on the ball."""
        maps, rules = self._letter_maps(), []
        columns = np.append(np.full(len(maps[0]) - 1, reach), 1.0)
        for items, repeat in self.rules:
            squares = [_product(maps, items)]
            full = np.linalg.matrix_power(squares[0], repeat)
            while 2 ** len(squares) < repeat:
                squares.append(squares[-1] @ squares[-1])
            too_few, partial = 0, np.eye(len(full))
            for bit in reversed(range(len(squares))):
                trial = partial @ squares[bit]
                if too_few + 2**bit < repeat and np.abs((trial - full) * columns).max() > drift:
                    too_few, partial = too_few + 2**bit, trial
            rules.append((items, too_few + 1))
            maps.append(partial @ squares[0])
        return Word(self.vectors, tuple(rules))


class _Paring:
    """Tries changes to one rule at a time, and keeps those that leave the end near where it was."""

    def __init__(self, word: Word, loss: float) -> None:
        self.vectors, self.rules = word.vectors, list(word.rules)
        self.maps = word.maps(np.longdouble)  # In doubles, a million letters drift past 1e-12.
        self.end, self.room, self.used = self.maps[-1][:, -1], loss * _reach_of(self.maps[-1]), 0.0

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

    def with_least_repeats(self) -> Word:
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
        maps, changed = list(self.maps), set[int]()
        for item, (items, repeat) in enumerate(rules[number:], 2 * len(self.vectors) + number):
            if not changed or not changed.isdisjoint(items):
                maps[item] = np.linalg.matrix_power(_product(maps, items), repeat)
                changed.add(item)
        distance = float(np.linalg.norm(maps[-1][:, -1] - self.end))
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


def _product(maps: list[Floats], items: tuple[int, ...]) -> Floats:
    total = maps[items[0]]
    for item in items[1:]:
        total = maps[item] @ total
    return total


def _reach_of(affine: Floats) -> float:
    return float(np.linalg.norm(affine[:-1, -1]))
