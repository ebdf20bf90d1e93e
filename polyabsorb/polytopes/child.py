"""Running a C library call that cannot be interrupted in a process that can be killed."""

import math
import os
import pickle
import signal
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

from polyabsorb.errors import NumericalError
from polyabsorb.runtime.budget import Budget
from polyabsorb.runtime.limits import Limit

MAX_HULL_MEGABYTES = Limit("max-hull-megabytes", 4_000)

Answer = TypeVar("Answer")

_DOING = "computing a convex hull"
_START = (
    "import pickle, sys; sys.path[:] = pickle.load(sys.stdin.buffer); "
    "from polyabsorb.polytopes.child import serve; serve()"
)


def most_facets(count: int, dimension: int) -> int:
    """The upper bound theorem: no hull of so many points has more facets."""
    if count <= dimension or dimension < 1:
        return count
    low, high = dimension // 2, (dimension + 1) // 2
    return math.comb(count - high, low) + math.comb(count - low - 1, high - 1)


def in_child(function: Callable[..., Answer], arguments: tuple[Any, ...], budget: Budget) -> Answer:
    """``function(*arguments)``, ended by the budget's deadline or by Ctrl-C."""
    budget.check(_DOING)
    seconds = budget.remaining if budget.remaining < 1e6 else None
    request = pickle.dumps(sys.path) + pickle.dumps((function, arguments, seconds))
    try:
        done = subprocess.run(
            [sys.executable, "-P", "-c", _START],
            input=request,
            capture_output=True,
            timeout=seconds,
            env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},
        )
    except subprocess.TimeoutExpired:
        done = None
    if done is None or done.returncode:
        budget.check(_DOING)
        raise NumericalError(
            "the convex hull's process died, most likely at the limit "
            f"{MAX_HULL_MEGABYTES.name} = {MAX_HULL_MEGABYTES.most:,}"
        )
    answer = pickle.loads(done.stdout)
    if isinstance(answer, Exception):
        raise answer
    return answer


def serve() -> None:
    """The child's side: one request from standard input, one answer to standard output."""
    function, arguments, seconds = pickle.load(sys.stdin.buffer)
    with suppress(ImportError, ValueError, OSError):  # Not every system has these guards.
        import resource

        if seconds is not None:  # Ends the child even if its parent was killed.
            signal.alarm(math.ceil(seconds) + 1)
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (MAX_HULL_MEGABYTES.most << 20,) * 2)
    try:
        answer = function(*arguments)
    except NumericalError as error:
        answer = error
    pickle.dump(answer, sys.stdout.buffer)
