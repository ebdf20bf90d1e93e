"""From a closed search to the "minimal" record of a certificate, and through the checker.

No tolerance decides the result. Whatever the checker doubts, such as a point that escapes by less
than the search could see, is tested again with twice the digits, and the search goes on from there.
"""

import copy
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

import numpy as np

from polyabsorb.arithmetic.arrays import Ints
from polyabsorb.certificates.check_polytope import MAX_ROWS
from polyabsorb.certificates.exact.doubts import ITSELF, Doubted
from polyabsorb.minimal.exports.header import symmetry_record
from polyabsorb.minimal.search.ancestry import ancestry
from polyabsorb.minimal.search.claims import Claims, Held, Unsettled, find_holders, make_claims
from polyabsorb.minimal.search.precisions import coarsened, refined
from polyabsorb.minimal.search.rounds import Search
from polyabsorb.minimal.search.simplex import FIRST_RAY
from polyabsorb.minimal.search.solved import Solved
from polyabsorb.minimal.search.wide import MOST_DIGITS
from polyabsorb.minimal.search.workshop import Workshop
from polyabsorb.runtime.budget import Budget
from polyabsorb.runtime.threads import alongside

Record = dict[str, Any]
Proved = TypeVar("Proved")

_MOST_RETURNS = 5
"""To the search, with what escaped after all. Only rounding could make more."""
_MOST_MENDINGS, _MENDINGS_A_PRECISION = 12, 4
"""A new vertex can make its neighbours doubtful in turn, so one precision takes a few rounds."""
_NO_HOLDER = -(2**31)
BYTES_A_CLAIM, _BYTES_A_COORDINATE = 300, 1200
"""Measured, for making a proof and checking it."""


def prove(search: Search, check: Callable[[Solved, Record], Proved], budget: Budget) -> Proved:
    """What `check` makes of the first record that it accepts. Raises its last objection."""
    claims, space, nodes = None, search.shop.space, search.listed(search.chambers)
    chambers = space.chambers.take(search.shop.nodes["home"][nodes])
    MAX_ROWS.check(
        count := int((chambers["last_wall"] - chambers["first_wall"]).sum()), "vertices times walls"
    )
    points = len(search.listed(np.arange(len(space.chambers))))
    search.shop.check_memory(
        count * BYTES_A_CLAIM + points * space.rank * _BYTES_A_COORDINATE, "the proof"
    )
    returns = mendings = 0
    while True:
        search.close_rank(budget)
        budget.report("writing the proof")
        is_last = returns == _MOST_RETURNS
        try:
            with (
                alongside(partial(find_holders, search, claims, budget)) as held,
                alongside(partial(make_claims, search, claims, held, budget, is_last)) as made,
            ):
                if claims is not None:
                    made()  # Refined points are worked out as they are read, so by one thread.
                coarse, vertices = coarsened(search.shop), search.listed(search.chambers)
                solved = Solved.of(search, ancestry(coarse, vertices, (search.shop, budget)))
                return check(solved, _chambers_record(search, solved, held, made))
        except Unsettled as failure:
            search.wait(failure.nodes)
            claims, returns = failure.claims, returns + 1
        except Doubted as failure:
            rows, kinds = np.array(failure.doubts, dtype=int).reshape(-1, 2).T
            if not len(rows) or mendings == _MOST_MENDINGS:
                raise
            budget.report(f"testing {len(rows):,} close calls with more digits")
            if mendings % _MENDINGS_A_PRECISION == 0 and search.shop.precision.digits < MOST_DIGITS:
                search = copy.copy(search)  # The caller's still serves if the time runs out.
                search.shop = refined(search.shop, search.shop.precision.doubled(), budget)
            search.wait(made().vertices[np.unique(rows[kinds == ITSELF])])
            claims = made().without(rows[kinds == ITSELF], rows[kinds != ITSELF])
            returns, mendings = 0, mendings + 1


def points_record(solved: Solved) -> Record:
    moves = solved.moves
    rows = np.column_stack([moves.outer, moves.seeds, moves.inner, moves.parents])
    ends = np.searchsorted(moves.levels, list(moves.letters), side="right").tolist()
    levels = [
        {"vectors": letters.tolist()} | ({"moves": rows[start:end]} if len(letters) > 1 else {})
        for letters, start, end in zip(moves.letters.values(), [0, *ends], ends, strict=False)
    ]
    points = {"levels": levels, "vertices": moves.wanted}
    return symmetry_record(solved.group) | points


def _chambers_record(
    search: Search, solved: Solved, held: Callable[[], Held], made: Callable[[], Claims]
) -> Record:
    """The checker reads the points while the holders are found, and those while the normals are."""

    def holders() -> Record:
        if len(held().escaping):
            made()  # It raises Unsettled, and so spares the check.
        return _holders_record(search.shop, held().holders)

    letters, behind, turns = solved.walls.T
    walls = np.column_stack([letters // 2, behind, search.shop.space.inverses[turns]])
    record = {"kind": "chambers"} | points_record(solved) | {"chambers": solved.sizes}
    return _Growing(record | {"walls": walls}, holders, lambda: {"normals": made().normals})


class _Growing(Record):
    """The `rest` join in turn, when a key that is not there yet is looked for."""

    def __init__(self, start: Record, *rest: Callable[[], Record]) -> None:
        super().__init__(start)
        self._rest = list(rest)

    def __contains__(self, key: object) -> bool:
        while key not in self.keys() and self._rest:
            self.update(self._rest.pop(0)())
        return key in self.keys()


def _holders_record(shop: Workshop, holders: Ints) -> Record:
    """A claim lists its vertices first. One that failed may have none, and gets the first."""
    places = shop.nodes["slot"] // shop.store.shelves["order"][shop.nodes["home"]]
    nodes, elements = holders.transpose(2, 0, 1)
    codes = (places.astype(int) * len(shop.levels.group)).take(nodes, mode="clip") + elements
    codes = np.where(
        nodes > 0, codes, np.where(nodes <= FIRST_RAY, nodes - FIRST_RAY - 1, _NO_HOLDER)
    )
    codes = np.sort(codes, axis=1)[:, :0:-1]
    codes[:, 0] = np.maximum(codes[:, 0], 0)
    is_used = codes != _NO_HOLDER
    return {"counts": is_used.sum(axis=1), "holders": codes[is_used]}
