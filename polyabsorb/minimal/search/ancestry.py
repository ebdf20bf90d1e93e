"""The moves behind some of the search's points, through all levels, without the rest."""

from dataclasses import dataclass
from decimal import localcontext

import numpy as np

from polyabsorb.arithmetic.arrays import Floats, Ints
from polyabsorb.minimal.search.engine import Engine
from polyabsorb.minimal.search.jobs import SHADE, Jobs, make_jobs
from polyabsorb.minimal.search.kernel import pole
from polyabsorb.minimal.search.tables import NONE, ORIGIN
from polyabsorb.minimal.search.wide import DOUBLE_DOUBLE_DIGITS, Precision, Wides, halves
from polyabsorb.runtime.budget import Budget

_SAME_SHADOW = 0.01
"""Of the tie tolerance. A shadow that is wrongly shared fails the check; one missed slows it."""
_MOST_CELLS = 2**20
"""Nodes times symmetries, compared at a time."""


@dataclass(frozen=True, eq=False)
class Ancestry:
    """Node i of `levels[i]` is outer·(π(inner·parent) + seed), with π along the seed's flat.

    A line's node is its vector and has NONE for a seed; the origin as a parent is NONE too. The
    order is that of the levels, then that of the jobs, so it is the same in every run.
    """

    levels: Ints
    outer: Ints
    seeds: Ints
    inner: Ints
    parents: Ints
    wanted: Ints  # the nodes that were asked for
    letters: dict[int, Ints]  # the vectors of each level's flat
    bases: Ints  # (levels, d) independent ones among them, then −1
    points: Wides  # (nodes,) in units of the longest vector
    digits: int  # to which the points are right


def ancestry(engine: Engine, wanted: Ints, proof: tuple[Engine, Budget] | None = None) -> Ancestry:
    """For a `proof`, the parents are chosen to suit the checker, by the engine of most digits."""
    nodes = engine.nodes
    parents, inner = nodes["parent"].astype(int), nodes["inner"].astype(int)
    needed = ancestors(nodes, wanted, parents)
    if proof is not None:
        (finest, budget), children = proof, needed[parents[needed] != ORIGIN]
        _share_parents(engine, finest, children, inner, parents, budget)
        needed = ancestors(nodes, wanted, parents)
    numbers, levels = np.full(len(nodes) + 1, NONE), nodes["level"][needed]
    numbers[needed] = np.arange(len(needed))
    return Ancestry(
        levels=levels,
        outer=nodes["outer"][needed],
        seeds=numbers[nodes["seed"][needed]],
        inner=inner[needed],
        parents=numbers[parents[needed]],
        wanted=numbers[wanted],
        letters={k: engine.levels.members[k].nonzero()[0] for k in np.unique(levels).tolist()},
        bases=engine.levels.bases,
        points=np.asarray(engine.store.points[needed]),
        digits=engine.precision.sure_digits,
    )


def ancestors(nodes: np.ndarray, wanted: Ints, parents: Ints) -> Ints:
    """The wanted nodes and all that their moves use, in the order of `Ancestry`."""
    needed, seeds = np.zeros(len(nodes) + 1, dtype=bool), nodes["seed"]
    needed[[ORIGIN, NONE]] = True
    while len(wanted):
        before, needed[wanted] = needed.copy(), True
        wanted = np.flatnonzero(needed > before)
        wanted = np.concatenate([parents[wanted], seeds[wanted]])
    found = np.flatnonzero(needed)[1:-1]
    return found[np.lexsort((nodes["maker"][found], nodes["level"][found]))]


def _share_parents(
    engine: Engine, finest: Engine, nodes: Ints, inner: Ints, parents: Ints, budget: Budget
) -> None:
    """Give nodes whose parents cast the same shadow the parent of the earliest of them.

    The checker can then see from the moves alone that they lie on one face.
    """
    moves, products, rank = engine.nodes.take(nodes), engine.space.products, engine.space.rank
    jobs = make_jobs(SHADE, node=nodes)
    shadows = halves(engine.run(Jobs(shade=jobs), budget).shadows, rank)[0]
    jobs["element"] = turns = _lifting(engine, moves["flat"], shadows)
    sizes = np.linalg.norm(engine.floats(parents[nodes]), axis=1) * _SAME_SHADOW
    high, low = halves(engine.run(Jobs(shade=jobs), budget).shadows, rank + 1)
    kinds = moves["level"].astype(int) * len(engine.levels.ranks) + moves["flat"]
    near = sizes * max(engine.precision.tie, Precision().tie)
    earliest = _first_alike(kinds, high[:, rank], low[:, rank], near)
    if finest.precision.digits > DOUBLE_DOUBLE_DIGITS:
        # Look again with all digits, where the close calls have needed them.
        known = np.isin(nodes, list(finest.store.points)) if finest is not engine else nodes > 0
        rows = np.flatnonzero(np.isin(earliest, earliest[known]))
        heights = finest.run(Jobs(shade=jobs.take(rows)), budget).shadows[:, rank]
        with localcontext(finest.precision.context):
            near = sizes[rows] * finest.precision.tie
            earliest[rows] = rows[_first_alike(earliest[rows], heights, 0 * rows, near)]
    shared = products[engine.space.inverses[turns], products[turns, inner[nodes]][earliest]]
    stays = engine.levels.keeps[moves["level"], products[moves["outer"], shared]]
    # A short cut within a cycle could leave it without a single fixed point.
    follows = np.append(False, parents[nodes[:-1]] == nodes[1:]) & (np.diff(nodes, prepend=0) == 1)
    cycles = np.cumsum(~follows)
    stays &= cycles != cycles[earliest]
    inner[nodes[stays]], parents[nodes[stays]] = shared[stays], parents[nodes[earliest[stays]]]


def _lifting(engine: Engine, flats: Ints, shadows: Floats) -> Ints:
    """The symmetry of each flat that lifts each shadow highest along the pole."""
    poles = [pole(k) for k in range(engine.space.rank)] @ engine.levels.group.matrices
    turns, step = np.zeros(len(flats), dtype=int), _MOST_CELLS // len(poles)
    for start in range(0, len(flats), step):
        some = slice(start, start + step)
        heights = np.einsum("ia,ga->ig", shadows[some], poles)  # BLAS would start its own threads.
        turns[some] = np.where(engine.levels.keeps[flats[some]], heights, -np.inf).argmax(axis=1)
    return turns


def _first_alike(kinds: Ints, high: Wides, low: Wides, near: Floats) -> Ints:
    """For each value, the first of its kind that no gap above `near` parts from it."""
    ranked = np.arange(len(kinds))
    for key in low, high, kinds:
        ranked = ranked[np.argsort(key[ranked], kind="stable")]
    gaps = (np.diff(high[ranked]) + np.diff(low[ranked])).astype(float)
    starts = np.append(True, (np.diff(kinds[ranked]) != 0) | (gaps > near[ranked[1:]]))
    first = np.empty_like(ranked)
    first[ranked] = np.minimum.reduceat(ranked, np.flatnonzero(starts))[np.cumsum(starts) - 1]
    return first
