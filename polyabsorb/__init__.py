"""Absorbing sets and proved bounds for greedy vector balancing.

The public names are those in ``__init__.pyi``; everything else may change. Each loads its module on
first use, so importing the package loads no solver.
"""

import lazy_loader

from polyabsorb.stored import old_paths as _old_paths
from polyabsorb.stored.state import _unpickle as _unpickle
from polyabsorb.version import __version__ as __version__

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

_old_paths.open_old_paths()
