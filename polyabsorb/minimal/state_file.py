"""The search's state in a file, so that a long run can go on after it was stopped or killed."""

import os
import time
import warnings
import zipfile
from typing import Any

import numpy as np

from polyabsorb.errors import DataWarning, InputError
from polyabsorb.runtime.atomic import PathLike, atomic_open
from polyabsorb.runtime.limits import MAX_MEMORY
from polyabsorb.stored.old_states import upgraded
from polyabsorb.vectors.frame import Frame

_FORMAT = "polyabsorb-state"
_VERSION = 3
"""Each version adds keys. Those of the earlier ones are kept as they are."""
_PERIOD = 10.0
"""Seconds between saves: little to lose, and long beside the time that a save takes."""
DAMAGE = (LookupError, ValueError, TypeError, RecursionError)
"""What the use of damaged arrays raises."""


class StateFile:
    """An .npz file with arrays for each orthogonal part. It is a hint: no proof relies on it."""

    def __init__(self, path: PathLike, vectors: np.ndarray) -> None:
        self.resumed = self.saved = 0
        self.failure: str | None = None
        self._counts: dict[int, int] = {}
        self.path, self._saved_at = path, time.monotonic()
        self._arrays: dict[str, Any] = {"format": _FORMAT, "vectors": vectors}
        if os.path.isfile(path) and os.path.getsize(path):
            self._arrays = self._read(vectors)

    def _read(self, vectors: np.ndarray) -> dict[str, Any]:
        try:
            with zipfile.ZipFile(self.path) as archive:
                size = sum(member.file_size for member in archive.infolist())
            MAX_MEMORY.check(2 * size, f"{self.path}: the unpacked state and its working copy")
            with np.load(self.path, allow_pickle=False) as file:
                arrays = dict(file)
            known = str(arrays["format"]) == _FORMAT
            version, same = int(arrays["version"]), np.array_equal(arrays["vectors"], vectors)
        except InputError:
            raise
        except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile):
            known = False
        if not known:
            raise InputError(f"{self.path} is not a saved solver state; it was left as it is")
        if not 1 <= version <= _VERSION:
            raise InputError(
                f"{self.path}: this release reads states up to version {_VERSION}, not {version}"
            )
        if not same:
            raise InputError(f"{self.path} was saved for other vectors; it was left as it is")
        try:
            return upgraded(arrays)
        except DAMAGE:
            raise self.damaged() from None

    @property
    def is_due(self) -> bool:
        return time.monotonic() - self._saved_at >= _PERIOD

    def get(self, frame: Frame, section: str) -> dict[str, Any] | None:
        """The arrays of a section; None if there are none for these rows of T."""
        start = f"part{frame.indices[0]}_{section}"
        state = {
            key.removeprefix(start): x for key, x in self._arrays.items() if key.startswith(start)
        }
        return state if np.array_equal(state.get("rows", ()), frame.indices) else None

    def holds(self, frame: Frame, count: int) -> int:
        """Count the points that were read as saved, since a finished search writes nothing."""
        self.saved += count - self._counts.get(frame.indices[0], 0)
        self._counts[frame.indices[0]] = count
        return count

    def put(self, frame: Frame, state: dict[str, Any], section: str, count: int) -> None:
        """`count` is the number of points in the state."""
        state = state | {"rows": frame.indices}
        self._arrays |= {f"part{frame.indices[0]}_{section}{key}": x for key, x in state.items()}
        self._counts[frame.indices[0]] = count

    def write(self) -> bool:
        """Whether it could be written. A failure is told once, and costs the run nothing."""
        self._arrays["version"], self._saved_at = _VERSION, time.monotonic()
        try:
            with atomic_open(self.path, binary=True) as file:
                np.savez(file, **self._arrays)
        except (InputError, OSError) as error:
            if self.failure is None:
                self.failure = f"the state was not saved: {error}"
                warnings.warn(self.failure, DataWarning, stacklevel=2)
            return False
        self.saved = sum(self._counts.values())
        return True

    def damaged(self) -> InputError:
        return InputError(f"{self.path} is damaged; it was left as it is")
