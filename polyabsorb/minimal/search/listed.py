"""The record of version 2, from the proved vertices: the holders of each one's images.

Its LPs are priced through the chambers, so the result is laid out for the kernel again.
"""

from decimal import localcontext
from typing import Any

import numpy as np

from polyabsorb.certificates.check_polytope import MAX_ROWS
from polyabsorb.certificates.exact.absorption import UNUSED
from polyabsorb.certificates.exact.check import check_minimal
from polyabsorb.certificates.exact.doubts import ITSELF, Doubted
from polyabsorb.errors import NumericalError
from polyabsorb.minimal.exports.header import checker_part
from polyabsorb.minimal.search.chambers import append_chambers
from polyabsorb.minimal.search.claims import find_normals
from polyabsorb.minimal.search.kernel import PLACE, SURROUND
from polyabsorb.minimal.search.levels import Levels
from polyabsorb.minimal.search.precisions import refined
from polyabsorb.minimal.search.records import BYTES_A_CLAIM, points_record
from polyabsorb.minimal.search.setting import decimal_vectors
from polyabsorb.minimal.search.solved import Solved
from polyabsorb.minimal.search.tables import FLAT, NONE, WALL
from polyabsorb.minimal.search.wide import MOST_DIGITS, Precision, decimals
from polyabsorb.minimal.search.workshop import Workshop, make_jobs
from polyabsorb.runtime.budget import Budget
from polyabsorb.runtime.compiled import CAN_COMPILE
from polyabsorb.runtime.limits import MAX_MEMORY


def listed_record(solved: Solved, normals: Any, budget: Budget) -> dict[str, Any]:
    """One vertex from each orbit, checked."""
    frame, order, nodes = solved.group.frame, len(solved.group), solved.moves.wanted + 1
    MAX_ROWS.check(len(nodes) * len(frame), "vertices times vectors")
    MAX_MEMORY.check(len(nodes) * len(frame) * BYTES_A_CLAIM, "a certificate of version 2")
    shop = laid_out(solved, budget)
    homes, rows = shop.nodes["home"][nodes], np.zeros(len(shop.nodes), dtype=int)
    rows[nodes] = np.arange(len(nodes))
    jobs = make_jobs(
        chamber=np.repeat(homes, len(frame)),
        node=np.repeat(nodes, len(frame)),
        letter=(2 * np.arange(len(frame)) + (shop.space.sides[homes] > 0)).ravel(),
    )
    normals = np.array(normals, object)  # A copy, as some may be found again.
    record = {"kind": "vertices"} | points_record(solved) | {"normals": normals}
    holders, doubted = np.zeros((len(jobs), frame.rank), dtype=int), np.arange(len(jobs))
    while True:
        budget.report(f"writing version 2: {len(doubted):,} images of vertices")
        found, elements = shop.run(SURROUND, jobs[doubted], budget).holders.transpose(2, 0, 1)
        codes = rows[np.maximum(found, 0)] * order + elements
        holders[doubted] = -np.sort(np.where(found > 0, -codes, -UNUSED), axis=1)[:, :-1]
        holders[:, 0] = np.maximum(holders[:, 0], 0)  # A claim that failed may have no holder.
        record["holders"] = holders.reshape(len(nodes), -1)
        try:
            check_minimal(checker_part(frame), record, budget)
        except Doubted as failure:
            if shop.precision.digits >= MOST_DIGITS:
                break
            vertices, vectors = np.array(failure.doubts, dtype=int).reshape(-1, 2).T
            doubted = (vertices * len(frame) + vectors)[vectors != ITSELF]
            shop, own = refined(shop, shop.precision.doubled(), budget), vertices[vectors == ITSELF]
            normals[own] = find_normals(shop, nodes[own], budget)[0]
        else:
            return record
    raise NumericalError("version 2 cannot hold the proof: its close calls need too many digits")


def laid_out(solved: Solved, budget: Budget) -> Workshop:
    """The chambers of the whole space with their vertices. Node k + 1 is the moves' point k."""
    moves, frame = solved.moves, solved.group.frame
    precision = Precision(compiled=CAN_COMPILE and moves.points.dtype != object)
    while precision.sure_digits < moves.digits:
        precision = precision.doubled()
    members, wider = (np.zeros((0, len(frame)), kind) for kind in (bool, FLAT))  # For moves only.
    levels = Levels(solved.group, members, (moves.bases >= 0).sum(axis=1), moves.bases, wider)
    shop, seeds = Workshop(levels, precision), np.where(moves.seeds == NONE, NONE, moves.seeds + 1)
    shop.add_nodes(moves.levels, moves.outer, seeds, moves.inner, moves.parents + 1)
    with localcontext(precision.context):
        points = decimals(moves.points, frame.rank)
        shop.store.points[1 : len(shop.nodes)] = precision.array(points, frame.rank)
        heights = points[moves.wanted[solved.starts[:-1, 1]]] @ decimal_vectors(frame).T
    walls, counts = np.zeros(len(solved.walls), WALL), solved.sizes.T
    walls["letter"], walls["behind"], walls["element"] = solved.walls.T
    keeping = [solved.keeping.get(k, np.zeros(1, dtype=int)) for k in range(len(heights))]
    sides = np.where(heights > 0, 1, -1).astype(np.int8)
    append_chambers(shop, len(moves.bases) - 1, sides, counts[0], walls, keeping)
    homes = np.repeat(np.arange(len(sides)), counts[1])
    shop.run(PLACE, make_jobs(chamber=homes, node=moves.wanted + 1), budget)
    return shop
