"""The search in a state file. The keys are the format: they stay."""

from contextlib import suppress
from typing import Any

import numpy as np

from polyabsorb.arithmetic.arrays import Ints
from polyabsorb.minimal.search.ancestry import ancestors
from polyabsorb.minimal.search.kernel import EVALUATE, PLACE
from polyabsorb.minimal.search.levels import Levels
from polyabsorb.minimal.search.moves import LONGEST_CYCLE
from polyabsorb.minimal.search.rounds import Search
from polyabsorb.minimal.search.tables import NONE, ORIGIN
from polyabsorb.minimal.search.workshop import Workshop, make_jobs
from polyabsorb.minimal.state_file import StateFile
from polyabsorb.runtime.budget import Budget

_PREFIX, _VERSION_2_PREFIX = "chambers_", "closure_"
_COLUMNS = ("level", "outer", "seed", "inner", "parent", "home")
_UNPLACED = -2
"""The home of a vertex from a state that knew no chambers."""
_NODES_A_BATCH = 2**12
"""They are worked out in order, and only between batches is the time limit looked at."""

State = dict[str, Any]


def _numbering(levels: Levels) -> State:
    return {"images": levels.group.images, "signs": levels.group.signs, "flats": levels.members}


def store(search: Search, file: StateFile) -> None:
    """The points' coordinates follow from their moves."""
    nodes, lines = search.shop.nodes, len(search.levels.of_rank(1))
    listed = search.listed(np.arange(len(search.shop.store.shelves)))
    kept = ancestors(nodes, np.append(listed, np.arange(lines) + 1), nodes["parent"])
    numbers = np.zeros(len(nodes) + 1, dtype=np.int32)
    numbers[kept], numbers[NONE] = np.arange(len(kept)) + 1, NONE
    moves = nodes.take(kept)
    moves["seed"], moves["parent"] = numbers[moves["seed"]], numbers[moves["parent"]]
    state = {
        "moves": np.column_stack([moves[name] for name in _COLUMNS]),
        "waiting": np.isin(kept, search.waiting),
        "closed_rank": search.rank - (not search.is_pruned),
        "chambers": search.shop.space.walls["letter"],
    }
    file.put(search.levels.group.frame, _numbering(search.levels) | state, _PREFIX, len(listed))


def restore(search: Search, file: StateFile, budget: Budget) -> int:
    """Give a new search the stored points, and return how many. Another numbering gives none."""
    frame, numbering = search.levels.group.frame, _numbering(search.levels)
    state = file.get(frame, _PREFIX) or file.get(frame, _VERSION_2_PREFIX)
    with suppress(KeyError, ValueError, IndexError, TypeError):
        if state is None or not all(np.array_equal(state[k], x) for k, x in numbering.items()):
            return 0
        state = state if "closed_rank" in state else _from_version_2(state, search.levels)
        if _is_sound(state, search.levels):
            return _load(search, state, budget)
    raise file.damaged()


def _from_version_2(state: State, levels: Levels) -> State:
    """There each level began with the origin, and counted its parents from that."""
    sizes, (outer, _, seed, inner, parent) = state["sizes"], state["moves"].T
    level = np.repeat(np.arange(len(sizes)), sizes)
    origins = (np.cumsum(sizes) - sizes)[level]
    kept = np.arange(len(level)) != origins
    numbers, is_line = np.cumsum(kept) * kept, levels.ranks[level] == 1
    if seed.min() < 0 or parent.min() < 0:
        raise IndexError
    seed, parent = np.where(is_line, NONE, numbers[seed]), numbers[origins + parent]
    home = np.where(state["alive"], _UNPLACED, NONE)
    moves = np.column_stack([level, outer, seed, inner, parent, home])[kept]
    return {"moves": moves, "waiting": kept[kept], "closed_rank": 0, "chambers": np.zeros(0)}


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
    shop, first = search.shop, len(search.shop.nodes)
    moves = state["moves"][first - 1 :]
    shop.add_nodes(*moves.T[:-1])
    nodes, homes = first + np.arange(len(moves)), moves[:, -1]
    ranks = search.levels.ranks[moves[:, 0]]
    waiting = state["waiting"][first - 1 :].astype(bool)
    for rank in range(1, ranks.max(initial=0) + 1):
        search.close_rank(budget)
        search.open_rank(budget)
        shop, own = search.shop, (ranks == rank) & (homes != NONE)
        _evaluate(shop, nodes[ranks == rank], budget)
        letters, owners = shop.space.walls["letter"], shop.space.chambers["level"]
        if not (np.abs(search.shop.floats(nodes[own])).max(axis=1) > 0).all():
            raise ValueError("a cycle has no single fixed point")
        if not np.array_equal(state["chambers"][: len(letters)], letters):
            search.plant(nodes[own], budget)
        elif rank > 1 and own.any():
            if homes[own].min() < 0 or (owners[homes[own]] != moves[own, 0]).any():
                raise IndexError
            order = np.flatnonzero(own)[np.argsort(homes[own], kind="stable")]
            shop.run(PLACE, make_jobs(chamber=homes[order], node=nodes[order]), Budget())
            search.wait(nodes[own & waiting])
            search.changed[homes[own]] = True
            search.is_seeded, search.is_pruned = True, bool(rank <= state["closed_rank"])
    return int((state["moves"][:, -1] != NONE).sum())


def _evaluate(shop: Workshop, nodes: Ints, budget: Budget) -> None:
    """The nodes come after their parents, but for the runs that are cycles."""
    parents = shop.nodes["parent"]
    ends = nodes[
        (parents[nodes] == nodes) | ((parents[nodes - 1] == nodes) & (parents[nodes] < nodes))
    ]
    lengths = np.zeros(len(parents), dtype=int)
    lengths[parents[ends]] = ends - parents[ends] + 1
    nodes = nodes[(parents[nodes - 1] != nodes) & (shop.nodes["seed"][nodes] >= 0)]
    for some in np.array_split(nodes, len(nodes) // _NODES_A_BATCH + 1):
        shop.run(EVALUATE, make_jobs(node=some, source=lengths[some]), budget)
