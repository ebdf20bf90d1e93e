"""A template that grows, with the kernels run over it on all cores."""

import numpy as np

from polyabsorb.arithmetic.arrays import Floats, Ints
from polyabsorb.minimal.bracket.directions.snapping import snap
from polyabsorb.minimal.bracket.geometry import Geometry
from polyabsorb.minimal.bracket.history import History
from polyabsorb.minimal.bracket.index import Index, build_index
from polyabsorb.minimal.bracket.outer.backups import (
    back_up,
    make_scratch,
    make_solver,
    solve_targets,
)
from polyabsorb.minimal.bracket.template import Rows, Solved, Template
from polyabsorb.runtime.budget import Budget
from polyabsorb.runtime.compiled import in_chunks

_ROWS_A_CHUNK = 2000
"""Milliseconds of work: long beside a hand-over between threads, short for Ctrl-C."""
_ROWS_A_BATCH = 20_000
"""Rows that `support` holds in memory, and solves between looks at the clock."""
_CELLS_A_UNIT = 2**36
"""Directions are told apart by two random projections, on a grid well above rounding."""
_SALT_SEED, _HASH_PRIME = 2, 1_000_003
_SPARE_SHARE, _SPARE_NODES = 0.25, 100
"""Room added when the arrays are full, so that they are seldom copied."""


class Mesh:
    """Nodes that were added since the last `reindex` can be linked to, but are not searched."""

    def __init__(self, geo: Geometry, template: Template, history: History) -> None:
        self.geo, self.history = geo, history
        self._store, self.size = template, template.size
        self._salt = np.random.default_rng(_SALT_SEED).standard_normal((geo.units.shape[1], 2))
        self._numbers = {key: node for node, key in enumerate(self._keys(template.directions))}
        self._index: Index | None = None

    @property
    def template(self) -> Template:
        return self._store.head(self.size)

    @property
    def index(self) -> Index:
        if self._index is None:
            template = self.template
            self._index = build_index(
                self.geo, template, template.directions / template.offsets[:, None]
            )
        return self._index

    def index_points(self) -> Index:
        return build_index(self.geo, self.template, self.template.points)

    def reindex(self) -> None:
        """Call when offsets or nodes have changed."""
        self._index = None

    def _keys(self, directions: Floats) -> list[int]:
        cells = np.rint(directions @ self._salt * _CELLS_A_UNIT).astype(np.int64)
        return (cells[:, 0] * _HASH_PRIME + cells[:, 1]).tolist()

    def place(self, directions: Floats, near: float) -> tuple[Ints, Ints, Ints]:
        """Find or make the node of each direction; new ones still need `back_up`.

        Returns each one's node (−1 if it was refused), the element that takes it to that node, and
        for each new node the first direction that asked for it.
        """
        placed, gains, elements = snap(self.geo, directions, near)
        nodes, before = np.full(len(placed), -1), self.size
        for row, key in zip(
            np.flatnonzero(elements >= 0), self._keys(placed[elements >= 0]), strict=True
        ):
            nodes[row] = self._numbers.setdefault(key, self.size)
            self.size += int(nodes[row] == self.size)
        if self.size > self._store.size:
            room = int(self.size * (1 + _SPARE_SHARE)) + _SPARE_NODES
            self._store = self._store.head(before).padded(room)
        numbers, first = np.unique(nodes, return_index=True)
        first = first[numbers >= before]
        self._store.directions[before : self.size] = placed[first]
        self._store.gains[before : self.size] = gains[first]
        return nodes, elements, first

    def back_up(self, parents: Rows, margin: float, budget: Budget | None = None) -> None:
        """Solve the rows of the newest nodes, one for each of the `parents`."""
        self._back_up(self.size - len(parents.misfits), parents, margin, budget or Budget())

    def tighten(self, margin: float, budget: Budget) -> None:
        """Give the rows that nearly bind their best cones under the present offsets."""
        self._back_up(0, Rows.unsolved(0, self.geo.units.shape[1] - 1), margin, budget)

    def _back_up(self, first: int, parents: Rows, margin: float, budget: Budget) -> None:
        geo, template, index = self.geo, self.template, self.index
        first_new, sources = self.size - len(parents.misfits), geo.images[geo.inverses]

        def work(start: int, stop: int) -> None:
            budget.check("solving the rows")
            solver, values = make_solver(geo, template, index), np.empty(len(geo.lengths))
            scratch = make_scratch(geo.units.shape[1] - 1)
            state = scratch, template.rows, template.gains, template.policy, sources
            back_up(solver, *state, parents, first_new, first + start, first + stop, margin, values)

        in_chunks(work, self.size - first, max(1, _ROWS_A_CHUNK // len(geo.lengths)))

    def solve(self, targets: Floats, along: Ints, hints: Ints | None = None) -> Solved:
        """The best cone for the shadow of each target along its vector; see `solve_targets`."""
        rows = Rows.unsolved(len(targets), targets.shape[1] - 1)
        hints = np.zeros((len(targets), 0, 2), dtype=np.int64) if hints is None else hints
        return self._solve(rows, np.arange(len(targets)), targets, along, hints, False)

    def link(self, which: Ints, nodes: Ints, elements: Ints) -> None:
        """Put the images of new nodes into the cones of the rows whose targets they are."""
        owners, along = np.divmod(which, len(self.geo.lengths))
        hints = np.column_stack([nodes, elements])[:, None]
        self._solve(self.template.rows, which, self.template.directions[owners], along, hints, True)

    def _solve(
        self, rows: Rows, which: Ints, targets: Floats, along: Ints, hints: Ints, forced: bool
    ) -> Solved:
        geo, template, index = self.geo, self.template, self.index
        # One array layout, so that the kernel compiles once.
        which, along, hints = (
            np.array(x, dtype=np.int64, order="C") for x in (which, along, hints)
        )
        targets, (values, norms) = np.array(targets, order="C"), np.empty((2, len(which)))

        def work(start: int, stop: int) -> None:
            some = slice(start, stop)
            job = which[some], targets[some], along[some], hints[some]
            solver, scratch = make_solver(geo, template, index), make_scratch(targets.shape[1] - 1)
            solve_targets(solver, scratch, rows, *job, forced, values[some], norms[some])

        in_chunks(work, len(which), _ROWS_A_CHUNK)
        return Solved(rows, values, norms)

    def support(self, directions: Floats, budget: Budget) -> tuple[Floats, Ints, Rows]:
        """max over t of h(π_t u) + |⟨u, t⟩| for each u, with the t and the row that attain it."""
        count, pieces = len(self.geo.lengths), []
        for some in np.array_split(directions, len(directions) * count // _ROWS_A_BATCH + 1):
            budget.check("evaluating the outer set")
            rows, values, _ = self.solve(
                np.repeat(some, count, axis=0), np.tile(np.arange(count), len(some))
            )
            totals = values.reshape(-1, count) + np.abs(some @ self.geo.units.T) * self.geo.lengths
            best = totals.argmax(axis=1)
            chosen = rows.take(np.arange(len(some)) * count + best)
            pieces.append((totals.max(axis=1), best, chosen))
        values, along, cones = zip(*pieces, strict=True)
        return np.concatenate(values), np.concatenate(along), Rows.join(list(cones))
