"""A tree of oriented boxes that finds the point with the largest inner product with a query.

A shadow's points u/offset lie on a convex surface, and so do its inner points. A box along a
patch's principal axes is thin across it, so a query opens few boxes, and no hull is needed.
"""

import math
from typing import NamedTuple

import numpy as np

from polyabsorb.arithmetic.arrays import Floats, Ints
from polyabsorb.minimal.bracket.geometry import Geometry
from polyabsorb.minimal.bracket.template import Template
from polyabsorb.runtime.compiled import helper, in_chunks, lean_kernel

_LEAF = 12
DEPTH = 256
"""Size of the stacks; splits turn to halves well before it."""


class Index(NamedTuple):
    """One tree for each orbit of vectors. Its sites lie in the leader's t^⊥."""

    sites: Floats  # (sites, m) in shadow coordinates
    labels: Ints  # (sites, 2) the node, and the element that moved it there
    roots: Ints  # (orbits,)
    spans: Ints  # (boxes, 3) first site, end of sites, first child or −1
    boxes: Floats  # (boxes, m, m + 2) for each axis: the axis, the centre, the half-width


def build_index(geo: Geometry, template: Template, values: Floats) -> Index:
    """`values` holds one vector for each node; it is a site of the shadows that hold the node."""
    nodes, vectors = np.nonzero(template.gains == 0)
    order = np.argsort(geo.orbit[vectors], kind="stable")
    nodes, vectors = nodes[order], vectors[order]
    labels = np.column_stack([nodes, geo.to_leader[vectors]])
    ends = np.searchsorted(geo.orbit[vectors], np.arange(len(geo.leaders) + 1))
    charts = geo.charts[geo.orbit, geo.to_leader][vectors]
    sites = np.einsum("iab,ib->ia", charts, values[nodes])
    width = sites.shape[1]
    # A split leaves at least one site a side, so 2·sites boxes always suffice; pages that the
    # build never touches cost nothing.
    spans, boxes = (
        np.empty((2 * len(nodes), 3), np.int64),
        np.empty((2 * len(nodes), width, width + 2)),
    )
    index = Index(np.ascontiguousarray(sites), labels, 2 * ends[:-1], spans, boxes)

    def build(first: int, last: int) -> None:
        for orbit in range(first, last):
            _gather(
                geo,
                orbit,
                index.sites[ends[orbit] : ends[orbit + 1]],
                labels[ends[orbit] : ends[orbit + 1], 1],
            )
            _split(
                index,
                index.roots[orbit],
                ends[orbit],
                ends[orbit + 1],
                np.empty((width + 1, width)),
            )

    in_chunks(build, len(geo.leaders), 1 if len(nodes) > 5000 else len(geo.leaders))
    return index


def _gather(geo: Geometry, orbit: int, sites: Floats, elements: Ints) -> None:
    """Move each site next to the pole, so that the tree covers one fundamental domain."""
    fixers = slice(geo.fixer_start[orbit], geo.fixer_start[orbit + 1])
    maps = geo.fixer_maps[fixers]
    for start in range(0, len(sites), 10_000):
        some = slice(start, start + 10_000)
        nearest = (sites[some] @ (maps[0, -1] @ maps[:, :-1]).T).argmax(axis=1)
        sites[some] = np.einsum("iab,ib->ia", maps[nearest, :-1], sites[some])
        elements[some] = geo.products[geo.fixers[fixers][nearest], elements[some]]


@lean_kernel
def _split(index: Index, root: int, first: int, last: int, work: Floats) -> None:
    sites, labels, spans = index.sites, index.labels, index.spans
    m = sites.shape[1]
    spans[root, 0], spans[root, 1], spans[root, 2] = first, last, 0
    box, end = root, root + 1
    while box < end:
        start, stop, depth = spans[box, 0], spans[box, 1], spans[box, 2]
        widest = _fit_box(sites, start, stop, index.boxes[box], work)
        spans[box, 2] = -1
        if stop - start > _LEAF:
            middle = start
            for site in range(start, stop):
                along = 0.0
                for a in range(m):
                    along += index.boxes[box, widest, a] * (sites[site, a] - work[m, a])
                if along < 0:
                    for a in range(m):
                        sites[site, a], sites[middle, a] = sites[middle, a], sites[site, a]
                    for a in range(2):
                        labels[site, a], labels[middle, a] = labels[middle, a], labels[site, a]
                    middle += 1
            if not start < middle < stop or depth > DEPTH // 2:
                middle = (start + stop) // 2
            spans[box, 2] = end
            spans[end, 0], spans[end, 1], spans[end, 2] = start, middle, depth + 1
            spans[end + 1, 0], spans[end + 1, 1], spans[end + 1, 2] = middle, stop, depth + 1
            end += 2
        box += 1


