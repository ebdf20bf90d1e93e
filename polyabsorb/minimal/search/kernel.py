"""The search's one kernel, and the kinds of job that it does.

Jobs come in tasks. A task is one thread's, and changes only its own chamber. So what a batch makes
does not depend on how many threads take its tasks, nor on their order.
"""

import math
from typing import NamedTuple

import numpy as np

from polyabsorb.arithmetic.arrays import Ints
from polyabsorb.minimal.search.moves import (
    best_cycle,
    best_move,
    copy_move,
    fill_cycle,
    fixed_point,
    moved,
    projected,
    pump,
)
from polyabsorb.minimal.search.shelves import (
    DOUBLE_ERROR,
    add_point,
    applied,
    drop_point,
    farthest_on,
    in_slot,
    make_room,
    new_nodes,
    turned,
)
from polyabsorb.minimal.search.simplex import ALL_CHAMBERS, separate, write_holders
from polyabsorb.minimal.search.tables import NONE, Scratch, Space, Store, take
from polyabsorb.minimal.search.walks import walk
from polyabsorb.minimal.search.wide import Wide, Wides, narrow, rough, wide, with_entry
from polyabsorb.runtime.compiled import helper, lean_kernel
from polyabsorb.runtime.references import by_address

PROJECT, BOUND, PUMP, LOCATE, PLACE, SIFT, OFFER, HOLD, SURROUND, EXPOSE, EVALUATE, SHADE = range(
    12
)
CHANGING, WITH_HOLDERS, WITH_VECTORS = (PLACE, SIFT, OFFER), (HOLD, SURROUND), (EXPOSE, SHADE)
DROPPED, SETTLED = -2, -1
"""The answers of SIFT, beside a letter whose slab the point is in."""
IS_WALL = 2
"""The size of a wall's sign in the table of BOUND."""
_MOST_POINTS_AN_OFFER = 1000
"""Each new point cuts off the offer's direction, so only rounding could make this many."""


class Batch(NamedTuple):
    kind: int
    serial: int  # of the first job
    jobs: np.ndarray  # JOB
    tasks: Ints  # (tasks, 2) each task's next job and its end
    taken: Ints  # (1,) the tasks that threads have begun
    signs: Ints  # (jobs, n) for BOUND
    holders: Ints  # (jobs, d + 1, 2) from HOLD and SURROUND
    vectors: Wides  # (jobs,) from EXPOSE and SHADE


def vertex_search(space: Space, store: Store, batch: Batch, scratch: Scratch) -> None:
    """Take tasks until none is left. One that finds the store full stops where it can go on."""
    tables = by_address(space), by_address(store), by_address(batch), by_address(scratch)
    task = take(batch.taken, 0, 1)
    while task < len(batch.tasks):
        row = batch.tasks[task, 0]
        while row < batch.tasks[task, 1] and _do(tables[0], tables[1], tables[2], tables[3], row):
            row += 1
        batch.tasks[task, 0] = row
        task = take(batch.taken, 0, 1)


@helper
def _do(space: Space, store: Store, batch: Batch, scratch: Scratch, row: int) -> bool:
    kind, job, maker = batch.kind, batch.jobs[row], batch.serial + row
    node, chamber = job["node"], job["chamber"]
    if kind == OFFER:
        return _offer(space, store, scratch, job, maker)
    if kind == SIFT:
        _sift(space, store, scratch, job)
    elif kind == PLACE:
        return _place(space, store, job, maker)
    elif kind == PUMP:
        job["node"] = new_nodes(store, 2, space.chambers[chamber]["level"], maker)
        if job["node"] == NONE:
            return False
        pump(space, store, scratch, job)
    elif kind == LOCATE:  # The chamber that the node is in, and the element that brings it there.
        x = store.points[node]
        chamber, element = walk(space, chamber, 0, wide(1 / math.sqrt(rough(x, x))) * x, NONE)
        job["chamber"], job["element"] = chamber, space.inverses[element]
    elif kind == PROJECT:
        _project(space, job["source"])
    elif kind == BOUND:
        _bound(space, store, scratch, batch.signs[row])
    elif kind == EVALUATE:
        _evaluate(space, store, scratch, node, job["source"])
    elif kind == SHADE:
        batch.vectors[row] = _shade(space, store, job)
    elif kind == EXPOSE:
        batch.vectors[row] = _expose(space, store, scratch, job)
    else:  # HOLD and SURROUND: the holders of an offer's shadow, or of all of it in the level.
        target, whole = _image(space, store, job), kind == SURROUND
        free = ALL_CHAMBERS if whole else job["letter"]
        gap, dual = separate(space, store, scratch, chamber, target, free, NONE)
        job["gap"] = gap if gap > 0 else -abs(narrow(dual[space.rank]))  # What was forgiven.
        write_holders(space, scratch, target, whole, batch.holders[row])
    return True


