"""What holds of the state after every round, the saved state's keys, and the stall rule."""

import math
import shutil
from pathlib import Path

import numpy as np
import pytest

import polyabsorb as pa
from polyabsorb.minimal.bracket import checkpoint
from polyabsorb.minimal.bracket.geometry import projected
from polyabsorb.minimal.bracket.history import ORIGIN
from polyabsorb.minimal.bracket.inner.unroll import farthest_word
from polyabsorb.minimal.bracket.search import Goal
from polyabsorb.minimal.bracket.stall import NO_PROGRESS, PRECISION, StallRule, Standing
from polyabsorb.minimal.state_file import StateFile
from polyabsorb.minimal.words import Word
from polyabsorb.runtime.budget import Budget
from polyabsorb.vectors.vector_set import frame_of


def assert_sound(geo, template):
    assert np.allclose(np.linalg.norm(template.directions, axis=1), 1)
    assert np.allclose(template.gains, np.abs(template.directions @ geo.units.T) * geo.lengths)
    assert (template.gains == 0).any(axis=1).all()  # Each direction is in some shadow.
    assert (template.gains[np.arange(template.size), template.policy] > 0).all()
    assert np.allclose(template.reaches, (template.points * template.directions).sum(axis=1))
    owners, along = np.nonzero(template.gains)
    rows = template.rows.take(owners * len(geo.units) + along)
    members = geo.matrices[rows.elements] @ template.directions[np.maximum(rows.nodes, 0), :, None]
    sums = (rows.weights[:, :, None] * members[..., 0]).sum(axis=1)
    assert (rows.weights >= 0).all()
    assert np.allclose(sums, projected(geo, template.directions[owners], along), atol=1e-10)
    return owners, template.gains[owners, along] + rows.totals(template.offsets)


@pytest.mark.parametrize("name", ["random:5,3,3", "random:8,3,0", "interval:4"])
def test_the_state_is_sound_after_each_round(name, start):
    search, brackets = start(name), []

    def check():
        assert_sound(search.mesh.geo, search.mesh.template)
        reach = search.word.reach()
        assert reach == pytest.approx(search.lower * search.group.frame.lengths.max(), rel=1e-9)
        if search.best is not None:
            outer = search.best.template
            owners, demands = assert_sound(search.mesh.geo, outer)
            assert (demands <= outer.offsets[owners]).all()  # It absorbs,
            assert (search.mesh.template.reaches[: outer.size] <= outer.offsets).all()  # and holds.
        brackets.append((search.lower, search.upper))

    assert search.run(Goal(1e-5), Budget(), check) is None
    lowers, uppers = zip(*brackets, strict=True)
    assert len(brackets) > 3 and lowers[-1] <= uppers[-1]
    assert list(lowers) == sorted(lowers) and list(uppers) == sorted(uppers, reverse=True)


def test_a_version_1_state_is_saved_again_under_the_same_keys(tmp_path):
    sample = Path(__file__).parents[1] / "samples" / "state-v1.npz"
    T, path = pa.family("binary:3"), shutil.copy(sample, tmp_path)
    search = checkpoint.load(StateFile(path, T.array), frame_of(T), 1 / 3)
    assert_sound(search.mesh.geo, search.mesh.template)
    file = StateFile(tmp_path / "new.npz", T.array)
    checkpoint.store(search, file)
    file.write()
    with np.load(sample) as old, np.load(tmp_path / "new.npz") as new:
        assert set(old) == set(new) and np.array_equal(old["part0_nodes"], new["part0_nodes"])


def reasons(widths, added, rounding):
    rule, standings = StallRule(1e-6), [Standing(1.0, width, math.inf) for width in widths]
    pairs = zip(standings, standings[1:], strict=False)
    return {rule.after_round(before, after, 1e-3, added, rounding) for before, after in pairs}


@pytest.mark.parametrize(
    ("width", "added", "rounding", "reason"),
    [
        (1e-3, 5, 9e-4, PRECISION),
        (1e-3, 0, 9e-4, PRECISION),
        (3.5, 0, 1e-9, NO_PROGRESS),
        (math.inf, 0, 1e-9, NO_PROGRESS),
        (3.5, 5, 1e-9, None),  # New directions may yet pay.
    ],
)
def test_a_stall_is_put_down_to_its_cause(width, added, rounding, reason):
    assert reasons([width] * 20, added, rounding) == {None, reason}


def test_slow_progress_is_no_stall():
    assert reasons([0.98**k for k in range(50)], 0, 1.0) == {None}


@pytest.mark.parametrize("name", ["random:8,3,0", "interval:4"])
def test_a_word_of_the_vertex_search_seeds_the_solver(name, start):
    search, exact = start(name), pa.minimal_set(name, tol=0)
    scale, before = search.group.frame.lengths.max(), search.lower
    search.plant(exact.parts[0].word)
    assert before * scale < 0.999 * exact.lower
    assert search.lower * scale == pytest.approx(exact.lower, rel=1e-9)
    assert farthest_word(search.mesh, search.group).reach() == pytest.approx(exact.lower, rel=1e-9)
    assert search.run(Goal(1e-4), Budget(), lambda: None) is None
    assert_sound(search.mesh.geo, search.mesh.template)


def test_the_word_outlives_its_point(start):
    search = start("random:5,3,3")
    lower, template = search.lower, search.mesh.template
    template.points[:], template.reaches[:], template.last_entries[:] = 0, 0, ORIGIN
    search.plant(Word(search.word.vectors, (((0, 2), 1),)))
    assert farthest_word(search.mesh, search.group).reach() < 0.9 * search.word.reach()
    assert search.word.reach() == pytest.approx(lower * search.group.frame.lengths.max())
