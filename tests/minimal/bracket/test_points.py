"""Cycles against plain iteration, and words by replay."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import polyabsorb as pa
from polyabsorb.minimal.bracket.geometry import make_geometry
from polyabsorb.minimal.bracket.history import History
from polyabsorb.minimal.bracket.inner.arrows import Arrows
from polyabsorb.minimal.bracket.inner.cycles import follow
from polyabsorb.minimal.bracket.inner.unroll import farthest_step, farthest_word
from polyabsorb.minimal.bracket.template import Template
from polyabsorb.minimal.words import Word
from polyabsorb.vectors.symmetry import find_symmetries
from polyabsorb.vectors.vector_set import frame_of


def replay(word):
    """The end point, one letter at a time."""
    x = np.zeros(word.vectors.shape[1])
    for letter in word.letters():
        t = word.vectors[letter // 2]
        x = x - (x @ t) / (t @ t) * t + (-t if letter % 2 else t)
    return x


def bare_state(T, size, random):
    geo = make_geometry(find_symmetries(frame_of(T), 48))
    template = Template.blank(size, *geo.units.shape)
    directions = random.standard_normal(template.directions.shape)
    template.directions[:] = directions / np.linalg.norm(directions, axis=1)[:, None]
    return geo, template


@given(st.integers(0, 10**6), st.integers(1, 8))
def test_a_cycle_goes_at_least_as_far_as_plain_iteration(seed, length):
    random = np.random.default_rng(seed)
    geo, template = bare_state(pa.family("binary:3"), length, random)
    vectors, elements = random.integers([[7], [len(geo.matrices)]], size=(2, length))
    template.reaches[:] = -1e9  # So that no node keeps the origin.
    follow(geo, template, History(), Arrows(vectors, (np.arange(length) + 1) % length, elements))

    x, visited = np.zeros(3), []
    for _ in range(2**9):
        for i in reversed(range(length)):
            x, u = geo.matrices[elements[i]] @ x, geo.units[vectors[i]]
            x += (np.copysign(geo.lengths[vectors[i]], u @ template.directions[i]) - x @ u) * u
        visited.append(x)
    # Node 0 closes the cycle, and is offered the points after 1, 2, 4, … turns.
    offered = np.array([visited[2**k - 1] for k in range(10)])
    assert template.reaches[0] >= (offered @ template.directions[0]).max() - 1e-8
    assert np.abs(visited - template.points[0]).max(axis=1).min() < 1e-8


def test_deeply_nested_folds_make_no_false_points():
    """Arrows from a run on random:6,5,0. Folding all their cycles gives a point of norm 10^6."""
    saved = dict(np.load(Path(__file__).parent / "nested-folds.npz"))
    size, count = len(saved["points"]), len(saved["vectors"])
    geo, template = bare_state(pa.family("random:6,5,0"), size, np.random.default_rng(0))
    template.directions[:], template.points[:] = saved["directions"], saved["points"]
    template.reaches[:] = (template.directions * template.points).sum(axis=1)
    rows, which = template.rows, np.arange(count) * 6 + saved["vectors"]
    rows.nodes[which], rows.elements[which] = saved["members"], saved["elements"]
    rows.weights[which] = saved["weights"]
    columns = (np.pad(saved[name], (0, size - count)) for name in ("vectors", "sources", "turns"))
    follow(geo._replace(units=saved["units"]), template, History(), Arrows(*columns))
    assert np.linalg.norm(template.points, axis=1).max() < 385  # G is 384.75.


def test_the_farthest_word_replays_to_the_lower_bound(search):
    word = farthest_word(search.mesh, search.group)
    reach = farthest_step(search.mesh)[0] * search.group.frame.lengths.max()
    assert word.reach() == pytest.approx(reach, rel=1e-10)
    short = word.shortened(1e-6)
    assert short.length() <= word.length() and short.reach() == pytest.approx(reach, rel=2e-6)
    if search.group.frame.rank == 3:  # In rank 4 there are millions of letters.
        assert np.linalg.norm(replay(short)) == pytest.approx(reach, rel=2e-6)


def test_compacting_the_history_keeps_the_word(search):
    history = search.mesh.history
    before, used = farthest_word(search.mesh, search.group), history.used
    history.compact(search.mesh.template.last_entries)
    assert history.used < used and farthest_word(search.mesh, search.group).rules == before.rules


@given(st.data())
def test_a_word_of_nested_rules_equals_its_letters(data):
    vectors, rules = pa.family("random:4,3,0").array, []
    for count in range(data.draw(st.integers(1, 3))):
        items = data.draw(st.lists(st.integers(0, 7 + count), min_size=1, max_size=3))
        rules.append((tuple(items), data.draw(st.integers(1, 4))))
    word = Word(vectors, tuple(rules))
    assert word.reach() == pytest.approx(np.linalg.norm(replay(word)))
