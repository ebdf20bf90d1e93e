"""The one way hot loops are compiled. Import it only from modules that load on first use."""

import sys
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba import types
from numba.core import event
from numba.core.registry import CPUDispatcher
from numba.core.typing.templates import infer_global

from polyabsorb.runtime.budget import compiling
from polyabsorb.runtime.cache_key import cache_key
from polyabsorb.runtime.kernel_cache import KernelCache
from polyabsorb.runtime.threads import side_by_side

Function = TypeVar("Function", bound=Callable[..., Any])

CAN_COMPILE = not vars(numba.config)["DISABLE_JIT"]

_kernels: set[object] = set()
_caches: dict[object, KernelCache] = {}
_helpers: list[object] = []
"""Numba refers to them only weakly."""


def kernel(function: Function) -> Function:
    """Compile with Numba, free of the GIL, and cached if the user's cache folder is writable."""
    return _compile(function)


def lean_kernel(function: Function) -> Function:
    """A kernel that allocates nothing, and so skips reference counts, which threads fight over."""
    return _compile(function, _nrt=False)


def helper(function: Function) -> Function:
    """A function that lean kernels call compiled, and Python as it is.

    It gets no Python wrapper, and one compilation for all constants and sizes of integers, which
    shortens the first run.
    """
    options = {"nopython": True, "_nrt": False, "error_model": "numpy"}
    options |= {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    _helpers.append(_Widening(function, targetoptions=options))
    infer_global(function, types.Dispatcher(_helpers[-1]))
    return function


class _Widening(CPUDispatcher):
    def get_call_template(self, kinds: Any, keywords: Any) -> Any:
        plain = (types.int64 if isinstance(k, types.Integer) else types.unliteral(k) for k in kinds)
        return super().get_call_template(tuple(plain), keywords)


def _compile(function: Function, **options: Any) -> Function:
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    # The module that asks for the kernel may give overloads for the one that defines it.
    asker = sys._getframe(2).f_globals.get("__name__", "")  # noqa: SLF001
    compiled = numba.njit(**options)(function)
    _kernels.add(compiled)
    # The key is made from source files, so a function that is in none cannot be cached.
    if CAN_COMPILE and Path(function.__code__.co_filename).is_file():
        name = f"{function.__module__}.{function.__name__}"
        key = cache_key([function.__module__, asker])
        compiled._cache = _caches[compiled] = KernelCache(name, key)  # noqa: SLF001
    return cast(Function, compiled)


def will_be_cached(function: Any) -> bool:
    """Whether a kernel has a cache folder, but is in neither that nor memory yet."""
    return function in _caches and not function.signatures and _caches[function].awaits_first_file()


class _CompileWatcher(event.Listener):
    """Takes the compiling of our kernels off the clock.

    Numba compiles under one lock, so the events of all threads nest.
    """

    def __init__(self) -> None:
        self._open: list[ExitStack] = []

    def on_start(self, started: Any) -> None:
        self._open.append(ExitStack())
        if (function := started.data["dispatcher"]) in _kernels:
            self._open[-1].enter_context(compiling(function.__name__.strip("_").replace("_", " ")))

    def on_end(self, ended: Any) -> None:
        if self._open:
            self._open.pop().close()


event.register("numba:compile", _CompileWatcher())


def share_out(kernel: Any, calls: list[tuple[Any, ...]]) -> None:
    """Make the calls `side_by_side`. Compiling is done in this thread, which takes Ctrl-C."""
    if len(calls) > 1 and not kernel.overloads:
        kernel.compile(tuple(map(numba.typeof, calls[0])))
    side_by_side(lambda thread: kernel(*calls[thread]), len(calls))
