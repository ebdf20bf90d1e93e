"""The worst greedy sequence, cut down or sampled so that it can be drawn."""

import math
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from polyabsorb.arithmetic.arrays import Floats, Ints
from polyabsorb.minimal.minimal_set import MinimalSet
from polyabsorb.minimal.witness import STEP_BITS, Witness
from polyabsorb.minimal.words import Rule, Word
from polyabsorb.vectors.frame import Frame

_LOSSES = (1e-4, 1e-3, 1e-2, 3e-2)
"""The shares of its norm that a walk may give up to be short, tried in turn."""
_SAMPLED_LOSS = 1e-2
_MOST_LETTERS = 1200
_MOST_STEPS = 5000
TRUSTED_LETTERS = 10**11
"""Rounding adds up over a word; over so many letters it stays below the digits that are shown."""

Words = list[tuple[Ints, Word]]
"""A word for each orthogonal part, with the rows of T that its vectors are."""


@dataclass(frozen=True, eq=False)
class Walk:
    """Partial sums of a greedy sequence from the origin.

    Attributes
    ----------
    sums : (count, m)
    counts : the steps before each sum; if `sampled`, a lower bound: one for each letter.
    rows, scales : the last step before each sum but the first is this multiple of this row of T.
    sampled : whether steps are left out.
    words : what it follows.
    """

    sums: Floats
    counts: list[int]
    rows: list[int]
    scales: list[float]
    sampled: bool
    words: Words

    @property
    def norms(self) -> Floats:
        return np.linalg.norm(self.sums, axis=1)

    @property
    def length_text(self) -> str:
        count = self.counts[-1]
        return f"{'at least ' * self.sampled}{count:,} step{'s' * (count != 1)}"


def joined(words: Words, frame: Frame) -> Word:
    """The parts' words, one after the other, as one over the vectors of T's frame."""
    places = {row: place for place, row in enumerate(frame.indices.tolist())}
    letters, ends = 2 * len(frame), []
    rules: list[Rule] = []
    for indices, word in words:
        items = [2 * places[row] + sign for row in indices.tolist() for sign in (0, 1)]
        items += range(letters + len(rules), letters + len(rules) + len(word.rules))
        rules += [(tuple(items[item] for item in body), int(times)) for body, times in word.rules]
        ends.append(items[-1])
    return Word(frame.coordinates, (*rules, (tuple(ends), 1)))


def partial_sums(steps: Floats) -> Floats:
    return np.concatenate([np.zeros((1, steps.shape[1])), steps.cumsum(axis=0)])


def short_walk(found: MinimalSet) -> Walk:
    """Most of a witness only gains its last digits, and any word is a greedy sequence."""
    T = found.vectors
    for loss in _LOSSES:
        words = [(part.frame.indices, part.word.shortened(loss)) for part in found.parts]
        witness = Witness(T, words)
        if witness.length <= _MOST_LETTERS and sum(_steps(w) for _, w in words) <= _MOST_STEPS:
            rows, amounts = witness.coefficients()
            scales = np.array(amounts) / 2**STEP_BITS
            sums = partial_sums(T.array[rows] * scales[:, None])
            end = int(np.linalg.norm(sums, axis=1).argmax())
            counts = list(range(end + 1))
            return Walk(sums[: end + 1], counts, rows[:end], scales[:end].tolist(), False, words)
    walk = _sampled_walk(found, math.inf)
    # A longer word is trusted only if it ends where it is known to.
    ends_right = walk.norms[-1] >= found.lower * (1 - _LOSSES[-1])
    if walk.counts[-1] <= TRUSTED_LETTERS or (ends_right and walk.norms.max() <= found.upper):
        return walk
    return _sampled_walk(found, TRUSTED_LETTERS)


def _sampled_walk(found: MinimalSet, most: float) -> Walk:
    """Of each part's word, the first `most` letters."""
    pieces, counts, words = [np.zeros((1, found.vectors.ambient_dim))], [0], []
    rows: list[int] = []
    scales: list[float] = []
    for part in found.parts:
        word = part.word.shortened(_SAMPLED_LOSS)
        length, samples = int(min(word.length(), most)), max(_MOST_LETTERS // len(found.parts), 1)
        # Denser at the start, where the norm grows fastest.
        places = sorted({-(-length * k**2 // samples**2) for k in range(1, samples + 1)})
        points = np.array(list(points_after(word, places)))
        pieces.append(pieces[-1][-1] + points @ part.frame.basis)
        counts += [counts[-1] + place for place in places]
        for letter in letters_at(word, places):  # Each letter ends with a whole step.
            rows.append(int(part.frame.indices[letter // 2]))
            scales.append(-1.0 if letter % 2 else 1.0)
        words.append((part.frame.indices, word))
    return Walk(np.concatenate(pieces), counts, rows, scales, True, words)


def letters_at(word: Word, places: list[int]) -> Iterator[int]:
    """The letter at each of these places, counted from 1, without writing the word out."""
    letters = 2 * len(word.vectors)
    lengths, starts = [1] * letters, []
    for items, repeat in word.rules:
        starts.append([0, *accumulate(lengths[item] for item in items)])
        lengths.append(repeat * starts[-1][-1])
    for place in places:
        item, before = len(lengths) - 1, place - 1
        while (rule := item - letters) >= 0:
            before %= starts[rule][-1]
            whole = bisect_right(starts[rule], before) - 1
            item, before = word.rules[rule][0][whole], before - starts[rule][whole]
        yield item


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


def ends_of_endings(word: Word, counts: list[int]) -> Iterator[Floats]:
    """Where the last so many letters of the word lead from the origin; at most, all of them."""
    maps, letters = word.maps(), 2 * len(word.vectors)
    identity, lengths, tables = np.eye(len(maps[0])), [1] * letters, []
    for items, repeat in word.rules:
        backwards = items[::-1]
        starts = [0, *accumulate(lengths[item] for item in backwards)]
        endings = list(
            accumulate(backwards, lambda done, item: done @ maps[item], initial=identity)
        )
        tables.append((backwards, starts, endings))
        lengths.append(repeat * starts[-1])
    for left in counts:
        done, item = identity, len(lengths) - 1
        while 0 < left < lengths[item]:
            backwards, starts, endings = tables[item - letters]
            rounds, left = divmod(left, starts[-1])
            whole = bisect_right(starts, left) - 1
            done = done @ np.linalg.matrix_power(endings[-1], rounds) @ endings[whole]
            item, left = backwards[whole], left - starts[whole]
        yield (done @ maps[item] if left else done)[:-1, -1]
