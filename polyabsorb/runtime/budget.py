"""The time limit and progress of long work."""

import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from polyabsorb.errors import InputError, OutOfTime

Progress = Callable[[str], None]


class Budget:
    """A deadline that starts when it is made, with an optional listener for progress lines."""

    def __init__(self, time_limit: float | None = None, progress: Progress | None = None) -> None:
        if time_limit is not None and not time_limit > 0:
            raise InputError(f"the time limit must be above 0 seconds, not {time_limit}")
        self.time_limit = math.inf if time_limit is None else float(time_limit)
        self.progress = progress
        self._interrupt = threading.Event()
        self._start = time.monotonic()

    @property
    def interrupted(self) -> bool:
        """Whether Ctrl-C ended this budget, and with it all that share its time."""
        return self._interrupt.is_set()

    @interrupted.setter
    def interrupted(self, value: bool) -> None:
        (self._interrupt.set if value else self._interrupt.clear)()

    @property
    def why_expired(self) -> str:
        return "interrupt" if self.interrupted else "time limit"

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._start

    @property
    def remaining(self) -> float:
        return 0.0 if self.interrupted else max(0.0, self.time_limit - self.elapsed)

    @property
    def expired(self) -> bool:
        return self.remaining == 0

    def share(self, fraction: float) -> "Budget":
        """A budget holding this fraction of the time that is left."""
        part = Budget(max(self.remaining * fraction, 1e-9), self.progress)
        part._interrupt = self._interrupt
        return part

    def with_grace(self) -> "Budget":
        """The time that is left and a little more, for turning finished work into a result."""
        return Budget(self.remaining + max(5.0, self.elapsed / 4), self.progress)

    @contextmanager
    def ends_on_interrupt(self) -> Iterator[None]:
        """A first Ctrl-C ends the budget, so that work stops in a sound state; a second raises."""
        default = signal.getsignal(signal.SIGINT) is signal.default_int_handler
        if not default or threading.current_thread() is not threading.main_thread():
            yield
            return

        def interrupt(*_: object) -> None:
            self.interrupted = True
            signal.signal(signal.SIGINT, signal.default_int_handler)

        signal.signal(signal.SIGINT, interrupt)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, signal.default_int_handler)

    def check(self, doing: str) -> None:
        """Raise OutOfTime once the deadline has passed."""
        if self.expired:
            raise OutOfTime(f"the time limit ran out while {doing}; raise --time-limit")

    def report(self, line: str) -> None:
        if self.progress is not None:
            self.progress(line)
