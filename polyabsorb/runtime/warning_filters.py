"""Changing the warning filters for a while, which belong to all threads."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_one_at_a_time = threading.RLock()


@contextmanager
def catch_warnings(**options: Any) -> Iterator[Any]:
    """Python's own restores what it found, so two that overlap leave one's filters for good."""
    with _one_at_a_time, warnings.catch_warnings(**options) as caught:
        yield caught
