"""The solver's state in a file, so that a long run can go on after it was stopped or killed."""

import os
import time
import zipfile
from typing import Any

import numpy as np

from polyabsorb.errors import InputError
from polyabsorb.minimal.bracket.geometry import make_geometry
from polyabsorb.minimal.bracket.history import MOST_DOUBLINGS, ORIGIN, REPEAT, History
from polyabsorb.minimal.bracket.mesh import Mesh
from polyabsorb.minimal.bracket.search import MAX_TEMPLATE_BYTES, BracketSearch
from polyabsorb.minimal.bracket.template import NEGATIVE_AXIS, UNSOLVED, Template
from polyabsorb.runtime.atomic import PathLike, atomic_open, require_writable
from polyabsorb.vectors.frame import Frame
from polyabsorb.vectors.symmetry import Symmetries

_FORMAT = "polyabsorb-state"
_VERSION = 1
_PERIOD = 10.0
"""Seconds between saves: little to lose, and long beside the time that a save takes."""
_UNPACKED_TEMPLATES = 4
"""With its history and its other parts, a state stays below so many of the largest templates."""
_SAME_BASIS = 1e-14
"""Unit vectors that differ by no more than this differ by rounding."""


def _stored_arrays(template: Template) -> dict[str, np.ndarray]:
    """The template's arrays under their keys in the file. The keys are the format: they stay."""
    return {
        "directions": template.directions,
        "offsets": template.offsets,
        "points": template.points,
        "reaches": template.reaches,
        "stories": template.last_entries,
        "gains": template.gains,
        "policy": template.policy,
        "nodes": template.rows.nodes,
        "elements": template.rows.elements,
        "weights": template.rows.weights,
        "misfits": template.rows.misfits,
    }


class Checkpoint:
    """An .npz file with the state of each orthogonal part. It is a hint: no proof relies on it."""

    def __init__(self, path: PathLike, vectors: np.ndarray) -> None:
        require_writable(path)
        self.path, self._saved_at = path, time.monotonic()
        self._arrays: dict[str, Any] = {"format": _FORMAT, "version": _VERSION, "vectors": vectors}
        if os.path.exists(path) and os.path.getsize(path):
            self._arrays = self._read(vectors)

    def _read(self, vectors: np.ndarray) -> dict[str, Any]:
        try:
            with zipfile.ZipFile(self.path) as archive:
                size = sum(member.file_size for member in archive.infolist())
            MAX_TEMPLATE_BYTES.check(
                size / _UNPACKED_TEMPLATES, f"{self.path}: a quarter of its unpacked bytes"
            )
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
        if version != _VERSION:
            raise InputError(
                f"{self.path}: this release reads states of version {_VERSION}, not {version}"
            )
        if not same:
            raise InputError(f"{self.path} was saved for other vectors; it was left as it is")
        return arrays

    def save(self, search: BracketSearch, *, force: bool = False) -> None:
        """Write the file if it is due."""
        if not force and time.monotonic() - self._saved_at < _PERIOD:
            return
        group, template, history = search.group, search.mesh.template, search.mesh.history
        history.compact(template.last_entries)
        state: dict[str, Any] = _stored_arrays(template)
        state |= {
            "rows": group.frame.indices,
            "units": group.frame.units,
            "damping": search.damping,
        }
        state |= {"base": group.base, "images": group.images, "signs": group.signs}
        state["width"] = search.level
        state["history"] = history.entries[: history.used]
        self._arrays |= {
            f"part{group.frame.indices[0]}_{name}": value for name, value in state.items()
        }
        with atomic_open(self.path, binary=True) as file:
            np.savez(file, **self._arrays)
        self._saved_at = time.monotonic()

    def load(self, frame: Frame, delta: float) -> BracketSearch | None:
        prefix = f"part{frame.indices[0]}_"
        state = {
            name[len(prefix) :]: x for name, x in self._arrays.items() if name.startswith(prefix)
        }
        if not np.array_equal(state.get("rows", ()), frame.indices):
            return None
        try:
            group = Symmetries(
                frame, state["base"], state["images"].astype(np.int32), state["signs"]
            )
            template = Template.blank(len(state["offsets"]), len(frame), frame.rank)
            for name, array in _stored_arrays(template).items():
                array[:] = state[name].reshape(array.shape)
            history = History(np.array(state["history"].reshape(-1, 3), dtype=np.int32))
            if not np.allclose(state["units"], frame.units, rtol=0, atol=_SAME_BASIS):
                turn = np.linalg.lstsq(state["units"], frame.units)[0]  # Another basis of span T.
                template.directions[:], template.points[:] = (
                    template.directions @ turn,
                    template.points @ turn,
                )
            if (
                _is_sound(group, template, history)
                and 0 < state["damping"] < 1
                and 0 <= state["width"] <= 1
            ):
                return BracketSearch(
                    group,
                    Mesh(make_geometry(group), template, history),
                    delta,
                    float(state["damping"]),
                    float(state["width"]),
                )
        except (KeyError, ValueError, IndexError, TypeError):
            pass
        raise InputError(f"{self.path} is damaged; it was left as it is")


def _is_sound(group: Symmetries, template: Template, history: History) -> bool:
    """The kernels do not check indices, so a file's must be in range."""
    count, order, rows = len(group.frame), len(group), template.rows
    letters, arguments, before = history.entries.T
    places = np.arange(history.used)
    moving = template.gains > 0
    solved = rows.take(np.flatnonzero(moving))
    ranges: list[tuple[Any, Any, Any]] = [
        (group.images, 0, count),
        (template.policy, 0, count),
        (template.last_entries, ORIGIN, history.used),
        (rows.nodes, UNSOLVED, template.size),
        (solved.nodes, NEGATIVE_AXIS, template.size),
        (solved.elements, 0, np.where(solved.nodes >= 0, order, group.frame.rank - 1)),
        (letters, REPEAT - MOST_DOUBLINGS, 2 * count),
        (arguments, 0, np.where(letters <= REPEAT, places, order)),
        (before, ORIGIN, places),
    ]
    return (
        group.images.shape == group.signs.shape == (order, count)
        and all(((low <= values) & (values < high)).all() for values, low, high in ranges)
        and bool((rows.weights[rows.nodes < 0] == 0).all() and (rows.weights >= 0).all())
        and all(np.isfinite(array).all() for array in template.arrays())
        and bool((template.offsets > 0).all() and (template.gains >= 0).all())
        and bool(moving[np.arange(template.size), template.policy].all())
        and set(group.images.min(axis=0)[(~moving).any(axis=0)]) == set(group.images.min(axis=0))
    )
