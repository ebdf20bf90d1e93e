"""A fingerprint of everything that goes into a kernel's machine code.

Beside the kernel's own source, Numba builds in three more things: the compiled functions that the
kernel calls, the layout of the named tuples that it takes, and the values of its globals. Each gets
to the kernel as a global of its module (a named tuple through the annotations), or of a module that
supplies another of them. So it suffices to follow those globals, and to hash the sources and
constants on the way. Plain Python code elsewhere can only pass arguments.
"""

import hashlib
import inspect
import re
import sys
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from types import ModuleType

import numpy as np

from polyabsorb.version import __version__

_BEARS_KERNELS = re.compile(rb"^(from|import) .*\b(numba|compiled)\b", re.MULTILINE)


def cache_key(module_names: Iterable[str]) -> str:
    """The fingerprint for a kernel that these modules define."""
    waiting = [sys.modules[name] for name in module_names if name in sys.modules]
    packages = {module.__name__.partition(".")[0] for module in waiting}
    digests: dict[str, bytes] = {}
    while waiting:
        module = waiting.pop()
        if module.__name__ in digests:
            continue
        digest = hashlib.sha256(_source(module))
        for name, value in list(vars(module).items()):
            if name.startswith("__"):
                continue
            if (frozen := _frozen_value(value)) is not None:
                digest.update(name.encode() + frozen)
            elif (supplier := _supplier(value, packages)) is not None:
                waiting.append(supplier)
        digests[module.__name__] = digest.digest()
    whole = repr((__version__, sorted(digests.items())))
    return hashlib.sha256(whole.encode()).hexdigest()


@cache
def _source(module: ModuleType) -> bytes:
    """Read once, so that an edit during a run does not label the old code as the new."""
    path = getattr(module, "__file__", None)
    return Path(path).read_bytes() if path and Path(path).is_file() else b""


def _frozen_value(value: object) -> bytes | None:
    """The value of a global that Numba would take as a constant."""
    if isinstance(value, int | float | complex | str | bytes | np.generic):
        return repr(value).encode()
    if isinstance(value, np.ndarray) and value.dtype != object:
        return repr((value.dtype, value.shape)).encode() + value.tobytes()
    if isinstance(value, tuple):
        return repr((getattr(value, "_fields", ()), list(map(_frozen_value, value)))).encode()
    return None


def _supplier(value: object, packages: set[str]) -> ModuleType | None:
    """The module behind a global that compiled code could use, if it is in one of the packages."""
    name = value.__name__ if inspect.ismodule(value) else getattr(value, "__module__", None)
    if not isinstance(name, str) or name.partition(".")[0] not in packages:
        return None
    module = sys.modules.get(name)
    is_layout = isinstance(value, type) and issubclass(value, tuple | int)  # Named tuples, enums.
    if module and (value is module or is_layout or _BEARS_KERNELS.search(_source(module))):
        return module
    return None
