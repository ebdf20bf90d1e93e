"""The plain methods that the geometry cases are measured against."""

import time

import numba
import numpy as np
from scipy.spatial import ConvexHull


def plain_iteration(vectors, goal, seconds):
    """Iterate K ← conv ⋃ (π_t K ± t) with Qhull until the radius reaches `goal` or time is up."""
    vectors = np.array(
        [
            row
            for row in vectors
            if tuple(row) > tuple(-row) or not (vectors == -row).all(axis=1).any()
        ]
    )
    _, sizes, axes = np.linalg.svd(vectors, full_matrices=False)
    if sizes[-1] < 1e-9 or len(axes) < vectors.shape[1]:
        vectors = vectors @ axes[sizes > 1e-9].T
    start, points, radius = time.perf_counter(), np.zeros((1, vectors.shape[1])), 0.0
    while (
        radius < goal
        and time.perf_counter() - start < seconds
        and len(points) * len(vectors) < 3e5 / 5 ** max(vectors.shape[1] - 4, 0)
    ):
        shadows = (
            points
            - (vectors @ points.T / (vectors**2).sum(axis=1)[:, None])[..., None] * vectors[:, None]
        )
        points = np.concatenate([*(shadows + vectors[:, None]), *(shadows - vectors[:, None])])
        points = points[np.unique(np.round(points, 9), axis=0, return_index=True)[1]]
        points = points[
            ConvexHull(points, qhull_options="Q12" if vectors.shape[1] < 4 else "QJ").vertices
        ]
        radius = np.linalg.norm(points, axis=1).max()
    return time.perf_counter() - start, radius


@numba.njit
def _least_distance(residues, first, depth):
    """Over all subsets, by Gram–Schmidt shared along each branch."""
    count, rank = residues.shape[1:]
    least = 1.0
    for axis in range(first, count):
        square = 0.0
        for k in range(rank):
            square += residues[depth, axis, k] ** 2
        if square < 1e-12:
            continue
        for t in range(count):
            along, rest = 0.0, 0.0
            for k in range(rank):
                along += residues[depth, t, k] * residues[depth, axis, k]
            for k in range(rank):
                residues[depth + 1, t, k] = (
                    residues[depth, t, k] - along / square * residues[depth, axis, k]
                )
                rest += residues[depth + 1, t, k] ** 2
            if 1e-12 < rest < least:
                least = rest
        if depth + 2 < rank:
            least = min(least, _least_distance(residues, axis + 1, depth + 1))
    return least


def delta_over_subsets(vectors):
    """δ_T in floating point, by a compiled search over all subsets."""
    units = vectors / np.linalg.norm(vectors, axis=1)[:, None]
    return _least_distance(np.repeat(units[None], units.shape[1], axis=0), 0, 0) ** 0.5
