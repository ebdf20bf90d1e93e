"""The last LPs of a closed search: the holders and normals that its proof lists."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from polyabsorb.arithmetic.arrays import Bools, Exact, Floats, Ints
from polyabsorb.minimal.search.kernel import EXPOSE, HOLD
from polyabsorb.minimal.search.rounds import Search
from polyabsorb.minimal.search.tables import NONE
from polyabsorb.minimal.search.wide import Wides, halves
from polyabsorb.minimal.search.workshop import Workshop, make_jobs
from polyabsorb.runtime.budget import Budget

_SPARE_BITS = 6
"""Of a normal, beyond those that its margin needs."""
_LONG = 2.0**62
"""Smaller numbers become integers in bulk."""
_WHOLE: Any = np.frompyfunc(int, 1, 1)


class Claims(NamedTuple):
    """In the order of a certificate: vertex by vertex, and wall by wall."""

    vertices: Ints  # (N,) nodes
    normals: Exact  # (N, d) integers
    names: Ints  # (claims,) the node in the high bits, and its wall's letter in the low
    holders: Ints  # (claims, d + 1, 2) as in an LP's basis

    def without(self, vertices: Ints, claims: Ints) -> "Claims":
        return Claims(
            *(np.delete(table, vertices, axis=0) for table in self[:2]),
            *(np.delete(table, claims, axis=0) for table in self[2:]),
        )


class Unsettled(Exception):
    """Some `nodes` are no vertices after all, or escape. The `claims` are those that stand."""

    def __init__(self, nodes: Ints, claims: Claims) -> None:
        self.nodes, self.claims = nodes, claims


class Held(NamedTuple):
    """The first half of the claims, which the checker needs first."""

    names: Ints
    holders: Ints
    escaping: Ints  # the claims that failed


def find_holders(search: Search, known: Claims | None, budget: Budget) -> Held:
    """Those that are `known` and still stand are kept."""
    shop, space, old = search.shop, search.shop.space, known or _no_claims(search)
    jobs = search.offers(search.listed(search.chambers))
    names = (jobs["node"].astype(int) << 32) + space.letters[
        space.inverses[jobs["element"]], jobs["letter"]
    ]
    holders, fresh = _carried(old.names, old.holders, names)
    nodes = holders[~fresh, :, 0]
    fresh[~fresh] = ((nodes > 0) & (shop.nodes["home"][np.maximum(nodes, 0)] == NONE)).any(axis=1)
    done = shop.run(HOLD, jobs.take(np.flatnonzero(fresh)), budget)
    holders[fresh] = done.holders
    return Held(names, holders, np.flatnonzero(fresh)[done.jobs["gap"] > 0])


def make_claims(
    search: Search, known: Claims | None, held: Callable[[], Held], budget: Budget, is_last: bool
) -> Claims:
    """Wait for the holders, and add the normals. The last try raises no Unsettled."""
    (names, holders, escaping), old = held(), known or _no_claims(search)
    vertices = search.listed(search.chambers)
    normals, fresh = _carried(old.vertices, old.normals, vertices)
    normals[fresh], margins = find_normals(search.shop, vertices[fresh], budget)
    hidden = np.flatnonzero(fresh)[margins == 0]
    suspects = vertices[np.isin(vertices, np.append(vertices[hidden], names[escaping] >> 32))]
    claims = Claims(vertices, normals, names, holders)
    if len(suspects) and not is_last:
        raise Unsettled(suspects, claims.without(hidden, escaping))
    return claims


def find_normals(shop: Workshop, nodes: Ints, budget: Budget) -> tuple[Exact, Floats]:
    """Integer directions in which the nodes lead, and their margins; 0 if one does not."""
    jobs = make_jobs(chamber=shop.nodes["home"][nodes], node=nodes)
    found, least = shop.run(EXPOSE, jobs, budget).vectors, shop.space.tie**2
    return _whole_normals(found, shop.space.rank, np.maximum(jobs["gap"], least)), jobs["gap"]


def _no_claims(search: Search) -> Claims:
    none, rank = np.zeros(0, dtype=int), search.shop.space.rank
    return Claims(none, np.zeros((0, rank), object), none, np.zeros((0, rank + 1, 2), np.int32))


def _carried(old_names: Ints, old_rows: np.ndarray, names: Ints) -> tuple[np.ndarray, Bools]:
    """The old rows under their new places, and which places have none."""
    rows = np.zeros((len(names), *old_rows.shape[1:]), dtype=old_rows.dtype)
    fresh = np.ones(len(names), dtype=bool)
    if len(old_names):
        _, before, after = np.intersect1d(old_names, names, True, return_indices=True)
        rows[after], fresh[after] = old_rows[before], False
    return rows, fresh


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
