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
"""Scanning so many sites costs about as much as opening two more boxes."""
DEPTH = 256
"""Size of the stacks; splits turn to halves well before it."""
_JACOBI_SWEEPS = 3
"""Any orthonormal axes are right, and roughly principal ones are fast."""
_SITES_FOR_THREADS = 5000
"""Smaller trees are built before threads have started."""
_SITES_A_BLOCK = 10_000
"""Bounds the table of sites against the elements of a stabiliser."""
_QUERIES_A_CHUNK = 4096
"""Milliseconds of work: long beside a hand-over between threads, short for Ctrl-C."""

NODE, ELEMENT = range(2)
"""The columns of `Index.labels`."""
_START, _STOP, _CHILD = range(3)
"""The columns of `Index.spans`."""

SHADOW = np.dtype(
    [
        ("orbit", np.int64),
        ("there", np.int64),  # The element that takes the vector to its representative,
        ("back", np.int64),  # and its inverse.
        ("root", np.int64),  # The orbit's tree.
        ("first", np.int64),  # The range of the orbit's stabiliser.
        ("last", np.int64),
        ("coset_size", np.int64),
    ]
)
"""Where a kernel finds the shadow along one vector."""


class Index(NamedTuple):
    """One tree for each orbit of vectors. Its sites lie in the representative's t^⊥."""

    sites: Floats  # (sites, m) in shadow coordinates
    labels: Ints  # (sites, 2) the node, and the element that moved it there
    roots: Ints  # (orbits,)
    spans: Ints  # (boxes, 3) first site, end of sites, first child or −1
    boxes: Floats  # (boxes, m, m + 2) for each axis: the axis, the centre, the half-width


def shadow_table(geo: Geometry, index: Index) -> np.ndarray:
    """A `SHADOW` record for each vector."""
    table = np.empty(len(geo.orbit), SHADOW)
    table["orbit"], table["root"] = geo.orbit, index.roots[geo.orbit]
    table["there"], table["back"] = geo.to_representative, geo.inverses[geo.to_representative]
    table["first"] = geo.stabiliser_start[geo.orbit]
    table["last"] = geo.stabiliser_start[geo.orbit + 1]
    table["coset_size"] = geo.coset_sizes[geo.orbit]
    return table


def build_index(geo: Geometry, template: Template, values: Floats) -> Index:
    """`values` holds one vector for each node; it is a site of the shadows that hold the node."""
    nodes, vectors = np.nonzero(template.gains == 0)
    order = np.argsort(geo.orbit[vectors], kind="stable")
    nodes, vectors = nodes[order], vectors[order]
    labels = np.column_stack([nodes, geo.to_representative[vectors]])
    ends = np.searchsorted(geo.orbit[vectors], np.arange(len(geo.representatives) + 1))
    projections = geo.projections[geo.orbit, geo.to_representative][vectors]
    sites = np.einsum("iab,ib->ia", projections, values[nodes])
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
                labels[ends[orbit] : ends[orbit + 1], ELEMENT],
            )
            _split(
                index,
                index.roots[orbit],
                ends[orbit],
                ends[orbit + 1],
                np.empty((width, width)),
                np.empty(width),
            )

    orbits = len(geo.representatives)
    in_chunks(build, orbits, 1 if len(nodes) > _SITES_FOR_THREADS else orbits)
    return index


def _gather(geo: Geometry, orbit: int, sites: Floats, elements: Ints) -> None:
    """Move each site next to the pole, so that the tree covers one fundamental domain."""
    stabilisers = slice(geo.stabiliser_start[orbit], geo.stabiliser_start[orbit + 1])
    maps = geo.stabiliser_maps[stabilisers]
    for start in range(0, len(sites), _SITES_A_BLOCK):
        some = slice(start, start + _SITES_A_BLOCK)
        nearest = (sites[some] @ (maps[0, -1] @ maps[:, :-1]).T).argmax(axis=1)
        sites[some] = np.einsum("iab,ib->ia", maps[nearest, :-1], sites[some])
        elements[some] = geo.products[geo.stabilisers[stabilisers][nearest], elements[some]]


@lean_kernel
def _split(index: Index, root: int, first: int, last: int, scatter: Floats, mean: Floats) -> None:
    sites, labels, spans = index.sites, index.labels, index.spans
    m = sites.shape[1]
    spans[root, _START], spans[root, _STOP] = first, last
    box, end, depth, level_end = root, root + 1, 0, root + 1
    while box < end:
        if box == level_end:  # Boxes are made level by level.
            depth, level_end = depth + 1, end
        start, stop = spans[box, _START], spans[box, _STOP]
        widest = _fit_box(sites, start, stop, index.boxes[box], scatter, mean)
        spans[box, _CHILD] = -1
        if stop - start > _LEAF:
            middle = start
            for site in range(start, stop):
                along = 0.0
                for a in range(m):
                    along += index.boxes[box, widest, a] * (sites[site, a] - mean[a])
                if along < 0:
                    for a in range(m):
                        sites[site, a], sites[middle, a] = sites[middle, a], sites[site, a]
                    for a in range(2):
                        labels[site, a], labels[middle, a] = labels[middle, a], labels[site, a]
                    middle += 1
            if not start < middle < stop or depth > DEPTH // 2:
                middle = (start + stop) // 2
            spans[box, _CHILD] = end
            spans[end, _START], spans[end, _STOP] = start, middle
            spans[end + 1, _START], spans[end + 1, _STOP] = middle, stop
            end += 2
        box += 1


