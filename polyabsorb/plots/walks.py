"""The worst greedy sequence, cut down or sampled so that it can be drawn."""

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from polyabsorb.arithmetic.arrays import Floats
from polyabsorb.arithmetic.numbers import format_bound
from polyabsorb.minimal.minimal_set import MinimalSet
from polyabsorb.minimal.witness import Witness
from polyabsorb.minimal.words import Word

_LOSSES = (1e-4, 1e-3, 1e-2, 3e-2)
_MOST_MOVES = 1200
_MOST_STEPS = 5000


@dataclass(frozen=True, eq=False)
class Walk:
    """Partial sums of a greedy sequence from the origin, and how far along each of them is.

    Unless `sampled`, `counts` is in steps and no step is left out. Otherwise it is in moves
    x ↦ π_t x ± t, each of which is one greedy step or a few.
    """

    sums: Floats
    counts: list[int]
    sampled: bool

    @property
    def norms(self) -> Floats:
        return np.linalg.norm(self.sums, axis=1)

    @property
    def unit(self) -> str:
        return "move" if self.sampled else "step"

    @property
    def summary(self) -> str:
        norm, count = format_bound(float(self.norms[-1]), up=False, digits=5), self.counts[-1]
        return f"norm {norm} in {count:,} {self.unit}{'s' * (count != 1)}"


def partial_sums(steps: Floats) -> Floats:
    return np.concatenate([np.zeros((1, steps.shape[1])), steps.cumsum(axis=0)])


def short_walk(found: MinimalSet) -> Walk:
    """Most of a witness only gains its last digits, and any word is a greedy sequence."""
    for loss in _LOSSES:
        words = [(part.frame.indices, part.word.shortened(loss)) for part in found._parts]
        witness = Witness(found._vectors, words)
        if witness.length <= _MOST_MOVES and sum(_steps(word) for _, word in words) <= _MOST_STEPS:
            sums = partial_sums(witness.steps())
            end = int(np.linalg.norm(sums, axis=1).argmax()) + 1
            return Walk(sums[:end], list(range(end)), sampled=False)
    pieces, counts = [np.zeros((1, found._vectors.ambient_dim))], [0]
    for part in found._parts:
        word = part.word.shortened(1e-2)
        length, samples = word.length(), max(_MOST_MOVES // len(found._parts), 1)
        # Denser at the start, where the norm grows fastest.
        places = sorted({-(-length * k**2 // samples**2) for k in range(1, samples + 1)})
        pieces.append(
            pieces[-1][-1] + np.array(list(points_after(word, places))) @ part.frame.basis
        )
        counts += [counts[-1] + place for place in places]
    return Walk(np.concatenate(pieces), counts, sampled=True)


def _steps(word: Word) -> float:
    """About how many steps the word takes: a short vector needs many for one move."""
    points = np.array(list(points_after(word, list(range(word.length() + 1)))))
    lengths = np.linalg.norm(word.vectors, axis=1)[np.array(word.letters()) // 2]
    return float((np.linalg.norm(np.diff(points, axis=0), axis=1) / lengths + 1).sum())


def points_after(word: Word, places: list[int]) -> Iterator[Floats]:
    """Where the word is after each of these numbers of letters, without writing it out."""
    maps, letters = word.maps(), 2 * len(word.vectors)
    identity, lengths, tables = np.eye(len(maps[0])), [1] * letters, []
    for items, repeat in word.rules:
        starts = [0, *accumulate(lengths[item] for item in items)]
        prefixes = list(accumulate(items, lambda done, item: maps[item] @ done, initial=identity))
        tables.append((items, starts, prefixes))
        lengths.append(repeat * starts[-1])
    for left in places:
        point, item = identity[-1], len(lengths) - 1
        while 0 < left < lengths[item]:
            items, starts, prefixes = tables[item - letters]
            rounds, left = divmod(left, starts[-1])
            whole = bisect_right(starts, left) - 1
            point = prefixes[whole] @ np.linalg.matrix_power(prefixes[-1], rounds) @ point
            item, left = items[whole], left - starts[whole]
        yield (maps[item] @ point if left else point)[:-1]
