"""Shared work gives what one thread would, errors too."""

import threading

import pytest

from polyabsorb.runtime.threads import mapped


@pytest.fixture(autouse=True, params=["1", "3"])
def threads(request, monkeypatch):
    monkeypatch.setenv("POLYABSORB_THREADS", request.param)
    return int(request.param)


def test_all_threads_take_items_and_the_order_stays(threads):
    together = threading.Barrier(threads, timeout=30)

    def square(number):
        together.wait()
        return number**2

    assert mapped(square, range(12)) == [k**2 for k in range(12)] and mapped(square, []) == []


def test_the_first_items_error_is_raised_even_if_it_comes_last(threads):
    later_failed, begun = threading.Event(), []

    def fail(number):
        begun.append(number)
        if number == 0 and threads > 1:
            later_failed.wait(30)
        later_failed.set()
        raise ValueError(f"item {number}")

    with pytest.raises(ValueError, match="item 0"):
        mapped(fail, range(100))
    assert len(begun) <= threads
