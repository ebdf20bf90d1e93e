"""The last LPs of a closed search: the holders and normals that its proof lists."""

from typing import Any, NamedTuple

import numpy as np

from polyabsorb.arithmetic.arrays import Bools, Exact, Floats, Ints
from polyabsorb.minimal.search.jobs import EXPOSE, Jobs, make_jobs
from polyabsorb.minimal.search.rounds import Search
from polyabsorb.minimal.search.tables import NONE
from polyabsorb.minimal.search.wide import Wides, halves
from polyabsorb.runtime.budget import Budget

_SPARE_BITS = 6
"""Of a normal, beyond those that its margin needs."""
_LONG = 2.0**62
"""Smaller numbers become integers in bulk."""
_WHOLE: Any = np.frompyfunc(int, 1, 1)


class Normals(NamedTuple):
    """One for each vertex, in the order of a certificate."""

    nodes: Ints  # (N,)
    rows: Exact  # (N, d) integers
    is_doubted: Bools  # (N,)


class Holders(NamedTuple):
    """Those of each crossing, a vertex and a wall of its chamber, in the order of a certificate."""

    nodes: Ints  # (crossings,)
    walls: Ints  # (crossings,) letters
    bases: Ints  # (crossings, d + 1, 2) as in an LP
    is_doubted: Bools  # (crossings,)


def find_normals(search: Search, old: Normals | None, budget: Budget) -> Normals:
    """The `old` ones that are not doubted are kept. A node that leads nowhere is doubted."""
    engine, nodes = search.engine, search.listed(search.chambers)
    rows, is_doubted = np.zeros((len(nodes), engine.space.rank), object), np.zeros(len(nodes), bool)
    is_new = ~is_doubted
    if old is not None:
        before, after = _in_both(old.nodes, nodes, ~old.is_doubted)
        rows[after], is_new[after] = old.rows[before], False
    jobs = make_jobs(EXPOSE, chamber=engine.nodes["home"][nodes[is_new]], node=nodes[is_new])
    found = engine.run(Jobs(expose=jobs), budget).normals
    margins = np.maximum(jobs["margin"], engine.space.tie**2)
    rows[is_new] = _whole_normals(found, engine.space.rank, margins)
    is_doubted[is_new] = jobs["margin"] == 0
    return Normals(nodes, rows, is_doubted)


def find_holders(search: Search, old: Holders | None, budget: Budget) -> Holders:
    """The `old` ones that are not doubted, and still listed, are kept. An escape is doubted."""
    engine, space, jobs = search.engine, search.engine.space, search.hold_jobs()
    nodes = jobs["node"].astype(int)
    walls = space.letters[space.inverses[jobs["element"]], jobs["letter"]]
    bases = np.zeros((len(jobs), space.rank + 1, 2), dtype=np.int32)
    is_new, is_doubted = np.ones(len(jobs), dtype=bool), np.zeros(len(jobs), dtype=bool)
    if old is not None:
        used, n_letters = old.bases[:, :, 0], len(space.vectors)
        is_gone = ((used > 0) & (engine.nodes["home"][np.maximum(used, 0)] == NONE)).any(axis=1)
        keys = old.nodes * n_letters + old.walls, nodes * n_letters + walls
        before, after = _in_both(*keys, ~old.is_doubted & ~is_gone)
        bases[after], is_new[after] = old.bases[before], False
    jobs = jobs.compress(is_new)
    bases[is_new] = engine.run(Jobs(hold=jobs), budget).holders
    is_doubted[is_new] = jobs["gap"] > 0
    return Holders(nodes, walls, bases, is_doubted)


def _in_both(old_keys: Ints, keys: Ints, is_usable: Bools) -> tuple[Ints, Ints]:
    """The places, old and new, of the usable keys that both have."""
    _, before, after = np.intersect1d(old_keys, keys, assume_unique=True, return_indices=True)
    return before[is_usable[before]], after[is_usable[before]]


def _whole_normals(normals: Wides, rank: int, margins: Floats) -> Exact:
    """As short as their margins allow."""
    bits = (_SPARE_BITS - np.frexp(margins)[1])[:, None]
    if normals.dtype == object:
        ratios = np.frompyfunc(
            lambda x, k: (x.as_integer_ratio()[0] << k) // x.as_integer_ratio()[1], 2, 1
        )
        return ratios(normals[:, :rank], bits.astype(object))
    high, low = (np.rint(np.ldexp(half, bits)) for half in halves(normals, rank))
    is_long = np.abs(high) >= _LONG
    whole = np.where(is_long, 0, [high, low]).astype(np.int64).sum(axis=0).astype(object)
    whole[is_long] = _WHOLE(high[is_long]) + _WHOLE(low[is_long])
    return whole
