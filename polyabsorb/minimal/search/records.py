"""From a closed search to the "minimal" record of a certificate, and through the checker.

No tolerance decides the result. Whatever the checker doubts, such as a point that escapes by less
than the search could see, is tested again with twice the digits, and the search goes on from there.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from polyabsorb.arithmetic.arrays import Exact
from polyabsorb.certificates.check_polytope import MAX_ROWS
from polyabsorb.certificates.exact.absorption import UNUSED
from polyabsorb.certificates.exact.check import check_minimal
from polyabsorb.certificates.exact.doubts import ITSELF, Doubted
from polyabsorb.errors import NumericalError
from polyabsorb.minimal.exports.header import checker_part, symmetry_record
from polyabsorb.minimal.search.ancestry import ancestry
from polyabsorb.minimal.search.claims import Claims, make_claims
from polyabsorb.minimal.search.kernel import SURROUND
from polyabsorb.minimal.search.precisions import coarsened, refined
from polyabsorb.minimal.search.rounds import Search
from polyabsorb.minimal.search.simplex import FIRST_RAY
from polyabsorb.minimal.search.solved import Solved
from polyabsorb.minimal.search.wide import MOST_DIGITS
from polyabsorb.minimal.search.workshop import make_jobs
from polyabsorb.runtime.budget import Budget
from polyabsorb.runtime.limits import MAX_MEMORY

Record = dict[str, Any]
Proved = TypeVar("Proved")

_MOST_MENDINGS, _MENDINGS_A_PRECISION = 12, 4
"""A new vertex can make its neighbours doubtful in turn, so one precision takes a few rounds."""
_NO_HOLDER = -(2**31)
_BYTES_A_CLAIM, _BYTES_A_COORDINATE = 300, 1200
"""Measured, for making a proof and checking it."""


def prove(
    search: Search, check: Callable[[Search, Solved, Record], Proved], budget: Budget
) -> Proved:
    """What `check` makes of the first record that it accepts. Raises its last objection."""
    claims, space, nodes = None, search.shop.space, search.listed(search.chambers)
    chambers = space.chambers.take(search.shop.nodes["home"][nodes])
    MAX_ROWS.check(
        count := int((chambers["last_wall"] - chambers["first_wall"]).sum()), "vertices times walls"
    )
    points = len(search.listed(np.arange(len(space.chambers))))
    search.shop.check_memory(
        count * _BYTES_A_CLAIM + points * space.rank * _BYTES_A_COORDINATE, "the proof"
    )
    for mending in range(_MOST_MENDINGS + 1):
        budget.report("writing the proof")
        claims = make_claims(search, budget, claims)
        coarse = coarsened(search)
        solved = Solved.of(coarse, ancestry(coarse.shop, claims.vertices, (search.shop, budget)))
        try:
            return check(coarse, solved, _chambers_record(search, solved, claims))
        except Doubted as failure:
            rows, kinds = np.array(failure.doubts, dtype=int).reshape(-1, 2).T
            if not len(rows) or mending == _MOST_MENDINGS:
                raise
            budget.report(f"testing {len(rows):,} close calls with more digits")
            if mending % _MENDINGS_A_PRECISION == 0 and search.shop.precision.digits < MOST_DIGITS:
                search = refined(search, search.shop.precision.doubled(), budget)
            search.wait(claims.vertices[np.unique(rows[kinds == ITSELF])])
            claims = claims.without(rows[kinds == ITSELF], rows[kinds != ITSELF])
    raise AssertionError


def _points_record(solved: Solved, normals: Exact) -> Record:
    moves = solved.moves
    rows = np.column_stack([moves.outer, moves.seeds, moves.inner, moves.parents])
    ends = np.searchsorted(moves.levels, list(moves.letters), side="right").tolist()
    levels = [
        {"vectors": letters.tolist()} | ({"moves": rows[start:end]} if len(letters) > 1 else {})
        for letters, start, end in zip(moves.letters.values(), [0, *ends], ends, strict=False)
    ]
    points = {"levels": levels, "vertices": moves.wanted, "normals": normals}
    return symmetry_record(solved.group) | points


def _chambers_record(search: Search, solved: Solved, claims: Claims) -> Record:
    """A claim lists its vertices first. One that failed may have none, and gets the first."""
    shop, (nodes, elements) = search.shop, claims.holders.transpose(2, 0, 1)
    places = shop.nodes["slot"] // shop.store.shelves["order"][shop.nodes["home"]]
    codes = places[np.maximum(nodes, 0)].astype(int) * len(solved.group) + elements
    codes = np.where(
        nodes > 0, codes, np.where(nodes <= FIRST_RAY, nodes - FIRST_RAY - 1, _NO_HOLDER)
    )
    codes = np.sort(codes, axis=1)[:, :0:-1]
    codes[:, 0] = np.maximum(codes[:, 0], 0)
    letters, behind, turns = solved.walls.T
    tables = {
        "chambers": solved.sizes,
        "walls": np.column_stack([letters // 2, behind, shop.space.inverses[turns]]),
        "counts": (codes != _NO_HOLDER).sum(axis=1),
        "holders": codes[codes != _NO_HOLDER],
    }
    return {"kind": "chambers"} | _points_record(solved, claims.normals) | tables


def listed_record(search: Search, solved: Solved, normals: Exact, budget: Budget) -> Record:
    """The record of version 2: one vertex from each orbit, and holders for all its images."""
    frame, order = solved.group.frame, len(solved.group)
    nodes, precision = search.listed(search.chambers), search.shop.precision
    MAX_ROWS.check(len(nodes) * len(frame), "vertices times vectors")
    MAX_MEMORY.check(len(nodes) * len(frame) * _BYTES_A_CLAIM, "a certificate of version 2")
    homes, rows = search.shop.nodes["home"][nodes], np.zeros(len(search.shop.nodes), dtype=int)
    rows[nodes] = np.arange(len(nodes))
    jobs = make_jobs(
        chamber=np.repeat(homes, len(frame)),
        node=np.repeat(nodes, len(frame)),
        letter=(2 * np.arange(len(frame)) + (search.shop.space.sides[homes] > 0)).ravel(),
    )
    record = {"kind": "vertices"} | _points_record(solved, normals)
    holders, doubted = np.zeros((len(jobs), frame.rank), dtype=int), np.arange(len(jobs))
    while precision.digits <= MOST_DIGITS:
        budget.report(f"writing version 2: {len(doubted):,} images of vertices")
        own = search if precision == search.shop.precision else refined(search, precision, budget)
        found, elements = own.shop.run(SURROUND, jobs[doubted], budget).holders.transpose(2, 0, 1)
        codes = rows[np.maximum(found, 0)] * order + elements
        holders[doubted] = -np.sort(np.where(found > 0, -codes, -UNUSED), axis=1)[:, :-1]
        holders[:, 0] = np.maximum(holders[:, 0], 0)  # A claim that failed may have no holder.
        record["holders"] = holders.reshape(len(nodes), -1)
        try:
            check_minimal(checker_part(frame), record, budget)
        except Doubted as failure:
            doubted = np.array([row * len(frame) + t for row, t in failure.doubts if t >= 0], int)
            precision = precision.doubled()
        else:
            return record
    raise NumericalError("version 2 cannot hold the proof: its close calls need too many digits")
