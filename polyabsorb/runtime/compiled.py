"""The one way hot loops are compiled. Import it only from modules that load on first use."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

from polyabsorb.runtime.limits import usable_cores

Function = TypeVar("Function", bound=Callable[..., Any])

_MOST_THREADS = 8


def kernel(function: Function) -> Function:
    """Compile with Numba, free of the GIL, and cached wherever a cache folder is writable."""
    return _compile(function)


def lean_kernel(function: Function) -> Function:
    """A kernel that allocates nothing, and so skips reference counts, which threads fight over."""
    return _compile(function, _nrt=False)


def helper(function: Function) -> Function:
    """A function that only lean kernels call. It gets no Python wrapper and one compilation for
    all constant arguments, which shortens the first run."""
    return cast(Function, register_jitable(_nrt=False, error_model="numpy")(function))


def _compile(function: Function, **options: Any) -> Function:
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # Numba found no writable folder, neither the package's nor the user's.
        return cast(Function, numba.njit(**options)(function))


def will_be_cached(function: Any) -> bool:
    """Whether a kernel has a cache folder, but is in neither that nor memory yet."""
    folder = function.stats.cache_path
    if function.signatures or folder is None:
        return False
    source = Path(function.py_func.__code__.co_filename)
    indexes = Path(folder).glob(f"{source.stem}.{function.__name__}-*.nbi")
    return not any(index.stat().st_mtime >= source.stat().st_mtime for index in indexes)


def thread_count() -> int:
    """The cores this process may use, or POLYABSORB_THREADS."""
    asked = os.environ.get("POLYABSORB_THREADS", "")
    if asked.isdecimal() and int(asked) > 0:
        return int(asked)
    return min(usable_cores(), _MOST_THREADS)


def in_chunks(work: Callable[[int, int], Any], count: int, chunk: int) -> None:
    """Call ``work(start, stop)`` over range(count) on all cores; Ctrl-C lands between chunks."""
    if count <= chunk:
        work(0, count)
        return
    pool = ThreadPoolExecutor(thread_count())
    try:
        starts = range(0, count, chunk)
        for job in [pool.submit(work, start, min(start + chunk, count)) for start in starts]:
            job.result()
    finally:
        pool.shutdown(cancel_futures=True)
