import pytest

import polyabsorb as pa
from polyabsorb import InputError, LimitError
from polyabsorb.absorbing.iteration import log_iteration
from polyabsorb.minimal.minimal_set import find_minimal
from polyabsorb.minimal.request import Request
from polyabsorb.runtime.budget import Budget
from polyabsorb.runtime.limits import MAX_MEMORY


def test_the_refusal_says_what_needed_how_much(monkeypatch):
    monkeypatch.delenv("POLYABSORB_MEMORY_GB", raising=False)
    MAX_MEMORY.check(8 * 10**9, "a table")
    with pytest.raises(LimitError, match=r"a table would need about 12\.5 GB.*= 8 GB") as caught:
        MAX_MEMORY.check(12.5e9, "a table")
    assert caught.value.limit == "max-memory"
    with pytest.raises(LimitError, match=r"more than 10\^9 GB"):
        MAX_MEMORY.check(10**400, "a table")


def test_the_environment_sets_the_limit(monkeypatch):
    monkeypatch.setenv("POLYABSORB_MEMORY_GB", "0.5")
    assert MAX_MEMORY.most == 500_000_000


@pytest.mark.parametrize("text", ["much", "0", "-1", "nan", "inf", "1e30"])
def test_a_bad_setting_is_named(monkeypatch, text):
    monkeypatch.setenv("POLYABSORB_MEMORY_GB", text)
    with pytest.raises(InputError, match="POLYABSORB_MEMORY_GB must be"):
        MAX_MEMORY.check(1, "a table")


def test_delta_is_bracketed_when_its_flats_do_not_fit(monkeypatch):
    T = pa.family("binary:4")
    true = pa.delta(T).delta
    monkeypatch.setenv("POLYABSORB_MEMORY_GB", "1e-7")
    found = pa.delta(T, time_limit=0.5)
    assert not found.converged and found.lower <= true <= found.upper


def test_the_minimal_set_falls_back_when_its_search_does_not_fit(monkeypatch):
    monkeypatch.setenv("POLYABSORB_MEMORY_GB", "1e-5")
    T = pa.family("random:6,4,0")
    found = find_minimal(T, pa.delta(T), Request(), Budget(5))
    assert not found.converged and found.stopped_by == "limit max-memory"
    assert 0 < found.lower < found.upper


def test_the_iteration_keeps_the_steps_that_fitted(monkeypatch):
    monkeypatch.setenv("POLYABSORB_MEMORY_GB", "5e-5")
    log = log_iteration(pa.family("binary:3"), 10, False, Budget(20))
    assert 0 < len(log.radii) < 10 and "max-memory" in log.stopped
