"""How each inner point was made, so that the farthest can be replayed as a greedy sequence."""

import numpy as np

from polyabsorb.arithmetic.arrays import Ints
from polyabsorb.minimal.words import Word
from polyabsorb.runtime.compiled import lean_kernel

LETTER, ELEMENT, BEFORE = range(3)
"""The columns of an entry."""
ORIGIN = -1
"""In place of an entry: the point 0."""
MOVE, REPEAT = -1, -2
"""In place of a letter; see `History`."""
MOST_DOUBLINGS = 62
"""A count of repeats fits 64 bits."""


class History:
    """Entries (letter, element, before), each a map applied to the point of the entry `before`.

    A letter 2t or 2t + 1 applies the element and then x ↦ π_t x + t or π_t x − t. MOVE applies the
    element alone. REPEAT − k applies 2^k times the chain of entries that ends at `element`.
    """

    def __init__(self, entries: Ints | None = None) -> None:
        self.entries = np.empty((0, 3), dtype=np.int32) if entries is None else entries
        self.used = len(self.entries)

    def make_room(self, count: int, last_entries: Ints) -> None:
        """Make room for so many entries, first dropping those that no point needs."""
        if self.used + count > len(self.entries):
            self.compact(last_entries)
            if 2 * (self.used + count) > len(self.entries):
                spare = np.empty((self.used + 3 * count, 3), dtype=np.int32)
                self.entries = np.concatenate([self.entries[: self.used], spare])

    def compact(self, last_entries: Ints) -> None:
        numbers = np.zeros(self.used + 1, dtype=np.int32)
        numbers[last_entries] = 1
        self.used = _compact(self.entries, self.used, numbers)
        last_entries[:] = numbers[last_entries]

    def add_word(self, word: Word, last_entries: Ints) -> tuple[int, Word]:
        """The word's last entry, and the word as entered: its repeats rise to powers of two."""
        letters, ends = 2 * len(word.vectors), list[int]()
        doublings = [min((repeat - 1).bit_length(), MOST_DOUBLINGS) for _, repeat in word.rules]
        self.make_room(1 + sum(len(items) for items, _ in word.rules), last_entries)
        for items in [*(items for items, _ in word.rules), (letters + len(word.rules) - 1,)]:
            before = ORIGIN
            for item in items:
                rule = item - letters
                entry = (item, 0) if rule < 0 else (REPEAT - doublings[rule], ends[rule])
                self.entries[self.used], before = (*entry, before), self.used
                self.used += 1
            ends.append(before)
        rules = tuple((items, 2**k) for (items, _), k in zip(word.rules, doublings, strict=True))
        return ends[-1], Word(word.vectors, rules)

    def moved(self, last_entries: Ints, nodes: Ints, elements: Ints) -> Ints:
        """New entries for the nodes' points under the elements."""
        self.make_room(len(nodes), last_entries)
        fresh = np.arange(self.used, self.used + len(nodes))
        self.entries[fresh] = np.column_stack(
            [np.full(len(nodes), MOVE), elements, last_entries[nodes]]
        )
        self.used += len(nodes)
        return fresh


@lean_kernel
def _compact(entries: Ints, used: int, numbers: Ints) -> int:
    """`numbers` comes marking the wanted entries and leaves as their new places; ORIGIN is last."""
    for entry in range(used - 1, -1, -1):
        if numbers[entry]:
            numbers[entries[entry, BEFORE]] = 1
            if entries[entry, LETTER] <= REPEAT:
                numbers[entries[entry, ELEMENT]] = 1
    numbers[ORIGIN], kept = ORIGIN, 0
    for entry in range(used):
        if numbers[entry]:
            letter, element, before = (
                entries[entry, LETTER],
                entries[entry, ELEMENT],
                entries[entry, BEFORE],
            )
            entries[kept, LETTER], entries[kept, BEFORE] = letter, numbers[before]
            entries[kept, ELEMENT] = numbers[element] if letter <= REPEAT else element
            numbers[entry] = kept
            kept += 1
    return kept
