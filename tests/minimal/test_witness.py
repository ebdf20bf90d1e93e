"""The witness as steps: greedy, as far as it promises, and short on request."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import polyabsorb as pa
from polyabsorb.minimal import witness as witness_module
from polyabsorb.minimal.words import Word
from polyabsorb.runtime.limits import Limit


def greedy_norm_squared(T, rows, amounts):
    """Replays the steps of an integer T in integers."""
    whole = np.array(T.array[rows].astype(int), dtype=object)
    steps = whole * np.array(amounts, dtype=object)[:, None]
    sums = steps.cumsum(axis=0)
    assert max(map(abs, amounts)) <= 2**40 and ((sums[:-1] * steps[1:]).sum(axis=1) <= 0).all()
    return Fraction(int(sums[-1] @ sums[-1]), 2**80)


@pytest.mark.parametrize("source", ["binary:3", "1,0,0;1,2,0;0,0,3", "root:A3"])
def test_a_greater_loss_gives_a_shorter_walk_that_keeps_its_promise(source):
    found, counts = pa.minimal_set(source), []
    for loss in (1e-9, 1e-5, 0.01, 0.5):
        rows, amounts = found.witness.coefficients(loss=loss)
        reached = greedy_norm_squared(found.vectors, rows, amounts)
        assert (Fraction(found.upper) * (1 - Fraction(loss))) ** 2 <= reached <= found.upper**2
        assert len(found.witness.steps(loss=loss, exact=True)) == len(rows)
        counts.append(len(rows))
    assert counts == sorted(set(counts), reverse=True)


@pytest.mark.parametrize("loss", [-0.1, 1, float("nan"), "0.1", None])
def test_a_loss_is_a_share(loss):
    with pytest.raises(pa.InputError, match="share from 0 to below 1"):
        pa.minimal_set("binary:2").witness.steps(loss=loss)


def test_a_walk_that_is_cut_to_fit_the_limit_says_so(monkeypatch):
    found = pa.minimal_set("binary:2")
    most = len(found.witness.steps()) * 4 // 5
    monkeypatch.setattr(witness_module, "MAX_WITNESS_STEPS", Limit("max-witness-steps", most))
    with pytest.warns(pa.DataWarning, match="short of the lower bound, by up to 1e-08"):
        steps = found.witness.steps()
    assert len(steps) <= most and np.linalg.norm(steps.sum(axis=0)) >= found.lower * (1 - 1e-8)


@st.composite
def words(draw):
    rules = []
    for number in range(draw(st.integers(1, 3))):
        items = draw(st.lists(st.integers(0, 7 + number), min_size=1, max_size=4))
        rules.append((tuple(items), draw(st.integers(1, 8))))
    return Word(np.array([[1.0, 0, 0], [1, 2, 0], [0, 1, 1], [3, -1, 2]]), tuple(rules))


def end_of(word):
    point = np.zeros(3)
    for letter in word.letters():
        t = word.vectors[letter // 2]
        point += t * ((-1) ** letter - point @ t / (t @ t))
    return point


@settings(derandomize=True, max_examples=60, deadline=None)
@given(words(), st.sampled_from([1e-9, 1e-3, 0.3]))
def test_a_pared_word_is_no_longer_and_ends_nearby(word, loss):
    short, end = word.pared(loss), end_of(word)
    assert short.length() <= word.length()
    assert np.linalg.norm(end_of(short) - end) <= loss * np.linalg.norm(end) + 1e-12


@pytest.mark.parametrize("source", ["binary:3", "binary:4", "2,0;9,1"])
def test_the_whole_witness_reaches_the_lower_bound(source):
    found = pa.minimal_set(source)
    reached = greedy_norm_squared(found.vectors, *found.witness.coefficients())
    assert Fraction(found.lower) ** 2 <= reached <= Fraction(found.upper) ** 2


def test_the_short_walk_is_no_longer_than_that_of_the_first_release():
    """That ended 8e-8 short of its upper bound, and 1e-9 short of G."""
    assert len(pa.minimal_set("binary:3").witness.steps(loss=1e-9)) <= 1795


@pytest.mark.parametrize("option", ["--witness", "--worst-input"])
def test_the_command_writes_a_short_walk(cli, tmp_path, option):
    path = tmp_path / "walk.csv"
    run = cli("minimal", "binary:3", option, path, "--witness-loss", "0.01")
    assert (run.status, run.err) == (0, "") and len(path.read_text().splitlines()) < 500
    if option == "--worst-input":
        value = cli("balance", path, "--json").json["value"]
    else:
        value = np.linalg.norm(np.loadtxt(path, delimiter=",").sum(axis=0))
    assert 0.99 <= value / 155**0.5 < 1
    assert cli("compare", "binary:3", option, path, "--witness-loss", "1").status == 2
    assert "needs --witness" in cli("minimal", "binary:3", "--witness-loss", "0.1").err