@helper
def _fit_box(
    sites: Floats, start: int, stop: int, box: Floats, scatter: Floats, mean: Floats
) -> int:
    """Fit the box and return its widest axis. `mean` is left holding that of the sites."""
    m = sites.shape[1]
    for a in range(m):
        total = 0.0
        for site in range(start, stop):
            total += sites[site, a]
        mean[a] = total / (stop - start)
        for b in range(a + 1):
            total = 0.0
            for site in range(start, stop):
                total += (sites[site, a] - mean[a]) * (sites[site, b] - mean[b])
            scatter[a, b] = scatter[b, a] = total
            box[a, b] = box[b, a] = 1.0 if a == b else 0.0
    for _ in range(_JACOBI_SWEEPS):
        for a in range(m):
            for b in range(a):
                if scatter[a, b] != 0:
                    ratio = (scatter[b, b] - scatter[a, a]) / (2 * scatter[a, b])
                    tangent = math.copysign(1.0, ratio) / (
                        abs(ratio) + math.sqrt(1 + ratio * ratio)
                    )
                    cos = 1 / math.sqrt(1 + tangent * tangent)
                    sin = tangent * cos
                    for k in range(m):
                        x, y = scatter[k, a], scatter[k, b]
                        scatter[k, a], scatter[k, b] = cos * x - sin * y, sin * x + cos * y
                    for k in range(m):
                        x, y = scatter[a, k], scatter[b, k]
                        scatter[a, k], scatter[b, k] = cos * x - sin * y, sin * x + cos * y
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
        if scatter[a, a] > scatter[widest, widest]:
            widest = a
    return widest


def farthest_images(
    geo: Geometry, index: Index, targets: Floats, along: Ints, floors: Floats
) -> tuple[Ints, Ints]:
    """For each target in the t^⊥ of `along`: the node and element of the site whose image has the
    largest inner product with it, or node −1 if none passes its floor."""
    shadows = shadow_table(geo, index)[along]
    queries = np.ascontiguousarray(
        np.einsum("iab,ib->ia", geo.projections[shadows["orbit"], shadows["there"]], targets)
    )
    (sites, turns), floors = np.empty((2, len(along)), np.int64), np.ascontiguousarray(floors)

    def work(start: int, stop: int) -> None:
        some = slice(start, stop)
        job = shadows[some], queries[some], floors[some], sites[some], turns[some]
        scratch = np.empty(queries.shape[1]), np.empty(DEPTH, np.int64), np.empty(DEPTH)
        _search_trees(index, geo.stabiliser_maps, *job, *scratch)

    in_chunks(work, len(along), _QUERIES_A_CHUNK)
    nodes, placed = index.labels[sites].T
    elements = geo.products[geo.stabilisers[shadows["first"] + np.maximum(turns, 0)], placed]
    return np.where(sites >= 0, nodes, -1), geo.products[shadows["back"], elements]


@lean_kernel
def _search_trees(
    index: Index,
    stabiliser_maps: Floats,
    shadows: np.ndarray,
    queries: Floats,
    floors: Floats,
    sites: Ints,
    turns: Ints,
    moved: Floats,
    stack: Ints,
    ceilings: Floats,
) -> None:
    for k in range(len(sites)):
        shadow = shadows[k]
        sites[k], turns[k] = farthest_site(
            index.sites,
            index.spans,
            index.boxes,
            shadow["root"],
            stabiliser_maps[shadow["first"] : shadow["last"]],
            shadow["coset_size"],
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
    stabiliser_maps: Floats,
    coset: int,
    query: Floats,
    floor: float,
    moved: Floats,
    stack: Ints,
    ceilings: Floats,
) -> tuple[int, int]:
    """The site and element whose image has the largest inner product above `floor`, or (−1, −1).

    Sites lie in the pole's chamber of the reflections in the stabiliser. Of the query's images
    under one coset of those, the one in that chamber beats the rest on every site.
    """
    m, best_site, best_element = len(query), -1, -1
    for first in range(0, len(stabiliser_maps), coset):
        k, highest = first, -math.inf
        for element in range(first, first + coset):
            height = 0.0
            for a in range(m):
                height += stabiliser_maps[element, m, a] * query[a]
            if height > highest:
                k, highest = element, height
        for a in range(m):
            moved[a] = 0.0
            for b in range(m):
                moved[a] += stabiliser_maps[k, b, a] * query[b]
        stack[0], ceilings[0], top = root, _ceiling(boxes, root, moved), 1
        while top > 0:
            top -= 1
            box = stack[top]
            if ceilings[top] <= floor:
                continue
            child = spans[box, _CHILD]
            if child < 0:
                for site in range(spans[box, _START], spans[box, _STOP]):
                    total = 0.0
                    for a in range(m):
                        total += sites[site, a] * moved[a]
                    if total > floor:
                        floor, best_site, best_element = total, site, k
            else:
                left, right = _ceiling(boxes, child, moved), _ceiling(boxes, child + 1, moved)
                later = 1 if left > right else 0
                stack[top], stack[top + 1] = child + later, child + 1 - later
                ceilings[top], ceilings[top + 1] = min(left, right), max(left, right)
                top += 2
    return best_site, best_element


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
