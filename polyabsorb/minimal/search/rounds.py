"""The search: the levels from the lines up, those of one rank together, in rounds.

Each chamber lists points of M_T. When no point waits, neighbouring chambers agree on their common
facet, and so the lists are the vertices. The manual's page on the mathematics has the theorem.
"""

import numpy as np

from polyabsorb.arithmetic.arrays import Bools, Ints
from polyabsorb.minimal.search.chambers import add_chambers, runs
from polyabsorb.minimal.search.engine import Engine
from polyabsorb.minimal.search.jobs import HOLD, LOCATE, OFFER, PLACE, PUMP, SIFT, Jobs, make_jobs
from polyabsorb.minimal.search.levels import Levels
from polyabsorb.minimal.search.scans import BLOCK
from polyabsorb.minimal.search.tables import NONE, ORIGIN
from polyabsorb.minimal.search.waiting import Queue
from polyabsorb.minimal.search.wide import Precision
from polyabsorb.runtime.budget import Budget


class Search:
    """It can stop between any two batches of jobs, and go on."""

    def __init__(self, levels: Levels, precision: Precision) -> None:
        self.engine, self.levels, self.waiting = Engine(levels, precision), levels, Queue()
        self.rank = 0
        """The rank of the levels in work."""
        self.changed: Bools = np.zeros(0, dtype=bool)
        """The chambers whose settled points a later one may have overtaken."""
        self.is_seeded = self.is_pruned = True
        lines, vectors = levels.of_rank(1), self.engine.space.vectors
        self.engine.add_nodes(lines, 0, NONE, 0, ORIGIN)
        self.engine.store.points[lines + 1] = vectors[2 * levels.bases[lines, 0]]

    @property
    def is_closed(self) -> bool:
        return self.rank == self.engine.space.rank and self.is_pruned

    @property
    def chambers(self) -> Ints:
        """Those of the levels in work."""
        return np.flatnonzero(self.levels.ranks[self.engine.space.chambers["level"]] == self.rank)

    def listed(self, chambers: Ints) -> Ints:
        """The nodes that these chambers list, in order."""
        lists = self.engine.store.lists[chambers]
        places, rows = runs(0 * chambers, lists["count"] // lists["order"])
        return self.engine.store.slots[lists["first"][rows] * BLOCK + places * lists["order"][rows]]

    def farthest(self) -> tuple[float, int]:
        """The largest norm so far, and its node."""
        nodes = self.listed(np.arange(len(self.engine.store.lists)))
        norms = self.engine.nodes["norm"][nodes]
        return (float(norms.max()), int(nodes[norms.argmax()])) if len(nodes) else (0.0, NONE)

    def step(self, budget: Budget) -> None:
        if self.is_pruned:
            self.open_rank(budget)
        elif not self.is_seeded:
            self._seed(budget)
        elif len(self.waiting):
            self._round(budget)
        else:
            self._sift(self.listed(np.flatnonzero(self.changed)), budget)
            self.is_pruned, self.changed[:] = True, False

    def close_rank(self, budget: Budget) -> None:
        while not self.is_pruned:
            self.step(budget)

    def open_rank(self, budget: Budget) -> None:
        add_chambers(self.engine, self.rank + 1, budget)
        self.rank, self.is_seeded, self.is_pruned = self.rank + 1, False, False
        self.changed = np.zeros(len(self.engine.space.chambers), dtype=bool)

    def _seed(self, budget: Budget) -> None:
        """Step 1: each hyperplane's pump. Else a lesser cycle would flood the chambers first."""
        engine, starts = self.engine, self.engine.space.levels["first_chamber"]
        if self.rank == 1:
            lines = self.levels.of_rank(1)
            self.place(lines + 1, starts[lines], 0)
        else:
            levels, planes, carriers = self.levels.hyperplanes(self.rank, engine.space.inverses).T
            jobs = make_jobs(PUMP, start=starts[levels], hyperplane=planes, carrier=carriers)
            engine.run(Jobs(pump=jobs), budget)
            self.plant(jobs["pump"], budget)
        self.is_seeded = True

    def plant(self, nodes: Ints, budget: Budget) -> None:
        """List points of the levels in work in the chambers that they lie in, and let them wait."""
        starts = self.engine.space.levels["first_chamber"][self.engine.nodes["level"][nodes]]
        jobs = make_jobs(LOCATE, node=nodes, start=starts)
        self.engine.run(Jobs(locate=jobs), budget)
        self.wait(self.place(nodes, jobs["chamber"], jobs["element"]))

    def place(self, nodes: Ints, chambers: Ints, elements: Ints | int) -> Ints:
        """List the nodes' images under the elements, and return those. It cannot stop half way."""
        jobs = _by_chamber(make_jobs(PLACE, chamber=chambers, node=nodes, element=elements))
        self.engine.run(Jobs(place=jobs), Budget())
        return jobs["placed"]

    def wait(self, nodes: Ints, n_replaced: int = 0) -> None:
        """So many of the first nodes have had a replacement offered to their own chamber."""
        records = self.engine.nodes.take(nodes)
        self.waiting.add(nodes, records, np.arange(len(nodes)) < n_replaced)
        self.is_pruned &= not len(nodes)
        self.changed[records["home"]] = True

    def _round(self, budget: Budget) -> None:
        # Step 2: take the longest waiting points, and drop those that their chambers hold.
        engine, taken = self.engine, self.waiting.next_round()
        places = taken[engine.nodes["home"][self.waiting.nodes[taken]] != NONE]
        sifted = self._sift(self.waiting.nodes[places], budget)
        # Step 3: a point in a slab is offered, moved out of it, to its own chamber, and then waits
        # to be dropped. Any other is offered to the chambers behind its walls.
        in_slab = (sifted["slab"] != NONE) & ~self.waiting.is_replaced[places]
        nodes, homes, slabs = (sifted[field][in_slab] for field in ("node", "chamber", "slab"))
        at_home = make_jobs(OFFER, chamber=homes, node=nodes, letter=slabs, home=homes)
        crossings = self._crossings(sifted["node"][~in_slab & ~sifted["is_dropped"]])
        homes = engine.nodes["home"][crossings["node"]]
        abroad = make_jobs(OFFER, **crossings, home=homes, is_shadow=True)
        # Step 4: where an offer escapes, the best move or cycle that way joins the chamber.
        offers = _by_chamber(np.concatenate([at_home, abroad], dtype=OFFER))
        first, replaced = len(engine.nodes), nodes[:0]
        try:
            engine.run(Jobs(offer=offers), budget)
            self.waiting.remove(taken)
            replaced = nodes
        finally:
            made = engine.nodes[first:]
            new = np.flatnonzero(made["home"] != NONE)
            new = first + new[np.argsort(made["maker"][new], kind="stable")]
            self.wait(np.append(replaced, new), len(replaced))

    def _sift(self, nodes: Ints, budget: Budget) -> np.ndarray:
        """The finished jobs, in the order of the nodes."""
        homes = self.engine.nodes["home"][nodes]
        order = np.argsort(homes, kind="stable")
        jobs = make_jobs(SIFT, chamber=homes[order], node=nodes[order])
        self.engine.run(Jobs(sift=jobs), budget)
        return jobs.take(np.argsort(order))

    def hold_jobs(self) -> np.ndarray:
        """For each listed point of the levels in work, and each wall of its chamber."""
        return make_jobs(HOLD, **self._crossings(self.listed(self.chambers)))

    def _crossings(self, nodes: Ints) -> dict[str, Ints]:
        """For each node and each wall of its chamber, the offer that takes it across."""
        space, homes = self.engine.space, self.engine.nodes["home"][nodes]
        first = space.chambers["first_wall"][homes]
        places, rows = runs(first, space.chambers["last_wall"][homes] - first)
        crossed = space.walls.take(places)
        elements = space.inverses[crossed["element"]]
        return {
            "chamber": crossed["behind"],
            "node": nodes[rows],
            "element": elements,
            "letter": space.letters[elements, crossed["letter"] ^ 1],
        }


def _by_chamber(jobs: np.ndarray) -> np.ndarray:
    return jobs.take(np.argsort(jobs["chamber"], kind="stable"))
