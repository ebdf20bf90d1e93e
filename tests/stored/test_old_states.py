"""The conversion of a version-1 history to rules, against following it step by step."""

import itertools

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from polyabsorb.minimal.words import Word
from polyabsorb.stored.old_states import upgraded

UNITS = np.array([[1, 0], [-0.5, 0.75**0.5], [-0.5, -(0.75**0.5)]])
IMAGES = np.array([*itertools.permutations(range(3))] * 2)
SIGNS = np.repeat([1, -1], 6)[:, None] * np.ones(3, dtype=int)
MATRICES = [np.linalg.lstsq(UNITS, x)[0].T for x in UNITS[IMAGES] * SIGNS[..., None]]


def step(x, letter):
    t = UNITS[letter // 2] * (-1) ** (letter % 2)
    return x - (x @ t) * t + t


def followed(history, entry, x):
    if entry == -1:
        return x
    letter, element, before = history[entry]
    x = followed(history, before, x)
    if letter > -2:
        return MATRICES[element] @ x if letter == -1 else step(MATRICES[element] @ x, letter)
    for _ in range(2 ** (-2 - letter)):
        x = followed(history, element, x)
    return x


@given(st.integers(0, 10**6))
def test_the_word_of_a_version_1_state_ends_where_its_history_does(seed):
    random, history = np.random.default_rng(seed), [[0, 0, -1]]
    for place in range(1, 7):
        letter = random.integers(-5 if place % 2 else -1, 4)
        element = random.integers(place if letter <= -2 else len(IMAGES))
        history.append([letter, element, place - 1])
    point = followed(history, 6, np.zeros(2))
    old = {"rows": [0, 1, 2], "base": [0, 1], "units": UNITS, "images": IMAGES, "signs": SIGNS}
    old |= {"history": history, "stories": [6], "points": [point], "gains": [[1, 0, 1]]}
    new = upgraded({f"part0_{key}": np.array(x) for key, x in old.items()} | {"vectors": UNITS})
    sizes, repeats = new["part0_walk_rules"].T
    bodies = np.split(new["part0_walk_items"], np.cumsum(sizes)[:-1])
    word = Word(UNITS, tuple(zip(map(tuple, bodies), repeats.tolist(), strict=True)))
    assert np.allclose([word.end(), new["part0_walk_points"][0]], step(point, 2))
