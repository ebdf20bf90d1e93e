"""The search in a state file. The keys are the format: they stay."""

from contextlib import suppress
from typing import Any

import numpy as np

from polyabsorb.arithmetic.arrays import Ints
from polyabsorb.minimal.found_points import FoundPoints
from polyabsorb.minimal.search.ancestry import ancestors
from polyabsorb.minimal.search.engine import Engine
from polyabsorb.minimal.search.jobs import EVALUATE, Jobs, make_jobs
from polyabsorb.minimal.search.levels import Levels
from polyabsorb.minimal.search.moves import LONGEST_CYCLE
from polyabsorb.minimal.search.rounds import Search
from polyabsorb.minimal.search.solution import METHOD
from polyabsorb.minimal.search.tables import NONE, ORIGIN
from polyabsorb.minimal.state_file import DAMAGE, StateFile
from polyabsorb.minimal.words import Word
from polyabsorb.runtime.budget import Budget
from polyabsorb.vectors.frame import Frame
from polyabsorb.vectors.symmetry import Symmetries

_SEARCH, _WALK = "chambers_", "walk_"
"""The sections of a state."""
_COLUMNS = ("level", "outer", "seed", "inner", "parent", "home")
_NODES_A_BATCH = 2**12
"""They are worked out in order, and only between batches is the time limit looked at."""

State = dict[str, Any]


def _numbering(levels: Levels) -> State:
    return {"images": levels.group.images, "signs": levels.group.signs, "flats": levels.members}


def store(search: Search, file: StateFile) -> None:
    """The points' coordinates follow from their moves."""
    nodes, lines = search.engine.nodes, len(search.levels.of_rank(1))
    listed = search.listed(np.arange(len(search.engine.store.lists)))
    kept = ancestors(nodes, np.append(listed, np.arange(lines) + 1), nodes["parent"])
    numbers = np.zeros(len(nodes) + 1, dtype=np.int32)
    numbers[kept], numbers[NONE] = np.arange(len(kept)) + 1, NONE
    moves = nodes.take(kept)
    moves["seed"], moves["parent"] = numbers[moves["seed"]], numbers[moves["parent"]]
    state = {
        "moves": np.column_stack([moves[name] for name in _COLUMNS]),
        "waiting": np.isin(kept, search.waiting.nodes),
        "closed_rank": search.rank - (not search.is_pruned),
        "chambers": search.engine.space.walls["letter"],
    }
    file.put(search.levels.group.frame, _numbering(search.levels) | state, _SEARCH, len(listed))


def restore(search: Search, file: StateFile, budget: Budget) -> int:
    """Give a new search the stored points, and return how many. Another numbering gives none."""
    frame, numbering = search.levels.group.frame, _numbering(search.levels)
    state = file.get(frame, _SEARCH)
    with suppress(*DAMAGE):
        if state is None or not all(np.array_equal(state[k], x) for k, x in numbering.items()):
            return 0
        if _is_sound(state, search.levels):
            return file.holds(frame, _load(search, state, budget))
    raise file.damaged()


def stored_walk(file: StateFile, frame: Frame) -> FoundPoints | None:
    """Points without moves, and the word of the farthest. The search cannot go on from them."""
    if (state := file.get(frame, _WALK)) is None:
        return None
    with suppress(*DAMAGE):
        group = Symmetries(frame, state["base"], state["images"].astype(np.int32), state["signs"])
        turn = np.linalg.lstsq(state["units"], frame.units)[0]  # Its basis may be another.
        points = state["points"] @ turn * frame.lengths.max()
        items, (sizes, repeats) = state["items"], state["rules"].T
        ends = 2 * len(frame) + np.repeat(np.arange(len(sizes)), sizes)
        is_word = items.dtype.kind == "i" and ((items >= 0) & (items < ends)).all()
        is_group = 0 <= group.images.min() <= group.images.max() < len(frame)
        if is_word and repeats.min() > 0 and is_group and np.isfinite(points).all():
            bodies = (tuple(body.tolist()) for body in np.split(items, np.cumsum(sizes)[:-1]))
            word = Word(frame.coordinates, tuple(zip(bodies, repeats.tolist(), strict=True)))
            return FoundPoints(METHOD, group, points, word)
    raise file.damaged()