@helper
def _fit_box(sites: Floats, start: int, stop: int, box: Floats, work: Floats) -> int:
    """Fit the box and return its widest axis. Row m of `work` is left holding the mean."""
    m = sites.shape[1]
    for a in range(m):
        total = 0.0
        for site in range(start, stop):
            total += sites[site, a]
        work[m, a] = total / (stop - start)
        for b in range(a + 1):
            total = 0.0
            for site in range(start, stop):
                total += (sites[site, a] - work[m, a]) * (sites[site, b] - work[m, b])
            work[a, b] = work[b, a] = total
            box[a, b] = box[b, a] = 1.0 if a == b else 0.0
    for _ in range(3):  # Jacobi sweeps. Any orthonormal axes are right; principal ones are fast.
        for a in range(m):
            for b in range(a):
                if work[a, b] != 0:
                    ratio = (work[b, b] - work[a, a]) / (2 * work[a, b])
                    tangent = math.copysign(1.0, ratio) / (
                        abs(ratio) + math.sqrt(1 + ratio * ratio)
                    )
                    cos = 1 / math.sqrt(1 + tangent * tangent)
                    sin = tangent * cos
                    for k in range(m):
                        x, y = work[k, a], work[k, b]
                        work[k, a], work[k, b] = cos * x - sin * y, sin * x + cos * y
                    for k in range(m):
                        x, y = work[a, k], work[b, k]
                        work[a, k], work[b, k] = cos * x - sin * y, sin * x + cos * y
                        x, y = box[a, k], box[b, k]
                        box[a, k], box[b, k] = cos * x - sin * y, sin * x + cos * y
    widest = 0
    for a in range(m):
        low, high = math.inf, -math.inf
        for site in range(start, stop):
            along = 0.0
            for k in range(m):
                along += box[a, k] * sites[site, k]
            low, high = min(low, along), max(high, along)
        box[a, m], box[a, m + 1] = (low + high) / 2, (high - low) / 2
        if work[a, a] > work[widest, widest]:
            widest = a
    return widest


def farthest_images(
    geo: Geometry, index: Index, targets: Floats, along: Ints, floors: Floats
) -> tuple[Ints, Ints]:
    """For each target in the t^⊥ of `along`: the node and element of the site whose image has the
    largest inner product with it, or node −1 if none passes its floor."""
    orbit = geo.orbit[along]
    queries = np.ascontiguousarray(
        np.einsum("iab,ib->ia", geo.charts[orbit, geo.to_leader[along]], targets)
    )
    trees = np.column_stack(
        [index.roots[orbit], geo.fixer_start[orbit], geo.fixer_start[orbit + 1], geo.cosets[orbit]]
    )
    found, floors = np.empty((len(along), 2), dtype=np.int64), np.ascontiguousarray(floors)

    def work(start: int, stop: int) -> None:
        moved = np.empty(queries.shape[1])
        job = trees[start:stop], queries[start:stop], floors[start:stop], found[start:stop]
        _search(index, geo.fixer_maps, *job, moved, np.empty(DEPTH, np.int64), np.empty(DEPTH))

    in_chunks(work, len(along), 4096)
    nodes, placed = index.labels[found[:, 0]].T
    elements = geo.products[geo.fixers[trees[:, 1] + np.maximum(found[:, 1], 0)], placed]
    return np.where(found[:, 0] >= 0, nodes, -1), geo.products[
        geo.inverses[geo.to_leader[along]], elements
    ]


@lean_kernel
def _search(
    index: Index,
    fixer_maps: Floats,
    trees: Ints,
    queries: Floats,
    floors: Floats,
    found: Ints,
    moved: Floats,
    stack: Ints,
    ceilings: Floats,
) -> None:
    for k in range(len(found)):
        maps = fixer_maps[trees[k, 1] : trees[k, 2]]
        found[k, 0], found[k, 1] = farthest_site(
            index.sites,
            index.spans,
            index.boxes,
            trees[k, 0],
            maps,
            trees[k, 3],
            queries[k],
            floors[k],
            moved,
            stack,
            ceilings,
        )


@helper
def farthest_site(
    sites: Floats,
    spans: Ints,
    boxes: Floats,
    root: int,
    fixer_maps: Floats,
    coset: int,
    query: Floats,
    floor: float,
    moved: Floats,
    stack: Ints,
    ceilings: Floats,
) -> tuple[int, int]:
    """The site and fixer whose image has the largest inner product above `floor`, or (−1, −1).

    Sites lie in the pole's chamber of the reflections among the fixers. Of the query's images under
    one coset of those, the one in that chamber beats the rest on every site.
    """
    m, best_site, best_fixer = len(query), -1, -1
    for first in range(0, len(fixer_maps), coset):
        k, highest = first, -math.inf
        for fixer in range(first, first + coset):
            height = 0.0
            for a in range(m):
                height += fixer_maps[fixer, m, a] * query[a]
            if height > highest:
                k, highest = fixer, height
        for a in range(m):
            moved[a] = 0.0
            for b in range(m):
                moved[a] += fixer_maps[k, b, a] * query[b]
        stack[0], ceilings[0], top = root, _ceiling(boxes, root, moved), 1
        while top > 0:
            top -= 1
            box = stack[top]
            if ceilings[top] <= floor:
                continue
            child = spans[box, 2]
            if child < 0:
                for site in range(spans[box, 0], spans[box, 1]):
                    total = 0.0
                    for a in range(m):
                        total += sites[site, a] * moved[a]
                    if total > floor:
                        floor, best_site, best_fixer = total, site, k
            else:
                left, right = _ceiling(boxes, child, moved), _ceiling(boxes, child + 1, moved)
                later = 1 if left > right else 0
                stack[top], stack[top + 1] = child + later, child + 1 - later
                ceilings[top], ceilings[top + 1] = min(left, right), max(left, right)
                top += 2
    return best_site, best_fixer


@helper
def _ceiling(boxes: Floats, box: int, query: Floats) -> float:
    m = boxes.shape[1]
    ceiling = 0.0
    for a in range(m):
        along = 0.0
        for b in range(m):
            along += boxes[box, a, b] * query[b]
        ceiling += along * boxes[box, a, m] + abs(along) * boxes[box, a, m + 1]
    return ceiling
