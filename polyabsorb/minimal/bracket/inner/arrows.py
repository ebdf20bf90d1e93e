"""The inner side: which point each node should build its own from.

Each node picks one vector t and one member of that row's cone; its point becomes
π_t (the member's point) ± t, which greedy reaches whenever it reaches the member's point.
"""

import math
from typing import NamedTuple

import numpy as np

from polyabsorb.arithmetic.arrays import Floats, Ints
from polyabsorb.minimal.bracket.geometry import Geometry, projected
from polyabsorb.minimal.bracket.index import Index, farthest_images
from polyabsorb.minimal.bracket.small import dot, multiply
from polyabsorb.minimal.bracket.template import Rows, Template
from polyabsorb.runtime.compiled import in_chunks, lean_kernel

_BETTER = 1 + 1e-12
"""A point from the index must beat the cone's by more than rounding, or ties would churn."""
_NODES_A_CHUNK = 4096
"""Milliseconds of work: long beside a hand-over between threads, short for Ctrl-C."""


class Arrows(NamedTuple):
    """Node i moves the point of `nodes[i]` by `elements[i]`, then steps with `vectors[i]`."""

    vectors: Ints
    nodes: Ints
    elements: Ints


def inner_arrows(geo: Geometry, template: Template, index: Index | None) -> Arrows:
    """Each node's best choice among its cones' members and, with an index of them, all points."""
    chosen = Arrows(*np.zeros((3, template.size), dtype=np.int64))

    def work(start: int, stop: int) -> None:
        target, point = np.empty((2, geo.units.shape[1]))
        _choose_arrows(geo.units, geo.matrices, template, chosen, start, stop, target, point)

    in_chunks(work, template.size, _NODES_A_CHUNK)
    if index is None:
        return chosen
    everyone = np.arange(template.size)
    targets = projected(geo, template.directions, chosen.vectors)
    best = (
        _reaches(geo, template, targets, chosen.nodes, chosen.elements)
        + template.gains[everyone, chosen.vectors]
    )
    for some, vectors in (
        (everyone, chosen.vectors.copy()),
        (np.flatnonzero(chosen.vectors != template.policy), template.policy),
    ):
        along, gains = vectors[some], template.gains[some, vectors[some]]
        targets = projected(geo, template.directions[some], along)
        nodes, elements = farthest_images(geo, index, targets, along, best[some] * _BETTER - gains)
        better = nodes >= 0
        for column, found in zip(chosen, (along, nodes, elements), strict=True):
            column[some[better]] = found[better]
        best[some[better]] = (_reaches(geo, template, targets, nodes, elements) + gains)[better]
    return chosen


def outer_arrows(template: Template, random: np.random.Generator | None) -> Arrows:
    """The outer set's policy, with the heaviest member of each cone, or one drawn by weight."""
    size, count = template.gains.shape
    rows = template.rows.take(np.arange(size) * count + template.policy)
    luck = 1.0 if random is None else random.random(rows.weights.shape)
    member = (rows.weights * luck).argmax(axis=1)
    nodes, elements = (array[np.arange(size), member].astype(np.int64) for array in rows[:2])
    return Arrows(template.policy.copy(), np.maximum(nodes, 0), elements * (nodes >= 0))


def best_points(
    geo: Geometry, template: Template, index: Index, targets: Floats, along: Ints, cones: Rows
) -> tuple[Ints, Ints, Floats]:
    """The node and element of the point that is farthest along each target, and how far it is."""
    members = cones.nodes.T, cones.elements.T * (cones.nodes.T >= 0)
    reaches = np.array(
        [_reaches(geo, template, targets, *member) for member in zip(*members, strict=True)]
    )
    best = reaches.argmax(axis=0), np.arange(len(targets))
    nodes, elements = farthest_images(geo, index, targets, along, reaches[best] * _BETTER)
    nodes, elements = np.where(nodes >= 0, [nodes, elements], [members[0][best], members[1][best]])
    return nodes, elements, _reaches(geo, template, targets, nodes, elements)


def _reaches(
    geo: Geometry, template: Template, targets: Floats, nodes: Ints, elements: Ints
) -> Floats:
    moved = np.einsum("iab,ib->ia", geo.matrices[elements], template.points[nodes])
    return np.where(nodes >= 0, np.einsum("ia,ia->i", targets, moved), -np.inf)


@lean_kernel
def _choose_arrows(
    units: Floats,
    matrices: Floats,
    template: Template,
    arrows: Arrows,
    start: int,
    stop: int,
    target: Floats,
    point: Floats,
) -> None:
    count, rank = units.shape
    rows = template.rows
    for i in range(start, stop):
        best = -math.inf
        for turn in range(count):
            t = (template.policy[i] + turn) % count
            row, gain = i * count + t, template.gains[i, t]
            ceiling = gain
            for k in range(rank - 1):
                ceiling += rows.weights[row, k] * template.offsets[max(rows.nodes[row, k], 0)]
            if gain == 0 or ceiling < best:
                continue
            along = dot(template.directions[i], units[t])
            for a in range(rank):
                target[a] = template.directions[i, a] - along * units[t, a]
            for k in range(rank - 1):
                node, element = rows.nodes[row, k], rows.elements[row, k]
                if node >= 0:
                    multiply(matrices[element], template.points[node], 1.0, point)
                    if gain + dot(target, point) > best:
                        best = gain + dot(target, point)
                        arrows.vectors[i], arrows.nodes[i], arrows.elements[i] = t, node, element
