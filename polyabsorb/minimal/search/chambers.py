"""The chambers of each level, one from each orbit, found by crossing walls."""

import numpy as np

from polyabsorb.arithmetic.arrays import Bools, Ints
from polyabsorb.minimal.search.engine import Engine
from polyabsorb.minimal.search.jobs import PROJECT, Jobs, make_jobs
from polyabsorb.minimal.search.kernel import pole
from polyabsorb.minimal.search.tables import CHAMBER, POINT_LIST, WALL
from polyabsorb.runtime.budget import Budget

_MOST_CELLS = 2**19
"""Chambers times symmetries or vectors, in work at a time."""
_BYTES_A_CHAMBER = 1500
"""Its walls, its name, its first block and its first points."""


def add_chambers(engine: Engine, rank: int, budget: Budget) -> None:
    """Add those of the levels of one rank to the engine, which stays as it is if the time runs out.

    A chamber's *hashes* are those of its signs under all symmetries. The least among the symmetries
    of its level names its orbit.
    """
    space, group, levels = engine.space, engine.levels.group, engine.levels.of_rank(rank)
    engine.run(Jobs(project=make_jobs(PROJECT, level=levels)), budget)
    salt = np.random.default_rng(0).integers(2**62, size=len(group.frame))
    salts = np.ascontiguousarray((salt[group.images] * group.signs).T)
    heights = group.frame.units @ [pole(k) for k in range(space.rank)]
    start = np.where((heights > 0) | (rank == 1), 1, -1)  # A line's chamber holds its vector.
    first, step = len(space.chambers), _MOST_CELLS // max(salts.shape) + 1

    def named(hashes: Ints, owners: Ints) -> tuple[list[int], Ints]:
        hashes = np.where(engine.levels.keeps[owners], hashes, np.iinfo(np.int64).max)
        return hashes.min(axis=1).tolist(), hashes.argmin(axis=1)

    queue: list[tuple[Ints, Bools, Ints]] = []  # Chambers' signs, guessed walls and levels.
    for owners in np.split(levels, range(step, len(levels), step)):
        signs: Ints = engine.levels.members[owners].astype(np.int8) * start.astype(np.int8)
        queue.append((signs, np.zeros(signs.shape, dtype=bool), owners))
    known: dict[int, int] = {}
    turns: list[int] = []  # The element that takes each chamber to the image that names it.
    for signs, _, owners in queue:
        names, least = named(signs @ salts, owners)
        known |= {name: len(known) + k for k, name in enumerate(names)}
        turns += least.tolist()
    tables, counts = [], []
    stabilisers: list[Ints] = []
    for signs, is_wall, owners in queue:
        budget.report(f"finding the chambers of rank {rank}: {len(known):,} orbits")
        engine.check_memory(len(known) * (_BYTES_A_CHAMBER + 3 * len(salt)), "the chambers")
        engine.run(Jobs(signs=signs, is_wall=is_wall), budget)
        rows, vectors = np.nonzero(is_wall)
        sides, hashes = signs[rows, vectors], signs @ salts
        stabilisers += _stabilisers(engine, owners, hashes == hashes[:, :1])
        hashes = hashes[rows] - 2 * sides[:, None] * salts[vectors]
        (names, least), before = named(hashes, owners[rows]), len(known)
        behind = np.array([known.setdefault(name, len(known)) for name in names])
        numbers, finders = np.unique(behind, return_index=True)
        finders = finders[numbers >= before]
        turns += least[finders].tolist()
        walls = np.zeros(len(rows), WALL)
        walls["letter"], walls["behind"] = 2 * vectors + (sides < 0), first + behind
        walls["element"] = space.products[space.inverses[least], [turns[k] for k in behind]]
        tables.append(walls)
        counts.append(np.bincount(rows, minlength=len(signs)))
        for k in range(0, len(finders), step):
            some = finders[k : k + step]
            fresh = signs[rows[some]]
            fresh[np.arange(len(some)), vectors[some]] *= -1
            queue.append((fresh, is_wall[rows[some]], owners[rows[some]]))
    space.levels["first_chamber"][levels] = first + np.arange(len(levels))
    signs, _, owners = map(np.concatenate, zip(*queue, strict=True))
    walls = np.concatenate(tables, dtype=WALL)
    _append_chambers(engine, owners, signs, np.concatenate(counts), walls, stabilisers)


def _append_chambers(
    engine: Engine, levels: Ints, sides: Ints, sizes: Ints, walls: Ints, stabilisers: list[Ints]
) -> None:
    """With empty lists. `sizes` says how many of the walls each has."""
    space = engine.space
    chambers, lists = np.zeros(len(sides), CHAMBER), np.zeros(len(sides), POINT_LIST)
    chambers["level"], chambers["last_wall"] = levels, len(space.walls) + np.cumsum(sizes)
    chambers["first_wall"] = chambers["last_wall"] - sizes
    engine.space = space._replace(
        chambers=np.concatenate([space.chambers, chambers], dtype=CHAMBER),
        sides=np.concatenate([space.sides, sides]),
        walls=np.concatenate([space.walls, walls], dtype=WALL),
        stabilisers=np.concatenate([space.stabilisers, *stabilisers]),
    )
    lists["order"] = orders = np.array([len(elements) for elements in stabilisers])
    lists["stabiliser"] = len(space.stabilisers) + np.cumsum(orders) - orders
    lists = np.concatenate([engine.store.lists, lists], dtype=POINT_LIST)
    engine.store = engine.store._replace(lists=lists, snapshot=lists.copy())


def _stabilisers(engine: Engine, levels: Ints, keeps: Bools) -> list[Ints]:
    """For each chamber, the elements that keep it: one for each map that they make of its flat."""
    found = [np.zeros(1, dtype=int)] * len(levels)
    for row in np.flatnonzero(keeps[:, 1:].any(axis=1)):
        elements, basis = np.flatnonzero(keeps[row]), engine.levels.bases[levels[row]]
        maps = engine.space.letters[elements[:, None], 2 * basis[basis >= 0]]
        found[row] = elements[np.sort(np.unique(maps, axis=0, return_index=True)[1])]
    return found


def runs(starts: Ints, counts: Ints) -> tuple[Ints, Ints]:
    """All numbers of the runs that begin at `starts`, and which run each is from."""
    owners = np.repeat(np.arange(len(counts)), counts)
    return np.arange(len(owners)) + (starts - np.cumsum(counts) + counts)[owners], owners
