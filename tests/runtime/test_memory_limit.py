import pytest

from polyabsorb import InputError, LimitError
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
