"""Edges and the other faces, from which generators lie on which facets.

Rays count as vertices of the cone over the set, so unbounded sets need no method of their own.
"""

from collections.abc import Iterable, Sequence

import numpy as np
from scipy import sparse

from polyabsorb.arithmetic.arrays import Ints
from polyabsorb.polytopes.descriptions import Hull
from polyabsorb.polytopes.precision.tolerance import cannot_tell
from polyabsorb.runtime.limits import BYTES_PER_NUMBER, MAX_MEMORY

_FEW_FACETS = 40
"""Up to so many facets, trying every pair is faster than indexing them."""
_BLOCK = 1 << 22
"""Pairs of generators held at once."""

Face = frozenset[int]


def facets_of(hull: Hull) -> list[Face]:
    """The generators on each facet: the points' numbers, and after them the rays'."""
    facets: list[list[int]] = [[] for _ in hull.constraints.b]
    for facet, generator in hull.incidence.tolist():
        facets[facet].append(generator)
    return list(map(frozenset, facets))


def edges(hull: Hull) -> Ints:
    """The pairs of points of a set without lines whose common facets hold no third generator."""
    points, rays, _ = hull.generators
    count, dimension = len(points), points.shape[1] - len(hull.constraints.C)
    if dimension < 2 or count < 2:
        return np.column_stack(np.triu_indices(count, 1))
    ones, shape = np.ones(len(hull.incidence), int), (len(hull.constraints.b), count + len(rays))
    on_facet = sparse.csr_array((ones, tuple(hull.incidence.T)), shape)
    at_vertex = sparse.csr_array(on_facet.T)[:count]
    simple = at_vertex.sum(axis=1) == dimension
    found, step = [], max(1, _BLOCK // shape[1])
    for start in range(0, count, step):
        shared = (at_vertex[start : start + step] @ on_facet).tocoo()
        pairs = np.column_stack([shared.row + start, shared.col]).astype(np.intp)
        near = (shared.data >= dimension - 1) & (pairs[:, 0] < shared.col) & (shared.col < count)
        pairs, sizes = pairs[near], shared.data[near]
        joined = simple[pairs].any(axis=1)  # At a simple vertex, the count alone decides.
        for part in np.array_split(np.flatnonzero(~joined), 1 + len(pairs) // step):
            met = (at_vertex[pairs[part, 0]] * at_vertex[pairs[part, 1]] @ on_facet).tocoo()
            holders = met.row[met.data == sizes[part][met.row]]
            joined[part] = np.bincount(holders, minlength=len(part)) == 2
        found.append(pairs[joined])
    return np.unique(np.vstack(found), axis=0)


def f_vector(hull: Hull) -> tuple[int, ...]:
    """The numbers of faces of a non-empty set, by dimension, from the vertices to the facets."""
    points, rays, lines = hull.generators
    dimension = points.shape[1] - len(hull.constraints.C) - len(lines)
    top = facets_of(hull)
    at_infinity = frozenset(range(len(points), len(points) + len(rays)))
    if at_infinity and not any(map(at_infinity.issubset, top)):
        top.append(at_infinity)
    counts: list[int] = []
    families = [top]  # The facets of each face of the level above.
    for level in reversed(range(dimension)):
        below: dict[Face, list[Face]] = {}
        for family in families:
            meeting: dict[int, list[Face]] = {}
            for face in family:
                if face not in below:
                    below[face] = ridges(face, family, level, meeting) if level else []
            MAX_MEMORY.check(len(below) * (level + 1) ** 2 * BYTES_PER_NUMBER, "the faces")
        counts.insert(0, sum(not face <= at_infinity for face in below))
        families = list(below.values())
    euler = sum(counts[::2]) - sum(counts[1::2]) + (-1) ** dimension
    if euler != (not len(rays)) or (counts and counts[0] != len(points)):
        raise cannot_tell("the faces apart")
    return (0,) * len(lines) + tuple(counts)


def ridges(
    facet: Face, facets: Sequence[Face], dimension: int, meeting: dict[int, list[Face]]
) -> list[Face]:
    """The facets of a facet of this dimension: its maximal intersections with the others.

    `meeting` starts empty, and is kept between calls on the same facets as their index by vertices.
    """
    if len(facet) == dimension + 1:
        return [facet - {vertex} for vertex in facet]
    others: Iterable[Face] = facets
    if len(facets) > _FEW_FACETS:
        if not meeting:
            for other in facets:
                for vertex in other:
                    meeting.setdefault(vertex, []).append(other)
        others = {other for vertex in facet for other in meeting[vertex]}
    shared = {facet & other for other in others if other is not facet}
    found: list[Face] = []
    for candidate in sorted(shared, key=len, reverse=True):
        if len(candidate) < dimension:
            break
        if not any(map(candidate.issubset, found)):
            found.append(candidate)
    return found
