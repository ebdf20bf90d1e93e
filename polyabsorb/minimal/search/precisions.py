"""The tables of a closed search carried to more digits, for its few close calls, and back."""

import copy
from decimal import localcontext
from typing import Any

import numpy as np

from polyabsorb.minimal.search.kernel import PROJECT
from polyabsorb.minimal.search.moves import fixed_point, moved
from polyabsorb.minimal.search.tables import NONE, ORIGIN
from polyabsorb.minimal.search.wide import Precision, Wide
from polyabsorb.minimal.search.workshop import Workshop, make_jobs
from polyabsorb.runtime.budget import Budget

_WITHOUT_NUMBERS = ("levels", "chambers", "sides", "walls", "keeping")


class LazyPoints(dict[int, Wide]):
    """Points in Decimals, each worked out from its moves when the kernel first reads it."""

    def __init__(self, shop: Workshop, coarse: Workshop) -> None:
        lines = np.flatnonzero(coarse.nodes["seed"] == NONE)
        letters = 2 * shop.levels.bases[coarse.nodes["level"][lines], 0]
        super().__init__(zip(lines.tolist(), shop.space.vectors[letters], strict=True))
        self.shop, self.coarse, self[ORIGIN] = shop, coarse, shop.store.points[ORIGIN]

    def __missing__(self, node: int) -> Wide:
        space, store, parents = self.shop.space, self.shop.store, self.shop.nodes["parent"]
        path, current = [], node
        while current not in self and current not in path:
            path.append(current)
            current = parents[current]
        if current not in self:
            cycle, scratch = path[path.index(current) :], self.shop.new_scratch()
            scratch.path[: len(cycle)] = cycle
            self[current] = fixed_point(space, store, scratch, len(cycle), 0)
        for own in reversed(path):
            if own not in self:
                self[own] = moved(space, store, own, self[parents[own]])
        return self[node]


def refined(source: Workshop, precision: Precision, budget: Budget) -> Workshop:
    """Nodes keep their numbers."""
    shop = Workshop(source.levels, precision)
    shop.space = shop.space._replace(**{k: getattr(source.space, k) for k in _WITHOUT_NUMBERS})
    shop.run(PROJECT, make_jobs(source=np.arange(len(source.levels.ranks))), budget)
    return _filled(shop, source, LazyPoints(shop, coarsened(source)))


def coarsened(source: Workshop) -> Workshop:
    """With the digits that it had before it was refined."""
    if not isinstance(fine := source.store.points, LazyPoints):
        return source
    shop, rank = copy.copy(fine.coarse), source.space.rank
    points = shop.precision.zeros(rank, len(source.store.nodes))
    points[: len(shop.store.points)] = shop.store.points
    with localcontext(source.precision.context):
        points[list(fine)] = shop.precision.array(np.array(list(fine.values())), rank)
    return _filled(shop, source, points)


def _filled(shop: Workshop, source: Workshop, points: Any) -> Workshop:
    store = copy.deepcopy(source.store._replace(points=np.zeros(0)))
    shop.replace_store(store._replace(points=points))
    shop.jobs_done = source.jobs_done
    return shop
