"""From a closed search to the "minimal" record of a certificate, and through the checker.

No tolerance decides the result. Whatever the checker doubts, such as a point that escapes by less
than the search could see, is tested again with twice the digits, and the search goes on from there.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from polyabsorb.arithmetic.arrays import Exact, Ints
from polyabsorb.certificates.check_polytope import MAX_ROWS
from polyabsorb.certificates.exact.absorption import UNUSED
from polyabsorb.certificates.exact.check import check_minimal
from polyabsorb.certificates.exact.doubts import ITSELF, Doubted
from polyabsorb.errors import NumericalError
from polyabsorb.minimal.exports.header import checker_part, symmetry_record
from polyabsorb.minimal.search.ancestry import Ancestry, ancestry
from polyabsorb.minimal.search.claims import Claims, make_claims
from polyabsorb.minimal.search.kernel import SURROUND
from polyabsorb.minimal.search.precisions import in_precision
from polyabsorb.minimal.search.rounds import Search
from polyabsorb.minimal.search.simplex import FIRST_RAY
from polyabsorb.minimal.search.solved import Solved
from polyabsorb.minimal.search.tables import NONE
from polyabsorb.minimal.search.wide import MOST_DIGITS, first_precision
from polyabsorb.minimal.search.workshop import make_jobs
from polyabsorb.runtime.budget import Budget
from polyabsorb.runtime.limits import MAX_MEMORY

Record = dict[str, Any]
Proved = TypeVar("Proved")

_MOST_MENDINGS, _MENDINGS_A_PRECISION = 12, 4
"""A new vertex can make its neighbours doubtful in turn, so one precision takes a few rounds."""
_BYTES_A_CLAIM, _BYTES_A_COORDINATE = 250, 900
"""Measured, for making a proof and checking it."""


def prove(
    search: Search, check: Callable[[Search, Solved, Record], Proved], budget: Budget
) -> Proved:
    """What `check` makes of the first record that it accepts. Raises its last objection."""
    claims, space, listed = None, search.shop.space, search.shop.store.shelves["count"]
    count = listed[space.walls["behind"][space.chambers[search.chambers[0]]["first_wall"] :]].sum()
    MAX_ROWS.check(count, "vertices times walls")
    needed = int(count) * _BYTES_A_CLAIM + int(listed.sum()) * space.rank * _BYTES_A_COORDINATE
    search.shop.check_memory(needed, "the proof")
    for mending in range(_MOST_MENDINGS + 1):
        budget.report("writing the proof")
        claims = make_claims(search, budget, claims)
        solved = Solved.of(search, ancestry(search.shop, claims.vertices, budget))
        try:
            return check(search, solved, _chambers_record(search, solved, claims))
        except Doubted as failure:
            rows, kinds = np.array(failure.doubts, dtype=int).reshape(-1, 2).T
            if not len(rows) or mending == _MOST_MENDINGS:
                raise
            budget.report(f"testing {len(rows):,} close calls with more digits")
            if mending % _MENDINGS_A_PRECISION == 0 and search.shop.precision.digits < MOST_DIGITS:
                search = in_precision(search, search.shop.precision.doubled(), budget)
            search.wait(claims.vertices[np.unique(rows[kinds == ITSELF])])
            claims = claims.without(rows[kinds == ITSELF], rows[kinds != ITSELF])
    raise AssertionError


def _points_record(solved: Solved, moves: Ancestry, normals: Exact) -> Record:
    rows = np.column_stack([moves.outer, moves.seeds, moves.inner, moves.parents]).tolist()
    ends = np.searchsorted(moves.levels, list(moves.letters), side="right").tolist()
    levels = [
        {"vectors": letters.tolist()} | ({"moves": rows[start:end]} if len(letters) > 1 else {})
        for letters, start, end in zip(moves.letters.values(), [0, *ends], ends, strict=False)
    ]
    points = {"levels": levels, "vertices": moves.wanted, "normals": normals}
    return symmetry_record(solved.group) | points


def _chambers_record(search: Search, solved: Solved, claims: Claims) -> Record:
    """Each claim's holders go vertices first. A claim that failed has only the first vertex."""
    holders = -np.sort(np.where(claims.holders == NONE, 2**31, -claims.holders.astype(int)), axis=1)
    holders = holders[:, :-1]
    listed = holders > -(2**31)
    listed[:, 0] = True
    slots = search.shop.nodes["slot"][np.maximum(holders, 0)]
    codes = np.where(holders >= 0, slots, holders - FIRST_RAY - 1)
    codes[:, 0] = np.maximum(codes[:, 0], 0)
    return (
        {"kind": "chambers"}
        | _points_record(solved, solved.moves, claims.normals)
        | {
            "chambers": solved.sizes,
            "walls": np.column_stack([solved.walls[:, 0] // 2, solved.walls[:, 1:]]),
            "counts": listed.sum(axis=1),
            "holders": codes[listed],
        }
    )


def listed_record(search: Search, solved: Solved, normals: Exact, budget: Budget) -> Record:
    """The record of version 2: one vertex from each orbit, and holders for all its images."""
    frame, order = solved.group.frame, len(solved.group)
    firsts, turns, _ = solved.orbits
    kept, rows = np.unique(firsts, return_inverse=True)
    MAX_ROWS.check(len(kept) * len(frame), "vertices times vectors")
    MAX_MEMORY.check(len(kept) * len(frame) * _BYTES_A_CLAIM, "a certificate of version 2")
    nodes, precision = search.listed(search.chambers), search.shop.precision
    homes, places = search.shop.nodes["home"][nodes[kept]], np.zeros(len(search.shop.nodes), int)
    places[nodes] = np.arange(len(nodes))
    jobs = make_jobs(
        chamber=np.repeat(homes, len(frame)),
        node=np.repeat(nodes[kept], len(frame)),
        letter=(2 * np.arange(len(frame)) + (search.shop.space.sides[homes] > 0)).ravel(),
    )
    record = {"kind": "vertices"} | _points_record(
        solved, replace(solved.moves, wanted=solved.moves.wanted[kept]), normals[kept]
    )
    holders, doubted = np.zeros((len(jobs), frame.rank), dtype=int), np.arange(len(jobs))
    precision = min(precision, first_precision(frame), key=lambda own: own.digits)
    while precision.digits <= MOST_DIGITS:
        budget.report(f"placing {len(doubted):,} images of vertices")
        own = (
            search
            if precision == search.shop.precision
            else in_precision(search, precision, budget)
        )
        found, elements = own.shop.run(SURROUND, jobs[doubted], budget).holders.transpose(2, 0, 1)
        listed: Ints = places[np.maximum(found, 0)]
        codes = rows[listed] * order + solved.group.products[elements, turns[listed]]
        holders[doubted] = -np.sort(np.where(found > 0, -codes, -UNUSED), axis=1)[:, :-1]
        record["holders"] = holders.reshape(len(kept), -1)
        try:
            check_minimal(checker_part(frame), record, budget)
        except Doubted as failure:
            doubted = np.array([row * len(frame) + t for row, t in failure.doubts if t >= 0], int)
            precision = precision.doubled()
        else:
            return record
    raise NumericalError("version 2 cannot hold the proof: its close calls need too many digits")
