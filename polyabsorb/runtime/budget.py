"""The time limit and progress of long work."""

import math
import signal
import sys
import threading
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from polyabsorb.errors import InputError, LimitError, OutOfTime
from polyabsorb.messages import Option, naming
from polyabsorb.runtime.clock import CLOCK
from polyabsorb.runtime.process import one_command

Progress = Callable[[str], None]

_AN_INSTANT = 1e-9
"""The share of a budget that has run out; a limit of 0 would be refused."""
_GRACE_SECONDS, _GRACE_SHARE = 5.0, 0.25
"""Proving a result takes a few seconds, or a part of the time that it took to find."""

_listening: "list[weakref.ref[Budget]]" = []
"""The budgets in use that have a listener, oldest first."""


@contextmanager
def compiling(what: str) -> Iterator[None]:
    """Stop the clock of every budget, and tell the newest listener why; or else standard error."""
    line = f"compiling {what} (first run only; not counted in the time limit)"
    with CLOCK.paused():
        if budgets := [budget for ref in _listening.copy() if (budget := ref()) is not None]:
            budgets[-1].report(line)
        elif not one_command.get() and sys.stderr is not None:
            print(f"polyabsorb: {line}", file=sys.stderr, flush=True)
        yield


class Budget:
    """A deadline that starts when it is made, with an optional listener for progress lines.

    Time spent compiling kernels does not count. A pickled budget keeps the time that it had left,
    but neither its listener nor its tie to the budgets that share its Ctrl-C.
    """

    def __init__(
        self,
        time_limit: float | None = None,
        progress: Progress | None = None,
        *,
        interrupt: threading.Event | None = None,
    ) -> None:
        if time_limit is not None and not time_limit > 0:
            raise InputError(f"the time limit must be above 0 seconds, not {time_limit}")
        self.time_limit = math.inf if time_limit is None else float(time_limit)
        self.progress = progress
        self._interrupt = interrupt or threading.Event()
        self._start = CLOCK.now()
        if progress is not None:
            _listening.append(weakref.ref(self, _listening.remove))

    def __getstate__(self) -> tuple[float, float, bool]:
        return self.time_limit, self.elapsed, self.interrupted

    def __setstate__(self, state: tuple[float, float, bool]) -> None:
        self.progress, self._interrupt = None, threading.Event()
        self.time_limit, elapsed, self.interrupted = state
        self._start = CLOCK.now() - elapsed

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

    def why_stopped(self, error: LimitError | OutOfTime) -> str:
        return f"limit {error.limit}" if isinstance(error, LimitError) else self.why_expired

    @property
    def elapsed(self) -> float:
        return CLOCK.now() - self._start

    @property
    def remaining(self) -> float:
        return 0.0 if self.interrupted else max(0.0, self.time_limit - self.elapsed)

    @property
    def expired(self) -> bool:
        return self._interrupt.is_set() or CLOCK.now() - self._start >= self.time_limit

    def share(self, fraction: float) -> "Budget":
        """A budget holding this fraction of the time that is left."""
        return self.part(self.remaining * fraction)

    def part(self, seconds: float) -> "Budget":
        """A budget of so many seconds from now, which the same Ctrl-C ends."""
        return Budget(max(seconds, _AN_INSTANT), self.progress, interrupt=self._interrupt)

    def with_grace(self, *, interruptible: bool = False) -> "Budget":
        """The time that is left and a little more, for turning finished work into a result."""
        grace = max(_GRACE_SECONDS, _GRACE_SHARE * self.elapsed)
        interrupt = self._interrupt if interruptible else None
        return Budget(self.remaining + grace, self.progress, interrupt=interrupt)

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
            with suppress(RuntimeError):  # The signal came while the listener's stream was in use.
                self.report("stopping with the result so far; press Ctrl-C again to quit at once")

        signal.signal(signal.SIGINT, interrupt)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, signal.default_int_handler)

    def check(self, doing: str) -> None:
        """Raise OutOfTime once the deadline has passed."""
        if self.expired:
            raise OutOfTime(
                f"the time limit ran out while {doing}" + naming("; raise {}", Option("time_limit"))
            )

    def report(self, line: str) -> None:
        if self.progress is not None:
            self.progress(line)
