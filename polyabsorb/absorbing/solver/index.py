"""A tree of oriented boxes that finds the point with the largest inner product with a query.

The points u/offset of a shadow lie on a convex surface. A box along a patch's principal axes is thin
across it, so a query opens few boxes, and no hull is needed in any rank.
"""

import math
from typing import NamedTuple

import numpy as np

from polyabsorb.absorbing.solver.geometry import Geometry
from polyabsorb.absorbing.solver.template import Template
from polyabsorb.arrays import Floats, Ints
from polyabsorb.compiled import in_chunks, lean_kernel

_LEAF = 12
DEPTH = 256
"""Size of the stacks; splits turn to halves well before it."""


class Index(NamedTuple):
    """One tree for each orbit of vectors. Its sites are the directions in the leader's t^⊥."""

    sites: Floats  # (sites, m) direction / offset, in shadow coordinates
    labels: Ints  # (sites, 2) the node, and the element that moved it there
    roots: Ints  # (orbits,)
    spans: Ints  # (boxes, 3) first site, end of sites, first child or −1
    boxes: Floats  # (boxes, m, m + 2) for each axis: the axis, the centre, the half-width


def build_index(geo: Geometry, template: Template) -> Index:
    nodes, vectors = np.nonzero(template.gains == 0)
    order = np.argsort(geo.orbit[vectors], kind="stable")
    labels = np.column_stack([nodes[order], geo.to_leader[vectors[order]]])
    ends = np.searchsorted(geo.orbit[vectors[order]], np.arange(len(geo.leaders) + 1))
    width = geo.units.shape[1] - 1
    # A split leaves at least one site a side, so 2·sites boxes always suffice; pages that the
    # build never touches cost nothing.
    index = Index(
        np.empty((len(nodes), width)),
        labels,
        2 * ends[:-1],
        np.empty((2 * len(nodes), 3), dtype=np.int64),
        np.empty((2 * len(nodes), width, width + 2)),
    )

    def build(first: int, last: int) -> None:
        scratch = np.empty((width + 1, width + 1))
        for orbit in range(first, last):
            _place(geo, template, index, orbit, ends[orbit], ends[orbit + 1], scratch)
            _split(index, index.roots[orbit], ends[orbit], ends[orbit + 1], scratch)

    in_chunks(build, len(geo.leaders), 1 if len(nodes) > 5000 else len(geo.leaders))
    return index


@lean_kernel
def _place(
    geo: Geometry, template: Template, index: Index, orbit: int, start: int, stop: int, work: Floats
) -> None:
    """Move each site next to the pole, so that the tree covers one fundamental domain."""
    m = index.sites.shape[1]
    for site in range(start, stop):
        node, element = index.labels[site, 0], index.labels[site, 1]
        for a in range(m):
            total = 0.0
            for k in range(m + 1):
                total += geo.charts[orbit, element, a, k] * template.directions[node, k]
            work[0, a] = total / template.offsets[node]
        best, best_height = 0, -math.inf
        for fixer in range(geo.fixer_start[orbit], geo.fixer_start[orbit + 1]):
            height = 0.0
            for a in range(m):
                for b in range(m):
                    height += geo.pole[a] * geo.fixer_maps[fixer, a, b] * work[0, b]
            if height > best_height:
                best, best_height = fixer, height
        index.labels[site, 1] = geo.products[geo.fixers[best], element]
        for a in range(m):
            total = 0.0
            for b in range(m):
                total += geo.fixer_maps[best, a, b] * work[0, b]
            index.sites[site, a] = total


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
            if middle == start or middle == stop or depth > DEPTH // 2:
                middle = (start + stop) // 2
            spans[box, 2] = end
            spans[end, 0], spans[end, 1], spans[end, 2] = start, middle, depth + 1
            spans[end + 1, 0], spans[end + 1, 1], spans[end + 1, 2] = middle, stop, depth + 1
            end += 2
        box += 1


@lean_kernel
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


@lean_kernel
def farthest_site(
    geo: Geometry,
    index: Index,
    orbit: int,
    query: Floats,
    floor: float,
    moved: Floats,
    stack: Ints,
    ceilings: Floats,
) -> tuple[int, int]:
    """The site and fixer whose image has the largest inner product above `floor`, or (−1, −1)."""
    m = index.sites.shape[1]
    first, count = geo.fixer_start[orbit], geo.fixer_start[orbit + 1] - geo.fixer_start[orbit]
    nearest, nearest_height = 0, -math.inf
    for k in range(count):
        height = 0.0
        for a in range(m):
            total = 0.0
            for b in range(m):
                total += geo.fixer_maps[first + k, b, a] * query[b]
            moved[k, a] = total
            height += total * geo.pole[a]
        if height > nearest_height:
            nearest, nearest_height = k, height
    best_site, best_fixer = -1, -1
    for turn in range(count):
        k = nearest + turn - (count if nearest + turn >= count else 0)
        stack[0] = index.roots[orbit]
        ceilings[0] = _ceiling(index.boxes, stack[0], moved, k)
        top = 1
        while top > 0:
            top -= 1
            box = stack[top]
            if ceilings[top] <= floor:
                continue
            child = index.spans[box, 2]
            if child < 0:
                for site in range(index.spans[box, 0], index.spans[box, 1]):
                    total = 0.0
                    for a in range(m):
                        total += index.sites[site, a] * moved[k, a]
                    if total > floor:
                        floor, best_site, best_fixer = total, site, first + k
            else:
                left = _ceiling(index.boxes, child, moved, k)
                right = _ceiling(index.boxes, child + 1, moved, k)
                later = 1 if left > right else 0
                stack[top], stack[top + 1] = child + later, child + 1 - later
                ceilings[top], ceilings[top + 1] = min(left, right), max(left, right)
                top += 2
    return best_site, best_fixer


@lean_kernel
def _ceiling(boxes: Floats, box: int, queries: Floats, k: int) -> float:
    m = boxes.shape[1]
    ceiling = 0.0
    for a in range(m):
        along = 0.0
        for b in range(m):
            along += boxes[box, a, b] * queries[k, b]
        ceiling += along * boxes[box, a, m] + abs(along) * boxes[box, a, m + 1]
    return ceiling
