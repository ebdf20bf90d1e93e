"""The hypotheses behind the closed forms: orthogonal parts and closure under reflections."""

import numpy as np

from polyabsorb.arithmetic import integers
from polyabsorb.arithmetic.arrays import Floats, Ints
from polyabsorb.arithmetic.field_vectors import NEAR, FieldVectors
from polyabsorb.arithmetic.number_fields import Undecidable
from polyabsorb.vectors.frame import Frame
from polyabsorb.vectors.vector_set import VectorSet, frame_of

MOST_MIRRORS = 1000


def orthogonal_parts(vectors: VectorSet) -> list[Frame]:
    """The finest split of T into mutually orthogonal parts, each in its own frame."""
    frame = frame_of(vectors)
    unplaced = np.ones(len(frame), dtype=bool)
    parts = []
    while unplaced.any():
        part = [int(unplaced.argmax())]
        unplaced[part] = False
        for member in part:
            if not unplaced.any():
                break
            joined = _slanted_to(frame, member, np.flatnonzero(unplaced))
            unplaced[joined] = False
            part.extend(joined.tolist())
        parts.append(np.sort(part))
    if len(parts) == 1:
        return [frame]
    return [frame_of(vectors, frame.indices[part]) for part in parts]


def _slanted_to(frame: Frame, member: int, among: Ints) -> Ints:
    slanted = np.abs(frame.units[among] @ frame.units[member]) > (frame.rank_tol or 1e-9)
    if frame.exact:
        slanted[~slanted] = frame.exact.matrix[among[~slanted]] @ frame.exact.covectors[member] != 0
    elif frame.in_field:
        rows = frame.in_field.directions[among[~slanted]]
        slanted[~slanted] = (rows @ frame.in_field.covectors[member]).astype(bool)
    return among[slanted]


def simple_roots(frame: Frame) -> tuple[Ints, Floats] | None:
    """If every reflection in a vector maps ±T to itself: a chamber's walls and positive signs."""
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
        if not _reflects_onto(frame, mirror, images, reflected - signs[:, None] * units[images]):
            return None
        if (positive * signs != positive[images]).sum() == 1:
            walls.append(mirror)
            table.append(images)
    if len(walls) != frame.rank or (frame.in_field and not _generate(frame.in_field, walls, table)):
        return None
    return np.array(walls), positive


def _generate(vectors: FieldVectors, walls: list[int], table: list[Ints]) -> bool:
    """Whether the walls reflect the vectors exactly as in the table, and generate them all."""
    try:
        for wall, images in zip(walls, table, strict=True):
            if any(vectors.reflected(wall, t) != image for t, image in enumerate(images)):
                return False
    except Undecidable:
        return False
    orbit = np.array(walls)
    while len(larger := np.union1d(orbit, np.array(table)[:, orbit])) > len(orbit):
        orbit = larger
    return len(orbit) == len(vectors)


def _reflects_onto(frame: Frame, mirror: int, images: Ints, misfit: Floats) -> bool:
    exact = frame.exact
    if exact is None:
        stretch = frame.lengths[images] / frame.lengths - 1
        return max(np.abs(misfit).max(), np.abs(stretch).max()) <= (frame.rank_tol or NEAR)
    along = exact.matrix @ exact.covectors[mirror]
    for index in np.flatnonzero(along):
        image = exact.directions[images[index]]
        reflected = integers.primitive(
            exact.squares[mirror] * exact.matrix[index] - 2 * along[index] * exact.matrix[mirror]
        )
        if reflected not in (image, tuple(-x for x in image)):
            return False
        if exact.lengths_squared[images[index]] != exact.lengths_squared[index]:
            return False
    return True