def _is_sound(state: State, levels: Levels) -> bool:
    """The kernel does not check indices, so a file's must be in range."""
    moves, lines = state["moves"], levels.of_rank(1)
    if moves.dtype.kind != "i" or state["waiting"].shape != (len(moves),):
        return False
    own = moves[len(lines) :]
    (level, outer, seed, inner, parent, _), nodes = own.T, np.arange(len(lines), len(moves)) + 1
    of_node = np.append(NONE, moves[:, 0])
    ends = np.flatnonzero(parent != nodes + 1)
    lengths = np.diff(ends, prepend=-1)
    return bool(
        np.array_equal(moves[: len(lines), 0], lines[: len(moves)])
        and own[:, :-1].min(initial=0) >= 0
        and max(outer.max(initial=0), inner.max(initial=0)) < len(levels.group)
        and (np.diff(of_node) >= 0).all()
        and (seed != ORIGIN).all()
        and (levels.ranks[of_node[seed]] < levels.ranks[level]).all()
        and ((parent == ORIGIN) | (of_node[parent] == level)).all()
        and (lengths <= LONGEST_CYCLE).all()
        and np.where(
            lengths > 1, parent[ends] == nodes[ends] - lengths + 1, parent[ends] <= nodes[ends]
        ).all()
    )


def _load(search: Search, state: State, budget: Budget) -> int:
    engine, first = search.engine, len(search.engine.nodes)
    moves = state["moves"][first - 1 :]
    engine.add_nodes(*moves.T[:-1])
    nodes, homes = first + np.arange(len(moves)), moves[:, -1]
    ranks = search.levels.ranks[moves[:, 0]]
    waiting = state["waiting"][first - 1 :].astype(bool)
    for rank in range(1, ranks.max(initial=0) + 1):
        search.close_rank(budget)
        search.open_rank(budget)
        own = (ranks == rank) & (homes != NONE)
        _evaluate(engine, nodes[ranks == rank], budget)
        letters, owners = engine.space.walls["letter"], engine.space.chambers["level"]
        sizes = np.abs(engine.floats(nodes[own])).max(axis=1)
        if not ((sizes > 0) & (sizes < np.inf)).all():
            raise ValueError("a cycle has no single fixed point")
        if not np.array_equal(state["chambers"][: len(letters)], letters):
            search.plant(nodes[own], budget)
        elif rank > 1 and own.any():
            if homes[own].min() < 0 or (owners[homes[own]] != moves[own, 0]).any():
                raise IndexError
            search.place(nodes[own], homes[own], 0)
            search.wait(nodes[own & waiting])
            search.is_seeded, search.is_pruned = True, bool(rank <= state["closed_rank"])
            search.changed[homes[own]] = not search.is_pruned
            if search.is_pruned and not engine.store.lists["count"].all():
                raise ValueError("a chamber that is done has no point")
    return int((state["moves"][:, -1] != NONE).sum())


def _evaluate(engine: Engine, nodes: Ints, budget: Budget) -> None:
    """The nodes come after their parents, but for the runs that are cycles."""
    parents = engine.nodes["parent"]
    ends = nodes[
        (parents[nodes] == nodes) | ((parents[nodes - 1] == nodes) & (parents[nodes] < nodes))
    ]
    lengths = np.zeros(len(parents), dtype=int)
    lengths[parents[ends]] = ends - parents[ends] + 1
    nodes = nodes[(parents[nodes - 1] != nodes) & (engine.nodes["seed"][nodes] >= 0)]
    for some in np.array_split(nodes, len(nodes) // _NODES_A_BATCH + 1):
        jobs = make_jobs(EVALUATE, node=some, cycle_length=lengths[some])
        engine.run(Jobs(evaluate=jobs), budget)
