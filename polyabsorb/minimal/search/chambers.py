"""The chambers of each level, one from each orbit, found by crossing walls."""

import numpy as np

from polyabsorb.arithmetic.arrays import Bools, Ints
from polyabsorb.minimal.search.kernel import BOUND, IS_WALL, PROJECT, pole
from polyabsorb.minimal.search.tables import CHAMBER, SHELF, WALL
from polyabsorb.minimal.search.workshop import Workshop, make_jobs
from polyabsorb.runtime.budget import Budget

_MOST_CELLS = 2**19
"""Chambers times symmetries or vectors, in work at a time."""
_BYTES_A_CHAMBER = 1500
"""Its walls, its name, its first block and its first points."""


def add_chambers(shop: Workshop, rank: int, budget: Budget) -> None:
    """Add those of the levels of one rank to the shop, which stays as it is if the time runs out.

    A chamber's *hashes* are those of its signs under all symmetries. The least among the symmetries
    of its level names its orbit.
    """
    space, group, levels = shop.space, shop.levels.group, shop.levels.of_rank(rank)
    shop.run(PROJECT, make_jobs(source=levels), budget)
    salt = np.random.default_rng(0).integers(2**62, size=len(group.frame))
    salts = np.ascontiguousarray((salt[group.images] * group.signs).T)
    heights = group.frame.units @ [pole(k) for k in range(space.rank)]
    start = np.where((heights > 0) | (rank == 1), 1, -1)  # A line's chamber holds its vector.
    first, step = len(space.chambers), _MOST_CELLS // max(salts.shape) + 1

    def named(hashes: Ints, owners: Ints) -> tuple[list[int], Ints]:
        hashes = np.where(shop.levels.keeps[owners], hashes, np.iinfo(np.int64).max)
        return hashes.min(axis=1).tolist(), hashes.argmin(axis=1)

    signs: Ints = shop.levels.members[levels].astype(np.int8) * start.astype(np.int8)
    queue = [(signs[k : k + step], levels[k : k + step]) for k in range(0, len(levels), step)]
    known: dict[int, int] = {}
    turns: list[int] = []  # The element that takes each chamber to the image that names it.
    for some, owners in queue:
        names, least = named(some @ salts, owners)
        known |= {name: len(known) + k for k, name in enumerate(names)}
        turns += least.tolist()
    tables, counts = [], []
    keeping: list[Ints] = []
    for marked, owners in queue:
        budget.report(f"finding the chambers of rank {rank}: {len(known):,} orbits")
        shop.check_memory(len(known) * (_BYTES_A_CHAMBER + 3 * len(salt)), "the chambers")
        shop.run(BOUND, make_jobs(chamber=owners), budget, marked)
        rows, vectors = np.nonzero(np.abs(marked) == IS_WALL)
        sides = np.sign(marked[rows, vectors])
        hashes = np.sign(marked) @ salts
        keeping += _stabilisers(shop, owners, hashes == hashes[:, :1])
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
        counts.append(np.bincount(rows, minlength=len(marked)))
        for k in range(0, len(finders), step):
            some = finders[k : k + step]
            fresh = marked[rows[some]]
            fresh[np.arange(len(some)), vectors[some]] *= -1
            queue.append((fresh, owners[rows[some]]))
    space.levels["first_chamber"][levels] = first + np.arange(len(levels))
    marked, owners = map(np.concatenate, zip(*queue, strict=True))
    walls = np.concatenate(tables, dtype=WALL)
    append_chambers(shop, owners, np.sign(marked), np.concatenate(counts), walls, keeping)


def append_chambers(
    shop: Workshop, levels: Ints | int, sides: Ints, sizes: Ints, walls: Ints, keeping: list[Ints]
) -> None:
    """With empty shelves. `sizes` says how many of the walls each has."""
    space = shop.space
    chambers, shelves = np.zeros(len(sides), CHAMBER), np.zeros(len(sides), SHELF)
    chambers["level"], chambers["last_wall"] = levels, len(space.walls) + np.cumsum(sizes)
    chambers["first_wall"] = chambers["last_wall"] - sizes
    shop.space = space._replace(
        chambers=np.concatenate([space.chambers, chambers], dtype=CHAMBER),
        sides=np.concatenate([space.sides, sides]),
        walls=np.concatenate([space.walls, walls], dtype=WALL),
        keeping=np.concatenate([space.keeping, *keeping]),
    )
    shelves["order"] = orders = np.array([len(elements) for elements in keeping])
    shelves["keeping"] = len(space.keeping) + np.cumsum(orders) - orders
    shelves = np.concatenate([shop.store.shelves, shelves], dtype=SHELF)
    shop.store = shop.store._replace(shelves=shelves, seen=shelves.copy())


def _stabilisers(shop: Workshop, levels: Ints, keeps: Bools) -> list[Ints]:
    """For each chamber, the elements that keep it: one for each map that they make of its flat."""
    found = [np.zeros(1, dtype=int)] * len(levels)
    for row in np.flatnonzero(keeps[:, 1:].any(axis=1)):
        elements, basis = np.flatnonzero(keeps[row]), shop.levels.bases[levels[row]]
        maps = shop.space.letters[elements[:, None], 2 * basis[basis >= 0]]
        found[row] = elements[np.sort(np.unique(maps, axis=0, return_index=True)[1])]
    return found


def runs(starts: Ints, counts: Ints) -> tuple[Ints, Ints]:
    """All numbers of the runs that begin at `starts`, and which run each is from."""
    owners = np.repeat(np.arange(len(counts)), counts)
    return np.arange(len(owners)) + (starts - np.cumsum(counts) + counts)[owners], owners
