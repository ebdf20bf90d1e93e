"""The tables of a closed search carried to more digits, for its few close calls, and back."""

import copy
from decimal import localcontext
from typing import Any

import numpy as np

from polyabsorb.minimal.search.engine import Engine
from polyabsorb.minimal.search.jobs import PROJECT, Jobs, make_jobs
from polyabsorb.minimal.search.moves import fixed_point, moved
from polyabsorb.minimal.search.tables import NONE, ORIGIN
from polyabsorb.minimal.search.wide import Precision, Wide
from polyabsorb.runtime.budget import Budget

_WITHOUT_NUMBERS = ("levels", "chambers", "sides", "walls", "stabilisers")


class LazyPoints(dict[int, Wide]):
    """Points in Decimals, each worked out from its moves when the kernel first reads it."""

    def __init__(self, engine: Engine, coarse: Engine) -> None:
        lines = np.flatnonzero(coarse.nodes["seed"] == NONE)
        letters = 2 * engine.levels.bases[coarse.nodes["level"][lines], 0]
        super().__init__(zip(lines.tolist(), engine.space.vectors[letters], strict=True))
        self.engine, self.coarse, self[ORIGIN] = engine, coarse, engine.store.points[ORIGIN]

    def __missing__(self, node: int) -> Wide:
        space, store, parents = self.engine.space, self.engine.store, self.engine.nodes["parent"]
        path, current = [], node
        while current not in self and current not in path:
            path.append(current)
            current = parents[current]
        if current not in self:
            cycle, scratch = path[path.index(current) :], self.engine.new_scratch()
            scratch.path[: len(cycle)] = cycle
            self[current] = fixed_point(space, store, scratch, len(cycle), 0)
        for own in reversed(path):
            if own not in self:
                self[own] = moved(space, store, own, self[parents[own]])
        return self[node]


def refined(source: Engine, precision: Precision, budget: Budget) -> Engine:
    """Nodes keep their numbers."""
    engine = Engine(source.levels, precision)
    engine.space = engine.space._replace(**{k: getattr(source.space, k) for k in _WITHOUT_NUMBERS})
    engine.run(Jobs(project=make_jobs(PROJECT, level=np.arange(len(source.levels.ranks)))), budget)
    return _filled(engine, source, LazyPoints(engine, coarsened(source)))


def coarsened(source: Engine) -> Engine:
    """With the digits that it had before it was refined."""
    if not isinstance(fine := source.store.points, LazyPoints):
        return source
    engine, rank = copy.copy(fine.coarse), source.space.rank
    points = engine.precision.zeros(rank, len(source.store.nodes))
    points[: len(engine.store.points)] = engine.store.points
    with localcontext(source.precision.context):
        points[list(fine)] = engine.precision.array(np.array(list(fine.values())), rank)
    return _filled(engine, source, points)


def _filled(engine: Engine, source: Engine, points: Any) -> Engine:
    store = copy.deepcopy(source.store._replace(points=np.zeros(0)))
    engine.replace_store(store._replace(points=points))
    engine.jobs_done = source.jobs_done
    return engine
