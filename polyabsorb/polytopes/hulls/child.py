"""Running a C library call that cannot be interrupted in a process that can be killed."""

import ctypes
import math
import os
import pickle
import signal
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

from polyabsorb.errors import NumericalError, OutOfTime, PolyabsorbError
from polyabsorb.messages import Option, naming
from polyabsorb.runtime.budget import Budget
from polyabsorb.runtime.limits import MAX_MEMORY

Answer = TypeVar("Answer")

_DOING = "computing a convex hull"
_START = (
    "import pickle, sys; sys.path[:] = pickle.load(sys.stdin.buffer); "
    "from polyabsorb.polytopes.hulls.child import serve; serve()"
)
_LONGEST_WAIT = 1e6
"""Seconds. A longer limit counts as none, since Windows cannot wait past 49 days."""
_JOB_LIMITS, _JOB_PROCESS_MEMORY = 9, 0x100
"""Windows' JobObjectExtendedLimitInformation and JOB_OBJECT_LIMIT_PROCESS_MEMORY."""


def most_facets(count: int, dimension: int) -> int:
    """The upper bound theorem: no hull of so many points has more facets."""
    if count <= dimension or dimension < 1:
        return count
    low, high = dimension // 2, (dimension + 1) // 2
    return math.comb(count - high, low) + math.comb(count - low - 1, high - 1)


def in_child(function: Callable[..., Answer], arguments: tuple[Any, ...], budget: Budget) -> Answer:
    """``function(*arguments)``, ended by the budget's deadline or by Ctrl-C."""
    budget.check(_DOING)
    seconds = budget.remaining if budget.remaining < _LONGEST_WAIT else None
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
        advice = naming("; raise {}", Option("time_limit"))
        raise OutOfTime(f"the time limit ran out while {_DOING}" + advice) from None
    except OSError as error:
        raise NumericalError(f"the convex hull's process did not start: {error}") from None
    if done.returncode:
        budget.check(_DOING)
        raise NumericalError(f"the convex hull's process {_death(done)}")
    answer = pickle.loads(done.stdout)
    if isinstance(answer, MemoryError):
        raise MAX_MEMORY.error("the convex hull ran out of memory")
    if isinstance(answer, Exception):
        raise answer
    return answer


def _death(done: "subprocess.CompletedProcess[bytes]") -> str:
    code = done.returncode
    how = f"ended with status {code}"
    if code < 0:
        how = f"was ended by signal {-code} ({signal.strsignal(-code)})"
    last = done.stderr.decode(errors="replace").strip().splitlines()[-1:]
    return ": ".join([how, *last])


def serve() -> None:
    """The child's side: one request from standard input, one answer to standard output."""
    function, arguments, seconds = pickle.load(sys.stdin.buffer)
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # A library's chatter is no answer.
    with suppress(ValueError, OSError):  # A system may refuse a limit, as macOS does for memory.
        _limit_self(seconds, MAX_MEMORY.most)
    try:
        answer = function(*arguments)
    except PolyabsorbError as error:
        answer = error
    except MemoryError:
        answer = MemoryError()
    except Exception as error:
        cause = traceback.format_exception_only(error)[-1].strip()
        answer = NumericalError(f"the convex hull failed with {cause}")
    with answers:
        pickle.dump(answer, answers)


def _limit_self(seconds: float | None, memory: int) -> None:
    """Bound this process's memory, and end it soon after its time even if its parent was killed."""
    if sys.platform == "win32":
        if seconds is not None:
            timer = threading.Timer(seconds + 1, os._exit, [1])  # noqa: SLF001
            timer.daemon = True
            timer.start()
        _join_job(memory)
    else:
        import resource

        if seconds is not None:
            signal.alarm(math.ceil(seconds) + 1)
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (memory, memory))


class _JobLimits(ctypes.Structure):
    """JOBOBJECT_EXTENDED_LIMIT_INFORMATION, with its two inner structures written out."""

    _fields_ = [
        ("user_times", ctypes.c_int64 * 2),
        ("flags", ctypes.c_uint32),
        ("working_set", ctypes.c_size_t * 2),
        ("active_processes", ctypes.c_uint32),
        ("affinity", ctypes.c_size_t),
        ("priority_and_scheduling", ctypes.c_uint32 * 2),
        ("io_counters", ctypes.c_uint64 * 6),
        ("process_memory", ctypes.c_size_t),
        ("job_memory_and_peaks", ctypes.c_size_t * 3),
    ]


def _join_job(memory: int) -> None:
    """Windows limits memory through a job object, which lives as long as this process."""
    if sys.platform == "win32":
        kernel = ctypes.WinDLL("kernel32")
        kernel.CreateJobObjectW.restype = kernel.GetCurrentProcess.restype = ctypes.c_void_p
        job = ctypes.c_void_p(kernel.CreateJobObjectW(None, None))
        limits = _JobLimits(flags=_JOB_PROCESS_MEMORY, process_memory=memory)
        kernel.SetInformationJobObject(
            job, _JOB_LIMITS, ctypes.byref(limits), ctypes.sizeof(limits)
        )
        kernel.AssignProcessToJobObject(job, ctypes.c_void_p(kernel.GetCurrentProcess()))
