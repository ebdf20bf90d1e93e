"""Absorbing sets and proved bounds for greedy vector balancing.

The names in ``__all__`` are the public interface; everything else may change. Each loads its module
on first use, so importing the package loads no solver.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from polyabsorb.version import __version__ as __version__

_PUBLIC = {
    "errors": [
        "DataWarning", "InputError", "LimitError", "NumericalError", "OutOfTime", "PolyabsorbError",
    ],
    "vectors.vector_set": ["VectorSet"],
    "vectors.families": ["family"],
}  # fmt: skip
_HOME = {name: module for module, names in _PUBLIC.items() for name in names}
__all__ = sorted(_HOME)

if TYPE_CHECKING:
    pass


def __getattr__(name: str) -> Any:
    if name not in _HOME:
        raise AttributeError(f"module 'polyabsorb' has no attribute {name!r}")
    return getattr(import_module(f"polyabsorb.{_HOME[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
