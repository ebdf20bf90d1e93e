"""The search: the levels from the lines up, those of one rank together, in rounds.

Each chamber lists points of M_T. When no point waits, neighbouring chambers agree on their common
facet, and so the lists are the vertices. The manual's page on the mathematics has the theorem.
"""

import numpy as np

from polyabsorb.arithmetic.arrays import Bools, Floats, Ints
from polyabsorb.minimal.search.chambers import add_chambers, runs
from polyabsorb.minimal.search.kernel import DROPPED, LOCATE, OFFER, PLACE, PUMP, SETTLED, SIFT
from polyabsorb.minimal.search.levels import Levels
from polyabsorb.minimal.search.scans import BLOCK
from polyabsorb.minimal.search.tables import JOB, NONE, ORIGIN
from polyabsorb.minimal.search.wide import Precision
from polyabsorb.minimal.search.workshop import Workshop, make_jobs
from polyabsorb.runtime.budget import Budget

_LEAST_ROUND, _ROUND_GROWTH = 32, 6
"""A level's round takes so many points, or this times the root of its queue. One by one would waste
the least work on points that are overtaken, but would leave threads idle."""
_HURRIED_JOBS = 50_000
"""For each rank that is left: a few tenths of a second."""
_LOG_RANGE = 2000
"""Above twice the size of any double's logarithm."""


