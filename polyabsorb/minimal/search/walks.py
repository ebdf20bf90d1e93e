"""The walk to the chamber that a direction lies in, and the farthest point there."""

import math

from polyabsorb.minimal.search.point_lists import farthest_on, in_slot, turned
from polyabsorb.minimal.search.tables import NONE, ORIGIN, Scratch, Space, Store
from polyabsorb.minimal.search.wide import Wide, narrow, rough
from polyabsorb.runtime.compiled import helper

_CLEAR = 1e-12
"""An inner product of vectors of about unit length is trusted in doubles if it is above this."""


@helper
def height(u: Wide, unit: Wide) -> float:
    """An inner product whose sign is right."""
    value = rough(u, unit)
    return value if abs(value) > _CLEAR else narrow(u @ unit)


@helper
def walk(space: Space, chamber: int, element: int, u: Wide, hint: int) -> tuple[int, int]:
    """From the image of a chamber under an element to such an image that holds u.

    Where u lies on a wall, it takes the side that the chamber `hint` is on, or else stays.
    """
    for _ in range(space.sides.shape[1]):
        record, crossed, lowest = space.chambers[chamber], NONE, -space.tie
        for wall in range(record["first_wall"], record["last_wall"]):
            letter = space.letters[element, space.walls[wall]["letter"]]
            above = height(u, space.units[letter])
            if above < lowest:
                crossed, lowest = wall, above
            elif crossed == NONE and hint != NONE and above <= space.tie:
                crossed = wall if (space.sides[hint, letter // 2] > 0) == letter % 2 else NONE
        if crossed == NONE:
            break
        chamber = space.walls[crossed]["behind"]
        element = space.products[element, space.walls[crossed]["element"]]
    return chamber, element


@helper
def farthest(
    space: Space, store: Store, scratch: Scratch, chamber: int, element: int, u: Wide, own: int
) -> tuple[int, int]:
    """Of a chamber's image under an element, the point highest along u: a node and an element.

    Only of its `own` chamber does a thread see the newest points.
    """
    listed = store.lists[chamber] if chamber == own else store.snapshot[chamber]
    if listed["count"] == 0:
        return ORIGIN, element
    local = turned(space.matrices, space.inverses[element], u)
    slot = farthest_on(space, store, scratch, listed, local, NONE, math.inf)[0]
    node, turn, _ = in_slot(space, store, listed, slot)
    return node, space.products[element, turn]
