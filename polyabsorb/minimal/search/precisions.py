"""A closed search carried to more digits, for its few close calls, and back."""

import copy
from decimal import localcontext
from typing import Any

import numpy as np

from polyabsorb.minimal.search.kernel import PROJECT
from polyabsorb.minimal.search.moves import fixed_point, moved
from polyabsorb.minimal.search.rounds import Search
from polyabsorb.minimal.search.wide import Precision, Wide
from polyabsorb.minimal.search.workshop import Workshop, make_jobs
from polyabsorb.runtime.budget import Budget

_WITHOUT_NUMBERS = ("levels", "chambers", "sides", "walls", "keeping")


class LazyPoints(dict[int, Wide]):
    """Points in Decimals, each worked out from its moves when the kernel first reads it."""

    def __init__(self, shop: Workshop, coarse: Workshop) -> None:
        super().__init__(enumerate(shop.store.points[: len(shop.nodes)]))
        self.shop, self.coarse = shop, coarse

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


def refined(search: Search, precision: Precision, budget: Budget) -> Search:
    """Nodes keep their numbers."""
    coarse, shop = coarsened(search).shop, Search(search.levels, precision).shop
    points = LazyPoints(shop, coarse)
    shop.space = shop.space._replace(
        **{key: getattr(coarse.space, key) for key in _WITHOUT_NUMBERS}
    )
    shop.run(PROJECT, make_jobs(source=np.arange(len(search.levels.ranks))), budget)
    return _moved_to(search, shop, points)


def coarsened(search: Search) -> Search:
    """With the digits that it had before it was refined."""
    if not isinstance(fine := search.shop.store.points, LazyPoints):
        return search
    shop, rank, nodes = copy.copy(fine.coarse), search.shop.space.rank, list(fine)
    points = shop.precision.zeros(rank, len(search.shop.store.nodes))
    points[: len(shop.store.points)] = shop.store.points
    with localcontext(search.shop.precision.context):
        points[nodes] = shop.precision.array(np.array(list(fine.values())), rank)
    return _moved_to(search, shop, points)


def _moved_to(search: Search, shop: Workshop, points: Any) -> Search:
    other, store = copy.copy(search), search.shop.store._replace(points=np.zeros(0))
    shop.replace_store(copy.deepcopy(store)._replace(points=points))
    other.shop, other.changed, shop.jobs_done = shop, search.changed.copy(), search.shop.jobs_done
    return other
