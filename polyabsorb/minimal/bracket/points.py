"""The far points that are known, each with the move that makes it, in the far walks' arrays."""

from typing import NamedTuple

import numpy as np

from polyabsorb.arithmetic.arrays import Floats, Ints
from polyabsorb.minimal.bracket.group import Group
from polyabsorb.minimal.bracket.promising import NONE, PromisingFlats
from polyabsorb.runtime.compiled import helper

MOVE = np.dtype(
    [
        ("flat", "i4"),
        ("parent", "i4"),
        ("is_negated", "?"),
        ("letter", "i4"),
        ("seed", "i4"),
        ("carrier", "i4"),
        ("last_use", "i4"),
    ]
)
"""A point of M_W, for the `flat` W. Let z be the image of the point `seed` under `carrier`, and V
that of its flat. With a `parent` w it is π_V(±w) + z. Otherwise it is the pump of z and `letter`,
or that letter's vector if there is no seed."""

CLOUD = np.dtype([("start", "i8"), ("count", "i8"), ("room", "i8")])
"""Where in `listed` the points of one flat are. Each stands for its negative too."""

_SAME = 1e-20
"""Of the squared distance between two points, relative to their squared norm."""


class Points(NamedTuple):
    coordinates: Floats
    moves: np.ndarray
    n_used: Ints  # (1,) how many rows of those two
    clouds: np.ndarray
    listed: Ints


@helper
def dot(a: Floats, b: Floats) -> float:
    total = 0.0
    for k in range(len(a)):
        total += a[k] * b[k]
    return total


@helper
def project_along(flats: PromisingFlats, flat: int, x: Floats) -> None:
    for row in range(flats.ranks[flat]):
        axis = flats.axes[flat, row]
        along = dot(axis, x)
        for k in range(len(x)):
            x[k] -= along * axis[k]


@helper
def apply(matrix: Floats, x: Floats, image: Floats) -> None:
    for k in range(len(x)):
        image[k] = dot(matrix[k], x)


@helper
def farthest_known(points: Points, flat: int, u: Floats) -> tuple[int, float]:
    """The point with the greatest |⟨u, x⟩|, and ⟨u, x⟩."""
    cloud, best, top = points.clouds[flat], NONE, 0.0
    for place in range(cloud["start"], cloud["start"] + cloud["count"]):
        height = dot(u, points.coordinates[points.listed[place]])
        if best == NONE or abs(height) > abs(top):
            best, top = points.listed[place], height
    return best, top


@helper
def add_point(
    points: Points, flat: int, parent: int, is_negated: bool, letter: int, seed: int, carrier: int
) -> int:
    """Its coordinates are in the first free row. In a full cloud the longest unused gives way."""
    new, cloud = points.n_used[0], points.clouds[flat]
    x, oldest = points.coordinates[new], cloud["start"]
    square = dot(x, x)
    for place in range(cloud["start"], cloud["start"] + cloud["count"]):
        old, apart = points.listed[place], 0.0
        for k in range(len(x)):
            apart += (points.coordinates[old, k] - x[k]) ** 2
        if apart <= _SAME * square:
            points.moves[old]["last_use"] = new
            return old
        if points.moves[old]["last_use"] < points.moves[points.listed[oldest]]["last_use"]:
            oldest = place
    if cloud["count"] < cloud["room"]:
        oldest = cloud["start"] + cloud["count"]
        cloud["count"] += 1
    points.listed[oldest], points.n_used[0] = new, new + 1
    move = points.moves[new]
    move["flat"], move["parent"], move["is_negated"] = flat, parent, is_negated
    move["letter"], move["seed"], move["carrier"], move["last_use"] = letter, seed, carrier, new
    return new


@helper
def add_move(
    group: Group,
    flats: PromisingFlats,
    points: Points,
    parent: int,
    is_negated: bool,
    seed: int,
    carrier: int,
    spare: Floats,
) -> int:
    apply(group.matrices[group.inverses[carrier]], points.coordinates[parent], spare)
    project_along(flats, points.moves[seed]["flat"], spare)
    for k in range(len(spare)):
        spare[k] = (-spare[k] if is_negated else spare[k]) + points.coordinates[seed, k]
    apply(group.matrices[carrier], spare, points.coordinates[points.n_used[0]])
    for used in parent, seed:
        points.moves[used]["last_use"] = points.n_used[0]
    return add_point(points, points.moves[parent]["flat"], parent, is_negated, NONE, seed, carrier)
