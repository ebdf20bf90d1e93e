"""Where compiled kernels are kept between runs.

Numba's own cache writes into the package's folder, where an uninstall leaves it behind, and can be
moved only for the whole process. This one has a file for each compilation, named by all that went
into it. So installations and processes can share the folder without an index or a lock.
"""

import hashlib
import os
import pickle
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
import numpy as np
import platformdirs
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps

from polyabsorb.errors import InputError
from polyabsorb.runtime.atomic import atomic_open, require_writable

_MOST_BYTES = 100_000_000
"""Room for the kernels of dozens of installations. Past it, those longest unused go."""
_NAME_DIGITS = 16
"""64 bits: no two compilations will meet, and paths stay short enough for Windows."""
_SUFFIX = ".kernel"


class KernelCache(NullCache):
    """The files of one kernel. If they cannot be read or written, it is compiled on each run."""

    def __init__(self, name: str, sources: str) -> None:
        """`sources` is the kernel's `cache_key`."""
        asked = vars(numba.config)["CACHE_DIR"]
        default = platformdirs.user_cache_path("polyabsorb", appauthor=False)
        self._folder = (Path(asked, "polyabsorb") if asked else default).absolute()
        tools = sys.implementation.cache_tag, numba.__version__, np.__version__
        self._prefix = f"{name}-{_digest(sources, tools)}-"

    def _file(self, signature: Any, codegen: Any) -> Path:
        return self._folder / (self._prefix + _digest(signature, codegen.magic_tuple()) + _SUFFIX)

    def awaits_first_file(self) -> bool:
        """Whether nothing is kept yet, though it could be."""
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            require_writable(self._folder / self._prefix)
        except (OSError, InputError):
            return False
        return not any(self._folder.glob(f"{self._prefix}*{_SUFFIX}"))

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        file = self._file(signature, context.codegen())
        try:
            payload = pickle.loads(file.read_bytes())
        except (OSError, EOFError, pickle.UnpicklingError):
            return None
        with suppress(OSError):
            os.utime(file)  # Marks it as in use.
        return CompileResult._rebuild(context, *payload)  # noqa: SLF001

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals:  # Addresses that hold in this process only.
            return
        with suppress(OSError, InputError):
            self._folder.mkdir(parents=True, exist_ok=True)
            with atomic_open(self._file(signature, compiled.codegen), binary=True) as file:
                file.write(dumps(compiled._reduce()))  # noqa: SLF001
            self._prune()

    def _prune(self) -> None:
        files = {file: file.stat() for file in self._folder.glob(f"*{_SUFFIX}")}
        kept = 0
        for file in sorted(files, key=lambda file: -files[file].st_mtime):
            kept += files[file].st_size
            if kept > _MOST_BYTES:
                file.unlink()


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:_NAME_DIGITS]
