"""Putting new directions on the flats that they nearly meet, and in a standard place."""

import math

from polyabsorb.absorbing.solver.geometry import Geometry
from polyabsorb.absorbing.solver.simplex import dot
from polyabsorb.arrays import Floats, Ints
from polyabsorb.compiled import lean_kernel


@lean_kernel
def snap(
    geo: Geometry, near: float, directions: Floats, gains: Floats, elements: Ints, rests: Floats
) -> None:
    """Normalise each direction, move it to its orbit's standard place, and make it orthogonal to
    the vectors within `near` of that.

    `elements` gets the map that was applied, or −1 for a direction that cannot be placed cleanly.
    """
    count, rank = geo.units.shape
    for i in range(len(directions)):
        u, best_height = directions[i], -math.inf
        for g in range(len(geo.matrices)):
            height = 0.0
            for a in range(rank):
                for b in range(rank):
                    height += geo.pole[a] * geo.matrices[g, a, b] * u[b]
            if height > best_height:
                best_height, elements[i] = height, g
        for a in range(rank):
            rests[count, a] = 0.0
            for b in range(rank):
                rests[count, a] += geo.matrices[elements[i], a, b] * u[b]
        for a in range(rank):
            u[a] = rests[count, a]
        _normalize(u)
        for t in range(count):
            gains[i, t] = abs(dot(u, geo.units[t]))
            for a in range(rank):
                rests[t, a] = geo.units[t, a] if gains[i, t] < near else 0.0
        for _ in range(rank - 1):
            longest, size = 0, 0.0
            for t in range(count):
                if gains[i, t] < near and dot(rests[t], rests[t]) > size:
                    longest, size = t, dot(rests[t], rests[t])
            if size <= (10 * near) ** 2:
                break
            for a in range(rank):
                rests[count, a] = rests[longest, a] / math.sqrt(size)
            _remove(u, rests[count])
            for t in range(count):
                if gains[i, t] < near:
                    _remove(rests[t], rests[count])
        _normalize(u)
        for t in range(count):
            size = abs(dot(u, geo.units[t]))
            if not (size < 1e-12 if gains[i, t] < near else size >= near / 10):
                elements[i] = -1
            gains[i, t] = 0.0 if gains[i, t] < near else size * geo.lengths[t]


@lean_kernel
def _remove(vector: Floats, axis: Floats) -> None:
    along = dot(vector, axis)
    for k in range(len(vector)):
        vector[k] -= along * axis[k]


@lean_kernel
def _normalize(vector: Floats) -> None:
    size = math.sqrt(dot(vector, vector))
    for k in range(len(vector)):
        vector[k] /= size
