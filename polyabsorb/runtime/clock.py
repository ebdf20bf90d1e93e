"""The clock of all time limits. It stands still while kernels are compiled."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager


class Clock:
    """Seconds from an arbitrary start. Pauses may nest, and overlap between threads."""

    def __init__(self) -> None:
        self._lock = threading.RLock()  # A signal handler may read it in mid-update.
        self._pauses = 0
        self._lost = 0.0
        self._paused_at = 0.0

    def now(self) -> float:
        with self._lock:
            return (self._paused_at if self._pauses else time.monotonic()) - self._lost

    @contextmanager
    def paused(self) -> Iterator[None]:
        with self._lock:
            if not self._pauses:
                self._paused_at = time.monotonic()
            self._pauses += 1
        try:
            yield
        finally:
            with self._lock:
                self._pauses -= 1
                if not self._pauses:
                    self._lost += time.monotonic() - self._paused_at


CLOCK = Clock()
