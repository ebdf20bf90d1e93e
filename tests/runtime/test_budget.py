import pickle
import signal
from types import SimpleNamespace

import pytest

from polyabsorb.runtime import clock
from polyabsorb.runtime.budget import Budget, compiling


@pytest.fixture
def wall(monkeypatch):
    wall = SimpleNamespace(seconds=0.0)
    monkeypatch.setattr(clock, "time", SimpleNamespace(monotonic=lambda: wall.seconds))
    monkeypatch.setattr("polyabsorb.runtime.budget.CLOCK", clock.Clock())
    return wall


def test_nested_compiling_is_left_out_once(wall):
    budget = Budget(10)
    wall.seconds += 1
    with compiling("a"):
        wall.seconds += 100
        with compiling("b"):
            wall.seconds += 100
        assert budget.elapsed == 1
    wall.seconds += 2
    assert (budget.elapsed, budget.remaining) == (3, 7)


def test_a_finished_budget_hears_no_more():
    lines = []
    Budget(10, lines.append).share(0.5)
    with compiling("a"):
        assert not lines


def test_a_pickled_budget_keeps_its_time(wall):
    budget = Budget(10, lambda line: None)
    wall.seconds += 4
    stored = pickle.dumps(budget)
    wall.seconds += 100
    again = pickle.loads(stored)
    assert (again.remaining, again.progress, again.interrupted) == (6, None, False)


def test_the_first_interrupt_says_stopping_and_the_second_raises():
    lines = []
    budget = Budget(None, lines.append)
    part = budget.share(0.5)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with budget.ends_on_interrupt():
            signal.raise_signal(signal.SIGINT)
            assert part.expired and part.why_expired == "interrupt"
            assert len(lines) == 1 and lines[0].startswith("stopping")
            with pytest.raises(KeyboardInterrupt):
                signal.raise_signal(signal.SIGINT)
    finally:
        signal.signal(signal.SIGINT, before)
