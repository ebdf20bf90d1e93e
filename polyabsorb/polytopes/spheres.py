"""Finite sets on the unit sphere, and how large a ball their hull holds."""

import functools
import math
from itertools import product

import numpy as np

from polyabsorb.arithmetic.arrays import Floats


def sphere_size(dimension: int, resolution: int) -> int:
    """The number of rows of `sphere_points`."""
    if dimension <= 2:
        return 2 if dimension == 1 else resolution
    cells = -(-resolution // 4)
    return (cells + 1) ** dimension - (cells - 1) ** dimension


@functools.lru_cache(maxsize=16)
def sphere_points(dimension: int, resolution: int) -> Floats:
    """Unit vectors in R^dimension, about `resolution` of them round each great circle.

    A circle gets a regular polygon; a higher sphere an equal-angle grid on the faces of a cube.
    """
    if dimension == 1:
        points = np.array([[1.0], [-1.0]])
    elif dimension == 2:
        angles = np.arange(resolution) * 2 * math.pi / resolution
        points = np.column_stack([np.cos(angles), np.sin(angles)])
    else:
        ticks = np.tan(np.linspace(-math.pi / 4, math.pi / 4, -(-resolution // 4) + 1))
        ticks[[0, -1]] = -1, 1
        # Each point is listed under the first axis on which it is ±1.
        faces = (
            product(*[ticks[1:-1]] * axis, (-1, 1), *[ticks] * (dimension - axis - 1))
            for axis in range(dimension)
        )
        points = np.array([point for face in faces for point in face])
        points /= np.linalg.norm(points, axis=1, keepdims=True)
    points.setflags(write=False)
    return points


@functools.lru_cache(maxsize=64)
def sphere_inradius(dimension: int, resolution: int) -> float:
    """The radius of a ball inside the hull of `sphere_points`, less an allowance for rounding."""
    from polyabsorb.polytopes.polytope import Polytope

    if dimension == 1:
        return 1.0
    if dimension == 2:
        return math.cos(math.pi / resolution) - 1e-15
    _, offsets = Polytope.from_vertices(sphere_points(dimension, resolution)).inequalities
    return float(offsets.min()) - 1e-12
