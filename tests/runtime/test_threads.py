"""Shared work gives what one thread would, errors too."""

import threading
from contextlib import nullcontext

import pytest

from polyabsorb.runtime.threads import alongside, mapped, side_by_side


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


def test_work_alongside_is_in_another_thread_only_if_there_is_one(threads):
    with alongside(threading.get_ident) as made:
        assert (made() == threading.get_ident()) == (threads == 1)


@pytest.mark.parametrize("helper_fails", [False, True])
def test_the_caller_helps_work_alongside_only_once_it_waits(helper_fails, monkeypatch):
    monkeypatch.setenv("POLYABSORB_THREADS", "2")
    together, shared, workers = threading.Barrier(2, timeout=30), threading.Event(), {}

    def work(thread):
        workers[thread] = threading.get_ident()
        shared.set()
        together.wait()
        if thread and helper_fails:
            raise ZeroDivisionError

    outcome = pytest.raises(ZeroDivisionError) if helper_fails else nullcontext()
    with outcome, alongside(lambda: side_by_side(work, 2)):
        assert shared.wait(30) and list(workers) == [0]
    assert workers[1] == threading.get_ident() != workers[0]


@pytest.mark.parametrize("block_fails", [False, True])
def test_the_error_of_work_alongside_counts_first(block_fails):
    with pytest.raises(ZeroDivisionError), alongside(lambda: 1 / 0):
        if block_fails:
            raise ValueError
