"""A far point of M_W along a direction u, by a beam over h(u) ≥ h_V(u) + h(π_V u).

Each step takes a flat V out of the direction, and gains what V's known points reach along it. A
path ends at a known point of W. Read backwards, it is a run of moves x ↦ π_V x + z from that point.
"""

from typing import NamedTuple

import numpy as np

from polyabsorb.arithmetic.arrays import Floats, Ints
from polyabsorb.minimal.bracket.group import Group, composed, negated
from polyabsorb.minimal.bracket.points import (
    Points,
    add_move,
    apply,
    dot,
    farthest_known,
    project_along,
)
from polyabsorb.minimal.bracket.promising import NONE, PromisingFlats
from polyabsorb.runtime.compiled import helper

STEP = np.dtype(
    [
        ("before", "i8"),  # the step that it follows
        ("seed", "i8"),  # z is the image of this point under `carrier`
        ("carrier", "i8"),
        ("gained", "f8"),  # by all steps up to this one
        ("score", "f8"),  # with the best known point at the end
    ]
)
LONGEST_PATH = 400
_MOST_LINES = 128
"""Of more lines, a step tries only some, with evenly spread angles."""
_LEAST_GAIN = 1e-9
_SAME = 1e-12
"""Of the squared distance between two directions, relative to their squared norm."""


class Beam(NamedTuple):
    """Room for one search at a time."""

    width: int  # 0 for no search
    progress: float  # the share by which a longer path, or a climb, must be better
    steps: np.ndarray
    directions: Floats  # what each step leaves of u
    cloud: Floats  # (d, room) the points of W
    heights: Floats
    members: Ints  # of W
    cosines: Floats
    spare: Floats  # (3, d)


def make_beam(flats: PromisingFlats, width: int, progress: float, room: int) -> Beam:
    (count, rank), most = flats.units.shape, LONGEST_PATH * width + 1
    steps = np.zeros(most, STEP), np.zeros((most, rank))
    lists = np.zeros(count, int), np.zeros(count)
    cloud = np.zeros((rank, room)), np.zeros(room)
    return Beam(width, progress, *steps, *cloud, *lists, np.zeros((3, rank)))


@helper
def far_point(
    group: Group, flats: PromisingFlats, points: Points, beam: Beam, flat: int
) -> tuple[int, bool]:
    """Along `beam.directions[0]`: a point, and whether it is its negative that is far."""
    steps, last = beam.steps, 0
    if beam.width and flats.ranks[flat] > 1:
        last = _best_path(group, flats, points, beam, flat)
    point, height = farthest_known(points, flat, beam.directions[last])
    is_negated = height < 0
    points.moves[point]["last_use"] = points.n_used[0]
    while last:
        seed, carrier = steps[last]["seed"], steps[last]["carrier"]
        point = add_move(group, flats, points, point, is_negated, seed, carrier, beam.spare[0])
        last, is_negated = steps[last]["before"], False
    return point, is_negated


