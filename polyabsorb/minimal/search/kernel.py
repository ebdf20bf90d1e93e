"""The search's one kernel. `jobs.py` says what each kind of job asks of it.

Jobs come in tasks. A task is one thread's, and changes only its own chamber. So what a batch makes
does not depend on how many threads take its tasks, nor on their order.
"""

import math
from typing import NamedTuple

import numpy as np

from polyabsorb.arithmetic.arrays import Bools, Ints
from polyabsorb.minimal.search.jobs import Jobs
from polyabsorb.minimal.search.moves import (
    best_cycle,
    best_move,
    copy_move,
    cycle_limit,
    fill_cycle,
    moved,
    projected,
    pump,
)
from polyabsorb.minimal.search.point_lists import (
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
from polyabsorb.minimal.search.simplex import separate, write_holders
from polyabsorb.minimal.search.tables import NONE, Scratch, Space, Store, take
from polyabsorb.minimal.search.walks import walk
from polyabsorb.minimal.search.wide import Wide, Wides, narrow, rough, wide, with_entry
from polyabsorb.runtime.compiled import helper, lean_kernel
from polyabsorb.runtime.references import by_address

_MOST_POINTS_AN_OFFER = 1000
"""Each new point cuts off the offer's direction, so only rounding could make this many."""


class Batch(NamedTuple):
    """How some jobs are shared out, and the results that do not fit their records."""

    serial: int  # of the first job
    tasks: Ints  # (tasks, 2) each task's next job and its end
    taken: Ints  # (1,) the tasks that threads have begun
    holders: Ints  # (HOLD jobs, d + 1, 2) as in an LP's basis
    normals: Wides  # (EXPOSE jobs,)
    shadows: Wides  # (SHADE jobs,) the spare entry of each is its height along the pole


def vertex_search(space: Space, store: Store, scratch: Scratch, jobs: Jobs, batch: Batch) -> None:
    """Take tasks until none is left. One that finds the store full stops where it can go on."""
    tables = by_address(space), by_address(store), by_address(scratch)
    work = by_address(jobs), by_address(batch)
    task = take(batch.taken, 0, 1)
    while task < len(batch.tasks):
        row, end = batch.tasks[task, 0], batch.tasks[task, 1]
        while row < end and _do(tables[0], tables[1], tables[2], work[0], work[1], row):
            row += 1
        batch.tasks[task, 0] = row
        task = take(batch.taken, 0, 1)


@helper
def _do(space: Space, store: Store, scratch: Scratch, jobs: Jobs, batch: Batch, row: int) -> bool:
    """False if the store must grow first."""
    maker = batch.serial + row
    if len(jobs.offer):
        return _offer(space, store, scratch, jobs.offer[row], maker)
    if len(jobs.place):
        return _place(space, store, jobs.place[row], maker)
    if len(jobs.pump):
        return pump(space, store, scratch, jobs.pump[row], maker)
    if len(jobs.sift):
        _sift(space, store, scratch, jobs.sift[row])
    elif len(jobs.locate):
        _locate(space, store, jobs.locate[row])
    elif len(jobs.project):
        _project(space, jobs.project[row]["level"])
    elif len(jobs.signs):
        _find_walls(space, store, scratch, jobs.signs[row], jobs.is_wall[row])
    elif len(jobs.evaluate):
        _evaluate(space, store, scratch, jobs.evaluate[row])
    elif len(jobs.shade):
        batch.shadows[row] = _shade(space, store, jobs.shade[row])
    elif len(jobs.expose):
        batch.normals[row] = _expose(space, store, scratch, jobs.expose[row])
    else:
        _hold(space, store, scratch, jobs.hold[row], batch.holders[row])
    return True


@helper
def _offered(space: Space, store: Store, node: int, element: int, letter: int) -> Wide:
    """The letter, applied to the image of the node under the element."""
    x, unit = turned(space.matrices, element, store.points[node]), space.units[letter]
    return x - (x @ unit) * unit + space.vectors[letter]


@helper
def _locate(space: Space, store: Store, job: np.void) -> None:
    x = store.points[job["node"]]
    chamber, element = walk(space, job["start"], 0, wide(1 / math.sqrt(rough(x, x))) * x, NONE)
    job["chamber"], job["element"] = chamber, space.inverses[element]


@helper
def _place(space: Space, store: Store, job: np.void, maker: int) -> bool:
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
    job["placed"] = new
    return True


@helper
def _sift(space: Space, store: Store, scratch: Scratch, job: np.void) -> None:
    node, chamber, job["slab"] = job["node"], job["chamber"], NONE
    x, record, slot = store.points[node], space.chambers[chamber], store.nodes[node]["slot"]
    walls = space.walls[record["first_wall"] : record["last_wall"]]
    if separate(space, store, scratch, chamber, walls, x, NONE, slot)[0] == 0:
        drop_point(store, node)
        job["is_dropped"] = True
        return
    norm = store.nodes[node]["norm"]
    deepest = space.escape * norm
    for k in range(len(walls) + space.sides.shape[1]):  # The walls, and failing them all vectors.
        t = walls[k]["letter"] // 2 if k < len(walls) else k - len(walls)
        if k == len(walls) and job["slab"] != NONE:
            break
        if space.sides[chamber, t] != 0:
            letter = 2 * t + (space.sides[chamber, t] < 0)
            rest, unit = space.vectors[letter] - x, space.units[letter]
            if rough(rest, unit) > -DOUBLE_ERROR * norm and narrow(rest @ unit) > deepest:
                job["slab"], deepest = letter, narrow(rest @ unit)


@helper
def _offer(space: Space, store: Store, scratch: Scratch, job: np.void, maker: int) -> bool:
    chamber, free = job["chamber"], job["letter"] if job["is_shadow"] else NONE
    target = _offered(space, store, job["node"], job["element"], job["letter"])
    record = space.chambers[chamber]
    walls = space.walls[record["first_wall"] : record["last_wall"]]
    for _ in range(_MOST_POINTS_AN_OFFER):
        gap, u = separate(space, store, scratch, chamber, walls, target, free, NONE)
        if gap == 0:
            break
        new = new_nodes(store, 1, space.chambers[chamber]["level"], maker)
        if new == NONE or not make_room(store, chamber):
            return False
        best_move(space, store, scratch, job, u, new)
        new = best_cycle(space, store, scratch, store.lists[chamber], u, new)
        if new == NONE:
            return False
        add_point(space, store, chamber, new)
    return True


@helper
def _hold(space: Space, store: Store, scratch: Scratch, job: np.void, holders: Ints) -> None:
    chamber, letter, record = job["chamber"], job["letter"], space.chambers[job["chamber"]]
    walls = space.walls[record["first_wall"] : record["last_wall"]]
    target = _offered(space, store, job["node"], job["element"], letter)
    gap, dual = separate(space, store, scratch, chamber, walls, target, letter, NONE)
    job["gap"], job["forgiven"] = gap, abs(narrow(dual[space.rank]))
    write_holders(space, scratch, target, holders)


@helper
def _expose(space: Space, store: Store, scratch: Scratch, job: np.void) -> Wide:
    node, chamber = store.nodes[job["node"]], job["chamber"]
    x, listed, record = store.points[job["node"]], store.lists[chamber], space.chambers[chamber]
    walls = space.walls[record["first_wall"] : record["last_wall"]]
    gap, u = separate(space, store, scratch, chamber, walls, x, NONE, node["slot"])
    # The LP leaves out the node's own images. Turn its direction so that none is higher.
    turns = space.stabilisers[listed["stabiliser"] + 1 : listed["stabiliser"] + listed["order"]]
    found = u
    for k in range(len(turns)):
        image = turned(space.matrices, turns[k], found)
        u = image if narrow(x @ (image - u)) > 0 else u
    # It may tie with them, or lie on walls. Leaning towards the node mends both.
    slot, error = farthest_on(space, store, scratch, listed, x, NONE, 0.0)
    lead = narrow(x @ (in_slot(space, store, listed, slot)[2] - x)) + error
    gap = min(gap, node["norm"])
    lean = gap / (2 * abs(lead) + gap * node["norm"]) if gap > 0 else 0.0
    normal, margin = u + wide(lean) * x, gap / (4 * listed["radius"])
    for k in range(len(walls)):
        margin = min(
            margin, max(narrow(normal @ space.units[walls[k]["letter"]]), space.tie * lean)
        )
    for k in range(len(turns)):
        shift = x - turned(space.matrices, turns[k], x)
        if math.sqrt(rough(shift, shift)) > space.escape * node["norm"]:
            margin = min(margin, lean * math.sqrt(rough(shift, shift)) / 2)
    job["margin"] = margin
    return normal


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
def _find_walls(space: Space, store: Store, scratch: Scratch, signs: Ints, is_wall: Bools) -> None:
    """Gather the guesses and the vectors that they do not imply; then drop what is not needed."""
    walls, count = scratch.walls, 0
    for is_guess in (True, False):
        for t in range(len(signs)):
            if signs[t] != 0 and is_wall[t] == is_guess:
                walls[count]["letter"] = 2 * t + (signs[t] < 0)
                count += is_guess or _is_needed(space, store, scratch, count)
    for k in range(count - 1, -1, -1):
        letter = walls[k]["letter"]
        walls[k]["letter"], walls[count - 1]["letter"] = walls[count - 1]["letter"], letter
        is_wall[letter // 2] = _is_needed(space, store, scratch, count - 1)
        if not is_wall[letter // 2]:
            count -= 1


@helper
def _is_needed(space: Space, store: Store, scratch: Scratch, wall: int) -> bool:
    """Whether a scratch wall's ray is no sum of the earlier ones'."""
    ray = space.units[scratch.walls[wall]["letter"] ^ 1]
    return separate(space, store, scratch, NONE, scratch.walls[:wall], ray, NONE, NONE)[0] > 0


@helper
def _evaluate(space: Space, store: Store, scratch: Scratch, job: np.void) -> None:
    first, length = job["node"], job["cycle_length"]
    if length == 0:
        store.points[first] = moved(space, store, first, store.points[store.nodes[first]["parent"]])
    else:
        fill_cycle(space, store, first, length, cycle_limit(space, store, scratch, first, length))


@helper
def pole(k: int) -> float:
    """The entries of a direction that is in no special place."""
    return math.sin(1.7 * (k + 1) ** 1.3)


@helper
def _shade(space: Space, store: Store, job: np.void) -> Wide:
    move, total = store.nodes[job["node"]], wide(0.0)
    shadow = projected(space, move, store.points[move["parent"]])
    shadow = turned(space.matrices, job["element"], shadow)
    for k in range(space.rank):
        total = total + wide(pole(k)) * shadow[k]
    return with_entry(shadow, space.rank, total)


compiled_search = lean_kernel(vertex_search)
