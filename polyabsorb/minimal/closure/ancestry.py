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
_SAME_SHADOW = 0.01
"""Of the tie tolerance. A shadow that is wrongly shared fails the check; one missed slows it."""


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
    cycles = _cycle_numbers(nodes, parents)
    nodes = nodes[np.lexsort((nodes, moves["level"][nodes], owners[nodes]))]
    changes = (np.diff(owners[nodes]) != 0) | (np.diff(moves["level"][nodes]) != 0)
    with localcontext(search.precision.context):
        matrices = decimals(setting.group.matrices)
        for alike in np.split(nodes, np.flatnonzero(changes) + 1):
            if len(alike) < 2:
                continue
            owner, flat = owners[alike[0]], moves["level"][alike[0]]
            turn, heights = _shadow_heights(
                search, matrices, flat, inner[alike], points[parents[alike]]
            )
            same = Decimal(_SAME_SHADOW * setting.tolerances.tie * search.levels[owner].radius)
            earliest = _first_near(heights, same)
            shared = products[setting.inverses[turn], products[turn, inner[alike]][earliest]]
            allowed = keeping(setting, owner, search.levels[owner].nodes.letters)
            stays = np.isin(products[moves["outer"][alike], shared], allowed)
            # A short cut within a cycle could leave it without a single fixed point.
            stays &= (cycles[alike] == NO_NODE) | (cycles[alike] != cycles[alike[earliest]])
            inner[alike[stays]] = shared[stays]
            parents[alike[stays]] = parents[alike[earliest[stays]]]


def _shadow_heights(
    search: VertexSearch, matrices: Wides, flat: int, elements: Ints, points: Wides
) -> tuple[Ints, Wides]:
    """For each element's image of its point: the symmetry of the flat that lifts its shadow along
    the flat highest towards the pole, and that height, which tells the shadows' orbits apart."""
    setting, level = search.setting, search.levels[flat]
    pole = decimals(setting.projectors[flat]) @ decimals(level.index.pole)
    turns, coarse = keeping(setting, flat, level.nodes.letters), floats(setting.group.matrices)
    images = np.einsum("iab,ib->ia", coarse[elements], floats(points))
    turn = turns[(images @ (floats(pole) @ coarse[turns]).T).argmax(axis=1)]
    used, place = np.unique(setting.group.products[turn, elements], return_inverse=True)
    return turn, ((pole @ matrices[used])[place] * decimals(points)).sum(axis=1)


def _first_near(values: Wides, gap: Decimal) -> Ints:
    """For each value, the first of those that no larger gap parts from it."""
    ranked = np.argsort(values, kind="stable")
    starts = np.append(True, np.diff(values[ranked]) > gap)
    first = np.empty_like(ranked)
    first[ranked] = np.minimum.reduceat(ranked, np.flatnonzero(starts))[np.cumsum(starts) - 1]
    return first


def _cycle_numbers(nodes: Ints, parents: Ints) -> Ints:
    """The first node of the cycle that each node is on. The search writes a cycle as one run."""
    numbers = np.full(len(parents), NO_NODE)
    for node in nodes[parents[nodes] > nodes].tolist():
        numbers[node] = numbers[node + 1] = node if numbers[node] == NO_NODE else numbers[node]
    return numbers
