"""The time limit and progress of long work."""

import math
import time
from collections.abc import Callable

from polyabsorb.errors import InputError, OutOfTime

Progress = Callable[[str], None]


class Budget:
    """A deadline that starts when it is made, with an optional listener for progress lines."""

    def __init__(self, time_limit: float | None = None, progress: Progress | None = None) -> None:
        if time_limit is not None and not time_limit > 0:
            raise InputError(f"the time limit must be above 0 seconds, not {time_limit}")
        self.time_limit = math.inf if time_limit is None else float(time_limit)
        self.progress = progress
        self.interrupted = False
        self._start = time.monotonic()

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
        return Budget(max(self.remaining * fraction, 1e-9), self.progress)

    def check(self, doing: str) -> None:
        """Raise OutOfTime once the deadline has passed."""
        if self.expired:
            raise OutOfTime(f"the time limit ran out while {doing}; raise --time-limit")

    def report(self, line: str) -> None:
        if self.progress is not None:
            self.progress(line)
