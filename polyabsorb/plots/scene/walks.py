"""The worst greedy sequence, cut down or sampled so that it can be drawn."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Context, Decimal, localcontext
from functools import reduce
from itertools import accumulate

import numpy as np

from polyabsorb.arithmetic.arrays import Floats, Ints
from polyabsorb.messages import counted
from polyabsorb.minimal.minimal_set import MinimalSet
from polyabsorb.minimal.witness import STEP_BITS, Witness
from polyabsorb.minimal.words import Rule, Word
from polyabsorb.vectors.frame import Frame
from polyabsorb.vectors.vector_set import frame_of

_LOSSES = (1e-4, 1e-3, 1e-2, 3e-2)
"""The shares of its norm that a walk may give up to be short, tried in turn."""
_SAMPLED_LOSS = 1e-2
_MOST_LETTERS = 1200
_MOST_STEPS = 5000
_LETTERS_IN_FLOATS, _DIGITS = 10**9, 60
"""Rounding adds up over a word, so a longer one is followed in decimals of so many digits."""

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
    word : what it follows, over the vectors of T's frame.
    """

    sums: Floats
    counts: list[int]
    rows: list[int]
    scales: list[float]
    sampled: bool
    word: Word

    @property
    def norms(self) -> Floats:
        return np.linalg.norm(self.sums, axis=1)

    @property
    def length_text(self) -> str:
        count = self.counts[-1]
        return "at least " * self.sampled + counted(count, "step")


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
        words = [(rows, word.pared(loss)) for rows, word in found.witness.words]
        witness = Witness(T, words)
        if witness.length <= _MOST_LETTERS and sum(_steps(w) for _, w in words) <= _MOST_STEPS:
            rows, amounts = witness.coefficients()
            scales = np.array(amounts) / 2**STEP_BITS
            sums = partial_sums(T.array[rows] * scales[:, None])
            end = int(np.linalg.norm(sums, axis=1).argmax())
            counts, word = list(range(end + 1)), joined(words, frame_of(T))
            return Walk(sums[: end + 1], counts, rows[:end], scales[:end].tolist(), False, word)
    return _sampled_walk(found)


def _sampled_walk(found: MinimalSet) -> Walk:
    pieces, counts, words = [np.zeros((1, found.vectors.ambient_dim))], [0], []
    rows: list[int] = []
    scales: list[float] = []
    frame = frame_of(found.vectors)
    samples = max(_MOST_LETTERS // len(found.witness.words), 1)
    for indices, whole in found.witness.words:
        word = whole.pared(_SAMPLED_LOSS)
        length = word.length()
        # Denser at the start, where the norm grows fastest.
        places = sorted({-(-length * k**2 // samples**2) for k in range(1, samples + 1)})
        points, letters = points_after(joined([(indices, word)], frame), places)
        pieces.append(pieces[-1][-1] + points @ frame.basis)
        counts += [counts[-1] + place for place in places]
        rows += [int(frame.indices[letter // 2]) for letter in letters]
        scales += [(-1.0) ** letter for letter in letters]  # Each letter ends with a whole step.
        words.append((indices, word))
    return Walk(np.concatenate(pieces), counts, rows, scales, True, joined(words, frame))


def _steps(word: Word) -> float:
    """About how many steps the word takes: a short vector needs many for one move."""
    points, letters = points_after(word, range(1, word.length() + 1))
    moves = np.linalg.norm(np.diff(points, axis=0, prepend=0), axis=1)
    return float((moves / np.linalg.norm(word.vectors, axis=1)[np.array(letters) // 2] + 1).sum())


def points_after(word: Word, counts: Sequence[int]) -> tuple[Floats, list[int]]:
    """Where the word is after each of these numbers of letters, and the last of those letters."""
    points, letters = zip(*_follow(word, counts, 1), strict=True)
    return np.array(points), list(letters)


def ends_of_endings(word: Word, counts: Sequence[int]) -> Floats:
    """Where the last so many letters of the word lead from the origin."""
    return np.array([point for point, _ in _follow(word, counts, -1)])


def _follow(word: Word, counts: Sequence[int], way: int) -> list[tuple[Floats, int]]:
    """Where the first so many letters lead, or with `way` −1 the last, and the letter at the cut.

    The word is not written out: each rule has the maps of its beginnings and of its powers of two.
    """
    vectors, identity = word.vectors, np.eye(word.vectors.shape[1] + 1)
    if word.length() > _LETTERS_IN_FLOATS:
        vectors, identity = map(np.vectorize(Decimal.from_float, [object]), (vectors, identity))
    maps, lengths, tables, found = [], [1] * (2 * len(vectors)), [], []

    def then(first: Floats, second: Floats) -> Floats:
        return second @ first if way > 0 else first @ second

    with localcontext(Context(prec=_DIGITS)):
        for t in np.stack([vectors, -vectors], axis=1).reshape(len(lengths), -1):
            maps.append(identity - np.outer(np.append(t, 0), np.append(t / (t @ t), -1)))
        for body, repeat in word.rules:
            items = body[::way]
            starts = [0, *accumulate(lengths[item] for item in items)]
            prefixes = list(accumulate((maps[item] for item in items), then, initial=identity))
            squares = prefixes[-1:]
            while 2 ** len(squares) <= repeat:
                squares.append(squares[-1] @ squares[-1])
            tables.append((items, starts, prefixes, squares))
            maps.append(reduce(then, _chosen_by(repeat, squares), identity))
            lengths.append(repeat * starts[-1])
        for count in counts:
            factors, item, before = [], len(lengths) - 1, min(count, lengths[-1]) - 1
            while item >= 2 * len(vectors):
                items, starts, prefixes, squares = tables[item - 2 * len(vectors)]
                rounds, before = divmod(before, starts[-1])
                whole = bisect_right(starts, before) - 1
                factors += [*_chosen_by(rounds, squares), prefixes[whole]]
                item, before = items[whole], before - starts[whole]
            point = reduce(
                lambda x, matrix: matrix @ x, [*factors, maps[item]][::way], identity[-1]
            )
            found.append((point[:-1].astype(float), item))
    return found


def _chosen_by(power: int, squares: list[Floats]) -> list[Floats]:
    return [square for bit, square in enumerate(squares) if power >> bit & 1]
