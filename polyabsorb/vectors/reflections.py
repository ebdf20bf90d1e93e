"""Float vectors that are a root system to within their tolerance, made one to within rounding."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from polyabsorb.arithmetic.arrays import Floats, Ints
from polyabsorb.vectors.frame import Frame

MOST_MIRRORS = 1000


class Reflections(NamedTuple):
    """How the simple roots' reflections permute the vectors of a frame.

    Attributes
    ----------
    walls : (d,) the simple roots.
    positive : (n,) the sign that makes each vector a positive root.
    images : (d, n) the vector that each wall's reflection makes of each.
    """

    walls: Ints
    positive: Floats
    images: Ints


def reflections_within(frame: Frame, tolerance: float) -> Reflections | None:
    """None unless every reflection in a vector maps ±T to itself, to within the tolerance."""
    if len(frame) > MOST_MIRRORS:
        return None
    units = frame.units
    positive = np.sign(units @ np.random.default_rng(0).standard_normal(frame.rank))
    walls, table = [], []
    for mirror, normal in enumerate(units):
        reflected = units - 2 * np.outer(units @ normal, normal)
        cosines = reflected @ units.T
        images = np.abs(cosines).argmax(axis=1)
        signs = np.sign(cosines[np.arange(len(frame)), images])
        misfit = np.abs(reflected - signs[:, None] * units[images]).max()
        if max(misfit, np.abs(frame.lengths[images] / frame.lengths - 1).max()) > tolerance:
            return None
        if (positive * signs != positive[images]).sum() == 1:
            walls.append(mirror)
            table.append(images)
    if len(walls) != frame.rank:
        return None
    return Reflections(np.array(walls), positive, np.array(table))


def straightened(frame: Frame) -> Frame:
    """The root system that a float frame is near to; the frame itself if there is none."""
    if frame.is_exact or (found := reflections_within(frame, frame.rank_tol)) is None:
        return frame
    given = frame.units[found.walls] * found.positive[found.walls, None]
    # Simple roots enclose the angles π − π/m, for whole m; a root and itself have m = 1.
    orders = np.rint(np.pi / np.arccos(np.clip(-given @ given.T, -1, 1)))
    try:
        shape = np.linalg.cholesky(-np.cos(np.pi / orders))
    except np.linalg.LinAlgError:  # A loose tolerance let through angles that no finite group has.
        return frame
    left, _, right = np.linalg.svd(shape.T @ given)
    simple = shape @ left @ right
    units, lengths = frame.units.copy(), frame.lengths.copy()
    units[found.walls] = simple
    reached = found.walls.tolist()
    for row in reached:
        for normal, image in zip(simple, found.images[:, row].tolist(), strict=True):
            if image not in reached:
                units[image] = units[row] - 2 * (units[row] @ normal) * normal
                reached.append(image)
    while ((longest := lengths[found.images].max(axis=0)) > lengths).any():
        lengths = np.maximum(lengths, longest)
    scales = np.sign((units * frame.units).sum(axis=1)) / np.linalg.norm(units, axis=1)
    return replace(frame, units=units * scales[:, None], lengths=lengths)
