"""The kernel's tables, and batches of jobs run on them by all threads."""

from decimal import localcontext
from typing import Any

import numpy as np

from polyabsorb.arithmetic.arrays import Floats, Ints
from polyabsorb.minimal.search import kernel
from polyabsorb.minimal.search.jobs import Jobs
from polyabsorb.minimal.search.kernel import Batch
from polyabsorb.minimal.search.levels import Levels
from polyabsorb.minimal.search.moves import LONGEST_CYCLE
from polyabsorb.minimal.search.point_lists import BLOCKS, NODES
from polyabsorb.minimal.search.scans import BLOCK
from polyabsorb.minimal.search.setting import make_space
from polyabsorb.minimal.search.tables import NODE, NONE, POINT_LIST, WALL, Scratch, Store
from polyabsorb.minimal.search.wide import Precision, halves
from polyabsorb.runtime.budget import Budget
from polyabsorb.runtime.compiled import share_out
from polyabsorb.runtime.limits import MAX_MEMORY
from polyabsorb.runtime.threads import thread_count

_FIRST_NODES, _FIRST_BLOCKS = 2048, 512
_JOBS_A_THREAD = 64
"""Fewer are done sooner than a thread starts."""
_JOBS_A_TASK = 16
"""For jobs that change no chamber."""
_JOBS_A_CALL = {True: 2**15, False: 2**6}
"""Compiled and not: a tenth of a second's worth, after which the time limit is looked at."""
_DECIMAL_BYTES = 150


def _runs_of(values: Ints) -> Ints:
    """(runs, 2) where each run of equal values starts and ends."""
    is_edge = np.ones(len(values) + 1, dtype=bool)
    np.not_equal(values[1:], values[:-1], out=is_edge[1:-1])
    return is_edge.nonzero()[0].repeat(2)[1:-1].reshape(-1, 2)


def _padded(table: np.ndarray, room: np.ndarray) -> np.ndarray:
    room[: len(table)] = table
    return room


