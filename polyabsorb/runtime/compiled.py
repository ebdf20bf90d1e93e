"""The one way hot loops are compiled. Import it only from modules that load on first use."""

import os
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from functools import wraps
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import intrinsic, overload, register_jitable

from polyabsorb.runtime.budget import compiling
from polyabsorb.runtime.cache_key import cache_key
from polyabsorb.runtime.limits import usable_cores

Function = TypeVar("Function", bound=Callable[..., Any])

_MOST_THREADS = 8
"""The serial steps between the kernels leave little for more threads to gain."""

_kernels: dict[object, str] = {}
"""Each kernel, with the name that its cache files start with."""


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


def compiled_form(function: Callable[..., Any]) -> Callable[[Any], Any]:
    """Lean kernels that call `function` get the decorated one in its place."""

    def register(replacement: Any) -> Any:
        chooser = wraps(replacement)(lambda *types: replacement)
        options: Any = {"_nrt": False, "error_model": "numpy"}
        overload(function, jit_options=options, strict=False)(chooser)
        return replacement

    return register


def llvm_code(typed: Callable[..., Any]) -> Callable[..., Any]:
    """A function for kernels that is written as LLVM instructions: Numba's `intrinsic`."""
    return cast(Callable[..., Any], intrinsic(typed))


def _compile(function: Function, **options: Any) -> Function:
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    # The module that asks for the kernel may give overloads for the one that defines it.
    asker = sys._getframe(2).f_globals.get("__name__", "")  # noqa: SLF001
    name, key = function.__qualname__, cache_key([function.__module__, asker])
    # Numba names the cache files after the function. The key must be in that name: a stale index
    # cannot even be opened to compare keys, since it pickles the named tuples of its day.
    function.__qualname__ = f"{name}-{key}"
    try:
        compiled = numba.njit(cache=True, **options)(function)
    except RuntimeError:  # Numba found no writable folder, neither the package's nor the user's.
        compiled = numba.njit(**options)(function)
    finally:
        function.__qualname__ = name
    compiled.__qualname__ = name
    _kernels[compiled] = f"{Path(function.__code__.co_filename).stem}.{name}-{key}"
    return cast(Function, compiled)


def _cache_files(function: Any, *, current: bool) -> list[Path]:
    """A kernel's files for the present sources, or those for any others."""
    folder, prefix = function.stats.cache_path, _kernels[function]
    if folder is None:
        return []
    files = Path(folder).glob(f"{prefix.rpartition('-')[0]}-*.nb[ic]")
    return [file for file in files if file.name.startswith(prefix) == current]


def will_be_cached(function: Any) -> bool:
    """Whether a kernel has a cache folder, but is in neither that nor memory yet."""
    if function.signatures or function.stats.cache_path is None:
        return False
    tag = "py{}{}".format(*sys.version_info)
    return not any(tag in file.name for file in _cache_files(function, current=True))


class _CompileWatcher(event.Listener):
    """Takes the compiling of our kernels off the clock, and clears out their outdated files.

    Numba compiles under one lock, so the events of all threads nest.
    """

    def __init__(self) -> None:
        self._open: list[ExitStack] = []

    def on_start(self, started: Any) -> None:
        self._open.append(ExitStack())
        if (function := started.data["dispatcher"]) in _kernels:
            for file in _cache_files(function, current=False):
                with suppress(OSError):
                    file.unlink()
            self._open[-1].enter_context(compiling(function.__name__.strip("_").replace("_", " ")))

    def on_end(self, ended: Any) -> None:
        if self._open:
            self._open.pop().close()


event.register("numba:compile", _CompileWatcher())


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
