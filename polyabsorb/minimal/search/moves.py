"""The points of M_T that join a chamber: the best move along a direction, a cycle's limit, a pump.

Letters of a flat V leave π_V x alone and forget the rest of x in the limit, so M ⊃ π_V M + M_V.
"""

import math

import numpy as np

from polyabsorb.minimal.search.point_lists import DOUBLE_ERROR, applied, new_nodes, turned
from polyabsorb.minimal.search.tables import NONE, ORIGIN, Scratch, Space, Store
from polyabsorb.minimal.search.walks import farthest, height, walk
from polyabsorb.minimal.search.wide import Wide, narrow, rough, wide
from polyabsorb.runtime.compiled import helper

LONGEST_CYCLE = 600
"""Moves looked back on. A longer cycle is still approached, by its iterates."""
_CYCLES_TRIED = 3
"""Of those that promise a gain, the shortest."""


@helper
def projected(space: Space, move: np.void, x: Wide) -> Wide:
    """The linear part of a move, before its `outer`."""
    return applied(space.projectors, move["flat"], turned(space.matrices, move["inner"], x))


@helper
def moved(space: Space, store: Store, node: int, x: Wide) -> Wide:
    move = store.nodes[node]
    inside = projected(space, move, x) + store.points[move["seed"]]
    return turned(space.matrices, move["outer"], inside)


@helper
def set_move(
    space: Space, store: Store, node: int, seed: int, outer: int, parent: int, element: int
) -> None:
    """Make the node outer·seed plus the projection of element·parent along that seed's flat."""
    move = store.nodes[node]
    move["seed"], move["flat"], move["outer"] = seed, store.nodes[seed]["level"], outer
    move["parent"], move["inner"] = parent, space.products[space.inverses[outer], element]


@helper
def copy_move(store: Store, node: int, source: int) -> None:
    move, old = store.nodes[node], store.nodes[source]
    move["flat"], move["seed"] = old["flat"], old["seed"]
    move["outer"], move["inner"], move["parent"] = old["outer"], old["inner"], old["parent"]


