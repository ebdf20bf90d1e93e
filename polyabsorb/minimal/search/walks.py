"""Symmetries and projections of a vector, and the walk to the chamber that a direction lies in."""

import math

from polyabsorb.minimal.search.shelves import farthest_on
from polyabsorb.minimal.search.tables import NONE, ORIGIN, Scratch, Space, Store
from polyabsorb.minimal.search.wide import Wide, Wides, narrow, rough
from polyabsorb.runtime.compiled import helper

_CLEAR = 1e-12
"""An inner product of vectors of about unit length is trusted in doubles if it is above this."""


@helper
def applied(matrices: Wides, which: int, x: Wide) -> Wide:
    total = x[0] * matrices[which, 0]
    for k in range(1, matrices.shape[1]):
        total = total + x[k] * matrices[which, k]
    return total


@helper
def turned(matrices: Wides, element: int, x: Wide) -> Wide:
    if element == 0:
        return x
    return -x if 2 * element == len(matrices) else applied(matrices, element, x)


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
) -> int:
    """The node of a chamber whose image under the element is highest along u.

    Only of its `own` chamber does a thread see the newest points.
    """
    shelf = store.shelves[chamber] if chamber == own else store.seen[chamber]
    if shelf["count"] == 0:
        return ORIGIN
    local = turned(space.matrices, space.inverses[element], u)
    return farthest_on(store, scratch, shelf, local, NONE, math.inf)[0]
