"""The inner side: which point each node should build its own from.

Each node picks one vector t and one member of that row's cone; its point becomes
π_t (the member's point) ± t, which greedy reaches whenever it reaches the member's point.
"""

import math
from typing import NamedTuple

import numpy as np

from polyabsorb.absorbing.solver.geometry import Geometry
from polyabsorb.absorbing.solver.template import Rows, Template
from polyabsorb.arrays import Floats, Ints
from polyabsorb.compiled import in_chunks, lean_kernel


class Arrows(NamedTuple):
    """Node i takes the point of `nodes[i]`, moves it by `elements[i]`, and steps with `vectors[i]`."""

    vectors: Ints
    nodes: Ints
    elements: Ints


def inner_arrows(geo: Geometry, template: Template) -> Arrows:
    """Each node's best choice given the present points."""
    size, rank = template.directions.shape
    arrows = Arrows(*np.zeros((3, size), dtype=np.int64))
    in_chunks(
        lambda start, stop: choose_arrows(geo, template, arrows, start, stop, np.empty((2, rank))),
        size,
        4096,
    )
    return arrows


def outer_arrows(template: Template, random: np.random.Generator | None) -> Arrows:
    """The outer set's policy, with the heaviest member of each cone, or one drawn by weight."""
    size, count = template.gains.shape
    rows = template.rows.take(np.arange(size) * count + template.policy)
    luck = 1.0 if random is None else random.random(rows.weights.shape)
    member = (rows.weights * luck).argmax(axis=1)
    nodes, elements = (array[np.arange(size), member].astype(np.int64) for array in rows[:2])
    return Arrows(template.policy.copy(), np.maximum(nodes, 0), elements)


@lean_kernel
def best_in_cone(
    geo: Geometry, template: Template, rows: Rows, row: int, target: Floats
) -> tuple[float, int]:
    """How far the best point of the cone's members reaches along `target`, and which member."""
    best, member = -math.inf, 0
    for k in range(rows.nodes.shape[1]):
        node, element = rows.nodes[row, k], rows.elements[row, k]
        if node >= 0:
            reach = 0.0
            for a in range(len(target)):
                for b in range(len(target)):
                    reach += target[a] * geo.matrices[element, a, b] * template.points[node, b]
            if reach > best:
                best, member = reach, k
    return best, member


@lean_kernel
def choose_arrows(
    geo: Geometry, template: Template, arrows: Arrows, start: int, stop: int, work: Floats
) -> None:
    count, rank = geo.units.shape
    rows = template.rows
    for i in range(start, stop):
        best = -math.inf
        for turn in range(count):
            t = (template.policy[i] + turn) % count
            row, ceiling = i * count + t, template.gains[i, t]
            if ceiling == 0:
                continue
            for k in range(rank - 1):
                if rows.weights[row, k] > 0:
                    ceiling += rows.weights[row, k] * template.offsets[rows.nodes[row, k]]
            if ceiling < best:
                continue
            along = 0.0
            for a in range(rank):
                along += template.directions[i, a] * geo.units[t, a]
            for a in range(rank):
                work[0, a] = template.directions[i, a] - along * geo.units[t, a]
            reach, member = best_in_cone(geo, template, rows, row, work[0])
            if reach + template.gains[i, t] > best:
                best, arrows.vectors[i] = reach + template.gains[i, t], t
                arrows.nodes[i], arrows.elements[i] = (
                    rows.nodes[row, member],
                    rows.elements[row, member],
                )


@lean_kernel
def interpolation_errors(
    geo: Geometry, template: Template, rows: Rows, targets: Floats, errors: Floats
) -> None:
    """What each row's cone would overestimate even if its offsets were down at the inner points."""
    for k in range(len(errors)):
        total = 0.0
        for j in range(rows.nodes.shape[1]):
            if rows.weights[k, j] > 0:
                total += rows.weights[k, j] * template.reaches[rows.nodes[k, j]]
        errors[k] = total - best_in_cone(geo, template, rows, k, targets[k])[0]