@helper
def _best_path(group: Group, flats: PromisingFlats, points: Points, beam: Beam, flat: int) -> int:
    """Its last step. The steps from `start` to `end` are the beam, and its offers follow them.

    It ends after twice as many steps without progress as the rank.
    """
    steps, rank, cloud = beam.steps, flats.ranks[flat], points.clouds[flat]
    for place in range(cloud["count"]):
        for k in range(len(beam.cloud)):
            beam.cloud[k, place] = points.coordinates[points.listed[cloud["start"] + place], k]
    members = beam.members[: _list_members(flats, flat, beam)]
    heights = beam.heights[: cloud["count"]]
    steps[0]["gained"], steps[0]["score"] = 0.0, _support(beam, beam.directions[0], heights)
    start, end, best, idle = 0, 1, 0, 0
    while idle < 2 * rank and start < end and end + beam.width < len(steps):
        offered = end
        for step in range(start, end):
            _sort_by_cosine(flats, beam, members, beam.directions[step])
            for t in members[:: 1 + len(members) // _MOST_LINES]:
                line, carrier = flats.covers[0, t], flats.carriers[0, t]
                offered = _offer(
                    group, flats, points, beam, heights, step, line, carrier, end, offered
                )
            # The flats to which the direction is most nearly orthogonal.
            lower, carrier = 0, 0
            for t in members:
                row = flats.rows[lower]
                if row == NONE or flats.ranks[lower] + 1 == rank:
                    break
                own = group.letters[group.inverses[carrier], 2 * t] // 2
                if flats.covers[row, own] != NONE:
                    lower = flats.covers[row, own]
                    carrier = composed(group, carrier, flats.carriers[row, own])
                    offered = _offer(
                        group, flats, points, beam, heights, step, lower, carrier, end, offered
                    )
        start, end, idle = end, offered, idle + 1
        for step in range(start, end):
            if steps[step]["score"] > steps[best]["score"] * (1 + beam.progress):
                best, idle = step, 0
            elif idle == 0 and steps[step]["score"] > steps[best]["score"]:
                best = step
    return best


@helper
def _offer(
    group: Group,
    flats: PromisingFlats,
    points: Points,
    beam: Beam,
    heights: Floats,
    before: int,
    lower: int,
    carrier: int,
    start: int,
    end: int,
) -> int:
    """Let the step by one flat join the offers from `start` to `end`. Return their new end."""
    steps, turned, rest = beam.steps, beam.spare[0], beam.spare[1]
    apply(group.matrices[group.inverses[carrier]], beam.directions[before], turned)
    seed, gain = farthest_known(points, lower, turned)
    if abs(gain) <= _LEAST_GAIN * steps[before]["score"]:
        return end
    project_along(flats, lower, turned)
    apply(group.matrices[carrier], turned, rest)
    gained = steps[before]["gained"] + abs(gain)
    score = gained + _support(beam, rest, heights)
    place, square = end if end < start + beam.width else start, dot(rest, rest)
    for other in range(start, end):
        apart = 0.0
        for k in range(len(rest)):
            apart += (rest[k] - beam.directions[other, k]) ** 2
        if apart <= _SAME * square:
            place = other
            break
        if place < end and steps[other]["score"] < steps[place]["score"]:
            place = other
    if place < end and score <= steps[place]["score"]:
        return end
    step = steps[place]
    step["before"], step["seed"], step["gained"], step["score"] = before, seed, gained, score
    step["carrier"] = carrier if gain > 0 else negated(group, carrier)
    for k in range(len(rest)):
        beam.directions[place, k] = rest[k]
    return max(end, place + 1)


@helper
def _support(beam: Beam, u: Floats, heights: Floats) -> float:
    """Of the cloud. It is laid out by coordinates, so that these loops are vectorised."""
    for place in range(len(heights)):
        heights[place] = 0.0
    for k in range(len(u)):
        share, row = u[k], beam.cloud[k]
        for place in range(len(heights)):
            heights[place] += share * row[place]
    top = 0.0
    for place in range(len(heights)):
        if abs(heights[place]) > top:
            top = abs(heights[place])
    return top


@helper
def _list_members(flats: PromisingFlats, flat: int, beam: Beam) -> int:
    count, rest = 0, beam.spare[0]
    for t in range(len(flats.units)):
        for k in range(len(rest)):
            rest[k] = flats.units[t, k]
        project_along(flats, flat, rest)
        if dot(rest, rest) < flats.least_sine**2:
            beam.members[count], count = t, count + 1
    return count


@helper
def _sort_by_cosine(flats: PromisingFlats, beam: Beam, members: Ints, u: Floats) -> None:
    """Shell's sort, as a lean kernel has none of NumPy's."""
    cosines, gap = beam.cosines, len(members)
    for place in range(len(members)):
        cosines[place] = abs(dot(u, flats.units[members[place]]))
    while gap > 1:
        gap = gap // 3 + 1 if gap > 2 else 1
        for done in range(gap, len(members)):
            t, cosine, place = members[done], cosines[done], done
            while place >= gap and cosines[place - gap] > cosine:
                members[place], cosines[place] = members[place - gap], cosines[place - gap]
                place -= gap
            members[place], cosines[place] = t, cosine
