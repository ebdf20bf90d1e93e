"""Work that frees the GIL, shared out among the cores.

Such work must not ask for a `ball_precision`, as the thread that waits for it may hold one.
"""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from functools import cache
from typing import TypeVar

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


def side_by_side(work: Callable[[int], object], count: int) -> None:
    """Call work(0) here and the rest in other threads, for calls that share out one task.

    Those that have not begun when the first ends are dropped.
    """
    pool = _pool(os.getpid())
    others = [pool.submit(work, thread) for thread in range(1, count)]
    try:
        work(0)
    finally:
        for other in [other for other in others if not other.cancel()]:
            other.result()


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


def both(first: Callable[[], Item], second: Callable[[], Made]) -> tuple[Item, Made]:
    """Two calls side by side. The first runs in this thread, so it may ask for a precision."""
    if thread_count() == 1:
        return first(), second()
    other = _pool(os.getpid()).submit(second)
    try:
        made = first()
    finally:
        wait([other])
    return made, other.result()
