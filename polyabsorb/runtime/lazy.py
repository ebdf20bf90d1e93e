"""A `cached_property` that takes no lock. Use it in place of the one in `functools`.

Python 3.11 holds a lock for the whole class while it computes such a property. Two threads then
deadlock if they take it and another lock, such as that of `ball_precision`, in opposite orders.
From 3.12 on there is no lock: two threads may at worst both compute the value.
"""

import functools
import sys
from collections.abc import Callable
from contextlib import nullcontext
from typing import TYPE_CHECKING, Any

__all__ = ["cached_property"]

if TYPE_CHECKING or sys.version_info >= (3, 12):
    from functools import cached_property
else:

    class cached_property(functools.cached_property):
        def __init__(self, function: Callable[[Any], Any]) -> None:
            super().__init__(function)
            self.lock = nullcontext()