class Engine:
    def __init__(self, levels: Levels, precision: Precision) -> None:
        self.levels, self.precision, self.jobs_done = levels, precision, 0
        with localcontext(precision.context):
            self.space = make_space(levels, precision)
        rank, lists = self.space.rank, np.zeros(0, POINT_LIST)
        self.store = Store(
            nodes=np.zeros(0, NODE),
            points=precision.zeros(rank, 0),
            lists=lists,
            snapshot=lists,
            blocks=np.zeros((0, rank, BLOCK)),
            slots=np.zeros(0, dtype=np.int32),
            used=np.array([1, 0]),
        )
        self._scratches: list[Scratch] = []
        self.grow()

    @property
    def nodes(self) -> np.ndarray:
        return self.store.nodes[: self.store.used[NODES]]

    def floats(self, nodes: Ints) -> Floats:
        return halves(self.store.points[nodes], self.space.rank)[0]

    def add_nodes(self, level: Ints, outer: Any, seed: Any, inner: Any, parent: Any) -> None:
        """Their points are still to be set."""
        self.store.used[NODES] += len(level)
        self.grow()
        own = self.nodes[len(self.nodes) - len(level) :]
        own["level"], own["outer"], own["seed"] = level, outer, seed
        own["inner"], own["parent"], own["flat"] = inner, parent, self.nodes["level"][seed]

    def replace_store(self, store: Store) -> None:
        self.store, self._scratches = store, []

    def grow(self) -> None:
        """Enlarge the tables whose counters have passed their ends."""
        store, rank = self.store, self.space.rank
        nodes, blocks = (
            len(table) if used < len(table) else max(2 * used, least)
            for used, table, least in [
                (store.used[NODES], store.nodes, _FIRST_NODES),
                (store.used[BLOCKS], store.blocks, _FIRST_BLOCKS),
            ]
        )
        point = store.points.itemsize if self.precision.compiled else _DECIMAL_BYTES * rank
        needed = nodes * (NODE.itemsize + point) + blocks * BLOCK * 8 * (rank + 1)
        self.check_memory(needed, "the points of the search")
        if nodes > len(store.nodes):
            store = store._replace(nodes=_padded(store.nodes, np.zeros(nodes, NODE)))
            store.nodes["home"][len(self.store.nodes) :] = NONE
            if isinstance(store.points, np.ndarray):
                points = _padded(store.points, self.precision.zeros(rank, nodes))
                store = store._replace(points=points)
        if blocks > len(store.blocks):
            store = store._replace(
                blocks=_padded(store.blocks, np.zeros((blocks, rank, BLOCK))),
                slots=_padded(store.slots, np.zeros(blocks * BLOCK, dtype=np.int32)),
            )
        self.replace_store(store)

    def check_memory(self, needed: float, what: str) -> None:
        tables = self.space.sides, self.space.walls, self.space.projectors, self.levels.members
        held = self.store.nodes, self.store.blocks, np.asarray(self.store.points)
        MAX_MEMORY.check(needed + sum(table.nbytes for table in tables + held), what)

    def run(self, jobs: Jobs, budget: Budget) -> Batch:
        """Do the jobs. Those that change chambers must come sorted by chamber."""
        rank, count = self.space.rank, max(map(len, jobs))
        batch = Batch(
            serial=self.jobs_done,
            tasks=np.zeros((0, 2), dtype=np.int64),
            taken=np.zeros(1, dtype=np.int64),
            holders=np.zeros((len(jobs.hold), rank + 1, 2), dtype=np.int32),
            normals=self.precision.zeros(rank, len(jobs.expose)),
            shadows=self.precision.zeros(rank, len(jobs.shade)),
        )
        self.jobs_done += count
        changed = max(jobs.place, jobs.sift, jobs.offer, key=len)["chamber"]
        size = count if len(jobs.evaluate) else _JOBS_A_TASK  # A point needs those before it.
        tasks = _runs_of(changed if len(changed) else np.arange(count) // size)
        starts = tasks[:, 0]
        for first, end in _runs_of(starts // _JOBS_A_CALL[self.precision.compiled]).tolist():
            budget.check("searching for the vertices")
            some = tasks[first:end]
            some = some[(some[:, 0] - some[:, 1]).argsort(kind="stable")]  # The longest first.
            while len(some):
                self._call(jobs, batch._replace(tasks=some, taken=np.zeros(1, dtype=np.int64)))
                if len(some := some[some[:, 0] < some[:, 1]]):
                    self.grow()
        if len(changed):
            self.store.snapshot.put(changed[starts], self.store.lists.take(changed[starts]))
        return batch

    def _call(self, jobs: Jobs, batch: Batch) -> None:
        if not self.precision.compiled:
            with localcontext(self.precision.context):
                return kernel.vertex_search(self.space, self.store, self._scratch(0), jobs, batch)
        worth = int((batch.tasks[:, 1] - batch.tasks[:, 0]).sum()) // _JOBS_A_THREAD
        threads = range(max(1, min(thread_count(), len(batch.tasks), worth)))
        calls = [(self.space, self.store, self._scratch(k), jobs, batch) for k in threads]
        return share_out(kernel.compiled_search, calls)

    def _scratch(self, thread: int) -> Scratch:
        while len(self._scratches) <= thread:
            self._scratches.append(self.new_scratch())
        return self._scratches[thread]

    def new_scratch(self) -> Scratch:
        rank = self.space.rank
        return Scratch(
            columns=self.precision.zeros(rank, 2 * rank + 1),
            images=self.precision.zeros(rank, len(self.levels.group)),
            basis=np.zeros((rank + 1 + BLOCK, 2), dtype=np.int64),  # No cache line is shared.
            heights=np.empty(len(self.store.slots)),
            path=np.zeros(LONGEST_CYCLE, dtype=np.int64),
            walls=np.zeros(self.space.sides.shape[1] + 1, WALL),
        )
