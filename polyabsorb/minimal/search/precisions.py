"""Points worked out from their moves alone, and with that a search carried to other digits."""

import copy
from decimal import localcontext

import numpy as np

from polyabsorb.arithmetic.arrays import Ints
from polyabsorb.minimal.search.ancestry import ancestors
from polyabsorb.minimal.search.kernel import EVALUATE, PROJECT
from polyabsorb.minimal.search.rounds import Search
from polyabsorb.minimal.search.wide import Precision, decimals
from polyabsorb.minimal.search.workshop import Workshop, make_jobs
from polyabsorb.runtime.budget import Budget

_WITHOUT_NUMBERS = ("levels", "chambers", "sides", "walls", "keeping")
_NODES_A_BATCH = 2**12
"""They are worked out in order, and only between batches is the time limit looked at."""


def evaluate(shop: Workshop, nodes: Ints, budget: Budget) -> None:
    """The nodes come after their parents, but for the runs that are cycles."""
    parents = shop.nodes["parent"]
    ends = nodes[
        (parents[nodes] == nodes) | ((parents[nodes - 1] == nodes) & (parents[nodes] < nodes))
    ]
    lengths = np.zeros(len(parents), dtype=int)
    lengths[parents[ends]] = ends - parents[ends] + 1
    nodes = nodes[(parents[nodes - 1] != nodes) & (shop.nodes["seed"][nodes] >= 0)]
    for some in np.array_split(nodes, len(nodes) // _NODES_A_BATCH + 1):
        shop.run(EVALUATE, make_jobs(node=some, source=lengths[some]), budget)


def in_precision(search: Search, precision: Precision, budget: Budget) -> Search:
    """The same closed search with other digits. Nodes keep their numbers."""
    old, rank = search.shop, search.shop.space.rank
    other, shop = copy.copy(search), Search(search.levels, precision).shop
    space, store = old.space, copy.deepcopy(old.store._replace(points=shop.store.points[:0]))
    other.shop, other.changed, shop.jobs_done = shop, search.changed.copy(), old.jobs_done
    shop.space = shop.space._replace(**{name: getattr(space, name) for name in _WITHOUT_NUMBERS})
    points, lines = precision.zeros(rank, len(store.nodes)), len(shop.nodes)
    points[:lines] = shop.store.points[:lines]
    shop.replace_store(store._replace(points=points))
    shop.run(PROJECT, make_jobs(source=np.arange(len(space.levels))), budget)
    needed = ancestors(
        old.nodes, search.listed(np.arange(len(space.chambers))), old.nodes["parent"]
    )
    if precision.digits > old.precision.digits:
        evaluate(shop, needed, budget)
    else:
        with localcontext(old.precision.context):
            points[needed] = precision.array(decimals(old.store.points[needed], rank), rank)
    return other