class Search:
    """It can stop between any two batches of jobs, and go on."""

    def __init__(self, levels: Levels, precision: Precision) -> None:
        self.shop, self.levels = Workshop(levels, precision), levels
        self.rank = 0
        """The rank of the levels in work."""
        self.waiting: Ints = np.zeros(0, dtype=int)
        self._turns: Floats = np.zeros(0)
        """Between k − 1 and k for the k-th level in work, and the less, the longer the node."""
        self._mended: Bools = np.zeros(0, dtype=bool)
        """For each waiting node, whether its own chamber was offered a point to replace it."""
        self.changed: Bools = np.zeros(0, dtype=bool)
        """The chambers whose settled points a later one may have overtaken."""
        self.is_seeded = self.is_pruned = True
        lines = levels.of_rank(1)
        self.shop.add_nodes(lines, 0, NONE, 0, ORIGIN)
        self.shop.store.points[lines + 1] = self.shop.space.vectors[2 * levels.bases[lines, 0]]

    @property
    def is_closed(self) -> bool:
        return self.rank == self.shop.space.rank and self.is_pruned

    @property
    def chambers(self) -> Ints:
        """Those of the levels in work."""
        return np.flatnonzero(self.levels.ranks[self.shop.space.chambers["level"]] == self.rank)

    def listed(self, chambers: Ints) -> Ints:
        """The nodes that these chambers list, in order."""
        shelves = self.shop.store.shelves[chambers]
        places, rows = runs(0 * chambers, shelves["count"] // shelves["order"])
        return self.shop.store.slots[
            shelves["first"][rows] * BLOCK + places * shelves["order"][rows]
        ]

    def farthest(self) -> tuple[float, int]:
        """The largest norm so far, and its node."""
        nodes = self.listed(np.arange(len(self.shop.store.shelves)))
        norms = self.shop.nodes["norm"][nodes]
        return (float(norms.max()), int(nodes[norms.argmax()])) if len(nodes) else (0.0, NONE)

    def step(self, budget: Budget) -> None:
        if self.is_pruned:
            self.open_rank(budget)
        elif not self.is_seeded:
            self._seed(budget)
        elif len(self.waiting):
            self._round(budget)
        else:
            self.sift(self.listed(np.flatnonzero(self.changed)), budget)
            self.is_pruned, self.changed[:] = True, False

    def close_rank(self, budget: Budget) -> None:
        while not self.is_pruned:
            self.step(budget)

    def hurry(self, budget: Budget) -> None:
        """Reach the whole space by leaving each rank unfinished, after which it cannot close.

        The longest points come first, and their pumps lead far beyond the rank below.
        """
        while self.rank < self.shop.space.rank or not self.is_seeded:
            if self.is_seeded:
                self._keep_waiting(np.zeros(len(self.waiting), dtype=bool))
                self.open_rank(budget)
            self._seed(budget)
            enough = self.shop.jobs_done + _HURRIED_JOBS
            while len(self.waiting) and self.shop.jobs_done < enough:
                self._round(budget)

    def open_rank(self, budget: Budget) -> None:
        add_chambers(self.shop, self.rank + 1, budget)
        self.rank, self.is_seeded, self.is_pruned = self.rank + 1, False, False
        self.changed = np.zeros(len(self.shop.space.chambers), dtype=bool)

    def _seed(self, budget: Budget) -> None:
        """Step 1: each hyperplane's pump. Else a lesser cycle would flood the chambers first."""
        shop, starts = self.shop, self.shop.space.levels["first_chamber"]
        if self.rank == 1:
            lines = self.levels.of_rank(1)
            shop.run(PLACE, make_jobs(chamber=starts[lines], node=lines + 1), Budget())
        else:
            levels, planes, carriers = self.levels.hyperplanes(self.rank, shop.space.inverses).T
            jobs = make_jobs(chamber=starts[levels], source=planes, element=carriers)
            pumps = shop.run(PUMP, jobs, budget).jobs["node"]
            self.plant(pumps[shop.nodes["seed"][pumps] != ORIGIN], budget)
        self.is_seeded = True

    def plant(self, nodes: Ints, budget: Budget) -> None:
        """List points of the levels in work in the chambers that they lie in."""
        starts = self.shop.space.levels["first_chamber"][self.shop.nodes["level"][nodes]]
        jobs = self.shop.run(LOCATE, make_jobs(chamber=starts, node=nodes), budget).jobs
        self.wait(self.shop.run(PLACE, _by_chamber(jobs), Budget()).jobs["node"])

    def wait(self, nodes: Ints, mended: int = 0) -> None:
        """So many of the first nodes are `_mended`."""
        records = self.shop.nodes.take(nodes)
        levels = records["level"] - np.searchsorted(self.levels.ranks, self.rank)
        turns = levels - 0.5 - np.log(records["norm"]) / _LOG_RANGE
        self.waiting, self._turns = np.append(self.waiting, nodes), np.append(self._turns, turns)
        self._mended = np.append(self._mended, np.arange(len(nodes)) < mended)
        self.is_pruned &= not len(nodes)
        self.changed[records["home"]] = True

    def _keep_waiting(self, kept: Bools) -> None:
        self.waiting, self._turns = self.waiting[kept], self._turns[kept]
        self._mended = self._mended[kept]

    def _round(self, budget: Budget) -> None:
        # Step 2: take the longest waiting points, and drop those that their chambers hold.
        taken = self._longest()
        places = taken[self.shop.nodes["home"][self.waiting[taken]] != NONE]
        sifted, order = self.sift(self.waiting[places], budget)
        # Step 3: a point in a slab is offered, moved out of it, to its own chamber, and then waits
        # to be dropped. Any other is offered to the chambers behind its walls.
        in_slab = (sifted["answer"] >= 0) & ~self._mended[places[order]]
        own = sifted[in_slab]
        own["letter"], own["source"] = own["answer"], own["chamber"]
        settled = order[~in_slab & (sifted["answer"] != DROPPED)]
        offers = np.concatenate(
            [own, self.offers(self.waiting[places[np.sort(settled)]])], dtype=JOB
        )
        # Step 4: where an offer escapes, the best move or cycle that way joins the chamber.
        first, mended = len(self.shop.nodes), own["node"][:0]
        try:
            self.shop.run(OFFER, _by_chamber(offers), budget)
            left = np.ones(len(self.waiting), dtype=bool)
            left[taken], mended = False, own["node"]
            self._keep_waiting(left)
        finally:
            made = self.shop.nodes[first:]
            new = np.flatnonzero(made["home"] != NONE)
            new = first + new[np.argsort(made["maker"][new], kind="stable")]
            self.wait(np.append(mended, new), len(mended))

    def _longest(self) -> Ints:
        """Some places in `waiting` for each level, the longest first."""
        ranked = np.sort(self._turns)
        ends = np.searchsorted(ranked, np.arange(-1, ranked[-1] + 1))
        sizes = ends[1:] - ends[:-1]
        shares = np.maximum(_ROUND_GROWTH * np.sqrt(sizes), _LEAST_ROUND).astype(int)
        bars = ranked[np.minimum(ends[:-1] + shares, ends[1:] - 1)]
        taken = np.flatnonzero(self._turns <= bars[np.ceil(self._turns).astype(int)])
        return taken[np.argsort(self._turns[taken], kind="stable")]

    def sift(self, nodes: Ints, budget: Budget) -> tuple[np.ndarray, Ints]:
        """The finished jobs, and the place in `nodes` of each."""
        homes = self.shop.nodes["home"][nodes]
        order = np.argsort(homes, kind="stable")
        jobs = make_jobs(chamber=homes[order], node=nodes[order])
        return self.shop.run(SIFT, jobs, budget).jobs, order

    def offers(self, nodes: Ints) -> np.ndarray:
        """For each node and each wall of its chamber, the job of taking it across."""
        space, homes = self.shop.space, self.shop.nodes["home"][nodes]
        first = space.chambers["first_wall"][homes]
        places, rows = runs(first, space.chambers["last_wall"][homes] - first)
        crossed = space.walls.take(places)
        elements = space.inverses[crossed["element"]]
        return make_jobs(
            chamber=crossed["behind"],
            node=nodes[rows],
            element=elements,
            letter=space.letters[elements, crossed["letter"] ^ 1],
            source=homes[rows],
            answer=SETTLED,
        )


def _by_chamber(jobs: np.ndarray) -> np.ndarray:
    return jobs.take(np.argsort(jobs["chamber"], kind="stable"))