@helper
def _image(space: Space, store: Store, job: np.void) -> Wide:
    """The job's letter, applied to the image of its node under its element."""
    x, unit = (
        turned(space.matrices, job["element"], store.points[job["node"]]),
        space.units[job["letter"]],
    )
    return x - (x @ unit) * unit + space.vectors[job["letter"]]


@helper
def _place(space: Space, store: Store, job: np.void, maker: int) -> bool:
    """List the node's image under the job's element in the chamber."""
    node = new = job["node"]
    if not make_room(store, job["chamber"]):
        return False
    if job["element"] != 0:
        new = new_nodes(store, 1, store.nodes[node]["level"], maker)
        if new == NONE:
            return False
        copy_move(store, new, node)
        store.nodes[new]["outer"] = space.products[job["element"], store.nodes[node]["outer"]]
        store.points[new] = turned(space.matrices, job["element"], store.points[node])
    add_point(space, store, job["chamber"], new)
    job["node"] = new
    return True


@helper
def _sift(space: Space, store: Store, scratch: Scratch, job: np.void) -> None:
    """Drop the node if its chamber's other points and rays hold it; else find its deepest slab."""
    node, chamber = job["node"], job["chamber"]
    x, record, slot = store.points[node], space.chambers[chamber], store.nodes[node]["slot"]
    if separate(space, store, scratch, chamber, x, NONE, slot)[0] == 0:
        drop_point(store, node)
        job["answer"] = DROPPED
        return
    norm, walls = store.nodes[node]["norm"], space.walls[record["first_wall"] : record["last_wall"]]
    job["answer"], deepest = SETTLED, space.escape * norm
    for k in range(len(walls) + space.sides.shape[1]):
        t = walls[k]["letter"] // 2 if k < len(walls) else k - len(walls)
        if k == len(walls) and job["answer"] != SETTLED:
            break
        if space.sides[chamber, t] != 0:
            letter = 2 * t + (space.sides[chamber, t] < 0)
            rest, unit = space.vectors[letter] - x, space.units[letter]
            if rough(rest, unit) > -DOUBLE_ERROR * norm and narrow(rest @ unit) > deepest:
                job["answer"], deepest = letter, narrow(rest @ unit)


@helper
def _offer(space: Space, store: Store, scratch: Scratch, job: np.void, maker: int) -> bool:
    """Add points to the chamber until it holds the image. From a neighbour, the shadow will do."""
    chamber, target = job["chamber"], _image(space, store, job)
    free = job["letter"] if job["answer"] == SETTLED else NONE
    for _ in range(_MOST_POINTS_AN_OFFER):
        gap, u = separate(space, store, scratch, chamber, target, free, NONE)
        if gap == 0:
            break
        new = new_nodes(store, 1, space.chambers[chamber]["level"], maker)
        if new == NONE or not make_room(store, chamber):
            return False
        best_move(space, store, scratch, job, u, new)
        new = best_cycle(space, store, scratch, store.shelves[chamber], u, new)
        if new == NONE:
            return False
        add_point(space, store, chamber, new)
    return True


