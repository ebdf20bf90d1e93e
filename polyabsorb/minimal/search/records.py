"""From a closed search to the "minimal" record of a certificate, and through the checker.

No tolerance decides the result. Whatever the checker doubts, such as a point that escapes by less
than the search could see, is tested again with twice the digits, and the search goes on from there.
"""

import copy
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from polyabsorb.arithmetic.arrays import Ints
from polyabsorb.certificates.check_polytope import MAX_ROWS
from polyabsorb.certificates.exact.check import ListedPoints
from polyabsorb.certificates.exact.doubts import Doubted
from polyabsorb.minimal.exports.header import checker_part, symmetry_record
from polyabsorb.minimal.search.ancestry import ancestry
from polyabsorb.minimal.search.engine import Engine
from polyabsorb.minimal.search.evidence import Holders, Normals, find_holders, find_normals
from polyabsorb.minimal.search.precisions import coarsened, refined
from polyabsorb.minimal.search.rounds import Search
from polyabsorb.minimal.search.simplex import FIRST_RAY
from polyabsorb.minimal.search.solution import ExactChambers
from polyabsorb.minimal.search.solved import Solved
from polyabsorb.minimal.search.waiting import Queue
from polyabsorb.minimal.search.wide import MOST_DIGITS
from polyabsorb.runtime.budget import Budget
from polyabsorb.runtime.threads import both

Record = dict[str, Any]

_MOST_RETURNS = 5
"""To the search, with what escaped after all. Only rounding could make more."""
_MOST_MENDINGS, _MENDINGS_A_PRECISION = 12, 4
"""A new vertex can make its neighbours doubtful in turn, so one precision takes a few rounds."""
_NO_HOLDER = -(2**31)
_BYTES_A_CROSSING, _BYTES_A_COORDINATE = 300, 1200
"""Measured, for making a proof and checking it."""


def prove(search: Search, budget: Budget) -> ExactChambers:
    """From the first record that the checker accepts. Raises its last objection."""
    space, nodes = search.engine.space, search.listed(search.chambers)
    chambers = space.chambers.take(search.engine.nodes["home"][nodes])
    MAX_ROWS.check(
        count := int((chambers["last_wall"] - chambers["first_wall"]).sum()), "vertices times walls"
    )
    n_points = len(search.listed(np.arange(len(space.chambers))))
    search.engine.check_memory(
        count * _BYTES_A_CROSSING + n_points * space.rank * _BYTES_A_COORDINATE, "the proof"
    )
    part = checker_part(search.levels.group.frame)
    evidence: _Evidence | None = None
    returns = mendings = 0
    while True:
        search.close_rank(budget)
        budget.report("writing the proof")
        if evidence is None:  # The checker's first step needs only the points.
            solved, record = _points_record(search, budget)
            points, evidence = both(
                partial(ListedPoints, part, record, budget),
                partial(_find_evidence, search, None, budget),
            )
        else:  # Refined points are worked out as the LPs read them, and the record needs those.
            evidence = _find_evidence(search, evidence, budget)
            solved, record = _points_record(search, budget)
            points = ListedPoints(part, record, budget)
        holders, normals, keys = evidence
        suspects = np.append(normals.nodes[normals.is_doubted], holders.nodes[holders.is_doubted])
        if len(suspects) and returns < _MOST_RETURNS:
            search.wait(normals.nodes[np.isin(normals.nodes, suspects)])
            returns += 1
            continue
        record |= _chambers_record(search.engine, solved) | keys
        try:
            return ExactChambers(solved, record, points.check(record))
        except Doubted as failure:
            if not (doubts := failure.doubts) or mendings == _MOST_MENDINGS:
                raise
        budget.report(f"testing {len(doubts):,} close calls with more digits")
        precision = search.engine.precision
        if mendings % _MENDINGS_A_PRECISION == 0 and precision.digits < MOST_DIGITS:
            search = copy.copy(search)  # The caller's still serves if the time runs out.
            search.engine = refined(search.engine, precision.doubled(), budget)
            search.waiting = Queue()
        normals.is_doubted[doubts.vertices], holders.is_doubted[doubts.crossings] = True, True
        search.wait(normals.nodes[normals.is_doubted])
        returns, mendings = 0, mendings + 1


class _Evidence(NamedTuple):
    holders: Holders
    normals: Normals
    record: Record


def _find_evidence(search: Search, old: _Evidence | None, budget: Budget) -> _Evidence:
    holders = find_holders(search, old and old.holders, budget)
    normals = find_normals(search, old and old.normals, budget)
    record = _holders_record(search.engine, holders.bases) | {"normals": normals.rows}
    return _Evidence(holders, normals, record)


def _points_record(search: Search, budget: Budget) -> tuple[Solved, Record]:
    vertices = search.listed(search.chambers)
    moves = ancestry(coarsened(search.engine), vertices, (search.engine, budget))
    solved = Solved.of(search, moves)
    rows = np.column_stack([moves.outer, moves.seeds, moves.inner, moves.parents])
    ends = np.searchsorted(moves.levels, list(moves.letters), side="right").tolist()
    levels = [
        {"vectors": own.tolist()} | ({"moves": rows[start:end]} if len(own) > 1 else {})
        for own, start, end in zip(moves.letters.values(), [0, *ends], ends, strict=False)
    ]
    return solved, {
        "kind": "chambers",
        **symmetry_record(solved.group),
        "levels": levels,
        "vertices": moves.wanted,
    }


def _chambers_record(engine: Engine, solved: Solved) -> Record:
    letters, behind, turns = solved.walls.T
    walls = np.column_stack([letters // 2, behind, engine.space.inverses[turns]])
    return {"chambers": solved.sizes, "walls": walls}


def _holders_record(engine: Engine, bases: Ints) -> Record:
    """A crossing lists its vertices first. One that failed may have none, and gets the first."""
    places = engine.nodes["slot"] // engine.store.lists["order"][engine.nodes["home"]]
    nodes, elements = bases.transpose(2, 0, 1)
    codes = (places.astype(int) * len(engine.levels.group)).take(nodes, mode="clip") + elements
    codes = np.where(
        nodes > 0, codes, np.where(nodes <= FIRST_RAY, nodes - FIRST_RAY - 1, _NO_HOLDER)
    )
    codes = np.sort(codes, axis=1)[:, :0:-1]
    codes[:, 0] = np.maximum(codes[:, 0], 0)
    is_used = codes != _NO_HOLDER
    return {"counts": is_used.sum(axis=1), "holders": codes[is_used]}
