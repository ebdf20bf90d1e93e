"""Solver states of versions 1 and 2, as the arrays of today's.

A state has keys such as ``part0_chambers_moves``: the part, a section, and an array's name. Version
1 has no section, and becomes the section ``walk``. Version 2's ``closure`` becomes ``chambers``.
"""

import re
from functools import cache
from typing import Any

import numpy as np

Arrays = dict[str, Any]

_NONE = -1
_TURN, _REPEAT, _MOST_DOUBLINGS = -1, -2, 62


def upgraded(arrays: Arrays) -> Arrays:
    """The arrays, and today's sections for the parts that have only older ones.

    Raises a LookupError, ValueError, TypeError or RecursionError if those are damaged.
    """
    added: Arrays = {}
    for key in arrays:
        if found := re.fullmatch(r"(part\d+_)(closure_)?rows", key):
            start = key.removesuffix("rows")
            old = {k.removeprefix(start): x for k, x in arrays.items() if k.startswith(start)}
            section = found[1] + ("chambers_" if found[2] else "walk_")
            if f"{section}rows" not in arrays:
                new = _chambers(old) if found[2] else _walk(old, arrays["vectors"])
                added |= {section + name: x for name, x in new.items()}
    return arrays | added


def _chambers(old: Arrays) -> Arrays:
    """In version 2 each level began with the origin, and counted its parents from that."""
    sizes, (outer, _, seed, inner, parent) = old["sizes"], old["moves"].T
    level = np.repeat(np.arange(len(sizes)), sizes)
    origins = (np.cumsum(sizes) - sizes)[level]
    kept = np.arange(len(level)) != origins
    numbers, is_line = np.cumsum(kept) * kept, old["flats"].sum(axis=1)[level] == 1
    if seed.min() < 0 or parent.min() < 0:
        raise IndexError("a move refers to no point")
    seed, parent = np.where(is_line, _NONE, numbers[seed]), numbers[origins + parent]
    home = np.where(old["alive"], 0, _NONE)  # It knew no chambers, so the search finds the homes.
    return {name: old[name] for name in ("rows", "images", "signs", "flats")} | {
        "moves": np.column_stack([level, outer, seed, inner, parent, home])[kept],
        "waiting": kept[kept],
        "closed_rank": 0,
        "chambers": np.zeros(0, dtype=int),
    }


def _walk(old: Arrays, vectors: Any) -> Arrays:
    """Version 1 kept points without moves, each one step short of its end, and their histories."""
    lengths = np.linalg.norm(vectors[old["rows"]], axis=1)
    rows, along = np.nonzero(old["gains"] == 0)
    points = stepped(old["points"][rows], old["units"], lengths / lengths.max(), along)
    best = np.linalg.norm(points[: len(rows)], axis=1).argmax()
    history = _History(old["history"].reshape(-1, 3), old["images"], old["signs"])
    last = history.items(int(old["stories"][rows[best]]), history.identity)[0]
    rules = [*history.rules, ((*last, 2 * int(along[best])), 1)]
    return {name: old[name] for name in ("rows", "units", "base", "images", "signs")} | {
        "points": points,
        "items": np.array([item for items, _ in rules for item in items]),
        "rules": np.array([[len(items), repeat] for items, repeat in rules]),
    }


def stepped(points: Any, units: Any, lengths: Any, along: Any) -> Any:
    """π_t x + t and then π_t x − t, for each point x and its own vector t, numbered by `along`."""
    units, steps = units[along], units[along] * lengths[along, None]
    middles = points - (points * units).sum(axis=1)[:, None] * units
    return np.concatenate([middles + steps, middles - steps])


_Symmetry = tuple[int, ...]
"""Where it sends each letter. Letter 2t is vector t, and 2t + 1 its negative."""


class _History:
    """Entries (letter, element, before): the element and then the letter, after an earlier entry.

    _TURN is no letter. _REPEAT − k applies 2^k times the chain that ends at the entry `element`.
    """

    def __init__(self, entries: Any, images: Any, signs: Any) -> None:
        (letters, elements, before), places = entries.T, np.arange(len(entries))
        ends = np.where(letters <= _REPEAT, places, len(images))
        fits = (letters >= _REPEAT - _MOST_DOUBLINGS) & (before >= _NONE) & (before < places)
        if not (fits & (elements >= 0) & (elements < ends)).all():
            raise IndexError("an entry of the history refers to nothing")
        positive = 2 * images + (signs < 0)
        self.entries, self.items = entries, cache(self._items)
        self.group = np.stack([positive, positive ^ 1], axis=2).reshape(len(images), -1)
        self.identity: _Symmetry = tuple(range(self.group.shape[1]))
        self.rules: dict[tuple[tuple[int, ...], int], int] = {}

    def _items(self, entry: int, symmetry: _Symmetry) -> tuple[list[int], _Symmetry]:
        """The chain that ends at the entry, under the symmetry; and the symmetry at its start."""
        backwards: list[int] = []
        while entry != _NONE:
            letter, own, entry = self.entries[entry].tolist()
            if letter <= _REPEAT:
                repeated, symmetry = self._repeated(own, 2 ** (_REPEAT - letter), symmetry)
                backwards += repeated
                continue
            if letter != _TURN:
                backwards.append(symmetry[letter])
            symmetry = tuple(symmetry[image] for image in self.group[own])
        return backwards[::-1], symmetry

    def _repeated(self, body: int, count: int, symmetry: _Symmetry) -> tuple[list[int], _Symmetry]:
        """Last item first. Each round is the body under another symmetry, until those recur."""
        rounds: list[list[int]] = []
        symmetries = [symmetry]
        while len(rounds) < min(count, len(self.group)) and symmetry not in symmetries[1:]:
            items, before = self.items(body, symmetries[-1])
            rounds.append(items)
            symmetries.append(before)
        periods, rest = divmod(count, len(rounds))
        backwards = [self._rule(rounds, periods)] + ([self._rule(rounds[:rest], 1)] if rest else [])
        return backwards, symmetries[rest or len(rounds)]

    def _rule(self, rounds: list[list[int]], repeat: int) -> int:
        rule = tuple(item for items in reversed(rounds) for item in items), repeat
        return self.rules.setdefault(rule, len(self.identity) + len(self.rules))