@helper
def set_step(space: Space, store: Store, node: int, letter: int, parent: int, element: int) -> None:
    """Make the node the image of element·parent under a letter."""
    line = space.wider[0, letter // 2]
    level, outer = space.levels[line["level"]], line["carrier"]
    if space.letters[outer, level["basis"][0]] != letter:
        outer = space.products[len(space.products) // 2, outer]
    set_move(space, store, node, line["level"] + 1, outer, parent, element)


@helper
def along_flat(space: Space, level: int, carrier: int, x: Wide) -> Wide:
    local = turned(space.matrices, space.inverses[carrier], x)
    return turned(space.matrices, carrier, applied(space.projectors, level, local))


@helper
def best_move(
    space: Space, store: Store, scratch: Scratch, job: np.void, u: Wide, node: int
) -> None:
    """Make the node the farthest move along u, starting from the image that the job offers.

    The flats tried are those that the last letters of the best word span. On a tie the larger wins,
    so that equal points get equal moves.
    """
    own, matrices, products = job["chamber"], space.matrices, space.products
    set_step(space, store, node, job["letter"], job["node"], job["element"])
    move, best = store.nodes[node], moved(space, store, node, store.points[job["node"]])
    level, carrier, top = move["flat"], move["outer"], space.levels[move["level"]]["rank"]
    near = space.tie * math.sqrt(rough(best, best))
    while True:
        across = along_flat(space, level, carrier, u)
        chamber, element = walk(space, job["home"], job["element"], across, NONE)
        parent, element = farthest(space, store, scratch, chamber, element, across, own)
        chamber, outer = walk(space, space.levels[level]["first_chamber"], carrier, u, own)
        seed, outer = farthest(space, store, scratch, chamber, outer, u, NONE)
        x = along_flat(space, level, carrier, turned(matrices, element, store.points[parent]))
        x = x + turned(matrices, outer, store.points[seed])
        if narrow(u @ (x - best)) >= -near:
            best = x
            set_move(space, store, node, seed, outer, parent, element)
        reached, earlier, element = level, move["parent"], products[move["outer"], move["inner"]]
        for _ in range(LONGEST_CYCLE):
            if earlier == ORIGIN or level != reached or space.levels[level]["rank"] + 1 == top:
                break
            old = store.nodes[earlier]
            element, flat = products[element, old["outer"]], space.levels[old["flat"]]
            for k in range(flat["rank"]):
                if space.levels[level]["rank"] + 1 == top:
                    break
                letter = space.letters[products[space.inverses[carrier], element], flat["basis"][k]]
                wider = space.wider[level + 1, letter // 2]
                level, carrier = wider["level"], products[carrier, wider["carrier"]]
            earlier, element = old["parent"], products[element, old["inner"]]
        if level == reached:
            break
    store.points[node] = best


@helper
def best_cycle(
    space: Space, store: Store, scratch: Scratch, listed: np.void, u: Wide, new: int
) -> int:
    """The new node, or the limit of a cycle through it if that is farther. NONE for lack of room.

    Where an image of the new point would serve one of its ancestors better than the parent it
    has, the moves from there on can be repeated for ever.
    """
    path, point, negative = scratch.path, store.points[new], len(space.matrices) // 2
    limit, direction, node, tried, laps, length, closing = point, u, new, 0, 0, 0, 0
    near = space.tie * math.sqrt(rough(point, point))
    size = math.sqrt(rough(u, u)) * max(math.sqrt(rough(point, point)), listed["radius"])
    stabiliser = space.stabilisers[listed["stabiliser"] : listed["stabiliser"] + listed["order"]]
    for k in range(len(stabiliser)):
        scratch.images[k] = turned(space.matrices, stabiliser[k], point)
    for depth in range(LONGEST_CYCLE):
        move, path[depth] = store.nodes[node], node
        if move["parent"] == ORIGIN or tried == _CYCLES_TRIED or laps == 2:
            break
        direction = turned(space.matrices, space.inverses[move["outer"]], direction)
        direction = applied(space.projectors, move["flat"], direction)
        direction = turned(space.matrices, space.inverses[move["inner"]], direction)
        turn, rival = 0, store.points[move["parent"]]
        floor, gain = rough(direction, rival) - DOUBLE_ERROR * size, near
        for k in range(len(stabiliser)):
            rise, element = rough(direction, scratch.images[k]), stabiliser[k]
            if abs(rise) >= floor:
                image = scratch.images[k] if rise > 0 else -scratch.images[k]
                lead = narrow(direction @ (image - rival))
                if lead > gain:
                    gain, turn = lead, element if rise > 0 else space.products[negative, element]
        if gain > near:
            tried += 1
            x = fixed_point(space, store, scratch, depth + 1, turn)
            if rough(x, x) > 0 and narrow(u @ (x - limit)) > near:
                limit, length, closing = x, depth + 1, turn
        laps, node = laps + (move["parent"] >= node), move["parent"]
    if length == 0:
        return new
    first = new_nodes(store, length, store.nodes[new]["level"], store.nodes[new]["maker"])
    if first != NONE:
        for k in range(length):
            copy_move(store, first + k, path[k])
            store.nodes[first + k]["parent"] = first + (k + 1) % length
        last = store.nodes[first + length - 1]
        last["inner"] = space.products[last["inner"], closing]
        fill_cycle(space, store, first, length, limit)
    return first


@helper
def fill_cycle(space: Space, store: Store, first: int, length: int, limit: Wide) -> None:
    store.points[first] = limit
    for node in range(first + length - 1, first, -1):
        store.points[node] = moved(space, store, node, store.points[store.nodes[node]["parent"]])


@helper
def fixed_point(space: Space, store: Store, scratch: Scratch, length: int, closing: int) -> Wide:
    """Of the element `closing`, then the path's moves from its last back; 0 unless there is just
    one in the level's flat."""
    d, columns, level = space.rank, scratch.columns, store.nodes[scratch.path[0]]["level"]
    x = rest = store.points[ORIGIN]
    for k in range(d):
        columns[k] = turned(space.matrices, closing, space.axes[k] - space.projectors[level, k])
    for depth in range(length - 1, -1, -1):
        move = store.nodes[scratch.path[depth]]
        rest = moved(space, store, scratch.path[depth], rest)
        for k in range(d):
            columns[k] = turned(space.matrices, move["outer"], projected(space, move, columns[k]))
    for k in range(d):
        columns[k], columns[d + k] = space.axes[k] - columns[k], space.axes[k]
    for k in range(d):  # Gaussian elimination; column d + k records what column k is made of.
        column, row = columns[k], 0
        for other in range(d):
            row = other if abs(narrow(column[other])) > abs(narrow(column[row])) else row
        if not abs(narrow(column[row])) > space.escape:
            return store.points[ORIGIN]
        for later in range(k + 1, d):
            share = columns[later][row] / column[row]
            columns[later] = columns[later] - share * column
            columns[d + later] = columns[d + later] - share * columns[d + k]
        share = rest[row] / column[row]
        rest, x = rest - share * column, x + share * columns[d + k]
    return x


@helper
def pump(space: Space, store: Store, scratch: Scratch, job: np.void, maker: int) -> bool:
    """The cycle "move within a hyperplane, then step along t", for the best t: two new nodes."""
    plane, carrier, start = job["hyperplane"], job["carrier"], job["start"]
    first = new_nodes(store, 2, space.chambers[start]["level"], maker)
    if first == NONE:
        return False
    normal = _normal(space, store, space.chambers[start]["level"], plane, carrier)
    inside, highest = space.levels[plane]["first_chamber"], -1.0
    for t in range(space.sides.shape[1]):
        own = space.letters[space.inverses[carrier], 2 * t] // 2
        if space.sides[start, t] == 0 or space.sides[inside, own] != 0:
            continue
        letter = 2 * t + (height(normal, space.units[2 * t]) < 0)
        back = space.units[letter ^ 1]
        chamber, outer = walk(space, inside, carrier, back, NONE)
        seed, outer = farthest(space, store, scratch, chamber, outer, back, NONE)
        z = turned(space.matrices, outer, store.points[seed])
        reach = _reach(space, z, normal, letter)
        if narrow(reach) > highest:
            highest, store.points[first] = narrow(reach), z + reach * normal
            set_move(space, store, first, seed, outer, first + 1, 0)
            set_step(space, store, first + 1, letter, first, 0)
    fill_cycle(space, store, first, 2, store.points[first])
    job["pump"] = first
    return True


@helper
def _normal(space: Space, store: Store, level: int, plane: int, carrier: int) -> Wide:
    """Within the level's flat, the unit normal of the image of a hyperplane under the carrier."""
    normal = store.points[ORIGIN]
    for k in range(space.levels[level]["rank"]):
        rest = along_flat(space, plane, carrier, space.units[space.levels[level]["basis"][k]])
        normal = rest if rough(rest, rest) > rough(normal, normal) else normal
    return along_flat(space, plane, carrier, wide(1 / math.sqrt(rough(normal, normal))) * normal)


@helper
def _reach(space: Space, z: Wide, normal: Wide, letter: int) -> Wide:
    """How far along the normal from its seed z the pump of the letter lies."""
    return ((space.vectors[letter] - z) @ space.units[letter]) / (normal @ space.units[letter])


@helper
def cycle_limit(space: Space, store: Store, scratch: Scratch, first: int, length: int) -> Wide:
    """The first point of a stored cycle. For a pump at the angle δ, elimination would lose a
    factor δ² of the precision, and its own formula loses only δ."""
    move, step = store.nodes[first], store.nodes[first + length - 1]
    line, plane = space.levels[step["flat"]], space.levels[move["flat"]]
    if (
        length == 2
        and line["rank"] == 1
        and plane["rank"] + 1 == space.levels[move["level"]]["rank"]
        and space.inverses[move["outer"]] == move["inner"]
        and space.inverses[step["outer"]] == step["inner"]
    ):
        normal = _normal(space, store, move["level"], move["flat"], move["outer"])
        z = turned(space.matrices, move["outer"], store.points[move["seed"]])
        letter = space.letters[step["outer"], line["basis"][0]]
        if abs(narrow(normal @ space.units[letter])) > space.escape:
            return z + _reach(space, z, normal, letter) * normal
    for k in range(length):
        scratch.path[k] = first + k
    return fixed_point(space, store, scratch, length, 0)
