"""The two-sided solver in a state file."""

from contextlib import suppress
from typing import Any

import numpy as np

from polyabsorb.minimal.bracket.geometry import make_geometry
from polyabsorb.minimal.bracket.history import MOST_DOUBLINGS, ORIGIN, REPEAT, History
from polyabsorb.minimal.bracket.mesh import Mesh
from polyabsorb.minimal.bracket.search import BracketSearch
from polyabsorb.minimal.bracket.template import NEGATIVE_AXIS, UNSOLVED, Template
from polyabsorb.minimal.state_file import SAME_BASIS, StateFile
from polyabsorb.vectors.frame import Frame
from polyabsorb.vectors.symmetry import Symmetries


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


def store(search: BracketSearch, file: StateFile) -> None:
    group, template, history = search.group, search.mesh.template, search.mesh.history
    history.compact(template.last_entries)
    state: dict[str, Any] = _stored_arrays(template)
    state |= {"units": group.frame.units, "damping": search.damping, "width": search.level}
    state |= {"base": group.base, "images": group.images, "signs": group.signs}
    file.put(group.frame, state | {"history": history.entries[: history.used]})


def load(file: StateFile, frame: Frame, delta: float) -> BracketSearch | None:
    if (state := file.get(frame)) is None:
        return None
    with suppress(KeyError, ValueError, IndexError, TypeError):
        group = Symmetries(frame, state["base"], state["images"].astype(np.int32), state["signs"])
        template = Template.blank(len(state["offsets"]), len(frame), frame.rank)
        for name, array in _stored_arrays(template).items():
            array[:] = state[name].reshape(array.shape)
        history = History(np.array(state["history"].reshape(-1, 3), dtype=np.int32))
        if not np.allclose(state["units"], frame.units, rtol=0, atol=SAME_BASIS):
            turn = np.linalg.lstsq(state["units"], frame.units)[0]  # Another basis of span T.
            template.directions[:] = template.directions @ turn
            template.points[:] = template.points @ turn
        damping, width = float(state["damping"]), float(state["width"])
        if _is_sound(group, template, history) and 0 < damping < 1 and 0 <= width <= 1:
            mesh = Mesh(make_geometry(group), template, history)
            return BracketSearch(group, mesh, delta, damping, width)
    raise file.damaged()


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
