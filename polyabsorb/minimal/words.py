"""Words in the maps x ↦ π_t x ± t, kept short by rules that repeat."""

from dataclasses import dataclass

import numpy as np

from polyabsorb.arithmetic.arrays import Floats

Rule = tuple[tuple[int, ...], int]

_SHORTENING_TRIALS = 8
"""Each allows a tenth of the drift of the one before, as nested repeats magnify it."""

_MOST_TURNS = 6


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
        """Like `shortened`, but it also tries each rule once round, and then with fewer repeats.

        A limit is often reached in one round, if that starts at the right letter.
        """
        word, least = self, self.reach() * (1 - loss / 2)
        for number, (items, repeat) in enumerate(self.rules):
            turns = range(min(len(items), _MOST_TURNS) if repeat > 1 else 0)
            trials = (word.with_rule(number, (items[k:] + items[:k], 1)) for k in turns)
            word = next((trial for trial in trials if trial.reach() >= least), word)
        word, least = word.shortened(loss / 4), self.reach() * (1 - loss)
        for number, (items, repeat) in enumerate(word.rules):
            while repeat > 1:
                repeat = repeat * 3 // 4
                if (trial := word.with_rule(number, (items, repeat))).reach() < least:
                    break
                word = trial
        return word

    def with_rule(self, number: int, rule: Rule) -> "Word":
        return Word(self.vectors, (*self.rules[:number], rule, *self.rules[number + 1 :]))

    def _letter_maps(self) -> list[Floats]:
        count, rank = self.vectors.shape
        units = self.vectors / np.linalg.norm(self.vectors, axis=1)[:, None]
        maps = np.tile(np.eye(rank + 1), (count, 2, 1, 1))
        maps[:, :, :rank, :rank] -= (units[:, :, None] * units[:, None, :])[:, None]
        maps[:, :, :rank, rank] = np.stack([self.vectors, -self.vectors], axis=1)
        return list(maps.reshape(2 * count, rank + 1, rank + 1))

    def maps(self) -> list[Floats]:
        """The homogeneous matrix of each item."""
        maps = self._letter_maps()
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
        return self._only_needed([*self.rules[:-1], (items[min(start, len(items) - 1) :], 1)])

    def _only_needed(self, rules: list[Rule]) -> "Word":
        letters = 2 * len(self.vectors)
        needed = {letters + len(rules) - 1}
        for number in reversed(range(len(rules))):
            if letters + number in needed:
                needed.update(rules[number][0])
        kept = sorted(item for item in needed if item >= letters)
        numbers = {item: letters + place for place, item in enumerate(kept)}
        old = (rules[item - letters] for item in kept)
        return Word(
            self.vectors, tuple((tuple(numbers.get(x, x) for x in body), n) for body, n in old)
        )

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


def _product(maps: list[Floats], items: tuple[int, ...]) -> Floats:
    total = maps[items[0]]
    for item in items[1:]:
        total = maps[item] @ total
    return total


def _reach_of(affine: Floats) -> float:
    return float(np.linalg.norm(affine[:-1, -1]))
