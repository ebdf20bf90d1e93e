"""The moves behind some of the search's points, through all levels, without the rest."""

import math
from dataclasses import dataclass
from decimal import Decimal, localcontext

import numpy as np

from polyabsorb.arithmetic.arrays import Ints
from polyabsorb.minimal.closure.nodes import ORIGIN
from polyabsorb.minimal.closure.search import VertexSearch
from polyabsorb.minimal.closure.stabiliser import keeping
from polyabsorb.minimal.closure.wide import Wides, decimals, floats

NO_NODE = -1


@dataclass(frozen=True, eq=False)
class Ancestry:
    """Node i of `levels[i]` is outer · (π (inner · parent) + seed), with π along the seed's flat.

    A line's node is its vector and has NO_NODE for a seed; the origin as a parent is NO_NODE too.
    """

    levels: Ints
    outer: Ints
    seeds: Ints
    inner: Ints
    parents: Ints
    wanted: Ints  # the nodes that were asked for
    letters: dict[int, Ints]  # the vectors of each level's flat
    bases: Ints  # (levels, d) independent ones among them, then −1
    points: Wides  # (nodes, d)
    digits: int  # to which the points are right


def ancestry(search: VertexSearch, nodes: Ints, *, shared: bool = False) -> Ancestry:
    """`nodes` are numbered through all levels, as seeds are. A proof needs parents `shared`."""
    levels = [search.levels[number] for number in sorted(search.levels)]
    sizes = np.array([level.used for level in levels])
    moves = np.concatenate([level.nodes.moves[: level.used] for level in levels])
    owners, first = (
        np.repeat(sorted(search.levels), sizes),
        np.repeat(np.cumsum(sizes) - sizes, sizes),
    )
    parents = np.where(moves["parent"] == ORIGIN, NO_NODE, moves["parent"] + first)
    seeds = np.where(search.flats.ranks[owners] == 1, NO_NODE, moves["seed"])
    inner = moves["inner"].astype(np.int64)
    needed = _needed(nodes, parents, seeds)
    points = np.concatenate([level.index.points[: level.used] for level in levels])
    if shared:
        _share_parents(
            search, needed[parents[needed] != NO_NODE], owners, moves, points, inner, parents
        )
        needed = _needed(nodes, parents, seeds)

    def renumbered(old: Ints) -> Ints:
        return np.where(old == NO_NODE, NO_NODE, np.searchsorted(needed, old))

    return Ancestry(
        levels=owners[needed],
        outer=moves["outer"][needed],
        seeds=renumbered(seeds[needed]),
        inner=inner[needed],
        parents=renumbered(parents[needed]),
        wanted=renumbered(nodes),
        letters={k: search.levels[k].nodes.letters for k in np.unique(owners[needed]).tolist()},
        bases=search.flats.bases,
        points=points[needed],
        digits=round(-math.log10(search.setting.tolerances.escape)),
    )


def _needed(nodes: Ints, parents: Ints, seeds: Ints) -> Ints:
    needed = np.zeros(len(parents), dtype=bool)
    while len(nodes):
        needed[nodes] = True
        nodes = np.unique(np.concatenate([parents[nodes], seeds[nodes]]))
        nodes = nodes[(nodes != NO_NODE) & ~needed[nodes]]
    return np.flatnonzero(needed)


def _share_parents(
    search: VertexSearch,
    nodes: Ints,
    owners: Ints,
    moves: np.ndarray,
    points: Wides,
    inner: Ints,
    parents: Ints,
) -> None:
    """Give nodes whose parents cast the same shadow the parent of the earliest of them.

    The checker can then see from the moves alone that they lie on one face.
    """
    setting, products = search.setting, search.setting.group.products
    laps = _cycle_numbers(nodes, parents)
    order = np.lexsort((nodes, moves["level"][nodes], owners[nodes]))
    kinds = owners[nodes][order] * len(search.flats.ranks) + moves["level"][nodes][order]
    with localcontext(search.precision.context):
        matrices = decimals(setting.group.matrices)
        for alike in np.split(nodes[order], np.flatnonzero(np.diff(kinds)) + 1):
            if len(alike) < 2:
                continue
            own, flat = search.levels[owners[alike[0]]], moves["level"][alike[0]]
            pole = decimals(setting.projectors[flat]) @ decimals(own.index.pole)
            turns = keeping(setting, flat, search.levels[flat].nodes.letters)
            sources = points[parents[alike]]
            shadows = np.einsum(
                "iab,ib->ia", floats(setting.group.matrices)[inner[alike]], floats(sources)
            )
            turn = turns[
                (shadows @ (floats(pole) @ floats(setting.group.matrices[turns])).T).argmax(axis=1)
            ]
            placed = products[turn, inner[alike]]
            used, place = np.unique(placed, return_inverse=True)
            heights = ((pole @ matrices[used])[place] * decimals(sources)).sum(axis=1)
            ranked = np.argsort(heights, kind="stable")
            apart = np.diff(heights[ranked]) > Decimal(setting.tolerances.tie * own.radius / 100)
            starts = np.flatnonzero(np.append(True, apart))
            earliest = np.empty_like(ranked)
            earliest[ranked] = np.minimum.reduceat(ranked, starts)[np.cumsum(np.append(0, apart))]
            shared = products[setting.inverses[turn], placed[earliest]]
            stays = np.isin(
                products[moves["outer"][alike], shared],
                keeping(setting, owners[alike[0]], own.nodes.letters),
            )
            # A short cut within a cycle could leave it without a single fixed point.
            stays &= (laps[alike] == NO_NODE) | (laps[alike] != laps[alike[earliest]])
            inner[alike[stays]] = shared[stays]
            parents[alike[stays]] = parents[alike[earliest[stays]]]


def _cycle_numbers(nodes: Ints, parents: Ints) -> Ints:
    """The first node of the cycle that each node is on. The search writes a cycle as one run."""
    numbers = np.full(len(parents), NO_NODE)
    for node in nodes[parents[nodes] > nodes].tolist():
        numbers[node] = numbers[node + 1] = node if numbers[node] == NO_NODE else numbers[node]
    return numbers
