"""The vertex search in a state file. The keys are the format: they stay."""

from contextlib import suppress

import numpy as np

from polyabsorb.minimal.closure.level import Level
from polyabsorb.minimal.closure.nodes import MOVE, ORIGIN
from polyabsorb.minimal.closure.search import VertexSearch
from polyabsorb.minimal.state_file import SAME_BASIS, StateFile

_PREFIX = "closure_"
_COLUMNS = ("outer", "level", "seed", "inner", "parent")


def store(search: VertexSearch, file: StateFile) -> None:
    """Levels that have begun side by side are kept up to the first gap."""
    levels: list[Level] = []
    while (level := search.levels.get(len(levels))) is not None:
        levels.append(level)
    if not levels or not search.precision.compiled:
        return
    moves = np.concatenate([level.nodes.moves[: level.used] for level in levels])
    state = {
        "vectors": search.setting.vectors.real,
        "images": search.group.images,
        "signs": search.group.signs,
        "flats": search.flats.members[search.flats.representatives],
        "sizes": [level.used for level in levels],
        "closed": [level.is_closed for level in levels],
        "moves": np.column_stack([moves[name] for name in _COLUMNS]),
        "points": np.concatenate([level.index.points[: level.used] for level in levels]),
        "alive": np.concatenate([level.index.alive[: level.used] for level in levels]),
        "waiting": np.concatenate([level.nodes.urgency[: level.used] > 0 for level in levels]),
    }
    file.put(search.group.frame, state, _PREFIX)


def restore(search: VertexSearch, file: StateFile) -> None:
    """Give a new search the stored levels, unless they were for another basis or numbering."""
    if (state := file.get(search.group.frame, _PREFIX)) is None or not search.precision.compiled:
        return
    with suppress(KeyError, ValueError, IndexError, TypeError):
        if not (
            np.allclose(state["vectors"], search.setting.vectors.real, rtol=0, atol=SAME_BASIS)
            and np.array_equal(state["images"], search.group.images)
            and np.array_equal(state["signs"], search.group.signs)
            and np.array_equal(state["flats"], search.flats.members[search.flats.representatives])
        ):
            return
        if _is_sound(search, state):
            ends = np.cumsum(state["sizes"])
            moves = np.zeros(ends[-1], MOVE)
            for name, column in zip(_COLUMNS, state["moves"].T, strict=True):
                moves[name] = column
            for number, (size, end) in enumerate(zip(state["sizes"], ends, strict=True)):
                own = slice(end - size, end)
                level = search.levels[number] = search.new_level(number)
                level.append(
                    moves[own], *(state[key][own] for key in ("points", "alive", "waiting"))
                )
                level.is_closed = bool(state["closed"][number])
            return
    raise file.damaged()


def _is_sound(search: VertexSearch, state: dict[str, np.ndarray]) -> bool:
    """The kernels do not check indices, so a file's must be in range."""
    sizes, ranks, order = state["sizes"], search.flats.ranks, len(search.group)
    owners, starts = np.repeat(np.arange(len(sizes)), sizes), np.cumsum(sizes) - sizes
    outer, level, seed, inner, parent = state["moves"].T
    is_origin = np.arange(len(owners)) - starts[owners] == ORIGIN
    has_move = (ranks[owners] > 1) & ~is_origin
    ranges = [(outer, order), (inner, order), (level, len(sizes)), (parent, sizes[owners])]
    return bool(
        all(((values >= 0) & (values < end)).all() for values, end in ranges)
        and ((ranks[level] < ranks[owners]) & (owners[seed] == level) & ~is_origin[seed])[
            has_move
        ].all()
        and (seed >= 0).all()
        and state["points"].shape == (len(owners), search.group.frame.rank)
        and np.isfinite(state["points"]).all()
        and state["alive"].dtype == state["waiting"].dtype == bool
        and not state["alive"][is_origin].any()
        and np.bincount(owners, state["alive"]).all()
        and (state["closed"] | (ranks[: len(sizes)] == ranks[len(sizes) - 1])).all()
    )