@helper
def _expose(space: Space, store: Store, scratch: Scratch, job: np.void) -> Wide:
    """A direction inside the chamber in which the node leads. The job's gap is its margin."""
    node, chamber = store.nodes[job["node"]], job["chamber"]
    x, shelf = store.points[job["node"]], store.shelves[chamber]
    gap, u = separate(space, store, scratch, chamber, x, NONE, node["slot"])
    # The LP leaves out the node's own images. Turn its direction so that none is higher.
    turns = space.keeping[shelf["keeping"] + 1 : shelf["keeping"] + shelf["order"]]
    found = u
    for k in range(len(turns)):
        image = turned(space.matrices, turns[k], found)
        u = image if narrow(x @ (image - u)) > 0 else u
    # It may tie with them, or lie on walls. Leaning towards the node mends both.
    slot, error = farthest_on(space, store, scratch, shelf, x, NONE, 0.0)
    lead = narrow(x @ (in_slot(space, store, shelf, slot)[2] - x)) + error
    gap = min(gap, node["norm"])
    lean = gap / (2 * abs(lead) + gap * node["norm"]) if gap > 0 else 0.0
    job["gap"] = gap / (4 * shelf["radius"])
    for wall in range(space.chambers[chamber]["first_wall"], space.chambers[chamber]["last_wall"]):
        inside = narrow((u + wide(lean) * x) @ space.units[space.walls[wall]["letter"]])
        job["gap"] = min(job["gap"], max(inside, space.tie * lean))
    for k in range(len(turns)):
        shift = x - turned(space.matrices, turns[k], x)
        if math.sqrt(rough(shift, shift)) > space.escape * node["norm"]:
            job["gap"] = min(job["gap"], lean * math.sqrt(rough(shift, shift)) / 2)
    return u + wide(lean) * x


@helper
def _project(space: Space, level: int) -> None:
    record, projectors = space.levels[level], space.projectors
    for k in range(space.rank):
        projectors[level, k] = space.axes[k]
    for place in range(record["rank"]):
        rest = applied(projectors, level, space.units[record["basis"][place]])
        rest = applied(projectors, level, rest)  # Twice, as a nearly dependent vector cancels.
        for k in range(space.rank):
            projectors[level, k] = projectors[level, k] - (rest[k] / (rest @ rest)) * rest


@helper
def _bound(space: Space, store: Store, scratch: Scratch, signs: Ints) -> None:
    """Mark the walls of the chamber with these signs. Those that come marked are tried first."""
    walls, count = scratch.walls, 0
    for size in (IS_WALL, 1):
        for t in range(len(signs)):
            if abs(signs[t]) == size:
                walls[count]["letter"] = 2 * t + (signs[t] < 0)
                count += size == IS_WALL or _is_needed(space, store, scratch, count)
    for t in range(len(signs)):
        signs[t] = min(max(signs[t], -1), 1)
    for k in range(count - 1, -1, -1):
        letter = walls[k]["letter"]
        walls[k]["letter"], walls[count - 1]["letter"] = walls[count - 1]["letter"], letter
        if _is_needed(space, store, scratch, count - 1):
            signs[letter // 2] *= IS_WALL
        else:
            count -= 1


@helper
def _is_needed(space: Space, store: Store, scratch: Scratch, wall: int) -> bool:
    """Whether a scratch wall's ray is no sum of the earlier ones'."""
    ray = space.units[scratch.walls[wall]["letter"] ^ 1]
    return separate(space, store, scratch, NONE, ray, NONE, wall)[0] > 0


@helper
def _evaluate(space: Space, store: Store, scratch: Scratch, first: int, length: int) -> None:
    """Work out a node from its move, or with a `length`, the cycle that starts with it."""
    if length == 0:
        store.points[first] = moved(space, store, first, store.points[store.nodes[first]["parent"]])
        return
    for k in range(length):
        scratch.path[k] = first + k
    fill_cycle(space, store, first, length, fixed_point(space, store, scratch, length, 0))


@helper
def pole(k: int) -> float:
    """The entries of a direction that is in no special place."""
    return math.sin(1.7 * (k + 1) ** 1.3)


@helper
def _shade(space: Space, store: Store, job: np.void) -> Wide:
    """The shadow of the node's parent under the job's element, then its height along the pole."""
    move, total = store.nodes[job["node"]], wide(0.0)
    shadow = projected(space, move, store.points[move["parent"]])
    shadow = turned(space.matrices, job["element"], shadow)
    for k in range(space.rank):
        total = total + wide(pole(k)) * shadow[k]
    return with_entry(shadow, space.rank, total)


compiled_search = lean_kernel(vertex_search)
