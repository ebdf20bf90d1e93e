"""The search for the vertices of one flat's minimal set, given those of the flats inside it.

A vertex has |⟨v, t⟩| ≥ ‖t‖² for all t, so its images are no longer than itself. Testing the longest
points first therefore finds parents before children, and few points are added in vain.
"""

import numpy as np

from polyabsorb.arithmetic.arrays import Bools, Floats, Ints
from polyabsorb.minimal.closure import sweep
from polyabsorb.minimal.closure.gauge import INSIDE, OUTSIDE
from polyabsorb.minimal.closure.index import NONE, Index
from polyabsorb.minimal.closure.nodes import HEADER, MOVE, ORIGIN, Nodes
from polyabsorb.minimal.closure.setting import Setting
from polyabsorb.minimal.closure.sweep import GROW, OPEN, ROOM, SCREEN, SHADOW_FIRST, Scratch, Tests
from polyabsorb.minimal.closure.trees import empty_index, reindexed
from polyabsorb.minimal.closure.wide import Precision, Wides, floats
from polyabsorb.runtime.budget import Budget
from polyabsorb.runtime.compiled import in_chunks
from polyabsorb.runtime.limits import MAX_MEMORY

_BATCH_SHARE = 0.07
"""Of the waiting nodes, tested in one step. More spoil the order; fewer cost Python's overhead."""
_LEAST_BATCH = 8
_PRUNE_GROWTH = 2
"""Nodes that are no longer vertices are dropped whenever the hull has grown by this factor."""
_LEAST_PRUNED = 100
_TESTS_A_CHUNK = 250
"""Milliseconds of work, which is worth handing to a thread."""
_LEAST_SHARED = 500
"""Fewer tests in a step take less time than handing them to threads."""
_MOST_TESTS = 20_000
"""In one step, so that the clock is seen every few tenths of a second."""
_INTERPRETED_SLOWDOWN = 300


