"""Work that frees the GIL, shared out among the cores.

Such work must not ask for a `ball_precision`, as the thread that waits for it may hold one.
"""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import Context, ContextVar
from functools import cache, partial
from queue import SimpleQueue
from typing import Any, TypeVar

from polyabsorb.runtime.limits import usable_cores

Item = TypeVar("Item")
Made = TypeVar("Made")

_MOST_THREADS, _LARGEST_POOL = 8, 256
"""The serial steps between the shared ones leave little for more threads to gain."""


def thread_count() -> int:
    """The cores this process may use, or POLYABSORB_THREADS."""
    asked = os.environ.get("POLYABSORB_THREADS", "")
    if asked.isdecimal() and int(asked) > 0:
        return int(asked)
    return min(usable_cores(), _MOST_THREADS)


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """A forked process has none of its parent's threads. They start only when they are needed."""
    return ThreadPoolExecutor(_LARGEST_POOL)


class _Caller:
    """The thread that began some work `alongside`. It keeps its core, and helps when it must wait.

    Its own work cannot be shared, so a thread more than there are cores would delay the end.
    """

    def __init__(self) -> None:
        self._thread = threading.current_thread()
        self._calls: SimpleQueue[tuple[Future[Any], Callable[[], object]] | None] = SimpleQueue()

    def submit(self, call: Callable[[], object]) -> "Future[Any]":
        self._calls.put((future := Future[Any](), call))
        return future

    def wait_for(self, work: "Future[Made]") -> Made:
        if threading.current_thread() is self._thread:
            work.add_done_callback(lambda _: self._calls.put(None))
            while not work.done():
                if (offered := self._calls.get()) and offered[0].set_running_or_notify_cancel():
                    try:
                        offered[0].set_result(offered[1]())
                    except BaseException as error:
                        offered[0].set_exception(error)
        return work.result()


_caller: ContextVar[_Caller | None] = ContextVar("caller", default=None)


def side_by_side(work: Callable[[int], object], count: int) -> None:
    """Call work(0) here and the rest in other threads, for calls that share out one task.

    Those that have not begun when the first ends are dropped.
    """
    pool = _pool(os.getpid())
    helpers = [_caller.get() or pool, *[pool] * count]
    others = [helpers[thread - 1].submit(partial(work, thread)) for thread in range(1, count)]
    try:
        work(0)
    finally:
        for other in [other for other in others if not other.cancel()]:
            other.result()


@contextmanager
def alongside(work: Callable[[], Made]) -> Iterator[Callable[[], Made]]:
    """Do the work in another thread during the block, which gets a function that waits for it.

    With one thread the work comes first. Either way its error counts before the block's.
    """
    if thread_count() == 1:
        made = work()
        yield lambda: made
        return
    caller, context = _Caller(), Context()
    context.run(_caller.set, caller)
    result = partial(caller.wait_for, _pool(os.getpid()).submit(context.run, work))
    try:
        yield result
    except Exception:
        result()
        raise
    result()


def mapped(function: Callable[[Item], Made], items: Sequence[Item]) -> list[Made]:
    """The function of each item. The results, or the error, are as with one thread."""
    made: dict[int, Made] = {}
    errors: dict[int, BaseException] = {}
    waiting = enumerate(items)

    def work(thread: int) -> None:
        while not errors and (taken := next(waiting, None)):
            try:
                made[taken[0]] = function(taken[1])
            except BaseException as error:
                errors[taken[0]] = error

    side_by_side(work, min(thread_count(), len(items)))
    if errors:
        raise errors[min(errors)]
    return [made[number] for number in range(len(items))]