class Level:
    """The nodes that are `alive` in the index stand for the orbits of the hull's vertices.

    Call its methods in the precision's decimal context. `below` indexes the finished levels, and
    `shared` lets the tests use all cores.
    """

    def __init__(self, setting: Setting, precision: Precision, number: int, letters: Ints) -> None:
        self.setting, self.precision = setting, precision
        self.rank, size = int(setting.ranks[number]), setting.vectors.shape[1]
        projector = setting.projectors[number]
        complement = projector[_spread_rows(floats(projector), size - self.rank)]
        self.index = empty_index(setting, precision, number, letters)
        self.nodes = Nodes(
            header=np.array([(number, self.rank, 0)], HEADER),
            moves=np.zeros(0, MOVE),
            urgency=np.zeros(0),
            neighbours=np.zeros((0, size, 2), dtype=np.int32),
            letters=letters,
            stand_ins=np.concatenate(
                [setting.vectors[setting.bases[number, : self.rank]] / 4, complement]
            ),
        )
        self._pruned_size = 0
        self.tests_made = 0
        self.is_closed = False

    @property
    def used(self) -> int:
        return int(self.nodes.header["used"][0])

    @property
    def vertices(self) -> Ints:
        return np.flatnonzero(self.index.alive[: self.used])

    @property
    def waiting(self) -> Ints:
        return np.flatnonzero(self.index.alive[: self.used] & (self.nodes.urgency[: self.used] > 0))

    @property
    def radius(self) -> float:
        return float(self.index.spans["radius"][0])

    @property
    def farthest(self) -> int:
        vertices = self.vertices
        return int(vertices[np.linalg.norm(floats(self.index.points[vertices]), axis=1).argmax()])

    def start(self, below: Index | None) -> None:
        """Begin with the origin's images. A line is done at once: its vertex is its vector."""
        points = self.precision.zeros(1, self.index.points.shape[1])
        if below is None:
            points = np.concatenate([points, self.setting.vectors[self.nodes.letters]])
        alive = np.arange(len(points)) != ORIGIN
        self.append(np.zeros(len(points), MOVE), points, alive, np.zeros(len(points), dtype=bool))
        self.is_closed = below is None
        if below is not None:
            tests = self.open_tests(np.array([ORIGIN]))
            tests.extreme[:] = OUTSIDE
            self.grow(below, tests)

    def finish(self) -> None:
        """Give up the room for more nodes."""
        index, nodes, used = self.index, self.nodes, self.used
        index = index._replace(points=index.points[:used].copy(), alive=index.alive[:used].copy())
        self.index = reindexed(index, used, room=0)
        self.nodes = nodes._replace(
            moves=nodes.moves[:used].copy(),
            urgency=np.zeros(used),
            neighbours=nodes.neighbours[:0].copy(),
        )

    def append(self, moves: np.ndarray, points: Wides, alive: Bools, waiting: Bools) -> None:
        """Add nodes that were found elsewhere. Those that are alive must lie in the chamber."""
        self._make_room(len(moves))
        new = slice(self.used, self.used + len(moves))
        self.nodes.moves[new], self.index.points[new] = moves, points
        self.index.alive[new], self.nodes.neighbours[new, :, 0] = alive, NONE
        self.nodes.urgency[new] = waiting * np.linalg.norm(floats(points), axis=1)
        self.nodes.header["used"] = new.stop
        self.index = reindexed(self.index, new.stop)

    def _make_room(self, count: int) -> None:
        if self.used + count + ROOM <= len(self.nodes.moves):
            return
        more = self.used // 2 + count + 2 * ROOM
        MAX_MEMORY.check((self.used + more) * self._bytes_a_node, "the vertex search")

        def longer(array: np.ndarray) -> np.ndarray:
            return np.concatenate([array, np.zeros((more, *array.shape[1:]), array.dtype)])

        index, nodes = self.index, self.nodes
        self.index = index._replace(points=longer(index.points), alive=longer(index.alive))
        self.nodes = nodes._replace(
            moves=longer(nodes.moves),
            urgency=longer(nodes.urgency),
            neighbours=longer(nodes.neighbours),
        )

    def step(self, below: Index, budget: Budget, shared: bool) -> None:
        """Test the longest of the waiting nodes, and add the points that their images call for."""
        waiting, vertices = self.waiting, self.vertices
        if not len(waiting) or len(vertices) > _PRUNE_GROWTH * self._pruned_size + _LEAST_PRUNED:
            tests = self.open_tests(vertices, images=False)
            self.screen(below, tests, SCREEN, budget, shared)
            self._pruned_size, self.is_closed = len(self.vertices), not len(waiting)
            return
        count = max(_LEAST_BATCH, int(_BATCH_SHARE * len(waiting)))
        count = min(count, self._most_tests // len(self.nodes.letters) + 1)
        chosen = waiting[np.argsort(-self.nodes.urgency[waiting], kind="stable")[:count]]
        tests = self.open_tests(chosen)
        tests.images[:] = SHADOW_FIRST
        if shared and tests.images.size > _LEAST_SHARED:
            self.screen(below, tests, SCREEN, budget, shared)
        self.grow(below, tests)
        self.nodes.urgency[chosen] = 0

    @property
    def _bytes_a_node(self) -> int:
        """Its point, move, neighbours and share of the index, twice over while they are copied."""
        return 2 * (50 + 60 * self.index.points.shape[1])

    @property
    def _most_tests(self) -> int:
        return _MOST_TESTS // (1 if self.precision.compiled else _INTERPRETED_SLOWDOWN)

    def open_tests(self, nodes: Ints, images: bool = True, recorded: bool = False) -> Tests:
        count, letters, size = len(nodes), len(self.nodes.letters), self.index.points.shape[1]
        self.tests_made += count * (1 + letters * images)
        return Tests(
            nodes,
            np.full(count, OPEN, dtype=np.int8),
            np.full((count, letters * images), OPEN, dtype=np.int8),
            self.precision.zeros(count, size * recorded),
            np.zeros((count, letters * recorded, size, 2), dtype=np.int32),
        )

    def screen(self, below: Index, tests: Tests, mode: int, budget: Budget, shared: bool) -> None:
        """Nodes are dropped only afterwards, so the result does not depend on the threads."""

        def work(start: int, stop: int) -> None:
            budget.check("searching for the vertices")
            self._sweep(below, tests.rows(start, stop), mode)

        total = tests.images.size + len(tests.nodes)
        size = min(self._most_tests, max(_TESTS_A_CHUNK, total // 8) if shared else total)
        chunk = size // (tests.images.shape[1] + 1) + 1
        if shared:
            in_chunks(work, len(tests.nodes), chunk)
        else:
            for start in range(0, len(tests.nodes), chunk):
                work(start, start + chunk)
        self.index.alive[tests.nodes[tests.extreme == INSIDE]] = False

    def grow(self, below: Index, tests: Tests) -> None:
        while (done := self._sweep(below, tests, GROW)) < len(tests.nodes):
            tests = tests.rows(done, len(tests.nodes))
            self._make_room(0)
            if self.index.spans["slots"][0] == self.index.slots.size:
                self.index = reindexed(self.index, self.used, whole=False)

    def _sweep(self, below: Index, tests: Tests, mode: int) -> int:
        kernel = sweep.compiled_sweep if self.precision.compiled else sweep.sweep
        scratch = Scratch.like(self.nodes.stand_ins)
        return kernel(self.setting, below, self.index, self.nodes, tests, mode, scratch)


def _spread_rows(matrix: Floats, count: int) -> list[int]:
    """Rows of a projector that are far from dependent."""
    rows: list[int] = []
    for _ in range(count):
        rows.append(int(matrix.diagonal().argmax()))
        matrix = matrix - np.outer(matrix[rows[-1]], matrix[rows[-1]] / matrix.diagonal().max())
    return rows
